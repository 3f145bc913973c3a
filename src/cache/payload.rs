//! A sample's CDR bytes.

use std::fmt;
use std::ops::Deref;

/// What fits in a cache line beside the tag and the length.
const INLINE_CAPACITY: usize = 62;

/// Each reader gets a copy of a small sample, which costs less than an allocation and a count.
/// They share a large one.
#[derive(Clone)]
pub enum Payload {
    Inline { bytes: [u8; INLINE_CAPACITY], length: u8 },
    Shared(triomphe::Arc<[u8]>),
}

impl From<&[u8]> for Payload {
    #[inline]
    fn from(source: &[u8]) -> Self {
        let mut bytes = [0; INLINE_CAPACITY];
        let Some(used) = bytes.get_mut(..source.len()) else { return Self::Shared(source.into()) };
        used.copy_from_slice(source);
        Self::Inline { bytes, length: source.len() as u8 }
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
            Self::Inline { bytes, length } => &bytes[..usize::from(*length)],
            Self::Shared(shared) => shared,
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
