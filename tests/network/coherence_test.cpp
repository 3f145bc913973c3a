// Coherent sets between two Vigil processes.
#include "node.hpp"

namespace {

const auto by_topic = Presentation::TopicAccessScope(true, false);

TEST(Coherence, ASetShowsOnlyAtItsEndAndKeepsItsPlace) {
    Peer peer([](const Line& test) {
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

TEST(Coherence, AGroupSetSpansTopics) {
    const auto by_group = Presentation::GroupAccessScope(true, false);
    Peer peer([&](const Line& test) {
        Node node;
        auto first = node.with(by_group).writer();
        node.topic = dds::topic::Topic<Reading>(node.participant, "more");
        auto second = node.writer();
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
    node.topic = dds::topic::Topic<Reading>(node.participant, "more");
    auto second = node.reader();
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

TEST(Coherence, ALateReaderGetsNoPartOfASetButAllOfTheHistory) {
    Peer peer([](const Line& test) {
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

TEST(Coherence, ASetThatNeverEndsIsNeverSeen) {
    Peer peer([](const Line& test) {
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

} // namespace
