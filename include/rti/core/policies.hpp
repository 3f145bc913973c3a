#pragma once

#include <dds/core/policy/VendorPolicies.hpp>

namespace rti::core::policy {

using dds::core::policy::EntityName;
using dds::core::policy::Property;

/// Vigil's limits are fixed, so they can only be read.
class DomainParticipantResourceLimits
    : public vigil::detail::ValueBase<DomainParticipantResourceLimits> {
public:
    static constexpr int32_t participant_user_data_max_length() { return 65000; }

    friend bool operator==(DomainParticipantResourceLimits, DomainParticipantResourceLimits) {
        return true;
    }
};

} // namespace rti::core::policy
