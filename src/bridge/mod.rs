//! The cxx declarations and conversions between the C++ API and the engine.
//!
//! `ffi.rs` declares all that crosses. The other files convert and forward, and decide nothing.

mod application_hooks;
mod conditions;
mod context;
mod discovery;
mod dynamic_data;
mod dynamic_types;
mod endpoints;
mod entities;
mod failure;
mod ffi;
mod process_hooks;
mod qos;
mod sample_memory;
mod statuses;
