//! The SQL subset of DDS 1.4 annex B, evaluated on serialized samples. See `docs/queries.md`.

mod compile;
mod condition;
mod constant;
mod like;
mod order;
mod syntax;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::compile::Compiler;
use self::condition::Condition;
use self::order::Sort;
pub use self::order::SortKey;
use self::syntax::Mistake;
use crate::error::{Error, Result};
use crate::types::DataType;

/// The expression of a query or a content filter, with its parameters bound.
#[derive(Clone, Debug)]
pub struct Filter {
    data_type: Arc<DataType>,
    condition: Condition,
    order: Vec<Sort>,
    reads_only_keys: bool,
}

impl Filter {
    pub fn compile(
        data_type: &Arc<DataType>,
        expression: &str,
        parameters: &[String],
    ) -> Result<Self> {
        let mut compiler = Compiler::new(data_type, Some(parameters));
        let (condition, order) =
            compiler.compile(expression).map_err(|m| refuse(expression, &m))?;
        let reads_only_keys = compiler.reads_only_keys;
        Ok(Self { data_type: Arc::clone(data_type), condition, order, reads_only_keys })
    }

    /// Checks the syntax and the fields, and gives the number of parameters that are needed.
    pub fn check(data_type: &DataType, expression: &str) -> Result<usize> {
        let mut compiler = Compiler::new(data_type, None);
        compiler.compile(expression).map_err(|mistake| refuse(expression, &mistake))?;
        Ok(compiler.parameters_needed)
    }

    pub fn matches(&self, payload: &[u8]) -> bool {
        self.condition.evaluate(&self.data_type, payload) == Some(true)
    }

    /// Whether [`Self::matches`] gives one answer for all samples of an instance.
    pub fn reads_only_keys(&self) -> bool {
        self.reads_only_keys
    }

    /// Whether the expression has an ORDER BY.
    pub fn is_ordered(&self) -> bool {
        !self.order.is_empty()
    }

    pub fn sort_key(&self, payload: &[u8]) -> SortKey {
        SortKey::of(&self.order, &self.data_type, payload)
    }
}

fn refuse(expression: &str, Mistake { offset, cause }: &Mistake) -> Error {
    let position = expression.char_indices().take_while(|(at, _)| at < offset).count() + 1;
    // The cause may quote a field's path, with the line breaks inside it.
    let (shown, cause) = (excerpt(expression), crate::log::printable(cause));
    Error::InvalidArgument(format!("in the expression {shown:?} at position {position}: {cause}"))
}

/// As much of a text as a message can show.
fn excerpt(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
