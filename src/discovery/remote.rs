//! What a transport reports of other processes, on its way to the directory and the topics.

use std::sync::Arc;

use foldhash::HashMap;
use md5::{Digest, Md5};

use super::directory::{Directory, Record};
use super::monitors::Monitors;
use crate::durability::{DurabilityService, Event};
use crate::format::bulletin::TOPIC_PREFIX;
use crate::format::control::{self, Asserted};
use crate::format::monitoring;
use crate::handle::{Guid, Handle};
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::protocol::lease::Assertion;
use crate::qos::EntityKind;
use crate::security::{AccessControl, Refusal, Refusals};
use crate::sync::Mutex;
use crate::time::Duration;
use crate::topic::{DomainContext, Side};
use crate::transport::{Dialect, DomainEvents};

pub struct Discovery {
    pub directory: Mutex<Directory>,
    pub durability: Arc<DurabilityService>,
    pub context: Arc<DomainContext>,
    pub monitors: Monitors,
    pub refusals: Mutex<Refusals>,
    /// The record that stands for each reported topic. A participant's topics of one name and
    /// type share a record, whether they were reported or follow from its endpoints.
    topics: Mutex<HashMap<Guid, Guid>>,
}

impl Discovery {
    pub fn new(context: Arc<DomainContext>, durability: DurabilityService) -> Arc<Self> {
        let (directory, durability) = (Mutex::new(Directory::new(&context)), Arc::new(durability));
        Arc::new(Self {
            directory,
            durability,
            context,
            monitors: Monitors::default(),
            refusals: Mutex::default(),
            topics: Mutex::default(),
        })
    }

    pub fn access(&self) -> Option<&Arc<AccessControl>> {
        self.durability.access.as_ref()
    }

    /// A writer has a dialect.
    fn endpoint_found(&self, endpoint: EndpointInfo, dialect: Option<Dialect>) {
        self.refusals.lock().accept(endpoint.guid);
        let rights = || self.access().and_then(|access| access.rights_of(endpoint.participant));
        if monitoring::is_topic(&endpoint.topic_name, &endpoint.type_name) {
            if dialect.is_none() {
                self.monitors.found(&endpoint, rights());
            }
            return;
        }
        let directory = &mut *self.directory.lock();
        if let Some(name) = endpoint.topic_name.strip_prefix(TOPIC_PREFIX) {
            let side = if dialect.is_some() { Side::Writer } else { Side::Reader };
            let found =
                Event::Found { side, endpoint: Box::new(endpoint.clone()), rights: rights() };
            return self.durability.keep(name, &directory.topic(name), found);
        }
        if endpoint.qos.is_kept() && dialect > Some(Dialect::OtherVendor) {
            let name = &endpoint.topic_name;
            self.durability.keep(name, &directory.topic(name), Event::Changed);
        }
        let topic = shared_topic(TopicInfo {
            handle: Handle::NIL,
            guid: Guid::default(),
            participant: endpoint.participant,
            name: endpoint.topic_name.clone(),
            type_name: endpoint.type_name.clone(),
            keyed: endpoint.keyed,
            qos: endpoint.qos.clone(),
        });
        if directory.handle_of(topic.guid).is_none() {
            insert_topic(directory, topic);
        }
        let info =
            Arc::new(EndpointInfo { handle: handle_for(directory, endpoint.guid), ..endpoint });
        let record = if dialect.is_some() { Record::Writer } else { Record::Reader };
        if let Some(topic) = directory.insert(&record(info.clone())) {
            topic.post(move |state| match dialect {
                Some(dialect) => state.update_remote_writer(&info, dialect),
                None => state.update_remote_reader(&info),
            });
        }
    }
}

fn handle_for(directory: &Directory, guid: Guid) -> Handle {
    directory.handle_of(guid).unwrap_or_else(Handle::fresh)
}

