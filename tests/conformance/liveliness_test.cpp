// When a writer counts as alive.
#include <ctime>

#include "deaths.hpp"
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(Leases);

constexpr auto lease = 1000ms;

void expect_loss_after_the_lease_and_revival(const Way& way, LivelinessKind::Type kind) {
    Party peer(way, [&](const Line& test) {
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

TEST_P(Leases, AByParticipantWriterIsLostNoSoonerThanItsLeaseAndAnAssertionRevivesIt) {
    expect_loss_after_the_lease_and_revival(GetParam(), LivelinessKind::MANUAL_BY_PARTICIPANT);
}

TEST_P(Leases, AByTopicWriterIsLostNoSoonerThanItsLeaseAndAnAssertionRevivesIt) {
    expect_loss_after_the_lease_and_revival(GetParam(), LivelinessKind::MANUAL_BY_TOPIC);
}

TEST_P(Leases, AnotherWritersSampleRevivesTheParticipantsWriters) {
    Party peer(GetParam(), [](const Line& test) {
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

TEST_P(Leases, ZeroDurationsKeepNoCoreBusy) {
    Party peer(GetParam(), [](const Line& test) {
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

/// For the cases that hold however late a thread runs.
constexpr auto short_lease = 400ms;

void expect_a_lost_writer_to_match_as_lost(const Way& way, LivelinessKind::Type kind) {
    Party peer(way, [&](const Line& test) {
        Node node;
        auto primary =
            node.writer(Liveliness(kind, ms(short_lease.count())), Durability::TransientLocal(),
                        Ownership::Exclusive(), OwnershipStrength(2));
        write_instances(primary, 2);
        std::this_thread::sleep_for(short_lease);
        EVENTUALLY(primary.liveliness_lost_status().total_count() > 0);
        // The samples of the primary's own participant could revive it.
        Node spare;
        auto backup = spare.writer(Durability::TransientLocal(), Ownership::Exclusive(),
                                   OwnershipStrength(1));
        test.meet();
        await_readers(backup);
        test.meet();
        backup.write(Reading(1, 2, ""));
        backup.write(Reading(3, 3, ""));
        test.meet();
    });
    peer.meet();
    Node node;
    const Deaths deaths(node.subscriber);
    auto reader = node.reader(Durability::TransientLocal(), Ownership::Exclusive());
    EVENTUALLY(values(reader.read()).size() == 2);
    peer.meet();
    EVENTUALLY(has_instance(reader, 3, InstanceState::alive()));
    EXPECT_EQ(sorted(values(reader.read())), range(0, 4)) << "the primary hid the backup";
    deaths.await(1, 1);
    EXPECT_EQ(deaths.count(), 0) << "the primary was counted as alive";
    EVENTUALLY(has_instance(reader, 0, InstanceState::not_alive_no_writers()));
    peer.meet();
    peer.finish();
}

TEST_P(Leases, ALostByParticipantWriterMatchesAsNotAliveAndHidesNoBackup) {
    expect_a_lost_writer_to_match_as_lost(GetParam(), LivelinessKind::MANUAL_BY_PARTICIPANT);
}

TEST_P(Leases, ALostByTopicWriterMatchesAsNotAliveAndHidesNoBackup) {
    expect_a_lost_writer_to_match_as_lost(GetParam(), LivelinessKind::MANUAL_BY_TOPIC);
}

/// Readers match one after another, five in a lease. Each joins the earlier ones, or replaces them.
void expect_no_match_to_renew_the_lease(const Way& way, LivelinessKind::Type kind, bool replaces) {
    Party peer(way, [&](const Line& test) {
        Node node;
        auto writer = node.writer(Liveliness(kind, ms(short_lease.count())));
        await_readers(writer);
        write_range(writer, 0, 1);
        test.meet();
    });
    Node node;
    std::vector<Reader> readers{node.reader()};
    EXPECT_THAT(take(readers.front(), 1), ElementsAre(0));
    const auto is_alive = [](Reader& reader) {
        return reader.liveliness_changed_status().alive_count() == 1;
    };
    const auto match_another = [&] {
        if (replaces)
            readers.clear();
        readers.push_back(node.reader());
        await_writers(readers.back());
        std::this_thread::sleep_for(short_lease / 5);
    };
    for (int count = 0; count < 25 && is_alive(readers.front()); ++count)
        match_another();
    EXPECT_FALSE(is_alive(readers.front())) << "five leases have passed";
    match_another();
    for (auto& reader : readers) {
        EXPECT_FALSE(is_alive(reader));
        EXPECT_EQ(reader.liveliness_changed_status().not_alive_count(), 1);
    }
    peer.meet();
    peer.finish();
}

TEST_P(Leases, AFurtherReadersMatchRenewsNoByParticipantLease) {
    expect_no_match_to_renew_the_lease(GetParam(), LivelinessKind::MANUAL_BY_PARTICIPANT, false);
}

TEST_P(Leases, AFurtherReadersMatchRenewsNoByTopicLease) {
    expect_no_match_to_renew_the_lease(GetParam(), LivelinessKind::MANUAL_BY_TOPIC, false);
}

TEST_P(Leases, AReplacingReadersMatchRenewsNoByParticipantLease) {
    expect_no_match_to_renew_the_lease(GetParam(), LivelinessKind::MANUAL_BY_PARTICIPANT, true);
}

TEST_P(Leases, AReplacingReadersMatchRenewsNoByTopicLease) {
    expect_no_match_to_renew_the_lease(GetParam(), LivelinessKind::MANUAL_BY_TOPIC, true);
}

} // namespace
