//! Other processes' entities: tells the engine of them, and knows them by Cyclone's handles.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::announcement;
use super::cyclone::{Announced, Discovery, Kind, PeerHandle};
use crate::clock::Clock;
use crate::format::control::{self, Record, Subject, TopicRecord};
use crate::format::properties::{Lineage, VERSION, VERSION_NAME};
use crate::handle::{Guid, Handle};
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo, VENDOR};
use crate::log::{Level, Throttle};
use crate::qos::{EntityKind, HistoryKind};
use crate::time::Instant;
use crate::transport::{Dialect, DomainEvents};

/// Of so many assertions that overtook other records, it is remembered that they have counted.
const MOST_OVERTAKERS: usize = 1024;
const CYCLONE: &str = "Cyclone DDS";

/// One of Cyclone's endpoints in another process.
pub struct Peer {
    pub guid: Guid,
    /// What the engine knows it by: the same for all generations.
    pub id: Guid,
    pub dialect: Dialect,
    pub lineage: Lineage,
    pub is_reliable: bool,
}

impl Peer {
    pub fn reads_extension(&self) -> bool {
        self.dialect >= Dialect::Extension1
    }
}

pub struct Directory {
    events: Arc<dyn DomainEvents>,
    clock: Arc<Clock>,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    participants: HashMap<Guid, Participant>,
    peers: HashMap<PeerHandle, Arc<Peer>>,
    last_news: Instant,
}

#[derive(Default)]
struct Participant {
    is_vigil: bool,
    lines: HashMap<Guid, Line>,
    /// The sequence number of the newest control record that was applied here.
    applied: u64,
    /// The later ones that have been applied too.
    overtakers: BTreeSet<u64>,
}

impl Known {
    /// The sender of a control record, unless the record is old: each of our participants receives
    /// them all, and a new one the kept ones again.
    fn sender_of_new(
        &mut self,
        writer: PeerHandle,
        sequence: u64,
    ) -> Option<(Guid, &mut Participant)> {
        let guid = participant_of(self.peers.get(&writer)?.guid);
        Some((guid, self.participants.get_mut(&guid).filter(|it| it.applied < sequence)?))
    }
}

/// The generations of one endpoint.
struct Line {
    handles: Vec<PeerHandle>,
    newest: u32,
}

impl Directory {
    pub fn new(events: Arc<dyn DomainEvents>, clock: Arc<Clock>) -> Self {
        Self { events, clock, known: Mutex::default() }
    }

    pub fn peer(&self, handle: PeerHandle) -> Option<Arc<Peer>> {
        self.known.lock().peers.get(&handle).cloned()
    }

    pub fn participants(&self) -> Vec<Guid> {
        self.known.lock().participants.keys().copied().collect()
    }

    /// When an entity was last found.
    pub fn last_news(&self) -> Instant {
        self.known.lock().last_news
    }

    pub fn control_received(&self, writer: PeerHandle, sequence: u64, payload: &[u8]) {
        static MALFORMED: Throttle = Throttle::new();
        let mut known = self.known.lock();
        let Some((sender, participant)) = known.sender_of_new(writer, sequence) else { return };
        participant.applied = sequence;
        participant.overtakers.retain(|other| *other >= sequence);
        if participant.overtakers.remove(&sequence) {
            return;
        }
        match Record::decode(payload) {
            Some(record) if is_about(&record, sender) => self.apply(sender, record),
            _ => {
                let message =
                    format_args!("dropped a malformed control record from participant {sender}");
                MALFORMED.write(Level::Warning, message);
            }
        }
    }

    /// A record that has to wait for a lost one. If it is an assertion, it counts at once.
    pub fn control_overtook(&self, writer: PeerHandle, sequence: u64, payload: &[u8]) {
        let mut known = self.known.lock();
        if let Some((sender, Participant { overtakers, .. })) =
            known.sender_of_new(writer, sequence)
            && !overtakers.contains(&sequence)
            && let Some(Record::Alive(subject, age)) = Record::decode(payload)
            && self.events.asserted(sender, subject, age)
        {
            overtakers.insert(sequence);
            if overtakers.len() > MOST_OVERTAKERS {
                overtakers.pop_first();
            }
        }
    }

    fn apply(&self, sender: Guid, record: Record) {
        match record {
            Record::Topic(guid, topic) => {
                let TopicRecord { name, type_name, keyed, qos } = *topic;
                let Some(qos) = qos.into_qos(EntityKind::Topic) else { return };
                let (handle, participant) = (Handle::NIL, sender);
                let topic = TopicInfo { handle, guid, participant, name, type_name, keyed, qos };
                self.events.topic_found(topic);
            }
            Record::Withdrawn(Subject::Topic(guid)) => self.events.gone(guid),
            Record::Alive(subject, age) => _ = self.events.asserted(sender, subject, age),
            record => self.events.control(sender, record),
        }
    }

    fn participant_found(&self, known: &mut Known, guid: Guid, announced: Announced<'_>) {
        let version = announced.property(VERSION_NAME);
        known.participants.entry(guid).or_default().is_vigil = version == Some(VERSION.to_string());
        let property = |names: [_; 2]| names.into_iter().find_map(|name| announced.property(name));
        let process_id = property([c"__Pid", c"fastdds.physical_data.process"]);
        self.events.participant_found(ParticipantInfo {
            handle: Handle::NIL,
            guid,
            qos: announced.qos(EntityKind::Participant),
            host: property([c"__Hostname", c"fastdds.physical_data.host"]).unwrap_or_default(),
            process: announced.property(c"__ProcessName").unwrap_or_default(),
            process_id: process_id.and_then(|text| text.parse().ok()),
            vendor: if version.is_some() { VENDOR } else { vendor_of(guid) }.to_owned(),
        });
    }