fn shared_topic(topic: TopicInfo) -> TopicInfo {
    let identity =
        format!("{} {:?} {:?} {}", topic.participant, topic.name, topic.type_name, topic.keyed);
    TopicInfo { guid: Guid(Md5::digest(identity).into()), ..topic }
}

fn insert_topic(directory: &mut Directory, topic: TopicInfo) {
    let info = Arc::new(TopicInfo { handle: handle_for(directory, topic.guid), ..topic });
    if let Some(topic) = directory.insert(&Record::Topic(info.clone())) {
        topic.post(move |state| state.update_topic(&info, None));
    }
}

fn remove(directory: &mut Directory, handle: Handle) {
    if let Some((record, Some(topic))) = directory.remove(handle) {
        topic.post(move |state| match &record {
            Record::Writer(info) => state.remove_remote_writer(info.guid),
            Record::Reader(info) => state.remove_remote_reader(info.guid),
            _ => state.remove_topic(record.guid()),
        });
    }
}

impl DomainEvents for Discovery {
    fn participant_found(&self, participant: ParticipantInfo) {
        self.refusals.lock().accept(participant.guid);
        if !self.durability.recognises(&participant) {
            let directory = &mut *self.directory.lock();
            let handle = handle_for(directory, participant.guid);
            directory
                .insert(&Record::Participant(Arc::new(ParticipantInfo { handle, ..participant })));
        }
    }

    fn topic_found(&self, topic: TopicInfo) {
        if !topic.name.starts_with(TOPIC_PREFIX)
            && !monitoring::is_topic(&topic.name, &topic.type_name)
        {
            let directory = &mut *self.directory.lock();
            let (reported, topic) = (topic.guid, shared_topic(topic));
            self.topics.lock().insert(reported, topic.guid);
            insert_topic(directory, topic);
        }
    }

    fn writer_found(&self, writer: EndpointInfo, dialect: Dialect) {
        self.endpoint_found(writer, Some(dialect));
    }

    fn reader_found(&self, reader: EndpointInfo) {
        self.endpoint_found(reader, None);
    }

    fn refused(&self, refusal: Refusal) {
        self.refusals.lock().add_and_log(refusal);
    }

    fn fell_silent(&self, participant: Guid) {
        let directory = &mut *self.directory.lock();
        let writers = directory.records().filter(|it| it.kind() == EntityKind::Writer);
        let own: Vec<_> = writers.filter(|it| it.participant() == participant).cloned().collect();
        for writer in own {
            let topic = directory.topic(writer.topic_name().unwrap_or_default());
            topic.post(move |state| state.note_silence(writer.guid()));
        }
    }

    fn gone(&self, entity: Guid) {
        self.durability.note_gone(entity);
        self.monitors.gone(entity);
        self.refusals.lock().note_gone(entity, self.context.clock.now());
        let directory = &mut *self.directory.lock();
        let mut topics = self.topics.lock();
        let guid = match topics.remove(&entity) {
            Some(shared) if topics.values().any(|other| *other == shared) => return,
            Some(shared) => shared,
            None => entity,
        };
        let record = directory.handle_of(guid).and_then(|handle| directory.get(handle));
        match record.map(|record| (record.kind(), record.handle())) {
            // An application's participant can look like a keeper's, and then has no record.
            Some((EntityKind::Participant, _)) | None => {}
            Some((_, handle)) => return remove(directory, handle),
        }
        let held = directory.records().filter(|record| record.participant() == guid);
        let held: Vec<_> = held.map(Record::handle).collect();
        held.into_iter().rev().for_each(|handle| remove(directory, handle));
        topics.retain(|_, shared| directory.handle_of(*shared).is_some());
        self.context.forget(guid);
    }

    fn control(&self, sender: Guid, record: control::Record) {
        self.context.receive_control(sender, record);
    }

    fn asserted(&self, sender: Guid, subject: Asserted, age: Duration) -> bool {
        self.context.control.asserted(
            sender,
            subject,
            Assertion::aged(age, self.context.clock.now()),
        )
    }
}
