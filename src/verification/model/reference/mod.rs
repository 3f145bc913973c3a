//! The model: DDS 1.4's entities, statuses and caches, as plainly as they can be written.

mod backlog;
mod cache;
mod coherent_sets;
mod matching;
mod processes;
mod statuses;
mod writing;

use std::collections::{BTreeMap, BTreeSet};

pub use cache::{Masks, Query, Returned};
pub use statuses::{Callback, Fields, Status, Subject};

/// An entity's place in [`Model::entities`], so a lower one is older.
pub type Id = usize;

/// The partition whose name is a pattern that all the others fit.
pub const PATTERN: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Participant,
    Topic,
    Publisher,
    Subscriber,
    Writer,
    Reader,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assertion {
    #[default]
    Automatic,
    ByParticipant,
    ByTopic,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub samples: usize,
    pub instances: usize,
    pub per_instance: usize,
}

/// An endpoint's QoS. Times are in ticks, and `None` is without end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Policies {
    pub reliable: bool,
    pub durable: bool,
    pub by_source: bool,
    pub exclusive: bool,
    pub deadline: Option<u64>,
    pub assertion: Assertion,
    pub lease: Option<u64>,
    pub depth: Option<usize>,
    pub limits: Option<Limits>,
    pub lifespan: Option<u64>,
    pub strength: i32,
    pub autodispose: bool,
}

/// Any entity. Each kind uses the fields that make sense for it.
#[derive(Default)]
pub struct Entity {
    /// `None` once it is closed.
    pub kind: Option<Kind>,
    pub parent: Option<Id>,
    /// The name and the type of a topic, or of an endpoint's topic.
    pub topic: (u8, u8),
    /// A bit for each partition, or [`PATTERN`]. Without any it is in the default partition.
    pub partitions: u8,
    /// Of a participant.
    pub process: usize,
    pub qos: Policies,
    /// Which listener, and its mask.
    pub listener: Option<(usize, u32)>,
    pub enabled_statuses: u32,
    pub flags: u32,
    statuses: BTreeMap<Status, Fields>,
    lost: bool,
    asserted: u64,
    pub registered: BTreeMap<u8, writing::Registration>,
    cache: cache::Cache,
    /// Of a publisher: the changes since it began a coherent set.
    pub set: Option<Vec<writing::Change>>,
    /// Of a reader: what waits for room, oldest first.
    backlog: Vec<writing::Change>,
}

#[derive(Default)]
pub struct Model {
    pub now: u64,
    pub entities: Vec<Entity>,
    /// What the last step should have called.
    pub callbacks: Vec<Callback>,
    /// Subscribers whose DATA_ON_READERS a callback and an arrival have raced to clear and set.
    pub raced: Vec<Id>,
    /// The standard allows several outcomes, so nothing from here on can be compared.
    pub undecided: bool,
    /// The processes that reach no other.
    isolated: BTreeSet<usize>,
    /// By writer and reader.
    relations: BTreeMap<(Id, Id), matching::Relation>,
    /// Rises between events that have an order.
    moment: u64,
    /// The readers that have new data in this moment.
    fresh: Vec<Id>,
    changes_made: u64,
}

impl Model {
    pub fn all(&self, kind: Kind) -> Vec<Id> {
        (0..self.entities.len()).filter(|id| self.entities[*id].kind == Some(kind)).collect()
    }

    /// The entity, its parent, and so on.
    fn lineage(&self, id: Id) -> Vec<Id> {
        std::iter::successors(Some(id), |id| self.entities[*id].parent).collect()
    }

    pub fn participant_of(&self, id: Id) -> Id {
        self.lineage(id).pop().unwrap()
    }

    fn family(&self, root: Id) -> Vec<Id> {
        let open = (0..self.entities.len()).filter(|id| self.entities[*id].kind.is_some());
        open.filter(|id| self.lineage(*id).contains(&root)).collect()
    }

    pub fn create(&mut self, kind: Kind, parent: Option<Id>, fill: impl FnOnce(&mut Entity)) -> Id {
        let mut entity = Entity { kind: Some(kind), parent, ..Entity::default() };
        entity.enabled_statuses = u32::MAX;
        entity.asserted = self.now;
        fill(&mut entity);
        self.entities.push(entity);
        let id = self.entities.len() - 1;
        if kind == Kind::Topic {
            let others = self.all(Kind::Topic).into_iter().filter(|it| self.reaches(id, *it));
            others.collect::<Vec<_>>().into_iter().for_each(|it| self.compare_topics(id, it));
        }
        self.rematch();
        id
    }

