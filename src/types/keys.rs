//! Which fields of a type make its key.

use std::collections::{BTreeMap, BTreeSet};

use super::limits::{MAX_KEY_FIELDS, MAX_TYPE_DEPTH};
use super::model::{Bound, Shape, Type};
use super::model::{Member, Primitive};
use super::reader::Encoding;
use super::schema::{Entry, Schema};

/// The key members of one struct or union.
#[derive(Debug, Default)]
pub struct Keys {
    /// In the order of their declaration.
    pub fields: Vec<KeyField>,
    /// Indexes into `fields`: by member id, whatever order a `#pragma keylist` has.
    pub hash_order: Vec<usize>,
    /// Of a union that is, or has, a key.
    pub has_discriminator: bool,
    /// Of an array of which only some elements count: their rising indexes, row after row. In a key
    /// the others have their defaults.
    pub elements: Option<Vec<usize>>,
}

#[derive(Debug)]
pub struct KeyField {
    pub member: usize,
    /// The keys of the struct that the member is, or has as elements.
    pub nested: Keys,
}

/// The length of an RTPS key hash.
pub const HASH_SIZE: usize = 16;

impl Keys {
    /// The keys of a topic's type, or why they cannot be keys.
    pub fn of(schema: &Schema, root: usize) -> Result<Self, String> {
        let paths = declared_paths(schema, &schema[root]);
        let keys = Selector { schema, field_count: 0 }.select(&schema[root], &paths, 0)?;
        let has_discriminator =
            matches!(&schema[root].definition.shape, Shape::Union(it) if it.key);
        Ok(Self { has_discriminator, ..keys })
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && !self.has_discriminator
    }

    pub fn has_element(&self, index: usize) -> bool {
        self.elements.as_ref().is_none_or(|listed| listed.binary_search(&index).is_ok())
    }

    pub fn none() -> &'static Self {
        static NONE: Keys = Keys {
            fields: Vec::new(),
            hash_order: Vec::new(),
            has_discriminator: false,
            elements: None,
        };
        &NONE
    }

    /// Where a member is in `fields`.
    pub fn position(&self, member: usize) -> Option<usize> {
        self.fields.binary_search_by_key(&member, |field| field.member).ok()
    }

    pub fn nested(&self, member: usize) -> &Self {
        self.position(member).map_or(Self::none(), |at| &self.fields[at].nested)
    }

    /// Whether every key of `ty` fits in a key hash, which then is the key itself and no MD5.
    pub fn fit_in_hash(&self, schema: &Schema, ty: &Type, encoding: Encoding) -> bool {
        self.greatest_end(schema, ty, encoding, 0).is_some()
    }

    /// Where the longest key that starts at `offset` ends, unless that is past a key hash.
    fn greatest_end(
        &self,
        schema: &Schema,
        ty: &Type,
        encoding: Encoding,
        offset: usize,
    ) -> Option<usize> {
        let after_length = |offset| encoding.align(offset, 4) + 4;
        let bounded = |bound: Bound| bound.map(|n| n as usize).filter(|&n| n <= HASH_SIZE);
        let elements = |element: &Type, count: Bound, is_counted: bool| {
            let lengths =
                u8::from(encoding.xcdr2 && !element.is_primitive()) + u8::from(is_counted);
            let start = (0..lengths).fold(offset, |offset, _| after_length(offset));
            (0..bounded(count)?)
                .try_fold(start, |offset, _| self.greatest_end(schema, element, encoding, offset))
        };
        let end = match (ty, schema.holder(ty)) {
            (_, Some(holder)) => encoding.align(offset, holder.size()) + holder.size(),
            (Type::String(bound), _) => after_length(offset) + bounded(*bound)? + 1,
            (Type::WString(bound), _) => after_length(offset) + 2 * bounded(*bound)?,
            (Type::Sequence(element, bound), _) => elements(element, *bound, true)?,
            (Type::Array(..), _) => {
                let (element, count) = ty.flatten();
                elements(element, count.try_into().ok(), false)?
            }
            (Type::External(inner), _) => self.greatest_end(schema, inner, encoding, offset)?,
            (Type::Named(reference), _) if self.has_discriminator => {
                let Shape::Union(union) = &schema[reference.index].definition.shape else {
                    return None;
                };
                let start =
                    Self::none().greatest_end(schema, &union.discriminator, encoding, offset)?;
                self.fields.iter().try_fold(start, |end, KeyField { member, nested }| {
                    let ty = &union.members[*member].ty;
                    Some(end.max(nested.greatest_end(schema, ty, encoding, start)?))
                })?
            }
            (Type::Named(reference), _) => {
                self.hash_order.iter().try_fold(offset, |end, &at| {
                    let KeyField { member, nested } = &self.fields[at];
                    let ty = &schema[reference.index].members[*member].ty;
                    nested.greatest_end(schema, ty, encoding, end)
                })?
            }
            _ => return None,
        };
        (end <= HASH_SIZE).then_some(end)
    }
}

/// The keys that a struct declares or inherits, as dotted paths.
fn declared_paths<'s>(schema: &'s Schema, entry: &'s Entry) -> Vec<&'s str> {
    let Shape::Struct(structure) = &entry.definition.shape else { return Vec::new() };
    if let Some(keylist) = &structure.keylist {
        return keylist.iter().map(String::as_str).collect();
    }
    match &structure.base {
        Some(base) if schema[base.index].marked_keys.len() == entry.marked_keys.len() => {
            declared_paths(schema, &schema[base.index])
        }
        _ => entry.marked_keys.iter().map(|&key| entry.members[key].name.as_str()).collect(),
    }
}

