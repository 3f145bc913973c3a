//! Kept data on its way to durable readers, as the [handovers](crate::protocol::handover) say.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use foldhash::HashMap;

use super::local_reader::ReaderContext;
use super::{DurableData, LocalReader, MatchId, Origin, TopicState};
use crate::cache::{Action, Change, Outcome};
use crate::handle::{Guid, Handle};
use crate::info::EndpointInfo;
use crate::protocol::durable_record::DurableRecord;
use crate::protocol::handover::{Cursor, Verdict};
use crate::protocol::matching;
use crate::qos::Durability;
use crate::time::Timestamp;
use crate::types::is_xcdr2;

/// How far one reader has got with each TRANSIENT or PERSISTENT writer.
#[derive(Default)]
pub(super) struct Cursors {
    writers: BTreeMap<Guid, Cursor>,
    /// It has had its first replay, so there is no point in waiting to put more in order.
    primed: bool,
}

impl Cursors {
    fn of(&mut self, writer: Guid) -> &mut Cursor {
        self.writers.entry(writer).or_default()
    }

    pub fn await_handover(&self) -> bool {
        self.writers.values().any(Cursor::awaits_handover)
    }

    fn are_stalled(&self) -> bool {
        self.writers.values().any(Cursor::is_stalled)
    }
}

type Deliveries = Vec<(Arc<EndpointInfo>, Change)>;

impl LocalReader {
    pub(super) fn is_durable(&self) -> bool {
        self.endpoint.info.qos.durability != Durability::Volatile
    }

    /// Receives a remote writer's change, unless it has to wait or the keepers have it covered.
    #[inline]
    pub(super) fn receive_remote(
        &mut self,
        context: &mut ReaderContext<'_>,
        writer: Guid,
        id: MatchId,
        change: Change,
    ) {
        let passed = match self.cursors.writers.get_mut(&writer) {
            Some(cursor) => cursor.pass(change, self.cursors.primed),
            None => Some(change),
        };
        passed.inspect(|change| self.receive_as(context, id, change, Handle::fresh));
    }

    /// The records that this reader is owed, in order.
    fn due_records(
        &mut self,
        context: &ReaderContext<'_>,
        durable: &mut DurableData,
    ) -> Deliveries {
        durable.history.sweep(context.clock.timestamp());
        let mut fitting = HashMap::<(*const EndpointInfo, bool), bool>::default();
        let mut due = Vec::new();
        for record in durable.history.records() {
            let (origin, timestamp) = (&record.origin, record.change.source_timestamp);
            let xcdr2 = !record.change.is_sample() || is_xcdr2(record.change.bytes());
            let fits = || self.would_match(origin) && self.takes_type(origin, xcdr2);
            if !*fitting.entry((Arc::as_ptr(origin), xcdr2)).or_insert_with(fits) {
                continue;
            }
            let is_open = durable.is_claimed(origin.guid);
            let verdict = self.cursors.of(origin.guid).judge(record.written, timestamp, is_open);
            if verdict == Verdict::Skip {
                continue;
            }
            // History that turns up late must not pass for the instance's present.
            let slot = context.table.find(&record.change.key);
            if slot.and_then(|slot| self.cache.newest_timestamp(slot)) > Some(timestamp) {
                self.history_was_cut |= verdict == Verdict::DeliverLate;
            } else {
                due.extend(self.prepare(context, record));
            }
        }
        due
    }

    fn would_match(&self, writer: &EndpointInfo) -> bool {
        matching::causes(writer, &self.endpoint.info).is_empty()
            && !self.endpoint.participant.ignores(writer)
            && !(self.endpoint.participant.domain.has_participant(writer.participant)
                && matching::ignored_locally(writer, &self.endpoint.info).is_some())
    }

    /// A stored writer has no DATA_REPRESENTATION, on which it depends how types may differ.
    fn takes_type(&self, writer: &EndpointInfo, xcdr2: bool) -> bool {
        matching::types(writer, &self.endpoint.info, Some(xcdr2)).is_none()
    }

