//! Constant expressions, for IDL and for `#if`.

use super::literal;
use super::preprocess::Preprocessed;
use super::source::Problem;
use super::syntax::{Node, Rule, children};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Integer(i128),
    Float(f64),
    Boolean(bool),
    Character(u32),
    Text(Vec<u8>),
    /// The index of its enum in the schema, and its value.
    Enumerator(usize, i32),
}

/// The longest string literal that C++ compilers must take.
const MAX_STRING_LENGTH: usize = 65_535;

/// Evaluates an `expression` or a `bound`. `~` flips the bits of `mask` if the result is unsigned,
/// and `look_up` gives the value of a `scoped_name`.
pub fn evaluate(
    node: Node,
    input: &Preprocessed,
    mask: Option<i128>,
    look_up: &dyn Fn(&Node) -> Result<Value, String>,
) -> Result<Value, Problem> {
    let at = |node: &Node, cause: String| input.origin(node.as_span().start()).problem(cause);
    let mut values: Vec<Result<Value, Problem>> = Vec::new();
    let mut operators: Vec<Node> = Vec::new();
    let mut parts = node.clone().into_inner();
    while let Some(operand) = parts.next() {
        let mut value = evaluate_operand(&operand, input, mask, look_up);
        let next = parts.next();
        let floor = next.as_ref().map_or(0, |next| precedence(next.as_str()));
        while let Some(operator) = operators.pop_if(|last| precedence(last.as_str()) >= floor)
            && let Some(left) = values.pop()
        {
            // An error on the right of `&&` or `||` counts only if that side does.
            value = left.and_then(|left| match (operator.as_str(), integer(&left)) {
                ("&&", Some(0)) => Ok(Value::Boolean(false)),
                ("||", Some(number)) if number != 0 => Ok(Value::Boolean(true)),
                (text, _) => binary(text, &left, &value?).map_err(|cause| at(&operator, cause)),
            });
        }
        // No operator is waiting that could drop the error.
        if value.is_err() && operators.is_empty() {
            return value;
        }
        values.push(value);
        operators.extend(next);
    }
    values.pop().unwrap_or_else(|| Err(at(&node, "expected an expression".to_owned())))
}

fn evaluate_operand(
    operand: &Node,
    input: &Preprocessed,
    mask: Option<i128>,
    look_up: &dyn Fn(&Node) -> Result<Value, String>,
) -> Result<Value, Problem> {
    let at = |node: &Node, cause: String| input.origin(node.as_span().start()).problem(cause);
    let mut value = Value::Text(Vec::new());
    for node in operand.clone().into_inner() {
        let read = match (node.as_rule(), value) {
            (Rule::expression, _) => Ok(evaluate(node.clone(), input, mask, look_up)?),
            (Rule::integer, _) => literal::integer(node.as_str()).map(Value::Integer),
            (Rule::float, _) => literal::float(node.as_str()).map(Value::Float),
            (Rule::character, _) => literal::character(node.as_str()).map(Value::Character),
            (Rule::string, Value::Text(mut text)) => {
                literal::string(node.as_str()).and_then(|more| {
                    text.extend(more);
                    (text.len() <= MAX_STRING_LENGTH)
                        .then_some(Value::Text(text))
                        .ok_or_else(|| format!("a string has at most {MAX_STRING_LENGTH} bytes"))
                })
            }
            (Rule::scoped_name, _) => match node.as_str().trim_end() {
                "TRUE" | "true" => Ok(Value::Boolean(true)),
                "FALSE" | "false" => Ok(Value::Boolean(false)),
                other => look_up(&node).or_else(|cause| {
                    other.to_ascii_lowercase().parse().map(Value::Boolean).map_err(|_| cause)
                }),
            },
            (_, value) => Ok(value),
        };
        value = read.map_err(|cause| at(&node, cause))?;
    }
    for prefix in children(operand, Rule::prefix).collect::<Vec<_>>().iter().rev() {
        value = match (prefix.as_str(), &value, integer(&value)) {
            ("+", Value::Float(_), _) => value,
            ("-", Value::Float(number), _) => Value::Float(-number),
            ("+", _, Some(number)) => Value::Integer(number),
            ("-", _, Some(number)) => Value::Integer(-number),
            ("~", _, Some(number)) => Value::Integer(!number & mask.unwrap_or(-1)),
            ("!", _, Some(number)) => Value::Boolean(number == 0),
            (text, ..) => return Err(at(prefix, format!("`{text}` does not apply to this value"))),
        };
    }
    Ok(value)
}

fn precedence(operator: &str) -> u8 {
    match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" => 4,
        "&" => 5,
        "==" | "!=" => 6,
        "<" | ">" | "<=" | ">=" => 7,
        "<<" | ">>" => 8,
        "+" | "-" => 9,
        _ => 10,
    }
}

/// What other compilers let stand for an integer.
pub fn integer(value: &Value) -> Option<i128> {
    match *value {
        Value::Integer(number) => Some(number),
        Value::Boolean(truth) => Some(truth.into()),
        Value::Character(code) => Some(code.into()),
        Value::Enumerator(_, number) => Some(number.into()),
        Value::Float(_) | Value::Text(_) => None,
    }
}

pub fn float(value: &Value) -> Option<f64> {
    match *value {
        Value::Float(number) => Some(number),
        Value::Integer(number) => Some(number as f64),
        _ => None,
    }
}

fn binary(operator: &str, left: &Value, right: &Value) -> Result<Value, String> {
    if let (Some(left), Some(right)) = (integer(left), integer(right)) {
        return integer_operation(operator, left, right);
    }
    let result = match (operator, float(left), float(right)) {
        ("+", Some(left), Some(right)) => left + right,
        ("-", Some(left), Some(right)) => left - right,
        ("*", Some(left), Some(right)) => left * right,
        ("/", Some(left), Some(right)) => left / right,
        _ => return Err(format!("`{operator}` does not apply to these values")),
    };
    result.is_finite().then_some(Value::Float(result)).ok_or("the result is not finite".to_owned())
}

fn integer_operation(operator: &str, left: i128, right: i128) -> Result<Value, String> {
    let result = match operator {
        "||" => return Ok(Value::Boolean(left != 0 || right != 0)),
        "&&" => return Ok(Value::Boolean(left != 0 && right != 0)),
        "==" | "!=" | "<" | ">" | "<=" | ">=" => {
            let holds = match left.cmp(&right) {
                std::cmp::Ordering::Less => ["!=", "<", "<="],
                std::cmp::Ordering::Equal => ["==", "<=", ">="],
                std::cmp::Ordering::Greater => ["!=", ">", ">="],
            };
            return Ok(Value::Boolean(holds.contains(&operator)));
        }
        "/" | "%" if right == 0 => return Err("division by zero".to_owned()),
        "<<" | ">>" if !(0..64).contains(&right) => {
            return Err(format!("cannot shift by {right}; the range is 0 to 63"));
        }
        "|" => Some(left | right),
        "^" => Some(left ^ right),
        "&" => Some(left & right),
        "<<" => left.checked_mul(1 << right),
        ">>" => Some(left >> right),
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => left.checked_div(right),
        _ => left.checked_rem(right),
    };
    let result = result.filter(|result| result.unsigned_abs() <= 1 << 64);
    result.map(Value::Integer).ok_or("the result does not fit in 64 bits".to_owned())
}
