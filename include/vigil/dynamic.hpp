#pragma once

// What Vigil adds to the standard's dynamic types.

#include <dds/core/Duration.hpp>
#include <dds/core/xtypes/xtypes.hpp>
#include <dds/domain/DomainParticipant.hpp>

namespace vigil {

/// The type with this scoped name in a text of IDL. A fault in it throws InvalidArgumentError.
dds::core::xtypes::DynamicType type_from_idl(const std::string& idl, const std::string& name);

/// The type that a writer of the topic announces, or else a reader. Throws TimeoutError if none has
/// by then.
dds::core::xtypes::DynamicType
discover_type(const dds::domain::DomainParticipant& participant, const std::string& topic_name,
              const dds::core::Duration& timeout = dds::core::Duration::infinite());

/// A struct or a union and all that it refers to, as `vigil idl` accepts it.
std::string to_idl(const dds::core::xtypes::DynamicType& type);

std::string to_json(const dds::core::xtypes::DynamicData& data);

/// Members that are left out get their defaults. What does not fit throws InvalidArgumentError.
dds::core::xtypes::DynamicData from_json(const dds::core::xtypes::DynamicType& type,
                                         const std::string& json);

namespace detail {
dds::core::xtypes::DynamicType type_described_by(const TypeInfo& type);
} // namespace detail

/// The dynamic form of a generated type.
template <class T>
dds::core::xtypes::DynamicType type_of() {
    static_assert(detail::is_generated<T>, "this is no struct or union from `vigil idl`");
    return detail::type_described_by(detail::Codec<T>::info());
}

} // namespace vigil
