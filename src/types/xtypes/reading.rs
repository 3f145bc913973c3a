//! Makes one of our types of another vendor's complete objects, which are not trusted.

use std::sync::Arc;

use foldhash::HashMap;

use super::{ENCODING, EXTENSIBILITIES, Hash, PRIMITIVES, flag, kind};
use crate::types::limits::{MAX_PEER_SCHEMA_SIZE, MAX_TYPE_DEPTH, MAX_TYPE_PARTS};
use crate::types::model::{
    Bitmask, Bound, Definition, Enum, Extensibility, Member, Primitive, Shape, Struct, Type,
    is_identifier,
};
use crate::types::reader::{Fault, Reader};
use crate::types::{DataType, Schema, descriptor};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Incomplete {
    /// One of its objects has yet to arrive.
    Missing,
    Unusable(String),
}

impl From<Fault> for Incomplete {
    fn from(fault: Fault) -> Self {
        Self::Unusable(fault.into())
    }
}

type Read<T> = Result<T, Incomplete>;

impl DataType {
    pub fn of_objects(
        name: &str,
        root: &Hash,
        object_of: &dyn Fn(&Hash) -> Option<Vec<u8>>,
    ) -> Read<Arc<Self>> {
        let (schema, known) = Default::default();
        let mut resolver =
            Resolver { object_of, schema, known, depth: 0, bytes_left: MAX_PEER_SCHEMA_SIZE };
        let Type::Named(root) = resolver.resolve(root)? else {
            return Err("it is no struct or union".into());
        };
        let descriptor = descriptor::write(&resolver.schema, root.index);
        Self::of_peer(name, descriptor.as_bytes())
            .map_err(|cause| Incomplete::Unusable(cause.to_string()))
    }
}

struct Resolver<'a> {
    object_of: &'a dyn Fn(&Hash) -> Option<Vec<u8>>,
    schema: Schema,
    known: HashMap<Hash, Type>,
    depth: u32,
    bytes_left: usize,
}

fn read_extensibility(reader: &mut Reader) -> Read<Extensibility> {
    let position = reader.bits(2)?.trailing_zeros() as usize;
    Ok(*EXTENSIBILITIES.get(position).ok_or("a type has no extensibility")?)
}

fn read_name(reader: &mut Reader) -> Read<String> {
    let name = str::from_utf8(reader.string(Some(256))?).map(|it| it.trim_start_matches("::"));
    Ok(name
        .ok()
        .filter(|it| it.split("::").all(is_identifier))
        .ok_or("a name is no identifier")?
        .into())
}

/// Some vendors scope an enumerator's name.
fn read_member_name(reader: &mut Reader) -> Read<String> {
    read_name(reader).map(|name| name.rsplit("::").next().unwrap_or_default().into())
}

fn read_type_name(reader: &mut Reader) -> Read<String> {
    // Two kinds of annotations come first.
    for _ in 0..2 {
        if reader.presence()? {
            reader.delimited()?;
        }
    }
    read_name(reader)
}

/// A sequence of appendable structs.
fn appendables<'a, T>(
    reader: &mut Reader<'a>,
    mut read: impl FnMut(&mut Reader<'a>) -> Read<T>,
) -> Read<Vec<T>> {
    let mut list = reader.delimited()?;
    (0..list.count(None)?).map(|_| read(&mut list.delimited()?)).collect()
}

fn read_bound(reader: &mut Reader, size: usize) -> Read<Bound> {
    Ok(Some(reader.bits(size)? as u32).filter(|bound| *bound > 0))
}

fn read_dimensions(reader: &mut Reader, size: usize) -> Read<Vec<u32>> {
    let count = reader.count(Some(MAX_TYPE_PARTS as u32))?;
    let lengths =
        (0..count).map(|_| Ok(read_bound(reader, size)?.ok_or("an array has no length")?));
    lengths.collect()
}

fn array_of(element: Type, dimensions: Vec<u32>) -> Type {
    dimensions
        .into_iter()
        .rev()
        .fold(element, |element, length| Type::Array(Box::new(element), length))
}

