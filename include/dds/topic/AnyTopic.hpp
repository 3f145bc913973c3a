#pragma once

#include <dds/topic/TopicDescription.hpp>
#include <vigil/detail/listener.hpp>

namespace dds::topic {

template <class T>
class Topic;

/// A topic of any type.
class AnyTopic : public core::Entity {
    VIGIL_DETAIL_HANDLE(AnyTopic, Entity, vigil::detail::kind::topic)

    const std::string& name() const;
    const std::string& type_name() const;
    const domain::DomainParticipant domain_participant() const;

    topic::qos::TopicQos qos() const;
    void qos(const topic::qos::TopicQos& qos);
    VIGIL_DETAIL_QOS_OPERATORS(AnyTopic, topic::qos::TopicQos)

    core::status::InconsistentTopicStatus inconsistent_topic_status() const;

    /// Throws InvalidDowncastError if the topic has another type.
    template <class T>
    Topic<T> get() const {
        return core::polymorphic_cast<Topic<T>>(*this);
    }

protected:
    AnyTopic(const domain::DomainParticipant& participant, const std::string& name,
             const std::string& type_name, const vigil::detail::TypeInfo& type,
             const topic::qos::TopicQos& qos, const vigil::detail::AnyListener& listener);
};

} // namespace dds::topic
