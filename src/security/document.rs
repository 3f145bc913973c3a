//! What the XML of governance and permissions has in common. Names have any case, as in Cyclone.

use std::ops::RangeInclusive;

use glob::Pattern;
use roxmltree::{Document, Node};

use crate::qos::compile_wildcards;

/// The error completes a sentence about the document.
pub type Parsed<T> = Result<T, String>;

/// Only what an authority has signed gets here.
pub fn parse(xml: &str) -> Parsed<Document<'_>> {
    Document::parse(xml.trim_start()).map_err(|cause| format!("is not valid XML: {cause}"))
}

pub fn is_named(node: Node<'_, '_>, name: &str) -> bool {
    node.is_element() && node.tag_name().name().eq_ignore_ascii_case(name)
}

pub fn children<'a, 'b>(node: Node<'a, 'b>, name: &str) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(move |child| is_named(*child, name))
}

pub fn child<'a, 'b>(node: Node<'a, 'b>, name: &str) -> Parsed<Node<'a, 'b>> {
    let missing = || format!("has no <{name}> in <{}>", node.tag_name().name());
    children(node, name).next().ok_or_else(missing)
}

pub fn text(node: Node<'_, '_>) -> String {
    let parts = node.children().filter(Node::is_text).filter_map(|it| it.text());
    parts.collect::<String>().trim().to_owned()
}

pub fn invalid(node: Node<'_, '_>, expected: &str) -> String {
    format!("has {:?} in <{}>; use {expected}", text(node), node.tag_name().name())
}

pub fn flag(parent: Node<'_, '_>, name: &str) -> Parsed<bool> {
    let node = child(parent, name)?;
    match &*text(node).to_ascii_lowercase() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(invalid(node, "true or false")),
    }
}

#[derive(Debug)]
pub struct Domains(Vec<RangeInclusive<u32>>);

impl Domains {
    pub fn of(rule: Node<'_, '_>) -> Parsed<Self> {
        let number = |node| text(node).parse().map_err(|_| invalid(node, "a domain's number"));
        let range = |node| {
            if is_named(node, "id") {
                return number(node).map(|id| id..=id);
            }
            let bound = |name, absent| children(node, name).next().map_or(Ok(absent), number);
            Ok(bound("min", 0)?..=bound("max", u32::MAX)?)
        };
        let sets = child(rule, "domains")?.children();
        let sets = sets.filter(|it| is_named(*it, "id") || is_named(*it, "id_range"));
        sets.map(range).collect::<Parsed<_>>().map(Self)
    }

    pub fn contains(&self, id: u32) -> bool {
        self.0.iter().any(|range| range.contains(&id))
    }
}

/// A name, or a pattern as for `fnmatch`.
#[derive(Debug)]
pub struct Expression {
    pub text: String,
    pattern: Pattern,
}

impl Expression {
    pub fn new(text: String) -> Parsed<Self> {
        let pattern = compile_wildcards(&text)
            .ok_or_else(|| format!("has the malformed pattern {text:?}"))?;
        Ok(Self { text, pattern })
    }

    pub fn matches(&self, name: &str) -> bool {
        self.pattern.matches(name)
    }
}
