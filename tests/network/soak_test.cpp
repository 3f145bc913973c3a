// Ten processes on three hosts, under random faults. VIGIL_SOAK_SECONDS and VIGIL_SOAK_SEED set the
// length and the faults.
#include <atomic>
#include <csignal>
#include <malloc.h>
#include <map>
#include <mutex>
#include <optional>
#include <random>
#include <sstream>

#include "hosts.hpp"
#include "node.hpp"

namespace {

constexpr int processes = 10;
/// The first on each host is never killed, so that its memory can be watched.
constexpr int hosts = 3;
constexpr auto lease = 2s;

long from_environment(const char* name, long otherwise) {
    const char* value = std::getenv(name);
    return value ? std::stol(value) : otherwise;
}

long seed() { return from_environment("VIGIL_SOAK_SEED", 1); }

/// Follows every writer's stream, in which each value is one more than the last.
class Accountant : public dds::sub::NoOpDataReaderListener<Reading> {
public:
    /// Since the last call.
    int missing_while_matched() {
        const std::lock_guard lock(mutex_);
        int missing = 0;
        for (auto& [writer, stream] : streams_) {
            // What a writer sends between two matches is not meant for this reader.
            std::sort(stream.gaps.begin(), stream.gaps.end(), std::greater<>());
            for (size_t index = std::exchange(stream.matches, 0); index < stream.gaps.size();
                 ++index)
                missing += stream.gaps[index];
            stream.gaps.clear();
        }
        return missing;
    }

    /// Forgets the writers that have sent nothing since the last call.
    void prune() {
        const std::lock_guard lock(mutex_);
        for (auto it = streams_.begin(); it != streams_.end();)
            it = std::exchange(it->second.has_sent, false) ? std::next(it) : streams_.erase(it);
    }

    size_t active_writers() {
        const std::lock_guard lock(mutex_);
        return static_cast<size_t>(std::count_if(
            streams_.begin(), streams_.end(), [](const auto& it) { return it.second.has_sent; }));
    }

    long received() const { return received_; }

private:
    struct Stream {
        std::optional<int> last;
        std::vector<int> gaps;
        size_t matches = 0;
        bool has_sent = false;
    };

    void
    on_subscription_matched(Reader&,
                            const dds::core::status::SubscriptionMatchedStatus& status) override {
        const std::lock_guard lock(mutex_);
        if (status.total_count_change() > 0)
            ++streams_[status.last_publication_handle()].matches;
    }

    void on_data_available(Reader& reader) override {
        const std::lock_guard lock(mutex_);
        for (const auto& sample : reader.take()) {
            if (!sample.info().valid())
                continue;
            Stream& stream = streams_[sample.info().publication_handle()];
            const int value = sample.data().value();
            const int gap = value - stream.last.value_or(value - 1) - 1;
            EXPECT_GE(gap, 0) << "a sample of process " << sample.data().id() << " came again";
            if (gap > 0)
                stream.gaps.push_back(gap);
            stream.last = value;
            stream.has_sent = true;
            ++received_;
        }
    }

    std::mutex mutex_;
    std::map<dds::core::InstanceHandle, Stream> streams_;
    std::atomic<long> received_ = 0;
};

/// Streams on one topic, and keeps the number of the round on another.
class Member {
public:
    explicit Member(int id) : id_(id) {
        reader_.listener(&accountant_, dds::core::status::StatusMask::data_available() |
                                           dds::core::status::StatusMask::subscription_matched());
        streamer_ = std::thread([this] { stream(); });
    }
    Member(const Member&) = delete;
    Member& operator=(const Member&) = delete;
    ~Member() {
        is_over_ = true;
        streamer_.join();
        reader_.close();
    }

    void begin(int round) { round_writer_.write(Reading(id_, round, "")); }

