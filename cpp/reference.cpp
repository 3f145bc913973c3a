// Converting handles, and weak references.

#include <array>
#include <cstring>

#include <dds/core/WeakReference.hpp>

#include "entity_state.hpp"

namespace vigil::detail {

using dds::core::Reference;

namespace {

struct KindName {
    unsigned kinds;
    const char* name;
};

/// The narrowest come first.
constexpr std::array<KindName, 17> kind_names{{
    {kind::participant, "DomainParticipant"},
    {kind::topic, "Topic"},
    {kind::publisher, "Publisher"},
    {kind::subscriber, "Subscriber"},
    {kind::writer, "DataWriter"},
    {kind::reader, "DataReader"},
    {kind::filtered_topic, "ContentFilteredTopic"},
    {kind::guard_condition, "GuardCondition"},
    {kind::status_condition, "StatusCondition"},
    {kind::query_condition, "QueryCondition"},
    {kind::waitset, "WaitSet"},
    {kind::qos_provider, "QosProvider"},
    {kind::reader_condition, "ReadCondition"},
    {kind::query | kind::reader_condition, "Query"},
    {kind::topic | kind::filtered_topic, "TopicDescription"},
    {kind::condition, "Condition"},
    {kind::entity, "Entity"},
}};

std::string class_name(Demand demand) {
    for (const auto& [kinds, name] : kind_names) {
        if ((kinds & demand.kinds) == demand.kinds) {
            return demand.type == nullptr ? name
                                          : name + ('<' + std::string(demand.type->name) + '>');
        }
    }
    return "Reference";
}

std::string class_name(const Object& object) {
    return class_name(Demand{object.kind(), object.type()});
}

std::string refusal(const Reference& handle, Demand demand) {
    return (handle.is_nil() ? "a null handle" : "a " + class_name(*handle.delegate())) +
           " cannot be converted to " + class_name(demand);
}

/// Null for the other kinds, whose handles all share one count.
EntityState* as_entity(Object* object) {
    const bool is_entity = object != nullptr && (object->kind() & EntityState::kinds) != 0;
    return is_entity ? static_cast<EntityState*>(object) : nullptr;
}

} // namespace

void throw_null_reference() {
    throw dds::core::NullReferenceError("the handle is null; assign an object to it first");
}

void throw_wrong_kind(const Object& object) {
    throw dds::core::IllegalOperationError("the handle was assigned a " + class_name(object) +
                                           " through its base class, which it cannot refer to");
}

bool meets(const Reference& handle, Demand demand) {
    if (handle.is_nil() || (handle.delegate()->kind() & demand.kinds) == 0) {
        return false;
    }
    // Each shared library has a TypeInfo of its own for one type, so addresses do not tell.
    const TypeInfo* type = handle.delegate()->type();
    return demand.type == nullptr ||
           (type != nullptr && std::strcmp(type->name, demand.type->name) == 0);
}

Adopted convert(const Reference& handle, Demand demand) {
    if (handle.is_nil()) {
        return {};
    }
    if (!meets(handle, demand)) {
        throw dds::core::IllegalOperationError(refusal(handle, demand));
    }
    return {handle.delegate()};
}

Adopted downcast(const Reference& handle, Demand demand) {
    if (!meets(handle, demand)) {
        throw dds::core::InvalidDowncastError(refusal(handle, demand));
    }
    return {handle.delegate()};
}

WeakHandle::WeakHandle(const Reference& handle) {
    if (handle.is_nil()) {
        return;
    }
    if (auto* entity = as_entity(handle.delegate().get())) {
        object_ = entity->weak_from_this();
    } else {
        object_ = handle.delegate();
    }
}

bool WeakHandle::expired() const {
    const auto object = object_.lock();
    const auto* entity = as_entity(object.get());
    return entity != nullptr ? !entity->has_handles() : object == nullptr;
}

Adopted WeakHandle::lock() const {
    auto object = object_.lock();
    auto* entity = as_entity(object.get());
    return entity != nullptr ? entity->handle() : Adopted{std::move(object)};
}

} // namespace vigil::detail
