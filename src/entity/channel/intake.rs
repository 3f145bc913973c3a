//! A matched writer as one reader sees it: its liveliness, and its changes on their way into the
//! cache. Local and remote writers cause the same events here.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::LocalReader;
use super::local_reader::Turn;
use crate::cache::{Change, History, Outcome, Slot, WriterId};
use crate::handle::{Guid, Handle};
use crate::link::{Action, EndpointInfo, SetId};
use crate::log::{Level, Throttle};
use crate::status::{RejectedReason, StatusMask};
use crate::time::Instant;

/// The most that a full reader queues for one writer in another process.
pub const MAX_BACKLOG_SAMPLES: usize = 65_536;
pub const MAX_BACKLOG_BYTES: usize = 512 << 20;

pub type SourceId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Local,
    /// Its type has the reader's name but another definition, so its samples need checking.
    LocalWithOtherLayout,
    Remote,
}

pub(super) struct Source {
    info: Arc<EndpointInfo>,
    writer: WriterId,
    origin: Origin,
    alive: bool,
    /// What becomes of its instances, once it is no longer matched.
    farewell: Option<Action>,
    /// What a reliable reader has no room for yet.
    backlog: History,
    backlog_reason: RejectedReason,
    /// The changes of incomplete coherent sets, and all that came after them.
    held: VecDeque<Change>,
}

impl LocalReader {
    pub fn add_source(
        &mut self,
        info: &Arc<EndpointInfo>,
        origin: Origin,
        alive: bool,
    ) -> SourceId {
        let id = self.add_unmatched_source(info, origin);
        self.sources[id].alive = alive;
        self.matched.insert(info.guid, id);
        self.count_liveliness(info.handle, None, Some(alive));
        id
    }

    /// A source that no status tells of.
    pub fn add_unmatched_source(&mut self, info: &Arc<EndpointInfo>, origin: Origin) -> SourceId {
        self.sources.insert(Source {
            info: info.clone(),
            writer: self.cache.add_writer(info.handle, info.guid, info.qos.ownership_strength),
            origin,
            alive: true,
            farewell: None,
            backlog: History::new(info.qos.history.capacity().max(1)),
            backlog_reason: RejectedReason::NotRejected,
            held: VecDeque::new(),
        })
    }

    #[inline]
    pub fn source(&self, writer: Guid) -> Option<(SourceId, &EndpointInfo)> {
        self.matched.get(&writer).map(|id| (*id, &*self.sources[*id].info))
    }

    pub(super) fn update_source(&mut self, info: &Arc<EndpointInfo>) {
        if let Some(source) = self.matched.get(&info.guid).map(|id| &mut self.sources[*id]) {
            self.cache.set_strength(source.writer, info.qos.ownership_strength);
            source.info = info.clone();
        }
    }

    pub(super) fn remove_source(&mut self, turn: &mut Turn<'_>, writer: Guid, farewell: Action) {
        let Some(id) = self.matched.remove(&writer) else { return };
        let source = &mut self.sources[id];
        // Readers had already given up the instances of a lost writer.
        source.farewell = Some(if source.alive { farewell } else { Action::Unregister });
        let (handle, alive) = (source.info.handle, source.alive);
        self.count_liveliness(handle, Some(alive), None);
        self.let_go_if_absent(turn, id);
    }

    #[inline]
    pub fn set_alive(&mut self, turn: &mut Turn<'_>, id: SourceId, alive: bool) {
        if std::mem::replace(&mut self.sources[id].alive, alive) != alive {
            self.count_liveliness(self.sources[id].info.handle, Some(!alive), Some(alive));
            self.let_go_if_absent(turn, id);
        }
    }

    fn count_liveliness(&self, writer: Handle, before: Option<bool>, after: Option<bool>) {
        let difference = |state| i64::from(after == Some(state)) - i64::from(before == Some(state));
        self.endpoint.notifier.change(StatusMask::LIVELINESS_CHANGED, |status| {
            status.current.add(difference(true));
            status.not_alive.add(difference(false));
            status.last_handle = writer;
        });
    }

