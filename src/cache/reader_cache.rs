//! What a change does to a reader's instances: filters, ownership, order, history and limits.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use slab::Slab;

use super::queries::QueryId;
use super::select::Order;
use super::store::{InstanceId, NONE, Registration, Sample, SampleId, Store};
use super::timers::Timers;
use super::{Action, Change, InstanceState, InstanceTable, Payload, SharedFilter, Slot, States};
use crate::filter::Filter;
use crate::handle::{Guid, Handle};
use crate::qos::{AccessScope, DestinationOrder, Ownership, Qos, bound};
use crate::slabs::InsertSparingly;
use crate::status::RejectedReason;
use crate::sync::atomic::{AtomicU64, Ordering};
use crate::time::{Duration, Instant, Timestamp};
use crate::types::{DataType, Key};

pub type WriterId = u32;

pub struct ReaderCache {
    pub(super) store: Store,
    /// The only sample, while it is not yet in the store. A reader that keeps up with its writers
    /// takes it from here, and so never pays for the store's lists and indexes.
    pub(super) lone: Option<Sample>,
    pub(super) timers: Timers,
    pub(super) order: Order,
    /// Working space of `select`.
    pub(super) picks: Vec<SampleId>,
    pub(super) writers: Slab<Writer>,
    /// The instances that the last take has ended. Programs ask for the key of what they have taken.
    pub(super) taken_keys: HashMap<Handle, Key>,
    data_type: Arc<DataType>,
    filter: Option<Arc<SharedFilter>>,
    rules: Rules,
    arrivals: u64,
    /// Orders arrivals across a subscriber's readers, where it asks for that.
    group_arrivals: Option<Arc<AtomicU64>>,
    /// The next sample's place in that order, if its coherent set has reserved one.
    pub reserved_arrival: Option<u64>,
}

#[derive(Default)]
struct Rules {
    exclusive: bool,
    by_source: bool,
    reliable: bool,
    /// Nothing counts or orders samples behind the cache's back, so one may stay out of the store.
    allows_lone: bool,
    depth: usize,
    max_samples: usize,
    max_instances: usize,
    max_samples_per_instance: usize,
}

pub(super) struct Writer {
    handle: Handle,
    /// The greater one owns.
    rank: (i32, std::cmp::Reverse<Guid>),
    /// A lost writer keeps nobody from owning, though its history may still be arriving.
    is_alive: bool,
    instances: HashSet<InstanceId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// There is something new to read.
    Available,
    Unchanged,
    Lost,
    Rejected(RejectedReason),
}

enum Verdict {
    Accept,
    Expired,
    Filtered,
    Outranked,
    TooOld,
    TooSoon,
    Full(RejectedReason),
}

impl ReaderCache {
    pub fn new(
        data_type: Arc<DataType>,
        filter: Option<Arc<SharedFilter>>,
        group_arrivals: Arc<AtomicU64>,
    ) -> Self {
        Self {
            store: Store::default(),
            lone: None,
            timers: Timers::new(),
            order: Order::Grouped,
            picks: Vec::new(),
            writers: Slab::new(),
            taken_keys: HashMap::default(),
            data_type,
            filter,
            rules: Rules::default(),
            arrivals: 0,
            group_arrivals: Some(group_arrivals),
            reserved_arrival: None,
        }
    }

    /// Applies the QoS of the reader, when it is enabled and whenever that changes.
    pub fn configure(&mut self, qos: &Qos, now: Instant) {
        self.store_lone();
        let limits = qos.resource_limits;
        self.rules = Rules {
            exclusive: qos.ownership == Ownership::Exclusive,
            by_source: qos.destination_order == DestinationOrder::BySourceTimestamp,
            reliable: qos.is_reliable(),
            allows_lone: !limits.is_bounded() && !qos.presentation.orders_group(),
            depth: qos.history.capacity(),
            max_samples: bound(limits.max_samples),
            max_instances: bound(limits.max_instances),
            max_samples_per_instance: bound(limits.max_samples_per_instance),
        };
        self.order = match (qos.presentation.ordered_access, qos.presentation.access_scope) {
            (false, _) | (_, AccessScope::Instance) => Order::Grouped,
            (true, AccessScope::Topic) if self.rules.by_source => Order::SourceTimestamp,
            (true, _) => Order::Arrival,
        };
        if !qos.presentation.orders_group() {
            self.group_arrivals = None;
        }
        self.timers.configure(qos, &self.store, now);
    }