impl Resolver<'_> {
    /// Limits how deep, and how large, a type may be.
    fn within_limits(&mut self, read: impl FnOnce(&mut Self) -> Read<Type>) -> Read<Type> {
        if self.depth > 4 * MAX_TYPE_DEPTH {
            return Err("it nests too deeply".into());
        }
        self.depth += 1;
        let ty = read(self)?;
        self.depth -= 1;
        self.spend(ty.parts())?;
        if ty.parts() > MAX_TYPE_PARTS {
            Err("a member nests more than 32 types".into())
        } else {
            Ok(ty)
        }
    }

    fn spend(&mut self, bytes: usize) -> Read<()> {
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or("it takes more than 4 MiB")?;
        Ok(())
    }

    fn resolve(&mut self, hash: &Hash) -> Read<Type> {
        if let Some(ty) = self.known.get(hash) {
            return Ok(ty.clone());
        }
        let object = (self.object_of)(hash).ok_or(Incomplete::Missing)?;
        self.spend(object.len())?;
        let ty = self.within_limits(|this| {
            this.read_object(&mut Reader::new(&object, ENCODING).delimited()?)
        })?;
        self.known.insert(*hash, ty.clone());
        Ok(ty)
    }

    fn read_object(&mut self, reader: &mut Reader) -> Read<Type> {
        if reader.bits(1)? != u64::from(kind::COMPLETE) {
            return Err("an object is not complete".into());
        }
        let kind = reader.bits(1)? as u8;
        let mut reader = match kind {
            kind::BITMASK | kind::BITSET | kind::ARRAY => reader.delimited()?,
            _ => *reader,
        };
        let extensibility = read_extensibility(&mut reader);
        let (header, body) = (&mut reader.delimited()?, &mut reader);
        let (name, shape) = match kind {
            kind::ALIAS => return self.read_element(body),
            kind::SEQUENCE => {
                return Ok(Type::Sequence(self.read_element(body)?.into(), read_bound(header, 4)?));
            }
            kind::ARRAY => {
                return Ok(array_of(self.read_element(body)?, read_dimensions(header, 4)?));
            }
            kind::MAP => {
                let (key, value) = (self.read_element(body)?, self.read_element(body)?);
                return Ok(Type::Map(key.into(), value.into(), read_bound(header, 4)?));
            }
            kind::STRUCT => self.read_struct(extensibility?, header, body)?,
            kind::UNION => (read_type_name(header)?, self.read_union(extensibility?, body)?),
            kind::ENUM => read_enum(extensibility.ok(), header, body)?,
            kind::BITMASK => read_bitmask(header, body)?,
            kind::BITSET => (read_type_name(header)?, read_bitset(body)?),
            _ => return Err("an object is of an unknown kind".into()),
        };
        self.schema.define(Definition::new(&name, shape)).map_err(Incomplete::Unusable)?;
        Ok(Type::Named(self.schema.declare(&name)))
    }

    /// Flags and a type, in an appendable struct.
    fn read_element(&mut self, reader: &mut Reader) -> Read<Type> {
        let mut element = reader.delimited()?;
        element.bits(2)?;
        self.read_identifier(&mut element)
    }

    fn read_struct(
        &mut self,
        extensibility: Extensibility,
        header: &mut Reader,
        body: &mut Reader,
    ) -> Read<(String, Shape)> {
        let base = if { *header }.bits(1)? == u64::from(kind::NONE) {
            header.bits(1).map(|_| None)?
        } else {
            let Type::Named(base) = self.read_identifier(header)? else {
                return Err("a base is no struct".into());
            };
            Some(base)
        };
        let members = appendables(body, |reader| {
            let (member, flags) = self.read_member(reader)?;
            let has = |flag: u64| flags & flag != 0;
            let (key, optional, must_understand) =
                (has(flag::KEY), has(flag::OPTIONAL), has(flag::KEY | flag::MUST_UNDERSTAND));
            Ok(Member { name: read_member_name(reader)?, key, optional, must_understand, ..member })
        })?;
        Ok((
            read_type_name(header)?,
            Shape::Struct(Struct { extensibility, base, members, ..Struct::default() }),
        ))
    }

    fn read_union(&mut self, extensibility: Extensibility, body: &mut Reader) -> Read<Shape> {
        let key = { *body }.delimited()?.bits(2)? & flag::KEY != 0;
        let discriminator = self.read_element(body)?;
        let holder = self
            .schema
            .holder(&discriminator)
            .filter(|it| !it.is_float())
            .ok_or("a discriminator is no integer")?;
        let cases = appendables(body, |reader| {
            let (member, flags) = self.read_member(reader)?;
            let count = reader.count(None)?;
            let labels = (0..count)
                .map(|_| Ok(holder.value_of(reader.bits(4)? as i32 as u64)))
                .collect::<Read<_>>()?;
            Ok((
                Member { name: read_member_name(reader)?, ..member },
                labels,
                flags & flag::DEFAULT != 0,
            ))
        })?;
        let mut union = self
            .schema
            .union_of(extensibility, discriminator, cases)
            .map_err(Incomplete::Unusable)?;
        (union.key, union.has_given_ids) = (key, union.counts_from(1));
        if union.counts_from(0) {
            union.members.iter_mut().for_each(|member| member.id += 1);
        }
        Ok(Shape::Union(union))
    }

    /// It has no name yet.
    fn read_member(&mut self, reader: &mut Reader) -> Read<(Member, u64)> {
        let (id, flags) = (reader.bits(4)? as u32, reader.bits(2)?);
        let ty = self.read_identifier(reader)?;
        let ty = if flags & flag::EXTERNAL != 0 { Type::External(Box::new(ty)) } else { ty };
        Ok((Member::new("", id, ty), flags))
    }

    fn read_identifier(&mut self, reader: &mut Reader) -> Read<Type> {
        self.within_limits(|this| {
            let kind = reader.bits(1)? as u8;
            if let Some((_, primitive)) = PRIMITIVES.iter().find(|(known, _)| *known == kind) {
                return Ok(Type::Primitive(*primitive));
            }
            if kind == kind::COMPLETE {
                return this.resolve(
                    reader.take(1, size_of::<Hash>())?.first_chunk().ok_or("a hash is short")?,
                );
            }
            let (kind, size) = (kind & !kind::LARGE, if kind & kind::LARGE != 0 { 4 } else { 1 });
            if matches!(kind, kind::PLAIN_SEQUENCE | kind::PLAIN_ARRAY | kind::PLAIN_MAP) {
                reader.bits(1).and_then(|_| reader.bits(2))?;
            }
            Ok(match kind {
                kind::STRING => Type::String(read_bound(reader, size)?),
                kind::WIDE_STRING => Type::WString(read_bound(reader, size)?),
                kind::PLAIN_SEQUENCE => {
                    let bound = read_bound(reader, size)?;
                    Type::Sequence(this.read_identifier(reader)?.into(), bound)
                }
                kind::PLAIN_ARRAY => {
                    let dimensions = read_dimensions(reader, size)?;
                    array_of(this.read_identifier(reader)?, dimensions)
                }
                kind::PLAIN_MAP => {
                    let (bound, value) = (read_bound(reader, size)?, this.read_identifier(reader)?);
                    reader.bits(2)?;
                    Type::Map(this.read_identifier(reader)?.into(), value.into(), bound)
                }
                _ => return Err("it is recursive".into()),
            })
        })
    }
}

