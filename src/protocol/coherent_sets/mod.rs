//! Coherent sets (DDS 1.4 section 2.2.3.6): all of a set becomes visible at once, or none of it.
//!
//! Each change of a set carries a mark. The set's end says how many changes each writer made, and
//! to which readers. It may overtake those changes, or come after them.

mod publishing;
mod subscribing;
#[cfg(test)]
mod tests;

pub use publishing::{OpenSet, SetCounter};
pub use subscribing::{HeldChanges, Release, Stream, StreamId};
