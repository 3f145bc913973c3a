//! Finds one field of a serialized sample by its path, for filters.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::keys::Keys;
use super::model::{Enum, Literal, Primitive, Shape, Type};
use super::reader::{Fault, Reader};
use super::schema::{Entry, Schema};
use super::walk::{Form, Walk};
use super::{DataType, quadruple};

/// One part of a path such as `route.stops[2].name`.
#[derive(Clone, Copy, Debug)]
pub enum PathPart<'a> {
    Member(&'a str),
    Index(usize),
}

/// A path to a single number, character or string.
#[derive(Clone, Debug)]
pub struct Field {
    /// For a struct or union the member's index, and for a collection the element's.
    steps: Vec<usize>,
    pub ty: Type,
    /// Whether all samples of an instance agree on it.
    pub is_key: bool,
}

/// The step to a union's discriminator, which paths call `_d`.
const DISCRIMINATOR: usize = usize::MAX;

/// Booleans, characters and enumerators are integers, and wide strings are UTF-8.
#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    Integer(i128),
    Float(f64),
    Text(Cow<'a, [u8]>),
}

impl DataType {
    /// Resolves a path, or says why it names no single value.
    pub fn field(&self, path: &[PathPart]) -> Result<Field, String> {
        let mut ty = &self.root;
        let mut keys = Some(&self.keys);
        let mut steps = Vec::new();
        let mut shown = self.name.clone();
        for part in path {
            match (*part, ty) {
                (
                    PathPart::Index(index),
                    Type::Array(_, length) | Type::Sequence(_, Some(length)),
                ) if index >= *length as usize => {
                    return Err(format!("`{shown}` has no element {index}: its size is {length}"));
                }
                (PathPart::Index(index), Type::Array(element, _) | Type::Sequence(element, _)) => {
                    steps.push(index);
                    keys = keys.filter(|keys| keys.elements.is_none());
                    ty = element;
                    shown = format!("{shown}[{index}]");
                }
                (PathPart::Index(_), _) => {
                    return Err(format!("`{shown}` is not an array or a sequence"));
                }
                (PathPart::Member(name), Type::Named(reference)) => {
                    let (step, member_type) = member_of(&self.schema[reference.index], name)?;
                    steps.push(step);
                    ty = member_type;
                    let is_key = |keys: &&Keys| match step {
                        DISCRIMINATOR => keys.has_discriminator,
                        member => keys.position(member).is_some(),
                    };
                    keys = keys.filter(is_key).map(|keys| keys.nested(step));
                    shown = format!("{shown}.{name}");
                }
                (PathPart::Member(name), _) => {
                    return Err(format!("`{shown}` is not a struct, so it has no `{name}`"));
                }
            }
            while let Type::External(inner) = ty {
                ty = inner;
            }
        }
        if self.schema.holder(ty).is_none() && !matches!(ty, Type::String(_) | Type::WString(_)) {
            return Err(format!("`{shown}` is not a single value; name a member or an element"));
        }
        Ok(Field { steps, ty: ty.clone(), is_key: keys.is_some() })
    }

    /// The enum that a field is, if it is one.
    pub fn enum_of(&self, field: &Field) -> Option<&Enum> {
        match self.schema.shape(&field.ty) {
            Some(Shape::Enum(enumeration)) => Some(enumeration),
            _ => None,
        }
    }

    /// The value of one of this type's fields. It is `None` for an absent optional, a union's
    /// other member, an element past the end and a malformed payload.
    pub fn read<'a>(&'a self, field: &Field, payload: &'a [u8]) -> Option<Value<'a>> {
        let reader = self.open(payload).ok()?;
        let mut walk = Walk::new(&self.schema, Form::Sample, payload.len());
        let mut place = Place { ty: &self.root, reader: Some(reader), default: None };
        let mut steps = &field.steps[..];
        loop {
            while let Type::External(inner) = place.ty {
                place.ty = inner;
            }
            let Some(&step) = steps.first() else { return place.value(&walk).ok() };
            let mut used = 1;
            place = match (place.ty, self.schema.shape(place.ty)) {
                (_, Some(Shape::Union(union))) => {
                    let mut found = None;
                    let discriminator = match &mut place.reader {
                        Some(reader) => walk
                            .branch(union, Keys::none(), reader, |_, _, reader| {
                                found = Some(*reader);
                                Ok(ControlFlow::Break(()))
                            })
                            .ok()?,
                        None => union.initial,
                    };
                    if step == DISCRIMINATOR {
                        return Some(Value::Integer(discriminator));
                    }
                    let member =
                        &union.members[union.select(discriminator).filter(|&m| m == step)?];
                    Place { ty: &member.ty, reader: found, default: member.default.as_ref() }
                }
                (Type::Named(reference), _) => {
                    place.member(&mut walk, &self.schema[reference.index], step)?
                }
                _ => {
                    let (mut index, mut ty) = (step, place.ty);
                    // The dimensions of an array are one run of elements.
                    while let Type::Array(row, _) = ty
                        && let Type::Array(_, length) = **row
                    {
                        index =
                            index.checked_mul(length as usize)?.checked_add(*steps.get(used)?)?;
                        (ty, used) = (row, used + 1);
                    }
                    place.element(&mut walk, index)?
                }
            };
            steps = &steps[used..];
        }
    }
}

