// Handles: identity, conversions, and how long entities live.

#include <sys/wait.h>
#include <unistd.h>

#include "fixture.hpp"

namespace {

using dds::core::Entity;
using dds::core::polymorphic_cast;
using dds::core::WeakReference;
using dds::domain::DomainParticipant;
using dds::sub::AnyDataReader;
using dds::topic::Topic;

using Handles = Fixture;

int readers_of(const Writer& writer) { return writer.publication_matched_status().current_count(); }

TEST_F(Handles, NullOnesCompareAndThrow) {
    Reader reader = null;
    EXPECT_TRUE(reader.is_nil() && reader == null && null == reader);
    EXPECT_ERROR(reader.take(), NullReferenceError, "null");
    EXPECT_ERROR(Writer(null, topic), NullReferenceError, "null");
    EXPECT_ERROR(Reader(subscriber, Topic<Reading>(null)), NullReferenceError, "null");
    EXPECT_TRUE(AnyDataReader(Entity(null)).is_nil());
    reader = make_reader();
    EXPECT_TRUE(reader != null);
    EXPECT_ERROR(reader.select().content(null), NullReferenceError, "null");
}

TEST_F(Handles, LeadToTheirRelatives) {
    const auto writer = make_writer();
    const auto reader = make_reader();
    EXPECT_TRUE(writer.publisher() == publisher && writer.topic() == topic);
    EXPECT_TRUE(reader.subscriber() == subscriber && reader.topic_description() == topic);
    EXPECT_TRUE(publisher.participant() == participant && subscriber.participant() == participant);
    EXPECT_TRUE(topic.domain_participant() == participant);
    EXPECT_EQ(writer.topic_description().name(), "readings");
    EXPECT_EQ(reader.topic_description().type_name(), "api::Reading");
    EXPECT_EQ(Topic<Reading>(participant, "other", "Alias").type_name(), "Alias");
    EXPECT_TRUE(participant.contains_entity(reader->instance_handle()));
    EXPECT_FALSE(domain.participant().contains_entity(reader.instance_handle()));
}

TEST_F(Handles, ConvertToWhatTheirObjectIs) {
    const auto reader = make_reader();
    const Entity entity = reader; // NOLINT(performance-unnecessary-copy-initialization)
    const AnyDataReader any = entity;
    const Reader typed = any;
    EXPECT_TRUE(typed == reader && any.get<Reading>() == reader);
    EXPECT_TRUE(polymorphic_cast<Reader>(entity) == reader);
    const dds::topic::TopicDescription description = topic;
    EXPECT_TRUE(Topic<Reading>(description) == topic);

    EXPECT_ERROR(Writer{entity}, IllegalOperationError,
                 "a DataReader<api::Reading> cannot be converted to DataWriter<api::Reading>");
    EXPECT_ERROR(any.get<api::Other>(), InvalidDowncastError, "DataReader<api::Other>");
    EXPECT_ERROR(polymorphic_cast<Reader>(Entity(null)), InvalidDowncastError, "null");
    EXPECT_ERROR(dds::topic::ContentFilteredTopic<Reading>{description}, IllegalOperationError,
                 "ContentFilteredTopic");
}

TEST_F(Handles, AssignedThroughABaseAreCaught) {
    auto reader = make_reader();
    static_cast<dds::core::Reference&>(reader) = dds::core::cond::WaitSet();
    EXPECT_ERROR(reader.take(), IllegalOperationError, "WaitSet");
}

TEST_F(Handles, TheLastOneClosesTheEntity) {
    const auto writer = make_writer();
    auto reader = make_reader();
    Entity copy = reader;
    reader = null;
    EXPECT_EQ(readers_of(writer), 1);
    copy = null;
    EXPECT_EQ(readers_of(writer), 0);
}

TEST_F(Handles, ChildrenKeepTheirParentsUntilTheyClose) {
    auto reader = make_reader();
    const WeakReference<DomainParticipant> weak = participant;
    participant = null;
    topic = null;
    publisher = null;
    subscriber = null;
    EXPECT_TRUE(weak.lock() == reader.subscriber().participant());
    reader.close();
    EXPECT_TRUE(weak.expired() && weak.lock().is_nil());
}

TEST_F(Handles, RetainKeepsAnEntityUntilItsParentCloses) {
    const auto writer = make_writer();
    WeakReference<Reader> weak;
    {
        auto reader = make_reader();
        reader.retain();
        reader.retain();
        weak = reader;
    }
    EXPECT_EQ(readers_of(writer), 1);
    EXPECT_FALSE(weak.expired());
    subscriber.close();
    EXPECT_EQ(readers_of(writer), 0);
    EXPECT_TRUE(weak.expired());
}

TEST_F(Handles, ClosedOnesThrowButStillCompare) {
    auto writer = make_writer();
    const auto copy = writer;
    EXPECT_ERROR(topic.close(), PreconditionNotMetError, "DataWriter");
    participant.close();
    EXPECT_ERROR(writer.write(reading(1, 1)), AlreadyClosedError,
                 "on topic \"readings\" is closed");
    EXPECT_ERROR(writer.publisher(), AlreadyClosedError, "closed");
    EXPECT_ERROR(writer.listener(), AlreadyClosedError, "closed");
    EXPECT_ERROR(writer.instance_handle(), AlreadyClosedError, "closed");
    EXPECT_ERROR(writer.retain(), AlreadyClosedError, "closed");
    EXPECT_ERROR(writer.close(), AlreadyClosedError, "closed");
    EXPECT_ERROR(make_reader(), AlreadyClosedError, "closed");
    EXPECT_TRUE(writer == copy);
}

TEST_F(Handles, ADisabledEntityWaitsForEnable) {
    publisher.qos(dds::pub::qos::PublisherQos() << EntityFactory::ManuallyEnable());
    const auto reader = make_reader();
    auto writer = make_writer();
    EXPECT_ERROR(writer.write(reading(1, 1)), NotEnabledError, "enable()");
    writer.enable();
    EXPECT_EQ(readers_of(writer), 1);
}

TEST_F(Handles, BadNamesAreRefused) {
    EXPECT_ERROR(Topic<Reading>(participant, ""), InvalidArgumentError, "empty");
    EXPECT_ERROR(Topic<Reading>(participant, "\xff"), InvalidArgumentError, "UTF-8");
    EXPECT_ERROR(Topic<api::Other>(participant, "readings"), PreconditionNotMetError,
                 "api::Reading");
    EXPECT_ERROR(Writer(domain.participant(), topic), PreconditionNotMetError, "participants");
}

TEST(WeakReference, FollowsConditionsToo) {
    dds::core::cond::GuardCondition guard;
    const WeakReference<dds::core::cond::GuardCondition> weak = guard;
    EXPECT_TRUE(weak.lock() == guard);
    guard = null;
    EXPECT_TRUE(weak.expired() && WeakReference<Reader>().expired());
}

TEST(Participant, IsFoundByItsDomainWhileItIsOpen) {
    const auto qos = DomainParticipant::default_participant_qos();
    DomainParticipant::default_participant_qos(dds::domain::qos::DomainParticipantQos()
                                               << UserData({1, 2}));
    DomainParticipant participant(7);
    DomainParticipant::default_participant_qos(qos);
    EXPECT_EQ(participant.qos().policy<UserData>(), UserData({1, 2}));
    EXPECT_EQ(participant.domain_id(), 7U);
    EXPECT_TRUE(dds::domain::find(7) == participant && dds::domain::find(8) == null);
    participant = null;
    EXPECT_TRUE(dds::domain::find(7) == null);
}

TEST_F(Handles, InheritedThroughForkThrowAndCanBeDestroyed) {
    auto reader = make_reader();
    dds::core::cond::WaitSet waitset;
    waitset += dds::core::cond::StatusCondition(reader);
    const pid_t child = fork();
    if (child == 0) {
        try {
            reader.take();
        } catch (const dds::core::AlreadyClosedError&) {
            waitset = null;
            reader = null;
            participant = null;
            _exit(0);
        }
        _exit(1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
}

/// Writes and takes while the process exits, when its listener must no longer be called.
struct Lingerer : dds::sub::NoOpDataReaderListener<Reading> {
    void on_data_available(Reader&) override { _exit(2); }

    ~Lingerer() override {
        writer.write(reading(1, 5));
        domain.advance(Duration::zero());
        std::cerr << "took " << reader.take().length();
    }

    vigil::TestDomain domain;
    DomainParticipant participant = domain.participant();
    Topic<Reading> topic{participant, "readings"};
    Writer writer{participant, topic};
    Reader reader{participant, topic, DataReaderQos(), this, StatusMask::data_available()};
};

TEST(HandlesDeathTest, InStaticsWorkAtExitWithoutCallbacks) {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    const auto run = [] {
        static Lingerer lingerer;
        lingerer.reader.take();
        std::exit(0);
    };
    EXPECT_EXIT(run(), testing::ExitedWithCode(0), "took 1");
}

} // namespace
