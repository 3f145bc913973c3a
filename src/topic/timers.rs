//! When each of a topic's endpoints next has something to do, and the topic's one alarm.

use std::collections::BTreeSet;

use super::{LocalReader, TopicState};
use crate::handle::Handle;
use crate::time::Instant;

/// Each with its index. At one instant, writers go first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Owner {
    Writer(usize),
    RemoteWriter(usize),
    Reader(usize),
}

pub(super) struct Timers {
    /// Topics whose QoS does not depend on time are spared the cost of reading the clock.
    pub are_in_use: bool,
    /// At most one for each owner, and never later than what it has to do next.
    due: BTreeSet<(Instant, Owner)>,
    alarm: Handle,
    /// What the clock was last told.
    alarm_due: Instant,
}

impl Timers {
    pub fn new() -> Self {
        let (due, alarm) = (BTreeSet::new(), Handle::fresh());
        Self { are_in_use: false, due, alarm, alarm_due: Instant::NEVER }
    }

    pub fn alarm_rang(&mut self) {
        self.alarm_due = Instant::NEVER;
    }
}

impl TopicState {
    pub(super) fn start_timers(&mut self) {
        if !std::mem::replace(&mut self.timers.are_in_use, true) {
            self.now = self.clock.now();
        }
    }

    pub(super) fn read_clock(&mut self) {
        if self.timers.are_in_use {
            self.now = self.clock.now();
        }
    }

    #[inline]
    pub(super) fn expire_timers(&mut self) {
        if self.timers.are_in_use {
            self.expire_due_timers();
        }
    }

    #[inline(never)]
    fn expire_due_timers(&mut self) {
        self.now = self.clock.now();
        while let Some(&(due, owner)) = self.timers.due.first()
            && due <= self.now
        {
            self.stop_timer(owner);
            match owner {
                Owner::Writer(index) => self.expire_writer(index),
                Owner::RemoteWriter(index) => self.expire_remote_writer(index),
                Owner::Reader(index) => self.with_reader(index, LocalReader::expire),
            }
        }
    }

    /// Makes sure that the owner's timer expires by the time that it has something to do.
    #[inline]
    pub(super) fn update_timer(&mut self, owner: Owner) {
        if self.timers.are_in_use {
            self.advance_timer(owner);
        }
    }

    #[inline(never)]
    fn advance_timer(&mut self, owner: Owner) {
        let due = match owner {
            Owner::Writer(index) => self.writers[index].next_due(),
            Owner::RemoteWriter(index) => self.remote_writers[index].next_due(),
            Owner::Reader(index) => self.readers[index].cache.next_due(),
        };
        if due < *self.timer_of(owner) {
            self.stop_timer(owner);
            *self.timer_of(owner) = due;
            self.timers.due.insert((due, owner));
        }
    }

    pub(super) fn stop_timer(&mut self, owner: Owner) {
        let due = std::mem::replace(self.timer_of(owner), Instant::NEVER);
        self.timers.due.remove(&(due, owner));
    }

    #[inline]
    fn timer_of(&mut self, owner: Owner) -> &mut Instant {
        match owner {
            Owner::Writer(index) => &mut self.writers[index].endpoint.timer,
            Owner::RemoteWriter(index) => &mut self.remote_writers[index].timer,
            Owner::Reader(index) => &mut self.readers[index].endpoint.timer,
        }
    }

    #[inline]
    pub(super) fn set_alarm(&mut self) {
        if let Some(&(due, _)) = self.timers.due.first()
            && due < self.timers.alarm_due
        {
            self.timers.alarm_due = due;
            self.clock.set(self.timers.alarm, due, self.this.clone());
        }
    }
}

impl Drop for TopicState {
    fn drop(&mut self) {
        if self.timers.alarm_due != Instant::NEVER {
            self.clock.cancel(self.timers.alarm);
        }
    }
}
