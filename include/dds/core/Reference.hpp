#pragma once

#include <memory>
#include <type_traits>
#include <utility>

#include <dds/core/Exception.hpp>
#include <dds/core/types.hpp>
#include <vigil/detail/type_info.hpp>

namespace vigil::detail {

/// What a handle refers to. Only the library sees inside.
class Object;

/// Marks a pointer as checked, so that a handle of any class can take it over.
struct Adopted {
    std::shared_ptr<Object> object;
};

[[noreturn]] void throw_null_reference();

} // namespace vigil::detail

namespace dds::core {

/// The base of every handle. Copies refer to the same object, which lives as long as any of them.
///
/// Using a null handle throws NullReferenceError. A handle converts to any class that its object
/// belongs to, and throws IllegalOperationError for the others.
class Reference {
public:
    Reference(null_type /*null*/) noexcept {}
    explicit Reference(vigil::detail::Adopted adopted) noexcept
        : object_(std::move(adopted.object)) {}

    bool is_nil() const noexcept { return object_ == nullptr; }

    const std::shared_ptr<vigil::detail::Object>& delegate() const {
        if (is_nil()) {
            vigil::detail::throw_null_reference();
        }
        return object_;
    }

    friend bool operator==(const Reference& a, const Reference& b) noexcept {
        return a.object_ == b.object_;
    }
    friend bool operator!=(const Reference& a, const Reference& b) noexcept { return !(a == b); }

private:
    std::shared_ptr<vigil::detail::Object> object_;
};

} // namespace dds::core

namespace vigil::detail {

/// The kinds of object, as bits, so that a handle class can name all those that it may refer to.
namespace kind {
inline constexpr unsigned participant = 1U << 0U;
inline constexpr unsigned topic = 1U << 1U;
inline constexpr unsigned publisher = 1U << 2U;
inline constexpr unsigned subscriber = 1U << 3U;
inline constexpr unsigned writer = 1U << 4U;
inline constexpr unsigned reader = 1U << 5U;
inline constexpr unsigned filtered_topic = 1U << 6U;
inline constexpr unsigned guard_condition = 1U << 7U;
inline constexpr unsigned status_condition = 1U << 8U;
inline constexpr unsigned read_condition = 1U << 9U;
inline constexpr unsigned query_condition = 1U << 10U;
inline constexpr unsigned query = 1U << 11U;
inline constexpr unsigned waitset = 1U << 12U;
inline constexpr unsigned qos_provider = 1U << 13U;

inline constexpr unsigned entity = participant | topic | publisher | subscriber | writer | reader;
inline constexpr unsigned reader_condition = read_condition | query_condition;
inline constexpr unsigned condition = guard_condition | status_condition | reader_condition;
} // namespace kind

/// The objects that a handle class may refer to, as a value.
struct Demand {
    unsigned kinds;
    /// Null where any topic type will do.
    const TypeInfo* type;
};

/// The objects that a handle class may refer to, as a type.
template <unsigned Kinds, class T = void>
struct Shape {
    static constexpr unsigned kinds = Kinds;
    static constexpr bool typed = !std::is_void_v<T>;

    static Demand demand() {
        if constexpr (typed) {
            return {Kinds, &Codec<T>::info()};
        } else {
            return {Kinds, nullptr};
        }
    }
};

struct Access {
    template <class Handle>
    static typename Handle::Shape shape_of();
};

template <class Handle>
using ShapeOf = decltype(Access::shape_of<Handle>());

/// Admits the conversions that can succeed and that inheritance does not already give.
template <class To, class From, class Source = ShapeOf<From>>
using IfConvertible =
    std::enable_if_t<(ShapeOf<To>::kinds & Source::kinds) != 0 &&
                         !(ShapeOf<To>::typed && Source::typed) && !std::is_base_of_v<To, From>,
                     int>;

/// Whether `handle` is not null and meets the demand.
bool meets(const dds::core::Reference& handle, Demand demand);
/// Keeps null, and throws IllegalOperationError where the demand is not met.
Adopted convert(const dds::core::Reference& handle, Demand demand);
/// Throws InvalidDowncastError for null, or where the demand is not met.
Adopted downcast(const dds::core::Reference& handle, Demand demand);

} // namespace vigil::detail

/// Declares the conversions of a handle class. The last arguments are those of its Shape.
#define VIGIL_DETAIL_CONVERSIONS(Class, Base, ...)                                                 \
    friend struct vigil::detail::Access;                                                           \
    using Shape = vigil::detail::Shape<__VA_ARGS__>;                                               \
                                                                                                   \
public:                                                                                            \
    Class(dds::core::null_type none) noexcept : Base(none) {}                                      \
    explicit Class(vigil::detail::Adopted adopted) noexcept : Base(std::move(adopted)) {}          \
    template <class From, vigil::detail::IfConvertible<Class, From> = 0>                           \
    Class(const From& from) : Base(vigil::detail::convert(from, Shape::demand())) {}

/// The same, and the standard's `->`, which leads back to the handle.
#define VIGIL_DETAIL_HANDLE(Class, Base, ...)                                                      \
    VIGIL_DETAIL_CONVERSIONS(Class, Base, __VA_ARGS__)                                             \
    Class* operator->() { return this; }                                                           \
    const Class* operator->() const { return this; }
