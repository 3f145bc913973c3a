// Vigil against programs on Debian's Cyclone DDS and Fast DDS, in both directions.
#include <array>

#include "foreigner.hpp"
#include "peers/script.hpp"

namespace {

Reading sample_of(const Reading& /*type*/, int key, int value) { return {key, value, "x"}; }
probe::Named sample_of(const probe::Named& /*type*/, int key, int value) {
    return {value, name_of(key)};
}
probe::Compound sample_of(const probe::Compound& /*type*/, int key, int value) {
    return {static_cast<int16_t>(key), value, name_of(key)};
}

struct Vendor : testing::TestWithParam<const char*> {
    template <class T>
    void they_write(const char* type) {
        Foreigner peer({GetParam(), "writer", type, "durable"});
        BasicNode<T> node;
        auto reader = node.reader(Durability::TransientLocal());
        peer.await("matched 1");
        peer.order("write 1 10");
        peer.order("write 2 20");
        EVENTUALLY(reader.read().length() == 2);
        const auto instance = [&](int key) {
            return reader.select().instance(reader.lookup_instance(sample_of(T(), key, 0))).read();
        };
        const auto state = [&](int key) {
            return instance(key).begin()->info().state().instance_state();
        };
        EXPECT_THAT(values(instance(1)), ElementsAre(10));
        EXPECT_THAT(values(instance(2)), ElementsAre(20));
        peer.order("dispose 2");
        EVENTUALLY(state(2) == InstanceState::not_alive_disposed());
        EXPECT_EQ(state(1), InstanceState::alive());
        peer.order("write 1 11");
        EVENTUALLY(values(instance(1)).size() == 2);
        EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
        peer.finish();
        await_writers(reader, 0);
    }

    template <class T>
    void we_write(const char* type) {
        Foreigner peer({GetParam(), "reader", type});
        BasicNode<T> node;
        auto writer = node.writer();
        await_readers(writer);
        writer.write(sample_of(T(), 1, 10));
        writer.write(sample_of(T(), 2, 20));
        peer.await("sample 1 10");
        peer.await("sample 2 20");
        writer.dispose_instance(writer.lookup_instance(sample_of(T(), 2, 0)));
        peer.await("disposed 2");
        writer.write(sample_of(T(), 1, 11));
        peer.await("sample 1 11");
        writer.wait_for_acknowledgments(long_enough());
        EXPECT_THAT(peer.unclaimed, testing::Not(testing::Contains("disposed 1")));
        peer.finish();
        await_readers(writer, 0);
    }
};

TEST_P(Vendor, TheyWriteAndDisposeIntegerKeys) { they_write<Reading>("Reading"); }
TEST_P(Vendor, TheyWriteAndDisposeStringKeys) { they_write<probe::Named>("Named"); }
TEST_P(Vendor, TheyWriteAndDisposeCompoundKeys) { they_write<probe::Compound>("Compound"); }
TEST_P(Vendor, WeWriteAndDisposeIntegerKeys) { we_write<Reading>("Reading"); }
TEST_P(Vendor, WeWriteAndDisposeStringKeys) { we_write<probe::Named>("Named"); }
TEST_P(Vendor, WeWriteAndDisposeCompoundKeys) { we_write<probe::Compound>("Compound"); }

TEST_P(Vendor, OurLateReaderWaitsForTheirHistory) {
    Foreigner peer({GetParam(), "writer", "Reading", "durable"});
    for (const char* command : {"write 1 10", "write 2 20", "write 2 21"})
        peer.order(command);
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    await_writers(reader);
    reader.wait_for_historical_data(long_enough());
    EXPECT_THAT(values(reader.take()), testing::UnorderedElementsAre(10, 21));
    settle();
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
}

TEST_P(Vendor, TheirLateReaderGetsOurHistory) {
    Peer writing([](const Line& test) {
        Node node;
        auto writer = node.writer(Durability::TransientLocal(), History::KeepLast(1));
        write_range(writer, 9, 11);
        writer.write(Reading(2, 20, ""));
        test.meet();
        test.meet();
    });
    writing.meet();
    Foreigner peer({GetParam(), "reader", "Reading", "durable"});
    peer.await("sample 1 10");
    peer.await("sample 2 20");
    EXPECT_THAT(peer.unclaimed, testing::Not(testing::Contains("sample 1 9")));
    writing.meet();
}

TEST_P(Vendor, TheirLeaseExpiresAndTheirNextSampleRevivesIt) {
    Foreigner peer({GetParam(), "writer", "Reading", "lease"});
    Node node;
    auto reader = node.reader();
    peer.await("matched 1");
    await_writers(reader);
    peer.order("assert");
    await_liveliness(reader, 0, 1);
    const auto written = Clock::now();
    peer.order("write 1 10");
    await_liveliness(reader, 1, 0);
    await_liveliness(reader, 0, 1);
    EXPECT_GE(Clock::now() - written, std::chrono::seconds(lease_seconds));
}

TEST_P(Vendor, OurAssertionsKeepOurLeaseAndThenItExpires) {
    Foreigner peer({GetParam(), "reader", "Reading", "lease"});
    Node node;
    auto writer = node.writer(Liveliness::ManualByTopic(Duration(lease_seconds, 0)));
    await_readers(writer);
    write_range(writer, 0, 1);
    peer.await("sample 1 0");
    for (int i = 0; i < 40; ++i) {
        std::this_thread::sleep_for(50ms);
        writer.assert_liveliness();
    }
    write_range(writer, 1, 2);
    peer.await("sample 1 1");
    EXPECT_THAT(peer.unclaimed, testing::Not(testing::Contains("alive 0")));
    peer.await("alive 0");
}

TEST_P(Vendor, BothSidesSeeThatTheirWriterOffersTooLittle) {
    Foreigner peer({GetParam(), "writer", "Reading", "best-effort"});
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.requested_incompatible_qos_status().total_count() == 1);
    EXPECT_EQ(reader.requested_incompatible_qos_status().last_policy_id(),
              policy_id<Reliability>::value);
    peer.await("incompatible " + std::to_string(policy_id<Reliability>::value));
}

