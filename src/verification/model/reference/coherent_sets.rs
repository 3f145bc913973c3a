//! Coherent sets (DDS 1.4 section 2.2.3.6), for readers that are there from beginning to end.

use super::writing::Change;
use super::{Id, Model};

impl Model {
    pub fn begin_set(&mut self, publisher: Id) {
        self.entities[publisher].set = Some(Vec::new());
    }

    pub fn end_set(&mut self, publisher: Id) {
        let changes = self.entities[publisher].set.take().unwrap_or_default();
        // Several writers' changes of one instance have no order.
        let rival =
            |one: &Change| changes.iter().any(|it| it.key == one.key && it.writer != one.writer);
        self.undecided |= changes.iter().any(rival);
        changes.into_iter().for_each(|change| self.publish(change));
    }

    pub(super) fn set_of(&mut self, writer: Id) -> Option<&mut Vec<Change>> {
        let publisher = self.entities[writer].parent.unwrap();
        self.entities[publisher].set.as_mut()
    }

    /// When readers learn that a set will stay incomplete is not fixed.
    pub(super) fn disturb_set(&mut self, writer: Id) {
        self.undecided |= self.set_of(writer).is_some_and(|set| !set.is_empty());
    }
}
