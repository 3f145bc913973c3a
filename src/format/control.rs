//! The records of the control topic, in which Vigil participants say what RTPS does not carry.

use serde::{Deserialize, Serialize};

use super::envelope;
use super::qos::Policies;
use crate::handle::Guid;
use crate::time::Duration;

pub const TOPIC_NAME: &str = "vigil/control";
pub const TYPE_NAME: &str = "vigil::Control1";
/// The version of the records that release 0.1 lacks.
pub const EXTENSION: u8 = 1;

/// Something that a participant tells all other Vigil participants.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Record {
    /// The newest record on the subject no longer holds.
    Withdrawn(Subject),
    Topic(Guid, Box<TopicRecord>),
    /// There was an assertion so long ago.
    Alive(Asserted, Duration),
    /// The reader is full, and the writer is to wait.
    Hold(Pair),
    /// The coherent set with this serial number is complete, and has these parts.
    SetEnd(u64, Vec<Part>),
    Sets(Progress),

    // Extension 1.
    /// The reader has samples of the writer that it has no room for yet, but can queue more.
    Queueing(Pair),
    /// The reader asks where the writer's lease stands. The number tells its queries apart.
    LeaseQuery(Pair, u64),
    LeaseReply(Pair, LeaseReply),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeaseReply {
    pub query: u64,
    /// How long ago the writer last asserted itself. It is infinite for a lost one.
    pub age: Duration,
    /// The number of its newest change. The age takes account of all up to that.
    pub last_number: u64,
}

/// What a record is about. A newer one on a subject replaces the older.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Subject {
    Topic(Guid),
    Alive(Asserted),
    Hold(Pair),
    SetEnd(u64),
    Sets,

    // Extension 1.
    LeaseQuery(Pair),
    LeaseReply(Pair),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TopicRecord {
    pub name: String,
    pub type_name: String,
    pub keyed: bool,
    pub qos: Policies,
}

/// Whose liveliness an assertion shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Asserted {
    /// The participant's AUTOMATIC writers.
    Process,
    /// Its MANUAL_BY_PARTICIPANT writers.
    Participant,
    Writer(Guid),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Pair {
    pub writer: Guid,
    pub reader: Guid,
}

/// One writer's share of a coherent set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    pub writer: Guid,
    /// How many changes it has, or [`Part::ABANDONED`].
    pub samples: u64,
    pub last_sequence: u64,
    /// Those that were matched at its first sample, and so should get all of it.
    pub readers: Vec<Guid>,
}

impl Part {
    /// No reader can have so many, so none shows the set.
    pub const ABANDONED: u64 = u64::MAX;
}

/// Which of a participant's coherent sets have ended, for readers that missed their ends.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    pub begun: u64,
    pub open: Vec<u64>,
}

impl Progress {
    pub fn has_ended(&self, serial: u64) -> bool {
        serial <= self.begun && !self.open.contains(&serial)
    }
}

/// Little-endian CDR, in which a record is a `sequence<octet>`.
const HEADER: [u8; 4] = [0, 1, 0, 0];
/// `Withdrawn(Sets)`, which means nothing, and after which release 0.1 reads no further. An
/// extension's version and record follow it.
const ESCAPE: [u8; 2] = [0, 4];

impl Record {
    pub fn subject(&self) -> Subject {
        match self {
            Self::Withdrawn(subject) => *subject,
            Self::Topic(guid, _) => Subject::Topic(*guid),
            Self::Alive(asserted, _) => Subject::Alive(*asserted),
            Self::Hold(pair) | Self::Queueing(pair) => Subject::Hold(*pair),
            Self::SetEnd(serial, _) => Subject::SetEnd(*serial),
            Self::Sets(_) => Subject::Sets,
            Self::LeaseQuery(pair, _) => Subject::LeaseQuery(*pair),
            Self::LeaseReply(pair, _) => Subject::LeaseReply(*pair),
        }
    }

    /// Whether participants that join later get it too.
    pub fn is_kept(&self) -> bool {
        !matches!(self, Self::Withdrawn(_) | Self::SetEnd(..))
    }

    fn is_extension(&self) -> bool {
        matches!(self, Self::Queueing(_))
            || matches!(self.subject(), Subject::LeaseQuery(_) | Subject::LeaseReply(_))
    }

