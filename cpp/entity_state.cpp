#include "entity_state.hpp"

namespace vigil::detail {

using dds::core::Entity;
using dds::core::Reference;

namespace {

std::weak_ptr<EntityState> weak_state(const Reference& entity) {
    return entity.is_nil() ? std::weak_ptr<EntityState>() : entity_state(entity).weak_from_this();
}

template <class Counts>
dds::core::policy::QosPolicyCountSeq policy_counts(const Counts& counts) {
    dds::core::policy::QosPolicyCountSeq converted;
    for (std::size_t index = 0, size = counts.size(); index < size; ++index) {
        converted.emplace_back(counts[index].policy, saturated(counts[index].count));
    }
    return converted;
}

class ListenerAdapter final : public bridge::Listener {
public:
    explicit ListenerAdapter(const AnyListener& listener)
        : listener_(owning(listener, nullptr)), owner_(listener.owner),
          is_owned_(listener.owner != nullptr) {}

    void on_status(const bridge::Context& source, uint32_t position,
                   const bridge::StatusData& status,
                   rust::Slice<const bridge::PolicyCount> policies) const noexcept override {
        auto& state = static_cast<const EntityContext&>(source).state();
        try {
            // Without handles the entity is about to close, and its listener may be gone.
            const auto owner = owner_.lock();
            if (auto handle = state.handle(); handle.object && (owner || !is_owned_)) {
                listener_.notify(listener_.object, std::move(handle),
                                 {static_cast<StatusKind>(position), from_engine(status),
                                  policy_counts(policies)});
            }
        } catch (...) {
            log_exception("the listener called for", state.engine());
        }
    }

private:
    AnyListener listener_;
    /// Weak, as the engine may drop the adapter where no destructor of the application's may run.
    std::weak_ptr<void> owner_;
    bool is_owned_;
};

} // namespace

EntityState::EntityState(rust::Box<bridge::Entity> entity, Blueprint& blueprint)
    : Object(blueprint.kind, blueprint.type), name(std::move(blueprint.name)),
      type_name(std::move(blueprint.type_name)), expression(std::move(blueprint.expression)),
      parameters(std::move(blueprint.parameters)), engine_(std::move(entity)),
      parent_(weak_state(blueprint.parent)), topic_(weak_state(blueprint.topic)),
      host_(blueprint.host == nullptr ? std::weak_ptr<EntityState>()
                                      : blueprint.host->weak_from_this()),
      is_guest_(blueprint.host != nullptr) {
    // A guest that held handles would keep its own host open for ever.
    if (!is_guest_) {
        held_ = {blueprint.parent, blueprint.topic};
    }
}

Adopted EntityState::adopt(rust::Box<bridge::Entity> entity, Blueprint blueprint,
                           const AnyListener& listener) {
    const auto state = std::make_shared<EntityState>(std::move(entity), blueprint);
    Adopted first;
    if (state->is_guest_) {
        first = state->handle();
        const std::lock_guard lock(blueprint.host->mutex);
        blueprint.host->guests.push_back(state);
    } else {
        // If anything below throws, the end of this token closes the entity.
        first.object = state->make_token();
        state->first_token_ = first.object;
    }
    VIGIL_ENGINE(state->engine().set_context(std::make_unique<EntityContext>(state)));
    if (listener.object != nullptr) {
        state->set_listener(listener);
    }
    VIGIL_ENGINE(state->engine().activate());
    return first;
}

std::shared_ptr<Object> EntityState::make_token() {
    return {static_cast<Object*>(this), [self = shared_from_this()](Object*) mutable {
                self->drop_token();
                // The deleter lasts as long as `first_token_`, which the state itself holds.
                self.reset();
            }};
}

void EntityState::drop_token() noexcept {
    if (--tokens_ != 0) {
        engine().await_callbacks();
        return;
    }
    try {
        if (engine().is_open()) {
            engine().close();
        }
    } catch (const rust::Error&) {
        // Another thread closed a parent meanwhile, and this entity with it.
    }
}

Adopted EntityState::handle() {
    if (is_guest_) {
        const auto host = host_.lock();
        const auto token = host ? host->handle().object : nullptr;
        return {token ? std::shared_ptr<Object>(token, this) : nullptr};
    }
    // Outside callbacks a copy is better than a new token, whose end would wait for callbacks.
    if (!bridge::in_callback()) {
        if (auto token = first_token_.lock()) {
            return {std::move(token)};
        }
    }
    for (std::size_t count = tokens_; count != 0;) {
        if (tokens_.compare_exchange_weak(count, count + 1)) {
            return {make_token()};
        }
    }
    return {};
}

bool EntityState::has_handles() const {
    if (is_guest_) {
        const auto host = host_.lock();
        return host && host->has_handles();
    }
    return tokens_ != 0;
}

Adopted EntityState::relative(const std::weak_ptr<EntityState>& relative) const {
    const auto state = relative.lock();
    auto handle = state ? state->handle() : Adopted();
    // While this entity is open it keeps its relatives alive, so the handle is not null.
    check_open();
    return handle;
}

void EntityState::retain(const Reference& handle) {
    check_open();
    const std::lock_guard lock(mutex);
    if (!is_guest_ && !released_ && !retained_) {
        held_.push_back(handle);
        retained_ = true;
    }
}

void EntityState::release() noexcept {
    Handles held;
    std::shared_ptr<void> owner;
    {
        const std::lock_guard lock(mutex);
        released_ = true;
        held.swap(held_);
        owner.swap(listener_owner);
    }
    status_handler_.set(nullptr);
}

void EntityState::set_status_handler(std::shared_ptr<Handler> handler) {
    status_handler_.set(std::move(handler));
    if (!engine().is_open()) {
        status_handler_.set(nullptr);
    }
}

void EntityState::set_listener(const AnyListener& listener) {
    auto adapter =
        listener.object == nullptr ? nullptr : std::make_unique<ListenerAdapter>(listener);
    const auto mask = static_cast<uint32_t>(listener.mask.to_ulong());
    // Stored first, because the new listener may ask for it at once.
    void* const old = listener_.exchange(listener.object);
    const auto exchange_owner = [&](std::shared_ptr<void> owner) {
        const std::lock_guard lock(mutex);
        return released_ ? owner : std::exchange(listener_owner, std::move(owner));
    };
    const auto old_owner = exchange_owner(listener.owner);
    try {
        engine().set_listener(std::move(adapter), mask);
    } catch (const rust::Error& error) {
        listener_ = old;
        exchange_owner(old_owner);
        throw_standard(error);
    }
}

void set_listener(const Entity& entity, const AnyListener& listener) {
    entity_state(entity).set_listener(listener);
}

void* listener_of(const Entity& entity) {
    const auto& state = entity_state(entity);
    state.check_open();
    return state.listener();
}

std::shared_ptr<void> owned_listener_of(const Entity& entity) {
    auto& state = open_state(entity);
    const std::lock_guard lock(state.mutex);
    return state.listener_owner;
}

AllPolicies qos_of(const Entity& entity) {
    return from_engine(VIGIL_ENGINE(engine_of(entity).qos()));
}

void set_qos(const Entity& entity, const AllPolicies& qos) {
    VIGIL_ENGINE(engine_of(entity).set_qos(to_engine(qos)));
}

AllPolicies default_qos(const Entity& factory, bridge::EntityKind kind) {
    return from_engine(VIGIL_ENGINE(engine_of(factory).default_qos(kind)));
}

void set_default_qos(const Entity& factory, bridge::EntityKind kind, const AllPolicies& qos) {
    VIGIL_ENGINE(engine_of(factory).set_default_qos(kind, to_engine(qos)));
}

Event take_whole_status(const Entity& entity, StatusKind kind) {
    rust::Vec<bridge::PolicyCount> policies;
    const auto status =
        VIGIL_ENGINE(engine_of(entity).status_with(static_cast<uint32_t>(kind), policies));
    return {kind, from_engine(status), policy_counts(policies)};
}

} // namespace vigil::detail

namespace dds::core {

using vigil::detail::engine_of;
using vigil::detail::entity_state;

void Entity::enable() { VIGIL_ENGINE(engine_of(*this).enable()); }

status::StatusMask Entity::status_changes() const {
    return status::StatusMask(VIGIL_ENGINE(engine_of(*this).status_changes()));
}

InstanceHandle Entity::instance_handle() const {
    const auto& state = entity_state(*this);
    state.check_open();
    return InstanceHandle(state.engine().handle());
}

void Entity::close() {
    // Closing drops handlers, and one of them may own this very handle.
    const Entity entity = *this;
    VIGIL_ENGINE(engine_of(entity).close());
}

void Entity::retain() { entity_state(*this).retain(*this); }

} // namespace dds::core
