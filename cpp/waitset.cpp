// WaitSets, and the conditions that are not about samples.

#include <dds/core/cond/GuardCondition.hpp>
#include <dds/core/cond/StatusCondition.hpp>
#include <vigil/event_loop.hpp>

#include "condition_state.hpp"

using dds::core::Duration;
using dds::core::Entity;
using dds::core::Reference;
using dds::core::cond::Condition;
using dds::core::cond::WaitSet;

namespace vigil::detail {

namespace {

/// It exists while it has handles. Its mask and handler stay with the entity.
class StatusConditionState final : public ConditionState {
public:
    static constexpr unsigned kinds = kind::status_condition;

    explicit StatusConditionState(const Entity& owner)
        : ConditionState(kinds, VIGIL_ENGINE(engine_of(owner).status_condition())), entity(owner) {}

    std::shared_ptr<Handler> handler() const override {
        return entity_state(entity).status_handler().get();
    }
    void set_handler(std::shared_ptr<Handler> handler) override {
        entity_state(entity).set_status_handler(std::move(handler));
    }

    const Entity entity;
};

class WaitSetState final : public Object {
public:
    static constexpr unsigned kinds = kind::waitset;

    WaitSetState() : Object(kinds) {}

    const rust::Box<bridge::WaitSet> engine = bridge::new_waitset();
};

/// A WaitSet's hold on an attached condition.
class Attachment final : public bridge::Context {
public:
    explicit Attachment(Condition attached) : condition(std::move(attached)) {}

    const Condition condition;
};

ConditionState& condition_state(const Reference& condition) {
    return state_of<ConditionState>(condition);
}

const bridge::WaitSet& waitset_of(const WaitSet& waitset) {
    return *state_of<WaitSetState>(waitset).engine;
}

Adopted status_condition_of(const Entity& entity) {
    auto& owner = entity_state(entity);
    // Made before the lock is taken, and dropped after, as it holds a handle.
    const auto fresh = std::make_shared<StatusConditionState>(entity);
    const std::lock_guard lock(owner.mutex);
    if (auto existing = owner.status_condition.lock()) {
        return {std::move(existing)};
    }
    owner.status_condition = fresh;
    return {fresh};
}

void run_handler(const Condition& condition) {
    if (const auto handler = condition_state(condition).handler()) {
        handler->run({condition.delegate()});
    }
}

/// Replaces the contents of `conditions` with those that `call` visits.
template <class Call>
void collect(WaitSet::ConditionSeq& conditions, const Call& call) {
    conditions.clear();
    for_each_context<Attachment>(
        call, [&](const Attachment& attachment) { conditions.push_back(attachment.condition); });
}

/// Leaves `triggered` empty on expiry.
void wait_for(const WaitSet& waitset, WaitSet::ConditionSeq& triggered, const Duration& timeout) {
    const auto& engine = waitset_of(waitset);
    const uint64_t nanoseconds = to_engine(timeout, "the timeout");
    collect(triggered, [&](auto& visitor) { engine.wait(nanoseconds, visitor); });
}

} // namespace

void set_handler(const Reference& condition, std::shared_ptr<Handler> handler) {
    auto& state = condition_state(condition);
    VIGIL_ENGINE(state.engine().check());
    state.set_handler(std::move(handler));
}

} // namespace vigil::detail

namespace dds::core::cond {

using namespace vigil::detail;

void Condition::reset_handler() { set_handler(*this, nullptr); }

void Condition::dispatch() {
    if (trigger_value()) {
        run_handler(*this);
    }
}

bool Condition::trigger_value() const {
    auto& state = condition_state(*this);
    state.apply_edits();
    return VIGIL_ENGINE(state.engine().trigger_value());
}

GuardCondition::GuardCondition()
    : Condition(Adopted{std::make_shared<ConditionState>(kind::guard_condition,
                                                         vigil::bridge::new_guard_condition())}) {}

void GuardCondition::trigger_value(bool value) {
    VIGIL_ENGINE(condition_state(*this).engine().set_trigger_value(value));
}

StatusCondition::StatusCondition(const Entity& entity) : Condition(status_condition_of(entity)) {}

status::StatusMask StatusCondition::enabled_statuses() const {
    return status::StatusMask(VIGIL_ENGINE(condition_state(*this).engine().mask()));
}

void StatusCondition::enabled_statuses(const status::StatusMask& mask) const {
    VIGIL_ENGINE(condition_state(*this).engine().set_mask(static_cast<uint32_t>(mask.to_ulong())));
}

const Entity& StatusCondition::entity() const {
    return state_of<StatusConditionState>(*this).entity;
}

WaitSet::WaitSet() : Reference(Adopted{std::make_shared<WaitSetState>()}) {}

WaitSet::ConditionSeq WaitSet::wait(const Duration& timeout) {
    ConditionSeq triggered;
    wait(triggered, timeout);
    return triggered;
}

WaitSet::ConditionSeq& WaitSet::wait(ConditionSeq& triggered, const Duration& timeout) {
    wait_for(*this, triggered, timeout);
    if (triggered.empty() && !vigil::bridge::follows_connext()) {
        throw TimeoutError("no condition of the WaitSet became true within " + to_text(timeout));
    }
    return triggered;
}

void WaitSet::dispatch(const Duration& timeout) {
    for (const auto& condition : wait(timeout)) {
        // An earlier handler may have closed this one's entity.
        if (condition_state(condition).engine().is_open()) {
            run_handler(condition);
        }
    }
}

WaitSet& WaitSet::attach_condition(const Condition& condition) {
    auto& state = condition_state(condition);
    state.apply_edits();
    VIGIL_ENGINE(waitset_of(*this).attach(state.engine(), std::make_unique<Attachment>(condition)));
    return *this;
}

bool WaitSet::detach_condition(const Condition& condition) {
    return VIGIL_ENGINE(waitset_of(*this).detach(condition_state(condition).engine()));
}

WaitSet::ConditionSeq WaitSet::conditions() const {
    ConditionSeq attached;
    conditions(attached);
    return attached;
}

WaitSet::ConditionSeq& WaitSet::conditions(ConditionSeq& attached) const {
    const auto& engine = waitset_of(*this);
    collect(attached, [&](auto& visitor) { engine.visit_all(visitor); });
    return attached;
}

} // namespace dds::core::cond

namespace vigil {

int file_descriptor(const WaitSet& waitset) {
    return VIGIL_ENGINE(detail::waitset_of(waitset).file_descriptor());
}

WaitSet::ConditionSeq try_wait(const WaitSet& waitset, const Duration& timeout) {
    WaitSet::ConditionSeq triggered;
    detail::wait_for(waitset, triggered, timeout);
    return triggered;
}

} // namespace vigil
