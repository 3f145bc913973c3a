//! What a local writer and a local reader have in common: their view of their peers.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Side;
use crate::entity::participant::Membership;
use crate::handle::Guid;
use crate::link::EndpointInfo;
use crate::listener::Notifier;
use crate::qos::{Cause, PolicyId, Subject};
use crate::status::StatusMask;
use crate::time::Instant;
use crate::types::DataType;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Disabled,
    /// Its link is opening. Remote writers may match already; other peers wait for its GUID.
    Linking,
    Enabled,
}

pub struct Endpoint {
    pub info: Arc<EndpointInfo>,
    pub phase: Phase,
    pub matched: BTreeMap<Guid, Arc<EndpointInfo>>,
    pub(super) notifier: Arc<Notifier>,
    pub(super) membership: Arc<Membership>,
    pub(super) data_type: Arc<DataType>,
    /// The remote peers that the link reaches.
    pub(super) connected: HashSet<Guid>,
    pub(super) armed: Instant,
    /// Each incompatible peer's policies, as last counted.
    incompatible: HashMap<Guid, Vec<PolicyId>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Transition {
    Joined,
    Stayed,
    Left,
    StayedApart,
}

impl Endpoint {
    pub fn new(
        info: EndpointInfo,
        notifier: &Arc<Notifier>,
        membership: &Arc<Membership>,
        data_type: &Arc<DataType>,
    ) -> Self {
        Self {
            info: Arc::new(info),
            phase: Phase::Disabled,
            matched: BTreeMap::new(),
            notifier: notifier.clone(),
            membership: membership.clone(),
            data_type: data_type.clone(),
            connected: HashSet::default(),
            armed: Instant::NEVER,
            incompatible: HashMap::default(),
        }
    }

    /// Brings the matched and incompatible-QoS statuses of this `side` up to date with `peer`.
    pub(super) fn review(
        &mut self,
        side: Side,
        peer: &Arc<EndpointInfo>,
        causes: &[Cause],
        reachable: bool,
    ) -> Transition {
        let (matched_status, incompatible_status) = match side {
            Side::Writer => (StatusMask::PUBLICATION_MATCHED, StatusMask::OFFERED_INCOMPATIBLE_QOS),
            Side::Reader => {
                (StatusMask::SUBSCRIPTION_MATCHED, StatusMask::REQUESTED_INCOMPATIBLE_QOS)
            }
        };
        let transition = if causes.is_empty() && reachable {
            self.matched
                .insert(peer.guid, peer.clone())
                .map_or(Transition::Joined, |_| Transition::Stayed)
        } else {
            self.matched.remove(&peer.guid).map_or(Transition::StayedApart, |_| Transition::Left)
        };
        if matches!(transition, Transition::Joined | Transition::Left) {
            let joined = transition == Transition::Joined;
            self.notifier.change(matched_status, |status| {
                status.count(joined.into(), peer.handle);
                status.current.add(if joined { 1 } else { -1 });
            });
        }
        let policies = incompatible_policies(causes);
        if policies.is_empty() {
            self.incompatible.remove(&peer.guid);
        } else {
            let counted = self.incompatible.entry(peer.guid).or_default();
            if policies.iter().any(|policy| !counted.contains(policy)) {
                self.notifier
                    .change(incompatible_status, |status| status.count_incompatible(&policies));
            }
            *counted = policies;
        }
        transition
    }
}

/// Endpoints of another type or partition, or ignored ones, are strangers and not incompatible.
fn incompatible_policies(causes: &[Cause]) -> Vec<PolicyId> {
    let policy = |cause: &Cause| match cause.subject {
        Subject::Policy(policy) if policy != PolicyId::Partition => Some(policy),
        _ => None,
    };
    causes.iter().map(policy).collect::<Option<_>>().unwrap_or_default()
}
