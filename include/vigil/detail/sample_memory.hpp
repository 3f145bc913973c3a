#pragma once

// The engine's memory for samples, which C++ writes into and reads from without a copy.

#include <cstring>
#include <new>
#include <utility>

#include <dds/core/Entity.hpp>
#include <dds/core/Time.hpp>
#include <dds/topic/TopicTraits.hpp>

namespace vigil::detail {

/// Room for one payload. Its fifth byte is aligned for any value.
class SampleRoom {
public:
    SampleRoom() = default;
    /// With `expects_last_size`, it is also as large as the writer's last sample.
    SampleRoom(const dds::core::Entity& writer, std::size_t size, bool expects_last_size = false);
    SampleRoom(SampleRoom&& other) noexcept { swap(other); }
    SampleRoom& operator=(SampleRoom other) noexcept {
        swap(other);
        return *this;
    }
    ~SampleRoom() {
        if (handle_ != 0) {
            release();
        }
    }

    /// Null once it has been written.
    uint8_t* data() const { return handle_ != 0 ? data_ : nullptr; }
    std::size_t capacity() const { return capacity_; }

    /// Publishes its first bytes, after validating them if they are not `from_serializer`. If that
    /// throws, the room stays as it is.
    void write(const dds::core::Entity& writer, std::size_t size, bool from_serializer,
               dds::core::InstanceHandle instance, const dds::core::Time& timestamp);

private:
    void swap(SampleRoom& other) noexcept {
        std::swap(handle_, other.handle_);
        std::swap(data_, other.data_);
        std::swap(capacity_, other.capacity_);
    }
    void release() noexcept;

    std::size_t handle_ = 0;
    uint8_t* data_ = nullptr;
    std::size_t capacity_ = 0;
};

/// Keeps the bytes of a received payload where they are.
class KeptPayload {
public:
    KeptPayload() = default;
    explicit KeptPayload(std::size_t handle) : handle_(handle) {}
    KeptPayload(KeptPayload&& other) noexcept : handle_(std::exchange(other.handle_, 0)) {}
    KeptPayload& operator=(KeptPayload other) noexcept {
        std::swap(handle_, other.handle_);
        return *this;
    }
    ~KeptPayload() {
        if (handle_ != 0) {
            release();
        }
    }

private:
    void release() noexcept;

    std::size_t handle_ = 0;
};

void write(const dds::core::Entity& writer, Payload sample, dds::core::InstanceHandle instance,
           const dds::core::Time& timestamp);

/// Serializes a sample that is not small straight into the engine's memory.
class Outgoing final : private cdr::Buffer::Storage {
public:
    explicit Outgoing(const dds::core::Entity& writer) : writer_(writer), buffer_(*this) {}

    template <class T>
    void write(const T& sample, dds::core::InstanceHandle instance,
               const dds::core::Time& timestamp) {
        cdr::serialize(sample, buffer_);
        if (room_.data() == nullptr) {
            detail::write(writer_, {buffer_.data(), buffer_.size()}, instance, timestamp);
        } else {
            write_room(instance, timestamp);
        }
    }

private:
    Room grow(const uint8_t* bytes, std::size_t size, std::size_t capacity) override;
    void write_room(dds::core::InstanceHandle instance, const dds::core::Time& timestamp);

    const dds::core::Entity& writer_;
    SampleRoom room_;
    cdr::Buffer buffer_;
};

/// The writer keeps the room of each sample that it has lent, which starts after the header.
void add_loan(const dds::core::Entity& writer, SampleRoom room);
/// It has no data if `sample` is not on loan from this writer.
SampleRoom remove_loan(const dds::core::Entity& writer, const void* sample);

/// A type of fixed size: one with no string, sequence or map.
template <class T>
inline constexpr bool is_plain = std::is_trivially_copyable_v<T>&& is_generated<T>;

template <class T>
const cdr::detail::Flatness& flatness_of_sample(bool xcdr2) {
    return cdr::detail::flatness_of<typename cdr::detail::Layout<T>::Codec>(xcdr2);
}

template <class T>
T& loan_sample(const dds::core::Entity& writer) {
    using cdr::detail::header_size;
    const auto& flatness = flatness_of_sample<T>(cdr::detail::Layout<T>::xcdr2);
    SampleRoom room(writer, header_size + cdr::detail::align(sizeof(T), 4, false));
    uint8_t* const bytes = room.data() + header_size;
    if (flatness.is_flat) {
        std::size_t cleared = 0;
        for (const auto& [start, end] : flatness.large_arrays) {
            std::memset(bytes + cleared, 0, start - cleared);
            cleared = end;
        }
        std::memset(bytes + cleared, 0, sizeof(T) - cleared);
    } else {
        new (bytes) T();
    }
    add_loan(writer, std::move(room));
    return *std::launder(reinterpret_cast<T*>(bytes));
}

/// Takes the room, unless it throws.
template <class T>
void write_loan(const dds::core::Entity& writer, const T& sample, SampleRoom& room,
                dds::core::InstanceHandle instance, const dds::core::Time& timestamp) {
    using namespace cdr::detail;
    const Flatness& flatness = flatness_of_sample<T>(Layout<T>::xcdr2);
    if (!flatness.is_flat) {
        return Outgoing(writer).write(sample, instance, timestamp);
    }
    const std::size_t padding = -flatness.size & 3U;
    write_header(room.data(), Layout<T>::xcdr2, Layout<T>::extensibility, padding);
    std::memset(room.data() + header_size + flatness.size, 0, padding);
    const std::size_t size = header_size + flatness.size + padding;
    room.write(writer, size, flatness.is_always_valid, instance, timestamp);
}

template <class T>
void write_sample(const dds::core::Entity& writer, const T& sample,
                  dds::core::InstanceHandle instance, const dds::core::Time& timestamp) {
    if constexpr (is_plain<T>) {
        if (SampleRoom room = remove_loan(writer, &sample); room.data() != nullptr) {
            try {
                return write_loan(writer, sample, room, instance, timestamp);
            } catch (...) {
                add_loan(writer, std::move(room));
                throw;
            }
        }
    }
    if constexpr (is_dynamic_data<T>) {
        Codec<T>::write(writer, sample, instance, timestamp);
    } else {
        Outgoing(writer).write(sample, instance, timestamp);
    }
}

} // namespace vigil::detail
