// What the freezing, the end and the forking of a process do.
#include <csignal>
#include <filesystem>
#include <fstream>

#include "node.hpp"

namespace {

constexpr auto lease = 1000ms;

TEST(Liveliness, AFrozenProcessIsLostAndComesBackWithoutWriting) {
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer(Liveliness(LivelinessKind::AUTOMATIC, ms(lease.count())));
        await_readers(writer);
        write_range(writer, 0, 1);
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.read().length() == 1);
    std::this_thread::sleep_for(2 * lease);
    EXPECT_TRUE(has_instance(reader, 1, InstanceState::alive()));
    for (int round = 0; round < 2; ++round) {
        peer.freeze();
        await_liveliness(reader, 0, 1);
        // The participant's own lease is ten times as long, and would have ended the match.
        EXPECT_EQ(reader.subscription_matched_status().current_count(), 1);
        EXPECT_TRUE(has_instance(reader, 1, InstanceState::not_alive_no_writers()));
        peer.signal(SIGCONT);
        await_liveliness(reader, 1, 0);
    }
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    peer.meet();
    peer.finish();
}

TEST(Liveliness, AKilledProcessDisposesNothingAndHoldsNobodyBack) {
    Peer peer([](const Line& test) {
        setenv("CYCLONEDDS_URI", "<Discovery><LeaseDuration>3s</></>", 1);
        Node node;
        auto writer = node.writer(WriterDataLifecycle(true));
        await_readers(writer);
        write_range(writer, 0, 1);
        auto full = node.with(Partition("back")).reader(ResourceLimits(1, 1, 1));
        test.hear();
    });
    Node node;
    auto reader = node.reader();
    auto writer = node.with(Partition("back")).writer();
    await_readers(writer);
    write_range(writer, 0, 2);
    EVENTUALLY(reader.read().length() == 1);
    settle();
    peer.signal(SIGKILL);
    write_range(writer, 2, 3);
    await_writers(reader, 0);
    await_readers(writer, 0);
    await_liveliness(reader, 0, 0);
    EXPECT_TRUE(has_instance(reader, 1, InstanceState::not_alive_no_writers()));
}

TEST(Process, NoThreadOfTheTransportTakesSignals) {
    Node node;
    auto writer = node.writer(LatencyBudget(ms(1)));
    int threads = 0;
    for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
        if (task.path().filename() == std::to_string(getpid()))
            continue;
        std::ifstream status(task.path() / "status");
        uint64_t blocked = 0;
        for (std::string word; status >> word;)
            if (word == "SigBlk:")
                status >> std::hex >> blocked;
        for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGALRM, SIGUSR1, SIGCHLD, SIGXCPU})
            EXPECT_NE(blocked >> (number - 1) & 1, 0U) << task.path() << " takes " << number;
        ++threads;
    }
    EXPECT_GE(threads, 4);
}

TEST(Process, ExitInTheMidstOfTrafficIsClean) {
    Peer peer([](const Line&) {
        Node node;
        auto reader = node.reader();
        auto writer = node.writer();
        await_readers(writer, 2);
        take(reader, 1000);
        write_range(writer, 0, 1000);
        std::exit(0); // NOLINT(concurrency-mt-unsafe): with everything open, on purpose
    });
    Node node;
    auto writer = node.writer(History::KeepLast(100));
    auto reader = node.reader(History::KeepLast(1));
    await_readers(writer, 2);
    write_range(writer, 0, 1);
    for (int first = 0; first < 50'000; first += 50) {
        write_range(writer, first, first + 50);
        std::this_thread::sleep_for(100us);
    }
    peer.finish();
}

TEST(Process, AForkedChildIsToldWhyItHasNoNetwork) {
    const Node node;
    Peer child([](const Line&) {
        EXPECT_THAT(
            [] { const Node own; },
            testing::ThrowsMessage<dds::core::PreconditionNotMetError>(HasSubstr("forked")));
    });
    child.finish();
}

} // namespace
