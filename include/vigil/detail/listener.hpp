#pragma once

#include <dds/core/Entity.hpp>

namespace vigil::detail {

/// The statuses, by their positions in a mask.
enum class StatusKind : uint8_t {
    inconsistent_topic = 0,
    offered_deadline_missed = 1,
    requested_deadline_missed = 2,
    offered_incompatible_qos = 5,
    requested_incompatible_qos = 6,
    sample_lost = 7,
    sample_rejected = 8,
    data_on_readers = 9,
    data_available = 10,
    liveliness_lost = 11,
    liveliness_changed = 12,
    publication_matched = 13,
    subscription_matched = 14,
};

/// A status on its way to a listener.
struct Event {
    StatusKind kind;
    StatusFields fields;
    dds::core::policy::QosPolicyCountSeq policies;
};

/// A listener of any class, with the function that knows which.
struct AnyListener {
    void* object;
    void (*notify)(void* object, Adopted source, const Event& event);
    dds::core::status::StatusMask mask;
    /// Of a listener that the entity keeps alive.
    std::shared_ptr<void> owner{};
};

inline AnyListener owning(AnyListener listener, std::shared_ptr<void> owner) {
    listener.owner = std::move(owner);
    return listener;
}

void set_listener(const dds::core::Entity& entity, const AnyListener& listener);
void* listener_of(const dds::core::Entity& entity);
std::shared_ptr<void> owned_listener_of(const dds::core::Entity& entity);

template <class Listener, class Topic>
void notify_of_topic(void* object, Adopted source, const Event& event) {
    Topic topic(std::move(source));
    static_cast<Listener*>(object)->on_inconsistent_topic(
        topic, dds::core::status::InconsistentTopicStatus(event.fields));
}

template <class Listener, class Writer>
void notify_of_writer(void* object, Adopted source, const Event& event) {
    namespace status = dds::core::status;
    auto& listener = *static_cast<Listener*>(object);
    Writer writer(std::move(source));
    switch (event.kind) {
    case StatusKind::offered_deadline_missed:
        return listener.on_offered_deadline_missed(
            writer, status::OfferedDeadlineMissedStatus(event.fields));
    case StatusKind::offered_incompatible_qos:
        return listener.on_offered_incompatible_qos(writer, {event.fields, event.policies});
    case StatusKind::liveliness_lost:
        return listener.on_liveliness_lost(writer, status::LivelinessLostStatus(event.fields));
    case StatusKind::publication_matched:
        return listener.on_publication_matched(writer,
                                               status::PublicationMatchedStatus(event.fields));
    default:
        return;
    }
}

template <class Listener, class Reader>
void notify_of_reader(void* object, Adopted source, const Event& event) {
    namespace status = dds::core::status;
    auto& listener = *static_cast<Listener*>(object);
    Reader reader(std::move(source));
    switch (event.kind) {
    case StatusKind::data_available:
        return listener.on_data_available(reader);
    case StatusKind::requested_deadline_missed:
        return listener.on_requested_deadline_missed(
            reader, status::RequestedDeadlineMissedStatus(event.fields));
    case StatusKind::requested_incompatible_qos:
        return listener.on_requested_incompatible_qos(reader, {event.fields, event.policies});
    case StatusKind::sample_lost:
        return listener.on_sample_lost(reader, status::SampleLostStatus(event.fields));
    case StatusKind::sample_rejected:
        return listener.on_sample_rejected(reader, status::SampleRejectedStatus(event.fields));
    case StatusKind::liveliness_changed:
        return listener.on_liveliness_changed(reader,
                                              status::LivelinessChangedStatus(event.fields));
    case StatusKind::subscription_matched:
        return listener.on_subscription_matched(reader,
                                                status::SubscriptionMatchedStatus(event.fields));
    default:
        return;
    }
}

} // namespace vigil::detail
