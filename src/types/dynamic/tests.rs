use serde_json::json;

use super::*;

fn data_type(idl: &str) -> DataType {
    DataType::from_idl(idl, "T").unwrap()
}

fn encoded(idl: &str, value: &serde_json::Value, xcdr2: bool) -> String {
    let ty = data_type(idl);
    let payload = ty.encode(&DynamicData::from_json(ty.dynamic(), value).unwrap(), xcdr2).unwrap();
    assert_eq!(serde_json::to_value(ty.decode(&payload).unwrap().json()).unwrap(), *value);
    let words = payload
        .chunks(4)
        .map(|word| word.iter().map(|byte| format!("{byte:02x}")).collect::<String>());
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn each_version_of_cdr_has_its_layout() {
    let (idl, value) = ("@appendable struct T { octet a; double b; };", json!({"a": 1, "b": 2.0}));
    assert_eq!(encoded(idl, &value, false), "00010000 01000000 00000000 00000000 00000040");
    assert_eq!(encoded(idl, &value, true), "00090000 0c000000 01000000 00000000 00000040");
    let (idl, value) =
        ("@mutable struct T { @id(5) long a; @optional long b; };", json!({"a": 1, "b": null}));
    assert_eq!(encoded(idl, &value, true), "000b0000 08000000 05000020 01000000");
}

#[test]
fn numbers_that_json_lacks_are_strings() {
    let value = json!({"all": ["NaN", "Infinity", "-Infinity", 0.1, 5e-324]});
    encoded("struct T { sequence<double> all; };", &value, true);
}

#[test]
fn a_type_that_stands_for_too_much_is_refused() {
    for idl in
        ["struct T { string all[60000][60000]; };", "struct T; struct T { @external T next; };"]
    {
        let made = DataType::from_idl(idl, "T").and_then(|ty| DynamicData::new(ty.dynamic()));
        assert!(matches!(made, Err(Error::InvalidArgument(_))), "{idl}");
    }
    assert!(parse_json("[".repeat(100_000).as_bytes()).is_err());
}

#[test]
fn ros_defaults_of_arrays_are_applied() {
    let ty = data_type(
        r#"struct T { @default(value="(1.0, 2.5)") double a[2]; @default(value="('x', 'y, z')") sequence<string> b; };"#,
    );
    let data = DynamicData::new(ty.dynamic()).unwrap();
    assert_eq!(
        serde_json::to_value(data.json()).unwrap(),
        json!({"a": [1.0, 2.5], "b": ["x", "y, z"]})
    );
}