fn read_bit_bound(header: &mut Reader, most: u64) -> Read<u32> {
    Ok(Some(header.bits(2)?)
        .filter(|bits| (1..=most).contains(bits))
        .ok_or("a bit bound is out of range")? as u32)
}

fn read_enum(
    extensibility: Option<Extensibility>,
    header: &mut Reader,
    body: &mut Reader,
) -> Read<(String, Shape)> {
    let (bits, mut initial) = (read_bit_bound(header, 32)?, None);
    let mut enumerators = appendables(body, |reader| {
        let mut common = reader.delimited()?;
        let value = common.bits(4)? as i32;
        if common.bits(2)? & flag::DEFAULT != 0 || initial.is_none() {
            initial = Some(value);
        }
        Ok((read_member_name(reader)?, value))
    })?;
    enumerators.sort_unstable_by_key(|(_, value)| *value);
    let initial = initial.ok_or("an enum has no enumerator")?;
    let holder = Primitive::holding(bits, enumerators[0].1 < 0);
    Ok((read_type_name(header)?, Shape::Enum(Enum { holder, initial, enumerators, extensibility })))
}

fn read_bitmask(header: &mut Reader, body: &mut Reader) -> Read<(String, Shape)> {
    let bits = read_bit_bound(header, 64)?;
    let flags = appendables(body, |reader| {
        let position =
            Some(reader.bits(2)? as u32).filter(|it| *it < bits).ok_or("a flag is out of range")?;
        reader.bits(2)?;
        Ok((read_member_name(reader)?, position))
    })?;
    let mask = flags.iter().fold(0, |mask, (_, position)| mask | 1 << position);
    let bitmask =
        Bitmask { holder: Primitive::holding(bits, false), mask, flags, bits: Some(bits) };
    Ok((read_type_name(header)?, Shape::Bitmask(bitmask)))
}

fn read_bitset(body: &mut Reader) -> Read<Shape> {
    let ends = appendables(body, |reader| {
        let position = reader.bits(2)?;
        reader.bits(2)?;
        Ok((position + reader.bits(1)?) as u32)
    })?;
    let holder = Primitive::holding(ends.into_iter().max().unwrap_or(0), false);
    Ok(Shape::Bitmask(Bitmask {
        holder,
        mask: *holder.range().end() as u64,
        flags: Vec::new(),
        bits: None,
    }))
}
