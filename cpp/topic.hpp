#pragma once

#include <dds/domain/DomainParticipant.hpp>

#include "entity_state.hpp"

namespace vigil::detail {

/// Makes a topic of a generated type or, where the type is that of a built-in topic, that one.
Adopted create_topic(const dds::domain::DomainParticipant& participant, const std::string& name,
                     const std::string& type_name, const TypeInfo& type, const AllPolicies& qos,
                     const AnyListener& listener = {});

/// The name of the built-in topic that has this type.
const char* builtin_topic_name(const TypeInfo& type);

bool is_builtin_topic(const std::string& name);

} // namespace vigil::detail
