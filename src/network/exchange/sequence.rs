//! Follows one writer's sequence numbers for one reader: drops repeats, and counts gaps.

use std::collections::VecDeque;
use std::ops::Range;

use super::announcement::Lineage;
use crate::time::Timestamp;

/// Beyond so many, the oldest undecided gaps are taken for holes in the history.
const MOST_UNDECIDED: usize = 1024;

/// Numbers here run on over all generations of the writer.
pub struct Sequence {
    wants_history: bool,
    /// Unknown until the first sample: what was written before that is not lost.
    next: Option<u64>,
    /// The generation and timestamp of the newest sample.
    newest: Option<(u32, Timestamp)>,
    /// A history has holes where samples were replaced, so only gaps after its end are losses.
    history_end: Option<u64>,
    undecided: VecDeque<Range<u64>>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    Drop,
    Accept { number: u64, lost: u64 },
}

impl Sequence {
    pub fn new(wants_history: bool) -> Self {
        let history_end = (!wants_history).then_some(0);
        Self { wants_history, next: None, newest: None, history_end, undecided: VecDeque::new() }
    }

    /// Judges a sample by its number on the wire, where that is known.
    ///
    /// While a reader is replaced, both generations get the samples. The older one has them without
    /// a gap, so a newer one, which is a `stand_in`, may only supply the very next.
    pub fn admit(
        &mut self,
        writer: &Lineage,
        on_wire: Option<u64>,
        timestamp: Timestamp,
        stand_in: bool,
    ) -> Verdict {
        let Some(on_wire) = on_wire else {
            if stand_in {
                return Verdict::Drop;
            }
            self.next = self.next.map(|next| next.saturating_add(1));
            return Verdict::Accept { number: 0, lost: 0 };
        };
        let number = writer.base.saturating_add(on_wire);
        let is_replay = on_wire <= writer.replayed;
        let expected = self.next.unwrap_or(number);
        if number < expected
            || (stand_in && self.next != Some(number))
            || (is_replay && !self.wants_history)
        {
            return Verdict::Drop;
        }
        self.next = Some(number.saturating_add(1));
        // A replay closes the holes in the history, so its numbers are higher than the first time.
        let is_known = |(generation, time)| generation != writer.generation && timestamp <= time;
        if is_replay && self.newest.is_some_and(is_known) {
            return Verdict::Drop;
        }
        self.newest = Some((writer.generation, timestamp));
        let lost = if is_replay || number == expected { 0 } else { self.weigh(expected..number) };
        Verdict::Accept { number, lost }
    }

    /// Whether there are gaps that wait for [`end_history`](Self::end_history).
    pub fn is_undecided(&self) -> bool {
        !self.undecided.is_empty()
    }

    /// Yields how many samples turn out to be lost.
    pub fn end_history(&mut self, writer: &Lineage, last_on_wire: u64) -> u64 {
        // A new generation connects before its replay, which is history too.
        let last = writer.base.saturating_add(last_on_wire.max(writer.replayed));
        self.history_end.get_or_insert(last);
        std::mem::take(&mut self.undecided).into_iter().map(|gap| self.weigh(gap)).sum()
    }

    fn weigh(&mut self, gap: Range<u64>) -> u64 {
        if let Some(last) = self.history_end {
            return gap.end.saturating_sub(gap.start.max(last.saturating_add(1)));
        }
        if self.undecided.len() == MOST_UNDECIDED {
            self.undecided.pop_front();
        }
        self.undecided.push_back(gap);
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: Lineage = Lineage { first: None, generation: 0, base: 0, replayed: 0 };

    /// What each sample adds to SAMPLE_LOST, or `None` where it is dropped.
    fn feed(sequence: &mut Sequence, writer: Lineage, samples: &[(u64, i64)]) -> Vec<Option<u64>> {
        let admit =
            |&(number, time)| match sequence.admit(&writer, Some(number), Timestamp(time), false) {
                Verdict::Drop => None,
                Verdict::Accept { lost, .. } => Some(lost),
            };
        samples.iter().map(admit).collect()
    }

    #[test]
    fn gaps_count_from_the_first_sample_and_repeats_are_dropped() {
        let lost =
            feed(&mut Sequence::new(false), FIRST, &[(5, 0), (6, 0), (9, 0), (9, 0), (7, 0)]);
        assert_eq!(lost, [Some(0), Some(0), Some(2), None, None]);
    }

    #[test]
    fn a_sample_without_a_number_is_no_gap() {
        let mut sequence = Sequence::new(false);
        feed(&mut sequence, FIRST, &[(1, 0)]);
        assert_ne!(sequence.admit(&FIRST, None, Timestamp(0), false), Verdict::Drop);
        assert_eq!(feed(&mut sequence, FIRST, &[(3, 0)]), [Some(0)]);
    }

    #[test]
    fn holes_in_the_history_are_not_losses() {
        let mut sequence = Sequence::new(true);
        assert_eq!(feed(&mut sequence, FIRST, &[(2, 0), (5, 0), (9, 0)]), [Some(0); 3]);
        assert!(sequence.is_undecided());
        assert_eq!(sequence.end_history(&FIRST, 6), 2);
        assert_eq!(feed(&mut sequence, FIRST, &[(11, 0)]), [Some(1)]);
    }

    #[test]
    fn a_replay_reaches_only_durable_readers_that_lack_it() {
        // Of ten samples, the third and the sixth are left.
        let second = Lineage { generation: 1, base: 8, replayed: 2, ..FIRST };
        let replay_and_more = [(1, 30), (2, 60), (3, 110)];
        assert_eq!(feed(&mut Sequence::new(true), second, &replay_and_more), [Some(0); 3]);
        assert_eq!(
            feed(&mut Sequence::new(false), second, &replay_and_more),
            [None, None, Some(0)]
        );

        let mut informed = Sequence::new(true);
        feed(&mut informed, FIRST, &[(3, 30), (6, 60)]);
        assert_eq!(feed(&mut informed, second, &replay_and_more), [None, None, Some(0)]);
        assert_eq!(informed.end_history(&FIRST, 10), 0);

        let mut halfway = Sequence::new(true);
        feed(&mut halfway, FIRST, &[(3, 30)]);
        assert_eq!(feed(&mut halfway, second, &replay_and_more), [None, Some(0), Some(0)]);
    }

    #[test]
    fn holes_are_no_losses_when_a_later_generation_tells_where_the_history_ends() {
        let mut sequence = Sequence::new(true);
        feed(&mut sequence, FIRST, &[(1, 10), (5, 50), (6, 60)]);
        let second = Lineage { generation: 1, base: 3, replayed: 3, ..FIRST };
        assert_eq!(sequence.end_history(&second, 0), 0);
        assert_eq!(feed(&mut sequence, second, &[(5, 80)]), [Some(1)]);
    }

    #[test]
    fn a_stand_in_supplies_only_the_next_sample() {
        let mut sequence = Sequence::new(false);
        feed(&mut sequence, FIRST, &[(1, 0)]);
        assert_eq!(sequence.admit(&FIRST, Some(3), Timestamp(0), true), Verdict::Drop);
        let next = sequence.admit(&FIRST, Some(2), Timestamp(0), true);
        assert_eq!(next, Verdict::Accept { number: 2, lost: 0 });
    }
}
