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

    // Without these, the C++ library would compare one optional with the other as a value.
    friend bool operator==(const optional& a, const optional& b) {
        return a.is_set() == b.is_set() && (!a.is_set() || *a == *b);
    }
    friend bool operator!=(const optional& a, const optional& b) { return !(a == b); }

private:
    void require_value() const {
        if (!is_set()) {
            throw PreconditionNotMetError("the optional has no value; test is_set() first");
        }
    }
};

} // namespace dds::core
