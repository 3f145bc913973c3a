//! The subscriber's side: changes wait until their set has ended, and all that follows waits too.
//!
//! With GROUP scope a set is whole or absent for the subscriber, and otherwise for each stream.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use slab::Slab;
use smallvec::SmallVec;

use crate::cache::Change;
use crate::format::control::{Part, Progress};
use crate::handle::Guid;
use crate::protocol::flow;

pub type StreamId = usize;

/// A participant and a serial number.
type SetId = (Guid, u64);

/// Orders the opening and closing of streams and the ends of sets.
type Moment = u64;

/// The changes of one matched writer for one reader.
pub struct Stream<Target> {
    pub target: Target,
    pub reader: Guid,
    pub writer: Guid,
    pub participant: Guid,
    /// A durable reader takes what it has of a set that began before the match, as history.
    pub is_durable: bool,
    /// Its changes come by a direct call, so none is under way when the set ends.
    pub is_local: bool,
}

/// A change that no longer waits.
pub struct Release<Target> {
    pub target: Target,
    pub change: Change,
    /// Its set will never be whole.
    pub is_lost: bool,
}

struct Queue<Target> {
    stream: Stream<Target>,
    changes: VecDeque<Change>,
    bytes: usize,
    /// Nothing more will come with a number up to this.
    position: u64,
    opened: Moment,
    closed: Option<Moment>,
}

struct End {
    parts: Vec<Part>,
    arrived: Moment,
    /// Streams that it names may open after it has arrived.
    is_early: bool,
}

pub struct HeldChanges<Target> {
    is_group: bool,
    queues: Slab<Queue<Target>>,
    by_writer: HashMap<Guid, SmallVec<StreamId, 1>>,
    moment: Moment,
    /// Writers whose streams may be about to open, and how many.
    connecting: HashMap<Guid, usize>,
    /// The sets that have ended, and of which something may yet be released.
    ends: HashMap<SetId, End>,
    ends_until_sweep: usize,
    /// The sets that lost a stream before their end. Only with GROUP scope.
    broken: HashSet<SetId>,
    progress: HashMap<Guid, Progress>,
    released: Vec<Release<Target>>,
}

impl<Target: Clone> HeldChanges<Target> {
    pub fn new(is_group: bool) -> Self {
        let (queues, by_writer, connecting, ends, broken, progress, released) = Default::default();
        Self {
            is_group,
            queues,
            by_writer,
            moment: 0,
            connecting,
            ends,
            ends_until_sweep: 0,
            broken,
            progress,
            released,
        }
    }

    /// What the calls so far have released, in order. Each set is there whole or not at all.
    pub fn take_released(&mut self) -> Vec<Release<Target>> {
        std::mem::take(&mut self.released)
    }

    /// Puts off the sets that `writer` has a part in, until it is clear whether it is matched.
    pub fn begin_connecting(&mut self, writer: Guid) {
        *self.connecting.entry(writer).or_default() += 1;
    }

    pub fn end_connecting(&mut self, writer: Guid) {
        match self.connecting.get_mut(&writer) {
            Some(count) if *count > 1 => *count -= 1,
            _ => _ = self.connecting.remove(&writer),
        }
        self.review_all();
    }

    pub fn open(&mut self, stream: Stream<Target>) -> StreamId {
        let (writer, position) = (stream.writer, if stream.is_local { u64::MAX } else { 0 });
        let (changes, opened) = (VecDeque::new(), self.next_moment());
        let id =
            self.queues.insert(Queue { stream, changes, bytes: 0, position, opened, closed: None });
        self.by_writer.entry(writer).or_default().push(id);
        id
    }

    /// The writer is no longer matched, which breaks the sets that have not ended.
    pub fn close(&mut self, id: StreamId) {
        let now = self.next_moment();
        let queue = &mut self.queues[id];
        (queue.closed, queue.position) = (Some(now), u64::MAX);
        let (participant, last) = (queue.stream.participant, queue.changes.back());
        let unfinished = last.and_then(|change| Some((participant, change.set?.serial)));
        if let Some(set) = unfinished.filter(|set| self.is_group && self.is_open(*set)) {
            self.broken.insert(set);
        }
        self.sweep_ends();
        self.review_all();
    }

