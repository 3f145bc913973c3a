// What a late reader gets of durable data.
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(Histories);

/// A late reader waits for the history, and its volatile sibling gets none.
void expect_history(const Way& way, const Durability& durability, const DurabilityService& service,
                    const std::vector<int>& history) {
    Party peer(way, [&](const Line& test) {
        Node node;
        auto writer = node.writer(durability, History::KeepLast(2), service);
        writer.write(Reading(2, 7, ""));
        write_range(writer, 10, 20);
        writer.write(Reading(3, 8, ""));
        writer.unregister_instance(writer.lookup_instance(Reading(3, 0, "")));
        test.meet();
        test.meet();
        await_readers(writer, 2);
        write_range(writer, 20, 21);
        test.meet();
    });
    peer.meet();
    Node node;
    auto reader = node.reader(durability);
    auto present = node.reader();
    await_writers(reader);
    reader.wait_for_historical_data(long_enough());
    EXPECT_EQ(sorted(values(reader.take())), history);
    peer.meet();
    EXPECT_THAT(take(reader, 1), ElementsAre(20));
    EXPECT_THAT(take(present, 1), ElementsAre(20));
    settle();
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

const DurabilityService last_two(Duration::zero(), HistoryKind::KEEP_LAST, 2);

TEST_P(Histories, ALateReaderWaitsForTransientLocalDataAndItsVolatileSiblingGetsNone) {
    expect_history(GetParam(), Durability::TransientLocal(), DurabilityService(), {7, 18, 19});
}

// Data that outlives its writer also outlives being unregistered.
TEST_P(Histories, ALateReaderWaitsForTransientDataAndItsVolatileSiblingGetsNone) {
    expect_history(GetParam(), Durability::Transient(), last_two, {7, 8, 18, 19});
}

TEST_P(Histories, ALateReaderWaitsForPersistentDataAndItsVolatileSiblingGetsNone) {
    expect_history(GetParam(), Durability::Persistent(), last_two, {7, 8, 18, 19});
}

/// Has a TRANSIENT_LOCAL writer do `work`, and keeps it open between two meetings.
Script keeping(const History& history, const std::function<void(Writer&)>& work) {
    return [=](const Line& test) {
        Node node;
        auto writer = node.writer(Durability::TransientLocal(), history);
        work(writer);
        test.meet();
        test.meet();
    };
}

Reader reader_with_history(Node& node) {
    auto reader = node.reader(Durability::TransientLocal());
    await_writers(reader);
    reader.wait_for_historical_data(long_enough());
    return reader;
}

TEST_P(Histories, ADisposalDoesNotDisplaceTheLastSample) {
    Party peer(GetParam(), keeping(History::KeepLast(1), [](Writer& writer) {
                   write_range(writer, 0, 2);
                   writer.dispose_instance(writer.lookup_instance(Reading(1, 0, "")));
               }));
    peer.meet();
    Node node;
    auto reader = reader_with_history(node);
    EXPECT_THAT(values(reader.read()), ElementsAre(1));
    EXPECT_TRUE(has_instance(reader, 1, InstanceState::not_alive_disposed()));
    peer.meet();
    peer.finish();
}

TEST_P(Histories, AnUnregisteredInstanceLeavesEvenAKeepAllHistory) {
    Party peer(GetParam(), keeping(History::KeepAll(), [](Writer& writer) {
                   write_range(writer, 0, 3);
                   writer.write(Reading(2, 7, ""));
                   writer.unregister_instance(writer.lookup_instance(Reading(1, 0, "")));
               }));
    peer.meet();
    Node node;
    auto reader = reader_with_history(node);
    EXPECT_THAT(values(reader.read()), ElementsAre(7));
    EXPECT_EQ(reader.read().length(), 1U);
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

/// Takes until each of `count` samples has either arrived or been counted as lost.
std::vector<int> take_all_but_lost(Reader& reader, int count) {
    std::vector<int> all;
    const auto accounted_for = [&] {
        for (const int value : values(reader.take()))
            all.push_back(value);
        return static_cast<int>(all.size()) + reader.sample_lost_status().total_count();
    };
    EVENTUALLY(accounted_for() >= count);
    return all;
}

TEST_P(Histories, AReaderWithLimitsGetsAllOfALongHistory) {
    constexpr int count = 200'000;
    Party peer(GetParam(),
               keeping(History::KeepAll(), [](Writer& writer) { write_range(writer, 0, count); }));
    peer.meet();
    Node node;
    auto reader = node.reader(Durability::TransientLocal(), ResourceLimits(1000));
    const auto rejected = [&] { return reader.sample_rejected_status().total_count(); };
    EVENTUALLY(rejected() > 0);
    await_standstill(rejected);
    EXPECT_TRUE(take_all_but_lost(reader, count) == range(0, count));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(Histories, AReaderWithLimitsGetsAllOfManyInstancesAfterItsRoomySibling) {
    constexpr int count = 100'000;
    Party peer(GetParam(), keeping(History::KeepLast(1),
                                   [](Writer& writer) { write_instances(writer, count); }));
    peer.meet();
    Node node;
    auto limited = node.reader(Durability::TransientLocal(), ResourceLimits(1000));
    auto roomy = node.reader(Durability::TransientLocal());
    for (auto* reader : {&roomy, &limited}) {
        EXPECT_TRUE(sorted(take_all_but_lost(*reader, count)) == range(0, count));
        EXPECT_EQ(reader->sample_lost_status().total_count(), 0);
    }
    peer.meet();
    peer.finish();
}

} // namespace
