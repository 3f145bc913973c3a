//! Steps through serialized values by their types, checking them on the way.
//!
//! It accepts exactly what `include/vigil/cdr` deserializes; `tests/idl` holds the two together.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::keys::Keys;
use super::limits::{MAX_VALUE_DEPTH, weight_budget};
use super::model::{Bound, Extensibility, Primitive, Shape, Type, Union};
use super::reader::{Fault, Reader};
use super::schema::{Entry, HANDLE_WEIGHT, Schema};

/// Which members of each struct are serialized, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Sample,
    /// The key members, laid out as in a sample: the payload of a dispose.
    KeyOnly,
    /// The key members by id, as if every struct were final (XTypes 7.6.8).
    KeyHash,
}

impl Form {
    pub fn extensibility(self, entry: &Entry) -> Extensibility {
        self.of(entry.definition.extensibility())
    }

    pub fn of(self, declared: Extensibility) -> Extensibility {
        if self == Form::KeyHash { Extensibility::Final } else { declared }
    }

    /// The member of a union that is serialized.
    pub fn branch(self, union: &Union, keys: &Keys, discriminator: i128) -> Option<usize> {
        union
            .select(discriminator)
            .filter(|at| self == Form::Sample || keys.position(*at).is_some())
    }

    /// The indexes of the members that are serialized, in their order.
    pub fn members<'a>(
        self,
        entry: &Entry,
        keys: &'a Keys,
    ) -> impl Iterator<Item = usize> + use<'a> {
        let count = if self == Form::Sample { entry.members.len() } else { keys.fields.len() };
        (0..count).map(move |at| match self {
            Form::Sample => at,
            Form::KeyOnly => keys.fields[at].member,
            Form::KeyHash => keys.fields[keys.hash_order[at]].member,
        })
    }
}

pub struct Walk<'s> {
    pub schema: &'s Schema,
    form: Form,
    depth: u32,
    budget: u64,
}

/// What a visitor of members answers: it has read the value and wants the next, or has had enough.
pub type Visited = Result<ControlFlow<()>, Fault>;

impl<'s> Walk<'s> {
    pub fn new(schema: &'s Schema, form: Form, payload_size: usize) -> Self {
        Self { schema, form, depth: 0, budget: weight_budget(payload_size) }
    }

    /// Checks one value and leaves the reader after it.
    pub fn skip(&mut self, ty: &Type, keys: &Keys, reader: &mut Reader) -> Result<(), Fault> {
        match ty {
            Type::Primitive(primitive) => self.skip_primitives(*primitive, 1, reader),
            Type::String(bound) => reader.string(*bound).map(drop),
            Type::WString(bound) => reader.wide_string(*bound).map(drop),
            Type::Sequence(..) | Type::Array(..) => {
                self.elements(ty, reader, |walk, element, count, reader| {
                    walk.skip_many(element, count, keys, reader)
                })
            }
            Type::Map(key, value, bound) => {
                self.entries((key, value), *bound, reader, |walk, reader| {
                    walk.skip(key, Keys::none(), reader)?;
                    walk.skip(value, Keys::none(), reader)
                })
            }
            Type::External(inner) => {
                self.external(inner, reader, |walk, reader| walk.skip(inner, keys, reader))
            }
            Type::Named(reference) => {
                let entry = &self.schema[reference.index];
                let skip_member = |walk: &mut Self, member: usize, reader: &mut Reader| {
                    walk.skip(&entry.members[member].ty, keys.nested(member), reader)
                        .map(ControlFlow::Continue)
                };
                match &entry.definition.shape {
                    Shape::Struct(_) => self.members(entry, keys, reader, skip_member),
                    Shape::Union(union) => self.branch(union, keys, reader, skip_member).map(drop),
                    Shape::Enum(_) | Shape::Bitmask(_) => self.integer(ty, reader).map(drop),
                }
            }
        }
    }

    pub fn skip_many(
        &mut self,
        ty: &Type,
        count: usize,
        keys: &Keys,
        reader: &mut Reader,
    ) -> Result<(), Fault> {
        match ty {
            Type::Primitive(primitive) => self.skip_primitives(*primitive, count, reader),
            _ if count > 2 && self.form == Form::Sample => {
                self.skip(ty, keys, reader)?;
                let second = reader.position();
                self.skip(ty, keys, reader)?;
                if self.is_only_numbers(ty) {
                    // The first element fixes the alignment of all others.
                    let stride = reader.position() - second;
                    return reader.take(1, stride.saturating_mul(count - 2)).map(drop);
                }
                (2..count).try_for_each(|_| self.skip(ty, keys, reader))
            }
            _ => (0..count).try_for_each(|_| self.skip(ty, keys, reader)),
        }
    }

