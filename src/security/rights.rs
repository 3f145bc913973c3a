//! What one identity may do in one domain. Every transport and the keepers ask here.

use std::sync::Arc;

use super::governance::Governance;
use super::permissions::Grant;
use super::subject::Holder;
use super::{Action, Seconds, now};
use crate::format::bulletin::TOPIC_PREFIX;
use crate::format::monitoring;
use crate::handle::Guid;
use crate::qos::partitions_meet;

#[derive(Debug)]
pub struct Rights {
    pub(super) governance: Arc<Governance>,
    /// Absent for a peer that has not authenticated.
    pub(super) holder: Option<Holder>,
    pub(super) grant: Option<Grant>,
}

/// On Vigil's own topics a reader is in this partition alone, so that a writer can send it just
/// what it may have.
pub fn address_of(participant: Guid) -> String {
    participant.to_string()
}

impl Rights {
    pub fn is_authenticated(&self) -> bool {
        self.holder.is_some()
    }

    pub fn is_held_as(&self, other: &Self) -> bool {
        self.holder.as_ref().map(|it| &it.subject) == other.holder.as_ref().map(|it| &it.subject)
    }

    /// The first of its certificate's and its grant's.
    pub(super) fn expiry(&self) -> Seconds {
        let ends =
            self.holder.iter().map(|it| it.expiry).chain(self.grant.iter().map(|it| it.not_after));
        ends.min().unwrap_or(Seconds::MAX)
    }

    pub fn has_expired(&self) -> bool {
        now() >= self.expiry()
    }

    pub fn may(&self, action: Action, topic: &str, partitions: &[String]) -> bool {
        let names: Vec<_> = partitions.iter().map(String::as_str).collect();
        self.may_in(action, topic, if names.is_empty() { &[""] } else { &names })
    }

    fn may_in(&self, action: Action, topic: &str, partitions: &[&str]) -> bool {
        self.governance.rule_for(topic).is_some_and(|rule| {
            let is_granted =
                || self.grant.as_ref().is_some_and(|it| it.allows(action, topic, partitions));
            (self.is_authenticated() || !rule.needs_keys)
                && (!rule.controls(action) || is_granted())
        })
    }

    /// In the default partition, one that the grant names, or one that it does not.
    pub fn may_somewhere(&self, action: Action, topic: &str) -> bool {
        let mut names = ["", "\0"].into_iter().chain(self.grant.iter().flat_map(Grant::partitions));
        names.any(|name| self.may_in(action, topic, &[name]))
    }

    pub fn may_use(&self, topic: &str) -> bool {
        Action::BOTH.iter().any(|action| self.may_somewhere(*action, topic))
    }

    /// Whether it could have a reader that matches a writer in these partitions.
    pub fn may_receive(&self, topic: &str, offered: &[String]) -> bool {
        let granted = self.grant.iter().flat_map(Grant::partitions);
        offered.iter().map(String::as_str).chain([""]).chain(granted).any(|name| {
            self.may_in(Action::Subscribe, topic, &[name])
                && (offered.iter().any(|it| it == name) || partitions_meet(offered, &[name.into()]))
        })
    }

    /// Whether a monitor with these rights may learn of an entity: a topic, or an endpoint in these
    /// partitions.
    pub fn may_observe(&self, topic: &str, partitions: Option<&[String]>) -> bool {
        match partitions {
            Some(partitions) => self.may_receive(topic, partitions),
            None => self.may_somewhere(Action::Subscribe, topic),
        }
    }

    /// Whether `participant`, which has these rights, may have this endpoint.
    pub fn permits(
        &self,
        participant: Guid,
        action: Action,
        topic: &str,
        partitions: &[String],
    ) -> bool {
        let is_entitled = match topic.strip_prefix(TOPIC_PREFIX) {
            Some(kept) => self.may_use(kept),
            None if topic == monitoring::TOPIC_NAME => true,
            None => return self.may(action, topic, partitions),
        };
        self.is_authenticated()
            && is_entitled
            && (action == Action::Publish || partitions == [address_of(participant)])
    }
}
