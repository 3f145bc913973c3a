//! A local writer's instances, lease and history, and the delivery of its changes.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use slab::Slab;
use smallvec::SmallVec;

use super::intake::{Origin, SourceId};
use super::{Endpoint, Side, State};
use crate::cache::{Change, History, InstanceTable, Slot};
use crate::link::{Action, SetId};
use crate::liveliness::{Lease, Revive};
use crate::qos::{Durability, HistoryKind, UNLIMITED, bound};
use crate::status::StatusMask;
use crate::time::{Duration, Instant, Timestamp, Watchlist};

pub struct LocalWriter {
    pub endpoint: Endpoint,
    /// Its link has a reader to send to.
    pub wanted: bool,
    /// The matched local readers.
    targets: Vec<Target>,
    registered: HashMap<Slot, u32>,
    instances: Slab<Registration>,
    deadlines: Watchlist,
    lease: Lease,
    reviver: Weak<dyn Revive>,
    /// What late readers get of a TRANSIENT_LOCAL writer.
    history: Option<History>,
    last_timestamp: Timestamp,
    last_set: Option<SetId>,
}

#[derive(Clone, Copy)]
struct Target {
    reader: usize,
    source: SourceId,
}

struct Registration {
    slot: Slot,
    disposed: bool,
}

impl LocalWriter {
    pub fn new(endpoint: Endpoint, reviver: Weak<dyn Revive>) -> Self {
        Self {
            lease: Lease::new(endpoint.info.qos.liveliness, Instant::NEVER),
            endpoint,
            wanted: false,
            targets: Vec::new(),
            registered: HashMap::default(),
            instances: Slab::new(),
            deadlines: Watchlist::new(Duration::INFINITE),
            reviver,
            history: None,
            last_timestamp: Timestamp(0),
            last_set: None,
        }
    }

    pub(super) fn configure(&mut self, enabling: bool, now: Instant) {
        let qos = &self.endpoint.info.qos;
        if enabling {
            self.lease = Lease::new(qos.liveliness, now);
            let durable = qos.durability == Durability::TransientLocal;
            self.history = durable.then(|| History::new(qos.history.capacity()));
        }
        let watched = self.instances.iter().filter(|(_, instance)| !instance.disposed);
        self.deadlines.retune(qos.deadline, watched.map(|(id, _)| id as u32), now);
    }

    pub(super) fn close(self, table: &mut InstanceTable) {
        self.registered.into_keys().for_each(|slot| table.release(slot));
    }

    pub(super) fn next_due(&self) -> Instant {
        self.lease.next_due().min(self.deadlines.next_lap())
    }

    pub fn is_registered(&self, slot: Slot) -> bool {
        self.registered.contains_key(&slot)
    }

    /// Whether a change could matter to another process, now or later.
    #[inline]
    pub fn reaches_beyond_process(&self) -> bool {
        self.wanted || self.endpoint.info.qos.durability != Durability::Volatile
    }

    /// `wall_clock`, unless that has stepped back: readers would take the sample for an old one.
    #[inline]
    pub fn stamp(&mut self, wall_clock: Timestamp) -> Timestamp {
        // A handover tells kept samples from live ones by their timestamps.
        let step = i64::from(self.endpoint.info.qos.is_kept());
        self.last_timestamp = wall_clock.max(Timestamp(self.last_timestamp.0.saturating_add(step)));
        self.last_timestamp
    }

    /// As [`exceeded_limit`](Self::exceeded_limit), for a registration.
    #[inline]
    pub fn exceeded_instances(&self, slot: Slot) -> Option<(&'static str, i32)> {
        let limit = self.endpoint.info.qos.resource_limits.max_instances;
        (self.instances.len() >= bound(limit) && !self.is_registered(slot))
            .then_some(("max_instances", limit))
    }