fn member_of<'a>(entry: &'a Entry, name: &str) -> Result<(usize, &'a Type), String> {
    if let Some(member) = entry.member_named(name) {
        return Ok((member, &entry.members[member].ty));
    }
    if let (Shape::Union(union), "_d") = (&entry.definition.shape, name) {
        return Ok((DISCRIMINATOR, &union.discriminator));
    }
    const SHOWN: usize = 20;
    let names: Vec<&str> = entry.members.iter().take(SHOWN).map(|m| m.name.as_str()).collect();
    let more = if entry.members.len() > SHOWN { " and more" } else { "" };
    let owner = &entry.definition.name;
    Err(format!("`{owner}` has no field `{name}` (it has: {}{more})", names.join(", ")))
}

/// A value within a sample. It has no reader where the sample's version of the type lacks it.
struct Place<'a> {
    ty: &'a Type,
    reader: Option<Reader<'a>>,
    default: Option<&'a Literal>,
}

impl<'a> Place<'a> {
    fn member(self, walk: &mut Walk, entry: &'a Entry, wanted: usize) -> Option<Self> {
        let mut found = None;
        if let Some(mut reader) = self.reader {
            walk.members(entry, Keys::none(), &mut reader, |walk, member, reader| {
                if member == wanted {
                    found = Some(*reader);
                    return Ok(ControlFlow::Break(()));
                }
                walk.skip(&entry.members[member].ty, Keys::none(), reader)
                    .map(ControlFlow::Continue)
            })
            .ok()?;
        }
        let member = entry.members.get(wanted)?;
        let place = Self { ty: &member.ty, reader: found, default: member.default.as_ref() };
        (found.is_some() || !member.optional).then_some(place)
    }

    fn element(self, walk: &mut Walk, index: usize) -> Option<Self> {
        let Some(mut reader) = self.reader else {
            let default = self.default.and_then(|list| list.elements().get(index));
            return match self.ty {
                Type::Sequence(ty, _) => default.map(|_| Self { ty, reader: None, default }),
                _ => Some(Self { ty: self.ty.flatten().0, reader: None, default }),
            };
        };
        let found = walk.elements(self.ty, &mut reader, |walk, ty, count, reader| {
            if index >= count {
                return Ok(None);
            }
            walk.skip_many(ty, index, Keys::none(), reader)?;
            Ok(Some(Self { ty, reader: Some(*reader), default: None }))
        });
        found.ok()?
    }

    fn value(self, walk: &Walk) -> Result<Value<'a>, Fault> {
        let Some(mut reader) = self.reader else {
            return Ok(default_value(walk.schema, self.ty, self.default));
        };
        Ok(match self.ty {
            Type::String(bound) => Value::Text(reader.string(*bound)?.into()),
            Type::WString(bound) => {
                let text: String =
                    char::decode_utf16(reader.wide_string(*bound)?).flatten().collect();
                Value::Text(text.into_bytes().into())
            }
            Type::Primitive(Primitive::F32) => {
                Value::Float(f32::from_bits(reader.bits(4)? as u32).into())
            }
            Type::Primitive(Primitive::F64) => Value::Float(f64::from_bits(reader.bits(8)?)),
            Type::Primitive(Primitive::F128) => {
                Value::Float(quadruple::to_f64(reader.quadruple()?))
            }
            ty => Value::Integer(walk.integer(ty, &mut reader)?),
        })
    }
}

/// What a single value of type `ty` starts as, given its member's `@default`.
pub fn default_value<'a>(schema: &Schema, ty: &Type, default: Option<&'a Literal>) -> Value<'a> {
    match (default, ty, schema.shape(ty)) {
        (Some(Literal::Integer(number)), ..) => Value::Integer(*number),
        (Some(Literal::Float(bits)), ..) => Value::Float(f64::from_bits(*bits)),
        (Some(Literal::Text(text)), ..) => Value::Text(text.into()),
        (_, Type::String(_) | Type::WString(_), _) => Value::Text(Cow::default()),
        (_, Type::Primitive(primitive), _) if primitive.is_float() => Value::Float(0.0),
        (.., Some(Shape::Enum(enumeration))) => Value::Integer(enumeration.initial.into()),
        _ => Value::Integer(0),
    }
}
