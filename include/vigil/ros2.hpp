#pragma once

#include <dds/pub/qos/DataWriterQos.hpp>
#include <dds/sub/qos/DataReaderQos.hpp>
#include <dds/topic/Topic.hpp>

/// The names and the QoS with which ROS 2 nodes use DDS.
namespace vigil::ros2 {

/// `ROS_DOMAIN_ID`, or 0. Throws InvalidArgumentError if it is no number.
uint32_t domain_id();

/// `rt/arm/state` for `/arm/state` or `arm/state`. Throws InvalidArgumentError for a name that
/// ROS 2 would refuse, or that only a node could expand, such as `~/state`.
std::string topic_name(const std::string& name);

/// `std_msgs::msg::dds_::String_` for `std_msgs::msg::String` or `std_msgs/msg/String`, and for
/// itself.
std::string type_name(const std::string& name);

enum class Profile {
    /// Reliable and volatile, with the last 10 samples.
    standard,
    /// Best-effort and volatile, with the last 5.
    sensor_data,
    /// Reliable and transient-local, with the last one.
    latched,
};

dds::pub::qos::DataWriterQos writer_qos(Profile profile = Profile::standard);
dds::sub::qos::DataReaderQos reader_qos(Profile profile = Profile::standard);

/// The topic that ROS 2 calls `name`.
template <class T>
dds::topic::Topic<T> topic(const dds::domain::DomainParticipant& participant,
                           const std::string& name) {
    return {participant, topic_name(name), type_name(dds::topic::topic_type_name<T>::value())};
}

} // namespace vigil::ros2
