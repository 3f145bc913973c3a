#pragma once

// All of the dynamic types. <dds/dds.hpp> includes them, also in programs that have macros with the
// names of the standard's enumerators.

#pragma push_macro("ARRAY_TYPE")
#undef ARRAY_TYPE
#pragma push_macro("BOOLEAN_TYPE")
#undef BOOLEAN_TYPE
#pragma push_macro("FINAL")
#undef FINAL
#pragma push_macro("MUTABLE")
#undef MUTABLE
#pragma push_macro("NO_TYPE")
#undef NO_TYPE
#pragma push_macro("STRING_TYPE")
#undef STRING_TYPE
#pragma push_macro("UNBOUNDED")
#undef UNBOUNDED

#include <dds/core/xtypes/CollectionTypes.hpp>
#include <dds/core/xtypes/DynamicData.hpp>
#include <dds/core/xtypes/EnumType.hpp>
#include <dds/core/xtypes/StructType.hpp>
#include <dds/core/xtypes/TypeProvider.hpp>
#include <dds/core/xtypes/UnionType.hpp>

#pragma pop_macro("ARRAY_TYPE")
#pragma pop_macro("BOOLEAN_TYPE")
#pragma pop_macro("FINAL")
#pragma pop_macro("MUTABLE")
#pragma pop_macro("NO_TYPE")
#pragma pop_macro("STRING_TYPE")
#pragma pop_macro("UNBOUNDED")
