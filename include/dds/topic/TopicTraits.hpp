#pragma once

#include <string>
#include <type_traits>

#include <dds/core/types.hpp>
#include <vigil/cdr/cdr.hpp>
#include <vigil/detail/type_info.hpp>

namespace dds::core {
class Entity;
namespace xtypes {
class DynamicData;
} // namespace xtypes
} // namespace dds::core

namespace vigil::detail {

/// Serialized bytes that somebody else owns.
struct Payload {
    const uint8_t* data = nullptr;
    std::size_t size = 0;
};

/// A sample's bytes, for the length of one call.
class Serialized {
public:
    template <class T>
    explicit Serialized(const T& sample) {
        cdr::serialize(sample, buffer_);
    }

    operator Payload() const { return {buffer_.data(), buffer_.size()}; }

private:
    cdr::Buffer buffer_;
};

template <class T, class = void>
inline constexpr bool is_generated = false;
template <class T>
inline constexpr bool is_generated<T, std::void_t<decltype(cdr::TypeSupport<T>::name)>> = true;

template <class T>
inline constexpr bool is_builtin_data = false;

template <class T>
inline constexpr bool is_dynamic_data = std::is_same_v<T, dds::core::xtypes::DynamicData>;

template <class T>
struct Codec {
    static const TypeInfo& info() {
        static_assert(is_generated<T>, "a topic's type must be a struct or union from `vigil idl`");
        static const TypeInfo info{cdr::TypeSupport<T>::name, cdr::TypeSupport<T>::descriptor()};
        return info;
    }

    static Serialized encode(const dds::core::Entity& /*endpoint*/, const T& sample) {
        return Serialized(sample);
    }

    static void decode(const dds::core::Entity& /*endpoint*/, Payload payload, T& sample) {
        cdr::deserialize(payload.data, payload.size, sample);
    }
};

} // namespace vigil::detail

namespace dds::topic {

/// `value` is 1 for the types that a topic can have.
template <class T>
struct is_topic_type {
    enum {
        value = vigil::detail::is_generated<T> || vigil::detail::is_builtin_data<T> ||
                        vigil::detail::is_dynamic_data<T>
                    ? 1
                    : 0
    };
};

template <class T>
struct topic_type_support {};

/// `value()` is the scoped name of the type in IDL.
template <class T>
struct topic_type_name {
    static std::string value() {
        if constexpr (is_topic_type<T>::value != 0) {
            return vigil::detail::Codec<T>::info().name;
        } else {
            return "Undefined";
        }
    }
};

} // namespace dds::topic

/// Generated types need no registration, so this only checks that the type is one.
#define REGISTER_TOPIC_TYPE(Type)                                                                  \
    static_assert(dds::topic::is_topic_type<Type>::value, #Type " is not generated from IDL");
