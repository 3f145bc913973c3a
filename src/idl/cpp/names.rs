//! The C++ spelling of IDL's names, types and values.
//!
//! An IDL name rarely starts with an underscore, so the names that we add all do. Every reference
//! starts at the global namespace, so that no name of the user's can hide another.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};

use crate::idl::resolve::{Declaration, Item, Specification};
use crate::types::Schema;
use crate::types::model::{Bound, Literal, Primitive, Shape, Type};

pub const DETAIL: &str = "::vigil::cdr::detail";

/// The keywords and common macros of C++, and what the GNU C library declares globally in the
/// headers that the C++ library includes.
static RESERVED: LazyLock<[HashSet<&str>; 2]> = LazyLock::new(|| {
    let (anywhere, global) =
        include_str!("reserved.txt").split_once("[global]").unwrap_or_default();
    [anywhere, global].map(|words| words.split_whitespace().collect())
});

pub struct Names<'a> {
    pub schema: &'a Schema,
    /// The item that defines each type of the schema.
    items: HashMap<usize, &'a Item>,
    /// Names that were used and look like macros, which the header must hide while it is read.
    pub macro_like: RefCell<BTreeSet<String>>,
    /// Headers that only some types need.
    pub includes: RefCell<BTreeSet<&'static str>>,
}

impl<'a> Names<'a> {
    pub fn new(specification: &'a Specification) -> Self {
        let mut items = HashMap::default();
        for item in &specification.items {
            if let Some(index) = item.declaration.index() {
                items.insert(index, item);
            }
        }
        Self {
            schema: &specification.schema,
            items,
            macro_like: <_>::default(),
            includes: <_>::default(),
        }
    }

    /// A member, a parameter or an enumerator.
    pub fn identifier(&self, name: &str) -> String {
        if RESERVED[0].contains(name) || may_be_ours(name) {
            return format!("_cxx_{name}");
        }
        let is_upper_case = name.len() > 1 && !name.contains(|c: char| c.is_ascii_lowercase());
        if is_upper_case || (name.starts_with(char::is_uppercase) && name.contains('_')) {
            self.macro_like.borrow_mut().insert(name.to_owned());
        }
        name.to_owned()
    }

    /// An accessor, which cannot have the name of its class.
    pub fn accessor(&self, name: &str, class: &str) -> String {
        let accessor = self.identifier(name);
        if accessor == class { format!("_cxx_{accessor}") } else { accessor }
    }

    /// Something declared in a namespace that is `depth` modules deep.
    pub fn in_namespace(&self, name: &str, depth: usize, is_module: bool) -> String {
        let is_ours = !is_module && matches!(name, "dds" | "org" | "vigil");
        if name == "swap" || (depth == 0 && (is_ours || RESERVED[1].contains(name))) {
            return format!("_cxx_{name}");
        }
        self.identifier(name)
    }

    /// The namespace of an item, which is empty for the global one.
    pub fn namespace(&self, item: &Item) -> String {
        let modules = item.scope.path[..item.scope.module_count].iter().enumerate();
        modules
            .map(|(depth, name)| self.in_namespace(name, depth, true))
            .collect::<Vec<_>>()
            .join("::")
    }

    /// An item's name in its namespace. A type that IDL defines inside another is defined before
    /// it under a made-up name, and the outer class has an alias.
    pub fn local(&self, item: &Item) -> String {
        match &item.scope.path[item.scope.module_count..] {
            [] => self.in_namespace(&item.name, item.scope.module_count, false),
            outer => {
                let outer: String =
                    outer.iter().map(|name| format!("{}{name}", name.len())).collect();
                format!("_in{outer}_{}", item.name)
            }
        }
    }

    /// The enum of a bitmask's flags.
    pub fn flags(&self, item: &Item) -> String {
        format!("{}Bits", item.name)
    }

    pub fn qualify(&self, item: &Item, local: &str) -> String {
        match self.namespace(item).as_str() {
            "" => format!("::{local}"),
            namespace => format!("::{namespace}::{local}"),
        }
    }

    pub fn qualified(&self, index: usize) -> String {
        let item = self.items[&index];
        self.qualify(item, &self.local(item))
    }

    /// Whether accessors pass it by value.
    pub fn is_small(&self, ty: &Type) -> bool {
        match ty {
            Type::Named(reference) => matches!(
                self.items[&reference.index].declaration,
                Declaration::Enum(_) | Declaration::Bitmask(..)
            ),
            _ => ty.is_primitive(),
        }
    }

    pub fn of_type(&self, ty: &Type) -> String {
        match ty {
            Type::Primitive(primitive) => {
                if *primitive == Primitive::F128 {
                    self.include("vigil/cdr/long_double.hpp");
                }
                of_primitive(*primitive).to_owned()
            }
            Type::String(_) => "::std::string".to_owned(),
            Type::WString(_) => "::std::wstring".to_owned(),
            Type::Sequence(element, _) => format!("::std::vector<{}>", self.of_type(element)),
            Type::Array(element, length) => {
                format!("::std::array<{}, {length}>", self.of_type(element))
            }
            Type::Map(key, value, _) => {
                self.include("vigil/cdr/map.hpp");
                format!("::std::map<{}, {}>", self.of_type(key), self.of_type(value))
            }
            Type::External(inner) => {
                self.include("vigil/cdr/external.hpp");
                format!("::vigil::cdr::External<{}>", self.of_type(inner))
            }
            Type::Named(reference) => self.qualified(reference.index),
        }
    }

