//! One transport out of two: shared memory for each process that can share, and RTPS for all others.
//!
//! Cyclone never learns of a process that shares memory. Until it finds any other, it has only our
//! participants, so topics and endpoints cost nothing there.

mod audience;
mod deferred;
mod domain;
mod expiry;
mod participant;
mod reader;
mod writer;

pub use domain::open;
