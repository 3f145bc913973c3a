//! The changes that a full reliable reader queues for each writer, and their way into its cache.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::local_reader::ReaderContext;
use super::{LocalReader, MatchId, Origin};
use crate::cache::{Change, History, Slot};
use crate::format::control::{Pair, Record, Subject};
use crate::handle::{Guid, Handle};
use crate::log::{Level, Throttle};
use crate::protocol::flow::{self, Backlog, Room};
use crate::qos::Qos;
use crate::status::{RejectedReason, StatusMask};
use crate::sync::Mutex;
use crate::time::Instant;
use crate::transport::Dialect;
use crate::types::Key;

pub(super) struct Queued {
    pub changes: History,
    reason: RejectedReason,
    pub is_in_history: bool,
    /// What a writer in another process, and the transport, were last told.
    room: Room,
    is_congested: bool,
}

impl Queued {
    pub fn new(writer: &Qos) -> Self {
        Self {
            changes: History::new(writer.history.capacity().max(1)),
            reason: RejectedReason::NotRejected,
            is_in_history: false,
            room: Room::Free,
            is_congested: false,
        }
    }

    /// Why a change of this instance has to wait behind others, if it does.
    #[inline]
    pub fn reason_for(&self, key: &Key) -> Option<RejectedReason> {
        self.changes.contains(key).then_some(self.reason)
    }

    fn backlog(&self) -> Backlog {
        Backlog { samples: self.changes.samples(), bytes: self.changes.bytes() }
    }
}

/// The writers whose changes a reader's transport is not to acknowledge for now.
#[derive(Default)]
pub(super) struct Congestion(Mutex<HashSet<Guid>>);

impl Congestion {
    pub fn set(&self, writer: Guid, is_congested: bool) {
        let mut writers = self.0.lock();
        _ = if is_congested { writers.insert(writer) } else { writers.remove(&writer) };
    }

    pub fn contains(&self, writer: Guid) -> bool {
        self.0.lock().contains(&writer)
    }
}

impl LocalReader {
    /// Yields the value before.
    #[inline]
    pub(super) fn set_in_history(&mut self, id: MatchId, is_in_history: bool) -> bool {
        std::mem::replace(&mut self.writers[id].queued.is_in_history, is_in_history)
    }

    /// While a thread waits for history it takes nothing, so all of that history has to be queued.
    pub fn set_awaiting_history(&mut self, awaits: bool) {
        self.history_waiters = self.history_waiters + usize::from(awaits) - usize::from(!awaits);
        self.backlogged.clone().into_iter().for_each(|id| self.report_backlog(id));
    }

