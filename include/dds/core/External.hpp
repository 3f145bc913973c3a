#pragma once

#include <memory>
#include <utility>

#include <dds/core/Exception.hpp>

namespace dds::core {

/// The standard's pointer for `@external` members. Copies share their value, unless it is locked.
///
/// Generated types hold a `vigil::cdr::External`, which converts to and from this by copying.
template <class T>
class external {
public:
    external() = default;
    /// Takes ownership.
    external(T* value, bool locked = false) : value_(value), locked_(locked) {}
    external(std::shared_ptr<T> value) : value_(std::move(value)) {}
    external(const external& other) : value_(other.shareable()) {}
    ~external() = default;

    external& operator=(const external& other) {
        if (locked_) {
            throw InvalidDataError("a locked external cannot be assigned to");
        }
        if (this != &other) {
            value_ = other.shareable();
        }
        return *this;
    }

    T& operator*() { return *required(); }
    const T& operator*() const { return *required(); }
    T* operator->() { return required(); }
    const T* operator->() const { return required(); }
    T* get() { return value_.get(); }
    const T* get() const { return value_.get(); }
    std::shared_ptr<T> get_shared_ptr() { return value_; }
    operator bool() const { return value_ != nullptr; }

    bool is_locked() const { return locked_; }
    void lock() { locked_ = required() != nullptr; }

    /// Whether both point to one value.
    bool operator==(const external& other) const { return value_ == other.value_; }
    bool operator!=(const external& other) const { return !(*this == other); }

private:
    T* required() const {
        if (!value_) {
            throw NullReferenceError("the external has no value");
        }
        return value_.get();
    }

    std::shared_ptr<T> shareable() const {
        return locked_ && value_ ? std::make_shared<T>(*value_) : value_;
    }

    std::shared_ptr<T> value_;
    bool locked_ = false;
};

} // namespace dds::core
