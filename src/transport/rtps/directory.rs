//! Other processes' entities: tells the engine of them, and knows them by Cyclone's handles.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::announcement;
use super::authentication::Authentication;
use super::cyclone::{Announced, Discovery, Found, Kind, PeerHandle};
use super::type_lookup::{Request, TypeLookup};
use crate::clock::{Alarm, Clock};
use crate::format::control::{self, Record, Subject, TopicRecord};
use crate::format::properties::{
    Lineage, ROAMS_NAME, TYPE_NAME, VERSION, VERSION_NAME, decode_type,
};
use crate::format::shm::{ADDRESS_NAME, Address};
use crate::handle::{Guid, Handle};
use crate::info::{AnnouncedType, EndpointInfo, ParticipantInfo, Route, TopicInfo, VENDOR};
use crate::log::{Level, Throttle};
use crate::qos::{EntityKind, HistoryKind};
use crate::security::{AccessControl, Action, Denial};
use crate::time::{Instant, Timestamp};
use crate::transport::{Dialect, DomainEvents, is_about, participant_of};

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
    /// When a writer that holds its first writes back was made, if that was by this host's clock.
    pub young_since: Option<Timestamp>,
}

impl Peer {
    pub fn reads_extension(&self) -> bool {
        self.dialect >= Dialect::Extension1
    }
}

type Admission = Box<dyn Fn(Option<Address>) -> bool + Send + Sync>;

pub struct Directory {
    pub admission: OnceLock<Admission>,
    pub authentication: Arc<Authentication>,
    events: Arc<dyn DomainEvents>,
    clock: Arc<Clock>,
    known: Mutex<Known>,
    pub types: TypeLookup,
    alarm: (Handle, Weak<Self>),
}

#[derive(Default)]
struct Known {
    participants: HashMap<Guid, Participant>,
    peers: HashMap<PeerHandle, Arc<Peer>>,
    /// The endpoints whose type has yet to arrive.
    untyped: HashMap<PeerHandle, (Request, Endpoint)>,
    last_news: Instant,
}

#[derive(Default)]
struct Participant {
    is_vigil: bool,
    roams: bool,
    is_on_this_host: bool,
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

/// What the engine is told of one.
#[derive(Clone)]
struct Endpoint {
    kind: EntityKind,
    dialect: Dialect,
    info: EndpointInfo,
}

/// The generations of one endpoint.
struct Line {
    handles: Vec<PeerHandle>,
    newest: u32,
    data_type: AnnouncedType,
    /// A reader's topic, and when it was made.
    reads: Option<(String, Timestamp)>,
}

impl Directory {
    pub fn new(
        access: Option<&Arc<AccessControl>>,
        events: Arc<dyn DomainEvents>,
        clock: Arc<Clock>,
    ) -> Arc<Self> {
        let (admission, known, types) = Default::default();
        Arc::new_cyclic(|this| Self {
            admission,
            authentication: Authentication::new(access, &events, &clock),
            events,
            clock,
            known,
            types,
            alarm: (Handle::fresh(), this.clone()),
        })
    }

    pub fn peer(&self, handle: PeerHandle) -> Option<Arc<Peer>> {
        self.known.lock().peers.get(&handle).cloned()
    }

    /// Those that security has not refused.
    pub fn participants(&self) -> Vec<Guid> {
        let known = self.known.lock();
        known
            .participants
            .keys()
            .copied()
            .filter(|it| !self.authentication.is_refused(*it))
            .collect()
    }

    /// Those that keep sending to the address at which they first found us.
    pub fn fixed_participants(&self) -> Vec<Guid> {
        let known = self.known.lock();
        known.participants.iter().filter(|(_, it)| !it.roams).map(|(guid, _)| *guid).collect()
    }

