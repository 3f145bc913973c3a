//! Turns a parsed expression into a condition and an order, checking it against the type.

use super::condition::{Comparator, Condition, Operand};
use super::constant::{Constant, Kind};
use super::like::Pattern;
use super::order::Sort;
use super::syntax::{self, Mistake, Node, Rule};
use crate::qos::compile_wildcards;
use crate::types::{DataType, Field, PathPart, Value};

/// Parameters are `%0` to `%99` (DDS 1.4, annex B.2).
const MAX_PARAMETERS: usize = 100;

/// How many members and indexes a path may have. No sample nests deeper.
const MAX_PATH: usize = crate::types::limits::MAX_VALUE_DEPTH as usize;

pub struct Compiler<'a> {
    data_type: &'a DataType,
    /// `None` while only the expression is checked.
    parameters: Option<&'a [String]>,
    pub parameters_needed: usize,
    pub reads_only_keys: bool,
}

/// One side of a predicate, before the other side says how to read it.
enum Side<'a> {
    Field(Field),
    Constant(Constant<'a>),
    /// A name that is no field, with the reason. It may still be an enumerator or a boolean.
    Word(&'a str, String),
    /// A parameter whose value is not known yet.
    Unbound,
}

impl<'a> Compiler<'a> {
    pub fn new(data_type: &'a DataType, parameters: Option<&'a [String]>) -> Self {
        Self { data_type, parameters, parameters_needed: 0, reads_only_keys: true }
    }

    pub fn compile(&mut self, expression: &'a str) -> Result<(Condition, Vec<Sort>), Mistake> {
        let (mut condition, mut order) = (Condition::All(Vec::new()), Vec::new());
        for node in syntax::parse(expression)? {
            if node.as_rule() == Rule::any {
                condition = self.condition(node)?;
                continue;
            }
            for sort in node.into_inner().filter(|node| node.as_rule() == Rule::sort) {
                let is_descending = has_child(&sort, Rule::descending);
                for path in sort.into_inner().take(1) {
                    let field = self.field(&path).map_err(|cause| Mistake::at(&path, cause))?;
                    order.push(Sort { field, is_descending });
                }
            }
        }
        Ok((condition, order))
    }

    fn condition(&mut self, node: Node<'a>) -> Result<Condition, Mistake> {
        let rule = node.as_rule();
        let negations = node.clone().into_inner().filter(|n| n.as_rule() == Rule::not).count();
        let condition = if rule == Rule::predicate {
            self.predicate(node)?
        } else {
            let mut parts = Vec::new();
            for child in node.into_inner() {
                if matches!(child.as_rule(), Rule::any | Rule::all | Rule::factor | Rule::predicate)
                {
                    parts.push(self.condition(child)?);
                }
            }
            match <[Condition; 1]>::try_from(parts) {
                Ok([only]) => only,
                Err(parts) if rule == Rule::any => Condition::Any(parts),
                Err(parts) => Condition::All(parts),
            }
        };
        Ok(if negations % 2 == 1 { Condition::Not(Box::new(condition)) } else { condition })
    }

    /// The predicate without its NOT.
    fn predicate(&mut self, node: Node<'a>) -> Result<Condition, Mistake> {
        let parts: Vec<Node> =
            node.clone().into_inner().filter(|n| n.as_rule() != Rule::not).collect();
        match &parts[..] {
            [left, verb, pattern, escape @ ..] if verb.as_rule() == Rule::like => {
                self.like(left, pattern, escape.last())
            }
            [value, verb, patterns] if verb.as_rule() == Rule::matches => {
                match (self.text(value, "MATCH")?, self.text(patterns, "MATCH")?) {
                    (value, Operand::Constant(Value::Text(list))) => {
                        let list = String::from_utf8_lossy(&list);
                        let compile = |it: &str| {
                            compile_wildcards(it.trim()).ok_or_else(|| {
                                Mistake::at(patterns, format!("{it:?} is no pattern"))
                            })
                        };
                        Ok(Condition::Match(
                            value,
                            list.split(',').map(compile).collect::<Result<_, _>>()?,
                        ))
                    }
                    _ => Err(Mistake::at(
                        patterns,
                        "MATCH needs a string or a parameter here".to_owned(),
                    )),
                }
            }
            [value, _between, low, _and, high] => Ok(Condition::All(vec![
                self.comparison(value, Comparator::GreaterOrEqual, low)?,
                self.comparison(value, Comparator::LessOrEqual, high)?,
            ])),
            [value, verb, _null] if verb.as_rule() == Rule::is => match self.side(value)? {
                Side::Field(field) => Ok(Condition::IsNull(Operand::Field(field))),
                Side::Word(_, cause) => Err(Mistake::at(value, cause)),
                _ => Err(Mistake::at(value, "IS NULL needs a field".to_owned())),
            },
            [left, operator, right] => {
                let comparator = match operator.as_str() {
                    "=" | "==" => Comparator::Equal,
                    "<" => Comparator::Less,
                    "<=" => Comparator::LessOrEqual,
                    ">" => Comparator::Greater,
                    ">=" => Comparator::GreaterOrEqual,
                    _ => Comparator::NotEqual,
                };
                self.comparison(left, comparator, right)
            }
            _ => Err(Mistake::at(&node, "expected a condition".to_owned())),
        }
    }

    fn comparison(
        &mut self,
        left: &Node<'a>,
        comparator: Comparator,
        right: &Node<'a>,
    ) -> Result<Condition, Mistake> {
        let sides = (self.side(left)?, self.side(right)?);
        let kind_of = |field| Kind::of(self.data_type, field);
        let kind = match &sides {
            (Side::Field(one), Side::Field(other)) => {
                kind_of(one).shared_with(kind_of(other)).ok_or_else(|| {
                    let (left, right) = (left.as_str().trim_end(), right.as_str().trim_end());
                    let (one, other) = (kind_of(one).noun(), kind_of(other).noun());
                    format!("`{left}` is {one} and cannot be compared with `{right}`, {other}")
                })
            }
            (Side::Field(field), Side::Constant(constant))
            | (Side::Constant(constant), Side::Field(field)) => Ok(kind_of(field).beside(constant)),
            (Side::Field(field), _) | (_, Side::Field(field)) => Ok(kind_of(field)),
            (Side::Constant(one), Side::Constant(other)) => {
                let has_text = one.kind() == Kind::Text || other.kind() == Kind::Text;
                Ok(if has_text { Kind::Text } else { Kind::Number })
            }
            (Side::Constant(constant), Side::Unbound)
            | (Side::Unbound, Side::Constant(constant)) => Ok(constant.kind()),
            _ => Ok(Kind::Boolean),
        };
        let kind = kind.map_err(|cause| Mistake::at(left, cause))?;
        let (one, other) = sides;
        Ok(Condition::Compare(
            self.operand(left, one, kind)?,
            comparator,
            self.operand(right, other, kind)?,
        ))
    }

    fn like(
        &mut self,
        value: &Node<'a>,
        pattern: &Node<'a>,
        escape: Option<&Node>,
    ) -> Result<Condition, Mistake> {
        let escape = escape.map(|node| match syntax::unquote(node).as_bytes() {
            &[byte] => Ok(byte),
            _ => Err(Mistake::at(node, "ESCAPE needs one ASCII character".to_owned())),
        });
        let escape = escape.transpose()?;
        Ok(match (self.text(value, "LIKE")?, self.text(pattern, "LIKE")?) {
            (value, Operand::Constant(Value::Text(pattern))) => {
                Condition::Like(value, Pattern::new(&pattern, escape))
            }
            (value, pattern) => Condition::LikeField(value, pattern, escape),
        })
    }

    fn text(&mut self, node: &Node<'a>, verb: &str) -> Result<Operand, Mistake> {
        let side = self.side(node)?;
        if let Side::Field(field) = &side
            && let kind = Kind::of(self.data_type, field)
            && kind.shared_with(Kind::Text).is_none()
        {
            let (name, noun) = (node.as_str().trim_end(), kind.noun());
            return Err(Mistake::at(node, format!("{verb} needs strings, and `{name}` is {noun}")));
        }
        self.operand(node, side, Kind::Text)
    }

    fn side(&mut self, node: &Node<'a>) -> Result<Side<'a>, Mistake> {
        match node.as_rule() {
            Rule::number => Ok(Side::Constant(Constant::Number(node.as_str()))),
            Rule::string => Ok(Side::Constant(Constant::Quoted(syntax::unquote(node)))),
            Rule::parameter => self.parameter(node).map_err(|cause| Mistake::at(node, cause)),
            _ => Ok(match self.field(node) {
                Ok(field) => {
                    self.reads_only_keys &= field.is_key;
                    Side::Field(field)
                }
                Err(cause) => Side::Word(node.as_str().trim_end(), cause),
            }),
        }
    }

    fn parameter(&mut self, node: &Node) -> Result<Side<'a>, String> {
        let index = node.as_str()[1..].parse().ok().filter(|&index: &usize| index < MAX_PARAMETERS);
        let index = index.ok_or("parameters go from %0 to %99")?;
        self.parameters_needed = self.parameters_needed.max(index + 1);
        let Some(parameters) = self.parameters else { return Ok(Side::Unbound) };
        let text = parameters.get(index).ok_or_else(|| {
            format!("%{index} needs {} parameters, and there are {}", index + 1, parameters.len())
        })?;
        Ok(Side::Constant(Constant::of_parameter(text)))
    }

    fn field(&self, node: &Node) -> Result<Field, String> {
        let path: Vec<PathPart> = (node.clone().into_inner())
            .map(|part| match part.as_rule() {
                Rule::index => PathPart::Index(part.as_str().parse().unwrap_or(usize::MAX)),
                _ => PathPart::Member(part.as_str()),
            })
            .collect();
        if path.len() > MAX_PATH {
            return Err(format!("a field's path has at most {MAX_PATH} parts"));
        }
        self.data_type.field(&path)
    }

    fn operand(&self, node: &Node, side: Side, kind: Kind) -> Result<Operand, Mistake> {
        let value = match side {
            Side::Field(field) => {
                let is_character = matches!(Kind::of(self.data_type, &field), Kind::Character);
                return Ok(match is_character && kind == Kind::Text {
                    true => Operand::CharacterText(field),
                    false => Operand::Field(field),
                });
            }
            Side::Unbound => Ok(Value::Integer(0)),
            Side::Constant(constant) => {
                constant.convert(kind).map_err(|cause| match node.as_rule() {
                    Rule::parameter => format!("{}: {cause}", node.as_str()),
                    _ => cause,
                })
            }
            Side::Word(word, no_field) => match kind {
                Kind::Enum(_) => Constant::Bare(word)
                    .convert(kind)
                    .map_err(|cause| format!("{cause}, and {no_field}")),
                Kind::Boolean => Constant::Bare(word).convert(kind).map_err(|_| no_field),
                _ => Err(no_field),
            },
        };
        value.map(Operand::Constant).map_err(|cause| Mistake::at(node, cause))
    }
}

fn has_child(node: &Node, rule: Rule) -> bool {
    node.clone().into_inner().any(|child| child.as_rule() == rule)
}
