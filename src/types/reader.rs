//! A cursor over XCDR1 or XCDR2 bytes (DDS-XTypes 1.3, 7.4), which knows no types.

use super::limits::{MAX_MEMBER_ID, MAX_SAMPLE_SIZE};
use super::model::{Bound, Extensibility};

pub const HEADER_SIZE: usize = 4;

/// The ids of XCDR1 parameters that are no members.
pub const EXTENDED: u32 = 0x3f01;
pub const LIST_END: u32 = 0x3f02;

/// What is wrong with a payload. It costs nothing to make, as peers choose how often that is.
pub type Fault = &'static str;

const TRUNCATED: Fault = "it ends in the middle of a value";

/// By a payload's encapsulation header.
#[inline]
pub fn is_xcdr2(payload: &[u8]) -> bool {
    payload.get(1).is_some_and(|identifier| *identifier >= 0x06)
}

/// How values are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub xcdr2: bool,
    pub big_endian: bool,
}

impl Encoding {
    /// In the host's byte order.
    pub fn native(xcdr2: bool) -> Self {
        Self { xcdr2, big_endian: cfg!(target_endian = "big") }
    }

    /// The second byte of the encapsulation header (7.6.3.1.2).
    pub fn identifier(self, extensibility: Extensibility) -> u8 {
        let big_endian = match (self.xcdr2, extensibility) {
            (false, Extensibility::Mutable) => 0x02,
            (false, _) => 0x00,
            (true, Extensibility::Final) => 0x06,
            (true, Extensibility::Appendable) => 0x08,
            (true, Extensibility::Mutable) => 0x0a,
        };
        big_endian | u8::from(!self.big_endian)
    }

