//! The quick form of fuzzing: the seeds of `fuzz/`, each damaged a little.

use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::parsers;
use super::typed_input;

/// A file of text is one seed, and a `.hex` file has one on each line.
fn seeds(target: &str) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(target);
    let mut seeds = Vec::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        match path.extension().is_some_and(|it| it == "hex") {
            true => seeds.extend(parsers::hex_lines(&text)),
            false => seeds.push(text.into_bytes()),
        }
    }
    seeds.sort();
    seeds
}

#[derive(Clone, Debug)]
enum Damage {
    Replace(u8),
    Remove(usize),
    Copy(Index, usize),
    Cut,
}

fn damaged(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let damage = prop_oneof![
        3 => prop_oneof![any::<u8>(), select(&[0, 1, 2, 0x7f, 0xff][..])].prop_map(Damage::Replace),
        2 => (1..12_usize).prop_map(Damage::Remove),
        2 => (any::<Index>(), 1..24_usize).prop_map(|(from, length)| Damage::Copy(from, length)),
        1 => Just(Damage::Cut),
    ];
    (select(seeds), vec((any::<Index>(), damage), 1..3)).prop_map(|(mut input, damages)| {
        for (place, damage) in damages {
            let Some(last) = input.len().checked_sub(1) else { break };
            let at = place.index(last + 1);
            match damage {
                Damage::Replace(byte) => input[at] = byte,
                Damage::Remove(length) => drop(input.drain(at..last.min(at + length))),
                Damage::Copy(from, length) => {
                    let part = input[from.index(last + 1)..].iter().take(length).copied();
                    input.splice(at..at, part.collect::<Vec<_>>());
                }
                Damage::Cut => input.truncate(at),
            }
        }
        input
    })
}

fn search(target: &str, cases: u32, accepts: fn(&[u8]) -> bool) {
    let seeds = seeds(target);
    assert!(seeds.iter().filter(|seed| accepts(seed)).count() > 0, "no seed is valid");
    search_among(damaged(seeds), cases, accepts);
}

fn search_among(inputs: impl Strategy<Value = Vec<u8>>, cases: u32, accepts: fn(&[u8]) -> bool) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let accepted = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        accepted.set(accepted.get() + u32::from(accepts(&input)));
        Ok(())
    });
    outcome.unwrap();
    assert!((1..cases).contains(&accepted.get()), "{accepted:?} of {cases} inputs were accepted");
}

#[test]
fn damaged_samples_are_refused_or_keep_their_key() {
    search("cdr", 10_000, parsers::cdr);
}

#[test]
fn damaged_sql_is_refused_or_runs() {
    search("sql", 1000, parsers::sql);
}

#[test]
fn well_formed_sql_is_refused_or_runs() {
    search_among(vec(any::<u8>(), 0..64), 3000, parsers::well_formed_sql);
}

#[test]
fn damaged_idl_is_refused_or_compiles() {
    search("idl", 300, parsers::idl);
}

#[test]
fn damaged_xml_is_refused_or_loads() {
    search("xml", 500, parsers::xml);
}

#[test]
fn json() {
    search("json", 3000, typed_input::json);
}

#[test]
fn descriptors() {
    search("descriptor", 1000, typed_input::descriptor);
}

#[test]
#[cfg(feature = "network")]
fn type_objects() {
    search("objects", 1000, typed_input::type_objects);
}

#[test]
fn recordings() {
    search("mcap", 1000, typed_input::mcap);
}
