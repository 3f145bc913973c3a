//! Makes types from other types, in code.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashSet;

use super::{Data, DynamicType, fit};
use crate::error::{Error, Result};
use crate::types::limits::MAX_TYPE_PARTS;
use crate::types::model::{
    Bound, Definition, Enum, Extensibility, Member, Primitive, Shape, Struct, Type, is_identifier,
};
use crate::types::{Schema, descriptor};

/// A member of a struct or a union that is being built.
pub struct NewMember {
    pub name: String,
    pub ty: DynamicType,
    /// Without one, it follows the member before.
    pub id: Option<u32>,
    pub key: bool,
    pub optional: bool,
    pub must_understand: bool,
    pub external: bool,
    pub labels: Vec<i128>,
    pub is_default: bool,
}

fn invalid(cause: impl Into<String>) -> Error {
    Error::InvalidArgument(cause.into())
}

fn check_name(name: &str) -> Result<()> {
    is_identifier(name).then_some(()).ok_or_else(|| {
        invalid(format!(
            "{name:?} is no name; use letters, digits and underscores, and no digit first"
        ))
    })
}

/// One schema with all that `parts` refer to.
fn merge<'a>(parts: impl IntoIterator<Item = &'a DynamicType>) -> Result<Schema> {
    let mut definitions = BTreeMap::new();
    for DynamicType { schema, ty } in parts {
        let mut roots = Vec::new();
        ty.references(true, &mut |reference, _| roots.push(reference.index));
        for index in roots.into_iter().flat_map(|root| schema.reachable(root)) {
            let definition = &schema[index].definition;
            let other = definitions.insert(&definition.name, definition);
            if other.is_some_and(|other| descriptor::line(other) != descriptor::line(definition)) {
                return Err(invalid(format!("two different types are named {}", definition.name)));
            }
        }
    }
    descriptor::assemble(definitions.into_values().cloned().collect()).map_err(invalid)
}

fn numbered(members: &[NewMember], mut next: u32) -> Result<Vec<Member>> {
    let number = |new: &NewMember| {
        check_name(&new.name)?;
        if new.key && new.optional {
            return Err(invalid(format!("the key {} cannot be optional", new.name)));
        }
        let (id, ty) = (new.id.unwrap_or(next), new.ty.ty.clone());
        next = id.saturating_add(1);
        let ty = if new.external { Type::External(Box::new(ty)) } else { ty };
        let (key, optional, must_understand) =
            (new.key, new.optional, new.must_understand || new.key);
        Ok(Member { key, optional, must_understand, ..Member::new(&new.name, id, ty) })
    };
    members.iter().map(number).collect()
}

impl DynamicType {
    /// A primitive or a string.
    pub fn simple(ty: Type) -> Result<Self> {
        Self::unnamed([], ty)
    }

    pub fn sequence(element: &Self, bound: Bound) -> Result<Self> {
        Self::unnamed([element], Type::Sequence(Box::new(element.ty.clone()), bound))
    }

    pub fn array(element: &Self, length: u32) -> Result<Self> {
        Self::unnamed([element], Type::Array(Box::new(element.ty.clone()), length))
    }

    pub fn map(key: &Self, value: &Self, bound: Bound) -> Result<Self> {
        let is_text = matches!(key.ty, Type::String(_) | Type::WString(_));
        if !is_text && key.schema.holder(&key.ty).is_none_or(Primitive::is_float) {
            return Err(invalid(format!(
                "a map's key is an integer, an enum or a string, and not {}",
                key.ty
            )));
        }
        Self::unnamed(
            [key, value],
            Type::Map(Box::new(key.ty.clone()), Box::new(value.ty.clone()), bound),
        )
    }

    fn unnamed<const N: usize>(parts: [&Self; N], mut ty: Type) -> Result<Self> {
        if let Type::String(Some(0))
        | Type::WString(Some(0))
        | Type::Sequence(_, Some(0))
        | Type::Map(.., Some(0))
        | Type::Array(_, 0) = ty
        {
            return Err(invalid(format!("{ty} can hold nothing; use a bound of 1 or more")));
        }
        if ty.parts() > MAX_TYPE_PARTS {
            return Err(invalid(format!("{ty} nests more than {MAX_TYPE_PARTS} types")));
        }
        let mut schema = merge(parts)?;
        schema.link_type(&mut ty);
        Ok(Self { schema: Arc::new(schema), ty })
    }

    fn named(mut schema: Schema, name: &str, shape: Shape) -> Result<Self> {
        name.split("::").try_for_each(check_name)?;
        let index = schema.define(Definition::new(name, shape)).map_err(invalid)?;
        Ok(Self::defined(&Arc::new(schema), index))
    }

    /// Without an extensibility it has that of its base, or is final.
    pub fn structure(
        name: &str,
        extensibility: Option<Extensibility>,
        base: Option<&Self>,
        members: &[NewMember],
    ) -> Result<Self> {
        let mut schema = merge(base.into_iter().chain(members.iter().map(|it| &it.ty)))?;
        let inherited =
            base.map(|base| base.aggregate().map(|index| &base.schema[index])).transpose()?;
        let next = inherited.and_then(|base| base.members.last()).map_or(0, |last| last.id + 1);
        let structure = Struct {
            extensibility: extensibility
                .or(inherited.map(|it| it.definition.extensibility()))
                .unwrap_or_default(),
            base: inherited.map(|base| schema.declare(&base.definition.name)),
            members: numbered(members, next)?,
            ..Struct::default()
        };
        Self::named(schema, name, Shape::Struct(structure))
    }

    pub fn union(
        name: &str,
        extensibility: Extensibility,
        discriminator: &Self,
        members: &[NewMember],
    ) -> Result<Self> {
        let mut schema = merge([discriminator].into_iter().chain(members.iter().map(|it| &it.ty)))?;
        let mut switch = discriminator.ty.clone();
        schema.link_type(&mut switch);
        for member in members {
            if member.key || member.optional || member.labels.is_empty() && !member.is_default {
                return Err(invalid(format!(
                    "{name}.{} needs a label, and can be neither key nor optional",
                    member.name
                )));
            }
            member
                .labels
                .iter()
                .try_for_each(|it| fit(&schema, &switch, Data::Integer(*it)).map(drop))
                .map_err(invalid)?;
        }
        // The discriminator has the id 0.
        let cases = numbered(members, 1)?
            .into_iter()
            .zip(members)
            .map(|(member, new)| (member, new.labels.clone(), new.is_default));
        let union = schema.union_of(extensibility, switch, cases.collect()).map_err(invalid)?;
        Self::named(schema, name, Shape::Union(union))
    }

    /// The first enumerator is the default.
    pub fn enumeration(name: &str, mut enumerators: Vec<(String, i32)>) -> Result<Self> {
        let initial =
            enumerators.first().ok_or_else(|| invalid(format!("{name} has no enumerator")))?.1;
        let (mut names, mut values) = (HashSet::default(), HashSet::default());
        for (enumerator, value) in &enumerators {
            check_name(enumerator)?;
            if !names.insert(enumerator) || !values.insert(value) {
                return Err(invalid(format!(
                    "{name}::{enumerator} has the name or the value of another"
                )));
            }
        }
        enumerators.sort_unstable_by_key(|(_, value)| *value);
        let holder = Primitive::holding(32, enumerators[0].1 < 0);
        Self::named(
            Schema::default(),
            name,
            Shape::Enum(Enum { holder, initial, enumerators, extensibility: None }),
        )
    }
}
