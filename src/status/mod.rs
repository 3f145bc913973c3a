//! The 13 communication statuses (DDS 1.4 section 2.2.4.1).

use crate::handle::Handle;
use crate::qos::{EntityKind, PolicyId};

bitflags::bitflags! {
    /// A set of statuses, with the standard's bit values. A single bit names one status.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct StatusMask: u32 {
        const INCONSISTENT_TOPIC = 1 << 0;
        const OFFERED_DEADLINE_MISSED = 1 << 1;
        const REQUESTED_DEADLINE_MISSED = 1 << 2;
        const OFFERED_INCOMPATIBLE_QOS = 1 << 5;
        const REQUESTED_INCOMPATIBLE_QOS = 1 << 6;
        const SAMPLE_LOST = 1 << 7;
        const SAMPLE_REJECTED = 1 << 8;
        const DATA_ON_READERS = 1 << 9;
        const DATA_AVAILABLE = 1 << 10;
        const LIVELINESS_LOST = 1 << 11;
        const LIVELINESS_CHANGED = 1 << 12;
        const PUBLICATION_MATCHED = 1 << 13;
        const SUBSCRIPTION_MATCHED = 1 << 14;
    }
}

impl StatusMask {
    pub const MATCHED: Self = Self::PUBLICATION_MATCHED.union(Self::SUBSCRIPTION_MATCHED);

    /// The statuses with fields that an entity of this kind has.
    pub fn plain(kind: EntityKind) -> Self {
        match kind {
            EntityKind::Topic => Self::INCONSISTENT_TOPIC,
            EntityKind::Writer => {
                Self::OFFERED_DEADLINE_MISSED
                    | Self::OFFERED_INCOMPATIBLE_QOS
                    | Self::LIVELINESS_LOST
                    | Self::PUBLICATION_MATCHED
            }
            EntityKind::Reader => {
                Self::REQUESTED_DEADLINE_MISSED
                    | Self::REQUESTED_INCOMPATIBLE_QOS
                    | Self::SAMPLE_LOST
                    | Self::SAMPLE_REJECTED
                    | Self::LIVELINESS_CHANGED
                    | Self::SUBSCRIPTION_MATCHED
            }
            EntityKind::Participant | EntityKind::Publisher | EntityKind::Subscriber => {
                Self::empty()
            }
        }
    }
}

/// A count, and its signed difference since the status was last read or passed to a listener.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Count {
    pub value: i64,
    pub change: i64,
}

impl Count {
    pub fn add(&mut self, difference: i64) {
        self.value = self.value.saturating_add(difference);
        self.change = self.change.saturating_add(difference);
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RejectedReason {
    #[default]
    NotRejected = 0,
    InstancesLimit = 1,
    SamplesLimit = 2,
    SamplesPerInstanceLimit = 3,
}

/// The fields of any plain status. Each status uses some, and leaves the rest at zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Status {
    /// All but LIVELINESS_CHANGED.
    pub total: Count,
    /// The matched peers, or for LIVELINESS_CHANGED the writers that are alive.
    pub current: Count,
    pub not_alive: Count,
    /// The last instance, publication or subscription concerned.
    pub last_handle: Handle,
    pub last_reason: RejectedReason,
    pub last_policy: Option<PolicyId>,
    /// A running count for each policy that was ever incompatible, in order of id.
    pub policies: Vec<(PolicyId, i64)>,
}

impl Status {
    /// Counts occurrences that concern `handle`.
    pub fn count(&mut self, occurrences: u64, handle: Handle) {
        self.total.add(i64::try_from(occurrences).unwrap_or(i64::MAX));
        self.last_handle = handle;
    }

    /// Counts one peer that is incompatible in each of `policies`.
    pub fn count_incompatible(&mut self, policies: &[PolicyId]) {
        self.total.add(1);
        self.last_policy = policies.first().copied();
        for policy in policies {
            match self.policies.binary_search_by_key(policy, |(id, _)| *id) {
                Ok(at) => self.policies[at].1 += 1,
                Err(at) => self.policies.insert(at, (*policy, 1)),
            }
        }
    }

    /// Reads the status, which restarts its differences.
    pub fn take(&mut self) -> Self {
        let read = self.clone();
        self.restart();
        read
    }

    #[inline]
    pub fn restart(&mut self) {
        self.total.change = 0;
        self.current.change = 0;
        self.not_alive.change = 0;
    }

    /// Undoes a [`take`](Self::take) whose result reached nobody.
    pub fn put_back(&mut self, unseen: &Self) {
        self.total.change = self.total.change.saturating_add(unseen.total.change);
        self.current.change += unseen.current.change;
        self.not_alive.change += unseen.not_alive.change;
    }
}