    pub fn add_writer(&mut self, handle: Handle, guid: Guid, strength: i32) -> WriterId {
        let rank = (strength, std::cmp::Reverse(guid));
        self.writers.insert_sparingly(Writer {
            handle,
            rank,
            is_alive: true,
            instances: HashSet::default(),
        }) as WriterId
    }

    /// For a writer that was discovered anew.
    pub fn set_handle(&mut self, writer: WriterId, handle: Handle) {
        self.writers[writer as usize].handle = handle;
    }

    pub fn set_strength(&mut self, writer: WriterId, strength: i32) {
        self.writers[writer as usize].rank.0 = strength;
    }

    pub fn set_alive(&mut self, writer: WriterId, is_alive: bool) {
        self.writers[writer as usize].is_alive = is_alive;
    }

    /// Whether storing a sample runs SQL of the application's, which may take any time.
    pub fn samples(&self) -> usize {
        self.store.valid_samples + usize::from(self.lone.is_some())
    }

    pub fn evaluates_sql(&self) -> bool {
        self.filter.is_some() || !self.store.queries.is_empty()
    }

    /// The instances that `writer` has registered, in order of their handles.
    pub fn instances_of(&self, writer: WriterId) -> Vec<Slot> {
        let ids = self.writers[writer as usize].instances.iter();
        let mut instances: Vec<_> = ids.map(|id| self.store.instance(*id)).collect();
        instances.sort_unstable_by_key(|instance| instance.handle);
        instances.into_iter().map(|instance| instance.slot).collect()
    }

    /// Forgets a writer that has unregistered all its instances.
    pub fn remove_writer(&mut self, writer: WriterId) {
        self.writers.remove(writer as usize);
    }

    pub fn taken_key(&self, instance: Handle) -> Option<&Key> {
        self.taken_keys.get(&instance)
    }

    pub fn contains(&self, slot: Slot) -> bool {
        self.store.find(slot).is_some()
    }

    /// The source timestamp of the last change that the instance took.
    pub fn newest_timestamp(&self, slot: Slot) -> Option<Timestamp> {
        self.store.find(slot).map(|id| self.store.instance(id).newest_timestamp)
    }

    /// Gives up every instance.
    pub fn close(self, table: &mut InstanceTable) {
        self.store.instances.iter().for_each(|(_, instance)| table.release(instance.slot));
    }

    /// The states that some sample is in, among those that `query` matches.
    #[inline]
    pub fn occupied(&self, query: Option<QueryId>) -> States {
        match &self.lone {
            Some(sample) => self.store.instance(sample.instance).states_of_unread(),
            None => query.map_or(&self.store.index, |id| &self.store.queries[id].index).occupied(),
        }
    }

    /// Comes before any other use of the store's samples.
    #[inline]
    pub(super) fn store_lone(&mut self) {
        if self.lone.is_some() {
            self.move_lone();
        }
    }

    #[inline(never)]
    fn move_lone(&mut self) {
        if let Some(sample) = self.lone.take() {
            let id = sample.instance;
            self.store.add_sample(sample);
            self.store.relist(id);
        }
    }

    pub fn add_query(&mut self, filter: Filter) -> QueryId {
        self.store_lone();
        self.store.add_query(filter)
    }

    pub fn remove_query(&mut self, query: QueryId) {
        self.store.queries.remove(query);
    }

    /// Why [`apply`](Self::apply) would reject this change, if it would.
    pub fn refusal(
        &self,
        slot: Slot,
        writer: WriterId,
        change: &Change,
        now: Instant,
    ) -> Option<RejectedReason> {
        match self.judge(self.store.find(slot), writer, change, now) {
            Verdict::Full(reason) if change.is_sample() => Some(reason),
            _ => None,
        }
    }

    pub fn is_full(&self) -> bool {
        self.store.valid_samples >= self.rules.max_samples && self.rules.depth == usize::MAX
    }

