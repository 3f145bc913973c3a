//! A durable writer's history, for when Cyclone's writer has to be made anew. It shares the samples
//! with Cyclone's own.

use std::collections::VecDeque;

use foldhash::HashMap;

use crate::link::Action;
use crate::network::cyclone::Sample;
use crate::qos::Qos;
use crate::time::{Duration, Timestamp};

pub struct History {
    depth: usize,
    /// By key hash, each with its place among all of the writer's samples.
    instances: HashMap<[u8; 16], VecDeque<Kept>>,
    samples_until_sweep: usize,
}

struct Kept {
    sequence: u64,
    expires: bool,
    sample: Sample,
}

impl History {
    pub fn new(qos: &Qos) -> Self {
        Self {
            depth: qos.history.capacity(),
            instances: HashMap::default(),
            samples_until_sweep: 0,
        }
    }

    pub fn add(&mut self, key_hash: [u8; 16], action: Action, sequence: u64, sample: Sample) {
        if action.unregisters() {
            self.instances.remove(&key_hash);
            return;
        }
        let kept = self.instances.entry(key_hash).or_insert_with(|| VecDeque::with_capacity(1));
        if kept.len() >= self.depth {
            kept.pop_front();
        }
        kept.push_back(Kept { sequence, expires: action == Action::Write, sample });
        self.samples_until_sweep = self.samples_until_sweep.saturating_sub(1);
    }

    /// Sweeps now and then, at a cost in proportion to what was added meanwhile.
    pub fn tidy(&mut self, lifespan: Duration, now: impl FnOnce() -> Timestamp) {
        if self.samples_until_sweep == 0 && lifespan.is_finite() {
            self.sweep(lifespan, now());
            self.samples_until_sweep = self.instances.values().map(VecDeque::len).sum();
        }
    }

    /// All that has not expired, oldest first.
    pub fn samples(&mut self, lifespan: Duration, now: Timestamp) -> Vec<Sample> {
        self.sweep(lifespan, now);
        let mut all: Vec<_> = self.instances.values().flatten().collect();
        all.sort_unstable_by_key(|kept| kept.sequence);
        all.into_iter().map(|kept| kept.sample.clone()).collect()
    }

    fn sweep(&mut self, lifespan: Duration, now: Timestamp) {
        self.instances.retain(|_, kept| {
            kept.retain(|it| !it.expires || it.sample.timestamp().remaining(lifespan, now).0 > 0);
            !kept.is_empty()
        });
    }
}
