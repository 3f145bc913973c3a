//! Where a TRANSIENT or PERSISTENT writer's history ends for one reader, and its live changes begin.
//!
//! History comes from the keepers, whether the writer is open or gone. An open one's later changes
//! come directly. Each reaches the reader once, and in order.

use std::collections::VecDeque;

use crate::cache::Change;
use crate::format::bulletin::Handover;
use crate::time::Timestamp;

const BEGINNING: Timestamp = Timestamp(i64::MIN);

/// How far one reader has got with one writer.
pub struct Cursor {
    /// The order of the last record that it has had, in either way.
    replayed: Timestamp,
    /// The source timestamps of the changes that it has had directly and not as records.
    first_live: Timestamp,
    last_live: Timestamp,
    /// The latest among the records that it had while it took the writer for gone. A writer that
    /// did not notice hands nothing over anew, and sends those directly.
    last_while_gone: Timestamp,
    /// How many of the writer's very first changes it had directly, before any handover. None
    /// once the writer is back, and sends those again.
    unbroken: Option<u64>,
    stage: Stage,
    /// The writer is back, and has yet to register its instances again.
    has_returned: bool,
}

enum Stage {
    Unmatched,
    /// Direct changes wait, since they may repeat the history or overtake it.
    Waiting {
        held: VecDeque<Change>,
        cutoff: Option<Timestamp>,
    },
    /// Changes before `first` are history. There is no `cutoff` while the handover is overdue.
    Direct {
        cutoff: Option<Timestamp>,
        first: Timestamp,
    },
}

/// What a kept record means for the reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Skip,
    Deliver,
    /// It is history, but live changes could not wait for it.
    DeliverLate,
}

impl Default for Cursor {
    fn default() -> Self {
        Self {
            replayed: BEGINNING,
            first_live: BEGINNING,
            last_live: BEGINNING,
            last_while_gone: BEGINNING,
            unbroken: Some(0),
            stage: Stage::Unmatched,
            has_returned: false,
        }
    }
}

impl Cursor {
    /// A writer in this process brings its handover along.
    pub fn matched(&mut self, cutoff: Option<Timestamp>) {
        self.has_returned = self.replayed.max(self.last_live) > BEGINNING;
        self.unbroken = self.unbroken.filter(|_| !self.has_returned);
        self.stage = match cutoff {
            Some(_) => Stage::Direct { cutoff, first: BEGINNING },
            None => Stage::Waiting { held: VecDeque::new(), cutoff },
        };
    }

    /// Yields the changes that were still waiting. `had` is the order of the last record that came
    /// directly, where that is known.
    pub fn unmatched(&mut self, had: Option<Timestamp>) -> Option<VecDeque<Change>> {
        (self.replayed, self.has_returned) = (had.unwrap_or(self.replayed), false);
        match std::mem::replace(&mut self.stage, Stage::Unmatched) {
            Stage::Waiting { held, .. } => Some(held),
            _ => None,
        }
    }

    pub fn awaits_handover(&self) -> bool {
        matches!(
            self.stage,
            Stage::Waiting { cutoff: None, .. } | Stage::Direct { cutoff: None, .. }
        )
    }

