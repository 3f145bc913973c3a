//! Parses an expression, within the limits that keep the parser's stack small.

use pest::Parser as _;
use pest::error::{ErrorVariant, InputLocation};

pub const MAX_LENGTH: usize = 1 << 20;
pub const MAX_NESTING: usize = 100;

#[derive(pest_derive::Parser)]
#[grammar = "filter/sql.pest"]
struct Sql;

pub type Node<'a> = pest::iterators::Pair<'a, Rule>;

/// What is wrong with an expression, and at which byte.
pub struct Mistake {
    pub offset: usize,
    pub cause: String,
}

impl Mistake {
    pub fn at(node: &Node, cause: String) -> Self {
        Self { offset: node.as_span().start(), cause }
    }
}

/// The condition and the ordering of an expression, each if it is there.
pub fn parse(expression: &str) -> Result<impl Iterator<Item = Node<'_>>, Mistake> {
    check_limits(expression)?;
    let query = Sql::parse(Rule::query, expression).map_err(|error| {
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
        let cause = match error.variant {
            ErrorVariant::ParsingError { positives, .. } => expected(&positives),
            ErrorVariant::CustomError { message } => message,
        };
        Mistake { offset, cause }
    })?;
    Ok(query.flat_map(Node::into_inner).filter(|node| node.as_rule() != Rule::EOI))
}

/// The number or quoted string that is the whole of `text`.
pub fn literal(text: &str) -> Option<Node<'_>> {
    Sql::parse(Rule::literal, text).ok()?.next()
}

/// The text of a string node.
pub fn unquote(node: &Node) -> String {
    let quoted = node.as_str();
    let quote = &quoted[quoted.len() - 1..];
    quoted[1..quoted.len() - 1].replace(&quote.repeat(2), quote)
}

fn check_limits(expression: &str) -> Result<(), Mistake> {
    if expression.len() > MAX_LENGTH {
        return Err(Mistake { offset: 0, cause: format!("it is longer than {MAX_LENGTH} bytes") });
    }
    let (mut depth, mut string) = (0usize, None);
    for (offset, byte) in expression.bytes().enumerate() {
        match (string, byte) {
            (Some((_, closer)), _) if byte == closer => string = None,
            (None, b'\'' | b'`') => string = Some((offset, b'\'')),
            (None, b'"') => string = Some((offset, b'"')),
            (None, b'(') if depth == MAX_NESTING => {
                let cause = format!("parentheses nest more than {MAX_NESTING} deep");
                return Err(Mistake { offset, cause });
            }
            (None, b'(') => depth += 1,
            (None, b')') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    match string {
        Some((offset, _)) => Err(Mistake { offset, cause: "the string is not closed".to_owned() }),
        None => Ok(()),
    }
}

fn expected(rules: &[Rule]) -> String {
    let mut words: Vec<&str> = Vec::new();
    for rule in rules {
        let word = match rule {
            Rule::EOI => "the end",
            Rule::comparator => "a comparison operator",
            Rule::parameter | Rule::number => "a value",
            Rule::string if rules.contains(&Rule::number) => "a value",
            Rule::string => "a string",
            Rule::sort | Rule::path | Rule::name => "a field",
            Rule::index => "an index",
            Rule::open => "`(`",
            Rule::close => "`)`",
            Rule::or => "OR",
            Rule::and => "AND",
            Rule::not => "NOT",
            Rule::is => "IS",
            Rule::null => "NULL",
            Rule::between => "BETWEEN",
            Rule::like => "LIKE",
            Rule::escape => "ESCAPE",
            Rule::ordering | Rule::order_by => "ORDER BY",
            Rule::ascending => "ASC",
            Rule::descending => "DESC",
            _ => "a condition",
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    match words.split_last() {
        Some((last, [])) => format!("expected {last}"),
        Some((last, others)) => format!("expected {} or {last}", others.join(", ")),
        None => "expected a condition".to_owned(),
    }
}
