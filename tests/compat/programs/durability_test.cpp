// TRANSIENT and PERSISTENT data that passes through processes of the other release.
#include <csignal>
#include <filesystem>

#include "sides.hpp"

namespace {

using Durable = QuietTest;
/// The cases that hold only where the other release is the older one.
using Upgrade = QuietTest;

const DurabilityService last_ten(Duration::infinite(), HistoryKind::KEEP_LAST, 10);

struct Directory {
    Directory() {
        if (mkdtemp(path.data()) == nullptr)
            throw std::runtime_error("cannot make " + path);
    }
    Directory(const Directory&) = delete;
    Directory& operator=(const Directory&) = delete;
    ~Directory() { std::filesystem::remove_all(path); }

    std::string path = std::filesystem::temp_directory_path() / "vigil store XXXXXX";
};

struct Keeper : Program {
    explicit Keeper(Side side) : Keeper({vigil_command(side), "keep"}) {}
    Keeper(Side side, const Directory& directory)
        : Keeper({vigil_command(side), "keep", "--dir", directory.path}) {}

    void stop() {
        signal(SIGTERM);
        finish();
    }

private:
    explicit Keeper(const std::vector<std::string>& command) : Program(command) {
        await("Keeping the durable data of domain 0");
    }
};

/// Leaves the values 5 to 14 in instance 1, and 100 in instance 2, which is disposed.
Writer write_history(Node& node, const Durability& kind) {
    auto writer = node.writer(kind, last_ten);
    write_range(writer, 0, 15);
    writer.write(Reading(2, 100, ""));
    writer.dispose_instance(writer.lookup_instance(Reading(2, 0, "")));
    writer.wait_for_acknowledgments(long_enough());
    return writer;
}

/// Expects what `write_history` left, each sample once, with instance 1 in this state.
void expect_history(Reader& reader, const InstanceState& state) {
    EVENTUALLY(has_instance(reader, 2, InstanceState::not_alive_disposed()));
    reader.wait_for_historical_data(long_enough());
    EVENTUALLY(has_instance(reader, 1, state));
    const auto take_instance = [&](int id) {
        return values(reader.select().instance(reader.lookup_instance(Reading(id, 0, ""))).take());
    };
    EXPECT_EQ(take_instance(1), range(5, 15));
    EXPECT_THAT(take_instance(2), ElementsAre(100));
    settle();
    EXPECT_THAT(values(reader.take()), IsEmpty());
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
}

void expect_history_without_writers(const Durability& kind) {
    Node node;
    auto reader = node.reader(kind);
    expect_history(reader, InstanceState::not_alive_no_writers());
}

ROLE(living_transient_writer) {
    Node node;
    auto writer = write_history(node, Durability::Transient());
    test.meet();
    test.meet();
    await_readers(writer);
    write_range(writer, 15, 16);
    test.meet();
}

TEST_F(Durable, ALivingWriterHandsOverItsHistoryAndWritesOn) {
    Actor peer(living_transient_writer);
    peer.meet();
    Node node;
    auto reader = node.reader(Durability::Transient());
    expect_history(reader, InstanceState::alive());
    peer.meet();
    EXPECT_THAT(take(reader, 1), ElementsAre(15));
    peer.meet();
    peer.finish();
}

ROLE(closed_transient_writer) {
    Node node;
    write_history(node, Durability::Transient()).close();
    test.meet();
    test.meet();
}

TEST_F(Durable, AProcessServesTheHistoryOfItsClosedWriter) {
    Actor peer(closed_transient_writer);
    peer.meet();
    expect_history_without_writers(Durability::Transient());
    peer.meet();
    peer.finish();
}

ROLE(leaving_transient_writer) {
    Node node;
    write_history(node, Durability::Transient());
}

TEST_F(Durable, TheOtherKeeperTakesHistoryAndServesIt) {
    Keeper keeper(Side::other);
    Actor(leaving_transient_writer, Side::own).finish();
    expect_history_without_writers(Durability::Transient());
    keeper.stop();
}

ROLE(leaving_persistent_writer) {
    Node node;
    write_history(node, Durability::Persistent());
}

TEST_F(Durable, WhatTheOtherKeeperAcknowledgedSurvivesItsDeath) {
    const Directory directory;
    {
        const Keeper killed(Side::other, directory);
        Actor(leaving_persistent_writer, Side::own).finish();
    }
    Keeper keeper(Side::other, directory);
    expect_history_without_writers(Durability::Persistent());
    keeper.stop();
}

TEST_F(Durable, TheOtherKeeperExcludesThisOneFromItsDirectory) {
    const Directory directory;
    Keeper keeper(Side::other, directory);
    Actor(leaving_persistent_writer).finish();
    const auto second =
        shell("timeout 60 '" + vigil_command(Side::own) + "' keep --dir '" + directory.path + "'");
    EXPECT_EQ(second.status, 1);
    EXPECT_THAT(second.output, HasSubstr("in use by another keeper"));
    expect_history_without_writers(Durability::Persistent());
    keeper.stop();
}

TEST_F(Upgrade, AStoreOpensWhole) {
    const Directory directory;
    Keeper older(Side::other, directory);
    Actor(leaving_persistent_writer).finish();
    older.stop();
    Keeper newer(Side::own, directory);
    expect_history_without_writers(Durability::Persistent());
    newer.stop();
}

TEST_F(Upgrade, TheStoreOfAKilledKeeperOpensWhole) {
    const Directory directory;
    {
        const Keeper killed(Side::other, directory);
        Actor(leaving_persistent_writer).finish();
    }
    Keeper newer(Side::own, directory);
    expect_history_without_writers(Durability::Persistent());
    newer.stop();
}

ROLE(unkept_persistent_writer) {
    Node node;
    auto writer = node.writer(Durability::Persistent());
    write_range(writer, 0, 1);
    test.meet();
}

// Shows that the silence of the other cases is not deafness.
TEST(Warnings, ThoseOfTheOtherReleaseReachTheCasesLog) {
    const Log log;
    Actor peer(unkept_persistent_writer);
    EVENTUALLY(!log.lines_with("vigil keep --dir").empty());
    peer.meet();
    peer.finish();
    EXPECT_THAT(log.lines_with(""), testing::SizeIs(1));
}

} // namespace
