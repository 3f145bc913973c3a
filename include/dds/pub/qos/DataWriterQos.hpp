#pragma once

#include <dds/topic/qos/TopicQos.hpp>

namespace dds::pub::qos {

/// The policies of a writer, which alone is reliable by default.
class DataWriterQos : public vigil::detail::WriterPolicies<DataWriterQos> {
public:
    DataWriterQos();
    DataWriterQos(const topic::qos::TopicQos& topic_qos);

    /// Takes over the policies that a topic has too, and keeps the others.
    DataWriterQos& operator=(const topic::qos::TopicQos& topic_qos);
};

} // namespace dds::pub::qos
