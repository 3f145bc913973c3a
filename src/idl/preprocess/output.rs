//! The text that the parser reads, with the way back to the sources.

use super::lexer::{Token, check_count};
use crate::idl::source::{Origin, Problem};
use crate::idl::syntax::MAX_NESTING;

/// A pragma that names the keys of a struct.
pub struct Keylist {
    /// Where it stood in the text, which gives its scope.
    pub position: usize,
    pub origin: Origin,
    pub type_name: String,
    pub paths: Vec<String>,
    /// OpenDDS has one pragma for each key.
    pub is_partial: bool,
}

/// An annotation in a comment, such as `//@key`, which applies to the declaration before it.
pub struct Remark {
    /// Where that declaration ends in the text.
    pub position: usize,
    pub origin: Origin,
    pub name: String,
    pub argument: String,
}

#[derive(Default)]
pub struct Preprocessed {
    pub text: String,
    pub keylists: Vec<Keylist>,
    /// By position.
    pub remarks: Vec<Remark>,
    /// Where each token starts in the text, and where it came from.
    origins: Vec<(usize, Origin)>,
    braces: usize,
    parentheses: usize,
    templates: usize,
}

impl Preprocessed {
    /// Adds a token. The parser recurses, so nesting is limited here, before it runs.
    pub fn push(&mut self, token: &Token) -> Result<(), Problem> {
        check_count(self.origins.len(), token.origin)?;
        match &*token.text {
            "{" => self.braces += 1,
            "}" => self.braces = self.braces.saturating_sub(1),
            "(" => self.parentheses += 1,
            ")" => self.parentheses = self.parentheses.saturating_sub(1),
            "<" if self.text.ends_with("sequence") || self.text.ends_with("map") => {
                self.templates += 1;
            }
            ";" => self.templates = 0,
            _ => {}
        }
        if self.braces.max(self.parentheses).max(self.templates) > MAX_NESTING {
            return Err(token.origin.problem(format!("this nests more than {MAX_NESTING} deep")));
        }
        // Macros can bring two words together.
        let is_word_part = |c: char| c.is_ascii_alphanumeric() || c == '_';
        if token.is_spaced
            || (token.text.starts_with(is_word_part) && self.text.ends_with(is_word_part))
        {
            self.text.push(' ');
        }
        self.origins.push((self.text.len(), token.origin));
        self.text.push_str(&token.text);
        Ok(())
    }

    /// Marks where the main file ends, for a message about what is missing there.
    pub fn finish(&mut self, end: Origin) {
        self.origins.push((self.text.len(), end));
    }

    pub fn is_at_top_level(&self) -> bool {
        self.braces == 0
    }

    /// Where the token at `position` of the text came from.
    pub fn origin(&self, position: usize) -> Origin {
        let after = self.origins.partition_point(|&(start, _)| start <= position);
        self.origins[after.saturating_sub(1)].1
    }
}
