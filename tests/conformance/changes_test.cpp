// Changes of QoS on live endpoints, which must not show as a new peer.
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(Changes);

TEST_P(Changes, AStreamRunsOnThroughChangesOnBothSides) {
    constexpr int count = 20'000;
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer(Deadline(ms(100'000)));
        await_readers(writer);
        for (int first = 0; first < count; first += 2000) {
            write_range(writer, first, first + 2000);
            change(writer, Deadline(ms(99'000 - first)));
        }
        test.meet();
        EXPECT_EQ(writer.publication_matched_status().total_count(), 1);
        EXPECT_EQ(writer.publication_matched_status().current_count(), 1);
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    std::vector<int> all;
    while (all.size() < count) {
        for (const int value : take(reader, std::min<size_t>(500, count - all.size())))
            all.push_back(value);
        change(reader, LatencyBudget(ms(static_cast<long>(all.size()))));
    }
    EXPECT_TRUE(all == range(0, count));
    peer.meet();
    const auto handle = reader.subscription_matched_status().last_publication_handle();
    EVENTUALLY(dds::sub::matched_publication_data(reader, handle).deadline().period() ==
               ms(81'000));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    EXPECT_EQ(reader.liveliness_changed_status().alive_count(), 1);
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(Changes, AReplacedReaderRetiresUnnoticed) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        for (int value = 0; value < 300; ++value) {
            write_range(writer, value, value + 1);
            std::this_thread::sleep_for(10ms);
        }
        EXPECT_EQ(writer.publication_matched_status().total_count(), 1);
        EXPECT_EQ(writer.publication_matched_status().current_count(), 1);
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.read().length() > 0);
    change(node.subscriber, Partition(dds::core::StringSeq{"", "more"}));
    EXPECT_EQ(take(reader, 300), range(0, 300));
    peer.meet();
    peer.finish();
}

TEST_P(Changes, AWritersHistoryMovesWithItAndReachesEachReaderOnce) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.with(Partition("a"))
                          .writer(Durability::TransientLocal(), History::KeepLast(2),
                                  WriterDataLifecycle(true));
        writer.write(Reading(2, 7, ""));
        write_range(writer, 0, 5);
        test.meet();
        test.meet();
        change(node.publisher, Partition("b"));
        change(writer, Deadline(ms(100'000)));
        test.meet();
        write_range(writer, 5, 6);
        test.meet();
    });
    peer.meet();
    Node node;
    auto left = node.with(Partition("a")).reader(Durability::TransientLocal());
    auto joined = node.with(Partition("b")).reader(Durability::TransientLocal());
    auto present = node.reader();
    auto stayed = node.with(Partition("?")).reader(Durability::TransientLocal());
    EVENTUALLY(left.read().length() == 3);
    EXPECT_THAT(take(stayed, 3), testing::UnorderedElementsAre(7, 3, 4));
    peer.meet();
    EXPECT_THAT(take(joined, 3), testing::UnorderedElementsAre(7, 3, 4));
    await_writers(left, 0);
    EXPECT_TRUE(has_instance(left, 1, InstanceState::not_alive_no_writers()));
    peer.meet();
    for (auto* reader : {&joined, &present, &stayed}) {
        EXPECT_THAT(take(*reader, 1), ElementsAre(5));
        EXPECT_EQ(reader->subscription_matched_status().total_count(), 1);
        EXPECT_EQ(reader->sample_lost_status().total_count(), 0);
    }
    peer.meet();
    peer.finish();
}

TEST_P(Changes, AReaderThatLeavesAndReturnsGetsTheHistoryAgain) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer(Durability::TransientLocal());
        write_range(writer, 0, 3);
        for (const int readers : {1, 0, 1}) {
            await_readers(writer, readers);
            test.meet();
        }
        EXPECT_EQ(writer.publication_matched_status().total_count(), 2);
    });
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    EXPECT_EQ(take(reader, 3), range(0, 3));
    peer.meet();
    change(node.subscriber, Partition("away"));
    await_writers(reader, 0);
    peer.meet();
    change(node.subscriber, Partition());
    EXPECT_EQ(take(reader, 3), range(0, 3));
    peer.meet();
    peer.finish();
}

TEST_P(Changes, ADeadlineBreaksAndMendsAMatch) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer(Deadline(ms(1000)));
        test.meet();
        change(writer, Deadline(ms(3000)));
        test.meet();
        change(writer, Deadline(ms(2000)));
        await_readers(writer);
        write_range(writer, 0, 1);
        test.meet();
    });
    Node node;
    auto reader = node.reader(Deadline(ms(2000)));
    await_writers(reader);
    peer.meet();
    await_writers(reader, 0);
    EVENTUALLY(reader.requested_incompatible_qos_status().last_policy_id() ==
               policy_id<Deadline>::value);
    peer.meet();
    EXPECT_THAT(take(reader, 1), ElementsAre(0));
    EXPECT_EQ(reader.requested_incompatible_qos_status().total_count(), 1);
    peer.meet();
    peer.finish();
}

} // namespace
