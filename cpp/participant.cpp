// DomainParticipant, and the TestDomain that makes private ones.

#include <dds/domain/DomainParticipantListener.hpp>
#include <dds/domain/find.hpp>
#include <vigil/test_domain.hpp>

#include "entity_state.hpp"
#include "group_listeners.hpp"

using namespace vigil::detail;
using dds::core::status::StatusMask;
using dds::domain::DomainParticipant;
using dds::domain::DomainParticipantListener;
using dds::domain::qos::DomainParticipantQos;
using vigil::bridge::EntityKind;

namespace {

void notify(void* listener, Adopted source, const Event& event) {
    using Listener = DomainParticipantListener;
    switch (source.object->kind()) {
    case kind::topic:
        return notify_of_topic<Listener, dds::topic::AnyTopic>(listener, std::move(source), event);
    case kind::writer:
        return notify_of_writer<Listener, dds::pub::AnyDataWriter>(listener, std::move(source),
                                                                   event);
    default:
        return notify_of_subscription<Listener>(listener, std::move(source), event);
    }
}

AnyListener erased(DomainParticipantListener* listener, const StatusMask& mask) {
    return {listener, &notify, mask};
}

Adopted join(uint32_t id, const DomainParticipantQos& qos, const AnyListener& listener,
             const std::string& configuration = "") {
    auto entity = VIGIL_ENGINE(vigil::bridge::create_participant(
        id, utf8(configuration, "the configuration"), to_engine(qos)));
    return EntityState::adopt(std::move(entity), {kind::participant}, listener);
}

} // namespace

namespace dds::domain {

DomainParticipant::DomainParticipant(uint32_t id)
    : DomainParticipant(id, default_participant_qos()) {}

DomainParticipant::DomainParticipant(uint32_t id, const DomainParticipantQos& qos,
                                     Listener* listener, const StatusMask& mask)
    : Entity(join(id, qos, erased(listener, mask))) {}

DomainParticipant::DomainParticipant(uint32_t id, const DomainParticipantQos& qos,
                                     const std::shared_ptr<Listener>& listener,
                                     const StatusMask& mask)
    : Entity(join(id, qos, owning(erased(listener.get(), mask), listener))) {}

DomainParticipant::DomainParticipant(uint32_t id, const DomainParticipantQos& qos,
                                     Listener* listener, const StatusMask& mask,
                                     const std::string& configuration)
    : Entity(join(id, qos, erased(listener, mask), configuration)) {}

void DomainParticipant::listener(Listener* listener, const StatusMask& mask) {
    vigil::detail::set_listener(*this, erased(listener, mask));
}

DomainParticipantListener* DomainParticipant::listener() const {
    return static_cast<Listener*>(listener_of(*this));
}

void DomainParticipant::set_listener(const std::shared_ptr<Listener>& listener,
                                     const StatusMask& mask) {
    vigil::detail::set_listener(*this, owning(erased(listener.get(), mask), listener));
}

std::shared_ptr<DomainParticipantListener> DomainParticipant::get_listener() const {
    return std::static_pointer_cast<Listener>(owned_listener_of(*this));
}

const DomainParticipantQos DomainParticipant::qos() const {
    return qos_of(*this).as<DomainParticipantQos>();
}

void DomainParticipant::qos(const DomainParticipantQos& qos) { set_qos(*this, qos); }

uint32_t DomainParticipant::domain_id() const { return VIGIL_ENGINE(engine_of(*this).domain_id()); }

void DomainParticipant::assert_liveliness() { VIGIL_ENGINE(engine_of(*this).assert_liveliness()); }

bool DomainParticipant::contains_entity(const core::InstanceHandle& handle) const {
    return VIGIL_ENGINE(engine_of(*this).contains(handle->handle()));
}

core::Time DomainParticipant::current_time() const {
    return time_from_engine(VIGIL_ENGINE(engine_of(*this).current_time()));
}

DomainParticipantQos DomainParticipant::default_participant_qos() {
    return from_engine(VIGIL_ENGINE(vigil::bridge::default_participant_qos()))
        .as<DomainParticipantQos>();
}

void DomainParticipant::default_participant_qos(const DomainParticipantQos& qos) {
    VIGIL_ENGINE(vigil::bridge::set_default_participant_qos(to_engine(qos)));
}

pub::qos::PublisherQos DomainParticipant::default_publisher_qos() const {
    return default_qos(*this, EntityKind::Publisher).as<pub::qos::PublisherQos>();
}

DomainParticipant& DomainParticipant::default_publisher_qos(const pub::qos::PublisherQos& qos) {
    set_default_qos(*this, EntityKind::Publisher, qos);
    return *this;
}

sub::qos::SubscriberQos DomainParticipant::default_subscriber_qos() const {
    return default_qos(*this, EntityKind::Subscriber).as<sub::qos::SubscriberQos>();
}

DomainParticipant& DomainParticipant::default_subscriber_qos(const sub::qos::SubscriberQos& qos) {
    set_default_qos(*this, EntityKind::Subscriber, qos);
    return *this;
}

topic::qos::TopicQos DomainParticipant::default_topic_qos() const {
    return default_qos(*this, EntityKind::Topic).as<topic::qos::TopicQos>();
}

DomainParticipant& DomainParticipant::default_topic_qos(const topic::qos::TopicQos& qos) {
    set_default_qos(*this, EntityKind::Topic, qos);
    return *this;
}

DomainParticipant find(uint32_t id) {
    const auto found =
        visited_entities([&](auto& visitor) { vigil::bridge::find_participants(id, visitor); });
    return found.empty() ? core::null : DomainParticipant(Adopted{found.front().delegate()});
}

} // namespace dds::domain

namespace vigil {

struct TestDomain::State {
    rust::Box<bridge::TestDomain> engine = bridge::new_test_domain();
};

TestDomain::TestDomain() : state_(std::make_shared<State>()) {}

DomainParticipant TestDomain::participant() const {
    return participant(DomainParticipant::default_participant_qos());
}

DomainParticipant TestDomain::participant(const DomainParticipantQos& qos,
                                          DomainParticipantListener* listener,
                                          const StatusMask& mask) const {
    return DomainParticipant(
        EntityState::adopt(VIGIL_ENGINE(state_->engine->create_participant(to_engine(qos))),
                           {kind::participant}, erased(listener, mask)));
}

void TestDomain::advance(const dds::core::Duration& duration) const {
    VIGIL_ENGINE(state_->engine->advance(to_engine(duration, "the duration to advance by")));
}

} // namespace vigil
