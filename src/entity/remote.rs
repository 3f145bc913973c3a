//! The engine's side of the seam: what links report about other processes.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use md5::{Digest, Md5};

use super::channel::{Channel, Seat, Side};
use super::directory::{Directory, Record};
use super::domain::Domain;
use super::keeper::{self, Event};
use crate::cache::Change;
use crate::handle::{Guid, Handle};
use crate::link::{
    DomainInbox, EndpointInfo, Message, ParticipantInfo, ReaderInbox, SetId, TopicInfo, VENDOR,
    WriterInbox,
};
use crate::sync::Mutex;

pub(super) struct Discovery {
    domain: Weak<Domain>,
    /// The record that stands for each reported topic. A participant's topics of one name and
    /// type share a record, whether they were reported or follow from its endpoints.
    topics: Mutex<HashMap<Guid, Guid>>,
}

impl Discovery {
    pub fn new(domain: &Arc<Domain>) -> Arc<Self> {
        Arc::new(Self { domain: Arc::downgrade(domain), topics: Mutex::default() })
    }

    fn with_directory(&self, action: impl FnOnce(&mut Directory)) {
        if let Some(domain) = self.domain.upgrade() {
            action(&mut domain.directory.lock());
        }
    }

    fn endpoint_found(&self, side: Side, endpoint: EndpointInfo) {
        let Some(domain) = self.domain.upgrade() else { return };
        self.with_directory(|directory| {
            if let Some(name) = endpoint.topic_name.strip_prefix(keeper::TOPIC_PREFIX) {
                let found =
                    Event::Found { side, endpoint: endpoint.guid, keeper: endpoint.participant };
                return domain.keep(name, &directory.channel(name), found);
            }
            if side == Side::Writer
                && endpoint.qos.is_kept()
                && is_vigil(directory, endpoint.participant)
            {
                let channel = directory.channel(&endpoint.topic_name);
                domain.keep(&endpoint.topic_name, &channel, Event::News);
                channel
                    .enter()
                    .keep
                    .iter_mut()
                    .for_each(|keep| _ = keep.kept_elsewhere.insert(endpoint.guid));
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
            let record = match side {
                Side::Writer => Record::Writer(info.clone()),
                Side::Reader => Record::Reader(info.clone()),
            };
            if let Some(channel) = directory.insert(&record) {
                channel.enter().update_remote(side, &info);
            }
        });
    }

    fn end_set(&self, set: SetId, complete: bool) {
        if let Some(domain) = self.domain.upgrade() {
            domain.sets.end(set, complete);
        }
    }
}

fn is_vigil(directory: &Directory, participant: Guid) -> bool {
    let record = directory.handle_of(participant).and_then(|handle| directory.get(handle));
    matches!(record, Some(Record::Participant(info)) if info.vendor == VENDOR)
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
    if let Some(channel) = directory.insert(&Record::Topic(info.clone())) {
        channel.enter().update_topic(&info, None);
    }
}

fn remove(directory: &mut Directory, handle: Handle) {
    if let Some((record, Some(channel))) = directory.remove(handle) {
        let mut channel = channel.enter();
        match &record {
            Record::Writer(info) => channel.remove_remote(Side::Writer, info.guid),
            Record::Reader(info) => channel.remove_remote(Side::Reader, info.guid),
            _ => channel.remove_topic(record.guid()),
        }
    }
}

impl DomainInbox for Discovery {
    fn participant_found(&self, participant: ParticipantInfo) {
        if self.domain.upgrade().is_some_and(|domain| domain.keeper.recognises(&participant)) {
            return;
        }
        self.with_directory(|directory| {
            let handle = handle_for(directory, participant.guid);
            directory
                .insert(&Record::Participant(Arc::new(ParticipantInfo { handle, ..participant })));
        });
    }

    fn topic_found(&self, topic: TopicInfo) {
        if topic.name.starts_with(keeper::TOPIC_PREFIX) {
            return;
        }
        self.with_directory(|directory| {
            let (reported, topic) = (topic.guid, shared_topic(topic));
            self.topics.lock().insert(reported, topic.guid);
            insert_topic(directory, topic);
        });
    }

    fn writer_found(&self, writer: EndpointInfo) {
        self.endpoint_found(Side::Writer, writer);
    }

    fn reader_found(&self, reader: EndpointInfo) {
        self.endpoint_found(Side::Reader, reader);
    }

    fn gone(&self, entity: Guid) {
        self.domain.upgrade().inspect(|domain| domain.keeper.note_gone(entity));
        self.with_directory(|directory| {
            let mut topics = self.topics.lock();
            let guid = match topics.remove(&entity) {
                Some(shared) if topics.values().any(|other| *other == shared) => return,
                Some(shared) => shared,
                None => entity,
            };
            let record = directory.handle_of(guid).and_then(|handle| directory.get(handle));
            if let Some(record) =
                record.filter(|record| record.kind() != crate::qos::EntityKind::Participant)
            {
                return remove(directory, record.handle());
            }
            let held = directory.records().filter(|record| record.participant() == guid);
            let held: Vec<_> = held.map(Record::handle).collect();
            held.into_iter().rev().for_each(|handle| remove(directory, handle));
            topics.retain(|_, shared| directory.handle_of(*shared).is_some());
        });
    }

    fn set_completed(&self, set: SetId) {
        self.end_set(set, true);
    }

    fn set_abandoned(&self, set: SetId) {
        self.end_set(set, false);
    }
}

/// Where the link of one local endpoint reports.
pub(super) struct Inbox {
    pub channel: Arc<Channel>,
    pub seat: Seat,
}

impl WriterInbox for Inbox {
    fn connected(&self, reader: Guid, connected: bool) {
        self.channel.enter().connect(self.seat, reader, connected);
    }

    fn wanted(&self, wanted: bool) {
        self.channel.enter().writer(self.seat).into_iter().for_each(|it| it.wanted = wanted);
    }
}

impl ReaderInbox for Inbox {
    fn connected(&self, writer: Guid, connected: bool) {
        self.channel.enter().connect(self.seat, writer, connected);
    }

    fn liveliness_changed(&self, writer: Guid, alive: bool) {
        let mut channel = self.channel.enter();
        if let Some((source, _)) =
            channel.reader(self.seat).and_then(|reader| reader.source(writer))
        {
            channel
                .with_reader(self.seat.index, |reader, turn| reader.set_alive(turn, source, alive));
        }
    }

    fn receive(&self, writer: Guid, message: &Message<'_>) {
        let mut change = Change::from_message(message);
        let mut channel = self.channel.enter();
        let found = channel.reader(self.seat).and_then(|reader| reader.source(writer));
        let Some((source, lifespan)) = found.map(|(source, info)| (source, info.qos.lifespan))
        else {
            return;
        };
        change.limit_life(lifespan, channel.now, &channel.clock);
        channel.with_reader(self.seat.index, |reader, turn| {
            reader.set_alive(turn, source, true);
            reader.receive_remote(turn, (writer, source), message.number, change);
        });
    }

    fn lost(&self, writer: Guid, samples: u64) {
        let mut channel = self.channel.enter();
        if let Some(reader) =
            channel.reader(self.seat).filter(|reader| reader.source(writer).is_some())
        {
            reader.count_lost(samples);
        }
    }
}
