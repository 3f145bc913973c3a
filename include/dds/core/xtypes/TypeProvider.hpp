#pragma once

#include <dds/core/xtypes/DynamicType.hpp>

namespace dds::core::xtypes {

/// Reads types from a file of IDL, which `uri` names by its path or as `file://PATH`. A fault in it
/// throws InvalidArgumentError with its place.
class TypeProvider {
public:
    /// The last struct or union.
    static DynamicType load_type(const std::string& uri);
    static DynamicType load_type(const std::string& uri, const std::string& name);
    /// Every struct, union, enum and bitmask, those of included files too.
    static std::vector<DynamicType> load_types(const std::string& uri);
};

} // namespace dds::core::xtypes
