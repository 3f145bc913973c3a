//! What discovery tells of participants, topics and endpoints.

use std::fmt::Display;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::handle::{Guid, Handle};
use crate::log::{Level, Throttle};
use crate::qos::Qos;
use crate::types::DataType;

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
    pub route: Route,
}

/// How this process reaches a participant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Route {
    InProcess,
    SharedMemory,
    Udp,
}

impl ParticipantInfo {
    /// It has no handle yet.
    pub fn of_this_process(guid: Guid, qos: Qos) -> Self {
        let program = std::env::current_exe().unwrap_or_default();
        Self {
            handle: Handle::NIL,
            guid,
            qos,
            host: nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into(),
            process: program.file_name().unwrap_or_default().to_string_lossy().into(),
            process_id: Some(std::process::id()),
            vendor: VENDOR.into(),
            route: Route::InProcess,
        }
    }

    /// As in `pump (pid 7) on robot`.
    pub fn process_text(&self) -> String {
        let mut text =
            if self.process.is_empty() { "a process".into() } else { self.process.clone() };
        text.extend(self.process_id.map(|id| format!(" (pid {id})")));
        text.extend((!self.host.is_empty()).then(|| format!(" on {}", self.host)));
        text
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TopicInfo {
    pub handle: Handle,
    pub guid: Guid,
    pub participant: Guid,
    pub name: String,
    pub type_name: String,
    pub keyed: bool,
    pub qos: Arc<Qos>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EndpointInfo {
    pub handle: Handle,
    pub guid: Guid,
    pub participant: Guid,
    pub topic_name: String,
    pub type_name: String,
    pub keyed: bool,
    #[serde(skip)]
    pub data_type: AnnouncedType,
    /// With the policies of its topic and of its publisher or subscriber.
    pub qos: Arc<Qos>,
}

/// What is known of an endpoint's type beyond its name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum AnnouncedType {
    #[default]
    Nothing,
    /// Its process has been asked for it.
    Pending,
    Known(Arc<DataType>),
    /// From another vendor's TypeObjects. That vendor and Cyclone compare them with ours too.
    LookedUp(Arc<DataType>),
}

impl AnnouncedType {
    pub fn known(&self) -> Option<&Arc<DataType>> {
        match self {
            Self::Known(data_type) | Self::LookedUp(data_type) => Some(data_type),
            Self::Nothing | Self::Pending => None,
        }
    }

    /// A type that cannot be read is as good as none, which is logged.
    pub fn or_nothing(name: &str, read: Result<Arc<DataType>, impl Display>) -> Self {
        static UNUSABLE: Throttle = Throttle::new();
        read.map(Self::Known).unwrap_or_else(|cause| {
            let message =
                format_args!("a peer's type {name:?} is matched by its name alone: {cause}");
            UNUSABLE.write(Level::Warning, message);
            Self::Nothing
        })
    }
}
