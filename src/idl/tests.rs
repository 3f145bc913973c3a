use std::fs;

use super::*;
use crate::types::model::{Extensibility, Shape};
use crate::types::{DataType, PathPart};

/// Compiles `main.idl` among these files, and gives its header and warnings or its error.
fn compile_files(files: &[(&str, &[u8])]) -> Result<(String, Vec<String>), String> {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("other place")).unwrap();
    for (name, contents) in files {
        fs::write(directory.path().join(name), contents).unwrap();
    }
    let options = Options {
        include_directories: vec![directory.path().join("other place")],
        definitions: vec!["GIVEN=3".to_owned()],
        ..Options::default()
    };
    let mut warnings = Vec::new();
    let shorten =
        |message: &String| message.replace(&format!("{}/", directory.path().display()), "");
    let compiled = compile(&directory.path().join("main.idl"), &options, &mut warnings);
    Ok((compiled.map_err(|error| shorten(&error))?.header, warnings.iter().map(shorten).collect()))
}

fn header(idl: &str) -> String {
    compile_files(&[("main.idl", idl.as_bytes())]).unwrap().0
}

fn error(idl: &str) -> String {
    compile_files(&[("main.idl", idl.as_bytes())]).map(drop).unwrap_err()
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let idl = "// café\n#define N \\\n 2\nconst string S = \"é\";\nstruct T { long a[N]; };\n#pragma keylist T a\n";
    let marked = format!("\u{feff}{idl}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; 11] = [
        marked.clone().into(),
        idl.replace('\n', "\r\n").into(),
        idl.replace('\n', "\r").into(),
        idl.trim_end().into(),
        format!("{idl}\u{1a}").into(),
        idl.replace(' ', "\u{a0}").into(),
        idl.chars().map(|c| c as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(idl, u16::to_le_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ];
    for (at, variant) in variants.iter().enumerate() {
        assert!(compile_files(&[("main.idl", variant)]).unwrap().0 == header(idl), "variant {at}");
    }
}

#[test]
fn a_guessed_encoding_warns_only_where_it_changes_a_value() {
    let idl = "const string S = \"é\";";
    for mark in ["", "\u{feff}"] {
        let pasted = [mark.as_bytes(), b"// caf\xe9\r\n", idl.as_bytes()].concat();
        assert_eq!(compile_files(&[("main.idl", &pasted)]).unwrap(), (header(idl), vec![]));
    }
    let latin1 = b"// \xe9\r\n#if 0\r\n'\xe9'\r\n#endif\r\nconst string S = \"\xe9\";";
    let (compiled, warnings) = compile_files(&[("main.idl", latin1)]).unwrap();
    assert_eq!((compiled, warnings.len()), (header(idl), 1));
    assert!(warnings[0].starts_with("main.idl:5:19: warning: this is not UTF-8"), "{warnings:?}");
}

#[test]
fn the_standards_own_types_need_no_file() {
    let idl = b"#include \"dds_dcps.idl\"\n#include <dds_builtinTopics.idl>\nstruct T { DDS::Time_t at; };";
    let (compiled, warnings) = compile_files(&[("main.idl", idl)]).unwrap();
    assert!(compiled.contains("class Duration_t") && warnings.is_empty());

    let own = "module DDS { struct Time_t { long long ticks; }; };";
    let files = [("main.idl", &b"#include <dds_dcps.idl>"[..]), ("dds_dcps.idl", own.as_bytes())];
    assert_eq!(compile_files(&files).unwrap().0, header(own));
}

#[test]
fn every_vendors_mark_makes_a_key() {
    for idl in [
        "module m { struct T { long a; @key long b; }; };",
        "module m { struct T { @key(FALSE) long a; @Key long b; }; };",
        "module m { struct T { long a; @key(value = TRUE) long b; }; };",
        "module m { struct T { long a;\n long b; //@key\n }; };",
        "module m { struct T { long a;\n long b; //@ID 4\n //@Key the b\n }; };",
        "module m { struct T { long a; long b; };\n#pragma keylist T b\n};",
        "module m {\n#pragma keylist T b\nstruct T { long a; long b; }; };",
        "module m { struct T { long a; long b; }; };\n#pragma keylist ::m::T b;",
        "module m {\n#pragma DCPS_DATA_TYPE \"m::T\"\n#pragma DCPS_DATA_KEY \"m::T b\"\nstruct T { long a, b; }; };",
        "module m { struct B { long a; long b; };\n#pragma keylist B b\nstruct T : B { }; };",
        "module m { struct T { long a; @key long b; };\n#pragma keylist T\n};",
    ] {
        let data_type = DataType::from_idl(idl, "m::T").unwrap();
        let is_key = |name| data_type.field(&[PathPart::Member(name)]).unwrap().is_key;
        assert!(is_key("b") && !is_key("a"), "{idl}");
    }
}

#[test]
fn the_preprocessor_follows_c() {
    for (idl, plain) in [
        ("#define A B\n#define B 2\nconst long X = A;", "const long X = 2;"),
        ("#define X X\nconst long X = GIVEN;", "const long X = 3;"),
        ("#define F(a, b) a##b\nconst long F(X, Y) = F(1, ) + F(, 2);", "const long XY = 3;"),
        ("#define S(a) #a\nconst string X = S(a \"b\");", "const string X = \"a \\\"b\\\"\";"),
        ("#define F(a) (a + 1)\nconst long F = F(F(1));", "const long F = 3;"),
        (
            "#if defined(NO) || NO\nit's\n#elif GIVEN > 2 && !defined NO\nconst long X = 1;\n#else\n#error\n#endif",
            "const long X = 1;",
        ),
        (
            "#if NO && 1 / NO\n#if\n#else\n#bad\n#endif\n#endif\n#undef GIVEN\n#ifdef GIVEN\nbad\n#endif",
            "",
        ),
        ("const string X = \"// /* GIVEN\"; /* \" */", "const string X = \"// /* \" \"GIVEN\";"),
    ] {
        assert_eq!(header(idl), header(plain), "{idl}");
    }
}

#[test]
fn includes_are_found_and_read_once() {
    let (compiled, _) = compile_files(&[
        ("main.idl", b"#include \"near.idl\"\n#include <far.idl>\nstruct T { Near n; Far f; };"),
        (
            "near.idl",
            b"#include \"other place\\far.idl\"\n#include \"main.idl\"\nstruct Near { Far f; };",
        ),
        ("other place/far.idl", b"struct Far { long a; };"),
    ])
    .unwrap();
    assert_eq!(
        compiled,
        header("struct Far { long a; }; struct Near { Far f; }; struct T { Near n; Far f; };")
    );
    let broken =
        compile_files(&[("main.idl", b"\n#include \"near.idl\""), ("near.idl", b"\n\n  strct")]);
    assert!(broken.unwrap_err().starts_with("near.idl:3:3: error: expected a definition"));
}

#[test]
fn constant_expressions_follow_idl() {
    for (ty, expression, value) in [
        ("long", "1 + 2 * 3 - 8 / 2 % 3", "6"),
        ("long", "1 | 6 ^ 3 & 1 << 1", "5"),
        ("long", "10 - 3 - 2", "5"),
        ("long", "-(010 + 0x10) >> 1", "-12"),
        ("unsigned short", "~1", "65534"),
        ("short", "~1", "-2"),
        ("double", "1. / 4 + .5e1", "5.25"),
        ("boolean", "true", "TRUE"),
        ("char", "'\\101'", "'A'"),
    ] {
        let constant = |value| header(&format!("const {ty} X = {value};"));
        assert_eq!(constant(expression), constant(value), "{expression}");
    }
}

#[test]
fn what_other_compilers_take_is_taken() {
    for idl in [
        "module a { struct S { long x; }; } module a { typedef S T; };;",
        "struct S { long map, port, int8, string, module; sequence<string<8>> _sequence; };",
        "typedef octet uint8; typedef struct S { uint8 a; } S; struct T { struct S s; };",
        "enum A { X, Y, }; enum B { Y = 3, X }; union U switch (B) { case X: A a; case B::Y: long b; };",
        "struct s { long S; }; struct S { s s; @key ::s other; };",
        "@annotation Note { string text default \"}\"; }; struct S { unsigned /* */ long\nlong a; };",
    ] {
        header(idl);
    }
}

#[test]
fn annotations_set_ids_and_extensibility() {
    let schema = schema_of(
        "@extensibility(MUTABLE) struct A { long a; @id(10) long b, c; @hashid(\"color\") long d; };
         struct B : A { @id(20) long e; long f; };
         struct C { long a; }; //@Extensibility EXTENSIBLE_EXTENSIBILITY\n",
    )
    .unwrap();
    let entry = |name| &schema[schema.find(name).unwrap()];
    let ids: Vec<u32> = entry("B").members.iter().map(|member| member.id).collect();
    // The MD5 of "color" starts with 70 dd a5 df.
    assert_eq!(ids, [0, 10, 11, 0x0fa5_dd70, 20, 21]);
    assert_eq!(entry("B").definition.extensibility(), Extensibility::Mutable);
    assert!(
        matches!(&entry("C").definition.shape, Shape::Struct(c) if c.extensibility == Extensibility::Appendable)
    );
}

#[test]
fn what_is_not_understood_warns() {
    let empty = compile_files(&[("main.idl", b"")]).unwrap();
    assert_eq!(empty.1, ["main.idl:1:1: warning: the file defines nothing"]);
    let idl = "#pragma prefix \"x\"\ninterface I { void f(); };\n@topic struct S {\n @range(min = 0, max = 1) long a;\n // @key\n};";
    assert_eq!(
        compile_files(&[("main.idl", idl.as_bytes())]).unwrap().1,
        [
            "main.idl:1:9: warning: #pragma prefix is ignored",
            "main.idl:5:2: warning: this comment is ignored; to annotate, put @key before the declaration",
            "main.idl:2:1: warning: interface `I` is not data, and is ignored",
            "main.idl:4:2: warning: @range is ignored here",
        ]
    );
}

#[test]
fn an_error_has_its_place_and_cause() {
    for (idl, expected) in [
        ("struct S {\n  long a\n};", "3:1: error: expected `;` or `,`, found `}`"),
        ("struct S { long a; }", "1:21: error: expected `;`, found the end"),
        ("struct S { long; };", "1:16: error: expected a name"),
        ("/* é */ struct S { Nope a; };", "1:20: error: `Nope` is not defined"),
        ("struct S { long a; short a; };", "1:26: error: `S.a` is already defined"),
        ("struct S {}; struct S {};", "1:21: error: `S` is defined twice"),
        ("struct S; enum S { A };", "`S` is already defined"),
        ("struct S { S s; };", "1:14: error: `S` is not complete here"),
        ("struct F; struct S { sequence<F> f; };", "1:34: error: `F` is declared but never"),
        ("struct S { long a[0]; };", "1:19: error: a size goes from 1"),
        ("struct S { any a; };", "`any` is not supported"),
        ("struct S { map<float, long> m; };", "a map's key"),
        ("struct S { @id(1) long a; @id(1) long b; };", "both have the id 1"),
        ("struct S { @key @optional long a; };", "`S.a` cannot be a key: it is optional"),
        ("struct S { @key sequence<S> a; };", "recursively"),
        ("struct S { long a; };\n#pragma keylist S b", "2:9: error: `S` has no member `b`"),
        ("#pragma keylist S a", "`S` is not defined"),
        ("@final struct B {}; @mutable struct S : B {};", "extensibility of its base"),
        (
            "union U switch (long) { case 1: long a; case 1: long b; };",
            "1:46: error: the union already",
        ),
        ("union U switch (string) { case 1: long a; };", "switches on"),
        ("enum A { X }; enum B { Y }; const A C = Y;", "not a value of `A`"),
        ("enum A { X, X };", "`A::X` is already defined"),
        ("@bit_bound(1) enum A { X, Y, Z };", "`Z` is 2"),
        ("const octet X = 256;", "1:17: error: 256 does not fit the type, whose range is 0 to 255"),
        ("const long X = 1 / (2 - 2);", "1:18: error: division by zero"),
        ("const string X = \"a;", "1:18: error: expected an expression"),
        ("#define T Nope\nstruct S { T a; };", "2:12: error: `Nope`"),
        ("#include \"nope.idl\"", "1:10: error: cannot find `nope.idl`"),
        ("#ifdef A\n", "1:2: error: this has no #endif"),
        ("/* open", "1:1: error: the comment is not closed"),
        ("#error \u{1b}[2J", "#error \\u{1b}[2J"),
    ] {
        let message = error(idl);
        assert!(message.starts_with("main.idl:") && message.contains(expected), "{idl}: {message}");
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let chain = |first: &str, link: &dyn Fn(usize) -> String| {
        (1..100).map(link).fold(first.to_owned(), |a, b| a + &b)
    };
    for (idl, expected) in [
        ("module m {".repeat(100_000), "64 deep"),
        (format!("const long X = {}", "(".repeat(100_000)), "64 deep"),
        (format!("typedef {}", "sequence<".repeat(100_000)), "64 deep"),
        (format!("typedef long T{};", "[1]".repeat(10_000)), "nests more than 32"),
        ("module m {\n#include \"main.idl\"\n".to_owned(), "64 deep"),
        (";".repeat(1_000_001), "1000000 tokens"),
        (
            format!(
                "const string A = \"{}\"; struct S {{ @default(A) string {} z; }};",
                "a".repeat(60_000),
                (0..1000).map(|n| format!("m{n},")).collect::<String>()
            ),
            "32 MiB",
        ),
        (format!("#define F(a) a\n{}1{}", "F(".repeat(1000), ")".repeat(1000)), "64 deep"),
        (chain("#define M0 x\n", &|n| format!("#define M{n} M{0} M{0}\n", n - 1)) + "M99", "4 MiB"),
        (chain("typedef long T0;", &|n| format!("typedef T{} T{n}[1];", n - 1)), "32 types"),
        (
            chain("struct S0 { long a; };", &|n| format!("struct S{n} {{ S{} a; }};", n - 1)),
            "64 types",
        ),
        (
            chain("struct S0 {};", &|n| format!("struct S{n} {{ S{} a, b; }};", n - 1)),
            "larger than",
        ),
        ("typedef long T[65536][65536][65536][65536];".to_owned(), "larger than"),
        (" ".repeat(17 << 20), "16 MiB"),
    ] {
        let message = error(&idl);
        assert!(message.contains(expected), "{expected}: {message}");
    }
}

#[test]
fn input_at_a_limit_fits_a_threads_stack() {
    let nested = |open: &str, inner: &str, close: &str, depth| {
        open.repeat(depth) + inner + &close.repeat(depth)
    };
    let constant = format!("const long X = {};", nested("(", "1", ")", 64));
    header(&nested("module m {", &constant, "};", 64));
    header(&nested("struct S {", "long a;", "} s;", 63).replace("} s;", "};"));
    header(&format!("const long X = {}1{};", "-".repeat(50_000), "+1".repeat(50_000)));
}

#[test]
fn a_file_name_cannot_break_out_of_an_include() {
    assert!(dcps_header("a b.hpp", "").unwrap().contains("#include \"a b.hpp\"\n"));
    assert_eq!(dcps_header("a\"\nint x;//.hpp", ""), None);
}

#[test]
fn a_stale_keylist_gives_way_to_the_marks_with_a_warning() {
    let idl = "struct S { @key long a; long b; };\n#pragma keylist S a gone\n";
    let (generated, warnings) = compile_files(&[("main.idl", idl.as_bytes())]).unwrap();
    assert_eq!(generated, header("struct S { @key long a; long b; };"));
    assert!(
        matches!(&warnings[..], [only] if only.starts_with("main.idl:2:") && only.contains("`gone`"))
    );
}

#[test]
fn subscripts_in_a_keylist_are_checked() {
    let listed = |keys| {
        format!(
            "struct P {{ long x, y; }}; struct S {{ long n; P a[2]; }};\n#pragma keylist S {keys}\n"
        )
    };
    for keys in ["a[2]", "a[0][0]", "n[0]", "a[x]", "a a[0]"] {
        assert!(error(&listed(keys)).contains("names no element"), "{keys}");
    }
    assert!(error(&listed("a[0].x a[1].y")).contains("different members"));
    let parse = |keys| DataType::from_idl(&listed(keys), "S").unwrap();
    let sample = [0, 1, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0, 0, 5, 0, 0, 0];
    assert_eq!(parse("a[1] a[0]").key_of(&sample), parse("a").key_of(&sample));
    assert_eq!(*parse("a[1].y").key_of(&sample).unwrap(), [0, 0, 0, 0, 0, 0, 0, 5]);
}

#[test]
fn a_type_may_have_the_name_of_a_keyword_in_another_case() {
    let schema = schema_of(
        "struct Struct { long a; }; typedef short Long; typedef octet Default; const long True = 5;
         struct T { Struct s; Long l; long Double; Long Long wide; long a[True]; };
         union U switch (long) { Case 1: Default d; Default: Boolean b; };",
    )
    .unwrap();
    let types = |name| {
        schema[schema.find(name).unwrap()]
            .members
            .iter()
            .map(|it| it.ty.to_string())
            .collect::<Vec<_>>()
    };
    assert_eq!(types("T"), ["Struct", "short", "long", "long long", "long[5]"]);
    assert_eq!(types("U"), ["octet", "boolean"]);
}

#[test]
fn printed_idl_keeps_keyed_unions_and_long_doubles() {
    let original =
        DataType::from_idl("union U switch (@key long) { case 1: long double __x; };", "U")
            .unwrap();
    let (schema, root) = original.definitions();
    assert_eq!(DataType::from_idl(&print(schema, root), "U").unwrap(), original);
    assert!(original.is_keyed());
}
