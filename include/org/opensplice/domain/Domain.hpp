#pragma once

#include <vigil/detail/default_domain.hpp>

namespace org::opensplice::domain {

/// The domain that the file at `OSPL_URI` names, or 0.
constexpr uint32_t default_id() {
    return vigil::detail::configured_domain(vigil::detail::domain_of_opensplice);
}

constexpr uint32_t any_id() { return vigil::detail::domain_of_opensplice; }

} // namespace org::opensplice::domain
