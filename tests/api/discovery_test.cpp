// find, discover, ignore, the built-in topics, explain and test domains.

#include <future>

#include "fixture.hpp"

namespace {

using namespace dds::topic;
using dds::domain::DomainParticipant;
using testing::AllOf;
using testing::HasSubstr;

class Discovery : public Fixture {
public:
    template <class T>
    dds::sub::DataReader<T> builtin_reader(const std::string& name) const {
        dds::sub::DataReader<T> reader = null;
        dds::sub::find<dds::sub::DataReader<T>>(dds::sub::builtin_subscriber(participant), name,
                                                &reader, 1);
        return reader;
    }

    /// What a built-in topic tells of one entity.
    template <class T>
    T described(const std::string& name, const dds::core::Entity& entity) const {
        auto reader = builtin_reader<T>(name);
        return reader.select().instance(entity.instance_handle()).read().begin()->data();
    }

    DomainParticipant stranger = domain.participant();
};

TEST_F(Discovery, FindsEndpointsOfTheWantedClass) {
    const auto writer = make_writer();
    const std::vector<Reader> readers{make_reader(), make_reader()};
    std::vector<dds::pub::AnyDataWriter> writers;
    EXPECT_EQ(dds::pub::find<Writer>(publisher, "readings", std::back_inserter(writers)), 1U);
    EXPECT_EQ(dds::pub::find<dds::pub::AnyDataWriter>(publisher, "none", writers.begin(), 1), 0U);
    EXPECT_TRUE(writers[0] == writer);

    std::vector<Reader> found(2, null);
    EXPECT_EQ(dds::sub::find<Reader>(subscriber, "readings", found.begin(), 1), 1U);
    EXPECT_TRUE(found[0] == readers[0] && found[1] == null);
    EXPECT_EQ((dds::sub::find<Reader, Reading>(subscriber, topic, found.begin(), 2)), 2U);
    EXPECT_TRUE(found == readers);
    std::vector<dds::sub::DataReader<api::Other>> others;
    EXPECT_EQ(dds::sub::find<dds::sub::DataReader<api::Other>>(subscriber, topic,
                                                               std::back_inserter(others)),
              0U);
}

TEST_F(Discovery, FindsAParticipantsOwnTopics) {
    const ContentFilteredTopic<Reading> filtered(topic, "some", {"id = 1"});
    EXPECT_TRUE(find<Topic<Reading>>(participant, "readings") == topic);
    EXPECT_TRUE(find<AnyTopic>(participant, "readings") == topic);
    EXPECT_TRUE(find<TopicDescription>(participant, "some") == filtered);
    EXPECT_TRUE(find<ContentFilteredTopic<Reading>>(participant, "some") == filtered);
    EXPECT_TRUE(find<AnyTopic>(participant, "some") == null);
    EXPECT_TRUE(find<Topic<api::Other>>(participant, "readings") == null);
    EXPECT_TRUE(find<AnyTopic>(stranger, "readings") == null);
    EXPECT_TRUE(find<Topic<TopicBuiltinTopicData>>(participant, "DCPSTopic") != null);
}

TEST_F(Discovery, DiscoversTheTopicsOfOthers) {
    EXPECT_TRUE(discover<Topic<Reading>>(participant, "later", Duration::zero()) == null);
    auto waiting = std::async(std::launch::async, [&] {
        return discover<Topic<Reading>>(participant, "later", Duration(60));
    });
    const Topic<Reading> later(stranger, "later", qos::TopicQos() << History::KeepLast(4));
    const auto found = waiting.get();
    EXPECT_TRUE(found.domain_participant() == participant && found.qos() == later.qos());
    EXPECT_ERROR(discover<Topic<api::Other>>(stranger, "readings"), PreconditionNotMetError,
                 "has the type api::Reading, not api::Other");

    const Topic<api::Other> other(stranger, "other");
    std::vector<AnyTopic> all;
    ASSERT_EQ(discover_all<AnyTopic>(participant, std::back_inserter(all)), 3U);
    EXPECT_TRUE(all[0] == topic && all[1] == found);
    EXPECT_EQ(all[2].name() + ' ' + all[2].type_name(), "other api::Other");
    EXPECT_EQ(discover<Topic<api::Other>>(participant, all.begin(), 3), 1U);
    EXPECT_EQ(discover<AnyTopic>(participant, all.begin(), 2), 2U);
}

TEST_F(Discovery, MatchedEndpointsAreDescribedWhileTheyMatch) {
    publisher.qos(dds::pub::qos::PublisherQos() << GroupData({7, 8}));
    const auto writer = make_writer(OwnershipStrength(5));
    auto reader = make_reader(TimeBasedFilter(Duration(2)));
    const auto handle = reader.instance_handle();
    EXPECT_EQ(dds::pub::matched_subscriptions(writer), dds::core::InstanceHandleSeq{handle});
    InstanceHandle first;
    EXPECT_EQ(dds::sub::matched_publications(reader, &first, 1), 1U);

    const auto publication = dds::sub::matched_publication_data(reader, first);
    EXPECT_EQ(publication.ownership_strength().value(), 5);
    EXPECT_EQ(publication.group_data(), GroupData({7, 8}));
    EXPECT_EQ(publication.topic_name() + ' ' + publication.type_name(), "readings api::Reading");
    EXPECT_TRUE(publication == described<PublicationBuiltinTopicData>("DCPSPublication", writer));
    EXPECT_EQ(dds::pub::matched_subscription_data(writer, handle).time_based_filter(),
              TimeBasedFilter(Duration(2)));
    reader.close();
    EXPECT_THROW(dds::pub::matched_subscription_data(writer, handle), dds::core::Exception);
}

TEST_F(Discovery, TheBuiltinTopicsTellOfEachKindOfEntity) {
    stranger.qos(dds::domain::qos::DomainParticipantQos() << UserData({1, 2}));
    const auto reader = make_reader();
    const auto own = described<ParticipantBuiltinTopicData>("DCPSParticipant", participant);
    const auto other = described<ParticipantBuiltinTopicData>("DCPSParticipant", stranger);
    EXPECT_EQ(other.user_data(), UserData({1, 2}));
    EXPECT_NE(own.key().value()[1], other.key().value()[1]);
    EXPECT_EQ(described<TopicBuiltinTopicData>("DCPSTopic", topic).name(), "readings");
    EXPECT_EQ(described<SubscriptionBuiltinTopicData>("DCPSSubscription", reader).participant_key(),
              own.key());

    auto participants = builtin_reader<ParticipantBuiltinTopicData>("DCPSParticipant");
    EXPECT_EQ(participants.lookup_instance(other), stranger.instance_handle());
    participants.take();
    stranger.close();
    const auto gone = participants.take();
    ASSERT_EQ(gone.length(), 1U);
    EXPECT_EQ(gone.begin()->data().key(), other.key());
    EXPECT_TRUE(gone.begin()->info().valid());
    EXPECT_EQ(gone.begin()->data().user_data(), UserData({1, 2}));
    EXPECT_EQ(gone.begin()->info().state().instance_state(),
              dds::sub::status::InstanceState::not_alive_disposed());
    EXPECT_ERROR(Topic<TopicBuiltinTopicData>(participant, "mine"), InvalidArgumentError,
                 "DCPSTopic");
}

TEST_F(Discovery, TheBuiltinSubscriberLivesWithItsParticipant) {
    auto builtin = dds::sub::builtin_subscriber(stranger);
    EXPECT_TRUE(builtin == dds::sub::builtin_subscriber(stranger));
    builtin.close();
    builtin = dds::sub::builtin_subscriber(stranger);
    const dds::core::WeakReference<DomainParticipant> weak = stranger;
    stranger = null;
    EXPECT_TRUE(builtin.participant() == weak.lock() && !weak.expired());
    builtin = null;
    EXPECT_TRUE(weak.expired());
}

TEST_F(Discovery, EachKindOfEntityCanBeIgnored) {
    const Topic<Reading> theirs(stranger, "readings");
    const auto writer = make_writer();
    const auto reader = make_reader();
    const Writer first(stranger, theirs);
    const Writer second(stranger, theirs);
    const Reader listener(stranger, theirs);
    const auto writers = [&] { return dds::sub::matched_publications(reader).size(); };

    const std::vector handles{first.instance_handle()};
    dds::pub::ignore(participant, handles.begin(), handles.end());
    EXPECT_EQ(writers(), 2U);
    dds::sub::ignore(participant, listener.instance_handle());
    EXPECT_EQ(dds::pub::matched_subscriptions(writer).size(), 1U);
    dds::domain::ignore(participant, stranger.instance_handle());
    EXPECT_EQ(writers(), 1U);
    dds::topic::ignore(participant, topic.instance_handle());
    EXPECT_EQ(writers(), 0U);
    EXPECT_EQ(vigil::explain(reader).at(0).causes.at(0).kind, vigil::Cause::Kind::ignored);
    EXPECT_ERROR(dds::pub::ignore(participant, null), PreconditionNotMetError, "DataWriter");
}

TEST_F(Discovery, ExplainGivesThePeerBothValuesAndTheFix) {
    const auto reader = make_reader(Liveliness::Automatic(Duration(1)));
    const auto fitting = make_writer(Liveliness::Automatic(Duration(1)));
    const auto slow = make_writer(Liveliness::Automatic(Duration(5)));
    EXPECT_TRUE(vigil::explain(fitting).empty());

    const auto mismatches = vigil::explain(reader);
    ASSERT_EQ(mismatches.size(), 1U);
    EXPECT_EQ(mismatches[0].peer, slow.instance_handle());
    const auto cause = mismatches[0].causes.at(0);
    EXPECT_EQ(cause.kind, vigil::Cause::Kind::policy);
    EXPECT_EQ(cause.policy_id, policy_id<Liveliness>::value);
    EXPECT_THAT(cause.offered, HasSubstr("5s"));
    EXPECT_THAT(mismatches[0].text(),
                AllOf(HasSubstr("LIVELINESS"), HasSubstr(cause.offered), HasSubstr(cause.requested),
                      HasSubstr(cause.fix), HasSubstr(mismatches[0].peer_guid)));

    const dds::pub::DataWriter<api::Other> alien(stranger, {stranger, "readings"});
    EXPECT_EQ(vigil::explain(alien).at(0).causes.at(0).kind, vigil::Cause::Kind::type_name);
}

TEST_F(Discovery, TestDomainsShareNeitherDataNorTime) {
    const vigil::TestDomain second;
    const auto elsewhere = second.participant();
    const Reader reader(elsewhere, Topic<Reading>(elsewhere, "readings"));
    const auto writer = make_writer(Liveliness::ManualByTopic(Duration(3600)));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 0);
    EXPECT_TRUE(dds::domain::find(participant.domain_id()) == null);

    const Time start = participant.current_time();
    second.advance(Duration(7200));
    domain.advance(Duration(3599));
    EXPECT_EQ(writer.liveliness_lost_status().total_count(), 0);
    domain.advance(Duration(1));
    EXPECT_EQ(writer.liveliness_lost_status().total_count(), 1);
    EXPECT_EQ(participant.current_time(), start + Duration(3600));
    EXPECT_ERROR(domain.advance(Duration::infinite()), InvalidArgumentError, "infinite");
    EXPECT_ERROR(domain.advance(Duration(-1)), InvalidArgumentError, "-1 s");
}

} // namespace
