//! What discovery tells of participants, topics and endpoints.

use serde::{Deserialize, Serialize};

use crate::handle::{Guid, Handle};
use crate::qos::Qos;

/// The vendor of Vigil's own participants.
pub const VENDOR: &str = "Vigil DDS";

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
