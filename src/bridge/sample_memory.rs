//! Memory for samples that C++ writes into or reads from. A handle is the object itself, as one word,
//! so that passing it allocates nothing.

use std::mem::transmute;

use super::endpoints::given;
use super::entities::Entity;
use super::failure::Result;
use super::ffi::Room;
use crate::handle::Handle;
use crate::types::{Payload, SampleBuffer, SharedBytes};

fn handle_of(buffer: SampleBuffer) -> usize {
    // SAFETY: it is one pointer, and any word is an integer.
    unsafe { transmute(buffer) }
}

/// # Safety
/// `handle` came from [`Entity::reserve`], and is not used again.
unsafe fn buffer_of(handle: usize) -> SampleBuffer {
    // SAFETY: the caller's promise.
    unsafe { transmute(handle) }
}

/// # Safety
/// As for [`buffer_of`].
pub unsafe fn release_room(handle: usize) {
    // SAFETY: the caller's promise.
    drop(unsafe { buffer_of(handle) });
}

/// A handle that keeps the payload's bytes, aligned and unmoved, until it is released.
pub(super) fn keep(payload: &mut Payload) -> usize {
    // SAFETY: as in `handle_of`.
    unsafe { transmute::<SharedBytes, usize>(payload.pin()) }
}

/// # Safety
/// `handle` came from [`keep`], and is not used again.
pub unsafe fn release_payload(handle: usize) {
    // SAFETY: the caller's promise.
    drop(unsafe { transmute::<usize, SharedBytes>(handle) });
}

impl Entity {
    pub fn reserve(&self, size: usize, expects_last_size: bool) -> Result<Room> {
        let mut buffer = self.0.reserve(size, expects_last_size)?;
        let room = buffer.room();
        Ok(Room { handle: handle_of(buffer), data: room.cast(), capacity: room.len() })
    }

    /// # Safety
    /// `handle` came from [`reserve`](Self::reserve). It is zero afterwards, unless the write failed.
    pub unsafe fn write_room(
        &self,
        handle: &mut usize,
        size: usize,
        validates: bool,
        instance: u64,
        timestamp: i64,
    ) -> Result<()> {
        // SAFETY: the caller's promise.
        let mut buffer = unsafe { buffer_of(std::mem::take(handle)) };
        let capacity = buffer.room().len();
        let bytes = buffer.finish(size);
        let written = self.0.write_reserved(&bytes, validates, Handle(instance), given(timestamp));
        if written.is_err() {
            *handle = bytes.into_buffer(capacity).map_or(0, handle_of);
        }
        Ok(written?)
    }
}
