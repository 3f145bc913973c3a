#pragma once

#include <type_traits>

#include <dds/core/xtypes/DynamicType.hpp>

namespace vigil::detail {

template <class T>
constexpr dds::core::xtypes::TypeKind::Type primitive_kind() {
    using Kind = dds::core::xtypes::TypeKind;
    static_assert(std::is_arithmetic_v<T> && sizeof(T) <= 8, "this is no primitive of IDL");
    constexpr bool is_signed = std::is_signed_v<T>;
    if constexpr (std::is_same_v<T, bool>) {
        return Kind::BOOLEAN_TYPE;
    } else if constexpr (std::is_same_v<T, char>) {
        return Kind::CHAR_8_TYPE;
    } else if constexpr (std::is_same_v<T, wchar_t>) {
        return Kind::CHAR_32_TYPE;
    } else if constexpr (std::is_floating_point_v<T>) {
        return sizeof(T) == 4              ? Kind::FLOAT_32_TYPE
               : std::is_same_v<T, double> ? Kind::FLOAT_64_TYPE
                                           : Kind::FLOAT_128_TYPE;
    } else if constexpr (sizeof(T) == 1) {
        return is_signed ? Kind::INT_8_TYPE : Kind::UINT_8_TYPE;
    } else if constexpr (sizeof(T) == 2) {
        return is_signed ? Kind::INT_16_TYPE : Kind::UINT_16_TYPE;
    } else if constexpr (sizeof(T) == 4) {
        return is_signed ? Kind::INT_32_TYPE : Kind::UINT_32_TYPE;
    } else {
        return is_signed ? Kind::INT_64_TYPE : Kind::UINT_64_TYPE;
    }
}

dds::core::xtypes::DynamicType primitive_of(dds::core::xtypes::TypeKind kind);

} // namespace vigil::detail

namespace dds::core::xtypes {

/// The type of IDL that maps to `T`. For `uint8_t` it is `octet`.
template <class T>
class PrimitiveType : public DynamicType {
public:
    PrimitiveType()
        : DynamicType(vigil::detail::primitive_of(vigil::detail::primitive_kind<T>())) {}
};

template <class T>
PrimitiveType<T> primitive_type() {
    return {};
}

} // namespace dds::core::xtypes
