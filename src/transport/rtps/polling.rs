//! Waiting for what Cyclone has no event for.

use crate::sync::TimeLimit;
use crate::time::Duration;

const POLL: Duration = Duration(500_000);

pub fn poll_until(limit: TimeLimit, is_done: impl Fn() -> bool) {
    while !is_done() && !limit.is_over() {
        std::thread::sleep(POLL.into());
    }
}
