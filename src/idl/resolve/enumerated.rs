//! Enums, bitmasks and bitsets.

use std::collections::BTreeMap;

use super::annotations::Annotations;
use super::scope::Symbol;
use super::{Bitfield, Declaration, Resolver, Result};
use crate::idl::expression::Value;
use crate::idl::syntax::{Node, Rule, child, children};
use crate::types::model::{Bitmask, Enum, Primitive, Shape, Type};

impl<'a> Resolver<'a> {
    pub(super) fn enumeration(
        &mut self,
        node: &Node<'a>,
        annotations: &mut Annotations,
    ) -> Result<Type> {
        let reference = self.declare_type(node)?;
        let bits = self.take_number(annotations, "bit_bound", 1..=32)?.unwrap_or(32) as u32;
        let extensibility = annotations.take_extensibility()?;
        let mut names = BTreeMap::new();
        let (mut next, mut initial) = (0, None);
        for enumerator in children(node, Rule::enumerator) {
            let name = self.name(&enumerator)?;
            let mut own = self.annotations(&enumerator);
            let value = self.position(&enumerator, &mut own, "value")?.unwrap_or(next);
            if own.take("default_literal").is_some() || initial.is_none() {
                initial = Some(value as i32);
            }
            self.warn_of_rest(own);
            if let Some(other) = names.insert(value, name) {
                return Err(
                    self.problem(&enumerator, format!("`{other}` already has the value {value}"))
                );
            }
            next = value + 1;

            let symbol = Symbol::Constant(Value::Enumerator(reference.index, value as i32));
            self.insert(&enumerator, format!("{}::{name}", reference.name), symbol.clone())?;
            // C++ keeps each enum's names apart, so a clash only costs the short spelling.
            let short = self.scope.name_of(name);
            if self.symbols.insert(short.clone(), symbol).is_err() {
                self.symbols.insert(short, Symbol::Ambiguous).ok();
            }
        }
        let is_signed = names.keys().any(|&value| value < 0);
        let most = (1i128 << (bits - u32::from(is_signed)).min(31)) - 1;
        if let Some((value, name)) =
            names.iter().find(|(value, _)| !(-most - 1..=most).contains(*value))
        {
            return Err(
                self.problem(node, format!("`{name}` is {value}, which does not fit the enum"))
            );
        }
        let enumerators = names.into_iter().map(|(value, name)| (name.to_owned(), value as i32));
        let shape = Shape::Enum(Enum {
            holder: Primitive::holding(bits, is_signed),
            initial: initial.unwrap_or_default(),
            enumerators: enumerators.collect(),
            extensibility,
        });
        self.define_type(node, &reference, shape)?;
        self.push_item(self.name(node)?, Declaration::Enum(reference.index));
        Ok(Type::Named(reference))
    }

    pub(super) fn bitmask(
        &mut self,
        node: &Node<'a>,
        annotations: &mut Annotations,
    ) -> Result<Type> {
        let reference = self.declare_type(node)?;
        let bits = self.take_number(annotations, "bit_bound", 1..=64)?.unwrap_or(32);
        annotations.take_extensibility()?;
        // C++ has the flags in an enum of this name, and in the enclosing namespace.
        self.insert(node, format!("{}Bits", reference.name), Symbol::Constant(Value::Integer(0)))?;
        let (mut flags, mut mask, mut next) = (Vec::new(), 0u64, 0);
        for flag in children(node, Rule::enumerator) {
            let name = self.name(&flag)?;
            let mut own = self.annotations(&flag);
            let position = self.position(&flag, &mut own, "position")?.unwrap_or(next);
            self.warn_of_rest(own);
            if !(0..bits).contains(&position) || mask >> position & 1 == 1 {
                let cause = format!("position {position} is taken, or is outside the {bits} bits");
                return Err(self.problem(&flag, cause));
            }
            (mask, next) = (mask | 1 << position, position + 1);
            flags.push((name.to_owned(), position as u32));
            let symbol = Symbol::Constant(Value::Integer(1 << position));
            self.insert(&flag, format!("{}::{name}", reference.name), symbol.clone())?;
            self.insert(&flag, self.scope.name_of(name), symbol)?;
        }
        let shape = Shape::Bitmask(Bitmask {
            holder: Primitive::holding(bits as u32, false),
            mask,
            flags: flags.clone(),
            bits: Some(bits as u32),
        });
        self.define_type(node, &reference, shape)?;
        self.push_item(self.name(node)?, Declaration::Bitmask(reference.index, flags));
        Ok(Type::Named(reference))
    }

    /// On the wire a bitset is a bitmask in which every bit is allowed.
    pub(super) fn bitset(
        &mut self,
        node: &Node<'a>,
        annotations: &mut Annotations,
    ) -> Result<Type> {
        let reference = self.declare_type(node)?;
        annotations.take_extensibility()?;
        let (mut fields, mut position) = match self.base(node)? {
            None => (Vec::new(), 0),
            Some(base) => (self.bitsets.get(&base.index).cloned())
                .ok_or_else(|| self.problem(node, format!("`{}` is not a bitset", base.name)))?,
        };
        for bitfield in children(node, Rule::bitfield) {
            self.warn_of_rest(self.annotations(&bitfield));
            let width = self.positive(&self.part(&bitfield, Rule::bound)?)?;
            let ty = match child(&bitfield, Rule::simple_type)
                .map(|ty| self.simple_type(&ty))
                .transpose()?
            {
                None if width == 1 => Primitive::Bool,
                None => Primitive::holding(width, false),
                Some(Type::Primitive(Primitive::Bool)) if width == 1 => Primitive::Bool,
                Some(Type::Primitive(ty))
                    if ty.plain() == Primitive::holding(8 * ty.size() as u32, ty.is_signed())
                        && width <= 8 * ty.size() as u32 =>
                {
                    ty
                }
                Some(_) => {
                    return Err(self.problem(
                        &bitfield,
                        format!("expected an integer type of {width} bits or more"),
                    ));
                }
            };
            let names: Vec<Node> = children(&bitfield, Rule::name).collect();
            if u64::from(position) + u64::from(width) * names.len().max(1) as u64 > 64 {
                return Err(self.problem(&bitfield, "a bitset has at most 64 bits"));
            }
            for node in &names {
                let name = crate::idl::syntax::unescape(node.as_str());
                if fields.iter().any(|field| field.name == name) {
                    return Err(self.problem(node, format!("the bitset already has `{name}`")));
                }
                fields.push(Bitfield { name: name.to_owned(), ty, position, width });
                position += width;
            }
            position += if names.is_empty() { width } else { 0 };
        }
        let holder = Primitive::holding(position, false);
        let mask = *holder.range().end() as u64;
        self.define_type(
            node,
            &reference,
            Shape::Bitmask(Bitmask { holder, mask, flags: Vec::new(), bits: None }),
        )?;
        self.bitsets.insert(reference.index, (fields.clone(), position));
        self.push_item(self.name(node)?, Declaration::Bitset(reference.index, fields));
        Ok(Type::Named(reference))
    }

    /// The number that an enumerator is given by `annotation`, or by `=` as RTI's IDL allows.
    fn position(
        &self,
        enumerator: &Node,
        own: &mut Annotations,
        annotation: &str,
    ) -> Result<Option<i128>> {
        match child(enumerator, Rule::expression) {
            Some(value) => self.integer(&value, &Type::Primitive(Primitive::I32)).map(Some),
            None => self.take_number(own, annotation, Primitive::I32.range()),
        }
    }
}
