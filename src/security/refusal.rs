//! Why peers were refused.

use std::fmt;

use indexmap::IndexMap;

use super::Action;
use crate::handle::Guid;
use crate::log::{self, Level};
use crate::time::{Duration, Instant};

const MOST_REFUSALS: usize = 256;
/// A refused process may end before anyone asks, and one that is not taken on is heard of only
/// when it announces itself again.
const REMEMBERED: Duration = Duration::from_millis(40_000);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Denial {
    OtherAuthority,
    Expired,
    Revoked,
    /// This process's own certificate or grant.
    OwnExpired,
    NoGrant(Action, String),
    PeerUnsecured,
    /// The peer is secured, and this process is not.
    Unsecured,
    OtherGovernance,
    Unanswered,
    Invalid(String),
}

impl Denial {
    /// From the words of OpenSSL or of Cyclone's plugins.
    pub fn of_failure(message: &str) -> Self {
        let has = |words: &[&str]| words.iter().any(|it| message.contains(it));
        if has(&["expired"]) {
            Self::Expired
        } else if has(&["revoked"]) {
            Self::Revoked
        } else if has(&[
            "issuer certificate",
            "self-signed",
            "self signed",
            "certificate signature failure",
        ]) {
            Self::OtherAuthority
        } else {
            Self::Invalid(message.into())
        }
    }

    /// For `--json`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::OtherAuthority => "other_authority",
            Self::Expired => "expired",
            Self::Revoked => "revoked",
            Self::OwnExpired => "own_expired",
            Self::NoGrant(..) => "no_grant",
            Self::PeerUnsecured => "peer_unsecured",
            Self::Unsecured => "unsecured",
            Self::OtherGovernance => "other_governance",
            Self::Unanswered => "unanswered",
            Self::Invalid(_) => "invalid",
        }
    }

    pub fn cause(&self) -> String {
        match self {
            Self::OtherAuthority => "its certificate or permissions are from another authority",
            Self::Expired => "its certificate or grant has expired",
            Self::Revoked => "its certificate has been revoked",
            Self::OwnExpired => "this process's own certificate or grant has expired",
            Self::NoGrant(action, topic) => {
                return format!("it has no grant to {action} topic {topic:?} in its partitions");
            }
            Self::PeerUnsecured => "it has no security, and this process has",
            Self::Unsecured => "it is secured, and this process has no security",
            Self::OtherGovernance => "its governance protects the domain differently",
            Self::Unanswered => {
                "it has not accepted this process's certificate, or cannot be reached"
            }
            Self::Invalid(cause) => return format!("it failed to authenticate: {cause}"),
        }
        .into()
    }

    pub fn fix(&self) -> &'static str {
        match self {
            Self::OtherAuthority => "give both identities from one authority",
            Self::Expired | Self::Revoked => "give it a new identity, and check both clocks",
            Self::OwnExpired => {
                "give this process a new identity, and create the participant again"
            }
            Self::NoGrant(..) => "add the topic to its permissions, and give both one governance",
            Self::PeerUnsecured => "give it an identity, as with VIGIL_SECURITY_DIR",
            Self::Unsecured => {
                "unless its governance leaves the topic open, give this process an identity, as with VIGIL_SECURITY_DIR"
            }
            Self::OtherGovernance => "give both one governance",
            Self::Unanswered => "look for another authority or an expired certificate in its log",
            Self::Invalid(_) => "run `vigil keys check` on its folder",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    pub participant: Guid,
    /// The participant, or one of its endpoints.
    pub entity: Guid,
    /// As the peer describes itself, which nothing has proved.
    pub process: String,
    pub denial: Denial,
}

impl Refusal {
    /// Whether it could be why a topic lacks a peer that would do one of `actions`.
    pub fn concerns(&self, topic: &str, actions: &[Action]) -> bool {
        match &self.denial {
            Denial::NoGrant(action, name) => name == topic && actions.contains(action),
            _ => true,
        }
    }

    /// One process may have several participants and endpoints.
    pub fn repeats(&self, other: &Self) -> bool {
        (&self.process, &self.denial) == (&other.process, &other.denial)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { process, denial, .. } = self;
        write!(f, "security keeps out {process}: {}; {}", denial.cause(), denial.fix())
    }
}

/// The newest refusals, each with the time at which it is forgotten.
#[derive(Default)]
pub struct Refusals(IndexMap<Guid, (Refusal, Instant), foldhash::fast::RandomState>);

impl Refusals {
    /// Whether it is news.
    pub fn add(&mut self, refusal: Refusal) -> bool {
        let is_news = !self.0.values().any(|(known, _)| known.repeats(&refusal));
        self.0.insert(refusal.entity, (refusal, Instant::NEVER));
        if self.0.len() > MOST_REFUSALS {
            self.0.shift_remove_index(0);
        }
        is_news
    }

    pub fn add_and_log(&mut self, refusal: Refusal) {
        static FLOOD: log::Throttle = log::Throttle::new();
        let (message, is_full) = (refusal.to_string(), self.0.len() == MOST_REFUSALS);
        match self.add(refusal) {
            // Anyone can announce participants without end.
            true if is_full => FLOOD.write(Level::Warning, message),
            true => log::write(Level::Warning, message),
            false => {}
        }
    }

    pub fn accept(&mut self, entity: Guid) {
        self.0.shift_remove(&entity);
    }

    pub fn note_gone(&mut self, entity: Guid, now: Instant) {
        self.0.retain(|_, (refusal, until)| {
            if entity == refusal.entity || entity == refusal.participant {
                *until = (*until).min(now + REMEMBERED);
            }
            *until > now
        });
    }

    pub fn current(&self, now: Instant) -> Vec<Refusal> {
        let mut distinct: Vec<Refusal> = Vec::new();
        for (refusal, until) in self.0.values() {
            if *until > now && !distinct.iter().any(|known| known.repeats(refusal)) {
                distinct.push(refusal.clone());
            }
        }
        distinct
    }
}
