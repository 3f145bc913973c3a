// The leases of a writer of the other release.
#include <csignal>

#include "sides.hpp"

namespace {

using Leases = QuietTest;

/// Outlasts the pauses of a busy machine, and ends well before the participant's own lease.
constexpr auto lease = 3000ms;

ROLE(leased_writer) {
    const auto kind = static_cast<LivelinessKind::Type>(std::stoi(test.hear()));
    Node node;
    auto writer = node.writer(Liveliness(kind, ms(lease.count())));
    await_readers(writer);
    write_range(writer, 0, 1);
    while (test.hear() == "assert") {
        if (kind == LivelinessKind::MANUAL_BY_TOPIC)
            writer.assert_liveliness();
        else if (kind == LivelinessKind::MANUAL_BY_PARTICIPANT)
            node.participant.assert_liveliness();
    }
}

/// The writer writes once. An AUTOMATIC one falls silent only while its process is stopped.
void expect_kept_lost_and_revived(LivelinessKind::Type kind) {
    Actor peer(leased_writer);
    peer.say(std::to_string(kind));
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.read().length() == 1);
    await_liveliness(reader, 1, 0);

    Clock::time_point asserted;
    for (const auto end = Clock::now() + 2 * lease; Clock::now() < end;) {
        asserted = Clock::now();
        peer.say("assert");
        std::this_thread::sleep_for(20ms);
        ASSERT_EQ(reader.liveliness_changed_status().alive_count(), 1);
        ASSERT_TRUE(has_instance(reader, 1, InstanceState::alive()));
    }

    if (kind == LivelinessKind::AUTOMATIC)
        peer.freeze();
    await_liveliness(reader, 0, 1);
    if (kind != LivelinessKind::AUTOMATIC) {
        EXPECT_GE(Clock::now() - asserted, lease);
    }
    EXPECT_TRUE(has_instance(reader, 1, InstanceState::not_alive_no_writers()));

    peer.signal(SIGCONT);
    peer.say("assert");
    await_liveliness(reader, 1, 0);
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    peer.say("end");
    peer.finish();
    await_liveliness(reader, 0, 0);
}

TEST_F(Leases, AnAutomaticOneIsKeptLostAndRevived) {
    expect_kept_lost_and_revived(LivelinessKind::AUTOMATIC);
}

TEST_F(Leases, OneByParticipantIsKeptLostAndRevived) {
    expect_kept_lost_and_revived(LivelinessKind::MANUAL_BY_PARTICIPANT);
}

TEST_F(Leases, OneByTopicIsKeptLostAndRevived) {
    expect_kept_lost_and_revived(LivelinessKind::MANUAL_BY_TOPIC);
}

} // namespace
