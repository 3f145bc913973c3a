//! The engine of Vigil DDS.
//!
//! Applications use it through the C++ API in `include/`. The crate has no public Rust API:
//! `docs/architecture.md` describes what is inside.

#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod bridge;
#[doc(hidden)]
pub mod command;
mod entity;
mod error;
mod filter;
mod handle;
mod idl;
mod link;
mod log;
#[allow(unsafe_code)]
mod network;
mod profile;
mod qos;
mod time;
mod types;
