//! Holds the engine to what C++ and Cyclone DDS made of the payloads of `tests/idl/wire_test.cpp`.
//!
//! Each line of that corpus is a word and payloads in hexadecimal:
//!
//! - `type`: a descriptor, with tabs for its line ends, for the lines that follow.
//! - `default`: a new C++ value.
//! - `valid`: a payload that C++ read, and the value as C++ then wrote it.
//! - `invalid`: a payload that C++ refused.
//! - `key`: a sample, with Cyclone's key hash and key-only payload.

use super::model::Shape;
use super::tests::hex;
use super::*;

/// Every single value within a few steps of the root, taking the second element of collections.
fn collect_fields<'a>(
    data_type: &'a DataType,
    ty: &'a Type,
    path: &[PathPart<'a>],
    fields: &mut Vec<Field>,
) {
    fields.extend(data_type.field(path));
    let mut descend = |ty, part| {
        if path.len() < 5 {
            collect_fields(data_type, ty, &[path, &[part]].concat(), fields);
        }
    };
    match ty {
        Type::Sequence(element, _) | Type::Array(element, _) => {
            descend(element, PathPart::Index(1))
        }
        Type::External(inner) if data_type.field(path).is_err() => {
            collect_fields(data_type, inner, path, fields);
        }
        Type::Named(reference) => {
            let entry = &data_type.schema[reference.index];
            if let Shape::Union(union) = &entry.definition.shape {
                descend(&union.discriminator, PathPart::Member("_d"));
            }
            for member in &entry.members {
                descend(&member.ty, PathPart::Member(&member.name));
            }
        }
        _ => {}
    }
}

fn check(data_type: &DataType, fields: &[Field], word: &str, payloads: &[Vec<u8>]) -> bool {
    let same_fields = |one, other| {
        fields.iter().all(|field| {
            match (data_type.read(field, one), data_type.read(field, other)) {
                (Some(Value::Float(a)), Some(Value::Float(b))) => a.to_bits() == b.to_bits(),
                (a, b) => a == b,
            }
        })
    };
    match (word, payloads) {
        ("invalid", [payload]) => data_type.validate(payload).is_err(),
        ("valid", [payload, rewritten]) => {
            data_type.validate(payload).is_ok()
                && data_type.key_of(payload).unwrap() == data_type.key_of(rewritten).unwrap()
                && same_fields(payload, rewritten)
        }
        ("default", [payload]) => {
            let ours = data_type.sample_of_key(&data_type.key_of(payload).unwrap());
            data_type.validate(&ours).is_ok()
                && ours[1] == payload[1]
                && same_fields(payload, &ours)
        }
        ("key", [payload, hash, key_only]) => {
            let key = data_type.key_of(payload).unwrap();
            let ours = data_type.key_hash(&key);
            ours[..] == hash[..]
                && data_type.key_of_hash(&ours).is_none_or(|found| found == key)
                && data_type.key_from_wire(key_only).unwrap() == key
        }
        _ => false,
    }
}

#[test]
#[ignore = "needs the corpus that ctest's idl_wire writes"]
fn the_engine_agrees_with_cpp_and_cyclone() {
    let corpus = std::fs::read_to_string(std::env::var("VIGIL_IDL_CORPUS").unwrap()).unwrap();
    let (mut checked, mut disagreements) = (0, Vec::new());
    for section in format!("\n{corpus}").split("\ntype ").skip(1) {
        let (descriptor, cases) = section.split_once('\n').unwrap();
        let data_type = DataType::parse("T", &descriptor.replace('\t', "\n")).unwrap();
        let mut fields = Vec::new();
        collect_fields(&data_type, &data_type.root, &[], &mut fields);
        let failed = cases.lines().find(|case| {
            let (word, payloads) = case.split_once(' ').unwrap();
            checked += 1;
            !check(&data_type, &fields, word, &payloads.split(' ').map(hex).collect::<Vec<_>>())
        });
        disagreements.extend(failed.map(|case| format!("{:?}: {case}", data_type.root)));
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
    assert!(checked > 10_000, "the corpus has only {checked} cases");
}
