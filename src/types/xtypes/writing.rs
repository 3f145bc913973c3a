//! Describes one of our types to other vendors.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use md5::{Digest, Md5};

use super::{ENCODING, Hash, PRIMITIVES, flag, kind};
use crate::types::keys::Keys;
use crate::types::limits::MAX_TYPE_DEPTH;
use crate::types::model::{
    Bitmask, Definition, Enum, Extensibility, Member, Primitive, Shape, Struct, Type, Union,
};
use crate::types::writer::Writer;
use crate::types::{DataType, Schema};

/// Discovery lists them all, twice, in one parameter of at most 64 KiB.
const MOST_DEFINITIONS: usize = 1000;
const LONGEST_NAME: usize = 256;

/// Why other vendors cannot be told of a type.
type Obstacle = &'static str;
type Written = Result<(), Obstacle>;

#[derive(Debug, PartialEq, Eq)]
pub struct TypeObjects {
    /// The TypeInformation that discovery carries.
    pub information: Vec<u8>,
    /// Cyclone's TypeMapping: the minimal objects, the complete ones, and which belong together.
    pub mapping: Vec<u8>,
}

impl DataType {
    pub fn type_objects(&self) -> Result<TypeObjects, Obstacle> {
        let forms = [self.described(kind::MINIMAL)?, self.described(kind::COMPLETE)?];
        let (mut information, mut mapping) = (Writer::new(ENCODING), Writer::new(ENCODING));
        delimited(&mut information, |out| {
            for (id, form) in (0x1001..).zip(&forms) {
                let parameter = out.begin_parameter(id, false, None);
                form.write_dependencies(out, self.root_index)?;
                out.end_parameter(parameter);
            }
            Ok(())
        })?;
        for form in &forms {
            list(&mut mapping, form.objects.iter(), |out, (hash, object)| {
                write_hash(out, form.form, hash);
                out.align(4);
                out.bytes.extend_from_slice_copy(object);
                Ok(())
            })?;
        }
        list(&mut mapping, self.schema.reachable(self.root_index).into_iter(), |out, index| {
            forms.iter().rev().for_each(|form| write_hash(out, form.form, &form.hashes[&index]));
            Ok(())
        })?;
        Ok(TypeObjects {
            information: information.bytes.into_vec(),
            mapping: mapping.bytes.into_vec(),
        })
    }

    #[cfg(any(test, fuzzing))]
    pub fn complete_objects(&self) -> Result<super::CompleteObjects, Obstacle> {
        let Describer { hashes, objects, .. } = self.described(kind::COMPLETE)?;
        Ok((hashes[&self.root_index], objects.into_iter().collect()))
    }

    fn described(&self, form: u8) -> Result<Describer<'_>, Obstacle> {
        if self.schema.reachable(self.root_index).len() > MOST_DEFINITIONS {
            return Err("it has more than 1,000 definitions");
        }
        let (hashes, objects, listed_keys, open) = Default::default();
        let mut describer =
            Describer { schema: &self.schema, form, hashes, objects, listed_keys, open };
        describer.list_keys(self.root_index, &self.keys, true);
        describer.hash_of(self.root_index).map(|_| describer)
    }
}

fn delimited(out: &mut Writer, write: impl FnOnce(&mut Writer) -> Written) -> Written {
    let start = out.begin_delimited(true);
    write(out).map(|()| out.end_length(start))
}

/// A sequence of values that are not primitive.
fn list<T>(
    out: &mut Writer,
    mut items: impl ExactSizeIterator<Item = T>,
    mut write: impl FnMut(&mut Writer, T) -> Written,
) -> Written {
    delimited(out, |out| {
        out.bits(4, items.len() as u64);
        items.try_for_each(|item| write(out, item))
    })
}

/// A sequence of appendable structs.
fn appendables<T>(
    out: &mut Writer,
    items: impl ExactSizeIterator<Item = T>,
    mut write: impl FnMut(&mut Writer, T) -> Written,
) -> Written {
    list(out, items, |out, item| delimited(out, |out| write(out, item)))
}

fn flag_if(holds: bool, flag: u64) -> u64 {
    if holds { flag } else { 0 }
}

fn write_hash(out: &mut Writer, form: u8, hash: &Hash) {
    out.bits(1, form.into());
    out.bytes.extend_from_slice_copy(hash);
}

fn write_name(out: &mut Writer, name: &str) -> Written {
    (name.len() <= LONGEST_NAME)
        .then(|| out.string(name.as_bytes()))
        .ok_or("a name has more than 256 bytes")
}

fn write_extensibility(out: &mut Writer, extensibility: Extensibility) {
    out.bits(2, 1 << extensibility as u32);
}

/// Makes the minimal objects, or the complete ones.
struct Describer<'a> {
    schema: &'a Schema,
    form: u8,
    hashes: HashMap<usize, Hash>,
    objects: IndexMap<Hash, Vec<u8>, foldhash::fast::RandomState>,
    /// The members that are part of the key, by their definition. XTypes has no `#pragma keylist`.
    listed_keys: HashSet<(usize, &'a str)>,
    /// The definitions that wait for the present one.
    open: Vec<usize>,
}

