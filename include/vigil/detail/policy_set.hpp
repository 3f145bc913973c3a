#pragma once

#include <type_traits>

#include <dds/core/policy/CorePolicy.hpp>
#include <rti/core/policies.hpp>

namespace vigil::detail {

namespace policy = dds::core::policy;

template <class Policy>
struct Slot {
    Policy value;
};

/// One value of each of `Policies`: the body of the Qos classes.
template <class Self, class... Policies>
class PolicySet : public ValueBase<Self>, private Slot<Policies>... {
public:
    template <class Policy>
    const Policy& policy() const {
        require<Policy>();
        return static_cast<const Slot<Policy>&>(*this).value;
    }
    template <class Policy>
    Policy& policy() {
        require<Policy>();
        return static_cast<Slot<Policy>&>(*this).value;
    }
    template <class Policy>
    Self& policy(const Policy& value) {
        policy<Policy>() = value;
        return this->delegate();
    }

    template <class Policy>
    Self& operator<<(const Policy& value) {
        return policy(value);
    }
    template <class Policy>
    const Self& operator>>(Policy& value) const {
        value = policy<Policy>();
        return this->delegate();
    }

    friend bool operator==(const PolicySet& a, const PolicySet& b) { return a.equals(b); }

protected:
    /// Copies the policies that both sets have, and leaves the others alone.
    template <class Other, class... Theirs>
    Self& copy_shared(const PolicySet<Other, Theirs...>& other) {
        (copy_if_ours(other.template policy<Theirs>()), ...);
        return this->delegate();
    }

private:
    template <class Policy>
    static constexpr bool has = (std::is_same_v<Policy, Policies> || ...);

    template <class Policy>
    static void require() {
        static_assert(has<Policy>, "this policy does not apply to this kind of entity");
    }

    template <class Policy>
    void copy_if_ours([[maybe_unused]] const Policy& value) {
        if constexpr (has<Policy>) {
            policy(value);
        }
    }

    bool equals(const PolicySet& other) const {
        return ((policy<Policies>() == other.template policy<Policies>()) && ...);
    }
};

template <class Self>
using ParticipantPolicies =
    PolicySet<Self, policy::UserData, policy::EntityFactory, policy::Property, policy::EntityName,
              rti::core::policy::DomainParticipantResourceLimits>;

template <class Self>
using GroupPolicies = PolicySet<Self, policy::Presentation, policy::Partition, policy::GroupData,
                                policy::EntityFactory, policy::EntityName>;

/// What topics, writers and readers all have, and `More`.
template <class Self, class... More>
using DataPolicies =
    PolicySet<Self, policy::Durability, policy::Deadline, policy::LatencyBudget, policy::Liveliness,
              policy::Reliability, policy::DestinationOrder, policy::History,
              policy::ResourceLimits, policy::Ownership, policy::DataRepresentation, More...>;

template <class Self>
using TopicPolicies = DataPolicies<Self, policy::TopicData, policy::DurabilityService,
                                   policy::TransportPriority, policy::Lifespan>;

template <class Self>
using WriterPolicies =
    DataPolicies<Self, policy::UserData, policy::DurabilityService, policy::TransportPriority,
                 policy::Lifespan, policy::OwnershipStrength, policy::WriterDataLifecycle,
                 policy::WriterBatching, policy::IgnoreLocal, policy::Property, policy::EntityName>;

template <class Self>
using ReaderPolicies = DataPolicies<Self, policy::UserData, policy::TimeBasedFilter,
                                    policy::ReaderDataLifecycle, policy::TypeConsistencyEnforcement,
                                    policy::IgnoreLocal, policy::Property, policy::EntityName>;

/// Every policy: what the built-in topics and the engine work with.
class AllPolicies
    : public DataPolicies<AllPolicies, policy::UserData, policy::TopicData, policy::GroupData,
                          policy::DurabilityService, policy::Presentation, policy::Partition,
                          policy::OwnershipStrength, policy::TimeBasedFilter,
                          policy::TransportPriority, policy::Lifespan, policy::EntityFactory,
                          policy::WriterDataLifecycle, policy::ReaderDataLifecycle,
                          policy::TypeConsistencyEnforcement, policy::WriterBatching,
                          policy::IgnoreLocal, policy::Property, policy::EntityName,
                          rti::core::policy::DomainParticipantResourceLimits> {
public:
    AllPolicies() = default;

    /// The policies of a Qos class, and defaults for the others.
    template <class Qos, class... Policies>
    AllPolicies(const PolicySet<Qos, Policies...>& qos) {
        copy_shared(qos);
    }

    template <class Qos>
    Qos as() const {
        Qos qos;
        copy_to(qos);
        return qos;
    }

private:
    template <class Qos, class... Policies>
    void copy_to(PolicySet<Qos, Policies...>& qos) const {
        (qos.policy(policy<Policies>()), ...);
    }
};

} // namespace vigil::detail
