//! Types and values that a program learns of only while it runs.

mod building;
mod decoding;
mod encoding;
mod json;
mod paths;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

pub use self::building::NewMember;
pub use self::json::parse_json;
use super::field::{self, default_value};
use super::limits::{MAX_DYNAMIC_VALUES, MAX_VALUE_DEPTH};
use super::model::{Bound, Literal, Member, Primitive, Shape, Type};
use super::reader::Fault;
use super::{DataType, MAX_SAMPLE_SIZE, Schema, descriptor, quadruple};
use crate::error::{Error, Result};

/// Any type, with the definitions that it refers to.
#[derive(Clone, Debug)]
pub struct DynamicType {
    schema: Arc<Schema>,
    ty: Type,
}

/// A value that fits its type.
#[derive(Clone, Debug, PartialEq)]
pub struct DynamicData {
    ty: DynamicType,
    data: Data,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Data {
    /// Of an optional member.
    Absent,
    /// Also a boolean, a character, an enum or a bitmask.
    Integer(i128),
    Float(f64),
    /// The bits of a `long double`, which pass through unchanged.
    Quadruple(u128),
    /// The bytes of a string, or the UTF-8 of a wide one.
    Text(Vec<u8>),
    /// The elements of a sequence or a row, where [`packing`] says so, in the host's byte order.
    Numbers(Vec<u8>),
    /// The members of a struct, or other elements. An array is a list of its rows.
    List(Vec<Data>),
    Map(Vec<(Data, Data)>),
    Union(i128, Option<Box<Data>>),
}

/// The primitive of elements that are kept as [`Data::Numbers`].
fn packing(element: &Type) -> Option<Primitive> {
    match element {
        Type::Primitive(Primitive::F128) => None,
        Type::Primitive(primitive) if primitive.is_always_valid() => Some(*primitive),
        _ => None,
    }
}

fn number_of(primitive: Primitive, bits: u64) -> Data {
    match primitive {
        Primitive::F32 => Data::Float(f32::from_bits(bits as u32).into()),
        Primitive::F64 => Data::Float(f64::from_bits(bits)),
        _ => Data::Integer(primitive.value_of(bits)),
    }
}

fn bits_of(primitive: Primitive, number: &Data) -> u64 {
    match (number, primitive) {
        (Data::Float(number), Primitive::F32) => (*number as f32).to_bits().into(),
        (Data::Float(number), _) => number.to_bits(),
        (Data::Integer(number), _) => *number as u64,
        _ => 0,
    }
}

/// Where the low bytes of a `u64` are.
fn low_bytes(size: usize) -> std::ops::Range<usize> {
    if cfg!(target_endian = "big") { 8 - size..8 } else { 0..size }
}

fn unpack(primitive: Primitive, bytes: &[u8]) -> Data {
    let mut all = [0; 8];
    all[low_bytes(bytes.len())].copy_from_slice(bytes);
    number_of(primitive, u64::from_ne_bytes(all))
}

fn pack(primitive: Primitive, number: &Data, into: &mut [u8]) {
    into.copy_from_slice(&bits_of(primitive, number).to_ne_bytes()[low_bytes(primitive.size())]);
}

impl Data {
    /// The elements in the form that their type has.
    fn of_elements(element: &Type, elements: Vec<Self>) -> Self {
        let Some(primitive) = packing(element) else { return Self::List(elements) };
        let mut bytes = vec![0; elements.len() * primitive.size()];
        let places = bytes.chunks_exact_mut(primitive.size());
        places.zip(&elements).for_each(|(place, number)| pack(primitive, number, place));
        Self::Numbers(bytes)
    }

    fn length(&self, element: &Type) -> usize {
        match (self, packing(element)) {
            (Self::Numbers(bytes), Some(primitive)) => bytes.len() / primitive.size(),
            (Self::List(elements), _) => elements.len(),
            _ => 0,
        }
    }

    fn element(&self, element: &Type, index: usize) -> Option<Cow<'_, Self>> {
        match (self, packing(element)) {
            (Self::Numbers(bytes), Some(primitive)) => bytes
                .chunks_exact(primitive.size())
                .nth(index)
                .map(|it| Cow::Owned(unpack(primitive, it))),
            (Self::List(elements), _) => elements.get(index).map(Cow::Borrowed),
            _ => None,
        }
    }
}

