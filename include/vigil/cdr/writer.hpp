#pragma once

#include <cstring>
#include <string>

#include <dds/core/Exception.hpp>
#include <vigil/cdr/buffer.hpp>
#include <vigil/cdr/encoding.hpp>
#include <vigil/cdr/limits.hpp>

namespace vigil::cdr::detail {

[[noreturn, gnu::cold, gnu::noinline]] inline void refuse_value(const char* field,
                                                                const char* cause) {
    throw dds::core::InvalidArgumentError(std::string(field) + ' ' + cause);
}

[[noreturn, gnu::cold, gnu::noinline]] inline void
refuse_length(const char* field, std::size_t length, std::size_t bound) {
    const std::string cause = "has a length of " + std::to_string(length) +
                              ", which is over its bound of " + std::to_string(bound);
    refuse_value(field, cause.c_str());
}

VIGIL_CDR_INLINE inline void write_header(std::uint8_t* payload, bool xcdr2,
                                          Extensibility extensibility, std::size_t padding_size) {
    // One word: put together from bytes, it would stall the load that follows.
    const std::uint32_t kind = encapsulation(xcdr2, is_big_endian, extensibility);
    const auto padding = static_cast<std::uint32_t>(padding_size);
    const std::uint32_t header = is_big_endian ? kind << 16 | padding : kind << 8 | padding << 24;
    std::memcpy(payload, &header, header_size);
}

/// Writes CDR in the host's byte order. Nothing out of line takes its address, so that its state
/// can stay in registers.
template <bool Xcdr2>
class Writer {
public:
    static constexpr bool xcdr2 = Xcdr2;
    static constexpr bool leaves_gaps = false;

    /// The member being written, for messages.
    const char* field;

    Writer(Buffer& buffer, const char* type_name)
        : field(type_name), buffer_(buffer), body_(buffer.data_ + header_size),
          room_(buffer.capacity_ - header_size - margin) {
        buffer.size_ = 0;
    }

    std::size_t position() const { return size_; }

    /// Makes room for `count` values of `size` bytes, after any padding.
    VIGIL_CDR_INLINE std::uint8_t* claim(std::size_t size, std::size_t count) {
        const std::size_t start = align(size_, size, Xcdr2);
        const std::size_t end = start + size * count;
        if (__builtin_expect(end > room_, 0)) {
            grow(buffer_, size_, end, field);
            body_ = buffer_.data_ + header_size;
            room_ = buffer_.capacity_ - header_size - margin;
        }
        if (start != size_) {
            std::memset(body_ + size_, 0, margin);
        }
        size_ = end;
        return body_ + start;
    }

    template <class T>
    VIGIL_CDR_INLINE void put(T value) {
        std::memcpy(claim(sizeof(T), 1), &value, sizeof(T));
    }

    VIGIL_CDR_INLINE void put_many(const void* values, std::size_t size, std::size_t count) {
        if (count != 0) {
            std::memcpy(claim(size, count), values, size * count);
        }
    }

    /// Writes the length of a collection whose elements each have this weight.
    VIGIL_CDR_INLINE void put_count(std::size_t count, std::uint32_t bound, std::uint64_t weight) {
        require_within(count, bound);
        charge(weight, count);
        put(static_cast<std::uint32_t>(count));
    }

    VIGIL_CDR_INLINE void require_within(std::size_t length, std::uint32_t bound) const {
        if (length > bound) {
            refuse_length(field, length, bound);
        }
    }

    VIGIL_CDR_INLINE void charge(std::uint64_t weight, std::size_t count) {
        weight_ += weight * count;
    }

    /// Leaves room for a length, and gives the place for `end_length`.
    VIGIL_CDR_INLINE std::size_t begin_length() {
        claim(4, 1);
        return size_;
    }

    VIGIL_CDR_INLINE void end_length(std::size_t start) {
        const auto length = static_cast<std::uint32_t>(size_ - start);
        std::memcpy(body_ + start - 4, &length, 4);
    }

    /// Goes one level deeper, within a DHEADER if the value `is_delimited` in XCDR2.
    VIGIL_CDR_INLINE std::size_t enter(bool is_delimited) {
        if (++depth_ > max_depth) {
            refuse_value(field, "nests more than 256 levels");
        }
        return Xcdr2 && is_delimited ? begin_length() : 0;
    }

    VIGIL_CDR_INLINE void leave(std::size_t entered) {
        --depth_;
        if (Xcdr2 && entered != 0) {
            end_length(entered);
        }
    }

    /// Pads to four bytes and writes the encapsulation header.
    VIGIL_CDR_INLINE void finish(Extensibility extensibility, const char* type_name) {
        const auto padding = static_cast<std::uint32_t>(-size_ & 3);
        const std::size_t total = header_size + size_ + padding;
        if (total > max_sample_size) {
            refuse_value(type_name, too_large);
        }
        if (weight_ > weight_budget(total)) {
            refuse_value(type_name, "would take a reader too much memory for its size");
        }
        std::memset(body_ + size_, 0, 4);
        write_header(body_ - header_size, Xcdr2, extensibility, padding);
        buffer_.size_ = total;
    }

private:
    /// Always free after the last value, so that one store zeroes any padding.
    static constexpr std::size_t margin = 8;
    static constexpr const char* too_large = "makes the sample larger than 256 MiB";

    [[gnu::noinline]] static void grow(Buffer& buffer, std::size_t size, std::size_t end,
                                       const char* field) {
        if (end > max_sample_size) {
            refuse_value(field, too_large);
        }
        buffer.grow(header_size + size, header_size + end + margin);
    }

    Buffer& buffer_;
    std::uint8_t* body_;
    std::size_t room_;
    std::size_t size_ = 0;
    std::uint64_t weight_ = 0;
    unsigned depth_ = 0;
};

} // namespace vigil::cdr::detail
