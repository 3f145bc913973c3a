//! Recordings: MCAP files whose schemas are OMG IDL and whose messages are CDR.

mod reader;
#[cfg(test)]
mod tests;
mod writer;

use std::sync::Arc;

pub use self::reader::{Item, read};
pub use self::writer::Writer;
use crate::qos::Qos;
use crate::types::DataType;

const SCHEMA_ENCODING: &str = "omgidl";
const MESSAGE_ENCODING: &str = "cdr";

/// The writers of one topic that have one type and one QoS.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    pub topic: String,
    pub data_type: Arc<DataType>,
    pub qos: Arc<Qos>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Sample,
    Disposal,
    /// The instance lost its last writer.
    NoWriters,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message<'a> {
    pub channel: u16,
    pub kind: Kind,
    /// When it was received, in nanoseconds since 1970.
    pub log_time: u64,
    /// Unless it is a sample, only its key counts.
    pub payload: &'a [u8],
}
