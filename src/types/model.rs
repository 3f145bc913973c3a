//! The definitions that a descriptor lists and that the IDL compiler produces.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Primitive {
    Bool,
    Char,
    WChar,
    I8,
    /// `octet`, and in a definition that is not exact also `uint8`.
    U8,
    UInt8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
    F128,
}

impl Primitive {
    /// Bytes on the wire.
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::Char | Self::I8 | Self::U8 | Self::UInt8 => 1,
            Self::WChar | Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
            Self::F128 => 16,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64 | Self::F128)
    }

    /// The same for `octet` and `uint8`, which only other vendors tell apart.
    pub fn plain(self) -> Self {
        if self == Self::UInt8 { Self::U8 } else { self }
    }

    /// Its name in IDL.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bool => "boolean",
            Self::Char => "char",
            Self::WChar => "wchar",
            Self::I8 => "int8",
            Self::U8 => "octet",
            Self::UInt8 => "uint8",
            Self::I16 => "short",
            Self::U16 => "unsigned short",
            Self::I32 => "long",
            Self::U32 => "unsigned long",
            Self::I64 => "long long",
            Self::U64 => "unsigned long long",
            Self::F32 => "float",
            Self::F64 => "double",
            Self::F128 => "long double",
        }
    }

    /// The smallest integer with this many bits.
    pub fn holding(bits: u32, is_signed: bool) -> Self {
        let (unsigned, signed) = match bits {
            ..=8 => (Self::U8, Self::I8),
            9..=16 => (Self::U16, Self::I16),
            17..=32 => (Self::U32, Self::I32),
            _ => (Self::U64, Self::I64),
        };
        if is_signed { signed } else { unsigned }
    }

    /// The value that these bytes of it stand for. A `float` or a `double` gives its bits.
    pub fn value_of(self, bits: u64) -> i128 {
        let unused = 64 - 8 * self.size();
        match self.is_signed() {
            true => i128::from(((bits << unused) as i64) >> unused),
            false => i128::from(bits << unused >> unused),
        }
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

    /// The lengths of an array, outermost first.
    pub fn dimensions(&self) -> Vec<u32> {
        let (mut element, mut lengths) = (self, Vec::new());
        while let Type::Array(inner, length) = element {
            lengths.push(*length);
            element = inner;
        }
        lengths
    }

    /// The type on the wire.
    pub fn without_external(&self) -> &Type {
        match self {
            Type::External(inner) => inner.without_external(),
            _ => self,
        }
    }

    /// Whether it, or a type that it is written with, is `wanted`.
    pub fn has_part(&self, wanted: &impl Fn(&Type) -> bool) -> bool {
        wanted(self)
            || match self {
                Type::Sequence(inner, _) | Type::Array(inner, _) | Type::External(inner) => {
                    inner.has_part(wanted)
                }
                Type::Map(key, value, _) => key.has_part(wanted) || value.has_part(wanted),
                _ => false,
            }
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

/// As in IDL, but for an array, whose lengths follow its element.
impl Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let after = |separator: &str, bound: &Bound| {
            bound.map(|bound| format!("{separator}{bound}")).unwrap_or_default()
        };
        match self {
            Type::Primitive(primitive) => f.write_str(primitive.name()),
            Type::String(None) => f.write_str("string"),
            Type::WString(None) => f.write_str("wstring"),
            Type::String(Some(bound)) => write!(f, "string<{bound}>"),
            Type::WString(Some(bound)) => write!(f, "wstring<{bound}>"),
            Type::Sequence(element, bound) => {
                write!(f, "sequence<{element}{}>", after(", ", bound))
            }
            Type::Map(key, value, bound) => write!(f, "map<{key}, {value}{}>", after(", ", bound)),
            Type::Array(..) => {
                self.flatten().0.fmt(f)?;
                self.dimensions().iter().try_for_each(|length| write!(f, "[{length}]"))
            }
            Type::External(inner) => inner.fmt(f),
            Type::Named(reference) => f.write_str(&reference.name),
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
    /// It has all that other vendors compare, which a header from release 0.1 lacks.
    #[serde(default, skip_serializing_if = "is_default")]
    pub exact: bool,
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
    pub fn new(name: impl Into<String>, shape: Shape) -> Self {
        Self { name: name.into(), shape, exact: true }
    }

    /// As release 0.1 has it.
    pub fn inexact(&self) -> Self {
        let mut shape = self.shape.clone();
        let members = match &mut shape {
            Shape::Struct(structure) => &mut structure.members[..],
            Shape::Union(union) => {
                make_plain(&mut union.discriminator);
                union.has_given_ids = false;
                &mut union.members
            }
            Shape::Enum(enumeration) => {
                enumeration.extensibility = None;
                &mut []
            }
            Shape::Bitmask(bitmask) => {
                (bitmask.flags, bitmask.bits) = Default::default();
                &mut []
            }
        };
        for member in members {
            make_plain(&mut member.ty);
            member.has_named_rows = false;
        }
        Self { name: self.name.clone(), shape, exact: false }
    }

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

fn make_plain(ty: &mut Type) {
    match ty {
        Type::Primitive(primitive) => *primitive = primitive.plain(),
        Type::Sequence(inner, _) | Type::Array(inner, _) | Type::External(inner) => {
            make_plain(inner)
        }
        Type::Map(key, value, _) => [key, value].into_iter().for_each(|it| make_plain(it)),
        _ => {}
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extensibility {
    #[default]
    Final,
    Appendable,
    Mutable,
}

/// As its annotation.
impl Display for Extensibility {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["@final", "@appendable", "@mutable"][*self as usize])
    }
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
    /// The discriminator is marked `@key`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub key: bool,
    /// The discriminator of a new value.
    pub initial: i128,
    pub members: Vec<Member>,
    /// Each label with the index of its member, by rising label.
    pub labels: Vec<(i128, usize)>,
    /// The member for every other label.
    #[serde(default, skip_serializing_if = "is_default")]
    pub otherwise: Option<usize>,
    /// Its members' ids were given, and not counted.
    #[serde(default, skip_serializing_if = "is_default")]
    pub has_given_ids: bool,
}

impl Union {
    /// Whether its ids are on no wire and count up from `first`. We count from 1, after the
    /// discriminator, and Cyclone DDS before 11.1 from 0.
    pub fn counts_from(&self, first: u32) -> bool {
        self.extensibility != Extensibility::Mutable
            && (first..).zip(&self.members).all(|(id, member)| member.id == id)
    }

    /// Whether other vendors are told ids that are one less.
    pub fn is_announced_from_zero(&self) -> bool {
        self.counts_from(1) && !self.has_given_ids
    }

    /// A discriminator that selects this member. The default one has the initial value.
    pub fn first_label(&self, member: usize) -> i128 {
        self.labels.iter().find(|it| it.1 == member).map_or(self.initial, |it| it.0)
    }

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
    /// It has an array whose rows are a typedef, which other vendors tell from a plain matrix.
    #[serde(default, skip_serializing_if = "is_default")]
    pub has_named_rows: bool,
}

impl Member {
    pub fn new(name: impl Into<String>, id: u32, ty: Type) -> Self {
        let (key, optional, must_understand, default, has_named_rows) = Default::default();
        Self { name: name.into(), id, ty, key, optional, must_understand, default, has_named_rows }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enum {
    /// The integer that carries it.
    pub holder: Primitive,
    /// The value of a new one.
    pub initial: i32,
    /// By rising value.
    pub enumerators: Vec<(String, i32)>,
    /// Where the IDL states it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub extensibility: Option<Extensibility>,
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
    /// Each with its position. A bitset has none.
    #[serde(default, skip_serializing_if = "is_default")]
    pub flags: Vec<(String, u32)>,
    /// From `@bit_bound`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub bits: Option<u32>,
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
    /// The elements of an array or a sequence.
    List(Vec<Literal>),
}

impl Literal {
    pub fn elements(&self) -> &[Literal] {
        if let Self::List(elements) = self { elements } else { &[] }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Whether IDL can have this name, in one part.
pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
