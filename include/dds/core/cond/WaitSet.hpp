#pragma once

#include <dds/core/Duration.hpp>
#include <dds/core/cond/Condition.hpp>

namespace dds::core::cond {

/// Waits until one of several conditions is true. Any number of threads may use it at once.
///
/// It holds a handle of each attached condition, until that is detached or its entity closes.
class WaitSet : public Reference {
    VIGIL_DETAIL_HANDLE(WaitSet, Reference, vigil::detail::kind::waitset)

    using ConditionSeq = std::vector<Condition>;

    WaitSet();

    /// The conditions that are true, as soon as there is one. Throws TimeoutError on expiry.
    ConditionSeq wait(const Duration& timeout = Duration::infinite());

    /// The same, replacing the contents of `triggered`, whose memory it reuses.
    ConditionSeq& wait(ConditionSeq& triggered, const Duration& timeout = Duration::infinite());

    /// Waits, then runs the handler of each condition that was true, on this thread.
    void dispatch(const Duration& timeout = Duration::infinite());

    WaitSet& attach_condition(const Condition& condition);
    /// Whether the condition was attached.
    bool detach_condition(const Condition& condition);

    WaitSet& operator+=(const Condition& condition) { return attach_condition(condition); }
    WaitSet& operator-=(const Condition& condition) {
        detach_condition(condition);
        return *this;
    }

    ConditionSeq conditions() const;
    ConditionSeq& conditions(ConditionSeq& attached) const;
};

} // namespace dds::core::cond
