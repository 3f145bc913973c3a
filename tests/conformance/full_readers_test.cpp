// What a reader that has reached its RESOURCE_LIMITS does to its writers.
#include "repeater.hpp"
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(FullReaders);

/// Writes until the writer is held back, and yields how many values it took.
int write_until_held(Writer& writer) {
    int written = 0;
    const auto is_held = [&] {
        try {
            write_range(writer, written, written + 1);
            ++written;
            return false;
        } catch (const dds::core::TimeoutError&) {
            return true;
        }
    };
    EVENTUALLY(is_held());
    return written;
}

TEST_P(FullReaders, AFullReaderHoldsBackItsOwnWriterAlone) {
    const auto lease = Liveliness(LivelinessKind::AUTOMATIC, ms(5000));
    // A writer elsewhere learns that the reader is full only once it has sent too much.
    const bool overshoots = !GetParam().shares_process;
    Party peer(GetParam(), [&](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::Reliable(ms(500)), lease);
        auto other = node.with(Partition("other")).writer();
        await_readers(writer, 2);
        await_readers(other);
        const int written = write_until_held(writer);
        if (overshoots)
            EXPECT_THROW(writer.wait_for_acknowledgments(ms(100)), dds::core::TimeoutError);
        else
            EXPECT_EQ(written, 3);
        write_range(other, 0, 1000);
        test.say(std::to_string(written));
        test.meet();
        writer.wait_for_acknowledgments(long_enough());
        write_range(writer, written, written + 1);
        test.meet();
    });
    Node node;
    auto full = node.reader(ResourceLimits(3, 1, 3));
    auto sibling = node.reader();
    auto other = node.with(Partition("other")).reader();
    const int written = std::stoi(peer.hear());
    EXPECT_EQ(take(other, 1000), range(0, 1000));
    EXPECT_EQ(take(sibling, written), range(0, written));
    EXPECT_EQ(full.sample_rejected_status().total_count(), overshoots ? written - 3 : 1);
    EXPECT_EQ(full.liveliness_changed_status().alive_count(), 1);
    EXPECT_EQ(take(full, written), range(0, written));
    peer.meet();
    EXPECT_THAT(take(full, 1), ElementsAre(written));
    EXPECT_EQ(full.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(FullReaders, ASlowReaderLosesNothingOfAFloodAndReleasesTheWriterWhenItCloses) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        write_range(writer, 0, 200'000);
        test.meet();
    });
    Node node;
    auto reader = node.reader(ResourceLimits(1000, 1, 1000));
    EVENTUALLY(reader.sample_rejected_status().total_count() > 0);
    settle();
    const auto taken = take(reader, 100'000);
    EXPECT_TRUE(taken == range(0, static_cast<int>(taken.size())));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    reader.close();
    peer.meet();
    peer.finish();
}

TEST_P(FullReaders, WhatAKeepLastWriterReplacesBehindAFullReaderIsLost) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer(History::KeepLast(2), Reliability::Reliable(ms(0)));
        await_readers(writer);
        write_range(writer, 0, 10);
        test.meet();
    });
    Node node;
    auto reader = node.reader(ResourceLimits(1, 1, 1));
    EVENTUALLY(reader.sample_lost_status().total_count() == 7);
    EXPECT_THAT(take(reader, 3), ElementsAre(0, 8, 9));
    peer.meet();
    peer.finish();
}

TEST_P(FullReaders, AKeepAllWriterQueuesUpToItsOwnLimitsBeforeItBlocks) {
    constexpr int room = 3;
    constexpr int queue = 100;
    Party peer(GetParam(), [&](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::Reliable(ms(500)), ResourceLimits(queue, 1, queue));
        await_readers(writer);
        test.say(std::to_string(write_until_held(writer)));
        test.meet();
    });
    Node node;
    auto reader = node.reader(ResourceLimits(room, 1, room));
    const int written = std::stoi(peer.hear());
    EXPECT_GE(written, room + queue);
    if (GetParam().shares_process) {
        EXPECT_EQ(written, room + queue);
    }
    EXPECT_EQ(take(reader, written), range(0, written));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(FullReaders, DisposingAndUnregisteringAreNeverHeldBack) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::Reliable(ms(500)));
        await_readers(writer);
        writer.write(Reading(2, -1, ""));
        const int written = write_until_held(writer);
        EXPECT_NO_THROW(writer.dispose_instance(writer.lookup_instance(Reading(1, 0, ""))));
        EXPECT_NO_THROW(writer.unregister_instance(writer.lookup_instance(Reading(2, 0, ""))));
        test.say(std::to_string(written));
        test.meet();
    });
    Node node;
    auto reader = node.reader(ResourceLimits(3, 2, 3));
    const int written = std::stoi(peer.hear());
    std::vector<int> all;
    std::map<int, InstanceState> states;
    const auto both_have_ended = [&] {
        for (const auto& sample : reader.take()) {
            states[sample.data().id()] = sample.info().state().instance_state();
            if (sample.info().valid())
                all.push_back(sample.data().value());
        }
        return states[1] == InstanceState::not_alive_disposed() &&
               states[2] == InstanceState::not_alive_no_writers();
    };
    EVENTUALLY(both_have_ended());
    EXPECT_EQ(sorted(all), range(-1, written));
    peer.meet();
    peer.finish();
}

TEST_P(FullReaders, ABlockedWriterDoesNotHoldUpAnotherOfItsCoherentSet) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto blocked = node.with(Presentation::GroupAccessScope(true, false)).writer();
        auto other = node.on("more").writer(Reliability::Reliable(ms(0)));
        await_readers(blocked);
        await_readers(other);
        const dds::pub::CoherentSet set(node.publisher);
        std::atomic<int> written{0};
        const Repeater filling(1ms, [&] {
            write_range(blocked, written, written + 1);
            ++written;
        });
        EVENTUALLY(written >= 3);
        await_standstill([&] { return written.load(); });
        const int before = written;
        EXPECT_NO_THROW(write_range(other, 0, 10));
        test.meet();
        EXPECT_EQ(written, before);
        test.meet();
    });
    Node node;
    auto full = node.reader(ResourceLimits(3, 1, 3));
    auto other = node.on("more").reader();
    EXPECT_EQ(take(other, 10), range(0, 10));
    peer.meet();
    peer.meet();
    full.close();
    peer.finish();
}

} // namespace
