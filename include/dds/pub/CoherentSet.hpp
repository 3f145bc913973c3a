#pragma once

#include <dds/pub/Publisher.hpp>
#include <vigil/detail/scope.hpp>

namespace dds::pub {

/// While this lives, the publisher's changes form a set that readers see whole or not at all.
class CoherentSet {
public:
    explicit CoherentSet(const Publisher& publisher)
        : scope_(publisher, vigil::detail::Scope::Kind::coherent_set) {}

    /// Ends the set early. A second call does nothing.
    void end() { scope_.end(); }

private:
    vigil::detail::Scope scope_;
};

} // namespace dds::pub
