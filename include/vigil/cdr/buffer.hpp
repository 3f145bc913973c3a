#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

namespace vigil::cdr {

namespace detail {
template <bool Xcdr2>
class Writer;
}

/// The bytes of one serialized sample. A small sample needs no allocation, and a buffer that is
/// used again keeps its room.
class Buffer {
public:
    // Not defaulted, or `Buffer{}` would zero the inline room.
    Buffer() noexcept {}
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;
    ~Buffer() {
        if (data_ != inline_) {
            std::free(data_);
        }
    }

    const std::uint8_t* data() const noexcept { return data_; }
    std::size_t size() const noexcept { return size_; }
    std::size_t capacity() const noexcept { return capacity_; }

    /// Empties the buffer, and gives the caller its bytes to `free`. Null for a small sample.
    std::uint8_t* release() noexcept {
        if (data_ == inline_) {
            return nullptr;
        }
        std::uint8_t* const bytes = data_;
        data_ = inline_;
        size_ = 0;
        capacity_ = inline_capacity;
        return bytes;
    }

private:
    template <bool Xcdr2>
    friend class detail::Writer;

    static constexpr std::size_t inline_capacity = 512;

    /// Keeps the contents. The margin lets small fields follow a large one without a second copy.
    void grow(std::size_t needed) {
        const std::size_t wanted = needed + inline_capacity;
        const std::size_t capacity = wanted > 2 * capacity_ ? wanted : 2 * capacity_;
        void* grown = std::realloc(data_ == inline_ ? nullptr : data_, capacity);
        if (grown == nullptr) {
            throw std::bad_alloc();
        }
        if (data_ == inline_) {
            std::memcpy(grown, inline_, inline_capacity);
        }
        data_ = static_cast<std::uint8_t*>(grown);
        capacity_ = capacity;
    }

    std::uint8_t* data_ = inline_;
    std::size_t size_ = 0;
    std::size_t capacity_ = inline_capacity;
    std::uint8_t inline_[inline_capacity];
};

} // namespace vigil::cdr
