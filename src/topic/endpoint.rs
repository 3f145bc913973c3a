//! What a local writer and a local reader have in common: their view of their peers.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::observation::Traffic;
use super::{ParticipantContext, Side};
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::listener::{Happening, Notifier};
use crate::qos::{Cause, PolicyId, Subject};
use crate::status::StatusMask;
use crate::time::Instant;
use crate::types::DataType;

pub struct Endpoint {
    pub info: Arc<EndpointInfo>,
    /// Until then it has no final GUID, and matches nobody.
    pub is_enabled: bool,
    pub matched: BTreeMap<Guid, Arc<EndpointInfo>>,
    pub(super) notifier: Arc<Notifier>,
    pub(super) participant: Arc<ParticipantContext>,
    pub(super) data_type: Arc<DataType>,
    /// The remote peers that the transport reaches.
    pub(super) connected: HashSet<Guid>,
    pub(super) timer: Instant,
    /// What it has written, or has received from matched writers.
    pub(super) traffic: Traffic,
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
        participant: &Arc<ParticipantContext>,
        data_type: &Arc<DataType>,
    ) -> Self {
        Self {
            info: Arc::new(info),
            is_enabled: false,
            matched: BTreeMap::new(),
            notifier: notifier.clone(),
            participant: participant.clone(),
            data_type: data_type.clone(),
            connected: HashSet::default(),
            timer: Instant::NEVER,
            traffic: Traffic::default(),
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
            self.notifier
                .note(if joined { Happening::Matched } else { Happening::Unmatched }(peer.guid));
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
