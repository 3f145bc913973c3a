#pragma once

#include <vigil/detail/policy_set.hpp>

namespace dds::domain::qos {

/// UserData and EntityFactory.
class DomainParticipantQos : public vigil::detail::ParticipantPolicies<DomainParticipantQos> {};

} // namespace dds::domain::qos
