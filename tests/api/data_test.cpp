// Every way to write, read and take.

#include <list>

#include "fixture.hpp"

namespace {

using dds::sub::LoanedSamples;
using dds::sub::Sample;
using dds::topic::TopicInstance;
using namespace dds::sub::status;

class Data : public Fixture {
public:
    /// Instance 1 gets the values 10 and 11, and instance 2 gets 20.
    void write_three() { writer << reading(1, 10) << reading(1, 11) << reading(2, 20); }

    Writer writer = make_writer(WriterDataLifecycle(false));
    Reader reader = make_reader();
};

TEST_F(Data, EveryFormOfWriteArrives) {
    const auto handle = writer.register_instance(reading(1, 0));
    const Time at(5, 6);
    const std::list<Reading> two{reading(1, 7), reading(1, 8)};
    const std::vector<InstanceHandle> handles{handle, null};

    writer.write(reading(1, 1));
    writer.write(reading(1, 2), handle);
    writer.write(TopicInstance<Reading>(handle, reading(1, 3)));
    writer << reading(1, 4) << std::make_pair(reading(1, 5), handle);
    writer << +[](Writer& self) -> Writer& { return self << reading(1, 6); };
    writer.write(two.begin(), two.end());
    writer.write(two.begin(), two.end(), handles.begin(), handles.end());
    const auto current = reader.take();
    EXPECT_EQ(values(current), (Values{1, 2, 3, 4, 5, 6, 7, 8, 7, 8}));
    EXPECT_EQ(current.begin()->info().timestamp(), participant.current_time());

    writer.write(reading(1, 1), at);
    writer.write(reading(1, 2), handle, at);
    writer.write(TopicInstance<Reading>(handle, reading(1, 3)), at);
    writer << std::make_pair(reading(1, 4), at);
    writer.write(two.begin(), two.end(), at);
    writer.write(two.begin(), two.end(), handles.begin(), handles.end(), at);
    const auto stamped = reader.take();
    EXPECT_EQ(values(stamped), (Values{1, 2, 3, 4, 7, 8, 7, 8}));
    for (const auto& sample : stamped) {
        EXPECT_EQ(sample.info().timestamp(), at);
    }
}

TEST_F(Data, ABadWriteNamesItsCauseAndReachesNobody) {
    const auto other = writer.register_instance(reading(2, 0));
    const std::vector<Reading> two(2);
    EXPECT_ERROR(writer.write(Reading(1, 1, "too long a label")), InvalidArgumentError, "label");
    EXPECT_ERROR(writer.write(reading(1, 1), other), PreconditionNotMetError, "handle");
    EXPECT_ERROR(writer.write(reading(1, 1), Time(-5)), InvalidArgumentError, "timestamp is -5 s");
    EXPECT_ERROR(writer.write(reading(1, 1), Time(INT64_MAX)), InvalidArgumentError, "2262");
    EXPECT_ERROR(writer.write(two.begin(), two.end(), &other, &other + 1), InvalidArgumentError,
                 "2 samples and 1 handles");
    EXPECT_EQ(reader.take().length(), 0U);
}

TEST_F(Data, AFullReaderMakesWritesAndAcknowledgmentsTimeOut) {
    auto full = make_reader(ResourceLimits(1, 1, 1));
    auto held = make_writer(History::KeepAll(), ResourceLimits(1, 1, 1),
                            Reliability::Reliable(Duration::zero()));
    held << reading(1, 1) << reading(1, 2);
    EXPECT_ERROR(held.write(reading(1, 3)), TimeoutError, "DataWriter");
    EXPECT_ERROR(held.wait_for_acknowledgments(Duration::zero()), TimeoutError, "DataWriter");
    EXPECT_THROW(publisher.wait_for_acknowledgments(Duration::zero()), dds::core::TimeoutError);
    EXPECT_EQ(values(full.take()), Values{1});
    publisher.wait_for_acknowledgments(Duration(10));
    EXPECT_EQ(values(full.take()), Values{2});
}

TEST_F(Data, InstancesEndByHandleOrByKey) {
    for (int id : {1, 2, 3, 4}) {
        writer.write(reading(id, 9));
    }
    reader.take();
    writer.dispose_instance(writer.lookup_instance(reading(1, 0)))
        .dispose_instance(reading(2, 0), Time(3))
        .unregister_instance(writer.lookup_instance(reading(3, 0)), Time(4))
        .unregister_instance(reading(4, 0));
    writer->writedispose(reading(5, 50));

    const auto disposed = reader.select().state(InstanceState::not_alive_disposed()).take();
    ASSERT_GE(disposed.length(), 3U);
    EXPECT_EQ(disposed.begin()[1].data(), reading(2, 0));
    EXPECT_EQ(disposed.begin()[1].info().timestamp(), Time(3));
    EXPECT_EQ(values(disposed), Values{50});
    EXPECT_EQ(reader.select().state(InstanceState::not_alive_no_writers()).take().length(), 2U);
}

TEST_F(Data, KeysAndHandlesLeadToEachOther) {
    writer.write(reading(4, 40));
    const auto handle = reader.lookup_instance(reading(4, 0));
    Reading key;
    TopicInstance<Reading> instance;
    EXPECT_EQ(reader.key_value(key, handle), reading(4, 0));
    EXPECT_EQ(reader.key_value(handle).sample().id(), 4);
    EXPECT_EQ(writer.key_value(instance, writer.lookup_instance(key)).sample().id(), 4);
    EXPECT_EQ(writer.key_value(key, instance).id(), 4);
    EXPECT_TRUE(reader.lookup_instance(reading(5, 0)).is_nil());
    EXPECT_ERROR(reader.key_value(key, null), InvalidArgumentError, "instance");
}

TEST_F(Data, SampleInfoHasEveryField) {
    writer.write(reading(1, 1));
    writer.dispose_instance(reading(1, 0));
    writer.write(reading(1, 2));
    const auto samples = reader.read();
    const auto first = samples.begin()->info();
    const auto last = (--samples.end())->info();
    EXPECT_EQ(first.state(),
              DataState(SampleState::not_read(), ViewState::new_view(), InstanceState::alive()));
    EXPECT_EQ(first.rank(), dds::sub::Rank(static_cast<int>(samples.length()) - 1, 1, 1));
    EXPECT_EQ(last.generation_count(), dds::sub::GenerationCount(1, 0));
    EXPECT_EQ(last.instance_handle(), reader.lookup_instance(reading(1, 0)));
    EXPECT_EQ(last.publication_handle(), writer.instance_handle());
    EXPECT_EQ(reader.read().begin()[0]->info().state(),
              DataState(SampleState::read(), ViewState::not_new_view(), InstanceState::alive()));
}

TEST_F(Data, IteratorsReceiveSamples) {
    write_three();
    std::vector<Sample<Reading>> two(2);
    EXPECT_EQ(reader.read(two.begin(), 2), 2U);
    EXPECT_EQ(values(two), (Values{10, 11}));
    EXPECT_EQ(reader.take(two.begin(), 0), 0U);
    EXPECT_EQ(reader.select().max_samples(1).take(two.begin(), 2), 1U);

    std::list<Sample<Reading>> all;
    EXPECT_EQ(reader.select().state(SampleState::not_read()).read(std::back_inserter(all)), 1U);
    EXPECT_EQ(reader.take(std::back_inserter(all)), 2U);
    EXPECT_EQ(values(all), (Values{20, 11, 20}));
}

TEST_F(Data, SelectorsNarrow) {
    write_three();
    const auto one = reader.lookup_instance(reading(1, 0));
    EXPECT_EQ(values(reader.select().instance(one).read()), (Values{10, 11}));
    EXPECT_EQ(values(reader.select().next_instance(null).max_samples(1).read()), Values{10});
    EXPECT_EQ(values(reader.select().next_instance(one).read()), Values{20});
    EXPECT_EQ(values(reader.select().content({reader, "value > 10"}).instance(one).read()),
              Values{11});
    EXPECT_ERROR(reader.select().instance(null).take(), InvalidArgumentError, "instance");
}

TEST_F(Data, ManipulatorsNarrow) {
    using namespace dds::sub;
    write_three();
    const auto one = reader.lookup_instance(reading(1, 0));
    LoanedSamples<Reading> samples;
    reader >> samples;
    EXPECT_EQ(samples.length(), 3U);
    reader >> read >> next_instance(one) >> samples;
    EXPECT_EQ(values(samples), Values{20});
    reader >> instance(one) >> max_samples(1) >> take >> samples;
    EXPECT_EQ(values(samples), Values{10});
    reader >> take >> content(Query(reader, "id = 2")) >> state(SampleState::read()) >> samples;
    EXPECT_EQ(values(samples), Values{20});
    EXPECT_EQ(values(reader.take()), Values{11});
}

TEST_F(Data, TheDefaultFilterStateAppliesWhereNoneIsGiven) {
    EXPECT_EQ(reader.default_filter_state(), DataState::any());
    reader.default_filter_state(DataState::new_data());
    write_three();
    EXPECT_EQ(reader.read().length(), 3U);
    EXPECT_EQ(reader.read().length(), 0U);
    EXPECT_EQ(reader.select().read().length(), 0U);
    EXPECT_EQ(reader.select().state(DataState::any()).read().length(), 3U);
    EXPECT_EQ(Reader(reader).default_filter_state(), DataState::new_data());
}

TEST_F(Data, SamplesAreSharedAndOutliveTheReader) {
    write_three();
    auto loaned = reader.take();
    const dds::sub::SharedSamples<Reading> shared = loaned;
    const auto moved = dds::sub::move(loaned);
    reader.close();
    EXPECT_TRUE(loaned.length() == 0 && loaned.begin() == loaned.end());
    EXPECT_TRUE(dds::sub::cbegin(moved) == shared.begin() && shared.begin() < cend(shared));
    EXPECT_EQ(values(shared), (Values{10, 11, 20}));
}

TEST_F(Data, AContentFilterFollowsItsParameters) {
    using Filtered = dds::topic::ContentFilteredTopic<Reading>;
    dds::topic::Filter filter("value > %0");
    filter.add_parameter("10");
    Filtered high(topic, "high", filter);
    Reader filtered(subscriber, high, reader.qos());
    write_three();
    EXPECT_EQ(values(filtered.take()), (Values{11, 20}));

    const char* higher[] = {"15"};
    high.filter_parameters(std::begin(higher), std::end(higher));
    EXPECT_ERROR(high.filter_parameters(higher, higher), InvalidArgumentError, "%0");
    write_three();
    EXPECT_EQ(values(filtered.take()), Values{20});
    EXPECT_EQ(high.filter_parameters(), dds::core::StringSeq{"15"});
    EXPECT_EQ(high.filter_expression(), "value > %0");
    EXPECT_TRUE(high.topic() == topic && filtered.topic_description() == high);
    EXPECT_ERROR(Filtered(topic, "bad", {"colour = 1"}), InvalidArgumentError, "colour");
}

TEST_F(Data, SuspendedSamplesWaitForTheEndOfTheScope) {
    {
        dds::pub::SuspendedPublication outer(publisher);
        dds::pub::SuspendedPublication inner(publisher);
        write_three();
        inner.resume();
        inner.resume();
        EXPECT_EQ(reader.read().length(), 0U);
    }
    EXPECT_EQ(reader.read().length(), 3U);
}

TEST_F(Data, ACoherentSetAppearsWholeAndInOrder) {
    const auto presentation = Presentation::GroupAccessScope(true, true);
    publisher = {participant, dds::pub::qos::PublisherQos() << presentation};
    subscriber = {participant, dds::sub::qos::SubscriberQos() << presentation};
    writer = make_writer();
    reader = make_reader();

    dds::pub::CoherentSet set(publisher);
    writer << reading(1, 1) << reading(2, 2) << reading(1, 3);
    EXPECT_EQ(reader.read().length(), 0U);
    set.end();

    const dds::sub::CoherentAccess access(subscriber);
    std::vector<Reader> turns;
    dds::sub::find<Reader>(subscriber, DataState::any(), std::back_inserter(turns));
    std::vector<Sample<Reading>> samples;
    for (auto& turn : turns) {
        turn.take(std::back_inserter(samples));
    }
    EXPECT_EQ(values(samples), (Values{1, 2, 3}));
    subscriber.close();
}

template <class Generated, class T>
void expect_like_generated(const dds::domain::DomainParticipant& participant, const T& sample) {
    EXPECT_STREQ(vigil::cdr::TypeSupport<T>::descriptor(),
                 vigil::cdr::TypeSupport<Generated>::descriptor());
    const dds::topic::Topic<T> topic(participant, "ready-made");
    dds::sub::DataReader<T> reader(participant, topic);
    dds::pub::DataWriter<T> writer(participant, topic);
    writer.write(sample);
    EXPECT_TRUE(reader.take().begin()->data() == sample);
}

TEST_F(Data, TheBuiltinTypesNeedNoIdl) {
    using namespace dds::core;
    expect_like_generated<DDS::String>(participant, StringTopicType("text"));
    expect_like_generated<DDS::Bytes>(participant, BytesTopicType({1, 2}));
    expect_like_generated<DDS::KeyedString>(participant, KeyedStringTopicType("key", "text"));
    expect_like_generated<DDS::KeyedBytes>(participant, KeyedBytesTopicType("key", {1, 2}));
}

} // namespace
