//! The keys that ORDER BY sorts samples by.

use std::cmp::Reverse;

use smallvec::SmallVec;

use crate::types::{DataType, Field, Value};

#[derive(Clone, Debug)]
pub struct Sort {
    pub field: Field,
    pub is_descending: bool,
}

/// Orders the samples of one filter.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortKey(SmallVec<Column, 1>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Column {
    Ascending(Rank),
    Descending(Reverse<Rank>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Absent,
    Number(i128),
    Text(Vec<u8>),
    NotANumber,
}

impl SortKey {
    pub(super) fn of(order: &[Sort], data_type: &DataType, payload: &[u8]) -> Self {
        let column = |sort: &Sort| {
            let rank = match data_type.read(&sort.field, payload) {
                None => Rank::Absent,
                Some(Value::Integer(number)) => Rank::Number(number),
                Some(Value::Float(number)) if number.is_nan() => Rank::NotANumber,
                Some(Value::Float(number)) => {
                    // The bits of a magnitude rise with it.
                    let magnitude = i128::from(number.abs().to_bits());
                    Rank::Number(if number < 0.0 { -magnitude } else { magnitude })
                }
                Some(Value::Text(text)) => Rank::Text(text.into_owned()),
            };
            match sort.is_descending {
                true => Column::Descending(Reverse(rank)),
                false => Column::Ascending(rank),
            }
        };
        Self(order.iter().map(column).collect())
    }
}
