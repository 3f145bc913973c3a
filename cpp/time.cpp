#include "time.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

using dds::core::Duration;
using dds::core::Error;
using dds::core::Time;

namespace {

/// Nanoseconds, wide enough that no sum of two times overflows.
__extension__ using Nanos = __int128;

constexpr int64_t second = 1'000'000'000;
constexpr int64_t millisecond = 1'000'000;
constexpr int64_t microsecond = 1'000;
constexpr int64_t largest = std::numeric_limits<int64_t>::max();
constexpr Nanos longest = Nanos{largest} * second + (second - 1);
/// The nanoseconds of both `Duration::infinite()` and `Time::invalid()`.
constexpr uint32_t special_nanosec = Duration::infinite().nanosec();

bool is_infinite(const Duration& duration) {
    return duration.sec() == Duration::infinite().sec() && duration.nanosec() == special_nanosec;
}

template <class Value>
bool is_ordinary(const Value& value) {
    return value.sec() >= 0 && value.nanosec() <= second;
}

template <class Value>
Nanos total(const Value& value) {
    return Nanos{value.sec()} * second + value.nanosec();
}

template <class Value>
std::string parts(const Value& value) {
    return std::to_string(value.sec()) + " s and " + std::to_string(value.nanosec()) + " ns";
}

template <class Value>
std::string malformed(const Value& value, const char* what) {
    return std::string(what) + " is " + parts(value) +
           "; use 0 or more seconds, and fewer than 1000000000 nanoseconds";
}

/// An infinite duration is longer than all others.
Nanos rank(const Duration& duration) {
    return is_infinite(duration) ? longest * 2 : total(duration);
}

Nanos rank(const Time& time) {
    return vigil::detail::is_invalid(time) ? -longest * 2 : total(time);
}

Nanos checked(const Duration& duration) {
    if (!is_infinite(duration) && !is_ordinary(duration)) {
        throw Error(malformed(duration, "the Duration"));
    }
    return rank(duration);
}

Nanos checked(const Time& time) {
    if (!is_ordinary(time)) {
        throw Error(vigil::detail::is_invalid(time) ? "Time::invalid() has no value to compute with"
                                                    : malformed(time, "the Time"));
    }
    return total(time);
}

template <class Value>
Value split(Nanos nanos) {
    if (nanos <= largest) {
        const auto narrow = static_cast<int64_t>(nanos);
        return Value(narrow / second, static_cast<uint32_t>(narrow % second));
    }
    return Value(static_cast<int64_t>(nanos / second), static_cast<uint32_t>(nanos % second));
}

Duration duration_of(Nanos nanos) {
    if (nanos < 0) {
        throw Error("the Duration would be negative; it must be 0 or more");
    }
    return nanos > longest ? Duration::infinite() : split<Duration>(nanos);
}

Time time_of(Nanos nanos) {
    if (nanos < 0 || nanos > longest) {
        throw Error(nanos < 0 ? "the Time would be before 1970"
                              : "the Time would be infinitely far away; use a finite Duration");
    }
    return split<Time>(nanos);
}

Nanos from_seconds(double seconds) {
    if (std::isnan(seconds) || seconds < 0) {
        throw Error(std::to_string(seconds) + " is no number of seconds; use 0 or more");
    }
    if (seconds >= static_cast<double>(largest)) {
        return longest + 1;
    }
    const double whole = std::floor(seconds);
    return static_cast<int64_t>(whole) * Nanos{second} + std::llround((seconds - whole) * second);
}

int64_t count(Nanos nanos, int64_t unit) {
    return static_cast<int64_t>(std::min<Nanos>(nanos / unit, largest));
}

double seconds(Nanos nanos) {
    return static_cast<double>(static_cast<long double>(nanos) / second);
}

int sign(Nanos difference) { return (difference > 0 ? 1 : 0) - (difference < 0 ? 1 : 0); }

uint32_t valid_nanosec(uint32_t nanosec) {
    if (nanosec >= second && nanosec != special_nanosec) {
        throw Error("nanosec is " + std::to_string(nanosec) + "; use less than 1000000000");
    }
    return nanosec;
}

int64_t valid_sec(int64_t sec, int64_t least) {
    if (sec < least) {
        throw Error("sec is " + std::to_string(sec) + "; use 0 or more");
    }
    return sec;
}

template <class Value>
std::string decimal(const Value& value) {
    if (!is_ordinary(value) || value.nanosec() == second) {
        return parts(value);
    }
    auto fraction = std::to_string(second + value.nanosec()).replace(0, 1, ".");
    fraction.erase(fraction.find_last_not_of("0.") + 1);
    return std::to_string(value.sec()) + fraction + " s";
}

} // namespace

