// Publishers and writers, and the scopes of publishers and subscribers.

#include <dds/pub/PublisherListener.hpp>
#include <vigil/detail/instances.hpp>
#include <vigil/detail/scope.hpp>

#include "entity_state.hpp"

using dds::core::Entity;
using dds::core::InstanceHandle;
using dds::core::Time;

namespace vigil::detail {

namespace {

rust::Slice<const uint8_t> bytes(Payload payload) { return {payload.data, payload.size}; }

void wait_for_readers(const Entity& entity, const dds::core::Duration& timeout) {
    VIGIL_ENGINE(engine_of(entity).wait_for_acknowledgments(to_engine(timeout, "the timeout")));
}

} // namespace

void require_one_handle_each(std::ptrdiff_t samples, std::ptrdiff_t handles) {
    if (samples != handles) {
        throw dds::core::InvalidArgumentError(
            "write was given " + std::to_string(samples) + " samples and " +
            std::to_string(handles) + " handles; give one handle, which may be nil, for each");
    }
}

InstanceHandle register_instance(const Entity& writer, Payload key, const Time& timestamp) {
    // Readers are not told of a registration, so its timestamp only has to be well-formed.
    given_timestamp(timestamp);
    return InstanceHandle(VIGIL_ENGINE(engine_of(writer).register_instance(bytes(key))));
}

void retire(const Entity& writer, Retirement how, Payload key, InstanceHandle instance,
            const Time& timestamp) {
    const auto operation =
        how == Retirement::dispose ? &bridge::Entity::dispose : &bridge::Entity::unregister;
    VIGIL_ENGINE(
        (engine_of(writer).*operation)(bytes(key), instance->handle(), given_timestamp(timestamp)));
}

InstanceHandle lookup_instance(const Entity& endpoint, Payload key) {
    return InstanceHandle(VIGIL_ENGINE(engine_of(endpoint).lookup_instance(bytes(key))));
}

dds::core::ByteSeq key_payload(const Entity& endpoint, InstanceHandle instance) {
    const auto payload = VIGIL_ENGINE(engine_of(endpoint).key_value(instance->handle()));
    return {payload.data(), payload.data() + payload.size()};
}

namespace {

struct Bracket {
    void (bridge::Entity::*begin)() const;
    void (bridge::Entity::*end)() const;
};

Bracket bracket_of(Scope::Kind kind) {
    using Engine = bridge::Entity;
    switch (kind) {
    case Scope::Kind::coherent_set:
        return {&Engine::begin_coherent_changes, &Engine::end_coherent_changes};
    case Scope::Kind::suspension:
        return {&Engine::suspend_publications, &Engine::resume_publications};
    case Scope::Kind::access:
        break;
    }
    return {&Engine::begin_access, &Engine::end_access};
}

} // namespace

Scope::Scope(Entity group, Kind kind) : group_(std::move(group)), kind_(kind) {
    VIGIL_ENGINE((engine_of(group_).*bracket_of(kind_).begin)());
}

void Scope::end() {
    if (!group_.is_nil()) {
        VIGIL_ENGINE((engine_of(group_).*bracket_of(kind_).end)());
        group_ = dds::core::null;
    }
}

Scope::~Scope() {
    if (group_.is_nil()) {
        return;
    }
    const auto& group = engine_of(group_);
    try {
        // Nobody could repeat a resumption that failed here, so this one always ends it.
        VIGIL_ENGINE(kind_ == Kind::suspension ? group.abandon_suspension()
                                               : (group.*bracket_of(kind_).end)());
    } catch (const dds::core::AlreadyClosedError&) {
        // Closing ended the scope.
    } catch (...) {
        log_exception("ending a scope of", group);
    }
}

} // namespace vigil::detail

