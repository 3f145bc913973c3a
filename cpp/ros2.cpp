// The names and the QoS of ROS 2.

#include <charconv>
#include <cstdlib>

#include <vigil/ros2.hpp>

#include "engine.hpp"

using dds::core::InvalidArgumentError;

namespace vigil::ros2 {

namespace {

template <class Qos>
Qos qos_of(Profile profile) {
    using namespace dds::core::policy;
    Qos qos;
    switch (profile) {
    case Profile::sensor_data:
        return qos << Reliability::BestEffort() << History::KeepLast(5);
    case Profile::latched:
        return qos << Reliability::Reliable() << History::KeepLast(1)
                   << Durability::TransientLocal();
    case Profile::standard:
        break;
    }
    return qos << Reliability::Reliable() << History::KeepLast(10);
}

} // namespace

uint32_t domain_id() {
    const char* const value = std::getenv("ROS_DOMAIN_ID"); // NOLINT(concurrency-mt-unsafe)
    const std::string text = value == nullptr ? "" : value;
    uint32_t id = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), id);
    if (!text.empty() && (error != std::errc() || end != text.data() + text.size())) {
        throw InvalidArgumentError("ROS_DOMAIN_ID is \"" + text + "\"; use a domain's number");
    }
    return id;
}

std::string topic_name(const std::string& name) {
    return std::string(
        VIGIL_ENGINE(bridge::ros2_topic_name(detail::utf8(name, "the topic's name"))));
}

std::string type_name(const std::string& name) {
    return std::string(bridge::ros2_type_name(detail::utf8(name, "the type's name")));
}

dds::pub::qos::DataWriterQos writer_qos(Profile profile) {
    // ROS 2 has no instances, and its readers expect no disposal.
    return qos_of<dds::pub::qos::DataWriterQos>(profile)
           << dds::core::policy::WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
}

dds::sub::qos::DataReaderQos reader_qos(Profile profile) {
    return qos_of<dds::sub::qos::DataReaderQos>(profile);
}

} // namespace vigil::ros2
