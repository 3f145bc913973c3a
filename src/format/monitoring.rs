//! Version 1 of the reports in which a process tells monitors of its entities.
//!
//! Times are nanoseconds: since 1970 by the process's clock, or else a length. A status is the
//! position of its bit in the standard's mask.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::envelope;
use crate::error::Result;
use crate::handle::Guid;
use crate::qos::{EntityKind, HistoryKind, Qos, ReliabilityKind};
use crate::types::DataType;

pub const TOPIC_NAME: &str = "vigil/monitor";
const TYPE_NAME: &str = "vigil::Report";
/// The USER_DATA of the participants on that topic. Every release hides one that starts as a
/// keeper's does.
pub const PARTICIPANT: &[u8] = b"vigil/keeper/monitoring";
/// A monitor can ask for the samples of so many topics.
pub const MOST_WANTED: usize = 16;
/// Of a larger sample, only the size is reported.
pub const LARGEST_SAMPLE: usize = 16 << 10;

const VERSION: u8 = 1;

pub fn is_topic(name: &str, type_name: &str) -> bool {
    (name, type_name) == (TOPIC_NAME, TYPE_NAME)
}

pub fn report_type() -> Result<Arc<DataType>> {
    let idl = "module vigil { @final struct Report { sequence<octet> bytes; }; };";
    DataType::from_idl(idl, TYPE_NAME).map(Arc::new)
}

pub fn participant_qos() -> Qos {
    Qos { user_data: PARTICIPANT.into(), ..Qos::default_for(EntityKind::Participant) }
}

/// No process ever waits for a monitor. Totals are repeated, so a lost report only delays them.
/// In a secured domain each monitor has an `address`.
pub fn endpoint_qos(kind: EntityKind, address: Option<String>) -> Qos {
    let mut qos = Qos { partition: address.into_iter().collect(), ..Qos::default_for(kind) };
    (qos.reliability.kind, qos.history.kind) = (ReliabilityKind::BestEffort, HistoryKind::KeepAll);
    qos
}

/// The USER_DATA of a monitor's reader: the topics whose samples it asks for.
pub fn encode_wanted(topics: &[&str]) -> Vec<u8> {
    envelope::append(vec![VERSION], topics)
}

pub fn decode_wanted(user_data: &[u8]) -> Vec<String> {
    let body = user_data.strip_prefix(&[VERSION]).unwrap_or_default();
    let topics: Vec<&str> = postcard::from_bytes(body).unwrap_or_default();
    topics.into_iter().take(MOST_WANTED).map(str::to_owned).collect()
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub time: i64,
    pub entities: Vec<EntityReport>,
}

/// A topic, a writer or a reader.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct EntityReport {
    pub guid: Guid,
    pub totals: Totals,
    /// Since its last report.
    pub events: Vec<(i64, Event)>,
    pub latest: Vec<Sample>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Totals {
    /// Those that have ever changed.
    pub statuses: Vec<Status>,
    pub samples: u64,
    pub bytes: u64,
    pub cached: u64,
    pub backlog: u64,
    /// A reader's writer that was lost and then gone, and when, unless another has matched since.
    pub lost_writer: Option<(Guid, i64)>,
    pub listener: Calls,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Status {
    pub position: u8,
    pub total: u64,
    /// The matched peers, or the writers that are alive.
    pub current: u64,
    pub not_alive: u64,
    /// Of SAMPLE_REJECTED, as the standard numbers it.
    pub reason: u8,
    pub changed: i64,
}

/// The callbacks about an entity, while a monitor has been listening.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Calls {
    pub timed: u64,
    pub time_in_timed: u64,
    pub longest: u64,
    /// When one last was slow, and how long it took.
    pub slow: Option<(i64, u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Event {
    Counted { position: u8, count: u64 },
    Matched(Guid),
    Unmatched(Guid),
    WriterLost(Guid),
    WriterAlive(Guid),
    TookOver { from: Guid, to: Guid },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    pub source_timestamp: i64,
    pub size: u64,
    /// Empty past [`LARGEST_SAMPLE`].
    pub bytes: Vec<u8>,
}

impl Report {
    pub fn encode(&self) -> Vec<u8> {
        envelope::wrap(VERSION, self)
    }

    /// Nothing if it is malformed, or has another version.
    pub fn decode(payload: &[u8]) -> Option<Self> {
        let (&VERSION, body) = envelope::unwrap(payload)? else { return None };
        postcard::from_bytes(body).ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn example() -> Report {
        let [own, a, b] = [1, 2, 3].map(|byte| Guid([byte; 16]));
        let status =
            Status { position: 8, total: 2, current: 3, not_alive: 4, reason: 1, changed: 5 };
        let listener = Calls { timed: 11, time_in_timed: 12, longest: 13, slow: Some((14, 15)) };
        let (statuses, lost_writer) = (vec![status], Some((a, 10)));
        let totals =
            Totals { statuses, samples: 6, bytes: 7, cached: 8, backlog: 9, lost_writer, listener };
        let events = [
            Event::Counted { position: 2, count: 3 },
            Event::Matched(a),
            Event::Unmatched(a),
            Event::WriterLost(a),
            Event::WriterAlive(a),
            Event::TookOver { from: a, to: b },
        ];
        let latest = vec![Sample { source_timestamp: 1, size: 2, bytes: vec![7, 8] }];
        let events = events.map(|it| (1, it)).into();
        Report { time: 20, entities: vec![EntityReport { guid: own, totals, events, latest }] }
    }

    #[test]
    fn version_1_keeps_its_bytes() {
        let [own, a, b] = [1, 2, 3].map(|byte| [byte; 16]);
        let parts: [&[u8]; 16] = [
            &[0, 1, 0, 0, 0, 0, 0, 0, 1, 40, 1],
            &own,
            &[1, 8, 2, 3, 4, 1, 10, 6, 7, 8, 9, 1],
            &a,
            &[20, 11, 12, 13, 1, 28, 15, 6, 2, 0, 2, 3, 2, 1],
            &a,
            &[2, 2],
            &a,
            &[2, 3],
            &a,
            &[2, 4],
            &a,
            &[2, 5],
            &a,
            &b,
            &[1, 2, 2, 2, 7, 8],
        ];
        let mut expected = parts.concat();
        expected.resize(expected.len().next_multiple_of(4), 0);
        expected[4] = expected.len() as u8 - 8;
        assert_eq!(example().encode(), expected);
        assert_eq!(report_type().unwrap().validate(&expected), Ok(()));
        assert_eq!(Report::decode(&expected), Some(example()));
        expected[8] = 2;
        assert_eq!(Report::decode(&expected), None);
        assert_eq!(encode_wanted(&["ab"]), b"\x01\x01\x02ab");
        assert_eq!(decode_wanted(b"\x01\x01\x02ab"), ["ab"]);
    }

    proptest! {
        #[test]
        fn a_damaged_report_is_refused_or_means_something(place: prop::sample::Index, byte: u8) {
            let mut payload = example().encode();
            *place.get_mut(&mut payload) = byte;
            if let Some(report) = Report::decode(&payload) {
                prop_assert_eq!(Report::decode(&report.encode()), Some(report));
            }
        }
    }
}
