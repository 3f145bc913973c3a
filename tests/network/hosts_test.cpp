// Three hosts on a bridge, with loss, a partition and a crash.
#include <csignal>

#include "hosts.hpp"
#include "node.hpp"

namespace {

struct ThreeHosts : testing::Test {
    const Host a{1}, b{2}, c{3};

    /// Runs `script` on a host, with a participant lease that ends, and is offered anew, sooner.
    static Script on(const Host& host, const std::function<void(Node&, const Line&)>& script) {
        return [&host, script](const Line& test) {
            host.enter();
            setenv("CYCLONEDDS_URI",
                   "<Discovery><LeaseDuration>5s</LeaseDuration><SPDPInterval>500ms</SPDPInterval>",
                   1);
            Node node;
            script(node, test);
        };
    }
};

void expect_matches(Reader& reader, int current, int total) {
    await_writers(reader, current);
    await_liveliness(reader, current, 0);
    EXPECT_EQ(reader.subscription_matched_status().total_count(), total);
}

TEST_F(ThreeHosts, UnderLossAReliableStreamIsWholeAndABestEffortOneCountsItsGaps) {
    constexpr int count = 1000;
    Peer writing(on(a, [](Node& node, const Line& test) {
        auto writer = node.writer();
        await_readers(writer, 2);
        for (int value = 0; value < count; ++value) {
            // Some samples take several packets.
            writer.write(Reading(1, value, std::string(value % 100 == 50 ? 50'000 : 100, 'x')));
            std::this_thread::sleep_for(200us);
        }
        writer.wait_for_acknowledgments(long_enough());
        test.meet();
        test.meet();
    }));
    Peer reliable(on(b, [](Node& node, const Line& test) {
        test.meet();
        auto reader = node.reader();
        EXPECT_EQ(take(reader, count), range(0, count));
        EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
        test.meet();
    }));
    Peer best_effort(on(c, [](Node& node, const Line& test) {
        auto reader = node.reader(Reliability::BestEffort());
        await_writers(reader);
        test.meet();
        test.meet();
        settle();
        const auto seen = values(reader.take());
        ASSERT_GT(seen.size(), 100U);
        EXPECT_TRUE(std::adjacent_find(seen.begin(), seen.end(), std::greater_equal<>()) ==
                    seen.end());
        const int gaps = seen.back() - seen.front() + 1 - static_cast<int>(seen.size());
        EXPECT_GT(gaps, 0);
        EXPECT_EQ(reader.sample_lost_status().total_count(), gaps);
    }));
    for (const Host* host : {&a, &b, &c})
        host->drop("numgen random mod 100 < 20");
    best_effort.meet();
    reliable.meet();
    writing.meet();
    best_effort.meet();
    best_effort.finish();
    reliable.meet();
    reliable.finish();
    writing.meet();
    writing.finish();
    EXPECT_GT(b.dropped(), 50);
}

TEST_F(ThreeHosts, EveryCountIsRightAfterAPartitionHeals) {
    const auto lease = Liveliness(LivelinessKind::AUTOMATIC, ms(2000));
    Peer writing(on(a, [&](Node& node, const Line& test) {
        auto writer = node.writer(lease, Durability::TransientLocal(), History::KeepLast(1));
        int value = 0;
        for (const int readers : {2, 1, 2}) {
            await_readers(writer, readers);
            write_range(writer, value, value + 1);
            ++value;
            test.meet();
        }
        EXPECT_EQ(writer.publication_matched_status().total_count(), 3);
        EXPECT_EQ(writer.liveliness_lost_status().total_count(), 0);
        test.meet();
    }));
    Peer near(on(b, [](Node& node, const Line& test) {
        auto reader = node.reader();
        EXPECT_EQ(take(reader, 3), range(0, 3));
        expect_matches(reader, 1, 1);
        test.meet();
    }));
    Peer far(on(c, [](Node& node, const Line& test) {
        auto reader = node.reader(Durability::TransientLocal());
        EVENTUALLY(reader.read().length() == 1);
        test.meet();
        await_liveliness(reader, 0, 1);
        expect_matches(reader, 0, 1);
        EXPECT_TRUE(has_instance(reader, 1, InstanceState::not_alive_no_writers()));
        test.meet();
        EVENTUALLY(values(reader.read()).back() == 2);
        expect_matches(reader, 1, 2);
        EXPECT_TRUE(has_instance(reader, 1, InstanceState::alive()));
        EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
        test.meet();
    }));
    writing.meet();
    far.meet();
    a.drop("ip saddr 10.0.0.3");
    b.drop("ip saddr 10.0.0.3");
    c.drop("");
    writing.meet();
    far.meet();
    for (const Host* host : {&a, &b, &c})
        host->heal();
    for (Peer* peer : {&writing, &near, &far, &writing})
        peer->meet();
    for (Peer* peer : {&writing, &near, &far})
        peer->finish();
}

TEST_F(ThreeHosts, DurableInstancesAreAliveAgainAfterAPartitionHealsAndArriveOnce) {
    Peer writing(on(a, [](Node& node, const Line& test) {
        auto transient = node.writer(Durability::Transient());
        auto persistent = node.on("stored").writer(Durability::Persistent());
        for (auto* writer : {&transient, &persistent})
            write_range(*writer, 0, 1);
        for (const int readers : {1, 0, 1}) {
            for (auto* writer : {&transient, &persistent})
                await_readers(*writer, readers);
            test.meet();
        }
        test.meet();
    }));
    Peer reading(on(b, [](Node& node, const Line& test) {
        auto transient = node.reader(Durability::Transient());
        auto persistent = node.on("stored").reader(Durability::Persistent());
        const auto await_state = [&](int writers, const InstanceState& state) {
            for (auto* reader : {&transient, &persistent}) {
                await_writers(*reader, writers);
                EVENTUALLY(has_instance(*reader, 1, state));
            }
            test.meet();
        };
        await_state(1, InstanceState::alive());
        await_state(0, InstanceState::not_alive_no_writers());
        await_state(1, InstanceState::alive());
        settle();
        for (auto* reader : {&transient, &persistent}) {
            EXPECT_THAT(values(reader->read()), ElementsAre(0));
            EXPECT_EQ(reader->sample_lost_status().total_count(), 0);
        }
    }));
    const auto meet_both = [&] {
        writing.meet();
        reading.meet();
    };
    meet_both();
    a.drop("");
    b.drop("");
    meet_both();
    a.heal();
    b.heal();
    meet_both();
    reading.finish();
    writing.meet();
    writing.finish();
}

TEST_F(ThreeHosts, EveryCountIsRightAfterAKillAndARestart) {
    const auto lease = Liveliness(LivelinessKind::AUTOMATIC, ms(2000));
    const auto owner = [&](const Host& host, int strength) {
        return on(host, [&lease, strength](Node& node, const Line& test) {
            auto writer = node.writer(lease, Ownership::Exclusive(), OwnershipStrength(strength));
            await_readers(writer);
            for (std::string value; (value = test.hear()) != "end";)
                writer.write(Reading(1, std::stoi(value), ""));
        });
    };
    const Peer primary(owner(a, 9));
    const Peer backup(owner(b, 1));
    Peer monitor(on(c, [](Node& node, const Line& test) {
        auto reader = node.reader(Ownership::Exclusive());
        EXPECT_THAT(take(reader, 1), ElementsAre(1));
        expect_matches(reader, 2, 2);
        test.meet();
        await_liveliness(reader, 1, 1);
        test.meet();
        EXPECT_THAT(take(reader, 1), ElementsAre(2));
        test.meet();
        EXPECT_THAT(take(reader, 1), ElementsAre(3));
        await_liveliness(reader, 2, 0);
        expect_matches(reader, 2, 3);
        EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    }));
    primary.say("1");
    monitor.meet();
    primary.signal(SIGKILL);
    monitor.meet();
    backup.say("2");
    monitor.meet();
    const Peer restarted(owner(a, 9));
    restarted.say("3");
    monitor.finish();
}

TEST_F(ThreeHosts, DiscoveryOutlastsTheParticipantsThatBeganIt) {
    // The writer's host is heard, but cannot answer requests for its endpoints.
    b.drop("meta l4proto udp");
    Peer reading(on(a, [](Node& node, const Line& test) {
        auto reader = node.reader(Durability::TransientLocal());
        std::vector<dds::domain::DomainParticipant> others;
        while (others.size() < 15)
            others.emplace_back(0);
        test.meet();
        await_participants(node, others.size() + 2);
        others.clear();
        test.meet();
        EXPECT_EQ(take(reader, 3), range(0, 3));
    }));
    reading.meet();
    const Peer writing(on(b, [](Node& node, const Line& test) {
        auto writer = node.writer(Durability::TransientLocal());
        write_range(writer, 0, 3);
        test.meet();
        test.meet();
    }));
    writing.meet();
    reading.meet();
    b.heal();
    reading.finish();
}

} // namespace
