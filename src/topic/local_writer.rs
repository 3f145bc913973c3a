//! A local writer's instances, lease and history, and the delivery of its changes.

use std::sync::Arc;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use slab::Slab;
use smallvec::SmallVec;

use super::liveliness::{Writer, WriterLease};
use super::remote_readers::RemoteReaders;
use super::timers::Owner;
use super::{Endpoint, EndpointId, MatchId, Origin, Side, TopicState};
use crate::cache::{Action, Change, Slot};
use crate::error::Result;
use crate::handle::Handle;
use crate::protocol::flow::{self, Room};
use crate::protocol::history::WriterHistory;
use crate::protocol::lease::{Assertion, Lease};
use crate::qos::{Durability, LivelinessKind, bound};
use crate::slabs::InsertSparingly;
use crate::status::StatusMask;
use crate::sync::atomic::Ordering::SeqCst;
use crate::time::{Duration, Instant, Timestamp, Watchlist};
use crate::transport::{Obsolete, TransportWriter};

pub struct LocalWriter {
    pub endpoint: Endpoint,
    pub(super) remote: RemoteReaders,
    pub(super) lease: WriterLease,
    /// The matched local readers, each with its name for this writer.
    targets: IndexMap<usize, MatchId, RandomState>,
    registered: HashMap<Slot, u32>,
    instances: Slab<Registration>,
    deadlines: Watchlist,
    /// Of a TRANSIENT_LOCAL writer, and of a more durable one for other vendors' readers.
    pub(super) history: Option<WriterHistory>,
    pub(super) tap: Option<Box<super::observation::Tap>>,
    last_timestamp: Timestamp,
}

struct Registration {
    slot: Slot,
    disposed: bool,
}

impl LocalWriter {
    pub(super) fn next_due(&self) -> Instant {
        self.lease.lease.next_due().min(self.deadlines.next_lap())
    }

    pub fn is_registered(&self, slot: Slot) -> bool {
        self.registered.contains_key(&slot)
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
        let is_bound = change.is_sample() && qos.durability == Durability::TransientLocal;
        self.history.as_mut().filter(|_| is_bound)?.exceeded_limit(qos, change, now)
    }

    #[inline(never)]
    fn remember(&mut self, change: &Change, now: Instant) {
        let Some(history) = &mut self.history else { return };
        let obsolete: SmallVec<Obsolete, 2> =
            history.add(&self.endpoint.info.qos, change, now).collect();
        if let Some(transport) = self.remote.transport.as_ref().filter(|_| !obsolete.is_empty()) {
            transport.forget(&obsolete);
        }
    }

    #[inline]
    fn liveliness(&self) -> LivelinessKind {
        self.endpoint.info.qos.liveliness.kind
    }
}

impl TopicState {
    pub fn add_writer(&mut self, endpoint: Endpoint) -> EndpointId {
        let handle = endpoint.info.handle;
        let index = self.writers.insert_sparingly(LocalWriter {
            endpoint,
            remote: RemoteReaders::default(),
            lease: WriterLease::new(Lease::new(Duration::INFINITE, Assertion::NONE, self.now)),
            targets: IndexMap::default(),
            registered: HashMap::default(),
            instances: Slab::new(),
            deadlines: Watchlist::new(Duration::INFINITE),
            history: None,
            tap: None,
            last_timestamp: Timestamp(0),
        });
        EndpointId { side: Side::Writer, index, handle }
    }

    /// A writer is alive from when it is enabled.
    pub(super) fn enable_writer(
        &mut self,
        id: EndpointId,
        transport: Option<&Arc<dyn TransportWriter>>,
    ) {
        let writer = &mut self.writers[id.index];
        let (qos, participant) = (&writer.endpoint.info.qos, &writer.endpoint.participant);
        let length = qos.liveliness.lease_at_home();
        let mut lease = WriterLease::new(Lease::new(length, Assertion::at(self.now), self.now));
        if qos.liveliness.kind == LivelinessKind::ManualByParticipant {
            participant.manual_writers.fetch_add(1, SeqCst);
            lease = lease.sharing(participant.manual_lease.clone(), &self.this, Writer::Local(id));
        }
        writer.lease = lease;
        let has_history =
            qos.durability == Durability::TransientLocal || qos.is_kept() && transport.is_some();
        writer.history = has_history.then(|| WriterHistory::new(qos));
        self.configure_writer(id.index);
        transport.inspect(|transport| self.attach_transport(id, transport));
    }

