//! Gives meaning to parsed IDL: resolves names, evaluates constants and checks the rules.

mod aggregates;
mod annotations;
mod defaults;
mod enumerated;
mod keylists;
mod scope;
mod values;

use std::cell::Cell;

use foldhash::{HashMap, HashSet};

use self::annotations::Annotations;
pub use self::scope::Scope;
use self::scope::{Symbol, Symbols};
use super::preprocess::{Keylist, Preprocessed};
use super::source::{Origin, Problem, Sources};
use super::syntax::{self, Node, Rule, child, children, unescape};
use crate::types::Schema;
use crate::types::limits::MAX_SCHEMA_SIZE;
use crate::types::model::Extensibility;
use crate::types::model::{Definition, Literal, Primitive, Reference, Shape, Type};

type Result<T, E = Problem> = std::result::Result<T, E>;

/// All that a file and its includes declare.
pub struct Specification {
    pub schema: Schema,
    /// In the order of the source, a nested type before the one around it.
    pub items: Vec<Item>,
    /// The indexes of the structs and unions that have keys.
    pub keyed: HashSet<usize>,
}

pub struct Item {
    pub scope: Scope,
    pub name: String,
    pub declaration: Declaration,
}

/// The numbers are indexes in the schema.
pub enum Declaration {
    Constant(Type, Literal),
    Typedef(Type),
    Forward(usize),
    Aggregate(usize),
    Enum(usize),
    /// With each flag's name and position.
    Bitmask(usize, Vec<(String, u32)>),
    Bitset(usize, Vec<Bitfield>),
}

impl Declaration {
    /// The type that it declares or defines.
    pub fn index(&self) -> Option<usize> {
        match *self {
            Self::Constant(..) | Self::Typedef(_) => None,
            Self::Forward(index)
            | Self::Aggregate(index)
            | Self::Enum(index)
            | Self::Bitmask(index, _)
            | Self::Bitset(index, _) => Some(index),
        }
    }
}

#[derive(Clone)]
pub struct Bitfield {
    pub name: String,
    pub ty: Primitive,
    pub position: u32,
    pub width: u32,
}

pub fn run(
    sources: &mut Sources,
    input: &Preprocessed,
    default_extensibility: Extensibility,
) -> Result<Specification> {
    let root = syntax::parse_specification(input)?;
    let mut resolver = Resolver {
        sources,
        input,
        schema: Schema::default(),
        items: Vec::new(),
        symbols: Symbols::default(),
        scope: Scope::default(),
        hashes_ids: false,
        default_extensibility,
        bitsets: HashMap::default(),
        arrays_of_named_rows: HashSet::default(),
        origins: Vec::new(),
        promised: Vec::new(),
        keylists: Vec::new(),
        expanded: Cell::new(0),
    };
    resolver.definitions(&root)?;
    if child(&root, Rule::definition).is_none() {
        resolver.sources.warn(input.origin(0), "the file defines nothing");
    }
    resolver.finish()
}

struct Resolver<'a> {
    sources: &'a mut Sources,
    input: &'a Preprocessed,
    schema: Schema,
    items: Vec<Item>,
    symbols: Symbols,
    scope: Scope,
    /// From `@autoid` on a module.
    hashes_ids: bool,
    default_extensibility: Extensibility,
    /// The fields and the width of each bitset, for those that inherit it.
    bitsets: HashMap<usize, (Vec<Bitfield>, u32)>,
    /// The arrays whose elements are a typedef of an array, as they are spelled.
    arrays_of_named_rows: HashSet<String>,
    /// Where each type is defined.
    origins: Vec<(usize, Origin)>,
    /// Uses of types that were not yet defined.
    promised: Vec<(usize, Origin)>,
    /// The pragmas that were passed, each with its scope.
    keylists: Vec<(&'a Keylist, Scope)>,
    /// See [`Self::charge`].
    expanded: Cell<usize>,
}

