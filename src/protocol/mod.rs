//! What a writer and a reader agree on, wherever each of them is.
//!
//! Each rule is a state machine that owns no thread, clock, lock or socket: it takes an event and
//! `now`, and returns what to do. [`topic`](crate::topic) drives them, by a direct call for a peer
//! in this process and from a transport's events for any other.

pub mod assertion_schedule;
pub mod coherent_sets;
pub mod durable_history;
pub mod durable_record;
pub mod flow;
pub mod handover;
pub mod history;
pub mod lease;
pub mod matching;
pub mod order;
