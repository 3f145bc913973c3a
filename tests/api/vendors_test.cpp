// The additions of cyclonedds-cxx, OpenSplice and RTI Connext.
#include <atomic>
#include <filesystem>
#include <fstream>

#include <vigil/dynamic.hpp>

#include "Members.hpp"
#include "Vendors_DCPS.hpp"
#include "fixture.hpp"

namespace vendors {
constexpr int OWN = 7;
static_assert(OWN == 7, "a program's own name wins");
} // namespace vendors

static_assert(vendors::OWN == 7, "a program's own name wins when it is qualified too");
static_assert(vendors::AMBER == vendors::Aspect::AMBER && vendors::COOLED);
static_assert(DDS_SECS(2) == 2 * DDS_NSECS_IN_SEC && DDS_MSECS(3) == DDS_USECS(3000));

namespace {

using dds::core::QosProvider;
using org::eclipse::cyclonedds::topic::BlobKind;

class Vendors : public Fixture {};

template <class T>
struct Loop {
    explicit Loop(const Fixture& in, const DataWriterQos& qos = {})
        : topic(in.participant, dds::topic::topic_type_name<T>::value()),
          reader(in.subscriber, topic), writer(in.publisher, topic, qos) {}

    /// Expects it to arrive unchanged.
    InstanceHandle instance(const T& sample) {
        writer.write(sample);
        const auto samples = reader.take();
        EXPECT_EQ(samples.begin()->data(), sample);
        return samples.begin()->info().instance_handle();
    }

