#pragma once

#include <dds/domain/DomainParticipant.hpp>
#include <dds/sub/qos/DataReaderQos.hpp>

namespace dds::sub {

class SubscriberListener;

/// The parent of readers, which share its partitions and its presentation.
class Subscriber : public core::Entity {
    VIGIL_DETAIL_HANDLE(Subscriber, Entity, vigil::detail::kind::subscriber)

    using Listener = SubscriberListener;

    Subscriber(const domain::DomainParticipant& participant);
    Subscriber(const domain::DomainParticipant& participant, const sub::qos::SubscriberQos& qos,
               Listener* listener = nullptr,
               const core::status::StatusMask& mask = core::status::StatusMask::none());
    Subscriber(const domain::DomainParticipant& participant, const sub::qos::SubscriberQos& qos,
               const std::shared_ptr<Listener>& listener,
               const core::status::StatusMask& mask = core::status::StatusMask::all());

    /// Has `on_data_available` called for each reader that has news. Meant for
    /// `on_data_on_readers`, which otherwise hides those calls.
    void notify_datareaders();

    /// On return the old listener is not running, unless this is called from a callback.
    void listener(Listener* listener, const core::status::StatusMask& mask);
    Listener* listener() const;
    /// As in RTI Connext, the entity keeps this listener alive.
    void set_listener(const std::shared_ptr<Listener>& listener,
                      const core::status::StatusMask& mask = core::status::StatusMask::all());
    std::shared_ptr<Listener> get_listener() const;

    const sub::qos::SubscriberQos qos() const;
    void qos(const sub::qos::SubscriberQos& qos);
    VIGIL_DETAIL_QOS_OPERATORS(Subscriber, sub::qos::SubscriberQos)

    sub::qos::DataReaderQos default_datareader_qos() const;
    Subscriber& default_datareader_qos(const sub::qos::DataReaderQos& qos);

    const domain::DomainParticipant participant() const;
};

} // namespace dds::sub