    /// Where a value of `size` bytes starts, at or after `offset`.
    pub fn align(self, offset: usize, size: usize) -> usize {
        let mask = size.min(if self.xcdr2 { 4 } else { 8 }) - 1;
        (offset + mask) & !mask
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    /// Starts where alignment is counted from, and ends where the enclosing value does.
    bytes: &'a [u8],
    position: usize,
    pub encoding: Encoding,
}

/// A member that carries its own id and length.
pub struct Parameter<'a> {
    /// `None` for a vendor's extension.
    pub id: Option<u32>,
    pub must_understand: bool,
    pub value: Reader<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], encoding: Encoding) -> Self {
        Self { bytes, position: 0, encoding }
    }

    /// Reads the encapsulation header of a sample whose type has this extensibility.
    #[inline]
    pub fn open(payload: &'a [u8], extensibility: Extensibility) -> Result<Self, Fault> {
        let Some((&[high, low, _, options], body)) = payload.split_first_chunk::<HEADER_SIZE>()
        else {
            return Err("it is shorter than its header");
        };
        if payload.len() > MAX_SAMPLE_SIZE {
            return Err("it is larger than 256 MiB");
        }
        let encoding = Encoding { xcdr2: is_xcdr2(payload), big_endian: low & 1 == 0 };
        if high != 0 || low != encoding.identifier(extensibility) {
            return Err("its encapsulation does not fit the type");
        }
        let length = body.len().checked_sub(usize::from(options & 3)).ok_or(TRUNCATED)?;
        Ok(Self::new(&body[..length], encoding))
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn is_at_end(&self) -> bool {
        self.position >= self.bytes.len()
    }

    /// The next `count` values of `size` bytes each.
    #[inline]
    pub fn take(&mut self, size: usize, count: usize) -> Result<&'a [u8], Fault> {
        if count == 0 {
            return Ok(&[]);
        }
        let start = self.encoding.align(self.position, size);
        let rest = self.bytes.get(start..).ok_or(TRUNCATED)?;
        let taken = rest.get(..size.saturating_mul(count)).ok_or(TRUNCATED)?;
        self.position = start + taken.len();
        Ok(taken)
    }

    /// The bits of a value of 1, 2, 4 or 8 bytes.
    #[inline]
    pub fn bits(&mut self, size: usize) -> Result<u64, Fault> {
        let bytes = self.take(size, 1)?.iter();
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        Ok(if self.encoding.big_endian { bytes.fold(0, push) } else { bytes.rfold(0, push) })
    }

    /// The bits of a `long double`.
    pub fn quadruple(&mut self) -> Result<u128, Fault> {
        let bytes = *self.take(16, 1)?.first_chunk().ok_or(TRUNCATED)?;
        Ok(if self.encoding.big_endian {
            u128::from_be_bytes(bytes)
        } else {
            u128::from_le_bytes(bytes)
        })
    }

    /// The length of a collection.
    #[inline]
    pub fn count(&mut self, bound: Bound) -> Result<usize, Fault> {
        let count = self.bits(4)?;
        if bound.is_some_and(|bound| count > bound.into()) {
            return Err("a sequence or map is longer than its bound");
        }
        Ok(count as usize)
    }

    /// A string without its terminator.
    pub fn string(&mut self, bound: Bound) -> Result<&'a [u8], Fault> {
        let length = self.count(None)?;
        match self.take(1, length)? {
            [text @ .., 0] if bound.is_none_or(|bound| text.len() <= bound as usize) => Ok(text),
            [.., 0] => Err("a string is longer than its bound"),
            _ => Err("a string has no terminator"),
        }
    }

    /// The UTF-16 code units of a wide string.
    pub fn wide_string(
        &mut self,
        bound: Bound,
    ) -> Result<impl ExactSizeIterator<Item = u16> + use<'a>, Fault> {
        let length = self.count(None)?;
        let (pairs, odd) = self.take(1, length)?.as_chunks();
        if bound.is_some_and(|bound| pairs.len() > bound as usize) {
            return Err("a string is longer than its bound");
        }
        let unit = if self.encoding.big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let units = pairs.iter().copied().map(unit);
        if !odd.is_empty() || char::decode_utf16(units.clone()).any(|decoded| decoded.is_err()) {
            return Err("a wide string is not UTF-16");
        }
        Ok(units)
    }

    /// Steps over a value that starts with its length (a DHEADER), and gives a reader for it.
    #[inline]
    pub fn delimited(&mut self) -> Result<Self, Fault> {
        let length = self.count(None)?;
        self.split(length)
    }

    /// Whether an optional member of a final or appendable struct is there, as XCDR2 says it.
    pub fn presence(&mut self) -> Result<bool, Fault> {
        match self.bits(1)? {
            flag @ 0..=1 => Ok(flag == 1),
            _ => Err("a presence flag is neither 0 nor 1"),
        }
    }

    /// Steps over the next member of a mutable type, or over an optional one in XCDR1.
    pub fn parameter(&mut self) -> Result<Option<Parameter<'a>>, Fault> {
        if self.encoding.xcdr2 { self.xcdr2_parameter() } else { self.xcdr1_parameter() }
    }

    fn xcdr2_parameter(&mut self) -> Result<Option<Parameter<'a>>, Fault> {
        if self.encoding.align(self.position, 4) >= self.bytes.len() {
            return Ok(None);
        }
        let header = self.bits(4)? as u32;
        let length = match header >> 28 & 7 {
            code @ 0..=3 => 1 << code,
            4 => self.count(None)?,
            // The length is also the start of the value.
            code => {
                let unit = [1, 4, 8][code as usize - 5];
                self.clone().count(None)?.saturating_mul(unit).saturating_add(4)
            }
        };
        let (id, must_understand) = (Some(header & MAX_MEMBER_ID), header >> 31 == 1);
        Ok(Some(Parameter { id, must_understand, value: self.split(length)? }))
    }

    fn xcdr1_parameter(&mut self) -> Result<Option<Parameter<'a>>, Fault> {
        self.position = self.encoding.align(self.position, 4);
        let short = self.bits(2)? as u32;
        let length = self.bits(2)? as usize;
        let (flags, id, length) = match short & 0x3fff {
            LIST_END => return Ok(None),
            EXTENDED if length != 8 => return Err("a member has a malformed header"),
            EXTENDED => {
                let long = self.bits(4)? as u32;
                (long >> 30, long & MAX_MEMBER_ID, self.count(None)?)
            }
            id => (short >> 14, id, length),
        };
        // Alignment starts anew in each parameter.
        let value = Self::new(self.take(1, length)?, self.encoding);
        let id = (flags & 2 == 0).then_some(id);
        Ok(Some(Parameter { id, must_understand: flags & 1 == 1, value }))
    }

    fn split(&mut self, length: usize) -> Result<Self, Fault> {
        let start = self.position;
        self.take(1, length)?;
        let bytes = self.bytes.get(..self.position).ok_or(TRUNCATED)?;
        Ok(Self { bytes, position: start, encoding: self.encoding })
    }
}
