#pragma once

#include <dds/core/Entity.hpp>

namespace vigil::detail {

/// A period that begins on a publisher or subscriber, and ends once: when asked, or else when
/// this is destroyed.
class Scope {
public:
    enum class Kind { coherent_set, suspension, access };

    Scope(dds::core::Entity group, Kind kind);
    Scope(Scope&& other) noexcept = default;
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    Scope& operator=(Scope&&) = delete;
    ~Scope();

    void end();

private:
    dds::core::Entity group_;
    Kind kind_;
};

} // namespace vigil::detail
