//! The four built-in topics (DDS 1.4 section 2.2.5), fed from the domain's directory.
//!
//! A sample's instance handle is that of the entity which it describes. Its payload has the
//! standard's keys and names, for queries, and then the whole record, for [`decode_builtin`].

use std::sync::Arc;

use foldhash::HashMap;

use super::directory::{Directory, Observer, Record};
use crate::cache::{Action, Change};
use crate::error::Result;
use crate::handle::{Guid, Handle};
use crate::info::AnnouncedType;
use crate::info::EndpointInfo;
use crate::qos::{Durability, EntityKind, Qos, ReliabilityKind};
use crate::sync::Mutex;
use crate::topic::{EndpointId, MatchId, Origin, ParticipantContext, SharedTopic};
use crate::types::DataType;

const TOPICS: [(EntityKind, &str); 4] = [
    (EntityKind::Participant, "Participant"),
    (EntityKind::Topic, "Topic"),
    (EntityKind::Writer, "Publication"),
    (EntityKind::Reader, "Subscription"),
];

/// Big-endian XCDR1, in which a GUID's bytes are its four words.
const ENCAPSULATION: [u8; 4] = [0; 4];
const KEYS_END: usize = 4 + 16 + 16;
const NAMES: usize = 3;

pub fn kind_of(topic_name: &str) -> Option<EntityKind> {
    let stem = topic_name.strip_prefix("DCPS")?;
    TOPICS.iter().find(|(_, known)| *known == stem).map(|(kind, _)| *kind)
}

pub fn data_type(kind: EntityKind) -> Result<Arc<DataType>> {
    let stem = TOPICS.iter().find(|(known, _)| *known == kind).map_or("", |(_, stem)| stem);
    let idl = format!(
        "module DDS {{
           @final struct BuiltinTopicKey_t {{ long value[4]; }};
           @final struct {stem}BuiltinTopicData {{
             @key BuiltinTopicKey_t key;
             BuiltinTopicKey_t participant_key;
             string name;
             string topic_name;
             string type_name;
             sequence<octet> record;
           }};
         }};"
    );
    DataType::from_idl(&idl, &format!("DDS::{stem}BuiltinTopicData")).map(Arc::new)
}

/// The QoS that the standard gives the built-in readers.
pub fn builtin_reader_qos() -> Qos {
    let mut qos = Qos::default_for(EntityKind::Reader);
    qos.durability = Durability::TransientLocal;
    qos.reliability.kind = ReliabilityKind::Reliable;
    qos
}

impl Record {
    /// Any record in the shape of an endpoint's. A participant has no names.
    pub fn flatten(&self) -> EndpointInfo {
        let blank = |qos: &Qos| EndpointInfo {
            handle: self.handle(),
            participant: self.participant(),
            ..blank(self.guid(), qos.clone())
        };
        match self {
            Self::Participant(participant) => blank(&participant.qos),
            Self::Topic(topic) => EndpointInfo {
                topic_name: topic.name.clone(),
                type_name: topic.type_name.clone(),
                keyed: topic.keyed,
                ..blank(&topic.qos)
            },
            Self::Writer(endpoint) | Self::Reader(endpoint) => EndpointInfo::clone(endpoint),
        }
    }
}

fn blank(guid: Guid, qos: Qos) -> EndpointInfo {
    let (participant, topic_name, type_name) = Default::default();
    EndpointInfo {
        handle: Handle::NIL,
        guid,
        participant,
        topic_name,
        type_name,
        keyed: false,
        data_type: AnnouncedType::Nothing,
        qos: qos.shared(),
    }
}

fn encode(info: &EndpointInfo) -> Vec<u8> {
    let mut payload = [&ENCAPSULATION[..], &info.guid.0, &info.participant.0].concat();
    let names: [&String; NAMES] = [&info.topic_name, &info.topic_name, &info.type_name];
    let fields = names.map(|name| [name.as_bytes(), &[0]].concat());
    for field in fields.into_iter().chain(postcard::to_vec(info)) {
        payload.extend((field.len() as u32).to_be_bytes());
        payload.extend(field);
        payload.resize(payload.len().next_multiple_of(4), 0);
    }
    payload
}