    /// Whether any bytes of the right length are a value. Then there is nothing to check in many.
    fn is_only_numbers(&self, ty: &Type) -> bool {
        match ty {
            Type::Primitive(primitive) => primitive.is_always_valid(),
            Type::Array(..) => {
                ty.flatten().0.is_primitive() && self.is_only_numbers(ty.flatten().0)
            }
            Type::Named(reference) => {
                let entry = &self.schema[reference.index];
                matches!(entry.definition.shape, Shape::Struct(_))
                    && entry.definition.extensibility() == Extensibility::Final
                    && entry.members.iter().all(|it| !it.optional && self.is_only_numbers(&it.ty))
            }
            _ => false,
        }
    }

    /// Reads a primitive, an enum or a bitmask. A floating-point number gives its bits.
    pub fn integer(&self, ty: &Type, reader: &mut Reader) -> Result<i128, Fault> {
        let holder = self.schema.holder(ty).ok_or("a value is not a number")?;
        let bits = reader.bits(holder.size())?;
        let value = holder.value_of(bits);
        match (holder, self.schema.shape(ty)) {
            (Primitive::Bool, _) if bits > 1 => Err("a boolean is neither 0 nor 1"),
            (Primitive::WChar, _) if (0xd800..0xe000).contains(&bits) => {
                Err("a wide character is half of a surrogate pair")
            }
            (_, Some(Shape::Enum(enumeration))) if enumeration.name_of(value).is_none() => {
                Err("an enum has a value that is not an enumerator")
            }
            (_, Some(Shape::Bitmask(bitmask))) if bits & !bitmask.mask != 0 => {
                Err("a bitmask has a bit that is not a flag")
            }
            _ => Ok(value),
        }
    }

