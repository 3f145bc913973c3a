//! Keeps back the samples of coherent sets until the sets are whole, for one participant's readers.
//!
//! Samples carry the serial number of their set, but its end comes on the control topic, earlier or
//! later. Whatever a writer sends after a set waits behind it, so that the order is kept.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::directory::participant_of;
use super::payload::Mark;
use crate::format::control::{Part, Progress};
use crate::handle::{Guid, Handle};
use crate::link::{Action, DomainInbox, Message, ReaderInbox, SetId};
use crate::log::{Level, Throttle};
use crate::sync::Mutex;
use crate::time::Timestamp;
use crate::types::{Key, MAX_SAMPLE_SIZE, Payload};

/// What a lane may keep back. Past it, samples are lost, and their sets with them.
const MOST_BYTES: usize = 2 * MAX_SAMPLE_SIZE;

/// A reader and a writer.
pub type LaneKey = (Handle, Guid);

pub struct Gate {
    domain: Arc<dyn DomainInbox>,
    /// The engine completes a set for all of a domain at once, so gates must take turns.
    turn: Arc<Mutex<()>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    lanes: HashMap<LaneKey, Lane>,
    /// Ended sets that some lanes have yet to receive, oldest first.
    ends: Vec<End>,
    progress: HashMap<Guid, Progress>,
}

pub struct Lane {
    reader: Arc<OnceLock<Guid>>,
    inbox: Arc<dyn ReaderInbox>,
    is_group: bool,
    wants_history: bool,
    /// The sequence number of the newest sample.
    position: u64,
    waiting: VecDeque<Waiting>,
    bytes: usize,
}

struct Waiting {
    sequence: u64,
    mark: Option<Mark>,
    action: Action,
    key: Key,
    payload: Option<Payload>,
    source_timestamp: Timestamp,
}

/// Lanes that get their shares of a set together or not at all.
struct End {
    set: SetId,
    shares: Vec<Share>,
}

struct Share {
    lane: LaneKey,
    samples: u64,
    last_sequence: u64,
}

impl Gate {
    pub fn new(domain: Arc<dyn DomainInbox>, turn: Arc<Mutex<()>>) -> Self {
        Self { domain, turn, state: Mutex::default() }
    }

    pub fn open(&self, key: LaneKey, lane: Lane) {
        self.state.lock().lanes.insert(key, lane);
    }

    /// Drops what the lane kept back, and the sets that needed it.
    pub fn close(&self, key: LaneKey) {
        let state = &mut *self.state.lock();
        state.lanes.remove(&key);
        self.release_sets(state);
    }

    pub fn admit(&self, key: LaneKey, sequence: u64, message: &Message<'_>, mark: Option<Mark>) {
        static OVERFLOWS: Throttle = Throttle::new();
        let state = &mut *self.state.lock();
        let Some(lane) = state.lanes.get_mut(&key) else { return };
        lane.position = sequence;
        if lane.waiting.is_empty() && mark.is_none() {
            lane.inbox.receive(key.1, message);
        } else if lane.bytes > MOST_BYTES {
            let text = format_args!("a coherent set of writer {} is larger than 512 MiB", key.1);
            OVERFLOWS.write(Level::Warning, text);
            lane.inbox.lost(key.1, 1);
        } else {
            let &Message { action, key, payload, source_timestamp, .. } = message;
            let (key, payload) = (key.clone(), payload.cloned());
            let waiting = Waiting { sequence, mark, action, key, payload, source_timestamp };
            lane.bytes += waiting.size();
            lane.waiting.push_back(waiting);
        }
        state.release_others(key);
        self.release_sets(state);
    }

    pub fn end(&self, sender: Guid, serial: u64, parts: Vec<Part>) {
        let state = &mut *self.state.lock();
        let set = SetId { participant: sender, serial };
        let mut group = Vec::new();
        for part in parts.iter().filter(|part| participant_of(part.writer) == sender) {
            for (key, lane) in state.lanes.iter().filter(|(key, _)| key.1 == part.writer) {
                if lane.reader.get().is_some_and(|reader| part.readers.contains(reader)) {
                    let share = Share {
                        lane: *key,
                        samples: part.samples,
                        last_sequence: part.last_sequence,
                    };
                    if lane.is_group {
                        group.push(share);
                    } else {
                        state.ends.push(End { set, shares: vec![share] });
                    }
                }
            }
        }
        if !group.is_empty() {
            state.ends.push(End { set, shares: group });
        }
        self.release_sets(state);
    }

