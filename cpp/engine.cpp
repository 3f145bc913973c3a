#include "engine.hpp"

#include <iterator>

namespace vigil::detail {

namespace core = dds::core;

void throw_standard(const rust::Error& error) {
    using Code = bridge::ErrorCode;
    const std::string message = error.what() + 1;
    switch (static_cast<Code>(*error.what())) {
    case Code::AlreadyClosed:
        throw core::AlreadyClosedError(message);
    case Code::IllegalOperation:
        throw core::IllegalOperationError(message);
    case Code::ImmutablePolicy:
        throw core::ImmutablePolicyError(message);
    case Code::InconsistentPolicy:
        throw core::InconsistentPolicyError(message);
    case Code::InvalidArgument:
        throw core::InvalidArgumentError(message);
    case Code::InvalidData:
        throw core::InvalidDataError(message);
    case Code::NotEnabled:
        throw core::NotEnabledError(message);
    case Code::OutOfResources:
        throw core::OutOfResourcesError(message);
    case Code::PreconditionNotMet:
        throw core::PreconditionNotMetError(message);
    case Code::Timeout:
        throw core::TimeoutError(message);
    case Code::NotAllowed:
        throw core::NotAllowedBySecurityError(message);
    case Code::Other:
        break;
    }
    throw core::Error(message);
}

namespace {

std::string current_exception_text() {
    try {
        throw;
    } catch (const std::exception& error) {
        return error.what();
    } catch (const std::string& text) {
        return text;
    } catch (const char* text) {
        return text == nullptr ? "" : text;
    } catch (...) {
        return "an exception that is not a std::exception";
    }
}

} // namespace

void log_exception(const char* action, const bridge::Entity& entity) noexcept {
    try {
        bridge::log_error(std::string(action) + ' ' + std::string(entity.describe()) +
                          " threw: " + current_exception_text());
    } catch (const std::bad_alloc&) {
        // Without memory there is no way to tell.
    }
}

rust::Str utf8(const std::string& text, const char* what) {
    try {
        return text;
    } catch (const std::invalid_argument&) {
        throw core::InvalidArgumentError(std::string(what) + " is not UTF-8; convert it to that");
    }
}

namespace {

rust::String owned_utf8(const std::string& text, const char* what) {
    const auto valid = utf8(text, what);
    return {valid.data(), valid.size()};
}

} // namespace

Utf8List::Utf8List(const core::StringSeq& list, const char* what) {
    for (const auto& text : list) {
        texts.push_back(owned_utf8(text, what));
    }
}

namespace {

using namespace dds::core::policy;

template <class Policy>
rust::Vec<uint8_t> bytes_of(const Policy& policy) {
    rust::Vec<uint8_t> bytes;
    bytes.reserve(static_cast<std::size_t>(policy.end() - policy.begin()));
    std::copy(policy.begin(), policy.end(), std::back_inserter(bytes));
    return bytes;
}

template <class Policy>
Policy from_bytes(const rust::Vec<uint8_t>& bytes) {
    return Policy(bytes.data(), bytes.data() + bytes.size());
}

template <class Kind>
typename Kind::Type kind_of(uint32_t number) {
    return static_cast<typename Kind::Type>(number);
}

template <class Limits>
bridge::Capacity capacity(HistoryKind::Type kind, int32_t depth, const Limits& limits) {
    return {static_cast<uint32_t>(kind), depth, limits.max_samples(), limits.max_instances(),
            limits.max_samples_per_instance()};
}

} // namespace

bridge::QosData to_engine(const AllPolicies& qos) {
    const auto& history = qos.policy<History>();
    const auto& service = qos.policy<DurabilityService>();
    const auto& presentation = qos.policy<Presentation>();
    const auto& liveliness = qos.policy<Liveliness>();
    const auto& reliability = qos.policy<Reliability>();
    const auto& purge = qos.policy<ReaderDataLifecycle>();
    const auto& consistency = qos.policy<TypeConsistencyEnforcement>();

    bridge::QosData data{};
    data.user_data = bytes_of(qos.policy<UserData>());
    data.topic_data = bytes_of(qos.policy<TopicData>());
    data.group_data = bytes_of(qos.policy<GroupData>());
    data.partition = Utf8List(qos.policy<Partition>().name(), "a name in PARTITION").texts;
    data.durability = qos.policy<Durability>().kind();
    data.capacity = capacity(history.kind(), history.depth(), qos.policy<ResourceLimits>());
    data.service_capacity = capacity(service.history_kind(), service.history_depth(), service);
    data.service_cleanup_delay =
        to_engine(service.service_cleanup_delay(), "DURABILITY_SERVICE service_cleanup_delay");
    data.access_scope = presentation.access_scope();
    data.coherent_access = presentation.coherent_access();
    data.ordered_access = presentation.ordered_access();
    data.deadline = to_engine(qos.policy<Deadline>().period(), "DEADLINE period");
    data.latency_budget =
        to_engine(qos.policy<LatencyBudget>().duration(), "LATENCY_BUDGET duration");
    data.ownership = qos.policy<Ownership>().kind();
    data.ownership_strength = qos.policy<OwnershipStrength>().value();
    data.liveliness = liveliness.kind();
    data.lease_duration = to_engine(liveliness.lease_duration(), "LIVELINESS lease_duration");
    data.minimum_separation = to_engine(qos.policy<TimeBasedFilter>().minimum_separation(),
                                        "TIME_BASED_FILTER minimum_separation");
    data.reliability = reliability.kind();
    data.max_blocking_time =
        to_engine(reliability.max_blocking_time(), "RELIABILITY max_blocking_time");
    data.transport_priority = qos.policy<TransportPriority>().value();
    data.lifespan = to_engine(qos.policy<Lifespan>().duration(), "LIFESPAN duration");
    data.destination_order = qos.policy<DestinationOrder>().kind();
    data.autoenable = qos.policy<EntityFactory>().autoenable_created_entities();
    data.autodispose = qos.policy<WriterDataLifecycle>().autodispose_unregistered_instances();
    data.autopurge_nowriter_delay =
        to_engine(purge.autopurge_nowriter_samples_delay(),
                  "READER_DATA_LIFECYCLE autopurge_nowriter_samples_delay");
    data.autopurge_disposed_delay =
        to_engine(purge.autopurge_disposed_samples_delay(),
                  "READER_DATA_LIFECYCLE autopurge_disposed_samples_delay");
    for (const auto id : qos.policy<DataRepresentation>().value()) {
        data.data_representation.push_back(static_cast<uint32_t>(id));
    }
    data.type_coercion = static_cast<uint32_t>(consistency.kind());
    data.ignore_sequence_bounds = consistency.ignore_sequence_bounds();
    data.ignore_string_bounds = consistency.ignore_string_bounds();
    data.ignore_member_names = consistency.ignore_member_names();
    data.prevent_type_widening = consistency.prevent_type_widening();
    data.force_type_validation = consistency.force_type_validation();
    data.ignore_local = qos.policy<IgnoreLocal>().kind();
    data.batches = qos.policy<WriterBatching>().batch_updates();
    data.entity_name = owned_utf8(qos.policy<EntityName>().name(), "ENTITY_NAME");
    const auto& properties = qos.policy<Property>();
    for (const auto& [name, value] : properties.get_all()) {
        data.properties.push_back({owned_utf8(name, "a name in PROPERTY"),
                                   owned_utf8(value, "a value in PROPERTY"),
                                   properties.propagate(name)});
    }
    return data;
}

AllPolicies from_engine(const bridge::QosData& data) {
    const auto duration = duration_from_engine;
    const auto& own = data.capacity;
    const auto& service = data.service_capacity;

    AllPolicies qos;
    qos << from_bytes<UserData>(data.user_data);
    qos << from_bytes<TopicData>(data.topic_data);
    qos << from_bytes<GroupData>(data.group_data);
    qos << Partition(core::StringSeq(data.partition.begin(), data.partition.end()));
    qos << Durability(kind_of<DurabilityKind>(data.durability));
    qos << History(kind_of<HistoryKind>(own.history_kind), own.depth);
    qos << ResourceLimits(own.max_samples, own.max_instances, own.max_samples_per_instance);
    qos << DurabilityService(duration(data.service_cleanup_delay),
                             kind_of<HistoryKind>(service.history_kind), service.depth,
                             service.max_samples, service.max_instances,
                             service.max_samples_per_instance);
    qos << Presentation(kind_of<PresentationAccessScopeKind>(data.access_scope),
                        data.coherent_access, data.ordered_access);
    qos << Deadline(duration(data.deadline));
    qos << LatencyBudget(duration(data.latency_budget));
    qos << Ownership(kind_of<OwnershipKind>(data.ownership));
    qos << OwnershipStrength(data.ownership_strength);
    qos << Liveliness(kind_of<LivelinessKind>(data.liveliness), duration(data.lease_duration));
    qos << TimeBasedFilter(duration(data.minimum_separation));
    qos << Reliability(kind_of<ReliabilityKind>(data.reliability),
                       duration(data.max_blocking_time));
    qos << TransportPriority(data.transport_priority);
    qos << Lifespan(duration(data.lifespan));
    qos << DestinationOrder(kind_of<DestinationOrderKind>(data.destination_order));
    qos << EntityFactory(data.autoenable);
    qos << WriterDataLifecycle(data.autodispose);
    qos << ReaderDataLifecycle(duration(data.autopurge_nowriter_delay),
                               duration(data.autopurge_disposed_delay));
    DataRepresentationIdSeq representations;
    for (const uint32_t id : data.data_representation) {
        representations.push_back(static_cast<DataRepresentationId>(id));
    }
    qos << DataRepresentation(std::move(representations));
    qos << TypeConsistencyEnforcement(static_cast<TypeConsistencyKind>(data.type_coercion),
                                      data.ignore_sequence_bounds, data.ignore_string_bounds,
                                      data.ignore_member_names, data.prevent_type_widening,
                                      data.force_type_validation);
    qos << IgnoreLocal(kind_of<IgnoreLocalKind>(data.ignore_local));
    qos << WriterBatching(data.batches);
    qos << EntityName(std::string(data.entity_name));
    for (const auto& property : data.properties) {
        qos.policy<Property>().set({std::string(property.name), std::string(property.value)},
                                   property.propagate);
    }
    return qos;
}

} // namespace vigil::detail
