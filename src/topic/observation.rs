//! What a monitor is told of a local endpoint, beside its statuses. Looking changes nothing.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{EndpointId, LocalReader, MatchId, Side, TopicState};
use crate::cache::Change;
use crate::handle::{Guid, Handle};
use crate::listener::Happening;
use crate::time::Timestamp;
use crate::types::Payload;

const MOST_TAPPED: usize = 8;
/// The owners of so many instances are followed.
const MOST_OWNED: usize = 1024;

#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub samples: u64,
    pub bytes: u64,
}

impl Traffic {
    #[inline]
    pub(super) fn count(&mut self, change: &Change) {
        if let Some(payload) = &change.payload {
            self.samples += 1;
            self.bytes += payload.len() as u64;
        }
    }
}

/// A writer's newest samples, while a monitor asks for them.
#[derive(Default)]
pub(super) struct Tap(VecDeque<(Timestamp, Payload)>);

impl Tap {
    #[inline(never)]
    pub fn add(&mut self, change: &Change) {
        self.0.extend(change.payload.clone().map(|payload| (change.source_timestamp, payload)));
        self.0.drain(..self.0.len().saturating_sub(MOST_TAPPED));
    }
}

/// What a reader remembers of its writers, for a monitor.
#[derive(Default)]
pub(super) struct WriterNotes {
    /// One that was lost and then gone, and when, unless another has matched since.
    pub lost: Option<(Guid, Timestamp)>,
    /// By instance, the exclusive writer of its last sample.
    owners: HashMap<Handle, Guid>,
}

#[derive(Default)]
pub struct Observation {
    pub traffic: Traffic,
    /// Samples in a writer's history or a reader's cache.
    pub cached: usize,
    /// Those that a reader has no room for yet.
    pub backlog: usize,
    pub lost_writer: Option<(Guid, Timestamp)>,
    pub latest: Vec<(Timestamp, Payload)>,
}

impl LocalReader {
    #[inline(never)]
    pub(super) fn note_owner(&mut self, instance: Handle, writer: MatchId) {
        let (owners, to) =
            (&mut self.notes.get_or_insert_default().owners, self.writers[writer].info.guid);
        if owners.len() >= MOST_OWNED && !owners.contains_key(&instance) {
            owners.clear();
        }
        if let Some(from) = owners.insert(instance, to).filter(|from| *from != to) {
            self.endpoint.notifier.note(Happening::TookOver { from, to });
        }
    }
}

impl TopicState {
    /// A writer keeps its newest samples from a call that `wants_samples` until one that does not.
    pub fn observe(&mut self, id: EndpointId, wants_samples: bool) -> Option<Observation> {
        let now = self.now;
        let traffic = self.endpoint(id)?.traffic;
        Some(match id.side {
            Side::Writer => {
                let writer = self.writer(id)?;
                let history = writer.history.as_ref();
                writer.tap.take_if(|_| !wants_samples);
                if wants_samples && writer.tap.is_none() {
                    let tap = writer.tap.insert(Box::default());
                    history.iter().flat_map(|it| it.changes(now)).for_each(|it| tap.add(&it));
                }
                Observation {
                    traffic,
                    cached: history.map_or(0, |it| it.samples()),
                    latest: writer.tap.iter().flat_map(|tap| &tap.0).cloned().collect(),
                    ..Observation::default()
                }
            }
            Side::Reader => {
                let reader = self.reader(id)?;
                let queued = |id: &MatchId| Some(reader.writers.get(*id)?.queued.changes.samples());
                Observation {
                    traffic,
                    cached: reader.cache.samples(),
                    backlog: reader.backlogged.iter().filter_map(queued).sum(),
                    lost_writer: reader.notes.as_ref().and_then(|it| it.lost),
                    latest: Vec::new(),
                }
            }
        })
    }

    /// For when the last monitor has left.
    pub fn end_observation(&mut self, id: EndpointId) {
        match id.side {
            Side::Writer => self.writer(id).into_iter().for_each(|it| it.tap = None),
            Side::Reader => {
                let notes = self.reader(id).and_then(|it| it.notes.as_mut());
                notes.into_iter().for_each(|it| it.owners = HashMap::default());
            }
        }
    }
}
