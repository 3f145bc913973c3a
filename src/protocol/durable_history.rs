//! The kept records of one topic, within DURABILITY_SERVICE.
//!
//! Records have one order everywhere, and inserting one twice changes nothing. So processes that
//! exchange their records in any order end up with the same history.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::durable_record::{DurableRecord, RecordId};
use crate::cache::Action;
use crate::handle::{Guid, Handle};
use crate::info::EndpointInfo;
use crate::log::{Level, Throttle};
use crate::qos::{Durability, HistoryKind, Ownership, bound};
use crate::time::{Duration, Timestamp};
use crate::types::Key;

/// How long the end of an instance is remembered, so that a process that missed it cannot bring
/// the instance back.
const TOMBSTONE_LIFE: Duration = Duration::from_millis(600_000);

/// Records to put on a disk, or with None to remove from it.
pub type Edits = HashMap<RecordId, Option<DurableRecord>>;

#[derive(Default)]
pub struct DurableHistory {
    instances: HashMap<Place, Instance>,
    /// Each writer's latest description, for its records to share.
    origins: HashMap<Guid, (Weak<EndpointInfo>, Arc<Scope>)>,
    latest: Timestamp,
    samples: usize,
    instances_with_samples: usize,
    due: BTreeSet<(Timestamp, Place)>,
    /// What a disk has yet to learn, if there is one.
    edits: Option<Edits>,
}

/// Writers that reach different readers, or that yield to one another, displace nothing of each
/// other's.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Scope {
    type_name: String,
    partitions: BTreeSet<String>,
    strength: Option<i32>,
    persistent: bool,
}

type Place = (Arc<Scope>, Key);

#[derive(Default)]
struct Instance {
    samples: VecDeque<DurableRecord>,
    /// The latest of each, if it is later than all samples.
    dispose: Option<DurableRecord>,
    unregister: Option<DurableRecord>,
    due: Option<Timestamp>,
}

impl DurableHistory {
    /// The order of the last record that it was given.
    pub fn latest(&self) -> Timestamp {
        self.latest
    }

    /// From now on, notes each change to its PERSISTENT records, starting with all that it has.
    /// Those `on_disk` are added without being noted.
    pub fn mirror(&mut self, on_disk: Vec<DurableRecord>, now: Timestamp) {
        let held = self.instances.iter().filter(|((scope, _), _)| scope.persistent);
        let held = held.flat_map(|(_, instance)| instance.records());
        self.edits = Some(held.map(|record| (record.id(), Some(record.clone()))).collect());
        for record in on_disk {
            let id = record.id();
            self.insert(record, now);
            // A record that it did not keep is to be removed.
            if let Some(edits) = &mut self.edits
                && edits.remove(&id).flatten().is_none()
            {
                edits.insert(id, None);
            }
        }
    }