    /// The codec of a type, as it is spelled in the namespace [`DETAIL`].
    pub fn codec(&self, ty: &Type) -> String {
        let template = |name: &str, elements: &[&Type], bound: Bound| {
            let arguments = elements.iter().map(|element| self.codec(element));
            let arguments: Vec<String> = arguments.chain(bound.map(|n| n.to_string())).collect();
            format!("{name}<{}>", arguments.join(", "))
        };
        match ty {
            Type::Primitive(primitive) => format!("Primitive<{}>", of_primitive(*primitive)),
            Type::String(bound) => template("String", &[], *bound),
            Type::WString(bound) => template("WideString", &[], *bound),
            Type::Sequence(element, bound) => template("Sequence", &[element], *bound),
            Type::Array(element, length) => template("Array", &[element], Some(*length)),
            Type::Map(key, value, bound) => template("Map", &[key, value], *bound),
            Type::External(inner) => template("OnHeap", &[inner], None),
            Type::Named(reference) => self.named_codec(reference.index),
        }
    }

    pub fn named_codec(&self, index: usize) -> String {
        let item = self.items[&index];
        let kind = match (&self.schema[index].definition.shape, &item.declaration) {
            (_, Declaration::Bitmask(..)) => {
                return format!("Bitmask<{}>", self.qualify(item, &self.flags(item)));
            }
            (Shape::Bitmask(_), _) => "Bitset",
            (Shape::Enum(_), _) => "Enum",
            (Shape::Struct(_), _) => "Struct",
            (Shape::Union(_), _) => "Union",
        };
        format!("{kind}<{}>", self.qualified(index))
    }

    /// An expression for a value of `ty`.
    pub fn value(&self, ty: &Type, literal: &Literal) -> String {
        match (ty, literal) {
            (Type::WString(_), Literal::Text(text)) => {
                let escape = |c: char| {
                    if c.is_ascii() { escaped(c as u8) } else { format!("\\U{:08x}", u32::from(c)) }
                };
                format!(
                    "::std::wstring(L\"{}\")",
                    String::from_utf8_lossy(text).chars().map(escape).collect::<String>()
                )
            }
            (_, Literal::List(literals)) => {
                let element =
                    if let Type::Sequence(element, _) = ty { element } else { ty.flatten().0 };
                let values: Vec<_> = literals.iter().map(|it| self.value(element, it)).collect();
                format!("{}{{{}}}", self.of_type(ty), values.join(", "))
            }
            (_, Literal::Text(text)) => format!("::std::string({})", quoted(text)),
            (Type::Primitive(Primitive::F32), Literal::Float(bits)) => {
                format!("{:?}f", f64::from_bits(*bits) as f32)
            }
            (_, Literal::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
            (_, Literal::Integer(number)) => self.integer(ty, *number),
        }
    }

    pub fn integer(&self, ty: &Type, number: i128) -> String {
        if let Some(Shape::Enum(enumeration)) = self.schema.shape(ty) {
            let name = enumeration.name_of(number).unwrap_or_default();
            return format!("{}::{}", self.of_type(ty), self.identifier(name));
        }
        match self.schema.holder(ty) {
            Some(Primitive::Bool) => (number != 0).to_string(),
            Some(Primitive::Char) => format!("'{}'", escaped(number as u8)),
            Some(Primitive::WChar) => format!("L'\\x{number:x}'"),
            // C++ has no negative literals, and the magnitude of this one is too large.
            _ if number == i64::MIN.into() => format!("{} - 1", number + 1),
            Some(holder) if !holder.is_signed() => format!("{number}U"),
            _ => number.to_string(),
        }
    }

    pub fn include(&self, header: &'static str) {
        self.includes.borrow_mut().insert(header);
    }
}

/// Whether an item's name is changed only because the C library may declare it too.
pub fn is_only_in_c_library(item: &Item) -> bool {
    item.scope.path.is_empty()
        && RESERVED[1].contains(&*item.name)
        && !RESERVED[0].contains(&*item.name)
        && item.name != "std"
}

/// Whether generated code could have this name itself.
fn may_be_ours(name: &str) -> bool {
    const NAMES: [&str; 12] = [
        "_a", "_b", "_base", "_d", "_default", "_label", "_other", "_out", "_select", "_storage",
        "_traits", "_value",
    ];
    NAMES.contains(&name) || ["_cxx_", "_in", "_m_", "_v_"].iter().any(|it| name.starts_with(it))
}

pub fn of_primitive(primitive: Primitive) -> &'static str {
    match primitive {
        Primitive::Bool => "bool",
        Primitive::Char => "char",
        Primitive::WChar => "wchar_t",
        Primitive::I8 => "::std::int8_t",
        Primitive::U8 | Primitive::UInt8 => "::std::uint8_t",
        Primitive::I16 => "::std::int16_t",
        Primitive::U16 => "::std::uint16_t",
        Primitive::I32 => "::std::int32_t",
        Primitive::U32 => "::std::uint32_t",
        Primitive::I64 => "::std::int64_t",
        Primitive::U64 => "::std::uint64_t",
        Primitive::F32 => "float",
        Primitive::F64 => "double",
        Primitive::F128 => "long double",
    }
}

/// A string literal, whatever the bytes are.
pub fn quoted(text: &[u8]) -> String {
    format!("\"{}\"", text.iter().copied().map(escaped).collect::<String>())
}

fn escaped(byte: u8) -> String {
    match byte {
        // Two question marks could start a trigraph.
        b'"' | b'\'' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    }
}
