//! Reads and changes the parts of dynamic data, by paths such as `points[2].x`.

use std::borrow::Cow;

use super::json::no_member;
use super::{Allowance, Data, DynamicData, DynamicType, fit, pack, packing};
use crate::error::{Error, Result};
use crate::types::limits::MAX_VALUE_DEPTH;
use crate::types::model::{Bound, Member, Primitive, Shape, Type};
use crate::types::quadruple;
use crate::types::{MAX_SAMPLE_SIZE, Schema};

pub(super) const DISCRIMINATOR: &str = "_d";

#[derive(Clone, Copy)]
enum Step<'a> {
    Member(&'a str),
    /// An index, or the key of a map.
    Element(&'a str),
}

fn steps_of(mut path: &str) -> Result<Vec<Step<'_>>, String> {
    let mut steps = Vec::new();
    while !path.is_empty() {
        if let Some(rest) = path.strip_prefix('[') {
            let (inside, rest) = rest.split_once(']').ok_or("the path lacks a ]")?;
            steps.push(Step::Element(inside));
            path = rest;
        } else {
            let rest = if steps.is_empty() {
                path
            } else {
                path.strip_prefix('.').ok_or("the path lacks a dot")?
            };
            let (name, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
            steps.push(Step::Member(name));
            path = rest;
        }
        if steps.len() > MAX_VALUE_DEPTH as usize {
            return Err("the path has more than 256 steps".into());
        }
    }
    Ok(steps)
}

pub(super) fn key_of_text(schema: &Schema, ty: &Type, text: &str) -> Result<Data, String> {
    let number = schema.holder(ty).and_then(|_| text.parse().ok()).map(Data::Integer);
    fit(schema, ty, number.unwrap_or_else(|| Data::Text(text.into())))
}

pub(super) fn text_of_key(schema: &Schema, ty: &Type, key: &Data) -> String {
    match (key, schema.shape(ty)) {
        (Data::Integer(number), Some(Shape::Enum(enumeration))) => {
            enumeration.name_of(*number).unwrap_or_default().into()
        }
        (Data::Integer(number), _) => number.to_string(),
        (Data::Text(text), _) => String::from_utf8_lossy(text).into(),
        _ => String::new(),
    }
}

fn index_of(text: &str) -> Result<usize, String> {
    text.parse().map_err(|_| format!("{text:?} is no index"))
}

fn position(members: &[Member], name: &str) -> Result<usize, String> {
    members.iter().position(|it| it.name == name).ok_or_else(|| no_member(name, members))
}

fn no_step(ty: &Type, step: Step<'_>) -> String {
    match step {
        Step::Member(name) => format!("{ty} has no member {name:?}"),
        Step::Element(_) => format!("{ty} has no elements"),
    }
}

fn check_length(ty: &Type, bound: Bound, length: usize) -> Result<(), String> {
    let fits = length <= bound.map_or(MAX_SAMPLE_SIZE, |bound| bound as usize);
    fits.then_some(()).ok_or_else(|| format!("{ty} cannot have {length} elements"))
}

fn default_of(schema: &Schema, ty: &Type, member: Option<&Member>) -> Result<Data, String> {
    Ok(Allowance::new().default(schema, ty, member.and_then(|it| it.default.as_ref()), 0)?)
}

/// The type of a part, and its value unless it has none at present.
type Found<'a> = (&'a Type, Option<Cow<'a, Data>>);

fn find<'a>(
    schema: &'a Schema,
    ty: &'a Type,
    data: &'a Data,
    steps: &[Step<'_>],
) -> Result<Found<'a>, String> {
    let (mut ty, mut data) = (ty, Some(Cow::Borrowed(data)));
    for &step in steps {
        // Only a single value is owned, and that has no parts.
        let whole = if let Some(Cow::Borrowed(whole)) = data { whole } else { &Data::Absent };
        (ty, data) = match (step, ty, schema.shape(ty)) {
            (Step::Member(name), Type::Named(reference), Some(Shape::Struct(_))) => {
                let entry = &schema[reference.index];
                let at = entry.member_named(name).ok_or_else(|| no_member(name, &entry.members))?;
                (
                    &entry.members[at].ty,
                    if let Data::List(values) = whole {
                        Some(Cow::Borrowed(&values[at]))
                    } else {
                        None
                    },
                )
            }
            (Step::Member(name), _, Some(Shape::Union(union))) => {
                let held = if let Data::Union(discriminator, value) = whole {
                    Some((*discriminator, value))
                } else {
                    None
                };
                if name == DISCRIMINATOR {
                    (&union.discriminator, held.map(|it| Cow::Owned(Data::Integer(it.0))))
                } else {
                    let at = position(&union.members, name)?;
                    let value = held
                        .filter(|it| union.select(it.0) == Some(at))
                        .and_then(|it| it.1.as_deref());
                    (&union.members[at].ty, value.map(Cow::Borrowed))
                }
            }
            (Step::Element(index), Type::Sequence(element, _) | Type::Array(element, _), _) => {
                (&**element, whole.element(element, index_of(index)?))
            }
            (Step::Element(text), Type::Map(key, value, _), _) => {
                let (key, entries) = (
                    key_of_text(schema, key, text)?,
                    if let Data::Map(it) = whole { &it[..] } else { &[] },
                );
                (&**value, entries.iter().find(|it| it.0 == key).map(|it| Cow::Borrowed(&it.1)))
            }
            _ => return Err(no_step(ty, step)),
        };
        (ty, data) = (ty.without_external(), data.filter(|it| **it != Data::Absent));
    }
    Ok((ty, data))
}

