// Threads that write side by side wait for each other without timing out.
#include <future>

#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(WritingThreads);

constexpr int writes = 10'000;

/// Writes with each writer on a thread of its own, and yields how many writes timed out.
int timeouts_of(const Writer& first, const Writer& second) {
    const auto write = [](Writer writer, int id) {
        int timeouts = 0;
        for (int value = 0; value < writes; ++value) {
            try {
                writer.write(Reading(id, value, ""));
            } catch (const dds::core::TimeoutError&) {
                ++timeouts;
            }
        }
        return timeouts;
    };
    auto other = std::async(std::launch::async, write, second, 2);
    const int timeouts = write(first, 1);
    return timeouts + other.get();
}

using Contest = std::function<int(dds::pub::Publisher&, const Writer&, const Writer&)>;

/// Holds the contest for two kinds of writer that never have to wait for a reader.
void expect_no_timeouts(const Way& way, const Contest& contest) {
    const auto by_group = Presentation::GroupAccessScope(true, false);
    Party peer(way, [&](const Line& test) {
        Node node;
        const auto reader =
            node.with(by_group).reader(Reliability::BestEffort(), History::KeepLast(1));
        const auto reliable = node.reader(History::KeepLast(1));
        test.meet();
    });
    Node node;
    node.with(by_group);
    const auto timeouts = [&](ReliabilityKind::Type kind, const History& history, int readers) {
        auto first = node.writer(Reliability(kind, ms(0)), history);
        auto second = node.writer(Reliability(kind, ms(0)), history);
        await_readers(first, readers);
        await_readers(second, readers);
        return contest(node.publisher, first, second);
    };
    EXPECT_EQ(timeouts(ReliabilityKind::BEST_EFFORT, History::KeepAll(), 1), 0);
    EXPECT_EQ(timeouts(ReliabilityKind::RELIABLE, History::KeepLast(1), 2), 0);
    peer.meet();
    peer.finish();
}

TEST_P(WritingThreads, ThatShareAWriterNeverTimeOut) {
    expect_no_timeouts(GetParam(), [](auto& /*publisher*/, auto& first, auto& /*second*/) {
        return timeouts_of(first, first);
    });
}

TEST_P(WritingThreads, ThatShareACoherentSetNeverTimeOut) {
    expect_no_timeouts(GetParam(), [](auto& publisher, auto& first, auto& second) {
        const dds::pub::CoherentSet set(publisher);
        return timeouts_of(first, second);
    });
}

TEST_P(WritingThreads, ThatShareASuspendedPublisherNeverTimeOut) {
    expect_no_timeouts(GetParam(), [](auto& publisher, auto& first, auto& second) {
        dds::pub::SuspendedPublication suspension(publisher);
        const int timeouts = timeouts_of(first, second);
        suspension.resume();
        return timeouts;
    });
}

} // namespace
