#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <dds/core/macros.hpp>

namespace dds::core {

using ByteSeq = std::vector<uint8_t>;
using StringSeq = std::vector<std::string>;

class null_type {};

/// The value of a handle that refers to nothing.
inline constexpr null_type null{};

namespace policy {
using QosPolicyId = uint32_t;
} // namespace policy

} // namespace dds::core
