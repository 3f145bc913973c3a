// Threads that create, close, write and wait at once, beside a stream that must lose nothing.

#include <unistd.h>

#include <array>
#include <mutex>
#include <random>

#include "support.hpp"

namespace safety {
namespace {

/// Handles that any thread may use, replace or close.
template <class Handle>
class Shelf {
public:
    Handle get(unsigned place) {
        const std::lock_guard lock(mutex_);
        return handles_[place % handles_.size()];
    }

    void put(unsigned place, Handle handle) {
        const std::lock_guard lock(mutex_);
        std::swap(handles_[place % handles_.size()], handle);
    }

private:
    std::mutex mutex_;
    std::vector<Handle> handles_ = std::vector<Handle>(3, Handle(dds::core::null));
};

class Churn {
public:
    explicit Churn(std::function<DomainParticipant()> join) : join_(std::move(join)) {}

    /// Goes on until a quarter of `steps` have succeeded and a callback has run, as the scheduler
    /// decides how soon that is. The watchdog ends a run in which it never happens.
    void run(unsigned seed, long steps) {
        std::mt19937 random(seed);
        for (long tried = 0, completed = 0;
             tried < steps || completed < steps / 4 || callbacks_ == 0; ++tried) {
            try {
                step(random);
                ++completed;
            } catch (const dds::core::NullReferenceError&) {
                // That place on the shelf is still empty.
            } catch (const AlreadyClosedError&) {
                // Another thread was quicker.
            } catch (const TimeoutError&) {
                // Nothing came, or a reader is full.
            }
        }
    }

private:
    void step(std::mt19937& random) {
        const auto any = [&] { return static_cast<unsigned>(random()); };
        const Item item(static_cast<int>(any() % 4), static_cast<int>(any() % 10));
        const auto history = any() % 3 == 0 ? History::KeepAll() : History::KeepLast(2);
        switch (any() % 20) {
        case 0:
            return renew_participant(any(), any() % 8 == 0);
        case 1:
        case 2:
            return writers_.put(any(),
                                node(any()).writer(history, Reliability::Reliable(ms(1)),
                                                   Durability::TransientLocal(), Deadline(ms(20)),
                                                   Liveliness::ManualByTopic(ms(10))));
        case 3:
        case 4:
            return readers_.put(
                any(), node(any()).reader(history, ResourceLimits(8, 4, 2), Deadline(ms(20))));
        case 5:
            return any() % 2 == 0 ? writers_.get(any()).close() : readers_.get(any()).close();
        case 6: {
            auto publisher = writers_.get(any()).publisher();
            return publisher.qos(dds::pub::qos::PublisherQos()
                                 << Partition(any() % 3 == 0 ? "apart" : ""));
        }
        case 7:
            return void(writers_.get(any()).dispose_instance(item));
        case 8:
        case 9:
            return void(readers_.get(any()).take());
        case 10:
            return listen_briefly(node(any()), readers_.get(any()), any());
        case 11:
            return wait_briefly(readers_.get(any()));
        case 12:
            return waitset_.dispatch(Duration(0, 100'000));
        default:
            return writers_.get(any()).write(item);
        }
    }

    Node node(unsigned place) { return Node(participants_.get(place), "churn"); }

    void renew_participant(unsigned place, bool closes) {
        auto old = participants_.get(place);
        if (old.is_nil() || closes) {
            participants_.put(place, join_());
            old.close();
        }
    }

    /// The listener dies at once after its reader has let go of it, in one of three ways.
    void listen_briefly(const Node& node, Reader victim, unsigned how) {
        auto listener = std::make_unique<OnData>([&] {
            ++callbacks_;
            throws<dds::core::Exception>(
                [&] { how % 16 == 0 ? victim.close() : void(victim.take()); });
        });
        auto reader = node.reader();
        listener->listen_to(reader);
        node.writer().write(Item(0, 0));
        std::this_thread::sleep_for(std::chrono::microseconds(how % 100));
        if (how % 3 == 0) {
            reader.close();
        } else if (how % 3 == 1) {
            reader.listener(nullptr, StatusMask::none());
        } else {
            reader = dds::core::null;
        }
        listener.reset();
    }

    void wait_briefly(Reader reader) {
        const dds::sub::Query query(reader, "value > 4");
        const dds::sub::cond::QueryCondition condition(query, DataState::any(),
                                                       [reader]() mutable { reader.take(); });
        waitset_ += condition;
        vigil::try_wait(waitset_, Duration(0, 100'000));
        waitset_ -= condition;
    }

    std::function<DomainParticipant()> join_;
    Shelf<DomainParticipant> participants_;
    Shelf<Writer> writers_;
    Shelf<Reader> readers_;
    WaitSet waitset_;
    std::atomic<long> callbacks_{0};
};

/// Sends a numbered stream under one name while it receives one under another.
void stream(const DomainParticipant& participant, const std::string& out, const std::string& in,
            int length) {
    auto writer = Node(participant, out)
                      .writer(History::KeepAll(), Durability::TransientLocal(),
                              Reliability::Reliable(Duration::infinite()));
    auto reader =
        Node(participant, in)
            .reader(History::KeepAll(), Durability::TransientLocal(), ResourceLimits(16, 1, 16));
    await("the stream has a reader",
          [&] { return writer.publication_matched_status().total_count() > 0; });
    std::thread sending([&] {
        for (int value = 0; value < length; ++value) {
            writer.write(Item(0, value));
            std::this_thread::sleep_for(50us);
        }
    });
    WaitSet waitset;
    waitset += dds::sub::cond::ReadCondition(reader, DataState::any());
    for (int expected = 0; expected < length;) {
        waitset.wait();
        for (const auto& sample : reader.take()) {
            require(!sample.info().valid() || sample.data().value() == expected++,
                    "the stream is whole and in order");
        }
    }
    sending.join();
    writer.wait_for_acknowledgments(Duration::infinite());
}

void stress(const std::function<DomainParticipant()>& join, const std::string& out,
            const std::string& in, long steps) {
    Churn churn(join);
    std::array<std::thread, 4> threads;
    auto seed = static_cast<unsigned>(setting("VIGIL_STRESS_SEED", 1) * 10) + out.front();
    for (auto& thread : threads) {
        thread = std::thread(&Churn::run, &churn, ++seed, steps);
    }
    stream(join(), out, in, static_cast<int>(steps));
    for (auto& thread : threads) {
        thread.join();
    }
}

TEST(Stress, InOneProcess) {
    const auto body = [] {
        stress([] { return DomainParticipant(0); }, "s", "s", setting("VIGIL_STRESS_STEPS", 1000));
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}

#if VIGIL_WITH_NETWORK
TEST(Stress, WithRemoteTraffic) {
    const pid_t test = getpid();
    const auto start = [&](const std::string& out, const std::string& in) {
        return start_child([&] {
            stress([&] { return local_participant(test, Lane::stress); },
                   out + std::to_string(test), in + std::to_string(test),
                   setting("VIGIL_STRESS_STEPS", 1000) / 5);
        });
    };
    for (const pid_t child : {start("a", "b"), start("b", "a")}) {
        EXPECT_TRUE(exits_with(0, child));
    }
}
#endif

} // namespace
} // namespace safety
