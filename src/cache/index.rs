//! Finds the instances that have samples in given states, oldest first, without a search.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::states::{CLASSES, States};
use super::store::InstanceId;
use crate::handle::Handle;

/// A sample's place in the order of arrival. The first is 1.
pub(super) type Arrival = u64;

/// Where an instance stands in an [`Index`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Listing {
    pub first_class: u8,
    /// The arrival of its oldest read and oldest unread sample, or 0 for none.
    pub oldest: [Arrival; 2],
}

impl Listing {
    /// The class of its read or of its unread samples, if it has any.
    #[inline]
    fn entry(&self, side: usize) -> Option<(usize, Arrival)> {
        (self.oldest[side] != 0).then(|| (usize::from(self.first_class) + side, self.oldest[side]))
    }

    /// Whether it has read, or unread, samples in `states`.
    #[inline]
    pub fn selects(&self, side: usize, states: States) -> bool {
        self.entry(side).is_some_and(|(class, _)| states.has(class))
    }

    /// The arrival of its oldest sample in `states`.
    #[inline]
    pub fn oldest_in(&self, states: States) -> Option<Arrival> {
        (0..2).filter(|side| self.selects(*side, states)).map(|side| self.oldest[side]).min()
    }
}

#[derive(Default)]
pub(super) struct Index {
    by_arrival: [Ordered; CLASSES],
    /// Kept only from the first `next_instance`, which few applications use.
    by_handle: Option<Box<[BTreeMap<Handle, InstanceId>; CLASSES]>>,
    occupied: States,
}

impl Index {
    /// The states that some sample is in.
    #[inline]
    pub fn occupied(&self) -> States {
        self.occupied
    }

    #[inline]
    pub fn relist(&mut self, id: InstanceId, handle: Handle, listed: &mut Listing, new: Listing) {
        for side in 0..2 {
            let (old, new) = (listed.entry(side), new.entry(side));
            if old == new {
                continue;
            }
            if let Some((class, arrival)) = old {
                self.by_arrival[class].remove(arrival);
                if self.by_arrival[class].first.is_none() {
                    self.occupied.0 &= !(1 << class);
                }
                if let Some(by_handle) = &mut self.by_handle {
                    by_handle[class].remove(&handle);
                }
            }
            if let Some((class, arrival)) = new {
                self.by_arrival[class].insert(arrival, id);
                self.occupied.0 |= 1 << class;
                if let Some(by_handle) = &mut self.by_handle {
                    by_handle[class].insert(handle, id);
                }
            }
        }
        *listed = new;
    }

    /// Visits instances by their oldest sample in `states`, until `visit` says false. One with
    /// both read and unread samples comes twice.
    #[inline]
    pub fn walk(&self, states: States, mut visit: impl FnMut(Arrival, InstanceId) -> bool) {
        let states = states.and(self.occupied);
        if states.0.is_power_of_two() {
            let only = &self.by_arrival[states.0.trailing_zeros() as usize];
            if only.first.is_some_and(|(arrival, id)| visit(arrival, id)) && !only.rest.is_empty() {
                let _ = only.rest.iter().all(|(arrival, id)| visit(*arrival, *id));
            }
            return;
        }
        let mut lists: SmallVec<_, 3> =
            states.classes().map(|class| self.by_arrival[class].iter().peekable()).collect();
        loop {
            let heads = lists.iter_mut().filter_map(|list| Some((*list.peek()?, list)));
            let Some(((arrival, id), list)) = heads.min_by_key(|(head, _)| *head) else { return };
            list.next();
            if !visit(arrival, id) {
                return;
            }
        }
    }

    pub fn order_by_handle(&mut self, handle_of: impl Fn(InstanceId) -> Handle) {
        let sorted = |list: &Ordered| list.iter().map(|(_, id)| (handle_of(id), id)).collect();
        self.by_handle.get_or_insert_with(|| Box::new(self.by_arrival.each_ref().map(sorted)));
    }

    /// The instance with samples in `states` whose handle is the next after `previous`.
    /// [`order_by_handle`](Self::order_by_handle) comes first.
    pub fn next_after(&self, previous: Handle, states: States) -> Option<(Handle, InstanceId)> {
        let by_handle = self.by_handle.as_ref()?;
        let later = Handle(previous.0.checked_add(1)?)..;
        let firsts =
            states.classes().filter_map(|class| by_handle[class].range(later.clone()).next());
        firsts.min().map(|(handle, id)| (*handle, *id))
    }
}

/// A sorted map that keeps its least entry outside the tree: a reader that keeps up with its
/// writers seldom has a second.
#[derive(Default)]
struct Ordered {
    first: Option<(Arrival, InstanceId)>,
    rest: BTreeMap<Arrival, InstanceId>,
}

impl Ordered {
    #[inline]
    fn insert(&mut self, arrival: Arrival, id: InstanceId) {
        match &mut self.first {
            None => self.first = Some((arrival, id)),
            Some(first) => {
                let new = (arrival, id);
                let (later, id) = if new < *first { std::mem::replace(first, new) } else { new };
                self.rest.insert(later, id);
            }
        }
    }

    #[inline]
    fn remove(&mut self, arrival: Arrival) {
        if self.first.is_some_and(|(first, _)| first == arrival) {
            self.first = if self.rest.is_empty() { None } else { self.rest.pop_first() };
        } else {
            self.rest.remove(&arrival);
        }
    }

    fn iter(&self) -> impl Iterator<Item = (Arrival, InstanceId)> {
        self.first.into_iter().chain(self.rest.iter().map(|(arrival, id)| (*arrival, *id)))
    }
}
