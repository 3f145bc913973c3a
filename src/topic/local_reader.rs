//! A local reader's cache and conditions, and the bookkeeping that follows each use of them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use slab::Slab;

use super::backlog::Congestion;
use super::connection::Connection;
use super::matched_writer::MatchedWriter;
use super::replay::Cursors;
use super::timers::Owner;
use super::{CoherentAccess, Endpoint, EndpointId, MatchId, SharedTopic, Side, TopicState};
use crate::cache::{Access, Content, InstanceTable, Loans, QueryId, ReaderCache, Selector, States};
use crate::clock::Clock;
use crate::condition::Condition;
use crate::handle::Guid;
use crate::slabs::InsertSparingly;
use crate::status::StatusMask;
use crate::time::Instant;

const UNREAD: States = States::from_masks(2, u32::MAX, u32::MAX);

pub struct LocalReader {
    pub endpoint: Endpoint,
    pub cache: ReaderCache,
    pub conditions: Slab<ReaderCondition>,
    pub(super) topic: Weak<SharedTopic>,
    pub(super) id: EndpointId,
    pub(super) access: Arc<CoherentAccess>,
    pub(super) writers: Slab<MatchedWriter>,
    /// The writers that are matched. Others linger until their last change is stored.
    pub(super) matches: HashMap<Guid, MatchId>,
    pub(super) backlogged: Vec<MatchId>,
    pub(super) connections: HashMap<Guid, Box<Connection>>,
    pub(super) congestion: Arc<Congestion>,
    pub(super) cursors: Cursors,
    pub(super) history_waiters: usize,
    /// Some history will not come, and no wait for it has been told so.
    pub(super) history_was_cut: bool,
    pub(super) notes: Option<Box<super::observation::WriterNotes>>,
    pub(super) is_exclusive: bool,
    evaluates_sql: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HistoryState {
    Complete,
    Arriving,
    Cut,
}

/// A ReadCondition or a QueryCondition.
pub struct ReaderCondition {
    pub condition: Arc<Condition>,
    pub states: States,
    pub query: Option<QueryId>,
}

/// One use of a reader: what it needs from the topic, and what came of it.
pub struct ReaderContext<'a> {
    pub table: &'a mut InstanceTable,
    pub(super) clock: &'a Clock,
    pub(super) now: Instant,
    pub(super) data_available: bool,
    pub(super) may_have_room: bool,
}

