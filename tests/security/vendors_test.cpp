// Secured samples to and from Debian's Cyclone DDS and Fast DDS.
#include "foreigner.hpp"
#include "secured.hpp"

namespace {

Foreigner start_peer(const char* program, const Authority& issuer, const char* role) {
    const fs::path folder = issuer.add("peer", "--publish readings --subscribe readings");
    return Foreigner({"/usr/bin/env", "PEER_IDENTITY=" + folder.string(),
                      "CYCLONEDDS_URI=" + cyclone_configuration(folder, CYCLONE_PLUGINS), program,
                      role, "Reading", "durable"});
}

struct SecuredVendor : testing::TestWithParam<const char*> {
    Authority authority;

    static Foreigner start(const Authority& issuer, const char* role) {
        return start_peer(GetParam(), issuer, role);
    }
};

TEST_P(SecuredVendor, TheyWrite) {
    Foreigner peer = start(authority, "writer");
    take_identity(authority.add("own", "--subscribe readings"));
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    peer.await("matched 1");
    peer.order("write 1 10");
    EVENTUALLY(values(reader.read()) == std::vector{10});
    peer.order("dispose 1");
    EVENTUALLY(has_instance(reader, 1, InstanceState::not_alive_disposed()));
    EXPECT_EQ(explanation(reader), "");
}

TEST_P(SecuredVendor, WeWrite) {
    Foreigner peer = start(authority, "reader");
    take_identity(authority.add("own", "--publish readings"));
    Node node;
    auto writer = node.writer(Durability::TransientLocal());
    await_readers(writer);
    writer.write(Reading(1, 10, "x"));
    peer.await("sample 1 10");
    writer.dispose_instance(writer.lookup_instance(Reading(1, 0, "")));
    peer.await("disposed 1");
}

// The side with the lower GUID starts the handshake, and the names decide which that is.
TEST_P(SecuredVendor, EitherSideMayStartTheHandshake) {
    Foreigner peer = start(authority, "writer");
    peer.order("write 1 10");
    for (const char* name : {"a", "b", "c", "d"}) {
        Node node = node_with(properties_of(authority.add(name)));
        auto reader = node.reader(Durability::TransientLocal());
        EXPECT_THAT(take(reader, 1), ElementsAre(10)) << name;
    }
}

TEST_P(SecuredVendor, AnotherAuthorityIsExplained) {
    const Authority other;
    const Foreigner peer = start(other, "reader");
    take_identity(authority.add("own"));
    Node node;
    auto writer = node.writer(Durability::TransientLocal());
    EVENTUALLY(has(explanation(writer), "another authority"));
    EXPECT_EQ(writer.publication_matched_status().total_count(), 0);
}

TEST(SecuredCyclone, AClosedReaderIsUnmatched) {
    const Authority authority;
    Foreigner peer = start_peer(CYCLONE_PEER, authority, "reader");
    take_identity(authority.add("own"));
    Node node;
    auto writer = node.writer(Durability::TransientLocal());
    await_readers(writer);
    peer.order("close");
    await_readers(writer, 0);
    EXPECT_EQ(writer.publication_matched_status().total_count(), 1);
}

INSTANTIATE_TEST_SUITE_P(, SecuredVendor, testing::Values(CYCLONE_PEER, FASTDDS_PEER),
                         [](const auto& it) { return it.index == 0 ? "Cyclone" : "FastDds"; });

} // namespace
