#pragma once

#include <dds/core/Reference.hpp>

namespace vigil::detail {

class WeakHandle {
public:
    WeakHandle() = default;
    explicit WeakHandle(const dds::core::Reference& handle);

    bool expired() const;
    Adopted lock() const;

private:
    std::weak_ptr<Object> object_;
};

} // namespace vigil::detail

namespace dds::core {

/// Refers to the object of a handle without keeping it alive.
template <class T>
class WeakReference {
public:
    using ReferenceType = T;

    WeakReference() = default;
    WeakReference(const T& handle) : weak_(handle) {}

    bool expired() const { return weak_.expired(); }

    /// A handle, which is null once the last one has gone.
    T lock() const { return T(weak_.lock()); }

private:
    vigil::detail::WeakHandle weak_;
};

} // namespace dds::core