    /// The RESOURCE_LIMITS field that `change` would exceed for good, and its value.
    #[inline]
    pub fn exceeded_limit(
        &mut self,
        slot: Slot,
        change: &Change,
        now: Instant,
    ) -> Option<(&'static str, i32)> {
        if let Some(exceeded) = self.exceeded_instances(slot) {
            return Some(exceeded);
        }
        let qos = &self.endpoint.info.qos;
        let limits = qos.resource_limits;
        let history = self.history.as_mut().filter(|_| change.is_sample())?;
        if qos.lifespan.is_finite() {
            history.expire(now);
        }
        let held = history.samples_of(&change.key);
        let replaces = qos.history.kind == HistoryKind::KeepLast && held > 0;
        if replaces {
            None
        } else if held >= bound(limits.max_samples_per_instance) {
            Some(("max_samples_per_instance", limits.max_samples_per_instance))
        } else {
            (history.samples() >= bound(limits.max_samples))
                .then_some(("max_samples", limits.max_samples))
        }
    }

    #[inline(never)]
    fn remember(&mut self, change: &Change) {
        let Some(history) = &mut self.history else { return };
        if change.action.unregisters() {
            return history.remove_instance(&change.key);
        }
        let max_samples = bound(self.endpoint.info.qos.resource_limits.max_samples);
        if change.is_sample() && history.samples() >= max_samples {
            history.drop_oldest_sample(&change.key);
        }
        history.push(change.clone());
    }
}

impl State {
    /// Notes in the writer what it does to an instance. A bare registration counts as a write.
    #[inline(always)]
    pub fn record(&mut self, index: usize, slot: Slot, action: Action) {
        if action.unregisters() {
            return self.unregister(index, slot);
        }
        let mut id = *self.table.hint(slot);
        if self.writers[index].instances.get(id as usize).is_none_or(|it| it.slot != slot) {
            id = self.register(index, slot);
        }
        let writer = &mut self.writers[index];
        writer.instances[id as usize].disposed = action.disposes();
        if action.disposes() {
            writer.deadlines.stop(id);
        } else {
            writer.deadlines.restart(id, self.now);
        }
        self.arm(Side::Writer, index);
    }

    #[inline(never)]
    fn register(&mut self, index: usize, slot: Slot) -> u32 {
        let writer = &mut self.writers[index];
        let id = *writer.registered.entry(slot).or_insert_with(|| {
            self.table.hold(slot);
            writer.instances.insert(Registration { slot, disposed: false }) as u32
        });
        *self.table.hint(slot) = id;
        id
    }

    #[inline(never)]
    fn unregister(&mut self, index: usize, slot: Slot) {
        let writer = &mut self.writers[index];
        if let Some(id) = writer.registered.remove(&slot) {
            writer.deadlines.stop(id);
            writer.instances.remove(id as usize);
            self.table.release(slot);
        }
    }

    /// Hands a change to the writer's history and its local readers.
    #[inline]
    pub fn distribute(&mut self, index: usize, slot: Slot, change: &Change) {
        let writer = &mut self.writers[index];
        if writer.history.is_some() {
            writer.remember(change);
        }
        if let Some(keep) = self.keep.as_mut().filter(|_| writer.endpoint.info.qos.is_kept()) {
            keep.record(&writer.endpoint.info, change, self.clock.timestamp());
        }
        writer.last_set = change.set.map(|(set, _)| set);
        for at in 0..writer.targets.len() {
            let Target { reader, source } = self.writers[index].targets[at];
            self.with_reader(reader, |reader, turn| reader.receive(turn, source, slot, change));
        }
    }

    /// Whether a full reader holds this sample's writer back. Each such reader is told of the
    /// rejection, unless it is among those `told`.
    #[inline]
    pub fn holds_back(
        &mut self,
        index: usize,
        slot: Slot,
        change: &Change,
        told: &mut SmallVec<[usize; 2]>,
    ) -> bool {
        let writer = &self.writers[index];
        let qos = &writer.endpoint.info.qos;
        if qos.history.kind != HistoryKind::KeepAll || !change.is_sample() {
            return false;
        }
        // A writer may queue for a reader as much as its own limits say. With none, the queue
        // would grow without bound, so it queues nothing.
        let limits = qos.resource_limits;
        let queues =
            limits.max_samples != UNLIMITED || limits.max_samples_per_instance != UNLIMITED;
        let mut held_back = false;
        for target in &writer.targets {
            let reader = &self.readers[target.reader];
            let Some((reason, backlog)) = reader.would_queue(target.source, slot, change, self.now)
            else {
                continue;
            };
            held_back |= !queues
                || backlog.samples() >= bound(limits.max_samples)
                || backlog.samples_of(&change.key) >= bound(limits.max_samples_per_instance);
            if !queues && !told.contains(&target.reader) {
                told.push(target.reader);
                reader.count_rejection(reason, self.table.handle(slot));
            }
        }
        held_back
    }

