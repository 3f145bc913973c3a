// Leases between two Vigil processes, and the end of a process.
#include <csignal>
#include <ctime>
#include <filesystem>
#include <fstream>

#include "node.hpp"

namespace {

constexpr auto lease = 1000ms;

class Manual : public testing::TestWithParam<LivelinessKind::Type> {};

TEST_P(Manual, AWriterIsLostNoSoonerThanItsLeaseAndAnAssertionRevivesIt) {
    const auto kind = GetParam();
    Peer peer([&](const Line& test) {
        Node node;
        auto writer = node.writer(Liveliness(kind, ms(lease.count())));
        await_readers(writer);
        for (std::string order; (order = test.hear()) != "end";) {
            Clock::time_point last;
            for (int i = 0; i < std::stoi(order); ++i) {
                std::this_thread::sleep_for(10ms);
                last = Clock::now();
                if (kind == LivelinessKind::MANUAL_BY_TOPIC)
                    writer.assert_liveliness();
                else
                    node.participant.assert_liveliness();
            }
            test.say(std::to_string(last.time_since_epoch().count()));
        }
    });
    Node node;
    auto reader = node.reader();
    await_liveliness(reader, 0, 1);
    for (const char* assertions : {"1", "130"}) {
        peer.say(assertions);
        await_liveliness(reader, 1, 0);
        await_liveliness(reader, 0, 1);
        const auto lost = Clock::now();
        EXPECT_GE(lost - Clock::time_point(Clock::duration(std::stoll(peer.hear()))), lease);
    }
    EXPECT_EQ(reader.read().length(), 0U);
    peer.say("end");
    peer.finish();
    await_liveliness(reader, 0, 0);
}

INSTANTIATE_TEST_SUITE_P(Kinds, Manual,
                         testing::Values(LivelinessKind::MANUAL_BY_PARTICIPANT,
                                         LivelinessKind::MANUAL_BY_TOPIC));

TEST(Liveliness, AnotherWritersSampleRevivesTheParticipantsWriters) {
    Peer peer([](const Line& test) {
        Node node;
        auto quiet = node.writer(Liveliness::ManualByParticipant(ms(lease.count())));
        auto by_topic = node.writer(Liveliness::ManualByTopic(ms(lease.count())));
        auto unheard = node.with(Partition("elsewhere")).writer();
        test.meet();
        write_range(unheard, 0, 1);
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    await_liveliness(reader, 0, 2);
    peer.meet();
    await_liveliness(reader, 1, 1);
    peer.meet();
    peer.finish();
}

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

TEST(Liveliness, ZeroDurationsKeepNoCoreBusy) {
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer(Liveliness(LivelinessKind::AUTOMATIC, Duration::zero()));
        await_readers(writer);
        const auto before = std::clock();
        std::this_thread::sleep_for(1s);
        EXPECT_LT(std::clock() - before, CLOCKS_PER_SEC / 4);
        test.meet();
    });
    Node node;
    auto reader = node.reader(Liveliness(LivelinessKind::AUTOMATIC, Duration::zero()));
    peer.meet();
    peer.finish();
}

TEST(Process, NoThreadOfTheLinkTakesSignals) {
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
