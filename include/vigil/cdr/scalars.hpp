#pragma once

// The codecs of numbers, characters, enums, bitmasks, bitsets and strings.

#include <type_traits>

#include <vigil/cdr/codec.hpp>

namespace vigil::cdr::detail {

/// A codec whose values each take one `Holder` on the wire.
template <class Holder>
struct Fixed : Codec {
    static constexpr std::uint64_t weight() { return sizeof(Holder); }
    static constexpr std::uint32_t length_code() { return length_code_of_size(sizeof(Holder)); }
};

/// Prints one character so that it cannot act on a terminal.
template <class Stream>
void print_escaped(Stream& stream, std::uint32_t code, bool is_wide) {
    if (code == '"' || code == '\\') {
        stream << '\\' << static_cast<char>(code);
    } else if (code >= 0x20 && code != 0x7f && (code < 0x80 || !is_wide)) {
        stream << static_cast<char>(code);
    } else {
        stream << (code < 0x80 ? "\\x" : code < 0x10000 ? "\\u" : "\\U");
        for (int shift = code < 0x80 ? 4 : code < 0x10000 ? 12 : 28; shift >= 0; shift -= 4) {
            stream << "0123456789abcdef"[code >> shift & 15];
        }
    }
}

template <class T>
struct Primitive : Fixed<T> {
    using Value = T;
    static constexpr bool is_primitive = true;
    static constexpr bool is_plain = true;

    template <class Out>
    VIGIL_CDR_INLINE static void write(Out& out, T value) {
        out.put(value);
    }
    VIGIL_CDR_INLINE static void read(Reader& in, T& value) { value = in.get<T>(); }

    template <class Stream>
    static void print(Stream& stream, T value) {
        if constexpr (std::is_same_v<T, char>) {
            print_escaped(stream << '\'', static_cast<unsigned char>(value), false);
            stream << '\'';
        } else {
            stream << +value;
        }
    }
};

template <>
struct Primitive<bool> : Fixed<std::uint8_t> {
    using Value = bool;
    static constexpr bool is_primitive = true;

    template <class Out>
    VIGIL_CDR_INLINE static void write(Out& out, bool value) {
        out.put(static_cast<std::uint8_t>(value));
    }
    VIGIL_CDR_INLINE static void read(Reader& in, bool& value) {
        const auto byte = in.get<std::uint8_t>();
        in.require(byte <= 1, "a boolean is neither 0 nor 1");
        value = byte == 1;
    }

    template <class Stream>
    static void print(Stream& stream, bool value) {
        stream << (value ? "true" : "false");
    }
};

/// One UTF-16 code unit on the wire.
template <>
struct Primitive<wchar_t> : Fixed<std::uint16_t> {
    using Value = wchar_t;
    static constexpr bool is_primitive = true;

    template <class Out>
    static void write(Out& out, wchar_t value) {
        const auto code = std::char_traits<wchar_t>::to_int_type(value);
        if (code > 0xffff || is_surrogate(code)) {
            refuse_value(out.field, "is a character that does not fit in one UTF-16 unit");
        }
        out.put(static_cast<std::uint16_t>(code));
    }
    static void read(Reader& in, wchar_t& value) {
        const auto unit = in.get<std::uint16_t>();
        in.require(!is_surrogate(unit), "a wide character is half of a surrogate pair");
        value = static_cast<wchar_t>(unit);
    }

    template <class Stream>
    static void print(Stream& stream, wchar_t value) {
        print_escaped(stream << '\'', static_cast<std::uint32_t>(value), true);
        stream << '\'';
    }
};

template <class T>
struct Enum : Fixed<std::underlying_type_t<T>> {
    using Value = T;

    template <class Out>
    VIGIL_CDR_INLINE static void write(Out& out, T value) {
        if (Layout<T>::enumerator(value) == nullptr) {
            refuse_value(out.field, "has a value that is not an enumerator");
        }
        out.put(value);
    }
    VIGIL_CDR_INLINE static void read(Reader& in, T& value) {
        const auto found = in.get<T>();
        in.require(Layout<T>::enumerator(found) != nullptr,
                   "an enum has a value that is not an enumerator");
        value = found;
    }

    template <class Stream>
    static void print(Stream& stream, T value) {
        if (const char* name = Layout<T>::enumerator(value)) {
            stream << name;
        } else {
            stream << +static_cast<std::underlying_type_t<T>>(value);
        }
    }
    static void describe(Description& description) { description.add<T>(); }
};

/// `Bits` is the enum of the flags; the value is an integer.
template <class Bits>
struct Bitmask : Fixed<Bits> {
    using Value = std::underlying_type_t<Bits>;

    template <class Out>
    VIGIL_CDR_INLINE static void write(Out& out, Value value) {
        if ((value & ~Layout<Bits>::mask) != 0) {
            refuse_value(out.field, "has a bit that is not a flag");
        }
        out.put(value);
    }
    VIGIL_CDR_INLINE static void read(Reader& in, Value& value) {
        value = in.get<Value>();
        in.require((value & ~Layout<Bits>::mask) == 0, "a bitmask has a bit that is not a flag");
    }