    /// Unregisters the instances of a writer that is lost or gone, behind what it still has queued.
    fn let_go_if_absent(&mut self, turn: &mut Turn<'_>, id: SourceId) {
        let source = &self.sources[id];
        let Some(action) = source.farewell.or((!source.alive).then_some(Action::Unregister)) else {
            return;
        };
        let stored =
            self.cache.instances_of(source.writer).into_iter().map(|slot| turn.table.key(slot));
        let keys: Vec<_> = stored.chain(source.backlog.keys()).cloned().collect();
        let timestamp = turn.clock.timestamp();
        for key in keys {
            self.offer_by_key(turn, id, &Change::of_state(action, key, timestamp));
        }
        self.forget_if_done(id);
    }

    fn forget_if_done(&mut self, id: SourceId) {
        let source = &self.sources[id];
        if source.farewell.is_some() && source.backlog.is_empty() && source.held.is_empty() {
            self.cache.remove_writer(self.sources.remove(id).writer);
        }
    }

    /// The caller holds `slot`, the place of the change's key.
    #[inline]
    pub fn receive(&mut self, turn: &mut Turn<'_>, id: SourceId, slot: Slot, change: &Change) {
        let source = &self.sources[id];
        let plain = change.set.is_none()
            && source.held.is_empty()
            && source.origin != Origin::LocalWithOtherLayout;
        if plain || self.is_readable(id, change) && !self.hold(id, change) {
            self.offer(turn, id, slot, change);
        }
    }

    /// Receives a change whose instance, if it is new, gets its handle from `name`.
    #[inline]
    pub fn receive_as(
        &mut self,
        turn: &mut Turn<'_>,
        id: SourceId,
        change: &Change,
        name: impl FnOnce() -> Handle,
    ) {
        let slot = turn.table.acquire(&change.key, name);
        self.receive(turn, id, slot, change);
        turn.table.release(slot);
    }

    pub(super) fn replay(&mut self, turn: &mut Turn<'_>, id: SourceId, history: &[Change]) {
        history.iter().for_each(|change| self.receive_as(turn, id, change, Handle::fresh));
        self.let_go_if_absent(turn, id);
    }

    /// Ends the replay of a writer's kept changes. A `stand_in` was a source for that alone.
    pub(super) fn end_replay(&mut self, turn: &mut Turn<'_>, id: SourceId, stand_in: bool) {
        if stand_in {
            self.sources[id].farewell = Some(Action::Unregister);
        }
        self.let_go_if_absent(turn, id);
    }

    #[inline(never)]
    fn is_readable(&self, id: SourceId, change: &Change) -> bool {
        static UNREADABLE: Throttle = Throttle::new();
        if self.sources[id].origin != Origin::LocalWithOtherLayout || !change.is_sample() {
            return true;
        }
        let Err(fault) = self.endpoint.data_type.validate(change.bytes()) else { return true };
        let EndpointInfo { topic_name, type_name, .. } = &*self.endpoint.info;
        let message =
            format_args!("topic {topic_name:?}: a writer defines {type_name} differently: {fault}");
        UNREADABLE.write(Level::Warning, message);
        self.count_lost(1);
        false
    }

    fn offer_by_key(&mut self, turn: &mut Turn<'_>, id: SourceId, change: &Change) {
        let slot = turn.table.acquire(&change.key, Handle::fresh);
        self.offer(turn, id, slot, change);
        turn.table.release(slot);
    }

    /// Only the changes of one instance keep their order behind a full reader: a later change of
    /// another may be what makes room.
    #[inline]
    fn offer(&mut self, turn: &mut Turn<'_>, id: SourceId, slot: Slot, change: &Change) {
        let source = &self.sources[id];
        let refusal = if source.backlog.contains(&change.key) {
            Some(source.backlog_reason)
        } else {
            self.store(turn, id, slot, change)
        };
        if let Some(reason) = refusal {
            self.reject(id, reason, turn.table.handle(slot), change);
        }
    }

