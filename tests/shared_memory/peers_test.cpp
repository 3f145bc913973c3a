// Which peers share memory, and which get UDP.
#include <csignal>
#include <cstring>
#include <list>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "support.hpp"

namespace {

/// Takes the history and then the new samples, over shared memory or not.
Script late_reader(bool shares, const std::function<void()>& prepare) {
    return [=](const Line& test) {
        prepare();
        test.meet();
        Node node;
        auto reader = node.reader(Durability::TransientLocal());
        auto only_new = node.reader();
        reader.wait_for_historical_data(long_enough());
        EXPECT_EQ(take(reader, 2), range(8, 10));
        test.meet();
        EXPECT_EQ(take(reader, 2), range(10, 12));
        EXPECT_EQ(take(only_new, 2), range(10, 12));
        EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
        EXPECT_EQ(link_count(), shares ? 1U : 0U);
        test.meet();
    };
}

void become_another_user() {
    // Without the right to, a user namespace at least gives another number.
    ASSERT_TRUE(setuid(12345) == 0 || unshare(CLONE_NEWUSER) == 0);
}

TEST(Peers, OneWriterServesThoseThatShareAndThoseThatCannot) {
    std::list<Peer> peers;
    peers.emplace_back(late_reader(true, [] {}));
    peers.emplace_back(late_reader(false, [] { setenv("VIGIL_SHM", "off", 1); }));
    peers.emplace_back(late_reader(false, [] {
        become_another_user();
        prctl(PR_SET_DUMPABLE, 1);
    }));
    Node node;
    auto writer = node.writer(Durability::TransientLocal(), History::KeepLast(2));
    for (int value = 0; value < 10; ++value)
        writer.write(sample_of(value, 50000));
    // Its first writes are over before Cyclone gets the writer.
    writer.wait_for_acknowledgments(long_enough());
    for (auto& peer : peers)
        peer.meet(), peer.meet();
    await_readers(writer, 6);
    for (int value = 10; value < 12; ++value)
        writer.write(sample_of(value, 50000));
    EXPECT_EQ(link_count(), 1U);
    const std::string listing = shell(VIGIL " ls").output;
    for (auto& peer : peers) {
        const std::string transport = &peer == &peers.front() ? "shared memory" : "UDP";
        EXPECT_THAT(listing, testing::ContainsRegex("pid " + std::to_string(peer.id()) +
                                                    "[^\n]*, over " + transport));
    }
    for (auto& peer : peers)
        peer.meet();
    for (auto& peer : peers)
        peer.finish();
}

TEST(Peers, DomainsWithDifferentTagsStayApart) {
    Peer peer([](const Line& test) {
        setenv("CYCLONEDDS_URI", "<Discovery><Tag>other</Tag></Discovery>", 1);
        Node node;
        auto writer = node.writer();
        test.meet();
        test.meet();
    });
    peer.meet();
    Node node;
    auto reader = node.reader();
    settle();
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST(Peers, GarbageInARingEndsTheLinkAndTheTwoGoOnOverUdp) {
    never_end_participant_leases();
    Peer peer([](const Line& test) {
        const Log log;
        Node node;
        auto reader = node.reader();
        EXPECT_EQ(take(reader, 3), range(0, 3));
        EXPECT_THAT(log.lines_with("stopped sharing memory"), ElementsAre(HasSubstr("too long")));
        EXPECT_EQ(link_count(), 0U);
        test.meet();
    });
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    write_range(writer, 0, 1);
    writer.wait_for_acknowledgments(long_enough());
    peer.freeze();
    // Only the ring that we write has the sample.
    const Mapping link = mappings_of("vigil-link").at(0);
    const std::string label(100, 'x');
    writer.write(Reading(1, -1, label));
    const bool is_first = memmem(link.start, 4096, label.data(), label.size()) != nullptr;
    std::memset(link.start + (is_first ? 0 : link.size / 2), 0x7f, 4096);
    peer.signal(SIGCONT);
    EVENTUALLY(writer.publication_matched_status().total_count() == 2);
    write_range(writer, 1, 3);
    peer.meet();
    peer.finish();
}

TEST(Peers, AProcessWithFewDescriptorsKeepsSomeAndStillHearsEveryone) {
    constexpr int count = 24;
    std::list<Peer> peers;
    for (int id = 0; id < count; ++id)
        peers.emplace_back([id](const Line& test) {
            test.meet();
            Node node;
            auto writer = node.writer();
            await_readers(writer);
            for (int value = 0; value < 3; ++value)
                writer.write(sample_of(id, 100000, id));
            test.meet();
        });
    // Half are there first, and half come later.
    std::for_each_n(peers.begin(), count / 2, [](auto& peer) { peer.meet(); });
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = 68;
    ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &limit), 0);
    Node node;
    auto reader = node.reader();
    std::for_each_n(peers.rbegin(), count / 2, [](auto& peer) { peer.meet(); });
    EXPECT_EQ(take(reader, size_t{3} * count).size(), size_t{3} * count);
    EXPECT_THAT(link_count(), testing::AllOf(testing::Gt(0U), testing::Lt(size_t{count})));
    EXPECT_EQ(reader.subscription_matched_status().current_count(), count);
    for (auto& peer : peers)
        peer.meet();
}

} // namespace