impl<'a> Describer<'a> {
    fn list_keys(&mut self, index: usize, keys: &Keys, is_root: bool) {
        let schema = self.schema;
        let entry = &schema[index];
        // A nested struct without marks is a key as a whole.
        let is_implied = !is_root && keys.fields.len() == entry.members.len();
        for field in &keys.fields {
            let member = &entry.members[field.member];
            let mut owner = index;
            while let Shape::Struct(Struct { base: Some(base), .. }) =
                &schema[owner].definition.shape
                && field.member < schema[base.index].members.len()
            {
                owner = base.index;
            }
            self.listed_keys.extend((!is_implied).then_some((owner, &*member.name)));
            member.ty.references(true, &mut |named, _| {
                self.list_keys(named.index, &field.nested, false)
            });
        }
    }

    fn write_dependencies(&self, out: &mut Writer, root: usize) -> Written {
        let root = self.hashes[&root];
        let with_size = |out: &mut Writer, hash: &Hash| {
            write_hash(out, self.form, hash);
            out.bits(4, self.objects[hash].len() as u64);
            Ok(())
        };
        let others: Vec<_> = self.objects.keys().filter(|hash| **hash != root).collect();
        delimited(out, |out| {
            delimited(out, |out| with_size(out, &root))?;
            out.bits(4, others.len() as u64);
            appendables(out, others.into_iter(), with_size)
        })
    }

    fn hash_of(&mut self, index: usize) -> Result<Hash, Obstacle> {
        if let Some(hash) = self.hashes.get(&index) {
            return Ok(*hash);
        }
        if self.open.contains(&index) || self.open.len() > MAX_TYPE_DEPTH as usize {
            return Err("it is recursive, or nests more than 64 types");
        }
        self.open.push(index);
        let mut out = Writer::new(ENCODING);
        delimited(&mut out, |out| self.write_definition(out, index))?;
        self.open.pop();
        let hash = std::array::from_fn({
            let digest = Md5::digest(&out.bytes);
            move |at| digest[at]
        });
        self.hashes.insert(index, hash);
        self.objects.insert(hash, out.bytes.into_vec());
        Ok(hash)
    }

    fn write_definition(&mut self, out: &mut Writer, index: usize) -> Written {
        let definition = &self.schema[index].definition;
        let is_unclear =
            |ty: &Type| *ty == Type::Primitive(Primitive::U8) || ty.dimensions().len() > 1;
        if !definition.exact && definition.members().iter().any(|it| it.ty.has_part(&is_unclear)) {
            return Err("its header is from release 0.1; generate it again");
        }
        out.bits(1, self.form.into());
        match &definition.shape {
            Shape::Struct(structure) => self.write_struct(out, index, structure),
            Shape::Union(union) => self.write_union(out, definition, union),
            Shape::Enum(enumeration) => self.write_enum(out, definition, enumeration),
            Shape::Bitmask(bitmask) => self.write_bitmask(out, definition, bitmask),
        }
    }

    fn write_struct(&mut self, out: &mut Writer, index: usize, structure: &'a Struct) -> Written {
        out.bits(1, kind::STRUCT.into());
        write_extensibility(out, structure.extensibility);
        delimited(out, |out| {
            match &structure.base {
                Some(base) => write_hash(out, self.form, &self.hash_of(base.index)?),
                None => out.bits(1, kind::NONE.into()),
            }
            self.write_type_name(out, &self.schema[index].definition)
        })?;
        appendables(out, structure.members.iter(), |out, member| {
            let is_key = member.key && structure.keylist.is_none()
                || self.listed_keys.contains(&(index, &member.name));
            let flags = flag_if(is_key, flag::KEY)
                | flag_if(member.must_understand && !is_key, flag::MUST_UNDERSTAND)
                | flag_if(member.optional, flag::OPTIONAL);
            self.write_member(out, member, flags)?;
            self.write_member_name(out, &member.name)
        })
    }

    fn write_union(&mut self, out: &mut Writer, definition: &Definition, union: &Union) -> Written {
        out.bits(1, kind::UNION.into());
        write_extensibility(out, union.extensibility);
        delimited(out, |out| self.write_type_name(out, definition))?;
        delimited(out, |out| {
            out.bits(2, flag::DISCARD | flag::MUST_UNDERSTAND | flag_if(union.key, flag::KEY));
            self.write_identifier(out, &union.discriminator, false)?;
            self.write_no_annotations(out);
            Ok(())
        })?;
        // Cyclone refuses a union whose ids differ from its own.
        let shift = u32::from(union.is_announced_from_zero());
        appendables(out, union.members.iter().enumerate(), |out, (at, member)| {
            let member = &Member { id: member.id - shift, ..member.clone() };
            self.write_member(out, member, flag_if(union.otherwise == Some(at), flag::DEFAULT))?;
            let labels = || union.labels.iter().filter(|it| it.1 == at);
            out.bits(4, labels().count() as u64);
            for (label, _) in labels() {
                out.bits(
                    4,
                    i32::try_from(*label).map_err(|_| "a label has more than 32 bits")? as u64,
                );
            }
            self.write_member_name(out, &member.name)
        })
    }

