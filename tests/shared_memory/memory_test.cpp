// How much shared memory is used, and who may write it.
#include <csignal>
#include <sys/mman.h>

#include <vigil/in_place.hpp>

#include "Samples.hpp"
#include "support.hpp"

namespace {

constexpr size_t mebibyte = 1 << 20;

TEST(Memory, AStoppedReaderHoldsUpNeitherAKeepLastWriterNorAnotherReader) {
    Peer stopped([](const Line& test) {
        Node node;
        auto reader = node.reader();
        std::vector<int> all;
        EVENTUALLY(all.push_back(take(reader, 1).back()), all.back() == 499);
        EXPECT_GT(reader.sample_lost_status().total_count(), 400);
        test.meet();
    });
    Peer running([](const Line& test) {
        Node node;
        auto reader = node.reader();
        for (int value = 0; value < 500; value += 10) {
            EXPECT_EQ(take(reader, 10), range(value, value + 10));
            test.meet();
        }
    });
    Node node;
    auto writer = node.writer(History::KeepLast(2), Reliability::Reliable(Duration::zero()));
    await_readers(writer, 2);
    stopped.freeze();
    for (int value = 0; value < 500; ++value) {
        writer.write(sample_of(value, mebibyte));
        if (value % 10 == 9)
            running.meet();
    }
    EXPECT_LT(resident_shared_bytes(), 80 * mebibyte);
    stopped.signal(SIGCONT);
    stopped.meet();
    stopped.finish();
    running.finish();
}

TEST(Memory, AReaderThatKeepsItsSamplesStarvesNoWriterAndAllGoesBackAfterwards) {
    const auto await_release = [] {
        EVENTUALLY(mappings_of("vigil-samples").empty() && resident_shared_bytes() < mebibyte / 4);
    };
    Peer peer([&](const Line& test) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        for (int value = 0; value < 400; ++value)
            writer.write(sample_of(value, mebibyte));
        writer.wait_for_acknowledgments(long_enough());
        EXPECT_LT(resident_shared_bytes(), 300 * mebibyte);
        test.meet();
        await_release();
        test.meet();
    });
    Node node;
    auto reader = node.reader();
    peer.meet();
    for (int value = 0; value < 400; ++value) {
        const auto samples = reader.select().max_samples(1).take();
        ASSERT_EQ(samples.length(), 1U);
        ASSERT_TRUE(samples.begin()->data() == sample_of(value, mebibyte));
    }
    await_release();
    peer.meet();
    peer.finish();
}

TEST(Memory, AReaderSeesTheWritersOwnBytesAndCannotChangeThem) {
    Peer peer([](const Line& test) {
        BasicNode<plain::Large> node;
        auto writer = node.writer();
        await_readers(writer);
        // The first may be copied, while the reader's process has yet to accept the memory.
        for (int value = 0; value < 2; ++value) {
            auto& sample = writer->loan_sample();
            sample.value(value);
            writer.write(sample);
            test.meet();
            writer.write(plain::Large());
            writer.wait_for_acknowledgments(long_enough());
            test.meet();
            settle();
        }
        test.meet();
    });
    BasicNode<plain::Large> node;
    auto reader = node.reader();
    for (int meeting = 0; meeting < 4; ++meeting)
        peer.meet();
    vigil::InPlaceSamples<plain::Large> samples;
    ASSERT_EQ(samples.take(reader).length(), 4U);
    const plain::Large& loaned = samples.begin()[2].data();
    EXPECT_EQ(loaned.value(), 1);
    const auto* const address = reinterpret_cast<const char*>(&loaned);
    size_t holders = 0;
    for (const auto& mapping : mappings_of("vigil-samples")) {
        holders += mapping.start <= address && address < mapping.start + mapping.size ? 1 : 0;
        EXPECT_FALSE(mapping.is_writable);
        EXPECT_NE(mprotect(mapping.start, mapping.size, PROT_READ | PROT_WRITE), 0);
    }
    EXPECT_EQ(holders, 1U);
    peer.meet();
    peer.finish();
}

} // namespace
