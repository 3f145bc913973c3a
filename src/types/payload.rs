//! A sample's CDR bytes.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::{SampleBuffer, SharedBytes};

/// What fits in a cache line beside the tag and the length.
const INLINE_CAPACITY: usize = 56;

/// Each reader gets a copy of a small sample, which costs less than an allocation and a count.
/// They share a larger one.
#[derive(Clone)]
pub enum Payload {
    Inline {
        length: u8,
        bytes: Aligned,
    },
    Shared(SharedBytes),
    /// Memory of another kind, in which a large sample was put together.
    Adopted(Arc<dyn AsRef<[u8]> + Send + Sync>),
}

/// Moving bytes that straddle words stalls the processor.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub struct Aligned([u8; INLINE_CAPACITY]);

impl Payload {
    pub fn adopt(buffer: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self::Adopted(Arc::new(buffer))
    }

    /// From now on its values are aligned, and stay where they are when it moves.
    pub fn pin(&mut self) -> SharedBytes {
        if let Self::Shared(bytes) = self {
            return bytes.clone();
        }
        let bytes = Self::copy_of(self);
        *self = Self::Shared(bytes.clone());
        bytes
    }

    #[inline(never)]
    fn copy_of(source: &[u8]) -> SharedBytes {
        let Ok(mut buffer) = SampleBuffer::new(source.len()) else {
            std::alloc::handle_alloc_error(std::alloc::Layout::for_value(source));
        };
        buffer.own_room()[..source.len()].copy_from_slice(source);
        buffer.finish(source.len())
    }
}

impl From<&[u8]> for Payload {
    #[inline]
    fn from(source: &[u8]) -> Self {
        let mut bytes = Aligned([0; INLINE_CAPACITY]);
        let Some(used) = bytes.0.get_mut(..source.len()) else {
            return Self::Shared(Self::copy_of(source));
        };
        used.copy_from_slice(source);
        Self::Inline { length: source.len() as u8, bytes }
    }
}

impl From<Vec<u8>> for Payload {
    fn from(source: Vec<u8>) -> Self {
        source.as_slice().into()
    }
}

impl Deref for Payload {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Inline { length, bytes } => &bytes.0[..usize::from(*length)],
            Self::Shared(bytes) => bytes,
            Self::Adopted(buffer) => (**buffer).as_ref(),
        }
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self[..].fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_around_the_inline_capacity_keeps_its_bytes() {
        for length in 0..2 * INLINE_CAPACITY as u8 {
            let source: Vec<u8> = (1..=length).collect();
            assert_eq!(*Payload::from(&source[..]).clone(), source);
        }
    }
}
