#pragma once

// Random values of generated types, made through their codecs, and payloads as vectors.

#include <algorithm>
#include <cstdint>
#include <random>
#include <string>
#include <type_traits>
#include <vector>

#include <vigil/cdr/cdr.hpp>
#include <vigil/cdr/external.hpp>
#include <vigil/cdr/map.hpp>
#include <vigil/cdr/union.hpp>

using Bytes = std::vector<std::uint8_t>;

template <class T>
Bytes serialized(const T& sample) {
    vigil::cdr::Buffer buffer;
    vigil::cdr::serialize(sample, buffer);
    return {buffer.data(), buffer.data() + buffer.size()};
}

template <class T>
T deserialized(const Bytes& payload, T sample = T()) {
    vigil::cdr::deserialize(payload.data(), payload.size(), sample);
    return sample;
}

namespace vigil::cdr::detail {

class RandomValues {
public:
    explicit RandomValues(unsigned seed) : engine_(seed) {}

    template <class T>
    T make() {
        T value;
        fill(typename Layout<T>::Codec{}, value);
        return value;
    }

    std::size_t below(std::size_t limit) { return engine_() % limit; }

private:
    /// Collections run dry with depth, so that recursive values end.
    std::size_t length(std::uint32_t bound) {
        return depth_ > 5 ? 0 : below(std::min<std::size_t>(bound, 3) + 1);
    }

    template <class T>
    void fill(Primitive<T>, T& value) {
        if constexpr (std::is_floating_point_v<T>) {
            value = static_cast<T>(below(2000)) / 7 - 100;
        } else if constexpr (std::is_same_v<T, bool> || std::is_same_v<T, wchar_t>) {
            value = static_cast<T>(below(std::is_same_v<T, bool> ? 2 : 0xd800));
        } else {
            value = static_cast<T>(engine_());
        }
    }

    template <class T>
    void fill(Enum<T>, T& value) {
        do {
            value = static_cast<T>(static_cast<int>(below(12)) - 4);
        } while (Layout<T>::enumerator(value) == nullptr);
    }

    template <class Bits, class T>
    void fill(Bitmask<Bits>, T& value) {
        value = static_cast<T>(engine_() & Layout<Bits>::mask);
    }

    template <class T>
    void fill(Bitset<T>, T& value) {
        value.*Layout<T>::bits = static_cast<typename Layout<T>::Holder>(engine_());
    }

    template <std::uint32_t Bound>
    void fill(String<Bound>, std::string& value) {
        value.resize(below(std::min<std::size_t>(Bound, 40) + 1));
        std::generate(value.begin(), value.end(),
                      [&] { return static_cast<char>('a' + below(26)); });
    }

    template <std::uint32_t Bound>
    void fill(WideString<Bound>, std::wstring& value) {
        const wchar_t* const texts[]{L"", L"a", L"\u00e9\u4e2d", L"x\U0001f600"};
        value = texts[below(4)];
    }

    template <class Element, std::uint32_t Bound, class T>
    void fill(Sequence<Element, Bound>, T& value) {
        value.clear();
        for (std::size_t left = length(Bound); left != 0; --left) {
            typename Element::Value item{};
            fill(Element{}, item);
            value.push_back(item);
        }
    }

    template <class Element, std::size_t Length, class T>
    void fill(Array<Element, Length>, T& value) {
        for (auto& item : value) {
            fill(Element{}, item);
        }
    }

    template <class Key, class Mapped, std::uint32_t Bound, class T>
    void fill(Map<Key, Mapped, Bound>, T& value) {
        for (std::size_t left = length(Bound); left != 0; --left) {
            typename Key::Value key{};
            fill(Key{}, key);
            fill(Mapped{}, value[key]);
        }
    }

    template <class Inner, class T>
    void fill(OnHeap<Inner>, T& value) {
        if (!std::is_class_v<typename Inner::Value> || length(unbounded) != 0) {
            fill(Inner{}, *value);
        }
    }

    template <class Inner, class T>
    void fill(Optional<Inner>, T& value) {
        if (length(1) != 0) {
            fill(Inner{}, value.emplace());
        }
    }

    template <class T>
    void fill(Struct<T>, T& value) {
        ++depth_;
        Layout<T>::members([&](auto field) {
            this->fill(typename decltype(field)::Codec{}, value.*field.pointer);
        });
        --depth_;
    }

    template <class T>
    void fill(Union<T>, T& value) {
        ++depth_;
        auto& label = value.*Layout<T>::discriminator;
        using Label = std::remove_reference_t<decltype(label)>;
        if constexpr (std::is_enum_v<Label> || std::is_same_v<Label, bool>) {
            fill(typename Layout<T>::Discriminator{}, label);
        } else {
            label = static_cast<Label>(static_cast<int>(below(7)) - 2);
        }
        auto& choice = value.*Layout<T>::choice;
        const std::size_t branch = Layout<T>::select(label);
        choice.clear();
        Layout<T>::member(branch, [&](auto field) {
            choice.emplace(branch, field.pointer);
            this->fill(typename decltype(field)::Codec{}, choice.storage().*field.pointer);
        });
        --depth_;
    }

    std::mt19937_64 engine_;
    unsigned depth_ = 0;
};

} // namespace vigil::cdr::detail

using vigil::cdr::detail::RandomValues;
