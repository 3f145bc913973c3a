#pragma once

#include <utility>

#include <dds/core/InstanceHandle.hpp>
#include <dds/core/policy/QosPolicyCount.hpp>

namespace vigil::detail {

/// A count, and its change since the status was last read.
struct Count {
    int32_t value = 0;
    int32_t change = 0;

    friend bool operator==(Count a, Count b) { return a.value == b.value && a.change == b.change; }
};

/// The fields of the statuses, apart from the policy counts. Each status shows those it has.
struct StatusFields {
    /// The total count, or the live writers.
    Count first;
    /// The current count, or the lost writers.
    Count second;
    dds::core::InstanceHandle last_handle;
    /// The last policy, or the last reason for a rejection.
    uint32_t last_cause = 0;

    friend bool operator==(const StatusFields& a, const StatusFields& b) {
        return a.first == b.first && a.second == b.second && a.last_handle == b.last_handle &&
               a.last_cause == b.last_cause;
    }
};

template <class Self>
class StatusBase : public ValueBase<Self> {
public:
    StatusBase() = default;
    explicit StatusBase(const StatusFields& fields) : fields_(fields) {}

    friend bool operator==(const StatusBase& a, const StatusBase& b) {
        return a.fields_ == b.fields_;
    }

protected:
    const StatusFields& fields() const { return fields_; }

private:
    StatusFields fields_;
};

template <class Self>
class CountedStatus : public StatusBase<Self> {
public:
    using StatusBase<Self>::StatusBase;

    int32_t total_count() const { return this->fields().first.value; }
    int32_t total_count_change() const { return this->fields().first.change; }
};

template <class Self>
class InstanceStatus : public CountedStatus<Self> {
public:
    using CountedStatus<Self>::CountedStatus;

    dds::core::InstanceHandle last_instance_handle() const { return this->fields().last_handle; }
};

template <class Self>
class MatchedStatus : public CountedStatus<Self> {
public:
    using CountedStatus<Self>::CountedStatus;

    int32_t current_count() const { return this->fields().second.value; }
    int32_t current_count_change() const { return this->fields().second.change; }
};

template <class Self>
class IncompatibleStatus : public CountedStatus<Self> {
    using Counts = dds::core::policy::QosPolicyCountSeq;

public:
    IncompatibleStatus() = default;
    IncompatibleStatus(const StatusFields& fields, Counts policies)
        : CountedStatus<Self>(fields), policies_(std::move(policies)) {}

    dds::core::policy::QosPolicyId last_policy_id() const { return this->fields().last_cause; }

    /// A running count for each policy that was ever incompatible.
    Counts policies() const { return policies_; }
    const Counts& policies(Counts& destination) const { return destination = policies_; }

    friend bool operator==(const IncompatibleStatus& a, const IncompatibleStatus& b) {
        return a.fields() == b.fields() && a.policies_ == b.policies_;
    }

private:
    Counts policies_;
};

} // namespace vigil::detail
