//! A matched writer as one reader sees it: its liveliness, and its changes on their way into the
//! cache. Local and remote writers cause the same events here.

use std::sync::Arc;

use super::LocalReader;
use super::backlog::Queued;
use super::coherent_access::{Released, Target};
use super::local_reader::ReaderContext;
use crate::cache::{Action, Change, Outcome, Slot, WriterId};
use crate::handle::{Guid, Handle};
use crate::info::EndpointInfo;
use crate::listener::Happening;
use crate::log::{Level, Throttle};
use crate::protocol::coherent_sets::{Stream, StreamId};
use crate::qos::Durability;
use crate::slabs::InsertSparingly;
use crate::status::{RejectedReason, StatusMask};
use crate::transport::Dialect;

pub type MatchId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Local,
    /// Its type has the reader's name but another definition, so its samples need checking.
    LocalWithOtherLayout,
    Remote(Dialect),
}

pub(super) struct MatchedWriter {
    pub info: Arc<EndpointInfo>,
    pub in_cache: WriterId,
    pub origin: Origin,
    alive: bool,
    /// What becomes of its instances, once it is no longer matched.
    pub last_action: Option<Action>,
    /// What a reliable reader has no room for yet.
    pub queued: Queued,
    /// Present while the subscriber keeps its coherent sets back.
    stream: Option<StreamId>,
    /// How many of its changes the subscriber has yet to release.
    held: usize,
}

impl LocalReader {
    pub(super) fn add_match(
        &mut self,
        info: &Arc<EndpointInfo>,
        origin: Origin,
        alive: bool,
    ) -> MatchId {
        let id = self
            .resume_backlog(info, origin)
            .unwrap_or_else(|| self.add_unmatched_writer(info, origin));
        self.writers[id].alive = alive;
        self.cache.set_alive(self.writers[id].in_cache, alive);
        self.matches.insert(info.guid, id);
        self.count_liveliness(info.handle, None, Some(alive));
        self.notes.iter_mut().for_each(|notes| notes.lost = None);
        let own = &self.endpoint.info;
        self.is_exclusive = own.qos.ownership == crate::qos::Ownership::Exclusive;
        if own.qos.presentation.coherent_access {
            let connection = self.connections.get(&info.guid);
            let stream = Stream {
                target: Target { topic: self.topic.clone(), reader: self.id, writer: id },
                reader: own.guid,
                writer: info.guid,
                participant: info.participant,
                is_durable: connection
                    .map_or(own.qos.durability != Durability::Volatile, |it| it.with_history),
                is_local: connection.is_none(),
            };
            self.writers[id].stream = self.access.update(|held| held.open(stream));
        }
        id
    }

    /// A writer that is back goes on behind what it left queued.
    fn resume_backlog(&mut self, info: &Arc<EndpointInfo>, origin: Origin) -> Option<MatchId> {
        let id = *self.backlogged.iter().find(|id| self.writers[**id].info.guid == info.guid)?;
        let writer = &mut self.writers[id];
        (writer.info, writer.origin, writer.last_action) = (info.clone(), origin, None);
        self.cache.set_handle(writer.in_cache, info.handle);
        self.cache.set_strength(writer.in_cache, info.qos.ownership_strength);
        self.report_backlog(id);
        Some(id)
    }

    /// A writer that no status tells of.
    pub fn add_unmatched_writer(&mut self, info: &Arc<EndpointInfo>, origin: Origin) -> MatchId {
        self.writers.insert_sparingly(MatchedWriter {
            info: info.clone(),
            in_cache: self.cache.add_writer(info.handle, info.guid, info.qos.ownership_strength),
            origin,
            alive: true,
            last_action: None,
            queued: Queued::new(&info.qos),
            stream: None,
            held: 0,
        })
    }

    #[inline]
    pub(super) fn match_of(&self, writer: Guid) -> Option<MatchId> {
        self.matches.get(&writer).copied()
    }

    pub(super) fn update_match(&mut self, info: &Arc<EndpointInfo>) {
        if let Some(writer) = self.match_of(info.guid).map(|id| &mut self.writers[id]) {
            self.cache.set_strength(writer.in_cache, info.qos.ownership_strength);
            writer.info = info.clone();
        }
    }

    pub(super) fn remove_match(
        &mut self,
        context: &mut ReaderContext<'_>,
        guid: Guid,
        action: Action,
    ) {
        let Some(id) = self.matches.remove(&guid) else { return };
        let writer = &mut self.writers[id];
        // Readers had already given up the instances of a lost writer.
        writer.last_action = Some(if writer.alive { action } else { Action::Unregister });
        let (handle, alive) = (writer.info.handle, writer.alive);
        if let Some(stream) = writer.stream.take() {
            self.access.update(|held| held.close(stream));
        }
        if !alive {
            self.notes.get_or_insert_default().lost = Some((guid, context.clock.timestamp()));
        }
        self.count_liveliness(handle, Some(alive), None);
        self.report_backlog(id);
        self.unregister_if_absent(context, id);
    }