/// The elements that the subscripts name, unless those are all.
fn listed_elements(
    ty: &Type,
    mentions: &[(&str, &str)],
) -> Result<Option<Vec<usize>>, &'static str> {
    if mentions.iter().all(|(subscripts, _)| subscripts.is_empty()) {
        return Ok(None);
    }
    let ((element, count), lengths) = (ty.flatten(), ty.dimensions());
    if element.has_part(&|part| matches!(part, Type::Array(..))) {
        return Err("its elements hold arrays, so all of it has to be listed");
    }
    let index_of = |subscripts: &str| {
        let parts: Vec<_> = subscripts.strip_prefix('[')?.strip_suffix(']')?.split("][").collect();
        let step = |index: usize, (part, length): (&&str, &u32)| {
            let at = part.parse::<u32>().ok().filter(|at| at < length)?;
            index.checked_mul(*length as usize)?.checked_add(at as usize)
        };
        parts.iter().zip(&lengths).try_fold(0, step).filter(|_| parts.len() == lengths.len())
    };
    let mut listed: BTreeMap<usize, BTreeSet<&str>> = BTreeMap::new();
    for (subscripts, below) in mentions {
        let index = index_of(subscripts).ok_or("a subscript names no element of an array")?;
        listed.entry(index).or_default().insert(below);
    }
    if listed.values().any(|below| Some(below) != listed.values().next()) {
        return Err("the key names different members of its elements");
    }
    Ok((listed.len() < count).then(|| listed.into_keys().collect()))
}

struct Selector<'s> {
    schema: &'s Schema,
    field_count: usize,
}

impl Selector<'_> {
    fn select(&mut self, entry: &Entry, paths: &[&str], depth: u32) -> Result<Keys, String> {
        let owner = &entry.definition.name;
        if depth > MAX_TYPE_DEPTH {
            return Err(format!("the key contains `{owner}` recursively or too deeply"));
        }
        // Each member with its subscripts, such as `[1][2]`, and the paths below those.
        let mut mentioned: BTreeMap<usize, Vec<(&str, &str)>> = BTreeMap::new();
        for path in paths {
            let (name, rest) = path.split_once('.').unwrap_or((path, ""));
            let (name, subscripts) = name.split_at(name.find('[').unwrap_or(name.len()));
            let member = entry
                .member_named(name)
                .ok_or_else(|| format!("`{owner}` has no member `{name}` to be its key"))?;
            mentioned.entry(member).or_default().push((subscripts, rest));
            self.field_count += 1;
            if self.field_count > MAX_KEY_FIELDS {
                return Err(format!("the key has more than {MAX_KEY_FIELDS} fields"));
            }
        }
        let mut keys = Keys::default();
        for (member, mentions) in &mentioned {
            let Member { name, ty, .. } = &entry.members[*member];
            let elements = listed_elements(ty, mentions)
                .map_err(|cause| format!("`{owner}.{name}` cannot be a key: {cause}"))?;
            let below: Vec<_> = mentions.iter().map(|(_, below)| *below).collect();
            let nested = Keys { elements, ..self.select_below(entry, *member, &below, depth)? };
            keys.fields.push(KeyField { member: *member, nested });
        }
        keys.hash_order = (0..keys.fields.len()).collect();
        keys.hash_order.sort_by_key(|&at| entry.members[keys.fields[at].member].id);
        Ok(keys)
    }

    fn select_below(
        &mut self,
        owner: &Entry,
        member: usize,
        below: &[&str],
        depth: u32,
    ) -> Result<Keys, String> {
        let member = &owner.members[member];
        let refuse = |what: &str| {
            Err(format!("`{}.{}` cannot be a key: {what}", owner.definition.name, member.name))
        };
        if member.optional {
            return refuse("it is optional");
        }
        let mut ty = &member.ty;
        while let Type::Sequence(inner, _) | Type::Array(inner, _) | Type::External(inner) = ty {
            ty = inner;
        }
        let is_whole = below.contains(&"");
        match (ty, self.schema.shape(ty)) {
            (Type::Map(..), _) => refuse("it is a map"),
            (Type::Primitive(Primitive::F128), _) => refuse("it is a long double"),
            // Without a mark on the discriminator, all of the union counts (XTypes 7.6.8).
            (Type::Named(reference), Some(Shape::Union(union)))
                if below.iter().all(|it| it.is_empty()) =>
            {
                let members = union.members.iter().filter(|_| !union.key);
                let paths: Vec<_> = members.map(|member| member.name.as_str()).collect();
                let keys = self.select(&self.schema[reference.index], &paths, depth + 1)?;
                Ok(Keys { has_discriminator: true, ..keys })
            }
            (Type::Named(reference), Some(Shape::Struct(_))) => {
                let entry = &self.schema[reference.index];
                let mut paths =
                    if is_whole { declared_paths(self.schema, entry) } else { Vec::new() };
                if is_whole && paths.is_empty() {
                    paths = entry.members.iter().map(|member| member.name.as_str()).collect();
                }
                paths.extend(below.iter().filter(|path| !path.is_empty()));
                self.select(entry, &paths, depth + 1)
            }
            _ if below.iter().all(|path| path.is_empty()) => Ok(Keys::default()),
            _ => refuse("the key names a member of it, but it is not a struct"),
        }
    }
}
