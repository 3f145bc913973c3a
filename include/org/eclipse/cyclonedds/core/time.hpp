#pragma once

// The clock of Cyclone's C API, which cyclonedds-cxx brings along.
//
// Templates behind a using-directive give way to a program's own functions of these names, and to
// those of a real Cyclone beside Vigil.

#include <cstdint>

namespace vigil::detail {

int64_t wall_clock();
void sleep_for(int64_t nanoseconds);

} // namespace vigil::detail

namespace org::eclipse::cyclonedds::core::c_time {

using dds_time_t = int64_t;
using dds_duration_t = int64_t;

/// Nanoseconds since 1970.
template <class = void>
dds_time_t dds_time() {
    return vigil::detail::wall_clock();
}

template <class = void>
void dds_sleepfor(dds_duration_t nanoseconds) {
    vigil::detail::sleep_for(nanoseconds);
}

#ifndef DDS_NSECS_IN_SEC
inline constexpr int64_t DDS_NSECS_IN_SEC = 1000000000;
#endif
#ifndef DDS_NSECS_IN_MSEC
inline constexpr int64_t DDS_NSECS_IN_MSEC = 1000000;
#endif
#ifndef DDS_NSECS_IN_USEC
inline constexpr int64_t DDS_NSECS_IN_USEC = 1000;
#endif
#ifndef DDS_NEVER
inline constexpr dds_time_t DDS_NEVER = INT64_MAX;
#endif
#ifndef DDS_INFINITY
inline constexpr dds_duration_t DDS_INFINITY = INT64_MAX;
#endif

#ifndef DDS_SECS
template <class Number>
constexpr auto DDS_SECS(Number count) {
    return count * int64_t{1000000000};
}
#endif
#ifndef DDS_MSECS
template <class Number>
constexpr auto DDS_MSECS(Number count) {
    return count * int64_t{1000000};
}
#endif
#ifndef DDS_USECS
template <class Number>
constexpr auto DDS_USECS(Number count) {
    return count * int64_t{1000};
}
#endif

} // namespace org::eclipse::cyclonedds::core::c_time

// NOLINTNEXTLINE(google-build-using-namespace,google-global-names-in-headers)
using namespace org::eclipse::cyclonedds::core::c_time;
