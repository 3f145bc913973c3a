//! SAMPLE_LOST from the gaps between the numbers of one writer's changes.

use std::collections::VecDeque;
use std::ops::Range;

/// Beyond so many, the oldest undecided gaps are taken for holes in the history.
const MOST_UNDECIDED: usize = 1024;

pub struct Sequence {
    /// Unknown until the first change: what was written before that is not lost.
    next: Option<u64>,
    /// A history has holes where samples were replaced, so only gaps after its end are losses.
    history_end: Option<u64>,
    undecided: VecDeque<Range<u64>>,
}

impl Sequence {
    pub fn new(with_history: bool) -> Self {
        Self { next: None, history_end: (!with_history).then_some(0), undecided: VecDeque::new() }
    }

    /// Whether some of the history is known to be missing.
    pub fn lacks_history(&self) -> bool {
        self.history_end.is_some_and(|last| self.next.unwrap_or(1) <= last)
    }

    /// Yields how many changes this one shows to be lost. The number 0 stands for the next.
    #[inline]
    pub fn advance(&mut self, number: u64) -> u64 {
        if number == 0 {
            self.next = self.next.map(|next| next.saturating_add(1));
            return 0;
        }
        let expected = self.next.unwrap_or(number);
        self.next = Some(expected.max(number.saturating_add(1)));
        if number > expected { self.weigh(expected..number) } else { 0 }
    }

    /// Yields how many changes turn out to be lost.
    pub fn end_history(&mut self, last: u64) -> u64 {
        self.history_end = self.history_end.max(Some(last));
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

    #[test]
    fn gaps_count_from_the_first_change() {
        let mut sequence = Sequence::new(false);
        assert_eq!([5, 6, 9, 9, 10].map(|it| sequence.advance(it)), [0, 0, 2, 0, 0]);
    }

    #[test]
    fn a_change_without_a_number_is_no_gap() {
        let mut sequence = Sequence::new(false);
        assert_eq!([1, 0, 3].map(|it| sequence.advance(it)), [0; 3]);
    }

    #[test]
    fn holes_in_the_history_are_not_losses() {
        let mut sequence = Sequence::new(true);
        assert_eq!([2, 5, 9].map(|it| sequence.advance(it)), [0; 3]);
        assert_eq!(sequence.end_history(6), 2);
        assert_eq!(sequence.advance(11), 1);
    }
}