    #[inline(never)]
    pub(super) fn reject(
        &mut self,
        id: MatchId,
        reason: RejectedReason,
        instance: Handle,
        change: &Change,
    ) {
        static OVERFLOWS: Throttle = Throttle::new();
        if change.is_sample() {
            self.count_rejection(reason, instance);
        }
        if !self.endpoint.info.qos.is_reliable() {
            return;
        }
        let writer = &mut self.writers[id];
        let (queued, is_remote) = (&mut writer.queued, matches!(writer.origin, Origin::Remote(_)));
        if is_remote && change.is_sample() && queued.backlog().is_at_limit(queued.is_in_history) {
            let topic = &self.endpoint.info.topic_name;
            let message = format_args!(
                "topic {topic:?}: a full reader lost a sample; take faster or raise its RESOURCE_LIMITS"
            );
            OVERFLOWS.write(Level::Warning, message);
            self.history_was_cut |= queued.is_in_history;
            return self.count_lost(1);
        }
        if queued.changes.is_empty() {
            self.backlogged.push(id);
        }
        queued.reason = reason;
        if queued.changes.push(change.clone()) {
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

    /// Tells a writer in another process, which cannot look for itself.
    pub(super) fn report_backlog(&mut self, id: MatchId) {
        let writer = &mut self.writers[id];
        let Origin::Remote(dialect) = writer.origin else { return };
        let (queued, qos) = (&mut writer.queued, &writer.info.qos);
        let backlog =
            if writer.last_action.is_some() { Backlog::default() } else { queued.backlog() };
        let is_awaited = queued.is_in_history && self.history_waiters > 0;
        let is_congested = backlog.is_congested(qos, queued.reason, self.cache.is_full())
            && (!is_awaited || backlog.bytes >= flow::MOST_BYTES / 2);
        if std::mem::replace(&mut queued.is_congested, is_congested) != is_congested {
            self.congestion.set(writer.info.guid, is_congested);
        }
        let room = match (backlog.room(qos), dialect) {
            (room, Dialect::Extension1) => room,
            (Room::Free, _) | (_, Dialect::OtherVendor) => Room::Free,
            // Release 0.1 knows only whether to wait.
            (_, Dialect::Version1) if flow::can_wait(qos) => Room::Full,
            (_, Dialect::Version1) => Room::Free,
        };
        if std::mem::replace(&mut queued.room, room) != room {
            let pair = Pair { writer: writer.info.guid, reader: self.endpoint.info.guid };
            self.endpoint.participant.post_control(match room {
                Room::Free => Record::Withdrawn(Subject::Hold(pair)),
                Room::Queueing => Record::Queueing(pair),
                Room::Full => Record::Hold(pair),
            });
        }
    }

    /// For a reader that closes.
    pub(super) fn release_writers(&mut self) {
        for id in std::mem::take(&mut self.backlogged) {
            self.writers[id].queued.changes = History::new(1);
            self.report_backlog(id);
        }
    }

    pub(super) fn has_backlog(&self, id: MatchId) -> bool {
        !self.writers[id].queued.changes.is_empty()
    }

    /// Why `change` would have to wait for room, and what waits already.
    #[inline]
    pub(super) fn would_queue(
        &self,
        id: MatchId,
        slot: Slot,
        change: &Change,
        now: Instant,
    ) -> Option<(RejectedReason, &History)> {
        let qos = &self.endpoint.info.qos;
        let waits_for_set = change.set.is_some() && qos.presentation.coherent_access;
        if !qos.is_reliable() || !qos.resource_limits.is_bounded() || waits_for_set {
            return None;
        }
        let writer = &self.writers[id];
        let behind = writer.queued.reason_for(&change.key);
        let reason = behind.or_else(|| self.cache.refusal(slot, writer.in_cache, change, now))?;
        Some((reason, &writer.queued.changes))
    }

    #[inline(never)]
    pub(super) fn drain_backlogs(&mut self, context: &mut ReaderContext<'_>) {
        // Writers take turns at being first to the room.
        self.backlogged.rotate_left(1);
        let vacated = self.cache.take_vacated();
        for id in std::mem::take(&mut self.backlogged) {
            vacated.iter().for_each(|key| self.writers[id].queued.changes.unpark(key));
            self.drain(context, id);
            self.report_backlog(id);
            if self.has_backlog(id) {
                self.backlogged.push(id);
            }
            self.forget_if_done(id);
        }
    }

    fn drain(&mut self, context: &mut ReaderContext<'_>, id: MatchId) {
        let mut tried = 0;
        while let Some((serial, change)) = self.writers[id].queued.changes.next_after(tried) {
            tried = serial;
            let Some(reason) = self.retry(context, id, &change.clone()) else { continue };
            if self.cache.is_full() {
                return;
            }
            // Trying every waiting instance after each take would cost the square of their number.
            let waiting = self.writers[id].queued.changes.unparked_instances();
            if let Some(open) = self.cache.still_open(reason, waiting) {
                if !self.drain_instances(context, id, &open) {
                    return;
                }
                tried = 0;
            }
        }
    }

    /// True if a change of state got in, which may have made room for other instances.
    fn drain_instances(
        &mut self,
        context: &mut ReaderContext<'_>,
        id: MatchId,
        slots: &[Slot],
    ) -> bool {
        let first_of =
            |slot: &Slot| self.writers[id].queued.changes.first_of(context.table.key(*slot));
        let mut serials: BTreeSet<_> = slots.iter().filter_map(first_of).collect();
        let mut changed_state = false;
        while let Some(serial) = serials.pop_first()
            && let Some((_, change)) = self.writers[id].queued.changes.next_after(serial - 1)
        {
            let change = change.clone();
            if self.retry(context, id, &change).is_none() {
                changed_state |= !change.is_sample();
                serials.extend(self.writers[id].queued.changes.first_of(&change.key));
            }
        }
        changed_state
    }

    /// Moves an instance's oldest waiting change into the cache, or tells why not.
    fn retry(
        &mut self,
        context: &mut ReaderContext<'_>,
        id: MatchId,
        change: &Change,
    ) -> Option<RejectedReason> {
        let slot = context.table.acquire(&change.key, Handle::fresh);
        let refusal = self.store(context, id, slot, change);
        let backlog = &mut self.writers[id].queued.changes;
        match refusal {
            None => {
                backlog.pop(&change.key);
                // A change of state needs no room, so it goes on even if the reader is now full.
                if backlog.oldest_of(&change.key).is_some_and(|next| !next.is_sample()) {
                    backlog
                        .pop(&change.key)
                        .inspect(|next| _ = self.store(context, id, slot, next));
                }
            }
            // Room elsewhere is of no use to it, so later takes need not try it again.
            Some(RejectedReason::SamplesPerInstanceLimit) => {
                backlog.park(&change.key);
                self.cache.await_room(slot, &change.key);
            }
            Some(_) => {}
        }
        context.table.release(slot);
        refusal
    }
}