    pub(super) fn set_alive(&mut self, context: &mut ReaderContext<'_>, id: MatchId, alive: bool) {
        let writer = &mut self.writers[id];
        if std::mem::replace(&mut writer.alive, alive) != alive {
            self.cache.set_alive(writer.in_cache, alive);
            let happening = if alive { Happening::WriterAlive } else { Happening::WriterLost };
            self.endpoint.notifier.note(happening(writer.info.guid));
            self.count_liveliness(self.writers[id].info.handle, Some(!alive), Some(alive));
            self.unregister_if_absent(context, id);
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
    #[inline]
    pub(super) fn unregister_if_absent(&mut self, context: &mut ReaderContext<'_>, id: MatchId) {
        let writer = &self.writers[id];
        if let Some(action) = writer.last_action.or((!writer.alive).then_some(Action::Unregister)) {
            self.unregister_all(context, id, action);
        }
    }

    #[inline(never)]
    fn unregister_all(&mut self, context: &mut ReaderContext<'_>, id: MatchId, action: Action) {
        let writer = &self.writers[id];
        let stored =
            self.cache.instances_of(writer.in_cache).into_iter().map(|it| context.table.key(it));
        let keys: Vec<_> = stored.chain(writer.queued.changes.keys()).cloned().collect();
        let timestamp = context.clock.timestamp();
        for key in keys {
            self.offer_by_key(context, id, &Change::of_state(action, key, timestamp));
        }
        self.forget_if_done(id);
    }

    pub(super) fn forget_if_done(&mut self, id: MatchId) {
        let writer = &self.writers[id];
        if writer.last_action.is_some() && writer.queued.changes.is_empty() && writer.held == 0 {
            self.cache.remove_writer(self.writers.remove(id).in_cache);
        }
    }

    /// The caller holds `slot`, the place of the change's key.
    #[inline]
    pub(super) fn receive(
        &mut self,
        context: &mut ReaderContext<'_>,
        id: MatchId,
        slot: Slot,
        change: &Change,
    ) {
        self.endpoint.traffic.count(change);
        let writer = &self.writers[id];
        let plain = writer.stream.is_none() && writer.origin != Origin::LocalWithOtherLayout;
        if plain || self.is_readable(id, change) && !self.hold(id, change) {
            self.offer(context, id, slot, change);
        }
    }

    /// Receives a change whose instance, if it is new, gets its handle from `name`.
    #[inline]
    pub fn receive_as(
        &mut self,
        context: &mut ReaderContext<'_>,
        id: MatchId,
        change: &Change,
        name: impl FnOnce() -> Handle,
    ) {
        let slot = context.table.acquire(&change.key, name);
        self.receive(context, id, slot, change);
        context.table.release(slot);
    }

    #[inline(never)]
    fn is_readable(&self, id: MatchId, change: &Change) -> bool {
        static UNREADABLE: Throttle = Throttle::new();
        if self.writers[id].origin != Origin::LocalWithOtherLayout || !change.is_sample() {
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

    /// Gives the subscriber a change that belongs to, or follows, a coherent set.
    #[inline(never)]
    fn hold(&mut self, id: MatchId, change: &Change) -> bool {
        let writer = &mut self.writers[id];
        let Some(stream) = writer.stream else { return false };
        let holds = change.set.is_some() || writer.held > 0;
        if holds {
            writer.held += 1;
            self.access.update(|held| held.hold(stream, change.clone()));
        } else if let Origin::Remote(_) = writer.origin {
            self.access.update(|held| held.advance(stream, change.number));
        }
        holds
    }

    /// Stores the changes that the subscriber no longer keeps back, or counts them as lost.
    pub(super) fn release(&mut self, context: &mut ReaderContext<'_>, changes: Vec<Released>) {
        let mut writers: Vec<_> = changes.iter().map(|it| it.writer).collect();
        for Released { writer, change, is_lost, arrival } in changes {
            self.writers[writer].held -= 1;
            if is_lost {
                self.count_lost(change.is_sample().into());
            } else {
                self.cache.reserved_arrival = Some(arrival);
                self.offer_by_key(context, writer, &change);
                self.cache.reserved_arrival = None;
            }
        }
        writers.sort_unstable();
        writers.dedup();
        // A lost writer lets go of its instances once, at the end of its history.
        writers.retain(|id| {
            let writer = &self.writers[*id];
            writer.last_action.is_some() || !writer.queued.is_in_history
        });
        writers.into_iter().for_each(|id| self.unregister_if_absent(context, id));
    }

    fn offer_by_key(&mut self, context: &mut ReaderContext<'_>, id: MatchId, change: &Change) {
        let slot = context.table.acquire(&change.key, Handle::fresh);
        self.offer(context, id, slot, change);
        context.table.release(slot);
    }

    /// Only the changes of one instance keep their order behind a full reader: a later change of
    /// another may be what makes room.
    #[inline]
    fn offer(&mut self, context: &mut ReaderContext<'_>, id: MatchId, slot: Slot, change: &Change) {
        let ahead = self.writers[id].queued.reason_for(&change.key);
        if let Some(reason) = ahead.or_else(|| self.store(context, id, slot, change)) {
            self.reject(id, reason, context.table.handle(slot), change);
        }
    }

    #[inline]
    pub(super) fn store(
        &mut self,
        context: &mut ReaderContext<'_>,
        id: MatchId,
        slot: Slot,
        change: &Change,
    ) -> Option<RejectedReason> {
        context.may_have_room |= !change.is_sample();
        match self.cache.apply(context.table, slot, self.writers[id].in_cache, change, context.now)
        {
            Outcome::Available => {
                context.data_available = true;
                if self.is_exclusive
                    && change.is_sample()
                    && self.endpoint.notifier.dispatcher().is_watched()
                {
                    self.note_owner(context.table.handle(slot), id);
                }
            }
            Outcome::Unchanged => {}
            Outcome::Lost => self.count_lost(1),
            Outcome::Rejected(reason) => return Some(reason),
        }
        None
    }

    #[inline]
    pub(super) fn count_lost(&self, samples: u64) {
        if samples > 0 {
            self.endpoint
                .notifier
                .change(StatusMask::SAMPLE_LOST, |status| status.count(samples, Handle::NIL));
        }
    }
}
