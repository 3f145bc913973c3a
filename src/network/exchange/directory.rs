//! Other processes' entities: tells the engine of them, and knows them by Cyclone's handles.

use std::sync::Arc;

use foldhash::HashMap;

use super::announcement::{self, CONTROL_TOPIC, Lineage, VERSION, VERSION_PROPERTY};
use super::lease::{self, Lease};
use crate::clock::Clock;
use crate::format::control::{Asserted, TopicRecord};
use crate::handle::{Guid, Handle};
use crate::link::{DomainInbox, EndpointInfo, ParticipantInfo, TopicInfo};
use crate::network::cyclone::{Announced, Discovery, Kind, PeerHandle};
use crate::qos::{EntityKind, HistoryKind, LivelinessKind, Qos};
use crate::sync::Mutex;
use crate::time::{Duration, Instant};

const CYCLONE: &str = "Cyclone DDS";

/// One of Cyclone's endpoints in another process.
pub struct Peer {
    pub guid: Guid,
    /// What the engine knows it by: the same for all generations.
    pub id: Guid,
    pub is_vigil: bool,
    pub lineage: Lineage,
    /// As first announced, so only the immutable policies can be relied on.
    pub qos: Qos,
    /// Of a writer.
    pub lease: Option<Arc<Lease>>,
}

pub struct Directory {
    pub inbox: Arc<dyn DomainInbox>,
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
}

impl Known {
    /// The sender of a control record, unless the record is old: each of our participants receives
    /// them all, and a new one the kept ones again.
    fn sender_of_new(&mut self, sender: Guid, sequence: u64) -> Option<&Participant> {
        let participant = self.participants.get_mut(&sender).filter(|it| it.applied < sequence)?;
        participant.applied = sequence;
        Some(participant)
    }
}

/// The generations of one endpoint.
struct Line {
    handles: Vec<PeerHandle>,
    newest: u32,
    lease: Option<Arc<Lease>>,
}

impl Directory {
    pub fn new(inbox: Arc<dyn DomainInbox>, clock: Arc<Clock>) -> Self {
        Self { inbox, clock, known: Mutex::default() }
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

    /// Applies a participant's control record number `sequence`, which is about a topic.
    pub fn topic(&self, owner: Guid, sequence: u64, guid: Guid, topic: Option<TopicRecord>) {
        let mut known = self.known.lock();
        let is_own = guid != owner && participant_of(guid) == owner;
        if !is_own || known.sender_of_new(owner, sequence).is_none() {
            return;
        }
        match topic {
            Some(TopicRecord { name, type_name, keyed, qos }) => {
                let Some(qos) = qos.into_qos(EntityKind::Topic) else { return };
                let (handle, participant) = (Handle::NIL, owner);
                let topic = TopicInfo { handle, guid, participant, name, type_name, keyed, qos };
                self.inbox.topic_found(topic);
            }
            None => self.inbox.gone(guid),
        }
    }

    /// Renews the leases that an assertion, made `age` ago, was for.
    pub fn asserted(&self, owner: Guid, sequence: u64, asserted: Asserted, age: Duration) {
        let mut known = self.known.lock();
        let Some(Participant { lines, .. }) = known.sender_of_new(owner, sequence) else { return };
        let renew = |line: &Line, kind| {
            line.lease.iter().filter(|lease| lease.kind == kind).for_each(|lease| lease.renew(age));
        };
        match asserted {
            Asserted::Process => lines.values().for_each(|it| renew(it, LivelinessKind::Automatic)),
            Asserted::Participant => {
                lines.values().for_each(|it| renew(it, LivelinessKind::ManualByParticipant));
            }
            Asserted::Writer(id) => {
                lines.get(&id).into_iter().for_each(|it| renew(it, LivelinessKind::ManualByTopic));
            }
        }
    }

    fn participant_found(&self, known: &mut Known, guid: Guid, announced: Announced<'_>) {
        let version = announced.property(VERSION_PROPERTY);
        known.participants.entry(guid).or_default().is_vigil = version == Some(VERSION.to_string());
        let property = |names: [_; 2]| names.into_iter().find_map(|name| announced.property(name));
        let process_id = property([c"__Pid", c"fastdds.physical_data.process"]);
        self.inbox.participant_found(ParticipantInfo {
            handle: Handle::NIL,
            guid,
            qos: announced.qos(EntityKind::Participant),
            host: property([c"__Hostname", c"fastdds.physical_data.host"]).unwrap_or_default(),
            process: announced.property(c"__ProcessName").unwrap_or_default(),
            process_id: process_id.and_then(|text| text.parse().ok()),
            vendor: if version.is_some() { crate::link::VENDOR } else { vendor_of(guid) }
                .to_owned(),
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
        let is_control = topic_name == CONTROL_TOPIC;
        let mut qos = announced.qos(kind);
        let announcement = announcement::read_property(announced).filter(|announcement| {
            let is_own = |first| participant_of(first) == owner && first != owner;
            participant.is_vigil && announcement.lineage.first.is_none_or(is_own)
        });
        let is_vigil = announcement.is_some();
        let lineage = announcement.as_ref().map(|it| it.lineage).unwrap_or_default();
        if let Some(announcement) = announcement {
            announcement::restore(announcement, &mut topic_name, &mut qos);
        }
        if vendor_of(guid) != CYCLONE {
            // Others need not announce HISTORY, and a full reader must then queue all.
            qos.history.kind = HistoryKind::KeepAll;
        }
        let id = lineage.first.unwrap_or(guid);
        let peer = |lease| Arc::new(Peer { guid, id, is_vigil, lineage, qos: qos.clone(), lease });
        if is_control {
            peers.insert(handle, peer(None));
            return;
        }

        let line = participant.lines.entry(id).or_insert_with(|| {
            // Only Cyclone sees other vendors' assertions, so it times their leases.
            let length = if is_vigil { lease::length(qos.liveliness) } else { Duration::INFINITE };
            let is_writer = kind == EntityKind::Writer;
            let lease = is_writer.then(|| Lease::new(id, qos.liveliness.kind, length, &self.clock));
            Line { handles: Vec::new(), newest: 0, lease }
        });
        if !line.handles.contains(&handle) {
            line.handles.push(handle);
            peers.insert(handle, peer(line.lease.clone()));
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
            EntityKind::Writer => self.inbox.writer_found(info),
            _ => self.inbox.reader_found(info),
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
        // Its writers were not deleted, so their instances must not be disposed.
        if let Some(Participant { lines, .. }) = self.known.lock().participants.get(&participant) {
            lines.values().flat_map(|line| &line.lease).for_each(|lease| lease.expire());
        }
    }

    fn gone(&self, kind: Kind, handle: PeerHandle, guid: Guid) {
        let known = &mut *self.known.lock();
        if kind == Kind::Participant {
            if known.participants.remove(&guid).is_some() {
                self.inbox.gone(guid);
            }
        } else if let Some(peer) = known.peers.remove(&handle)
            && let Some(participant) = known.participants.get_mut(&participant_of(guid))
            && let Some(line) = participant.lines.get_mut(&peer.id)
        {
            line.handles.retain(|other| *other != handle);
            if line.handles.is_empty() {
                participant.lines.remove(&peer.id);
                self.inbox.gone(peer.id);
            }
        }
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
