//! What Vigil adds to an MCAP file: a channel's metadata, and a private record.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::qos::Policies;
use crate::qos::{EntityKind, Qos};

const VERSION: u8 = 1;
const VERSION_KEY: &str = "vigil.version";
const TYPE_KEY: &str = "vigil.type_name";
/// Its value is [`Policies`] as JSON, so here their names are part of the format.
const QOS_KEY: &str = "vigil.qos";

pub type Metadata = BTreeMap<String, String>;

pub fn encode_channel(type_name: &str, writer: &Qos) -> Metadata {
    let qos = serde_json::to_string(&Policies::from(writer)).unwrap_or_default();
    let entries =
        [(VERSION_KEY, VERSION.to_string()), (TYPE_KEY, type_name.into()), (QOS_KEY, qos)];
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect()
}

/// The type's name in DDS and the writer's QoS, unless another program made the channel.
pub fn decode_channel(metadata: &Metadata) -> Result<Option<(String, Qos)>, String> {
    match metadata.get(VERSION_KEY) {
        None => return Ok(None),
        Some(version) if *version == VERSION.to_string() => {}
        Some(version) => {
            return Err(format!("it has version {version:?}, and this vigil reads {VERSION}"));
        }
    }
    let policies =
        metadata.get(QOS_KEY).and_then(|text| serde_json::from_str::<Policies>(text).ok());
    let qos =
        policies.and_then(|it| it.into_qos(EntityKind::Writer)).ok_or("its QoS is damaged")?;
    Ok(Some((metadata.get(TYPE_KEY).ok_or("its type has no name")?.clone(), qos)))
}

/// The end of an instance. As a message, other programs would take it for a sample.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ending<'a> {
    pub channel: u16,
    pub log_time: u64,
    /// If not, it lost its last writer.
    pub is_disposal: bool,
    /// A sample with the instance's key.
    pub sample: &'a [u8],
}

impl<'a> Ending<'a> {
    pub const OPCODE: u8 = 0xd5;
    /// Other programs may use the same opcode.
    const START: [u8; 6] = [b'v', b'i', b'g', b'i', b'l', VERSION];

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_vec(&(Self::START, self)).unwrap_or_default()
    }

    pub fn decode(record: &'a [u8]) -> Option<Self> {
        postcard::from_bytes(record.strip_prefix(&Self::START)?).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_keeps_the_bytes_of_an_ending() {
        let ending = Ending { channel: 3, log_time: 300, is_disposal: true, sample: &[0, 1, 0, 0] };
        let bytes = b"vigil\x01\x03\xac\x02\x01\x04\x00\x01\x00\x00";
        assert_eq!(ending.encode(), bytes);
        assert_eq!(Ending::decode(bytes), Some(ending));
        assert_eq!(Ending::decode(b"vigil\x02\x03\xac\x02\x01\x00"), None);
    }

    #[test]
    fn version_1_keeps_the_metadata_of_a_channel() {
        let qos = Qos { partition: vec!["a".into()], ..Qos::default_for(EntityKind::Writer) };
        let mut metadata = encode_channel("m::T", &qos);
        assert_eq!(metadata["vigil.qos"], include_str!("recorded_qos.json").trim_end());
        assert_eq!(decode_channel(&metadata), Ok(Some(("m::T".into(), qos))));
        metadata.insert("vigil.version".into(), "2".into());
        assert!(decode_channel(&metadata).unwrap_err().contains("version \"2\""));
        assert_eq!(decode_channel(&Metadata::new()), Ok(None));
    }
}
