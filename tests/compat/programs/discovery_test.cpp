// Which endpoints and topics of the other release match.
#include <cstdlib>

#include "sides.hpp"

namespace {

using Discovery = QuietTest;

/// Writes one value in the partition that it is told, to as many readers as it is told.
ROLE(partition_writer) {
    Node node;
    auto writer = node.with(Partition(test.hear())).writer(Durability::TransientLocal());
    const int readers = std::stoi(test.hear());
    write_range(writer, 0, 1);
    await_readers(writer, readers);
    test.meet();
    EXPECT_EQ(writer.publication_matched_status().total_count(), readers);
    EXPECT_EQ(writer.offered_incompatible_qos_status().total_count(), 0);
}

void expect_reach(const std::string& partition, const std::vector<std::string>& reached,
                  const std::vector<std::string>& missed) {
    Actor peer(partition_writer);
    peer.say(partition);
    peer.say(std::to_string(reached.size()));
    Node node;
    const auto readers_in = [&](const std::vector<std::string>& names) {
        std::vector<Reader> readers;
        for (const auto& name : names)
            readers.push_back(node.with(Partition(name)).reader(Durability::TransientLocal()));
        return readers;
    };
    // These come first, so that they have been judged by the time that the others have data.
    auto apart = readers_in(missed);
    auto together = readers_in(reached);
    for (auto& reader : together)
        EXPECT_THAT(take(reader, 1), ElementsAre(0));
    for (auto& reader : apart) {
        EXPECT_EQ(reader.subscription_matched_status().total_count(), 0);
        EXPECT_EQ(reader.read().length(), 0U);
    }
    peer.meet();
    peer.finish();
}

TEST_F(Discovery, ReadersPatternsChooseAWriter) {
    expect_reach("arm2", {"arm2", "a*", "arm[0-3]"}, {"", "leg*", "arm[3-9]"});
}

TEST_F(Discovery, AWritersStarChoosesReaders) {
    expect_reach("arm*", {"arm2", "arm77"}, {"", "leg2"});
}

TEST_F(Discovery, AWritersRangeChoosesReaders) {
    expect_reach("arm[0-3]", {"arm0", "arm3"}, {"", "arm4", "arm22"});
}

TEST_F(Discovery, ProcessesThatKeepToTheirHostFindEachOther) {
    setenv("VIGIL_NETWORK", "local", 1);
    expect_reach("arm2", {"arm2"}, {"leg2"});
}

ROLE(topic_of_another_type) {
    BasicNode<probe::Named> node;
    EVENTUALLY(node.topic.inconsistent_topic_status().total_count() > 0);
    test.meet();
    EXPECT_EQ(node.topic.inconsistent_topic_status().total_count(), 1);
}

TEST_F(Discovery, TopicsWithoutEndpointsAreFoundInconsistent) {
    Actor peer(topic_of_another_type);
    Node node;
    EVENTUALLY(node.topic.inconsistent_topic_status().total_count() > 0);
    peer.meet();
    peer.finish();
    EXPECT_EQ(node.topic.inconsistent_topic_status().total_count(), 1);
}

} // namespace
