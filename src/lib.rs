//! The engine of Vigil DDS.
//!
//! Applications use it through the C++ API in `include/`. The crate has no public Rust API:
//! `docs/architecture.md` describes what is inside.

#![deny(unsafe_code)]
// Much is called only by the network or by security. The default build finds what is really dead.
#![cfg_attr(not(feature = "security"), allow(dead_code))]

#[allow(unsafe_code)]
mod bridge;
mod cache;
mod clock;
#[doc(hidden)]
pub mod command;
mod condition;
mod discovery;
mod durability;
mod entity;
mod error;
mod filter;
mod format;
mod handle;
mod hook;
mod idl;
mod info;
mod listener;
mod log;
mod process;
mod profile;
mod protocol;
mod qos;
mod recording;
mod security;
mod slabs;
mod status;
mod sync;
mod time;
mod topic;
mod transport;
mod types;
#[cfg(any(test, fuzzing))]
mod verification;
