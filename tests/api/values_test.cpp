// Times, masks, policies and QoS.

#include <cmath>
#include <cstdio>
#include <fstream>

#include <org/opensplice/topic/qos/TopicQosConst.hpp>

#include "fixture.hpp"

namespace {

using dds::topic::qos::TopicQos;
using namespace dds::sub::status;

template <class Value>
std::string printed(const Value& value) {
    std::ostringstream stream;
    stream << value;
    return stream.str();
}

TEST(Duration, ConvertsBetweenUnits) {
    EXPECT_EQ(Duration::from_millisecs(1500), Duration(1, 500'000'000));
    EXPECT_EQ(Duration::from_microsecs(2'000'001), Duration(2, 1000));
    EXPECT_EQ(Duration::from_secs(0.3), Duration(0, 300'000'000));
    EXPECT_EQ(Duration::from_secs(0.9999999999), Duration(1));
    EXPECT_EQ(Duration(1, 1'999'999).to_millisecs(), 1001);
    EXPECT_EQ(Duration(1, 1'999'999).to_microsecs(), 1'001'999);
    EXPECT_EQ(Duration(2, 250'000'000).to_secs(), 2.25);
    EXPECT_EQ(Duration::infinite().to_millisecs(), INT64_MAX);
}

TEST(Duration, ComputesWithCarries) {
    const Duration most(0, 700'000'000);
    EXPECT_EQ(most + most, Duration(1, 400'000'000));
    EXPECT_EQ(Duration(1) - most, Duration(0, 300'000'000));
    EXPECT_EQ(3 * most, Duration(2, 100'000'000));
    EXPECT_EQ(most * 0, Duration::zero());
    EXPECT_EQ(Duration(3) / 2, Duration(1, 500'000'000));
    EXPECT_EQ(most.compare(Duration(1)), -1);
    EXPECT_TRUE(most < Duration(1) && most <= most && most >= most && Duration(1) > most);
}

TEST(Duration, SaturatesAtInfinite) {
    const auto infinite = Duration::infinite();
    EXPECT_GT(infinite, Duration(INT64_MAX));
    EXPECT_EQ(infinite + infinite, infinite);
    EXPECT_EQ(infinite - Duration(INT64_MAX), infinite);
    EXPECT_EQ(infinite / 2, infinite);
    EXPECT_EQ(Duration(INT64_MAX) + Duration(1), infinite);
    EXPECT_EQ(Duration(INT64_MAX) * UINT64_MAX, infinite);
    EXPECT_EQ(Duration::from_secs(1e300), infinite);
}

TEST(Duration, RefusesWhatHasNoValue) {
    Duration duration(1);
    EXPECT_ERROR(duration -= Duration(2), Error, "negative");
    EXPECT_ERROR(duration / 0, Error, "divided by 0");
    EXPECT_ERROR(duration.sec(-1), Error, "sec is -1");
    EXPECT_ERROR(duration.nanosec(2'000'000'000), Error, "nanosec is 2000000000");
    EXPECT_ERROR(duration += Duration(-1), Error, "-1 s");
    EXPECT_ERROR(Duration::from_millisecs(-1), Error, "negative");
    EXPECT_ERROR(Duration::from_secs(std::nan("")), Error, "nan");
    EXPECT_EQ(duration, Duration(1));
}

TEST(Time, MovesByDurations) {
    const Time time(10, 900'000'000);
    EXPECT_EQ(time + Duration::from_millisecs(200), Time(11, 100'000'000));
    EXPECT_EQ(Duration(1) + time, Time::from_millisecs(11'900));
    EXPECT_EQ(time - Duration(10, 1), Time(0, 899'999'999));
    EXPECT_EQ(Time::from_microsecs(1'500'000), Time::from_secs(1.5));
    EXPECT_EQ(time.to_microsecs(), 10'900'000);
    EXPECT_LT(Time::invalid(), Time());
    EXPECT_ERROR(time - Duration(11), Error, "before 1970");
    EXPECT_ERROR(time + Duration::infinite(), Error, "finite");
    EXPECT_ERROR(Time::invalid().to_secs(), Error, "invalid");
}

TEST(Values, Print) {
    EXPECT_EQ(printed(Duration(10, 50'000'000)), "10.05 s");
    EXPECT_EQ(printed(Duration(10)), "10 s");
    EXPECT_EQ(printed(Duration::infinite()), "infinite");
    EXPECT_EQ(printed(Time::invalid()), "invalid");
    EXPECT_EQ(printed(InstanceHandle(7)), "7");
    EXPECT_EQ(printed(DataState::new_data()), "{not_read, any, alive}");
    EXPECT_EQ(printed(DataState(InstanceState::not_alive_mask())),
              "{any, any, not_alive_disposed|not_alive_no_writers}");
    EXPECT_EQ(printed(dds::sub::Rank(1, 2, 3)), "{sample 1, generation 2, absolute_generation 3}");
    EXPECT_THAT(printed(dds::sub::SampleInfo()), testing::StartsWith("{invalid, timestamp 0 s"));
    dds::topic::BuiltinTopicKey key;
    key.value(std::array{1, -2, 3}.data());
    EXPECT_EQ(printed(key), "{1, -2, 3}");
}

TEST(Values, MasksCombine) {
    using namespace dds::core::status;
    const StatusMask both = StatusMask::sample_lost() | StatusMask::data_available();
    EXPECT_EQ(both, StatusMask::sample_lost() << StatusMask::data_available());
    EXPECT_EQ(StatusMask(both & ~StatusMask::sample_lost()), get_status<DataAvailableStatus>());
    EXPECT_EQ((both << StatusMask::all()).count(), 13U);
    EXPECT_EQ(both.count(), 2U);

    DataState state;
    state << SampleState::read() << (InstanceState::alive() | InstanceState::not_alive_disposed());
    InstanceState instance;
    state >> instance;
    EXPECT_EQ(instance.to_ulong(), 3U);
    EXPECT_EQ(state, DataState(SampleState::read(), ViewState::any(), instance));
}

TEST(Values, ExceptionsAreStandardOnesToo) {
    EXPECT_THROW(throw dds::core::TimeoutError(""), std::runtime_error);
    EXPECT_THROW(throw dds::core::InvalidArgumentError(""), std::invalid_argument);
    EXPECT_ERROR(throw dds::core::AlreadyClosedError("why"), Exception, "why");
}

TEST(Values, OptionalKnowsWhetherItIsSet) {
    dds::core::optional<int> number = 3;
    EXPECT_EQ(number.get(), 3);
    EXPECT_TRUE(number != dds::core::optional<int>());
    number.reset();
    EXPECT_TRUE(number == dds::core::optional<int>());
    EXPECT_ERROR(number.get(), PreconditionNotMetError, "is_set");
}

TEST(Values, OptionalComparesAsTheStandardOneDoes) {
    using Theirs = std::optional<int>;
    using Ours = dds::core::optional<int>;
    const auto orders = [](const auto& a, const auto& b) {
#if __cplusplus > 201703L
        // Older C++ libraries cannot order classes that derive from std::optional (LWG 3746).
        return std::array{a == b, a != b};
#else
        return std::array{a == b, a != b, (a < b), a <= b, (a > b), a >= b};
#endif
    };
    for (const Theirs a : {Theirs(), Theirs(1), Theirs(2)}) {
        for (const Theirs b : {Theirs(), Theirs(1), Theirs(2)}) {
            EXPECT_EQ(orders(Ours(a), Ours(b)), orders(a, b));
            EXPECT_EQ(orders(Ours(a), b), orders(a, b));
            EXPECT_EQ(orders(a, Ours(b)), orders(a, b));
        }
        EXPECT_EQ(orders(Ours(a), 1), orders(a, 1));
        EXPECT_EQ(orders(std::nullopt, Ours(a)), orders(std::nullopt, a));
    }
}

TEST(Policies, ChainTheirSettersAndHaveNames) {
    EXPECT_EQ(History().kind(HistoryKind::KEEP_ALL).depth(1), History::KeepAll());
    EXPECT_EQ(ResourceLimits().max_samples(3).max_instances(2), ResourceLimits(3, 2));
    EXPECT_NE(Liveliness::Automatic(Duration(1)), Liveliness());
    EXPECT_EQ(Partition("a").name(), dds::core::StringSeq{"a"});
    const std::string text = "hi";
    EXPECT_THAT(UserData().value(text.begin(), text.end()).value(), testing::ElementsAre('h', 'i'));
    const DurabilityKind kind = DurabilityKind::TRANSIENT;
    EXPECT_EQ(Durability(kind), Durability::Transient());
    EXPECT_TRUE(kind > DurabilityKind::VOLATILE);
    EXPECT_EQ(policy_id<Liveliness>::value, 8U);
    EXPECT_EQ(policy_name<Liveliness>::name(), "Liveliness");
}

TEST(Policies, AssigningATopicQosKeepsTheOtherPolicies) {
    const TopicQos topic_qos = org::opensplice::topic::qos::TransientReliable();
    DataWriterQos writer_qos = DataWriterQos() << OwnershipStrength(4);
    writer_qos = topic_qos;
    EXPECT_EQ(writer_qos, DataWriterQos() << OwnershipStrength(4) << Durability::Transient());

    const DataReaderQos reader_qos = topic_qos;
    Reliability reliability;
    reader_qos >> reliability;
    EXPECT_EQ(reliability, Reliability::Reliable());
}

using Qos = Fixture;

TEST_F(Qos, DefaultsAgreeWithTheEngine) {
    EXPECT_EQ(participant.qos(), dds::domain::qos::DomainParticipantQos());
    EXPECT_EQ(participant.default_topic_qos(), TopicQos());
    EXPECT_EQ(participant.default_publisher_qos(), dds::pub::qos::PublisherQos());
    EXPECT_EQ(participant.default_subscriber_qos(), dds::sub::qos::SubscriberQos());
    EXPECT_EQ(publisher.default_datawriter_qos(), DataWriterQos());
    EXPECT_EQ(subscriber.default_datareader_qos(), DataReaderQos());
}

TEST_F(Qos, EveryFieldComesBackFromTheEngine) {
    const auto topic_qos =
        TopicQos() << TopicData({1, 2}) << Durability::TransientLocal() << Deadline(Duration(9, 1))
                   << DurabilityService(Duration(2), HistoryKind::KEEP_ALL, 3, 40, 5, 8)
                   << LatencyBudget(Duration(3)) << Liveliness::ManualByTopic(Duration(4))
                   << Reliability::Reliable(Duration(5)) << DestinationOrder::SourceTimestamp()
                   << History::KeepLast(6) << ResourceLimits(70, 10, 7) << TransportPriority(8)
                   << Lifespan(Duration(10)) << Ownership::Exclusive();
    EXPECT_EQ(dds::topic::Topic<Reading>(participant, "other", topic_qos).qos(), topic_qos);

    const auto writer_qos = DataWriterQos(topic_qos) << UserData({3, 4}) << OwnershipStrength(-2)
                                                     << WriterDataLifecycle(false);
    EXPECT_EQ(Writer(publisher, topic, writer_qos).qos(), writer_qos);

    const auto reader_qos = DataReaderQos(topic_qos)
                            << TimeBasedFilter(Duration(1))
                            << ReaderDataLifecycle(Duration(1), Duration(2));
    EXPECT_EQ(Reader(subscriber, topic, reader_qos).qos(), reader_qos);

    const auto group_qos = dds::pub::qos::PublisherQos()
                           << GroupData({5, 6}) << Partition(dds::core::StringSeq{"a", "é*"})
                           << Presentation::TopicAccessScope(true, false)
                           << EntityFactory::ManuallyEnable();
    EXPECT_EQ(dds::pub::Publisher(participant, group_qos).qos(), group_qos);
}

TEST_F(Qos, StreamsSetAndGet) {
    auto reader = make_reader();
    DataReaderQos qos;
    reader >> qos;
    reader << (qos << Deadline(Duration(1)));
    EXPECT_EQ(reader.qos().policy<Deadline>().period(), Duration(1));

    publisher.default_datawriter_qos(DataWriterQos() << OwnershipStrength(3));
    Writer writer(publisher, topic);
    writer << (writer.qos() << Lifespan(Duration(2)));
    EXPECT_EQ(writer.qos(), DataWriterQos() << OwnershipStrength(3) << Lifespan(Duration(2)));

    participant.default_topic_qos(TopicQos() << History::KeepAll());
    EXPECT_EQ(dds::topic::Topic<Reading>(participant, "other").qos().policy<History>(),
              History::KeepAll());
}

TEST_F(Qos, BadValuesAreNamedAndChangeNothing) {
    auto writer = make_writer();
    EXPECT_ERROR(writer.qos(DataWriterQos() << Deadline(Duration(-1))), InvalidArgumentError,
                 "DEADLINE period is -1 s");
    EXPECT_ERROR(writer.qos(DataWriterQos() << Lifespan(Duration(0, 2'000'000'000))),
                 InvalidArgumentError, "LIFESPAN duration");
    EXPECT_ERROR(writer.qos(DataWriterQos() << History::KeepAll()), ImmutablePolicyError,
                 "HISTORY");
    EXPECT_EQ(writer.qos(), DataWriterQos());
    EXPECT_ERROR(make_writer(History::KeepLast(5), ResourceLimits(9, 9, 2)),
                 InconsistentPolicyError, "HISTORY");
    EXPECT_ERROR(make_writer(Durability(static_cast<DurabilityKind::Type>(9))),
                 InvalidArgumentError, "9 is not a Durability");
    EXPECT_ERROR(publisher.qos(dds::pub::qos::PublisherQos() << Partition("\xff")),
                 InvalidArgumentError, "PARTITION is not UTF-8");
}

TEST(QosProvider, GivesEachKindOfQos) {
    const std::string path = testing::TempDir() + "profiles_" + std::to_string(getpid()) + ".xml";
    std::ofstream(path) << R"(<dds><qos_profile name="P">
        <domainparticipant_qos><entity_factory>
          <autoenable_created_entities>false</autoenable_created_entities>
        </entity_factory></domainparticipant_qos>
        <topic_qos><history><depth>2</depth></history></topic_qos>
        <publisher_qos><partition><name><element>out</element></name></partition></publisher_qos>
        <subscriber_qos><partition><name><element>in</element></name></partition></subscriber_qos>
        <datawriter_qos><history><depth>3</depth></history></datawriter_qos>
        <datawriter_qos name="Deep"><history><depth>4</depth></history></datawriter_qos>
        <datareader_qos><history><depth>5</depth></history></datareader_qos>
      </qos_profile></dds>)";
    const dds::core::QosProvider provider("file://" + path, "P");
    EXPECT_ERROR(dds::core::QosProvider(path, "Missing"), PreconditionNotMetError, "Missing");
    std::remove(path.c_str());

    EXPECT_EQ(provider.participant_qos().policy<EntityFactory>(), EntityFactory(false));
    EXPECT_EQ(provider.topic_qos(), TopicQos() << History::KeepLast(2));
    EXPECT_EQ(provider.publisher_qos().policy<Partition>(), Partition("out"));
    EXPECT_EQ(provider.subscriber_qos().policy<Partition>(), Partition("in"));
    EXPECT_EQ(provider.datawriter_qos(), DataWriterQos() << History::KeepLast(3));
    EXPECT_EQ(provider.datawriter_qos("Deep"), DataWriterQos() << History::KeepLast(4));
    EXPECT_EQ(provider.datareader_qos(), DataReaderQos() << History::KeepLast(5));
    EXPECT_ERROR(provider.topic_qos("Nothing"), PreconditionNotMetError, "Nothing");
    EXPECT_ERROR(dds::core::QosProvider{path}, PreconditionNotMetError, path);
}

TEST(QosProvider, ObeysTheLogLevelBeforeThereIsAParticipant) {
    // This style starts a new process, in which nothing has read the variable yet.
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    const auto load_with = [](const char* level) {
        setenv("VIGIL_LOG", level, 1);
        const auto path = testing::TempDir() + "latin_" + std::to_string(getpid()) + ".xml";
        std::ofstream(path) << "<dds><qos_profile name='P'/><qos_profile name='\xe9'/></dds>";
        const dds::core::QosProvider provider(path, "P");
        std::_Exit(std::remove(path.c_str()));
    };
    EXPECT_EXIT(load_with("warning"), testing::ExitedWithCode(0), "Latin-1");
    EXPECT_EXIT(load_with("off"), testing::ExitedWithCode(0), "^$");
}

} // namespace