    dds::topic::Topic<T> topic;
    dds::sub::DataReader<T> reader;
    dds::pub::DataWriter<T> writer;
};

TEST_F(Vendors, KeywordsInAnotherCaseAndAnnotationsBeforeNames) {
    Loop<vendors::Spellings> loop(*this);
    const vendors::Spellings sample(1, {}, {4000000000U}, "tank", 9, {1, 2});
    EXPECT_EQ(sample._filler(), 9);
    EXPECT_EQ(loop.instance(sample), loop.instance({1, 5, {}, "", 0, {}}));
    EXPECT_NE(loop.instance(sample), loop.instance({2, 5, {}, "", 0, {}}));
}

TEST_F(Vendors, AUnionIsAKeyWholeOrByItsDiscriminator) {
    vendors::Holder seven, named;
    seven.number(7);
    named.name("seven");
    vendors::Setting quiet, loud, dutch;
    quiet.volume(1);
    loud.volume(9);
    dutch.language("nl");
    Loop<vendors::Setting> settings(*this);
    EXPECT_EQ(settings.instance(quiet), settings.instance(loud));
    EXPECT_NE(settings.instance(quiet), settings.instance(dutch));

    Loop<vendors::Badge> badges(*this);
    EXPECT_EQ(badges.instance({seven, quiet, 1}), badges.instance({seven, loud, 2}));
    EXPECT_NE(badges.instance({seven, quiet, 1}), badges.instance({named, quiet, 1}));
    vendors::Badge key;
    badges.reader.key_value(key, badges.instance({named, dutch, 3}));
    dutch.language("");
    EXPECT_EQ(key, vendors::Badge(named, dutch, 0));
}

TEST_F(Vendors, OnlyTheListedElementsOfAnArrayAreItsKey) {
    const auto grid = [](int a, int b, int c, int d) { return vendors::Grid({{{a, b}, {c, d}}}); };
    Loop<vendors::Grid> loop(*this);
    const auto instance = loop.instance(grid(1, 2, 3, 4));
    EXPECT_EQ(loop.instance(grid(9, 2, 3, 9)), instance);
    EXPECT_NE(loop.instance(grid(1, 2, 9, 4)), instance);
    EXPECT_EQ(loop.reader.key_value(instance).sample(), grid(0, 2, 3, 0));
}

TEST_F(Vendors, ALongDoubleKeepsItsPrecisionInBothVersionsOfCdr) {
    const vendors::Survey survey(1, 1.0L / 3, {-1e4000L, 0.1L}, 1);
    for (const auto id : {DataRepresentationId::XCDR1, DataRepresentationId::XCDR2}) {
        Loop<vendors::Survey> loop(*this, DataWriterQos() << DataRepresentation({id}));
        dds::sub::DataReader<vendors::Survey> filtered(
            subscriber,
            dds::topic::ContentFilteredTopic<vendors::Survey>(
                loop.topic, "short", dds::topic::Filter("metres < 0.34 AND legs[1] > 0")));
        const auto instance = loop.instance(survey);
        loop.instance({2, 0.35L, survey.legs(), 1});
        EXPECT_EQ(filtered.take().length(), 1U);
        EXPECT_EQ(loop.reader.key_value(instance).sample().scale(), 2.5L);
    }
    Loop<vendors::Exact> loop(*this);
    loop.writer.write(vendors::Exact(7, -2.5L));
    const auto bytes = loop.reader->take_cdr().begin()->data().payload();
    ASSERT_EQ(bytes.size(), 24U);
    EXPECT_THAT(dds::core::ByteSeq(bytes.end() - 3, bytes.end()),
                testing::ElementsAre(0x40, 0, 0xc0));
}

TEST_F(Vendors, AnOptionalMemberMayHaveItsOwnType) {
    vendors::Link last, first;
    last.value(2);
    last.far(dds::core::external<vendors::Exact>(std::make_shared<vendors::Exact>(1, 4.0L)));
    first.next(last);
    Loop<vendors::Link>(*this).instance(first);
    const dds::core::external<vendors::Exact> far = (*first.next())->far();
    EXPECT_EQ(far->metres(), 4.0L);
    EXPECT_ERROR(*dds::core::external<int>(), NullReferenceError, "no value");
}

TEST_F(Vendors, TheMembersStyleHasPublicData) {
    EXPECT_EQ(vigil::renamed::poll(3).x, 3);
    members::Route route;
    EXPECT_EQ(route.y, 2);
    route.vessel = "Tern";
    route.legs.emplace_back(1, 2);
    route.crew = 3;
    Loop<members::Route>(*this).instance(route);
    EXPECT_THAT(vigil::cdr::TypeSupport<members::Route>::descriptor(),
                testing::HasSubstr("appendable"));
}

TEST_F(Vendors, RawCdrCarriesSamplesAndKeys) {
    auto reader = make_reader();
    auto writer = make_writer();
    writer.write(reading(1, 5));
    auto sample = reader.delegate()->read_cdr().begin()->data();
    EXPECT_EQ(sample.kind(), BlobKind::Data);
    writer->write_cdr(sample);
    EXPECT_EQ(values(reader.take()), Values({5, 5}));

    writer->dispose_cdr(sample);
    const auto key = reader->take_cdr().begin()->data();
    EXPECT_EQ(key.kind(), BlobKind::KeyOnly);
    EXPECT_EQ(key.payload().size(), 4U);
    writer->unregister_instance_cdr(key);
    EXPECT_TRUE(writer.lookup_instance(reading(1, 0)).is_nil());

    EXPECT_ERROR(writer->write_cdr(key), InvalidArgumentError, "kind Data");
    sample.payload().resize(5);
    EXPECT_ERROR(writer->write_cdr(sample), InvalidArgumentError, "malformed");
}

TEST_F(Vendors, IgnoreLocalPartsEndpointsWithoutAnIncompatibility) {
    auto other = domain.participant();
    Writer neighbour(other, dds::topic::Topic<Reading>(other, "readings"),
                     DataWriterQos() << Durability::Transient());
    auto own = make_writer(Durability::Transient());
    own.write(reading(1, 1));
    neighbour.write(reading(2, 2));
    auto reader = make_reader(IgnoreLocal::Participant(), Durability::Transient());
    auto deaf = make_reader(IgnoreLocal::Process(), Durability::Transient());
    make_writer(IgnoreLocal::Participant(), Durability::Transient()).write(reading(3, 3));
    settle();
    EXPECT_EQ(values(reader.take()), Values({2}));
    EXPECT_EQ(values(deaf.take()), Values());
    EXPECT_EQ(own.publication_matched_status().total_count(), 0);
    EXPECT_EQ(reader.requested_incompatible_qos_status().total_count(), 0);
    EXPECT_EQ(vigil::explain(reader).size(), 1U);
    EXPECT_ERROR(reader.qos(reader.qos() << IgnoreLocal::None()), ImmutablePolicyError,
                 "IGNORE_LOCAL");
}

TEST_F(Vendors, PropertiesAreCheckedAndKept) {
    Property properties({{"b", "1"}, {"a", "2"}});
    properties.set({"b", "3"}, true);
    EXPECT_EQ(make_writer(properties).qos().policy<Property>(), properties);
    EXPECT_TRUE(properties.remove("a") && !properties.remove("a") && properties.size() == 1);
    EXPECT_ERROR(properties.get("a"), PreconditionNotMetError, "no property \"a\"");
    EXPECT_ERROR(make_writer(Property({{"vigil.endpoint", ""}})), InvalidArgumentError, "reserved");
    EXPECT_ERROR(make_writer(Property({{"dds.sec.auth.identity_ca", ""}})), InvalidArgumentError,
                 "Security");
    EXPECT_ERROR(make_writer(Property({{"long", std::string(20000, 'x')}}, true)),
                 InvalidArgumentError, "12000");
}

TEST_F(Vendors, ConnextsSpellingsForSamplesAndLookUps) {
    auto reader = make_reader();
    auto writer = make_writer();
    writer.dispose_instance(reading(1, 0)).write(reading(2, 5), Time(7));
    writer.dispose_instance(reading(3, 0));
    const auto samples =
        reader.select().condition(dds::sub::cond::ReadCondition(reader, DataState::any())).take();
    ASSERT_EQ(samples.length(), 3U);
    EXPECT_EQ(samples[1].info().source_timestamp(), Time(7));
    const auto valid = rti::sub::valid_data(samples);
    EXPECT_EQ(std::vector<Reading>(valid.begin(), valid.end()), std::vector({reading(2, 5)}));

    dds::sub::builtin_subscriber(participant);
    const dds::sub::Subscriber named(participant, dds::sub::qos::SubscriberQos()
                                                      << EntityName("b"));
    std::vector<dds::sub::Subscriber> found;
    ASSERT_EQ(rti::sub::find_subscribers(participant, std::back_inserter(found)), 2U);
    EXPECT_EQ(found[1].qos().policy<EntityName>().name().get(), "b");

    const int32_t limit =
        rti::core::policy::DomainParticipantResourceLimits::participant_user_data_max_length();
    participant.qos(dds::domain::qos::DomainParticipantQos()
                    << UserData(dds::core::ByteSeq(limit)));
    EXPECT_ERROR(participant.qos(dds::domain::qos::DomainParticipantQos()
                                 << UserData(dds::core::ByteSeq(limit + 1))),
                 InvalidArgumentError, "USER_DATA");
}

TEST_F(Vendors, PatternsAreAddedToAndRemovedFromAMatch) {
    dds::topic::ContentFilteredTopic<Reading> filtered(
        topic, "some", dds::topic::Filter("label MATCH %0", {"'a*'"}));
    Reader reader(filtered);
    filtered->append_to_expression_parameter(0, "b");
    filtered->append_to_expression_parameter(0, "c");
    filtered->remove_from_expression_parameter(0, "b");
    Writer(topic) << Reading(1, 1, "ax") << Reading(2, 2, "b") << Reading(3, 3, "c");
    EXPECT_EQ(values(reader.take()), Values({1, 3}));
    EXPECT_ERROR(filtered->append_to_expression_parameter(1, "d"), InvalidArgumentError,
                 "no parameter 1");
}

struct Remover : dds::sub::NoOpDataReaderListener<Reading> {
    explicit Remover(std::atomic<int>& calls) : count(calls) {}

