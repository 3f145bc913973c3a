//! The publisher's side: marks for the changes, and the account that ends a set.

use crate::cache::SetMark;
use crate::format::control::{Part, Progress};
use crate::handle::Guid;

/// Numbers the sets of one participant.
#[derive(Default)]
pub struct SetCounter(Progress);

impl SetCounter {
    pub fn begin(&mut self) -> OpenSet {
        self.0.begun += 1;
        self.0.open.push(self.0.begun);
        OpenSet { serial: self.0.begun, places: 0, parts: Vec::new(), is_abandoned: false }
    }

    /// Yields the set's parts, of which an empty set has none.
    pub fn end(&mut self, set: OpenSet) -> Vec<Part> {
        self.0.open.retain(|serial| *serial != set.serial);
        let mut parts = set.parts;
        parts.iter_mut().filter(|_| set.is_abandoned).for_each(|it| it.samples = Part::ABANDONED);
        parts
    }

    pub fn progress(&self) -> &Progress {
        &self.0
    }
}

pub struct OpenSet {
    pub serial: u64,
    places: u64,
    parts: Vec<Part>,
    is_abandoned: bool,
}

impl OpenSet {
    pub fn next_mark(&mut self) -> SetMark {
        self.places += 1;
        SetMark { serial: self.serial, place: self.places }
    }

    /// Counts a change that has gone out. Those `matched` at a writer's first are to get them all.
    pub fn count(&mut self, writer: Guid, number: u64, matched: impl FnOnce() -> Vec<Guid>) {
        match self.parts.iter_mut().find(|part| part.writer == writer) {
            Some(part) => {
                part.samples += 1;
                part.last_sequence = part.last_sequence.max(number);
            }
            None => self.parts.push(Part {
                writer,
                samples: 1,
                last_sequence: number,
                readers: matched(),
            }),
        }
    }

    /// No reader is to see the set.
    pub fn abandon(&mut self) {
        self.is_abandoned = true;
    }

    /// A writer that closes within a set takes the whole set along.
    pub fn remove_writer(&mut self, writer: Guid) {
        self.is_abandoned |= self.parts.iter().any(|part| part.writer == writer);
    }
}
