//! The short way to a key whose fields are numbers at fixed offsets, as most keys are.

use super::Key;
use super::keys::{HASH_SIZE, Keys};
use super::model::{Extensibility, Type};
use super::reader::{Encoding, Reader};
use super::schema::Entry;

#[derive(Debug)]
pub struct LeadingKeys {
    fields: Vec<Field>,
    is_appendable: bool,
    /// Where the last key field ends, in XCDR1 and in XCDR2.
    end: [usize; 2],
    key_size: usize,
}

#[derive(Debug)]
struct Field {
    /// In XCDR1 and in XCDR2.
    offset: [usize; 2],
    size: usize,
    key_offset: usize,
}

impl LeadingKeys {
    /// `None` unless only primitives come before the last key and the key is short.
    pub fn plan(entry: &Entry, keys: &Keys, key_encoding: Encoding) -> Option<Self> {
        let extensibility = entry.definition.extensibility();
        if extensibility == Extensibility::Mutable {
            return None;
        }
        let mut places = Vec::new();
        let mut end = [0; 2];
        for (index, member) in entry.members[..=keys.fields.last()?.member].iter().enumerate() {
            let Type::Primitive(primitive) = member.ty else { return None };
            if member.optional || (keys.position(index).is_some() && !primitive.is_always_valid()) {
                return None;
            }
            let size = primitive.size();
            let offset = [false, true].map(|xcdr2| {
                Encoding { xcdr2, ..key_encoding }.align(end[usize::from(xcdr2)], size)
            });
            end = offset.map(|offset| offset + size);
            places.push((offset, size));
        }
        let mut fields = Vec::new();
        let mut key_size = 0;
        for &at in &keys.hash_order {
            let (offset, size) = places[keys.fields[at].member];
            let key_offset = key_encoding.align(key_size, size);
            key_size = key_offset + size;
            fields.push(Field { offset, size, key_offset });
        }
        let is_appendable = extensibility == Extensibility::Appendable;
        (key_size <= HASH_SIZE).then_some(Self { fields, is_appendable, end, key_size })
    }

    /// `None` if the sample ends early, which the long way then judges.
    #[inline(always)]
    pub fn read(&self, mut reader: Reader) -> Option<Key> {
        let Encoding { xcdr2, big_endian } = reader.encoding;
        if self.is_appendable && xcdr2 {
            reader = reader.delimited().ok()?;
        }
        let version = usize::from(xcdr2);
        let bytes = reader.take(1, self.end[version]).ok()?;
        let mut key = 0u128;
        for field in &self.fields {
            let bytes = &bytes[field.offset[version]..];
            let little = match field.size {
                4 => u32::from_le_bytes(*bytes.first_chunk()?).into(),
                8 => u64::from_le_bytes(*bytes.first_chunk()?),
                2 => u16::from_le_bytes(*bytes.first_chunk()?).into(),
                1 => (*bytes.first()?).into(),
                _ => return None,
            };
            let bits =
                if big_endian { little } else { little.swap_bytes() >> (64 - 8 * field.size) };
            key |= u128::from(bits) << (8 * field.key_offset);
        }
        let mut key = Key::from(key.to_le_bytes());
        key.truncate(self.key_size);
        Some(key)
    }
}
