//! A topic's TRANSIENT and PERSISTENT data, as local writers add to it and the keeper shares it.

use std::sync::Arc;

use super::{TopicGuard, TopicState};
use crate::cache::Change;
use crate::error::{Error, Result};
use crate::format::bulletin::{Claims, Handover};
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::protocol::durable_history::DurableHistory;
use crate::protocol::durable_record::DurableRecord;
use crate::qos::Durability;
use crate::sync::TimeLimit;
use crate::time::Timestamp;

/// Past so many bytes of unsent records, the other keepers get the whole history instead.
const MOST_UNSENT_BYTES: usize = 32 << 20;

/// The durability service, as one topic sees it.
pub trait Keeper: Send {
    /// The topic has an update or a question for it.
    fn wake(&self);
}

pub struct DurableData {
    pub history: DurableHistory,
    /// Ours, and those that other processes have told of.
    claims: Claims,
    pub(super) remote_claims: Claims,
    /// The writers, or with a reader the handovers, that end once the others have heard of them.
    ending: Vec<(Guid, Option<Guid>)>,
    /// None once there are too many.
    unsent: Option<Vec<DurableRecord>>,
    unsent_bytes: usize,
    /// Some reader may have records coming to it.
    pub(super) is_stale: bool,
    pub sync: Sync,
    /// This process uses the topic, and has loaded what its disk had.
    pub in_use: bool,
    /// None where there is neither a network nor a disk.
    keeper: Option<Box<dyn Keeper>>,
    has_woken: bool,
}

/// What the application waits for, and the keeper answers.
#[derive(Default)]
pub struct Sync {
    /// The history of all other keepers is here, but for those that have been silent too long.
    pub settled: bool,
    /// None is missing.
    pub is_complete: bool,
    pub question: u64,
    /// The latest question by which all was stored, here and elsewhere.
    pub answered: u64,
    /// Why some keeper, and why this one, cannot write to its disk.
    pub fault: Option<String>,
    pub own_fault: Option<String>,
    pub has_written: bool,
    pub wants_disk: bool,
}

/// What the keeper has to pass on.
pub struct Update {
    pub records: Vec<DurableRecord>,
    /// The records are the whole history, and not only the new ones.
    pub whole: bool,
    pub claims: Claims,
    /// Some of these claims have ended, which the next update will show.
    pub more: bool,
}

impl DurableData {
    pub fn new(keeper: Option<Box<dyn Keeper>>) -> Self {
        Self {
            history: DurableHistory::default(),
            claims: Claims::new(),
            remote_claims: Claims::new(),
            ending: Vec::new(),
            unsent: Some(Vec::new()),
            unsent_bytes: 0,
            is_stale: false,
            in_use: false,
            sync: Sync {
                settled: keeper.is_none(),
                is_complete: keeper.is_none(),
                ..Sync::default()
            },
            keeper,
            has_woken: false,
        }
    }

    pub fn wake_keeper(&mut self) {
        match &self.keeper {
            Some(keeper) if !std::mem::replace(&mut self.has_woken, true) => keeper.wake(),
            Some(_) => {}
            None => self.sync.answered = self.sync.question,
        }
    }

    pub fn settle(&mut self, settled: bool, is_complete: bool) {
        self.is_stale |= settled != std::mem::replace(&mut self.sync.settled, settled);
        self.sync.is_complete = is_complete;
    }

    /// Has the next change wake the keeper, which takes no update now.
    pub fn put_off_update(&mut self) {
        self.has_woken = false;
    }

    pub fn take_update(&mut self, whole: bool) -> Update {
        (self.has_woken, self.unsent_bytes) = (false, 0);
        let (claims, more) = (self.claims.clone(), !self.ending.is_empty());
        self.end_claims();
        let unsent = self.unsent.replace(Vec::new()).filter(|_| !whole);
        let whole = unsent.is_none();
        Update { records: unsent.unwrap_or_else(|| self.history.snapshot()), whole, claims, more }
    }

    fn end_claims(&mut self) {
        for (writer, reader) in self.ending.drain(..) {
            match reader {
                Some(reader) => drop(self.claims.get_mut(&writer).map(|it| it.remove(&reader))),
                None => drop(self.claims.remove(&writer)),
            }
        }
    }

