//! A reader's instances and samples, linked so that nothing has to be searched for.
//!
//! It applies no QoS. After changing an instance or its samples, call [`Store::relist`].

use std::collections::BTreeMap;

use foldhash::HashMap;
use slab::Slab;
use smallvec::SmallVec;

use super::index::{Arrival, Index, Listing};
use super::queries::{Query, QueryId};
use super::states::{self, InstanceState, READ, States, UNREAD};
use super::{Payload, Slot, WriterId};
use crate::filter::Filter;
use crate::handle::Handle;
use crate::slabs::InsertSparingly;
use crate::time::{Instant, Timestamp};
use crate::types::Key;

pub(super) type InstanceId = u32;
pub(super) type SampleId = u32;

pub(super) const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Store {
    pub instances: Slab<Instance>,
    by_slot: Vec<InstanceId>,
    pub samples: Slab<Sample>,
    pub index: Index,
    pub queries: Slab<Query>,
    /// The samples with a finite LIFESPAN.
    pub mortal: BTreeMap<(Instant, Arrival), SampleId>,
    pub valid_samples: usize,
    /// The full instances that a change waits for. One that loses a sample moves to `vacated`.
    pub awaited: HashMap<InstanceId, Key>,
    pub vacated: Vec<Key>,
}

pub(super) struct Instance {
    pub slot: Slot,
    pub handle: Handle,
    pub state: InstanceState,
    pub view_is_new: bool,
    pub generations: Generations,
    pub writers: SmallVec<Registration, 1>,
    pub newest_timestamp: Timestamp,
    pub valid_samples: u32,
    /// The one sample without data that tells of a change of state, if there is one.
    pub notice: SampleId,
    pub listed: Listing,
    /// Working space of one read or take: how many later samples it returns, and the
    /// generation of the last.
    pub tally: (u32, u32),
    /// Its read and its unread samples, each in order of arrival.
    lists: [Ends; 2],
}

/// How often an instance came back to life.
#[derive(Clone, Copy, Default)]
pub(super) struct Generations {
    pub disposed: u32,
    pub no_writers: u32,
}

impl Generations {
    pub fn sum(self) -> u32 {
        self.disposed.wrapping_add(self.no_writers)
    }
}

pub(super) struct Registration {
    pub writer: WriterId,
    pub last_heard: Instant,
}

#[derive(Clone, Copy)]
struct Ends {
    first: SampleId,
    last: SampleId,
}

pub(super) struct Sample {
    pub payload: Payload,
    pub valid: bool,
    pub read: bool,
    pub instance: InstanceId,
    pub arrival: Arrival,
    pub source_timestamp: Timestamp,
    pub expires: Instant,
    pub publication: Handle,
    pub generations: Generations,
    pub previous: SampleId,
    pub next: SampleId,
}

impl Sample {
    #[inline]
    pub fn side(&self) -> usize {
        if self.read { READ } else { UNREAD }
    }
}

impl Instance {
    pub fn has_unread(&self) -> bool {
        self.lists[UNREAD].first != NONE
    }

    #[inline]
    pub fn states_of_unread(&self) -> States {
        States(1 << (usize::from(states::first_class(self.view_is_new, self.state)) + UNREAD))
    }

    pub fn is_empty(&self) -> bool {
        self.valid_samples == 0 && self.notice == NONE
    }
}

impl Store {
    #[inline]
    pub fn find(&self, slot: Slot) -> Option<InstanceId> {
        self.by_slot.get(slot as usize).copied().filter(|id| *id != NONE)
    }

    #[inline]
    pub fn instance(&self, id: InstanceId) -> &Instance {
        &self.instances[id as usize]
    }

    #[inline]
    pub fn instance_mut(&mut self, id: InstanceId) -> &mut Instance {
        &mut self.instances[id as usize]
    }

    #[inline]
    pub fn sample(&self, id: SampleId) -> &Sample {
        &self.samples[id as usize]
    }

    pub fn add_instance(&mut self, slot: Slot, handle: Handle) -> InstanceId {
        let id = self.instances.insert_sparingly(Instance {
            slot,
            handle,
            state: InstanceState::Alive,
            view_is_new: true,
            generations: Generations::default(),
            writers: SmallVec::new(),
            newest_timestamp: Timestamp(i64::MIN),
            valid_samples: 0,
            notice: NONE,
            listed: Listing::default(),
            tally: (0, 0),
            lists: [Ends { first: NONE, last: NONE }; 2],
        }) as InstanceId;
        if self.by_slot.len() <= slot as usize {
            self.by_slot.resize(slot as usize + 1, NONE);
        }
        self.by_slot[slot as usize] = id;
        id
    }

    pub fn remove_instance(&mut self, id: InstanceId) -> Instance {
        while let Some(oldest) = self.oldest_sample(id) {
            self.remove_sample(oldest);
        }
        self.relist(id);
        let instance = self.instances.remove(id as usize);
        self.by_slot[instance.slot as usize] = NONE;
        instance
    }