/// How much more may be made of one value. A few bytes of a sample or a type can stand for a lot.
struct Allowance {
    values: usize,
    bytes: usize,
}

impl Allowance {
    fn new() -> Self {
        Self { values: MAX_DYNAMIC_VALUES, bytes: 2 * MAX_SAMPLE_SIZE }
    }

    fn spend(&mut self, values: usize, bytes: usize) -> Result<(), Fault> {
        self.values = self.values.checked_sub(values).ok_or("it has more than 8,388,608 values")?;
        self.bytes = self.bytes.checked_sub(bytes).ok_or("it would take too much memory")?;
        Ok(())
    }

    fn default_member(
        &mut self,
        schema: &Schema,
        member: &Member,
        depth: u32,
    ) -> Result<Data, Fault> {
        match member.optional {
            true => self.spend(1, 0).map(|()| Data::Absent),
            false => self.default(schema, &member.ty, member.default.as_ref(), depth),
        }
    }

    fn default(
        &mut self,
        schema: &Schema,
        ty: &Type,
        given: Option<&Literal>,
        depth: u32,
    ) -> Result<Data, Fault> {
        self.spend(1, 0)?;
        if depth > MAX_VALUE_DEPTH {
            return Err("its default value nests more than 256 levels");
        }
        let listed = given.map_or(&[][..], Literal::elements);
        let (element, count) = match (ty, schema.shape(ty)) {
            (Type::External(inner), _) => return self.default(schema, inner, given, depth + 1),
            (Type::Map(..), _) => return Ok(Data::Map(Vec::new())),
            (Type::Sequence(element, _), _) => (element, listed.len()),
            (Type::Array(element, length), _) => (element, *length as usize),
            (Type::Named(reference), Some(Shape::Struct(_))) => {
                let members = schema[reference.index].members.iter();
                let members = members.map(|member| self.default_member(schema, member, depth + 1));
                return members.collect::<Result<_, _>>().map(Data::List);
            }
            (_, Some(Shape::Union(union))) => {
                let member = union.select(union.initial).map(|at| &union.members[at]);
                let value =
                    member.map(|it| self.default_member(schema, it, depth + 1)).transpose()?;
                return Ok(Data::Union(union.initial, value.map(Box::new)));
            }
            _ => return self.default_single(schema, ty, given),
        };
        if let Some(primitive) = packing(element).filter(|_| listed.is_empty()) {
            self.spend(0, count.saturating_mul(primitive.size()))?;
            return Ok(Data::Numbers(vec![0; count * primitive.size()]));
        }
        let elements =
            (0..count).map(|at| self.default(schema, element, listed.get(at), depth + 1));
        Ok(Data::of_elements(element, elements.collect::<Result<_, _>>()?))
    }

    fn default_single(
        &mut self,
        schema: &Schema,
        ty: &Type,
        given: Option<&Literal>,
    ) -> Result<Data, Fault> {
        let data = match default_value(schema, ty, given) {
            field::Value::Integer(number) => Data::Integer(number),
            field::Value::Float(number) => Data::Float(number),
            field::Value::Text(text) => {
                self.spend(0, text.len()).map(|()| Data::Text(text.into()))?
            }
        };
        fit(schema, ty, data).map_err(|_| "a default does not fit its type")
    }
}

