//! A topic's TRANSIENT and PERSISTENT data, as local writers add to it and the keeper shares it.

use std::sync::Arc;

use foldhash::HashSet;

use super::{Locked, State};
use crate::cache::Change;
use crate::durability::{Claims, Handover, Record, Shelf};
use crate::entity::keeper::{Bell, Event};
use crate::error::{Error, Result};
use crate::handle::Guid;
use crate::link::EndpointInfo;
use crate::qos::Durability;
use crate::sync::TimeLimit;
use crate::time::Timestamp;

/// Past this many unsent records, the other keepers get the whole shelf instead.
const MAX_UNSENT: usize = 65_536;

pub struct Keep {
    pub shelf: Shelf,
    /// Ours, and those that other processes have told of.
    claims: Claims,
    pub(super) remote_claims: Claims,
    /// The remote writers whose processes keep their data too: Vigil's.
    pub kept_elsewhere: HashSet<Guid>,
    /// The writers, or with a reader the handovers, that end once the others have heard of them.
    ending: Vec<(Guid, Option<Guid>)>,
    /// None once there are too many.
    unsent: Option<Vec<Record>>,
    /// Some reader may have records coming to it.
    pub(super) stale: bool,
    pub sync: Sync,
    /// This process uses the topic, and has loaded what its disk had.
    pub in_use: bool,
    /// None where there is neither a network nor a disk.
    bell: Option<Bell>,
    rung: bool,
}

/// What the application waits for, and the keeper answers.
#[derive(Default)]
pub struct Sync {
    /// The history of all other keepers is here.
    pub settled: bool,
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
pub struct News {
    pub records: Vec<Record>,
    /// The records are the whole shelf, and not only the new ones.
    pub whole: bool,
    pub claims: Claims,
    /// Some of these claims have ended, which the next news will show.
    pub more: bool,
}

impl Keep {
    pub fn new(bell: Option<Bell>) -> Self {
        Self {
            shelf: Shelf::default(),
            claims: Claims::new(),
            remote_claims: Claims::new(),
            kept_elsewhere: HashSet::default(),
            ending: Vec::new(),
            unsent: Some(Vec::new()),
            stale: false,
            in_use: false,
            sync: Sync { settled: bell.is_none(), ..Sync::default() },
            bell,
            rung: false,
        }
    }

    pub fn ring(&mut self) {
        match &self.bell {
            Some(bell) if !std::mem::replace(&mut self.rung, true) => bell.ring(Event::News),
            Some(_) => {}
            None => self.sync.answered = self.sync.question,
        }
    }

    pub fn settle(&mut self, settled: bool) {
        self.stale |= settled != std::mem::replace(&mut self.sync.settled, settled);
    }

    pub fn take_news(&mut self, whole: bool) -> News {
        self.rung = false;
        let (claims, more) = (self.claims.clone(), !self.ending.is_empty());
        self.end_claims();
        let unsent = self.unsent.replace(Vec::new()).filter(|_| !whole);
        let whole = unsent.is_none();
        News { records: unsent.unwrap_or_else(|| self.shelf.snapshot()), whole, claims, more }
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
        self.ring();
    }

    /// A remote reader now gets the writer's changes as they happen.
    pub(super) fn hand_over(&mut self, writer: Guid, reader: Guid) {
        self.ending.retain(|ending| *ending != (writer, Some(reader)));
        let handover = Handover { cutoff: self.shelf.latest(), first_live: None };
        self.claims.entry(writer).or_default().insert(reader, handover);
        self.ring();
    }

    /// Ends a writer's handover to a reader, or without one its whole claim.
    pub(super) fn release(&mut self, writer: Guid, reader: Option<Guid>) {
        self.ending.push((writer, reader));
        self.stale |= reader.is_none();
        if self.bell.is_none() {
            self.end_claims();
        }
        self.ring();
    }

    #[inline(never)]
    pub(super) fn record(&mut self, writer: &Arc<EndpointInfo>, change: &Change, now: Timestamp) {
        let written = now.max(Timestamp(self.shelf.latest().0.saturating_add(1)));
        let record = Record {
            origin: writer.clone(),
            written,
            change: Change { set: None, ..change.clone() },
        };
        for handover in self.claims.get_mut(&writer.guid).into_iter().flat_map(|it| it.values_mut())
        {
            handover.first_live.get_or_insert(change.source_timestamp);
        }
        self.unsent.take_if(|unsent| unsent.len() >= MAX_UNSENT);
        if let (Some(unsent), Some(_)) = (&mut self.unsent, &self.bell) {
            unsent.push(record.clone());
        }
        self.shelf.insert(record, now);
        self.ring();
    }
}

impl Locked<'_> {
    /// Waits until every keeper has stored all that was written so far. False on expiry.
    pub fn await_stored(&mut self, time_limit: TimeLimit) -> Result<bool> {
        let Some(keep) = &mut self.keep else { return Ok(true) };
        keep.sync.question += 1;
        keep.ring();
        let question = keep.sync.question;
        loop {
            if let Some(keep) = self.keep.as_ref().filter(|keep| keep.sync.answered >= question) {
                return keep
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

impl State {
    pub fn is_used_here(&self) -> bool {
        self.topics.any_is_local() || self.keep.as_ref().is_some_and(|keep| keep.in_use)
    }

    /// `on_disk` is None if there is no disk.
    pub fn start_using_keep(&mut self, on_disk: Option<Vec<Record>>) {
        let Some(keep) = self.keep.as_mut().filter(|keep| !keep.in_use) else { return };
        (keep.in_use, keep.stale) = (true, true);
        on_disk.into_iter().for_each(|records| keep.shelf.mirror(records, self.clock.timestamp()));
        keep.ring();
    }

    /// Takes in other keepers' records, with the claims that held when they were sent.
    pub fn merge_kept(&mut self, records: Vec<Record>, claims: Claims) {
        let Some(keep) = &mut self.keep else { return };
        let now = self.clock.timestamp();
        keep.stale |= claims != keep.remote_claims;
        keep.remote_claims = claims;
        for record in records {
            keep.stale |= !keep.is_claimed(record.origin.guid);
            keep.shelf.insert(record, now);
        }
    }
}
