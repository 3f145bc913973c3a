#pragma once

namespace vigil::detail {

/// What the library knows of a topic type.
struct TypeInfo {
    const char* name;
    /// Null for the data of the built-in topics, which only the engine writes.
    const char* descriptor;
};

/// How `T` crosses to the engine. Defined in <dds/topic/TopicTraits.hpp>.
template <class T>
struct Codec;

} // namespace vigil::detail
