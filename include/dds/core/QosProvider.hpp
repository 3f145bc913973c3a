#pragma once

#include <dds/core/Reference.hpp>
#include <dds/domain/qos/DomainParticipantQos.hpp>
#include <dds/pub/qos/DataWriterQos.hpp>
#include <dds/pub/qos/PublisherQos.hpp>
#include <dds/sub/qos/DataReaderQos.hpp>
#include <dds/sub/qos/SubscriberQos.hpp>
#include <dds/topic/qos/TopicQos.hpp>

namespace dds::core {

/// Reads QoS profiles from an XML file, once, when it is constructed.
///
/// An `id` names a profile, or one QoS inside it. Without one, the getters use the profile that
/// the constructor was given.
class QosProvider : public Reference {
    VIGIL_DETAIL_HANDLE(QosProvider, Reference, vigil::detail::kind::qos_provider)

    /// `uri` is a path, with or without `file://`, or the XML itself.
    explicit QosProvider(const std::string& uri, const std::string& profile = "");

    /// RTI Connext's: the files in `NDDS_QOS_PROFILES`, and `USER_QOS_PROFILES.xml` in the working
    /// directory. From then on, entities that are given no QoS have that of its default profile.
    static QosProvider Default();

    domain::qos::DomainParticipantQos participant_qos(const std::string& id = "") const;
    topic::qos::TopicQos topic_qos(const std::string& id = "") const;
    sub::qos::SubscriberQos subscriber_qos(const std::string& id = "") const;
    sub::qos::DataReaderQos datareader_qos(const std::string& id = "") const;
    pub::qos::PublisherQos publisher_qos(const std::string& id = "") const;
    pub::qos::DataWriterQos datawriter_qos(const std::string& id = "") const;
};

} // namespace dds::core
