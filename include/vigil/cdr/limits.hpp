#pragma once

// The limits on samples. `src/types/limits.rs` has the same values, so that the engine and C++
// refuse the same payloads.

#include <cstddef>
#include <cstdint>

namespace vigil::cdr {

/// The largest serialized sample, header included.
inline constexpr std::size_t max_sample_size = std::size_t{256} << 20;

namespace detail {

/// How deep the structs, unions and collections of one sample may nest.
inline constexpr unsigned max_depth = 256;

/// A type's weight is roughly its size in memory, but the same on every platform. This is that of
/// a string, sequence, map or external member without its contents.
inline constexpr std::uint64_t handle_weight = 32;

/// The weight that the collections of a sample of `size` bytes may have in all. A few bytes can
/// stand for a large element, so the size alone does not bound what a reader allocates.
constexpr std::uint64_t weight_budget(std::size_t size) {
    return max_sample_size + 16 * std::uint64_t{size};
}

} // namespace detail
} // namespace vigil::cdr
