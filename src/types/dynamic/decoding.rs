//! From CDR to dynamic data.

use std::ops::ControlFlow;

use super::{Allowance, Data, DynamicData, number_of, packing};
use crate::error::Result;
use crate::types::DataType;
use crate::types::keys::Keys;
use crate::types::model::Primitive;
use crate::types::model::{Shape, Type};
use crate::types::reader::{Fault, Reader};
use crate::types::schema::Entry;
use crate::types::walk::{Form, Walk};

impl DataType {
    pub fn decode(&self, payload: &[u8]) -> Result<DynamicData> {
        let mut walk = Walk::new(&self.schema, Form::Sample, payload.len());
        let read = |mut reader| Allowance::new().read(&mut walk, &self.root, &mut reader);
        let data = self.open(payload).and_then(read).map_err(|fault| self.malformed(fault))?;
        Ok(DynamicData { ty: self.dynamic(), data })
    }
}

impl Allowance {
    fn read(&mut self, walk: &mut Walk, ty: &Type, reader: &mut Reader) -> Result<Data, Fault> {
        self.spend(1, 0)?;
        let schema = walk.schema;
        match (ty, schema.shape(ty)) {
            (Type::Primitive(Primitive::F128), _) => reader.quadruple().map(Data::Quadruple),
            (Type::Primitive(primitive), _) => {
                Ok(number_of(*primitive, walk.integer(ty, reader)? as u64))
            }
            (Type::String(bound), _) => Ok(Data::Text(reader.string(*bound)?.into())),
            (Type::WString(bound), _) => {
                let text: String =
                    char::decode_utf16(reader.wide_string(*bound)?).flatten().collect();
                Ok(Data::Text(text.into()))
            }
            (Type::Sequence(..), _) => walk.elements(ty, reader, |walk, element, count, reader| {
                self.read_many(walk, element, count, reader)
            }),
            (Type::Array(element, length), _) => walk.elements(ty, reader, |walk, _, _, reader| {
                self.read_rows(walk, element, *length, reader)
            }),
            (Type::Map(key, value, bound), _) => {
                let mut entries = Vec::new();
                walk.entries((key, value), *bound, reader, |walk, reader| {
                    entries.push((self.read(walk, key, reader)?, self.read(walk, value, reader)?));
                    Ok(())
                })?;
                Ok(Data::Map(entries))
            }
            (Type::External(inner), _) => {
                walk.external(inner, reader, |walk, reader| self.read(walk, inner, reader))
            }
            (Type::Named(reference), Some(Shape::Struct(_))) => {
                self.read_struct(walk, &schema[reference.index], reader)
            }
            (_, Some(Shape::Union(union))) => {
                let mut value = None;
                let discriminator =
                    walk.branch(union, Keys::none(), reader, |walk, member, reader| {
                        value =
                            Some(Box::new(self.read(walk, &union.members[member].ty, reader)?));
                        Ok(ControlFlow::Continue(()))
                    })?;
                Ok(Data::Union(discriminator, value))
            }
            _ => walk.integer(ty, reader).map(Data::Integer),
        }
    }

    fn read_struct(
        &mut self,
        walk: &mut Walk,
        entry: &Entry,
        reader: &mut Reader,
    ) -> Result<Data, Fault> {
        let mut found = vec![None; entry.members.len()];
        walk.members(entry, Keys::none(), reader, |walk, member, reader| {
            found[member] = Some(self.read(walk, &entry.members[member].ty, reader)?);
            Ok(ControlFlow::Continue(()))
        })?;
        let members = found.into_iter().zip(&entry.members);
        let members = members.map(|(found, member)| {
            found.map_or_else(|| self.default_member(walk.schema, member, 0), Ok)
        });
        members.collect::<Result<_, _>>().map(Data::List)
    }

    /// The wire has no rows.
    fn read_rows(
        &mut self,
        walk: &mut Walk,
        row: &Type,
        count: u32,
        reader: &mut Reader,
    ) -> Result<Data, Fault> {
        let Type::Array(element, length) = row else {
            return self.read_many(walk, row, count as usize, reader);
        };
        self.spend(count as usize, 0)?;
        (0..count)
            .map(|_| self.read_rows(walk, element, *length, reader))
            .collect::<Result<_, _>>()
            .map(Data::List)
    }

    fn read_many(
        &mut self,
        walk: &mut Walk,
        element: &Type,
        count: usize,
        reader: &mut Reader,
    ) -> Result<Data, Fault> {
        let Some(primitive) = packing(element) else {
            return (0..count)
                .map(|_| self.read(walk, element, reader))
                .collect::<Result<_, _>>()
                .map(Data::List);
        };
        let mut bytes = reader.take(primitive.size(), count)?.to_vec();
        if reader.encoding.big_endian != cfg!(target_endian = "big") {
            bytes.chunks_exact_mut(primitive.size()).for_each(<[u8]>::reverse);
        }
        Ok(Data::Numbers(bytes))
    }
}
