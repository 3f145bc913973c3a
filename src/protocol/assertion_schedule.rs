//! When to tell other processes of assertions: at a bounded rate, and again until they confirm.

use std::collections::BTreeMap;

use super::lease::Assertion;
use crate::time::{Duration, Instant};

const ROUNDS_PER_LEASE: u64 = 4;
/// Three quarters of a lease then have room for 24 tries, all of which would have to be lost.
const REPEATS_PER_LEASE: u64 = 32;
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
/// Other vendors time a lease from an assertion's arrival, so they can use one that is this old.
const STALE: Duration = Duration::from_millis(100);

pub struct AssertionSchedule {
    /// How many of the writers that have readers elsewhere have each lease.
    leases: BTreeMap<Duration, usize>,
    last_round: Option<Instant>,
    sent: Assertion,
    /// When to look whether `sent` has been confirmed.
    check: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Send {
    pub age: Duration,
    pub is_repeat: bool,
}

impl Default for AssertionSchedule {
    fn default() -> Self {
        let (leases, last_round) = Default::default();
        Self { leases, last_round, sent: Assertion::NONE, check: Instant::NEVER }
    }
}

impl AssertionSchedule {
    pub fn add_writer(&mut self, lease: Duration) {
        *self.leases.entry(lease).or_default() += 1;
    }

    pub fn remove_writer(&mut self, lease: Duration) {
        match self.leases.get_mut(&lease) {
            Some(count) if *count > 1 => *count -= 1,
            _ => _ = self.leases.remove(&lease),
        }
    }

    pub fn has_sent(&self) -> bool {
        self.last_round.is_some()
    }

    /// When to [`poll`](Self::poll), with or without a new assertion to send.
    pub fn next_due(&self, has_news: bool) -> Instant {
        if self.leases.is_empty() {
            Instant::NEVER
        } else if has_news {
            self.check.min(self.next_round())
        } else {
            self.check
        }
    }

    pub fn is_news(&self, latest: Assertion) -> bool {
        latest > self.sent
    }

    /// What to send now, if anything.
    pub fn poll(&mut self, latest: Assertion, now: Instant, is_confirmed: bool) -> Option<Send> {
        let longest = *self.leases.last_key_value()?.0;
        let is_round = self.is_news(latest) && self.next_round() <= now;
        if !is_round && self.check > now {
            return None;
        }
        self.check = Instant::NEVER;
        let age = latest.age(now);
        if is_round {
            self.sent = latest;
        }
        if age > longest.max(STALE) || !is_round && is_confirmed {
            return None;
        }
        if is_round {
            // An old assertion leaves readers less of the lease, so the next cannot wait as long.
            let overdue = age.0.saturating_sub(self.pause(ROUNDS_PER_LEASE).0);
            self.last_round = Some(Instant(now.0.saturating_sub(overdue)));
        }
        if age < longest {
            self.check = now + self.pause(REPEATS_PER_LEASE);
        }
        Some(Send { age, is_repeat: !is_round })
    }

    fn next_round(&self) -> Instant {
        self.last_round.map_or(Instant(0), |last| last + self.pause(ROUNDS_PER_LEASE))
    }

    fn pause(&self, per_lease: u64) -> Duration {
        let shortest = self.leases.first_key_value().map_or(u64::MAX, |(lease, _)| lease.0);
        Duration(shortest / per_lease).max(SHORTEST_PAUSE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    /// The millisecond and the age of each send, for a lease of 320 ms.
    fn sends(assertions: &[u64], confirmed_from: u64) -> Vec<(u64, u64)> {
        let mut schedule = AssertionSchedule::default();
        schedule.add_writer(Duration(320 * MS));
        let mut latest = Assertion::NONE;
        let tick = |ms: u64| {
            let now = Instant(ms * MS);
            latest = if assertions.contains(&ms) { Assertion::at(now) } else { latest };
            let is_due = schedule.next_due(schedule.is_news(latest)) <= now;
            let send = is_due.then(|| schedule.poll(latest, now, ms >= confirmed_from))??;
            Some((ms, send.age.0 / MS))
        };
        (0..1000).filter_map(tick).collect()
    }

    #[test]
    fn frequent_assertions_go_out_four_times_a_lease_with_their_age() {
        assert_eq!(sends(&[5, 6, 30, 90, 400], 0), [(5, 0), (85, 55), (165, 75), (400, 0)]);
    }

    #[test]
    fn an_assertion_does_not_wait_behind_one_that_has_nearly_expired() {
        let mut schedule = AssertionSchedule::default();
        schedule.add_writer(Duration(320 * MS));
        let now = Instant(300 * MS);
        let ages = [Instant(0), now].map(|made| schedule.poll(Assertion::at(made), now, true));
        assert_eq!(ages.map(|send| send.map(|it| it.age.0 / MS)), [Some(300), Some(0)]);
    }

    #[test]
    fn an_assertion_is_repeated_until_it_is_confirmed_or_of_no_use() {
        assert_eq!(sends(&[0], 25), [(0, 0), (10, 10), (20, 20)]);
        assert_eq!(sends(&[0], u64::MAX).last(), Some(&(320, 320)));
    }
}
