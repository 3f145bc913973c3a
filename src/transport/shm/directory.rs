//! The endpoints of this process and of its peers, and which of them are connected.
//!
//! Each side judges a pair by what it knows. A writer then sends at once, with no handshake: its
//! announcement is ahead of its changes on the link.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock, Weak};

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use super::announcer::Announcer;
use super::link::Link;
use super::poller::Poller;
use super::reader::{ConnectedWriter, Reader};
use super::rendezvous::Rendezvous;
use super::writer::Writer;
use super::{Fault, NOT_ALLOWED};
use crate::format::control::Record;
use crate::format::shm::{Announcement, Entity, Message, Topic};
use crate::handle::{Guid, Handle};
use crate::info::{AnnouncedType, EndpointInfo, ParticipantInfo, Route, TopicInfo, VENDOR};
use crate::log::Throttle;
use crate::qos::{self, Durability, EntityKind, Qos};
use crate::security::{AccessControl, Action};
use crate::sync::TimeLimit;
use crate::time::{Duration, Timestamp};
use crate::transport::retained::Retained;
use crate::transport::{
    Dialect, DomainEvents, ReaderEvents, WriterEvents, is_about, participant_of,
};
use crate::types::DataType;

/// How long a closing writer waits for room in the ring of a peer that reads nothing.
const LAST_CHANCE: Duration = Duration::from_millis(1000);

/// A writer or reader in another process.
pub struct Remote {
    pub guid: Guid,
    pub link: Arc<Link>,
    pub qos: Arc<Qos>,
    /// Of a reader.
    pub created: Timestamp,
    topic: Topic,
}

struct Local {
    topic: Topic,
    data_type: Arc<DataType>,
    qos: Arc<Qos>,
    side: Side,
}

enum Side {
    Writer(Arc<Writer>),
    Reader { reader: Arc<Reader>, created: i64, writers: HashMap<Guid, Arc<ConnectedWriter>> },
}

#[derive(Default)]
struct OnTopic {
    local: Vec<Guid>,
    /// Each with whether it writes.
    remote: Vec<(Guid, bool)>,
}

pub struct Directory {
    pub announcer: Announcer,
    pub(super) poller: Arc<Poller>,
    pub(super) access: Option<Arc<AccessControl>>,
    pub(super) rendezvous: OnceLock<Weak<Rendezvous>>,
    events: Arc<dyn DomainEvents>,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    local: HashMap<Guid, Box<Local>>,
    /// In order, so that those of one participant are together.
    remote: BTreeMap<Guid, Box<Remote>>,
    topics: HashMap<String, OnTopic>,
    participants: HashMap<Handle, Vec<Guid>>,
    /// The slots of the processes that were there first, and have yet to announce all they have.
    expected: HashSet<u32>,
}

fn fit(writer: (&Topic, &Qos), reader: (&Topic, &Qos)) -> bool {
    writer.0 == reader.0
        && qos::partitions_meet(&writer.1.partition, &reader.1.partition)
        && qos::incompatibilities(writer.1, reader.1).is_empty()
}

pub fn describe(name: &str, data_type: &DataType) -> Topic {
    Topic { name: name.into(), type_name: data_type.name().into(), keyed: data_type.is_keyed() }
}

/// The entities of this process.
impl Directory {
    pub(super) fn new(
        events: Arc<dyn DomainEvents>,
        access: Option<&Arc<AccessControl>>,
        poller: &Arc<Poller>,
    ) -> Arc<Self> {
        let (announcer, rendezvous, known) = Default::default();
        Arc::new(Self {
            announcer,
            poller: poller.clone(),
            access: access.cloned(),
            rendezvous,
            events,
            known,
        })
    }

    pub fn announce_participant(&self, guid: Guid, qos: &Qos) {
        let ParticipantInfo { host, process, .. } =
            ParticipantInfo::of_this_process(guid, qos.clone());
        let entity = Entity::Participant { host, process, process_id: std::process::id() };
        self.announcer.announce(&Announcement::new(guid, qos, entity), None);
    }

