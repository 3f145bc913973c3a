//! Statuses, their changed flags, and the listeners that consume them.

use std::collections::BTreeMap;

use super::{Id, Kind, Model};

/// Each with the number of its bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    InconsistentTopic = 0,
    OfferedDeadlineMissed = 1,
    RequestedDeadlineMissed = 2,
    OfferedIncompatibleQos = 5,
    RequestedIncompatibleQos = 6,
    SampleLost = 7,
    SampleRejected = 8,
    DataOnReaders = 9,
    DataAvailable = 10,
    LivelinessLost = 11,
    LivelinessChanged = 12,
    PublicationMatched = 13,
    SubscriptionMatched = 14,
}
use Status::*;

impl Status {
    pub const ALL: [Self; 13] = [
        InconsistentTopic,
        OfferedDeadlineMissed,
        OfferedIncompatibleQos,
        LivelinessLost,
        PublicationMatched,
        RequestedDeadlineMissed,
        RequestedIncompatibleQos,
        SampleLost,
        SampleRejected,
        LivelinessChanged,
        SubscriptionMatched,
        DataOnReaders,
        DataAvailable,
    ];

    pub fn bit(self) -> u32 {
        1 << self as u32
    }

    pub fn plain(kind: Kind) -> &'static [Self] {
        match kind {
            Kind::Topic => &Self::ALL[..1],
            Kind::Writer => &Self::ALL[1..5],
            Kind::Reader => &Self::ALL[5..11],
            _ => &[],
        }
    }
}

/// What a handle in a status stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Entity(Id),
    Instance(u8),
    /// An instance that a reader had no room for, and so has no name for.
    Rejected,
}

/// The fields of any plain status.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    /// Total, current or alive, and not alive.
    pub counts: [i64; 3],
    pub changes: [i64; 3],
    /// Changes of one moment have no order, so any of these may be "the last".
    pub last_subjects: Vec<Subject>,
    pub last_policies: Vec<u32>,
    pub last_reasons: Vec<u32>,
    pub policies: BTreeMap<u32, i64>,
    moment: u64,
}

impl Fields {
    pub(super) fn add(&mut self, differences: [i64; 3]) {
        for (at, difference) in differences.into_iter().enumerate() {
            self.counts[at] += difference;
            self.changes[at] += difference;
        }
    }
}

#[derive(Clone, Debug)]
pub struct Callback {
    pub listener: usize,
    pub source: Id,
    pub status: Status,
    pub fields: Fields,
}

impl Model {
    pub fn get_status(&mut self, id: Id, status: Status) -> Fields {
        let entity = &mut self.entities[id];
        entity.flags &= !status.bit();
        let fields = entity.statuses.entry(status).or_default();
        let read = fields.clone();
        fields.changes = [0; 3];
        read
    }

    pub fn set_listener(&mut self, id: Id, listener: Option<(usize, u32)>) {
        self.entities[id].listener = listener;
        let family = self.family(id);
        for status in Status::ALL {
            let flagged = |it: &&Id| self.entities[**it].flags & status.bit() != 0;
            for member in family.iter().filter(flagged).copied().collect::<Vec<_>>() {
                if status != DataAvailable || !self.hides_data(member) {
                    self.offer(member, status);
                }
            }
        }
    }

    pub(super) fn change(
        &mut self,
        id: Id,
        status: Status,
        subject: Option<Subject>,
        update: impl FnOnce(&mut Fields),
    ) {
        let entity = &mut self.entities[id];
        if entity.kind.is_none() {
            return;
        }
        let fields = entity.statuses.entry(status).or_default();
        if std::mem::replace(&mut fields.moment, self.moment) != self.moment {
            fields.last_subjects.clear();
            fields.last_policies.clear();
            fields.last_reasons.clear();
        }
        fields.last_subjects.extend(subject);
        update(fields);
        entity.flags |= status.bit();
        self.offer(id, status);
    }

    /// The most specific entity whose listener wants the status.
    fn listening(&self, id: Id, status: Status) -> Option<Id> {
        let wants = |(_, mask): (usize, u32)| mask & status.bit() != 0;
        self.lineage(id).into_iter().find(|it| self.entities[*it].listener.is_some_and(wants))
    }

    fn hides_data(&self, reader: Id) -> bool {
        self.listening(self.entities[reader].parent.unwrap(), DataOnReaders).is_some()
    }

    /// Whether a listener took the status.
    fn offer(&mut self, source: Id, status: Status) -> bool {
        let Some(owner) = self.listening(source, status) else { return false };
        let fields = self.get_status(source, status);
        if status == DataAvailable {
            self.clear_read_statuses(source);
        }
        let listener = self.entities[owner].listener.unwrap().0;
        self.callbacks.push(Callback { listener, source, status, fields });
        true
    }

    pub(super) fn clear_read_statuses(&mut self, reader: Id) {
        self.entities[reader].flags &= !DataAvailable.bit();
        let subscriber = self.entities[reader].parent.unwrap();
        self.entities[subscriber].flags &= !DataOnReaders.bit();
    }

    /// Reports the data that has arrived. What happens next happens later.
    pub fn end_moment(&mut self) {
        self.moment += 1;
        let mut consumed = BTreeMap::new();
        for reader in std::mem::take(&mut self.fresh) {
            let subscriber = self.entities[reader].parent.unwrap();
            self.entities[reader].flags |= DataAvailable.bit();
            self.entities[subscriber].flags |= DataOnReaders.bit();
            let taken = self.offer(subscriber, DataOnReaders) || self.offer(reader, DataAvailable);
            self.raced.retain(|it| *it != subscriber);
            consumed.entry(subscriber).or_insert_with(Vec::new).push(taken);
        }
        consumed.retain(|_, taken| taken.contains(&true) && taken.contains(&false));
        self.raced.extend(consumed.keys());
    }
}
