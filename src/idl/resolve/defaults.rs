//! The value of `@default`. ROS 2 gives that of an array or a sequence as a Python tuple in a string.

use std::iter::Peekable;
use std::str::Chars;

use super::values::literal;
use super::{Resolver, Result};
use crate::idl::expression::Value;
use crate::idl::syntax::Node;
use crate::types::model::{Literal, Primitive, Type};

impl Resolver<'_> {
    pub(super) fn default_of(&self, argument: &Node, ty: &Type) -> Result<Literal> {
        let (element, counts) = match ty {
            Type::Array(element, length) => (element, *length..=*length),
            Type::Sequence(element, bound) => (element, 0..=bound.unwrap_or(u32::MAX)),
            _ => return self.value(argument, ty).map(literal),
        };
        let items = match self.value(argument, &Type::String(None)) {
            Ok(Value::Text(text)) => items_of(&String::from_utf8_lossy(&text)),
            _ => None,
        };
        let refusal = |cause: String| self.problem(argument, cause);
        let items = items.ok_or_else(|| {
            refusal(format!("the default of {ty} is a list in a string, such as \"(1, 2)\""))
        })?;
        if !u32::try_from(items.len()).is_ok_and(|count| counts.contains(&count)) {
            return Err(refusal(format!("{ty} cannot have {} elements", items.len())));
        }
        let literals = items.iter().map(|item| {
            literal_of(item, element).ok_or_else(|| refusal(format!("{item:?} is no {element}")))
        });
        literals.collect::<Result<_>>().map(Literal::List)
    }
}

fn items_of(text: &str) -> Option<Vec<String>> {
    let inner = text.trim().strip_prefix(['(', '['])?.strip_suffix([')', ']'])?;
    let (mut rest, mut items) = (inner.chars().peekable(), Vec::new());
    let skip_blanks =
        |rest: &mut Peekable<Chars>| while rest.next_if(|it| it.is_whitespace()).is_some() {};
    loop {
        skip_blanks(&mut rest);
        items.push(match rest.next_if(|it| matches!(it, '\'' | '"')) {
            Some(quote) => quoted(&mut rest, quote)?,
            None if rest.peek().is_none() => return Some(items),
            None => std::iter::from_fn(|| rest.next_if(|it| *it != ',' && !it.is_whitespace()))
                .collect(),
        });
        skip_blanks(&mut rest);
        if rest.next().is_some_and(|separator| separator != ',') {
            return None;
        }
    }
}

fn quoted(rest: &mut Peekable<Chars>, quote: char) -> Option<String> {
    let mut text = String::new();
    loop {
        text.push(match rest.next()? {
            end if end == quote => return Some(text),
            '\\' => match rest.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                same @ ('\\' | '\'' | '"') => same,
                _ => return None,
            },
            character => character,
        });
    }
}

fn literal_of(item: &str, ty: &Type) -> Option<Literal> {
    let fits =
        |length: usize, bound: &Option<u32>| bound.is_none_or(|bound| length <= bound as usize);
    match ty {
        Type::String(bound) if fits(item.len(), bound) => Some(Literal::Text(item.into())),
        Type::WString(bound) if fits(item.encode_utf16().count(), bound) => {
            Some(Literal::Text(item.into()))
        }
        Type::Primitive(Primitive::Bool) => match item.to_ascii_lowercase().as_str() {
            "true" | "1" => Some(Literal::Integer(1)),
            "false" | "0" => Some(Literal::Integer(0)),
            _ => None,
        },
        Type::Primitive(primitive) if primitive.is_float() => {
            let is_finite = |it: &f64| {
                if primitive.size() == 4 { (*it as f32).is_finite() } else { it.is_finite() }
            };
            item.parse().ok().filter(is_finite).map(|number| Literal::Float(number.to_bits()))
        }
        Type::Primitive(primitive) => {
            item.parse().ok().filter(|it| primitive.range().contains(it)).map(Literal::Integer)
        }
        _ => None,
    }
}
