// Names, properties and batching, which cyclonedds-cxx adds to the standard's policies.
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(VendorPolicies);

TEST_P(VendorPolicies, PeersSeeNamesAndOnlyThePropagatedProperties) {
    const auto properties = Property({{"site", "north"}}, true).set({"secret", "1"});
    Party peer(GetParam(), [&](const Line& test) {
        dds::domain::qos::DomainParticipantQos qos;
        Node node{{0, qos << EntityName("gateway") << properties}};
        auto writer = node.writer(EntityName("pump"), properties);
        change(node.participant, UserData(dds::core::ByteSeq{1}));
        change(writer, Deadline(long_enough()));
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    await_writers(reader);
    const auto writer =
        dds::sub::matched_publication_data(reader, dds::sub::matched_publications(reader).at(0));
    EXPECT_EQ(writer.entity_name().name(), "pump");
    EXPECT_EQ(writer.property(), Property({{"site", "north"}}, true));

    using Participants = dds::sub::DataReader<dds::topic::ParticipantBuiltinTopicData>;
    std::vector<Participants> found;
    dds::sub::find<Participants>(dds::sub::builtin_subscriber(node.participant), "DCPSParticipant",
                                 std::back_inserter(found));
    const auto is_gateway = [&](const auto& sample) {
        return sample.data().entity_name().name() == "gateway" &&
               sample.data().property() == writer.property();
    };
    const auto knows_gateway = [&] {
        const auto samples = found.at(0).read();
        return std::any_of(samples.begin(), samples.end(), is_gateway);
    };
    EVENTUALLY(knows_gateway());
    peer.meet();
    peer.finish();
}

TEST_P(VendorPolicies, BatchedSamplesArriveWithOrWithoutAFlush) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer(WriterBatching::BatchUpdates(), IgnoreLocal::Participant(),
                                  Reliability::BestEffort());
        await_readers(writer);
        test.meet();
        write_range(writer, 0, 3);
        writer->write_flush();
        test.meet();
        write_range(writer, 3, 5);
        test.meet();
    });
    Node node;
    auto reader = node.reader(Reliability::BestEffort());
    await_writers(reader);
    peer.meet();
    EXPECT_EQ(take(reader, 3), range(0, 3));
    peer.meet();
    EXPECT_EQ(take(reader, 2), range(3, 5));
    peer.meet();
    peer.finish();
}

} // namespace
