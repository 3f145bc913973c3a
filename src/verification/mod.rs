//! Searches for faults in the engine. `docs/guarantees.md` says how to run their long forms.

mod expressions;
#[cfg(fuzzing)]
#[allow(unsafe_code)]
#[path = "../../fuzz/entry.rs"]
mod fuzz_entry;
#[cfg(test)]
mod interleavings;
#[cfg(test)]
mod model;
#[cfg(test)]
mod mutations;
mod parsers;
#[cfg(test)]
mod simulation;
mod typed_input;

/// The size of a search: `quick`, unless the environment variable `name` gives another.
#[cfg(test)]
fn setting(name: &str, quick: u64) -> u64 {
    std::env::var(name).map_or(quick, |text| {
        text.parse().unwrap_or_else(|_| panic!("{name} is {text:?}; use a whole number"))
    })
}
