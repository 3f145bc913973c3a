//! The parser, and its errors in words.

use pest::Parser as _;
use pest::error::{ErrorVariant, InputLocation};

use super::preprocess::Preprocessed;
use super::source::Problem;

/// How deep braces, parentheses, templates, macro arguments and includes may each nest.
pub const MAX_NESTING: usize = 64;

#[derive(pest_derive::Parser)]
#[grammar = "idl/idl.pest"]
struct Idl;

pub type Node<'a> = pest::iterators::Pair<'a, Rule>;

pub fn parse_specification(input: &Preprocessed) -> Result<Node<'_>, Problem> {
    parse(Rule::specification, input)
}

/// The expression of an `#if`.
pub fn parse_condition(input: &Preprocessed) -> Result<Node<'_>, Problem> {
    parse(Rule::condition, input)
}

pub fn children<'a>(node: &Node<'a>, rule: Rule) -> impl Iterator<Item = Node<'a>> + use<'a> {
    node.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

pub fn child<'a>(node: &Node<'a>, rule: Rule) -> Option<Node<'a>> {
    children(node, rule).next()
}

/// A name without the underscore that escapes a keyword.
pub fn unescape(name: &str) -> &str {
    name.strip_prefix('_').unwrap_or(name)
}

fn parse(rule: Rule, input: &Preprocessed) -> Result<Node<'_>, Problem> {
    let mut nodes = Idl::parse(rule, &input.text).map_err(|error| {
        let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
        let rest = input.text[position..].trim_start();
        let cause = match error.variant {
            ErrorVariant::ParsingError { positives, .. } => {
                format!("expected {}, found {}", expected(&positives), found(rest))
            }
            ErrorVariant::CustomError { message } => message,
        };
        input.origin(input.text.len() - rest.len()).problem(cause)
    })?;
    nodes.next().ok_or_else(|| input.origin(0).problem("expected an expression"))
}

fn found(rest: &str) -> String {
    let is_letter = |c: char| c.is_ascii_alphanumeric() || c == '_';
    match rest.chars().next() {
        None => "the end".to_owned(),
        Some(first) if is_letter(first) => {
            format!("`{}`", rest.split(|c| !is_letter(c)).next().unwrap_or_default())
        }
        Some(first) => format!("`{first}`"),
    }
}

fn expected(rules: &[Rule]) -> String {
    let mut words: Vec<&str> = Vec::new();
    for word in rules.iter().filter_map(|&rule| describe(rule)) {
        if !words.contains(&word) {
            words.push(word);
        }
    }
    // Name the construct, and not each way in which it can start.
    for construct in ["a definition", "a member", "a type", "an expression"] {
        if words.contains(&construct) {
            words.retain(|word| *word == construct || *word == "`}`");
        }
    }
    match words.split_last() {
        Some((last, [])) => (*last).to_owned(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
        None => "a definition".to_owned(),
    }
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::specification | Rule::definition | Rule::module | Rule::kw_module => "a definition",
        Rule::member => "a member",
        Rule::simple_type | Rule::element => "a type",
        Rule::expression | Rule::bound | Rule::operand | Rule::integer => "an expression",
        Rule::name | Rule::scoped_name | Rule::declarator | Rule::enumerator => "a name",
        Rule::case | Rule::label | Rule::kw_case => "`case`",
        Rule::kw_default => "`default`",
        Rule::discriminator | Rule::kw_switch => "`switch`",
        Rule::bitfield | Rule::kw_bitfield => "`bitfield`",
        Rule::operator => "an operator",
        Rule::semicolon => "`;`",
        Rule::colon => "`:`",
        Rule::comma => "`,`",
        Rule::equals => "`=`",
        Rule::open => "`(`",
        Rule::close => "`)`",
        Rule::less => "`<`",
        Rule::greater => "`>`",
        Rule::open_brace | Rule::skipped_body => "`{`",
        Rule::close_brace => "`}`",
        Rule::close_bracket => "`]`",
        _ => return None,
    })
}
