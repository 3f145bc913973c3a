//! Changes in the order written, so many for each instance: a durable writer's history, or
//! what waits for a full reader.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;

use super::{Action, Change};
use crate::time::Instant;
use crate::types::Key;

pub struct History {
    depth: usize,
    instances: HashMap<Key, Queue>,
    /// Each instance that is not parked, by the serial of its oldest change.
    oldest: BTreeMap<u64, Key>,
    parked: BTreeMap<u64, Key>,
    serial: u64,
    samples: usize,
    bytes: usize,
    /// The numbers of the changes that have left, where somebody asks for them.
    dropped: Option<Vec<u64>>,
}

#[derive(Default)]
struct Queue {
    changes: VecDeque<(u64, Change)>,
    samples: usize,
}

impl History {
    /// Only samples count towards `depth`: a change of state displaces no data.
    pub fn new(depth: usize) -> Self {
        let (instances, oldest, parked) = Default::default();
        Self { depth, instances, oldest, parked, serial: 0, samples: 0, bytes: 0, dropped: None }
    }

    pub fn noting_drops(self) -> Self {
        Self { dropped: Some(Vec::new()), ..self }
    }

    pub fn take_dropped(&mut self) -> impl Iterator<Item = u64> {
        self.dropped.iter_mut().flat_map(|numbers| numbers.drain(..))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.instances.is_empty()
    }

    pub fn unparked_instances(&self) -> usize {
        self.oldest.len()
    }

    pub fn samples(&self) -> usize {
        self.samples
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn contains(&self, key: &Key) -> bool {
        !self.is_empty() && self.instances.contains_key(key)
    }

    pub fn samples_of(&self, key: &Key) -> usize {
        self.instances.get(key).map_or(0, |queue| queue.samples)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.parked.values().chain(self.oldest.values())
    }

    /// True if that displaced a sample.
    pub fn push(&mut self, change: Change) -> bool {
        let displaces = change.is_sample() && self.samples_of(&change.key) >= self.depth;
        if displaces {
            self.drop_oldest_sample(&change.key);
        }
        let queue = self.instances.entry(change.key.clone()).or_default();
        if let Some((_, last)) = queue.changes.back_mut()
            && !last.is_sample()
            && !change.is_sample()
        {
            last.action = combine(last.action, change.action);
            (last.source_timestamp, last.set) = (change.source_timestamp, change.set);
            let replaced = std::mem::replace(&mut last.number, change.number);
            self.dropped.iter_mut().for_each(|numbers| numbers.push(replaced));
            return false;
        }
        self.serial += 1;
        if queue.changes.is_empty() {
            self.oldest.insert(self.serial, change.key.clone());
            queue.changes.reserve_exact(1);
        }
        queue.samples += usize::from(change.is_sample());
        self.samples += usize::from(change.is_sample());
        self.bytes += change.footprint();
        queue.changes.push_back((self.serial, change));
        displaces
    }

    pub fn drop_oldest_sample(&mut self, key: &Key) {
        while self.pop(key).is_some_and(|change| !change.is_sample()) {}
    }

    /// The instance whose oldest change is the first after `serial`, with that change's serial.
    /// Parked ones are passed over.
    pub fn next_after(&self, serial: u64) -> Option<(u64, &Change)> {
        let (_, key) = self.oldest.range(serial + 1..).next()?;
        self.instances.get(key)?.changes.front().map(|(serial, change)| (*serial, change))
    }

    pub fn oldest_of(&self, key: &Key) -> Option<&Change> {
        self.instances.get(key)?.changes.front().map(|(_, change)| change)
    }

    /// The serial of the instance's oldest change, unless it is parked.
    pub fn first_of(&self, key: &Key) -> Option<u64> {
        self.serial_of(key).filter(|serial| !self.parked.contains_key(serial))
    }

    fn serial_of(&self, key: &Key) -> Option<u64> {
        self.instances.get(key)?.changes.front().map(|(serial, _)| *serial)
    }

    /// Sets an instance aside until it is unparked, or loses its oldest change.
    pub fn park(&mut self, key: &Key) {
        self.parked.extend(self.serial_of(key).and_then(|it| self.oldest.remove_entry(&it)));
    }

    pub fn unpark(&mut self, key: &Key) {
        self.oldest.extend(self.serial_of(key).and_then(|it| self.parked.remove_entry(&it)));
    }

    /// Removes the instance's oldest change.
    pub fn pop(&mut self, key: &Key) -> Option<Change> {
        let queue = self.instances.get_mut(key)?;
        let (serial, change) = queue.changes.pop_front()?;
        queue.samples -= usize::from(change.is_sample());
        self.samples -= usize::from(change.is_sample());
        self.bytes -= change.footprint();
        self.dropped.iter_mut().for_each(|numbers| numbers.push(change.number));
        self.oldest.remove(&serial).or_else(|| self.parked.remove(&serial));
        match queue.changes.front() {
            Some((next, _)) => drop(self.oldest.insert(*next, key.clone())),
            None => drop(self.instances.remove(key)),
        }
        Some(change)
    }

    pub fn remove_instance(&mut self, key: &Key) {
        while self.pop(key).is_some() {}
    }

    /// Drops the oldest samples while they are past their lifespan.
    pub fn expire(&mut self, now: Instant) {
        let mut serial = 0;
        while let Some((found, change)) = self.next_after(serial) {
            serial = found;
            if change.expires <= now {
                self.pop(&change.key.clone());
            } else if change.is_sample() {
                return;
            }
        }
    }

    /// Everything, in the order written.
    pub fn changes(&self) -> Vec<Change> {
        let mut all: Vec<_> = self.instances.values().flat_map(|queue| &queue.changes).collect();
        all.sort_unstable_by_key(|(serial, _)| *serial);
        all.into_iter().map(|(_, change)| change.clone()).collect()
    }
}

/// The one change of state that has the effect of two in a row.
fn combine(first: Action, second: Action) -> Action {
    match (first.disposes() || second.disposes(), second.unregisters()) {
        (true, true) => Action::DisposeAndUnregister,
        (true, false) => Action::Dispose,
        (false, _) => Action::Unregister,
    }
}
