//! The C preprocessor, as far as IDL uses it, and the vendors' pragmas.

mod lexer;
mod macros;
mod output;
mod standard_files;

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use self::lexer::{Token, spell, tokenize};
use self::macros::Macros;
pub use self::output::{Keylist, Preprocessed, Remark};
use super::Options;
use super::expression::{self, Value};
use super::source::{Origin, Problem, Sources};
use super::syntax::{self, MAX_NESTING};

/// The text of the file `main` and its includes, and the canonical paths of those includes.
pub fn run(
    sources: &mut Sources,
    main: u32,
    options: &Options,
) -> Result<(Preprocessed, Vec<PathBuf>), Problem> {
    let mut preprocessor = Preprocessor {
        sources,
        options,
        macros: Macros::default(),
        output: Preprocessed::default(),
        includes: Vec::new(),
        once: HashSet::default(),
        finished: HashSet::default(),
        depth: 0,
    };
    let mut predefined = String::from("#define __VIGIL_IDL__ 1\n");
    for definition in &options.definitions {
        let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
        predefined += &format!("#define {name} {value}\n");
    }
    let command_line = preprocessor.sources.add(Path::new("<command line>"), &predefined);
    preprocessor.file(command_line)?;
    preprocessor.finished.extend(preprocessor.sources.path(main).canonicalize());
    preprocessor.file(main)?;
    let end = preprocessor.sources.text(main).trim_end().len() as u32;
    preprocessor.output.finish(Origin { file: main, offset: end });
    Ok((preprocessor.output, preprocessor.includes))
}

struct Preprocessor<'a> {
    sources: &'a mut Sources,
    options: &'a Options,
    macros: Macros,
    output: Preprocessed,
    includes: Vec<PathBuf>,
    /// Files that said `#pragma once`.
    once: HashSet<PathBuf>,
    /// Files that were read outside any module. Reading one there again could only define its
    /// types twice, so missing include guards do no harm.
    finished: HashSet<PathBuf>,
    depth: usize,
}

/// An `#if` that has not ended.
struct Conditional {
    origin: Origin,
    is_active: bool,
    /// Whether no later branch can be taken.
    is_decided: bool,
    has_else: bool,
}