    /// An instance's read or unread samples, oldest first.
    #[inline]
    pub fn list(&self, id: InstanceId, side: usize) -> impl Iterator<Item = (Arrival, SampleId)> {
        let mut next = self.instance(id).lists[side].first;
        std::iter::from_fn(move || {
            let sample = self.samples.get(next as usize)?;
            Some((sample.arrival, std::mem::replace(&mut next, sample.next)))
        })
    }

    pub fn oldest_sample(&self, id: InstanceId) -> Option<SampleId> {
        let firsts = [READ, UNREAD].into_iter().filter_map(|side| self.list(id, side).next());
        firsts.min().map(|(_, sample)| sample)
    }

    #[inline]
    pub fn add_sample(&mut self, sample: Sample) {
        let id = self.samples.insert_sparingly(sample) as SampleId;
        self.link(id);
        let sample = &self.samples[id as usize];
        let instance = &mut self.instances[sample.instance as usize];
        if sample.valid {
            instance.valid_samples += 1;
            self.valid_samples += 1;
        } else {
            instance.notice = id;
        }
        if sample.expires != Instant::NEVER {
            self.mortal.insert((sample.expires, sample.arrival), id);
        }
        self.queries.iter_mut().for_each(|(_, query)| query.add(id, sample));
    }

    #[inline]
    pub fn remove_sample(&mut self, id: SampleId) -> Sample {
        self.unlink(id);
        let sample = self.samples.remove(id as usize);
        let instance = &mut self.instances[sample.instance as usize];
        if sample.valid {
            instance.valid_samples -= 1;
            self.valid_samples -= 1;
            if !self.awaited.is_empty() {
                self.vacate(sample.instance);
            }
        } else {
            instance.notice = NONE;
        }
        if sample.expires != Instant::NEVER {
            self.mortal.remove(&(sample.expires, sample.arrival));
        }
        self.queries.iter_mut().for_each(|(_, query)| query.remove(&sample));
        sample
    }

    #[inline(never)]
    fn vacate(&mut self, id: InstanceId) {
        self.vacated.extend(self.awaited.remove(&id));
    }

    pub fn mark_read(&mut self, id: SampleId) {
        if !self.sample(id).read {
            self.unlink(id);
            self.samples[id as usize].read = true;
            self.link(id);
            let sample = &self.samples[id as usize];
            self.queries.iter_mut().for_each(|(_, query)| query.mark_read(sample));
        }
    }

    /// Puts a sample in its list, from the back: only a selective read puts one further in.
    #[inline]
    fn link(&mut self, id: SampleId) {
        let sample = &self.samples[id as usize];
        let ends = &mut self.instances[sample.instance as usize].lists[sample.side()];
        let (mut previous, mut next) = (ends.last, NONE);
        while let Some(later) = self.samples.get(previous as usize)
            && later.arrival > sample.arrival
        {
            (previous, next) = (later.previous, previous);
        }
        *self.samples.get_mut(previous as usize).map_or(&mut ends.first, |it| &mut it.next) = id;
        *self.samples.get_mut(next as usize).map_or(&mut ends.last, |it| &mut it.previous) = id;
        let sample = &mut self.samples[id as usize];
        (sample.previous, sample.next) = (previous, next);
    }

    #[inline]
    fn unlink(&mut self, id: SampleId) {
        let sample = &self.samples[id as usize];
        let (previous, next) = (sample.previous, sample.next);
        let ends = &mut self.instances[sample.instance as usize].lists[sample.side()];
        *self.samples.get_mut(previous as usize).map_or(&mut ends.first, |it| &mut it.next) = next;
        *self.samples.get_mut(next as usize).map_or(&mut ends.last, |it| &mut it.previous) =
            previous;
    }

    /// Brings the indexes up to date with an instance.
    #[inline]
    pub fn relist(&mut self, id: InstanceId) {
        let instance = &mut self.instances[id as usize];
        let arrival = |ends: Ends| self.samples.get(ends.first as usize).map_or(0, |it| it.arrival);
        let listing = Listing {
            first_class: states::first_class(instance.view_is_new, instance.state),
            oldest: [arrival(instance.lists[READ]), arrival(instance.lists[UNREAD])],
        };
        self.index.relist(id, instance.handle, &mut instance.listed, listing);
        self.queries.iter_mut().for_each(|(_, query)| query.relist(id, instance));
    }

    pub fn add_query(&mut self, filter: Filter) -> QueryId {
        let mut query = Query::new(filter);
        self.samples.iter().for_each(|(id, sample)| query.add(id as SampleId, sample));
        self.instances.iter().for_each(|(id, instance)| query.relist(id as InstanceId, instance));
        self.queries.insert(query)
    }
}