namespace dds::core {

Duration Duration::from_microsecs(int64_t microseconds) {
    return duration_of(Nanos{microseconds} * microsecond);
}

Duration Duration::from_millisecs(int64_t milliseconds) {
    return duration_of(Nanos{milliseconds} * millisecond);
}

Duration Duration::from_secs(double seconds) { return duration_of(from_seconds(seconds)); }

void Duration::sec(int64_t sec) { sec_ = valid_sec(sec, 0); }

void Duration::nanosec(uint32_t nanosec) { nanosec_ = valid_nanosec(nanosec); }

int Duration::compare(const Duration& that) const { return sign(rank(*this) - rank(that)); }

Duration& Duration::operator+=(const Duration& other) {
    return *this = duration_of(checked(*this) + checked(other));
}

Duration& Duration::operator-=(const Duration& other) {
    if (is_infinite(other)) {
        throw Error("an infinite Duration cannot be subtracted");
    }
    const Nanos difference = checked(*this) - checked(other);
    return is_infinite(*this) ? *this : *this = duration_of(difference);
}

Duration& Duration::operator*=(uint64_t factor) {
    const Nanos nanos = checked(*this);
    const bool overflows = factor != 0 && nanos > longest / factor;
    return *this = overflows ? infinite() : duration_of(nanos * factor);
}

Duration operator/(const Duration& duration, uint64_t divisor) {
    if (divisor == 0) {
        throw Error("a Duration cannot be divided by 0");
    }
    return is_infinite(duration) ? duration : duration_of(checked(duration) / divisor);
}

int64_t Duration::to_millisecs() const { return count(checked(*this), millisecond); }

int64_t Duration::to_microsecs() const { return count(checked(*this), microsecond); }

double Duration::to_secs() const {
    return is_infinite(*this) ? std::numeric_limits<double>::infinity() : seconds(checked(*this));
}

Time Time::from_microsecs(int64_t microseconds) {
    return time_of(Nanos{microseconds} * microsecond);
}

Time Time::from_millisecs(int64_t milliseconds) {
    return time_of(Nanos{milliseconds} * millisecond);
}

Time Time::from_secs(double seconds) { return time_of(from_seconds(seconds)); }

void Time::sec(int64_t sec) { sec_ = valid_sec(sec, invalid().sec()); }

void Time::nanosec(uint32_t nanosec) { nanosec_ = valid_nanosec(nanosec); }

int Time::compare(const Time& that) const { return sign(rank(*this) - rank(that)); }

Time& Time::operator+=(const Duration& duration) {
    return *this = time_of(checked(*this) + checked(duration));
}

Time& Time::operator-=(const Duration& duration) {
    return *this = time_of(checked(*this) - checked(duration));
}

int64_t Time::to_millisecs() const { return count(checked(*this), millisecond); }

int64_t Time::to_microsecs() const { return count(checked(*this), microsecond); }

double Time::to_secs() const { return seconds(checked(*this)); }

} // namespace dds::core

namespace vigil::detail {

constexpr uint64_t engine_infinite = std::numeric_limits<uint64_t>::max();

std::string to_text(const Duration& duration) {
    return is_infinite(duration) ? "infinite" : decimal(duration);
}

std::string to_text(const Time& time) { return is_invalid(time) ? "invalid" : decimal(time); }

uint64_t to_engine(const Duration& duration, const char* what) {
    if (!is_ordinary(duration) && !is_infinite(duration)) {
        throw dds::core::InvalidArgumentError(malformed(duration, what));
    }
    return static_cast<uint64_t>(std::min<Nanos>(rank(duration), engine_infinite));
}

Duration duration_from_engine(uint64_t nanoseconds) {
    return nanoseconds == engine_infinite ? Duration::infinite() : split<Duration>(nanoseconds);
}

int64_t to_engine(const Time& time) {
    if (!is_ordinary(time)) {
        throw dds::core::InvalidArgumentError(malformed(time, "the timestamp"));
    }
    if (total(time) > largest) {
        throw dds::core::InvalidArgumentError("the timestamp is " + parts(time) +
                                              "; use one before the year 2262");
    }
    return static_cast<int64_t>(total(time));
}

Time time_from_engine(int64_t nanoseconds) {
    return nanoseconds < 0 ? Time::invalid() : split<Time>(nanoseconds);
}

} // namespace vigil::detail