    /// Once the faults are over. Yields what the test adds up.
    std::string audit(int round) {
        for (auto* writer : {&writer_, &round_writer_})
            await_readers(*writer, processes);
        for (auto* reader : {&reader_, &round_reader_}) {
            await_writers(*reader, processes);
            await_liveliness(*reader, processes, 0);
            EXPECT_EQ(reader->requested_incompatible_qos_status().total_count(), 0);
            EXPECT_EQ(reader->sample_rejected_status().total_count(), 0);
        }
        EVENTUALLY(values(round_reader_.read()) == std::vector(processes, round));
        for (int id = 0; id < processes; ++id)
            EVENTUALLY(has_instance(round_reader_, id, InstanceState::alive()));
        missing_ += accountant_.missing_while_matched();
        accountant_.prune();
        EVENTUALLY(accountant_.active_writers() >= processes);
        const int lost = reader_.sample_lost_status().total_count();
        EXPECT_LE(missing_, lost) << "samples were lost uncounted";
        const auto heap = mallinfo2();
        return std::to_string(heap.uordblks + heap.hblkhd) + ' ' +
               std::to_string(accountant_.received()) + ' ' + std::to_string(lost);
    }

private:
    void stream() {
        for (int value = 0; !is_over_; std::this_thread::sleep_for(40ms)) {
            try {
                writer_.write(Reading(id_, value, std::string(value % 50 ? 50 : 20'000, 'x')));
                ++value;
            } catch (const dds::core::TimeoutError&) {
                // A reader is paused or cut off, so this value comes again.
            }
        }
    }

    int id_;
    int missing_ = 0;
    Accountant accountant_;
    Node node_;
    Liveliness liveliness_{LivelinessKind::AUTOMATIC, ms(1000)};
    Reader reader_ = node_.reader(liveliness_);
    Writer writer_ = node_.writer(liveliness_, Reliability::Reliable(ms(100)));
    Reader round_reader_ =
        node_.on("rounds").reader(Durability::TransientLocal(), History::KeepLast(1));
    Writer round_writer_ = node_.writer(Durability::TransientLocal(), History::KeepLast(1));
    std::atomic<bool> is_over_ = false;
    std::thread streamer_;
};

class Soak : public testing::Test {
protected:
    Soak() {
        for (int id = 0; id < processes; ++id)
            start(id);
    }

    /// Yields what undoes it.
    std::function<void()> cause_fault() {
        const int id = pick(processes);
        const Host& host = host_of(id);
        const int address = 1 + id % hosts + hosts * pick(80);
        static constexpr std::array names{"kill",    "pause",   "loss",     "partition",
                                          "one way", "address", "interface"};
        const size_t kind = static_cast<size_t>(pick(names.size()));
        ++faults[names.at(kind)];
        std::printf("%s of %d\n", names.at(kind), id);
        switch (kind) {
        case 0: {
            const int victim = hosts + pick(processes - hosts);
            members.at(static_cast<size_t>(victim))->crash();
            start(victim);
            return [] {};
        }
        case 1:
            members.at(static_cast<size_t>(id))->freeze();
            return [this, id] { members.at(static_cast<size_t>(id))->signal(SIGCONT); };
        case 2:
            host.drop("numgen random mod 100 < " + std::to_string(5 + pick(40)));
            break;
        case 3:
            for (const Host& each : hosts_)
                each.drop("");
            return
                [this] { std::for_each(hosts_.begin(), hosts_.end(), std::mem_fn(&Host::heal)); };
        case 4:
            host.drop("");
            break;
        case 5:
            host.renumber(address);
            break;
        default:
            host.unplug();
            host.plug(address);
        }
        return [&host] { host.heal(); };
    }

    int pick(int count) { return std::uniform_int_distribution(0, count - 1)(random_); }

    std::array<std::optional<Peer>, processes> members;
    std::map<std::string, int> faults;

private:
    const Host& host_of(int id) const { return hosts_.at(static_cast<size_t>(id % hosts)); }

    void start(int id) {
        members.at(static_cast<size_t>(id)).emplace([this, id](const Line& test) {
            host_of(id).enter();
            const std::string uri =
                "<Discovery><LeaseDuration>" + std::to_string(lease.count()) + "s";
            setenv("CYCLONEDDS_URI", uri.c_str(), 1);
            setenv("VIGIL_LOG", "error", 1);
            Member member(id);
            while (!testing::Test::HasFailure()) {
                const int round = std::stoi(test.hear());
                member.begin(round);
                const std::string outcome = member.audit(round);
                if (!testing::Test::HasFailure())
                    test.say(outcome);
            }
        });
    }

    const std::array<Host, hosts> hosts_{Host(1), Host(2), Host(3)};
    std::mt19937 random_{static_cast<unsigned>(seed())};
};

long median(std::vector<long>::const_iterator first, std::vector<long>::const_iterator last) {
    std::vector<long> all(first, last);
    std::sort(all.begin(), all.end());
    return all.at(all.size() / 2);
}

TEST_F(Soak, NothingIsLostUncountedAndEveryStatusEndsRight) {
    const auto end =
        Clock::now() + std::chrono::seconds(from_environment("VIGIL_SOAK_SECONDS", 20));
    std::printf("seed %ld\n", seed());
    std::array<std::vector<long>, hosts> heaps;
    long received = 0;
    long lost = 0;
    int round = 0;
    for (; round < 4 || Clock::now() < end; ++round) {
        std::vector<std::function<void()>> remedies;
        for (int count = round == 0 ? 0 : 1 + pick(3); count > 0; --count) {
            remedies.push_back(cause_fault());
            std::this_thread::sleep_for(pick(1500) * std::chrono::milliseconds(lease) / 1000);
        }
        for (const auto& remedy : remedies)
            remedy();
        for (const auto& member : members)
            member->say(std::to_string(round));
        received = lost = 0;
        for (size_t id = 0; id < processes; ++id) {
            long heap = 0, own_received = 0, own_lost = 0;
            std::istringstream(members.at(id)->hear()) >> heap >> own_received >> own_lost;
            if (id < hosts) {
                heaps.at(id).push_back(heap);
                received += own_received;
                lost += own_lost;
            }
        }
        std::printf("round %d passed; heap %ld\n", round, heaps[0].back());
        std::fflush(stdout);
    }
    for (const auto& [name, count] : faults)
        std::printf("%s: %d\n", name.c_str(), count);
    std::printf("the survivors received %ld samples, and counted %ld as lost\n", received, lost);
    for (const auto& heap : heaps) {
        const auto quarter = static_cast<long>(heap.size() / 4);
        const long early = median(heap.begin() + quarter, heap.begin() + 2 * quarter);
        const long late = median(heap.end() - quarter, heap.end());
        std::printf("heap in the second quarter %ld, in the last %ld\n", early, late);
        // Cyclone takes its buffers for receiving a mebibyte at a time.
        EXPECT_LE(late, early + (5 << 19));
    }
}

} // namespace
