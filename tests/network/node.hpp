// A participant with what most tests need.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include <dds/dds.hpp>
#include <gmock/gmock.h>

#include "Probe.hpp"
#include "process.hpp"

// NOLINTBEGIN(google-build-using-namespace): the tests read like the standard's examples
using namespace dds::core::policy;
// NOLINTEND(google-build-using-namespace)
using dds::core::Duration;
using dds::sub::status::InstanceState;
using probe::Reading;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using Writer = dds::pub::DataWriter<Reading>;
using Reader = dds::sub::DataReader<Reading>;

inline Duration ms(long count) { return Duration::from_millisecs(count); }
inline Duration long_enough() { return ms(std::chrono::milliseconds(patience).count()); }

/// Long enough for what must not happen to show, if it were going to.
inline void settle() { std::this_thread::sleep_for(300ms); }

/// Waits until a count has stopped changing.
inline void await_standstill(const std::function<int()>& count) {
    const auto stands_still = [&] {
        const int before = count();
        settle();
        return count() == before;
    };
    EVENTUALLY(stands_still());
}

/// Its writers and readers are reliable and keep all, unless they are given other policies.
template <class T = Reading>
struct BasicNode {
    dds::domain::DomainParticipant participant{0};
    dds::topic::Topic<T> topic{participant, "readings"};
    dds::pub::Publisher publisher{participant};
    dds::sub::Subscriber subscriber{participant};

    /// Replaces the publisher and the subscriber with ones that have this policy.
    template <class Policy>
    BasicNode& with(const Policy& policy) {
        publisher = dds::pub::Publisher(participant, dds::pub::qos::PublisherQos() << policy);
        subscriber = dds::sub::Subscriber(participant, dds::sub::qos::SubscriberQos() << policy);
        return *this;
    }

    /// Replaces the topic with the one of this name.
    BasicNode& on(const std::string& name) {
        topic = dds::topic::Topic<T>(participant, name);
        return *this;
    }

    template <class... Policies>
    dds::pub::DataWriter<T> writer(const Policies&... policies) {
        dds::pub::qos::DataWriterQos qos;
        qos << Reliability::Reliable(long_enough()) << History::KeepAll();
        ((qos << WriterDataLifecycle(false)) << ... << policies);
        return dds::pub::DataWriter<T>(publisher, topic, qos);
    }

    template <class... Policies>
    dds::sub::DataReader<T> reader(const Policies&... policies) {
        dds::sub::qos::DataReaderQos qos;
        ((qos << Reliability::Reliable() << History::KeepAll()) << ... << policies);
        return dds::sub::DataReader<T>(subscriber, topic, qos);
    }
};

using Node = BasicNode<>;

/// Changes one policy of a live entity.
template <class Entity, class Policy>
void change(Entity& entity, const Policy& policy) {
    auto qos = entity.qos();
    entity.qos(qos << policy);
}

/// Waits until `node` knows so many participants, its own included.
inline void await_participants(Node& node, uint32_t count) {
    using Data = dds::topic::ParticipantBuiltinTopicData;
    std::vector<dds::sub::DataReader<Data>> readers;
    dds::sub::find<dds::sub::DataReader<Data>>(dds::sub::builtin_subscriber(node.participant),
                                               "DCPSParticipant", std::back_inserter(readers));
    EVENTUALLY(readers.at(0).read().length() >= count);
}

template <class T>
void await_readers(dds::pub::DataWriter<T>& writer, int count = 1) {
    EVENTUALLY(writer.publication_matched_status().current_count() == count);
}

template <class T>
void await_writers(dds::sub::DataReader<T>& reader, int count = 1) {
    EVENTUALLY(reader.subscription_matched_status().current_count() == count);
}

template <class T>
void await_liveliness(dds::sub::DataReader<T>& reader, int alive, int not_alive) {
    const auto counts = [&] {
        const auto status = reader.liveliness_changed_status();
        return std::pair<int, int>(status.alive_count(), status.not_alive_count());
    };
    EVENTUALLY(counts() == std::pair(alive, not_alive));
}

template <class Samples>
std::vector<int> values(const Samples& samples) {
    std::vector<int> found;
    for (const auto& sample : samples)
        if (sample.info().valid())
            found.push_back(sample.data().value());
    return found;
}

/// Takes until there are `count` values at least.
template <class T>
std::vector<int> take(dds::sub::DataReader<T>& reader, size_t count) {
    std::vector<int> all;
    const auto take_more = [&] {
        for (const int value : values(reader.take()))
            all.push_back(value);
        return all.size();
    };
    EVENTUALLY(take_more() >= count);
    return all;
}

/// Writes the values from `first` up to `end` to one instance.
inline void write_range(Writer& writer, int first, int end) {
    for (int value = first; value < end; ++value)
        writer.write(Reading(1, value, ""));
}

/// Writes the values up to `end`, each to the instance with that id.
inline void write_instances(Writer& writer, int end, const std::string& label = "") {
    for (int id = 0; id < end; ++id)
        writer.write(Reading(id, id, label));
}

inline std::vector<int> sorted(std::vector<int> all) {
    std::sort(all.begin(), all.end());
    return all;
}

inline std::vector<int> range(int first, int end) {
    std::vector<int> all(static_cast<size_t>(end - first));
    std::iota(all.begin(), all.end(), first);
    return all;
}

/// Whether the reader has a sample of the instance with this id, in this state.
inline bool has_instance(Reader& reader, int id, const InstanceState& state) {
    const auto samples = reader.read();
    return std::any_of(samples.begin(), samples.end(), [&](const auto& sample) {
        return sample.data().id() == id && sample.info().state().instance_state() == state;
    });
}
