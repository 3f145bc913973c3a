//! Makes one stream of the samples that come while either end is replaced by its next generation.

use crate::format::properties::Lineage;
use crate::time::Timestamp;

/// Numbers here run on over all generations of the writer.
pub struct Merger {
    wants_history: bool,
    next: Option<u64>,
    /// The generation and timestamp of the newest sample.
    newest: Option<(u32, Timestamp)>,
}

impl Merger {
    pub fn new(wants_history: bool) -> Self {
        Self { wants_history, next: None, newest: None }
    }

    /// The number of a sample that the reader lacks, or 0 where Cyclone does not tell it.
    ///
    /// While a reader is replaced, both generations get the samples. The older one has them without
    /// a gap, so a newer one, which is a `successor`, may only supply the very next.
    pub fn admit(
        &mut self,
        writer: &Lineage,
        on_wire: Option<u64>,
        timestamp: Timestamp,
        successor: bool,
    ) -> Option<u64> {
        let Some(on_wire) = on_wire else {
            self.next = self.next.map(|next| next.saturating_add(u64::from(!successor)));
            return (!successor).then_some(0);
        };
        let number = writer.base.saturating_add(on_wire);
        let is_replay = on_wire <= writer.replayed;
        if Some(number) < self.next
            || (successor && self.next != Some(number))
            || (is_replay && !self.wants_history)
        {
            return None;
        }
        self.next = Some(number.saturating_add(1));
        // A replay closes the holes in the history, so its numbers are higher than the first time.
        let is_known = |(generation, time)| generation != writer.generation && timestamp <= time;
        if is_replay && self.newest.is_some_and(is_known) {
            return None;
        }
        self.newest = Some((writer.generation, timestamp));
        Some(number)
    }
}

/// The last number of a generation's history. It connects before its replay, which is history too.
pub fn history_end(writer: &Lineage, last_on_wire: u64) -> u64 {
    writer.base.saturating_add(last_on_wire.max(writer.replayed))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: Lineage = Lineage { first: None, generation: 0, base: 0, replayed: 0 };

    fn feed(merger: &mut Merger, writer: Lineage, samples: &[(u64, i64)]) -> Vec<Option<u64>> {
        let admit = |&(number, time)| merger.admit(&writer, Some(number), Timestamp(time), false);
        samples.iter().map(admit).collect()
    }

    #[test]
    fn repeats_are_dropped() {
        let numbers = feed(&mut Merger::new(false), FIRST, &[(5, 0), (9, 0), (9, 0), (7, 0)]);
        assert_eq!(numbers, [Some(5), Some(9), None, None]);
    }

    #[test]
    fn a_replay_reaches_only_durable_readers_that_lack_it() {
        // Of ten samples, the third and the sixth are left.
        let second = Lineage { generation: 1, base: 8, replayed: 2, ..FIRST };
        let replay_and_more = [(1, 30), (2, 60), (3, 110)];
        assert_eq!(feed(&mut Merger::new(true), second, &replay_and_more), [9, 10, 11].map(Some));
        assert_eq!(feed(&mut Merger::new(false), second, &replay_and_more), [None, None, Some(11)]);
        assert_eq!(history_end(&second, 0), 10);

        let mut informed = Merger::new(true);
        feed(&mut informed, FIRST, &[(3, 30), (6, 60)]);
        assert_eq!(feed(&mut informed, second, &replay_and_more), [None, None, Some(11)]);

        let mut halfway = Merger::new(true);
        feed(&mut halfway, FIRST, &[(3, 30)]);
        assert_eq!(feed(&mut halfway, second, &replay_and_more), [None, Some(10), Some(11)]);
    }

    #[test]
    fn a_successor_supplies_only_the_next_sample() {
        let mut merger = Merger::new(false);
        feed(&mut merger, FIRST, &[(1, 0)]);
        assert_eq!(merger.admit(&FIRST, Some(3), Timestamp(0), true), None);
        assert_eq!(merger.admit(&FIRST, Some(2), Timestamp(0), true), Some(2));
    }
}
