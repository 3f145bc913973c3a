//! A set of definitions with their references resolved and their limits checked.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::descriptor;
use super::limits::{
    MAX_MEMBER_ID, MAX_SAMPLE_SIZE, MAX_SCHEMA_SIZE, MAX_TYPE_DEPTH, MAX_TYPE_PARTS,
};
use super::model::{
    Definition, Enum, Extensibility, Member, Primitive, Reference, Shape, Type, Union,
};

/// The weight of a string, sequence, map or external member without its contents.
pub const HANDLE_WEIGHT: u64 = 32;

/// What a struct or union weighs beyond its members.
const AGGREGATE_WEIGHT: u64 = 8;

/// An empty struct can take no bytes at all, so only its weight bounds the time spent on many.
const EMPTY_WEIGHT: u64 = 1024;

/// Definitions by index. A type is added after all that it holds by value, so those links have no
/// cycle and a bounded depth.
#[derive(Debug, Default)]
pub struct Schema {
    entries: Vec<Entry>,
    indexes: HashMap<String, usize>,
    size: usize,
}

#[derive(Debug)]
pub struct Entry {
    /// An empty struct until `is_defined`.
    pub definition: Definition,
    pub is_defined: bool,
    /// Inherited members first.
    pub members: Vec<Member>,
    /// Roughly the bytes that a value takes in C++, the same on every platform.
    pub weight: u64,
    /// The indexes of the members that are marked `@key`.
    pub marked_keys: Vec<usize>,
    /// One more than that of any type that it holds by value.
    pub depth: u32,
    /// Its share of `MAX_SCHEMA_SIZE`.
    size: usize,
    by_id: HashMap<u32, usize>,
    by_name: HashMap<String, usize>,
}

impl Entry {
    pub fn member_with_id(&self, id: u32) -> Option<usize> {
        self.by_id.get(&id).copied()
    }

    pub fn member_named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    fn needs_xcdr2(&self) -> bool {
        self.definition.extensibility() != Extensibility::Final
            || self.members.iter().any(|member| member.optional)
            || matches!(&self.definition.shape, Shape::Struct(structure) if structure.xcdr2)
    }
}

impl std::ops::Index<usize> for Schema {
    type Output = Entry;

    fn index(&self, index: usize) -> &Entry {
        &self.entries[index]
    }
}

