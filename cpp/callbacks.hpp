#pragma once

// All that the engine knows of C++. These are abstract, so its archive needs no symbol from cpp/.

#include <cstddef>
#include <cstdint>

#include "rust/cxx.h"

namespace vigil::bridge {

struct PolicyCount;
struct SampleData;
struct StatusData;

/// Something that the engine keeps and hands back. It is destroyed on any thread, with no lock
/// held.
class Context {
public:
    virtual ~Context() = default;
};

class ContextVisitor {
public:
    /// May run under a lock of the engine, and so must not call it.
    virtual void visit(const Context& context) noexcept = 0;

protected:
    ~ContextVisitor() = default;
};

class Listener {
public:
    virtual ~Listener() = default;

    /// `position` is that of the status in a mask.
    virtual void on_status(const Context& source, uint32_t position, const StatusData& status,
                           rust::Slice<const PolicyCount> policies) const noexcept = 0;
};

class Hook {
public:
    virtual ~Hook() = default;

    /// False if the application's function threw.
    virtual bool call(uint8_t level, rust::Str text) const noexcept = 0;
};

class SampleVisitor {
public:
    /// Called for each of `count` samples in turn, with no lock held. `kept` is zero, or a handle
    /// that the visitor releases.
    virtual void visit(std::size_t count, const SampleData& info,
                       rust::Slice<const uint8_t> payload, std::size_t kept) noexcept = 0;

protected:
    ~SampleVisitor() = default;
};

} // namespace vigil::bridge
