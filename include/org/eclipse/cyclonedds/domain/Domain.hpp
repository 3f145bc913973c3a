#pragma once

#include <vigil/detail/default_domain.hpp>

namespace org::eclipse::cyclonedds::domain {

/// The domain that `CYCLONEDDS_URI` names, or 0.
constexpr uint32_t default_id() {
    return vigil::detail::configured_domain(vigil::detail::domain_of_cyclone);
}

constexpr uint32_t any_id() { return vigil::detail::domain_of_cyclone; }

} // namespace org::eclipse::cyclonedds::domain
