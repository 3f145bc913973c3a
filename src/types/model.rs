//! The definitions that a descriptor lists and that the IDL compiler produces.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Primitive {
    Bool,
    Char,
    WChar,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Primitive {
    /// Bytes on the wire.
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::Char | Self::I8 | Self::U8 => 1,
            Self::WChar | Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether every bit pattern is a value.
    pub fn is_always_valid(self) -> bool {
        !matches!(self, Self::Bool | Self::WChar)
    }

    /// The values of any but a floating-point type.
    pub fn range(self) -> std::ops::RangeInclusive<i128> {
        let bits = 8 * self.size();
        match self {
            Self::Bool => 0..=1,
            _ if self.is_signed() => -(1 << (bits - 1))..=(1 << (bits - 1)) - 1,
            _ => 0..=(1 << bits) - 1,
        }
    }
}

/// The greatest length of a string, sequence or map, if it has one.
pub type Bound = Option<u32>;

/// The type of a member, with typedefs expanded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    Primitive(Primitive),
    String(Bound),
    WString(Bound),
    Sequence(Box<Type>, Bound),
    Array(Box<Type>, u32),
    Map(Box<Type>, Box<Type>, Bound),
    /// Held on the heap in C++; on the wire it is the type itself.
    External(Box<Type>),
    Named(Reference),
}

impl Type {
    /// The innermost element of an array and how many there are. The wire has no rows.
    pub fn flatten(&self) -> (&Type, usize) {
        let (mut element, mut count) = (self, 1usize);
        while let Type::Array(inner, length) = element {
            (element, count) = (inner, count.saturating_mul(*length as usize));
        }
        (element, count)
    }

    /// XCDR2 puts a length before a collection of anything else.
    pub fn is_primitive(&self) -> bool {
        matches!(self, Type::Primitive(_))
    }

    /// Calls `visit` with each named type within, and whether it is held by value.
    pub fn references<'a>(&'a self, by_value: bool, visit: &mut impl FnMut(&'a Reference, bool)) {
        match self {
            Type::Primitive(_) | Type::String(_) | Type::WString(_) => {}
            Type::Array(element, _) => element.references(by_value, visit),
            Type::Sequence(element, _) | Type::External(element) => {
                element.references(false, visit);
            }
            Type::Map(key, value, _) => {
                key.references(by_value, visit);
                value.references(false, visit);
            }
            Type::Named(reference) => visit(reference, by_value),
        }
    }

    /// How many types this one is written with, itself included.
    pub fn parts(&self) -> usize {
        1 + match self {
            Type::Sequence(inner, _) | Type::Array(inner, _) | Type::External(inner) => {
                inner.parts()
            }
            Type::Map(key, value, _) => key.parts() + value.parts(),
            _ => 0,
        }
    }
}

/// A definition's scoped name and, once a `Schema` holds the reference, its place there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Reference {
    pub name: String,
    #[serde(skip)]
    pub index: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    pub name: String,
    pub shape: Shape,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shape {
    Struct(Struct),
    Union(Union),
    Enum(Enum),
    Bitmask(Bitmask),
}

impl Definition {
    /// The members that it declares itself.
    pub fn members(&self) -> &[Member] {
        match &self.shape {
            Shape::Struct(structure) => &structure.members,
            Shape::Union(union) => &union.members,
            Shape::Enum(_) | Shape::Bitmask(_) => &[],
        }
    }

    pub fn extensibility(&self) -> Extensibility {
        match &self.shape {
            Shape::Struct(structure) => structure.extensibility,
            Shape::Union(union) => union.extensibility,
            Shape::Enum(_) | Shape::Bitmask(_) => Extensibility::Final,
        }
    }

    /// Calls `visit` with each named type that it uses, and whether it is held by value.
    pub fn references<'a>(&'a self, mut visit: impl FnMut(&'a Reference, bool)) {
        match &self.shape {
            Shape::Struct(Struct { base: Some(base), .. }) => visit(base, true),
            Shape::Union(union) => union.discriminator.references(true, &mut visit),
            _ => {}
        }
        self.members().iter().for_each(|member| member.ty.references(true, &mut visit));
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extensibility {
    #[default]
    Final,
    Appendable,
    Mutable,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Struct {
    #[serde(skip_serializing_if = "is_default")]
    pub extensibility: Extensibility,
    /// Written in XCDR2 even where XCDR1 would do.
    #[serde(skip_serializing_if = "is_default")]
    pub xcdr2: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub base: Option<Reference>,
    pub members: Vec<Member>,
    /// Dotted paths from `#pragma keylist`, which stand in for the members' own marks.
    #[serde(skip_serializing_if = "is_default")]
    pub keylist: Option<Vec<String>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Union {
    #[serde(default, skip_serializing_if = "is_default")]
    pub extensibility: Extensibility,
    pub discriminator: Type,
    /// The discriminator of a new value.
    pub initial: i128,
    pub members: Vec<Member>,
    /// Each label with the index of its member, by rising label.
    pub labels: Vec<(i128, usize)>,
    /// The member for every other label.
    #[serde(default, skip_serializing_if = "is_default")]
    pub otherwise: Option<usize>,
}

impl Union {
    pub fn select(&self, discriminator: i128) -> Option<usize> {
        let found = self.labels.binary_search_by_key(&discriminator, |&(label, _)| label);
        found.map_or(self.otherwise, |at| Some(self.labels[at].1))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub id: u32,
    #[serde(rename = "type")]
    pub ty: Type,
    #[serde(default, skip_serializing_if = "is_default")]
    pub key: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub optional: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub must_understand: bool,
    /// From `@default`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub default: Option<Literal>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enum {
    /// The integer that carries it.
    pub holder: Primitive,
    /// The value of a new one.
    pub initial: i32,
    /// By rising value.
    pub enumerators: Vec<(String, i32)>,
}

impl Enum {
    pub fn name_of(&self, value: i128) -> Option<&str> {
        let found = self.enumerators.binary_search_by_key(&value, |(_, value)| i128::from(*value));
        found.ok().map(|at| self.enumerators[at].0.as_str())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bitmask {
    /// The unsigned integer that carries it.
    pub holder: Primitive,
    /// The bits that have a meaning.
    pub mask: u64,
}

/// A constant. Booleans, characters and enumerators are integers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Literal {
    Integer(i128),
    /// The bits of an `f64`, which decimal text would not carry exactly.
    Float(u64),
    /// The bytes of a string, or the UTF-8 of a wide one.
    Text(Vec<u8>),
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
