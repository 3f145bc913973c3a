//! Types as other vendors know them: the TypeObjects of XTypes 1.3 (section 7.3.4 and annex B), in
//! little-endian XCDR2.

mod reading;
#[cfg(test)]
mod tests;
mod writing;

pub use self::reading::Incomplete;
pub use self::writing::TypeObjects;
use super::model::{Extensibility, Primitive};
use super::reader::Encoding;

/// What a TypeObject is known by: the start of its MD5.
pub type Hash = [u8; 14];

/// The hash of a type's own object, and all that it needs.
#[cfg(any(test, fuzzing))]
pub type CompleteObjects = (Hash, Vec<(Hash, Vec<u8>)>);

const ENCODING: Encoding = Encoding { xcdr2: true, big_endian: false };

const PRIMITIVES: [(u8, Primitive); 15] = [
    (0x01, Primitive::Bool),
    (0x02, Primitive::U8),
    (0x03, Primitive::I16),
    (0x04, Primitive::I32),
    (0x05, Primitive::I64),
    (0x06, Primitive::U16),
    (0x07, Primitive::U32),
    (0x08, Primitive::U64),
    (0x09, Primitive::F32),
    (0x0a, Primitive::F64),
    (0x0b, Primitive::F128),
    (0x0c, Primitive::I8),
    (0x0d, Primitive::UInt8),
    (0x10, Primitive::Char),
    (0x11, Primitive::WChar),
];

/// The first byte of a TypeIdentifier or of a TypeObject's body.
mod kind {
    pub const NONE: u8 = 0x00;
    pub const ALIAS: u8 = 0x30;
    pub const ENUM: u8 = 0x40;
    pub const BITMASK: u8 = 0x41;
    pub const STRUCT: u8 = 0x51;
    pub const UNION: u8 = 0x52;
    pub const BITSET: u8 = 0x53;
    pub const SEQUENCE: u8 = 0x60;
    pub const ARRAY: u8 = 0x61;
    pub const MAP: u8 = 0x62;
    /// These five have bounds of one byte. With [`LARGE`] they have four.
    pub const STRING: u8 = 0x70;
    pub const WIDE_STRING: u8 = 0x72;
    pub const PLAIN_SEQUENCE: u8 = 0x80;
    pub const PLAIN_ARRAY: u8 = 0x90;
    pub const PLAIN_MAP: u8 = 0xa0;
    pub const LARGE: u8 = 1;
    pub const MINIMAL: u8 = 0xf1;
    pub const COMPLETE: u8 = 0xf2;
    pub const BOTH: u8 = 0xf3;
}

/// Of a member.
mod flag {
    /// A sample with a value that the member cannot have is dropped.
    pub const DISCARD: u64 = 1;
    pub const EXTERNAL: u64 = 1 << 2;
    pub const OPTIONAL: u64 = 1 << 3;
    pub const MUST_UNDERSTAND: u64 = 1 << 4;
    pub const KEY: u64 = 1 << 5;
    pub const DEFAULT: u64 = 1 << 6;
}

/// In the order of a type's flags.
const EXTENSIBILITIES: [Extensibility; 3] =
    [Extensibility::Final, Extensibility::Appendable, Extensibility::Mutable];
