use super::*;

fn data_type(idl: &str) -> DataType {
    DataType::from_idl(idl, "T").unwrap()
}

/// Bytes from pairs of hexadecimal digits, with any spaces between them.
pub fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<u8> = text.chars().filter_map(|c| c.to_digit(16)).map(|d| d as u8).collect();
    digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect()
}

fn fault(idl: &str, payload: &str) -> String {
    data_type(idl).validate(&hex(payload)).unwrap_err().to_string()
}

#[test]
fn a_key_is_the_same_in_every_encoding() {
    let ty = data_type("struct T { octet a; @key long long id; @key short sub; string s; };");
    for payload in [
        "00010000 07 00000000000000 0102030405060708 0900 0000 01000000 00",
        "00000000 07 ffffffffffffff 0807060504030201 0009 0000 00000001 00",
        "00070000 07 000000 0102030405060708 0900 0000 01000000 00",
        "00060000 07 000000 0807060504030201 0009 0000 00000001 00",
    ] {
        ty.validate(&hex(payload)).unwrap();
        assert_eq!(ty.key_of(&hex(payload)).unwrap()[..], hex("0807060504030201 0009"));
    }
}

#[test]
fn the_short_way_to_a_key_agrees_with_the_long_way() {
    let ty =
        data_type("@appendable struct T { @id(5) @key short a; double x; @id(1) @key long b; };");
    let payload = hex("00090000 10000000 0100 0000 0000000000000000 02000000");
    assert!(ty.leading_keys.is_some());
    let long_way = ty.read_key(ty.open(&payload).unwrap(), Form::Sample, payload.len()).unwrap();
    assert_eq!(ty.key_of(&payload).unwrap(), long_way);
    assert_eq!(long_way[..], hex("00000002 0001"));
}

#[test]
fn a_keyless_type_has_the_empty_key() {
    let ty = data_type("struct T { long a; string s; };");
    assert!(!ty.is_keyed());
    assert!(ty.key_of(&hex("00010000 01000000 01000000 00")).unwrap().is_empty());
    assert_eq!(ty.sample_of_key(&Key::new()), hex("00010003 00000000 01000000 00000000"));
}

#[test]
fn a_hash_is_the_key_only_if_every_key_fits() {
    let payload = hex("00010000 03000000 616200");
    let short = data_type("struct T { @key string<11> s; };");
    let key = short.key_of(&payload).unwrap();
    assert_eq!(short.key_hash(&key)[..], hex("00000003 616200 000000000000000000"));
    assert_eq!(short.key_of_hash(&short.key_hash(&key)), Some(key.clone()));

    let long = data_type("struct T { @key string<12> s; };");
    assert_eq!(long.key_hash(&key), <[u8; 16]>::from(Md5::digest(hex("00000003 616200"))));
    assert_eq!(long.key_of_hash(&long.key_hash(&key)), None);
}

#[test]
fn a_nested_struct_gives_its_keys_or_else_all_members() {
    let ty = data_type(
        "struct Some { octet x; @key octet y; }; struct All { octet p; octet q; };
         struct T { @key Some some; Some other; @key All all; };",
    );
    assert_eq!(ty.key_of(&hex("00010000 0102 0304 0506")).unwrap()[..], [2, 5, 6]);
    assert_eq!(ty.sample_of_key(&Key::from([2, 5, 6])), hex("00010002 0002 0000 0506 0000"));
}

#[test]
fn a_mutable_sample_may_reorder_omit_and_add_members() {
    let ty = data_type("@mutable struct T { @key long a; @key @default(7) short b; string s; };");
    let xcdr2 =
        hex("000b0000 1c000000 02000050 02000000 7800 0000 09000020 ffffffff 000000a0 05000000");
    let xcdr1 = hex("00030000 0900 0400 ffffffff 017f 0800 00000000 04000000 05000000 023f 0000");
    for payload in [xcdr2, xcdr1] {
        ty.validate(&payload).unwrap();
        assert_eq!(ty.key_of(&payload).unwrap()[..], hex("00000005 0007"));
    }
}

#[test]
fn a_key_only_payload_is_read_with_or_without_its_headers() {
    let ty = data_type("@appendable struct T { string s; @key long id; };");
    let key = Key::from([0, 0, 0, 9]);
    assert_eq!(ty.key_to_wire(&key), hex("00090000 04000000 09000000"));
    assert_eq!(ty.key_from_wire(&ty.key_to_wire(&key)).unwrap(), key);
    assert_eq!(ty.key_from_wire(&hex("00090000 09000000")).unwrap(), key);
    assert_eq!(ty.key_from_wire(&hex("00090000 00000000")).unwrap()[..], [0; 4]);
    assert!(ty.key_from_wire(&hex("00090000 09")).is_err());
}