impl Schema {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.indexes.get(name).copied()
    }

    /// Refers to a name, which need not be defined yet.
    pub fn declare(&mut self, name: &str) -> Reference {
        let index = self.find(name).unwrap_or_else(|| {
            self.indexes.insert(name.to_owned(), self.entries.len());
            self.entries.push(Entry {
                definition: Definition::new(name, Shape::Struct(<_>::default())),
                is_defined: false,
                members: Vec::new(),
                weight: 0,
                marked_keys: Vec::new(),
                depth: 0,
                size: 0,
                by_id: HashMap::default(),
                by_name: HashMap::default(),
            });
            self.entries.len() - 1
        });
        Reference { name: name.to_owned(), index }
    }

    /// Adds a definition and gives its index, or says what is wrong with it.
    pub fn define(&mut self, mut definition: Definition) -> Result<usize, String> {
        let name = definition.name.clone();
        let index = self.declare(&name).index;
        if self[index].is_defined {
            return Err(format!("`{name}` is defined twice"));
        }
        self.link(&mut definition)?;
        let depth = self.depth_of(&definition)?;
        self.check_shape(&definition)?;

        let base = match &definition.shape {
            Shape::Struct(structure) => {
                structure.base.as_ref().map(|base| &self.entries[base.index])
            }
            _ => None,
        };
        let size = descriptor::line(&definition).len() + base.map_or(0, |base| base.size);
        self.size += size;
        if self.size > MAX_SCHEMA_SIZE {
            return Err(format!("with `{name}` the types take more than 32 MiB to describe"));
        }
        let members = [base.map_or(&[][..], |base| &base.members), definition.members()].concat();
        let (mut by_id, mut by_name) = (HashMap::default(), HashMap::default());
        for (at, Member { name: member, id, .. }) in members.iter().enumerate() {
            if by_name.insert(member.clone(), at).is_some() {
                return Err(format!("`{name}` has two members named `{member}`"));
            }
            if *id > MAX_MEMBER_ID {
                return Err(format!("the id of `{name}.{member}` is above {MAX_MEMBER_ID}"));
            }
            if let Some(other) = by_id.insert(*id, at) {
                let other = &members[other].name;
                return Err(format!("`{other}` and `{member}` of `{name}` both have the id {id}"));
            }
        }

        let weights = members.iter().map(|member| self.weight(&member.ty));
        let weight = match &definition.shape {
            Shape::Struct(_)
                if members.is_empty() && definition.extensibility() == Extensibility::Final =>
            {
                EMPTY_WEIGHT
            }
            Shape::Struct(_) => weights.fold(AGGREGATE_WEIGHT, u64::saturating_add),
            Shape::Union(_) => weights.max().unwrap_or(0).saturating_add(AGGREGATE_WEIGHT),
            Shape::Enum(enumeration) => enumeration.holder.size() as u64,
            Shape::Bitmask(bitmask) => bitmask.holder.size() as u64,
        };
        if weight > MAX_SAMPLE_SIZE as u64 {
            return Err(format!("`{name}` is larger than the {MAX_SAMPLE_SIZE} bytes of a sample"));
        }
        let marked_keys = (0..members.len()).filter(|&at| members[at].key).collect();
        self.entries[index] = Entry {
            definition,
            is_defined: true,
            members,
            weight,
            marked_keys,
            depth,
            size,
            by_id,
            by_name,
        };
        Ok(index)
    }

    /// Replaces the keys of a struct.
    pub fn set_keylist(&mut self, index: usize, paths: Option<Vec<String>>) {
        if let Shape::Struct(structure) = &mut self.entries[index].definition.shape {
            structure.keylist = paths;
        }
    }

    pub fn weight(&self, ty: &Type) -> u64 {
        match ty {
            Type::Primitive(primitive) => primitive.size() as u64,
            Type::Array(element, length) => self.weight(element).saturating_mul((*length).into()),
            Type::Named(reference) => self[reference.index].weight,
            _ => HANDLE_WEIGHT,
        }
    }

    /// The primitive that carries a primitive, an enum or a bitmask.
    pub fn holder(&self, ty: &Type) -> Option<Primitive> {
        match (ty, self.shape(ty)) {
            (Type::Primitive(primitive), _) => Some(*primitive),
            (_, Some(Shape::Enum(enumeration))) => Some(enumeration.holder),
            (_, Some(Shape::Bitmask(bitmask))) => Some(bitmask.holder),
            _ => None,
        }
    }

    /// The first value of a discriminator that is none of `labels`.
    pub fn unused_label(&self, ty: &Type, labels: &BTreeMap<i128, usize>) -> Option<i128> {
        let (range, is_unused) = (self.holder(ty)?.range(), |it: &i128| !labels.contains_key(it));
        match self.shape(ty) {
            Some(Shape::Enum(enumeration)) => {
                enumeration.enumerators.iter().map(|(_, value)| i128::from(*value)).find(is_unused)
            }
            Some(Shape::Bitmask(bitmask)) => {
                let mask = i128::from(bitmask.mask);
                let next_subset = |bits: &i128| (*bits != mask).then(|| (bits - mask) & mask);
                std::iter::successors(Some(0), next_subset).find(is_unused)
            }
            _ => (0..=*range.end()).chain(*range.start()..0).find(is_unused),
        }
    }

    /// A union whose `cases` each have a member, its labels, and whether it is the default.
    pub fn union_of(
        &self,
        extensibility: Extensibility,
        discriminator: Type,
        cases: Vec<(Member, Vec<i128>, bool)>,
    ) -> Result<Union, String> {
        let first = cases.iter().find_map(|(_, labels, _)| labels.first().copied());
        let (mut members, mut labels, mut otherwise) = (Vec::new(), BTreeMap::new(), None);
        for (at, (member, own, is_default)) in cases.into_iter().enumerate() {
            if own.into_iter().any(|label| labels.insert(label, at).is_some())
                || is_default && otherwise.replace(at).is_some()
            {
                return Err(format!("`{}` has a label that another member has", member.name));
            }
            members.push(member);
        }
        let initial = self.unused_label(&discriminator, &labels).or(first).unwrap_or_default();
        let labels = labels.into_iter().collect();
        Ok(Union {
            extensibility,
            discriminator,
            key: false,
            initial,
            members,
            labels,
            otherwise,
            has_given_ids: false,
        })
    }

    /// In the order in which they were declared.
    pub fn defined(&self) -> impl Iterator<Item = &Definition> {
        self.entries.iter().filter(|entry| entry.is_defined).map(|entry| &entry.definition)
    }

    /// The shape of a named type.
    pub fn shape(&self, ty: &Type) -> Option<&Shape> {
        match ty {
            Type::Named(reference) => Some(&self[reference.index].definition.shape),
            _ => None,
        }
    }

    /// The indexes of `root` and of every type that it can contain.
    pub fn reachable(&self, root: usize) -> Vec<usize> {
        let mut seen = HashSet::from_iter([root]);
        let mut found = vec![root];
        let mut next = 0;
        while let Some(&index) = found.get(next) {
            self[index].definition.references(|reference, _| {
                if seen.insert(reference.index) {
                    found.push(reference.index);
                }
            });
            next += 1;
        }
        found
    }

    /// For each index, whether a sample of that type is written in XCDR2: as in Cyclone DDS, when
    /// it can contain anything appendable, mutable or optional.
    pub fn xcdr2_users(&self) -> Vec<bool> {
        let mut users = vec![Vec::new(); self.entries.len()];
        for (index, entry) in self.entries.iter().enumerate() {
            entry.definition.references(|reference, _| users[reference.index].push(index));
        }
        let mut marked: Vec<bool> = self.entries.iter().map(Entry::needs_xcdr2).collect();
        let mut pending: Vec<usize> = (0..marked.len()).filter(|&index| marked[index]).collect();
        while let Some(index) = pending.pop() {
            for &user in &users[index] {
                if !std::mem::replace(&mut marked[user], true) {
                    pending.push(user);
                }
            }
        }
        marked
    }

    fn link(&mut self, definition: &mut Definition) -> Result<(), String> {
        let members = match &mut definition.shape {
            Shape::Struct(structure) => {
                if let Some(base) = &mut structure.base {
                    *base = self.declare(&base.name);
                }
                &mut structure.members
            }
            Shape::Union(union) => {
                self.link_type(&mut union.discriminator);
                &mut union.members
            }
            Shape::Enum(_) | Shape::Bitmask(_) => return Ok(()),
        };
        for member in members {
            if member.ty.parts() > MAX_TYPE_PARTS {
                let name = &member.name;
                return Err(format!("the type of `{name}` nests more than {MAX_TYPE_PARTS} types"));
            }
            self.link_type(&mut member.ty);
        }
        Ok(())
    }

    pub(super) fn link_type(&mut self, ty: &mut Type) {
        match ty {
            Type::Primitive(_) | Type::String(_) | Type::WString(_) => {}
            Type::Sequence(inner, _) | Type::Array(inner, _) | Type::External(inner) => {
                self.link_type(inner);
            }
            Type::Map(key, value, _) => {
                self.link_type(key);
                self.link_type(value);
            }
            Type::Named(reference) => *reference = self.declare(&reference.name),
        }
    }

    fn depth_of(&self, definition: &Definition) -> Result<u32, String> {
        let name = &definition.name;
        let (mut depth, mut missing) = (1, None);
        definition.references(|reference, by_value| match &self[reference.index] {
            _ if !by_value => {}
            entry if entry.is_defined => depth = depth.max(entry.depth + 1),
            _ => missing = Some(&reference.name),
        });
        if let Some(missing) = missing {
            return Err(format!("`{name}` holds `{missing}`, which is not defined before it"));
        }
        if depth > MAX_TYPE_DEPTH {
            return Err(format!("`{name}` nests more than {MAX_TYPE_DEPTH} types"));
        }
        Ok(depth)
    }

    fn check_shape(&self, definition: &Definition) -> Result<(), String> {
        let name = &definition.name;
        match &definition.shape {
            Shape::Struct(structure) => {
                let Some(base) = &structure.base else { return Ok(()) };
                match &self[base.index].definition.shape {
                    Shape::Struct(other) if other.extensibility == structure.extensibility => {
                        Ok(())
                    }
                    Shape::Struct(_) => Err(format!(
                        "`{name}` must have the extensibility of its base `{}`",
                        base.name
                    )),
                    _ => Err(format!("the base `{}` of `{name}` is not a struct", base.name)),
                }
            }
            Shape::Union(union) => {
                if self.holder(&union.discriminator).is_none_or(Primitive::is_float) {
                    return Err(format!(
                        "`{name}` must switch on an integer, a character, a boolean or an enum"
                    ));
                }
                let mut selected = union.labels.iter().map(|label| label.1).chain(union.otherwise);
                if selected.any(|member| member >= union.members.len()) {
                    return Err(format!("a label of `{name}` selects no member"));
                }
                Ok(())
            }
            Shape::Enum(enumeration) => {
                let Enum { holder, initial, enumerators, .. } = enumeration;
                let is_sound = enumerators.is_sorted_by(|one, next| one.1 < next.1)
                    && enumeration.name_of((*initial).into()).is_some()
                    && !holder.is_float();
                is_sound.then_some(()).ok_or_else(|| format!("the enumerators of `{name}` clash"))
            }
            Shape::Bitmask(bitmask) if bitmask.holder.is_float() => {
                Err(format!("`{name}` is no integer"))
            }
            Shape::Bitmask(_) => Ok(()),
        }
    }
}
