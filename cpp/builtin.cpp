// The built-in topics, and the data of matched endpoints, which has their classes.

#include <array>

#include <dds/pub/discovery.hpp>
#include <dds/sub/discovery.hpp>
#include <dds/sub/find.hpp>

#include "topic.hpp"

using dds::core::Entity;
using dds::core::InstanceHandle;
using dds::core::InstanceHandleSeq;
using dds::domain::DomainParticipant;

namespace vigil::detail {

namespace {

struct BuiltinTopic {
    const char* name;
    TypeInfo type;
};

/// In the order of BuiltinKind.
constexpr std::array<BuiltinTopic, 4> builtin_topics{{
    {"DCPSParticipant", {"DDS::ParticipantBuiltinTopicData", nullptr}},
    {"DCPSTopic", {"DDS::TopicBuiltinTopicData", nullptr}},
    {"DCPSPublication", {"DDS::PublicationBuiltinTopicData", nullptr}},
    {"DCPSSubscription", {"DDS::SubscriptionBuiltinTopicData", nullptr}},
}};

/// Folds the four words of a GUID into the three of a key. The factors are odd, so GUIDs that
/// differ in one word never share a key, and the entities of one process never share the middle.
dds::topic::BuiltinTopicKey key_of(const Guid& guid) {
    std::array<uint32_t, 4> words{};
    for (std::size_t index = 0; index < guid.size(); ++index) {
        words[index / 4] = words[index / 4] << 8U | guid[index];
    }
    const uint32_t middle = words[1] * 0x9e3779b1U + words[2] * 0x85ebca77U + words[3];
    const std::array three{static_cast<int32_t>(words[0]), static_cast<int32_t>(middle),
                           static_cast<int32_t>(words[3])};
    dds::topic::BuiltinTopicKey key;
    key.value(three.data());
    return key;
}

BuiltinFields fields_of(const bridge::RecordData& record) {
    return {record.guid,
            key_of(record.guid),
            key_of(record.participant),
            std::string(record.topic_name),
            std::string(record.type_name),
            from_engine(record.qos)};
}

InstanceHandleSeq matched_peers(const Entity& endpoint) {
    const auto handles = VIGIL_ENGINE(engine_of(endpoint).matched());
    return InstanceHandleSeq(handles.begin(), handles.end());
}

BuiltinFields matched_peer(const Entity& endpoint, const InstanceHandle& peer) {
    return fields_of(VIGIL_ENGINE(engine_of(endpoint).matched_peer(peer->handle())));
}

Adopted adopt_guest(rust::Box<bridge::Entity> entity, Blueprint blueprint, EntityState& host) {
    blueprint.host = &host;
    return EntityState::adopt(std::move(entity), std::move(blueprint));
}

Adopted create_builtin_subscriber(const DomainParticipant& participant) {
    auto& host = entity_state(participant);
    const Entity subscriber(adopt_guest(host.engine().create_subscriber(to_engine(AllPolicies())),
                                        {kind::subscriber, nullptr, participant}, host));
    for (const auto& [name, type] : builtin_topics) {
        const Entity topic(
            adopt_guest(host.engine().create_builtin_topic(name),
                        {kind::topic, &type, participant, dds::core::null, name, type.name}, host));
        adopt_guest(
            engine_of(subscriber).create_reader(engine_of(topic), bridge::builtin_reader_qos()),
            {kind::reader, &type, subscriber, topic}, host);
    }
    return {subscriber.delegate()};
}

} // namespace

bool operator==(const BuiltinFields& a, const BuiltinFields& b) {
    return a.guid == b.guid && a.participant_key == b.participant_key &&
           a.topic_name == b.topic_name && a.type_name == b.type_name && a.qos == b.qos;
}

const TypeInfo& builtin_type(BuiltinKind kind) {
    return builtin_topics.at(static_cast<std::size_t>(kind)).type;
}

const char* builtin_topic_name(const TypeInfo& type) {
    const auto* found = std::find_if(builtin_topics.begin(), builtin_topics.end(),
                                     [&](const auto& topic) { return &topic.type == &type; });
    return found == builtin_topics.end() ? "" : found->name;
}

bool is_builtin_topic(const std::string& name) {
    return std::any_of(builtin_topics.begin(), builtin_topics.end(),
                       [&](const auto& topic) { return name == topic.name; });
}

BuiltinFields decode_builtin(Payload payload) {
    return fields_of(bridge::decode_builtin({payload.data, payload.size}));
}

BuiltinKeyPayload::BuiltinKeyPayload(const Guid& guid) {
    const auto payload = bridge::builtin_key_payload(guid);
    bytes_.assign(payload.data(), payload.data() + payload.size());
}

} // namespace vigil::detail

namespace dds::sub {

using namespace vigil::detail;

Subscriber builtin_subscriber(const DomainParticipant& participant) {
    auto& host = entity_state(participant);
    host.check_open();
    const std::lock_guard lock(host.builtin_mutex);
    if (host.builtin_subscriber != nullptr && host.builtin_subscriber->engine().is_open()) {
        return Subscriber(host.builtin_subscriber->handle());
    }
    Subscriber created(VIGIL_ENGINE(create_builtin_subscriber(participant)));
    host.builtin_subscriber = &entity_state(created);
    return created;
}

InstanceHandleSeq matched_publications(const AnyDataReader& reader) {
    return matched_peers(reader);
}

topic::PublicationBuiltinTopicData matched_publication_data(const AnyDataReader& reader,
                                                            const InstanceHandle& writer) {
    return topic::PublicationBuiltinTopicData(matched_peer(reader, writer));
}

} // namespace dds::sub

namespace dds::pub {

InstanceHandleSeq matched_subscriptions(const AnyDataWriter& writer) {
    return vigil::detail::matched_peers(writer);
}

topic::SubscriptionBuiltinTopicData matched_subscription_data(const AnyDataWriter& writer,
                                                              const InstanceHandle& reader) {
    return topic::SubscriptionBuiltinTopicData(vigil::detail::matched_peer(writer, reader));
}

} // namespace dds::pub
