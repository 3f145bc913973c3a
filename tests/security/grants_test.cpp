// A grant holds for every way that a sample can take.
#include <csignal>

#include "secured.hpp"

namespace {

SECURED_SUITE(Grants);

TEST_P(Grants, AnEntityBeyondTheGrantIsNotMade) {
    const fs::path own = authority.add(
        "own", "--publish readings --subscribe 'state/*' --partition a --partition 'b*'");
    take_identity(own);
    Node node;
    EXPECT_THAT(refusal([&] { node.writer(); }),
                HasSubstr((own / "permissions.p7s").string() +
                          " has no grant to publish topic \"readings\""));
    node.with(Partition(dds::core::StringSeq{"a", "b1"}));
    auto writer = node.writer();
    EXPECT_THAT(refusal([&] { node.reader(); }),
                HasSubstr("no grant to subscribe to topic \"readings\""));
    EXPECT_THAT(refusal([&] { change(node.publisher, Partition("*")); }),
                HasSubstr("in the partitions [\"*\"]"));
    EXPECT_THAT(node.publisher.qos().policy<Partition>().name(), ElementsAre("a", "b1"));
    EXPECT_EQ(refusal([&] { change(node.publisher, Partition("b2")); }), "allowed");
    EXPECT_THAT(refusal([&] { node.on("other"); }),
                HasSubstr("no grant to publish or subscribe to"));
    EXPECT_EQ(refusal([&] { node.on("state/arm").reader(); }), "allowed");
    await_participants(node, 1);
}

TEST_P(Grants, APeerThatSkipsItsOwnCheckGetsNoSampleAndHoldsNoWriterBack) {
    const fs::path folder = authority.add("spy", "--subscribe other");
    govern(authority, "spy", {{"read_access_control>true", "read_access_control>false"}});
    Peer spy([&](const Line& test) {
        take_identity(folder);
        Node node;
        auto reader = node.reader(ResourceLimits(1, 1, 1));
        test.meet();
        EXPECT_THAT(values(reader.take()), IsEmpty());
        EXPECT_THAT(mappings_of("vigil-samples"), IsEmpty());
    });
    Peer twin([&](const Line&) {
        take_identity(authority.add("twin", "--subscribe readings"));
        Node node;
        auto reader = node.reader();
        EXPECT_EQ(take(reader, 100), range(0, 100));
        EXPECT_EQ(link_count(), GetParam() ? 1U : 0U);
    });
    take_identity(authority.add("own", "--publish readings"));
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    EVENTUALLY(has(explanation(writer), "no grant to subscribe"));
    for (int value = 0; value < 100; ++value)
        writer.write(sample_of(value, 30'000));
    writer.wait_for_acknowledgments(long_enough());
    twin.finish();
    spy.meet();
    spy.finish();
}

TEST_P(Grants, IdentitiesInOneProcessAreKeptApart) {
    const Authority other;
    Node publishing = node_with(properties_of(authority.add("publishing", "--publish readings")));
    Node subscribing =
        node_with(properties_of(authority.add("subscribing", "--subscribe readings")));
    Node foreign = node_with(properties_of(other.add("foreign"))), unsecured;
    auto writer = publishing.writer(Durability::Transient());
    write_range(writer, 0, 1);
    EXPECT_THAT(refusal([&] { publishing.reader(); }), HasSubstr("no grant"));
    EXPECT_THAT(refusal([&] { subscribing.writer(); }), HasSubstr("no grant"));
    auto allowed = subscribing.reader(Durability::Transient());
    EXPECT_THAT(take(allowed, 1), ElementsAre(0));
    for (Node* node : {&foreign, &unsecured}) {
        auto reader = node->reader(Durability::Transient());
        reader.wait_for_historical_data(long_enough());
        EXPECT_THAT(values(reader.take()), IsEmpty());
        EXPECT_THAT(explanation(reader), HasSubstr("security"));
    }
    EXPECT_EQ(writer.publication_matched_status().total_count(), 1);
}

/// `vigil keep` with an identity, whose store is in that one's folder.
struct Keeper : Program {
    explicit Keeper(const fs::path& folder)
        : Program({"/usr/bin/env", "VIGIL_SECURITY_DIR=" + folder.string(), VIGIL, "keep", "--dir",
                   (folder / "store").string()}),
          store(folder / "store" / "store.redb") {
        await("Keeping");
    }

    std::string stop() {
        signal(SIGTERM);
        finish();
        return read_file(store);
    }

    fs::path store;
};

void write_persistent(const fs::path& folder, const std::string& partition, int value,
                      const std::string& label) {
    Peer([&](const Line&) {
        take_identity(folder);
        Node node;
        auto writer = node.with(Partition(partition)).writer(Durability::Persistent());
        writer.write(Reading(value, value, label));
        writer.wait_for_acknowledgments(long_enough());
    }).finish();
}

std::vector<int> persistent_values(const fs::path& folder) {
    take_identity(folder);
    Node node;
    auto reader = node.with(Partition("*")).reader(Durability::Persistent());
    reader.wait_for_historical_data(long_enough());
    return sorted(values(reader.take()));
}

TEST_P(Grants, AKeeperGetsOnlyWhatItMaySubscribeTo) {
    Keeper full(authority.add("full", "--publish readings --subscribe readings"));
    Keeper partial(
        authority.add("partial", "--publish readings --subscribe readings --partition a"));
    Keeper publishing(authority.add("publishing", "--publish readings"));
    Keeper unrelated(authority.add("unrelated", "--publish other --subscribe other"));
    const fs::path writing = authority.add("writing", "--publish readings");
    write_persistent(writing, "a", 1, "label of a");
    write_persistent(writing, "b", 2, "label of b");
    EXPECT_THAT(persistent_values(authority.add("reading", "--subscribe readings")),
                ElementsAre(1, 2));
    EXPECT_TRUE(has(full.stop(), "label of b"));
    const std::string of_partial = partial.stop();
    EXPECT_TRUE(has(of_partial, "label of a") && !has(of_partial, "label of b"));
    EXPECT_FALSE(has(publishing.stop(), "label of") || has(unrelated.stop(), "label of"));
}

// Each has an earlier record in its store, and one no longer checks what it may publish.
TEST_P(Grants, AKeeperGivesOnlyWhatItMayPublish) {
    const fs::path writing = authority.add("writing"), honest = authority.add("honest"),
                   forger = authority.add("forger");
    for (const auto& [folder, value] : {std::pair(honest, 1), std::pair(forger, 2)}) {
        Keeper keeper(folder);
        write_persistent(writing, "a", value, "a label");
        ASSERT_TRUE(has(keeper.stop(), "a label"));
    }
    fs::rename(forger / "store", authority.path / "store");
    authority.add("forger", "--replace --subscribe readings");
    fs::rename(authority.path / "store", forger / "store");
    govern(authority, "forger", {{"write_access_control>true", "write_access_control>false"}});
    const Keeper first(honest), second(forger);
    EXPECT_THAT(persistent_values(authority.add("reading")), ElementsAre(1));
}

TEST_P(Grants, TheCommandsRunWithAnIdentity) {
    const Publishing peer(authority.add("peer"), 7, "seen");
    take_identity(authority.add("tool", "--subscribe readings"));
    EXPECT_THAT(shell("'" VIGIL "' ls").output,
                AllOf(HasSubstr("Topic readings"),
                      HasSubstr(GetParam() ? "over shared memory" : "over UDP")));
    EXPECT_THAT(shell("'" VIGIL "' echo readings --count 1").output, HasSubstr("seen"));
    const Outcome publishing = shell("'" VIGIL "' pub readings '{\"id\": 1}'");
    EXPECT_NE(publishing.status, 0);
    EXPECT_THAT(publishing.output, HasSubstr("no grant to publish"));
}

} // namespace