    /// Whether the topic has a reader that was not made during `recently`. Another host's clock may
    /// be ahead, so a later time counts as well as an earlier one.
    pub fn has_older_reader(&self, topic: &str, recently: RangeInclusive<Timestamp>) -> bool {
        let known = self.known.lock();
        let lines = known.participants.values().flat_map(|it| it.lines.values());
        lines.flat_map(|line| &line.reads).any(|(name, at)| name == topic && !recently.contains(at))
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
            && let Some(record @ Record::Alive(subject, age)) = Record::decode(payload)
            && is_about(&record, sender)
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
                let qos = qos.shared();
                let topic = TopicInfo { handle, guid, participant, name, type_name, keyed, qos };
                self.events.topic_found(topic);
            }
            Record::Withdrawn(Subject::Topic(guid)) => self.events.gone(guid),
            Record::Alive(subject, age) => _ = self.events.asserted(sender, subject, age),
            record => self.events.control(sender, record),
        }
    }

    fn participant_found(&self, known: &mut Known, found: Found<'_>, announced: Announced<'_>) {
        let (info, participant) =
            (describe(found, announced), known.participants.entry(found.guid).or_default());
        // Vigil's own topics are always protected, and so lead from a secured process only to another.
        participant.is_vigil = announced.property(VERSION_NAME) == Some(VERSION.to_string())
            && found.is_secured == self.authentication.access.is_some();
        participant.roams = announced.property(ROAMS_NAME).is_some();
        participant.is_on_this_host = nix::unistd::gethostname().is_ok_and(|own| own == *info.host);
        self.authentication.found(info, found.is_secured, found.authority);
    }

    fn endpoint_found(
        &self,
        Known { participants, peers, untyped, .. }: &mut Known,
        kind: EntityKind,
        Found { handle, guid, announced_at, vendor, .. }: Found<'_>,
        announced: Announced<'_>,
    ) {
        let owner = participant_of(guid);
        let Some(participant) = participants.get_mut(&owner) else { return };
        let (mut topic_name, type_name) = announced.names();
        let is_control = topic_name == control::TOPIC_NAME;
        let mut qos = announced.qos(kind);
        let announcement = announcement::read_property(announced).filter(|announcement| {
            let is_own = |first| participant_of(first) == owner && first != owner;
            participant.is_vigil
                && announcement.lineage.first.is_none_or(is_own)
                && announcement::wire_name(&announcement.topic) == topic_name
        });
        let dialect = match &announcement {
            None => Dialect::OtherVendor,
            Some(property) if property.extension.is_none() => Dialect::Version1,
            Some(_) => Dialect::Extension1,
        };
        let lineage = announcement.as_ref().map(|it| it.lineage).unwrap_or_default();
        let created = announcement.as_ref().and_then(|it| it.extension.as_ref()?.created);
        let young_since = created.filter(|_| participant.is_on_this_host).map(Timestamp);
        if let Some(announcement) = announcement {
            announcement::restore(announcement, &mut topic_name, &mut qos);
        }
        if vendor_name(vendor) != CYCLONE {
            // Others need not announce HISTORY, and a full reader must then queue all.
            qos.history.kind = HistoryKind::KeepAll;
        }
        let id = lineage.first.unwrap_or(guid);
        let is_reliable = qos.is_reliable();
        peers.entry(handle).or_insert_with(|| {
            Arc::new(Peer { guid, id, dialect, lineage, is_reliable, young_since })
        });
        if is_control {
            return;
        }

        let line = participant.lines.entry(id).or_insert_with(|| {
            let created = created.map_or(announced_at, Timestamp);
            let reads = (kind == EntityKind::Reader).then(|| (topic_name.clone(), created));
            let data_type = match (announced.property(TYPE_NAME), announced.type_hash()) {
                (Some(descriptor), _) => decode_type(&type_name, &descriptor),
                (None, Some(hash)) => self.types.peek(&type_name, &hash),
                (None, None) => AnnouncedType::Nothing,
            };
            Line { handles: Vec::new(), newest: 0, data_type, reads }
        });
        if !line.handles.contains(&handle) {
            line.handles.push(handle);
        }
        if lineage.generation < line.newest {
            return;
        }
        line.newest = lineage.generation;
        // RTPS 2.5 table 9.1: the kinds of a writer and of a reader with a key.
        let keyed = matches!(guid.0[15] & 0x3f, 0x02 | 0x07);
        let info = EndpointInfo {
            handle: Handle::NIL,
            guid: id,
            participant: owner,
            topic_name,
            type_name,
            keyed,
            data_type: line.data_type.clone(),
            qos: qos.shared(),
        };
        let endpoint = Endpoint { kind, dialect, info };
        if line.data_type == AnnouncedType::Pending {
            let (now, hash) = (self.clock.now(), announced.type_hash().unwrap_or_default());
            let new = Request { endpoint: guid, hash, began: now, due: now };
            let request = untyped.get(&handle).map_or(new, |(request, _)| *request);
            untyped.insert(handle, (request, endpoint.clone()));
            self.clock.set(self.alarm.0, now, self.alarm.1.clone());
        }
        self.report(endpoint);
    }

    fn report(&self, Endpoint { kind, dialect, info }: Endpoint) {
        match kind {
            EntityKind::Writer => self.events.writer_found(info, dialect),
            _ => self.events.reader_found(info),
        }
    }

    fn type_settled(&self, known: &mut Known, handle: PeerHandle, data_type: AnnouncedType) {
        if let Some((_, mut endpoint)) = known.untyped.remove(&handle)
            && let Some(participant) = known.participants.get_mut(&endpoint.info.participant)
            && let Some(line) = participant.lines.get_mut(&endpoint.info.guid)
        {
            (line.data_type, endpoint.info.data_type) = (data_type.clone(), data_type);
            known.last_news = self.clock.now();
            self.report(endpoint);
        }
    }
}

