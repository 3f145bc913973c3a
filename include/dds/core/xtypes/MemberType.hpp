#pragma once

#include <dds/core/xtypes/DynamicType.hpp>

namespace dds::core::xtypes {

/// A member of a struct or a union. It is checked when a type is made with it.
class MemberType {
public:
    MemberType(std::string name, const DynamicType& type, std::vector<Annotation> annotations = {})
        : name_(std::move(name)), type_(type), annotations_(std::move(annotations)) {}
    MemberType(std::string name, const DynamicType& type, const Annotation& annotation)
        : MemberType(std::move(name), type, std::vector<Annotation>{annotation}) {}
    template <class Iterator>
    MemberType(std::string name, const DynamicType& type, const Iterator& begin,
               const Iterator& end)
        : MemberType(std::move(name), type, std::vector<Annotation>(begin, end)) {}

    const std::string& name() const { return name_; }
    const DynamicType& type() const { return type_; }
    const std::vector<Annotation>& annotations() const { return annotations_; }

    /// These yield a new member.
    [[nodiscard]] MemberType add_annotation(const Annotation& annotation) const;
    [[nodiscard]] MemberType remove_annotation(const Annotation& annotation) const;

    bool is_key() const { return find(AnnotationKind::KEY_ANNOTATION_TYPE) != nullptr; }
    bool is_optional() const { return find(AnnotationKind::OPTIONAL_ANNOTATION_TYPE) != nullptr; }
    bool is_shared() const { return find(AnnotationKind::SHARED_ANNOTATION_TYPE) != nullptr; }
    bool is_must_understand() const {
        return find(AnnotationKind::MUST_UNDERSTAND_ANNOTATION_TYPE) != nullptr;
    }
    /// The members that a type yields all have one.
    bool has_id() const { return find(AnnotationKind::ID_ANNOTATION_TYPE) != nullptr; }
    /// Throws PreconditionNotMetError if it has none.
    uint32_t get_id() const;

private:
    const Annotation* find(AnnotationKind kind) const;

    std::string name_;
    DynamicType type_;
    std::vector<Annotation> annotations_;
};

using Member = MemberType;

inline bool is_key(const MemberType& member) { return member.is_key(); }
inline bool is_optional(const MemberType& member) { return member.is_optional(); }
inline bool is_shared(const MemberType& member) { return member.is_shared(); }
inline bool is_must_understand(const MemberType& member) { return member.is_must_understand(); }
inline bool has_id(const MemberType& member) { return member.has_id(); }
inline uint32_t get_id(const MemberType& member) { return member.get_id(); }

} // namespace dds::core::xtypes
