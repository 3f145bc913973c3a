//! `read` and `take` (DDS 1.4 section 2.2.2.5.3).

use super::index::{Arrival, Index, Listing};
use super::queries::{self, Query, QueryId};
use super::states::{InstanceState, READ, States, UNREAD};
use super::store::{Instance, InstanceId, Sample, SampleId, Store};
use super::{InstanceTable, Payload, ReaderCache};
use crate::filter::Filter;
use crate::handle::Handle;
use crate::time::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Take,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    All,
    Instance(Handle),
    /// The first instance after this handle that has something to return.
    NextInstance(Handle),
}

/// Which samples a read or take returns.
#[derive(Clone, Copy, Debug)]
pub struct Selector {
    pub states: States,
    pub scope: Scope,
    pub max_samples: usize,
}

impl Selector {
    pub const ALL: Self = Self { states: States::ANY, scope: Scope::All, max_samples: usize::MAX };
}

/// What the data of the returned samples must satisfy.
#[derive(Clone, Copy, Debug)]
pub enum Content<'a> {
    Any,
    /// A QueryCondition's matches, which are known already.
    Query(QueryId),
    /// A filter to evaluate now.
    Filter(&'a Filter),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleInfo {
    pub valid: bool,
    /// Whether it had been read before this call.
    pub read: bool,
    pub view_is_new: bool,
    pub instance_state: InstanceState,
    pub source_timestamp: Timestamp,
    pub instance_handle: Handle,
    pub publication_handle: Handle,
    pub disposed_generation_count: u32,
    pub no_writers_generation_count: u32,
    pub sample_rank: u32,
    pub generation_rank: u32,
    pub absolute_generation_rank: u32,
}

/// A returned sample. If it is not valid, the payload has the key and default values.
#[derive(Clone, Debug)]
pub struct Loan {
    pub info: SampleInfo,
    pub payload: Payload,
}

/// Where a read or take puts its samples.
pub trait Loans {
    fn reserve(&mut self, count: usize);
    fn push(&mut self, loan: Loan);
}

impl Loans for Vec<Loan> {
    fn reserve(&mut self, count: usize) {
        self.reserve(count);
    }

    fn push(&mut self, loan: Loan) {
        self.push(loan);
    }
}

impl SampleInfo {
    /// `later` is how many more of the instance's samples the call returns, and the generation of
    /// the last.
    #[inline]
    fn new(sample: &Sample, instance: &Instance, later: (u32, u32)) -> Self {
        let generation = sample.generations.sum();
        Self {
            valid: sample.valid,
            read: sample.read,
            view_is_new: instance.view_is_new,
            instance_state: instance.state,
            source_timestamp: sample.source_timestamp,
            instance_handle: instance.handle,
            publication_handle: sample.publication,
            disposed_generation_count: sample.generations.disposed,
            no_writers_generation_count: sample.generations.no_writers,
            sample_rank: later.0,
            generation_rank: later.1.wrapping_sub(generation),
            absolute_generation_rank: instance.generations.sum().wrapping_sub(generation),
        }
    }
}

/// The order of the samples of different instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// Instance after instance, the one with the oldest sample first.
    Grouped,
    Arrival,
    SourceTimestamp,
}

