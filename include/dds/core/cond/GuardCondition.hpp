#pragma once

#include <dds/core/cond/Condition.hpp>

namespace dds::core::cond {

/// A condition that the application sets and clears. It starts false.
class GuardCondition : public Condition {
    VIGIL_DETAIL_HANDLE(GuardCondition, Condition, vigil::detail::kind::guard_condition)

    GuardCondition();

    template <class Functor, vigil::detail::IfFunctor<Functor> = 0>
    GuardCondition(Functor&& functor) // NOLINT(bugprone-forwarding-reference-overload)
        : GuardCondition() {
        handler(std::forward<Functor>(functor));
    }

    VIGIL_DETAIL_HANDLER(GuardCondition)

    using Condition::trigger_value;
    void trigger_value(bool value);
};

} // namespace dds::core::cond
