#pragma once

#include <optional>
#include <utility>

#include <dds/core/Exception.hpp>

namespace dds::core {

/// A `std::optional` that also has the standard's accessors.
template <class T>
class optional : public std::optional<T> {
public:
    using std::optional<T>::optional;
    optional() = default;
    optional(std::optional<T> other) : std::optional<T>(std::move(other)) {}

    bool is_set() const { return this->has_value(); }

    /// Throws PreconditionNotMetError when there is no value.
    const T& get() const {
        require_value();
        return **this;
    }
    T& get() {
        require_value();
        return **this;
    }

private:
    void require_value() const {
        if (!is_set()) {
            throw PreconditionNotMetError("the optional has no value; test is_set() first");
        }
    }
};

// Without these, the C++ library would compare one optional with the other as a value.
#define VIGIL_DETAIL_COMPARE(op, Left, Right)                                                      \
    template <class A, class B>                                                                    \
    bool operator op(const Left<A>& a, const Right<B>& b) {                                        \
        return static_cast<const std::optional<A>&>(a) op static_cast<const std::optional<B>&>(b); \
    }
#define VIGIL_DETAIL_COMPARISON(op)                                                                \
    VIGIL_DETAIL_COMPARE(op, optional, optional)                                                   \
    VIGIL_DETAIL_COMPARE(op, optional, std::optional)                                              \
    VIGIL_DETAIL_COMPARE(op, std::optional, optional)
VIGIL_DETAIL_COMPARISON(==)
VIGIL_DETAIL_COMPARISON(!=)
VIGIL_DETAIL_COMPARISON(<)
VIGIL_DETAIL_COMPARISON(<=)
VIGIL_DETAIL_COMPARISON(>)
VIGIL_DETAIL_COMPARISON(>=)
#undef VIGIL_DETAIL_COMPARISON
#undef VIGIL_DETAIL_COMPARE

} // namespace dds::core
