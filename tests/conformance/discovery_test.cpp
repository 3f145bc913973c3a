// Matching, and the statuses that tell of it.
#include <set>

#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(Discovery);

template <class Status>
std::set<QosPolicyId> policies_in(const Status& status) {
    std::set<QosPolicyId> ids;
    for (const auto& count : status.policies())
        if (count.count() > 0)
            ids.insert(count.policy_id());
    return ids;
}

template <class Data>
std::vector<std::string> builtin_names(const Node& node, const char* topic) {
    std::vector<dds::sub::DataReader<Data>> readers;
    dds::sub::find<dds::sub::DataReader<Data>>(dds::sub::builtin_subscriber(node.participant),
                                               topic, std::back_inserter(readers));
    std::vector<std::string> names;
    for (const auto& sample : readers.at(0).read()) {
        if (sample.info().state().instance_state() != InstanceState::alive())
            continue;
        if constexpr (std::is_same_v<Data, dds::topic::TopicBuiltinTopicData>)
            names.push_back(sample.data().name());
        else
            names.push_back(sample.data().topic_name());
    }
    return names;
}

TEST_P(Discovery, AClosedReaderOfALivingProcessHoldsNoWriterBack) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto reader = node.reader();
        await_writers(reader);
        test.meet();
        reader.close();
        test.meet();
    });
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    peer.meet();
    await_readers(writer, 0);
    write_range(writer, 0, 5000);
    EXPECT_NO_THROW(writer.wait_for_acknowledgments(ms(30'000)));
    peer.meet();
    peer.finish();
}

TEST_P(Discovery, MatchesComeAndGoWithHandlesThatResolve) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        change(node.topic, TopicData({1}));
        auto writer = node.with(GroupData({2})).writer(UserData({3}), Deadline(Duration(0, 1)));
        await_readers(writer);
        const auto handle = writer.publication_matched_status().last_subscription_handle();
        EXPECT_THAT(dds::pub::matched_subscription_data(writer, handle).user_data().value(),
                    ElementsAre(4));
        write_range(writer, 0, 1);
        test.meet();
        change(node.topic, TopicData({5}));
        change(node.publisher, GroupData({6}));
        change(writer, UserData({7}));
        test.meet();
    });
    Node node;
    auto reader = node.reader(UserData({4}));
    EVENTUALLY(reader.read().length() == 1);
    const auto handle = reader.subscription_matched_status().last_publication_handle();
    const auto writer = [&] { return dds::sub::matched_publication_data(reader, handle); };
    const auto bytes = [&] {
        const auto data = writer();
        return std::vector<int>{data.topic_data().value().at(0), data.group_data().value().at(0),
                                data.user_data().value().at(0)};
    };
    EXPECT_EQ(reader.read().begin()->info().publication_handle(), handle);
    EXPECT_EQ(reader.liveliness_changed_status().last_publication_handle(), handle);
    EXPECT_EQ(writer().type_name(), "probe::Reading");
    EXPECT_EQ(writer().deadline().period(), Duration(0, 1));
    EXPECT_THAT(bytes(), ElementsAre(1, 2, 3));
    peer.meet();
    EVENTUALLY(bytes() == range(5, 8));
    peer.meet();
    peer.finish();
    await_writers(reader, 0);
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    const auto liveliness = reader.liveliness_changed_status();
    EXPECT_EQ(liveliness.alive_count() + liveliness.not_alive_count(), 0);
}

