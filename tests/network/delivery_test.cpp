// Samples between two Vigil processes.
#include <csignal>

#include "node.hpp"

namespace {

TEST(Delivery, AReliableStreamArrivesWholeAndInOrder) {
    Peer peer([](const Line&) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        write_range(writer, 0, 50'000);
        writer.wait_for_acknowledgments(long_enough());
    });
    Node node;
    auto reader = node.reader();
    EXPECT_TRUE(take(reader, 50'000) == range(0, 50'000));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.finish();
}

TEST(Delivery, EvenAShallowHistoryLosesNothingRightAfterTheMatch) {
    constexpr int rounds = 20;
    Peer peer([](const Line& test) {
        Node node;
        for (int round = 0; round < rounds; ++round) {
            auto writer = node.writer(History::KeepLast(1));
            await_readers(writer);
            write_range(writer, 5 * round, 5 * round + 5);
            test.meet();
        }
    });
    Node node;
    auto reader = node.reader();
    for (int round = 0; round < rounds; ++round) {
        ASSERT_EQ(take(reader, 5), range(5 * round, 5 * round + 5));
        peer.meet();
    }
    peer.finish();
}

TEST(Delivery, AYoungProcessNeedNotWaitForTheMatchBeforeItWrites) {
    Peer peer([](const Line& test) {
        test.meet();
        Node node;
        await_participants(node, 2);
        auto writer = node.writer();
        write_range(writer, 0, 3);
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    peer.meet();
    EXPECT_EQ(take(reader, 3), range(0, 3));
    peer.meet();
    peer.finish();
}

TEST(Delivery, TheEndOfABestEffortBurstIsNotKeptBack) {
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::BestEffort());
        await_readers(writer);
        test.meet();
        write_range(writer, 0, 100);
        test.meet();
        write_range(writer, 100, 200);
        std::exit(0); // NOLINT(concurrency-mt-unsafe): with the writer open, on purpose
    });
    Node node;
    auto reader = node.reader(Reliability::BestEffort());
    await_writers(reader);
    peer.meet();
    EXPECT_EQ(take(reader, 100), range(0, 100));
    peer.meet();
    EXPECT_EQ(take(reader, 100), range(100, 200));
    peer.finish();
}

TEST(Delivery, SixtyFourMebibytesArriveWhole) {
    std::string label(size_t{64} << 20, ' ');
    for (size_t i = 0; i < label.size(); i += 101)
        label[i] = static_cast<char>('a' + i % 23);
    Peer peer([&](const Line& test) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        writer.write(Reading(1, 1, label));
        writer.write(Reading(1, 2, ""));
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.read().length() > 0);
    EXPECT_TRUE(reader.read().begin()->data().label() == label);
    EXPECT_THAT(take(reader, 2), ElementsAre(1, 2));
    peer.meet();
    peer.finish();
}

TEST(Delivery, InstancesAreDisposedAndUnregistered) {
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer();
        auto tidy = node.writer(WriterDataLifecycle(true));
        await_readers(writer);
        await_readers(tidy);
        for (const int id : {1, 2, 3})
            writer.write(Reading(id, id, ""), dds::core::Time(id, 123'456'789));
        tidy.write(Reading(4, 4, ""));
        writer.dispose_instance(writer.lookup_instance(Reading(1, 0, "")));
        writer.unregister_instance(writer.lookup_instance(Reading(2, 0, "")));
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    EVENTUALLY(has_instance(reader, 1, InstanceState::not_alive_disposed()));
    EVENTUALLY(has_instance(reader, 2, InstanceState::not_alive_no_writers()));
    EXPECT_TRUE(has_instance(reader, 3, InstanceState::alive()));
    const auto third = reader.select().instance(reader.lookup_instance(Reading(3, 0, ""))).read();
    EXPECT_EQ(third.begin()->info().timestamp(), dds::core::Time(3, 123'456'789));
    peer.meet();
    peer.finish();
    EVENTUALLY(has_instance(reader, 3, InstanceState::not_alive_no_writers()));
    EVENTUALLY(has_instance(reader, 4, InstanceState::not_alive_disposed()));
}