TEST_P(Vendor, BothSidesSeeThatOurWriterOffersTooLittle) {
    Foreigner peer({GetParam(), "reader", "Reading", "durable"});
    Node node;
    auto writer = node.writer();
    EVENTUALLY(writer.offered_incompatible_qos_status().total_count() == 1);
    EXPECT_EQ(writer.offered_incompatible_qos_status().last_policy_id(),
              policy_id<Durability>::value);
    peer.await("incompatible " + std::to_string(policy_id<Durability>::value));
}

TEST_P(Vendor, TheyReadOurFragments) {
    Foreigner peer({GetParam(), "reader", "Reading"});
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    writer.write(Reading(1, 10, std::string(1'000'000, 'x')));
    peer.await("sample 1 10");
}

TEST_P(Vendor, TheyReadTheSamplesOfOurCoherentSets) {
    Foreigner peer({GetParam(), "reader", "Named"});
    BasicNode<probe::Named> node;
    auto writer = node.with(Presentation::TopicAccessScope(true, false)).writer();
    await_readers(writer);
    const dds::pub::CoherentSet set(node.publisher);
    writer.write(sample_of(probe::Named(), 1, 10));
    peer.await("sample 1 10");
    writer.dispose_instance(writer.lookup_instance(sample_of(probe::Named(), 1, 0)));
    peer.await("disposed 1");
}

INSTANTIATE_TEST_SUITE_P(Interoperability, Vendor, testing::Values(CYCLONE_PEER, FASTDDS_PEER),
                         [](const auto& info) { return info.index == 0 ? "Cyclone" : "FastDds"; });

