#pragma once

#include <dds/topic/AnyTopic.hpp>
#include <dds/topic/TopicListener.hpp>
#include <dds/topic/TopicTraits.hpp>

namespace dds::core::xtypes {
class DynamicType;
} // namespace dds::core::xtypes

namespace vigil::detail {
Adopted create_dynamic_topic(const dds::domain::DomainParticipant& participant,
                             const std::string& name, const dds::core::xtypes::DynamicType& type,
                             const AllPolicies& qos, const AnyListener& listener);
} // namespace vigil::detail

namespace dds::topic {

/// A name under which samples of `T` are exchanged. `T` is a type generated from IDL, or
/// DynamicData.
template <class T>
class Topic : public AnyTopic {
    VIGIL_DETAIL_HANDLE(Topic, AnyTopic, vigil::detail::kind::topic, T)

    using DataType = T;
    using Listener = TopicListener<T>;

    Topic(const domain::DomainParticipant& participant, const std::string& name)
        : Topic(participant, name, participant.default_topic_qos()) {}

    /// Announces the type as `type_name` instead of its name in IDL.
    Topic(const domain::DomainParticipant& participant, const std::string& name,
          const std::string& type_name)
        : Topic(participant, name, type_name, participant.default_topic_qos()) {}

    Topic(const domain::DomainParticipant& participant, const std::string& name,
          const topic::qos::TopicQos& qos, Listener* listener = nullptr,
          const core::status::StatusMask& mask = core::status::StatusMask::none())
        : Topic(participant, name, topic_type_name<T>::value(), qos, listener, mask) {}

    Topic(const domain::DomainParticipant& participant, const std::string& name,
          const std::string& type_name, const topic::qos::TopicQos& qos,
          Listener* listener = nullptr,
          const core::status::StatusMask& mask = core::status::StatusMask::none())
        : AnyTopic(participant, name, type_name, vigil::detail::Codec<T>::info(), qos,
                   erased(listener, mask)) {}
    Topic(const domain::DomainParticipant& participant, const std::string& name,
          const topic::qos::TopicQos& qos, const std::shared_ptr<Listener>& listener,
          const core::status::StatusMask& mask = core::status::StatusMask::all())
        : Topic(participant, name, topic_type_name<T>::value(), qos, listener, mask) {}
    Topic(const domain::DomainParticipant& participant, const std::string& name,
          const std::string& type_name, const topic::qos::TopicQos& qos,
          const std::shared_ptr<Listener>& listener,
          const core::status::StatusMask& mask = core::status::StatusMask::all())
        : AnyTopic(participant, name, type_name, vigil::detail::Codec<T>::info(), qos,
                   owning(erased(listener.get(), mask), listener)) {}

    /// For DynamicData, which needs a struct or a union.
    template <class Data = T, std::enable_if_t<vigil::detail::is_dynamic_data<Data>, int> = 0>
    Topic(const domain::DomainParticipant& participant, const std::string& name,
          const core::xtypes::DynamicType& type)
        : Topic(participant, name, type, participant.default_topic_qos()) {}

    template <class Data = T, std::enable_if_t<vigil::detail::is_dynamic_data<Data>, int> = 0>
    Topic(const domain::DomainParticipant& participant, const std::string& name,
          const core::xtypes::DynamicType& type, const topic::qos::TopicQos& qos,
          Listener* listener = nullptr,
          const core::status::StatusMask& mask = core::status::StatusMask::none())
        : Topic(vigil::detail::create_dynamic_topic(participant, name, type, qos,
                                                    erased(listener, mask))) {}

    /// On return the old listener is not running, unless this is called from a callback.
    void listener(Listener* listener, const core::status::StatusMask& mask) {
        vigil::detail::set_listener(*this, erased(listener, mask));
    }
    Listener* listener() const { return static_cast<Listener*>(vigil::detail::listener_of(*this)); }
    /// As in RTI Connext, the entity keeps this listener alive.
    void set_listener(const std::shared_ptr<Listener>& listener,
                      const core::status::StatusMask& mask = core::status::StatusMask::all()) {
        vigil::detail::set_listener(*this, owning(erased(listener.get(), mask), listener));
    }
    std::shared_ptr<Listener> get_listener() const {
        return std::static_pointer_cast<Listener>(vigil::detail::owned_listener_of(*this));
    }

private:
    static vigil::detail::AnyListener erased(Listener* listener,
                                             const core::status::StatusMask& mask) {
        return {listener, &vigil::detail::notify_of_topic<Listener, Topic>, mask};
    }
};

} // namespace dds::topic
