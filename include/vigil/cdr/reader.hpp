#pragma once

// Accepts exactly what the engine's `src/types` does; `tests/idl` holds the two together.

#include <cstring>
#include <string>
#include <vector>

#include <dds/core/Exception.hpp>
#include <vigil/cdr/encoding.hpp>
#include <vigil/cdr/limits.hpp>

namespace vigil::cdr::detail {

[[noreturn, gnu::cold, gnu::noinline]] inline void refuse_payload(const char* field,
                                                                  const char* cause) {
    throw dds::core::InvalidDataError(std::string("a sample is malformed at ") + field + ": " +
                                      cause);
}

[[gnu::noinline]] inline void reverse_each(void* values, std::size_t size, std::size_t count) {
    auto* value = static_cast<std::uint8_t*>(values);
    for (; count != 0; --count, value += size) {
        for (std::size_t low = 0, high = size - 1; low < high; ++low, --high) {
            const std::uint8_t byte = value[low];
            value[low] = value[high];
            value[high] = byte;
        }
    }
}

/// Reads XCDR1 or XCDR2 in either byte order.
class Reader {
public:
    /// The bytes of one value. Alignment is counted from `origin`.
    struct Window {
        const std::uint8_t* origin;
        std::size_t position;
        std::size_t end;
    };

    /// A member that carries its own id and length.
    struct Parameter {
        std::uint32_t id;
        bool must_understand;
        Window value;
    };

    /// The elements of a sequence that was left empty.
    struct Place {
        const void* sequence;
        const std::uint8_t* elements;
        std::size_t count;
    };

    /// The member being read, for messages.
    const char* field;
    /// Where this is set, the elements of flat sequences stay in the payload.
    std::vector<Place>* places = nullptr;

    VIGIL_CDR_INLINE Reader(const std::uint8_t* payload, std::size_t size,
                            Extensibility extensibility, const char* type_name)
        : field(type_name), budget_(weight_budget(size)) {
        require(size >= header_size, "it is shorter than its header");
        require(size <= max_sample_size, "it is larger than 256 MiB");
        const bool big_endian = (payload[1] & 1) == 0;
        xcdr2_ = payload[1] >= 6;
        swaps_ = big_endian != is_big_endian;
        require(payload[0] == 0 && payload[1] == encapsulation(xcdr2_, big_endian, extensibility),
                "its encapsulation does not fit the type");
        const std::size_t padding = payload[3] & 3U;
        require(size - header_size >= padding, truncated);
        window_ = {payload + header_size, 0, size - header_size - padding};
    }

    bool xcdr2() const { return xcdr2_; }
    bool is_at_end() const { return window_.position >= window_.end; }

    /// Of an appendable struct. XCDR1 has no lengths, so only the whole sample can be seen to end.
    bool is_past_last_member() const { return is_at_end() && (xcdr2_ || depth_ == 1); }
    std::size_t position() const { return window_.position; }

    /// Whether so many bytes follow, in the host's byte order, and aligned in memory as they are
    /// here.
    bool has_in_place(std::size_t size, std::size_t alignment) const {
        return !swaps_ && size <= window_.end - window_.position &&
               reinterpret_cast<std::uintptr_t>(window_.origin) % alignment == 0;
    }

    VIGIL_CDR_INLINE void require(bool condition, const char* cause) const {
        if (!condition) {
            refuse_payload(field, cause);
        }
    }

    /// Steps over `count` values of `size` bytes, and gives the first.
    VIGIL_CDR_INLINE const std::uint8_t* take(std::size_t size, std::uint64_t count) {
        const std::size_t start =
            count == 0 ? window_.position : align(window_.position, size, xcdr2_);
        require(start + size * count <= window_.end, truncated);
        window_.position = start + static_cast<std::size_t>(size * count);
        return window_.origin + start;
    }

    template <class T>
    VIGIL_CDR_INLINE T get() {
        T value;
        std::memcpy(&value, take(sizeof(T), 1), sizeof(T));
        return sizeof(T) > 1 && swaps_ ? reversed(value) : value;
    }

    /// Copies values that `take` gave into the host's byte order.
    VIGIL_CDR_INLINE void copy(void* target, const std::uint8_t* source, std::size_t size,
                               std::size_t count) const {
        if (count != 0) {
            std::memcpy(target, source, size * count);
            if (size > 1 && swaps_) {
                reverse_each(target, size, count);
            }
        }
    }

