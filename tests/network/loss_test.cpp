// Leases on a network that loses packets.
#include "deaths.hpp"
#include "hosts.hpp"
#include "repeater.hpp"

namespace {

/// Each participant asserts by itself, so that many make a rare accident a likely one.
constexpr int participants = 40;

void expect_no_false_death(LivelinessKind::Type kind) {
    const Host a(1), b(2);
    Peer writing([&](const Line& test) {
        a.enter();
        std::vector<Node> nodes(participants);
        std::vector<Writer> writers;
        writers.reserve(participants);
        for (auto& node : nodes)
            writers.push_back(node.writer(Liveliness(kind, ms(200)), History::KeepLast(1)));
        const Repeater working(20ms, [&] {
            if (kind != LivelinessKind::AUTOMATIC)
                for (auto& writer : writers)
                    write_range(writer, 0, 1);
        });
        for (auto& writer : writers)
            await_readers(writer);
        test.meet();
        test.meet();
    });
    Peer reading([&](const Line& test) {
        b.enter();
        Node node;
        const Deaths deaths(node.subscriber);
        const auto reader = node.reader(History::KeepLast(1));
        test.meet();
        await_standstill([&] { return deaths.count(); });
        deaths.await(participants, 0);
        const int during_discovery = deaths.count();
        test.meet();
        test.meet();
        EXPECT_EQ(deaths.count() - during_discovery, 0);
    });
    writing.meet();
    reading.meet();
    reading.meet();
    for (const Host* host : {&a, &b})
        host->drop("numgen random mod 100 < 10");
    std::this_thread::sleep_for(5s);
    EXPECT_GT(b.dropped(), 0);
    for (const Host* host : {&a, &b})
        host->heal();
    for (Peer* peer : {&reading, &writing}) {
        peer->meet();
        peer->finish();
    }
}

TEST(TimelyLeases, AutomaticOnesHoldAtTenPercentLoss) {
    expect_no_false_death(LivelinessKind::AUTOMATIC);
}

TEST(TimelyLeases, ThoseOfBusyManualWritersHoldAtTenPercentLoss) {
    expect_no_false_death(LivelinessKind::MANUAL_BY_TOPIC);
}

} // namespace
