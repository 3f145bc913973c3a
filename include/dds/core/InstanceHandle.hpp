#pragma once

#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace vigil::detail {

/// The number inside an InstanceHandle, spelled as OpenSplice and cyclonedds-cxx spell it.
class HandleNumber {
public:
    constexpr explicit HandleNumber(uint64_t number) : number_(number) {}
    constexpr uint64_t handle() const { return number_; }

private:
    uint64_t number_;
};

} // namespace vigil::detail

namespace dds::core {

/// Names an entity or an instance within this process.
class InstanceHandle : public vigil::detail::Ordered<InstanceHandle> {
public:
    static constexpr InstanceHandle nil() { return {}; }

    constexpr InstanceHandle() = default;
    constexpr InstanceHandle(null_type /*null*/) {}
    constexpr explicit InstanceHandle(uint64_t number) : number_(number) {}

    constexpr bool is_nil() const { return number_.handle() == 0; }

    constexpr int compare(const InstanceHandle& that) const {
        if (number_.handle() == that->handle()) {
            return 0;
        }
        return number_.handle() < that->handle() ? -1 : 1;
    }

    constexpr const vigil::detail::HandleNumber* operator->() const { return &number_; }
    constexpr const vigil::detail::HandleNumber& delegate() const { return number_; }

private:
    vigil::detail::HandleNumber number_{0};
};

using InstanceHandleSeq = std::vector<InstanceHandle>;

template <class Traits>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const InstanceHandle& handle) {
    return stream << handle->handle();
}

} // namespace dds::core
