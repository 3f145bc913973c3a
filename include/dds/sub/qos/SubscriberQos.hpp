#pragma once

#include <vigil/detail/policy_set.hpp>

namespace dds::sub::qos {

/// Presentation, Partition, GroupData, EntityFactory and EntityName.
class SubscriberQos : public vigil::detail::GroupPolicies<SubscriberQos> {};

} // namespace dds::sub::qos