    pub fn announce_topic(&self, guid: Guid, name: &str, data_type: &DataType, qos: &Qos) {
        let entity = Entity::Topic(describe(name, data_type));
        self.announcer.announce(&Announcement::new(guid, qos, entity), None);
    }

    pub fn add_writer(
        &self,
        (guid, qos): (Guid, &Qos),
        (name, data_type): (&str, &Arc<DataType>),
        events: Arc<dyn WriterEvents>,
        retained: &Arc<Retained>,
    ) -> Arc<Writer> {
        let writer = Writer::new((guid, data_type), events, retained, &self.poller);
        let known = &mut *self.known.lock();
        writer.keep_first_writes(qos.is_reliable() && !known.expected.is_empty());
        self.add(known, guid, (name, data_type), qos, Side::Writer(writer.clone()));
        writer
    }

    pub fn add_reader(
        &self,
        (guid, qos): (Guid, &Qos),
        (name, data_type): (&str, &Arc<DataType>),
        events: Arc<dyn ReaderEvents>,
        created: Timestamp,
    ) {
        let reader = Arc::new(Reader {
            topic_name: name.into(),
            data_type: data_type.clone(),
            events,
            is_reliable: qos.is_reliable(),
            malformed: Throttle::new(),
        });
        let side = Side::Reader { reader, created: created.0, writers: HashMap::default() };
        self.add(&mut self.known.lock(), guid, (name, data_type), qos, side);
    }

    fn add(
        &self,
        known: &mut Known,
        guid: Guid,
        (name, data_type): (&str, &Arc<DataType>),
        qos: &Qos,
        side: Side,
    ) {
        let (topic, data_type) = (describe(name, data_type), data_type.clone());
        known.topics.entry(topic.name.clone()).or_default().local.push(guid);
        known.local.insert(guid, Box::new(Local { topic, data_type, qos: qos.shared(), side }));
        self.announce_endpoint(known, guid, false);
    }

    pub fn update_endpoint(&self, guid: Guid, qos: &Qos) {
        let known = &mut *self.known.lock();
        let Some(local) = known.local.get_mut(&guid) else { return };
        local.qos = qos.shared();
        if let Side::Writer(writer) = &local.side {
            // What it wrote before still reaches the readers that it now leaves.
            let fits = |it: &Remote| fit((&local.topic, qos), (&it.topic, &it.qos));
            writer.flush(|reader| known.remote.get(&reader).is_none_or(|it| !fits(it)));
        }
        self.announce_endpoint(known, guid, true);
    }

    fn announce_endpoint(&self, known: &mut Known, guid: Guid, is_update: bool) {
        let Some(local) = known.local.get_mut(&guid) else { return };
        let entity = match local.side {
            Side::Writer(_) => Entity::Writer(local.topic.clone()),
            Side::Reader { created, .. } => Entity::Reader(local.topic.clone(), created),
        };
        self.announcer
            .announce(&Announcement::new(guid, &local.qos, entity), Some(&local.data_type));
        let peers = known.topics.get(&local.topic.name).into_iter().flat_map(|it| &it.remote);
        for (peer, writes) in peers {
            known.remote.get(peer).inspect(|it| self.review((guid, local), it, *writes, is_update));
        }
    }

    pub fn remove_endpoint(&self, guid: Guid) {
        let mut known = self.known.lock();
        let Some(local) = known.local.remove(&guid) else { return };
        known.leave_topic(&local.topic.name, |it| it.local.retain(|other| *other != guid));
        let mut links = Default::default();
        match local.side {
            Side::Writer(writer) => {
                links = writer.flush(|_| true);
                writer.close();
            }
            Side::Reader { writers, .. } => writers.values().for_each(|it| self.disconnect(it)),
        }
        self.announcer.withdraw(guid);
        drop(known);
        await_rings(&links);
    }

