//! Several processes behave as one, until the network parts them.

use super::{Id, Kind, Model};

impl Model {
    fn process_of(&self, id: Id) -> usize {
        self.entities[self.participant_of(id)].process
    }

    pub(super) fn is_remote(&self, one: Id, other: Id) -> bool {
        self.process_of(one) != self.process_of(other)
    }

    pub(super) fn reaches(&self, one: Id, other: Id) -> bool {
        let is_isolated = |id| self.isolated.contains(&self.process_of(id));
        !self.is_remote(one, other) || !is_isolated(one) && !is_isolated(other)
    }

    /// To the others, it is as if the process had crashed.
    pub fn isolate(&mut self, process: usize) {
        self.isolated.insert(process);
        self.rematch();
    }

    pub fn heal(&mut self) {
        let topics = self.all(Kind::Topic);
        let pairs = topics.iter().flat_map(|one| topics.iter().map(|other| (*one, *other)));
        let parted: Vec<_> =
            pairs.filter(|(one, other)| one < other && !self.reaches(*one, *other)).collect();
        self.isolated.clear();
        parted.into_iter().for_each(|(one, other)| self.compare_topics(one, other));
        self.rematch();
    }
}
