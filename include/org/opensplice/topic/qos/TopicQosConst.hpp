#pragma once

#include <dds/topic/qos/TopicQos.hpp>

namespace org::opensplice::topic::qos {

inline ::dds::topic::qos::TopicQos TransientReliable() {
    return ::dds::topic::qos::TopicQos() << ::dds::core::policy::Durability::Transient()
                                         << ::dds::core::policy::Reliability::Reliable();
}

} // namespace org::opensplice::topic::qos
