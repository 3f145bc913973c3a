#pragma once

#include <atomic>

#include <dds/core/Entity.hpp>
#include <vigil/detail/listener.hpp>
#include <vigil/detail/lookup.hpp>
#include <vigil/detail/sample_memory.hpp>
#include <vigil/detail/spare_samples.hpp>

#include "engine.hpp"
#include "object.hpp"

namespace vigil::detail {

class EntityState;

/// What C++ knows of a new entity.
struct Blueprint {
    unsigned kind = 0;
    const TypeInfo* type = nullptr;
    dds::core::Reference parent = dds::core::null;
    /// Of an endpoint or a filtered topic.
    dds::core::Reference topic = dds::core::null;
    /// Of a topic or a filtered topic.
    std::string name{};
    std::string type_name{};
    /// Of a filtered topic.
    std::string expression{};
    dds::core::StringSeq parameters{};
    /// Of a built-in entity: the participant, with which it lives and whose handles it shares.
    EntityState* host = nullptr;
};

/// The C++ side of an entity or a filtered topic.
///
/// Handles share tokens: control blocks that point at this state and that it counts. The entity
/// closes with its last token. Each callback gets a token of its own, so the application's token
/// ends with the application's last handle even while a callback runs, and can then wait for it.
class EntityState final : public Object, public std::enable_shared_from_this<EntityState> {
public:
    static constexpr unsigned kinds = kind::entity | kind::filtered_topic;

    /// Gives a new entity its state and listener, activates it, and returns its first handle.
    static Adopted adopt(rust::Box<bridge::Entity> entity, Blueprint blueprint,
                         const AnyListener& listener = {});

    EntityState(rust::Box<bridge::Entity> entity, Blueprint& blueprint);

    const bridge::Entity& engine() const { return *engine_; }
    void check_open() const { VIGIL_ENGINE(engine().check_open()); }

    /// Another handle, or null once the last has gone.
    Adopted handle();
    bool has_handles() const;

    Adopted parent() const { return relative(parent_); }
    Adopted topic() const { return relative(topic_); }

    void retain(const dds::core::Reference& handle);
    /// Lets go of the handles and the handler that the entity held while it was open.
    void release() noexcept;

    void set_listener(const AnyListener& listener);
    void* listener() const { return listener_; }

    void set_status_handler(std::shared_ptr<Handler> handler);
    const HandlerSlot& status_handler() const { return status_handler_; }

    const std::string name;
    const std::string type_name;
    const std::string expression;

    /// What a reader selects when it is given no states: the three masks, 16 bits each.
    std::atomic<uint64_t> default_states{~uint64_t{0}};
    SpareSamples spare_samples;
    std::atomic<bool> has_loans{false};

    /// Guards the public members below. It is never held while a handle is dropped.
    std::mutex mutex;
    dds::core::StringSeq parameters;
    std::shared_ptr<void> listener_owner;
    std::weak_ptr<Object> status_condition;
    std::vector<SampleRoom> loans;
    /// The built-in entities of a participant.
    std::vector<std::shared_ptr<EntityState>> guests;

    /// Held while a participant makes its built-in entities, and guards the pointer.
    std::mutex builtin_mutex;
    EntityState* builtin_subscriber = nullptr;

private:
    /// Takes over one count of `tokens_`.
    std::shared_ptr<Object> make_token();
    void drop_token() noexcept;
    Adopted relative(const std::weak_ptr<EntityState>& relative) const;

    const rust::Box<bridge::Entity> engine_;
    const std::weak_ptr<EntityState> parent_;
    const std::weak_ptr<EntityState> topic_;
    const std::weak_ptr<EntityState> host_;
    const bool is_guest_;
    /// The constructor's token. It is set before any other thread can see the state.
    std::weak_ptr<Object> first_token_;
    std::atomic<std::size_t> tokens_{1};
    std::atomic<void*> listener_{nullptr};
    HandlerSlot status_handler_;

    /// These three are guarded by `mutex`.
    Handles held_;
    bool retained_ = false;
    bool released_ = false;
};

/// The engine's hold on an entity's state, which ends when the entity closes.
class EntityContext final : public bridge::Context {
public:
    explicit EntityContext(std::shared_ptr<EntityState> state) : state_(std::move(state)) {}
    ~EntityContext() override { state_->release(); }

    EntityState& state() const { return *state_; }

private:
    std::shared_ptr<EntityState> state_;
};

inline EntityState& entity_state(const dds::core::Reference& entity) {
    return state_of<EntityState>(entity);
}

inline EntityState& open_state(const dds::core::Reference& entity) {
    auto& state = entity_state(entity);
    state.check_open();
    return state;
}

inline const bridge::Entity& engine_of(const dds::core::Reference& entity) {
    return entity_state(entity).engine();
}

/// Handles of the entities that `call` visits.
template <class Call>
Handles visited_entities(const Call& call) {
    Handles found;
    for_each_context<EntityContext>(call, [&](const EntityContext& context) {
        if (auto handle = context.state().handle(); handle.object) {
            found.emplace_back(std::move(handle));
        }
    });
    return found;
}

/// A negative timestamp asks the engine for the current time.
inline int64_t given_timestamp(const dds::core::Time& timestamp) {
    return is_invalid(timestamp) ? -1 : to_engine(timestamp);
}

AllPolicies qos_of(const dds::core::Entity& entity);
void set_qos(const dds::core::Entity& entity, const AllPolicies& qos);
AllPolicies default_qos(const dds::core::Entity& factory, bridge::EntityKind kind);
void set_default_qos(const dds::core::Entity& factory, bridge::EntityKind kind,
                     const AllPolicies& qos);

inline StatusFields from_engine(const bridge::StatusData& status) {
    return {{saturated(status.first.value), saturated(status.first.change)},
            {saturated(status.second.value), saturated(status.second.change)},
            dds::core::InstanceHandle(status.last_handle),
            status.last_cause};
}

/// Reads and resets a status, with its policy counts.
Event take_whole_status(const dds::core::Entity& entity, StatusKind kind);

/// Reads and resets a status that has no policy counts.
template <class Status>
Status take_status(const dds::core::Entity& entity, StatusKind kind) {
    bridge::StatusData status;
    if (engine_of(entity).status(static_cast<uint32_t>(kind), status)) {
        return Status(from_engine(status));
    }
    return Status(take_whole_status(entity, kind).fields);
}

} // namespace vigil::detail
