#pragma once

#include <dds/core/Reference.hpp>

namespace vigil::detail {

/// What `delegate()` of a writer or a reader yields.
template <class Vendor>
class Delegate : public std::shared_ptr<Object> {
public:
    explicit Delegate(const std::shared_ptr<Object>& endpoint)
        : std::shared_ptr<Object>(endpoint) {}

    Vendor operator->() const { return Vendor(typename Vendor::Standard(Adopted{*this})); }
};

} // namespace vigil::detail