    /// Kept bytes come from a file or another process, and perhaps another definition of the type.
    fn prepare(
        &self,
        context: &ReaderContext<'_>,
        record: &DurableRecord,
    ) -> Option<(Arc<EndpointInfo>, Change)> {
        let (data_type, mut change) = (&self.endpoint.data_type, record.change.clone());
        let of_key = (!change.is_sample()).then(|| data_type.sample_of_key(&change.key));
        let payload = of_key.as_deref().unwrap_or(change.bytes());
        let readable = data_type.validate(payload).is_ok()
            && data_type.key_of(payload).is_ok_and(|key| key == change.key);
        if !readable {
            self.count_lost(change.is_sample().into());
        }
        change.limit_life(record.origin.qos.lifespan, context.now, context.clock);
        readable.then(|| (record.origin.clone(), change))
    }

    /// Delivers in each writer's name. One that is gone lets go after its last change.
    fn deliver(&mut self, context: &mut ReaderContext<'_>, changes: Deliveries) {
        let last: HashMap<Guid, usize> =
            changes.iter().enumerate().map(|(at, (it, _))| (it.guid, at)).collect();
        let mut unmatched = HashMap::default();
        for (at, (writer, change)) in changes.iter().enumerate() {
            let matched = self.match_of(writer.guid);
            let id = matched.unwrap_or_else(|| {
                *unmatched.entry(writer.guid).or_insert_with(|| {
                    let mut info = EndpointInfo::clone(writer);
                    Arc::make_mut(&mut info.qos).history = info.qos.durability_service.history;
                    self.add_unmatched_writer(&Arc::new(info), Origin::Local)
                })
            });
            self.receive_kept(context, id, change);
            if last[&writer.guid] == at {
                if matched.is_none() {
                    self.writers[id].last_action = Some(Action::Unregister);
                }
                self.unregister_if_absent(context, id);
            }
        }
    }

    /// This process holds kept data anyway, so a backlog of it counts as history.
    fn receive_kept(&mut self, context: &mut ReaderContext<'_>, id: MatchId, change: &Change) {
        let before = self.set_in_history(id, true);
        self.receive_as(context, id, change, Handle::fresh);
        self.set_in_history(id, before);
    }

    /// A writer that is matched anew still has the instances that the reader gave up when it left.
    /// The reader gets a sample a second time only where it has none left to show that.
    fn restore_instances(
        &mut self,
        context: &mut ReaderContext<'_>,
        durable: &DurableData,
        writer: Guid,
    ) {
        let Some(id) = self.match_of(writer) else { return };
        for record in durable.history.current_samples_of(writer) {
            let (in_cache, change) = (self.writers[id].in_cache, &record.change);
            if !self.cursors.of(writer).has_had(record.written, change.source_timestamp)
                || !self.would_match(&record.origin)
            {
                continue;
            }
            let slot = context.table.find(&change.key);
            match slot
                .and_then(|it| self.cache.register_again(context.table, it, in_cache, context.now))
            {
                Some(outcome) => context.data_available |= outcome == Outcome::Available,
                None => {
                    let again = self.prepare(context, record);
                    again.inspect(|(_, change)| self.receive_kept(context, id, change));
                }
            }
        }
        self.unregister_if_absent(context, id);
    }

    fn catch_up(
        &mut self,
        context: &mut ReaderContext<'_>,
        durable: &mut DurableData,
        give_up: bool,
    ) {
        let reader = self.endpoint.info.guid;
        let mut handovers = BTreeMap::new();
        for (writer, cursor) in &mut self.cursors.writers {
            let handover =
                durable.remote_claims.get(writer).and_then(|it| it.get(&reader)).copied();
            handover.inspect(|handover| cursor.note_handover(handover));
            handovers.insert(*writer, handover);
        }
        // Waiting for all open writers lets their histories be put in one order.
        let has_direct_writer = self.cursors.writers.values().any(Cursor::is_direct);
        if !self.cursors.primed && !give_up && !has_direct_writer && self.cursors.are_stalled() {
            return;
        }
        self.cursors.primed = durable.sync.settled;
        for writer in handovers.keys() {
            if self.cursors.of(*writer).take_return() {
                self.restore_instances(context, durable, *writer);
            }
        }
        let mut changes = self.due_records(context, durable);
        for (writer, handover) in handovers {
            let freed = self.cursors.of(writer).end_waiting(handover.as_ref(), give_up);
            if let Some(info) = self.endpoint.matched.get(&writer) {
                changes.extend(freed.into_iter().map(|change| (info.clone(), change)));
            }
        }
        self.deliver(context, changes);
    }

