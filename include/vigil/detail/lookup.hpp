#pragma once

#include <limits>

#include <dds/core/Entity.hpp>

namespace vigil::detail {

using Handles = std::vector<dds::core::Reference>;

inline constexpr uint32_t no_limit = std::numeric_limits<uint32_t>::max();

/// The writers or readers of a publisher or subscriber that use the topic.
Handles find_endpoints(const dds::core::Entity& group, const std::string& topic_name);

/// Without the built-in subscriber.
Handles find_children(const dds::core::Entity& participant);

/// Writes up to `limit` of the items, and returns how many.
template <class Items, class Iterator>
uint32_t copy_out(const Items& items, Iterator out, uint32_t limit = no_limit) {
    uint32_t count = 0;
    for (auto item = items.begin(); item != items.end() && count < limit; ++item, ++out, ++count) {
        *out = *item;
    }
    return count;
}

/// Those of the handles whose objects are a `Handle`.
template <class Handle>
std::vector<Handle> only(const Handles& handles) {
    std::vector<Handle> fitting;
    for (const auto& handle : handles) {
        if (meets(handle, ShapeOf<Handle>::demand())) {
            fitting.emplace_back(Adopted{handle.delegate()});
        }
    }
    return fitting;
}

} // namespace vigil::detail
