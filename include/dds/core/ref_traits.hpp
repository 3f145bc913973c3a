#pragma once

#include <dds/core/Reference.hpp>

namespace dds::core {

using std::is_base_of;
using std::is_same;

template <class T>
struct smart_ptr_traits {
    using ref_type = std::shared_ptr<T>;
    using weak_ref_type = std::weak_ptr<T>;
};

/// Converts a handle, or throws InvalidDowncastError if it is null or its object is no `To`.
template <class To, class From>
To polymorphic_cast(const From& from) {
    return To(vigil::detail::downcast(from, vigil::detail::ShapeOf<To>::demand()));
}

} // namespace dds::core
