// Coherent sets.
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(Coherence);

const auto by_topic = Presentation::TopicAccessScope(true, false);
const auto by_group = Presentation::GroupAccessScope(true, false);

TEST_P(Coherence, ASetShowsOnlyAtItsEndAndKeepsItsPlace) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.with(by_topic).writer();
        await_readers(writer, 2);
        dds::pub::CoherentSet set(node.publisher);
        write_range(writer, 0, 5);
        test.meet();
        set.end();
        for (int first = 5; first < 1005; first += 10) {
            dds::pub::CoherentSet next(node.publisher);
            write_range(writer, first, first + 9);
            next.end();
            write_range(writer, first + 9, first + 10);
        }
    });
    Node node;
    auto plain = node.reader();
    auto coherent = node.with(by_topic).reader();
    EXPECT_EQ(take(plain, 5), range(0, 5));
    settle();
    EXPECT_EQ(coherent.read().length(), 0U);
    peer.meet();
    std::vector<int> all;
    while (all.size() < 1005) {
        for (const int value : take(coherent, 1))
            all.push_back(value);
        ASSERT_THAT(all.size() % 10, testing::AnyOf(4U, 5U)) << "a set was split";
    }
    EXPECT_EQ(all, range(0, 1005));
    peer.finish();
}

TEST_P(Coherence, AGroupSetSpansTopics) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto first = node.with(by_group).writer();
        auto second = node.on("more").writer();
        await_readers(first);
        await_readers(second);
        for (int value = 0; value < 200; ++value) {
            const dds::pub::CoherentSet set(node.publisher);
            write_range(first, value, value + 1);
            write_range(second, value, value + 1);
        }
        test.meet();
    });
    Node node;
    auto first = node.with(by_group).reader();
    auto second = node.on("more").reader();
    size_t count = 0;
    const auto take_both = [&] {
        const dds::sub::CoherentAccess access(node.subscriber);
        const auto taken = values(first.take());
        EXPECT_EQ(values(second.take()), taken);
        return count += taken.size();
    };
    EVENTUALLY(take_both() == 200);
    peer.meet();
    peer.finish();
}

TEST_P(Coherence, ALateReaderGetsNoPartOfASetButAllOfTheHistory) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.with(by_topic).writer(Durability::TransientLocal());
        dds::pub::CoherentSet ended(node.publisher);
        write_range(writer, 0, 3);
        ended.end();
        dds::pub::CoherentSet set(node.publisher);
        write_range(writer, 3, 5);
        test.meet();
        await_readers(writer, 2);
        write_range(writer, 5, 7);
        test.meet();
        set.end();
        write_range(writer, 7, 8);
        test.meet();
    });
    peer.meet();
    Node node;
    auto durable = node.with(by_topic).reader(Durability::TransientLocal());
    auto present = node.reader();
    EXPECT_EQ(take(durable, 3), range(0, 3));
    peer.meet();
    EXPECT_EQ(take(durable, 5), range(3, 8));
    EXPECT_THAT(take(present, 1), ElementsAre(7));
    peer.meet();
    peer.finish();
}

TEST_P(Coherence, ASetThatNeverEndsIsNeverSeen) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.with(by_topic).writer();
        await_readers(writer, 2);
        const dds::pub::CoherentSet set(node.publisher);
        write_range(writer, 0, 5);
        test.meet();
        writer.close();
    });
    Node node;
    auto plain = node.reader();
    auto coherent = node.with(by_topic).reader();
    EXPECT_EQ(take(plain, 5), range(0, 5));
    peer.meet();
    peer.finish();
    await_writers(coherent, 0);
    EXPECT_THAT(values(coherent.read()), IsEmpty());
}

/// Two writers write 0 to 2 and 3 to 4 in a set, and the first closes. The second writes 5 after
/// it.
Script closing_within_a_set(const Presentation& scope, const std::string& second_topic) {
    return [=](const Line& test) {
        Node node;
        auto first = node.with(scope).writer();
        if (second_topic != node.topic.name())
            node.on(second_topic);
        auto second = node.writer();
        await_readers(first);
        await_readers(second);
        dds::pub::CoherentSet set(node.publisher);
        write_range(first, 0, 3);
        write_range(second, 3, 5);
        first.close();
        set.end();
        write_range(second, 5, 6);
        test.meet();
    };
}

/// Expects that the reader gets nothing but `following`, and has lost so many samples.
void expect_set_absent(Reader& reader, const std::vector<int>& following, int lost) {
    ASSERT_EQ(take(reader, following.size()), following);
    settle();
    ASSERT_THAT(values(reader.take()), IsEmpty());
    EVENTUALLY(reader.sample_lost_status().total_count() >= lost);
    EXPECT_EQ(reader.sample_lost_status().total_count(), lost);
}

TEST_P(Coherence, ATopicSetIsAbsentIfAWriterClosesWithinIt) {
    Party peer(GetParam(), closing_within_a_set(by_topic, "readings"));
    Node node;
    auto reader = node.with(by_topic).reader();
    expect_set_absent(reader, {5}, 5);
    peer.meet();
    peer.finish();
}

TEST_P(Coherence, AGroupSetIsAbsentIfAWriterClosesWithinIt) {
    Party peer(GetParam(), closing_within_a_set(by_group, "more"));
    Node node;
    auto first = node.with(by_group).reader();
    auto second = node.on("more").reader();
    expect_set_absent(second, {5}, 2);
    expect_set_absent(first, {}, 3);
    peer.meet();
    peer.finish();
}

TEST_P(Coherence, AGroupSetIsAbsentForASubscriberWhoseReaderJoinsWithinIt) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto first = node.with(by_group).writer();
        auto second = node.on("more").writer();
        await_readers(first);
        dds::pub::CoherentSet set(node.publisher);
        write_range(first, 0, 3);
        write_range(second, 0, 1);
        test.meet();
        await_readers(second);
        write_range(second, 1, 3);
        set.end();
        write_range(first, 3, 4);
        write_range(second, 3, 4);
        test.meet();
    });
    Node node;
    auto early = node.with(by_group).reader();
    peer.meet();
    auto late = node.on("more").reader();
    expect_set_absent(early, {3}, 3);
    expect_set_absent(late, {3}, 2);
    peer.meet();
    peer.finish();
}

} // namespace
