//! What a writer keeps for readers that it does not know yet.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use crate::cache::Change;

/// A new process's writer keeps its first writes for the readers that it has yet to find. With this
/// much, it waits for them.
pub const MOST_FIRST_BYTES: usize = 64 << 20;

/// A durable writer's changes by number, until the engine forgets them.
#[derive(Default)]
pub struct Retained(Mutex<BTreeMap<u64, Box<Change>>>);

impl Retained {
    pub fn insert(&self, change: &Change, number: u64) {
        self.0.lock().insert(number, Box::new(Change { number, ..change.clone() }));
    }

    pub fn remove(&self, number: u64) {
        self.0.lock().remove(&number);
    }

    pub fn contains(&self, number: u64) -> bool {
        self.0.lock().contains_key(&number)
    }

    pub fn up_to(&self, last: u64) -> Vec<Change> {
        self.0.lock().range(..=last).map(|(_, change)| Change::clone(change)).collect()
    }
}