    template <class Stream>
    static void print(Stream& stream, Value value) {
        stream << +value;
    }
    static void describe(Description& description) { description.add<Bits>(); }
};

template <class T>
struct Bitset : Fixed<typename Layout<T>::Holder> {
    using Value = T;

    template <class Out>
    static void write(Out& out, const T& value) {
        out.put(value.*Layout<T>::bits);
    }
    static void read(Reader& in, T& value) {
        value.*Layout<T>::bits = in.get<typename Layout<T>::Holder>();
    }

    template <class Stream>
    static void print(Stream& stream, const T& value) {
        stream << +(value.*Layout<T>::bits);
    }
    static void describe(Description& description) { description.add<T>(); }
};

template <class T>
constexpr T get_bitfield(std::uint64_t bits, unsigned position, unsigned width) {
    const std::uint64_t at_top = bits << (64 - position - width);
    if constexpr (std::is_signed_v<T>) {
        return static_cast<T>(static_cast<std::int64_t>(at_top) >> (64 - width));
    } else {
        return static_cast<T>(at_top >> (64 - width));
    }
}

/// Keeps the low bits of `value`, as a bit-field of C++ does.
template <class Holder, class T>
constexpr void set_bitfield(Holder& bits, unsigned position, unsigned width, T value) {
    const std::uint64_t mask = ~std::uint64_t{0} >> (64 - width) << position;
    bits = static_cast<Holder>((bits & ~mask) |
                               (static_cast<std::uint64_t>(value) << position & mask));
}

template <std::uint32_t Bound = unbounded>
struct String : Codec {
    using Value = std::string;
    static constexpr std::uint32_t length_code() { return leading_bytes; }

    template <class Out>
    VIGIL_CDR_INLINE static void write(Out& out, const std::string& value) {
        const std::size_t length = value.size();
        out.require_within(length, Bound);
        out.put(static_cast<std::uint32_t>(length + 1));
        std::memcpy(out.claim(1, length + 1), value.c_str(), length + 1);
    }

    VIGIL_CDR_INLINE static void read(Reader& in, std::string& value) {
        const auto size = in.get<std::uint32_t>();
        const std::uint8_t* text = in.take(1, size);
        in.require(size != 0 && text[size - 1] == 0, "a string has no terminator");
        in.require(size - 1 <= Bound, "a string is longer than its bound");
        // Appending need not check whether the source overlaps, as assigning does.
        value.clear();
        value.append(reinterpret_cast<const char*>(text), size - 1);
    }

    template <class Stream>
    static void print(Stream& stream, const std::string& value) {
        stream << '"';
        for (const char character : value) {
            print_escaped(stream, static_cast<unsigned char>(character), false);
        }
        stream << '"';
    }
};

/// UTF-16 without a terminator on the wire, where the bound counts code units.
template <std::uint32_t Bound = unbounded>
struct WideString : Codec {
    using Value = std::wstring;
    static constexpr std::uint32_t length_code() { return leading_bytes; }

    template <class Out>
    static void write(Out& out, const std::wstring& value) {
        const std::size_t start = out.begin_length();
        std::size_t units = value.size();
        for (const wchar_t character : value) {
            auto code = std::char_traits<wchar_t>::to_int_type(character);
            if (code > 0x10ffff || is_surrogate(code)) {
                refuse_value(out.field, "has a character that is not Unicode");
            }
            if (code > 0xffff) {
                out.put(static_cast<std::uint16_t>(0xd800 + ((code - 0x10000) >> 10)));
                code = 0xdc00 + (code & 0x3ff);
                ++units;
            }
            out.put(static_cast<std::uint16_t>(code));
        }
        out.require_within(units, Bound);
        out.end_length(start);
    }

    static void read(Reader& in, std::wstring& value) {
        constexpr const char* not_utf16 = "a wide string is not UTF-16";
        const auto size = in.get<std::uint32_t>();
        in.require(size % 2 == 0, not_utf16);
        in.require(size / 2 <= Bound, "a string is longer than its bound");
        value.clear();
        for (std::uint32_t left = size / 2; left != 0; --left) {
            std::uint32_t code = in.get<std::uint16_t>();
            if (is_surrogate(code)) {
                in.require(code < 0xdc00 && --left != 0, not_utf16);
                const std::uint32_t low = in.get<std::uint16_t>();
                in.require(low >= 0xdc00 && is_surrogate(low), not_utf16);
                code = 0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00);
            }
            value.push_back(static_cast<wchar_t>(code));
        }
    }

    template <class Stream>
    static void print(Stream& stream, const std::wstring& value) {
        stream << '"';
        for (const wchar_t character : value) {
            print_escaped(stream, static_cast<std::uint32_t>(character), true);
        }
        stream << '"';
    }
};

} // namespace vigil::cdr::detail
