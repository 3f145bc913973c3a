// Which partitions meet.
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(Partitions);

TEST_P(Partitions, NamesAndPatternsDecideWhoMatches) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.with(Partition("arm2")).writer(Durability::TransientLocal());
        write_range(writer, 0, 1);
        await_readers(writer, 3);
        test.meet();
        EXPECT_EQ(writer.publication_matched_status().total_count(), 3);
        EXPECT_EQ(writer.offered_incompatible_qos_status().total_count(), 0);
    });
    Node node;
    std::vector<Reader> apart;
    std::vector<Reader> together;
    for (const char* name : {"", "leg*", "arm[3-9]"})
        apart.push_back(node.with(Partition(name)).reader(Durability::TransientLocal()));
    for (const char* name : {"arm2", "a*", "arm[0-3]"})
        together.push_back(node.with(Partition(name)).reader(Durability::TransientLocal()));
    for (auto& reader : together)
        EXPECT_THAT(take(reader, 1), ElementsAre(0));
    for (auto& reader : apart) {
        EXPECT_EQ(reader.subscription_matched_status().total_count(), 0);
        EXPECT_EQ(reader.read().length(), 0U);
    }
    peer.meet();
    peer.finish();
}

/// Has a writer in each partition, which writes that partition's index.
Script writing_in(const std::vector<Partition>& partitions) {
    return [partitions](const Line& test) {
        Node node;
        std::vector<Writer> writers;
        for (const auto& partition : partitions) {
            const auto index = static_cast<int>(writers.size());
            writers.push_back(node.with(partition).writer(Durability::TransientLocal()));
            write_range(writers.back(), index, index + 1);
        }
        test.meet();
    };
}

TEST_P(Partitions, AReadersQuestionMarkIsOneCharacter) {
    Party peer(GetParam(), writing_in({Partition("café")}));
    Node node;
    auto apart = node.with(Partition("caf??")).reader(Durability::TransientLocal());
    auto together = node.with(Partition("caf?")).reader(Durability::TransientLocal());
    EXPECT_THAT(take(together, 1), ElementsAre(0));
    settle();
    EXPECT_EQ(apart.subscription_matched_status().total_count(), 0);
    EXPECT_EQ(apart.read().length(), 0U);
    peer.meet();
    peer.finish();
}

TEST_P(Partitions, AWritersQuestionMarkIsOneCharacter) {
    Party peer(GetParam(), writing_in({Partition("caf??"), Partition("caf?")}));
    Node node;
    auto reader = node.with(Partition("café")).reader(Durability::TransientLocal());
    EXPECT_THAT(take(reader, 1), ElementsAre(1));
    settle();
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    EXPECT_EQ(reader.read().length(), 0U);
    peer.meet();
    peer.finish();
}

/// Each pattern has about 30 bytes.
Partition arms_of_cells(int count) {
    dds::core::StringSeq patterns;
    for (int cell = 0; cell < count; ++cell)
        patterns.push_back("plant/line/cell-" + std::to_string(cell) + "/arm[0-3]");
    return Partition(patterns);
}

void expect_to_meet(const Way& way, const Partition& offered, const Partition& requested) {
    Party peer(way, writing_in({offered}));
    Node node;
    auto reader = node.with(requested).reader(Durability::TransientLocal());
    EXPECT_THAT(take(reader, 1), ElementsAre(0));
    peer.meet();
    peer.finish();
}

TEST_P(Partitions, AReaderMayHaveFifteenHundredPatterns) {
    expect_to_meet(GetParam(), Partition("plant/line/cell-1499/arm2"), arms_of_cells(1500));
}

TEST_P(Partitions, AWriterMayHaveFifteenHundredPatterns) {
    expect_to_meet(GetParam(), arms_of_cells(1500), Partition("plant/line/cell-1499/arm2"));
}

TEST_P(Partitions, PatternsPastTheLimitAreRefusedAndTheMatchStays) {
    const auto refused =
        testing::ThrowsMessage<dds::core::InvalidArgumentError>(HasSubstr("65000"));
    Party peer(GetParam(), [&](const Line& test) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        EXPECT_THAT([&] { change(node.publisher, arms_of_cells(2500)); }, refused);
        test.meet();
        write_range(writer, 0, 1);
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    EXPECT_THAT([&] { change(node.subscriber, arms_of_cells(2500)); }, refused);
    peer.meet();
    EXPECT_THAT(take(reader, 1), ElementsAre(0));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
    peer.meet();
    peer.finish();
}

} // namespace
