#pragma once

#include <cstdint>

namespace dds::core {

inline constexpr int32_t LENGTH_UNLIMITED = -1;

} // namespace dds::core
