#pragma once

#include <dds/topic/BuiltinTopicKey.hpp>
#include <dds/topic/TopicTraits.hpp>
#include <vigil/detail/policy_set.hpp>

namespace vigil::detail {

using Guid = std::array<uint8_t, 16>;

/// What the four built-in topics tell. Each of their classes shows the part that applies.
struct BuiltinFields {
    Guid guid{};
    dds::topic::BuiltinTopicKey key;
    dds::topic::BuiltinTopicKey participant_key;
    std::string topic_name;
    std::string type_name;
    AllPolicies qos;
};

bool operator==(const BuiltinFields& a, const BuiltinFields& b);

template <class Self>
class BuiltinData : public ValueBase<Self> {
public:
    BuiltinData() = default;
    explicit BuiltinData(BuiltinFields fields) : fields_(std::move(fields)) {}

    const dds::topic::BuiltinTopicKey& key() const { return fields_.key; }

    friend const Guid& guid_of(const BuiltinData& data) { return data.fields_.guid; }
    friend bool operator==(const BuiltinData& a, const BuiltinData& b) {
        return a.fields_ == b.fields_;
    }

protected:
    const BuiltinFields& fields() const { return fields_; }

    template <class Policy>
    const Policy& get() const {
        return fields_.qos.template policy<Policy>();
    }

private:
    BuiltinFields fields_;
};

/// Declares the getter of one policy.
#define VIGIL_DETAIL_SHOWS(Policy, getter)                                                         \
    const dds::core::policy::Policy& getter() const {                                              \
        return this->template get<dds::core::policy::Policy>();                                    \
    }

/// What topics, publications and subscriptions all tell.
template <class Self>
class TypedBuiltinData : public BuiltinData<Self> {
public:
    using BuiltinData<Self>::BuiltinData;

    const std::string& type_name() const { return this->fields().type_name; }
    VIGIL_DETAIL_SHOWS(Durability, durability)
    VIGIL_DETAIL_SHOWS(Deadline, deadline)
    VIGIL_DETAIL_SHOWS(LatencyBudget, latency_budget)
    VIGIL_DETAIL_SHOWS(Liveliness, liveliness)
    VIGIL_DETAIL_SHOWS(Reliability, reliability)
    VIGIL_DETAIL_SHOWS(DestinationOrder, destination_order)
    VIGIL_DETAIL_SHOWS(Ownership, ownership)
    VIGIL_DETAIL_SHOWS(TopicData, topic_data)
    VIGIL_DETAIL_SHOWS(DataRepresentation, representation)
};

/// What publications and subscriptions both tell.
template <class Self>
class EndpointBuiltinData : public TypedBuiltinData<Self> {
public:
    using TypedBuiltinData<Self>::TypedBuiltinData;

    const dds::topic::BuiltinTopicKey& participant_key() const {
        return this->fields().participant_key;
    }
    const std::string& topic_name() const { return this->fields().topic_name; }
    VIGIL_DETAIL_SHOWS(UserData, user_data)
    VIGIL_DETAIL_SHOWS(Presentation, presentation)
    VIGIL_DETAIL_SHOWS(Partition, partition)
    VIGIL_DETAIL_SHOWS(GroupData, group_data)
    VIGIL_DETAIL_SHOWS(EntityName, entity_name)
    VIGIL_DETAIL_SHOWS(Property, property)
};

enum class BuiltinKind : uint8_t { participant, topic, publication, subscription };

const TypeInfo& builtin_type(BuiltinKind kind);
BuiltinFields decode_builtin(Payload payload);

/// The payload of a built-in sample that has only this key.
class BuiltinKeyPayload {
public:
    explicit BuiltinKeyPayload(const Guid& guid);

    operator Payload() const { return {bytes_.data(), bytes_.size()}; }

private:
    dds::core::ByteSeq bytes_;
};

template <class T, BuiltinKind Kind>
struct BuiltinCodec {
    static const TypeInfo& info() { return builtin_type(Kind); }
    static BuiltinKeyPayload encode(const dds::core::Entity& /*reader*/, const T& sample) {
        return BuiltinKeyPayload(guid_of(sample));
    }
    static void decode(const dds::core::Entity& /*reader*/, Payload payload, T& sample) {
        sample = T(decode_builtin(payload));
    }
};

} // namespace vigil::detail
