//! Time in nanoseconds. All arithmetic saturates, and the largest value means "never".

use std::fmt;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// A length of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Duration(pub u64);

impl Duration {
    pub const ZERO: Self = Self(0);
    pub const INFINITE: Self = Self(u64::MAX);

    pub const fn from_millis(count: u64) -> Self {
        Self(count.saturating_mul(1_000_000))
    }

    pub const fn is_finite(self) -> bool {
        self.0 != u64::MAX
    }
}

impl From<Duration> for std::time::Duration {
    fn from(duration: Duration) -> Self {
        Self::from_nanos(duration.0)
    }
}

impl From<std::time::Duration> for Duration {
    fn from(duration: std::time::Duration) -> Self {
        Self(u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX))
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_finite() {
            write!(f, "{:?}", std::time::Duration::from(*self))
        } else {
            f.write_str("infinite")
        }
    }
}

/// A reading of a monotonic clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(pub u64);

impl Instant {
    pub const NEVER: Self = Self(u64::MAX);
}

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.0))
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration(self.0.saturating_sub(earlier.0))
    }
}

/// A reading of the wall clock, since 1970.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Timestamp(pub i64);

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        if duration.is_finite() {
            Self(self.0.saturating_add_unsigned(duration.0))
        } else {
            Self::NEVER
        }
    }
}

impl Timestamp {
    pub const NEVER: Self = Self(i64::MAX);

    /// What is left at `now` of a `lifespan` that began at this timestamp.
    pub fn remaining(self, lifespan: Duration, now: Self) -> Duration {
        if !lifespan.is_finite() {
            return Duration::INFINITE;
        }
        let left = i128::from(self.0) + i128::from(lifespan.0) - i128::from(now.0);
        Duration(u64::try_from(left.max(0)).unwrap_or(u64::MAX))
    }
}