    /// A reader that is gone has no say in any set.
    pub fn remove_reader(&mut self, reader: Guid) {
        let own = self.queues.iter().filter(|(_, queue)| queue.stream.reader == reader);
        own.map(|(id, _)| id).collect::<Vec<_>>().into_iter().for_each(|id| self.remove(id));
        self.review_all();
    }

    /// Takes a change that has a mark, or that follows one which is yet to be stored.
    pub fn hold(&mut self, id: StreamId, change: Change) {
        let queue = &mut self.queues[id];
        let number = change.number;
        if queue.bytes > flow::MOST_BYTES && !queue.stream.is_local {
            self.released.push(Release {
                target: queue.stream.target.clone(),
                change,
                is_lost: true,
            });
        } else {
            queue.bytes += change.footprint();
            queue.changes.push_back(change);
        }
        self.advance(id, number);
    }

    /// The stream has come as far as `number`.
    pub fn advance(&mut self, id: StreamId, number: u64) {
        let queue = &mut self.queues[id];
        queue.position = queue.position.max(number);
        // A stream that holds nothing may be all that the others of a group wait for.
        let may_complete = self.is_group && !self.ends.is_empty();
        self.review(vec![id]);
        if may_complete && self.queues.get(id).is_none_or(|queue| queue.changes.is_empty()) {
            self.review_all();
        }
    }

    pub fn end(&mut self, participant: Guid, serial: u64, parts: &[Part]) {
        let (set, mut parts) = ((participant, serial), parts.to_vec());
        if self.broken.remove(&set) {
            parts.iter_mut().for_each(|part| part.samples = Part::ABANDONED);
        }
        let streams = parts.iter().flat_map(|part| self.streams_of(part.writer)).collect();
        let end = End { is_early: self.is_connecting(&parts), parts, arrived: self.next_moment() };
        self.ends.insert(set, end);
        self.review(streams);
        self.drop_if_finished(set);
        match self.ends_until_sweep.checked_sub(1) {
            Some(left) => self.ends_until_sweep = left,
            None => self.sweep_ends(),
        }
    }

    /// Follows the ends that it tells of.
    pub fn progress(&mut self, participant: Guid, progress: &Progress) {
        self.progress.insert(participant, progress.clone());
        self.review_all();
        self.broken.retain(|(of, serial)| *of != participant || !progress.has_ended(*serial));
    }

    pub fn forget(&mut self, participant: Guid) {
        self.progress.remove(&participant);
        self.broken.retain(|(of, _)| *of != participant);
    }

    fn next_moment(&mut self) -> Moment {
        self.moment += 1;
        self.moment
    }

    fn is_connecting(&self, parts: &[Part]) -> bool {
        parts.iter().any(|part| self.connecting.contains_key(&part.writer))
    }

    fn streams_of(&self, writer: Guid) -> impl Iterator<Item = StreamId> {
        self.by_writer.get(&writer).into_iter().flatten().copied()
    }

    fn is_open(&self, set: SetId) -> bool {
        !self.ends.contains_key(&set)
            && !self.progress.get(&set.0).is_some_and(|progress| progress.has_ended(set.1))
    }

    fn review_all(&mut self) {
        let waiting = self.queues.iter().filter(|(_, queue)| !queue.changes.is_empty());
        self.review(waiting.map(|(id, _)| id).collect());
        let is_needed = |writer: Guid| {
            self.ends.values().any(|end| end.parts.iter().any(|part| part.writer == writer))
        };
        let closed =
            self.queues.iter().filter(|(_, it)| it.closed.is_some() && it.changes.is_empty());
        let done = closed.filter(|(_, queue)| !is_needed(queue.stream.writer));
        done.map(|(id, _)| id).collect::<Vec<_>>().into_iter().for_each(|id| self.remove(id));
    }

    /// Releases all that can be released at the fronts of these streams.
    fn review(&mut self, mut streams: Vec<StreamId>) {
        while let Some(&id) = streams.last() {
            let queue = &self.queues[id];
            let Some(front) = queue.changes.front() else {
                streams.pop();
                continue;
            };
            let Some(set) = front.set.map(|mark| (queue.stream.participant, mark.serial)) else {
                self.release_front(id, false);
                continue;
            };
            let members = self.ends.get(&set).map(|end| self.members(end));
            let is_member = members.as_ref().is_some_and(|all| all.iter().any(|it| it.0 == id));
            if self.broken.contains(&set) || queue.closed.is_some() && !is_member {
                self.release_front(id, true);
            } else if let Some(mut members) = members.filter(|_| is_member) {
                members.retain(|member| self.is_group || member.0 == id);
                if !self.is_complete(set, &members) {
                    streams.pop();
                    continue;
                }
                let ids: Vec<_> = members.iter().map(|member| member.0).collect();
                let is_whole = members.iter().all(|(id, part)| self.has_all(*id, set, part));
                self.release_set(set, &ids, is_whole);
                streams.extend(ids.into_iter().filter(|other| *other != id));
            } else if self.is_open(set) {
                streams.pop();
            } else {
                // It ended before the match.
                self.release_front(id, !queue.stream.is_durable);
            }
        }
    }

