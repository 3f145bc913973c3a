#pragma once

#include <memory>
#include <string>
#include <vector>

#include <dds/core/xtypes/Annotation.hpp>
#include <dds/core/xtypes/TypeKind.hpp>

namespace vigil::detail {
class TypeState;
} // namespace vigil::detail

namespace dds::core::xtypes {

/// A type that a program builds or learns of while it runs. It never changes, and is cheap to copy.
///
/// Each derived class has an explicit constructor from this one, which throws InvalidDowncastError
/// for a type of another kind.
class DynamicType {
public:
    explicit DynamicType(std::shared_ptr<const vigil::detail::TypeState> state)
        : state_(std::move(state)) {}
    // Without a move, none is ever left empty.
    DynamicType(const DynamicType&) = default;
    DynamicType& operator=(const DynamicType&) = default;

    TypeKind kind() const;
    /// As in IDL. A discovered type has the name under which it was announced.
    const std::string& name() const;
    /// The extensibility of a struct or a union.
    const std::vector<Annotation>& annotations() const;

    bool operator==(const DynamicType& other) const;
    bool operator!=(const DynamicType& other) const { return !(*this == other); }

    const vigil::detail::TypeState& delegate() const { return *state_; }

protected:
    /// Throws InvalidDowncastError unless the kind of `type` is `wanted`.
    DynamicType(const DynamicType& type, TypeKind wanted);

private:
    std::shared_ptr<const vigil::detail::TypeState> state_;
};

inline bool is_primitive_type(const DynamicType& type) {
    return (type.kind() & TypeKind::PRIMITIVE_TYPE) != 0;
}
inline bool is_constructed_type(const DynamicType& type) {
    return (type.kind() & TypeKind::CONSTRUCTED_TYPE) != 0;
}
inline bool is_collection_type(const DynamicType& type) {
    return (type.kind() & TypeKind::COLLECTION_TYPE) != 0;
}
inline bool is_aggregation_type(const DynamicType& type) {
    return (type.kind() & TypeKind::AGGREGATION_TYPE) != 0;
}

} // namespace dds::core::xtypes
