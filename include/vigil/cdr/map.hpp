#pragma once

// The codec of maps. Only generated headers that have a map include it.

#include <map>
#include <utility>

#include <vigil/cdr/codec.hpp>

namespace vigil::cdr::detail {

template <class Key, class Mapped, std::uint32_t Bound = unbounded>
struct Map : Codec {
    using Value = std::map<typename Key::Value, typename Mapped::Value>;

    static constexpr std::uint32_t length_code() {
        return is_delimited ? leading_bytes : separate_length;
    }

    template <class Out>
    static void write(Out& out, const Value& value) {
        const std::size_t entered = out.enter(is_delimited);
        out.put_count(value.size(), Bound, entry_weight());
        for (const auto& [key, mapped] : value) {
            Key::write(out, key);
            Mapped::write(out, mapped);
        }
        out.leave(entered);
    }

    /// Of entries with one key, the last stays.
    static void read(Reader& in, Value& value) {
        const std::size_t outer_end = in.enter(is_delimited);
        value.clear();
        auto* const places = std::exchange(in.places, nullptr);
        for (auto left = in.get_count(Bound, entry_weight()); left != 0; --left) {
            typename Key::Value key{};
            Key::read(in, key);
            Mapped::read(in, value.try_emplace(value.end(), std::move(key))->second);
        }
        in.places = places;
        in.leave(is_delimited, outer_end);
    }

    template <class Stream>
    static void print(Stream& stream, const Value& value) {
        print_each(stream, value, [&](const auto& entry) {
            Key::print(stream, entry.first);
            Mapped::print(stream << ": ", entry.second);
        });
    }

    static void describe(Description& description) {
        Key::describe(description);
        Mapped::describe(description);
    }

private:
    static constexpr bool is_delimited = !(Key::is_primitive && Mapped::is_primitive);

    static constexpr std::uint64_t entry_weight() {
        return Key::weight() + Mapped::weight() + handle_weight;
    }
};

} // namespace vigil::cdr::detail
