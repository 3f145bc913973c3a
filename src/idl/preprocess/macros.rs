//! `#define`, with and without parameters.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::lexer::{Token, spell};
use crate::idl::source::{MAX_SOURCE_SIZE, Problem};
use crate::idl::syntax::MAX_NESTING;

struct Macro {
    parameters: Option<HashMap<Rc<str>, usize>>,
    body: Vec<Token>,
}

#[derive(Default)]
pub struct Macros {
    defined: HashMap<Rc<str>, Rc<Macro>>,
    /// Those being expanded, which do not expand again.
    active: HashSet<Rc<str>>,
    /// The bytes that expansion has made so far.
    produced: usize,
}

/// What is still to be scanned, last first.
enum Pending {
    Token(Token),
    EndOf(Rc<str>),
}

impl Macros {
    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    pub fn undefine(&mut self, name: &str) {
        self.defined.remove(name);
    }

    pub fn define(&mut self, name: &Token, rest: &[Token]) -> Result<(), Problem> {
        let (mut parameters, mut body) = (None, rest);
        if rest.first().is_some_and(|next| next.is("(") && !next.is_spaced) {
            let malformed = || name.origin.problem("expected names between `(` and `)`");
            let close = rest.iter().position(|token| token.is(")")).ok_or_else(malformed)?;
            let mut names = HashMap::default();
            for (at, token) in rest[1..close].iter().enumerate() {
                let is_right = match at % 2 {
                    0 => token.is_word() && names.insert(Rc::clone(&token.text), at / 2).is_none(),
                    _ => token.is(","),
                };
                if !is_right {
                    return Err(malformed());
                }
            }
            (parameters, body) = (Some(names), &rest[close + 1..]);
        }
        self.defined
            .insert(Rc::clone(&name.text), Rc::new(Macro { parameters, body: body.to_vec() }));
        Ok(())
    }

    pub fn expand(&mut self, tokens: &[Token], depth: usize) -> Result<Vec<Token>, Problem> {
        let mut pending: Vec<Pending> = tokens.iter().rev().cloned().map(Pending::Token).collect();
        let mut output = Vec::new();
        while let Some(token) = self.next(&mut pending) {
            let found =
                self.defined.get(&token.text).filter(|_| !self.active.contains(&token.text));
            let Some(found) = found.cloned() else {
                output.push(token);
                continue;
            };
            if depth == MAX_NESTING {
                return Err(token
                    .origin
                    .problem(format!("macros nest more than {MAX_NESTING} deep")));
            }
            let mut arguments = Vec::new();
            if let Some(parameters) = &found.parameters {
                let next = self.next(&mut pending);
                if !next.as_ref().is_some_and(|next| next.is("(")) {
                    pending.extend(next.map(Pending::Token));
                    output.push(token);
                    continue;
                }
                arguments = self.arguments(&token, parameters.len(), &mut pending)?;
            }
            let replacement = self.substitute(&token, &found, &arguments, depth)?;
            self.active.insert(Rc::clone(&token.text));
            pending.push(Pending::EndOf(token.text));
            pending.extend(replacement.into_iter().rev().map(Pending::Token));
        }
        Ok(output)
    }

    fn next(&mut self, pending: &mut Vec<Pending>) -> Option<Token> {
        loop {
            match pending.pop()? {
                Pending::Token(token) => return Some(token),
                Pending::EndOf(name) => self.active.remove(&name),
            };
        }
    }

    /// Reads up to the `)` that closes a use of the macro `name`.
    fn arguments(
        &mut self,
        name: &Token,
        expected: usize,
        pending: &mut Vec<Pending>,
    ) -> Result<Vec<Vec<Token>>, Problem> {
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0usize);
        loop {
            let token = self
                .next(pending)
                .ok_or_else(|| name.origin.problem("the macro's `(` is not closed"))?;
            self.charge(name, token.text.len())?;
            match &*token.text {
                ")" if depth == 0 => break,
                "," if depth == 0 => arguments.push(std::mem::take(&mut current)),
                text => {
                    depth = depth + usize::from(text == "(") - usize::from(text == ")");
                    current.push(token);
                }
            }
        }
        if expected > 0 || !current.is_empty() || !arguments.is_empty() {
            arguments.push(current);
        }
        if arguments.len() != expected {
            let (text, given) = (&name.text, arguments.len());
            return Err(name
                .origin
                .problem(format!("`{text}` takes {expected} arguments, not {given}")));
        }
        Ok(arguments)
    }

    /// The body with its parameters replaced and `#` and `##` applied, placed where it is used.
    fn substitute(
        &mut self,
        name: &Token,
        found: &Macro,
        arguments: &[Vec<Token>],
        depth: usize,
    ) -> Result<Vec<Token>, Problem> {
        let argument =
            |token: &Token| Some(&arguments[*found.parameters.as_ref()?.get(&token.text)?]);
        let starts_paste = |rest: &[Token]| matches!(rest, [a, b, ..] if a.is("#") && b.is("#"));
        let mut output: Vec<Token> = Vec::new();
        let (mut rest, mut is_pasting, mut left_is_empty) = (&found.body[..], false, true);
        while let [token, after @ ..] = rest {
            self.charge(name, 1)?;
            if starts_paste(rest) {
                (rest, is_pasting) = (&rest[2..], true);
                continue;
            }
            rest = after;
            let quoted = after.first().filter(|_| token.is("#")).and_then(argument);
            let mut part = match (quoted, argument(token)) {
                (Some(quoted), _) => {
                    rest = &after[1..];
                    let escaped = spell(quoted).replace('\\', "\\\\").replace('"', "\\\"");
                    vec![Token { text: format!("\"{escaped}\"").into(), ..token.clone() }]
                }
                (_, Some(given)) if is_pasting || starts_paste(after) => given.clone(),
                (_, Some(given)) => self.expand(given, depth + 1)?,
                _ => vec![token.clone()],
            };
            let is_empty = part.is_empty();
            if let Some(first) = part.first_mut() {
                first.is_spaced = if output.is_empty() { name.is_spaced } else { token.is_spaced };
                if is_pasting && let Some(left) = output.pop_if(|_| !left_is_empty) {
                    *first = Token { text: format!("{}{}", left.text, first.text).into(), ..left };
                }
            }
            (left_is_empty, is_pasting) = (is_empty && (left_is_empty || !is_pasting), false);
            self.charge(name, part.iter().map(|token| token.text.len()).sum())?;
            output.extend(part.into_iter().map(|token| Token { origin: name.origin, ..token }));
        }
        Ok(output)
    }

    fn charge(&mut self, name: &Token, bytes: usize) -> Result<(), Problem> {
        self.produced += bytes;
        if self.produced > MAX_SOURCE_SIZE / 4 {
            return Err(name.origin.problem("macros expand to more than 4 MiB"));
        }
        Ok(())
    }
}
