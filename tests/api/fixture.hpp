#pragma once

#include <gmock/gmock.h>
#include <vigil/vigil.hpp>

#include "Types.hpp"

using namespace dds::core::policy;
using api::Reading;
using dds::core::Duration;
using dds::core::InstanceHandle;
using dds::core::null;
using dds::core::Time;
using dds::core::status::StatusMask;
using dds::pub::qos::DataWriterQos;
using dds::sub::qos::DataReaderQos;
using dds::sub::status::DataState;
using Reader = dds::sub::DataReader<Reading>;
using Writer = dds::pub::DataWriter<Reading>;
using Values = std::vector<int>;

/// Expects the exception `dds::core::Error`, with `text` in its message.
#define EXPECT_ERROR(statement, Error, text)                                                       \
    try {                                                                                          \
        statement;                                                                                 \
        ADD_FAILURE() << #statement " did not throw " #Error;                                      \
    } catch (const dds::core::Error& error) {                                                      \
        EXPECT_THAT(error.what(), testing::HasSubstr(text));                                       \
    }

template <class Samples>
Values values(const Samples& samples) {
    Values found;
    for (const auto& sample : samples) {
        if (sample.info().valid()) {
            found.push_back(sample.data().value());
        }
    }
    return found;
}

inline Reading reading(int id, int value) { return {id, value, ""}; }

/// One participant in a private domain, with a topic, a publisher and a subscriber.
class Fixture : public testing::Test {
public:
    template <class... Policies>
    Writer make_writer(const Policies&... policies) {
        return {publisher, topic, (DataWriterQos() << ... << policies)};
    }

    /// A reliable reader that keeps all.
    template <class... Policies>
    Reader make_reader(const Policies&... policies) {
        return {subscriber, topic,
                ((DataReaderQos() << Reliability::Reliable() << History::KeepAll())
                 << ... << policies)};
    }

    /// Waits for the pending callbacks.
    void settle() const { domain.advance(Duration::zero()); }

    vigil::TestDomain domain;
    dds::domain::DomainParticipant participant = domain.participant();
    dds::topic::Topic<Reading> topic{participant, "readings"};
    dds::pub::Publisher publisher{participant};
    dds::sub::Subscriber subscriber{participant};
};
