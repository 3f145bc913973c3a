//! A sample's CDR bytes.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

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
    Copied(triomphe::Arc<[u8]>),
    /// The buffer in which a large sample was put together.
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
}

impl From<&[u8]> for Payload {
    #[inline]
    fn from(source: &[u8]) -> Self {
        let mut bytes = Aligned([0; INLINE_CAPACITY]);
        let Some(used) = bytes.0.get_mut(..source.len()) else {
            return Self::Copied(source.into());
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
            Self::Copied(copy) => copy,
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
