#pragma once

#include <type_traits>

namespace dds::core {

/// Gives `D` value semantics. Vigil's own classes are plain and do not derive from it.
template <class D>
class Value {
public:
    template <class First, class... Rest,
              class = std::enable_if_t<!std::is_base_of_v<Value, First>>>
    Value(const First& first, const Rest&... rest) : d_(first, rest...) {}

    D* operator->() { return &d_; }
    const D* operator->() const { return &d_; }
    D& delegate() { return d_; }
    const D& delegate() const { return d_; }
    operator D&() { return d_; }
    operator const D&() const { return d_; }

    friend bool operator==(const Value& a, const Value& b) { return a.d_ == b.d_; }
    friend bool operator!=(const Value& a, const Value& b) { return !(a == b); }

protected:
    Value() = default;

private:
    D d_{};
};

} // namespace dds::core
