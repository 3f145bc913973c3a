#pragma once

#include <dds/core/Entity.hpp>
#include <dds/core/cond/Condition.hpp>

namespace dds::core::cond {

/// True while one of the enabled statuses of an entity has changed.
///
/// An entity has one such condition: all that are constructed from it share their mask and their
/// handler, which the entity keeps until it closes.
class StatusCondition : public Condition {
    VIGIL_DETAIL_HANDLE(StatusCondition, Condition, vigil::detail::kind::status_condition)

    StatusCondition(const Entity& entity);

    template <class Functor>
    StatusCondition(const Entity& entity, Functor&& functor) : StatusCondition(entity) {
        handler(std::forward<Functor>(functor));
    }

    VIGIL_DETAIL_HANDLER(StatusCondition)

    /// At first every status is enabled.
    status::StatusMask enabled_statuses() const;
    void enabled_statuses(const status::StatusMask& mask) const;

    const Entity& entity() const;
};

} // namespace dds::core::cond
