//! Dynamic types. Kinds have the numbers of `dds::core::xtypes::TypeKind`.

use std::path::Path;
use std::sync::Arc;

use super::entities::Entity;
use super::failure::Result;
use super::ffi::{Enumerator, MemberData, TypeData};
use crate::error::{self, Error};
use crate::idl::{self, ros2};
use crate::time::Duration;
use crate::types::dynamic::{self, NewMember};
use crate::types::model::{Bound, Extensibility, Primitive, Shape, Struct, Type};
use crate::types::{DataType, Schema};

const PRIMITIVES: [(i32, Primitive); 14] = [
    (0x4001, Primitive::Bool),
    (0x4002, Primitive::U8),
    (0x4003, Primitive::I16),
    (0x4004, Primitive::U16),
    (0x4005, Primitive::I32),
    (0x4006, Primitive::U32),
    (0x4007, Primitive::I64),
    (0x4008, Primitive::U64),
    (0x4009, Primitive::F32),
    (0x400a, Primitive::F64),
    (0x400b, Primitive::F128),
    (0x400c, Primitive::Char),
    (0x400d, Primitive::WChar),
    (0x400e, Primitive::I8),
];
const ENUM: i32 = 0x8001;
const BITSET: i32 = 0x8002;
const ARRAY: i32 = 0x8204;
const SEQUENCE: i32 = 0x8205;
const STRING: i32 = 0x8206;
const MAP: i32 = 0x8207;
const WIDE_STRING: i32 = 0x8208;
const UNION: i32 = 0x8108;
const STRUCT: i32 = 0x8109;
const UNBOUNDED: u32 = u32::MAX;

pub struct DynamicType {
    pub(super) inner: dynamic::DynamicType,
    /// Where that is not its definition's.
    name: Option<String>,
}

pub(super) fn boxed(inner: dynamic::DynamicType) -> Box<DynamicType> {
    Box::new(DynamicType { inner, name: None })
}

fn of_topic(data_type: &DataType) -> Box<DynamicType> {
    Box::new(DynamicType { inner: data_type.dynamic(), name: Some(data_type.name().into()) })
}

pub(super) fn primitive_of(kind: i32) -> error::Result<Primitive> {
    let found = PRIMITIVES.iter().find(|it| it.0 == kind);
    found
        .map(|it| it.1)
        .ok_or_else(|| Error::InvalidArgument(format!("the kind {kind:#x} is no primitive")))
}

fn bound_of(bound: u32) -> Bound {
    (bound != UNBOUNDED).then_some(bound)
}

pub fn simple_type(kind: i32, bound: u32) -> Result<Box<DynamicType>> {
    Ok(boxed(dynamic::DynamicType::simple(match kind {
        STRING => Type::String(bound_of(bound)),
        WIDE_STRING => Type::WString(bound_of(bound)),
        _ => Type::Primitive(primitive_of(kind)?),
    })?))
}

pub fn enum_type(name: &str, enumerators: Vec<Enumerator>) -> Result<Box<DynamicType>> {
    let enumerators = enumerators.into_iter().map(|it| (it.name, it.value));
    Ok(boxed(dynamic::DynamicType::enumeration(name, enumerators.collect())?))
}

pub fn described_type(name: &str, descriptor: &str) -> Result<Box<DynamicType>> {
    Ok(of_topic(&*DataType::shared(name, descriptor)?))
}

pub fn ros2_type_name(name: &str) -> String {
    ros2::type_name(&name.replace('/', "::"))
}

pub fn ros2_topic_name(name: &str) -> Result<String> {
    Ok(ros2::topic_name(name)?)
}

impl Entity {
    pub fn discover_type(&self, topic: &str, timeout: u64) -> Result<Box<DynamicType>> {
        let missing = || {
            Error::Timeout(format!("no writer or reader of topic {topic:?} has announced a type"))
        };
        Ok(of_topic(&*self.0.discover_type(topic, Duration(timeout))?.ok_or_else(missing)?))
    }
}

impl DynamicType {
    fn shape(&self) -> Option<&Shape> {
        self.inner.schema().shape(self.inner.ty())
    }

