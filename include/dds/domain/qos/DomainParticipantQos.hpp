#pragma once

#include <vigil/detail/policy_set.hpp>

namespace dds::domain::qos {

/// UserData, EntityFactory, Property and EntityName.
class DomainParticipantQos : public vigil::detail::ParticipantPolicies<DomainParticipantQos> {};

} // namespace dds::domain::qos
