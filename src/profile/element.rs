//! An XML element, as a structure of named fields or as a value.

use std::fmt::Display;

use super::source::Fault;

pub type Parsed<T> = Result<T, Fault>;

/// Namespaces are ignored: each edition of the standard has another, and many files have none.
#[derive(Clone, Copy)]
pub struct Element<'a>(pub roxmltree::Node<'a, 'a>);

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub fn offset(self) -> usize {
        self.0.range().start
    }

    pub fn fault(self, cause: impl Display) -> Fault {
        Fault { offset: self.offset(), cause: cause.to_string() }
    }

    /// The value of an attribute, unless it is absent or blank.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.0.attribute(name).map(str::trim).filter(|value| !value.is_empty())
    }

    /// Refuses attributes that are not `known`, apart from those of other namespaces.
    pub fn check_attributes(self, known: &[&str]) -> Parsed<()> {
        let mut own = self.0.attributes().filter(|attribute| attribute.namespace().is_none());
        match own.find(|attribute| !known.contains(&attribute.name())) {
            None => Ok(()),
            Some(unknown) => Err(Fault {
                offset: unknown.range().start,
                cause: format!(
                    "<{}> has no attribute {}; {}",
                    self.name(),
                    quoted(unknown.name()),
                    advice(unknown.name(), known)
                ),
            }),
        }
    }

    pub fn has_children(self) -> bool {
        self.0.children().any(|node| node.is_element())
    }

    /// The child elements, which must have `known` names and no text between them.
    pub fn children(self, known: &[&str]) -> Parsed<Vec<Self>> {
        self.children_beside(known, &[])
    }

    /// It also takes `tolerated` ones, which no message recommends.
    pub fn children_beside(self, known: &[&str], tolerated: &[&str]) -> Parsed<Vec<Self>> {
        let parent = self.name();
        let mut children = Vec::new();
        for node in self.0.children() {
            let child = Self(node);
            if node.is_element() {
                if !known.contains(&child.name()) && !tolerated.contains(&child.name()) {
                    let (name, advice) = (quoted(child.name()), advice(child.name(), known));
                    return Err(child.fault(format!("<{parent}> has no element {name}; {advice}")));
                }
                children.push(child);
            } else if let Some(text) = node.text().map(str::trim)
                && node.is_text()
                && !text.is_empty()
            {
                return Err(self.fault(format!(
                    "<{parent}> holds the text {}, but takes only the elements {}",
                    quoted(text),
                    known.join(", ")
                )));
            }
        }
        Ok(children)
    }

    /// Like [`Self::children`], where each may appear once and has no attributes.
    pub fn fields(self, known: &[&str]) -> Parsed<Vec<Self>> {
        self.fields_beside(known, &[])
    }

    fn fields_beside(self, known: &[&str], tolerated: &[&str]) -> Parsed<Vec<Self>> {
        let fields = self.children_beside(known, tolerated)?;
        let checked: Vec<_> = fields.iter().filter(|it| known.contains(&it.name())).collect();
        for (index, field) in checked.iter().enumerate() {
            field.check_attributes(if field.name() == "property" { &["inherit"] } else { &[] })?;
            if checked[..index].iter().any(|earlier| earlier.name() == field.name()) {
                let cause = format!("<{}> appears twice in <{}>", field.name(), self.name());
                return Err(field.fault(cause));
            }
        }
        Ok(fields)
    }

    /// The text, without comments or surrounding space.
    pub fn text(self) -> Parsed<String> {
        if let Some(child) = self.0.first_element_child() {
            let cause = format!("<{}> takes a value, not elements", self.name());
            return Err(Self(child).fault(cause));
        }
        let parts = self.0.children().filter(|node| node.is_text());
        Ok(parts.filter_map(|node| node.text()).collect::<String>().trim().to_owned())
    }
}

/// What one file has for another vendor.
#[derive(Default)]
pub struct Skipped {
    /// Each once, in the order of the file.
    pub names: Vec<String>,
    first_offset: usize,
}

impl Skipped {
    const MOST_NAMED: usize = 40;

    pub fn add(&mut self, element: Element, name: &str) {
        if self.names.is_empty() {
            self.first_offset = element.offset();
        }
        if self.names.len() < Self::MOST_NAMED && !self.names.iter().any(|known| known == name) {
            self.names.push(name.into());
        }
    }

    /// The fields of `parent` that are `ours`. Those that are `theirs` are noted.
    pub fn fields<'a>(
        &mut self,
        parent: Element<'a>,
        ours: &[&str],
        theirs: &[&str],
    ) -> Parsed<Vec<Element<'a>>> {
        let mut fields = parent.fields_beside(ours, theirs)?;
        fields
            .extract_if(.., |it| theirs.contains(&it.name()))
            .for_each(|it| self.add(it, it.name()));
        Ok(fields)
    }

    pub fn warning(&self) -> Option<Fault> {
        let cause =
            format!("these settings for RTI Connext have no effect: {}", self.names.join(", "));
        (!self.names.is_empty()).then_some(Fault { offset: self.first_offset, cause })
    }
}

/// Text from a file, short enough for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("\"{}...\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// Suggests the one of `known` that `given` may be a slip for, or else lists them.
pub fn advice(given: &str, known: &[&str]) -> String {
    const MOST_LISTED: usize = 20;
    const MOST_SLIPS: usize = 2;
    const LONGEST_COMPARED: usize = 100;
    let near = known
        .iter()
        .filter(|name| given.len().max(name.len()) <= LONGEST_COMPARED)
        .map(|name| (strsim::osa_distance(&given.to_lowercase(), &name.to_lowercase()), name))
        .min()
        .filter(|(slips, name)| *slips <= MOST_SLIPS && *slips < name.len() / 2);
    match near {
        Some((_, name)) => format!("did you mean {name}?"),
        None if known.is_empty() => "there is none".into(),
        None if known.len() <= MOST_LISTED => format!("use one of: {}", known.join(", ")),
        None => format!("use one of: {}, ...", known[..MOST_LISTED].join(", ")),
    }
}
