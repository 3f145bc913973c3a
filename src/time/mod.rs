//! Durations, points in time and timers.

#[allow(unsafe_code)]
pub mod system;
mod units;
mod watchlist;

pub use units::{Duration, Instant, Timestamp};
pub use watchlist::Watchlist;
