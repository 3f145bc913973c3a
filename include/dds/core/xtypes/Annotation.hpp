#pragma once

#include <cstdint>

#include <dds/core/SafeEnumeration.hpp>

namespace dds::core::xtypes {

struct AnnotationKind_def {
    enum Type : int {
        ID_ANNOTATION_TYPE,
        OPTIONAL_ANNOTATION_TYPE,
        KEY_ANNOTATION_TYPE,
        SHARED_ANNOTATION_TYPE,
        NESTED_ANNOTATION_TYPE,
        EXTENSIBILITY_ANNOTATION_TYPE,
        MUST_UNDERSTAND_ANNOTATION_TYPE,
    };
};
using AnnotationKind = safe_enum<AnnotationKind_def>;

struct ExtensibilityKind_def {
    enum Type : int { FINAL, EXTENSIBLE, MUTABLE, APPENDABLE = EXTENSIBLE };
};
using ExtensibilityKind = safe_enum<ExtensibilityKind_def>;

/// What IDL writes with `@` before a type or a member.
class Annotation {
public:
    AnnotationKind kind() const { return kind_; }

    friend bool operator==(const Annotation& a, const Annotation& b) {
        return a.kind_ == b.kind_ && a.value_ == b.value_;
    }
    friend bool operator!=(const Annotation& a, const Annotation& b) { return !(a == b); }

protected:
    explicit Annotation(AnnotationKind kind, uint32_t value = 0) : kind_(kind), value_(value) {}

private:
    friend class IdAnnotation;
    friend class ExtensibilityAnnotation;

    AnnotationKind kind_;
    uint32_t value_;
};

class IdAnnotation : public Annotation {
public:
    explicit IdAnnotation(uint32_t id) : Annotation(AnnotationKind::ID_ANNOTATION_TYPE, id) {}
    /// `other` has this kind.
    explicit IdAnnotation(const Annotation& other) : Annotation(other) {}

    uint32_t id() const { return value_; }
};

class ExtensibilityAnnotation : public Annotation {
public:
    explicit ExtensibilityAnnotation(ExtensibilityKind kind)
        : Annotation(AnnotationKind::EXTENSIBILITY_ANNOTATION_TYPE,
                     static_cast<uint32_t>(kind.underlying())) {}
    /// `other` has this kind.
    explicit ExtensibilityAnnotation(const Annotation& other) : Annotation(other) {}

    ExtensibilityKind extensibility_kind() const {
        return static_cast<ExtensibilityKind::Type>(value_);
    }
};

class KeyAnnotation : public Annotation {
public:
    KeyAnnotation() : Annotation(AnnotationKind::KEY_ANNOTATION_TYPE) {}
};

class OptionalAnnotation : public Annotation {
public:
    OptionalAnnotation() : Annotation(AnnotationKind::OPTIONAL_ANNOTATION_TYPE) {}
};

/// `@external`.
class SharedAnnotation : public Annotation {
public:
    SharedAnnotation() : Annotation(AnnotationKind::SHARED_ANNOTATION_TYPE) {}
};

/// It has no effect, as in IDL.
class NestedAnnotation : public Annotation {
public:
    NestedAnnotation() : Annotation(AnnotationKind::NESTED_ANNOTATION_TYPE) {}
};

class MustUnderstandAnnotation : public Annotation {
public:
    MustUnderstandAnnotation() : Annotation(AnnotationKind::MUST_UNDERSTAND_ANNOTATION_TYPE) {}
};

namespace annotation {

inline IdAnnotation Id(uint32_t id) { return IdAnnotation(id); }
inline KeyAnnotation Key() { return {}; }
inline OptionalAnnotation Optional() { return {}; }
inline SharedAnnotation Shared() { return {}; }
inline NestedAnnotation Nested() { return {}; }
inline MustUnderstandAnnotation MustUnderstand() { return {}; }
inline ExtensibilityAnnotation Extensibility(ExtensibilityKind kind) {
    return ExtensibilityAnnotation(kind);
}
inline ExtensibilityAnnotation Final() { return Extensibility(ExtensibilityKind::FINAL); }
inline ExtensibilityAnnotation Extensible() { return Extensibility(ExtensibilityKind::EXTENSIBLE); }
inline ExtensibilityAnnotation Mutable() { return Extensibility(ExtensibilityKind::MUTABLE); }

} // namespace annotation

} // namespace dds::core::xtypes
