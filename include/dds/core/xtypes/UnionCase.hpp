#pragma once

#include <optional>

#include <dds/core/Exception.hpp>
#include <dds/core/xtypes/MemberType.hpp>

namespace dds::core::xtypes {

/// One label of a union. Cases whose members have one name are the labels of one member.
template <class T>
class UnionCase {
public:
    UnionCase(T discriminator, MemberType member)
        : label_(discriminator), member_(std::move(member)) {}
    /// The case `default`.
    explicit UnionCase(MemberType member) : member_(std::move(member)) {}

    bool is_default() const { return !label_; }
    /// Throws PreconditionNotMetError for the default case.
    T discriminator() const {
        if (!label_) {
            throw PreconditionNotMetError("the default case of a union has no label");
        }
        return *label_;
    }
    const MemberType& member() const { return member_; }

private:
    std::optional<T> label_;
    MemberType member_;
};

} // namespace dds::core::xtypes
