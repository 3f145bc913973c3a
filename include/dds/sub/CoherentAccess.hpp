#pragma once

#include <dds/sub/Subscriber.hpp>
#include <vigil/detail/scope.hpp>

namespace dds::sub {

/// While this lives, the subscriber's readers together show whole coherent sets, in order.
class CoherentAccess {
public:
    explicit CoherentAccess(const Subscriber& subscriber)
        : scope_(subscriber, vigil::detail::Scope::Kind::access) {}

    /// Ends the access early. A second call does nothing.
    void end() { scope_.end(); }

private:
    vigil::detail::Scope scope_;
};

} // namespace dds::sub
