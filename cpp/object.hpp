#pragma once

#include <mutex>

#include <dds/core/Reference.hpp>
#include <vigil/detail/handler.hpp>

namespace vigil::detail {

/// What a handle refers to.
class Object {
public:
    explicit Object(unsigned kind, const TypeInfo* type = nullptr) : kind_(kind), type_(type) {}
    Object(const Object&) = delete;
    Object& operator=(const Object&) = delete;
    virtual ~Object() = default;

    unsigned kind() const { return kind_; }
    /// The topic type of a topic or an endpoint, if this process knows it.
    const TypeInfo* type() const { return type_; }

private:
    unsigned kind_;
    const TypeInfo* type_;
};

[[noreturn]] void throw_wrong_kind(const Object& object);

/// The object of a handle. Its class tells the kind, unless it was assigned through a base.
template <class State>
State& state_of(const dds::core::Reference& handle) {
    Object& object = *handle.delegate();
    if ((object.kind() & State::kinds) == 0) {
        throw_wrong_kind(object);
    }
    return static_cast<State&>(object);
}

/// Holds a condition's handler, which may be replaced while it runs.
class HandlerSlot {
public:
    std::shared_ptr<Handler> get() const {
        const std::lock_guard lock(mutex_);
        return handler_;
    }

    /// The old handler is destroyed outside the lock, as it may own handles.
    void set(std::shared_ptr<Handler> handler) {
        const std::lock_guard lock(mutex_);
        handler_.swap(handler);
    }

private:
    mutable std::mutex mutex_;
    std::shared_ptr<Handler> handler_;
};

} // namespace vigil::detail
