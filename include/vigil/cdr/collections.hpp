#pragma once

// The codecs of sequences and arrays.

#include <array>
#include <type_traits>
#include <vector>

#include <vigil/cdr/codec.hpp>
#include <vigil/cdr/flat.hpp>

namespace vigil::cdr::detail {

template <class Element, std::uint32_t Bound = unbounded>
struct Sequence : Codec {
    using Item = typename Element::Value;
    using Value = std::vector<Item>;

    static constexpr std::uint32_t length_code() {
        if (!Element::is_primitive || Element::weight() == 1) {
            return leading_bytes;
        }
        if (Element::weight() == 2 || Element::weight() > 8) {
            return separate_length;
        }
        return Element::weight() == 4 ? leading_words : leading_double_words;
    }

    template <class Out>
    VIGIL_CDR_INLINE static void write(Out& out, const Value& value) {
        if constexpr (Out::leaves_gaps && may_be_flat<Item>) {
            if (out.template leave_gap<Element>(&value, Bound)) {
                return;
            }
        }
        const std::size_t entered = out.enter(!Element::is_primitive);
        out.put_count(value.size(), Bound, Element::weight());
        if constexpr (Element::is_plain) {
            out.put_many(value.data(), sizeof(Item), value.size());
        } else {
            for (const auto& item : value) {
                Element::write(out, item);
            }
        }
        out.leave(entered);
    }

    VIGIL_CDR_INLINE static void read(Reader& in, Value& value) {
        const std::size_t outer_end = in.enter(!Element::is_primitive);
        const std::size_t count = in.get_count(Bound, Element::weight());
        if (in.places != nullptr && leave_in_place(in, value, count)) {
            value.clear();
        } else if constexpr (Element::is_plain) {
            read_plain(in, value, count);
        } else {
            // The elements may yet move, and with them the sequences that they have.
            auto* const places = std::exchange(in.places, nullptr);
            read_each(in, value, count);
            in.places = places;
        }
        in.leave(!Element::is_primitive, outer_end);
    }

    template <class Stream>
    static void print(Stream& stream, const Value& value) {
        print_each(stream, value, [&](const Item& item) { Element::print(stream, item); });
    }
    static void describe(Description& description) { Element::describe(description); }

private:
    VIGIL_CDR_INLINE static bool leave_in_place([[maybe_unused]] Reader& in,
                                                [[maybe_unused]] const Value& value,
                                                [[maybe_unused]] std::size_t count) {
        if constexpr (may_be_flat<Item>) {
            const FlatRun run = flat_run<Element>(in.position(), count, in.xcdr2());
            if (run.size != 0 && in.has_in_place(run.padding + run.size, alignof(Item))) {
                const std::uint8_t* elements = in.take(1, run.padding + run.size) + run.padding;
                in.places->push_back({&value, elements, count});
                return true;
            }
        }
        return false;
    }

    VIGIL_CDR_INLINE static void read_plain(Reader& in, Value& value, std::size_t count) {
        const std::uint8_t* bytes = in.take(sizeof(Item), count);
        if constexpr (sizeof(Item) == 1) {
            // One pass, where resizing would first zero the bytes.
            using Byte = std::conditional_t<std::is_same_v<Item, char>, char, std::uint8_t>;
            const auto* first = reinterpret_cast<const Byte*>(bytes);
            value.assign(first, first + count);
        } else {
            value.resize(count);
            in.copy(value.data(), bytes, sizeof(Item), count);
        }
    }

    /// Reuses the elements that are there, and makes others only as the payload supplies them.
    static void read_each(Reader& in, Value& value, std::size_t count) {
        if (value.size() > count) {
            value.resize(count);
        }
        value.reserve(in.plausible(count));
        for (std::size_t at = 0; at < count; ++at) {
            if (at == value.size()) {
                value.emplace_back();
            }
            if constexpr (std::is_same_v<Item, bool>) {
                bool item = false;
                Element::read(in, item);
                value[at] = item;
            } else {
                Element::read(in, value[at]);
            }
        }
    }
};

/// Sets every element of an array of any dimensions.
template <class Rows, class T>
void fill(Rows& rows, T value) {
    if constexpr (std::is_same_v<Rows, T>) {
        rows = value;
    } else {
        for (auto& row : rows) {
            detail::fill(row, value);
        }
    }
}

template <class Element, std::size_t Length>
struct Array;

/// The innermost elements of an array. The wire has no rows.
template <class Element>
struct Leaves {
    using Leaf = Element;
    static constexpr std::size_t count = 1;

    template <class Value, class Visit>
    static void each(Value& value, const Visit& visit) {
        visit(value);
    }
};

template <class Element, std::size_t Length>
struct Leaves<Array<Element, Length>> {
    using Leaf = typename Leaves<Element>::Leaf;
    static constexpr std::size_t count = Length * Leaves<Element>::count;

    template <class Value, class Visit>
    static void each(Value& value, const Visit& visit) {
        for (auto& row : value) {
            Leaves<Element>::each(row, visit);
        }
    }
};

template <class Element, std::size_t Length>
struct Array : Codec {
    using Value = std::array<typename Element::Value, Length>;
    using Leaf = typename Leaves<Element>::Leaf;
    using Item = typename Leaf::Value;

    static constexpr std::uint64_t weight() { return Length * Element::weight(); }
    static constexpr std::uint32_t length_code() {
        return Leaf::is_primitive ? separate_length : leading_bytes;
    }

    template <class Out>
    VIGIL_CDR_INLINE static void write(Out& out, const Value& value) {
        const std::size_t entered = out.enter(!Leaf::is_primitive);
        if constexpr (Leaf::is_plain) {
            static_assert(sizeof(Value) == sizeof(Item) * Leaves<Array>::count);
            out.put_many(&value, sizeof(Item), Leaves<Array>::count);
        } else {
            Leaves<Array>::each(value, [&](const Item& item) { Leaf::write(out, item); });
        }
        out.leave(entered);
    }

    VIGIL_CDR_INLINE static void read(Reader& in, Value& value) {
        const std::size_t outer_end = in.enter(!Leaf::is_primitive);
        if constexpr (Leaf::is_plain) {
            constexpr std::size_t count = Leaves<Array>::count;
            in.copy(&value, in.take(sizeof(Item), count), sizeof(Item), count);
        } else {
            Leaves<Array>::each(value, [&](Item& item) { Leaf::read(in, item); });
        }
        in.leave(!Leaf::is_primitive, outer_end);
    }

    template <class Stream>
    static void print(Stream& stream, const Value& value) {
        print_each(stream, value, [&](const auto& row) { Element::print(stream, row); });
    }
    static void describe(Description& description) { Element::describe(description); }
};

} // namespace vigil::cdr::detail