impl Preprocessor<'_> {
    fn file(&mut self, file: u32) -> Result<(), Problem> {
        let tokens = tokenize(self.sources.text(file), file)?;
        let mut conditionals: Vec<Conditional> = Vec::new();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            let is_directive = first.is("#") && first.starts_line;
            let is_next = |token: &Token| token.starts_line && (is_directive || token.is("#"));
            let run;
            (run, rest) = rest.split_at(1 + after.iter().position(is_next).unwrap_or(after.len()));
            let is_active = conditionals.last().is_none_or(|innermost| innermost.is_active);
            for literal in run.iter().filter(|token| is_active && token.is_quoted()) {
                self.sources.check_literal(literal.origin, literal.text.len());
            }
            if is_directive {
                let words: Vec<Token> =
                    run[1..].iter().filter(|t| !t.is_comment()).cloned().collect();
                if let [name, arguments @ ..] = &words[..]
                    && !self.conditional(name, arguments, is_active, &mut conditionals)?
                    && is_active
                {
                    self.directive(name, arguments)?;
                }
            } else if is_active {
                for token in self.macros.expand(run, 0)? {
                    if token.is_comment() {
                        self.comment(&token)
                    } else {
                        self.output.push(&token)?
                    }
                }
            }
        }
        conditionals.pop().map_or(Ok(()), |open| Err(open.origin.problem("this has no #endif")))
    }

    /// Says whether the directive was one of the conditional ones.
    fn conditional(
        &mut self,
        name: &Token,
        arguments: &[Token],
        is_active: bool,
        open: &mut Vec<Conditional>,
    ) -> Result<bool, Problem> {
        let stray = || name.origin.problem(format!("this #{} belongs to no #if", name.text));
        match &*name.text {
            "if" | "ifdef" | "ifndef" => {
                let holds = is_active && self.test(name, arguments)?;
                let is_decided = holds || !is_active;
                open.push(Conditional {
                    origin: name.origin,
                    is_active: holds,
                    is_decided,
                    has_else: false,
                });
            }
            "elif" | "else" => {
                let innermost = open.last_mut().filter(|it| !it.has_else).ok_or_else(stray)?;
                innermost.has_else = name.is("else");
                innermost.is_active =
                    !innermost.is_decided && (innermost.has_else || self.test(name, arguments)?);
                innermost.is_decided |= innermost.is_active;
            }
            "endif" => _ = open.pop().ok_or_else(stray)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn test(&mut self, name: &Token, arguments: &[Token]) -> Result<bool, Problem> {
        if name.is("ifdef") || name.is("ifndef") {
            return Ok(
                self.macros.is_defined(&macro_name(name, arguments)?.text) == name.is("ifdef")
            );
        }
        let mut tokens = Vec::new();
        let mut rest = arguments;
        while let [token, after @ ..] = rest {
            rest = after;
            if !token.is("defined") {
                tokens.push(token.clone());
                continue;
            }
            let tested;
            (tested, rest) = match after {
                [open, tested, close, rest @ ..] if open.is("(") && close.is(")") => (tested, rest),
                _ => (macro_name(token, after)?, &after[1..]),
            };
            let text = if self.macros.is_defined(&tested.text) { "1" } else { "0" };
            tokens.push(Token { text: text.into(), ..token.clone() });
        }
        let mut line = Preprocessed::default();
        self.macros.expand(&tokens, 0)?.iter().try_for_each(|token| line.push(token))?;
        line.finish(name.origin);
        let node = syntax::parse_condition(&line)?;
        // As in C, a name that is not a macro is zero.
        let value = expression::evaluate(node, &line, None, &|_| Ok(Value::Integer(0)))?;
        Ok(!matches!(value, Value::Integer(0) | Value::Boolean(false)))
    }

    fn directive(&mut self, name: &Token, arguments: &[Token]) -> Result<(), Problem> {
        match &*name.text {
            "include" => self.include(name.origin, arguments)?,
            "define" => self.macros.define(macro_name(name, arguments)?, &arguments[1..])?,
            "undef" => self.macros.undefine(&macro_name(name, arguments)?.text),
            "pragma" => self.pragma(name.origin, arguments)?,
            "error" => return Err(name.origin.problem(format!("#error {}", spell(arguments)))),
            "warning" => self.sources.warn(name.origin, format!("#warning {}", spell(arguments))),
            // Left by another preprocessor. Messages point at the file as it is.
            text if text == "line" || text.parse::<u32>().is_ok() => {}
            text => return Err(name.origin.problem(format!("#{text} is not a directive"))),
        }
        Ok(())
    }

    fn include(&mut self, origin: Origin, arguments: &[Token]) -> Result<(), Problem> {
        let origin = arguments.first().map_or(origin, |first| first.origin);
        let spelled = match arguments.first().is_some_and(Token::is_word) {
            true => spell(&self.macros.expand(arguments, 0)?),
            false => spell(arguments),
        };
        let name = [('"', '"'), ('<', '>')]
            .into_iter()
            .find_map(|(open, close)| Some(spelled.strip_prefix(open)?.split_once(close)?.0))
            .ok_or_else(|| origin.problem("expected \"file\" or <file>"))?
            .replace('\\', "/");
        let beside = self.sources.path(origin.file).parent().map(Path::to_owned);
        let mut directories: Vec<&PathBuf> = self.options.include_directories.iter().collect();
        let place = if spelled.starts_with('"') { 0 } else { directories.len() };
        directories.splice(place..place, &beside);
        let mut candidates = directories.iter().map(|directory| directory.join(&name));
        let Some(path) = candidates.find(|path| !self.sources.refuses_includes && path.is_file())
        else {
            return self.include_standard(origin, &name);
        };

        let canonical = path.canonicalize().unwrap_or_else(|_| path.clone());
        if self.once.contains(&canonical)
            || (self.output.is_at_top_level() && !self.finished.insert(canonical.clone()))
        {
            return Ok(());
        }
        if self.depth == MAX_NESTING {
            return Err(origin.problem(format!("includes nest more than {MAX_NESTING} deep")));
        }
        self.includes.push(canonical);
        let file = self.sources.load(&path).map_err(|cause| origin.problem(cause))?;
        self.depth += 1;
        self.file(file)?;
        self.depth -= 1;
        Ok(())
    }

    fn include_standard(&mut self, origin: Origin, name: &str) -> Result<(), Problem> {
        let (path, text) = standard_files::find(name).ok_or_else(|| {
            origin.problem(format!("cannot find `{name}`; give its folder with -I"))
        })?;
        if !self.once.insert(path.clone().into()) {
            return Ok(());
        }
        let file = self.sources.add(Path::new(&path), &text);
        self.file(file)
    }

    fn pragma(&mut self, origin: Origin, arguments: &[Token]) -> Result<(), Problem> {
        let Some((kind, rest)) = arguments.split_first() else { return Ok(()) };
        match &*kind.text {
            "once" => self.once.extend(self.sources.path(origin.file).canonicalize()),
            "keylist" | "DCPS_DATA_TYPE" | "DCPS_DATA_KEY" => {
                let spelled = spell(&self.macros.expand(rest, 0)?);
                let mut words = spelled.split([' ', '\t', ',', ';', '"']).filter(|w| !w.is_empty());
                let type_name = words
                    .next()
                    .ok_or_else(|| kind.origin.problem("expected the name of a struct"))?;
                self.output.keylists.push(Keylist {
                    position: self.output.text.len(),
                    origin: kind.origin,
                    type_name: type_name.to_owned(),
                    paths: words.map(str::to_owned).collect(),
                    is_partial: !kind.is("keylist"),
                });
            }
            other => self.sources.warn(kind.origin, format!("#pragma {other} is ignored")),
        }
        Ok(())
    }

    fn comment(&mut self, comment: &Token) {
        let text = comment.text[2..].trim_start()[1..].trim_end();
        let (name, argument) = text
            .split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
        let name = name.to_ascii_lowercase();
        if !["key", "optional", "id", "extensibility"].contains(&name.as_str()) {
            return;
        }
        let position = self.output.text.len();
        let follows_remark =
            self.output.remarks.last().is_some_and(|last| last.position == position);
        // Anywhere else it may as well be an annotation that was commented out.
        if !comment.text.starts_with("//@") || (comment.starts_line && !follows_remark) {
            let cause =
                format!("this comment is ignored; to annotate, put @{name} before the declaration");
            return self.sources.warn(comment.origin, cause);
        }
        let argument = argument.split([' ', '\t', '(', ')']).find(|word| !word.is_empty());
        let argument = argument.unwrap_or_default().to_owned();
        self.output.remarks.push(Remark { position, origin: comment.origin, name, argument });
    }
}

fn macro_name<'t>(directive: &Token, arguments: &'t [Token]) -> Result<&'t Token, Problem> {
    let name = arguments.first().filter(|name| name.is_word());
    name.ok_or_else(|| directive.origin.problem("expected the name of a macro"))
}