    fn endpoint_found(
        &self,
        Known { participants, peers, .. }: &mut Known,
        kind: EntityKind,
        handle: PeerHandle,
        guid: Guid,
        announced: Announced<'_>,
    ) {
        let owner = participant_of(guid);
        let Some(participant) = participants.get_mut(&owner) else { return };
        let (mut topic_name, type_name) = announced.names();
        let is_control = topic_name == control::TOPIC_NAME;
        let mut qos = announced.qos(kind);
        let announcement = announcement::read_property(announced).filter(|announcement| {
            let is_own = |first| participant_of(first) == owner && first != owner;
            participant.is_vigil && announcement.lineage.first.is_none_or(is_own)
        });
        let dialect = match &announcement {
            None => Dialect::OtherVendor,
            Some(property) if property.extension.is_none() => Dialect::Version1,
            Some(_) => Dialect::Extension1,
        };
        let lineage = announcement.as_ref().map(|it| it.lineage).unwrap_or_default();
        if let Some(announcement) = announcement {
            announcement::restore(announcement, &mut topic_name, &mut qos);
        }
        if vendor_of(guid) != CYCLONE {
            // Others need not announce HISTORY, and a full reader must then queue all.
            qos.history.kind = HistoryKind::KeepAll;
        }
        let id = lineage.first.unwrap_or(guid);
        let is_reliable = qos.is_reliable();
        peers
            .entry(handle)
            .or_insert_with(|| Arc::new(Peer { guid, id, dialect, lineage, is_reliable }));
        if is_control {
            return;
        }

        let line = participant.lines.entry(id).or_insert(Line { handles: Vec::new(), newest: 0 });
        if !line.handles.contains(&handle) {
            line.handles.push(handle);
        }
        if lineage.generation < line.newest {
            return;
        }
        line.newest = lineage.generation;
        // RTPS 2.5 table 9.1: the kinds of a writer and of a reader with a key.
        let keyed = matches!(guid.0[15] & 0x3f, 0x02 | 0x07);
        let (handle, participant) = (Handle::NIL, owner);
        let info =
            EndpointInfo { handle, guid: id, participant, topic_name, type_name, keyed, qos };
        match kind {
            EntityKind::Writer => self.events.writer_found(info, dialect),
            _ => self.events.reader_found(info),
        }
    }
}

impl Discovery for Directory {
    fn found(&self, kind: Kind, handle: PeerHandle, guid: Guid, announced: Announced<'_>) {
        let known = &mut *self.known.lock();
        known.last_news = self.clock.now();
        match kind {
            Kind::Participant => self.participant_found(known, guid, announced),
            Kind::Writer => self.endpoint_found(known, EntityKind::Writer, handle, guid, announced),
            Kind::Reader => self.endpoint_found(known, EntityKind::Reader, handle, guid, announced),
        }
    }

    fn fell_silent(&self, participant: Guid) {
        self.events.fell_silent(participant);
    }

    fn gone(&self, kind: Kind, handle: PeerHandle, guid: Guid) {
        let known = &mut *self.known.lock();
        if kind == Kind::Participant {
            if known.participants.remove(&guid).is_some() {
                self.events.gone(guid);
            }
        } else if let Some(peer) = known.peers.remove(&handle)
            && let Some(participant) = known.participants.get_mut(&participant_of(guid))
            && let Some(line) = participant.lines.get_mut(&peer.id)
        {
            line.handles.retain(|other| *other != handle);
            if line.handles.is_empty() {
                participant.lines.remove(&peer.id);
                self.events.gone(peer.id);
            }
        }
    }
}

/// Whether the entities that a record speaks for are the sender's own.
fn is_about(record: &Record, sender: Guid) -> bool {
    let is_own = |entity| entity != sender && participant_of(entity) == sender;
    match (record, record.subject()) {
        (Record::SetEnd(_, parts), _) => parts.iter().all(|part| is_own(part.writer)),
        (_, Subject::Topic(topic)) => is_own(topic),
        (_, Subject::Hold(pair) | Subject::LeaseQuery(pair)) => is_own(pair.reader),
        (_, Subject::LeaseReply(pair)) => is_own(pair.writer),
        (_, Subject::Alive(_) | Subject::SetEnd(_) | Subject::Sets) => true,
    }
}

/// The entity with this id in the same participant as `sibling`.
pub fn with_entity_id(mut sibling: Guid, id: u32) -> Guid {
    sibling.0[12..].copy_from_slice(&id.to_be_bytes());
    sibling
}

pub fn participant_of(entity: Guid) -> Guid {
    with_entity_id(entity, 0x01c1)
}

/// A GUID starts with its vendor's id (RTPS 2.5 section 9.3.1.5).
fn vendor_of(guid: Guid) -> &'static str {
    match guid.0[..2] {
        [1, 0x01] => "RTI Connext DDS",
        [1, 0x02] => "OpenSplice DDS",
        [1, 0x03] => "OpenDDS",
        [1, 0x06] => "CoreDX DDS",
        [1, 0x0f] => "Fast DDS",
        [1, 0x10] => CYCLONE,
        _ => "",
    }
}
