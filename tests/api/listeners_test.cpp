// Statuses through getters and through each class of listener.

#include <atomic>
#include <functional>
#include <future>
#include <thread>

#include "fixture.hpp"

namespace {

using namespace dds::core::status;
using dds::pub::AnyDataWriter;
using dds::sub::AnyDataReader;
using Calls = std::map<std::string, int>;

/// Notes the main count of the last call of each callback.
struct Recorder {
    virtual ~Recorder() = default;

    Calls calls;
};

#define RECORD(callback, Source, Status, count)                                                    \
    void callback(Source& source, const Status& status) override {                                 \
        calls[#callback] = source.is_nil() ? -1 : status.count();                                  \
    }

template <class Base, class Source>
struct WriterRecorder : virtual Base, virtual Recorder {
    RECORD(on_offered_deadline_missed, Source, OfferedDeadlineMissedStatus, total_count)
    RECORD(on_offered_incompatible_qos, Source, OfferedIncompatibleQosStatus, last_policy_id)
    RECORD(on_liveliness_lost, Source, LivelinessLostStatus, total_count)
    RECORD(on_publication_matched, Source, PublicationMatchedStatus, current_count)
};

template <class Base, class Source>
struct ReaderRecorder : virtual Base, virtual Recorder {
    RECORD(on_requested_deadline_missed, Source, RequestedDeadlineMissedStatus, total_count)
    RECORD(on_requested_incompatible_qos, Source, RequestedIncompatibleQosStatus, last_policy_id)
    RECORD(on_sample_rejected, Source, SampleRejectedStatus, total_count)
    RECORD(on_sample_lost, Source, SampleLostStatus, total_count)
    RECORD(on_liveliness_changed, Source, LivelinessChangedStatus, not_alive_count)
    RECORD(on_subscription_matched, Source, SubscriptionMatchedStatus, current_count)
    void on_data_available(Source&) override { calls["on_data_available"] = 1; }
};

struct TopicRecorder : dds::topic::NoOpTopicListener<Reading>, Recorder {
    RECORD(on_inconsistent_topic, dds::topic::Topic<Reading>, InconsistentTopicStatus, total_count)
};

using Everything = dds::domain::DomainParticipantListener;

struct ParticipantRecorder : WriterRecorder<Everything, AnyDataWriter>,
                             ReaderRecorder<Everything, AnyDataReader> {
    RECORD(on_inconsistent_topic, dds::topic::AnyTopic, InconsistentTopicStatus, total_count)
    void on_data_on_readers(dds::sub::Subscriber& subscriber) override {
        calls["on_data_on_readers"] = 1;
        subscriber.notify_datareaders();
    }
};

const Calls writer_calls{{"on_offered_deadline_missed", 2},
                         {"on_offered_incompatible_qos", policy_id<Durability>::value},
                         {"on_liveliness_lost", 1},
                         {"on_publication_matched", 1}};

const Calls reader_calls{{"on_requested_deadline_missed", 2},
                         {"on_requested_incompatible_qos", policy_id<Deadline>::value},
                         {"on_sample_rejected", 1},
                         {"on_sample_lost", 1},
                         {"on_liveliness_changed", 1},
                         {"on_subscription_matched", 1},
                         {"on_data_available", 1}};

class Statuses : public Fixture {
public:
    /// Raises each status of the topic, the writer and the reader.
    void raise_all() {
        const auto stranger = domain.participant();
        const dds::topic::Topic<Reading> same(stranger, "readings");
        const Reader demanding(stranger, same,
                               DataReaderQos() << Durability::Persistent() << deadline);
        const Writer lax(stranger, same, DataWriterQos() << by_source);
        const dds::topic::Topic<api::Other> clash(domain.participant(), "readings");

        writer.write(reading(1, 1), Time(5));
        writer.write(reading(1, 2), Time(4));
        writer.write(reading(2, 3), Time(6));
        writer.unregister_instance(reading(2, 0), Time(7));
        domain.advance(Duration(25));
    }

    void TearDown() override { participant.close(); }

    const Deadline deadline{Duration(10)};
    const DestinationOrder by_source = DestinationOrder::SourceTimestamp();
    Writer writer = make_writer(deadline, by_source, Liveliness::ManualByTopic(Duration(22)));
    Reader reader =
        make_reader(deadline, by_source, Reliability::BestEffort(), ResourceLimits(9, 1, 9));

    // They are members so that they outlive the participant's closing.
    TopicRecorder of_topic;
    WriterRecorder<dds::pub::DataWriterListener<Reading>, Writer> of_writer;
    ReaderRecorder<dds::sub::DataReaderListener<Reading>, Reader> of_reader;
    WriterRecorder<dds::pub::NoOpPublisherListener, AnyDataWriter> of_publisher;
    ParticipantRecorder of_participant;
};

TEST_F(Statuses, GettersHaveEveryField) {
    raise_all();
    const auto instance = writer.lookup_instance(reading(1, 0));
    EXPECT_EQ(topic.inconsistent_topic_status().total_count_change(), 1);
    EXPECT_EQ(writer.liveliness_lost_status().total_count(), 1);
    EXPECT_EQ(writer.offered_deadline_missed_status().last_instance_handle(), instance);
    EXPECT_EQ(writer.publication_matched_status().last_subscription_handle(),
              reader.instance_handle());
    EXPECT_EQ(writer.offered_incompatible_qos_status().policies(),
              QosPolicyCountSeq{QosPolicyCount(policy_id<Durability>::value, 1)});

    EXPECT_EQ(reader.requested_deadline_missed_status().total_count_change(), 2);
    EXPECT_EQ(reader.requested_incompatible_qos_status().last_policy_id(),
              policy_id<Deadline>::value);
    EXPECT_EQ(reader.sample_lost_status().total_count(), 1);
    EXPECT_EQ(reader.sample_rejected_status().last_reason(),
              SampleRejectedState::rejected_by_instances_limit());
    const auto matched = reader.subscription_matched_status();
    EXPECT_EQ(matched.current_count_change(), 1);
    EXPECT_NE(matched, reader.subscription_matched_status());
    const auto liveliness = reader.liveliness_changed_status();
    EXPECT_TRUE(liveliness.alive_count() == 0 && liveliness.alive_count_change() == 0);
    EXPECT_TRUE(liveliness.not_alive_count() == 1 && liveliness.not_alive_count_change() == 1);
    EXPECT_EQ(liveliness.last_publication_handle(), writer.instance_handle());
    EXPECT_EQ(reader.status_changes(), StatusMask::data_available());
}

TEST_F(Statuses, ReachTheTypedListeners) {
    topic.listener(&of_topic, StatusMask::all());
    writer.listener(&of_writer, StatusMask::all());
    reader.listener(&of_reader, StatusMask::all());
    raise_all();
    EXPECT_EQ(of_topic.calls, (Calls{{"on_inconsistent_topic", 1}}));
    EXPECT_EQ(of_writer.calls, writer_calls);
    EXPECT_EQ(of_reader.calls, reader_calls);
    EXPECT_TRUE(topic.listener() == &of_topic && writer.listener() == &of_writer);
    reader.listener(nullptr, StatusMask::none());
    EXPECT_EQ(reader.listener(), nullptr);
}

TEST_F(Statuses, ReachTheListenersOfTheGroups) {
    publisher.listener(&of_publisher, StatusMask::all());
    subscriber.listener(&of_participant, StatusMask::all());
    raise_all();
    EXPECT_EQ(of_publisher.calls, writer_calls);
    EXPECT_EQ(of_participant.calls.erase("on_data_on_readers"), 1U);
    EXPECT_EQ(of_participant.calls, reader_calls);
    EXPECT_TRUE(publisher.listener() == &of_publisher && subscriber.listener() == &of_participant);
}

TEST_F(Statuses, ReachTheListenerOfTheParticipant) {
    participant.listener(&of_participant, StatusMask::all());
    raise_all();
    Calls all{{"on_inconsistent_topic", 1}, {"on_data_on_readers", 1}};
    all.insert(writer_calls.begin(), writer_calls.end());
    all.insert(reader_calls.begin(), reader_calls.end());
    EXPECT_EQ(of_participant.calls, all);
    EXPECT_EQ(participant.listener(), &of_participant);
}

struct OnData : dds::sub::NoOpDataReaderListener<Reading> {
    void on_data_available(Reader& reader) override { action(reader); }

    std::function<void(Reader&)> action;
};

class Callbacks : public Fixture {
public:
    int readers() const { return writer.publication_matched_status().current_count(); }

    OnData listener;
    Writer writer = make_writer();
    Reader reader{subscriber, topic, DataReaderQos(), &listener, StatusMask::data_available()};
};

TEST_F(Callbacks, TheLastHandleWaitsForARunningOne) {
    std::promise<void> entered;
    std::atomic<bool> left{false};
    listener.action = [&](Reader& own) {
        // Handles that the callback finds must not keep the application's from being the last.
        std::vector<Reader> found;
        dds::sub::find<Reader>(own.subscriber(), "readings", std::back_inserter(found));
        entered.set_value();
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        left = own.take().length() == 1;
    };
    writer.write(reading(1, 1));
    entered.get_future().wait();
    reader = null;
    EXPECT_TRUE(left);
    EXPECT_EQ(readers(), 0);
}

TEST_F(Callbacks, DoNotHoldUpOtherThreadsLookups) {
    std::promise<void> entered;
    std::promise<void> released;
    listener.action = [&](Reader&) {
        entered.set_value();
        released.get_future().wait();
    };
    writer.write(reading(1, 1));
    entered.get_future().wait();
    EXPECT_TRUE(reader.subscriber().participant() == participant);
    EXPECT_TRUE(dds::core::WeakReference<Reader>(reader).lock() == reader);
    released.set_value();
    settle();
}

TEST_F(Callbacks, MayKeepTheirHandle) {
    Reader kept = null;
    listener.action = [&](Reader& own) { kept = own; };
    writer.write(reading(1, 1));
    settle();
    const dds::core::WeakReference<Reader> weak = reader;
    EXPECT_TRUE(kept == reader);
    reader = null;
    EXPECT_EQ(weak.lock().take().length(), 1U);
    kept = null;
    EXPECT_EQ(readers(), 0);
}

TEST_F(Callbacks, MayDropTheLastHandle) {
    listener.action = [&](Reader&) { reader = null; };
    writer.write(reading(1, 1));
    settle();
    EXPECT_EQ(readers(), 0);
}

TEST_F(Callbacks, ThatThrowAreLogged) {
    testing::internal::CaptureStderr();
    listener.action = [](Reader&) { throw std::runtime_error("out of paper"); };
    writer.write(reading(1, 1));
    settle();
    listener.action = [](Reader&) { throw 42; };
    writer.write(reading(1, 2));
    settle();
    EXPECT_THAT(testing::internal::GetCapturedStderr(),
                testing::ContainsRegex("DataReader.*threw: out of paper\n.*not a std::exception"));
}

} // namespace