    pub fn encode(&self) -> Vec<u8> {
        let start = if self.is_extension() { [&ESCAPE[..], &[EXTENSION]].concat() } else { vec![] };
        let body = envelope::append(start, self);
        [&HEADER[..], &(body.len() as u32).to_le_bytes(), &body].concat()
    }

    pub fn decode(payload: &[u8]) -> Option<Self> {
        let (length, rest) = payload.strip_prefix(&HEADER)?.split_first_chunk()?;
        let body = rest.get(..u32::from_le_bytes(*length) as usize)?;
        let extension = body.strip_prefix(&ESCAPE).and_then(|it| it.strip_prefix(&[EXTENSION]));
        postcard::from_bytes(extension.unwrap_or(body)).ok()
    }
}

impl Subject {
    pub fn key_hash(self) -> [u8; 16] {
        use md5::{Digest, Md5};
        Md5::digest(postcard::to_vec(&self).unwrap_or_default()).into()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Each kind of record, with its body in version 1.
    fn examples() -> Vec<(Record, Vec<u8>)> {
        let (writer, reader) = (Guid([7; 16]), Guid([8; 16]));
        let part = Part { writer, samples: 2, last_sequence: 9, readers: vec![reader] };
        let (qos, policies) = crate::format::qos::tests::example();
        let qos = (&qos).into();
        let topic = TopicRecord { name: "a".into(), type_name: "T".into(), keyed: true, qos };
        let topic_bytes = [&[1][..], &writer.0, &[1, b'a', 1, b'T', 1], &policies].concat();
        let pair = Pair { writer, reader };
        let about_pair = |start: &[u8], end: &[u8]| [start, &writer.0, &reader.0, end].concat();
        let reply = LeaseReply { query: 9, age: Duration(3), last_number: 2 };
        vec![
            (Record::Withdrawn(Subject::Topic(writer)), [&[0, 0][..], &writer.0].concat()),
            (Record::Topic(writer, Box::new(topic)), topic_bytes),
            (Record::Alive(Asserted::Participant, Duration(300)), vec![2, 1, 0xac, 2]),
            (Record::Hold(pair), about_pair(&[3], &[])),
            (
                Record::SetEnd(5, vec![part]),
                [&[4, 5, 1][..], &writer.0, &[2, 9, 1], &reader.0].concat(),
            ),
            (Record::Sets(Progress { begun: 6, open: vec![4] }), vec![5, 6, 1, 4]),
            (Record::Withdrawn(Subject::Alive(Asserted::Process)), vec![0, 1, 0]),
            (
                Record::Alive(Asserted::Writer(writer), Duration(1)),
                [&[2, 2][..], &writer.0, &[1]].concat(),
            ),
            (Record::Withdrawn(Subject::Hold(pair)), about_pair(&[0, 2], &[])),
            (Record::Queueing(pair), about_pair(&[0, 4, 1, 6], &[])),
            (Record::LeaseQuery(pair, 9), about_pair(&[0, 4, 1, 7], &[9])),
            (Record::LeaseReply(pair, reply), about_pair(&[0, 4, 1, 8], &[9, 3, 2])),
            (Record::Withdrawn(Subject::LeaseQuery(pair)), about_pair(&[0, 4, 1, 0, 5], &[])),
            (Record::Withdrawn(Subject::LeaseReply(pair)), about_pair(&[0, 4, 1, 0, 6], &[])),
        ]
    }

    #[test]
    fn version_1_keeps_its_bytes() {
        for (record, body) in examples() {
            let payload = [&[0, 1, 0, 0, body.len() as u8, 0, 0, 0][..], &body].concat();
            assert_eq!(record.encode(), payload, "{record:?}");
            assert_eq!(Record::decode(&payload), Some(record));
            assert_eq!(Record::decode(&payload[..payload.len() - 1]), None);
        }
    }

    #[test]
    fn an_extension_of_a_later_release_means_nothing() {
        let payload = [0, 1, 0, 0, 5, 0, 0, 0, 0, 4, EXTENSION + 1, 99, 99];
        assert_eq!(Record::decode(&payload), Some(Record::Withdrawn(Subject::Sets)));
    }

    proptest! {
        #[test]
        fn a_damaged_record_is_refused_or_means_something(
            which in 0..examples().len(), place: prop::sample::Index, byte: u8,
        ) {
            let mut payload = examples()[which].0.encode();
            *place.get_mut(&mut payload) = byte;
            if let Some(record) = Record::decode(&payload) {
                prop_assert_eq!(Record::decode(&record.encode()), Some(record));
            }
        }
    }
}
