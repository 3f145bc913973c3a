//! The governance document (DDS Security 1.1 section 9.4.1.2), as far as it decides who may do what.

use roxmltree::Node;

use super::Action;
use super::document::{self, Domains, Expression, Parsed, child, children, flag, invalid, text};

/// The rule for one domain.
#[derive(Debug)]
pub struct Governance {
    pub allows_unauthenticated: bool,
    pub controls_joining: bool,
    encrypts_messages: bool,
    topics: Vec<TopicRule>,
}

#[derive(Debug)]
pub struct TopicRule {
    expression: Expression,
    controls_reading: bool,
    controls_writing: bool,
    /// Its samples are signed or encrypted, for which a peer must have authenticated.
    pub needs_keys: bool,
    encrypts: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Protection {
    None,
    Sign,
    Encrypt,
}

fn protection(parent: Node<'_, '_>, name: &str) -> Parsed<Protection> {
    let node = child(parent, name)?;
    match text(node).trim_end_matches("_WITH_ORIGIN_AUTHENTICATION") {
        "NONE" => Ok(Protection::None),
        "SIGN" => Ok(Protection::Sign),
        "ENCRYPT" => Ok(Protection::Encrypt),
        _ => Err(invalid(node, "NONE, SIGN or ENCRYPT")),
    }
}

impl Governance {
    /// The first rule that names the domain.
    pub fn parse(xml: &str, domain: u32) -> Parsed<Self> {
        let document = document::parse(xml)?;
        for rule in children(child(document.root_element(), "domain_access_rules")?, "domain_rule")
        {
            if Domains::of(rule)?.contains(domain) {
                let topics = children(child(rule, "topic_access_rules")?, "topic_rule");
                return Ok(Self {
                    allows_unauthenticated: flag(rule, "allow_unauthenticated_participants")?,
                    controls_joining: flag(rule, "enable_join_access_control")?,
                    encrypts_messages: protection(rule, "rtps_protection_kind")?
                        == Protection::Encrypt,
                    topics: topics.map(TopicRule::parse).collect::<Parsed<_>>()?,
                });
            }
        }
        Err(format!("has no rule for domain {domain}"))
    }

    /// A topic without one cannot be used.
    pub fn rule_for(&self, topic: &str) -> Option<&TopicRule> {
        self.topics.iter().find(|rule| rule.expression.matches(topic))
    }

    /// What it leaves open, each as the end of a sentence.
    pub fn gaps(&self) -> Vec<String> {
        let mut gaps = Vec::new();
        if self.allows_unauthenticated {
            gaps.push("lets processes without a certificate join".into());
        }
        for rule in &self.topics {
            let open = [
                (!rule.controls_writing, "lets anyone publish"),
                (!rule.controls_reading, "lets anyone subscribe to"),
                (!rule.encrypts && !self.encrypts_messages, "does not encrypt"),
            ];
            let open = open.into_iter().filter(|it| it.0);
            gaps.extend(open.map(|(_, gap)| format!("{gap} {:?}", rule.expression.text)));
        }
        gaps
    }
}

impl TopicRule {
    fn parse(rule: Node<'_, '_>) -> Parsed<Self> {
        let strongest = protection(rule, "metadata_protection_kind")?
            .max(protection(rule, "data_protection_kind")?);
        Ok(Self {
            expression: Expression::new(text(child(rule, "topic_expression")?))?,
            controls_reading: flag(rule, "enable_read_access_control")?,
            controls_writing: flag(rule, "enable_write_access_control")?,
            needs_keys: strongest > Protection::None,
            encrypts: strongest == Protection::Encrypt,
        })
    }

    pub fn controls(&self, action: Action) -> bool {
        match action {
            Action::Publish => self.controls_writing,
            Action::Subscribe => self.controls_reading,
        }
    }
}