namespace dds::pub {

using namespace vigil::detail;
using core::status::StatusMask;
using qos::DataWriterQos;
using qos::PublisherQos;
using vigil::bridge::EntityKind;

namespace {

AnyListener erased(PublisherListener* listener, const StatusMask& mask) {
    return {listener, &notify_of_writer<PublisherListener, AnyDataWriter>, mask};
}

Adopted create_publisher(const domain::DomainParticipant& participant, const PublisherQos& qos,
                         const AnyListener& listener) {
    return EntityState::adopt(VIGIL_ENGINE(engine_of(participant).create_publisher(to_engine(qos))),
                              {kind::publisher, nullptr, participant}, listener);
}

Adopted create_writer(const Publisher& publisher, const topic::AnyTopic& topic,
                      const DataWriterQos& qos, const AnyListener& listener) {
    auto writer =
        VIGIL_ENGINE(engine_of(publisher).create_writer(engine_of(topic), to_engine(qos)));
    return EntityState::adopt(
        std::move(writer), {kind::writer, entity_state(topic).type(), publisher, topic}, listener);
}

} // namespace

Publisher::Publisher(const domain::DomainParticipant& participant)
    : Publisher(participant, participant.default_publisher_qos()) {}

Publisher::Publisher(const domain::DomainParticipant& participant, const PublisherQos& qos,
                     Listener* listener, const StatusMask& mask)
    : Entity(create_publisher(participant, qos, erased(listener, mask))) {}

Publisher::Publisher(const domain::DomainParticipant& participant, const PublisherQos& qos,
                     const std::shared_ptr<Listener>& listener, const StatusMask& mask)
    : Entity(create_publisher(participant, qos, owning(erased(listener.get(), mask), listener))) {}

void Publisher::set_listener(const std::shared_ptr<Listener>& listener, const StatusMask& mask) {
    vigil::detail::set_listener(*this, owning(erased(listener.get(), mask), listener));
}

std::shared_ptr<PublisherListener> Publisher::get_listener() const {
    return std::static_pointer_cast<Listener>(owned_listener_of(*this));
}

const PublisherQos Publisher::qos() const { return qos_of(*this).as<PublisherQos>(); }

void Publisher::qos(const PublisherQos& qos) { set_qos(*this, qos); }

DataWriterQos Publisher::default_datawriter_qos() const {
    return default_qos(*this, EntityKind::Writer).as<DataWriterQos>();
}

Publisher& Publisher::default_datawriter_qos(const DataWriterQos& qos) {
    set_default_qos(*this, EntityKind::Writer, qos);
    return *this;
}

void Publisher::listener(Listener* listener, const StatusMask& mask) {
    vigil::detail::set_listener(*this, erased(listener, mask));
}

PublisherListener* Publisher::listener() const {
    return static_cast<Listener*>(listener_of(*this));
}

void Publisher::wait_for_acknowledgments(const core::Duration& timeout) {
    wait_for_readers(*this, timeout);
}

const domain::DomainParticipant Publisher::participant() const {
    return domain::DomainParticipant(entity_state(*this).parent());
}

AnyDataWriter::AnyDataWriter(const Publisher& publisher, const topic::AnyTopic& topic,
                             const DataWriterQos& qos, const AnyListener& listener)
    : Entity(create_writer(publisher, topic, qos, listener)) {}

const Publisher AnyDataWriter::publisher() const { return Publisher(entity_state(*this).parent()); }

const topic::TopicDescription AnyDataWriter::topic_description() const {
    return topic::TopicDescription(entity_state(*this).topic());
}

DataWriterQos AnyDataWriter::qos() const { return qos_of(*this).as<DataWriterQos>(); }

void AnyDataWriter::qos(const DataWriterQos& qos) { set_qos(*this, qos); }

void AnyDataWriter::wait_for_acknowledgments(const core::Duration& timeout) {
    wait_for_readers(*this, timeout);
}

core::status::LivelinessLostStatus AnyDataWriter::liveliness_lost_status() const {
    return take_status<core::status::LivelinessLostStatus>(*this, StatusKind::liveliness_lost);
}

core::status::OfferedDeadlineMissedStatus AnyDataWriter::offered_deadline_missed_status() const {
    return take_status<core::status::OfferedDeadlineMissedStatus>(
        *this, StatusKind::offered_deadline_missed);
}

core::status::OfferedIncompatibleQosStatus AnyDataWriter::offered_incompatible_qos_status() const {
    auto status = take_whole_status(*this, StatusKind::offered_incompatible_qos);
    return {status.fields, std::move(status.policies)};
}

core::status::PublicationMatchedStatus AnyDataWriter::publication_matched_status() const {
    return take_status<core::status::PublicationMatchedStatus>(*this,
                                                               StatusKind::publication_matched);
}

void AnyDataWriter::assert_liveliness() { VIGIL_ENGINE(engine_of(*this).assert_liveliness()); }

} // namespace dds::pub