    /// For a process that exits with writers open.
    pub fn flush(&self) {
        let writers: Vec<_> = self.known.lock().writers().cloned().collect();
        for writer in writers {
            writer.await_first_readers();
            writer.flush(|_| true);
        }
        await_rings(&self.announcer.links());
    }

    pub fn is_discovering(&self) -> bool {
        !self.known.lock().expected.is_empty()
    }

    fn review(
        &self,
        (guid, local): (Guid, &mut Local),
        remote: &Remote,
        writes: bool,
        is_update: bool,
    ) {
        let (ours, theirs) = ((&local.topic, &*local.qos), (&remote.topic, &*remote.qos));
        match (&mut local.side, writes) {
            (Side::Writer(writer), false) if fit(ours, theirs) => {
                writer.connect(&local.qos, remote, false);
            }
            (Side::Writer(writer), false) => writer.disconnect(remote.guid),
            (Side::Reader { reader, writers, .. }, true) if fit(theirs, ours) => {
                writers.entry(remote.guid).or_insert_with(|| {
                    if is_update {
                        let message = Message::Reconnect { writer: remote.guid, reader: guid };
                        remote.link.send(message, None);
                    }
                    self.poller.count_connection(true);
                    let with_history = local.qos.durability != Durability::Volatile;
                    ConnectedWriter::connect(reader, remote.guid, with_history)
                });
            }
            (Side::Reader { writers, .. }, true) => {
                writers.remove(&remote.guid).inspect(|it| self.disconnect(it));
            }
            _ => {}
        }
    }

    fn disconnect(&self, writer: &ConnectedWriter) {
        writer.disconnect();
        self.poller.count_connection(false);
    }
}

