//! One kept change, with all that is needed to deliver it after its writer is gone.

use std::sync::Arc;

use crate::cache::Change;
use crate::format::store;
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::time::Timestamp;

/// Identifies a record in every process, and orders it among the others of its topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordId {
    /// The wall clock at the write, or later if the writer's process knew of a later record.
    pub written: Timestamp,
    pub writer: Guid,
}

#[derive(Clone, Debug)]
pub struct DurableRecord {
    /// The writer, as it was when it wrote.
    pub origin: Arc<EndpointInfo>,
    pub written: Timestamp,
    pub change: Change,
}

impl DurableRecord {
    pub fn id(&self) -> RecordId {
        RecordId { written: self.written, writer: self.origin.guid }
    }

    pub fn encode(&self) -> Vec<u8> {
        store::encode_record(&self.origin, self.written, &self.change)
    }

    /// The origin has no handle yet, and the payload is not validated.
    pub fn decode(topic_name: &str, bytes: &[u8]) -> Option<Self> {
        let (origin, written, change) = store::decode_record(topic_name, bytes)?;
        Some(Self { origin: Arc::new(origin), written, change })
    }
}
