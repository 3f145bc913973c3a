#pragma once

#include <dds/core/SafeEnumeration.hpp>

#pragma push_macro("MAP_TYPE")
#undef MAP_TYPE

namespace dds::core::xtypes {

struct TypeKind_def {
    enum Type : int {
        NO_TYPE = 0,
        PRIMITIVE_TYPE = 0x4000,
        CONSTRUCTED_TYPE = 0x8000,
        COLLECTION_TYPE = 0x0200,
        AGGREGATION_TYPE = 0x0100,

        BOOLEAN_TYPE = PRIMITIVE_TYPE | 1,
        /// `octet` and `uint8`.
        UINT_8_TYPE = PRIMITIVE_TYPE | 2,
        INT_16_TYPE = PRIMITIVE_TYPE | 3,
        UINT_16_TYPE = PRIMITIVE_TYPE | 4,
        INT_32_TYPE = PRIMITIVE_TYPE | 5,
        UINT_32_TYPE = PRIMITIVE_TYPE | 6,
        INT_64_TYPE = PRIMITIVE_TYPE | 7,
        UINT_64_TYPE = PRIMITIVE_TYPE | 8,
        FLOAT_32_TYPE = PRIMITIVE_TYPE | 9,
        FLOAT_64_TYPE = PRIMITIVE_TYPE | 10,
        FLOAT_128_TYPE = PRIMITIVE_TYPE | 11,
        CHAR_8_TYPE = PRIMITIVE_TYPE | 12,
        /// `wchar`.
        CHAR_32_TYPE = PRIMITIVE_TYPE | 13,
        INT_8_TYPE = PRIMITIVE_TYPE | 14,

        ENUMERATION_TYPE = CONSTRUCTED_TYPE | 1,
        /// Also a bitmask.
        BITSET_TYPE = CONSTRUCTED_TYPE | 2,

        ARRAY_TYPE = CONSTRUCTED_TYPE | COLLECTION_TYPE | 4,
        SEQUENCE_TYPE = CONSTRUCTED_TYPE | COLLECTION_TYPE | 5,
        STRING_TYPE = CONSTRUCTED_TYPE | COLLECTION_TYPE | 6,
        MAP_TYPE = CONSTRUCTED_TYPE | COLLECTION_TYPE | 7,
        /// For programs with <sys/mman.h>, which has a macro MAP_TYPE.
        MAPPING_TYPE = MAP_TYPE,
        WSTRING_TYPE = CONSTRUCTED_TYPE | COLLECTION_TYPE | 8,

        UNION_TYPE = CONSTRUCTED_TYPE | AGGREGATION_TYPE | 8,
        STRUCTURE_TYPE = CONSTRUCTED_TYPE | AGGREGATION_TYPE | 9,
    };
};
using TypeKind = safe_enum<TypeKind_def>;

} // namespace dds::core::xtypes

#pragma pop_macro("MAP_TYPE")
