#pragma once

// Members marked `@external`.

#include <type_traits>
#include <utility>

#include <dds/core/External.hpp>
#include <vigil/cdr/aggregates.hpp>

namespace vigil::cdr {

/// A value on the heap, so that a type can contain itself. It is copied and compared as a value,
/// and is never null: until it is first changed it is a default `T`.
template <class T>
class External {
public:
    External() noexcept = default;
    // A template, or asking what converts to an External would look into `T` while it is
    // incomplete.
    template <class Same, class = std::enable_if_t<std::is_same_v<std::decay_t<Same>, T>>>
    External(Same&& value) : value_(new T(std::forward<Same>(value))) {}
    /// Copies the value of cyclonedds-cxx's pointers. Null stands for the default.
    External(const dds::core::external<T>& other) : value_(other ? new T(*other) : nullptr) {}
    External(const std::shared_ptr<T>& other) : value_(other ? new T(*other) : nullptr) {}
    External(const External& other) : value_(other.value_ ? new T(*other.value_) : nullptr) {}
    External(External&& other) noexcept : value_(std::exchange(other.value_, nullptr)) {}
    External& operator=(External other) noexcept {
        std::swap(value_, other.value_);
        return *this;
    }
    ~External() { delete value_; }

    const T& operator*() const { return value_ ? *value_ : detail::default_of<T>(); }
    T& operator*() { return *(value_ ? value_ : value_ = new T()); }
    const T* operator->() const { return &**this; }
    T* operator->() { return &**this; }

    const T* get() const { return &**this; }
    T* get() { return &**this; }
    explicit operator bool() const { return true; }
    operator dds::core::external<T>() const { return std::make_shared<T>(**this); }

    bool operator==(const External& other) const {
        return value_ == other.value_ || **this == *other;
    }
    bool operator!=(const External& other) const { return !(*this == other); }

private:
    T* value_ = nullptr;
};

namespace detail {

template <class Inner>
struct OnHeap : Codec {
    using Value = External<typename Inner::Value>;
    static constexpr std::uint32_t length_code() { return Inner::length_code(); }

    template <class Out>
    static void write(Out& out, const Value& value) {
        out.charge(Inner::weight(), 1);
        const std::size_t entered = out.enter(false);
        Inner::write(out, *value);
        out.leave(entered);
    }

    static void read(Reader& in, Value& value) {
        in.charge(Inner::weight(), 1);
        const std::size_t outer_end = in.enter(false);
        Inner::read(in, *value);
        in.leave(false, outer_end);
    }

    template <class Stream>
    static void print(Stream& stream, const Value& value) {
        // A default value may contain itself without end.
        if (&*value == &default_of<typename Inner::Value>()) {
            stream << "{}";
        } else {
            Inner::print(stream, *value);
        }
    }
    static void describe(Description& description) { Inner::describe(description); }
};

} // namespace detail
} // namespace vigil::cdr
