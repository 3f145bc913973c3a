//! Types and constants as they are written in declarations.

use super::scope::{Symbol, spelled};
use super::{Resolver, Result};
use crate::idl::expression::{self, Value};
use crate::idl::syntax::{Node, Rule, child, children};
use crate::types::limits::{MAX_SAMPLE_SIZE, MAX_TYPE_PARTS};
use crate::types::model::{Bound, Literal, Primitive, Shape, Type};

impl<'a> Resolver<'a> {
    /// Resolves a `simple_type`.
    pub(super) fn simple_type(&mut self, node: &Node<'a>) -> Result<Type> {
        let inner = node.clone().into_inner().next().unwrap_or_else(|| node.clone());
        let text = inner.as_str().trim_end();
        let ty = match inner.as_rule() {
            Rule::sequence => Type::Sequence(self.element(&inner, 0)?, self.bound(&inner)?),
            Rule::map => {
                let key = self.element(&inner, 0)?;
                let is_text = matches!(*key, Type::String(_) | Type::WString(_));
                if !is_text && self.schema.holder(&key).is_none_or(Primitive::is_float) {
                    return Err(
                        self.problem(node, "a map's key is an integer, an enum or a string")
                    );
                }
                Type::Map(key, self.element(&inner, 1)?, self.bound(&inner)?)
            }
            Rule::string_type if text.starts_with(['w', 'W']) => Type::WString(self.bound(&inner)?),
            Rule::string_type => Type::String(self.bound(&inner)?),
            Rule::scoped_name => {
                let name = spelled(&inner);
                // Older IDL defines names such as `uint8` itself, so they are not reserved.
                // Nor is a keyword in another case, which some compilers accept.
                let keyword = name.to_ascii_lowercase();
                match (self.symbols.find(&self.scope, &name), primitive(&keyword), &*keyword) {
                    (Some(Symbol::Type(ty)), ..) => ty.clone(),
                    (_, Some(primitive), _) => Type::Primitive(primitive),
                    (.., "string") => Type::String(None),
                    (.., "wstring") => Type::WString(None),
                    _ => {
                        return Err(
                            self.problem(node, self.symbols.explain(&self.scope, &name, "a type"))
                        );
                    }
                }
            }
            _ => Type::Primitive(primitive(&text.to_ascii_lowercase()).ok_or_else(|| {
                self.problem(node, format!("`{text}` is not supported as the type of data"))
            })?),
        };
        self.check_size(node, ty)
    }

    /// The type that a `declarator` gives its name: `element` with any dimensions.
    pub(super) fn declared_type(&mut self, declarator: &Node, element: &Type) -> Result<Type> {
        let mut ty = element.clone();
        for size in children(declarator, Rule::expression).collect::<Vec<_>>().iter().rev() {
            ty = self.check_size(declarator, Type::Array(Box::new(ty), self.positive(size)?))?;
        }
        self.charge(declarator, 0, Some(&ty))?;
        if matches!(element, Type::Array(..)) && ty != *element {
            self.arrays_of_named_rows.insert(ty.to_string());
        }
        Ok(ty)
    }

    /// Evaluates an expression for a constant, a label or a default of type `ty`.
    pub(super) fn value(&self, node: &Node, ty: &Type) -> Result<Value> {
        let holder = self.schema.holder(ty);
        let own_enum = match (ty, self.schema.shape(ty)) {
            (Type::Named(reference), Some(Shape::Enum(_))) => Some(reference),
            _ => None,
        };
        let look_up = |node: &Node| {
            let name = spelled(node);
            let own = own_enum.and_then(|own| self.symbols.get(&format!("{}::{name}", own.name)));
            match own.or_else(|| self.symbols.find(&self.scope, &name)) {
                Some(Symbol::Constant(value)) => Ok(value.clone()),
                _ => Err(self.symbols.explain(&self.scope, &name, "a constant")),
            }
        };
        let mask =
            holder.filter(|it| !it.is_signed() && !it.is_float()).map(|it| *it.range().end());
        let value = expression::evaluate(node.clone(), self.input, mask, &look_up)?;
        self.charge(node, if let Value::Text(text) = &value { text.len() } else { 0 }, Some(ty))?;
        self.convert(value, ty).map_err(|cause| self.problem(node, cause))
    }

    /// Evaluates an expression of any type that the wire carries as an integer.
    pub(super) fn integer(&self, node: &Node, ty: &Type) -> Result<i128> {
        let value = self.value(node, ty)?;
        expression::integer(&value).ok_or_else(|| self.problem(node, "expected an integer"))
    }

