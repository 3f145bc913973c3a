//! The text in which generated code describes a type to the engine.
//!
//! The first line is `HEADER`. Each further line is one definition in JSON, in any order, so that
//! a generated header holds each once and joins those that a topic needs.

use foldhash::HashMap;

use super::limits::{MAX_SCHEMA_SIZE, MAX_TYPE_DEPTH};
use super::model::Definition;
use super::schema::Schema;

/// Names the format and its version, and is followed by the name of the described type.
const HEADER: &str = "vigil-type 1 ";

/// The line for one definition.
pub fn line(definition: &Definition) -> String {
    // Only maps with keys that are not strings fail to serialize, and the model has no maps.
    serde_json::to_string(definition).unwrap_or_default()
}

/// The descriptor of `root`, the same whatever order its schema was built in.
pub fn write(schema: &Schema, root: usize) -> String {
    let mut lines: Vec<String> =
        schema.reachable(root).into_iter().map(|index| line(&schema[index].definition)).collect();
    lines.sort_unstable();
    format!("{HEADER}{}\n{}\n", schema[root].definition.name, lines.join("\n"))
}

/// Gives the schema and the index of the described type.
pub fn read(text: &str) -> Result<(Schema, usize), String> {
    if text.len() > MAX_SCHEMA_SIZE {
        return Err(format!("it is longer than {MAX_SCHEMA_SIZE} bytes"));
    }
    let mut lines = text.lines();
    let root = lines.next().and_then(|first| first.strip_prefix(HEADER)).ok_or(
        "it is not in the format of this release; generate the code again with its `vigil idl`",
    )?;
    let definitions = lines.map(|line| serde_json::from_str(line).map_err(|e| e.to_string()));
    let mut schema = assemble(definitions.collect::<Result<_, _>>()?)?;
    let root = schema.declare(root).index;
    match schema.reachable(root).into_iter().find(|&index| !schema[index].is_defined) {
        Some(missing) => Err(format!("`{}` is not defined", schema[missing].definition.name)),
        None => Ok((schema, root)),
    }
}

/// The schema of definitions that come in any order.
pub(super) fn assemble(definitions: Vec<Definition>) -> Result<Schema, String> {
    let mut pending = HashMap::default();
    let mut names = Vec::new();
    for definition in definitions {
        names.push(definition.name.clone());
        if let Some(twice) = pending.insert(definition.name.clone(), definition) {
            return Err(format!("`{}` is defined twice", twice.name));
        }
    }
    let mut schema = Schema::default();
    for name in &names {
        define(&mut schema, &mut pending, name, 0)?;
    }
    Ok(schema)
}

/// Defines `name` after the types that it holds by value.
fn define(
    schema: &mut Schema,
    pending: &mut HashMap<String, Definition>,
    name: &str,
    depth: u32,
) -> Result<(), String> {
    let Some(definition) = pending.remove(name) else { return Ok(()) };
    if depth > MAX_TYPE_DEPTH {
        return Err(format!("`{name}` is nested in more than {MAX_TYPE_DEPTH} types"));
    }
    let mut held = Vec::new();
    definition.references(|reference, by_value| held.extend(by_value.then_some(&reference.name)));
    for name in held {
        define(schema, pending, name, depth + 1)?;
    }
    schema.define(definition).map(drop)
}