    /// Whether the writer is open, here or elsewhere, so that its readers get their history
    /// through a handover.
    pub(super) fn is_claimed(&self, writer: Guid) -> bool {
        self.remote_claims.contains_key(&writer)
            || self.claims.contains_key(&writer) && !self.ending.contains(&(writer, None))
    }

    pub(super) fn claim(&mut self, writer: &EndpointInfo) {
        self.claims.entry(writer.guid).or_default();
        self.sync.has_written = true;
        self.sync.wants_disk |= writer.qos.durability == Durability::Persistent;
        self.wake_keeper();
    }

    /// A remote reader now gets the writer's changes as they happen.
    pub(super) fn hand_over(&mut self, writer: Guid, reader: Guid) {
        self.ending.retain(|ending| *ending != (writer, Some(reader)));
        let handover = Handover { cutoff: self.history.latest(), first_live: None };
        self.claims.entry(writer).or_default().insert(reader, handover);
        self.wake_keeper();
    }

    /// Ends a writer's handover to a reader, or without one its whole claim.
    pub(super) fn release(&mut self, writer: Guid, reader: Option<Guid>) {
        self.ending.push((writer, reader));
        self.is_stale |= reader.is_none();
        if self.keeper.is_none() {
            self.end_claims();
        }
        self.wake_keeper();
    }

    #[inline(never)]
    pub(super) fn record(&mut self, writer: &Arc<EndpointInfo>, change: &Change, now: Timestamp) {
        let written = now.max(Timestamp(self.history.latest().0.saturating_add(1)));
        let record = DurableRecord {
            origin: writer.clone(),
            written,
            change: Change { set: None, number: 0, ..change.clone() },
        };
        for handover in self.claims.get_mut(&writer.guid).into_iter().flat_map(|it| it.values_mut())
        {
            handover.first_live.get_or_insert(change.source_timestamp);
        }
        self.unsent.take_if(|_| self.unsent_bytes >= MOST_UNSENT_BYTES);
        if let (Some(unsent), Some(_)) = (&mut self.unsent, &self.keeper) {
            self.unsent_bytes += change.footprint();
            unsent.push(record.clone());
        }
        self.history.insert(record, now);
        self.wake_keeper();
    }
}

impl TopicGuard<'_> {
    /// Waits until every keeper has stored all that was written so far. False on expiry.
    pub fn await_stored(&mut self, time_limit: TimeLimit) -> Result<bool> {
        let Some(durable) = &mut self.durable else { return Ok(true) };
        durable.sync.question += 1;
        durable.wake_keeper();
        let question = durable.sync.question;
        loop {
            if let Some(durable) =
                self.durable.as_ref().filter(|durable| durable.sync.answered >= question)
            {
                return durable
                    .sync
                    .fault
                    .clone()
                    .map_or(Ok(true), |it| Err(Error::OutOfResources(it)));
            }
            if !self.wait(time_limit) {
                return Ok(false);
            }
        }
    }
}

impl TopicState {
    /// A keeper left while it was sending its history, and no other has sent its own.
    pub fn note_cut_history(&mut self) {
        self.readers.iter_mut().for_each(|(_, reader)| reader.history_was_cut = true);
    }

    pub fn is_used_here(&self) -> bool {
        self.topics.any_is_local() || self.durable.as_ref().is_some_and(|durable| durable.in_use)
    }

    /// `on_disk` is None if there is no disk.
    pub fn start_using_durable(&mut self, on_disk: Option<Vec<DurableRecord>>) {
        let Some(durable) = self.durable.as_mut().filter(|durable| !durable.in_use) else { return };
        (durable.in_use, durable.is_stale) = (true, true);
        on_disk
            .into_iter()
            .for_each(|records| durable.history.mirror(records, self.clock.timestamp()));
        durable.wake_keeper();
    }

    /// Takes in other keepers' records, with the claims that held when they were sent.
    pub fn merge_durable(&mut self, records: Vec<DurableRecord>, claims: Claims) {
        let Some(durable) = &mut self.durable else { return };
        let now = self.clock.timestamp();
        durable.is_stale |= claims != durable.remote_claims;
        durable.remote_claims = claims;
        for record in records {
            durable.is_stale |= !durable.is_claimed(record.origin.guid);
            durable.history.insert(record, now);
        }
    }
}
