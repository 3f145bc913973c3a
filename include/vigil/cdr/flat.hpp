#pragma once

// Which values have the same bytes in memory as in CDR, and so can be built and read in place.

#include <array>
#include <type_traits>
#include <utility>
#include <vector>

#include <vigil/cdr/codec.hpp>

namespace vigil::cdr::detail {

template <class T>
struct Struct;
template <class Element, std::size_t Length>
struct Array;

/// Lays a value out as CDR from offset 0, and compares that with its layout in memory.
struct Flatness {
    /// A loan does not clear an array of numbers that is larger than this.
    static constexpr std::size_t large_array = 4096;

    explicit Flatness(bool uses_xcdr2) : xcdr2(uses_xcdr2) {}

    bool xcdr2;
    bool is_flat = true;
    /// Whether any bytes are a valid value, as they are not with a boolean or an enum.
    bool is_always_valid = true;
    std::size_t size = 0;
    std::size_t first_alignment = 0;
    /// Where each large array starts and ends.
    std::vector<std::pair<std::size_t, std::size_t>> large_arrays;

    void add_numbers(std::size_t offset, std::size_t each, std::size_t count) {
        size = align(size, each, xcdr2);
        is_flat = is_flat && size == offset;
        first_alignment = first_alignment != 0 ? first_alignment : align(1, each, xcdr2);
        size += each * count;
    }

    /// For any codec that has no overload below.
    template <class Other>
    void add(const Other* /*codec*/, std::size_t offset) {
        using Value = typename Other::Value;
        if constexpr ((std::is_arithmetic_v<Value> && !std::is_same_v<Value, long double>) ||
                      std::is_enum_v<Value>) {
            add_numbers(offset, sizeof(Value), 1);
            is_flat = is_flat && !Other::is_optional && sizeof(Value) == Other::weight();
            is_always_valid = is_always_valid && Other::is_plain;
        } else {
            is_flat = false;
        }
    }

    template <class Element, std::size_t Length>
    void add(const Array<Element, Length>* /*codec*/, std::size_t offset) {
        using Leaf = typename Array<Element, Length>::Leaf;
        constexpr std::size_t each = sizeof(typename Leaf::Value);
        constexpr std::size_t count = sizeof(typename Array<Element, Length>::Value) / each;
        is_flat = is_flat && (Leaf::is_primitive || !xcdr2);
        const bool was_always_valid = std::exchange(is_always_valid, true);
        const std::size_t earlier_arrays = large_arrays.size();
        // From the second element on, each is as far from the one before.
        constexpr std::size_t examined = count < 3 ? count : 3;
        for (std::size_t at = 0; at < examined; ++at) {
            add(static_cast<const Leaf*>(nullptr), offset + at * each);
        }
        size += (count - examined) * each;
        if (is_always_valid && each * count > large_array) {
            large_arrays.resize(earlier_arrays);
            large_arrays.emplace_back(offset, offset + each * count);
        }
        is_always_valid = is_always_valid && was_always_valid;
    }

    template <class T>
    void add(const Struct<T>* /*codec*/, std::size_t offset) {
        constexpr Extensibility kind = Layout<T>::extensibility;
        is_flat = is_flat &&
                  (kind == Extensibility::Final || (kind == Extensibility::Appendable && !xcdr2));
        if constexpr (std::is_trivially_copyable_v<T>) {
            // Only addresses are taken in it, so its pages are never touched.
            alignas(T) static unsigned char room[sizeof(T)];
            const T& value = *reinterpret_cast<const T*>(room);
            Layout<T>::members([&](auto field) {
                const auto* member =
                    reinterpret_cast<const unsigned char*>(&(value.*field.pointer));
                add(static_cast<const typename decltype(field)::Codec*>(nullptr),
                    offset + static_cast<std::size_t>(member - room));
            });
        } else {
            is_flat = false;
        }
    }
};

template <class ValueCodec>
const Flatness& flatness_of(bool xcdr2) {
    // Never destroyed, so that samples can be read while the process exits.
    static const auto* const both = [] {
        auto* made = new std::array<Flatness, 2>{Flatness(false), Flatness(true)};
        for (Flatness& flatness : *made) {
            flatness.add(static_cast<const ValueCodec*>(nullptr), 0);
        }
        return made;
    }();
    return (*both)[xcdr2 ? 1 : 0];
}

/// Whether it is worth asking `flat_run` about a sequence of these.
template <class Item>
inline constexpr bool may_be_flat =
    std::is_trivially_copyable_v<Item> && !std::is_same_v<Item, bool>;

/// Elements that lie in CDR as they would in an array.
struct FlatRun {
    std::size_t padding = 0;
    /// It lacks the padding at the end of the last element. Zero if they do not lie so.
    std::size_t size = 0;
};

/// For `count` elements that follow `position`, where position 0 is aligned for any of them.
template <class Element>
FlatRun flat_run(std::size_t position, std::size_t count, bool xcdr2) {
    using Item = typename Element::Value;
    const Flatness& one = flatness_of<Element>(xcdr2);
    if (count == 0 || !one.is_flat || !one.is_always_valid || one.size == 0) {
        return {};
    }
    const auto start_after = [&](std::size_t end) {
        return align(end, one.first_alignment, xcdr2);
    };
    const std::size_t start = start_after(position);
    if (start % alignof(Item) != 0 || start_after(one.size) != sizeof(Item)) {
        return {};
    }
    return {start - position, (count - 1) * sizeof(Item) + one.size};
}

} // namespace vigil::cdr::detail