    pub fn take_edits(&mut self) -> Edits {
        self.edits.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Keeps edits that could not be committed, unless later ones replace them.
    pub fn restore_edits(&mut self, mut earlier: Edits) {
        earlier.extend(self.take_edits());
        self.edits = Some(earlier);
    }

    /// All records of the instances that have samples, in order.
    pub fn records(&self) -> Vec<&DurableRecord> {
        self.records_where(|instance| !instance.samples.is_empty())
    }

    /// Each instance's newest record, where that is a sample of `writer`.
    pub fn current_samples_of(&self, writer: Guid) -> Vec<&DurableRecord> {
        let live =
            self.instances.values().filter(|it| it.dispose.is_none() && it.unregister.is_none());
        let mut samples: Vec<_> = live.filter_map(|instance| instance.samples.back()).collect();
        samples.retain(|sample| sample.origin.guid == writer);
        samples.sort_unstable_by_key(|sample| sample.id());
        samples
    }

    /// The history and the tombstones, for another process.
    pub fn snapshot(&self) -> Vec<DurableRecord> {
        self.records_where(|_| true).into_iter().cloned().collect()
    }

    fn records_where(&self, wanted: fn(&Instance) -> bool) -> Vec<&DurableRecord> {
        let instances = self.instances.values().filter(|instance| wanted(instance));
        let mut records: Vec<_> = instances.flat_map(Instance::records).collect();
        records.sort_unstable_by_key(|record| record.id());
        records
    }

    pub fn insert(&mut self, mut record: DurableRecord, now: Timestamp) {
        self.sweep(now);
        self.latest = self.latest.max(record.written);
        let place = (self.intern(&mut record.origin), record.change.key.clone());
        let fits = self.fits(&place, &record);
        self.edit(place, now, |instance, dropped| {
            fits.then(|| instance.insert(record, dropped)).flatten()
        });
    }

    fn intern(&mut self, origin: &mut Arc<EndpointInfo>) -> Arc<Scope> {
        let known = self
            .origins
            .get(&origin.guid)
            .and_then(|(known, scope)| Some((known.upgrade()?, scope)));
        let handle = known.as_ref().map(|(known, _)| known.handle);
        if let Some((known, scope)) = known.filter(|(known, _)| {
            Arc::ptr_eq(known, origin)
                || known.qos == origin.qos && known.data_type == origin.data_type
        }) {
            *origin = known;
            return scope.clone();
        }
        if origin.handle == Handle::NIL {
            Arc::make_mut(origin).handle = handle.unwrap_or_else(Handle::fresh);
        }
        let qos = &origin.qos;
        let scope = Arc::new(Scope {
            type_name: origin.type_name.clone(),
            partitions: qos
                .partition
                .iter()
                .cloned()
                .chain(qos.partition.is_empty().then(String::new))
                .collect(),
            strength: (qos.ownership == Ownership::Exclusive).then_some(qos.ownership_strength),
            persistent: qos.durability == Durability::Persistent,
        });
        if self.origins.len() == self.origins.capacity() {
            self.origins.retain(|_, (known, _)| known.strong_count() > 0);
            self.origins.reserve(self.origins.len());
        }
        self.origins.insert(origin.guid, (Arc::downgrade(origin), scope.clone()));
        scope
    }

    /// Whether the limits leave room, by the rules of a reader's RESOURCE_LIMITS.
    fn fits(&self, place: &Place, record: &DurableRecord) -> bool {
        static REFUSALS: Throttle = Throttle::new();
        let service = record.origin.qos.durability_service;
        let instance = self.instances.get(place);
        let held = instance.map_or(0, |instance| instance.samples.len());
        let replaces =
            service.history.kind == HistoryKind::KeepLast && held >= service.history.capacity();
        let limits = service.resource_limits;
        let fits = !record.change.is_sample()
            || replaces
            || instance.is_some_and(|instance| instance.position(record).is_ok())
            || held < bound(limits.max_samples_per_instance)
                && self.samples < bound(limits.max_samples)
                && (held > 0 || self.instances_with_samples < bound(limits.max_instances));
        if !fits {
            let topic = &record.origin.topic_name;
            REFUSALS.write(Level::Warning, format_args!("topic {topic:?}: a sample is not kept for late readers; raise the limits of DURABILITY_SERVICE"));
        }
        fits
    }

    /// Drops what has run out.
    pub fn sweep(&mut self, now: Timestamp) {
        while let Some((_, place)) = self.due.first().filter(|(due, _)| *due <= now) {
            self.edit(place.clone(), now, |_, _| None);
        }
    }

    /// Changes an instance and keeps the books. `change` gives what it added, and collects what
    /// it dropped.
    fn edit(
        &mut self,
        place: Place,
        now: Timestamp,
        change: impl FnOnce(&mut Instance, &mut Vec<DurableRecord>) -> Option<DurableRecord>,
    ) {
        let mut instance = self.instances.remove(&place).unwrap_or_default();
        instance.due.inspect(|due| _ = self.due.remove(&(*due, place.clone())));
        let (before, mut dropped) = (instance.samples.len(), Vec::new());
        let added = change(&mut instance, &mut dropped);
        instance.expire(now, &mut dropped);
        let after = instance.samples.len();
        self.samples = self.samples + after - before;
        self.instances_with_samples =
            self.instances_with_samples + usize::from(after > 0) - usize::from(before > 0);
        if let Some(edits) = self.edits.as_mut().filter(|_| place.0.persistent) {
            edits.extend(added.map(|record| (record.id(), Some(record))));
            edits.extend(dropped.iter().map(|record| (record.id(), None)));
        }
        if instance.records().next().is_some() {
            self.due.extend(instance.due.map(|due| (due, place.clone())));
            self.instances.insert(place, instance);
        }
    }
}

impl Instance {
    fn records(&self) -> impl Iterator<Item = &DurableRecord> {
        self.samples.iter().chain(&self.dispose).chain(&self.unregister)
    }

    fn position(&self, sample: &DurableRecord) -> Result<usize, usize> {
        self.samples.binary_search_by_key(&sample.id(), DurableRecord::id)
    }

    fn insert(
        &mut self,
        record: DurableRecord,
        dropped: &mut Vec<DurableRecord>,
    ) -> Option<DurableRecord> {
        let (id, depth) = (record.id(), record.origin.qos.durability_service.history.capacity());
        match record.change.action {
            Action::Write => {
                self.samples.insert(self.position(&record).err()?, record.clone());
                dropped
                    .extend(self.samples.drain(..self.samples.len().saturating_sub(depth.max(1))));
                for mark in [&mut self.dispose, &mut self.unregister] {
                    dropped.extend(mark.take_if(|mark| mark.id() < id));
                }
            }
            action => {
                let mark = if action.disposes() { &mut self.dispose } else { &mut self.unregister };
                if mark.iter().chain(self.samples.back()).any(|later| later.id() >= id) {
                    return None;
                }
                dropped.extend(mark.replace(record.clone()));
            }
        }
        Some(record)
    }

    /// When the samples go, once the instance is disposed and unregistered (DDS 1.4 section 2.2.3.5).
    fn cleanup(&self) -> Option<Timestamp> {
        let dispose = self.dispose.as_ref()?;
        let unregister = self.unregister.as_ref().filter(|later| later.id() > dispose.id());
        let end = if dispose.change.action.unregisters() { dispose } else { unregister? };
        // A record's order may be ahead of the clock, and its timestamp is the application's choice.
        let ended = end.written.min(end.change.source_timestamp);
        Some(ended + dispose.origin.qos.durability_service.service_cleanup_delay)
    }

    /// Drops what has run out, and notes when something will next.
    fn expire(&mut self, now: Timestamp, dropped: &mut Vec<DurableRecord>) {
        let cleanup = self.cleanup();
        let end_of = |sample: &DurableRecord| {
            let lifespan = sample.change.source_timestamp + sample.origin.qos.lifespan;
            cleanup.map_or(lifespan, |cleanup| cleanup.min(lifespan))
        };
        while self.samples.front().is_some_and(|oldest| end_of(oldest) <= now) {
            dropped.extend(self.samples.pop_front());
        }
        let tombstone = cleanup.map(|cleanup| cleanup + TOMBSTONE_LIFE).filter(|end| *end > now);
        if self.samples.is_empty() && tombstone.is_none() {
            dropped.extend([self.dispose.take(), self.unregister.take()].into_iter().flatten());
        }
        self.due =
            self.samples.front().map(end_of).or(tombstone).filter(|due| *due != Timestamp::NEVER);
    }
}
