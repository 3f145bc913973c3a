#pragma once

#include <dds/core/xtypes/DynamicType.hpp>

namespace dds::core::xtypes {

class CollectionType : public DynamicType {
public:
    static constexpr uint32_t UNBOUNDED = 0xffffffff;

    /// The greatest length, or for an array the only one.
    uint32_t bounds() const;

protected:
    CollectionType(const DynamicType& type, TypeKind wanted) : DynamicType(type, wanted) {}
};

class StringType : public CollectionType {
public:
    explicit StringType(uint32_t bounds = UNBOUNDED);
    explicit StringType(const DynamicType& type) : CollectionType(type, TypeKind::STRING_TYPE) {}
};

class WStringType : public CollectionType {
public:
    explicit WStringType(uint32_t bounds = UNBOUNDED);
    explicit WStringType(const DynamicType& type) : CollectionType(type, TypeKind::WSTRING_TYPE) {}
};

class SequenceType : public CollectionType {
public:
    /// A sequence *of* `element`, even if that is a DynamicType of this kind. `from` converts.
    explicit SequenceType(const DynamicType& element, uint32_t bounds = UNBOUNDED);

    static SequenceType from(const DynamicType& type) { return {TypeKind::SEQUENCE_TYPE, type}; }

    const DynamicType& content_type() const;

private:
    SequenceType(TypeKind kind, const DynamicType& type) : CollectionType(type, kind) {}
};

/// A matrix is an array of its rows.
class ArrayType : public CollectionType {
public:
    ArrayType(const DynamicType& element, uint32_t length);
    explicit ArrayType(const DynamicType& type) : CollectionType(type, TypeKind::ARRAY_TYPE) {}

    const DynamicType& content_type() const;
};

class MapType : public CollectionType {
public:
    MapType(const DynamicType& key_type, const DynamicType& value_type,
            uint32_t bounds = UNBOUNDED);
    explicit MapType(const DynamicType& type) : CollectionType(type, TypeKind::MAPPING_TYPE) {}

    const DynamicType& key_type() const;
    const DynamicType& value_type() const;
};

} // namespace dds::core::xtypes
