#pragma once

#include <dds/core/Entity.hpp>
#include <dds/core/Time.hpp>
#include <dds/domain/qos/DomainParticipantQos.hpp>
#include <dds/pub/qos/PublisherQos.hpp>
#include <dds/sub/qos/SubscriberQos.hpp>
#include <dds/topic/qos/TopicQos.hpp>

namespace dds::domain {

class DomainParticipantListener;

/// An application's membership of a domain, and the parent of its topics, publishers and
/// subscribers.
class DomainParticipant : public core::Entity {
    VIGIL_DETAIL_HANDLE(DomainParticipant, Entity, vigil::detail::kind::participant)

    using Listener = DomainParticipantListener;

    /// An `id` of -1 stands for the domain that `CYCLONEDDS_URI` names.
    DomainParticipant(uint32_t id);
    DomainParticipant(uint32_t id, const qos::DomainParticipantQos& qos,
                      Listener* listener = nullptr,
                      const core::status::StatusMask& mask = core::status::StatusMask::none());
    DomainParticipant(uint32_t id, const qos::DomainParticipantQos& qos,
                      const std::shared_ptr<Listener>& listener,
                      const core::status::StatusMask& mask = core::status::StatusMask::all());
    /// As in cyclonedds-cxx, `configuration` stands in for `CYCLONEDDS_URI`. It counts only for the
    /// domain's first participant in this process.
    DomainParticipant(uint32_t id, const qos::DomainParticipantQos& qos, Listener* listener,
                      const core::status::StatusMask& mask, const std::string& configuration);

    /// On return the old listener is not running, unless this is called from a callback.
    void listener(Listener* listener, const core::status::StatusMask& mask);
    Listener* listener() const;
    /// As in RTI Connext, the entity keeps this listener alive.
    void set_listener(const std::shared_ptr<Listener>& listener,
                      const core::status::StatusMask& mask = core::status::StatusMask::all());
    std::shared_ptr<Listener> get_listener() const;

    const domain::qos::DomainParticipantQos qos() const;
    void qos(const domain::qos::DomainParticipantQos& qos);
    VIGIL_DETAIL_QOS_OPERATORS(DomainParticipant, domain::qos::DomainParticipantQos)

    uint32_t domain_id() const;

    /// Renews the leases of this participant's MANUAL_BY_PARTICIPANT writers.
    void assert_liveliness();

    /// Whether the handle is that of an entity in this participant, at any depth.
    bool contains_entity(const core::InstanceHandle& handle) const;

    core::Time current_time() const;

    /// For programs written for RTI Connext. Vigil frees a domain with its last participant.
    static void finalize_participant_factory() {}

    static domain::qos::DomainParticipantQos default_participant_qos();
    static void default_participant_qos(const domain::qos::DomainParticipantQos& qos);

    pub::qos::PublisherQos default_publisher_qos() const;
    DomainParticipant& default_publisher_qos(const pub::qos::PublisherQos& qos);
    sub::qos::SubscriberQos default_subscriber_qos() const;
    DomainParticipant& default_subscriber_qos(const sub::qos::SubscriberQos& qos);
    topic::qos::TopicQos default_topic_qos() const;
    DomainParticipant& default_topic_qos(const topic::qos::TopicQos& qos);
};

} // namespace dds::domain