    /// The streams that a set was meant for, or that were matched within it.
    fn members<'a>(&self, end: &'a End) -> Vec<(StreamId, &'a Part)> {
        let of_part = |part: &'a Part| self.streams_of(part.writer).map(move |id| (id, part));
        let counts = |(id, part): &(StreamId, &Part)| {
            let queue = &self.queues[*id];
            let was_expected = end.is_early && part.readers.contains(&queue.stream.reader);
            (queue.opened < end.arrived || was_expected)
                && queue.closed.is_none_or(|closed| closed > end.arrived)
        };
        end.parts.iter().flat_map(of_part).filter(counts).collect()
    }

    /// Whether nothing more of the set will come to these streams, and nothing is ahead of it.
    fn is_complete(&self, set: SetId, members: &[(StreamId, &Part)]) -> bool {
        !(self.is_group && self.ends.get(&set).is_some_and(|end| self.is_connecting(&end.parts)))
            && members.iter().all(|(id, part)| {
                let queue = &self.queues[*id];
                let is_awaited = part.readers.contains(&queue.stream.reader);
                (queue.position >= part.last_sequence || !is_awaited)
                    && queue.changes.front().is_none_or(|it| serial_of(it) >= Some(set.1))
            })
    }

    fn has_all(&self, id: StreamId, set: SetId, part: &Part) -> bool {
        let queue = &self.queues[id];
        let is_history = queue.stream.is_durable && !part.readers.contains(&queue.stream.reader);
        part.samples != Part::ABANDONED && (is_history || queue.length_of(set.1) == part.samples)
    }

    fn release_set(&mut self, set: SetId, streams: &[StreamId], is_whole: bool) {
        let start = self.released.len();
        for &id in streams {
            (0..self.queues[id].length_of(set.1)).for_each(|_| self.release_front(id, !is_whole));
        }
        self.released[start..].sort_by_key(|release| release.change.set.map(|mark| mark.place));
        self.drop_if_finished(set);
    }

    fn release_front(&mut self, id: StreamId, is_lost: bool) {
        let queue = &mut self.queues[id];
        if let Some(change) = queue.changes.pop_front() {
            queue.bytes -= change.footprint();
            self.released.push(Release { target: queue.stream.target.clone(), change, is_lost });
        }
    }

    fn drop_if_finished(&mut self, set: SetId) {
        let Some(end) = self.ends.get(&set) else { return };
        let members = self.members(end);
        let is_empty = |(id, _): &(StreamId, &Part)| self.queues[*id].length_of(set.1) == 0;
        if !self.is_connecting(&end.parts)
            && self.is_complete(set, &members)
            && members.iter().all(is_empty)
        {
            self.ends.remove(&set);
        }
    }

    /// Finds the sets of which every change was lost, at a cost in proportion to the ends so far.
    fn sweep_ends(&mut self) {
        let sets: Vec<_> = self.ends.keys().copied().collect();
        sets.into_iter().for_each(|set| self.drop_if_finished(set));
        self.ends_until_sweep = self.ends.len();
    }

    fn remove(&mut self, id: StreamId) {
        let writer = self.queues.remove(id).stream.writer;
        if let Some(streams) = self.by_writer.get_mut(&writer) {
            streams.retain(|other| *other != id);
            if streams.is_empty() {
                self.by_writer.remove(&writer);
            }
        }
    }
}

impl<Target> Queue<Target> {
    /// How many changes of this set are at the front.
    fn length_of(&self, serial: u64) -> u64 {
        self.changes.iter().take_while(|change| serial_of(change) == Some(serial)).count() as u64
    }
}

fn serial_of(change: &Change) -> Option<u64> {
    change.set.map(|mark| mark.serial)
}