/// A Cyclone reader that has an instance of a writer which disposes its instances when it closes.
struct CycloneReader : testing::Test {
    Foreigner peer{{CYCLONE_PEER, "reader", "Reading"}};
    Node node;
    Writer writer = node.writer(WriterDataLifecycle(true), Deadline(ms(200'000)));

    void SetUp() override {
        await_readers(writer);
        deliver(1);
    }

    void deliver(int id) {
        writer.write(Reading(id, 0, ""));
        peer.await("sample " + std::to_string(id) + " 0");
    }

    void expect_disposal_only_at_the_close() {
        deliver(2);
        settle();
        deliver(3);
        ASSERT_THAT(peer.unclaimed, testing::Not(testing::Contains(HasSubstr("disposed"))));
        writer.close();
        for (const char* event : {"disposed 1", "disposed 2", "disposed 3"})
            peer.await(event);
    }
};

TEST_F(CycloneReader, SeesInstancesDisposedWhenOurWriterCloses) {
    expect_disposal_only_at_the_close();
}

TEST_F(CycloneReader, SeesNoInstanceDisposedWhenOurDeadlineChanges) {
    change(writer, Deadline(ms(100'000)));
    expect_disposal_only_at_the_close();
}

TEST_F(CycloneReader, SeesNoInstanceDisposedWhenOurPartitionChanges) {
    change(node.publisher, Partition(dds::core::StringSeq{"", "more"}));
    expect_disposal_only_at_the_close();
}

/// Readings with the id 1, the label "abc" and a value, byte by byte from a Cyclone writer.
struct Payloads : testing::Test {
    Foreigner peer{{CYCLONE_PEER, "writer", "Raw"}};
    Log log;
    Node node;
    Reader reader = node.reader();

    void SetUp() override { peer.await("matched 1"); }

    void send(std::string hex, size_t zeros = 0) {
        hex.erase(std::remove(hex.begin(), hex.end(), ' '), hex.end());
        peer.order("send " + hex + " " + std::to_string(zeros));
    }
};

TEST_F(Payloads, BothVersionsOfCdrArriveInBothByteOrders) {
    send("00000000 00000001 00000001 00000004 61626300");
    send("00010000 01000000 02000000 04000000 61626300");
    send("00060000 00000001 00000003 00000004 61626300");
    send("00070000 01000000 04000000 04000000 61626300");
    EVENTUALLY(reader.read().length() == 4);
    const auto samples = reader.select().instance(reader.lookup_instance(Reading(1, 0, ""))).take();
    EXPECT_EQ(values(samples), range(1, 5));
    for (const auto& sample : samples)
        EXPECT_EQ(sample.data().label(), "abc");
}

TEST_F(Payloads, BadOnesAreDroppedCountedAndLoggedSparingly) {
    const std::array bad{"00010000 01000000 09000000",                   // truncated
                         "00010000 01000000 09000000 05000000 61626300", // a length past the end
                         "00010000 01000000 09000000 ffffffff 61626300", // a huge length
                         "00010000 01000000 09000000 04000000 61626364", // no terminator
                         "00030000 01000000 09000000 04000000 61626300", // a parameter list
                         "00050000 01000000 09000000 04000000 61626300", // no encapsulation of CDR
                         "beef0000 01000000 09000000 04000000 61626300"};
    for (int round = 0; round < 10; ++round) {
        for (const char* payload : bad)
            send(payload);
        send("00010000 01000000 0" + std::to_string(round) + "000000 04000000 61626300");
    }
    EXPECT_EQ(take(reader, 10), range(0, 10));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 70);
    EXPECT_THAT(log.lines_with("dropped a sample of topic \"readings\""), testing::SizeIs(7));
}

TEST_F(Payloads, OnePastTheSizeLimitIsDroppedCountedAndLogged) {
    send("00010000 01000000 01000000 04000000 61626300");
    EXPECT_THAT(take(reader, 1), ElementsAre(1));
    send("00010000 01000000 02000000 04000000 61626300", size_t{256} << 20);
    send("00010000 01000000 03000000 04000000 61626300");
    EXPECT_THAT(take(reader, 1), ElementsAre(3));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 1);
    EXPECT_THAT(log.lines_with("oversize"), testing::SizeIs(1));
}

TEST(FastDds, ItsFirstSampleArrivesThoughItComesInFragments) {
    for (const char* durability : {"volatile", "durable"}) {
        Foreigner peer({FASTDDS_PEER, "writer", "Reading", durability});
        Node node;
        auto reader = node.reader();
        peer.await("matched 1");
        await_writers(reader);
        for (const char* order : {"large 1 1", "large 2 2", "large 3 3"})
            peer.order(order);
        EXPECT_THAT(sorted(take(reader, 3)), ElementsAre(1, 2, 3));
        peer.finish();
    }
}

TEST(FastDds, ItsWriterMovesIntoOurPartitionAndOut) {
    Foreigner peer({FASTDDS_PEER, "writer", "Reading"});
    Node node;
    auto left = node.reader();
    auto joined = node.with(Partition("live")).reader();
    await_writers(left);
    for (const int value : {1, 2}) {
        peer.order("partition live");
        await_writers(left, 0);
        await_writers(joined);
        const auto arrives = [&] {
            peer.order("write 1 " + std::to_string(value));
            settle();
            const auto taken = values(joined.take());
            return !taken.empty() && taken.back() == value;
        };
        EVENTUALLY(arrives());
        peer.order("partition standby");
        await_writers(joined, 0);
    }
    EXPECT_THAT(values(left.take()), IsEmpty());
    peer.finish();
}

TEST(FastDds, ItsWriterChangesItsDeadlineAndItsLatencyBudget) {
    Foreigner peer({FASTDDS_PEER, "writer", "Reading", "durable"});
    Node node;
    auto reader = node.reader(Deadline(ms(1'000'000)), Durability::TransientLocal());
    EVENTUALLY(reader.requested_incompatible_qos_status().total_count() == 1);
    peer.order("write 1 1");
    peer.order("deadline 900");
    EXPECT_THAT(take(reader, 1), ElementsAre(1));
    peer.order("budget 1");
    await_writers(reader, 0);
    EXPECT_EQ(reader.requested_incompatible_qos_status().last_policy_id(),
              policy_id<LatencyBudget>::value);
    peer.finish();
}

} // namespace
