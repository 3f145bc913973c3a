//! The permissions document (DDS Security 1.1 section 9.4.1.3).

use std::fmt;

use chrono::{DateTime, NaiveDateTime};
use roxmltree::Node;

use super::Seconds;
use super::document::{
    self, Domains, Expression, Parsed, child, children, invalid, is_named, text,
};
use super::subject::Subject;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Publish,
    Subscribe,
}

impl Action {
    pub const BOTH: [Self; 2] = [Self::Publish, Self::Subscribe];
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Publish => "publish",
            Self::Subscribe => "subscribe to",
        })
    }
}

/// One subject's rules for one domain.
#[derive(Debug)]
pub struct Grant {
    pub not_before: Seconds,
    pub not_after: Seconds,
    /// An allowing rule names the domain, or all is allowed by default.
    pub may_join: bool,
    /// The first that applies decides.
    criteria: Vec<Criteria>,
    allows_by_default: bool,
}

#[derive(Debug)]
struct Criteria {
    allows: bool,
    action: Action,
    topics: Vec<Expression>,
    partitions: Vec<Expression>,
}

fn time(node: Node<'_, '_>) -> Parsed<Seconds> {
    let text = text(node);
    let zoned = DateTime::parse_from_rfc3339(&text).map(|time| time.timestamp());
    let time = zoned.or_else(|_| text.parse::<NaiveDateTime>().map(|it| it.and_utc().timestamp()));
    time.map_err(|_| invalid(node, "a time such as 2030-01-31T12:00:00"))
}

impl Grant {
    /// The first grant for the subject.
    pub fn parse(xml: &str, subject: &Subject, domain: u32) -> Parsed<Self> {
        let document = document::parse(xml)?;
        for grant in children(child(document.root_element(), "permissions")?, "grant") {
            if subject.is_named_by(&Subject::parse(&text(child(grant, "subject_name")?))) {
                return Self::of(grant, domain);
            }
        }
        Err(format!("has no grant for the certificate's subject, {subject}"))
    }

    fn of(grant: Node<'_, '_>, domain: u32) -> Parsed<Self> {
        let validity = child(grant, "validity")?;
        let allows_by_default =
            children(grant, "default").next().is_some_and(|it| text(it) == "ALLOW");
        let mut this = Self {
            not_before: time(child(validity, "not_before")?)?,
            not_after: time(child(validity, "not_after")?)?,
            may_join: allows_by_default,
            criteria: Vec::new(),
            allows_by_default,
        };
        for rule in grant.children() {
            let allows = is_named(rule, "allow_rule");
            if (allows || is_named(rule, "deny_rule")) && Domains::of(rule)?.contains(domain) {
                this.may_join |= allows;
                for (name, action) in
                    [("publish", Action::Publish), ("subscribe", Action::Subscribe)]
                {
                    for criteria in children(rule, name) {
                        this.criteria.push(Criteria::of(criteria, allows, action)?);
                    }
                }
            }
        }
        Ok(this)
    }

    /// An allowing rule must cover all of the partitions, and a denying one any.
    pub fn allows(&self, action: Action, topic: &str, partitions: &[&str]) -> bool {
        let applies = |criteria: &&Criteria| {
            let covers = |name: &&str| criteria.partitions.iter().any(|it| it.matches(name));
            let mut names = partitions.iter();
            criteria.action == action
                && criteria.topics.iter().any(|it| it.matches(topic))
                && if criteria.allows { names.all(covers) } else { names.any(covers) }
        };
        self.criteria.iter().find(applies).map_or(self.allows_by_default, |it| it.allows)
    }

    /// All that its rules name.
    pub fn partitions(&self) -> impl Iterator<Item = &str> {
        self.criteria.iter().flat_map(|it| &it.partitions).map(|it| &*it.text)
    }

    /// The topics that its allowing rules name.
    pub fn topics(&self, action: Action) -> Vec<&str> {
        let criteria = self.criteria.iter().filter(|it| it.allows && it.action == action);
        let named = criteria.flat_map(|it| &it.topics).map(|it| &*it.text);
        named.chain(self.allows_by_default.then_some("*")).collect()
    }
}

impl Criteria {
    fn of(node: Node<'_, '_>, allows: bool, action: Action) -> Parsed<Self> {
        let list = |all, each| {
            let items = children(node, all).flat_map(|list| children(list, each));
            items.map(|it| Expression::new(text(it))).collect::<Parsed<Vec<_>>>()
        };
        let (topics, mut partitions) = (list("topics", "topic")?, list("partitions", "partition")?);
        if partitions.is_empty() {
            partitions.push(Expression::new(String::new())?);
        }
        Ok(Self { allows, action, topics, partitions })
    }
}
