//! One identity's presence in one domain: its own rights, and those of the peers that it has admitted.

use std::sync::Arc;

use foldhash::HashMap;

use super::governance::Governance;
use super::permissions::Grant;
use super::sources::{PLUGINS, Part, Sources};
use super::subject::Subject;
use super::{Action, Credentials, Denial, Rights, now, show_time};
use crate::error::{Error, Result};
use crate::format::monitoring;
use crate::handle::Guid;
use crate::sync::Mutex;

pub struct AccessControl {
    pub(super) credentials: Credentials,
    domain: u32,
    own: Arc<Rights>,
    /// What errors call its governance and its permissions.
    document_names: [String; 2],
    peers: Mutex<HashMap<Guid, Arc<Rights>>>,
}

/// Participants with equal ones have one identity.
impl PartialEq for AccessControl {
    fn eq(&self, other: &Self) -> bool {
        self.credentials.properties() == other.credentials.properties()
    }
}

impl AccessControl {
    /// The error names the file and the cause.
    pub fn load(sources: &Sources, domain: u32) -> Result<Arc<Self>> {
        let (credentials, holder, [governance, permissions]) = Credentials::load(sources)?;
        let governance = Governance::parse(&governance, domain)
            .map_err(|cause| sources.fault(Part::Governance, cause))?;
        let grant = Grant::parse(&permissions, &holder.subject, domain)
            .and_then(|grant| check_grant(&grant, &governance, domain).map(|()| grant))
            .map_err(|cause| sources.fault(Part::Permissions, cause))?;
        let own =
            Rights { governance: governance.into(), holder: Some(holder), grant: Some(grant) };
        let document_names = [Part::Governance, Part::Permissions].map(|part| sources.name(part));
        Ok(Arc::new(Self {
            credentials,
            domain,
            own: own.into(),
            document_names,
            peers: Mutex::default(),
        }))
    }

    pub fn own(&self) -> &Arc<Rights> {
        &self.own
    }

    /// Equal where the authorities and the governance are, so that two sides judge alike.
    pub fn scope(&self) -> &str {
        self.credentials.scope()
    }

    /// For Cyclone's participants. They hold the private key.
    pub fn properties(&self) -> impl Iterator<Item = (String, String)> {
        let plugins = PLUGINS.iter().flat_map(|(kind, library, function)| {
            [
                ("path", library.to_string()),
                ("init", format!("init_{function}")),
                ("finalize", format!("finalize_{function}")),
            ]
            .map(|(name, value)| (format!("dds.sec.{kind}.library.{name}"), value))
        });
        let files = self.credentials.properties().iter();
        files.map(|(name, value)| (name.to_string(), value.clone())).chain(plugins)
    }

    pub fn check_topic(&self, topic: &str) -> Result<()> {
        if topic == monitoring::TOPIC_NAME {
            return Err(Error::NotAllowed(format!(
                "the topic name {topic:?} is reserved in a secured domain; choose another"
            )));
        }
        self.check_own(topic, self.own.may_use(topic), || {
            format!("publish or subscribe to topic {topic:?}")
        })
    }

    pub fn check_endpoint(&self, action: Action, topic: &str, partitions: &[String]) -> Result<()> {
        self.check_own(topic, self.own.may(action, topic, partitions), || match partitions {
            [] => format!("{action} topic {topic:?}"),
            _ => format!("{action} topic {topic:?} in the partitions {partitions:?}"),
        })
    }

    fn check_own(
        &self,
        topic: &str,
        is_allowed: bool,
        what: impl FnOnce() -> String,
    ) -> Result<()> {
        let [governance, permissions] = &self.document_names;
        Err(Error::NotAllowed(if self.own.has_expired() {
            format!(
                "the certificate or the grant in {permissions} expired at {}",
                show_time(self.own.expiry())
            )
        } else if is_allowed {
            return Ok(());
        } else if self.own.governance.rule_for(topic).is_none() {
            format!("{governance} has no rule for topic {topic:?}")
        } else {
            format!("{permissions} has no grant to {}", what())
        }))
    }

    /// Whether a peer that names this as its authority cannot be one of ours.
    pub fn is_other_authority(&self, name: &str) -> bool {
        let (own, named) = (self.credentials.authority(), Subject::parse(name));
        own.is_plain() && named != Subject::default() && !own.is_named_by(&named)
    }

