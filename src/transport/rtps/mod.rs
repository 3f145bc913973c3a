//! The transport over RTPS, on Cyclone DDS. `docs/wire-format.md` describes what goes on the wire.
//!
//! Work that can wait runs on one thread for each domain, as alarms of the transport's own clock.
//!
//! Cyclone calls back under its own locks. So it is never called under a lock that a callback
//! takes: the directory's, or that of an endpoint's connected writers or readers.

mod announcement;
mod authentication;
mod config;
mod connected_readers;
mod connected_writers;
mod control;
mod control_queue;
#[allow(unsafe_code)]
mod cyclone;
mod directory;
mod domain;
mod generations;
mod network;
mod output;
mod participant;
mod payload;
mod polling;
mod reader;
mod topic;
mod type_lookup;
mod writer;

pub use announcement::needs_new_endpoint;
pub use config::configured_security;
pub use cyclone::configured_domain;
pub use domain::{Domain, DomainShared};
pub use participant::{PROMPT_ANSWERS, Participant, YOUTH};
pub use reader::Reader;
pub use topic::Topic;
pub use writer::{Writer, check_timestamp};