impl Alarm for Directory {
    fn ring(&self) {
        let now = self.clock.now();
        let due: Vec<_> = {
            let known = self.known.lock();
            let due = known.untyped.iter().filter(|(_, (request, _))| request.due <= now);
            due.map(|(handle, (request, it))| (*handle, *request, it.info.type_name.clone()))
                .collect()
        };
        for (handle, mut request, name) in due {
            match self.types.pursue(&name, &mut request, now) {
                AnnouncedType::Pending => {
                    _ = self.known.lock().untyped.get_mut(&handle).map(|it| it.0 = request)
                }
                settled => self.type_settled(&mut self.known.lock(), handle, settled),
            }
        }
        let known = self.known.lock();
        let next = known.untyped.values().map(|(request, _)| request.due).min();
        self.clock.set(self.alarm.0, next.unwrap_or(Instant::NEVER), self.alarm.1.clone());
    }
}

impl Discovery for Directory {
    fn admits(&self, participant: Announced<'_>) -> bool {
        let address = participant.property(ADDRESS_NAME).and_then(|text| Address::decode(&text));
        self.admission.get().is_some_and(|admits| admits(address))
    }

    fn found(&self, entity: Found<'_>, announced: Announced<'_>) {
        let known = &mut *self.known.lock();
        known.last_news = self.clock.now();
        match entity.kind {
            Kind::Participant => self.participant_found(known, entity, announced),
            Kind::Writer => self.endpoint_found(known, EntityKind::Writer, entity, announced),
            Kind::Reader => self.endpoint_found(known, EntityKind::Reader, entity, announced),
        }
    }

    fn authenticated(&self, participant: Guid, certificate: &str, permissions: &str) -> bool {
        self.authentication.authenticated(participant, certificate, permissions)
    }

    fn refused(&self, participant: Found<'_>, announced: Announced<'_>, cause: Option<&str>) {
        let denial = cause.map_or(Denial::OtherGovernance, Denial::of_failure);
        self.authentication.refused(describe(participant, announced), denial);
    }

    fn permits(&self, endpoint: Found<'_>, announced: Option<Announced<'_>>) -> bool {
        let Some(access) = &self.authentication.access else { return true };
        let owner = participant_of(endpoint.guid);
        let Some(announced) = announced else {
            return self.authentication.has_admitted(owner, endpoint.is_secured);
        };
        let Some(rights) = access.rights_of(owner).filter(|it| !it.has_expired()) else {
            return false;
        };
        let action =
            if endpoint.kind == Kind::Writer { Action::Publish } else { Action::Subscribe };
        let (topic, _) = announced.names();
        if topic == control::TOPIC_NAME {
            return rights.is_authenticated();
        }
        let (topic, partitions) = announcement::true_names(announced, topic);
        rights.permits(owner, action, &topic, &partitions)
    }

    fn fell_silent(&self, participant: Guid) {
        self.events.fell_silent(participant);
    }

    fn gone(&self, kind: Kind, handle: PeerHandle, guid: Guid) {
        let known = &mut *self.known.lock();
        known.untyped.remove(&handle);
        if kind == Kind::Participant {
            if known.participants.remove(&guid).is_some() {
                self.authentication.gone(guid);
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

fn describe(found: Found<'_>, announced: Announced<'_>) -> ParticipantInfo {
    let property = |names: [_; 2]| names.into_iter().find_map(|name| announced.property(name));
    let process_id = property([c"__Pid", c"fastdds.physical_data.process"]);
    let is_vigil = announced.property(VERSION_NAME).is_some();
    ParticipantInfo {
        handle: Handle::NIL,
        guid: found.guid,
        qos: announced.qos(EntityKind::Participant),
        host: property([c"__Hostname", c"fastdds.physical_data.host"]).unwrap_or_default(),
        route: Route::Udp,
        process: announced.property(c"__ProcessName").unwrap_or_default(),
        process_id: process_id.and_then(|text| text.parse().ok()),
        vendor: if is_vigil { VENDOR } else { vendor_name(found.vendor) }.to_owned(),
    }
}

fn vendor_name(id: [u8; 2]) -> &'static str {
    match id {
        [1, 0x01] => "RTI Connext DDS",
        [1, 0x02] => "OpenSplice DDS",
        [1, 0x03] => "OpenDDS",
        [1, 0x06] => "CoreDX DDS",
        [1, 0x0f] => "Fast DDS",
        [1, 0x10] => CYCLONE,
        _ => "",
    }
}