    /// Opens a sequence or an array, and has `visit` read its elements.
    pub fn elements<'a, 't, T>(
        &mut self,
        ty: &'t Type,
        reader: &mut Reader<'a>,
        visit: impl FnOnce(&mut Self, &'t Type, usize, &mut Reader<'a>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if let Type::Sequence(element, bound) = ty {
            return self.nested(!element.is_primitive(), reader, |walk, reader| {
                let count = reader.count(*bound)?;
                walk.charge(walk.schema.weight(element), count)?;
                visit(walk, element, count, reader)
            });
        }
        let (element, count) = ty.flatten();
        self.nested(!element.is_primitive(), reader, |walk, reader| {
            visit(walk, element, count, reader)
        })
    }

    /// Calls `visit` for each member of a struct that the bytes hold. After a `Break` the reader's
    /// position means nothing.
    pub fn members<'a>(
        &mut self,
        entry: &Entry,
        keys: &Keys,
        reader: &mut Reader<'a>,
        mut visit: impl FnMut(&mut Self, usize, &mut Reader<'a>) -> Visited,
    ) -> Result<(), Fault> {
        let extensibility = self.form.extensibility(entry);
        self.nested(extensibility != Extensibility::Final, reader, |walk, reader| {
            if extensibility == Extensibility::Mutable {
                return walk.parameters(entry, reader, visit);
            }
            // XCDR1 has no lengths, so only the whole sample can be seen to end.
            let may_end = extensibility == Extensibility::Appendable
                && (reader.encoding.xcdr2 || walk.depth == 1);
            for member in walk.form.members(entry, keys) {
                if may_end && reader.is_at_end() {
                    break;
                }
                let flow = if !entry.members[member].optional {
                    visit(walk, member, reader)?
                } else if reader.encoding.xcdr2 {
                    if !reader.presence()? {
                        continue;
                    }
                    visit(walk, member, reader)?
                } else {
                    let mut value = reader.parameter()?.ok_or(MISSING_MEMBER)?.value;
                    if value.is_at_end() {
                        continue;
                    }
                    visit(walk, member, &mut value)?
                };
                if flow.is_break() {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Calls `visit` for the member that a union holds, if any, and gives its discriminator.
    pub fn branch<'a>(
        &mut self,
        union: &Union,
        keys: &Keys,
        reader: &mut Reader<'a>,
        visit: impl FnOnce(&mut Self, usize, &mut Reader<'a>) -> Visited,
    ) -> Result<i128, Fault> {
        let (form, extensibility) = (self.form, self.form.of(union.extensibility));
        self.nested(extensibility != Extensibility::Final, reader, |walk, reader| {
            if extensibility != Extensibility::Mutable {
                let discriminator = walk.integer(&union.discriminator, reader)?;
                form.branch(union, keys, discriminator)
                    .map(|member| visit(walk, member, reader))
                    .transpose()?;
                return Ok(discriminator);
            }
            let mut first = reader.parameter()?.ok_or(MISSING_MEMBER)?;
            let discriminator = walk.integer(&union.discriminator, &mut first.value)?;
            if let Some(member) = form.branch(union, keys, discriminator) {
                let mut second = reader.parameter()?.ok_or(MISSING_MEMBER)?;
                let _ = visit(walk, member, &mut second.value)?;
            }
            while reader.parameter()?.is_some() {}
            Ok(discriminator)
        })
    }

    fn parameters<'a>(
        &mut self,
        entry: &Entry,
        reader: &mut Reader<'a>,
        mut visit: impl FnMut(&mut Self, usize, &mut Reader<'a>) -> Visited,
    ) -> Result<(), Fault> {
        let mut seen: SmallVec<bool, 64> = entry.members.iter().map(|_| false).collect();
        while let Some(mut parameter) = reader.parameter()? {
            let Some(member) = parameter.id.and_then(|id| entry.member_with_id(id)) else {
                if parameter.must_understand {
                    return Err("it has a member that is unknown and must be understood");
                }
                continue;
            };
            // Otherwise the key and the filters could see another value than the application.
            if std::mem::replace(&mut seen[member], true) {
                return Err("it has one member twice");
            }
            let is_absent = entry.members[member].optional && parameter.value.is_at_end();
            if !is_absent && visit(self, member, &mut parameter.value)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn skip_primitives(
        &self,
        primitive: Primitive,
        count: usize,
        reader: &mut Reader,
    ) -> Result<(), Fault> {
        if primitive.is_always_valid() {
            return reader.take(primitive.size(), count).map(drop);
        }
        (0..count).try_for_each(|_| self.integer(&Type::Primitive(primitive), reader).map(drop))
    }

    /// Has `visit` read the value of an `@external` member.
    pub fn external<'a, T>(
        &mut self,
        inner: &Type,
        reader: &mut Reader<'a>,
        visit: impl FnOnce(&mut Self, &mut Reader<'a>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.charge(self.schema.weight(inner), 1)?;
        self.nested(false, reader, visit)
    }

    /// Opens a map, and has `visit` read each key with its value.
    pub fn entries<'a>(
        &mut self,
        (key, value): (&Type, &Type),
        bound: Bound,
        reader: &mut Reader<'a>,
        mut visit: impl FnMut(&mut Self, &mut Reader<'a>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.nested(!(key.is_primitive() && value.is_primitive()), reader, |walk, reader| {
            let count = reader.count(bound)?;
            let weight = walk.schema.weight(key).saturating_add(walk.schema.weight(value));
            walk.charge(weight.saturating_add(HANDLE_WEIGHT), count)?;
            (0..count).try_for_each(|_| visit(walk, reader))
        })
    }

    /// Reads one level deeper, within a DHEADER if the value `is_delimited` in XCDR2.
    fn nested<'a, T>(
        &mut self,
        is_delimited: bool,
        reader: &mut Reader<'a>,
        read: impl FnOnce(&mut Self, &mut Reader<'a>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if self.depth == MAX_VALUE_DEPTH {
            return Err("it nests more than 256 levels");
        }
        let mut delimited = (is_delimited && reader.encoding.xcdr2).then(|| reader.delimited());
        let reader = match &mut delimited {
            Some(delimited) => delimited.as_mut().map_err(|fault| *fault)?,
            None => reader,
        };
        self.depth += 1;
        let result = read(self, reader);
        self.depth -= 1;
        result
    }

    fn charge(&mut self, weight: u64, count: usize) -> Result<(), Fault> {
        // An array of no elements weighs nothing, and would otherwise be repeated for free.
        let cost = weight.max(1).saturating_mul(count as u64);
        self.budget = self.budget.checked_sub(cost).ok_or("it would take too much memory")?;
        Ok(())
    }
}

const MISSING_MEMBER: Fault = "a member is missing";