    /// The writer went before its handover was complete. What came directly may be more than the
    /// keepers have, so the two are joined by source timestamp.
    fn join_without_handover(
        &mut self,
        context: &mut ReaderContext<'_>,
        durable: &mut DurableData,
        writer: Guid,
        mut held: VecDeque<Change>,
    ) {
        let cursor = self.cursors.of(writer);
        let own = durable.history.records().into_iter().filter(|it| it.origin.guid == writer);
        let had = own.filter(|it| cursor.has_had(it.written, it.change.source_timestamp));
        let had = had.map(|it| it.change.source_timestamp).max();
        held.retain(|change| {
            Some(change.source_timestamp) > had
                && !cursor.has_had(Timestamp::NEVER, change.source_timestamp)
        });
        let first = held.front().map_or(Timestamp::NEVER, |change| change.source_timestamp);
        cursor.matched(Some(Timestamp::NEVER));
        let mut changes = self.due_records(context, durable);
        changes.retain(|(origin, change)| origin.guid != writer || change.source_timestamp < first);
        let info = self.match_of(writer).map(|id| self.writers[id].info.clone());
        let cursor = self.cursors.of(writer);
        cursor.unmatched(None);
        changes.extend(held.into_iter().filter_map(|it| info.clone().zip(cursor.pass(it, false))));
        self.deliver(context, changes);
    }
}

impl TopicState {
    /// Has the history of a TRANSIENT or PERSISTENT writer reach a durable reader from the keepers.
    pub(super) fn start_durable_flow(&mut self, writer: &EndpointInfo, local: bool, index: usize) {
        let reader = &mut self.readers[index];
        let applies = reader.is_durable() && writer.qos.is_kept();
        let Some(durable) = self.durable.as_mut().filter(|_| applies) else { return };
        reader.cursors.of(writer.guid).matched(local.then(|| durable.history.latest()));
        durable.is_stale = true;
        durable.wake_keeper();
    }

    /// Comes before the match is removed.
    pub(super) fn end_durable_flow(&mut self, writer: Guid, local: bool, index: usize) {
        let Some(cursor) = self.readers[index].cursors.writers.get_mut(&writer) else { return };
        let Some(mut durable) = self.durable.take() else { return };
        durable.is_stale = true;
        if let Some(held) = cursor.unmatched(local.then(|| durable.history.latest())) {
            self.with_reader(index, |reader, context| {
                reader.join_without_handover(context, &mut durable, writer, held);
            });
        }
        self.durable = Some(durable);
    }

    /// Gives each durable reader what it is owed. With `give_up`, live changes no longer wait for
    /// handovers.
    pub fn replay_durable(&mut self, give_up: bool) {
        let Some(mut durable) = self.durable.take() else { return };
        durable.is_stale = false;
        // Kept samples may have a lifespan, though no open writer does.
        self.start_timers();
        let readers =
            self.readers.iter().filter(|(_, it)| it.is_durable() && it.endpoint.is_enabled);
        for index in readers.map(|(index, _)| index).collect::<Vec<_>>() {
            self.with_reader(index, |reader, context| {
                reader.catch_up(context, &mut durable, give_up)
            });
        }
        self.durable = Some(durable);
    }

    /// Whether a missing handover keeps a remote writer's live changes from any reader.
    pub fn is_stalled_by_handover(&self) -> bool {
        self.readers.iter().any(|(_, reader)| reader.cursors.are_stalled())
    }
}
