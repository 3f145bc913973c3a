// Samples and instance states from a writer of the other release.
#include "sides.hpp"

namespace {

using Delivery = QuietTest;

ROLE(reliable_writer) {
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    write_range(writer, 0, 10'000);
    writer.wait_for_acknowledgments(long_enough());
}

TEST_F(Delivery, AReliableStreamArrivesWholeAndInOrder) {
    Actor peer(reliable_writer);
    Node node;
    auto reader = node.reader();
    EXPECT_TRUE(take(reader, 10'000) == range(0, 10'000));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    peer.finish();
}

ROLE(best_effort_writer) {
    Node node;
    auto writer = node.writer(Reliability::BestEffort());
    await_readers(writer);
    test.meet();
    write_range(writer, 0, 50);
    test.meet();
}

TEST_F(Delivery, BestEffortSamplesArrive) {
    Actor peer(best_effort_writer);
    Node node;
    auto reader = node.reader(Reliability::BestEffort());
    await_writers(reader);
    peer.meet();
    EXPECT_EQ(take(reader, 50), range(0, 50));
    peer.meet();
    peer.finish();
}

std::string large_label() {
    std::string label((size_t{8} << 20) + 1, ' ');
    for (size_t i = 0; i < label.size(); i += 101)
        label[i] = static_cast<char>('a' + i % 23);
    return label;
}

ROLE(large_writer) {
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    writer.write(Reading(1, 1, large_label()));
    writer.write(Reading(1, 2, ""));
    test.meet();
}

TEST_F(Delivery, ALargeSampleArrivesWhole) {
    Actor peer(large_writer);
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.read().length() > 0);
    EXPECT_TRUE(reader.read().begin()->data().label() == large_label());
    EXPECT_THAT(take(reader, 2), ElementsAre(1, 2));
    peer.meet();
    peer.finish();
}

ROLE(ending_writer) {
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    for (const int id : {1, 2, 3})
        writer.write(Reading(id, id, ""), dds::core::Time(id, 123'456'789));
    writer.dispose_instance(writer.lookup_instance(Reading(1, 0, "")));
    writer.unregister_instance(writer.lookup_instance(Reading(2, 0, "")));
    test.meet();
}

TEST_F(Delivery, InstancesAreDisposedAndUnregistered) {
    Actor peer(ending_writer);
    Node node;
    auto reader = node.reader();
    EVENTUALLY(has_instance(reader, 1, InstanceState::not_alive_disposed()));
    EVENTUALLY(has_instance(reader, 2, InstanceState::not_alive_no_writers()));
    EXPECT_TRUE(has_instance(reader, 3, InstanceState::alive()));
    const auto third = reader.select().instance(reader.lookup_instance(Reading(3, 0, ""))).read();
    ASSERT_EQ(third.length(), 1U);
    EXPECT_EQ(third.begin()->info().timestamp(), dds::core::Time(3, 123'456'789));
    peer.meet();
    peer.finish();
}

ROLE(compound_key_writer) {
    BasicNode<probe::Compound> node;
    auto writer = node.writer();
    await_readers(writer);
    const probe::Compound gone(1, 1, "a name that is longer than a key hash");
    writer.write(gone);
    writer.write(probe::Compound(2, 2, gone.name()));
    writer.dispose_instance(writer.lookup_instance(gone));
    test.meet();
}

TEST_F(Delivery, ADisposeFindsTheInstanceOfALongKey) {
    Actor peer(compound_key_writer);
    BasicNode<probe::Compound> node;
    auto reader = node.reader();
    const auto in_state = [&](const InstanceState& state) {
        return values(reader.select().state(dds::sub::status::DataState::any() << state).read());
    };
    EVENTUALLY(in_state(InstanceState::not_alive_disposed()) == std::vector{1});
    EXPECT_THAT(in_state(InstanceState::alive()), ElementsAre(2));
    peer.meet();
    peer.finish();
}

ROLE(closing_writer) {
    Node node;
    auto writer = node.writer(WriterDataLifecycle(test.hear() == "dispose"));
    await_readers(writer);
    writer.write(Reading(1, 1, ""));
    writer.write(Reading(2, 2, ""));
    test.meet();
    writer.close();
    test.meet();
}

void expect_after_close(const std::string& order, const InstanceState& state) {
    Actor peer(closing_writer);
    peer.say(order);
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.read().length() == 2);
    EXPECT_TRUE(has_instance(reader, 1, InstanceState::alive()));
    peer.meet();
    await_writers(reader, 0);
    EVENTUALLY(has_instance(reader, 1, state) && has_instance(reader, 2, state));
    peer.meet();
    peer.finish();
    EXPECT_TRUE(has_instance(reader, 1, state) && has_instance(reader, 2, state));
}

TEST_F(Delivery, AClosingWriterDisposesItsInstances) {
    expect_after_close("dispose", InstanceState::not_alive_disposed());
}

TEST_F(Delivery, AClosingWriterCanLeaveItsInstancesUndisposed) {
    expect_after_close("leave", InstanceState::not_alive_no_writers());
}

ROLE(writer_with_history) {
    Node node;
    auto writer = node.writer(Durability::TransientLocal(), History::KeepLast(2));
    writer.write(Reading(2, 7, ""));
    write_range(writer, 10, 20);
    test.meet();
    test.meet();
    await_readers(writer, 2);
    write_range(writer, 20, 21);
    test.meet();
}

TEST_F(Delivery, ALateReaderGetsTheHistoryAndItsVolatileSiblingGetsNone) {
    Actor peer(writer_with_history);
    peer.meet();
    Node node;
    auto durable = node.reader(Durability::TransientLocal());
    auto present = node.reader();
    await_writers(durable);
    durable.wait_for_historical_data(long_enough());
    EXPECT_THAT(values(durable.take()), testing::UnorderedElementsAre(7, 18, 19));
    peer.meet();
    EXPECT_THAT(take(durable, 1), ElementsAre(20));
    EXPECT_THAT(take(present, 1), ElementsAre(20));
    EXPECT_EQ(durable.sample_lost_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

ROLE(held_writer) {
    Node node;
    auto writer = node.writer(Reliability::Reliable(ms(500)));
    await_readers(writer, 2);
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
    test.say(std::to_string(written));
    test.meet();
    // All has arrived, so only the full reader can be holding it.
    EXPECT_TRUE(is_held());
    test.meet();
    EVENTUALLY(!is_held());
    writer.wait_for_acknowledgments(long_enough());
}

TEST_F(Delivery, AFullReaderHoldsBackAKeepAllWriterAndLosesNothing) {
    Actor peer(held_writer);
    Node node;
    auto full = node.reader(ResourceLimits(3, 1, 3));
    auto roomy = node.reader();
    const int written = std::stoi(peer.hear());
    EXPECT_EQ(take(roomy, written), range(0, written));
    peer.meet();
    peer.meet();
    EXPECT_GT(full.sample_rejected_status().total_count(), 0);
    EXPECT_EQ(take(full, written + 1), range(0, written + 1));
    EXPECT_EQ(full.sample_lost_status().total_count(), 0);
    peer.finish();
}

} // namespace
