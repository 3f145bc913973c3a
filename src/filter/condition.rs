//! A compiled condition, and what it says of a sample.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::like::Pattern;
use crate::types::model::{Primitive, Type};
use crate::types::{DataType, Field, Value};

#[derive(Clone, Debug)]
pub enum Condition {
    Any(Vec<Condition>),
    All(Vec<Condition>),
    Not(Box<Condition>),
    Compare(Operand, Comparator, Operand),
    Like(Operand, Pattern),
    /// RTI Connext's MATCH: any of these patterns.
    Match(Operand, Vec<glob::Pattern>),
    /// LIKE with a pattern from the sample, and the escape character.
    LikeField(Operand, Operand, Option<u8>),
    IsNull(Operand),
}

#[derive(Clone, Debug)]
pub enum Operand {
    Field(Field),
    /// A character field as a string of one.
    CharacterText(Field),
    Constant(Value<'static>),
}

#[derive(Clone, Copy, Debug)]
pub enum Comparator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Condition {
    /// As in SQL, the answer is unknown (`None`) where it depends on a value that is absent.
    pub fn evaluate(&self, data_type: &DataType, payload: &[u8]) -> Option<bool> {
        let like = |operand: &Operand, pattern: &Pattern| match operand.read(data_type, payload)? {
            Value::Text(text) => Some(pattern.matches(&text)),
            _ => None,
        };
        match self {
            Self::Any(conditions) => Self::find(true, conditions, data_type, payload),
            Self::All(conditions) => Self::find(false, conditions, data_type, payload),
            Self::Not(condition) => condition.evaluate(data_type, payload).map(|holds| !holds),
            Self::Compare(left, comparator, right) => {
                let (left, right) =
                    (left.read(data_type, payload)?, right.read(data_type, payload)?);
                Some(comparator.accepts(compare(&left, &right)))
            }
            Self::Like(operand, pattern) => like(operand, pattern),
            Self::LikeField(operand, pattern, escape) => match pattern.read(data_type, payload)? {
                Value::Text(pattern) => like(operand, &Pattern::new(&pattern, *escape)),
                _ => None,
            },
            Self::Match(operand, patterns) => match operand.read(data_type, payload)? {
                Value::Text(text) => {
                    let text = String::from_utf8_lossy(&text);
                    Some(patterns.iter().any(|pattern| pattern.matches(&text)))
                }
                _ => None,
            },
            Self::IsNull(operand) => Some(operand.read(data_type, payload).is_none()),
        }
    }

    /// Gives `decisive` as soon as one condition does.
    fn find(decisive: bool, all: &[Self], data_type: &DataType, payload: &[u8]) -> Option<bool> {
        let mut answer = Some(!decisive);
        for condition in all {
            match condition.evaluate(data_type, payload) {
                Some(holds) if holds == decisive => return Some(decisive),
                Some(_) => {}
                None => answer = None,
            }
        }
        answer
    }
}

impl Operand {
    fn read<'a>(&'a self, data_type: &'a DataType, payload: &'a [u8]) -> Option<Value<'a>> {
        match self {
            Self::Field(field) => data_type.read(field, payload),
            Self::CharacterText(field) => {
                let Value::Integer(code) = data_type.read(field, payload)? else { return None };
                Some(Value::Text(Cow::Owned(match field.ty {
                    Type::Primitive(Primitive::Char) => vec![code as u8],
                    _ => char::from_u32(code as u32)?.to_string().into_bytes(),
                })))
            }
            Self::Constant(Value::Text(text)) => Some(Value::Text(Cow::Borrowed(text))),
            Self::Constant(number) => Some(number.clone()),
        }
    }
}

impl Comparator {
    /// NaN has no order, and is only unequal.
    fn accepts(self, order: Option<Ordering>) -> bool {
        match self {
            Self::Equal => order.is_some_and(Ordering::is_eq),
            Self::NotEqual => order.is_none_or(Ordering::is_ne),
            Self::Less => order.is_some_and(Ordering::is_lt),
            Self::LessOrEqual => order.is_some_and(Ordering::is_le),
            Self::Greater => order.is_some_and(Ordering::is_gt),
            Self::GreaterOrEqual => order.is_some_and(Ordering::is_ge),
        }
    }
}

/// Compares numbers by their exact values, and text by its bytes.
pub fn compare(left: &Value, right: &Value) -> Option<Ordering> {
    match (left, right) {
        (Value::Integer(left), Value::Integer(right)) => Some(left.cmp(right)),
        (Value::Float(left), Value::Float(right)) => left.partial_cmp(right),
        (Value::Text(left), Value::Text(right)) => Some(left.cmp(right)),
        (Value::Integer(integer), Value::Float(float)) => {
            // Rounding can only make a tie, and then the float is a whole number.
            let rounded = (*integer as f64).partial_cmp(float)?;
            Some(rounded.then_with(|| integer.cmp(&(*float as i128))))
        }
        (Value::Float(_), Value::Integer(_)) => compare(right, left).map(Ordering::reverse),
        _ => None,
    }
}
