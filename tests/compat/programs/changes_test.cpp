// QoS changes on both sides of a live match, which must not show as a new peer.
#include "sides.hpp"

namespace {

using Changes = QuietTest;

constexpr int stretch = 500;
constexpr int stretches = 6;

Partition default_and(const std::string& name) { return Partition(dds::core::StringSeq{"", name}); }

ROLE(changing_writer) {
    Node node;
    auto writer = node.writer(Deadline(ms(100'000)));
    await_readers(writer);
    const auto handle = writer.publication_matched_status().last_subscription_handle();
    for (int round = 0; round < stretches; ++round) {
        if (round % 2 == 1)
            change(writer, Deadline(ms(100'000 - round)));
        else if (round > 0)
            change(node.publisher, default_and("writer" + std::to_string(round)));
        write_range(writer, round * stretch, (round + 1) * stretch);
    }
    const auto reader = [&] { return dds::pub::matched_subscription_data(writer, handle); };
    EVENTUALLY(reader().deadline() == Deadline(ms(200'005)));
    EXPECT_EQ(reader().partition(), default_and("reader4"));
    EXPECT_EQ(writer.publication_matched_status().total_count(), 1);
    EXPECT_EQ(writer.publication_matched_status().current_count(), 1);
    test.meet();
}

TEST_F(Changes, AStreamRunsOnThroughChangesOfDeadlineAndPartition) {
    Actor peer(changing_writer);
    Node node;
    auto reader = node.reader();
    std::vector<int> all;
    for (int round = 0; round < stretches; ++round) {
        while (static_cast<int>(all.size()) <= round * stretch)
            for (const int value : take(reader, 1))
                all.push_back(value);
        if (round % 2 == 1)
            change(reader, Deadline(ms(200'000 + round)));
        else
            change(node.subscriber, default_and("reader" + std::to_string(round)));
    }
    for (const int value : take(reader, std::max(0, stretches * stretch - int(all.size()))))
        all.push_back(value);
    EXPECT_TRUE(all == range(0, stretches * stretch));
    const auto handle = reader.subscription_matched_status().last_publication_handle();
    const auto writer = [&] { return dds::sub::matched_publication_data(reader, handle); };
    EVENTUALLY(writer().deadline() == Deadline(ms(99'995)));
    EXPECT_EQ(writer().partition(), default_and("writer4"));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    EXPECT_EQ(reader.liveliness_changed_status().alive_count(), 1);
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

ROLE(moving_writer) {
    Node node;
    auto writer =
        node.with(Partition("a")).writer(Durability::TransientLocal(), WriterDataLifecycle(true));
    write_range(writer, 0, 3);
    test.meet();
    change(node.publisher, Partition("b"));
    test.meet();
    write_range(writer, 3, 4);
    test.meet();
}

TEST_F(Changes, AWritersHistoryMovesWithItAndReachesEachReaderOnce) {
    Actor peer(moving_writer);
    Node node;
    auto left = node.with(Partition("a")).reader(Durability::TransientLocal());
    auto joined = node.with(Partition("b")).reader(Durability::TransientLocal());
    auto stayed = node.with(Partition("?")).reader(Durability::TransientLocal());
    EVENTUALLY(left.read().length() == 3);
    EXPECT_EQ(take(stayed, 3), range(0, 3));
    peer.meet();
    EXPECT_EQ(take(joined, 3), range(0, 3));
    await_writers(left, 0);
    EXPECT_TRUE(has_instance(left, 1, InstanceState::not_alive_no_writers()));
    peer.meet();
    for (auto* reader : {&joined, &stayed}) {
        EXPECT_THAT(take(*reader, 1), ElementsAre(3));
        EXPECT_EQ(reader->subscription_matched_status().total_count(), 1);
        EXPECT_EQ(reader->sample_lost_status().total_count(), 0);
    }
    peer.meet();
    peer.finish();
}

ROLE(slowing_writer) {
    Node node;
    auto writer = node.writer(Deadline(ms(1000)));
    test.meet();
    change(writer, Deadline(ms(3000)));
    test.meet();
    change(writer, Deadline(ms(2000)));
    await_readers(writer);
    write_range(writer, 0, 1);
    test.meet();
}

TEST_F(Changes, ADeadlineBreaksAndMendsAMatch) {
    Actor peer(slowing_writer);
    Node node;
    auto reader = node.reader(Deadline(ms(2000)));
    await_writers(reader);
    peer.meet();
    await_writers(reader, 0);
    EXPECT_EQ(reader.requested_incompatible_qos_status().last_policy_id(),
              policy_id<Deadline>::value);
    peer.meet();
    EXPECT_THAT(take(reader, 1), ElementsAre(0));
    EXPECT_EQ(reader.requested_incompatible_qos_status().total_count(), 1);
    peer.meet();
    peer.finish();
}

} // namespace
