//! Reads a literal or a parameter as a value of the field that it is compared with.

use super::excerpt;
use super::syntax::{self, Rule};
use crate::types::model::{Enum, Primitive, Type};
use crate::types::{DataType, Field, Value};

/// What the two sides of a comparison are read as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind<'a> {
    Number,
    /// A number that is rounded as a `float` field's value was, so that `x = 0.1` can hold.
    Single,
    Boolean,
    Character,
    Text,
    Enum(&'a Enum),
}

impl<'a> Kind<'a> {
    pub fn of(data_type: &'a DataType, field: &Field) -> Self {
        match field.ty {
            Type::String(_) | Type::WString(_) => Self::Text,
            Type::Primitive(Primitive::F32) => Self::Single,
            Type::Primitive(Primitive::Bool) => Self::Boolean,
            Type::Primitive(Primitive::Char | Primitive::WChar) => Self::Character,
            _ => data_type.enum_of(field).map_or(Self::Number, Self::Enum),
        }
    }

    /// How two fields are compared, if they can be.
    pub fn shared_with(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Text | Self::Character, Self::Text | Self::Character) => Some(Self::Text),
            (Self::Text, _) | (_, Self::Text) => None,
            (Self::Enum(one), Self::Enum(other)) if !std::ptr::eq(one, other) => None,
            _ => Some(Self::Number),
        }
    }

    /// How a field of this kind is compared with `constant`.
    pub fn beside(self, constant: &Constant) -> Self {
        match (self, constant) {
            (Self::Character, Constant::Number(_)) => Self::Number,
            (Self::Character, Constant::Bare(text)) if text.len() > 1 && number(text).is_some() => {
                Self::Number
            }
            (Self::Character, _) => Self::Text,
            _ => self,
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Number | Self::Single => "a number",
            Self::Boolean => "a boolean",
            Self::Character => "a character",
            Self::Text => "a string",
            Self::Enum(_) => "an enum",
        }
    }
}

pub enum Constant<'a> {
    /// A number in the expression.
    Number(&'a str),
    Quoted(String),
    /// A parameter without quotes, which can be anything.
    Bare(&'a str),
}

impl<'a> Constant<'a> {
    pub fn of_parameter(text: &'a str) -> Self {
        match syntax::literal(text) {
            Some(node) if node.as_rule() == Rule::string => Self::Quoted(syntax::unquote(&node)),
            // Programs add the quotes by concatenation, without doubling those inside.
            _ => match text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
                Some(inside) => Self::Quoted(inside.to_owned()),
                None => Self::Bare(text),
            },
        }
    }

    /// What it looks like on its own.
    pub fn kind(&self) -> Kind<'static> {
        match self {
            Self::Number(_) => Kind::Number,
            Self::Bare(text) if number(text).is_some() => Kind::Number,
            _ => Kind::Text,
        }
    }

    pub fn convert(&self, kind: Kind) -> Result<Value<'static>, String> {
        let text = match self {
            Self::Number(text) | Self::Bare(text) => text,
            Self::Quoted(text) => text.as_str(),
        };
        let value = match (kind, self) {
            (Kind::Text | Kind::Character, Self::Number(_)) => None,
            (Kind::Text | Kind::Character, _) => Some(Value::Text(text.as_bytes().to_vec().into())),
            (Kind::Number, _) => number(text),
            (Kind::Single, _) => number(text).map(|value| match value {
                Value::Float(exact) if (exact as f32).is_finite() => {
                    Value::Float((exact as f32).into())
                }
                other => other,
            }),
            (Kind::Boolean, _) => match text.trim().to_ascii_lowercase().as_str() {
                "true" | "1" => Some(Value::Integer(1)),
                "false" | "0" => Some(Value::Integer(0)),
                _ => None,
            },
            (Kind::Enum(enumeration), _) => {
                let name = text.trim().rsplit("::").next().unwrap_or_default();
                let named = enumeration.enumerators.iter().find(|(other, _)| other == name);
                named.map(|(_, value)| Value::Integer((*value).into())).or_else(|| number(text))
            }
        };
        value.ok_or_else(|| match kind {
            Kind::Enum(enumeration) => {
                let names: Vec<&str> =
                    enumeration.enumerators.iter().map(|e| e.0.as_str()).collect();
                format!(
                    "{:?} is not an enumerator of {}",
                    excerpt(text),
                    excerpt(&names.join(", "))
                )
            }
            Kind::Text => format!("{} is not a string; put it in quotes", excerpt(text)),
            _ => format!("{:?} is not {}", excerpt(text), kind.noun()),
        })
    }
}

fn number(text: &str) -> Option<Value<'static>> {
    let node = syntax::literal(text).filter(|node| node.as_rule() == Rule::number)?;
    let text = node.as_str().to_ascii_lowercase();
    let text = text.trim_end_matches('l');
    if text.contains('x') {
        return i128::from_str_radix(&text.replace("0x", ""), 16).ok().map(Value::Integer);
    }
    text.parse().map(Value::Integer).ok().or_else(|| text.parse().map(Value::Float).ok())
}
