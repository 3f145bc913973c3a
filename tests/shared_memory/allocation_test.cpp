// Once warm, writing and taking a plain type allocates nothing.
#include <atomic>
#include <memory>

#include <vigil/in_place.hpp>

#include "Samples.hpp"
#include "support.hpp"

namespace {
std::atomic<long> allocations{0};
} // namespace

// Rust and `new` both come here, in every thread.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)
extern "C" {
void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* memory, size_t size);

void* malloc(size_t size) { return ++allocations, __libc_malloc(size); }
void* calloc(size_t count, size_t size) { return ++allocations, __libc_calloc(count, size); }
void* realloc(void* memory, size_t size) { return ++allocations, __libc_realloc(memory, size); }
}
// NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)

namespace {

/// Waits for a thousand steps in a row without an allocation. Discovery, which allocates, has to
/// end first.
template <class Step>
void await_warmth(Step step) {
    const auto allocations_in_steps = [&] {
        const long before = allocations;
        for (int value = 0; value < 1000; ++value)
            step(value);
        return allocations - before;
    };
    ASSERT_GT(allocations, 0);
    EVENTUALLY(allocations_in_steps() == 0);
}

template <class T>
struct Allocation : testing::Test {};
using PlainTypes = testing::Types<plain::Small, plain::Medium, plain::Large>;
TYPED_TEST_SUITE(Allocation, PlainTypes);

TYPED_TEST(Allocation, NoneInOneProcess) {
    BasicNode<TypeParam> node;
    auto reader = node.reader();
    auto writer = node.writer();
    const auto sample = std::make_unique<TypeParam>();
    dds::sub::LoanedSamples<TypeParam> copies;
    vigil::InPlaceSamples<TypeParam> in_place;
    await_warmth([&](int value) {
        sample->value(value);
        writer.write(*sample);
        writer.write(*sample);
        copies = reader.take();
        writer.write(writer->loan_sample() = *sample);
        ASSERT_EQ(copies.length(), 2U);
        ASSERT_EQ(in_place.take(reader).begin()->data().value(), value);
    });
}

template <class T>
struct Channel {
    Channel(const char* out, const char* in)
        : writer(node.on(out).writer()), reader(node.on(in).reader()) {
        dds::core::cond::StatusCondition data(reader);
        data.enabled_statuses(dds::core::status::StatusMask::data_available());
        waitset += data;
        await_readers(writer);
    }

    dds::sub::LoanedSamples<T> receive() {
        waitset.wait(active, long_enough());
        const auto samples = reader.take();
        return samples.length() > 0 ? samples : receive();
    }

    BasicNode<T> node;
    dds::pub::DataWriter<T> writer;
    dds::sub::DataReader<T> reader;
    dds::core::cond::WaitSet waitset;
    dds::core::cond::WaitSet::ConditionSeq active;
};

TYPED_TEST(Allocation, NoneBetweenProcesses) {
    Peer peer([](const Line&) {
        Channel<TypeParam> channel("pong", "ping");
        for (int value = 0; value >= 0;) {
            const auto samples = channel.receive();
            value = samples.begin()->data().value();
            channel.writer.write(samples.begin()->data());
        }
    });
    Channel<TypeParam> channel("ping", "pong");
    const auto sample = std::make_unique<TypeParam>();
    const auto round_trip = [&](int value) {
        sample->value(value);
        channel.writer.write(*sample);
        ASSERT_EQ(channel.receive().begin()->data().value(), value);
    };
    await_warmth(round_trip);
    round_trip(-1);
    peer.finish();
}

} // namespace
