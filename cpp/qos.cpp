// The Qos classes' conversions. They are here because every program would otherwise compile them.

#include <dds/pub/qos/DataWriterQos.hpp>
#include <dds/sub/qos/DataReaderQos.hpp>

using dds::topic::qos::TopicQos;

namespace dds::pub::qos {

DataWriterQos::DataWriterQos() { policy(core::policy::Reliability::Reliable()); }

DataWriterQos::DataWriterQos(const TopicQos& topic_qos) { copy_shared(topic_qos); }

DataWriterQos& DataWriterQos::operator=(const TopicQos& topic_qos) {
    copy_shared(topic_qos);
    return *this;
}

} // namespace dds::pub::qos

namespace dds::sub::qos {

DataReaderQos::DataReaderQos() = default;

DataReaderQos::DataReaderQos(const TopicQos& topic_qos) { copy_shared(topic_qos); }

DataReaderQos& DataReaderQos::operator=(const TopicQos& topic_qos) {
    copy_shared(topic_qos);
    return *this;
}

} // namespace dds::sub::qos
