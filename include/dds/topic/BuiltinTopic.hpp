#pragma once

#include <dds/topic/BuiltinTopicKey.hpp>
#include <vigil/detail/builtin_data.hpp>

namespace dds::topic {

inline std::string participant_topic_name() { return "DCPSParticipant"; }
inline std::string topic_topic_name() { return "DCPSTopic"; }
inline std::string publication_topic_name() { return "DCPSPublication"; }
inline std::string subscription_topic_name() { return "DCPSSubscription"; }

/// The data of "DCPSParticipant".
class ParticipantBuiltinTopicData : public vigil::detail::BuiltinData<ParticipantBuiltinTopicData> {
public:
    using BuiltinData::BuiltinData;

    VIGIL_DETAIL_SHOWS(UserData, user_data)
    VIGIL_DETAIL_SHOWS(EntityName, entity_name)
    VIGIL_DETAIL_SHOWS(Property, property)
};

/// The data of "DCPSTopic".
class TopicBuiltinTopicData : public vigil::detail::TypedBuiltinData<TopicBuiltinTopicData> {
public:
    using TypedBuiltinData::TypedBuiltinData;

    const std::string& name() const { return fields().topic_name; }
    VIGIL_DETAIL_SHOWS(DurabilityService, durability_service)
    VIGIL_DETAIL_SHOWS(TransportPriority, transport_priority)
    VIGIL_DETAIL_SHOWS(Lifespan, lifespan)
    VIGIL_DETAIL_SHOWS(History, history)
    VIGIL_DETAIL_SHOWS(ResourceLimits, resource_limits)
};

/// The data of "DCPSPublication": a writer, with the policies of its topic and publisher.
class PublicationBuiltinTopicData
    : public vigil::detail::EndpointBuiltinData<PublicationBuiltinTopicData> {
public:
    using EndpointBuiltinData::EndpointBuiltinData;

    VIGIL_DETAIL_SHOWS(DurabilityService, durability_service)
    VIGIL_DETAIL_SHOWS(Lifespan, lifespan)
    VIGIL_DETAIL_SHOWS(OwnershipStrength, ownership_strength)
};

/// The data of "DCPSSubscription": a reader, with the policies of its topic and subscriber.
class SubscriptionBuiltinTopicData
    : public vigil::detail::EndpointBuiltinData<SubscriptionBuiltinTopicData> {
public:
    using EndpointBuiltinData::EndpointBuiltinData;

    VIGIL_DETAIL_SHOWS(TimeBasedFilter, time_based_filter)
    VIGIL_DETAIL_SHOWS(TypeConsistencyEnforcement, type_consistency)
};

} // namespace dds::topic

namespace vigil::detail {

#define VIGIL_DETAIL_BUILTIN(Data, kind)                                                           \
    template <>                                                                                    \
    inline constexpr bool is_builtin_data<dds::topic::Data> = true;                                \
    template <>                                                                                    \
    struct Codec<dds::topic::Data> : BuiltinCodec<dds::topic::Data, BuiltinKind::kind> {};

VIGIL_DETAIL_BUILTIN(ParticipantBuiltinTopicData, participant)
VIGIL_DETAIL_BUILTIN(TopicBuiltinTopicData, topic)
VIGIL_DETAIL_BUILTIN(PublicationBuiltinTopicData, publication)
VIGIL_DETAIL_BUILTIN(SubscriptionBuiltinTopicData, subscription)

#undef VIGIL_DETAIL_BUILTIN

} // namespace vigil::detail