    pub(super) fn positive(&self, node: &Node) -> Result<u32> {
        let number = self.integer(node, &Type::Primitive(Primitive::I64))?;
        u32::try_from(number).ok().filter(|&number| number > 0).ok_or_else(|| {
            self.problem(node, format!("a size goes from 1 to {}, not {number}", u32::MAX))
        })
    }

    fn convert(&self, value: Value, ty: &Type) -> Result<Value, String> {
        let fits =
            |length: usize, bound: &Bound| bound.is_none_or(|bound| length <= bound as usize);
        let number = expression::integer(&value);
        let converted = match (ty, self.schema.shape(ty), &value) {
            (Type::String(bound), _, Value::Text(text)) => fits(text.len(), bound).then_some(value),
            (Type::WString(bound), _, Value::Text(text)) => (str::from_utf8(text).ok())
                .is_some_and(|text| fits(text.encode_utf16().count(), bound))
                .then_some(value),
            (Type::Primitive(Primitive::F64 | Primitive::F128), ..) => {
                expression::float(&value).map(Value::Float)
            }
            (Type::Primitive(Primitive::F32), ..) => (expression::float(&value).map(|n| n as f32))
                .filter(|single| single.is_finite())
                .map(|single| Value::Float(single.into())),
            (Type::Primitive(Primitive::WChar), ..) => number
                .filter(|code| matches!(code, 0..0xd800 | 0xe000..0x10000))
                .map(Value::Integer),
            (Type::Primitive(primitive), ..) => {
                number.filter(|number| primitive.range().contains(number)).map(Value::Integer)
            }
            (Type::Named(own), _, Value::Enumerator(index, _)) => {
                (own.index == *index).then_some(value)
            }
            (Type::Named(own), Some(Shape::Enum(enumeration)), _) => number
                .filter(|&number| enumeration.name_of(number).is_some())
                .map(|number| Value::Enumerator(own.index, number as i32)),
            (_, Some(Shape::Bitmask(bitmask)), _) => {
                number.filter(|number| number & !i128::from(bitmask.mask) == 0).map(Value::Integer)
            }
            (Type::String(_) | Type::WString(_), ..) => None,
            _ => {
                return Err(
                    "only a number, a character, a string or an enum has a constant".to_owned()
                );
            }
        };
        converted.ok_or_else(|| match (ty, number) {
            (Type::Primitive(primitive), Some(number)) if !primitive.is_float() => {
                let (least, most) = primitive.range().into_inner();
                format!("{number} does not fit the type, whose range is {least} to {most}")
            }
            (Type::Named(reference), _) => format!("this is not a value of `{}`", reference.name),
            _ => "this value does not fit the type".to_owned(),
        })
    }

    fn element(&mut self, collection: &Node<'a>, nth: usize) -> Result<Box<Type>> {
        let element =
            children(collection, Rule::element).nth(nth).unwrap_or_else(|| collection.clone());
        self.warn_of_rest(self.annotations(&element));
        self.simple_type(&self.part(&element, Rule::simple_type)?).map(Box::new)
    }

    fn bound(&self, node: &Node) -> Result<Bound> {
        child(node, Rule::bound).map(|bound| self.positive(&bound)).transpose()
    }

    fn check_size(&self, node: &Node, ty: Type) -> Result<Type> {
        if ty.parts() > MAX_TYPE_PARTS {
            return Err(self.problem(node, format!("this nests more than {MAX_TYPE_PARTS} types")));
        }
        if self.schema.weight(&ty) > MAX_SAMPLE_SIZE as u64 {
            return Err(self.problem(node, "this is larger than the 256 MiB of a sample"));
        }
        Ok(ty)
    }
}

/// How a descriptor and generated code hold a value that was converted to its type.
pub fn literal(value: Value) -> Literal {
    match value {
        Value::Text(text) => Literal::Text(text),
        Value::Float(number) => Literal::Float(number.to_bits()),
        other => Literal::Integer(expression::integer(&other).unwrap_or_default()),
    }
}

fn primitive(name: &str) -> Option<Primitive> {
    Some(match name {
        "boolean" => Primitive::Bool,
        "char" => Primitive::Char,
        "wchar" => Primitive::WChar,
        "int8" => Primitive::I8,
        "octet" => Primitive::U8,
        "uint8" => Primitive::UInt8,
        "short" | "int16" => Primitive::I16,
        "unsigned short" | "uint16" => Primitive::U16,
        "long" | "int32" => Primitive::I32,
        "unsigned long" | "uint32" => Primitive::U32,
        "long long" | "int64" => Primitive::I64,
        "unsigned long long" | "uint64" => Primitive::U64,
        "float" => Primitive::F32,
        "double" => Primitive::F64,
        "long double" => Primitive::F128,
        _ => return None,
    })
}
