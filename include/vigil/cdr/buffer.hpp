#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include <vigil/cdr/limits.hpp>

namespace vigil::cdr {

namespace detail {
template <bool Xcdr2>
class Writer;
}

/// The bytes of one serialized sample. A small sample needs no allocation, and a buffer that is
/// used again keeps its room.
class Buffer {
public:
    /// Memory from elsewhere than the heap, for what the inline room does not hold.
    class Storage {
    public:
        struct Room {
            std::uint8_t* data;
            std::size_t capacity;
        };

        /// At least `capacity` bytes, which start with a copy of those given.
        virtual Room grow(const std::uint8_t* bytes, std::size_t size, std::size_t capacity) = 0;

    protected:
        ~Storage() = default;
    };

    // Not defaulted, or `Buffer{}` would zero the inline room.
    Buffer() noexcept {}
    explicit Buffer(Storage& storage) noexcept : storage_(&storage) {}
    /// In memory of the caller's, which is large enough.
    Buffer(std::uint8_t* data, std::size_t capacity) noexcept : data_(data), capacity_(capacity) {}
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;
    ~Buffer() {
        if (is_on_heap_) {
            std::free(data_);
        }
    }

    const std::uint8_t* data() const noexcept { return data_; }
    std::size_t size() const noexcept { return size_; }
    std::size_t capacity() const noexcept { return capacity_; }

private:
    template <bool Xcdr2>
    friend class detail::Writer;

    static constexpr std::size_t inline_capacity = 512;

    /// Keeps the bytes `used`. The margin lets small fields follow a large one without a second
    /// copy.
    void grow(std::size_t used, std::size_t needed) {
        const std::size_t wanted = needed + inline_capacity;
        const std::size_t doubled =
            2 * capacity_ < max_sample_size ? 2 * capacity_ : max_sample_size;
        const std::size_t capacity = wanted > doubled ? wanted : doubled;
        if (storage_ != nullptr) {
            const Storage::Room room = storage_->grow(data_, used, capacity);
            data_ = room.data;
            capacity_ = room.capacity;
            return;
        }
        void* grown = std::realloc(is_on_heap_ ? data_ : nullptr, capacity);
        if (grown == nullptr) {
            throw std::bad_alloc();
        }
        if (!is_on_heap_) {
            std::memcpy(grown, data_, used);
        }
        data_ = static_cast<std::uint8_t*>(grown);
        capacity_ = capacity;
        is_on_heap_ = true;
    }

    std::uint8_t* data_ = inline_;
    std::size_t size_ = 0;
    std::size_t capacity_ = inline_capacity;
    Storage* storage_ = nullptr;
    bool is_on_heap_ = false;
    std::uint8_t inline_[inline_capacity];
};

} // namespace vigil::cdr