impl<'a> Resolver<'a> {
    /// Resolves what the specification or a module contains.
    fn definitions(&mut self, parent: &Node<'a>) -> Result<()> {
        for definition in children(parent, Rule::definition) {
            self.pass_keylists(definition.as_span().start());
            let mut annotations = self.annotations(&definition);
            for node in definition.clone().into_inner() {
                match node.as_rule() {
                    Rule::module => self.module(&node, &mut annotations)?,
                    Rule::constant => self.constant(&node)?,
                    Rule::typedef => self.typedef(&node, &mut annotations)?,
                    Rule::skipped => self.skip(&node),
                    _ => drop(self.constructed(&node, &mut annotations).transpose()?),
                }
            }
            self.warn_of_rest(annotations);
        }
        let closing = child(parent, Rule::close_brace);
        self.pass_keylists(closing.map_or(usize::MAX, |brace| brace.as_span().start()));
        Ok(())
    }

    fn module(&mut self, node: &Node<'a>, annotations: &mut Annotations) -> Result<()> {
        let name = self.name(node)?;
        self.insert(node, self.scope.name_of(name), Symbol::Module)?;
        let outer_hashes_ids = self.hashes_ids;
        self.hashes_ids = annotations.take_autoid()?.unwrap_or(outer_hashes_ids);
        self.scope.path.push(name.to_owned());
        self.scope.module_count += 1;
        self.definitions(node)?;
        self.scope.module_count -= 1;
        self.scope.path.pop();
        self.hashes_ids = outer_hashes_ids;
        Ok(())
    }

    fn constant(&mut self, node: &Node<'a>) -> Result<()> {
        self.warn_of_rest(self.annotations(node));
        let name = self.name(node)?;
        let ty = self.simple_type(&self.part(node, Rule::simple_type)?)?;
        let value = self.value(&self.part(node, Rule::expression)?, &ty)?;
        self.insert(node, self.scope.name_of(name), Symbol::Constant(value.clone()))?;
        self.push_item(name, Declaration::Constant(ty, values::literal(value)));
        Ok(())
    }

    fn typedef(&mut self, node: &Node<'a>, annotations: &mut Annotations<'a>) -> Result<()> {
        annotations.append(self.annotations(node));
        let element = self.type_in(node, annotations)?;
        for declarator in children(node, Rule::declarator) {
            annotations.append(self.annotations(&declarator));
            let name = self.name(&declarator)?;
            let ty = self.declared_type(&declarator, &element)?;
            let scoped_name = self.scope.name_of(name);
            // `typedef struct S { ... } S;` comes from C, and says nothing new.
            let is_repeated = self.symbols.get(&scoped_name).is_some();
            self.insert(&declarator, scoped_name, Symbol::Type(ty.clone()))?;
            if !is_repeated {
                self.push_item(name, Declaration::Typedef(ty));
            }
        }
        Ok(())
    }

    fn skip(&mut self, node: &Node<'a>) {
        let keyword = child(node, Rule::kw_skipped).map_or("", |keyword| keyword.as_str());
        let mut words = node.as_str()[keyword.len()..].split([' ', ':', '{']);
        let name = words.find(|word| !word.is_empty()).unwrap_or_default();
        // A name that is taken keeps its meaning.
        self.symbols.insert(self.scope.name_of(name), Symbol::Skipped).ok();
        self.sources
            .warn(self.origin(node), format!("{keyword} `{name}` is not data, and is ignored"));
    }

    /// The type that `parent` names or defines in place.
    fn type_in(&mut self, parent: &Node<'a>, annotations: &mut Annotations) -> Result<Type> {
        for node in parent.clone().into_inner() {
            let is_aggregate = matches!(node.as_rule(), Rule::structure | Rule::union);
            // As in C, `struct S member;` may refer to an earlier type.
            if is_aggregate
                && child(&node, Rule::open_brace).is_none()
                && let Some(Symbol::Type(ty)) = self.symbols.find(&self.scope, self.name(&node)?)
            {
                return Ok(ty.clone());
            }
            if let Some(result) = self.constructed(&node, annotations) {
                return result;
            }
        }
        self.simple_type(&self.part(parent, Rule::simple_type)?)
    }

