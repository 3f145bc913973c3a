#pragma once

#include <dds/domain/DomainParticipant.hpp>

namespace vigil {

/// A private domain for tests. It has no network, and its clock moves only in `advance`.
///
/// Copies are the same domain. Its participants may outlive it.
class TestDomain {
public:
    TestDomain();
    // There are no moves, so that none is ever left without a domain.
    TestDomain(const TestDomain&) = default;
    TestDomain& operator=(const TestDomain&) = default;

    /// A new participant in this domain, on each call.
    dds::domain::DomainParticipant participant() const;
    dds::domain::DomainParticipant participant(
        const dds::domain::qos::DomainParticipantQos& qos,
        dds::domain::DomainParticipantListener* listener = nullptr,
        const dds::core::status::StatusMask& mask = dds::core::status::StatusMask::none()) const;

    /// Moves the clock on, firing leases, deadlines and lifespans in time order, and returns when
    /// the callbacks have run. With a zero duration it only waits for the callbacks.
    void advance(const dds::core::Duration& duration) const;

private:
    struct State;
    std::shared_ptr<State> state_;
};

} // namespace vigil
