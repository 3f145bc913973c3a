//! The control topic's format, which `docs/networking.md` describes. Any change to these types, or
//! to [`Qos`], needs a new [`VERSION`](super::announcement::VERSION).

use serde::{Deserialize, Serialize};

use crate::handle::Guid;
use crate::qos::Qos;
use crate::time::Duration;

/// Something that a participant tells all other Vigil participants.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Record {
    /// The newest record on the subject no longer holds.
    Withdrawn(Subject),
    Topic(Guid, Box<TopicRecord>),
    /// There was an assertion so long ago.
    Alive(Asserted, Duration),
    /// The reader is full.
    Hold(Pair),
    /// The coherent set with this serial number is complete, and has these parts.
    SetEnd(u64, Vec<Part>),
    Sets(Progress),
}

/// What a record is about. A newer one on a subject replaces the older.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Subject {
    Topic(Guid),
    Alive(Asserted),
    Hold(Pair),
    SetEnd(u64),
    Sets,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TopicRecord {
    pub name: String,
    pub type_name: String,
    pub keyed: bool,
    pub qos: Qos,
}

/// Whose liveliness an assertion shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
    pub samples: u64,
    pub last_sequence: u64,
    /// Those that were matched at its first sample, and so should get all of it.
    pub readers: Vec<Guid>,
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

impl Record {
    pub fn subject(&self) -> Subject {
        match self {
            Self::Withdrawn(subject) => *subject,
            Self::Topic(guid, _) => Subject::Topic(*guid),
            Self::Alive(asserted, _) => Subject::Alive(*asserted),
            Self::Hold(pair) => Subject::Hold(*pair),
            Self::SetEnd(serial, _) => Subject::SetEnd(*serial),
            Self::Sets(_) => Subject::Sets,
        }
    }

    /// Whether participants that join later get it too.
    pub fn is_kept(&self) -> bool {
        !matches!(self, Self::Withdrawn(_) | Self::SetEnd(..))
    }

    pub fn encode(&self) -> Vec<u8> {
        let body = postcard::to_stdvec(self).unwrap_or_default();
        [&HEADER[..], &(body.len() as u32).to_le_bytes(), &body].concat()
    }

    pub fn decode(payload: &[u8]) -> Option<Self> {
        let (length, rest) = payload.strip_prefix(&HEADER)?.split_first_chunk()?;
        postcard::from_bytes(rest.get(..u32::from_le_bytes(*length) as usize)?).ok()
    }
}

impl Subject {
    pub fn key_hash(self) -> [u8; 16] {
        use md5::{Digest, Md5};
        Md5::digest(postcard::to_stdvec(&self).unwrap_or_default()).into()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::qos::EntityKind;

    /// Each kind of record, with its body in version 1.
    fn examples() -> Vec<(Record, Vec<u8>)> {
        let (writer, reader) = (Guid([7; 16]), Guid([8; 16]));
        let part = Part { writer, samples: 2, last_sequence: 9, readers: vec![reader] };
        let qos = Qos::default_for(EntityKind::Topic);
        let topic = TopicRecord { name: "a".into(), type_name: "T".into(), keyed: true, qos };
        let never = [255, 255, 255, 255, 255, 255, 255, 255, 255, 1];
        let history_and_limits = [0, 2, 1, 1, 1];
        let topic_bytes = [
            &[1][..],
            &writer.0,
            &[1, b'a', 1, b'T', 1],
            &[0, 0, 0, 0, 0],
            &history_and_limits,
            &[0, 0, 0],
            &never,
            &[0, 0, 0, 0],
            &never,
            &[0, 0, 0, 0x80, 0xc2, 0xd7, 0x2f, 0],
            &never,
            &[0],
            &history_and_limits,
            &[1, 1],
            &never,
            &never,
        ];
        vec![
            (Record::Withdrawn(Subject::Topic(writer)), [&[0, 0][..], &writer.0].concat()),
            (Record::Topic(writer, Box::new(topic)), topic_bytes.concat()),
            (Record::Alive(Asserted::Participant, Duration(300)), vec![2, 1, 0xac, 2]),
            (Record::Hold(Pair { writer, reader }), [&[3][..], &writer.0, &reader.0].concat()),
            (
                Record::SetEnd(5, vec![part]),
                [&[4, 5, 1][..], &writer.0, &[2, 9, 1], &reader.0].concat(),
            ),
            (Record::Sets(Progress { begun: 6, open: vec![4] }), vec![5, 6, 1, 4]),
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

    proptest! {
        #[test]
        fn a_damaged_record_is_refused_or_means_something(
            which in 0..6_usize, place: prop::sample::Index, byte: u8,
        ) {
            let mut payload = examples()[which].0.encode();
            *place.get_mut(&mut payload) = byte;
            if let Some(record) = Record::decode(&payload) {
                prop_assert_eq!(Record::decode(&record.encode()), Some(record));
            }
        }
    }
}
