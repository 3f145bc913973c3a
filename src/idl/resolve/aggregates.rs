//! Structs and unions.

use std::collections::BTreeMap;

use md5::{Digest, Md5};

use super::annotations::Annotations;
use super::scope::{Symbol, spelled};
use super::{Declaration, Resolver, Result};
use crate::idl::syntax::{Node, Rule, child, children};
use crate::types::limits::MAX_MEMBER_ID;
use crate::types::model::{Member, Reference, Shape, Struct, Type, Union};

/// Gives ids to the members of one type (XTypes 7.3.1.2.1.1).
struct Numbering {
    is_hashed: bool,
    has_given: bool,
    next: u32,
}

impl<'a> Resolver<'a> {
    /// Resolves a `structure` or a `union`, with or without a body.
    pub(super) fn aggregate(
        &mut self,
        node: &Node<'a>,
        annotations: &mut Annotations,
    ) -> Result<Type> {
        let name = self.name(node)?;
        let reference = self.declare_type(node)?;
        if child(node, Rule::open_brace).is_none() {
            if !self.schema[reference.index].is_defined {
                self.push_item(name, Declaration::Forward(reference.index));
            }
            return Ok(Type::Named(reference));
        }
        let is_hashed = annotations.take_autoid()?.unwrap_or(self.hashes_ids);
        self.scope.path.push(name.to_owned());
        let shape = match node.as_rule() {
            Rule::union => Shape::Union(self.union(node, annotations, is_hashed)?),
            _ => Shape::Struct(self.structure(node, annotations, is_hashed)?),
        };
        self.scope.path.pop();
        self.define_type(node, &reference, shape)?;
        self.push_item(name, Declaration::Aggregate(reference.index));
        Ok(Type::Named(reference))
    }

    /// The type that the `base` of a struct or a bitset names.
    pub(super) fn base(&self, node: &Node<'a>) -> Result<Option<Reference>> {
        let Some(base) = child(node, Rule::base) else { return Ok(None) };
        let base = self.part(&base, Rule::scoped_name)?;
        let name = spelled(&base);
        match self.symbols.find(&self.scope, &name) {
            Some(Symbol::Type(Type::Named(reference))) => Ok(Some(reference.clone())),
            _ => Err(self.problem(&base, self.symbols.explain(&self.scope, &name, "a base type"))),
        }
    }

    fn structure(
        &mut self,
        node: &Node<'a>,
        annotations: &mut Annotations,
        is_hashed: bool,
    ) -> Result<Struct> {
        let base = self.base(node)?;
        let inherited = base.as_ref().map(|base| &self.schema[base.index]);
        let extensibility = (annotations.take_extensibility()?)
            .or(inherited.map(|base| base.definition.extensibility()))
            .unwrap_or(self.default_extensibility);
        let next = inherited.and_then(|base| base.members.last()).map_or(0, |last| last.id + 1);
        let xcdr2 = annotations.take("data_representation").is_some_and(|allowed| {
            let mut names = allowed.text.split('|').map(str::trim);
            allowed.text.contains("XCDR2") && !names.any(|name| matches!(name, "XCDR" | "XCDR1"))
        });
        let mut numbering = Numbering { is_hashed, has_given: false, next };
        let mut members = Vec::new();
        for member in children(node, Rule::member) {
            members.extend(self.members(&member, Annotations::default(), &mut numbering)?);
        }
        Ok(Struct { extensibility, xcdr2, base, members, keylist: None })
    }

    fn union(
        &mut self,
        node: &Node<'a>,
        annotations: &mut Annotations,
        is_hashed: bool,
    ) -> Result<Union> {
        let switch = self.part(node, Rule::discriminator)?;
        let mut switch_annotations = self.annotations(&switch);
        let key = self.take_flag(&mut switch_annotations, "key")?;
        let discriminator = self.type_in(&switch, &mut switch_annotations)?;
        self.warn_of_rest(switch_annotations);
        let holder = self.schema.holder(&discriminator).filter(|holder| !holder.is_float());
        holder.ok_or_else(|| {
            self.problem(
                &switch,
                "a union switches on an integer, a character, a boolean or an enum",
            )
        })?;

        // The discriminator has the id 0.
        let mut numbering = Numbering { is_hashed, has_given: false, next: 1 };
        let (mut members, mut labels, mut otherwise) = (Vec::new(), BTreeMap::new(), None);
        let mut first_label = None;
        for case in children(node, Rule::case) {
            for label in children(&case, Rule::label) {
                let label = self.part(&label, Rule::expression)?;
                let value = self.integer(&label, &discriminator)?;
                first_label.get_or_insert(value);
                if labels.insert(value, members.len()).is_some() {
                    return Err(self.problem(&label, "the union already has this label"));
                }
            }
            for default in children(&case, Rule::kw_default) {
                if otherwise.replace(members.len()).is_some() {
                    return Err(self.problem(&default, "the union already has a default"));
                }
            }
            let member = self.part(&case, Rule::member)?;
            match self.members(&member, self.annotations(&case), &mut numbering)?.as_slice() {
                [only] if !only.key && !only.optional => members.push(only.clone()),
                [_] => {
                    return Err(
                        self.problem(&member, "a union's member cannot be a key or optional")
                    );
                }
                _ => return Err(self.problem(&member, "a case has one member")),
            }
        }
        let unused = self.schema.unused_label(&discriminator, &labels);
        if unused.is_none() && otherwise.is_some() {
            return Err(self.problem(node, "the labels cover every value, so `default` has none"));
        }
        let union = Union {
            has_given_ids: false,
            extensibility: annotations.take_extensibility()?.unwrap_or(self.default_extensibility),
            key,
            initial: unused.or(first_label).unwrap_or_default(),
            discriminator,
            members,
            labels: labels.into_iter().collect(),
            otherwise,
        };
        Ok(Union { has_given_ids: numbering.has_given && union.counts_from(1), ..union })
    }

