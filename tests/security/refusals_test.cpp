// Peers that are kept out, each beside one that is let in, and how that is explained.
#include "hosts.hpp"
#include "secured.hpp"

namespace {

SECURED_SUITE(Refusals);

/// Expects the value of `twin`, which the test has started, and never that of the refused peer.
void expect_only_the_twin(const Authority& authority, const Peer& refused,
                          const std::string& cause) {
    const Log log;
    take_identity(authority.add("own", "--subscribe readings"));
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    EXPECT_THAT(take(reader, 1), ElementsAre(1));
    EVENTUALLY(has(explanation(reader), cause));
    const auto mismatches = vigil::explain(reader);
    ASSERT_THAT(mismatches, SizeIs(1));
    EXPECT_EQ(mismatches[0].causes.at(0).kind, vigil::Cause::Kind::security);
    EXPECT_THAT(mismatches[0].causes.at(0).offered, HasSubstr(cause));
    EXPECT_THAT(mismatches[0].text(), HasSubstr("pid " + std::to_string(refused.id())));
    EXPECT_THAT(shell("'" VIGIL "' why readings").output, HasSubstr(cause));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    EXPECT_THAT(values(reader.take()), IsEmpty());
    EXPECT_THAT(log.lines_with(cause), SizeIs(1));
    EXPECT_THAT(log.lines_with("Cyclone"), IsEmpty());
}

TEST_P(Refusals, AnotherAuthority) {
    const Authority other;
    const Publishing twin(authority.add("twin")), refused(other.add("twin"), 2);
    expect_only_the_twin(authority, refused, "from another authority");
}

TEST_P(Refusals, NoSecurityThere) {
    const Publishing twin(authority.add("twin")), refused("", 2);
    expect_only_the_twin(authority, refused, "it has no security");
}

TEST_P(Refusals, AnotherGovernance) {
    const fs::path folder = authority.add("refused");
    govern(authority, "refused", {{">SIGN<", ">NONE<"}});
    const Publishing twin(authority.add("twin")), refused(folder, 2);
    expect_only_the_twin(authority, refused, "governance protects the domain differently");
}

// Its own governance lets it make the writer.
TEST_P(Refusals, NoGrantForTheTopic) {
    const fs::path folder = authority.add("refused", "--publish other");
    govern(authority, "refused", {{"write_access_control>true", "write_access_control>false"}});
    const Publishing twin(authority.add("twin")), refused(folder, 2);
    expect_only_the_twin(authority, refused, "no grant to publish topic \"readings\"");
}

TEST_P(Refusals, NoSecurityHere) {
    const Publishing twin(""), refused(authority.add("refused"), 2);
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    EXPECT_THAT(take(reader, 1), ElementsAre(1));
    EVENTUALLY(has(explanation(reader), "this process has no security"));
    EXPECT_THAT(shell("'" VIGIL "' why readings --json").output,
                HasSubstr(R"("reason":"unsecured")"));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
}

TEST_P(Refusals, ARevokedCertificateGetsNothing) {
    const fs::path folder = authority.add("refused"), own = authority.add("revoking");
    certify(authority, "refused", std::time(nullptr) + 3600);
    authority.run("openssl ca -config ca.conf -revoke refused/cert.pem && openssl ca -config "
                  "ca.conf -gencrl -out revoking/crl.pem");
    const Publishing twin(authority.add("twin")), refused(folder, 2);
    take_identity(own);
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    EXPECT_THAT(take(reader, 1), ElementsAre(1));
    EVENTUALLY(has(explanation(reader), "revoked"));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
}

void expect_unmatched_at_expiry(const Authority& authority,
                                const std::function<void(std::time_t)>& shorten) {
    const fs::path folder = authority.add("brief");
    const Publishing twin(authority.add("twin"));
    const std::time_t end = std::time(nullptr) + 6;
    shorten(end);
    Peer brief([&](const Line& test) {
        take_identity(folder);
        Node node, second;
        auto writer = node.writer(Durability::TransientLocal());
        await_readers(writer);
        await_readers(writer, 0);
        EVENTUALLY(has(explanation(writer), "own certificate or grant has expired"));
        EVENTUALLY(has(refusal([&] { second.reader(); }), "expired at"));
        test.meet();
        writer.write(Reading(2, 2, ""));
        settle();
    });
    take_identity(authority.add("own"));
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    await_writers(reader, 2);
    await_writers(reader, 1);
    EXPECT_GE(std::time(nullptr), end - 1);
    // The peer may notice first, and leave.
    EVENTUALLY(has(explanation(reader), "has expired"));
    brief.meet();
    brief.finish();
    EXPECT_THAT(values(reader.take()), ElementsAre(1));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 2);
}

TEST_P(Refusals, ACertificateThatExpiresWhileRunning) {
    expect_unmatched_at_expiry(authority,
                               [&](std::time_t end) { certify(authority, "brief", end); });
}

TEST_P(Refusals, AGrantThatExpiresWhileRunning) {
    expect_unmatched_at_expiry(authority,
                               [&](std::time_t end) { end_grant(authority, "brief", end); });
}

TEST(OpenTopics, AGovernanceMayLetInProcessesWithoutACertificate) {
    const Authority authority;
    const fs::path own = authority.add("own");
    govern(authority, "own",
           {{"participants>false", "participants>true"},
            {">SIGN<", ">NONE<"},
            {"<topic_rule>",
             "<topic_rule><topic_expression>readings</topic_expression>"
             "<enable_discovery_protection>false</enable_discovery_protection>"
             "<enable_liveliness_protection>false</enable_liveliness_protection>"
             "<enable_read_access_control>false</enable_read_access_control>"
             "<enable_write_access_control>false</enable_write_access_control>"
             "<metadata_protection_kind>NONE</metadata_protection_kind>"
             "<data_protection_kind>NONE</data_protection_kind></topic_rule><topic_rule>"}});
    Peer unsecured([](const Line& test) {
        Node node;
        auto open = node.writer(Durability::TransientLocal());
        auto closed = node.on("closed").writer(Durability::TransientLocal());
        write_range(closed, 2, 3);
        write_range(open, 1, 2);
        test.meet();
    });
    take_identity(own);
    Node node;
    auto open = node.reader(Durability::TransientLocal());
    auto closed = node.on("closed").reader(Durability::TransientLocal());
    EXPECT_THAT(take(open, 1), ElementsAre(1));
    EVENTUALLY(has(explanation(closed), "no grant to publish"));
    EXPECT_EQ(closed.subscription_matched_status().total_count(), 0);
    unsecured.meet();
}

TEST(SecuredHosts, TalkAndFollowANewAddress) {
    const Authority authority;
    const Host here(1), there(2);
    const fs::path folder = authority.add("peer");
    Peer peer([&](const Line& test) {
        there.enter();
        take_identity(folder);
        Node node;
        auto writer = node.writer(Durability::TransientLocal());
        writer.write(sample_of(1, 200'000));
        test.meet();
        writer.write(sample_of(2, 200'000));
        test.meet();
    });
    Peer own([&](const Line& test) {
        here.enter();
        take_identity(authority.add("own"));
        Node node;
        auto reader = node.reader(Durability::TransientLocal());
        EXPECT_THAT(take(reader, 1), ElementsAre(1));
        test.meet();
        EXPECT_THAT(take(reader, 1), ElementsAre(2));
        EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    });
    own.meet();
    here.renumber(9);
    peer.meet();
    own.finish();
    peer.meet();
}

} // namespace
