// What a process writes as soon as it has started.
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(TimelyFirstWrites);

TEST_P(TimelyFirstWrites, TheyReachTheReadersThatWereThereThoughTheWriterClosesAtOnce) {
    Party party(GetParam(), [](const Line& test) {
        test.meet();
        Node node;
        auto writer = node.writer(History::KeepLast(1));
        write_range(writer, 0, 100);
    });
    Node node;
    auto first = node.reader();
    auto second = node.reader();
    party.meet();
    EXPECT_EQ(take(first, 100), range(0, 100));
    EXPECT_EQ(take(second, 100), range(0, 100));
    party.finish();
}

TEST_P(TimelyFirstWrites, ADurableWritersAreMoreThanItsHistoryToTheReadersThatWereThere) {
    Party party(GetParam(), [](const Line& test) {
        test.meet();
        Node node;
        auto writer = node.writer(Durability::TransientLocal(), History::KeepLast(100));
        write_range(writer, 0, 10);
        writer.unregister_instance(writer.lookup_instance(Reading(1, 0, "")));
        test.meet();
    });
    Node node;
    auto durable = node.reader(Durability::TransientLocal());
    auto present = node.reader();
    party.meet();
    EXPECT_EQ(take(durable, 10), range(0, 10));
    EXPECT_EQ(take(present, 10), range(0, 10));
    party.meet();
    party.finish();
}

TEST_P(TimelyFirstWrites, TheyDoNotReachAVolatileReaderThatCameAfterThem) {
    Party party(GetParam(), [](const Line& test) {
        test.meet();
        Node node;
        auto writer = node.writer();
        write_range(writer, 0, 3);
        test.meet();
        await_readers(writer, 2);
        write_range(writer, 3, 5);
        test.meet();
    });
    Node node;
    auto early = node.reader();
    party.meet();
    party.meet();
    auto late = node.reader();
    EXPECT_EQ(take(early, 5), range(0, 5));
    EXPECT_EQ(take(late, 2), range(3, 5));
    EXPECT_EQ(late.sample_lost_status().total_count(), 0);
    party.meet();
    party.finish();
}

} // namespace
