//! Durations, points in time, clocks and timers.

mod units;

pub use units::{Duration, Instant, Timestamp};
