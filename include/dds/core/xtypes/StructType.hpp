#pragma once

#include <dds/core/xtypes/MemberType.hpp>

namespace dds::core::xtypes {

/// As in IDL, it is final unless its parent or an annotation says otherwise, and a member without
/// an id follows the one before. What IDL would refuse throws InvalidArgumentError.
class StructType : public DynamicType {
public:
    explicit StructType(const std::string& name, const std::vector<MemberType>& members = {},
                        const std::vector<Annotation>& annotations = {});
    StructType(const std::string& name, const std::vector<MemberType>& members,
               const Annotation& annotation)
        : StructType(name, members, std::vector<Annotation>{annotation}) {}
    StructType(const std::string& name, const StructType& parent,
               const std::vector<MemberType>& members,
               const std::vector<Annotation>& annotations = {});
    StructType(const std::string& name, const StructType& parent,
               const std::vector<MemberType>& members, const Annotation& annotation)
        : StructType(name, parent, members, std::vector<Annotation>{annotation}) {}
    template <class Iterator>
    StructType(const std::string& name, const StructType& parent, const Iterator& begin,
               const Iterator& end)
        : StructType(name, parent, std::vector<MemberType>(begin, end)) {}
    explicit StructType(const DynamicType& type) : DynamicType(type, TypeKind::STRUCTURE_TYPE) {}

    bool has_parent() const;
    /// Throws PreconditionNotMetError if it has none.
    StructType parent() const;
    ExtensibilityKind extensibility_kind() const;

    /// Those that it declares itself.
    const std::vector<MemberType>& members() const;
    /// These also find the parent's, and throw InvalidArgumentError if there is none.
    const MemberType& member(uint32_t id) const;
    const MemberType& member(const std::string& name) const;

    /// These yield a new type, which has no `@default` values.
    [[nodiscard]] StructType add_member(const MemberType& member) const;
    [[nodiscard]] StructType remove_member(const MemberType& member) const;
    [[nodiscard]] StructType add_annotation(const Annotation& annotation) const;
    [[nodiscard]] StructType remove_annotation(const Annotation& annotation) const;
};

inline bool is_final(const StructType& type) {
    return type.extensibility_kind() == ExtensibilityKind::FINAL;
}
inline bool is_extensible(const StructType& type) {
    return type.extensibility_kind() == ExtensibilityKind::EXTENSIBLE;
}
inline bool is_mutable(const StructType& type) {
    return type.extensibility_kind() == ExtensibilityKind::MUTABLE;
}

} // namespace dds::core::xtypes