    /// The types of its members, and then the others that it is made of.
    fn parts(&self) -> Vec<Type> {
        let (members, other) = match (self.inner.ty(), self.shape()) {
            (Type::Sequence(element, _) | Type::Array(element, _), _) => {
                return vec![Type::clone(element)];
            }
            (Type::Map(key, value, _), _) => return vec![Type::clone(value), Type::clone(key)],
            (_, Some(Shape::Struct(it))) => (&it.members, it.base.clone().map(Type::Named)),
            (_, Some(Shape::Union(it))) => (&it.members, Some(it.discriminator.clone())),
            _ => return Vec::new(),
        };
        members.iter().map(|member| member.ty.clone()).chain(other).collect()
    }

    pub fn part(&self, index: usize) -> Box<Self> {
        let member = match self.shape() {
            Some(Shape::Struct(it)) => it.members.get(index),
            Some(Shape::Union(it)) => it.members.get(index),
            _ => None,
        };
        boxed(
            member.map_or_else(
                || self.inner.part(&self.parts()[index]),
                |it| self.inner.part(&it.ty),
            ),
        )
    }

    pub fn describe(&self) -> TypeData {
        let (ty, schema) = (self.inner.ty(), self.inner.schema());
        let (kind, bound) = match (ty, self.shape()) {
            (Type::Primitive(primitive), _) => {
                (PRIMITIVES.iter().find(|it| it.1 == primitive.plain()).map_or(0, |it| it.0), None)
            }
            (Type::String(bound), _) => (STRING, *bound),
            (Type::WString(bound), _) => (WIDE_STRING, *bound),
            (Type::Sequence(_, bound), _) => (SEQUENCE, *bound),
            (Type::Array(_, length), _) => (ARRAY, Some(*length)),
            (Type::Map(.., bound), _) => (MAP, *bound),
            (_, Some(Shape::Struct(_))) => (STRUCT, None),
            (_, Some(Shape::Union(_))) => (UNION, None),
            (_, Some(Shape::Enum(_))) => (ENUM, None),
            _ => (BITSET, None),
        };
        let definition = self.inner.aggregate().ok().map(|index| &schema[index].definition);
        let members =
            definition.iter().flat_map(|it| it.members()).enumerate().map(|(at, member)| {
                let (key, labels, is_default) = match self.shape() {
                    Some(Shape::Struct(Struct { keylist: Some(paths), .. })) => (
                        paths.iter().any(|path| path.split('.').next() == Some(&member.name)),
                        Vec::new(),
                        false,
                    ),
                    Some(Shape::Union(union)) => (
                        false,
                        union.labels.iter().filter(|it| it.1 == at).map(|it| it.0 as i64).collect(),
                        union.otherwise == Some(at),
                    ),
                    _ => (member.key, Vec::new(), false),
                };
                let (optional, must_understand, external) = (
                    member.optional,
                    member.must_understand,
                    matches!(member.ty, Type::External(_)),
                );
                MemberData {
                    name: member.name.clone(),
                    has_id: true,
                    id: member.id,
                    key,
                    optional,
                    must_understand,
                    external,
                    labels,
                    is_default,
                }
            });
        let enumerators =
            if let Some(Shape::Enum(it)) = self.shape() { &it.enumerators[..] } else { &[] };
        TypeData {
            kind,
            name: self.name.clone().unwrap_or_else(|| ty.to_string()),
            bound: bound.unwrap_or(UNBOUNDED),
            extensibility: definition.map_or(0, |it| it.extensibility() as u32),
            parts: self.parts().len(),
            members: members.collect(),
            enumerators: enumerators
                .iter()
                .map(|(name, value)| Enumerator { name: name.clone(), value: *value })
                .collect(),
        }
    }

    pub fn equals(&self, other: &Self) -> bool {
        self.inner == other.inner
    }

    pub fn sequence(&self, bound: u32) -> Result<Box<Self>> {
        Ok(boxed(dynamic::DynamicType::sequence(&self.inner, bound_of(bound))?))
    }

