#pragma once

// What reading and writing share: the layout rules of DDS-XTypes 1.3, 7.4.

#include <cstddef>
#include <cstdint>

// Serializing a small sample folds into a few stores only if its steps are all inlined.
#ifdef __OPTIMIZE__
#define VIGIL_CDR_INLINE __attribute__((always_inline))
#else
#define VIGIL_CDR_INLINE
#endif

namespace vigil::cdr::detail {

enum class Extensibility { Final, Appendable, Mutable };

inline constexpr std::size_t header_size = 4;
inline constexpr bool is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

/// The bound of a string, sequence or map that declares none.
inline constexpr std::uint32_t unbounded = 0xffffffff;

/// The second byte of the encapsulation header.
constexpr std::uint8_t encapsulation(bool xcdr2, bool big_endian, Extensibility extensibility) {
    const int xcdr1_kind = extensibility == Extensibility::Mutable ? 2 : 0;
    const int kind = xcdr2 ? 6 + 2 * static_cast<int>(extensibility) : xcdr1_kind;
    return static_cast<std::uint8_t>(kind + (big_endian ? 0 : 1));
}

/// Where a value of `size` bytes starts, at or after `offset`.
constexpr std::size_t align(std::size_t offset, std::size_t size, bool xcdr2) {
    const std::size_t mask = (xcdr2 && size > 4 ? 4 : size) - 1;
    return (offset + mask) & ~mask;
}

/// How the header of a mutable type's member gives its length (7.4.3.4.2). Codes 0 to 3 are sizes
/// of 1, 2, 4 and 8 bytes.
enum LengthCode : std::uint32_t {
    /// The length follows the header.
    separate_length = 4,
    /// The value starts with a count of bytes, of 4-byte words or of 8-byte words.
    leading_bytes = 5,
    leading_words = 6,
    leading_double_words = 7,
};

constexpr std::uint32_t length_code_of_size(std::size_t size) {
    return size == 8 ? 3 : static_cast<std::uint32_t>(size / 2);
}

constexpr bool is_surrogate(std::uint32_t code) { return code >= 0xd800 && code < 0xe000; }

} // namespace vigil::cdr::detail