    fn write_enum(&self, out: &mut Writer, definition: &Definition, enumeration: &Enum) -> Written {
        if enumeration.holder.is_signed() {
            return Err("an enumerator is negative");
        }
        out.bits(1, kind::ENUM.into());
        write_extensibility(
            out,
            enumeration.extensibility.unwrap_or_default().min(Extensibility::Appendable),
        );
        self.write_bit_bound(out, definition, 8 * enumeration.holder.size() as u32)?;
        appendables(out, enumeration.enumerators.iter(), |out, (name, value)| {
            delimited(out, |out| {
                out.bits(4, *value as u64);
                out.bits(2, flag_if(*value == enumeration.initial, flag::DEFAULT));
                Ok(())
            })?;
            self.write_member_name(out, name)
        })
    }

    fn write_bitmask(
        &self,
        out: &mut Writer,
        definition: &Definition,
        bitmask: &Bitmask,
    ) -> Written {
        let bits =
            bitmask.bits.ok_or("it has a bitset, or a bitmask in a header from release 0.1")?;
        out.bits(1, kind::BITMASK.into());
        delimited(out, |out| {
            write_extensibility(out, Extensibility::Final);
            self.write_bit_bound(out, definition, bits)?;
            appendables(out, bitmask.flags.iter(), |out, (name, position)| {
                out.bits(2, (*position).into());
                out.bits(2, 0);
                self.write_member_name(out, name)
            })
        })
    }

    fn write_bit_bound(&self, out: &mut Writer, definition: &Definition, bits: u32) -> Written {
        delimited(out, |out| {
            out.bits(2, bits.into());
            self.write_type_name(out, definition)
        })
    }

    fn write_member(&mut self, out: &mut Writer, member: &Member, flags: u64) -> Written {
        out.bits(4, member.id.into());
        out.bits(
            2,
            flag::DISCARD | flags | flag_if(matches!(member.ty, Type::External(_)), flag::EXTERNAL),
        );
        self.write_identifier(out, &member.ty, member.has_named_rows)
    }

    fn write_no_annotations(&self, out: &mut Writer) {
        if self.form == kind::COMPLETE {
            out.bytes.extend([0, 0]);
        }
    }

    fn write_type_name(&self, out: &mut Writer, definition: &Definition) -> Written {
        self.write_no_annotations(out);
        if self.form == kind::COMPLETE { write_name(out, &definition.name) } else { Ok(()) }
    }

    fn write_member_name(&self, out: &mut Writer, name: &str) -> Written {
        if self.form == kind::COMPLETE {
            write_name(out, name)?;
        } else {
            out.bytes.extend_from_slice_copy(&Md5::digest(name)[..4]);
        }
        self.write_no_annotations(out);
        Ok(())
    }

    fn write_identifier(&mut self, out: &mut Writer, ty: &Type, has_named_rows: bool) -> Written {
        let ty = ty.without_external();
        let (small_kind, bounds, element) = match ty {
            Type::Primitive(primitive) => {
                let found = PRIMITIVES.iter().find(|(_, known)| known == primitive);
                return found
                    .map(|(kind, _)| out.bits(1, (*kind).into()))
                    .ok_or("a primitive is unknown");
            }
            Type::Named(reference) => {
                return self.hash_of(reference.index).map(|hash| write_hash(out, self.form, &hash));
            }
            Type::String(bound) => (kind::STRING, vec![bound.unwrap_or(0)], None),
            Type::WString(bound) => (kind::WIDE_STRING, vec![bound.unwrap_or(0)], None),
            Type::Sequence(element, bound) => {
                (kind::PLAIN_SEQUENCE, vec![bound.unwrap_or(0)], Some(&**element))
            }
            Type::Array(row, length) if has_named_rows => {
                (kind::PLAIN_ARRAY, vec![*length], Some(&**row))
            }
            Type::Array(..) => (kind::PLAIN_ARRAY, ty.dimensions(), Some(ty.flatten().0)),
            Type::Map(..) | Type::External(_) => return Err("it has a map"),
        };
        let is_large = bounds.iter().any(|bound| *bound > u8::MAX.into());
        out.bits(1, (small_kind | (u8::from(is_large) * kind::LARGE)).into());
        if let Some(element) = element {
            let is_hashed = element.has_part(&|part| matches!(part, Type::Named(_)));
            out.bits(1, if is_hashed { self.form } else { kind::BOTH }.into());
            out.bits(2, flag::DISCARD);
        }
        if small_kind == kind::PLAIN_ARRAY {
            out.bits(4, bounds.len() as u64);
        }
        bounds.into_iter().for_each(|bound| out.bits(if is_large { 4 } else { 1 }, bound.into()));
        element.map_or(Ok(()), |element| self.write_identifier(out, element, has_named_rows))
    }
}
