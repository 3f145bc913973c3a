#pragma once

#include <type_traits>

#include <dds/core/xtypes/UnionCase.hpp>

namespace vigil::detail {

/// A union, whatever its discriminator.
class AnyUnionType : public dds::core::xtypes::DynamicType {
public:
    const DynamicType& discriminator_type() const;
    /// These throw InvalidArgumentError if there is none.
    const dds::core::xtypes::MemberType& member(uint32_t id) const;
    const dds::core::xtypes::MemberType& member(const std::string& name) const;

protected:
    using Cases = std::vector<dds::core::xtypes::UnionCase<int64_t>>;

    AnyUnionType(const std::string& name, const DynamicType& discriminator, const Cases& cases,
                 const std::vector<dds::core::xtypes::Annotation>& annotations);
    explicit AnyUnionType(const DynamicType& type)
        : DynamicType(type, dds::core::xtypes::TypeKind::UNION_TYPE) {}

    Cases cases() const;
};

} // namespace vigil::detail

namespace dds::core::xtypes {

/// `T` holds the labels. `int64_t` serves for any discriminator.
template <class T>
class UnionType : public vigil::detail::AnyUnionType {
public:
    UnionType(const std::string& name, const DynamicType& discriminator_type,
              const std::vector<UnionCase<T>>& cases,
              const std::vector<Annotation>& annotations = {})
        : AnyUnionType(name, discriminator_type, converted<int64_t>(cases), annotations) {}
    UnionType(const std::string& name, const DynamicType& discriminator_type,
              const std::vector<UnionCase<T>>& cases, const Annotation& annotation)
        : UnionType(name, discriminator_type, cases, std::vector<Annotation>{annotation}) {}
    explicit UnionType(const DynamicType& type) : AnyUnionType(type) {}

    std::vector<UnionCase<T>> members() const { return converted<T>(cases()); }

    /// Yields a new type.
    [[nodiscard]] UnionType add_member(const UnionCase<T>& added) const {
        auto all = members();
        all.push_back(added);
        return {name(), discriminator_type(), all, annotations()};
    }

private:
    template <class To, class From>
    static std::vector<UnionCase<To>> converted(const std::vector<UnionCase<From>>& cases) {
        // A character is a number from 0 to 255.
        using Label = std::conditional_t<std::is_same_v<From, char>, unsigned char, From>;
        std::vector<UnionCase<To>> all;
        for (const auto& one : cases) {
            if (one.is_default()) {
                all.emplace_back(one.member());
            } else {
                all.emplace_back(static_cast<To>(static_cast<Label>(one.discriminator())),
                                 one.member());
            }
        }
        return all;
    }
};

} // namespace dds::core::xtypes
