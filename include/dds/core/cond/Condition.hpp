#pragma once

#include <dds/core/Reference.hpp>
#include <dds/core/ref_traits.hpp>
#include <vigil/detail/handler.hpp>

namespace dds::core::cond {

/// Something that is true or false, and that a WaitSet can wait for.
class Condition : public Reference {
    VIGIL_DETAIL_HANDLE(Condition, Reference, vigil::detail::kind::condition)

    /// `handler(functor)` sets what `dispatch` runs. The functor takes the condition, as its own
    /// class or a base, or takes nothing.
    ///
    /// The functor is copied, unless it is a variable of your own class that cannot be copied or
    /// whose `operator()` is not const. That one is referred to, and must outlive its use.
    VIGIL_DETAIL_HANDLER(Condition)

    void reset_handler();

    /// Runs the handler on this thread, if the condition is true.
    void dispatch();

    bool trigger_value() const;
};

} // namespace dds::core::cond
