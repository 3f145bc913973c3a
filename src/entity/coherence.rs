//! Coherent sets on the reading side: all of a set becomes visible at once, or none of it.

use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::channel::{Channel, Seat};
use crate::link::SetId;
use crate::sync::Mutex;
use crate::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

/// A domain's incomplete sets, with the subscribers that hold parts of each.
#[derive(Default)]
pub struct OpenSets(Mutex<HashMap<SetId, OpenSet>>);

#[derive(Default)]
struct OpenSet {
    shares: Vec<Share>,
    spoiled: bool,
}

/// One subscriber's part of a set.
struct Share {
    gate: Arc<AccessGate>,
    readers: Vec<(Weak<Channel>, Seat)>,
    whole: bool,
}

/// A reader that can hold changes back.
pub struct Holder {
    pub sets: Arc<OpenSets>,
    pub gate: Arc<AccessGate>,
    pub channel: Weak<Channel>,
    pub seat: Seat,
}

impl Holder {
    /// False if the set is no longer open. A remote set opens with its first change.
    pub fn join(&self, set: SetId, remote: bool) -> bool {
        if remote {
            self.sets.open(set);
        }
        self.with_share(set, |share| {
            if !share.readers.iter().any(|(_, seat)| *seat == self.seat) {
                share.readers.push((self.channel.clone(), self.seat));
            }
        })
    }

    pub fn spoil(&self, set: SetId) {
        self.with_share(set, |share| share.whole = false);
    }

    fn with_share(&self, set: SetId, action: impl FnOnce(&mut Share)) -> bool {
        let mut sets = self.sets.0.lock();
        let Some(OpenSet { shares, .. }) = sets.get_mut(&set) else { return false };
        let at = shares.iter().position(|share| Arc::ptr_eq(&share.gate, &self.gate));
        let at = at.unwrap_or_else(|| {
            shares.push(Share { gate: self.gate.clone(), readers: Vec::new(), whole: true });
            shares.len() - 1
        });
        action(&mut shares[at]);
        true
    }
}

impl OpenSets {
    pub fn open(&self, set: SetId) {
        self.0.lock().entry(set).or_default();
    }

    /// A part of the set will reach no reader.
    pub fn spoil(&self, set: SetId) {
        if let Some(open) = self.0.lock().get_mut(&set) {
            open.spoiled = true;
        }
    }

    /// Shows a complete set to its readers, or discards an incomplete one.
    pub fn end(&self, set: SetId, complete: bool) {
        let OpenSet { shares, spoiled } = self.0.lock().remove(&set).unwrap_or_default();
        for Share { gate, readers, whole } in shares {
            gate.pass(Commit { set, readers, whole: whole && complete && !spoiled });
        }
    }
}

/// Keeps what a subscriber's readers show of coherent sets still between `begin_access` and
/// `end_access`.
#[derive(Default)]
pub struct AccessGate {
    state: Mutex<GateState>,
    accessed: AtomicBool,
    /// Whether the subscriber asks for order across its readers, and the count that gives it.
    pub ordered: AtomicBool,
    pub arrivals: Arc<AtomicU64>,
}

#[derive(Default)]
struct GateState {
    accessors: usize,
    waiting: Vec<Commit>,
}

struct Commit {
    set: SetId,
    readers: Vec<(Weak<Channel>, Seat)>,
    whole: bool,
}

impl AccessGate {
    pub fn begin(&self) {
        let mut state = self.state.lock();
        state.accessors += 1;
        self.accessed.store(true, SeqCst);
    }

    /// False if no access had begun.
    pub fn end(&self) -> bool {
        let mut state = self.state.lock();
        let Some(left) = state.accessors.checked_sub(1) else { return false };
        state.accessors = left;
        if left == 0 {
            self.accessed.store(false, SeqCst);
            state.waiting.drain(..).for_each(|commit| self.apply(&commit));
        }
        true
    }

    /// Whether each read or take returns one sample, so that the application can follow the
    /// order across readers (DDS 1.4 section 2.2.2.5.3.8).
    #[inline]
    pub fn is_stepping(&self) -> bool {
        self.accessed.load(SeqCst) && self.ordered.load(SeqCst)
    }

    fn pass(&self, commit: Commit) {
        let mut state = self.state.lock();
        if state.accessors > 0 { state.waiting.push(commit) } else { self.apply(&commit) }
    }

    fn apply(&self, commit: &Commit) {
        let readers =
            commit.readers.iter().filter_map(|(channel, seat)| Some((channel.upgrade()?, *seat)));
        let readers: Vec<_> = readers.collect();
        // Each step stores one reader's changes up to a place in the set.
        let mut steps: Vec<(u64, usize)> =
            (0..readers.len()).map(|reader| (u64::MAX, reader)).collect();
        if self.ordered.load(SeqCst) && readers.len() > 1 {
            for (at, (channel, seat)) in readers.iter().enumerate() {
                let places = channel.enter().reader(*seat).map(|it| it.held_places(commit.set));
                steps.extend(places.unwrap_or_default().into_iter().map(|place| (place, at)));
            }
            steps.sort_unstable();
        }
        for run in steps.chunk_by(|one, next| one.1 == next.1) {
            let (up_to, at) = run[run.len() - 1];
            let (channel, seat) = &readers[at];
            let mut channel = channel.enter();
            if channel.reader(*seat).is_some() {
                channel.with_reader(seat.index, |reader, turn| {
                    reader.release(turn, commit.set, up_to, commit.whole)
                });
            }
        }
    }
}