/// Gets the type of a part, and the part itself.
type Edit<'a> = &'a mut dyn FnMut(&Type, &mut Data) -> Result<(), String>;

/// Makes what the path leads through, but changes nothing unless it succeeds.
fn update(
    schema: &Schema,
    ty: &Type,
    data: &mut Data,
    steps: &[Step<'_>],
    edit: Edit<'_>,
) -> Result<(), String> {
    let ty = ty.without_external();
    let Some((&step, rest)) = steps.split_first() else { return edit(ty, data) };
    let edited = |ty: &Type, mut new: Data, edit: Edit<'_>| {
        update(schema, ty, &mut new, rest, edit).map(|()| new)
    };
    match (step, ty, schema.shape(ty), data) {
        (
            Step::Member(name),
            Type::Named(reference),
            Some(Shape::Struct(_)),
            Data::List(values),
        ) => {
            let entry = &schema[reference.index];
            let at = entry.member_named(name).ok_or_else(|| no_member(name, &entry.members))?;
            match (&entry.members[at].ty, &mut values[at]) {
                (ty, value @ Data::Absent) => {
                    *value = edited(ty, default_of(schema, ty, None)?, edit)?
                }
                (ty, value) => update(schema, ty, value, rest, edit)?,
            }
        }
        (
            Step::Member(DISCRIMINATOR),
            _,
            Some(Shape::Union(union)),
            Data::Union(discriminator, value),
        ) => {
            let Data::Integer(new) =
                edited(&union.discriminator, Data::Integer(*discriminator), edit)?
            else {
                return Err("a discriminator is a number".into());
            };
            if union.select(new) != union.select(*discriminator) {
                let member = union.select(new).map(|at| &union.members[at]);
                *value = member
                    .map(|it| default_of(schema, &it.ty, Some(it)))
                    .transpose()?
                    .map(Box::new);
            }
            *discriminator = new;
        }
        (Step::Member(name), _, Some(Shape::Union(union)), Data::Union(discriminator, value)) => {
            let at = position(&union.members, name)?;
            let member = &union.members[at];
            if let Some(value) = value.as_mut().filter(|_| union.select(*discriminator) == Some(at))
            {
                return update(schema, &member.ty, value, rest, edit);
            }
            *value = Some(Box::new(edited(
                &member.ty,
                default_of(schema, &member.ty, Some(member))?,
                edit,
            )?));
            *discriminator = union.first_label(at);
        }
        (Step::Element(index), Type::Sequence(element, _) | Type::Array(element, _), _, data) => {
            let (index, length) = (index_of(index)?, data.length(element));
            match (ty, &mut *data) {
                (_, Data::List(elements)) if index < length => {
                    return update(schema, element, &mut elements[index], rest, edit);
                }
                _ if index < length => {}
                (Type::Sequence(_, bound), _) if index == length => {
                    check_length(ty, *bound, length + 1)?
                }
                _ => {
                    return Err(format!(
                        "the index {index} is past the {length} elements that there are"
                    ));
                }
            }
            let old = data
                .element(element, index)
                .map_or_else(|| default_of(schema, element, None), |it| Ok(it.into_owned()))?;
            let new = edited(element, old, edit)?;
            match (data, packing(element)) {
                (Data::Numbers(bytes), Some(primitive)) => {
                    let start = index * primitive.size();
                    bytes.resize(bytes.len().max(start + primitive.size()), 0);
                    pack(primitive, &new, &mut bytes[start..][..primitive.size()]);
                }
                (Data::List(elements), _) => elements.push(new),
                _ => {}
            }
        }
        (Step::Element(text), Type::Map(key, value, bound), _, Data::Map(entries)) => {
            let key = key_of_text(schema, key, text)?;
            if let Some(entry) = entries.iter_mut().find(|it| it.0 == key) {
                return update(schema, value, &mut entry.1, rest, edit);
            }
            check_length(ty, *bound, entries.len() + 1)?;
            entries.push((key, edited(value, default_of(schema, value, None)?, edit)?));
        }
        _ => return Err(no_step(ty, step)),
    }
    Ok(())
}

