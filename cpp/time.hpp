#pragma once

#include <dds/core/Time.hpp>

namespace vigil::detail {

/// The engine's duration: nanoseconds, where the largest value is infinite. Throws
/// InvalidArgumentError, naming `what`, for a malformed one.
uint64_t to_engine(const dds::core::Duration& duration, const char* what);
dds::core::Duration duration_from_engine(uint64_t nanoseconds);

/// The engine's timestamp: nanoseconds since 1970. Throws InvalidArgumentError for a malformed
/// time, or one beyond the engine's range.
int64_t to_engine(const dds::core::Time& time);
dds::core::Time time_from_engine(int64_t nanoseconds);

inline bool is_invalid(const dds::core::Time& time) {
    constexpr auto invalid = dds::core::Time::invalid();
    return time.sec() == invalid.sec() && time.nanosec() == invalid.nanosec();
}

} // namespace vigil::detail
