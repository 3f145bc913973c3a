//! The text of a class, with its functions defined inside it or later.

use super::names::DETAIL;

#[derive(Default)]
pub struct Class {
    pub name: String,
    pub base: Option<String>,
    /// Declarations, one a line or more.
    pub public: Vec<String>,
    pub private: Vec<String>,
    functions: Vec<Function>,
}

struct Function {
    /// Empty for a constructor.
    result: String,
    /// From the name to any `const`.
    signature: String,
    /// With its braces, and a constructor's initializers.
    body: String,
    is_explicit: bool,
}

impl Class {
    pub fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn function(&mut self, result: &str, signature: &str, statements: &[String]) {
        let (result, signature) = (result.to_owned(), signature.to_owned());
        self.functions.push(Function {
            result,
            signature,
            body: block(statements),
            is_explicit: false,
        });
    }

    pub fn constructor(
        &mut self,
        parameters: &[String],
        initializers: &[String],
        statements: &[String],
    ) {
        let initializers = match initializers {
            [] => String::new(),
            _ => format!("\n    : {} ", initializers.join(",\n      ")),
        };
        self.functions.push(Function {
            result: String::new(),
            signature: format!("{}({})", self.name, parameters.join(", ")),
            body: initializers + &block(statements),
            is_explicit: parameters.len() == 1,
        });
    }

    /// Adds `==`, which runs `statements` on `_other`, and `!=`.
    pub fn equality(&mut self, statements: &[String]) {
        let parameter = format!("[[maybe_unused]] const {}& _other", self.name);
        self.function("bool", &format!("operator==({parameter}) const"), statements);
        let signature = format!("operator!=(const {}& _other) const", self.name);
        self.function("bool", &signature, &["return !(*this == _other);".to_owned()]);
    }

    /// The class, and what must follow once every type is complete. A class that `is_open`
    /// mentions a type that is not complete yet, so its functions cannot be defined inside it.
    pub fn render(&self, is_open: bool) -> (String, String) {
        let name = &self.name;
        let mut public = self.public.clone();
        let mut later = String::new();
        for Function { result, signature, body, is_explicit } in &self.functions {
            let lead = match (result.as_str(), is_explicit) {
                ("", true) => "explicit ".to_owned(),
                ("", false) => String::new(),
                _ => format!("{result} "),
            };
            let body = if body.starts_with('{') { format!(" {body}") } else { body.clone() };
            if is_open {
                public.push(format!("{lead}{signature};"));
                later += &format!(
                    "inline {}{name}::{signature}{body}\n",
                    lead.trim_start_matches("explicit ")
                );
            } else {
                public.push(format!("{lead}{signature}{body}"));
            }
        }
        let swap = format!(
            "inline void swap({name}& _a, {name}& _b) noexcept {{ ::std::swap<{name}>(_a, _b); }}\n"
        );
        let base = self.base.as_ref().map_or(String::new(), |base| format!(" : public {base}"));
        let class = format!(
            "class {name}{base} {{\npublic:\n{}\nprivate:\n    template <class>\n    friend struct {DETAIL}::Layout;\n\n{}}};\n\n",
            indented(&public),
            indented(&self.private),
        );
        if is_open { (class, later + &swap) } else { (class + &swap, later) }
    }
}

/// Statements in braces, on one line if there is at most one short one.
pub fn block(statements: &[String]) -> String {
    match statements {
        [] => "{}".to_owned(),
        [only] if !only.contains('\n') => format!("{{ {only} }}"),
        _ => format!("{{\n{}}}", indented(statements)),
    }
}

pub fn indented(lines: &[String]) -> String {
    lines.iter().flat_map(|text| text.lines()).flat_map(|line| ["    ", line, "\n"]).collect()
}

/// A `switch` whose last case is its default.
pub fn switch(
    subject: &str,
    cases: impl Iterator<Item = (String, String)>,
    otherwise: &str,
) -> String {
    let cases: String =
        cases.map(|(label, statement)| format!("case {label}: {statement}\n")).collect();
    format!("switch ({subject}) {{\n{cases}default: {otherwise}\n}}")
}
