// The size of the datagrams that carry large samples.
#include "hosts.hpp"
#include "node.hpp"

namespace {

/// Writes samples one by one to a reader whose host drops all large datagrams, and yields how many
/// it has dropped after each sample's arrival.
std::vector<long> large_datagrams(const Reliability& requested, const char* configuration = "") {
    constexpr int count = 3;
    const Host a(1), b(2);
    b.drop("meta length gt 15000");
    Peer writing([&](const Line& test) {
        a.enter();
        setenv("CYCLONEDDS_URI", configuration, 1);
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        for (int value = 0; value < count; ++value) {
            test.meet();
            writer.write(Reading(1, value, std::string(50'000, 'x')));
        }
        test.meet();
    });
    Peer reading([&](const Line& test) {
        b.enter();
        Node node;
        auto reader = node.reader(requested);
        await_writers(reader);
        test.meet();
        for (int value = 0; value < count; ++value) {
            EXPECT_THAT(take(reader, 1), ElementsAre(value));
            test.meet();
        }
    });
    reading.meet();
    std::vector<long> dropped;
    for (int value = 0; value < count; ++value) {
        writing.meet();
        reading.meet();
        dropped.push_back(b.dropped());
    }
    reading.finish();
    writing.meet();
    writing.finish();
    return dropped;
}

TEST(Datagrams, AreLargeUntilOneIsLost) {
    EXPECT_THAT(large_datagrams(Reliability::Reliable()), ElementsAre(1, 1, 1));
}

TEST(Datagrams, AreSmallForAReaderThatWouldNotTellOfALoss) {
    EXPECT_THAT(large_datagrams(Reliability::BestEffort()), ElementsAre(0, 0, 0));
}

TEST(Datagrams, KeepToAConfiguredSize) {
    const char* const small = "<General><MaxMessageSize>8000B</MaxMessageSize></General>";
    EXPECT_THAT(large_datagrams(Reliability::Reliable(), small), ElementsAre(0, 0, 0));
}

} // namespace
