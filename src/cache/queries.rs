//! The samples that each QueryCondition matches. A sample is tested once, when it arrives.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::index::{Arrival, Index, Listing};
use super::states::UNREAD;
use super::store::{Instance, InstanceId, Sample, SampleId};
use crate::filter::Filter;

pub type QueryId = usize;

pub(super) struct Query {
    pub filter: Filter,
    pub index: Index,
    pub matches: HashMap<InstanceId, Matches>,
}

/// The matching samples of one instance, read and unread.
#[derive(Default)]
pub(super) struct Matches {
    pub samples: [BTreeMap<Arrival, SampleId>; 2],
    pub listed: Listing,
}

/// A sample without data has only its key to be tested on.
pub(super) fn admits(filter: &Filter, sample: &Sample) -> bool {
    (sample.valid || filter.reads_only_keys()) && filter.matches(&sample.payload)
}

impl Query {
    pub fn new(filter: Filter) -> Self {
        Self { filter, index: Index::default(), matches: HashMap::default() }
    }

    pub fn add(&mut self, id: SampleId, sample: &Sample) {
        if admits(&self.filter, sample) {
            let matches = self.matches.entry(sample.instance).or_default();
            matches.samples[sample.side()].insert(sample.arrival, id);
        }
    }

    pub fn remove(&mut self, sample: &Sample) {
        if let Some(matches) = self.matches.get_mut(&sample.instance) {
            matches.samples[sample.side()].remove(&sample.arrival);
        }
    }

    /// `sample` has just been marked as read.
    pub fn mark_read(&mut self, sample: &Sample) {
        if let Some(matches) = self.matches.get_mut(&sample.instance)
            && let Some(id) = matches.samples[UNREAD].remove(&sample.arrival)
        {
            matches.samples[sample.side()].insert(sample.arrival, id);
        }
    }

    pub fn relist(&mut self, id: InstanceId, instance: &Instance) {
        let Some(matches) = self.matches.get_mut(&id) else { return };
        let oldest =
            matches.samples.each_ref().map(|side| side.keys().next().copied().unwrap_or(0));
        let listing = Listing { first_class: instance.listed.first_class, oldest };
        self.index.relist(id, instance.handle, &mut matches.listed, listing);
        if oldest == [0, 0] {
            self.matches.remove(&id);
        }
    }
}
