//! A reader's instances and samples (DDS 1.4 section 2.2.2.5).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::writing::{Change, Leaving};
use super::{Id, Model, Policies, Status};

const ALIVE: u32 = 1;
const DISPOSED: u32 = 2;
const NO_WRITERS: u32 = 4;

/// The standard's three state masks.
#[derive(Clone, Copy, Debug)]
pub struct Masks {
    pub sample: u32,
    pub view: u32,
    pub instance: u32,
}

/// The samples in some states, perhaps only those whose value modulo 5 is above a threshold.
#[derive(Clone, Copy, Debug)]
pub struct Query {
    pub masks: Masks,
    pub above: Option<u8>,
}

/// A sample with its SampleInfo.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Returned {
    pub key: u8,
    /// The value, its writer and its source timestamp, if it is valid.
    pub data: Option<(u32, Id, i64)>,
    pub read: bool,
    pub new: bool,
    pub instance_state: u32,
    /// Disposed, and no writers.
    pub generations: [u32; 2],
    /// Sample, generation, and absolute generation.
    pub ranks: [u32; 3],
}

struct Sample {
    change: Option<Change>,
    read: bool,
    generations: [u32; 2],
}

#[derive(Default)]
pub(super) struct Instance {
    state: u32,
    viewed: bool,
    generations: [u32; 2],
    samples: Vec<Sample>,
    /// When each registered writer was last heard.
    pub writers: BTreeMap<Id, u64>,
    newest: Option<i64>,
    /// Present while the deadline is watched.
    pub period_start: Option<u64>,
}

impl Instance {
    fn valid_samples(&self) -> usize {
        self.samples.iter().filter(|it| it.change.is_some()).count()
    }

    fn offers(&self, sample: &Sample, query: Query) -> bool {
        let passes = |above| {
            sample.change.and_then(|it| it.value).is_some_and(|value| value % 5 > u32::from(above))
        };
        query.masks.sample & if sample.read { 1 } else { 2 } != 0
            && query.masks.view & if self.viewed { 2 } else { 1 } != 0
            && query.masks.instance & self.state != 0
            && query.above.is_none_or(passes)
    }

    /// An unread sample tells of the new state. Without one, an invalid sample does.
    fn leave_alive(&mut self, state: u32) {
        self.state = state;
        self.period_start = None;
        if self.samples.iter().all(|it| it.read) {
            self.samples.retain(|it| it.change.is_some());
            self.samples.push(Sample { change: None, read: false, generations: self.generations });
        }
    }

    fn add(&mut self, change: Change, depth: Option<usize>) {
        if self.state != ALIVE {
            self.generations[0] += u32::from(self.state == DISPOSED);
            self.generations[1] += u32::from(self.state == NO_WRITERS);
            self.viewed = false;
            self.state = ALIVE;
        }
        self.samples.retain(|it| it.change.is_some());
        if Some(self.samples.len()) == depth {
            self.samples.remove(0);
        }
        let generations = self.generations;
        self.samples.push(Sample { change: Some(change), read: false, generations });
    }
}

#[derive(Default)]
pub(super) struct Cache {
    pub instances: BTreeMap<u8, Instance>,
}

impl Cache {
    pub fn expiries(&self) -> impl Iterator<Item = u64> {
        self.instances.values().flat_map(|it| &it.samples).filter_map(|it| it.change?.expires)
    }

    pub fn expire(&mut self, now: u64) {
        for instance in self.instances.values_mut() {
            let ends = |it: &Sample| it.change.and_then(|it| it.expires) == Some(now);
            let told_of_state = instance.samples.iter().any(|it| ends(it) && !it.read);
            instance.samples.retain(|it| !ends(it));
            if told_of_state && instance.state != ALIVE {
                instance.leave_alive(instance.state);
            }
        }
        self.forget_unused();
    }

    fn forget_unused(&mut self) {
        self.instances.retain(|_, it| !it.samples.is_empty() || !it.writers.is_empty());
    }

    /// The standard's numbers of the limits that leave no room for the change.
    pub fn exceeded(&self, change: Change, qos: Policies) -> Vec<u32> {
        let Some(limits) = qos.limits else { return Vec::new() };
        let instance = self.instances.get(&change.key);
        let held = instance.map_or(0, Instance::valid_samples);
        let total: usize = self.instances.values().map(Instance::valid_samples).sum();
        let grows = change.value.is_some() && Some(held) != qos.depth;
        let rules = [
            (1, instance.is_none() && self.instances.len() >= limits.instances),
            (2, grows && total >= limits.samples),
            (3, grows && held >= limits.per_instance),
        ];
        rules.into_iter().filter(|(_, full)| *full).map(|(reason, _)| reason).collect()
    }
}

