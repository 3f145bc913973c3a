// Samples and instances on their way from a writer to a reader.
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(Delivery);

TEST_P(Delivery, AReliableStreamArrivesWholeAndInOrder) {
    Party peer(GetParam(), [](const Line&) {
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

TEST_P(Delivery, TheKeyOfAnInstanceThatATakeHasEndedIsKnownUntilTheNext) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        for (const int id : {7, 8}) {
            writer.write(Reading(id, 0, ""));
            writer.unregister_instance(writer.lookup_instance(Reading(id, 0, "")));
            test.meet();
        }
    });
    Node node;
    auto reader = node.reader();
    const auto take_ended = [&](int id) {
        EVENTUALLY(has_instance(reader, id, InstanceState::not_alive_no_writers()));
        return reader.take().begin()->info().instance_handle();
    };
    const auto first = take_ended(7);
    EXPECT_EQ(reader.take().length(), 0U);
    EXPECT_EQ(reader.key_value(first).sample().id(), 7);
    EXPECT_TRUE(reader.lookup_instance(Reading(7, 0, "")).is_nil());
    peer.meet();
    EXPECT_EQ(reader.key_value(take_ended(8)).sample().id(), 8);
    EXPECT_THROW(reader.key_value(first), dds::core::InvalidArgumentError);
    peer.meet();
    peer.finish();
}

TEST_P(Delivery, EvenAShallowHistoryLosesNothingRightAfterTheMatch) {
    constexpr int rounds = 20;
    Party peer(GetParam(), [](const Line& test) {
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

TEST_P(Delivery, TheEndOfABestEffortBurstIsNotKeptBack) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer(Reliability::BestEffort());
        await_readers(writer);
        test.meet();
        write_range(writer, 0, 100);
        test.meet();
    });
    Node node;
    auto reader = node.reader(Reliability::BestEffort());
    await_writers(reader);
    peer.meet();
    EXPECT_EQ(take(reader, 100), range(0, 100));
    peer.meet();
    peer.finish();
}

TEST_P(Delivery, SixtyFourMebibytesArriveWhole) {
    std::string label(size_t{64} << 20, ' ');
    for (size_t i = 0; i < label.size(); i += 101)
        label[i] = static_cast<char>('a' + i % 23);
    Party peer(GetParam(), [&](const Line& test) {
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

TEST_P(Delivery, InstancesAreDisposedAndUnregistered) {
    Party peer(GetParam(), [](const Line& test) {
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

TEST_P(Delivery, TheStrongestWriterOwnsAndItsStrengthCanChange) {
    Party peer(GetParam(), [](const Line& test) {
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

TEST_P(Delivery, DeadlinesAreMissedOnBothSides) {
    Party peer(GetParam(), [](const Line& test) {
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

CONFORMANCE_SUITE(TimelyDelivery);

TEST_P(TimelyDelivery, AYoungProcessNeedNotWaitForTheMatchBeforeItWrites) {
    Party peer(GetParam(), [](const Line& test) {
        test.meet();
        Node node;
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

} // namespace
