//! Dynamic data as JSON. `docs/dynamic-data.md` has the mapping.

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value};

use super::paths::{DISCRIMINATOR, key_of_text, text_of_key};
use super::{Allowance, Data, DynamicData, DynamicType, fit};
use crate::error::{Error, Result};
use crate::types::keys::Keys;
use crate::types::model::{Member, Primitive, Shape, Type, Union};
use crate::types::quadruple;
use crate::types::{DataType, Schema};

/// Refuses more than 128 levels.
pub fn parse_json(text: &[u8]) -> Result<Value> {
    serde_json::from_slice(text)
        .map_err(|cause| Error::InvalidArgument(format!("the sample is not JSON: {cause}")))
}

#[derive(Clone, Copy)]
pub struct Json<'a> {
    schema: &'a Schema,
    ty: &'a Type,
    data: &'a Data,
    /// Present where only these members are shown.
    keys: Option<&'a Keys>,
    most_elements: usize,
}

impl Json<'_> {
    /// Replaces the end of each longer list with a count.
    pub fn abridged(self, most_elements: usize) -> Self {
        Self { most_elements, ..self }
    }
}

impl DynamicData {
    pub fn json(&self) -> Json<'_> {
        let DynamicType { schema, ty } = &self.ty;
        Json { schema, ty, data: &self.data, keys: None, most_elements: usize::MAX }
    }

    /// Only the key, of a sample of this type.
    pub fn json_of_key<'a>(&'a self, data_type: &'a DataType) -> Json<'a> {
        Json { keys: Some(&data_type.keys), ..self.json() }
    }

    /// Members that are left out keep their defaults.
    pub fn from_json(ty: DynamicType, value: &Value) -> Result<Self> {
        let mut parser =
            Parser { schema: &ty.schema, allowance: Allowance::new(), path: Vec::new() };
        let data = parser.parse(&ty.ty, value).map_err(|cause| {
            Error::InvalidArgument(format!("{}{}: {cause}", ty.ty, parser.path.concat()))
        })?;
        Ok(Self { ty, data })
    }
}

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let ty = self.ty.without_external();
        match (self.data, ty, self.schema.shape(ty)) {
            (Data::Absent, ..) => out.serialize_none(),
            (Data::Integer(number), Type::Primitive(Primitive::Bool), _) => {
                out.serialize_bool(*number != 0)
            }
            (Data::Integer(code), Type::Primitive(Primitive::Char | Primitive::WChar), _) => {
                out.serialize_char(char::from_u32(*code as u32).unwrap_or_default())
            }
            (Data::Integer(number), _, Some(Shape::Enum(enumeration))) => {
                out.serialize_str(enumeration.name_of(*number).unwrap_or_default())
            }
            (Data::Integer(number), ..) => out.serialize_i128(*number),
            (Data::Quadruple(bits), ..) => {
                Json { data: &Data::Float(quadruple::to_f64(*bits)), ..*self }.serialize(out)
            }
            (Data::Float(number), ..) if number.is_nan() => out.serialize_str("NaN"),
            (Data::Float(number), ..) if number.is_infinite() => {
                out.serialize_str(if *number > 0.0 { "Infinity" } else { "-Infinity" })
            }
            (Data::Float(number), Type::Primitive(Primitive::F32), _) => {
                out.serialize_f32(*number as f32)
            }
            (Data::Float(number), ..) => out.serialize_f64(*number),
            (Data::Text(text), ..) => out.serialize_str(&String::from_utf8_lossy(text)),
            (_, Type::Sequence(element, _) | Type::Array(element, _), _) => {
                self.serialize_elements(element, out)
            }
            (Data::Map(entries), Type::Map(key, ty, _), _) => {
                out.collect_map(entries.iter().map(|(name, data)| {
                    (text_of_key(self.schema, key, name), Json { ty, data, ..*self })
                }))
            }
            (Data::List(values), Type::Named(reference), _) => {
                let members = self.schema[reference.index].members.iter().zip(values).enumerate();
                let shown = members
                    .filter(|(at, _)| self.keys.is_none_or(|keys| keys.position(*at).is_some()));
                out.collect_map(shown.map(|(at, (member, data))| {
                    let keys = self.keys.map(|keys| keys.nested(at));
                    (&member.name, Json { ty: &member.ty, data, keys, ..*self })
                }))
            }
            (Data::Union(discriminator, value), _, Some(Shape::Union(union))) => {
                let (mut object, switch) =
                    (out.serialize_map(None)?, Data::Integer(*discriminator));
                object.serialize_entry(
                    DISCRIMINATOR,
                    &Json { ty: &union.discriminator, data: &switch, ..*self },
                )?;
                let is_shown =
                    |at: &usize| self.keys.is_none_or(|keys| keys.position(*at).is_some());
                if let Some((at, data)) =
                    union.select(*discriminator).filter(is_shown).zip(value.as_deref())
                {
                    let Member { name, ty, .. } = &union.members[at];
                    object.serialize_entry(name, &Json { ty, data, keys: None, ..*self })?;
                }
                object.end()
            }
            _ => out.serialize_none(),
        }
    }
}

impl Json<'_> {
    fn serialize_elements<S: Serializer>(&self, ty: &Type, out: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeSeq;
        let (length, mut list) = (self.data.length(ty), out.serialize_seq(None)?);
        for data in (0..length.min(self.most_elements)).filter_map(|at| self.data.element(ty, at)) {
            list.serialize_element(&Json { ty, data: &data, ..*self })?;
        }
        if length > self.most_elements {
            list.serialize_element(&format!("... {length} in all"))?;
        }
        list.end()
    }
}

