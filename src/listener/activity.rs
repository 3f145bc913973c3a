//! What happens to an entity while a monitor watches, kept until it is reported.

use crate::handle::Guid;
use crate::status::StatusMask;
use crate::time::{Duration, Timestamp, system};

/// Between two reports. Further ones show only in the totals.
const MOST_EVENTS: usize = 32;
/// A callback that takes this long holds up its participant's others noticeably.
pub const SLOW_CALL: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Happening {
    /// The total of a status rose by so much.
    Counted(StatusMask, u64),
    Matched(Guid),
    Unmatched(Guid),
    WriterLost(Guid),
    WriterAlive(Guid),
    TookOver {
        from: Guid,
        to: Guid,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Activity {
    pub events: Vec<(Timestamp, Happening)>,
    /// Of the callbacks that were timed.
    pub calls: u64,
    pub time_in_calls: Duration,
    pub longest_call: Duration,
    /// When the last slow one ended, and how long it took.
    pub slow_call: Option<(Timestamp, Duration)>,
}

impl Activity {
    pub(super) fn note(&mut self, happening: Happening) {
        for (_, earlier) in &mut self.events {
            match (earlier, happening) {
                (Happening::Counted(kind, sum), Happening::Counted(same, count))
                    if *kind == same =>
                {
                    return *sum = sum.saturating_add(count);
                }
                (earlier @ Happening::TookOver { .. }, _) if *earlier == happening => return,
                _ => {}
            }
        }
        if self.events.len() < MOST_EVENTS {
            self.events.push((Timestamp(system::wall()), happening));
        }
    }

    pub(super) fn note_call(&mut self, took: Duration, is_timed: bool) {
        if is_timed {
            self.calls += 1;
            self.time_in_calls = Duration(self.time_in_calls.0.saturating_add(took.0));
        }
        self.longest_call = self.longest_call.max(took);
        if took >= SLOW_CALL {
            self.slow_call = Some((Timestamp(system::wall()), took));
        }
    }
}

/// The start of a callback. The exact clock would slow a stream of quick ones, so it times only the
/// first in each tick of the coarse one.
#[derive(Clone, Copy)]
pub(super) struct Stopwatch {
    coarse: i64,
    exact: Option<i64>,
}

impl Stopwatch {
    pub fn start(last_tick: &mut i64) -> Self {
        let coarse = system::coarse();
        Self {
            coarse,
            exact: (std::mem::replace(last_tick, coarse) != coarse).then(system::monotonic),
        }
    }

    /// With whether that is exact. Nothing for an untimed call that was not slow.
    pub fn elapsed(self) -> Option<(Duration, bool)> {
        match self.exact {
            Some(start) => Some((Duration(system::monotonic().abs_diff(start)), true)),
            None => Some((Duration(system::coarse().abs_diff(self.coarse)), false))
                .filter(|(took, _)| *took >= SLOW_CALL),
        }
    }
}
