//! Full readers: a best-effort one drops a sample, and a reliable one takes it once there is room.

use super::writing::{Change, Leaving};
use super::{Id, Model, Status, Subject};

/// The standard's numbers of the three limits.
const ANY_LIMIT: [u32; 3] = [1, 2, 3];

impl Model {
    fn is_behind_others(&self, reader: Id, change: Change) -> bool {
        self.entities[reader].backlog.iter().any(|it| it.is_in_line_with(change))
    }

    /// The limits for which the change cannot go into the reader now.
    fn obstacles(&self, reader: Id, change: Change) -> Vec<u32> {
        match self.is_behind_others(reader, change) {
            true => ANY_LIMIT.to_vec(),
            false => self.refusals(reader, change),
        }
    }

    /// A disposal waits for no room: without any, it is dropped.
    fn refusals(&self, reader: Id, change: Change) -> Vec<u32> {
        let entity = &self.entities[reader];
        if change.value.is_none() { Vec::new() } else { entity.cache.exceeded(change, entity.qos) }
    }

    pub(super) fn reject(&mut self, reader: Id, change: Change, reasons: Vec<u32>) {
        if change.value.is_some() {
            self.change(
                reader,
                Status::SampleRejected,
                Some(Subject::Instance(change.key)),
                |fields| {
                    fields.add([1, 0, 0]);
                    fields.last_reasons.extend(reasons);
                },
            );
        }
    }

    /// Whether a full reader makes the `write` time out. One in the same process does so with the
    /// first sample that it has no room for, and one elsewhere with the next.
    pub(super) fn holds_back(&mut self, change: Change) -> bool {
        let mut is_held = false;
        for reader in self.readers_of(change.writer) {
            let (entity, reasons) = (&self.entities[reader], self.obstacles(reader, change));
            if !entity.qos.reliable || self.entities[change.writer].qos.depth.is_some() {
                continue;
            } else if self.is_remote(change.writer, reader) {
                is_held |= entity
                    .backlog
                    .iter()
                    .any(|it| it.writer == change.writer && it.value.is_some());
            } else if !reasons.is_empty() {
                is_held = true;
                self.reject(reader, change, reasons);
            }
        }
        is_held
    }

    pub(super) fn deliver(&mut self, reader: Id, change: Change) {
        let reasons = self.obstacles(reader, change);
        if reasons.is_empty() || !self.entities[reader].qos.reliable {
            self.store(reader, change);
            return self.drain(reader);
        }
        if self.is_behind_others(reader, change) {
            self.reject(reader, change, reasons);
        } else {
            self.receive(reader, change);
        }
        let depth = self.entities[change.writer].qos.depth.unwrap_or(usize::MAX);
        let backlog = &mut self.entities[reader].backlog;
        backlog.push(change);
        let samples = |backlog: &[Change]| {
            backlog.iter().filter(|it| it.is_in_line_with(change) && it.value.is_some()).count()
        };
        if samples(backlog) > depth {
            while samples(backlog) > depth {
                backlog.remove(backlog.iter().position(|it| it.is_in_line_with(change)).unwrap());
            }
            // A change of state that was behind the lost sample may go on now, or with the next.
            let first = backlog.iter().find(|it| it.is_in_line_with(change));
            self.undecided |= first.is_some_and(|it| it.value.is_none());
            self.change(reader, Status::SampleLost, None, |it| it.add([1, 0, 0]));
        }
    }

    fn store(&mut self, reader: Id, change: Change) {
        let Some(leaving) = change.leaving else { return self.receive(reader, change) };
        let known = self.entities[reader].cache.instances.get(&change.key);
        let disposes = known.is_some_and(|instance| match leaving {
            Leaving::Unregistered => true,
            Leaving::Deleted => instance.writers.contains_key(&change.writer),
            Leaving::Lost => false,
        });
        if disposes && self.entities[change.writer].qos.autodispose {
            self.receive(reader, change);
        }
        self.receive_unregister(reader, change.writer, change.key);
    }

    /// Stores the oldest change that there is room for, again and again.
    pub(super) fn drain(&mut self, reader: Id) {
        loop {
            let backlog = &self.entities[reader].backlog;
            let is_ready = |at: &usize| {
                !backlog[..*at].iter().any(|it| it.is_in_line_with(backlog[*at]))
                    && self.refusals(reader, backlog[*at]).is_empty()
            };
            let ready: Vec<_> = (0..backlog.len()).filter(is_ready).collect();
            let Some(&first) = ready.first() else { return };
            // Which writer gets the room is not fixed.
            self.undecided |= ready.iter().any(|at| backlog[*at].writer != backlog[first].writer);
            let change = self.entities[reader].backlog.remove(first);
            self.store(reader, change);
        }
    }
}
