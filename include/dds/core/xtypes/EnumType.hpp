#pragma once

#include <dds/core/xtypes/DynamicType.hpp>

namespace dds::core::xtypes {

class EnumMember {
public:
    EnumMember(std::string name, int32_t ordinal) : name_(std::move(name)), ordinal_(ordinal) {}

    const std::string& name() const { return name_; }
    int32_t ordinal() const { return ordinal_; }

private:
    std::string name_;
    int32_t ordinal_;
};

class EnumType : public DynamicType {
public:
    /// The first member is the default.
    EnumType(const std::string& name, const std::vector<EnumMember>& members);
    explicit EnumType(const DynamicType& type) : DynamicType(type, TypeKind::ENUMERATION_TYPE) {}

    /// By rising value.
    std::vector<EnumMember> members() const;
};

} // namespace dds::core::xtypes
