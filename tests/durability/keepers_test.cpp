// TRANSIENT and PERSISTENT data between processes. The test's own process only directs them.
#include <csignal>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <unistd.h>

#include "directory.hpp"
#include "hosts.hpp"
#include "node.hpp"

namespace {

namespace fs = std::filesystem;
using testing::SizeIs;

const DurabilityService keep_all(Duration::zero(), HistoryKind::KEEP_ALL, 1);

struct Directory : TemporaryDirectory {
    fs::path store() const { return path / "store.redb"; }
    std::string keep_command() const { return "'" VIGIL "' keep --dir '" + path.string() + "'"; }
};

struct Keeper : Program {
    explicit Keeper(const std::string& command = "'" VIGIL "' keep", const std::string& limits = "")
        : Program({"/bin/sh", "-c", limits + "exec " + command + " 2>&1"}) {
        await("Keeping the durable data of domain 0");
    }

    void stop() {
        signal(SIGTERM);
        finish();
    }
};

/// An application that has the topic, and neither writes nor reads it.
struct Bystander : Peer {
    Bystander()
        : Peer([](const Line& test) {
              const Node node;
              test.meet();
              test.meet();
          }) {
        meet();
    }
};

void in_a_process(const std::function<void()>& script) {
    Peer([&](const Line&) { script(); }).finish();
}

void write_and_leave(const Durability& kind, int first, int end,
                     const DurabilityService& service = keep_all) {
    in_a_process([&] {
        Node node;
        auto writer = node.writer(kind, service);
        write_range(writer, first, end);
        writer.wait_for_acknowledgments(long_enough());
    });
}

/// What a new process has once `wait_for_historical_data` returns.
std::vector<int> history(const Durability& kind) {
    Peer peer([&](const Line& test) {
        Node node;
        auto reader = node.reader(kind);
        reader.wait_for_historical_data(long_enough());
        std::string line;
        for (const int value : values(reader.take()))
            line += std::to_string(value) + ' ';
        settle();
        EXPECT_THAT(values(reader.take()), IsEmpty());
        EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
        test.say(line);
    });
    std::istringstream line(peer.hear());
    peer.finish();
    return {std::istream_iterator<int>(line), {}};
}

std::string contents(const fs::path& file) {
    std::ifstream in(file, std::ios::binary);
    return {std::istreambuf_iterator<char>(in), {}};
}

TEST(Transient, LastsAsLongAsTheKeeper) {
    Keeper keeper;
    write_and_leave(Durability::Transient(), 0, 10);
    EXPECT_EQ(history(Durability::Transient()), range(0, 10));
    EXPECT_EQ(history(Durability::TransientLocal()), range(0, 10));
    EXPECT_THAT(history(Durability::Volatile()), IsEmpty());
    keeper.stop();
    EXPECT_THAT(history(Durability::Transient()), IsEmpty());
}

TEST(Transient, PassesFromOneUserOfTheTopicToTheNextAndArrivesOnce) {
    Bystander first;
    in_a_process([] {
        Node node;
        await_participants(node, 2);
        auto writer = node.writer(Durability::Transient(), keep_all);
        write_range(writer, 0, 10);
    });
    Peer second([](const Line& test) {
        Node node;
        auto reader = node.reader(Durability::Transient());
        EXPECT_EQ(take(reader, 10), range(0, 10));
        test.meet();
        test.meet();
    });
    second.meet();
    EXPECT_EQ(history(Durability::Transient()), range(0, 10));
    first.meet();
    first.finish();
    EXPECT_EQ(history(Durability::Transient()), range(0, 10));
    second.meet();
    second.finish();
}

TEST(Transient, TheHistoriesOfSuccessiveWritersJoinWithinDurabilityService) {
    const Keeper one, other;
    const DurabilityService last_five(Duration::zero(), HistoryKind::KEEP_LAST, 5);
    write_and_leave(Durability::Transient(), 0, 10, last_five);
    write_and_leave(Durability::Transient(), 10, 12, last_five);
    EXPECT_EQ(history(Durability::Transient()), range(7, 12));
}

TEST(Transient, OutlivesAWriterThatIsKilled) {
    const Keeper keeper;
    Peer writing([](const Line& test) {
        Node node;
        auto writer = node.writer(Durability::Transient(), keep_all);
        write_range(writer, 0, 10);
        writer.wait_for_acknowledgments(long_enough());
        test.meet();
        test.meet();
    });
    writing.meet();
    writing.signal(SIGKILL);
    // The dead writer is known until its participant's lease ends.
    in_a_process([] {
        Node node;
        auto reader = node.reader(Durability::Transient());
        EXPECT_EQ(take(reader, 10), range(0, 10));
    });
}

TEST(Transient, AReaderThatJoinsAStreamGetsEachSampleOnce) {
    const Keeper keeper;
    write_and_leave(Durability::Transient(), 0, 100);
    Peer writing([](const Line& test) {
        Node node;
        auto writer = node.writer(Durability::Transient(), keep_all);
        int next = 100;
        const auto write_on = [&] {
            writer.write(Reading(1, next++, ""));
            return writer.publication_matched_status().current_count();
        };
        write_on();
        test.meet();
        EVENTUALLY(write_on() == 1);
        write_range(writer, next, next + 100);
        test.say(std::to_string(next + 100));
        test.meet();
    });
    writing.meet();
    Node node;
    auto reader = node.reader(Durability::Transient());
    const int end = std::stoi(writing.hear());
    EXPECT_EQ(take(reader, end), range(0, end));
    writing.meet();
    writing.finish();
    settle();
    EXPECT_THAT(values(reader.take()), IsEmpty());
}

TEST(Transient, AReaderThatMatchesWhileTheWriterIsCreatedGetsItsHandover) {
    Peer writing([](const Line& test) {
        test.meet();
        Node node;
        auto writer = node.writer(Durability::Transient(), keep_all);
        write_range(writer, 0, 3);
        test.meet();
    });
    const Log log;
    Node node;
    auto reader = node.reader(Durability::Transient());
    reader.wait_for_historical_data(long_enough());
    writing.meet();
    EXPECT_EQ(take(reader, 3), range(0, 3));
    reader.wait_for_historical_data(long_enough());
    EXPECT_THAT(log.lines_with("has not handed over"), IsEmpty());
    writing.meet();
    writing.finish();
}

TEST(Transient, IsWholeAfterTheWaitOnASlowLink) {
    constexpr int count = 2000;
    const Host far(1), near(2);
    far.limit_rate(10);
    near.limit_rate(10);
    const Peer keeping([&](const Line& test) {
        far.enter();
        Node node;
        auto writer = node.writer(Durability::Transient());
        write_instances(writer, count, std::string(1000, 'x'));
        writer.close();
        test.meet();
        test.meet();
    });
    keeping.meet();
    in_a_process([&] {
        near.enter();
        Node node;
        await_participants(node, 2);
        auto reader = node.reader(Durability::Transient());
        reader.wait_for_historical_data(long_enough());
        const auto all = sorted(values(reader.take()));
        EXPECT_TRUE(all == range(0, count)) << all.size() << " have arrived";
    });
}

TEST(Transient, TheWaitTimesOutWhileTheOnlyKeeperIsFrozen) {
    // With a lease that outlasts the wait, the keeper stays known.
    const Keeper keeper("env CYCLONEDDS_URI='<Discovery><LeaseDuration>60s</></>' '" VIGIL
                        "' keep");
    write_and_leave(Durability::Transient(), 0, 1);
    in_a_process([] {
        Node node;
        auto writer = node.on("archive").writer(Durability::Transient(), keep_all);
        write_range(writer, 0, 10);
        writer.wait_for_acknowledgments(long_enough());
    });
    Peer reading([](const Line& test) {
        Node node;
        // One topic shows that the keeper is known. The other is first used once it is frozen.
        auto first = node.reader(Durability::Transient());
        EXPECT_THAT(take(first, 1), ElementsAre(0));
        test.meet();
        test.meet();
        auto reader = node.on("archive").reader(Durability::Transient());
        EXPECT_THROW(reader.wait_for_historical_data(ms(7000)), dds::core::TimeoutError);
        test.meet();
        reader.wait_for_historical_data(long_enough());
        EXPECT_EQ(values(reader.take()), range(0, 10));
    });
    reading.meet();
    keeper.freeze();
    reading.meet();
    reading.meet();
    keeper.signal(SIGCONT);
    reading.finish();
}

TEST(Persistent, SurvivesARestartOfEverythingWhereTransientDoesNot) {
    const Directory directory;
    Keeper keeper(directory.keep_command());
    write_and_leave(Durability::Persistent(), 0, 10);
    write_and_leave(Durability::Transient(), 10, 20);
    keeper.stop();
    const Keeper again(directory.keep_command());
    EXPECT_EQ(history(Durability::Transient()), range(0, 10));
}

TEST(Persistent, AnApplicationCanKeepItsOwnDirectory) {
    const Directory directory;
    // NOLINTNEXTLINE(concurrency-mt-unsafe): this process has one thread
    setenv("VIGIL_DURABLE_DIR", directory.path.c_str(), 1);
    in_a_process([] {
        const Log log;
        Node node;
        auto writer = node.writer(Durability::Persistent(), keep_all);
        write_range(writer, 0, 10);
        writer.wait_for_acknowledgments(long_enough());
        EXPECT_THAT(log.lines_with("only kept in memory"), IsEmpty());
    });
    EXPECT_EQ(history(Durability::Persistent()), range(0, 10));
}

TEST(Persistent, WithoutADirectoryOneWarningSaysSo) {
    const Log log;
    {
        Node node;
        auto one = node.writer(Durability::Persistent());
        auto other = node.writer(Durability::Persistent());
        write_range(one, 0, 1);
        write_range(other, 1, 2);
        EVENTUALLY(!log.lines_with("vigil keep --dir").empty());
    }
    EXPECT_THAT(log.lines_with("vigil keep --dir"), SizeIs(1));
}

TEST(Persistent, KillingTheKeeperLosesNothingThatWasAcknowledged) {
    const Directory directory;
    int acknowledged = 0;
    for (int round = 0; round < 4; ++round) {
        std::optional<Keeper> keeper(directory.keep_command());
        const auto kept = history(Durability::Persistent());
        const int first = static_cast<int>(kept.size());
        ASSERT_EQ(kept, range(0, first));
        ASSERT_GE(first, acknowledged);
        const Peer writing([&](const Line& test) {
            Node node;
            auto writer = node.writer(Durability::Persistent(), keep_all);
            for (int end = first + 5; end < first + 10'000; end += 5) {
                write_range(writer, end - 5, end);
                writer.wait_for_acknowledgments(long_enough());
                test.say(std::to_string(end));
            }
        });
        // The writer goes on meanwhile, so the keeper dies at any point of its work.
        for (int report = 0; report <= 7 * round; ++report)
            acknowledged = std::stoi(writing.hear());
        keeper.reset();
    }
    const Keeper keeper(directory.keep_command());
    EXPECT_GE(history(Durability::Persistent()).size(), acknowledged);
}

TEST(Persistent, TheStoreOpensAfterItsProcessDiedLeavingAForkedChild) {
    const Directory directory;
    setenv("VIGIL_DURABLE_DIR", directory.path.c_str(), 1);
    Peer family([](const Line& test) {
        Node node;
        auto writer = node.writer(Durability::Persistent(), keep_all);
        write_range(writer, 0, 3);
        writer.wait_for_acknowledgments(long_enough());
        if (fork() != 0)
            std::this_thread::sleep_for(patience);
        test.meet();
        test.meet();
        _exit(0);
    });
    // It is the child that answers, before its parent's death and after it.
    family.meet();
    family.crash();
    EXPECT_EQ(history(Durability::Persistent()), range(0, 3));
    family.meet();
}

TEST(Persistent, ASecondKeeperOfTheDirectoryIsRefused) {
    const Directory directory;
    const Keeper keeper(directory.keep_command());
    write_and_leave(Durability::Persistent(), 0, 3);
    const auto second = shell(directory.keep_command());
    EXPECT_EQ(second.status, 1);
    EXPECT_THAT(second.output, HasSubstr("in use by another keeper"));
    EXPECT_EQ(history(Durability::Persistent()), range(0, 3));
}

TEST(Persistent, ADamagedStoreIsRefusedAndLeftAsItIs) {
    const Directory directory;
    Keeper keeper(directory.keep_command());
    write_and_leave(Durability::Persistent(), 0, 3);
    keeper.stop();
    fs::resize_file(directory.store(), 5000);
    const auto before = contents(directory.store());
    const auto outcome = shell(directory.keep_command());
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.output, testing::MatchesRegex("vigil: [^\n]* is damaged [^\n]*\n"));
    EXPECT_TRUE(contents(directory.store()) == before);
}

TEST(Persistent, AFullDiskIsReportedToTheWriterAndKeepsWhatItHeld) {
    const Directory directory;
    // 8 MiB, in blocks of 512 bytes.
    std::optional<Keeper> keeper(std::in_place, directory.keep_command(), "ulimit -f 16384; ");
    write_and_leave(Durability::Persistent(), 0, 3);
    in_a_process([] {
        Node node;
        auto writer = node.writer(Durability::Persistent(), keep_all);
        writer.write(Reading(1, 3, std::string(size_t{9} << 20, 'x')));
        EXPECT_THAT(
            [&] { writer.wait_for_acknowledgments(long_enough()); },
            testing::Throws<dds::core::OutOfResourcesError>(testing::Property(
                &dds::core::OutOfResourcesError::what, HasSubstr("cannot write the store"))));
    });
    keeper->await("cannot write the store");
    keeper.emplace(directory.keep_command());
    EXPECT_EQ(history(Durability::Persistent()), range(0, 3));
}

} // namespace