TEST_P(Discovery, BothSidesNameEveryIncompatiblePolicy) {
    const std::set<QosPolicyId> expected{
        policy_id<Durability>::value,  policy_id<Presentation>::value,
        policy_id<Deadline>::value,    policy_id<LatencyBudget>::value,
        policy_id<Ownership>::value,   policy_id<Liveliness>::value,
        policy_id<Reliability>::value, policy_id<DestinationOrder>::value};
    Party peer(GetParam(), [&](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::BestEffort(), LatencyBudget(ms(1)));
        EVENTUALLY(writer.offered_incompatible_qos_status().total_count() == 1);
        EXPECT_EQ(policies_in(writer.offered_incompatible_qos_status()), expected);
        test.meet();
    });
    Node node;
    auto reader = node.with(Presentation::GroupAccessScope(true, true))
                      .reader(Durability::Transient(), Deadline(ms(5)), Ownership::Exclusive(),
                              Liveliness::ManualByTopic(), DestinationOrder::SourceTimestamp());
    EVENTUALLY(reader.requested_incompatible_qos_status().total_count() == 1);
    EXPECT_EQ(policies_in(reader.requested_incompatible_qos_status()), expected);
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(Discovery, AnotherTypeMakesBothTopicsInconsistentOnce) {
    Party peer(GetParam(), [](const Line& test) {
        BasicNode<probe::Named> node;
        EVENTUALLY(node.topic.inconsistent_topic_status().total_count() == 1);
        test.meet();
        auto writer = node.writer();
        test.meet();
    });
    Node node;
    EVENTUALLY(node.topic.inconsistent_topic_status().total_count() == 1);
    peer.meet();
    auto reader = node.reader();
    const Node second;
    EVENTUALLY(
        builtin_names<dds::topic::PublicationBuiltinTopicData>(node, "DCPSPublication").size() ==
        1);
    settle();
    EXPECT_EQ(node.topic.inconsistent_topic_status().total_count(), 1);
    EXPECT_EQ(reader.requested_incompatible_qos_status().total_count(), 0);
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(Discovery, BuiltinTopicsShowTopicsWithoutEndpointsAndHideTheControlTopic) {
    Party peer(GetParam(), [](const Line& test) {
        const dds::domain::DomainParticipant participant(0);
        dds::topic::Topic<Reading> topic(participant, "lonely");
        test.meet();
        topic.close();
        test.meet();
    });
    const Node node;
    const auto topics = [&] {
        const auto all = builtin_names<dds::topic::TopicBuiltinTopicData>(node, "DCPSTopic");
        std::set<std::string> names;
        std::copy_if(all.begin(), all.end(), std::inserter(names, names.end()),
                     [](const std::string& name) { return name.rfind("DCPS", 0) != 0; });
        return names;
    };
    EVENTUALLY(topics() == std::set<std::string>{"lonely", "readings"});
    EXPECT_THAT(builtin_names<dds::topic::PublicationBuiltinTopicData>(node, "DCPSPublication"),
                IsEmpty());
    peer.meet();
    EVENTUALLY(topics() == std::set<std::string>{"readings"});
    peer.meet();
    peer.finish();
}

TEST_P(Discovery, NamesThatCycloneRefusesWork) {
    const std::string name = "température #1";
    Party peer(GetParam(), [&](const Line& test) {
        Node node;
        auto writer = node.on(name).writer(Durability::TransientLocal());
        write_range(writer, 0, 1);
        test.meet();
    });
    Node node;
    auto reader = node.on(name).reader(Durability::TransientLocal());
    EXPECT_THAT(take(reader, 1), ElementsAre(0));
    peer.meet();
    peer.finish();
}

TEST_P(Discovery, ParticipantsAndDomainsCanComeAndGo) {
    constexpr int rounds = 10;
    Party peer(GetParam(), [](const Line& test) {
        for (int round = 0; round < rounds; ++round) {
            Node node;
            auto writer = node.writer();
            await_readers(writer, 2);
            write_range(writer, round, round + 1);
            test.meet();
        }
    });
    Node first;
    Node second;
    auto reader = first.reader();
    auto twin = second.reader();
    for (int round = 0; round < rounds; ++round) {
        EXPECT_THAT(take(reader, 1), ElementsAre(round));
        EXPECT_THAT(take(twin, 1), ElementsAre(round));
        peer.meet();
    }
    peer.finish();
    await_writers(reader, 0);
    EXPECT_EQ(reader.subscription_matched_status().total_count(), rounds);
}

} // namespace