    fn constructed(
        &mut self,
        node: &Node<'a>,
        annotations: &mut Annotations,
    ) -> Option<Result<Type>> {
        Some(match node.as_rule() {
            Rule::structure | Rule::union => self.aggregate(node, annotations),
            Rule::enumeration => self.enumeration(node, annotations),
            Rule::bitmask if self.scope.path.len() > self.scope.module_count => {
                Err(self.problem(node, "define a bitmask outside structs and unions"))
            }
            Rule::bitmask => self.bitmask(node, annotations),
            Rule::bitset => self.bitset(node, annotations),
            _ => return None,
        })
    }

    fn declare_type(&mut self, node: &Node<'a>) -> Result<Reference> {
        let reference = self.schema.declare(&self.scope.name_of(self.name(node)?));
        let may_be_declared = matches!(node.as_rule(), Rule::structure | Rule::union);
        if !may_be_declared && self.symbols.get(&reference.name).is_some() {
            return Err(self.problem(node, format!("`{}` is already defined", reference.name)));
        }
        self.insert(node, reference.name.clone(), Symbol::Type(Type::Named(reference.clone())))?;
        Ok(reference)
    }

    fn define_type(&mut self, node: &Node<'a>, reference: &Reference, shape: Shape) -> Result<()> {
        let origin = self.origin(&self.part(node, Rule::name)?);
        let definition = Definition::new(&reference.name, shape);
        self.schema.define(definition).map_err(|cause| origin.problem(cause))?;
        self.origins.push((reference.index, origin));
        Ok(())
    }

    fn finish(mut self) -> Result<Specification> {
        if let Some((index, origin)) = self.promised.iter().find(|it| !self.schema[it.0].is_defined)
        {
            let name = &self.schema[*index].definition.name;
            return Err(origin.problem(format!("`{name}` is declared but never defined")));
        }
        let keyed = self.resolve_keys()?;
        Ok(Specification { schema: self.schema, items: self.items, keyed })
    }

    fn push_item(&mut self, name: &str, declaration: Declaration) {
        self.items.push(Item { scope: self.scope.clone(), name: name.to_owned(), declaration });
    }

    fn insert(&mut self, node: &Node<'a>, scoped_name: String, symbol: Symbol) -> Result<()> {
        let origin = self.origin(&self.part(node, Rule::name)?);
        self.charge(node, scoped_name.len(), None)?;
        self.symbols.insert(scoped_name, symbol).map_err(|cause| origin.problem(cause))
    }

    /// Counts the text and the type that `node` stands for. A short name can stand for a long one,
    /// so the size of the source does not bound that of the result.
    fn charge(&self, node: &Node, mut bytes: usize, ty: Option<&Type>) -> Result<()> {
        if let Some(ty) = ty {
            bytes += 16 * ty.parts();
            ty.references(true, &mut |reference, _| bytes += reference.name.len());
        }
        self.expanded.set(self.expanded.get() + bytes);
        if self.expanded.get() > MAX_SCHEMA_SIZE {
            return Err(self.problem(node, "the declarations expand to more than 32 MiB"));
        }
        Ok(())
    }

    /// The name that `node` declares.
    fn name(&self, node: &Node<'a>) -> Result<&'a str> {
        Ok(unescape(self.part(node, Rule::name)?.as_str()))
    }

    /// A child that the grammar requires.
    fn part<'n>(&self, node: &Node<'n>, rule: Rule) -> Result<Node<'n>> {
        child(node, rule).ok_or_else(|| self.problem(node, format!("expected {rule:?}")))
    }

    fn origin(&self, node: &Node) -> Origin {
        self.input.origin(node.as_span().start())
    }

    fn problem(&self, node: &Node, cause: impl Into<String>) -> Problem {
        self.origin(node).problem(cause)
    }
}
