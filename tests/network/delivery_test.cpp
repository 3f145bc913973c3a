// Samples from a process that exits or is frozen.
#include <csignal>

#include "node.hpp"

namespace {

TEST(Delivery, ExitSendsTheEndOfABestEffortBurst) {
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::BestEffort());
        await_readers(writer);
        test.meet();
        write_range(writer, 0, 100);
        std::exit(0); // NOLINT(concurrency-mt-unsafe): with the writer open, on purpose
    });
    Node node;
    auto reader = node.reader(Reliability::BestEffort());
    await_writers(reader);
    peer.meet();
    EXPECT_EQ(take(reader, 100), range(0, 100));
    peer.finish();
}

TEST(Delivery, AFrozenPeerNeitherAcknowledgesNorSendsHistory) {
    Peer peer([](const Line& test) {
        Node node;
        auto reader = node.reader();
        auto writer = node.with(Partition("history")).writer(Durability::TransientLocal());
        write_range(writer, 0, 3);
        test.meet();
        test.meet();
    });
    Node node;
    auto writer = node.writer();
    auto early = node.with(Partition("history")).reader();
    peer.meet();
    await_readers(writer);
    await_writers(early);
    peer.freeze();
    write_range(writer, 0, 1);
    auto late = node.reader(Durability::TransientLocal());
    EXPECT_THROW(writer.wait_for_acknowledgments(ms(200)), dds::core::TimeoutError);
    EXPECT_THROW(late.wait_for_historical_data(ms(200)), dds::core::TimeoutError);
    peer.signal(SIGCONT);
    writer.wait_for_acknowledgments(long_enough());
    late.wait_for_historical_data(long_enough());
    EXPECT_EQ(values(late.take()), range(0, 3));
    peer.meet();
    peer.finish();
}

} // namespace
