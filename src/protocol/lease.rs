//! Whether a writer is alive (DDS 1.4 section 2.2.3.11), as it and each process see it.
//!
//! Only an assertion renews a lease. A match does not, and neither does history.

use crate::time::{Duration, Instant};

/// When an assertion was made, which may be before this process's clock began.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assertion(i128);

impl Assertion {
    pub const NONE: Self = Self(i128::MIN / 2);

    #[inline]
    pub fn at(now: Instant) -> Self {
        Self(now.0.into())
    }

    pub fn aged(age: Duration, now: Instant) -> Self {
        if age.is_finite() { Self(i128::from(now.0) - i128::from(age.0)) } else { Self::NONE }
    }

    pub fn age(self, now: Instant) -> Duration {
        Duration(u64::try_from((i128::from(now.0) - self.0).max(0)).unwrap_or(u64::MAX))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Lease {
    length: Duration,
    asserted: Assertion,
    alive: bool,
}

impl Lease {
    pub fn new(length: Duration, asserted: Assertion, now: Instant) -> Self {
        let mut lease = Self { length, asserted: Assertion::NONE, alive: false };
        lease.assert(asserted, now);
        lease
    }

    pub fn is_alive(&self) -> bool {
        self.alive
    }

    /// True if this revives the writer, which an assertion as old as the lease does not.
    #[inline]
    pub fn assert(&mut self, assertion: Assertion, now: Instant) -> bool {
        self.asserted = self.asserted.max(assertion);
        // Even a lease of zero is alive for the moment of an assertion.
        let revives = !self.alive && assertion.age(now) < self.length.max(Duration(1));
        self.alive |= revives;
        revives
    }

    /// For a writer that is known to be lost before its lease says so. True if it was alive.
    pub fn end(&mut self) -> bool {
        std::mem::replace(&mut self.alive, false)
    }

    /// What another process needs to judge the writer as this one does.
    pub fn age(&self, now: Instant) -> Duration {
        if self.alive { self.asserted.age(now) } else { Duration::INFINITE }
    }

    pub fn next_due(&self) -> Instant {
        if !self.alive || !self.length.is_finite() {
            return Instant::NEVER;
        }
        let end = self.asserted.0 + i128::from(self.length.0);
        Instant(u64::try_from(end.max(0)).unwrap_or(u64::MAX))
    }

    /// True if the lease runs out now.
    pub fn expire(&mut self, now: Instant) -> bool {
        self.next_due() <= now && self.end()
    }
}

/// The newest assertion that counts for several writers, or that arrives apart from their topics.
/// A writer looks here only when its lease is due, so an assertion costs the same for any number.
pub struct SharedAssertion<Writer> {
    latest: Assertion,
    lost: Vec<Writer>,
}

impl<Writer> Default for SharedAssertion<Writer> {
    fn default() -> Self {
        Self { latest: Assertion::NONE, lost: Vec::new() }
    }
}

impl<Writer> SharedAssertion<Writer> {
    pub fn latest(&self) -> Assertion {
        self.latest
    }

    /// Yields the lost writers, which are to take it in.
    #[inline]
    pub fn assert(&mut self, assertion: Assertion) -> Vec<Writer> {
        self.latest = self.latest.max(assertion);
        std::mem::take(&mut self.lost)
    }

    /// Has the next assertion yield `writer`. Those that are no longer `open` are dropped.
    pub fn note_lost(&mut self, writer: Writer, open: impl FnMut(&Writer) -> bool) {
        if self.lost.len() == self.lost.capacity() {
            self.lost.retain(open);
            self.lost.reserve(self.lost.len());
        }
        self.lost.push(writer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LENGTH: Duration = Duration(100);

    #[test]
    fn a_lease_that_began_before_the_clock_ends_in_time() {
        let mut lease = Lease::new(LENGTH, Assertion::aged(Duration(70), Instant(10)), Instant(10));
        assert_eq!((lease.age(Instant(20)), lease.next_due()), (Duration(80), Instant(40)));
        assert_eq!([39, 40, 41].map(|now| lease.expire(Instant(now))), [false, true, false]);
    }

    #[test]
    fn a_lost_writer_is_lost_for_whoever_is_told_its_age() {
        let mut lease = Lease::new(LENGTH, Assertion::at(Instant(0)), Instant(0));
        let now = Instant(100);
        assert!(lease.expire(now));
        assert!(!Lease::new(LENGTH, Assertion::aged(lease.age(now), now), now).is_alive());
    }

    #[test]
    fn an_assertion_that_comes_too_late_revives_nobody() {
        let (mut lease, now) = (Lease::new(LENGTH, Assertion::NONE, Instant(0)), Instant(500));
        assert!(!lease.assert(Assertion::aged(Duration(101), now), now));
        assert!(lease.assert(Assertion::aged(Duration(99), now), now));
        assert_eq!(lease.next_due(), Instant(501));
    }
}