    /// Reads the length of a collection whose elements each have this weight.
    VIGIL_CDR_INLINE std::uint32_t get_count(std::uint32_t bound, std::uint64_t weight) {
        const auto count = get<std::uint32_t>();
        require(count <= bound, "a sequence or map is longer than its bound");
        charge(weight, count);
        return count;
    }

    VIGIL_CDR_INLINE void charge(std::uint64_t weight, std::uint32_t count) {
        std::uint64_t cost = 0;
        require(!__builtin_mul_overflow(weight, count, &cost) && cost <= budget_,
                "it would take too much memory");
        budget_ -= cost;
    }

    /// How many of `count` elements to make room for before any is read.
    std::size_t plausible(std::size_t count) const {
        const std::size_t left = window_.end - window_.position;
        return count < left ? count : left;
    }

    /// Goes one level deeper, within a DHEADER if the value `is_delimited` in XCDR2. Gives the
    /// outer end for `leave`.
    VIGIL_CDR_INLINE std::size_t enter(bool is_delimited) {
        require(++depth_ <= max_depth, "it nests more than 256 levels");
        const std::size_t outer_end = window_.end;
        if (is_delimited && xcdr2_) {
            window_ = split(get<std::uint32_t>());
        }
        return outer_end;
    }

    VIGIL_CDR_INLINE void leave(bool is_delimited, std::size_t outer_end) {
        --depth_;
        if (is_delimited && xcdr2_) {
            window_.position = window_.end;
            window_.end = outer_end;
        }
    }

    /// Reads from `window` from now on, and gives the window to come back to.
    Window exchange(Window window) {
        const Window outer = window_;
        window_ = window;
        return outer;
    }

    /// Steps over the next member of a mutable type, or over an optional one in XCDR1.
    bool next(Parameter& parameter) {
        return xcdr2_ ? next_xcdr2(parameter) : next_xcdr1(parameter);
    }

    Window next_required() {
        Parameter parameter{};
        require(next(parameter), "a member is missing");
        return parameter.value;
    }

private:
    static constexpr const char* truncated = "it ends in the middle of a value";
    static constexpr std::uint32_t id_mask = 0x0fffffff;

    template <class T>
    static T reversed(T value) {
        reverse_each(&value, sizeof(T), 1);
        return value;
    }

    VIGIL_CDR_INLINE Window split(std::uint64_t length) {
        const std::size_t start = window_.position;
        take(1, length);
        return {window_.origin, start, window_.position};
    }

    bool next_xcdr2(Parameter& parameter) {
        if (align(window_.position, 4, true) >= window_.end) {
            return false;
        }
        const auto header = get<std::uint32_t>();
        const std::uint32_t code = header >> 28 & 7;
        std::uint64_t length = code < separate_length ? 1U << code : get<std::uint32_t>();
        if (code > separate_length) {
            window_.position -= 4;
            length = 4 + length * (code == leading_bytes ? 1 : code == leading_words ? 4 : 8);
        }
        parameter = {header & id_mask, header >> 31 != 0, split(length)};
        return true;
    }

    bool next_xcdr1(Parameter& parameter) {
        constexpr std::uint32_t extended = 0x3f01;
        constexpr std::uint32_t list_end = 0x3f02;
        window_.position = align(window_.position, 4, false);
        const std::uint32_t header = get<std::uint16_t>();
        std::uint32_t length = get<std::uint16_t>();
        std::uint32_t flags = header >> 14;
        std::uint32_t id = header & 0x3fff;
        if (id == list_end) {
            return false;
        }
        if (id == extended) {
            require(length == 8, "a member has a malformed header");
            const auto long_header = get<std::uint32_t>();
            flags = long_header >> 30;
            id = long_header & id_mask;
            length = get<std::uint32_t>();
        }
        // A vendor's extension gets an id that no member has. Alignment starts anew in the value.
        parameter = {
            (flags & 2) != 0 ? ~id_mask : id, (flags & 1) != 0, {take(1, length), 0, length}};
        return true;
    }

    Window window_{};
    std::uint64_t budget_;
    unsigned depth_ = 0;
    bool xcdr2_ = false;
    bool swaps_ = false;
};

} // namespace vigil::cdr::detail