    /// The only instances that can still take a sample after one was refused for `reason`, if they
    /// are fewer than `waiting`. Some may be named twice.
    pub fn still_open(&self, reason: RejectedReason, waiting: usize) -> Option<Vec<Slot>> {
        let Store { instances, samples, .. } = &self.store;
        match reason {
            RejectedReason::InstancesLimit if instances.len() < waiting => {
                Some(instances.iter().map(|(_, instance)| instance.slot).collect())
            }
            // Under KEEP_LAST, a sample may replace another.
            RejectedReason::SamplesLimit if samples.len() < waiting => {
                Some(samples.iter().map(|(_, it)| self.store.instance(it.instance).slot).collect())
            }
            _ => None,
        }
    }

    /// Has [`take_vacated`](Self::take_vacated) name this instance once it loses a sample.
    pub fn await_room(&mut self, slot: Slot, key: &Key) {
        self.store.awaited.extend(self.store.find(slot).map(|id| (id, key.clone())));
    }

    pub fn take_vacated(&mut self) -> Vec<Key> {
        std::mem::take(&mut self.store.vacated)
    }

    /// The caller holds `slot`.
    #[inline]
    pub fn apply(
        &mut self,
        table: &mut InstanceTable,
        slot: Slot,
        writer: WriterId,
        change: &Change,
        now: Instant,
    ) -> Outcome {
        self.store_lone();
        let found = self.store.find(slot);
        let Some(payload) = &change.payload else {
            return self.change_state(table, slot, writer, change, now);
        };
        let verdict = self.judge(found, writer, change, now);
        if let Verdict::Accept = verdict {
            let id = found.unwrap_or_else(|| self.add_instance(table, slot));
            self.register(id, writer, now);
            self.accept(id, writer, change, payload, now);
            return Outcome::Available;
        }
        self.decline(verdict, found, writer, change, now)
    }

    #[inline(never)]
    fn decline(
        &mut self,
        verdict: Verdict,
        found: Option<InstanceId>,
        writer: WriterId,
        change: &Change,
        now: Instant,
    ) -> Outcome {
        // A writer whose sample is not kept still keeps the instance alive, and may come to own it.
        if let Some(id) = found
            && (self.store.instance(id).state != InstanceState::NoWriters)
        {
            self.register(id, writer, now);
        }
        match (verdict, found) {
            (Verdict::TooOld, _) => Outcome::Lost,
            (Verdict::Full(reason), _) => Outcome::Rejected(reason),
            (Verdict::TooSoon, Some(id)) => {
                self.timers.deadlines.restart(id, now);
                if self.rules.reliable {
                    self.timers.withheld.insert(id, (writer, change.clone()));
                }
                Outcome::Unchanged
            }
            _ => Outcome::Unchanged,
        }
    }

    #[inline]
    fn judge(
        &self,
        found: Option<InstanceId>,
        writer: WriterId,
        change: &Change,
        now: Instant,
    ) -> Verdict {
        if change.expires <= now {
            return Verdict::Expired;
        }
        if self.filter.as_ref().is_some_and(|filter| !filter.with(|it| it.matches(change.bytes())))
        {
            return Verdict::Filtered;
        }
        let mut held = 0;
        if let Some(id) = found {
            if let Some(verdict) = self.judge_precedence(id, writer, change, now) {
                return verdict;
            }
            if self.timers.quiet.is_running(id) {
                return Verdict::TooSoon;
            }
            held = self.store.instance(id).valid_samples as usize;
        } else if self.store.instances.len() >= self.rules.max_instances {
            return Verdict::Full(RejectedReason::InstancesLimit);
        }
        if held >= self.rules.depth {
            Verdict::Accept
        } else if held >= self.rules.max_samples_per_instance {
            Verdict::Full(RejectedReason::SamplesPerInstanceLimit)
        } else if self.store.valid_samples >= self.rules.max_samples {
            Verdict::Full(RejectedReason::SamplesLimit)
        } else {
            Verdict::Accept
        }
    }

