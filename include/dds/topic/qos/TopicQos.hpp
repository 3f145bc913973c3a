#pragma once

#include <vigil/detail/policy_set.hpp>

namespace dds::topic::qos {

/// The policies of a topic. Writers and readers get them only by converting this to their own Qos.
class TopicQos : public vigil::detail::TopicPolicies<TopicQos> {};

} // namespace dds::topic::qos
