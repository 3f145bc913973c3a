//! Version 1 of the bulletins, in which the keepers of one topic share its durable data.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::envelope;
use crate::error::Result;
use crate::handle::Guid;
use crate::time::Timestamp;
use crate::types::DataType;

/// The start of the name of the topic on which one topic's keepers talk.
pub const TOPIC_PREFIX: &str = "vigil/durable/";
/// The USER_DATA of a keeper's participant, and of one that keeps every topic.
pub const KEEPER: &[u8] = b"vigil/keeper";
pub const KEEPER_OF_ALL: &[u8] = b"vigil/keeper/all";

const VERSION: u8 = 1;

pub fn bulletin_type() -> Result<Arc<DataType>> {
    let idl = "module vigil { @final struct Bulletin { sequence<octet> bytes; }; };";
    DataType::from_idl(idl, "vigil::Bulletin").map(Arc::new)
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bulletin<'a> {
    /// As the [store](super::store) has them.
    #[serde(borrow)]
    pub records: Vec<&'a [u8]>,
    /// Concludes these records, and those of the bulletins before it that had none.
    pub standing: Option<Standing>,
}

/// All of a keeper's state that concerns the others, so that no message depends on an earlier one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Standing {
    pub claims: Claims,
    /// The keepers that have been sent everything.
    pub served: Vec<Guid>,
    /// Rises when a writer wants to know that all sent so far is stored.
    pub question: u64,
    /// The latest question of each other keeper that is answered.
    pub answers: BTreeMap<Guid, u64>,
    pub has_disk: bool,
    /// Why PERSISTENT data cannot be stored at present.
    pub fault: Option<String>,
}

/// A process's open durable writers, each with its handover to each durable reader elsewhere.
pub type Claims = BTreeMap<Guid, BTreeMap<Guid, Handover>>;

/// Where, for one reader, a writer's kept history ends and its live samples begin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Handover {
    /// The order of the last record before the match.
    pub cutoff: Timestamp,
    /// The source timestamp of the first change after it, once there is one.
    pub first_live: Option<Timestamp>,
}

impl<'a> Bulletin<'a> {
    pub fn encode(&self) -> Vec<u8> {
        envelope::wrap(VERSION, self)
    }

    /// The error says what is wrong with it.
    pub fn decode(payload: &'a [u8]) -> Result<Self, String> {
        match envelope::unwrap(payload) {
            Some((&VERSION, body)) => {
                postcard::from_bytes(body).map_err(|cause| format!("is malformed: {cause}"))
            }
            Some((version, _)) => {
                Err(format!("has version {version}, and this release knows {VERSION}"))
            }
            None => Err("is empty".into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bulletin_is_a_valid_sample_that_carries_its_version() {
        let standing = Standing { question: 7, fault: Some("full".into()), ..Standing::default() };
        let bulletin = Bulletin { records: vec![b"abc"], standing: Some(standing) };
        let mut payload = bulletin.encode();
        assert_eq!(bulletin_type().unwrap().validate(&payload), Ok(()));
        assert_eq!(payload[8..], *b"\x01\x01\x03abc\x01\x00\x00\x07\x00\x00\x01\x04full\x00\x00");
        assert_eq!(Bulletin::decode(&payload), Ok(bulletin));
        assert!(Bulletin::decode(&payload[..12]).unwrap_err().contains("malformed"));
        payload[8] = 2;
        assert!(Bulletin::decode(&payload).unwrap_err().contains("version 2"));
    }

    #[test]
    fn every_field_of_a_standing_keeps_its_bytes() {
        let [writer, reader, keeper] = [1, 2, 3].map(|byte| Guid([byte; 16]));
        let handover = Handover { cutoff: Timestamp(4), first_live: Some(Timestamp(5)) };
        let standing = Standing {
            claims: [(writer, [(reader, handover)].into())].into(),
            served: vec![keeper],
            question: 6,
            answers: [(keeper, 7)].into(),
            has_disk: true,
            fault: None,
        };
        let bulletin = Bulletin { records: Vec::new(), standing: Some(standing) };
        let expected = [
            &[0, 1, 0, 0, 80, 0, 0, 0, 1, 0, 1, 1][..],
            &writer.0,
            &[1],
            &reader.0,
            &[8, 1, 10, 1],
            &keeper.0,
            &[6, 1],
            &keeper.0,
            &[7, 1, 0, 0, 0],
        ]
        .concat();
        assert_eq!(bulletin.encode(), expected);
        assert_eq!(Bulletin::decode(&expected), Ok(bulletin));
    }
}