    pub fn progress(&self, sender: Guid, progress: Progress) {
        let state = &mut *self.state.lock();
        state.progress.insert(sender, progress);
        let waits = |(key, lane): &(&LaneKey, &Lane)| {
            !lane.waiting.is_empty() && participant_of(key.1) == sender
        };
        let keys: Vec<_> = state.lanes.iter().filter(waits).map(|(key, _)| *key).collect();
        keys.into_iter().for_each(|key| state.release_others(key));
        self.release_sets(state);
    }

    pub fn forget(&self, participant: Guid) {
        self.state.lock().progress.remove(&participant);
    }

    /// Delivers or drops each ended set of which nothing more can come.
    fn release_sets(&self, state: &mut State) {
        while let Some(index) = state.ends.iter().position(|end| state.is_due(end)) {
            let End { set, shares } = state.ends.remove(index);
            let mut taken = Vec::new();
            for share in &shares {
                let lane = state.lanes.get_mut(&share.lane);
                taken.push(
                    lane.map(|lane| (lane.take_through(share.last_sequence), lane.inbox.clone())),
                );
            }
            let is_whole = shares.iter().zip(&taken).all(|(share, taken)| {
                taken.as_ref().is_some_and(|(samples, _)| samples.len() as u64 == share.samples)
            });
            let turn = self.turn.lock();
            for (share, taken) in shares.iter().zip(taken) {
                let (writer, Some((samples, inbox))) = (share.lane.1, taken) else { continue };
                samples.iter().for_each(|sample| sample.deliver(&*inbox, writer, Some(set)));
            }
            if is_whole {
                self.domain.set_completed(set);
            } else {
                self.domain.set_abandoned(set);
            }
            drop(turn);
            shares.iter().for_each(|share| state.release_others(share.lane));
        }
    }
}

impl State {
    fn is_due(&self, end: &End) -> bool {
        end.shares.iter().all(|share| {
            self.lanes.get(&share.lane).is_none_or(|lane| {
                let is_next = lane.waiting.front().is_none_or(|first| {
                    first.sequence > share.last_sequence
                        || first.mark.is_some_and(|mark| mark.serial == end.set.serial)
                });
                lane.position >= share.last_sequence && is_next
            })
        })
    }

    /// Lets out the samples at the front of a lane that have no set to wait for.
    fn release_others(&mut self, key: LaneKey) {
        let Some(lane) = self.lanes.get_mut(&key) else { return };
        let progress = self.progress.get(&participant_of(key.1));
        // The set began before the reader was matched, so no end will name it.
        let was_missed = |mark: Mark| {
            let names_lane = |end: &End| end.shares.iter().any(|share| share.lane == key);
            progress.is_some_and(|progress| progress.has_ended(mark.serial))
                && !self.ends.iter().any(|end| end.set.serial == mark.serial && names_lane(end))
        };
        while lane.waiting.front().is_some_and(|first| first.mark.is_none_or(was_missed))
            && let Some(sample) = lane.pop()
        {
            if sample.mark.is_none() || lane.wants_history {
                sample.deliver(&*lane.inbox, key.1, None);
            }
        }
    }
}

impl Lane {
    pub fn new(
        reader: Arc<OnceLock<Guid>>,
        inbox: Arc<dyn ReaderInbox>,
        is_group: bool,
        wants_history: bool,
    ) -> Self {
        Self {
            reader,
            inbox,
            is_group,
            wants_history,
            position: 0,
            waiting: VecDeque::new(),
            bytes: 0,
        }
    }

    fn pop(&mut self) -> Option<Waiting> {
        self.waiting.pop_front().inspect(|sample| self.bytes -= sample.size())
    }

    fn take_through(&mut self, last_sequence: u64) -> Vec<Waiting> {
        let count = self.waiting.partition_point(|sample| sample.sequence <= last_sequence);
        (0..count).filter_map(|_| self.pop()).collect()
    }
}

impl Waiting {
    fn size(&self) -> usize {
        size_of::<Self>() + self.payload.as_ref().map_or(0, |payload| payload.len())
    }

    fn deliver(&self, inbox: &dyn ReaderInbox, writer: Guid, set: Option<SetId>) {
        let Self { action, ref key, source_timestamp, .. } = *self;
        let payload = self.payload.as_ref();
        let set = set.zip(self.mark.map(|mark| mark.index));
        inbox.receive(
            writer,
            &Message { action, key, payload, source_timestamp, set, number: None },
        );
    }
}

#[cfg(test)]
mod tests;