    /// For a peer that has proved that it has the key of `certificate`.
    pub fn judge(&self, certificate: &[u8], permissions: &str) -> Result<Arc<Rights>, Denial> {
        if self.own.has_expired() {
            return Err(Denial::OwnExpired);
        }
        let (holder, permissions) = self.credentials.verify(certificate, permissions)?;
        let governance = self.own.governance.clone();
        let invalid =
            |cause: String| Denial::of_failure(&format!("its permissions document {cause}"));
        let grant = permissions.map(|xml| Grant::parse(&xml, &holder.subject, self.domain));
        let grant = grant.transpose().map_err(invalid)?;
        match &grant {
            Some(grant) => check_grant(grant, &governance, self.domain).map_err(invalid)?,
            None if governance.controls_joining => return Err(invalid("is missing".into())),
            None => {}
        }
        Ok(Arc::new(Rights { governance, holder: Some(holder), grant }))
    }

    /// Those of a peer without a certificate, if the governance lets one in.
    pub fn anonymous(&self) -> Option<Arc<Rights>> {
        let governance = self.own.governance.clone();
        governance
            .allows_unauthenticated
            .then(|| Arc::new(Rights { governance, holder: None, grant: None }))
    }

    pub fn admit(&self, participant: Guid, rights: &Arc<Rights>) -> Result<(), Denial> {
        if self.own.has_expired() {
            return Err(Denial::OwnExpired);
        } else if rights.has_expired() {
            return Err(Denial::Expired);
        } else if rights
            .holder
            .as_ref()
            .is_some_and(|it| !participant.0.starts_with(&it.guid_start))
        {
            return Err(Denial::Invalid("its GUID is not that of its certificate".into()));
        }
        self.peers.lock().insert(participant, rights.clone());
        Ok(())
    }

    pub fn rights_of(&self, participant: Guid) -> Option<Arc<Rights>> {
        self.peers.lock().get(&participant).cloned()
    }

    /// Yields why it had to go, if it had to.
    pub fn forget(&self, participant: Guid) -> Option<Denial> {
        let rights = self.peers.lock().remove(&participant)?;
        // The timers of the peer and of Cyclone may ring a moment early.
        let is_over = |rights: &Rights| now() + 1 >= rights.expiry();
        (is_over(&self.own).then_some(Denial::OwnExpired))
            .or(is_over(&rights).then_some(Denial::Expired))
    }

    /// The admitted participants that are to be dismissed.
    pub fn expired(&self) -> Vec<Guid> {
        let (peers, has_expired) = (self.peers.lock(), self.own.has_expired());
        peers
            .iter()
            .filter(|(_, it)| has_expired || it.has_expired())
            .map(|(guid, _)| *guid)
            .collect()
    }

    /// Lines for `vigil keys check`: what it is, and what deserves a warning.
    pub fn describe(&self) -> (Vec<String>, Vec<String>) {
        const MONTH: i64 = 30 * 24 * 3600;
        let Rights { governance, holder, grant } = &*self.own;
        let until = show_time(self.own.expiry());
        let mut facts: Vec<_> =
            holder.iter().map(|it| format!("{} until {until}", it.subject)).collect();
        for action in Action::BOTH {
            let topics =
                grant.iter().flat_map(|it| it.topics(action)).collect::<Vec<_>>().join(", ");
            facts.push(format!(
                "may {action} {}",
                if topics.is_empty() { "nothing" } else { &topics }
            ));
        }
        let gaps =
            governance.gaps().into_iter().map(|gap| format!("{} {gap}", self.document_names[0]));
        let expiry = (self.own.expiry() < now() + MONTH).then(|| format!("it expires at {until}"));
        (facts, gaps.chain(expiry).collect())
    }
}

fn check_grant(grant: &Grant, governance: &Governance, domain: u32) -> Result<(), String> {
    if now() < grant.not_before {
        Err(format!(
            "has a grant that is not valid before {}; check the clock",
            show_time(grant.not_before)
        ))
    } else if now() >= grant.not_after {
        Err(format!("has a grant that expired at {}", show_time(grant.not_after)))
    } else if governance.controls_joining && !grant.may_join {
        Err(format!("has no grant to join domain {domain}"))
    } else {
        Ok(())
    }
}
