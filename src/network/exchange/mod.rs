//! The [`Link`](crate::link::Link) on Cyclone DDS.
//!
//! Each of the engine's participants, topics, writers and readers has one of Cyclone's beneath it.
//! Work that can wait runs on one thread for each domain, as alarms of the link's own clock.
//!
//! Cyclone calls back under its own locks. So it is never called under a lock that a callback
//! takes: the directory's, a reader's sources, a writer's audience, the gate's or a lease's.

mod announcement;
mod audience;
mod config;
mod control;
mod directory;
mod domain;
mod gate;
mod history;
mod holds;
mod lease;
mod outlet;
mod participant;
mod payload;
mod pulse;
mod reader;
mod sequence;
mod sets;
mod sources;
mod writer;

pub use domain::open;
