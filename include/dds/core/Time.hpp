#pragma once

#include <dds/core/Duration.hpp>

namespace dds::core {

/// A reading of the wall clock, since 1970.
///
/// Arithmetic throws Error on an invalid time, an infinite duration or a result before 1970.
class Time : public vigil::detail::Ordered<Time> {
public:
    /// As the timestamp of a write, this stands for the current time.
    static constexpr Time invalid() { return Time(-1, 0x7fffffff); }
    static Time from_microsecs(int64_t microseconds);
    static Time from_millisecs(int64_t milliseconds);
    static Time from_secs(double seconds);

    constexpr Time() = default;
    constexpr explicit Time(int64_t sec, uint32_t nanosec = 0) : sec_(sec), nanosec_(nanosec) {}

    constexpr int64_t sec() const { return sec_; }
    void sec(int64_t sec);
    constexpr uint32_t nanosec() const { return nanosec_; }
    void nanosec(uint32_t nanosec);

    /// -1, 0 or 1 as this is before, equal to or after `that`.
    int compare(const Time& that) const;

    Time& operator+=(const Duration& duration);
    Time& operator-=(const Duration& duration);

    int64_t to_millisecs() const;
    int64_t to_microsecs() const;
    double to_secs() const;

private:
    int64_t sec_ = 0;
    uint32_t nanosec_ = 0;
};

inline Time operator+(Time time, const Duration& duration) { return time += duration; }
inline Time operator+(const Duration& duration, Time time) { return time += duration; }
inline Time operator-(Time time, const Duration& duration) { return time -= duration; }

} // namespace dds::core

namespace vigil::detail {
std::string to_text(const dds::core::Time& time);
} // namespace vigil::detail

namespace dds::core {

template <class Traits>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const Time& time) {
    return stream << vigil::detail::to_text(time);
}

} // namespace dds::core
