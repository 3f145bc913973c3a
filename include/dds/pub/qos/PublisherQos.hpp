#pragma once

#include <vigil/detail/policy_set.hpp>

namespace dds::pub::qos {

/// Presentation, Partition, GroupData, EntityFactory and EntityName.
class PublisherQos : public vigil::detail::GroupPolicies<PublisherQos> {};

} // namespace dds::pub::qos