    pub fn array(&self, length: u32) -> Result<Box<Self>> {
        Ok(boxed(dynamic::DynamicType::array(&self.inner, length)?))
    }

    pub fn map(&self, key: &Self, bound: u32) -> Result<Box<Self>> {
        Ok(boxed(dynamic::DynamicType::map(&key.inner, &self.inner, bound_of(bound))?))
    }

    pub fn descriptor(&self) -> Result<String> {
        Ok(self.inner.descriptor()?)
    }

    pub fn to_idl(&self) -> Result<String> {
        Ok(idl::print(self.inner.schema(), self.inner.aggregate()?))
    }
}

/// A struct or a union that is being built.
pub struct Aggregate {
    name: String,
    extensibility: Option<Extensibility>,
    members: Vec<NewMember>,
}

pub fn new_aggregate(name: &str) -> Box<Aggregate> {
    Box::new(Aggregate { name: name.into(), extensibility: None, members: Vec::new() })
}

impl Aggregate {
    pub fn set_extensibility(&mut self, kind: u32) {
        let kinds = [Extensibility::Final, Extensibility::Appendable, Extensibility::Mutable];
        self.extensibility = kinds.get(kind as usize).copied();
    }

    /// A union's member comes once for each of its labels.
    pub fn add_member(&mut self, member: MemberData, ty: &DynamicType) {
        let MemberData {
            name,
            has_id,
            id,
            key,
            optional,
            must_understand,
            external,
            labels,
            is_default,
        } = member;
        let (is_case, labels) =
            (is_default || !labels.is_empty(), labels.into_iter().map(i128::from));
        match is_case
            .then(|| self.members.iter_mut().find(|it| it.name == name && it.ty == ty.inner))
            .flatten()
        {
            Some(same) => {
                same.labels.extend(labels);
                same.is_default |= is_default;
            }
            None => self.members.push(NewMember {
                name,
                ty: ty.inner.clone(),
                id: has_id.then_some(id),
                key,
                optional,
                must_understand,
                external,
                labels: labels.collect(),
                is_default,
            }),
        }
    }

    pub fn to_struct(&self) -> Result<Box<DynamicType>> {
        Ok(boxed(dynamic::DynamicType::structure(
            &self.name,
            self.extensibility,
            None,
            &self.members,
        )?))
    }

    pub fn to_heir(&self, base: &DynamicType) -> Result<Box<DynamicType>> {
        Ok(boxed(dynamic::DynamicType::structure(
            &self.name,
            self.extensibility,
            Some(&base.inner),
            &self.members,
        )?))
    }

    pub fn to_union(&self, discriminator: &DynamicType) -> Result<Box<DynamicType>> {
        Ok(boxed(dynamic::DynamicType::union(
            &self.name,
            self.extensibility.unwrap_or_default(),
            &discriminator.inner,
            &self.members,
        )?))
    }
}

/// The types of some IDL.
pub struct Definitions(Arc<Schema>);

pub fn parse_idl(text: &str) -> Result<Box<Definitions>> {
    Ok(Box::new(Definitions(Arc::new(idl::schema_of(text).map_err(Error::InvalidArgument)?))))
}

pub fn load_idl(uri: &str) -> Result<Box<Definitions>> {
    let schema =
        idl::load(Path::new(uri.strip_prefix("file://").unwrap_or(uri)), &idl::Options::default());
    Ok(Box::new(Definitions(Arc::new(schema.map_err(Error::InvalidArgument)?))))
}

impl Definitions {
    pub fn names(&self) -> Vec<String> {
        self.0.defined().map(|definition| definition.name.clone()).collect()
    }

    pub fn named(&self, name: &str) -> Result<Box<DynamicType>> {
        let missing = || Error::InvalidArgument(format!("the IDL defines no type {name:?}"));
        let inner = dynamic::DynamicType::defined(
            &self.0,
            idl::find_type(&self.0, name).ok_or_else(missing)?,
        );
        Ok(Box::new(DynamicType { inner, name: Some(name.trim_start_matches("::").into()) }))
    }
}