    /// Tells the shelf what a closing writer's readers work out for themselves.
    pub(super) fn record_departure(&mut self, index: usize) {
        let writer = &mut self.writers[index];
        let info = writer.endpoint.info.clone();
        let Some(keep) = self.keep.as_mut().filter(|_| info.qos.is_kept()) else { return };
        let (disposes, now) = (info.qos.autodispose_unregistered_instances, self.clock.timestamp());
        let action = if disposes { Action::DisposeAndUnregister } else { Action::Unregister };
        let timestamp = writer.stamp(now);
        for (_, instance) in writer.instances.iter().filter(|(_, it)| disposes || it.disposed) {
            let key = self.table.key(instance.slot).clone();
            keep.record(&info, &Change::of_state(action, key, timestamp), now);
        }
        keep.release(info.guid, None);
    }

    /// Whether every local reader has stored all that the writer wrote.
    pub fn is_acknowledged(&self, index: usize) -> bool {
        let mut targets = self.writers[index].targets.iter();
        targets.all(|target| !self.readers[target.reader].has_backlog(target.source))
    }

    #[inline]
    pub fn assert_writer(&mut self, index: usize) {
        if self.writers[index].lease.assert(self.now) {
            self.spread_liveliness(index);
        }
    }

    /// Revives a lost writer, and leaves a live one's lease alone.
    pub fn revive_writer(&mut self, index: usize) {
        if !self.writers[index].lease.is_alive() {
            self.assert_writer(index);
        }
    }

    pub(super) fn expire_writer(&mut self, index: usize) {
        let LocalWriter { endpoint, deadlines, instances, lease, reviver, .. } =
            &mut self.writers[index];
        deadlines.lap(self.now, |id, laps| {
            let instance = self.table.handle(instances[id as usize].slot);
            endpoint
                .notifier
                .change(StatusMask::OFFERED_DEADLINE_MISSED, |status| status.count(laps, instance));
        });
        if lease.expire(self.now, &endpoint.membership.lease, reviver) {
            endpoint.notifier.change(StatusMask::LIVELINESS_LOST, |status| status.total.add(1));
            self.spread_liveliness(index);
        }
        self.arm(Side::Writer, index);
    }

    #[inline(never)]
    fn spread_liveliness(&mut self, index: usize) {
        let alive = self.writers[index].lease.is_alive();
        for Target { reader, source } in self.writers[index].targets.clone() {
            self.with_reader(reader, |reader, turn| reader.set_alive(turn, source, alive));
        }
        self.arm(Side::Writer, index);
    }

    pub(super) fn start_local_flow(&mut self, index: usize, target: usize) {
        let (writer, reader) = (&mut self.writers[index], &mut self.readers[target]);
        let (ours, theirs) = (&writer.endpoint.data_type, &reader.endpoint.data_type);
        let same_layout = Arc::ptr_eq(ours, theirs) || ours == theirs;
        let origin = if same_layout { Origin::Local } else { Origin::LocalWithOtherLayout };
        let source = reader.add_source(&writer.endpoint.info, origin, writer.lease.is_alive());
        writer.targets.push(Target { reader: target, source });
        let durable = reader.endpoint.info.qos.durability != Durability::Volatile;
        let history = writer.history.as_ref().filter(|_| durable).map(History::changes);
        let (info, last_set) = (writer.endpoint.info.clone(), writer.last_set);
        if let Some(mut changes) = history {
            // An expired sample would still register its writer for the instance.
            changes.retain(|change| change.expires > self.now);
            self.with_reader(target, |reader, turn| reader.replay(turn, source, &changes));
        } else if !self.start_kept_flow(&info, true, target) {
            self.readers[target].miss_part_of(last_set);
        }
    }

    pub(super) fn end_local_flow(&mut self, index: usize, reader: usize) {
        let writer = &mut self.writers[index];
        writer.targets.retain(|target| target.reader != reader);
        self.readers[reader].miss_part_of(writer.last_set);
    }
}
