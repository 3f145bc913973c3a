//! What must hold for any type, JSON or recording that comes from outside. Each function says
//! whether its input was accepted.

use super::parsers::{SHAPES, shape_and_payload};
use crate::recording::{self, Item};
use crate::types::dynamic::{DynamicData, parse_json};
use crate::types::{DataType, Tolerance, descriptor};

/// Both versions of CDR carry the value. JSON compares them, as there NaN equals itself.
pub fn check_sample(data_type: &DataType, data: &DynamicData) {
    let json = serde_json::to_string(&data.json()).unwrap();
    for xcdr2 in [false, true] {
        let Ok(payload) = data_type.encode(data, xcdr2) else { continue };
        assert_eq!(
            serde_json::to_string(&data_type.decode(&payload).unwrap().json()).unwrap(),
            json
        );
    }
}

/// All that a command does with a peer's type.
pub fn check_type(data_type: &DataType) {
    let (schema, root) = data_type.definitions();
    let _ = crate::idl::schema_of_untrusted(&crate::idl::print(schema, root));
    let tolerance = Tolerance {
        other_union_ids: true,
        coercion: true,
        longer_sequences: true,
        longer_strings: true,
        other_names: true,
        missing_members: true,
    };
    for shape in SHAPES.iter() {
        let _ = shape.data_type.check_assignable(data_type, true, tolerance);
        let _ = data_type.check_assignable(&shape.data_type, false, tolerance);
    }
    #[cfg(feature = "network")]
    let _ = data_type.type_objects();
    // A few bytes may describe a value that takes long to fill.
    if schema.weight(data_type.dynamic().ty()) < 100_000
        && let Ok(data) = DynamicData::new(data_type.dynamic())
    {
        check_sample(data_type, &data);
    }
}

/// The first byte chooses the type.
pub fn json(input: &[u8]) -> bool {
    let Some((shape, text)) = shape_and_payload(input) else { return false };
    let data = parse_json(text)
        .and_then(|value| DynamicData::from_json(shape.data_type.dynamic(), &value));
    data.inspect(|data| check_sample(&shape.data_type, data)).is_ok()
}

/// As another Vigil announces it.
pub fn descriptor(input: &[u8]) -> bool {
    let Ok(data_type) = DataType::of_peer("T", input) else { return false };
    let (schema, root) = data_type.definitions();
    assert_eq!(descriptor::write(schema, root), data_type.descriptor());
    check_type(&data_type);
    true
}

/// Each pair of bytes is a place in the TypeObjects of a type, and the next byte its new value.
#[cfg(feature = "network")]
pub fn type_objects(input: &[u8]) -> bool {
    use std::sync::{Arc, LazyLock};

    use crate::types::xtypes::{CompleteObjects, Hash};
    static OBJECTS: LazyLock<Vec<CompleteObjects>> = LazyLock::new(|| {
        SHAPES.iter().filter_map(|it| it.data_type.complete_objects().ok()).collect()
    });

    let Some((choice, edits)) = input.split_first() else { return false };
    let (root, mut objects) = OBJECTS[usize::from(*choice) % OBJECTS.len()].clone();
    for edit in edits.as_chunks::<3>().0 {
        let at = usize::from(edit[0]) % objects.len();
        let object = &mut objects[at].1;
        let place = (usize::from(edit[0]) / 16 * 256 + usize::from(edit[1])) % object.len();
        object[place] = edit[2];
    }
    let object_of = |hash: &Hash| objects.iter().find(|it| it.0 == *hash).map(|it| it.1.clone());
    DataType::of_objects("T", &root, &object_of)
        .inspect(|data_type: &Arc<_>| check_type(data_type))
        .is_ok()
}

pub fn mcap(input: &[u8]) -> bool {
    let mut types = Vec::new();
    let outcome = recording::read(input, &mut |item| {
        match item {
            Item::Channel(id, channel) => types.push((id, channel.data_type)),
            Item::Message(message) => {
                let (_, data_type) =
                    types.iter().find(|it| it.0 == message.channel).expect("a channel comes first");
                let _ = data_type.validate(message.payload);
            }
            Item::Unusable(..) => {}
        }
        Ok(())
    });
    outcome.is_ok()
}