    /// The members that one `member` declares, which has `annotations` besides its own.
    fn members(
        &mut self,
        node: &Node<'a>,
        mut annotations: Annotations<'a>,
        numbering: &mut Numbering,
    ) -> Result<Vec<Member>> {
        annotations.append(self.annotations(node));
        let element = self.type_in(node, &mut annotations)?;
        let (mut members, mut rest) = (Vec::new(), Annotations::default());
        for declarator in children(node, Rule::declarator) {
            let shared = annotations.clone();
            // The next declarator counts on from this one's id.
            annotations.take("id");
            let mut annotations = self.annotations(&declarator);
            annotations.append(shared);
            let key = self.take_flag(&mut annotations, "key")?;
            let optional = self.take_flag(&mut annotations, "optional")?;
            let must_understand = self.take_flag(&mut annotations, "must_understand")? || key;
            let is_external = self.take_flag(&mut annotations, "external")?;
            let id = self.take_number(&mut annotations, "id", 0..=MAX_MEMBER_ID.into())?;
            let hashed =
                annotations.take("hashid").map(|it| self.text_argument(&it)).transpose()?;
            let default = annotations.take("default");
            rest.merge(annotations);
            let name = self.name(&declarator)?;
            // Members are not looked up, so their names go where no scoped name can lead.
            self.insert(
                &declarator,
                format!("{}.{name}", self.scope.path.join("::")),
                Symbol::Member,
            )?;
            let mut ty = self.declared_type(&declarator, &element)?;
            let default = match &default {
                None => None,
                Some(annotation) => match &annotation.argument {
                    Some(argument) if !optional => Some(self.default_of(argument, &ty)?),
                    _ => {
                        return Err(annotation
                            .origin
                            .problem("@default needs a value, and a member that is not optional"));
                    }
                },
            };
            let has_named_rows = !self.arrays_of_named_rows.is_empty()
                && ty.has_part(&|part| self.arrays_of_named_rows.contains(&part.to_string()));
            let is_incomplete = matches!(&ty, Type::Named(it) if !self.schema[it.index].is_defined);
            if is_external || optional && is_incomplete {
                ty = Type::External(Box::new(ty));
            }
            self.check_defined(&declarator, &ty)?;
            numbering.has_given |= id.is_some();
            let id = match (id, &hashed) {
                (Some(id), _) => id as u32,
                (_, Some(text)) if !text.is_empty() => hashed_id(text),
                _ if hashed.is_some() || numbering.is_hashed => hashed_id(name.as_bytes()),
                _ => numbering.next,
            };
            numbering.next = id.saturating_add(1);
            members.push(Member {
                name: name.to_owned(),
                id,
                ty,
                key,
                optional,
                must_understand,
                default,
                has_named_rows,
            });
        }
        self.warn_of_rest(if members.is_empty() { annotations } else { rest });
        Ok(members)
    }

    /// What a member holds by value must be complete now, and the rest by the end.
    fn check_defined(&mut self, declarator: &Node, ty: &Type) -> Result<()> {
        let origin = self.origin(declarator);
        let mut result = Ok(());
        ty.references(
            true,
            &mut |reference, by_value| match self.schema[reference.index].is_defined {
                true => {}
                false if !by_value => self.promised.push((reference.index, origin)),
                false => {
                    let name = &reference.name;
                    let cause = format!(
                        "`{name}` is not complete here; hold it in a sequence or mark it @external"
                    );
                    result = Err(origin.problem(cause));
                }
            },
        );
        result
    }
}

fn hashed_id(name: &[u8]) -> u32 {
    let hash = Md5::digest(name);
    u32::from_le_bytes([hash[0], hash[1], hash[2], hash[3]]) & MAX_MEMBER_ID
}