    /// OWNERSHIP and DESTINATION_ORDER. The owner is the strongest registered writer that has
    /// kept the deadline (section 2.2.3.9.2).
    #[inline]
    fn judge_precedence(
        &self,
        id: InstanceId,
        writer: WriterId,
        change: &Change,
        now: Instant,
    ) -> Option<Verdict> {
        let instance = self.store.instance(id);
        let rank = |writer: WriterId| self.writers[writer as usize].rank;
        let outranks = |rival: &Registration| {
            rank(rival.writer) > rank(writer)
                && self.writers[rival.writer as usize].is_alive
                && self.timers.keeps_deadline(rival.last_heard, now)
        };
        if self.rules.exclusive && instance.writers.iter().any(outranks) {
            Some(Verdict::Outranked)
        } else if self.rules.by_source && change.source_timestamp < instance.newest_timestamp {
            Some(Verdict::TooOld)
        } else {
            None
        }
    }

    #[inline(never)]
    fn add_instance(&mut self, table: &mut InstanceTable, slot: Slot) -> InstanceId {
        table.hold(slot);
        self.store.add_instance(slot, table.handle(slot))
    }

    #[inline]
    fn register(&mut self, id: InstanceId, writer: WriterId, now: Instant) {
        let writers = &mut self.store.instance_mut(id).writers;
        match writers.iter_mut().find(|known| known.writer == writer) {
            Some(known) => known.last_heard = now,
            None => {
                writers.push(Registration { writer, last_heard: now });
                self.writers[writer as usize].instances.insert(id);
            }
        }
    }

    #[inline]
    fn accept(
        &mut self,
        id: InstanceId,
        writer: WriterId,
        change: &Change,
        payload: &Payload,
        now: Instant,
    ) {
        let instance = self.store.instance_mut(id);
        instance.newest_timestamp = change.source_timestamp;
        if instance.state != InstanceState::Alive {
            self.revive(id, now);
        }
        let origin = (self.writers[writer as usize].handle, change.source_timestamp);
        let is_lone = self.rules.allows_lone
            && self.store.samples.is_empty()
            && self.store.queries.is_empty()
            && change.expires == Instant::NEVER;
        if is_lone {
            self.lone = Some(self.new_sample(id, payload.clone(), Some(change.expires), origin));
        } else {
            self.add_in_turn(id, payload, change.expires, origin);
        }
        self.timers.deadlines.restart(id, now);
        if self.timers.quiet.period() > Duration::ZERO {
            self.timers.quiet.restart(id, now);
        }
    }

    #[inline(never)]
    fn revive(&mut self, id: InstanceId, now: Instant) {
        let instance = self.store.instance_mut(id);
        let generations = &mut instance.generations;
        let count = match instance.state {
            InstanceState::Disposed => &mut generations.disposed,
            _ => &mut generations.no_writers,
        };
        *count = count.wrapping_add(1);
        instance.view_is_new = true;
        self.enter_state(id, InstanceState::Alive, now);
    }

    /// Makes `writer`, which is back, a writer of the instance again, without a new sample. None if
    /// the instance has no sample left that could show that.
    pub fn register_again(
        &mut self,
        table: &InstanceTable,
        slot: Slot,
        writer: WriterId,
        now: Instant,
    ) -> Option<Outcome> {
        self.store_lone();
        let id = self.store.find(slot)?;
        let instance = self.store.instance(id);
        let origin = (self.writers[writer as usize].handle, instance.newest_timestamp);
        let is_orphan = instance.state == InstanceState::NoWriters;
        if is_orphan && instance.valid_samples == 0 {
            return None;
        }
        self.register(id, writer, now);
        if !is_orphan {
            return Some(Outcome::Unchanged);
        }
        self.revive(id, now);
        self.timers.deadlines.restart(id, now);
        self.add_notice(table, id, origin);
        self.store.relist(id);
        Some(Outcome::Available)
    }

    /// Stores a sample behind the instance's others, of which HISTORY may drop the oldest.
    #[inline(never)]
    fn add_in_turn(
        &mut self,
        id: InstanceId,
        payload: &Payload,
        expires: Instant,
        origin: (Handle, Timestamp),
    ) {
        self.remove_notice(id);
        if self.store.instance(id).valid_samples as usize >= self.rules.depth
            && let Some(oldest) = self.store.oldest_sample(id)
        {
            self.store.remove_sample(oldest);
        }
        let sample = self.new_sample(id, payload.clone(), Some(expires), origin);
        self.store.add_sample(sample);
        self.store.relist(id);
    }

