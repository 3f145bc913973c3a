#pragma once

namespace dds::core {

/// Scopes the enumerators of `Def::Type`. It converts to that type, and so compares like it.
template <class Def, class Inner = typename Def::Type>
class safe_enum : public Def {
public:
    constexpr safe_enum(typename Def::Type value) : value_(value) {}

    constexpr Inner underlying() const { return value_; }
    constexpr operator Inner() const { return value_; }

private:
    Inner value_;
};

} // namespace dds::core
