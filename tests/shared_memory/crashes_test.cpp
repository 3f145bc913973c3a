// Processes that die, or stop.
#include <csignal>
#include <list>
#include <random>
#include <unistd.h>

#include "support.hpp"

namespace {

TEST(Crashes, AKilledWriterIsUnmatchedAfterItsLastSamplesThoughItHasAChild) {
    never_end_participant_leases();
    Peer peer([](const Line& test) {
        Node node;
        auto writer = node.writer(WriterDataLifecycle(true));
        await_readers(writer);
        if (fork() == 0) {
            // It ends with the test.
            EXPECT_THROW(test.hear(), std::exception);
            std::_Exit(0);
        }
        for (int value = 0; value < 20000; ++value)
            writer.write(sample_of(value, value % 1000 == 999 ? 100000 : 10));
        raise(SIGKILL);
    });
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.subscription_matched_status().total_count() == 1);
    await_writers(reader, 0);
    const auto samples = reader.take();
    EXPECT_EQ(values(samples), range(0, 20000));
    EXPECT_EQ(samples.begin()->info().state().instance_state(),
              InstanceState::not_alive_no_writers());
}

TEST(Crashes, AWriterThatWaitsForAStoppedReaderGoesOnWhenThatDies) {
    never_end_participant_leases();
    Peer peer([](const Line& test) {
        Node node;
        auto reader = node.reader();
        test.meet();
    });
    Node node;
    auto writer = node.writer();
    await_readers(writer);
    peer.freeze();
    std::atomic<int> written{0};
    std::thread writing([&] {
        for (; written < 10000; ++written)
            writer.write(sample_of(written, 1000));
    });
    await_standstill([&] { return written.load(); });
    EXPECT_LT(written, 10000);
    EXPECT_EQ(writer.publication_matched_status().current_count(), 1);
    peer.crash();
    writing.join();
}

/// Starts each victim in a process that has no participant, and kills it at a random moment.
void kill_victims(const Line& test, int count, const Script& victim) {
    std::mt19937 random(static_cast<unsigned>(count));
    test.meet();
    for (int round = 0; round < count; ++round) {
        Peer peer(victim);
        // Some die while they start, and the others in the midst of traffic.
        if (round % 4 != 0)
            peer.meet();
        std::this_thread::sleep_for(std::chrono::microseconds(random() % 10000));
        peer.crash();
    }
    test.say("done");
}

size_t size_of(int value) { return std::array<size_t, 5>{0, 100, 5000, 20000, 300000}[value % 5]; }

/// Checks that each writer's samples are whole, and have no gap. Yields how many there were.
size_t check(Reader& reader, std::map<int, int>& next_values) {
    const auto samples = reader.take();
    for (const auto& sample : samples) {
        if (!sample.info().valid())
            continue;
        const Reading& data = sample.data();
        int& next = next_values.try_emplace(data.id(), data.value()).first->second;
        if (!is_whole(data) || data.label().size() != size_of(data.value()) ||
            data.value() != next++)
            throw std::runtime_error("sample " + std::to_string(data.value()) +
                                     " is torn or out of turn");
    }
    return samples.length();
}

TEST(Crashes, KillsAtRandomMomentsTearNothingBlockNobodyAndLeaveNothing) {
    never_end_participant_leases();
    const char* setting = std::getenv("VIGIL_KILLS");
    const int kills = setting != nullptr ? std::stoi(setting) : 40;
    const auto writes = [](const Line& killer) {
        Node node;
        auto writer = node.writer();
        await_readers(writer);
        for (int value = 0; value < 1000000; ++value) {
            writer.write(sample_of(value, size_of(value), getpid()));
            if (value == 0)
                killer.meet();
        }
    };
    const auto reads = [](const Line& killer) {
        Node node;
        auto reader = node.on("back").reader();
        std::map<int, int> next_values;
        EVENTUALLY(check(reader, next_values) > 0);
        killer.meet();
        EVENTUALLY(check(reader, next_values) == SIZE_MAX);
    };
    Peer of_writers([&](const Line& test) { kill_victims(test, kills / 2, writes); });
    Peer of_readers([&](const Line& test) { kill_victims(test, kills / 2, reads); });
    Node node;
    auto reader = node.reader();
    auto writer = node.on("back").writer();
    const long descriptors = descriptor_count();
    of_writers.meet();
    of_readers.meet();
    std::atomic<bool> is_over{false};
    std::thread traffic([&] {
        expect_no_exception("in the survivor", [&] {
            std::map<int, int> next_values;
            for (int value = 0; !is_over; ++value) {
                writer.write(sample_of(value, size_of(value)));
                check(reader, next_values);
            }
            EXPECT_GE(next_values.size(), static_cast<size_t>(kills / 4));
        });
    });
    expect_no_exception("in a killer", [&] { of_writers.hear(), of_readers.hear(); });
    is_over = true;
    traffic.join();
    await_writers(reader, 0);
    await_readers(writer, 0);
    reader.take();
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
    EVENTUALLY(mappings_of("vigil-").empty() && descriptor_count() == descriptors);
    of_writers.finish();
    of_readers.finish();
}

} // namespace