    pub fn close(&mut self, id: Id) {
        let family = self.family(id);
        let writers = self.all(Kind::Writer).into_iter().filter(|it| family.contains(it));
        let writers: Vec<_> = writers.collect();
        // Which writer goes first decides who owns an instance when it is disposed.
        let rivals = writers.iter().filter(|it| self.entities[**it].qos.exclusive).count();
        self.undecided |= rivals > 1;
        for member in &family {
            self.entities[*member].kind = None;
        }
        for writer in writers {
            self.disturb_set(writer);
            self.withdraw_instances(writer);
        }
        self.rematch();
    }

    pub fn set_deadline(&mut self, id: Id, period: Option<u64>) {
        let entity = &mut self.entities[id];
        if entity.qos.deadline != period {
            entity.qos.deadline = period;
            let written = entity.registered.values_mut().map(|it| &mut it.period_start);
            let read = entity.cache.instances.values_mut().map(|it| &mut it.period_start);
            written.chain(read).flatten().for_each(|start| *start = self.now);
            let heard = entity.cache.instances.values_mut().flat_map(|it| it.writers.values_mut());
            heard.for_each(|heard| *heard = self.now);
        }
        self.rematch();
    }

    pub fn set_partitions(&mut self, group: Id, partitions: u8) {
        self.entities[group].partitions = partitions;
        self.rematch();
    }

    fn timers(&self) -> Vec<(u64, Id, Timer)> {
        let mut timers = Vec::new();
        for (id, entity) in self.entities.iter().enumerate().filter(|(_, it)| it.kind.is_some()) {
            let qos = entity.qos;
            let manual = entity.kind == Some(Kind::Writer) && qos.assertion != Assertion::Automatic;
            if let Some(lease) = qos.lease.filter(|_| manual && !entity.lost) {
                timers.push((entity.asserted + lease, id, Timer::Lease));
            }
            let written = entity.registered.iter().map(|(key, it)| (*key, it.period_start));
            let read = entity.cache.instances.iter().map(|(key, it)| (*key, it.period_start));
            for (key, start) in written.chain(read) {
                if let (Some(start), Some(period)) = (start, qos.deadline) {
                    timers.push((start + period, id, Timer::Deadline(key)));
                }
            }
            timers.extend(entity.cache.expiries().map(|end| (end, id, Timer::Lifespan)));
        }
        timers.sort();
        timers
    }

    pub fn next_timer(&self) -> Option<u64> {
        self.timers().first().map(|(due, ..)| *due)
    }

    pub fn advance(&mut self, duration: u64) {
        let end = self.now + duration;
        while let Some(due) = self.next_timer().filter(|due| *due <= end) {
            self.now = due;
            let timers: Vec<_> = self.timers().into_iter().filter(|it| it.0 == due).collect();
            let loses = timers.iter().any(|(.., timer)| *timer == Timer::Lease);
            for (_, id, timer) in timers {
                // A loss may come before or after a reader's timer of the same instant.
                self.undecided |= loses && self.entities[id].kind == Some(Kind::Reader);
                match timer {
                    Timer::Lease => self.lose(id),
                    Timer::Deadline(key) => self.miss_deadline(id, key),
                    Timer::Lifespan => self.entities[id].cache.expire(due),
                }
            }
            self.end_moment();
        }
        self.now = end;
    }

    fn miss_deadline(&mut self, id: Id, key: u8) {
        let entity = &mut self.entities[id];
        let (status, start) = if let Some(written) = entity.registered.get_mut(&key) {
            (Status::OfferedDeadlineMissed, &mut written.period_start)
        } else if let Some(read) = entity.cache.instances.get_mut(&key) {
            (Status::RequestedDeadlineMissed, &mut read.period_start)
        } else {
            return;
        };
        *start = Some(self.now);
        self.change(id, status, Some(Subject::Instance(key)), |it| it.add([1, 0, 0]));
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Deadline(u8),
    Lifespan,
    Lease,
}
