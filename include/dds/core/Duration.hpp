#pragma once

#include <dds/core/Exception.hpp>
#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace dds::core {

/// A length of time.
///
/// The constructor takes any numbers. Negative seconds, or more than a second of nanoseconds, are
/// refused when the duration is used. Arithmetic saturates at `infinite()`, and throws Error where
/// the result would be negative.
class Duration : public vigil::detail::Ordered<Duration> {
public:
    static constexpr Duration zero() { return {}; }
    static constexpr Duration infinite() { return Duration(0x7fffffff, 0x7fffffff); }
    static Duration from_microsecs(int64_t microseconds);
    static Duration from_millisecs(int64_t milliseconds);
    static Duration from_secs(double seconds);

    constexpr Duration() = default;
    constexpr explicit Duration(int64_t sec, uint32_t nanosec = 0) : sec_(sec), nanosec_(nanosec) {}

    constexpr int64_t sec() const { return sec_; }
    void sec(int64_t sec);
    constexpr uint32_t nanosec() const { return nanosec_; }
    void nanosec(uint32_t nanosec);

    /// -1, 0 or 1 as this is shorter than, equal to or longer than `that`.
    int compare(const Duration& that) const;

    Duration& operator+=(const Duration& other);
    Duration& operator-=(const Duration& other);
    Duration& operator*=(uint64_t factor);
    Duration operator+(const Duration& other) const { return Duration(*this) += other; }
    Duration operator-(const Duration& other) const { return Duration(*this) -= other; }

    /// These round down. `infinite()` gives the type's largest value.
    int64_t to_millisecs() const;
    int64_t to_microsecs() const;
    double to_secs() const;

private:
    int64_t sec_ = 0;
    uint32_t nanosec_ = 0;
};

inline Duration operator*(Duration duration, uint64_t factor) { return duration *= factor; }
inline Duration operator*(uint64_t factor, Duration duration) { return duration *= factor; }
Duration operator/(const Duration& duration, uint64_t divisor);

} // namespace dds::core

namespace vigil::detail {
std::string to_text(const dds::core::Duration& duration);
} // namespace vigil::detail

namespace dds::core {

template <class Traits>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const Duration& duration) {
    return stream << vigil::detail::to_text(duration);
}

} // namespace dds::core
