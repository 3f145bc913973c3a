//! One kept change, with all that is needed to deliver it after its writer is gone.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::cache::Change;
use crate::handle::{Guid, Handle};
use crate::link::{Action, EndpointInfo};
use crate::qos::Qos;
use crate::time::Timestamp;

/// Identifies a record in every process, and orders it among the others of its topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordId {
    /// The wall clock at the write, or later if the writer's process knew of a later record.
    pub written: Timestamp,
    pub writer: Guid,
}

#[derive(Clone, Debug)]
pub struct Record {
    /// The writer, as it was when it wrote.
    pub origin: Arc<EndpointInfo>,
    pub written: Timestamp,
    pub change: Change,
}

/// Part of version 1 of both formats, as is `Qos`.
#[derive(Serialize, Deserialize)]
struct Encoded<'a> {
    writer: Guid,
    participant: Guid,
    type_name: &'a str,
    keyed: bool,
    qos: Cow<'a, Qos>,
    written: Timestamp,
    disposes: bool,
    unregisters: bool,
    source_timestamp: Timestamp,
    key: &'a [u8],
    payload: &'a [u8],
}

impl Record {
    pub fn id(&self) -> RecordId {
        RecordId { written: self.written, writer: self.origin.guid }
    }

    pub fn encode(&self) -> Vec<u8> {
        let Self { origin, written, change } = self;
        let encoded = Encoded {
            writer: origin.guid,
            participant: origin.participant,
            type_name: &origin.type_name,
            keyed: origin.keyed,
            qos: Cow::Borrowed(&origin.qos),
            written: *written,
            disposes: change.action.disposes(),
            unregisters: change.action.unregisters(),
            source_timestamp: change.source_timestamp,
            key: &change.key,
            payload: change.bytes(),
        };
        // Writing plain data into a vector cannot fail.
        postcard::to_stdvec(&encoded).unwrap_or_default()
    }

    /// The origin has no handle yet, and the payload is not validated.
    pub fn decode(topic_name: &str, bytes: &[u8]) -> Option<Self> {
        let encoded: Encoded<'_> = postcard::from_bytes(bytes).ok()?;
        let action = match (encoded.disposes, encoded.unregisters) {
            (false, false) => Action::Write,
            (true, false) => Action::Dispose,
            (false, true) => Action::Unregister,
            (true, true) => Action::DisposeAndUnregister,
        };
        let mut change = Change::of_state(action, encoded.key.into(), encoded.source_timestamp);
        change.payload = (action == Action::Write).then(|| encoded.payload.into());
        let origin = Arc::new(EndpointInfo {
            handle: Handle::NIL,
            guid: encoded.writer,
            participant: encoded.participant,
            topic_name: topic_name.into(),
            type_name: encoded.type_name.into(),
            keyed: encoded.keyed,
            qos: encoded.qos.into_owned(),
        });
        Some(Self { origin, written: encoded.written, change })
    }
}