struct Parser<'a> {
    schema: &'a Schema,
    allowance: Allowance,
    /// After a failure, its place.
    path: Vec<String>,
}

type Parsed = Result<Data, String>;

impl Parser<'_> {
    fn parse_at(&mut self, step: String, ty: &Type, value: &Value) -> Parsed {
        self.path.push(step);
        let data = self.parse(ty, value)?;
        self.path.pop();
        Ok(data)
    }

    fn parse(&mut self, ty: &Type, value: &Value) -> Parsed {
        let (schema, ty) = (self.schema, ty.without_external());
        let check_count = |count: usize, fits: bool| {
            fits.then_some(()).ok_or_else(|| format!("{ty} cannot have {count} elements"))
        };
        match (value, ty, schema.shape(ty)) {
            (Value::Array(items), Type::Sequence(element, bound), _) => {
                check_count(items.len(), bound.is_none_or(|bound| items.len() <= bound as usize))?;
                self.parse_elements(element, items)
            }
            (Value::Array(items), Type::Array(element, length), _) => {
                check_count(items.len(), items.len() == *length as usize)?;
                self.parse_elements(element, items)
            }
            (Value::Object(object), Type::Map(key, ty, bound), _) => {
                check_count(
                    object.len(),
                    bound.is_none_or(|bound| object.len() <= bound as usize),
                )?;
                let entries = object.iter().map(|(name, value)| {
                    Ok((
                        key_of_text(schema, key, name)?,
                        self.parse_at(format!("[{name}]"), ty, value)?,
                    ))
                });
                entries.collect::<Result<_, _>>().map(Data::Map)
            }
            (Value::Object(object), Type::Named(reference), Some(Shape::Struct(_))) => {
                let members = &schema[reference.index].members;
                if let Some(unknown) =
                    object.keys().find(|name| schema[reference.index].member_named(name).is_none())
                {
                    return Err(no_member(unknown, members));
                }
                members
                    .iter()
                    .map(|it| self.parse_member(it, object.get(&it.name)))
                    .collect::<Result<_, _>>()
                    .map(Data::List)
            }
            (Value::Object(object), _, Some(Shape::Union(union))) => {
                self.parse_union(union, object)
            }
            _ => fit(
                schema,
                ty,
                single(schema.holder(ty), value)
                    .ok_or_else(|| format!("expected {ty}, and not {}", kind_of(value)))?,
            ),
        }
    }

    fn parse_elements(&mut self, element: &Type, items: &[Value]) -> Parsed {
        let mut elements = Vec::with_capacity(items.len());
        let depth = self.path.len();
        for (at, item) in items.iter().enumerate() {
            // The step is spelled only on failure, as there may be millions.
            elements.push(
                self.parse(element, item)
                    .inspect_err(|_| self.path.insert(depth, format!("[{at}]")))?,
            );
        }
        Ok(Data::of_elements(element, elements))
    }

    fn parse_member(&mut self, member: &Member, value: Option<&Value>) -> Parsed {
        match value {
            Some(Value::Null) if member.optional => Ok(Data::Absent),
            Some(value) => self.parse_at(format!(".{}", member.name), &member.ty, value),
            None => Ok(self.allowance.default_member(self.schema, member, 0)?),
        }
    }

    fn parse_union(&mut self, union: &Union, object: &Map<String, Value>) -> Parsed {
        let mut named = object.keys().filter(|name| *name != DISCRIMINATOR).map(|name| {
            union
                .members
                .iter()
                .position(|it| it.name == *name)
                .ok_or_else(|| no_member(name, &union.members))
        });
        let (given, None) = (named.next().transpose()?, named.next()) else {
            return Err("a union holds one member".into());
        };
        let switch = object
            .get(DISCRIMINATOR)
            .map(|it| self.parse_at("._d".into(), &union.discriminator, it));
        let discriminator = match switch.transpose()? {
            Some(Data::Integer(discriminator)) => discriminator,
            _ => given.map_or(union.initial, |at| union.first_label(at)),
        };
        let selected = union.select(discriminator);
        if let Some(at) = given.filter(|_| given != selected) {
            return Err(format!("this _d does not select {}", union.members[at].name));
        }
        let member = selected.map(|at| &union.members[at]);
        let value = member.map(|it| self.parse_member(it, object.get(&it.name))).transpose()?;
        Ok(Data::Union(discriminator, value.map(Box::new)))
    }
}

pub(super) fn no_member(name: &str, members: &[Member]) -> String {
    const MOST_NAMES: usize = 20;
    let mut names: Vec<_> = members.iter().take(MOST_NAMES).map(|it| &*it.name).collect();
    names.extend((members.len() > MOST_NAMES).then_some("..."));
    format!("there is no member {name:?}; it has {}", names.join(", "))
}

fn single(holder: Option<Primitive>, value: &Value) -> Option<Data> {
    let is_float = holder.is_some_and(Primitive::is_float);
    Some(match (value, holder) {
        (Value::Bool(flag), Some(Primitive::Bool)) => Data::Integer((*flag).into()),
        (Value::Number(number), Some(_)) => match number.as_i128() {
            Some(integer) => Data::Integer(integer),
            None => Data::Float(number.as_f64()?),
        },
        (Value::String(text), Some(Primitive::Char | Primitive::WChar)) => {
            Data::Integer(u32::from(text.parse::<char>().ok()?).into())
        }
        (Value::String(text), _) if is_float => {
            Data::Float(text.parse().ok().filter(|it: &f64| !it.is_finite())?)
        }
        (Value::String(text), _) => Data::Text(text.as_bytes().into()),
        _ => return None,
    })
}

fn kind_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "this string",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    }
}