impl TopicState {
    /// The only way to change a reader's cache, so that its conditions and timers always follow.
    #[inline]
    pub fn with_reader<T>(
        &mut self,
        index: usize,
        action: impl FnOnce(&mut LocalReader, &mut ReaderContext<'_>) -> T,
    ) -> T {
        let reader = &mut self.readers[index];
        let mut context = ReaderContext {
            table: &mut self.table,
            clock: &self.clock,
            now: self.now,
            data_available: false,
            may_have_room: false,
        };
        let result = action(reader, &mut context);
        if context.may_have_room && !reader.backlogged.is_empty() {
            reader.drain_backlogs(&mut context);
        }
        if !reader.conditions.is_empty() {
            reader.update_conditions();
        }
        if context.data_available {
            reader.endpoint.notifier.data_arrived();
        }
        self.update_timer(Owner::Reader(index));
        result
    }

    /// As [`with_reader`](Self::with_reader), unless the reader has closed.
    pub fn with_open_reader<T>(
        &mut self,
        id: EndpointId,
        action: impl FnOnce(&mut LocalReader, &mut ReaderContext<'_>) -> T,
    ) -> Option<T> {
        self.reader(id)?;
        let result = self.with_reader(id.index, action);
        self.note_sql(id.index, self.readers[id.index].cache.evaluates_sql());
        Some(result)
    }

    pub fn add_reader(
        &mut self,
        endpoint: Endpoint,
        cache: ReaderCache,
        access: &Arc<CoherentAccess>,
    ) -> EndpointId {
        let (handle, evaluates_sql) = (endpoint.info.handle, cache.evaluates_sql());
        let id = EndpointId { side: Side::Reader, index: self.readers.vacant_key(), handle };
        self.readers.insert_sparingly(LocalReader {
            is_exclusive: false,
            notes: None,
            endpoint,
            cache,
            conditions: Slab::new(),
            topic: self.this.clone(),
            id,
            access: access.clone(),
            writers: Slab::new(),
            matches: HashMap::default(),
            backlogged: Vec::new(),
            connections: HashMap::default(),
            congestion: Arc::default(),
            cursors: Cursors::default(),
            history_waiters: 0,
            history_was_cut: false,
            evaluates_sql: false,
        });
        self.note_sql(id.index, evaluates_sql);
        id
    }

    /// Returns the reader's conditions, for the caller to close without the lock.
    pub fn remove_reader(&mut self, id: EndpointId) -> Vec<ReaderCondition> {
        self.unmatch_local(id);
        let Some(reader) = self.reader(id) else { return Vec::new() };
        reader.release_writers();
        let (guid, access) = (reader.endpoint.info.guid, reader.access.clone());
        access.update(|held| held.remove_reader(guid));
        for writer in reader.connections.keys().copied().collect::<Vec<_>>() {
            self.drop_connection(id.index, writer);
        }
        self.note_sql(id.index, false);
        self.stop_timer(Owner::Reader(id.index));
        let reader = self.readers.remove(id.index);
        reader.cache.close(&mut self.table);
        reader.conditions.into_iter().map(|(_, condition)| condition).collect()
    }

    /// Says [`HistoryState::Cut`] once for each time that history was cut.
    pub fn history_state(&mut self, id: EndpointId) -> HistoryState {
        let has_all_keepers = self.durable.as_ref().is_none_or(|durable| durable.sync.is_complete);
        let Some(reader) = self.reader(id).filter(|it| it.is_durable()) else {
            return HistoryState::Complete;
        };
        if !has_all_keepers
            || reader.cursors.await_handover()
            || reader.connections.values().any(|connection| connection.awaits_history)
        {
            HistoryState::Arriving
        } else if std::mem::take(&mut reader.history_was_cut) {
            HistoryState::Cut
        } else {
            HistoryState::Complete
        }
    }

    fn note_sql(&mut self, index: usize, evaluates: bool) {
        match (std::mem::replace(&mut self.readers[index].evaluates_sql, evaluates), evaluates) {
            (false, true) => _ = self.sql_readers.fetch_add(1, Relaxed),
            (true, false) => _ = self.sql_readers.fetch_sub(1, Relaxed),
            _ => {}
        }
    }
}

impl LocalReader {
    pub(super) fn configure(&mut self, context: &mut ReaderContext<'_>) {
        self.cache.configure(&self.endpoint.info.qos, context.now);
    }

    fn update_conditions(&self) {
        if self.endpoint.notifier.is_silenced() {
            return;
        }
        for (_, ReaderCondition { condition, states, query }) in &self.conditions {
            let found = self.cache.occupied(*query).and(*states);
            condition.set_trigger_value(!found.is_empty());
        }
    }

    pub(super) fn expire(&mut self, context: &mut ReaderContext<'_>) {
        let notifier = &self.endpoint.notifier;
        context.data_available |=
            self.cache.expire(context.table, context.now, |instance, laps| {
                notifier.change(StatusMask::REQUESTED_DEADLINE_MISSED, |status| {
                    status.count(laps, instance)
                });
            });
        context.may_have_room = true;
    }

    /// False if the selector names an unknown instance, which changes nothing.
    #[inline]
    pub fn select(
        &mut self,
        context: &mut ReaderContext<'_>,
        request: (Access, &Selector, Content<'_>),
        loans: &mut impl Loans,
    ) -> bool {
        let known = self.cache.select(context.table, request, loans);
        if known {
            context.may_have_room = request.0 == Access::Take;
            self.endpoint.notifier.data_accessed(!self.cache.occupied(None).and(UNREAD).is_empty());
        }
        known
    }
}