/// Whether elements of the two have the same bytes for the same values.
fn are_alike(one: Primitive, other: Primitive) -> bool {
    let traits = |it: Primitive| (it.size(), it.is_float(), it.is_signed());
    traits(one) == traits(other)
}

impl DynamicData {
    fn refusal(&self, path: &str, cause: String) -> Error {
        let dot = if path.is_empty() || path.starts_with('[') { "" } else { "." };
        Error::InvalidArgument(format!("{}{dot}{path}: {cause}", self.ty.ty))
    }

    fn find(&self, path: &str) -> Result<Found<'_>> {
        let found =
            steps_of(path).and_then(|steps| find(&self.ty.schema, &self.ty.ty, &self.data, &steps));
        found.map_err(|cause| self.refusal(path, cause))
    }

    /// `read` yields nothing if the part is not what is `wanted`.
    fn read<'a, T>(
        &'a self,
        path: &str,
        wanted: &str,
        read: impl FnOnce(&'a Type, Cow<'a, Data>) -> Option<T>,
    ) -> Result<T> {
        let (ty, data) = self.find(path)?;
        let data = data.ok_or_else(|| {
            Error::PreconditionNotMet(
                self.refusal(path, "it has no value at present".into()).to_string(),
            )
        })?;
        read(ty, data)
            .ok_or_else(|| self.refusal(path, format!("this {ty} cannot be read as {wanted}")))
    }

    fn update(&mut self, path: &str, edit: Edit<'_>) -> Result<()> {
        let DynamicType { schema, ty } = &self.ty;
        let updated =
            steps_of(path).and_then(|steps| update(schema, ty, &mut self.data, &steps, edit));
        updated.map_err(|cause| self.refusal(path, cause))
    }

    /// To the member with this id, or to the element with this index.
    pub fn path_of(&self, id: u32) -> Result<String> {
        let Ok(index) = self.ty.aggregate() else { return Ok(format!("[{id}]")) };
        let entry = &self.ty.schema[index];
        let member = entry.members.iter().chain(entry.definition.members()).find(|it| it.id == id);
        member
            .map(|it| it.name.clone())
            .ok_or_else(|| self.refusal("", format!("no member has the id {id}")))
    }

    /// False for an absent optional, a union's other members, and elements that are not there.
    pub fn has(&self, path: &str) -> Result<bool> {
        Ok(self.find(path)?.1.is_some())
    }

    pub fn part(&self, path: &str) -> Result<Self> {
        self.read(path, "a value", |ty, data| {
            Some(Self { ty: self.ty.part(ty), data: data.into_owned() })
        })
    }

    pub fn integer(&self, path: &str, within: Primitive) -> Result<i128> {
        self.read(path, within.name(), |_, data| match *data {
            Data::Integer(number) => within.range().contains(&number).then_some(number),
            _ => None,
        })
    }

    pub fn float(&self, path: &str, is_single: bool) -> Result<f64> {
        let fits = |number: &f64| !is_single || !number.is_finite() || (*number as f32).is_finite();
        self.read(path, if is_single { "float" } else { "a number" }, |_, data| match *data {
            Data::Integer(number) => Some(number as f64),
            Data::Float(number) => Some(number).filter(fits),
            Data::Quadruple(bits) => Some(quadruple::to_f64(bits)).filter(fits),
            _ => None,
        })
    }

    /// Of a string, or the name of an enumerator.
    pub fn text(&self, path: &str) -> Result<Vec<u8>> {
        let schema = self.ty.schema();
        self.read(path, "a text", |ty, data| match (&*data, schema.shape(ty)) {
            (Data::Text(text), _) => Some(text.clone()),
            (data, Some(Shape::Enum(_))) => Some(text_of_key(schema, ty, data).into()),
            _ => None,
        })
    }

    /// All elements at once, if they are such numbers.
    pub fn numbers(&self, path: &str, primitive: Primitive) -> Option<&[u8]> {
        match self.find(path).ok()? {
            (
                Type::Sequence(element, _) | Type::Array(element, _),
                Some(Cow::Borrowed(Data::Numbers(bytes))),
            ) => packing(element).filter(|it| are_alike(*it, primitive)).map(|_| &bytes[..]),
            _ => None,
        }
    }

    pub fn length(&self, path: &str) -> Result<usize> {
        self.read(path, "a collection", |ty, data| match (ty, &*data) {
            (Type::Sequence(element, _) | Type::Array(element, _), data) => {
                Some(data.length(element))
            }
            (_, Data::Map(entries)) => Some(entries.len()),
            _ => None,
        })
    }

    /// Of a map, as a path has them.
    pub fn keys(&self, path: &str) -> Result<Vec<String>> {
        self.read(path, "a map", |ty, data| match (ty, &*data) {
            (Type::Map(key, ..), Data::Map(entries)) => {
                Some(entries.iter().map(|it| text_of_key(&self.ty.schema, key, &it.0)).collect())
            }
            _ => None,
        })
    }

    /// Sets a number or a text.
    pub fn set(&mut self, path: &str, value: &Data) -> Result<()> {
        let schema = self.ty.schema.clone();
        self.update(path, &mut |ty, data| {
            fit(&schema, ty, value.clone()).map(|value| *data = value)
        })
    }

    pub fn set_part(&mut self, path: &str, part: &Self) -> Result<()> {
        let whole = self.ty.clone();
        self.update(path, &mut |ty, data| {
            let is_same = whole.part(ty) == part.ty;
            is_same
                .then(|| data.clone_from(&part.data))
                .ok_or_else(|| format!("this {ty} cannot hold that {}", part.ty.ty))
        })
    }

    /// A new value, with its defaults, for the part at `path`.
    pub fn blank(&self, path: &str) -> Result<Self> {
        Self::new(self.ty.part(self.find(path)?.0))
    }

    /// Sets all elements at once. False, with no change, unless they are such numbers.
    pub fn set_numbers(&mut self, path: &str, primitive: Primitive, bytes: &[u8]) -> Result<bool> {
        let (ty, count) = (self.find(path)?.0, bytes.len() / primitive.size());
        let fits = match ty {
            Type::Sequence(element, bound) => {
                packing(element).filter(|_| check_length(ty, *bound, count).is_ok())
            }
            Type::Array(element, length) => packing(element).filter(|_| count == *length as usize),
            _ => None,
        };
        if !fits.is_some_and(|it| are_alike(it, primitive)) {
            return Ok(false);
        }
        self.update(path, &mut |_, data| {
            *data = Data::Numbers(bytes.into());
            Ok(())
        })?;
        Ok(true)
    }

    pub fn resize(&mut self, path: &str, length: usize) -> Result<()> {
        let schema = self.ty.schema.clone();
        self.update(path, &mut |ty, data| {
            let (element, bound) = match ty {
                Type::Sequence(element, bound) => (element, *bound),
                Type::Array(_, fixed) if length == *fixed as usize => return Ok(()),
                _ => return Err(format!("{ty} cannot have {length} elements")),
            };
            check_length(ty, bound, length)?;
            let more =
                Type::Array(element.clone(), length.saturating_sub(data.length(element)) as u32);
            match (data, default_of(&schema, &more, None)?, packing(element)) {
                (Data::Numbers(bytes), _, Some(primitive)) => {
                    bytes.resize(length * primitive.size(), 0)
                }
                (Data::List(elements), Data::List(more), _) => {
                    elements.extend(more);
                    elements.truncate(length);
                }
                _ => {}
            }
            Ok(())
        })
    }

    /// An optional member becomes absent, a map loses the entry, and all else gets its default.
    pub fn clear(&mut self, path: &str) -> Result<()> {
        if !self.has(path)? {
            return Ok(());
        }
        let DynamicType { schema, ty } = &self.ty;
        let cleared = steps_of(path).and_then(|steps| {
            let reset =
                |ty: &Type, data: &mut Data| default_of(schema, ty, None).map(|new| *data = new);
            let Some((&last, before)) = steps.split_last() else {
                return reset(ty, &mut self.data);
            };
            update(schema, ty, &mut self.data, before, &mut |ty, data| match (last, ty, data) {
                (Step::Member(name), Type::Named(reference), Data::List(values)) => {
                    let members = &schema[reference.index].members;
                    let at = position(members, name)?;
                    values[at] = Allowance::new().default_member(schema, &members[at], 0)?;
                    Ok(())
                }
                (Step::Element(text), Type::Map(key, ..), Data::Map(entries)) => {
                    key_of_text(schema, key, text).map(|key| entries.retain(|it| it.0 != key))
                }
                (_, _, data) => update(schema, ty, data, &[last], &mut { reset }),
            })
        });
        cleared.map_err(|cause| self.refusal(path, cause))
    }
}