    pub(super) fn configure_writer(&mut self, index: usize) {
        let writer = &mut self.writers[index];
        let watched = writer.instances.iter().filter(|(_, instance)| !instance.disposed);
        let period = writer.endpoint.info.qos.deadline;
        writer.deadlines.retune(period, watched.map(|(id, _)| id as u32), self.now);
        self.update_timer(Owner::Writer(index));
    }

    pub fn remove_writer(&mut self, id: EndpointId) {
        let Some(writer) = self.writer(id) else { return };
        if writer.endpoint.is_enabled {
            let counted = usize::from(writer.liveliness() == LivelinessKind::ManualByParticipant);
            writer.endpoint.participant.manual_writers.fetch_sub(counted, SeqCst);
            writer.leave_remote_readers();
            self.leave_disposals(id.index);
            self.record_departure(id.index);
            self.unmatch_local(id);
        }
        self.stop_timer(Owner::Writer(id.index));
        let writer = self.writers.remove(id.index);
        writer.registered.into_keys().for_each(|slot| self.table.release(slot));
    }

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
        self.update_timer(Owner::Writer(index));
    }

    #[inline(never)]
    fn register(&mut self, index: usize, slot: Slot) -> u32 {
        let writer = &mut self.writers[index];
        let id = *writer.registered.entry(slot).or_insert_with(|| {
            self.table.hold(slot);
            writer.instances.insert_sparingly(Registration { slot, disposed: false }) as u32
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

    /// Hands a change to the transport, the writer's history and its local readers. False if the
    /// transport has no room, and then none of them gets it.
    #[inline]
    pub fn publish(&mut self, index: usize, slot: Slot, change: &mut Change) -> Result<bool> {
        let writer = &mut self.writers[index];
        if let Some(transport) = writer.transport_in_use() {
            let Some(number) = transport.try_send(change)? else { return Ok(false) };
            (change.number, writer.remote.last_number) = (number, number);
        }
        writer.endpoint.traffic.count(change);
        if let Some(tap) = &mut writer.tap {
            tap.add(change);
        }
        if writer.history.is_some() {
            writer.remember(change, self.now);
        }
        if let Some(durable) = self.durable.as_mut().filter(|_| writer.endpoint.info.qos.is_kept())
        {
            durable.record(&writer.endpoint.info, change, self.clock.timestamp());
        }
        let mut at = 0;
        while let Some((&reader, &id)) = self.writers[index].targets.get_index(at) {
            at += 1;
            self.with_reader(reader, |reader, context| reader.receive(context, id, slot, change));
        }
        Ok(true)
    }

    /// Whether a full reader holds this sample's writer back. A local one that will not queue the
    /// sample is told of the rejection, unless it is among those `told`.
    #[inline]
    pub fn holds_back(
        &mut self,
        index: usize,
        slot: Slot,
        change: &Change,
        told: &mut SmallVec<usize, 2>,
    ) -> bool {
        let writer = &self.writers[index];
        let qos = &writer.endpoint.info.qos;
        if !flow::can_wait(qos) || !change.is_sample() {
            return false;
        }
        let mut held_back = writer.has_remote_reader(|room| room == Room::Full);
        for (target, id) in &writer.targets {
            let reader = &self.readers[*target];
            let Some((reason, queued)) = reader.would_queue(*id, slot, change, self.now) else {
                continue;
            };
            held_back |= flow::must_wait(qos, queued.samples(), queued.samples_of(&change.key));
            if !flow::may_queue(qos) && !told.contains(target) {
                told.push(*target);
                reader.count_rejection(reason, self.table.handle(slot));
            }
        }
        held_back
    }

    fn leave_disposals(&self, index: usize) {
        let writer = &self.writers[index];
        let disposes = writer.endpoint.info.qos.autodispose_unregistered_instances;
        let Some(transport) = writer.remote.transport.as_ref().filter(|_| disposes) else { return };
        let timestamp = self.clock.timestamp().max(writer.last_timestamp);
        transport.dispose_on_close(&mut writer.instances.iter().map(|(_, instance)| {
            let key = self.table.key(instance.slot).clone();
            Change::of_state(Action::DisposeAndUnregister, key, timestamp)
        }));
    }

    /// Tells the durable history what a closing writer's readers work out for themselves.
    fn record_departure(&mut self, index: usize) {
        let writer = &mut self.writers[index];
        let info = writer.endpoint.info.clone();
        let Some(durable) = self.durable.as_mut().filter(|_| info.qos.is_kept()) else { return };
        let (disposes, now) = (info.qos.autodispose_unregistered_instances, self.clock.timestamp());
        let action = if disposes { Action::DisposeAndUnregister } else { Action::Unregister };
        let timestamp = writer.stamp(now);
        for (_, instance) in writer.instances.iter().filter(|(_, it)| disposes || it.disposed) {
            let key = self.table.key(instance.slot).clone();
            durable.record(&info, &Change::of_state(action, key, timestamp), now);
        }
        durable.release(info.guid, None);
    }

    /// Whether no reader has any of the writer's changes queued.
    pub fn is_stored(&self, index: usize) -> bool {
        let writer = &self.writers[index];
        !writer.has_remote_reader(|room| room != Room::Free)
            && writer.targets.iter().all(|(reader, id)| !self.readers[*reader].has_backlog(*id))
    }

    #[inline]
    pub fn assert_writer(&mut self, index: usize) {
        let writer = &mut self.writers[index];
        if let Some(sender) = &writer.remote.assertions
            && writer.liveliness() == LivelinessKind::ManualByTopic
        {
            sender.assert();
        }
        if writer.lease.lease.assert(Assertion::at(self.now), self.now) {
            self.spread_liveliness(index);
        }
    }

    pub(super) fn renew_writer(&mut self, id: EndpointId) {
        let now = self.now;
        if self.writer(id).is_some_and(|writer| writer.lease.renew(now)) {
            self.spread_liveliness(id.index);
        }
    }

    pub(super) fn expire_writer(&mut self, index: usize) {
        let LocalWriter { endpoint, deadlines, instances, lease, .. } = &mut self.writers[index];
        deadlines.lap(self.now, |id, laps| {
            let instance = self.table.handle(instances[id as usize].slot);
            endpoint
                .notifier
                .change(StatusMask::OFFERED_DEADLINE_MISSED, |status| status.count(laps, instance));
        });
        if lease.expire(self.now) {
            endpoint.notifier.change(StatusMask::LIVELINESS_LOST, |status| status.total.add(1));
            self.spread_liveliness(index);
        }
        self.update_timer(Owner::Writer(index));
    }

    #[inline(never)]
    fn spread_liveliness(&mut self, index: usize) {
        let alive = self.writers[index].lease.lease.is_alive();
        for (reader, id) in self.writers[index].targets.clone() {
            self.with_reader(reader, |reader, context| reader.set_alive(context, id, alive));
        }
        self.update_timer(Owner::Writer(index));
    }

    pub(super) fn start_local_flow(&mut self, index: usize, target: usize) {
        let (writer, reader) = (&mut self.writers[index], &mut self.readers[target]);
        let (ours, theirs) = (&writer.endpoint.data_type, &reader.endpoint.data_type);
        let same_layout = Arc::ptr_eq(ours, theirs) || ours == theirs;
        let origin = if same_layout { Origin::Local } else { Origin::LocalWithOtherLayout };
        let info = writer.endpoint.info.clone();
        let id = reader.add_match(&info, origin, writer.lease.lease.is_alive());
        writer.targets.insert(target, id);
        if info.qos.is_kept() {
            self.start_durable_flow(&info, true, target);
        } else if let Some(history) = writer.history.as_ref().filter(|_| reader.is_durable()) {
            let changes = history.changes(self.now);
            self.with_reader(target, |reader, context| {
                changes.iter().for_each(|it| reader.receive_as(context, id, it, Handle::fresh));
                reader.unregister_if_absent(context, id);
            });
        }
    }

    pub(super) fn end_local_flow(&mut self, index: usize, reader: usize) {
        self.writers[index].targets.swap_remove(&reader);
    }
}
