//! What crosses the seam.

use serde::{Deserialize, Serialize};

use crate::handle::{Guid, Handle};
use crate::qos::Qos;
use crate::time::Timestamp;
use crate::types::{Key, Payload};

/// What a writer did to an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Write,
    Dispose,
    Unregister,
    DisposeAndUnregister,
}

impl Action {
    pub fn disposes(self) -> bool {
        matches!(self, Self::Dispose | Self::DisposeAndUnregister)
    }

    pub fn unregisters(self) -> bool {
        matches!(self, Self::Unregister | Self::DisposeAndUnregister)
    }
}

/// Names a coherent set in every process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SetId {
    pub participant: Guid,
    pub serial: u64,
}

/// One change to an instance, on its way between processes.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub action: Action,
    pub key: &'a Key,
    /// CDR with its encapsulation header, exactly for [`Action::Write`].
    pub payload: Option<&'a Payload>,
    pub source_timestamp: Timestamp,
    /// The coherent set that it belongs to, and its place among all of that set's changes.
    pub set: Option<(SetId, u64)>,
    /// Its place among all of the writer's changes, from 1, where a receiving link knows that.
    pub number: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ParticipantInfo {
    pub handle: Handle,
    pub guid: Guid,
    pub qos: Qos,
    /// Each of these is empty where the peer does not tell.
    pub host: String,
    pub process: String,
    pub process_id: Option<u32>,
    pub vendor: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TopicInfo {
    pub handle: Handle,
    pub guid: Guid,
    pub participant: Guid,
    pub name: String,
    pub type_name: String,
    pub keyed: bool,
    pub qos: Qos,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EndpointInfo {
    pub handle: Handle,
    pub guid: Guid,
    pub participant: Guid,
    pub topic_name: String,
    pub type_name: String,
    pub keyed: bool,
    /// With the policies of its topic and of its publisher or subscriber.
    pub qos: Qos,
}
