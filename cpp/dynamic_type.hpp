#pragma once

#include <mutex>

#include <dds/core/xtypes/MemberType.hpp>

#include "engine.hpp"

namespace vigil::detail {

/// What a DynamicType refers to.
class TypeState {
public:
    struct Parts {
        std::vector<dds::core::xtypes::MemberType> members;
        /// The parent, the discriminator or the element, and after a map's value its key.
        std::vector<dds::core::xtypes::DynamicType> others;
    };

    explicit TypeState(rust::Box<bridge::DynamicType> type);

    /// They are made when first asked for, since a type may contain itself.
    const Parts& parts() const;
    /// Also among the parents' members. They throw InvalidArgumentError if there is none.
    const dds::core::xtypes::MemberType& member(uint32_t id) const;
    const dds::core::xtypes::MemberType& member(const std::string& member_name) const;

    const rust::Box<bridge::DynamicType> engine;
    const bridge::TypeData data;
    const std::string name;
    const std::vector<dds::core::xtypes::Annotation> annotations;

private:
    template <class Test>
    const dds::core::xtypes::MemberType& find(const Test& test, const std::string& wanted) const;

    mutable std::once_flag has_parts_;
    mutable Parts parts_;
};

inline dds::core::xtypes::DynamicType adopt(rust::Box<bridge::DynamicType> type) {
    return dds::core::xtypes::DynamicType(std::make_shared<const TypeState>(std::move(type)));
}

inline const bridge::DynamicType& engine_of(const dds::core::xtypes::DynamicType& type) {
    return *type.delegate().engine;
}

} // namespace vigil::detail
