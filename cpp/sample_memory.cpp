// Writing from the engine's memory, and the samples that a writer has on loan.

#include <algorithm>

#include <vigil/detail/sample_memory.hpp>

#include "entity_state.hpp"

using dds::core::Entity;
using dds::core::InstanceHandle;
using dds::core::Time;

namespace vigil::detail {

SampleRoom::SampleRoom(const Entity& writer, std::size_t size, bool expects_last_size) {
    const auto room = VIGIL_ENGINE(engine_of(writer).reserve(size, expects_last_size));
    handle_ = room.handle;
    data_ = room.data;
    capacity_ = room.capacity;
}

void SampleRoom::release() noexcept { bridge::release_room(handle_); }

void SampleRoom::write(const Entity& writer, std::size_t size, bool from_serializer,
                       InstanceHandle instance, const Time& timestamp) {
    VIGIL_ENGINE(engine_of(writer).write_room(handle_, size, !from_serializer, instance->handle(),
                                              given_timestamp(timestamp)));
}

void KeptPayload::release() noexcept { bridge::release_payload(handle_); }

void write(const Entity& writer, Payload sample, InstanceHandle instance, const Time& timestamp) {
    VIGIL_ENGINE(engine_of(writer).write({sample.data, sample.size}, instance->handle(),
                                         given_timestamp(timestamp)));
}

Outgoing::Room Outgoing::grow(const uint8_t* bytes, std::size_t size, std::size_t capacity) {
    SampleRoom grown(writer_, capacity, true);
    std::memcpy(grown.data(), bytes, size);
    room_ = std::move(grown);
    return {room_.data(), room_.capacity()};
}

void Outgoing::write_room(InstanceHandle instance, const Time& timestamp) {
    // Readers would keep all of the room for as long as the sample.
    if (buffer_.size() < room_.capacity() / 4) {
        SampleRoom fitting(writer_, buffer_.size());
        std::memcpy(fitting.data(), buffer_.data(), buffer_.size());
        return fitting.write(writer_, buffer_.size(), true, instance, timestamp);
    }
    room_.write(writer_, buffer_.size(), true, instance, timestamp);
}

void add_loan(const Entity& writer, SampleRoom room) {
    auto& state = entity_state(writer);
    if (room.data() != nullptr) {
        const std::lock_guard lock(state.mutex);
        state.loans.push_back(std::move(room));
        state.has_loans.store(true, std::memory_order_relaxed);
    }
}

SampleRoom remove_loan(const Entity& writer, const void* sample) {
    auto& state = entity_state(writer);
    SampleRoom room;
    if (state.has_loans.load(std::memory_order_relaxed)) {
        state.check_open();
        const std::lock_guard lock(state.mutex);
        auto& loans = state.loans;
        const auto found = std::find_if(loans.begin(), loans.end(), [&](const SampleRoom& loan) {
            return loan.data() + cdr::detail::header_size == sample;
        });
        if (found != loans.end()) {
            room = std::move(*found);
            loans.erase(found);
            state.has_loans.store(!loans.empty(), std::memory_order_relaxed);
        }
    }
    return room;
}

} // namespace vigil::detail