    /// Whether the missing handover keeps live changes from the reader.
    pub fn is_stalled(&self) -> bool {
        matches!(self.stage, Stage::Waiting { cutoff: None, .. })
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.stage, Stage::Direct { .. })
    }

    /// Takes a change that came directly, and yields it if the reader is to get it now. With
    /// `may_start_early`, a reader that has all of the writer's earlier changes need not wait.
    pub fn pass(&mut self, change: Change, may_start_early: bool) -> Option<Change> {
        let is_next = self.unbroken.is_some_and(|count| change.number == count + 1);
        let follows = may_start_early && self.replayed == BEGINNING && is_next;
        match &mut self.stage {
            Stage::Waiting { held, .. } if held.is_empty() && follows => {
                self.unbroken = Some(change.number)
            }
            Stage::Waiting { held, .. } => {
                held.push_back(change);
                return None;
            }
            Stage::Direct { first, .. } if change.source_timestamp < *first => return None,
            Stage::Direct { first, .. } => *first = BEGINNING,
            Stage::Unmatched => {}
        }
        self.first_live = self.first_live.min(change.source_timestamp);
        self.last_live = self.last_live.max(change.source_timestamp);
        Some(change)
    }

    pub fn note_handover(&mut self, handover: &Handover) {
        match &mut self.stage {
            Stage::Waiting { cutoff, .. } => *cutoff = Some(handover.cutoff),
            Stage::Direct { cutoff, .. } => *cutoff = cutoff.or(Some(handover.cutoff)),
            Stage::Unmatched => {}
        }
    }

    /// Yields the changes that need wait no longer. With `give_up`, none waits for the handover.
    pub fn end_waiting(&mut self, handover: Option<&Handover>, give_up: bool) -> Vec<Change> {
        let Stage::Waiting { held, cutoff } = &mut self.stage else { return Vec::new() };
        let first = match (handover.and_then(|it| it.first_live), *cutoff) {
            (Some(first), _) => first,
            (None, None) if give_up => BEGINNING,
            _ => return Vec::new(),
        };
        let (held, cutoff) = (std::mem::take(held), *cutoff);
        let mut after_live = Timestamp(self.last_live.0.saturating_add(1));
        if self.last_live == BEGINNING {
            after_live = BEGINNING;
            self.first_live = if cutoff.is_none() { Timestamp::NEVER } else { BEGINNING };
        }
        if self.last_while_gone > BEGINNING {
            after_live = after_live.max(Timestamp(self.last_while_gone.0.saturating_add(1)));
        }
        self.stage = Stage::Direct { cutoff, first: first.max(after_live) };
        held.into_iter().filter_map(|change| self.pass(change, false)).collect()
    }

    /// Judges the writer's records, which come in order. One that `is_open` hands its history over
    /// itself, so a reader that it has not matched gets none of it.
    pub fn judge(&mut self, written: Timestamp, source: Timestamp, is_open: bool) -> Verdict {
        let up_to = match self.stage {
            Stage::Unmatched if !is_open => Timestamp::NEVER,
            Stage::Waiting { cutoff: Some(cutoff), .. }
            | Stage::Direct { cutoff: Some(cutoff), .. } => cutoff,
            _ => return Verdict::Skip,
        };
        if written <= self.replayed || written > up_to {
            return Verdict::Skip;
        }
        self.replayed = written;
        if up_to == Timestamp::NEVER {
            self.last_while_gone = self.last_while_gone.max(source);
        }
        if source > self.last_live {
            // After an overdue handover, the same history may still be coming directly too.
            if let Stage::Direct { first, .. } = &mut self.stage
                && self.first_live > BEGINNING
            {
                *first = Timestamp(source.0.saturating_add(1));
            }
            Verdict::Deliver
        } else if source < self.first_live {
            Verdict::DeliverLate
        } else {
            Verdict::Skip
        }
    }

    /// True once for a writer that is matched anew, when its history is here.
    pub fn take_return(&mut self) -> bool {
        !self.awaits_handover() && std::mem::take(&mut self.has_returned)
    }

    pub fn has_had(&self, written: Timestamp, source: Timestamp) -> bool {
        written <= self.replayed || source <= self.last_live
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::Action;
    use crate::types::Key;

    fn change(number: u64) -> Change {
        let timestamp = Timestamp(number as i64);
        Change { number, ..Change::of_state(Action::Dispose, Key::default(), timestamp) }
    }

    fn handover(first_live: i64) -> Handover {
        Handover { cutoff: Timestamp(0), first_live: Some(Timestamp(first_live)) }
    }

    fn end_waiting(cursor: &mut Cursor, handover: Handover) -> Vec<u64> {
        cursor.note_handover(&handover);
        cursor.end_waiting(Some(&handover), false).iter().map(|change| change.number).collect()
    }

    #[test]
    fn a_writer_that_is_back_does_not_repeat_what_came_directly() {
        let mut cursor = Cursor::default();
        cursor.matched(None);
        assert!(cursor.pass(change(1), false).is_none());
        assert_eq!(end_waiting(&mut cursor, handover(1)), [1]);
        cursor.unmatched(None);
        cursor.matched(None);
        assert!((1..=2).all(|number| cursor.pass(change(number), true).is_none()));
        assert_eq!(end_waiting(&mut cursor, handover(1)), [2]);
    }

    #[test]
    fn a_writer_that_is_back_does_not_repeat_what_another_keeper_passed_on() {
        let mut cursor = Cursor::default();
        assert_eq!(cursor.judge(Timestamp(1), Timestamp(1), false), Verdict::Deliver);
        cursor.matched(None);
        assert!((1..=2).all(|number| cursor.pass(change(number), true).is_none()));
        assert_eq!(end_waiting(&mut cursor, handover(1)), [2]);
    }
}
