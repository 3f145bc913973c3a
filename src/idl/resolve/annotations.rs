//! The annotations of one declaration. Each is taken by the code that it affects, and what is left
//! gets a warning.

use super::{Resolver, Result};
use crate::idl::expression::Value;
use crate::idl::source::Origin;
use crate::idl::syntax::{Node, Rule, child, children};
use crate::types::model::{Extensibility, Primitive, Type};

/// These describe a type to people and other tools, and change neither its C++ nor its bytes.
const WITHOUT_EFFECT: [&str; 6] = ["topic", "nested", "default_nested", "unit", "doc", "verbatim"];

#[derive(Clone, Default)]
pub struct Annotations<'a>(Vec<Annotation<'a>>);

#[derive(Clone)]
pub struct Annotation<'a> {
    /// In lower case, as vendors differ in that.
    name: String,
    pub origin: Origin,
    pub argument: Option<Node<'a>>,
    /// The argument as written. An annotation in a comment has only this.
    pub text: &'a str,
}

impl<'a> Annotations<'a> {
    pub fn take(&mut self, name: &str) -> Option<Annotation<'a>> {
        let at = self.0.iter().position(|annotation| annotation.name == name)?;
        Some(self.0.remove(at))
    }

    pub fn append(&mut self, mut more: Self) {
        self.0.append(&mut more.0);
    }

    /// As [`append`](Self::append), but for those of a name that is here already.
    pub fn merge(&mut self, mut more: Self) {
        more.0.retain(|new| self.0.iter().all(|old| old.name != new.name));
        self.append(more);
    }

    pub fn take_extensibility(&mut self) -> Result<Option<Extensibility>> {
        let mut chosen = None;
        for name in ["final", "appendable", "mutable", "extensibility"] {
            let Some(annotation) = self.take(name) else { continue };
            let word = if name == "extensibility" { annotation.text } else { name };
            let kind = match word.to_ascii_lowercase().trim_end_matches("_extensibility") {
                "final" => Extensibility::Final,
                "appendable" | "extensible" => Extensibility::Appendable,
                "mutable" => Extensibility::Mutable,
                _ => {
                    return Err(annotation.origin.problem("expected FINAL, APPENDABLE or MUTABLE"));
                }
            };
            if chosen.replace(kind).is_some_and(|other| other != kind) {
                return Err(annotation.origin.problem("a type has only one extensibility"));
            }
        }
        Ok(chosen)
    }

    /// Whether `@autoid` asks for hashed ids, if it is there.
    pub fn take_autoid(&mut self) -> Result<Option<bool>> {
        let Some(annotation) = self.take("autoid") else { return Ok(None) };
        match annotation.text.to_ascii_lowercase().as_str() {
            "" | "hash" => Ok(Some(true)),
            "sequential" => Ok(Some(false)),
            _ => Err(annotation.origin.problem("expected SEQUENTIAL or HASH")),
        }
    }
}

impl<'a> Resolver<'a> {
    /// The annotations within `node`, and for a whole declaration those in comments after it.
    pub(super) fn annotations(&self, node: &Node<'a>) -> Annotations<'a> {
        let written = children(node, Rule::annotation).map(|annotation| {
            let name = child(&annotation, Rule::annotation_name).map_or("", |name| name.as_str());
            let argument = child(&annotation, Rule::expression);
            Annotation {
                name: name.trim_start_matches(['@', ' ', ':']).to_ascii_lowercase(),
                origin: self.origin(&annotation),
                text: argument.as_ref().map_or("", |argument| argument.as_str().trim_end()),
                argument,
            }
        });
        let mut annotations: Vec<Annotation> = written.collect();
        if matches!(node.as_rule(), Rule::member | Rule::definition) {
            let (end, remarks) = (node.as_span().end(), &self.input.remarks);
            let first = remarks.partition_point(|remark| remark.position < end);
            for remark in remarks[first..].iter().take_while(|remark| remark.position == end) {
                let (name, origin) = (remark.name.clone(), remark.origin);
                annotations.push(Annotation {
                    name,
                    origin,
                    argument: None,
                    text: &remark.argument,
                });
            }
        }
        Annotations(annotations)
    }

    /// Takes an annotation such as `@key` or `@key(FALSE)`.
    pub(super) fn take_flag(&self, annotations: &mut Annotations, name: &str) -> Result<bool> {
        let Some(annotation) = annotations.take(name) else { return Ok(false) };
        match annotation.argument {
            Some(argument) => Ok(self.integer(&argument, &Type::Primitive(Primitive::Bool))? != 0),
            None => Ok(!annotation.text.eq_ignore_ascii_case("false")),
        }
    }

    /// Takes an annotation such as `@id(3)`, whose value must be in `range`.
    pub(super) fn take_number(
        &self,
        annotations: &mut Annotations,
        name: &str,
        range: std::ops::RangeInclusive<i128>,
    ) -> Result<Option<i128>> {
        let Some(annotation) = annotations.take(name) else { return Ok(None) };
        let number = match &annotation.argument {
            Some(argument) => Some(self.integer(argument, &Type::Primitive(Primitive::I64))?),
            None => crate::idl::literal::integer(annotation.text).ok(),
        };
        let cause = || format!("@{name} needs a number from {} to {}", range.start(), range.end());
        let number = number.filter(|number| range.contains(number));
        number.map(Some).ok_or_else(|| annotation.origin.problem(cause()))
    }

    /// The string in an annotation such as `@hashid("name")`, which may be left out.
    pub(super) fn text_argument(&self, annotation: &Annotation) -> Result<Vec<u8>> {
        match annotation.argument.as_ref().map(|node| self.value(node, &Type::String(None))) {
            Some(Ok(Value::Text(text))) => Ok(text),
            Some(Err(problem)) => Err(problem),
            _ => Ok(Vec::new()),
        }
    }

    pub(super) fn warn_of_rest(&mut self, annotations: Annotations) {
        for Annotation { name, origin, .. } in annotations.0 {
            if !WITHOUT_EFFECT.contains(&name.as_str()) {
                self.sources.warn(origin, format!("@{name} is ignored here"));
            }
        }
    }
}
