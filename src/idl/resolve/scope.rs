//! Names, and what they stand for from where they are used.

use foldhash::HashMap;

use crate::idl::expression::Value;
use crate::idl::syntax::{Node, Rule, child, children, unescape};
use crate::types::model::Type;

/// Each use of a type repeats its scoped name, so that must stay short.
const MAX_NAME_LENGTH: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub enum Symbol {
    Module,
    Member,
    Type(Type),
    Constant(Value),
    /// An enumerator that several enums of one scope have.
    Ambiguous,
    /// An interface or the like, which was stepped over.
    Skipped,
}

/// Where a definition stands: in modules, and then perhaps in structs and unions.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub path: Vec<String>,
    pub module_count: usize,
}

impl Scope {
    pub fn name_of(&self, name: &str) -> String {
        self.path.iter().map(|part| format!("{part}::")).collect::<String>() + name
    }
}

#[derive(Default)]
pub struct Symbols(HashMap<String, Symbol>);

impl Symbols {
    pub fn get(&self, scoped_name: &str) -> Option<&Symbol> {
        self.0.get(scoped_name)
    }

    /// Modules may be reopened and types repeated, and enums may share an enumerator's name.
    pub fn insert(&mut self, scoped_name: String, symbol: Symbol) -> Result<(), String> {
        if scoped_name.len() > MAX_NAME_LENGTH {
            return Err(format!("a name and its scopes have at most {MAX_NAME_LENGTH} characters"));
        }
        let is_enumerator = |symbol: &Symbol| {
            matches!(symbol, Symbol::Constant(Value::Enumerator(..)) | Symbol::Ambiguous)
        };
        let symbol = match self.0.get(&scoped_name) {
            None => symbol,
            Some(old) if symbol == Symbol::Ambiguous && is_enumerator(old) => symbol,
            Some(old) if *old == symbol && !matches!(old, Symbol::Constant(_) | Symbol::Member) => {
                symbol
            }
            Some(_) => return Err(format!("`{scoped_name}` is already defined")),
        };
        self.0.insert(scoped_name, symbol);
        Ok(())
    }

    /// Looks in `scope` and then in each scope around it.
    pub fn find(&self, scope: &Scope, name: &str) -> Option<&Symbol> {
        if let Some(absolute) = name.strip_prefix("::") {
            return self.0.get(absolute);
        }
        (0..=scope.path.len()).rev().find_map(|depth| {
            let prefix: String = scope.path[..depth].iter().flat_map(|part| [part, "::"]).collect();
            self.0.get(&(prefix + name))
        })
    }

    /// Why `name` is not the `wanted` kind of thing.
    pub fn explain(&self, scope: &Scope, name: &str, wanted: &str) -> String {
        match self.find(scope, name) {
            None => format!("`{name}` is not defined before this point"),
            Some(Symbol::Ambiguous) => format!("several enums have `{name}`; write `Enum::{name}`"),
            Some(Symbol::Skipped) => format!("`{name}` is not a data type"),
            Some(_) => format!("`{name}` is not {wanted}"),
        }
    }
}

/// A `scoped_name` without spaces and escapes.
pub fn spelled(node: &Node) -> String {
    let parts: Vec<&str> = children(node, Rule::name).map(|name| unescape(name.as_str())).collect();
    child(node, Rule::root).map_or("", |root| root.as_str()).to_owned() + &parts.join("::")
}
