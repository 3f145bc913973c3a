// What programs written for OpenSplice and cyclonedds-cxx rely on.

#include <functional>

#include "fixture.hpp"

namespace {

using dds::core::cond::StatusCondition;
using dds::core::cond::WaitSet;
using dds::sub::cond::ReadCondition;
using dds::sub::status::InstanceState;
using dds::sub::status::SampleState;
using dds::sub::status::ViewState;
using Migration = Fixture;

TEST_F(Migration, EndpointsTakeTheirQosFromTheTopic) {
    const dds::topic::qos::TopicQos wanted = participant.default_topic_qos()
                                             << Durability::TransientLocal()
                                             << Reliability::Reliable() << History::KeepLast(2);
    const dds::topic::Topic<Reading> kept(participant, "kept", wanted);
    DataWriterQos writer_qos = kept.qos();
    writer_qos << WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
    Writer writer(publisher, kept, writer_qos);
    writer << reading(1, 1) << reading(1, 2) << reading(1, 3);

    Reader late(subscriber, kept, kept.qos());
    EXPECT_EQ(values(late.take()), (Values{2, 3}));
}

TEST_F(Migration, AWaitSetAloneKeepsAConditionFromAnEndedScope) {
    auto reader = make_reader();
    WaitSet waitset(null);
    {
        const StatusCondition arrived(reader);
        StatusMask mask;
        mask << StatusMask::data_available();
        arrived.enabled_statuses(mask);
        waitset = WaitSet();
        waitset += arrived;
    }
    auto writer = make_writer();
    WaitSet::ConditionSeq triggered;
    writer << reading(1, 7);
    EXPECT_EQ(waitset.wait(triggered, Duration::zero()).size(), 1U);
    EXPECT_EQ(reader.take().begin()[0]->data().value(), 7);
    EXPECT_THROW(waitset.wait(triggered, Duration::zero()), dds::core::TimeoutError);
}

TEST_F(Migration, HandlersReachTheTypedReaderThroughTheirCondition) {
    struct Collector {
        void collect(const ReadCondition& condition) {
            Reader reader = condition.data_reader();
            seen = values(reader.select().state(condition.state_filter()).take());
        }
        Values seen;
    } collector;
    int alive = 0;
    const auto reader = make_reader();
    DataState fresh;
    fresh << SampleState::not_read() << ViewState::new_view() << InstanceState::any();
    StatusCondition liveliness(reader, [&](const StatusCondition& condition) {
        Reader typed = condition.entity();
        alive = typed.liveliness_changed_status().alive_count();
    });
    liveliness.enabled_statuses(StatusMask::liveliness_changed());
    WaitSet waitset;
    waitset += liveliness;
    // NOLINTNEXTLINE(modernize-avoid-bind): older programs do this
    waitset += ReadCondition(reader, fresh,
                             std::bind(&Collector::collect, &collector, std::placeholders::_1));

    auto writer = make_writer();
    writer << reading(1, 4);
    waitset.dispatch(Duration::zero());
    EXPECT_EQ(collector.seen, Values{4});
    EXPECT_EQ(alive, 1);
}

TEST_F(Migration, AssigningNullEndsAWriterAndItsInstances) {
    for (const bool autodispose : {false, true}) {
        auto reader = make_reader();
        auto writer = make_writer(WriterDataLifecycle(autodispose));
        writer << reading(1, 1);
        writer = Writer(null);
        EXPECT_EQ(reader.read().begin()->info().state().instance_state(),
                  autodispose ? InstanceState::not_alive_disposed()
                              : InstanceState::not_alive_no_writers());
    }
}

TEST_F(Migration, AKeylessInstanceIsDisposedWithoutEverBeingWritten) {
    using Bytes = dds::core::BytesTopicType;
    const dds::topic::Topic<Bytes> signals(participant, "signals");
    dds::sub::DataReader<Bytes> reader(subscriber, signals);
    dds::pub::DataWriter<Bytes> writer(publisher, signals);
    EXPECT_EQ(matched_publications(reader).size(), 1U);
    writer.dispose_instance(writer.register_instance(Bytes()));
    const auto samples = reader.take();
    ASSERT_EQ(samples.length(), 1U);
    EXPECT_EQ(samples.begin()->info().state().instance_state(),
              InstanceState::not_alive_disposed());
}

TEST(VendorSpellings, TellOfTypesAndEnumerators) {
    using org::eclipse::cyclonedds::topic::TopicTraits;
    EXPECT_STREQ(TopicTraits<Reading>::getTypeName(), "api::Reading");
    EXPECT_FALSE(TopicTraits<Reading>::isKeyless());
    EXPECT_TRUE(TopicTraits<dds::core::StringTopicType>::isKeyless());
    EXPECT_NE(org::opensplice::topic::TopicTraits<Reading>::getDataRepresentationId(),
              org::opensplice::topic::OSPL_REPRESENTATION);
    EXPECT_EQ(OSPL_ENUM_LABEL(api, Level, HIGH), api::Level::HIGH);
    EXPECT_EQ(OSPL_UNSCOPED_ENUM_LABEL(api::Level, LOW), api::Level::LOW);
}

TEST_F(Migration, TheStandardsOwnIdlTypesTravel) {
    const dds::topic::Topic<api::Stamped> stamps(participant, "stamps");
    dds::sub::DataReader<api::Stamped> reader(subscriber, stamps);
    dds::pub::DataWriter<api::Stamped> writer(publisher, stamps);
    const api::Stamped sent(DDS::Time_t(5, 6), DDS::Duration_t(7, 8));
    writer << sent;
    const auto samples = reader.take();
    ASSERT_EQ(samples.length(), 1U);
    EXPECT_EQ(samples.begin()->data(), sent);
}

} // namespace
