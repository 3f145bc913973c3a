//! Many timers with one period. They fall due in the order in which they were started, so a
//! linked list does in constant time what would otherwise need a heap.

use super::{Duration, Instant};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Timer {
    previous: u32,
    next: u32,
    since: Instant,
}

const IDLE: Timer = Timer { previous: NONE, next: NONE, since: Instant::NEVER };

/// Timers named by small, dense numbers. With an infinite period it keeps nothing.
pub struct Watchlist {
    period: Duration,
    timers: Vec<Timer>,
    first: u32,
    last: u32,
}

impl Watchlist {
    pub fn new(period: Duration) -> Self {
        Self { period, timers: Vec::new(), first: NONE, last: NONE }
    }

    pub fn period(&self) -> Duration {
        self.period
    }

    /// If the period differs, starts afresh with the timers `running`.
    pub fn retune(&mut self, period: Duration, running: impl Iterator<Item = u32>, now: Instant) {
        if period != self.period {
            *self = Self::new(period);
            running.for_each(|id| self.restart(id, now));
        }
    }

    #[inline]
    pub fn restart(&mut self, id: u32, now: Instant) {
        if self.period.is_finite() {
            self.stop(id);
            self.append(id, now);
        }
    }

    fn append(&mut self, id: u32, since: Instant) {
        if self.timers.len() <= id as usize {
            self.timers.resize(id as usize + 1, IDLE);
        }
        self.timers[id as usize] = Timer { previous: self.last, next: NONE, since };
        match self.last {
            NONE => self.first = id,
            last => self.timers[last as usize].next = id,
        }
        self.last = id;
    }

    #[inline]
    pub fn stop(&mut self, id: u32) {
        if !self.is_running(id) {
            return;
        }
        let Timer { previous, next, .. } = std::mem::replace(&mut self.timers[id as usize], IDLE);
        match previous {
            NONE => self.first = next,
            _ => self.timers[previous as usize].next = next,
        }
        match next {
            NONE => self.last = previous,
            _ => self.timers[next as usize].previous = previous,
        }
    }

    #[inline]
    pub fn is_running(&self, id: u32) -> bool {
        self.timers.get(id as usize).is_some_and(|timer| timer.since != IDLE.since)
    }

    pub fn next_due(&self) -> Instant {
        self.timers
            .get(self.first as usize)
            .map_or(Instant::NEVER, |timer| timer.since + self.period)
    }

    /// Stops the next timer that is due.
    pub fn pop_due(&mut self, now: Instant) -> Option<u32> {
        let id = (self.next_due() <= now).then_some(self.first)?;
        self.stop(id);
        Some(id)
    }

    /// Reports how many whole periods each due timer has run, and lets it run on in step.
    pub fn lap(&mut self, now: Instant, mut report: impl FnMut(u32, u64)) {
        let period = self.period.0.max(1);
        let mut lapped = Vec::new();
        while let Some(&Timer { since, .. }) = self.timers.get(self.first as usize)
            && since + Duration(period) <= now
        {
            let laps = (now - since).0 / period;
            report(self.first, laps);
            lapped.push((since + Duration(laps * period), self.first));
            self.stop(self.first);
        }
        lapped.sort_by_key(|(since, _)| *since);
        lapped.into_iter().for_each(|(since, id)| self.append(id, since));
    }

    /// When [`lap`](Self::lap) next has something to report. A zero period laps each nanosecond.
    pub fn next_lap(&self) -> Instant {
        self.next_due() + Duration(u64::from(self.period == Duration::ZERO))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn laps(list: &mut Watchlist, now: u64) -> Vec<(u32, u64)> {
        let mut seen = Vec::new();
        list.lap(Instant(now), |id, laps| seen.push((id, laps)));
        seen
    }

    #[test]
    fn a_late_look_counts_every_period_and_keeps_each_timer_in_step() {
        let mut list = Watchlist::new(Duration(10));
        list.restart(7, Instant(0));
        list.restart(2, Instant(6));
        assert_eq!(laps(&mut list, 9), []);
        assert_eq!(laps(&mut list, 33), [(7, 3), (2, 2)]);
        assert_eq!(list.next_lap(), Instant(36));
        assert_eq!(laps(&mut list, 36), [(2, 1)]);
        list.stop(7);
        assert_eq!(list.next_lap(), Instant(46));
    }
}
