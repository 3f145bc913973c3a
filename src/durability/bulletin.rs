//! What the keepers of one topic tell each other.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::handle::Guid;
use crate::time::Timestamp;
use crate::types::DataType;

const VERSION: u8 = 1;
/// Little-endian XCDR1, then the length of the one sequence.
const ENCAPSULATION: [u8; 4] = [0, 1, 0, 0];
const HEADER_LENGTH: usize = 8;

pub fn bulletin_type() -> Result<Arc<DataType>> {
    let idl = "module vigil { @final struct Bulletin { sequence<octet> bytes; }; };";
    DataType::from_idl(idl, "vigil::Bulletin").map(Arc::new)
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bulletin<'a> {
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
        let header = [&ENCAPSULATION[..], &[0; 4], &[VERSION]].concat();
        // Writing plain data into a vector cannot fail.
        let mut payload = postcard::to_extend(self, header).unwrap_or_default();
        payload.resize(payload.len().next_multiple_of(4).max(HEADER_LENGTH), 0);
        let length = (payload.len() - HEADER_LENGTH) as u32;
        payload[ENCAPSULATION.len()..HEADER_LENGTH].copy_from_slice(&length.to_le_bytes());
        payload
    }

    /// The error says what is wrong with it.
    pub fn decode(payload: &'a [u8]) -> Result<Self, String> {
        match payload.get(HEADER_LENGTH..).and_then(<[u8]>::split_first) {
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
