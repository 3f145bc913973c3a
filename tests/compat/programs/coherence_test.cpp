// Coherent sets from a publisher of the other release.
#include "sides.hpp"

namespace {

using Coherence = QuietTest;

const auto by_topic = Presentation::TopicAccessScope(true, false);
const auto by_group = Presentation::GroupAccessScope(true, false);

ROLE(topic_set_writer) {
    Node node;
    auto writer = node.with(by_topic).writer();
    await_readers(writer, 2);
    dds::pub::CoherentSet set(node.publisher);
    write_range(writer, 0, 10);
    test.meet();
    set.end();
    for (int first = 10; first < 500; first += 10) {
        const dds::pub::CoherentSet next(node.publisher);
        write_range(writer, first, first + 10);
    }
    write_range(writer, 500, 501);
    test.meet();
}

TEST_F(Coherence, ATopicSetShowsWholeAndOnlyAtItsEnd) {
    Actor peer(topic_set_writer);
    Node node;
    auto plain = node.reader();
    auto coherent = node.with(by_topic).reader();
    EXPECT_EQ(take(plain, 10), range(0, 10));
    settle();
    EXPECT_EQ(coherent.read().length(), 0U);
    peer.meet();
    std::vector<int> all;
    while (all.size() < 501) {
        ASSERT_EQ(all.size() % 10, 0U) << "a set was split";
        for (const int value : take(coherent, 1))
            all.push_back(value);
    }
    EXPECT_EQ(all, range(0, 501));
    peer.meet();
    peer.finish();
}

ROLE(group_set_writer) {
    Node node;
    auto first = node.with(by_group).writer();
    node.topic = dds::topic::Topic<Reading>(node.participant, "more");
    auto second = node.writer();
    await_readers(first, 2);
    await_readers(second);
    for (int value = 0; value < 100; ++value) {
        const dds::pub::CoherentSet set(node.publisher);
        write_range(first, value, value + 1);
        if (value == 0)
            test.meet();
        write_range(second, value, value + 1);
    }
    test.meet();
}

TEST_F(Coherence, AGroupSetSpansTopics) {
    Actor peer(group_set_writer);
    Node node;
    auto plain = node.reader();
    auto first = node.with(by_group).reader();
    node.topic = dds::topic::Topic<Reading>(node.participant, "more");
    auto second = node.reader();
    std::vector<int> all;
    const auto take_both = [&] {
        const dds::sub::CoherentAccess access(node.subscriber);
        const auto taken = values(first.take());
        EXPECT_EQ(values(second.take()), taken);
        all.insert(all.end(), taken.begin(), taken.end());
        return all.size();
    };
    EXPECT_THAT(take(plain, 1), ElementsAre(0));
    settle();
    EXPECT_EQ(take_both(), 0U);
    peer.meet();
    EVENTUALLY(take_both() >= 100);
    EXPECT_EQ(all, range(0, 100));
    peer.meet();
    peer.finish();
}

ROLE(unfinished_set_writer) {
    Node node;
    auto writer = node.with(by_topic).writer();
    await_readers(writer, 2);
    const dds::pub::CoherentSet set(node.publisher);
    write_range(writer, 0, 5);
    test.meet();
    writer.close();
}

TEST_F(Coherence, ASetThatNeverEndsIsNeverSeen) {
    Actor peer(unfinished_set_writer);
    Node node;
    auto plain = node.reader();
    auto coherent = node.with(by_topic).reader();
    EXPECT_EQ(take(plain, 5), range(0, 5));
    await_writers(coherent);
    peer.meet();
    peer.finish();
    await_writers(coherent, 0);
    EXPECT_THAT(values(coherent.read()), IsEmpty());
}

ROLE(early_set_writer) {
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
}

TEST_F(Coherence, ALateReaderGetsNoPartOfASetButAllOfTheHistory) {
    Actor peer(early_set_writer);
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

} // namespace