impl ReaderCache {
    /// Appends the selected samples to `loans`. False if the selector names an unknown instance.
    #[inline]
    pub fn select(
        &mut self,
        table: &mut InstanceTable,
        (access, selector, content): (Access, &Selector, Content<'_>),
        loans: &mut impl Loans,
    ) -> bool {
        if let (Access::Take, Scope::All, Content::Any) = (access, selector.scope, content)
            && selector.max_samples > 0
            && !self.occupied(None).and(selector.states).is_empty()
            && let Some(sample) = self.lone.take()
        {
            let instance = self.store.instance_mut(sample.instance);
            let info = SampleInfo::new(&sample, instance, (0, sample.generations.sum()));
            instance.view_is_new = false;
            loans.push(Loan { info, payload: sample.payload });
            self.forget_taken_keys();
            return true;
        }
        self.search(table, (access, selector, content), loans)
    }

    #[inline]
    fn forget_taken_keys(&mut self) {
        if !self.taken_keys.is_empty() {
            self.taken_keys = Default::default();
        }
    }

    #[inline(never)]
    fn search(
        &mut self,
        table: &mut InstanceTable,
        (access, selector, content): (Access, &Selector, Content<'_>),
        loans: &mut impl Loans,
    ) -> bool {
        self.store_lone();
        if let Scope::NextInstance(_) = selector.scope {
            let Store { instances, index, queries, .. } = &mut self.store;
            let index = match content {
                Content::Query(id) => &mut queries[id].index,
                _ => index,
            };
            index.order_by_handle(|id| instances[id as usize].handle);
        }
        let mut picks = std::mem::take(&mut self.picks);
        let known = Search::new(&self.store, selector, content, self.order).run(table, &mut picks);
        if access == Access::Take && !picks.is_empty() {
            self.forget_taken_keys();
        }
        self.lend(table, access, &picks, loans);
        picks.clear();
        self.picks = picks;
        known
    }

    /// The arrival of each sample in `states`, for a subscriber that orders its readers.
    pub fn arrivals(&self, states: States) -> impl Iterator<Item = Arrival> {
        let samples = self.store.samples.iter().map(|(_, sample)| sample);
        samples
            .filter(move |it| self.store.instance(it.instance).listed.selects(it.side(), states))
            .map(|sample| sample.arrival)
    }

    #[inline]
    fn lend(
        &mut self,
        table: &mut InstanceTable,
        access: Access,
        picks: &[SampleId],
        loans: &mut impl Loans,
    ) {
        let Store { samples, instances, .. } = &mut self.store;
        for pick in picks {
            let sample = &samples[*pick as usize];
            let tally = &mut instances[sample.instance as usize].tally;
            let generation = sample.generations.sum();
            *tally = (tally.0 + 1, if tally.0 == 0 { generation } else { tally.1.max(generation) });
        }
        loans.reserve(picks.len());
        for pick in picks {
            let sample = &self.store.samples[*pick as usize];
            let id = sample.instance;
            let instance = &mut self.store.instances[id as usize];
            instance.tally.0 -= 1;
            let info = SampleInfo::new(sample, instance, instance.tally);
            let payload = match access {
                Access::Take => self.store.remove_sample(*pick).payload,
                Access::Read => {
                    self.store.mark_read(*pick);
                    self.store.sample(*pick).payload.clone()
                }
            };
            loans.push(Loan { info, payload });
            if info.sample_rank == 0 {
                self.store.instance_mut(id).view_is_new = false;
                if self.has_ended(id) {
                    let key = table.key(self.store.instance(id).slot).clone();
                    self.taken_keys.insert(info.instance_handle, key);
                }
                self.settle(table, id);
            }
        }
    }
}

struct Search<'a> {
    store: &'a Store,
    selector: &'a Selector,
    query: Option<&'a Query>,
    filter: Option<&'a Filter>,
    order_by: Option<&'a Filter>,
    order: Order,
    /// How many samples of one instance, and how many instances, can reach the result.
    limit: usize,
}

impl<'a> Search<'a> {
    #[inline]
    fn new(store: &'a Store, selector: &'a Selector, content: Content<'a>, order: Order) -> Self {
        let (query, filter) = match content {
            Content::Any => (None, None),
            Content::Query(id) => (Some(&store.queries[id]), None),
            Content::Filter(filter) => (None, Some(filter)),
        };
        let order_by = filter.or(query.map(|query| &query.filter)).filter(|it| it.is_ordered());
        let any_may_lead = order_by.is_some()
            || order == Order::SourceTimestamp
            || order == Order::Arrival && filter.is_some();
        let limit = if any_may_lead { usize::MAX } else { selector.max_samples };
        Self { store, selector, query, filter, order_by, order, limit }
    }

