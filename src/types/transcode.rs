//! Copies the key of a value from one form to another, with defaults for all that is not there.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::field::{Value, default_value};
use super::keys::Keys;
use super::limits::{MAX_SAMPLE_SIZE, MAX_VALUE_DEPTH};
use super::model::{Extensibility, Literal, Member, Primitive, Shape, Type, Union};
use super::quadruple;
use super::reader::{Fault, Reader};
use super::schema::Entry;
use super::walk::{Form, Walk};
use super::writer::Writer;

pub struct Transcoder {
    pub output: Writer,
    form: Form,
    depth: u32,
    /// Whether a key member may be missing from the source, and then takes its default.
    pub allows_missing: bool,
}

impl Transcoder {
    pub fn new(output: Writer, form: Form) -> Self {
        Self { output, form, depth: 0, allows_missing: true }
    }

    /// Writes the value at `source`, or without one the `default` or that of the type.
    pub fn copy(
        &mut self,
        walk: &mut Walk,
        ty: &Type,
        keys: &Keys,
        source: Option<&mut Reader>,
        default: Option<&Literal>,
    ) -> Result<(), Fault> {
        if self.depth == MAX_VALUE_DEPTH || self.output.bytes.len() > MAX_SAMPLE_SIZE {
            return Err("its default value is too large");
        }
        self.depth += 1;
        match (ty, source) {
            (Type::External(inner), source) => self.copy(walk, inner, keys, source, default)?,
            (Type::Sequence(..) | Type::Array(..), source) => {
                self.copy_elements(walk, ty, keys, source, default.map_or(&[], Literal::elements))?;
            }
            (Type::Map(key, value, _), _) => {
                let start =
                    self.output.begin_delimited(!(key.is_primitive() && value.is_primitive()));
                self.output.bits(4, 0);
                self.output.end_length(start);
            }
            (Type::Named(reference), source) if walk.schema.holder(ty).is_none() => {
                let entry = &walk.schema[reference.index];
                match &entry.definition.shape {
                    Shape::Union(union) => self.copy_union(walk, union, keys, source)?,
                    _ => self.copy_struct(walk, entry, keys, source)?,
                }
            }
            (Type::String(bound), Some(source)) => self.output.string(source.string(*bound)?),
            (Type::WString(bound), Some(source)) => {
                self.output.wide_string(source.wide_string(*bound)?);
            }
            (_, Some(source)) => self.write_integer(walk, ty, walk.integer(ty, source)?),
            (_, None) => self.write_default(walk, ty, default),
        }
        self.depth -= 1;
        Ok(())
    }

    fn copy_elements(
        &mut self,
        walk: &mut Walk,
        ty: &Type,
        keys: &Keys,
        source: Option<&mut Reader>,
        defaults: &[Literal],
    ) -> Result<(), Fault> {
        let (element, default_count) = match ty {
            Type::Sequence(element, _) => (&**element, defaults.len()),
            _ => ty.flatten(),
        };
        let start = self.output.begin_delimited(!element.is_primitive());
        let mut write = |walk: &mut Walk, count: usize, mut source: Option<&mut Reader>| {
            if matches!(ty, Type::Sequence(..)) {
                self.output.bits(4, count as u64);
            }
            (0..count).try_for_each(|at| {
                let mut source = source.as_deref_mut();
                if let Some(unlisted) = source.take_if(|_| !keys.has_element(at)) {
                    walk.skip(element, keys, unlisted)?;
                }
                self.copy(
                    walk,
                    element,
                    keys,
                    source,
                    defaults.get(at).filter(|_| keys.has_element(at)),
                )
            })
        };
        match source {
            Some(source) => {
                walk.elements(ty, source, |walk, _, count, source| {
                    write(walk, count, Some(source))
                })?;
            }
            None => write(walk, default_count, None)?,
        }
        self.output.end_length(start);
        Ok(())
    }