    void on_data_available(Reader& reader) override {
        reader.set_listener(nullptr);
        ++count;
    }

    std::atomic<int>& count;
};

TEST_F(Vendors, AnEntityKeepsASharedListenerUntilItIsReplacedOrCloses) {
    std::atomic<int> calls{0};
    Reader reader(subscriber, topic, DataReaderQos(), std::make_shared<Remover>(calls));
    std::weak_ptr<void> watch = reader.get_listener();
    EXPECT_FALSE(watch.expired());
    make_writer().write(reading(1, 1));
    settle();
    EXPECT_EQ(calls, 1);
    EXPECT_TRUE(watch.expired());

    participant.set_listener(std::make_shared<dds::domain::NoOpDomainParticipantListener>());
    watch = participant.get_listener();
    EXPECT_FALSE(watch.expired());
    participant.close();
    EXPECT_TRUE(watch.expired());
}

TEST_F(Vendors, ClosedAndNullHandlesThrowAtOnce) {
    EXPECT_ERROR(Reader::Selector{Reader(null)}, NullReferenceError, "null");
    topic.close();
    EXPECT_ERROR(topic.name(), AlreadyClosedError, "closed");
    EXPECT_ERROR(Duration().nanosec(1'000'000'000), Error, "nanosec is 1000000000");
}

/// Runs `check` in a process of its own, since what it sets lasts.
template <class Check>
void alone(const Check& check) {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    EXPECT_EXIT((check(), std::_Exit(testing::Test::HasFailure() ? 1 : 0)),
                testing::ExitedWithCode(0), "");
}

TEST(Environment, ConnextsWaysApplyOnceAProgramAsksForItsDefaultProvider) {
    alone([] {
        setenv("NDDS_QOS_PROFILES",
               "str://\"<dds><qos_profile name='P' is_default_qos='true'><datawriter_qos><history>"
               "<depth>25</depth></history></datawriter_qos></qos_profile></dds>\"",
               1);
        const dds::pub::Publisher publisher(vigil::TestDomain().participant());
        EXPECT_EQ(publisher.default_datawriter_qos().policy<History>().depth(), 1);
        EXPECT_ERROR(dds::core::cond::WaitSet().dispatch(Duration::zero()), TimeoutError,
                     "no condition");
        EXPECT_EQ(QosProvider::Default().datareader_qos(), DataReaderQos());
        EXPECT_EQ(publisher.default_datawriter_qos().policy<History>().depth(), 25);
        EXPECT_TRUE(dds::core::cond::WaitSet().wait(Duration::zero()).empty());
    });
}

TEST(Environment, TheLoggersVerbosityFiltersTheLog) {
    alone([] {
        using rti::config::Verbosity;
        unsetenv("VIGIL_LOG");
        for (const auto verbosity :
             {Verbosity::SILENT, Verbosity::WARNING, Verbosity::STATUS_REMOTE}) {
            rti::config::Logger::instance().verbosity(verbosity);
            EXPECT_EQ(rti::config::Logger::instance().verbosity(), verbosity);
            testing::internal::CaptureStderr();
            const QosProvider skips("<dds><datawriter_qos><batch/></datawriter_qos></dds>");
            EXPECT_EQ(testing::internal::GetCapturedStderr().empty(),
                      verbosity == Verbosity::SILENT);
        }
    });
}

TEST(Environment, OpenSplicesFileNamesTheDefaultDomain) {
    alone([] {
        const auto file = testing::TempDir() + "ospl" + std::to_string(getpid()) + ".xml";
        std::ofstream(file) << "<OpenSplice><Domain><Id>42</Id></Domain></OpenSplice>";
        setenv("OSPL_URI", ("file://" + file).c_str(), 1);
        constexpr uint32_t constant = org::opensplice::domain::default_id();
        const dds::domain::DomainParticipant participant(constant);
        EXPECT_EQ(participant.domain_id(), 42U);
        EXPECT_EQ(org::opensplice::domain::default_id(), 42U);
        EXPECT_EQ(dds::domain::find(constant), participant);
        std::filesystem::remove(file);
    });
}

TEST(Environment, CyclonesClockIsThatOfTheTimestamps) {
    const dds::domain::DomainParticipant participant(0);
    const dds_time_t before = dds_time();
    dds_sleepfor(DDS_MSECS(2));
    EXPECT_GE(participant.current_time().to_microsecs(), before / 1000 + 2000);
}

} // namespace
