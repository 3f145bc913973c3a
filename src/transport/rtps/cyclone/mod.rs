//! Safe wrappers around Cyclone's C API. All of the transport's `unsafe` is here.

mod discovery;
mod domain;
mod entity;
mod host;
mod policies;
mod routes;
mod sample;
mod sertype;

use std::ffi::{CStr, c_char};

use cyclonedds_sys::{self as sys, extension};

pub use discovery::{Discovery, Found, Kind};
pub use domain::{Config, Domain, configured_domain, configured_security};
pub use entity::{Endpoint, Entity, Events, PeerHandle, Topic};
pub use extension::{Reach, Status};
pub use host::at_exit;
pub use policies::{Announced, Policies};
pub use routes::Routes;
pub use sample::{Body, Received, Sample};

/// Copies a string of Cyclone's, which need not be UTF-8.
///
/// # Safety
/// `text` is null, or points to a NUL-terminated string.
unsafe fn owned(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
}

/// The text up to its first NUL, as C reads it.
fn terminated(text: impl AsRef<[u8]>) -> std::ffi::CString {
    let start = text.as_ref().split(|byte| *byte == 0).next();
    std::ffi::CString::new(start.unwrap_or_default()).unwrap_or_default()
}
