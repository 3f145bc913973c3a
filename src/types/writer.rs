//! Writes the CDR that the engine makes itself: keys, dynamic data and type objects.

use super::Key;
use super::model::Extensibility;
use super::reader::{EXTENDED, LIST_END};
use super::reader::{Encoding, HEADER_SIZE};

pub struct Writer {
    /// Without the encapsulation header.
    pub bytes: Key,
    pub encoding: Encoding,
    /// Where alignment is counted from.
    origin: usize,
}

/// A member whose value is being written.
#[must_use]
pub struct Parameter {
    start: Option<usize>,
    origin: usize,
}

/// In the header of an XCDR1 parameter.
const MUST_UNDERSTAND: u32 = 0x4000;

impl Writer {
    pub fn new(encoding: Encoding) -> Self {
        Self { bytes: Key::new(), encoding, origin: 0 }
    }

    /// Writes the low `size` bytes of `bits`.
    pub fn bits(&mut self, size: usize, bits: u64) {
        self.align(size);
        self.bytes.resize(self.bytes.len() + size, 0);
        self.patch(self.bytes.len() - size, size, bits);
    }

    pub fn quadruple(&mut self, bits: u128) {
        self.align(16);
        let bytes = if self.encoding.big_endian { bits.to_be_bytes() } else { bits.to_le_bytes() };
        self.bytes.extend_from_slice_copy(&bytes);
    }

    /// Pads up to where a value of `size` bytes starts.
    pub fn align(&mut self, size: usize) {
        self.bytes
            .resize(self.origin + self.encoding.align(self.bytes.len() - self.origin, size), 0);
    }

    pub fn string(&mut self, text: &[u8]) {
        self.bits(4, text.len() as u64 + 1);
        self.bytes.extend_from_slice_copy(text);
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

    /// Writes the header of a member of a mutable type, or of an optional one in XCDR1. Its `size`
    /// may be known.
    pub fn begin_parameter(
        &mut self,
        id: u32,
        must_understand: bool,
        size: Option<usize>,
    ) -> Parameter {
        let (origin, flag) = (self.origin, u32::from(must_understand));
        if self.encoding.xcdr2 {
            // No length code stands for 16 bytes.
            let size = size.filter(|size| *size <= 8);
            self.bits(4, (flag << 31 | size.map_or(4, usize::ilog2) << 28 | id).into());
            return Parameter { start: size.is_none().then(|| self.begin_length()), origin };
        }
        self.short_header(EXTENDED | MUST_UNDERSTAND, 8);
        self.bits(4, (flag << 30 | id).into());
        // Alignment starts anew in each parameter.
        self.origin = self.begin_length();
        Parameter { start: Some(self.origin), origin }
    }

    pub fn end_parameter(&mut self, parameter: Parameter) {
        self.end_length(parameter.start);
        self.origin = parameter.origin;
    }

    /// After the last member of a mutable type.
    pub fn end_parameters(&mut self) {
        if !self.encoding.xcdr2 {
            self.short_header(LIST_END | MUST_UNDERSTAND, 0);
        }
    }

    /// Says whether an optional member of a final or appendable struct is there.
    pub fn begin_optional(&mut self, id: u32, is_present: bool) -> Parameter {
        if !self.encoding.xcdr2 {
            return self.begin_parameter(id, false, None);
        }
        self.bits(1, is_present.into());
        Parameter { start: None, origin: self.origin }
    }

    fn short_header(&mut self, id: u32, length: u64) {
        self.align(4);
        self.bits(2, id.into());
        self.bits(2, length);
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