/// Gives messages that wait behind full rings the time to get in, where they outlive this process.
fn await_rings(links: &[Arc<Link>]) {
    let limit = TimeLimit::new(LAST_CHANCE);
    while links.iter().any(|link| link.is_backed_up()) && !limit.is_over() {
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
}

impl Known {
    fn writers(&self) -> impl Iterator<Item = &Arc<Writer>> {
        self.local.values().filter_map(|local| match &local.side {
            Side::Writer(writer) => Some(writer),
            Side::Reader { .. } => None,
        })
    }

    fn leave_topic(&mut self, name: &str, leave: impl FnOnce(&mut OnTopic)) {
        let Some(topic) = self.topics.get_mut(name) else { return };
        leave(topic);
        if topic.local.is_empty() && topic.remote.is_empty() {
            self.topics.remove(name);
        }
    }
}

/// What peers say.
impl Directory {
    pub(super) fn expect(&self, slot: u32) {
        self.known.lock().expected.insert(slot);
    }

    pub(super) fn stop_expecting(&self, slot: u32) {
        self.keep_expecting(|other| other != slot);
    }

    pub fn keep_expecting(&self, is_expected: impl Fn(u32) -> bool) {
        let mut known = self.known.lock();
        let was_expecting = !known.expected.is_empty();
        known.expected.retain(|slot| is_expected(*slot));
        if was_expecting && known.expected.is_empty() {
            known.writers().for_each(|writer| writer.keep_first_writes(false));
        }
    }

    /// Ends the link to the participant's process, if there is one.
    pub fn dismiss(&self, participant: Guid) {
        self.announcer.route_to(participant).inspect(|link| link.dismiss());
    }

    fn check_origin(&self, link: &Link, entity: Guid) -> Result<(), Fault> {
        let is_own = self.announcer.is_behind(entity, link);
        is_own.then_some(()).ok_or("it spoke for an entity that is not its own")
    }

    pub(super) fn announced(
        &self,
        link: &Arc<Link>,
        (announcement, descriptor): (Announcement, &[u8]),
    ) -> Result<(), Fault> {
        let Announcement { guid, qos, type_policies, labels, is_observer, entity } = announcement;
        let kind = match entity {
            Entity::Participant { .. } => EntityKind::Participant,
            Entity::Topic(_) => EntityKind::Topic,
            Entity::Writer(_) => EntityKind::Writer,
            Entity::Reader(..) => EntityKind::Reader,
        };
        let qos = qos
            .into_qos(kind)
            .and_then(|qos| type_policies.add_to(labels.add_to(Qos { is_observer, ..qos })))
            .filter(|qos| qos.check(kind, "").is_ok());
        let (qos, handle) = (qos.ok_or("it announced a QoS that cannot be")?, Handle::NIL);
        let (known, participant) = (&mut *self.known.lock(), participant_of(guid));
        let is_participant = kind == EntityKind::Participant;
        if is_participant != (guid == participant) {
            return Err("it announced an entity with a wrong GUID");
        }
        if let Some(access) = &self.access {
            // A Vigil that has our governance announces nothing that its grant does not allow.
            let rights = link.rights.get().ok_or(NOT_ALLOWED)?;
            let permits = |action, topic: &Topic| {
                rights.permits(participant, action, &topic.name, &qos.partition)
            };
            let is_allowed = match &entity {
                Entity::Participant { .. } => access.admit(guid, rights).is_ok(),
                Entity::Topic(_) => true,
                Entity::Writer(topic) => permits(Action::Publish, topic),
                Entity::Reader(topic, _) => permits(Action::Subscribe, topic),
            };
            is_allowed.then_some(()).ok_or(NOT_ALLOWED)?;
        }
        if is_participant && self.announcer.add_route(guid, link) {
            let participants = known.participants.entry(link.id).or_default();
            participants.extend(Some(guid).filter(|guid| !participants.contains(guid)));
        }
        self.check_origin(link, guid)?;
        let (topic, created) = match entity {
            Entity::Participant { host, process, process_id } => {
                let (process_id, vendor) = (Some(process_id), VENDOR.into());
                let route = Route::SharedMemory;
                let info =
                    ParticipantInfo { handle, guid, qos, host, process, process_id, vendor, route };
                self.events.participant_found(info);
                return Ok(());
            }
            Entity::Topic(Topic { name, type_name, keyed }) => {
                let qos = qos.shared();
                let info = TopicInfo { handle, guid, participant, name, type_name, keyed, qos };
                self.events.topic_found(info);
                return Ok(());
            }
            Entity::Writer(topic) => (topic, Timestamp(0)),
            Entity::Reader(topic, created) => (topic, Timestamp(created)),
        };
        let name = &topic.type_name;
        let data_type = AnnouncedType::or_nothing(name, DataType::of_peer(name, descriptor));
        let remote = Remote { guid, link: link.clone(), qos: qos.shared(), created, topic };
        self.endpoint_announced(known, (remote, data_type), kind == EntityKind::Writer)
    }

    fn endpoint_announced(
        &self,
        known: &mut Known,
        (remote, data_type): (Remote, AnnouncedType),
        writes: bool,
    ) -> Result<(), Fault> {
        let (guid, earlier) = (remote.guid, known.remote.get(&remote.guid));
        let Topic { name: topic_name, type_name, keyed } = remote.topic.clone();
        let is_update = earlier.is_some();
        if let Some(earlier) = earlier
            && (earlier.topic != remote.topic
                || earlier.qos.check_change(&remote.qos, "").is_err()
                || !known.topics[&topic_name].remote.contains(&(guid, writes)))
        {
            return Err("it changed what cannot change in an endpoint");
        }
        let on_topic = known.topics.entry(topic_name.clone()).or_default();
        on_topic.remote.extend((!is_update).then_some((guid, writes)));
        let (handle, participant, qos) = (Handle::NIL, participant_of(guid), remote.qos.clone());
        let info = EndpointInfo {
            handle,
            guid,
            participant,
            topic_name,
            type_name,
            keyed,
            data_type,
            qos,
        };
        if writes {
            self.events.writer_found(info, Dialect::Extension1);
        } else {
            self.events.reader_found(info);
        }
        for own in &on_topic.local {
            if let Some(local) = known.local.get_mut(own) {
                self.review((*own, local), &remote, writes, is_update);
            }
        }
        known.remote.insert(guid, Box::new(remote));
        Ok(())
    }

    pub(super) fn withdrawn(&self, link: &Link, entity: Guid) -> Result<(), Fault> {
        let known = &mut *self.known.lock();
        self.check_origin(link, entity)?;
        if entity == participant_of(entity) {
            known.participants.entry(link.id).or_default().retain(|other| *other != entity);
            self.remove_participant(known, entity);
        } else {
            self.remove_remote(known, entity);
            self.events.gone(entity);
        }
        Ok(())
    }

    fn remove_participant(&self, known: &mut Known, participant: Guid) {
        let [first, last] =
            [0, u32::MAX].map(|id| crate::transport::with_entity_id(participant, id));
        let endpoints: Vec<_> = known.remote.range(first..=last).map(|(guid, _)| *guid).collect();
        endpoints.into_iter().for_each(|guid| self.remove_remote(known, guid));
        self.events.gone(participant);
        self.announcer.remove_route(participant);
    }

    fn remove_remote(&self, known: &mut Known, guid: Guid) {
        let Some(remote) = known.remote.remove(&guid) else { return };
        for own in known.topics.get(&remote.topic.name).into_iter().flat_map(|it| &it.local) {
            match known.local.get_mut(own).map(|local| &mut local.side) {
                Some(Side::Writer(writer)) => writer.disconnect(guid),
                Some(Side::Reader { writers, .. }) => {
                    writers.remove(&guid).inspect(|it| self.disconnect(it));
                }
                None => {}
            }
        }
        known.leave_topic(&remote.topic.name, |it| it.remote.retain(|(other, _)| *other != guid));
    }

    /// What the peer had not withdrawn, it no longer can.
    pub(super) fn remove_link(&self, link: &Link, is_faulty: bool) {
        self.announcer.remove_link(link);
        let mut known = self.known.lock();
        for participant in known.participants.remove(&link.id).unwrap_or_default() {
            self.events.fell_silent(participant);
            self.remove_participant(&mut known, participant);
        }
        drop(known);
        self.stop_expecting(link.peer.slot);
        if let Some(rendezvous) = self.rendezvous.get().and_then(Weak::upgrade) {
            rendezvous.link_ended(link, is_faulty);
        }
    }

    pub(super) fn control_received(
        &self,
        link: &Link,
        sender: Guid,
        record: Record,
    ) -> Result<(), Fault> {
        self.check_origin(link, sender)?;
        match record {
            _ if !is_about(&record, sender) => {
                return Err("a control record is about another's entity");
            }
            Record::Alive(subject, age) => _ = self.events.asserted(sender, subject, age),
            record => self.events.control(sender, record),
        }
        Ok(())
    }

    pub(super) fn connected_writer(
        &self,
        link: &Link,
        writer: Guid,
        reader: Guid,
    ) -> Result<Option<Arc<ConnectedWriter>>, Fault> {
        self.check_origin(link, writer)?;
        Ok(match self.known.lock().local.get(&reader).map(|local| &local.side) {
            Some(Side::Reader { writers, .. }) => writers.get(&writer).cloned(),
            _ => None,
        })
    }

    pub(super) fn reconnect(&self, link: &Link, writer: Guid, reader: Guid) -> Result<(), Fault> {
        self.check_origin(link, reader)?;
        let known = self.known.lock();
        if let Some((local, remote)) = known.local.get(&writer).zip(known.remote.get(&reader))
            && let Side::Writer(writer) = &local.side
            && writer.is_connected_to(reader)
        {
            writer.connect(&local.qos, remote, true);
        }
        Ok(())
    }

    /// For a domain that closes.
    pub(super) fn clear(&self) {
        await_rings(&self.announcer.links());
        self.announcer.links().iter().for_each(|link| link.abandon());
        self.announcer.clear();
        let endpoints: Vec<_> = self.known.lock().local.keys().copied().collect();
        endpoints.into_iter().for_each(|guid| self.remove_endpoint(guid));
        *self.known.lock() = Known::default();
    }
}