    /// A sample with data has a time at which it expires; a notice has none.
    #[inline]
    fn new_sample(
        &mut self,
        id: InstanceId,
        payload: Payload,
        expires: Option<Instant>,
        origin: (Handle, Timestamp),
    ) -> Sample {
        self.arrivals += 1;
        if let Some(shared) = &self.group_arrivals {
            let next = || shared.fetch_add(1, Ordering::Relaxed) + 1;
            self.arrivals = self.arrivals.max(self.reserved_arrival.take().unwrap_or_else(next));
        }
        Sample {
            payload,
            valid: expires.is_some(),
            read: false,
            instance: id,
            arrival: self.arrivals,
            source_timestamp: origin.1,
            expires: expires.unwrap_or(Instant::NEVER),
            publication: origin.0,
            generations: self.store.instance(id).generations,
            previous: NONE,
            next: NONE,
        }
    }

    #[inline]
    fn remove_notice(&mut self, id: InstanceId) {
        let notice = self.store.instance(id).notice;
        if notice != NONE {
            self.store.remove_sample(notice);
        }
    }

    /// Makes sure that an unread sample shows the instance's new state.
    pub(super) fn add_notice(
        &mut self,
        table: &InstanceTable,
        id: InstanceId,
        origin: (Handle, Timestamp),
    ) {
        self.remove_notice(id);
        if !self.store.instance(id).has_unread() {
            let payload = self.data_type.sample_of_key(table.key(self.store.instance(id).slot));
            let notice = self.new_sample(id, payload.into(), None, origin);
            self.store.add_sample(notice);
        }
    }

    #[inline(never)]
    fn change_state(
        &mut self,
        table: &mut InstanceTable,
        slot: Slot,
        writer: WriterId,
        change: &Change,
        now: Instant,
    ) -> Outcome {
        let id = match self.store.find(slot) {
            Some(id) => id,
            None if self.learns_from(change) => self.add_instance(table, slot),
            None => return Outcome::Unchanged,
        };
        let released = self.release_withheld(table, id, Some(writer), now);
        self.store_lone();
        let before = self.store.instance(id).state;
        let mut state = before;
        if change.action.disposes() && self.judge_precedence(id, writer, change, now).is_none() {
            self.register(id, writer, now);
            self.store.instance_mut(id).newest_timestamp = change.source_timestamp;
            state = InstanceState::Disposed;
        }
        if change.action.unregisters() {
            self.writers[writer as usize].instances.remove(&id);
            let writers = &mut self.store.instance_mut(id).writers;
            writers.retain(|known| known.writer != writer);
            if writers.is_empty() && state == InstanceState::Alive {
                state = InstanceState::NoWriters;
            }
        }
        if state != before {
            self.enter_state(id, state, now);
            self.add_notice(
                table,
                id,
                (self.writers[writer as usize].handle, change.source_timestamp),
            );
        }
        self.settle(table, id);
        if state != before || released { Outcome::Available } else { Outcome::Unchanged }
    }

    /// Whether a change of state is news to a reader that does not know the instance.
    fn learns_from(&self, change: &Change) -> bool {
        let passes = |filter: &Filter| {
            filter.reads_only_keys() && filter.matches(&self.data_type.sample_of_key(&change.key))
        };
        change.action == Action::Dispose
            && self.store.instances.len() < self.rules.max_instances
            && self.filter.as_ref().is_none_or(|filter| filter.with(passes))
    }

    fn enter_state(&mut self, id: InstanceId, state: InstanceState, now: Instant) {
        self.store.instance_mut(id).state = state;
        self.timers.enter_state(id, state, now);
    }

    /// Updates the indexes, and forgets an instance that has neither samples nor writers.
    #[inline]
    pub(super) fn settle(&mut self, table: &mut InstanceTable, id: InstanceId) {
        if self.has_ended(id) {
            self.purge(table, id);
        } else {
            self.store.relist(id);
        }
    }

    #[inline]
    pub(super) fn has_ended(&self, id: InstanceId) -> bool {
        let instance = self.store.instance(id);
        instance.writers.is_empty() && instance.is_empty()
    }

    pub(super) fn purge(&mut self, table: &mut InstanceTable, id: InstanceId) {
        let instance = self.store.remove_instance(id);
        for known in &instance.writers {
            self.writers[known.writer as usize].instances.remove(&id);
        }
        self.timers.forget(id);
        table.release(instance.slot);
    }
}