TEST(Delivery, TheStrongestWriterOwnsAndItsStrengthCanChange) {
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer(Ownership::Exclusive(), OwnershipStrength(9));
        await_readers(writer);
        write_range(writer, 1, 2);
        test.meet();
        change(writer, OwnershipStrength(1));
        test.meet();
    });
    Node node;
    auto reader = node.reader(Ownership::Exclusive());
    EXPECT_THAT(take(reader, 1), ElementsAre(1));
    const auto remote = reader.subscription_matched_status().last_publication_handle();
    auto local = node.writer(Ownership::Exclusive(), OwnershipStrength(5));
    write_range(local, 2, 3);
    peer.meet();
    EVENTUALLY(dds::sub::matched_publication_data(reader, remote).ownership_strength().value() ==
               1);
    write_range(local, 3, 4);
    EXPECT_THAT(take(reader, 1), ElementsAre(3));
    peer.meet();
    peer.finish();
}

TEST(Delivery, ALateReaderWaitsForTheHistoryAndItsVolatileSiblingGetsNone) {
    const auto durability = Durability::TransientLocal();
    Peer peer([&](const Line& test) {
        Node node;
        auto writer = node.writer(durability, History::KeepLast(2));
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
    EXPECT_THAT(values(reader.take()), testing::UnorderedElementsAre(7, 18, 19));
    peer.meet();
    EXPECT_THAT(take(reader, 1), ElementsAre(20));
    EXPECT_THAT(take(present, 1), ElementsAre(20));
    settle();
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST(Delivery, AFrozenPeerNeitherAcknowledgesNorSendsHistory) {
    Peer peer([](const Line& test) {
        Node node;
        auto reader = node.reader();
        auto writer = node.with(Partition("history")).writer(Durability::TransientLocal());
        write_range(writer, 0, 3);
        test.meet();
        test.meet();
    });
    Node node;
    auto writer = node.writer();
    auto early = node.with(Partition("history")).reader();
    peer.meet();
    await_readers(writer);
    await_writers(early);
    peer.freeze();
    write_range(writer, 0, 1);
    auto late = node.reader(Durability::TransientLocal());
    EXPECT_THROW(writer.wait_for_acknowledgments(ms(200)), dds::core::TimeoutError);
    EXPECT_THROW(late.wait_for_historical_data(ms(200)), dds::core::TimeoutError);
    peer.signal(SIGCONT);
    writer.wait_for_acknowledgments(long_enough());
    late.wait_for_historical_data(long_enough());
    EXPECT_EQ(values(late.take()), range(0, 3));
    peer.meet();
    peer.finish();
}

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

TEST(Delivery, AFullReaderHoldsBackItsOwnWriterAlone) {
    const auto lease = Liveliness(LivelinessKind::AUTOMATIC, ms(5000));
    Peer peer([&](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::Reliable(ms(500)), lease);
        auto other = node.with(Partition("other")).writer();
        await_readers(writer, 2);
        await_readers(other);
        const int written = write_until_held(writer);
        EXPECT_THROW(writer.wait_for_acknowledgments(ms(100)), dds::core::TimeoutError);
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
    EXPECT_EQ(full.sample_rejected_status().total_count(), written - 3);
    EXPECT_EQ(full.liveliness_changed_status().alive_count(), 1);
    EXPECT_EQ(take(full, written), range(0, written));
    peer.meet();
    EXPECT_THAT(take(full, 1), ElementsAre(written));
    EXPECT_EQ(full.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST(Delivery, ASlowReaderLosesNothingOfAFloodAndReleasesTheWriterWhenItCloses) {
    Peer peer([](const Line& test) {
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

TEST(Delivery, WhatAKeepLastWriterReplacesBehindAFullReaderIsLost) {
    Peer peer([](const Line& test) {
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

TEST(Delivery, DeadlinesAreMissedOnBothSides) {
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer(Deadline(ms(50)));
        await_readers(writer);
        write_range(writer, 0, 1);
        EVENTUALLY(writer.offered_deadline_missed_status().total_count() > 0);
        test.meet();
    });
    Node node;
    auto reader = node.reader(Deadline(ms(50)));
    EVENTUALLY(reader.requested_deadline_missed_status().total_count() > 0);
    EXPECT_EQ(reader.requested_deadline_missed_status().last_instance_handle(),
              reader.lookup_instance(Reading(1, 0, "")));
    peer.meet();
    peer.finish();
}

} // namespace
