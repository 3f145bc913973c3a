//! The system's clocks, in nanoseconds. The conversions of `std` and `nix` would cost as much as
//! the reading.

#[inline]
pub fn monotonic() -> i64 {
    read(libc::CLOCK_MONOTONIC)
}

/// As [`monotonic`], but it costs almost nothing, and moves only every few milliseconds.
#[inline]
pub fn coarse() -> i64 {
    read(libc::CLOCK_MONOTONIC_COARSE)
}

#[inline]
pub fn wall() -> i64 {
    read(libc::CLOCK_REALTIME)
}

#[inline]
#[allow(clippy::useless_conversion, reason = "the fields have 32 bits on some platforms")]
fn read(clock: libc::clockid_t) -> i64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it writes only to `time`. It cannot fail, as Linux has both clocks.
    unsafe { libc::clock_gettime(clock, &mut time) };
    i64::from(time.tv_sec).saturating_mul(1_000_000_000).saturating_add(time.tv_nsec.into())
}
