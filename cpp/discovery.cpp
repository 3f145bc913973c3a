// find, discover, ignore and explain.

#include <set>

#include <dds/domain/discovery.hpp>
#include <dds/pub/discovery.hpp>
#include <dds/sub/discovery.hpp>
#include <dds/sub/find.hpp>
#include <dds/topic/discovery.hpp>
#include <dds/topic/find.hpp>
#include <vigil/explain.hpp>

#include "topic.hpp"

using dds::core::Entity;
using dds::core::InstanceHandle;
using dds::domain::DomainParticipant;
using vigil::bridge::EntityKind;

namespace vigil::detail {

namespace {

void ignore_entity(const DomainParticipant& participant, EntityKind kind, InstanceHandle handle) {
    VIGIL_ENGINE(engine_of(participant).ignore(kind, handle->handle()));
}

Adopted own_topic(const DomainParticipant& participant, const std::string& name, Demand demand) {
    for (const auto& topic : find_descriptions(participant, name)) {
        if (meets(topic, demand)) {
            return {topic.delegate()};
        }
    }
    return {};
}

bool has_type(const bridge::RecordData& topic, Demand demand) {
    return demand.type == nullptr || std::string(topic.type_name) == demand.type->name;
}

/// A topic in `participant` like the one that was discovered.
Adopted copy_topic(const DomainParticipant& participant, const bridge::RecordData& topic,
                   Demand demand) {
    const std::string name(topic.topic_name);
    const std::string type_name(topic.type_name);
    if (!has_type(topic, demand)) {
        throw dds::core::PreconditionNotMetError("the topic \"" + name + "\" has the type " +
                                                 type_name + ", not " + demand.type->name);
    }
    if (demand.type != nullptr) {
        const auto qos = from_engine(topic.qos).as<dds::topic::qos::TopicQos>();
        return create_topic(participant, name, type_name, *demand.type, qos);
    }
    return EntityState::adopt(
        VIGIL_ENGINE(engine_of(participant).create_foreign_topic(name)),
        {kind::topic, nullptr, participant, dds::core::null, name, type_name});
}

static_assert(static_cast<int>(Cause::Kind::type_name) ==
              static_cast<int>(bridge::CauseKind::TypeName));
static_assert(static_cast<int>(Cause::Kind::ignored) ==
              static_cast<int>(bridge::CauseKind::Ignored));
static_assert(static_cast<int>(Cause::Kind::type) == static_cast<int>(bridge::CauseKind::Type));
static_assert(static_cast<int>(Cause::Kind::security) ==
              static_cast<int>(bridge::CauseKind::Security));

std::vector<Mismatch> mismatches_of(const Entity& endpoint) {
    std::vector<Mismatch> mismatches;
    for (const auto& mismatch : VIGIL_ENGINE(engine_of(endpoint).explain())) {
        std::vector<Cause> causes;
        for (const auto& cause : mismatch.causes) {
            causes.push_back({static_cast<Cause::Kind>(cause.kind), cause.policy,
                              std::string(cause.subject), std::string(cause.offered),
                              std::string(cause.requested), std::string(cause.fix)});
        }
        mismatches.emplace_back(InstanceHandle(mismatch.peer), std::string(mismatch.guid),
                                std::move(causes), std::string(mismatch.text));
    }
    return mismatches;
}

} // namespace

Handles find_descriptions(const DomainParticipant& participant, const std::string& name) {
    if (is_builtin_topic(name)) {
        // The built-in topics come into being with their subscriber.
        dds::sub::builtin_subscriber(participant);
    }
    return visited_entities([&](auto& visitor) {
        engine_of(participant).find_topics(utf8(name, "the topic's name"), visitor);
    });
}

Handles find_children(const Entity& participant) {
    auto& state = entity_state(participant);
    auto children = visited_entities([&](auto& visitor) { state.engine().find_children(visitor); });
    const std::lock_guard lock(state.builtin_mutex);
    const auto is_builtin = [&](const auto& child) {
        return &entity_state(child) == state.builtin_subscriber;
    };
    children.erase(std::remove_if(children.begin(), children.end(), is_builtin), children.end());
    return children;
}

Handles find_endpoints(const Entity& group, const std::string& topic_name) {
    return visited_entities([&](auto& visitor) {
        engine_of(group).find_endpoints(utf8(topic_name, "the topic's name"), visitor);
    });
}

Handles find_readers(const dds::sub::Subscriber& subscriber,
                     const dds::sub::status::DataState& state) {
    return visited_entities(
        [&](auto& visitor) { engine_of(subscriber).find_readers(to_engine(state), visitor); });
}

Adopted discover_topic(const DomainParticipant& participant, const std::string& name,
                       const dds::core::Duration& timeout, Demand demand) {
    const uint64_t nanoseconds = to_engine(timeout, "the timeout");
    // A content-filtered topic is known to its own participant alone.
    if (auto own = own_topic(participant, name, demand);
        own.object || (demand.kinds & kind::topic) == 0) {
        return own;
    }
    bridge::RecordData topic{};
    if (!VIGIL_ENGINE(engine_of(participant).discover_topic(name, nanoseconds, topic))) {
        return {};
    }
    return copy_topic(participant, topic, demand);
}

Handles discover_topics(const DomainParticipant& participant, Demand demand, uint32_t limit) {
    Handles found;
    std::set<std::string> names;
    for (const auto& topic : VIGIL_ENGINE(engine_of(participant).discovered_topics())) {
        const std::string name(topic.topic_name);
        if (found.size() >= limit || !has_type(topic, demand) || !names.insert(name).second) {
            continue;
        }
        if (auto own = own_topic(participant, name, demand); own.object) {
            found.emplace_back(std::move(own));
            continue;
        }
        try {
            found.emplace_back(copy_topic(participant, topic, demand));
        } catch (const dds::core::PreconditionNotMetError&) {
            // It has just gone, or the participant uses its name for another type.
        }
    }
    return found;
}

} // namespace vigil::detail

void dds::domain::ignore(const DomainParticipant& participant, const InstanceHandle& handle) {
    vigil::detail::ignore_entity(participant, EntityKind::Participant, handle);
}

void dds::topic::ignore(const DomainParticipant& participant, const InstanceHandle& handle) {
    vigil::detail::ignore_entity(participant, EntityKind::Topic, handle);
}

void dds::pub::ignore(const DomainParticipant& participant, const InstanceHandle& handle) {
    vigil::detail::ignore_entity(participant, EntityKind::Writer, handle);
}

void dds::sub::ignore(const DomainParticipant& participant, const InstanceHandle& handle) {
    vigil::detail::ignore_entity(participant, EntityKind::Reader, handle);
}

std::vector<vigil::Mismatch> vigil::explain(const dds::sub::AnyDataReader& reader) {
    return detail::mismatches_of(reader);
}

std::vector<vigil::Mismatch> vigil::explain(const dds::pub::AnyDataWriter& writer) {
    return detail::mismatches_of(writer);
}
