#pragma once

#include <dds/domain/DomainParticipant.hpp>
#include <dds/pub/qos/DataWriterQos.hpp>

namespace dds::pub {

class PublisherListener;

/// The parent of writers, which share its partitions and its presentation.
class Publisher : public core::Entity {
    VIGIL_DETAIL_HANDLE(Publisher, Entity, vigil::detail::kind::publisher)

    using Listener = PublisherListener;

    Publisher(const domain::DomainParticipant& participant);
    Publisher(const domain::DomainParticipant& participant, const pub::qos::PublisherQos& qos,
              Listener* listener = nullptr,
              const core::status::StatusMask& mask = core::status::StatusMask::none());
    Publisher(const domain::DomainParticipant& participant, const pub::qos::PublisherQos& qos,
              const std::shared_ptr<Listener>& listener,
              const core::status::StatusMask& mask = core::status::StatusMask::all());

    const pub::qos::PublisherQos qos() const;
    void qos(const pub::qos::PublisherQos& qos);
    VIGIL_DETAIL_QOS_OPERATORS(Publisher, pub::qos::PublisherQos)

    pub::qos::DataWriterQos default_datawriter_qos() const;
    Publisher& default_datawriter_qos(const pub::qos::DataWriterQos& qos);

    /// On return the old listener is not running, unless this is called from a callback.
    void listener(Listener* listener, const core::status::StatusMask& mask);
    Listener* listener() const;
    /// As in RTI Connext, the entity keeps this listener alive.
    void set_listener(const std::shared_ptr<Listener>& listener,
                      const core::status::StatusMask& mask = core::status::StatusMask::all());
    std::shared_ptr<Listener> get_listener() const;

    /// Waits until all reliable readers have all that the writers wrote, or throws TimeoutError.
    void wait_for_acknowledgments(const core::Duration& timeout);

    const domain::DomainParticipant participant() const;
};

} // namespace dds::pub