    #[inline]
    fn store(
        &mut self,
        turn: &mut Turn<'_>,
        id: SourceId,
        slot: Slot,
        change: &Change,
    ) -> Option<RejectedReason> {
        turn.may_have_room |= !change.is_sample();
        match self.cache.apply(turn.table, slot, self.sources[id].writer, change, turn.now) {
            Outcome::Available => turn.data_available = true,
            Outcome::Unchanged => {}
            Outcome::Lost => self.count_lost(1),
            Outcome::Rejected(reason) => return Some(reason),
        }
        None
    }

    #[inline(never)]
    fn reject(&mut self, id: SourceId, reason: RejectedReason, instance: Handle, change: &Change) {
        static OVERFLOWS: Throttle = Throttle::new();
        if change.is_sample() {
            self.count_rejection(reason, instance);
        }
        if !self.endpoint.info.qos.is_reliable() {
            return;
        }
        let Source { backlog, backlog_reason, origin, .. } = &mut self.sources[id];
        let full = backlog.samples() >= MAX_BACKLOG_SAMPLES || backlog.bytes() >= MAX_BACKLOG_BYTES;
        if full && *origin == Origin::Remote && change.is_sample() {
            let topic = &self.endpoint.info.topic_name;
            let message = format_args!(
                "topic {topic:?}: a full reader lost a sample; take faster or raise its RESOURCE_LIMITS"
            );
            OVERFLOWS.write(Level::Warning, message);
            return self.count_lost(1);
        }
        if backlog.is_empty() {
            self.backlogged.push(id);
        }
        *backlog_reason = reason;
        if backlog.push(change.clone()) {
            self.count_lost(1);
        }
        self.report_backlog(id);
    }

    pub(super) fn count_rejection(&self, reason: RejectedReason, instance: Handle) {
        self.endpoint.notifier.change(StatusMask::SAMPLE_REJECTED, |status| {
            status.count(1, instance);
            status.last_reason = reason;
        });
    }

    pub fn count_lost(&self, samples: u64) {
        if samples > 0 {
            self.endpoint
                .notifier
                .change(StatusMask::SAMPLE_LOST, |status| status.count(samples, Handle::NIL));
        }
    }

    fn report_backlog(&self, id: SourceId) {
        let Source { info, origin, backlog, .. } = &self.sources[id];
        if let (Origin::Remote, Some(link)) = (origin, self.link.get()) {
            link.backlog_changed(info.guid, backlog.samples(), backlog.bytes());
        }
    }

    pub(super) fn has_backlog(&self, id: SourceId) -> bool {
        !self.sources[id].backlog.is_empty()
    }

    /// Why `change` would have to wait for room, and what waits already.
    #[inline]
    pub(super) fn would_queue(
        &self,
        id: SourceId,
        slot: Slot,
        change: &Change,
        now: Instant,
    ) -> Option<(RejectedReason, &History)> {
        let qos = &self.endpoint.info.qos;
        let waits_for_set = change.set.is_some() && qos.presentation.coherent_access;
        if !qos.is_reliable() || !qos.resource_limits.is_bounded() || waits_for_set {
            return None;
        }
        let source = &self.sources[id];
        let behind = source.backlog.contains(&change.key).then_some(source.backlog_reason);
        let reason = behind.or_else(|| self.cache.refusal(slot, source.writer, change, now))?;
        Some((reason, &source.backlog))
    }

    #[inline(never)]
    pub(super) fn drain_backlogs(&mut self, turn: &mut Turn<'_>) {
        // Writers take turns at being first to the room.
        self.backlogged.rotate_left(1);
        let vacated = self.cache.take_vacated();
        for id in std::mem::take(&mut self.backlogged) {
            vacated.iter().for_each(|key| self.sources[id].backlog.unpark(key));
            self.drain(turn, id);
            self.report_backlog(id);
            if self.has_backlog(id) {
                self.backlogged.push(id);
            }
            self.forget_if_done(id);
        }
    }

    fn drain(&mut self, turn: &mut Turn<'_>, id: SourceId) {
        let mut tried = 0;
        while let Some((serial, change)) = self.sources[id].backlog.next_after(tried) {
            tried = serial;
            let Some(reason) = self.retry(turn, id, &change.clone()) else { continue };
            if self.cache.is_full() {
                return;
            }
            // Trying every waiting instance after each take would cost the square of their number.
            let waiting = self.sources[id].backlog.unparked_instances();
            if let Some(open) = self.cache.still_open(reason, waiting) {
                if !self.drain_instances(turn, id, &open) {
                    return;
                }
                tried = 0;
            }
        }
    }

