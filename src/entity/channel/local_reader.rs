//! A local reader's cache and conditions, and the bookkeeping that follows each use of them.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use slab::Slab;

use super::intake::{Source, SourceId};
use super::replay::Progress;
use super::{Endpoint, Side, State};
use crate::cache::{Access, Content, InstanceTable, Loans, QueryId, ReaderCache, Selector, States};
use crate::clock::Clock;
use crate::condition::Condition;
use crate::entity::coherence::Holder;
use crate::handle::Guid;
use crate::link::ReaderLink;
use crate::status::StatusMask;
use crate::time::Instant;

const UNREAD: States = States::from_masks(2, u32::MAX, u32::MAX);

pub struct LocalReader {
    pub endpoint: Endpoint,
    pub cache: ReaderCache,
    pub watches: Slab<Watch>,
    pub link: Arc<OnceLock<Box<dyn ReaderLink>>>,
    /// How a coherent set finds this reader again.
    pub holder: Option<Holder>,
    pub(super) sources: Slab<Source>,
    /// The sources that are matched. Others linger until their last change is stored.
    pub(super) matched: HashMap<Guid, SourceId>,
    pub(super) backlogged: Vec<SourceId>,
    pub(super) progress: Progress,
}

/// A ReadCondition or a QueryCondition.
pub struct Watch {
    pub condition: Arc<Condition>,
    pub states: States,
    pub query: Option<QueryId>,
}

/// One use of a reader: what it needs from the channel, and what came of it.
pub struct Turn<'a> {
    pub table: &'a mut InstanceTable,
    pub(super) clock: &'a Clock,
    pub(super) now: Instant,
    pub(super) data_available: bool,
    pub(super) may_have_room: bool,
}

impl State {
    /// The only way to change a reader's cache, so that its conditions and timers always follow.
    #[inline]
    pub fn with_reader<T>(
        &mut self,
        index: usize,
        action: impl FnOnce(&mut LocalReader, &mut Turn<'_>) -> T,
    ) -> T {
        let reader = &mut self.readers[index];
        let mut turn = Turn {
            table: &mut self.table,
            clock: &self.clock,
            now: self.now,
            data_available: false,
            may_have_room: false,
        };
        let result = action(reader, &mut turn);
        if turn.may_have_room && !reader.backlogged.is_empty() {
            reader.drain_backlogs(&mut turn);
        }
        if !reader.watches.is_empty() {
            reader.update_watches();
        }
        if turn.data_available {
            reader.endpoint.notifier.data_arrived();
        }
        self.arm(Side::Reader, index);
        result
    }
}

impl LocalReader {
    pub fn new(endpoint: Endpoint, cache: ReaderCache) -> Self {
        Self {
            endpoint,
            cache,
            watches: Slab::new(),
            link: Arc::default(),
            holder: None,
            sources: Slab::new(),
            matched: HashMap::default(),
            backlogged: Vec::new(),
            progress: Progress::default(),
        }
    }

    pub(super) fn configure(&mut self, turn: &mut Turn<'_>) {
        self.cache.configure(&self.endpoint.info.qos, turn.now);
    }

    fn update_watches(&self) {
        if self.endpoint.notifier.is_silenced() {
            return;
        }
        for (_, watch) in &self.watches {
            let found = self.cache.occupied(watch.query).and(watch.states);
            watch.condition.set_trigger_value(!found.is_empty());
        }
    }

    pub(super) fn close(self, table: &mut InstanceTable) -> Vec<Watch> {
        self.cache.close(table);
        self.watches.into_iter().map(|(_, watch)| watch).collect()
    }

    pub(super) fn expire(&mut self, turn: &mut Turn<'_>) {
        let notifier = &self.endpoint.notifier;
        turn.data_available |= self.cache.expire(turn.table, turn.now, |instance, laps| {
            notifier.change(StatusMask::REQUESTED_DEADLINE_MISSED, |status| {
                status.count(laps, instance)
            });
        });
        turn.may_have_room = true;
    }

    /// False if the selector names an unknown instance, which changes nothing.
    #[inline]
    pub fn select(
        &mut self,
        turn: &mut Turn<'_>,
        request: (Access, &Selector, Content<'_>),
        loans: &mut impl Loans,
    ) -> bool {
        let known = self.cache.select(turn.table, request, loans);
        if known {
            turn.may_have_room = request.0 == Access::Take;
            self.endpoint.notifier.data_accessed(!self.cache.occupied(None).and(UNREAD).is_empty());
        }
        known
    }
}