/// A number, or a text, as a single value of this type. An enum also takes an enumerator's name.
fn fit(schema: &Schema, ty: &Type, value: Data) -> Result<Data, String> {
    let within = |length: usize, bound: &Bound| match bound {
        Some(bound) if length > *bound as usize => {
            Err(format!("{ty} cannot hold {length} characters"))
        }
        _ => Ok(()),
    };
    let ty = ty.without_external();
    match (value, ty, schema.holder(ty), schema.shape(ty)) {
        (Data::Text(text), Type::String(bound), ..) => {
            within(text.len(), bound).map(|()| Data::Text(text))
        }
        (Data::Text(text), Type::WString(bound), ..) => {
            let wide = str::from_utf8(&text).map_err(|_| "the text is not UTF-8")?;
            within(wide.encode_utf16().count(), bound).map(|()| Data::Text(text))
        }
        (Data::Text(name), _, _, Some(Shape::Enum(enumeration))) => {
            let found = enumeration.enumerators.iter().find(|(known, _)| known.as_bytes() == name);
            let unknown = || format!("{ty} has no enumerator {:?}", String::from_utf8_lossy(&name));
            found.map(|(_, value)| Data::Integer((*value).into())).ok_or_else(unknown)
        }
        (Data::Integer(number), _, Some(holder), _) if holder.is_float() => {
            fit(schema, ty, Data::Float(number as f64))
        }
        (Data::Float(number), _, Some(Primitive::F128), _) => {
            Ok(Data::Quadruple(quadruple::from_f64(number)))
        }
        (same @ Data::Quadruple(_), _, Some(Primitive::F128), _) => Ok(same),
        (Data::Quadruple(bits), ..) => fit(schema, ty, Data::Float(quadruple::to_f64(bits))),
        (Data::Float(number), _, Some(holder), _) if holder.is_float() => {
            let rounded = number_of(holder, bits_of(holder, &Data::Float(number)));
            let overflows =
                number.is_finite() && matches!(rounded, Data::Float(it) if !it.is_finite());
            if overflows { Err(format!("{ty} cannot hold {number:e}")) } else { Ok(rounded) }
        }
        (Data::Integer(number), _, Some(holder), shape) => {
            let is_value = holder.range().contains(&number)
                && match shape {
                    Some(Shape::Enum(enumeration)) => enumeration.name_of(number).is_some(),
                    Some(Shape::Bitmask(bitmask)) => number as u64 & !bitmask.mask == 0,
                    _ => holder != Primitive::WChar || !(0xd800..0xe000).contains(&number),
                };
            is_value
                .then_some(Data::Integer(number))
                .ok_or_else(|| format!("{ty} cannot hold {number}"))
        }
        (Data::Text(_), ..) => Err(format!("{ty} cannot hold a text")),
        (Data::Float(number), ..) => Err(format!("{ty} cannot hold {number:?}")),
        _ => Err(format!("{ty} cannot hold an integer")),
    }
}

impl DynamicType {
    /// The definition at `index`.
    pub fn defined(schema: &Arc<Schema>, index: usize) -> Self {
        let name = schema[index].definition.name.clone();
        Self { schema: schema.clone(), ty: Type::Named(super::model::Reference { name, index }) }
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// A type that this one is made of.
    pub fn part(&self, ty: &Type) -> Self {
        Self { schema: self.schema.clone(), ty: ty.without_external().clone() }
    }

    /// Its index in its schema, for a struct or a union.
    pub fn aggregate(&self) -> Result<usize> {
        match (&self.ty, self.schema.holder(&self.ty)) {
            (Type::Named(reference), None) => Ok(reference.index),
            (ty, _) => Err(Error::InvalidArgument(format!("{ty} is not a struct or a union"))),
        }
    }

    pub fn descriptor(&self) -> Result<String> {
        Ok(descriptor::write(&self.schema, self.aggregate()?))
    }
}

impl PartialEq for DynamicType {
    fn eq(&self, other: &Self) -> bool {
        let definitions = |it: &Self| {
            let mut texts = Vec::new();
            it.ty.references(true, &mut |named, _| {
                texts.push(descriptor::write(&it.schema, named.index))
            });
            texts
        };
        match Arc::ptr_eq(&self.schema, &other.schema) {
            true => self.ty == other.ty,
            false => {
                self.ty.to_string() == other.ty.to_string()
                    && definitions(self) == definitions(other)
            }
        }
    }
}

impl DynamicData {
    /// With default values.
    pub fn new(ty: DynamicType) -> Result<Self> {
        let data = Allowance::new().default(&ty.schema, &ty.ty, None, 0);
        let data = data.map_err(|fault| {
            Error::InvalidArgument(format!("a value of {} cannot be made: {fault}", ty.ty))
        })?;
        Ok(Self { ty, data })
    }

    pub fn dynamic_type(&self) -> &DynamicType {
        &self.ty
    }
}

impl DataType {
    pub fn dynamic(&self) -> DynamicType {
        DynamicType::defined(&self.schema, self.root_index)
    }

    /// The same sample in the other version of CDR.
    pub fn convert(&self, payload: &[u8], xcdr2: bool) -> Result<Vec<u8>> {
        self.encode(&self.decode(payload)?, xcdr2)
    }
}
