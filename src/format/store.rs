//! Version 1 of the durability store, and of its records, which bulletins carry too.

use redb::TableDefinition;
use serde::{Deserialize, Serialize};

use super::qos::Policies;
use crate::cache::{Action, Change};
use crate::handle::{Guid, Handle};
use crate::info::AnnouncedType;
use crate::info::EndpointInfo;
use crate::qos::EntityKind;
use crate::time::Timestamp;
use crate::types::DataType;

pub const VERSION: u64 = 1;
pub const FILE_NAME: &str = "store.redb";
/// Its keeper holds a `flock` on this file.
pub const LOCK_NAME: &str = "lock";
pub const META: TableDefinition<'_, &str, u64> = TableDefinition::new("meta");
pub const VERSION_KEY: &str = "format";
/// By domain, topic, order and writer.
pub const RECORDS: TableDefinition<'_, (u32, &str, i64, [u8; 16]), &[u8]> =
    TableDefinition::new("records");

#[derive(Serialize, Deserialize)]
struct Record<'a> {
    writer: Guid,
    participant: Guid,
    type_name: &'a str,
    keyed: bool,
    qos: Policies,
    written: i64,
    disposes: bool,
    unregisters: bool,
    source_timestamp: i64,
    key: &'a [u8],
    payload: &'a [u8],
}

/// It follows a record whose writer announced its type. Release 0.1 passes over it.
#[derive(Serialize, Deserialize)]
struct TypeSuffix<'a> {
    version: u8,
    /// The descriptor, in raw DEFLATE.
    packed: &'a [u8],
}

const SUFFIX_VERSION: u8 = 1;
/// Each record has its own, so a longer one is left out.
const LONGEST_PACKED_TYPE: usize = 4096;

pub fn encode_record(writer: &EndpointInfo, written: Timestamp, change: &Change) -> Vec<u8> {
    let record = Record {
        writer: writer.guid,
        participant: writer.participant,
        type_name: &writer.type_name,
        keyed: writer.keyed,
        qos: (&*writer.qos).into(),
        written: written.0,
        disposes: change.action.disposes(),
        unregisters: change.action.unregisters(),
        source_timestamp: change.source_timestamp.0,
        key: &change.key,
        payload: change.bytes(),
    };
    let packed =
        writer.data_type.known().map(|it| it.packed()).filter(|it| it.len() <= LONGEST_PACKED_TYPE);
    // Writing plain data into a vector cannot fail.
    match packed {
        Some(packed) => postcard::to_vec(&(record, TypeSuffix { version: SUFFIX_VERSION, packed })),
        None => postcard::to_vec(&record),
    }
    .unwrap_or_default()
}

/// The writer has no handle yet, and the payload is not validated.
pub fn decode_record(topic_name: &str, bytes: &[u8]) -> Option<(EndpointInfo, Timestamp, Change)> {
    let (record, rest): (Record<'_>, _) = postcard::take_from_bytes(bytes).ok()?;
    let suffix =
        postcard::from_bytes::<TypeSuffix<'_>>(rest).ok().filter(|it| it.version == SUFFIX_VERSION);
    let unpack = |it: TypeSuffix<'_>| {
        AnnouncedType::or_nothing(record.type_name, DataType::unpack(record.type_name, it.packed))
    };
    let data_type = suffix.map(unpack).unwrap_or_default();
    let action = Action::with(record.disposes, record.unregisters);
    let mut change =
        Change::of_state(action, record.key.into(), Timestamp(record.source_timestamp));
    change.payload = (action == Action::Write).then(|| record.payload.into());
    let writer = EndpointInfo {
        handle: Handle::NIL,
        guid: record.writer,
        participant: record.participant,
        topic_name: topic_name.into(),
        type_name: record.type_name.into(),
        keyed: record.keyed,
        data_type,
        qos: record.qos.into_qos(EntityKind::Writer)?.shared(),
    };
    Some((writer, Timestamp(record.written), change))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_keeps_its_bytes() {
        let (qos, policies) = crate::format::qos::tests::example();
        let writer = EndpointInfo {
            data_type: Default::default(),
            handle: Handle::NIL,
            guid: Guid([7; 16]),
            participant: Guid([8; 16]),
            topic_name: "topic".into(),
            type_name: "T".into(),
            keyed: true,
            qos: qos.shared(),
        };
        let head = [&[7; 16][..], &[8; 16], &[1, b'T', 1], &policies, &[6]].concat();
        for (action, tail) in [
            (Action::Write, &[0, 0, 4, 1, 5, 2, 6, 7][..]),
            (Action::Dispose, &[1, 0, 4, 1, 5, 0]),
            (Action::Unregister, &[0, 1, 4, 1, 5, 0]),
            (Action::DisposeAndUnregister, &[1, 1, 4, 1, 5, 0]),
        ] {
            let mut change = Change::of_state(action, [5][..].into(), Timestamp(2));
            change.payload = (action == Action::Write).then(|| vec![6, 7].into());
            let bytes = [&head, tail].concat();
            assert_eq!(encode_record(&writer, Timestamp(3), &change), bytes);
            let expected = Some((&writer, Timestamp(3), &change));
            assert_eq!(format!("{:?}", decode_record("topic", &bytes)), format!("{expected:?}"));

            let data_type = DataType::from_idl("struct T { long a; };", "T").unwrap();
            let suffix = [&[1, data_type.packed().len() as u8], data_type.packed()].concat();
            let typed = EndpointInfo {
                data_type: AnnouncedType::Known(data_type.into()),
                ..writer.clone()
            };
            let bytes = [bytes, suffix].concat();
            assert_eq!(encode_record(&typed, Timestamp(3), &change), bytes);
            assert_eq!(decode_record("topic", &bytes).unwrap().0, typed);
        }
    }
}