#[test]
fn a_malformed_payload_is_refused_with_its_cause() {
    for (members, payload, cause) in [
        ("long a;", "0001", "shorter than its header"),
        ("long a;", "00030000 01000000", "encapsulation"),
        ("long a;", "01010000 01000000", "encapsulation"),
        ("long a;", "00010000 010000", "ends in the middle"),
        ("long a;", "00010001 01000000", "ends in the middle"),
        ("boolean a;", "00010000 02", "boolean"),
        ("string a;", "00010000 00000000", "terminator"),
        ("string a;", "00010000 01000000 61", "terminator"),
        ("string a;", "00010000 ffffffff 00", "ends in the middle"),
        ("string<1> a;", "00010000 03000000 616200", "bound"),
        ("wstring a;", "00010000 02000000 00d8", "UTF-16"),
        ("sequence<octet, 1> a;", "00010000 02000000 0000", "bound"),
        ("sequence<double> a;", "00010000 ffffffff", "memory"),
        ("enum E { A } e;", "00010000 01000000", "enumerator"),
        ("struct Empty {}; sequence<Empty> a;", "00010000 ffffffff", "memory"),
        ("@optional long a;", "00070000 02", "presence"),
    ] {
        let message = fault(&format!("struct T {{ {members} }};"), payload);
        assert!(message.contains(cause), "{members} {payload}: {message}");
    }
    let mutable = "@mutable struct T { octet a; };";
    assert!(fault(mutable, "000b0000 0d000000 00000000 01000000 00000000 02").contains("twice"));
    assert!(fault(mutable, "000b0000 05000000 07000080 01").contains("must be understood"));
}

#[test]
fn recursion_is_bounded() {
    let ty = data_type("struct T { sequence<T> next; };");
    let chain = |links| hex(&format!("00010000 {} 00000000", "01000000".repeat(links)));
    ty.validate(&chain(127)).unwrap();
    assert!(ty.validate(&chain(128)).unwrap_err().to_string().contains("nests"));
}

#[test]
fn a_descriptor_means_the_same_in_any_order() {
    let ty = data_type("enum E { A }; struct B { E e; }; struct T : B { @key long id; };");
    let (header, lines) = ty.descriptor().split_once('\n').unwrap();
    let reversed: Vec<&str> = lines.lines().rev().collect();
    assert_eq!(DataType::parse("T", &format!("{header}\n{}", reversed.join("\n"))).unwrap(), ty);
}

#[test]
fn a_bad_descriptor_is_refused() {
    let holds = |name: &str| {
        format!(
            r#"vigil-type 1 T
{{"name":"T","shape":{{"struct":{{"members":[{{"name":"a","id":0,"type":{{"named":"{name}"}}}}]}}}}}}"#
        )
    };
    for (descriptor, cause) in [
        ("vigil-type 2 T".to_owned(), "format of this release"),
        ("vigil-type 1 T".to_owned(), "`T` is not defined"),
        (holds("T"), "not defined before"),
        (holds("Other"), "not defined before"),
    ] {
        let message = DataType::parse("T", &descriptor).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

proptest::proptest! {
    #[test]
    fn a_valid_sample_has_a_key_that_survives_every_form(
        changes in proptest::collection::vec((0usize..200, 0u8..4), 0..4),
    ) {
        let ty = data_type(
            "enum E { A, B }; @appendable struct In { @key E e; double d; @key wstring<3> w; };
             union U switch (E) { case A: string s; case B: In inner; };
             @mutable struct T { U u; @id(9) @key In both[2]; @id(4) @key sequence<short> q;
                                 @optional long o; map<long, In> m; };",
        );
        let seed = ty.key_of(&hex("000b0000 00000000")).unwrap();
        let mut payload = ty.sample_of_key(&seed);
        ty.validate(&payload).unwrap();
        for (at, byte) in changes {
            let at = at % payload.len();
            payload[at] = byte;
        }
        let key = ty.key_of(&payload);
        if ty.validate(&payload).is_ok() {
            let key = key.unwrap();
            assert_eq!(ty.key_of(&ty.sample_of_key(&key)).unwrap(), key);
            assert_eq!(ty.key_from_wire(&ty.key_to_wire(&key)).unwrap(), key);
        }
    }
}
