//! The rules of behaviour, one test each, as scenarios on the manual clock.

mod backlog;
mod coherence;
mod conditions;
mod deadlines;
mod discovery;
mod durability;
mod instances;
mod lifecycle;
mod listeners;
mod liveliness;
mod matching;
mod ownership;
mod reliability;
pub mod scene;
mod statuses;
mod timing;