    fn copy_struct(
        &mut self,
        walk: &mut Walk,
        entry: &Entry,
        keys: &Keys,
        source: Option<&mut Reader>,
    ) -> Result<(), Fault> {
        // The two forms may order the members differently, so find them all first.
        let mut found: SmallVec<Option<Reader>, 4> = keys.fields.iter().map(|_| None).collect();
        let (mut missing, has_source) = (found.len(), source.is_some());
        if let Some(source) = source {
            let is_outermost = self.depth == 1;
            walk.members(entry, keys, source, |walk, member, reader| {
                if let Some(at) = keys.position(member) {
                    found[at] = Some(*reader);
                    missing -= 1;
                }
                if missing == 0 && is_outermost {
                    return Ok(ControlFlow::Break(()));
                }
                walk.skip(&entry.members[member].ty, keys.nested(member), reader)
                    .map(ControlFlow::Continue)
            })?;
        }
        if missing > 0 && has_source && !self.allows_missing {
            return Err("a key member is missing");
        }

        let extensibility = self.form.extensibility(entry);
        let start = self.output.begin_delimited(extensibility != Extensibility::Final);
        for index in self.form.members(entry, keys) {
            let member = &entry.members[index];
            if !member.optional {
                let source = keys.position(index).and_then(|at| found[at].as_mut());
                self.copy_member(walk, extensibility, member, keys.nested(index), source)?;
            } else if extensibility != Extensibility::Mutable {
                let absent = self.output.begin_optional(member.id, false);
                self.output.end_parameter(absent);
            }
        }
        if extensibility == Extensibility::Mutable {
            self.output.end_parameters();
        }
        self.output.end_length(start);
        Ok(())
    }

    fn copy_member(
        &mut self,
        walk: &mut Walk,
        extensibility: Extensibility,
        member: &Member,
        keys: &Keys,
        source: Option<&mut Reader>,
    ) -> Result<(), Fault> {
        let parameter = (extensibility == Extensibility::Mutable).then(|| {
            let size = walk.schema.holder(&member.ty).map(Primitive::size);
            self.output.begin_parameter(member.id, member.must_understand, size)
        });
        self.copy(walk, &member.ty, keys, source, member.default.as_ref())?;
        parameter.into_iter().for_each(|it| self.output.end_parameter(it));
        Ok(())
    }

    fn copy_union(
        &mut self,
        walk: &mut Walk,
        union: &Union,
        keys: &Keys,
        source: Option<&mut Reader>,
    ) -> Result<(), Fault> {
        let mut found = None;
        let discriminator = match source.filter(|_| keys.has_discriminator) {
            Some(source) => walk.branch(union, keys, source, |walk, member, reader| {
                found = keys.position(member).map(|_| *reader);
                walk.skip(&union.members[member].ty, keys.nested(member), reader)
                    .map(ControlFlow::Continue)
            })?,
            None => union.initial,
        };
        let extensibility = self.form.of(union.extensibility);
        let start = self.output.begin_delimited(extensibility != Extensibility::Final);
        let is_mutable = extensibility == Extensibility::Mutable;
        let size = walk.schema.holder(&union.discriminator).map(Primitive::size);
        let parameter = is_mutable.then(|| self.output.begin_parameter(0, true, size));
        self.write_integer(walk, &union.discriminator, discriminator);
        parameter.into_iter().for_each(|it| self.output.end_parameter(it));
        if let Some(at) = self.form.branch(union, keys, discriminator) {
            self.copy_member(
                walk,
                extensibility,
                &union.members[at],
                keys.nested(at),
                found.as_mut(),
            )?;
        }
        if is_mutable {
            self.output.end_parameters();
        }
        self.output.end_length(start);
        Ok(())
    }

    fn write_default(&mut self, walk: &Walk, ty: &Type, default: Option<&Literal>) {
        match (ty, default_value(walk.schema, ty, default)) {
            (Type::WString(_), Value::Text(text)) => {
                self.output.wide_string(String::from_utf8_lossy(&text).encode_utf16());
            }
            (_, Value::Text(text)) => self.output.string(&text),
            (Type::Primitive(Primitive::F32), Value::Float(number)) => {
                self.output.bits(4, (number as f32).to_bits().into());
            }
            (Type::Primitive(Primitive::F128), Value::Float(number)) => {
                self.output.quadruple(quadruple::from_f64(number))
            }
            (_, Value::Float(number)) => self.output.bits(8, number.to_bits()),
            (_, Value::Integer(number)) => self.write_integer(walk, ty, number),
        }
    }

    fn write_integer(&mut self, walk: &Walk, ty: &Type, number: i128) {
        if let Some(holder) = walk.schema.holder(ty) {
            self.output.bits(holder.size(), number as u64);
        }
    }
}