/// A built-in sample with this key, for `lookup_instance`.
pub fn builtin_key_payload(guid: Guid) -> Vec<u8> {
    encode(&blank(guid, builtin_reader_qos()))
}

/// What a built-in sample says, in the shape of [`Record::flatten`]. A sample without data has
/// only its key, the GUID.
pub fn decode_builtin(payload: &[u8]) -> EndpointInfo {
    let big_endian = payload.get(1).is_some_and(|id| id & 1 == 0);
    let whole = || {
        let mut rest = payload.get(KEYS_END..).filter(|_| big_endian)?;
        for _ in 0..NAMES {
            let (length, text) = rest.split_first_chunk()?;
            rest = text.get((u32::from_be_bytes(*length) as usize).next_multiple_of(4)..)?;
        }
        postcard::from_bytes(rest.get(4..)?).ok()
    };
    whole().unwrap_or_else(|| {
        let mut guid: [u8; 16] =
            payload.get(4..).and_then(<[u8]>::first_chunk).copied().unwrap_or_default();
        guid.chunks_mut(4).filter(|_| !big_endian).for_each(<[u8]>::reverse);
        blank(Guid(guid), Qos::default_for(EntityKind::Topic))
    })
}

/// Starts filling a built-in reader, until it closes.
pub fn feed(
    directory: &Mutex<Directory>,
    participant: &Arc<ParticipantContext>,
    (topic, id): (&Arc<SharedTopic>, EndpointId),
    data_type: &Arc<DataType>,
    kind: EntityKind,
) {
    let writer = Arc::new(blank(Guid::default(), builtin_reader_qos()));
    let added = topic.enter().reader(id).map(|it| it.add_unmatched_writer(&writer, Origin::Local));
    let Some(writer) = added else { return };
    let feed = Feed {
        kind,
        participant: participant.clone(),
        data_type: data_type.clone(),
        topic: topic.clone(),
        reader: id,
        writer,
        shown: Mutex::default(),
    };
    directory.lock().observe(id.handle, Arc::new(feed));
}

struct Feed {
    kind: EntityKind,
    participant: Arc<ParticipantContext>,
    data_type: Arc<DataType>,
    topic: Arc<SharedTopic>,
    reader: EndpointId,
    writer: MatchId,
    shown: Mutex<HashMap<Handle, Record>>,
}

impl Feed {
    /// What the reader has to be told, if anything.
    fn news(&self, record: &Record, present: bool) -> Option<Action> {
        let mut shown = self.shown.lock();
        if present && !record.is_ignored_by(&self.participant) {
            let before = shown.insert(record.handle(), record.clone());
            (before.as_ref() != Some(record)).then_some(Action::Write)
        } else {
            shown.remove(&record.handle()).map(|_| Action::DisposeAndUnregister)
        }
    }
}

impl Observer for Feed {
    fn changed(&self, record: &Record, present: bool) {
        if record.kind() != self.kind {
            return;
        }
        let Some(action) = self.news(record, present) else { return };
        let payload = encode(&record.flatten());
        let Ok(key) = self.data_type.key_of(&payload) else { return };
        let now = self.participant.domain.clock.timestamp();
        // An entity that leaves is described once more, as in OpenSplice: a program that has taken
        // its sample could otherwise not tell who left.
        let end = (action != Action::Write).then(|| Change::of_state(action, key.clone(), now));
        let mut description = Change::of_state(Action::Write, key, now);
        description.payload = Some(payload.into());
        let (id, writer, handle) = (self.reader, self.writer, record.handle());
        self.topic.post(move |state| {
            state.with_open_reader(id, |reader, context| {
                for change in [Some(&description), end.as_ref()].into_iter().flatten() {
                    reader.receive_as(context, writer, change, || handle);
                }
            });
        });
    }
}
