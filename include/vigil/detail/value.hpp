#pragma once

#include <iosfwd>
#include <string>

namespace vigil::detail {

/// What the standard gives every value class, derived from its `==`.
template <class Self>
class ValueBase {
public:
    Self* operator->() { return &delegate(); }
    const Self* operator->() const { return &delegate(); }
    Self& delegate() { return static_cast<Self&>(*this); }
    const Self& delegate() const { return static_cast<const Self&>(*this); }

    friend bool operator!=(const Self& a, const Self& b) { return !(a == b); }
};

/// The six comparisons, derived from `compare`.
template <class Self>
class Ordered {
    friend bool operator==(const Self& a, const Self& b) { return a.compare(b) == 0; }
    friend bool operator!=(const Self& a, const Self& b) { return a.compare(b) != 0; }
    friend bool operator<(const Self& a, const Self& b) { return a.compare(b) < 0; }
    friend bool operator<=(const Self& a, const Self& b) { return a.compare(b) <= 0; }
    friend bool operator>(const Self& a, const Self& b) { return a.compare(b) > 0; }
    friend bool operator>=(const Self& a, const Self& b) { return a.compare(b) >= 0; }
};

/// Printing is declared over this template, so that an application's own `operator<<` for the
/// same class wins instead of clashing.
template <class Traits>
using Stream = std::basic_ostream<char, Traits>;

} // namespace vigil::detail
