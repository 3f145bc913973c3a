#pragma once

// Entities and a listener for the programs of this folder.

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <thread>

#include <vigil/vigil.hpp>

#include "Safety_DCPS.hpp"

namespace safety {

using namespace std::chrono_literals;
using namespace dds::core::cond;
using namespace dds::core::policy;
using dds::core::AlreadyClosedError;
using dds::core::Duration;
using dds::core::TimeoutError;
using dds::core::status::StatusMask;
using dds::domain::DomainParticipant;
using dds::sub::status::DataState;
using Clock = std::chrono::steady_clock;
using Reader = dds::sub::DataReader<Item>;
using Writer = dds::pub::DataWriter<Item>;

inline Duration ms(long count) { return Duration::from_millisecs(count); }

/// A check for other threads and processes, and for `exit`, where GoogleTest's would be lost.
inline void require(bool holds, const char* what) {
    if (!holds) {
        std::fprintf(stderr, "not true: %s\n", what);
        std::abort();
    }
}

template <class Predicate>
void await(const char* what, const Predicate& holds) {
    for (const auto end = Clock::now() + 60s; !holds(); std::this_thread::sleep_for(200us)) {
        require(Clock::now() < end, what);
    }
}

template <class Error, class Action>
bool throws(const Action& action) {
    try {
        action();
    } catch (const Error&) {
        return true;
    }
    return false;
}

struct Node {
    explicit Node(const DomainParticipant& of = DomainParticipant(0),
                  const std::string& name = "items")
        : participant(of), topic(of, name), publisher(of), subscriber(of) {}

    template <class... Policies>
    Writer writer(const Policies&... policies) const {
        auto qos = publisher.default_datawriter_qos();
        ((qos << Reliability::Reliable()) << ... << policies);
        return Writer(publisher, topic, qos);
    }

    template <class... Policies>
    Reader reader(const Policies&... policies) const {
        auto qos = subscriber.default_datareader_qos();
        ((qos << Reliability::Reliable()) << ... << policies);
        return Reader(subscriber, topic, qos);
    }

    DomainParticipant participant;
    dds::topic::Topic<Item> topic;
    dds::pub::Publisher publisher;
    dds::sub::Subscriber subscriber;
};

inline void fill(Writer& writer, int instances) {
    for (int id = 0; id < instances; ++id) {
        writer.write(Item(id, 1));
    }
}

/// Runs an action for each sample, and aborts if it is called while or after it is destroyed.
class OnData final : public dds::sub::NoOpDataReaderListener<Item> {
public:
    explicit OnData(std::function<void()> action = [] {}) : action_(std::move(action)) {}
    ~OnData() override {
        require(!running_, "a listener is not destroyed while it runs");
        intact_ = false;
    }

    void listen_to(Reader& reader) { reader.listener(this, StatusMask::data_available()); }
    int calls() const { return calls_; }

    void on_data_available(Reader& /*reader*/) override {
        require(intact_, "a listener is not called after it is destroyed");
        running_ = true;
        action_();
        ++calls_;
        running_ = false;
    }

private:
    std::function<void()> action_;
    std::atomic<int> calls_{0};
    std::atomic<bool> running_{false};
    std::atomic<bool> intact_{true};
};

/// Keeps the reader's listener busy for good: each callback causes the next.
inline std::function<void()> echo(const Writer& writer) {
    return [writer = writer]() mutable {
        throws<AlreadyClosedError>([&] { writer.write(Item(1, 1)); });
        std::this_thread::sleep_for(100us);
    };
}

/// One sample through a listener and through a WaitSet.
inline void exchange_a_sample(const Node& node) {
    OnData listener;
    auto writer = node.writer();
    auto heard = node.reader();
    auto awaited = node.reader();
    listener.listen_to(heard);
    WaitSet waitset;
    waitset += dds::sub::cond::ReadCondition(awaited, DataState::any());
    std::thread writing([&] { writer.write(Item(1, 1)); });
    waitset.wait();
    writing.join();
    await("the listener is called", [&] { return listener.calls() > 0; });
}

} // namespace safety
