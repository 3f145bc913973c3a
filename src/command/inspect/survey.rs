//! What is known of a domain's other processes.

use std::collections::{BTreeMap, BTreeSet};

use crate::handle::Guid;
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::qos::EntityKind;
use crate::security::{Refusal, Refusals};
use crate::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Writer,
    Reader,
}

impl Role {
    pub const BOTH: [Self; 2] = [Self::Writer, Self::Reader];

    pub fn name(self) -> &'static str {
        match self {
            Self::Writer => "writer",
            Self::Reader => "reader",
        }
    }

    pub fn kind(self) -> EntityKind {
        match self {
            Self::Writer => EntityKind::Writer,
            Self::Reader => EntityKind::Reader,
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Writer => Self::Reader,
            Self::Reader => Self::Writer,
        }
    }
}

/// News from discovery. An entity that is reported again has changed, or may have.
#[derive(Clone, Debug)]
pub enum Report {
    Participant(Box<ParticipantInfo>),
    Topic(TopicInfo),
    Endpoint(Role, EndpointInfo),
    Refused(Refusal),
    Gone(Guid),
}

/// A topic's name and type. One name has several where applications disagree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Definition<'a> {
    pub name: &'a str,
    pub type_name: &'a str,
    pub keyed: bool,
}

impl<'a> Definition<'a> {
    pub fn of(endpoint: &'a EndpointInfo) -> Self {
        Self { name: &endpoint.topic_name, type_name: &endpoint.type_name, keyed: endpoint.keyed }
    }
}

#[derive(Default)]
pub struct Survey {
    pub participants: BTreeMap<Guid, ParticipantInfo>,
    pub endpoints: BTreeMap<Guid, (Role, EndpointInfo)>,
    pub refusals: Refusals,
    pub topics: BTreeMap<Guid, TopicInfo>,
    by_topic: BTreeSet<(String, Role, Guid)>,
}

impl Survey {
    pub fn apply(&mut self, report: Report) {
        match report {
            Report::Refused(refusal) => _ = self.refusals.add(refusal),
            Report::Participant(participant) => {
                self.refusals.accept(participant.guid);
                self.participants.insert(participant.guid, *participant);
            }
            Report::Topic(topic) => {
                self.topics.insert(topic.guid, topic);
            }
            Report::Endpoint(role, endpoint) => {
                self.refusals.accept(endpoint.guid);
                self.remove_endpoint(endpoint.guid);
                self.by_topic.insert((endpoint.topic_name.clone(), role, endpoint.guid));
                self.endpoints.insert(endpoint.guid, (role, endpoint));
            }
            Report::Gone(entity) => {
                for endpoint in self.endpoints_leaving_with(entity) {
                    self.remove_endpoint(endpoint);
                }
                self.topics.remove(&entity);
                if self.participants.remove(&entity).is_some() {
                    self.topics.retain(|_, topic| topic.participant != entity);
                }
            }
        }
    }

    /// All that have come, since a survey is short.
    pub fn refused(&self) -> Vec<Refusal> {
        self.refusals.current(Instant::default())
    }

    fn remove_endpoint(&mut self, guid: Guid) {
        if let Some((role, endpoint)) = self.endpoints.remove(&guid) {
            self.by_topic.remove(&(endpoint.topic_name, role, guid));
        }
    }

    /// The entity itself if it is an endpoint, or those of a participant.
    pub fn endpoints_leaving_with(&self, entity: Guid) -> Vec<Guid> {
        if self.endpoints.contains_key(&entity) {
            return vec![entity];
        }
        if self.topics.contains_key(&entity) {
            return Vec::new();
        }
        let owned = self.endpoints.iter().filter(|(_, (_, info))| info.participant == entity);
        owned.map(|(guid, _)| *guid).collect()
    }

    pub fn on_topic(&self, topic: &str, role: Role) -> impl Iterator<Item = &EndpointInfo> {
        let key = |byte| (topic.to_owned(), role, Guid([byte; 16]));
        let guids = self.by_topic.range(key(u8::MIN)..=key(u8::MAX));
        guids.filter_map(|(_, _, guid)| self.endpoints.get(guid)).map(|(_, endpoint)| endpoint)
    }

    /// Every topic, whether announced itself or only through an endpoint.
    pub fn definitions(&self) -> BTreeSet<Definition<'_>> {
        let announced = self.topics.values().map(|topic| Definition {
            name: &topic.name,
            type_name: &topic.type_name,
            keyed: topic.keyed,
        });
        announced.chain(self.endpoints.values().map(|(_, info)| Definition::of(info))).collect()
    }
}
