use proptest::prelude::*;

use super::{load, message};
use crate::profile::Profiles;
use crate::profile::source::MAX_FILE_SIZE;
use crate::qos::EntityKind::Publisher;

const FILE: &str = "<!-- Größe -->
<dds xmlns='http://www.omg.org/dds/'>
  <qos_profile name='P'><publisher_qos>
    <partition><name><element>Zürich</element></name></partition>
  </publisher_qos></qos_profile>
</dds>";

fn partition(profiles: crate::error::Result<Profiles>) -> Vec<String> {
    profiles.unwrap().qos(Publisher, "P", None).unwrap().partition
}

fn declared(encoding: &str) -> String {
    format!("<?xml version='1.0' encoding=\"{encoding}\"?>\n{FILE}")
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn files_as_editors_save_them_give_one_result() {
    let with_mark = format!("\u{feff}{}", declared("UTF-8"));
    let variants = [
        FILE.into(),
        with_mark.clone().into_bytes(),
        format!("\u{feff}{with_mark}").into_bytes(),
        utf16(&with_mark, u16::to_le_bytes),
        utf16(&with_mark, u16::to_be_bytes),
        utf16(&declared("UTF-16"), u16::to_le_bytes),
        utf16(FILE, u16::to_be_bytes),
        declared("utf-16").into_bytes(),
        latin1(&declared("ISO-8859-1")),
        latin1(&declared("UTF-8")),
        [latin1("<!-- é -->"), FILE.into()].concat(),
        FILE.replace('\n', "\r\n").into_bytes(),
        FILE.replace('\n', "\r").into_bytes(),
        format!("\n  {}\n\n", declared("UTF-8")).into_bytes(),
        format!("<!DOCTYPE dds SYSTEM 'dds.dtd'>{FILE}").into_bytes(),
        FILE.replace("</", "<\0")
            .replace('<', "<q:")
            .replace("q:\0", "/q:")
            .replace("q:!", "!")
            .replace("xmlns", "xmlns:q")
            .into_bytes(),
    ];
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(partition(load(bytes)), ["Zürich"], "variant {index}");
    }
}

#[test]
fn a_declared_encoding_is_obeyed() {
    assert_eq!(partition(load(latin1(&declared("windows-1251")))), ["Zьrich"]);
    assert_eq!(
        message(load(declared("EBCDIC"))),
        "qos.xml:1:1: unknown encoding \"EBCDIC\"; save the file as UTF-8"
    );
    let mut odd = utf16("\u{feff}<dds/>", u16::to_le_bytes);
    odd.push(b' ');
    assert_eq!(message(load(odd)), "qos.xml:1:7: these bytes are not UTF-16LE");
}

#[test]
fn syntax_errors_have_a_line_and_a_column_whatever_ends_the_lines() {
    for newline in ["\n", "\r\n", "\r"] {
        assert_eq!(
            message(load(["<dds>", "<!--é--><a></b>", "</dds>"].join(newline))),
            "qos.xml:2:12: malformed XML: expected 'a' tag, not 'b'"
        );
    }
    assert_eq!(message(load("")), "qos.xml:1:1: the file has no XML element; expected <dds>");
    assert_eq!(
        message(load("<dds>\n")),
        "qos.xml:2:1: the file ends before its elements are closed"
    );
    assert_eq!(
        message(load("<OpenSplice/>")),
        "qos.xml:1:1: the root is \"OpenSplice\"; expected <dds>"
    );
}

#[test]
fn the_other_parts_of_a_system_description_are_skipped() {
    let others = "<types><struct name='S'/></types><domain_library name='D'/></dds>";
    assert_eq!(partition(load(FILE.replace("</dds>", others))), ["Zürich"]);
}

#[test]
fn paths_and_uris() {
    let directory = tempfile::tempdir().unwrap();
    let base = directory.path().to_str().unwrap();
    for name in ["my qos.xml", "100%20.xml"] {
        std::fs::write(directory.path().join(name), FILE).unwrap();
    }
    let to_root = "../".repeat(std::env::current_dir().unwrap().components().count());
    for uri in [
        format!("{base}/my qos.xml"),
        format!("file://{base}/my qos.xml"),
        format!("FILE:{base}/my%20qos.xml"),
        format!("file://localhost{base}/my%20qos.xml"),
        format!("file://{base}/100%20.xml"),
        format!("file://{to_root}{base}/my qos.xml"),
    ] {
        assert_eq!(partition(Profiles::load(&uri)), ["Zürich"], "{uri}");
    }
    let missing = message(Profiles::load(&format!("file://{base}/none.xml")));
    assert!(missing.starts_with(&format!("cannot read the QoS file {base}/none.xml: No such")));
    assert!(message(Profiles::load(base)).contains("Is a directory"));
    assert!(message(Profiles::load("")).contains("names no file"));
    assert!(message(Profiles::load("other://qos.xml")).contains("starts with file://"));
}

#[test]
fn oversized_input_is_refused() {
    assert!(message(load(vec![b' '; MAX_FILE_SIZE + 1])).ends_with("16 MiB at most"));
    assert!(message(Profiles::load("/dev/zero")).ends_with("16 MiB at most"));
    let attributes: String = (0..300).map(|n| format!(" a{n} = ''")).collect();
    assert!(message(load(format!("<dds{attributes}/>"))).ends_with("256 attributes at most"));
    let namespaces = "<types xmlns='u'/>".repeat(1025);
    assert!(message(load(format!("<dds>{namespaces}</dds>"))).ends_with("namespaces at most"));
    let long_name = format!("<qos_library name='{}'/>", "n".repeat(257));
    assert!(message(load(long_name)).ends_with("name may have 256 bytes at most"));
    let entities = "<!DOCTYPE dds [<!ENTITY a 'aa'>]><dds>&a;</dds>";
    assert!(message(load(entities)).starts_with("qos.xml:1:16: entity declarations"));
}

#[test]
fn deep_nesting_takes_no_stack() {
    let nested = |tag: &str| {
        let (open, close) = (format!("<{tag} name='n'>"), format!("</{tag}>"));
        load(format!("<dds>{}{}</dds>", open.repeat(50_000), close.repeat(50_000)))
    };
    assert!(message(nested("qos_library")).contains("<qos_library> has no element"));
    assert!(nested("types").is_ok());
}

#[test]
fn text_from_the_file_cannot_command_the_terminal() {
    let message = message(load("<qos_profile name='P' base_name='a&#10;&#x9b;2J'/>"));
    assert!(message.contains(r"a\n\u{9b}2J"), "{message}");
}

proptest! {
    #[test]
    fn damage_gives_a_result_or_a_placed_error(
        damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
        length in 0..400usize,
    ) {
        let mut bytes = declared("UTF-8").into_bytes();
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        bytes.truncate(length);
        if let Err(error) = load(bytes) {
            prop_assert!(error.to_string().starts_with("qos.xml:"));
        }
    }
}