    /// True if a change of state got in, which may have made room for other instances.
    fn drain_instances(&mut self, turn: &mut Turn<'_>, id: SourceId, slots: &[Slot]) -> bool {
        let first_of = |slot: &Slot| self.sources[id].backlog.first_of(turn.table.key(*slot));
        let mut serials: BTreeSet<_> = slots.iter().filter_map(first_of).collect();
        let mut changed_state = false;
        while let Some(serial) = serials.pop_first()
            && let Some((_, change)) = self.sources[id].backlog.next_after(serial - 1)
        {
            let change = change.clone();
            if self.retry(turn, id, &change).is_none() {
                changed_state |= !change.is_sample();
                serials.extend(self.sources[id].backlog.first_of(&change.key));
            }
        }
        changed_state
    }

    /// Moves an instance's oldest waiting change into the cache, or tells why not.
    fn retry(
        &mut self,
        turn: &mut Turn<'_>,
        id: SourceId,
        change: &Change,
    ) -> Option<RejectedReason> {
        let slot = turn.table.acquire(&change.key, Handle::fresh);
        let refusal = self.store(turn, id, slot, change);
        let backlog = &mut self.sources[id].backlog;
        match refusal {
            None => drop(backlog.pop(&change.key)),
            // Room elsewhere is of no use to it, so later takes need not try it again.
            Some(RejectedReason::SamplesPerInstanceLimit) => {
                backlog.park(&change.key);
                self.cache.await_room(slot, &change.key);
            }
            Some(_) => {}
        }
        turn.table.release(slot);
        refusal
    }

    /// Keeps `change` back if it belongs to, or follows, an incomplete coherent set.
    #[inline(never)]
    fn hold(&mut self, id: SourceId, change: &Change) -> bool {
        let source = &mut self.sources[id];
        let coherent = self.endpoint.info.qos.presentation.coherent_access;
        let joins = |(set, _): &(SetId, u64)| {
            let holder = self.holder.as_ref().filter(|_| coherent);
            holder.is_some_and(|holder| holder.join(*set, source.origin == Origin::Remote))
        };
        let set = change.set.filter(joins);
        let held = set.is_some() || !source.held.is_empty();
        if held {
            source.held.push_back(Change { set, ..change.clone() });
        }
        held
    }

    /// This reader's subscriber cannot get the whole of `set`, if that is still open.
    pub(super) fn miss_part_of(&self, set: Option<SetId>) {
        if let (Some(holder), Some(set)) = (&self.holder, set) {
            holder.spoil(set);
        }
    }

    /// The places within `set` of the changes held here.
    pub fn held_places(&self, set: SetId) -> Vec<u64> {
        let held = self.sources.iter().flat_map(|(_, source)| &source.held);
        held.filter_map(|change| change.set)
            .filter(|(id, _)| *id == set)
            .map(|(_, place)| place)
            .collect()
    }

    /// Stores the changes of `set` up to a place, or counts them as lost.
    pub fn release(&mut self, turn: &mut Turn<'_>, set: SetId, up_to: u64, whole: bool) {
        let mut freed = Vec::new();
        for (id, source) in &mut self.sources {
            let mut place = None;
            // What belongs to no set goes with the change ahead of it.
            source.held.retain(|change| {
                place =
                    change.set.map_or(place, |(of, at)| (of == set && at <= up_to).then_some(at));
                freed.extend(place.map(|place| (place, id, change.clone())));
                place.is_none()
            });
        }
        freed.sort_by_key(|(place, ..)| *place);
        let mut sources: Vec<_> = freed.iter().map(|(_, id, _)| *id).collect();
        for (_, id, change) in freed {
            if whole || change.set.is_none() {
                self.offer_by_key(turn, id, &change);
            } else {
                self.count_lost(change.is_sample().into());
            }
        }
        sources.sort_unstable();
        sources.dedup();
        sources.into_iter().for_each(|id| self.let_go_if_absent(turn, id));
    }
}
