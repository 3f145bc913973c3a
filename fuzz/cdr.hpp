#pragma once

// What must hold for any input to the C++ CDR reader.

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "Shapes.hpp"

namespace fuzz {

template <class T>
std::vector<std::uint8_t> bytes_of(const T& sample) {
    vigil::cdr::Buffer buffer;
    vigil::cdr::serialize(sample, buffer);
    return {buffer.data(), buffer.data() + buffer.size()};
}

template <class T>
bool reads_as(const std::uint8_t* payload, std::size_t size) {
    // A reader's samples are used again, whatever an earlier payload left in them.
    static T used;
    T fresh;
    try {
        vigil::cdr::deserialize(payload, size, used);
    } catch (const dds::core::InvalidDataError&) {
        return false;
    }
    vigil::cdr::deserialize(payload, size, fresh);
    const auto written = bytes_of(fresh);
    if (bytes_of(used) != written) {
        throw std::logic_error("a sample that is used again keeps something of its past");
    }
    vigil::cdr::deserialize(written.data(), written.size(), fresh);
    if (bytes_of(fresh) != written) {
        throw std::logic_error("a sample changes when it is written and read again");
    }
    return true;
}

/// Whether the payload after the first byte, which chooses its type, is accepted.
inline bool reads(const std::uint8_t* input, std::size_t size) {
    static constexpr bool (*readers[])(const std::uint8_t*, std::size_t) = {
        reads_as<shapes::Plain>, reads_as<shapes::Growing>, reads_as<shapes::Changing>,
        reads_as<shapes::Tree>};
    return size > 0 && readers[input[0] % std::size(readers)](input + 1, size - 1);
}

} // namespace fuzz
