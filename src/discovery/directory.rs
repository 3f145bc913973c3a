//! All participants, topics and endpoints that a domain knows of, local and remote.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use foldhash::HashMap;

use crate::handle::{Guid, Handle};
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::qos::EntityKind;
use crate::sync::Condvar;
use crate::topic::{DomainContext, ParticipantContext, SharedTopic};

/// What an entity announces about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    Participant(Arc<ParticipantInfo>),
    Topic(Arc<TopicInfo>),
    Writer(Arc<EndpointInfo>),
    Reader(Arc<EndpointInfo>),
}

impl Record {
    pub fn kind(&self) -> EntityKind {
        match self {
            Self::Participant(_) => EntityKind::Participant,
            Self::Topic(_) => EntityKind::Topic,
            Self::Writer(_) => EntityKind::Writer,
            Self::Reader(_) => EntityKind::Reader,
        }
    }

    pub fn handle(&self) -> Handle {
        self.identity().0
    }

    pub fn guid(&self) -> Guid {
        self.identity().1
    }

    pub fn participant(&self) -> Guid {
        self.identity().2
    }

    pub fn topic_name(&self) -> Option<&str> {
        match self {
            Self::Participant(_) => None,
            Self::Topic(topic) => Some(&topic.name),
            Self::Writer(endpoint) | Self::Reader(endpoint) => Some(&endpoint.topic_name),
        }
    }

    pub fn is_ignored_by(&self, participant: &ParticipantContext) -> bool {
        participant.ignores_any([self.guid(), self.participant()], self.topic_name())
    }

    fn identity(&self) -> (Handle, Guid, Guid) {
        match self {
            Self::Participant(it) => (it.handle, it.guid, it.guid),
            Self::Topic(it) => (it.handle, it.guid, it.participant),
            Self::Writer(it) | Self::Reader(it) => (it.handle, it.guid, it.participant),
        }
    }
}

pub trait Observer: Send + Sync {
    /// An entity appeared or changed, or is no longer `present`. This runs under the directory's
    /// lock, so it must not call the domain or an entity, or wait for a topic.
    fn changed(&self, record: &Record, present: bool);
}

pub struct Directory {
    /// Notified whenever a record is added or removed.
    pub changed: Arc<Condvar>,
    domain: Arc<DomainContext>,
    /// Each with its topic, which must last as long as it knows the entity.
    records: BTreeMap<Handle, (Record, Option<Arc<SharedTopic>>)>,
    handles: HashMap<Guid, Handle>,
    topics: HashMap<String, Weak<SharedTopic>>,
    observers: BTreeMap<Handle, Arc<dyn Observer>>,
}

impl Directory {
    pub fn new(domain: &Arc<DomainContext>) -> Self {
        let (records, handles, topics, observers) = Default::default();
        Self {
            changed: Arc::default(),
            domain: domain.clone(),
            records,
            handles,
            topics,
            observers,
        }
    }

    pub fn topic(&mut self, topic_name: &str) -> Arc<SharedTopic> {
        if let Some(topic) = self.topics.get(topic_name).and_then(Weak::upgrade) {
            return topic;
        }
        if self.topics.len() == self.topics.capacity() {
            self.topics.retain(|_, topic| topic.strong_count() > 0);
            self.topics.reserve(self.topics.len());
        }
        let topic = SharedTopic::new(&self.domain);
        self.topics.insert(topic_name.into(), Arc::downgrade(&topic));
        topic
    }

    /// Oldest first.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.values().map(|(record, _)| record)
    }

    pub fn get(&self, handle: Handle) -> Option<&Record> {
        self.records.get(&handle).map(|(record, _)| record)
    }

    pub fn handle_of(&self, guid: Guid) -> Option<Handle> {
        self.handles.get(&guid).copied()
    }

    /// Adds or replaces a record, and returns its topic.
    pub fn insert(&mut self, record: &Record) -> Option<Arc<SharedTopic>> {
        let topic = record.topic_name().map(|name| self.topic(name));
        self.changed.notify_all();
        self.handles.insert(record.guid(), record.handle());
        let old = self.records.insert(record.handle(), (record.clone(), topic.clone()));
        if old.is_none_or(|(old, _)| old != *record) {
            self.observers.values().for_each(|observer| observer.changed(record, true));
        }
        topic
    }

    pub fn remove(&mut self, handle: Handle) -> Option<(Record, Option<Arc<SharedTopic>>)> {
        self.observers.remove(&handle);
        let (record, topic) = self.records.remove(&handle)?;
        self.changed.notify_all();
        self.handles.remove(&record.guid());
        self.observers.values().for_each(|observer| observer.changed(&record, false));
        Some((record, topic))
    }

    /// Tells `observer` of all that is known, and then of each change until `owner` is removed.
    pub fn observe(&mut self, owner: Handle, observer: Arc<dyn Observer>) {
        self.observers.insert(owner, observer);
        self.repeat_to(owner);
    }

    /// Tells the observer of `owner`, if it has one, of all that is known.
    pub fn repeat_to(&self, owner: Handle) {
        if let Some(observer) = self.observers.get(&owner) {
            self.records().for_each(|record| observer.changed(record, true));
        }
    }
}
