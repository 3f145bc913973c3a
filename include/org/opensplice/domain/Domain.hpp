#pragma once

#include <cstdint>

namespace org::opensplice::domain {

/// The domain to join when the application has no preference.
constexpr uint32_t default_id() { return 0; }

} // namespace org::opensplice::domain
