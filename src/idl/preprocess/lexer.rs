//! Splits a file into the preprocessor's tokens.

use std::rc::Rc;

use crate::idl::source::{Origin, Problem};

/// The most tokens of one file, and of one compilation. Each costs some hundred bytes to parse.
const MAX_TOKENS: usize = 1_000_000;

/// A word, a number, a quoted literal, a `//@` comment or one other character.
#[derive(Clone, Debug)]
pub struct Token {
    pub text: Rc<str>,
    pub origin: Origin,
    /// Whether white space or a comment comes before it.
    pub is_spaced: bool,
    pub starts_line: bool,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        &*self.text == text
    }

    pub fn is_word(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }

    pub fn is_quoted(&self) -> bool {
        self.text.strip_prefix('L').unwrap_or(&self.text).starts_with(['"', '\''])
    }

    /// RTI's older way to annotate: a comment such as `//@key` after the declaration.
    pub fn is_comment(&self) -> bool {
        self.text.starts_with("//")
    }
}

/// The tokens as text again, with single spaces.
pub fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        if token.is_spaced && !text.is_empty() {
            text.push(' ');
        }
        text.push_str(&token.text);
    }
    text
}

pub fn tokenize(text: &str, file: u32) -> Result<Vec<Token>, Problem> {
    let mut tokens = Vec::new();
    let (mut is_spaced, mut starts_line) = (true, true);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let origin = Origin { file, offset: (text.len() - rest.len()) as u32 };
        let line_length = || rest.find('\n').unwrap_or(rest.len());
        let (length, is_token) = match first {
            '/' if rest.starts_with("//") => {
                (line_length(), rest[2..].trim_start_matches([' ', '\t']).starts_with('@'))
            }
            '/' if rest.starts_with("/*") => {
                let end = rest[2..]
                    .find("*/")
                    .ok_or_else(|| origin.problem("the comment is not closed"))?;
                (end + 4, false)
            }
            '\\' if rest[1..].trim_start_matches([' ', '\t']).starts_with('\n') => {
                (line_length() + 1, false)
            }
            '"' | '\'' => (quoted_length(rest), true),
            'L' if rest[1..].starts_with(['"', '\'']) => (1 + quoted_length(&rest[1..]), true),
            // Marks of byte order are left inside by joining files, and the others by web pages.
            '\u{feff}' | '\u{200b}' => (first.len_utf8(), false),
            _ if first.is_whitespace() => (first.len_utf8(), false),
            _ if first.is_ascii_alphanumeric() || first == '_' => {
                let is_part = |c: char| {
                    c.is_ascii_alphanumeric() || c == '_' || (c == '.' && first.is_ascii_digit())
                };
                (rest.find(|c| !is_part(c)).unwrap_or(rest.len()), true)
            }
            _ => (first.len_utf8(), true),
        };
        if is_token {
            check_count(tokens.len(), origin)?;
            tokens.push(Token { text: rest[..length].into(), origin, is_spaced, starts_line });
        }
        is_spaced = !is_token;
        starts_line = !is_token && (starts_line || first == '\n');
        rest = &rest[length..];
    }
    Ok(tokens)
}

/// Fails if `count` tokens leave no room for the one at `origin`.
pub fn check_count(count: usize, origin: Origin) -> Result<(), Problem> {
    if count == MAX_TOKENS {
        return Err(origin.problem(format!("the IDL has more than {MAX_TOKENS} tokens")));
    }
    Ok(())
}

/// An unclosed literal runs to the end of its line. That is an error only where it is parsed, as
/// text that `#if` leaves out may have apostrophes.
fn quoted_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut is_escaped = false;
    for (at, &byte) in bytes.iter().enumerate().skip(1) {
        match byte {
            b'\n' => return at,
            _ if byte == bytes[0] && !is_escaped => return at + 1,
            _ => is_escaped = byte == b'\\' && !is_escaped,
        }
    }
    bytes.len()
}
