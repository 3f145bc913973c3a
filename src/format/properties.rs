//! The properties that discovery carries for other Vigil processes.

use std::ffi::CStr;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::qos::DurabilityService;
use crate::handle::Guid;
use crate::info::AnnouncedType;
use crate::types::DataType;

/// Of the properties, the control topic and the marks on samples. A process with another version
/// is treated as another vendor's.
pub const VERSION: u32 = 1;
/// A participant's property, whose value is the version.
pub const VERSION_NAME: &CStr = c"vigil.version";
/// A participant's property, if it follows its peers to new addresses. The value is the version.
pub const ROAMS_NAME: &CStr = c"vigil.roams";
/// An endpoint's property, whose value is an [`EndpointProperty`] in JSON.
pub const ENDPOINT_NAME: &CStr = c"vigil.endpoint";

/// An endpoint's property, whose value is its type's descriptor in raw DEFLATE and then base64.
pub const TYPE_NAME: &CStr = c"vigil.type.1";
/// All properties share one RTPS parameter, whose length has 16 bits.
const LONGEST_TYPE: usize = 48_000;

pub fn encode_type(data_type: &DataType) -> Option<String> {
    Some(BASE64_STANDARD.encode(data_type.packed())).filter(|text| text.len() <= LONGEST_TYPE)
}

pub fn decode_type(name: &str, text: &str) -> AnnouncedType {
    AnnouncedType::or_nothing(
        name,
        DataType::unpack(name, &BASE64_STANDARD.decode(text).unwrap_or_default()),
    )
}

/// Cyclone cannot change all QoS of a live endpoint, which is then made anew: one of the engine's
/// endpoints is a line of Cyclone's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lineage {
    /// The GUID of the first of the line, unless this is the first.
    pub first: Option<Guid>,
    pub generation: u32,
    /// What to add to this writer's sequence numbers, to go on from those of its predecessor.
    pub base: u64,
    /// How many of its first samples repeat the history.
    pub replayed: u64,
}

/// An endpoint's lineage, and the true values of what is adapted for Cyclone.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EndpointProperty {
    pub lineage: Lineage,
    pub topic: String,
    /// How many of the announced partitions are the endpoint's own.
    pub partitions: usize,
    pub deadline: u64,
    pub latency_budget: u64,
    pub lease: u64,
    pub durability_service: DurabilityService,
    /// Release 0.1 has none, and passes over it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub extension: Option<Extension>,
}

/// Later versions only add fields.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extension {
    /// The newest [extension of the control topic](super::control::EXTENSION) that it knows.
    pub version: u8,
    pub autodispose: bool,
    /// The wall clock at the creation of a reader, or of a writer that holds its first writes back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created: Option<i64>,
}

impl EndpointProperty {
    pub fn encode(&self) -> String {
        // Writing plain data into a string cannot fail.
        serde_json::to_string(self).unwrap_or_default()
    }

    pub fn decode(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = concat!(
        r#"{"lineage":{"first":[7,7,7,7,7,7,7,7,7,7,7,7,7,7,7,7],"generation":1,"base":2,"#,
        r#""replayed":3},"topic":"a b","partitions":4,"deadline":18446744073709551615,"#,
        r#""latency_budget":5,"lease":6,"durability_service":{"service_cleanup_delay":5,"#,
        r#""history":{"kind":"KeepLast","depth":6},"resource_limits":{"max_samples":-1,"#,
        r#""max_instances":7,"max_samples_per_instance":-1}}"#
    );

    #[test]
    fn version_1_keeps_its_text_with_and_without_the_extension() {
        for (extension, rest) in [
            (None, "}"),
            (
                Some(Extension { version: 1, autodispose: true, created: None }),
                r#","extension":{"version":1,"autodispose":true}}"#,
            ),
            (
                Some(Extension { version: 1, autodispose: true, created: Some(8) }),
                r#","extension":{"version":1,"autodispose":true,"created":8}}"#,
            ),
        ] {
            let property = EndpointProperty {
                lineage: Lineage {
                    first: Some(Guid([7; 16])),
                    generation: 1,
                    base: 2,
                    replayed: 3,
                },
                topic: "a b".into(),
                partitions: 4,
                deadline: u64::MAX,
                latency_budget: 5,
                lease: 6,
                durability_service: crate::format::qos::tests::example()
                    .0
                    .durability_service
                    .into(),
                extension,
            };
            let text = format!("{VERSION_1}{rest}");
            assert_eq!(property.encode(), text);
            assert_eq!(EndpointProperty::decode(&text), Some(property));
        }
    }

    #[test]
    fn fields_of_later_releases_are_passed_over() {
        let text =
            format!(r#"{VERSION_1},"extension":{{"version":9,"autodispose":false,"more":[]}}}}"#);
        let extension = EndpointProperty::decode(&text).and_then(|it| it.extension);
        assert_eq!(extension, Some(Extension { version: 9, autodispose: false, created: None }));
    }

    #[test]
    fn version_1_of_a_type_can_be_read() {
        let text = "PYzBCoMwEAXvfkV45whab/kOb+Ih2qVdaCQkaajI/rvZS28DM0zlF3/6ckYyo5m7C4cPBIcZFvntY+MLuaTvXpQChY1Shlv+pW8lP+EGC91oFRMHLlxV8/SAyCpiQT+vlzYj6W4=";
        let data_type = DataType::from_idl("struct T { long a; };", "T").unwrap();
        let (ours, expected) =
            (encode_type(&data_type).unwrap(), AnnouncedType::Known(data_type.into()));
        assert_eq!([decode_type("T", text), decode_type("T", &ours)], [expected.clone(), expected]);
        assert_eq!(decode_type("T", &text[..40]), AnnouncedType::Nothing);
    }
}
