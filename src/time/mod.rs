//! Durations, points in time, clocks and timers.

mod clock;
#[allow(unsafe_code)]
mod system;
mod units;
mod watchlist;

pub use clock::{Alarm, Clock};
pub use units::{Duration, Instant, Timestamp};
pub use watchlist::Watchlist;
