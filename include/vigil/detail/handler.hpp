#pragma once

#include <string_view>

#include <dds/core/Reference.hpp>

namespace vigil::detail {

/// A condition's handler with its type erased. Unlike `std::function` it need not be copyable.
class Handler {
public:
    Handler() = default;
    Handler(const Handler&) = delete;
    Handler& operator=(const Handler&) = delete;
    virtual ~Handler() = default;

    virtual void run(Adopted condition) = 0;
};

/// `Functor` is a reference where the application keeps the object.
template <class Condition, class Functor>
class HandlerOf final : public Handler {
public:
    explicit HandlerOf(Functor functor) : functor_(std::forward<Functor>(functor)) {}

    void run([[maybe_unused]] Adopted condition) override {
        if constexpr (std::is_invocable_v<Functor&, Condition&>) {
            Condition handle(std::move(condition));
            functor_(handle);
        } else {
            functor_();
        }
    }

private:
    Functor functor_;
};

/// Whether `Functor` is a lambda or one of the C++ library's wrappers. The language has no trait
/// for that, but the compiler's name for the type tells.
template <class Functor>
constexpr bool hides_its_state() {
    constexpr std::string_view name = __PRETTY_FUNCTION__;
    constexpr auto absent = std::string_view::npos;
    return name.find("<lambda") != absent || name.find("(lambda") != absent ||
           name.find("Functor = std::") != absent;
}

/// Whether calling `Functor` can change it in a way that its owner can see.
template <class Condition, class Functor>
constexpr bool shows_its_state() {
    if constexpr (!std::is_class_v<Functor> || std::is_empty_v<Functor> ||
                  hides_its_state<Functor>()) {
        return false;
    } else {
        return !std::is_invocable_v<const Functor&, Condition&> &&
               !std::is_invocable_v<const Functor&>;
    }
}

/// OpenSplice calls the application's own functor object, whose state programs then look at. So
/// such an object is referred to. Everything else is copied or moved, and cannot dangle.
template <class Condition, class Functor>
std::shared_ptr<Handler> make_handler(Functor&& functor) {
    using Plain = std::decay_t<Functor>;
    constexpr bool observable =
        std::is_same_v<Functor, Plain&> && shows_its_state<Condition, Plain>();
    using Kept =
        std::conditional_t<observable || !std::is_constructible_v<Plain, Functor>, Functor, Plain>;
    return std::make_shared<HandlerOf<Condition, Kept>>(std::forward<Functor>(functor));
}

/// Keeps a constructor that takes a functor from taking handles and null.
template <class Functor, class Plain = std::decay_t<Functor>>
using IfFunctor = std::enable_if_t<
    !std::is_convertible_v<Plain, dds::core::Reference> && !std::is_same_v<Plain, Adopted>, int>;

void set_handler(const dds::core::Reference& condition, std::shared_ptr<Handler> handler);

} // namespace vigil::detail

/// Declares `handler` for a condition class, whose handlers may take that class.
#define VIGIL_DETAIL_HANDLER(Class)                                                                \
    template <class Functor>                                                                       \
    void handler(Functor&& functor) {                                                              \
        vigil::detail::set_handler(                                                                \
            *this, vigil::detail::make_handler<Class>(std::forward<Functor>(functor)));            \
    }
