#pragma once

#include <dds/topic/qos/TopicQos.hpp>

namespace dds::sub::qos {

/// The policies of a reader.
class DataReaderQos : public vigil::detail::ReaderPolicies<DataReaderQos> {
public:
    DataReaderQos();
    DataReaderQos(const topic::qos::TopicQos& topic_qos);

    /// Takes over the policies that a topic has too, and keeps the others.
    DataReaderQos& operator=(const topic::qos::TopicQos& topic_qos);
};

} // namespace dds::sub::qos
