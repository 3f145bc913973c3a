//! What must hold for any input to our parsers. Each function says whether its input was accepted.

use std::io::Write as _;
use std::sync::{Arc, LazyLock};

use crate::filter::Filter;
use crate::profile::Profiles;
use crate::qos::EntityKind;
use crate::types::{DataType, Key};

/// A topic type of `fuzz/Shapes.idl`, with filters on fields deep inside it.
pub struct Shape {
    pub data_type: Arc<DataType>,
    filter: Filter,
}

/// In the order of `fuzz/cdr.hpp`.
pub static SHAPES: LazyLock<[Shape; 4]> = LazyLock::new(|| {
    [
        ("Plain", "words[1] LIKE '%a_' OR point.y > ratio OR choice.text = name ORDER BY name"),
        ("Growing", "point.x IS NULL OR others[1].point.y < 2 OR smalls[1] = 'TWO' ORDER BY first"),
        ("Changing", "readings[0] > count OR rows[1][0] = 1 OR loose.labels[0].text > name"),
        ("Tree", "children[0].next.leaf > leaf ORDER BY next.leaf DESC"),
    ]
    .map(|(name, expression)| {
        let idl = include_str!("../../fuzz/Shapes.idl");
        let data_type = Arc::new(DataType::from_idl(idl, &format!("shapes::{name}")).unwrap());
        Shape { filter: Filter::compile(&data_type, expression, &[]).unwrap(), data_type }
    })
});

/// The seeds of the CDR readers, for filters to run on.
static SAMPLES: LazyLock<Vec<Vec<u8>>> =
    LazyLock::new(|| hex_lines(include_str!("../../fuzz/seeds/cdr/samples.hex")).collect());

pub fn hex_lines(text: &str) -> impl Iterator<Item = Vec<u8>> {
    text.lines().map(|line| {
        let byte = |at| u8::from_str_radix(&line[at..at + 2], 16).unwrap();
        (0..line.len()).step_by(2).map(byte).collect()
    })
}

/// The first byte chooses the type of the payload that follows.
pub fn shape_and_payload(input: &[u8]) -> Option<(&'static Shape, &[u8])> {
    input.split_first().map(|(choice, rest)| (&SHAPES[usize::from(*choice) % SHAPES.len()], rest))
}

/// A key survives every form that it travels in.
fn check_key(data_type: &DataType, key: &Key) {
    let sample = data_type.sample_of_key(key);
    assert_eq!(data_type.validate(&sample), Ok(()));
    assert_eq!(data_type.key_of(&sample).as_ref(), Ok(key));
    assert_eq!(data_type.key_from_wire(&data_type.key_to_wire(key)).as_ref(), Ok(key));
    assert!(data_type.key_of_hash(&data_type.key_hash(key)).is_none_or(|found| found == *key));
}

pub fn cdr(input: &[u8]) -> bool {
    let Some((Shape { data_type, filter }, payload)) = shape_and_payload(input) else {
        return false;
    };
    let _ = (filter.matches(payload), filter.sort_key(payload));
    let from_hash = payload.first_chunk().and_then(|hash| data_type.key_of_hash(hash));
    let key = data_type.key_of(payload);
    for key in [key.clone().ok(), data_type.key_from_wire(payload).ok(), from_hash].iter().flatten()
    {
        check_key(data_type, key);
    }
    let valid = data_type.validate(payload).is_ok();
    assert!(key.is_ok() || !valid, "a valid sample has no key: {key:?}");
    let data = data_type.decode(payload);
    assert!(valid || data.is_err(), "dynamic data takes what C++ refuses");
    data.iter().for_each(|data| super::typed_input::check_sample(data_type, data));
    valid
}

/// An expression, and then a line for each parameter.
pub fn sql(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    let mut lines = text.lines().map(str::to_owned);
    let (expression, parameters) = (lines.next().unwrap_or_default(), lines.collect::<Vec<_>>());
    let compiles = |shape: &&Shape| {
        let needed = Filter::check(&shape.data_type, &expression);
        let compiled = Filter::compile(&shape.data_type, &expression, &parameters);
        let Ok(filter) = compiled.inspect_err(|error| assert_harmless(&error.to_string())) else {
            return false;
        };
        assert!(needed.is_ok_and(|needed| needed <= parameters.len()));
        let samples = SAMPLES.iter().filter_map(|sample| shape_and_payload(sample));
        for (_, payload) in samples.filter(|(of, _)| std::ptr::eq(*of, *shape)) {
            let _ = (filter.matches(payload), filter.sort_key(payload));
        }
        true
    };
    SHAPES.iter().filter(compiles).count() > 0
}

/// Any bytes, as the choices that make up an expression.
pub fn well_formed_sql(input: &[u8]) -> bool {
    sql(super::expressions::expression_from(input).as_bytes())
}

fn with_file<T>(contents: &[u8], action: impl FnOnce(&std::path::Path) -> T) -> T {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(contents).unwrap();
    action(file.path())
}

fn assert_harmless(message: &str) {
    assert!(!message.contains(|it: char| it.is_control()), "unfit for a terminal: {message:?}");
}

pub fn idl(input: &[u8]) -> bool {
    // An `#include` would read the machine's files, in whatever encoding it is spelled.
    let letters: Vec<_> = input.iter().copied().filter(u8::is_ascii_lowercase).collect();
    if letters.windows(7).any(|word| word == b"include") {
        return false;
    }
    let mut messages = Vec::new();
    let compiled =
        with_file(input, |path| crate::idl::compile(path, &Default::default(), &mut messages));
    messages.iter().chain(compiled.as_ref().err()).for_each(|message| assert_harmless(message));
    if let (Ok(_), Ok(text)) = (&compiled, str::from_utf8(input))
        && let Ok(data_type) = DataType::from_idl(text, "T")
    {
        assert_eq!(DataType::parse("T", data_type.descriptor()).as_ref(), Ok(&data_type));
        data_type.key_of_hash(&[0; 16]).inspect(|key| check_key(&data_type, key));
        let (schema, root) = data_type.definitions();
        let printed = crate::idl::print(schema, root);
        let again =
            DataType::from_idl(&printed, "T").unwrap_or_else(|cause| panic!("{cause}\n{printed}"));
        assert_eq!(crate::idl::print(again.definitions().0, again.definitions().1), printed);
        super::typed_input::check_type(&data_type);
    }
    compiled.is_ok()
}

pub fn xml(input: &[u8]) -> bool {
    let loaded = with_file(input, |path| Profiles::load(&path.to_string_lossy()));
    let Ok(profiles) = loaded.inspect_err(|error| assert_harmless(&error.to_string())) else {
        return false;
    };
    for kind in (0..6).map(|number| EntityKind::try_from(number).unwrap()) {
        for (profile, id) in [("", None), ("p", None), ("", Some("p::q"))] {
            let _ = profiles.qos(kind, profile, id).map(|qos| qos.check(kind, "a fuzzed QoS"));
        }
    }
    true
}
