//! From dynamic data to CDR, in the host's byte order.

use super::{Data, DynamicData, bits_of, packing};
use crate::error::{Error, Result};
use crate::types::model::{Extensibility, Member, Primitive, Shape, Type};
use crate::types::reader::Encoding;
use crate::types::writer::Writer;
use crate::types::{DataType, Schema};

impl DataType {
    pub fn encode(&self, sample: &DynamicData, xcdr2: bool) -> Result<Vec<u8>> {
        if sample.ty != self.dynamic() {
            return Err(Error::InvalidArgument(format!(
                "the sample has the type {}, which is not the topic's definition of {:?}",
                sample.ty.ty, self.name
            )));
        }
        let mut encoder =
            Encoder { schema: &self.schema, out: Writer::new(Encoding::native(xcdr2)) };
        encoder.write(&self.root, &sample.data);
        let payload = encoder.out.into_payload(self.extensibility);
        // A value can fit its type, and still be too large or too deep for a sample.
        self.validate(&payload).map_err(|fault| Error::InvalidArgument(fault.to_string()))?;
        Ok(payload)
    }
}

struct Encoder<'a> {
    schema: &'a Schema,
    out: Writer,
}

impl Encoder<'_> {
    fn write(&mut self, ty: &Type, data: &Data) {
        let ty = ty.without_external();
        match (ty, self.schema.shape(ty), data) {
            (.., Data::Quadruple(bits)) => self.out.quadruple(*bits),
            (Type::String(_), _, Data::Text(text)) => self.out.string(text),
            (Type::WString(_), _, Data::Text(text)) => {
                self.out.wide_string(String::from_utf8_lossy(text).encode_utf16())
            }
            (Type::Sequence(element, _), ..) => self.delimited(!element.is_primitive(), |this| {
                this.out.bits(4, data.length(element) as u64);
                this.write_elements(element, data);
            }),
            (Type::Array(..), ..) => {
                self.delimited(!ty.flatten().0.is_primitive(), |this| this.write_rows(ty, data))
            }
            (Type::Map(key, value, _), _, Data::Map(entries)) => {
                self.delimited(!(key.is_primitive() && value.is_primitive()), |this| {
                    this.out.bits(4, entries.len() as u64);
                    for entry in entries {
                        this.write(key, &entry.0);
                        this.write(value, &entry.1);
                    }
                });
            }
            (Type::Named(reference), Some(Shape::Struct(structure)), Data::List(values)) => {
                self.write_members(
                    structure.extensibility,
                    self.schema[reference.index].members.iter().zip(values),
                );
            }
            (_, Some(Shape::Union(union)), Data::Union(discriminator, value)) => {
                let switch = Member {
                    must_understand: true,
                    ..Member::new("", 0, union.discriminator.clone())
                };
                let branch =
                    union.select(*discriminator).map(|at| &union.members[at]).zip(value.as_deref());
                self.write_members(
                    union.extensibility,
                    [(&switch, &Data::Integer(*discriminator))].into_iter().chain(branch),
                );
            }
            _ => self
                .schema
                .holder(ty)
                .into_iter()
                .for_each(|it| self.out.bits(it.size(), bits_of(it, data))),
        }
    }

    fn delimited(&mut self, is_delimited: bool, write: impl FnOnce(&mut Self)) {
        let start = self.out.begin_delimited(is_delimited);
        write(self);
        self.out.end_length(start);
    }

    fn write_members<'m>(
        &mut self,
        extensibility: Extensibility,
        members: impl Iterator<Item = (&'m Member, &'m Data)>,
    ) {
        let is_mutable = extensibility == Extensibility::Mutable;
        self.delimited(extensibility != Extensibility::Final, |this| {
            for (member, data) in members {
                let is_present = *data != Data::Absent;
                let parameter = if is_mutable {
                    let size = this.schema.holder(&member.ty).map(Primitive::size);
                    is_present
                        .then(|| this.out.begin_parameter(member.id, member.must_understand, size))
                } else {
                    member.optional.then(|| this.out.begin_optional(member.id, is_present))
                };
                if is_present {
                    this.write(&member.ty, data);
                }
                parameter.into_iter().for_each(|it| this.out.end_parameter(it));
            }
            if is_mutable {
                this.out.end_parameters();
            }
        });
    }

    /// The wire has no rows.
    fn write_rows(&mut self, array: &Type, data: &Data) {
        match (array, data) {
            (Type::Array(row, _), Data::List(rows)) if matches!(**row, Type::Array(..)) => {
                rows.iter().for_each(|it| self.write_rows(row, it));
            }
            _ => self.write_elements(array.flatten().0, data),
        }
    }

    fn write_elements(&mut self, element: &Type, data: &Data) {
        match (data, packing(element)) {
            (Data::Numbers(bytes), Some(primitive)) if !bytes.is_empty() => {
                self.out.align(primitive.size());
                self.out.bytes.extend_from_slice_copy(bytes);
            }
            (Data::List(elements), _) => elements.iter().for_each(|it| self.write(element, it)),
            _ => {}
        }
    }
}
