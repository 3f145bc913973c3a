// Topics and content-filtered topics.

#include "topic.hpp"

#include <dds/topic/ContentFilteredTopic.hpp>

using dds::core::Reference;
using dds::core::StringSeq;
using dds::domain::DomainParticipant;

namespace vigil::detail {

namespace {

rust::Box<bridge::Entity> create_in_engine(const bridge::Entity& participant,
                                           const std::string& name, const std::string& type_name,
                                           const TypeInfo& type, const AllPolicies& qos) {
    if (type.descriptor != nullptr && *type.descriptor == 0) {
        throw dds::core::InvalidArgumentError("a topic of DynamicData needs a DynamicType");
    }
    if (type.descriptor != nullptr) {
        return participant.create_topic(utf8(name, "the topic's name"),
                                        utf8(type_name, "the type's name"), type.descriptor,
                                        to_engine(qos));
    }
    if (name != builtin_topic_name(type)) {
        throw dds::core::InvalidArgumentError(std::string("a topic of ") + type.name +
                                              " must be named " + builtin_topic_name(type));
    }
    return participant.create_builtin_topic(name);
}

} // namespace

Adopted create_topic(const DomainParticipant& participant, const std::string& name,
                     const std::string& type_name, const TypeInfo& type, const AllPolicies& qos,
                     const AnyListener& listener) {
    return EntityState::adopt(
        VIGIL_ENGINE(create_in_engine(engine_of(participant), name, type_name, type, qos)),
        {kind::topic, &type, participant, dds::core::null, name, type_name}, listener);
}

Adopted create_filtered_topic(const dds::topic::AnyTopic& topic, const std::string& name,
                              const dds::topic::Filter& filter) {
    const auto& related = entity_state(topic);
    Blueprint blueprint{kind::filtered_topic,
                        related.type(),
                        topic.domain_participant(),
                        topic,
                        name,
                        related.type_name,
                        filter.expression(),
                        StringSeq(filter.begin(), filter.end())};
    auto entity = VIGIL_ENGINE(related.engine().create_filtered_topic(
        utf8(name, "the topic's name"), utf8(blueprint.expression, "the filter's expression"),
        Utf8List(blueprint.parameters, "a parameter of the filter")));
    return EntityState::adopt(std::move(entity), std::move(blueprint));
}

const std::string& filter_expression(const Reference& filtered) {
    return entity_state(filtered).expression;
}

StringSeq filter_parameters(const Reference& filtered) {
    auto& state = entity_state(filtered);
    state.check_open();
    const std::lock_guard lock(state.mutex);
    return state.parameters;
}

void set_filter_parameters(const Reference& filtered, StringSeq parameters) {
    auto& state = entity_state(filtered);
    state.check_open();
    const std::lock_guard lock(state.mutex);
    VIGIL_ENGINE(state.engine().set_filter(state.expression,
                                           Utf8List(parameters, "a parameter of the filter")));
    state.parameters = std::move(parameters);
}

Adopted related_topic(const Reference& filtered) { return entity_state(filtered).topic(); }

} // namespace vigil::detail

namespace dds::topic {

using namespace vigil::detail;

const std::string& TopicDescription::name() const { return open_state(*this).name; }

const std::string& TopicDescription::type_name() const { return open_state(*this).type_name; }

const DomainParticipant TopicDescription::domain_participant() const {
    return DomainParticipant(entity_state(*this).parent());
}

AnyTopic::AnyTopic(const DomainParticipant& participant, const std::string& name,
                   const std::string& type_name, const TypeInfo& type,
                   const topic::qos::TopicQos& qos, const AnyListener& listener)
    : Entity(create_topic(participant, name, type_name, type, qos, listener)) {}

const std::string& AnyTopic::name() const { return open_state(*this).name; }

const std::string& AnyTopic::type_name() const { return open_state(*this).type_name; }

const DomainParticipant AnyTopic::domain_participant() const {
    return DomainParticipant(entity_state(*this).parent());
}

qos::TopicQos AnyTopic::qos() const { return qos_of(*this).as<topic::qos::TopicQos>(); }

void AnyTopic::qos(const topic::qos::TopicQos& qos) { set_qos(*this, qos); }

core::status::InconsistentTopicStatus AnyTopic::inconsistent_topic_status() const {
    return take_status<core::status::InconsistentTopicStatus>(*this,
                                                              StatusKind::inconsistent_topic);
}

} // namespace dds::topic
