//! Writes the little CDR that the engine makes itself: keys, and samples that hold only a key.

use super::Key;
use super::model::Extensibility;
use super::reader::{Encoding, HEADER_SIZE};

pub struct Writer {
    /// Without the encapsulation header.
    pub bytes: Key,
    pub encoding: Encoding,
}

impl Writer {
    pub fn new(encoding: Encoding) -> Self {
        Self { bytes: Key::new(), encoding }
    }

    /// Writes the low `size` bytes of `bits`.
    pub fn bits(&mut self, size: usize, bits: u64) {
        self.bytes.resize(self.encoding.align(self.bytes.len(), size) + size, 0);
        self.patch(self.bytes.len() - size, size, bits);
    }

    pub fn string(&mut self, text: &[u8]) {
        self.bits(4, text.len() as u64 + 1);
        self.bytes.extend_from_slice(text);
        self.bytes.push(0);
    }

    pub fn wide_string(&mut self, units: impl Iterator<Item = u16>) {
        let length = self.begin_length();
        units.for_each(|unit| self.bits(2, unit.into()));
        self.end_length(Some(length));
    }

    /// Leaves room for a DHEADER, if the value `is_delimited` and this is XCDR2.
    pub fn begin_delimited(&mut self, is_delimited: bool) -> Option<usize> {
        (is_delimited && self.encoding.xcdr2).then(|| self.begin_length())
    }

    /// Writes the EMHEADER of a member of a mutable type, whose `size` may be known.
    pub fn begin_parameter(
        &mut self,
        id: u32,
        must_understand: bool,
        size: Option<usize>,
    ) -> Option<usize> {
        let length_code = size.map_or(4, usize::ilog2);
        self.bits(4, (u32::from(must_understand) << 31 | length_code << 28 | id).into());
        size.is_none().then(|| self.begin_length())
    }

    /// Fills in the length that a `begin_` function left room for.
    pub fn end_length(&mut self, start: Option<usize>) {
        if let Some(start) = start {
            self.patch(start - 4, 4, (self.bytes.len() - start) as u64);
        }
    }

    /// Adds the encapsulation header and pads to four bytes.
    pub fn into_payload(self, extensibility: Extensibility) -> Vec<u8> {
        let padding = self.bytes.len().wrapping_neg() & 3;
        let header: [u8; HEADER_SIZE] =
            [0, self.encoding.identifier(extensibility), 0, padding as u8];
        [&header, &self.bytes[..], &[0; 3][..padding]].concat()
    }

    fn begin_length(&mut self) -> usize {
        self.bits(4, 0);
        self.bytes.len()
    }

    fn patch(&mut self, at: usize, size: usize, bits: u64) {
        let target = &mut self.bytes[at..at + size];
        target.copy_from_slice(&bits.to_le_bytes()[..size]);
        if self.encoding.big_endian {
            target.reverse();
        }
    }
}