    #[inline]
    fn run(&self, table: &InstanceTable, picks: &mut Vec<SampleId>) -> bool {
        match self.selector.scope {
            Scope::All => self.gather_all(picks),
            Scope::Instance(handle) => {
                match table.find_handle(handle).and_then(|it| self.store.find(it)) {
                    Some(id) => self.gather(id, self.limit, picks),
                    None => return false,
                }
            }
            Scope::NextInstance(mut previous) => {
                while picks.is_empty()
                    && self.limit > 0
                    && let Some((handle, id)) =
                        self.index().next_after(previous, self.selector.states)
                {
                    self.gather(id, self.limit, picks);
                    previous = handle;
                }
            }
        }
        if picks.len() > 1 {
            self.sort(picks);
        }
        picks.truncate(self.selector.max_samples);
        true
    }

    #[inline]
    fn index(&self) -> &Index {
        self.query.map_or(&self.store.index, |query| &query.index)
    }

    #[inline]
    fn listing(&self, id: InstanceId) -> Listing {
        match self.query {
            None => self.store.instance(id).listed,
            Some(query) => query.matches.get(&id).map(|it| it.listed).unwrap_or_default(),
        }
    }

    #[inline]
    fn gather_all(&self, picks: &mut Vec<SampleId>) {
        let mut left = self.limit;
        self.index().walk(self.selector.states, |arrival, id| {
            if left > 0 && self.listing(id).oldest_in(self.selector.states) == Some(arrival) {
                let before = picks.len();
                self.gather(id, left, picks);
                // In order of arrival, each further instance displaces at least one sample.
                left -= if self.order == Order::Grouped { picks.len() - before } else { 1 };
            }
            left > 0
        });
    }

    #[inline]
    fn gather(&self, id: InstanceId, limit: usize, picks: &mut Vec<SampleId>) {
        let listing = self.listing(id);
        let wanted = [READ, UNREAD].map(|side| listing.selects(side, self.selector.states));
        match self.query.and_then(|query| query.matches.get(&id)) {
            None => self.merge(wanted, |side| self.store.list(id, side), limit, picks),
            Some(matches) => {
                let list = |side: usize| matches.samples[side].iter().map(|(at, id)| (*at, *id));
                self.merge(wanted, list, limit, picks);
            }
        }
    }

    /// Picks from an instance's read and unread samples in order of arrival.
    #[inline]
    fn merge<List: Iterator<Item = (Arrival, SampleId)>>(
        &self,
        wanted: [bool; 2],
        list: impl Fn(usize) -> List,
        mut limit: usize,
        picks: &mut Vec<SampleId>,
    ) {
        let mut lists = [list(READ), list(UNREAD)];
        let mut heads =
            [READ, UNREAD].map(|side| if wanted[side] { lists[side].next() } else { None });
        while limit > 0 {
            let (side, id) = match heads {
                [None, None] => return,
                [Some(read), Some(unread)] if unread < read => (UNREAD, unread.1),
                [Some(read), _] => (READ, read.1),
                [None, Some(unread)] => (UNREAD, unread.1),
            };
            heads[side] = lists[side].next();
            if self.filter.is_none_or(|filter| queries::admits(filter, self.store.sample(id))) {
                picks.push(id);
                limit -= 1;
            }
        }
    }

    fn sort(&self, picks: &mut [SampleId]) {
        let sample = |id: &SampleId| self.store.sample(*id);
        match self.order {
            Order::Grouped => {}
            Order::Arrival => picks.sort_by_key(|id| sample(id).arrival),
            Order::SourceTimestamp => {
                picks.sort_by_key(|id| (sample(id).source_timestamp, sample(id).arrival));
            }
        }
        if let Some(filter) = self.order_by {
            picks.sort_by_cached_key(|id| filter.sort_key(&sample(id).payload));
        }
    }
}
