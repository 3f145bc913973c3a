//! What the passing of time does to a reader's instances and samples.

use foldhash::HashMap;

use super::store::{InstanceId, Store};
use super::{Change, InstanceState, InstanceTable, Outcome, ReaderCache, WriterId};
use crate::handle::Handle;
use crate::qos::Qos;
use crate::time::{Duration, Instant, Watchlist};

pub(super) struct Timers {
    pub deadlines: Watchlist,
    /// When the deadline got its period: writers cannot have missed it before.
    deadline_since: Instant,
    /// The instances within TIME_BASED_FILTER's separation from their last sample.
    pub quiet: Watchlist,
    /// The last sample of such an instance, which a reliable reader is owed (section 2.2.3.12).
    pub withheld: HashMap<InstanceId, (WriterId, Change)>,
    disposed: Watchlist,
    without_writers: Watchlist,
}

impl Timers {
    pub fn new() -> Self {
        Self {
            deadlines: Watchlist::new(Duration::INFINITE),
            deadline_since: Instant(0),
            quiet: Watchlist::new(Duration::ZERO),
            withheld: HashMap::default(),
            disposed: Watchlist::new(Duration::INFINITE),
            without_writers: Watchlist::new(Duration::INFINITE),
        }
    }

    pub fn configure(&mut self, qos: &Qos, store: &Store, now: Instant) {
        let all_in = |state| {
            let instances = store.instances.iter().filter(move |(_, it)| it.state == state);
            instances.map(|(id, _)| id as InstanceId)
        };
        if qos.deadline != self.deadlines.period() {
            self.deadline_since = now;
        }
        self.deadlines.retune(qos.deadline, all_in(InstanceState::Alive), now);
        // An infinite separation still has to remember which instances had their one sample.
        let separation = qos.minimum_separation.min(Duration(u64::MAX - 1));
        self.quiet.retune(separation, self.withheld.keys().copied(), now);
        let (disposed, orphaned) =
            (all_in(InstanceState::Disposed), all_in(InstanceState::NoWriters));
        self.disposed.retune(qos.autopurge_disposed_samples_delay, disposed, now);
        self.without_writers.retune(qos.autopurge_nowriter_samples_delay, orphaned, now);
    }

    pub fn keeps_deadline(&self, last_heard: Instant, now: Instant) -> bool {
        last_heard.max(self.deadline_since) + self.deadlines.period() > now
    }

    pub fn enter_state(&mut self, id: InstanceId, state: InstanceState, now: Instant) {
        self.forget(id);
        match state {
            InstanceState::Alive => {}
            InstanceState::Disposed => self.disposed.restart(id, now),
            InstanceState::NoWriters => self.without_writers.restart(id, now),
        }
    }

    pub fn forget(&mut self, id: InstanceId) {
        for list in
            [&mut self.deadlines, &mut self.quiet, &mut self.disposed, &mut self.without_writers]
        {
            list.stop(id);
        }
        self.withheld.remove(&id);
    }
}

impl ReaderCache {
    pub fn next_due(&self) -> Instant {
        let timers = &self.timers;
        let lifespan = self.store.mortal.first_key_value().map_or(Instant::NEVER, |(key, _)| key.0);
        [&timers.quiet, &timers.disposed, &timers.without_writers]
            .into_iter()
            .map(Watchlist::next_due)
            .fold(lifespan.min(timers.deadlines.next_lap()), Instant::min)
    }

    /// Does all that is due, and reports each instance's missed deadlines. True if there is
    /// something new to read.
    pub fn expire(
        &mut self,
        table: &mut InstanceTable,
        now: Instant,
        mut missed: impl FnMut(Handle, u64),
    ) -> bool {
        self.store_lone();
        self.timers.deadlines.lap(now, |id, laps| missed(self.store.instance(id).handle, laps));
        self.expire_samples(table, now);
        while let Some(id) =
            self.timers.disposed.pop_due(now).or_else(|| self.timers.without_writers.pop_due(now))
        {
            self.purge(table, id);
        }
        let mut available = false;
        while let Some(id) = self.timers.quiet.pop_due(now) {
            available |= self.release_withheld(table, id, None, now);
        }
        available
    }

    fn expire_samples(&mut self, table: &mut InstanceTable, now: Instant) {
        while let Some((&(expires, _), &id)) = self.store.mortal.first_key_value()
            && expires <= now
        {
            let sample = self.store.remove_sample(id);
            // An unread sample may have been all that told of the instance's end.
            if !sample.read && self.store.instance(sample.instance).state != InstanceState::Alive {
                self.add_notice(
                    table,
                    sample.instance,
                    (sample.publication, sample.source_timestamp),
                );
            }
            self.settle(table, sample.instance);
        }
    }

    /// Stores the instance's withheld sample, if there is one, and it is `from` that writer.
    pub(super) fn release_withheld(
        &mut self,
        table: &mut InstanceTable,
        id: InstanceId,
        from: Option<WriterId>,
        now: Instant,
    ) -> bool {
        if self
            .timers
            .withheld
            .get(&id)
            .is_none_or(|(writer, _)| from.is_some_and(|it| it != *writer))
        {
            return false;
        }
        let Some((writer, change)) = self.timers.withheld.remove(&id) else { return false };
        self.timers.quiet.stop(id);
        let outcome = self.apply(table, self.store.instance(id).slot, writer, &change, now);
        if matches!(outcome, Outcome::Rejected(_))
            && from.is_none()
            && self.timers.quiet.period() > Duration::ZERO
        {
            self.timers.withheld.insert(id, (writer, change));
            self.timers.quiet.restart(id, now);
        }
        outcome == Outcome::Available
    }
}
