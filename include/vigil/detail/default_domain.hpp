#pragma once

#include <cstdint>

namespace vigil::detail {

/// The ids that stand for the domain of `CYCLONEDDS_URI`, and for that of `OSPL_URI`.
inline constexpr uint32_t domain_of_cyclone = 0xffffffff;
inline constexpr uint32_t domain_of_opensplice = 0x7fffffff;

uint32_t resolve_domain_id(uint32_t id);

/// A constant cannot know the environment, so it leaves that to the participant.
constexpr uint32_t configured_domain(uint32_t id) {
    return __builtin_is_constant_evaluated() ? id : resolve_domain_id(id);
}

} // namespace vigil::detail