impl Model {
    /// Whether no stronger writer of the instance keeps the reader's deadline.
    fn owns(&self, reader: Id, change: Change) -> bool {
        let reader = &self.entities[reader];
        let Some(instance) = reader.cache.instances.get(&change.key) else { return true };
        let rank = |writer: Id| (self.entities[writer].qos.strength, Reverse(writer));
        let timely = |heard: u64| reader.qos.deadline.is_none_or(|it| self.now < heard + it);
        !reader.qos.exclusive
            || !instance
                .writers
                .iter()
                .any(|(it, heard)| timely(*heard) && rank(*it) > rank(change.writer))
    }

    pub(super) fn receive(&mut self, reader: Id, change: Change) {
        let (qos, owns) = (self.entities[reader].qos, self.owns(reader, change));
        let cache = &mut self.entities[reader].cache;
        let order = Some(change.stamp);
        if let Some(instance) = cache.instances.get_mut(&change.key) {
            // A writer whose sample is not kept is still heard.
            if change.value.is_some() && instance.state != NO_WRITERS {
                instance.writers.insert(change.writer, self.now);
            }
            if !owns {
                return;
            }
            if qos.by_source && order < instance.newest {
                if change.value.is_some() {
                    self.change(reader, Status::SampleLost, None, |it| it.add([1, 0, 0]));
                }
                return;
            }
        }
        let reasons = cache.exceeded(change, qos);
        if !reasons.is_empty() {
            return self.reject(reader, change, reasons);
        }
        let instance = cache.instances.entry(change.key).or_default();
        instance.writers.insert(change.writer, self.now);
        instance.newest = order;
        if change.value.is_some() {
            instance.add(change, qos.depth);
            instance.period_start = Some(self.now);
        } else if instance.state == DISPOSED {
            return;
        } else {
            instance.leave_alive(DISPOSED);
        }
        self.fresh.push(reader);
    }

    pub(super) fn receive_unregister(&mut self, reader: Id, writer: Id, key: u8) {
        let cache = &mut self.entities[reader].cache;
        let Some(instance) = cache.instances.get_mut(&key) else { return };
        instance.writers.remove(&writer);
        if instance.writers.is_empty() && instance.state == ALIVE {
            instance.leave_alive(NO_WRITERS);
            self.fresh.push(reader);
        }
        cache.forget_unused();
    }

    pub(super) fn forget_writer(&mut self, reader: Id, writer: Id) {
        if self.entities[reader].kind.is_some() {
            let entity = &self.entities[reader];
            let stored = entity.cache.instances.keys().copied();
            for key in stored.chain(entity.backlog.iter().map(|it| it.key)).collect::<BTreeSet<_>>()
            {
                let change = self.make_change(writer, key, None, 0);
                self.deliver(reader, Change { leaving: Some(Leaving::Lost), ..change });
            }
        }
    }

    pub fn knows_instance(&self, reader: Id, key: u8) -> bool {
        self.entities[reader].cache.instances.contains_key(&key)
    }

    pub fn has_samples(&self, reader: Id, query: Query) -> bool {
        let mut instances = self.entities[reader].cache.instances.values();
        instances.any(|it| it.samples.iter().any(|sample| it.offers(sample, query)))
    }

    /// `read` or `take`, in order of keys.
    pub fn select(
        &mut self,
        reader: Id,
        take: bool,
        query: Query,
        only: Option<u8>,
    ) -> Vec<Returned> {
        self.clear_read_statuses(reader);
        let cache = &mut self.entities[reader].cache;
        let mut returned = Vec::new();
        for (key, instance) in &mut cache.instances {
            let wanted = |at: &usize| {
                only.is_none_or(|it| it == *key) && instance.offers(&instance.samples[*at], query)
            };
            let chosen: Vec<_> = (0..instance.samples.len()).filter(wanted).collect();
            let Some(last) = chosen.last() else { continue };
            let age = |generations: [u32; 2]| generations[0] + generations[1];
            let newest = age(instance.samples[*last].generations);
            for (place, at) in chosen.iter().enumerate() {
                let sample = &mut instance.samples[*at];
                returned.push(Returned {
                    key: *key,
                    data: sample.change.map(|it| (it.value.unwrap(), it.writer, it.stamp)),
                    read: std::mem::replace(&mut sample.read, true),
                    new: !instance.viewed,
                    instance_state: instance.state,
                    generations: sample.generations,
                    ranks: [
                        (chosen.len() - 1 - place) as u32,
                        newest - age(sample.generations),
                        age(instance.generations) - age(sample.generations),
                    ],
                });
            }
            instance.viewed = true;
            for at in chosen.into_iter().rev().filter(|_| take) {
                instance.samples.remove(at);
            }
        }
        cache.forget_unused();
        self.drain(reader);
        returned
    }
}
