//! What a name refers to, and so what each profile and QoS inherits from.

use std::iter::successors;

use super::connext;
use super::element::{Parsed, advice, quoted};
use super::outline::{
    BaseName, Definition, DefinitionId, Outline, ProfileId, all_kinds, element_name, scoped,
};
use super::source::Fault;
use crate::qos::{EntityKind, Qos};

pub const MAX_INHERITANCE_DEPTH: usize = 64;
/// With lists of bases, their number can double at each level.
const MAX_BASES: usize = 1024;

impl Outline {
    /// Fills in every `base`, and refuses unknown bases and cycles.
    pub fn resolve_bases(&mut self) -> Parsed<()> {
        for id in 0..self.profiles.len() {
            let Some(base) = &self.profiles[id].base_name else { continue };
            let found = self
                .profile_from(Some(id), &base.name)
                .ok_or_else(|| unknown_base(base, "profile", &self.advise_profile(&base.name)))?;
            self.profiles[id].base = Some(found);
        }
        for (id, profile) in self.profiles.iter().enumerate() {
            let offset = profile.base_name.as_ref().map_or(0, |base| base.offset);
            check_lineage(self.lineage(id), offset, |id| self.profiles[id].name.clone())?;
        }
        for id in 0..self.profiles.len() {
            let Some(offset) = self.profiles[id].listed_names.first().map(|it| it.offset) else {
                continue;
            };
            for kind in all_kinds() {
                if !self.profiles[id].definitions.contains_key(&kind) {
                    self.add_empty_definition(id, kind, offset);
                }
            }
        }
        for id in 0..self.definitions.len() {
            self.definitions[id].base = self.base_of(id)?;
            self.definitions[id].listed_bases = self.listed_bases_of(id)?;
        }
        for (id, definition) in self.definitions.iter().enumerate() {
            check_lineage(self.definition_lineage(id), definition.offset, |id| self.name_of(id))?;
        }
        let mut counts = vec![0; self.definitions.len()];
        (0..counts.len()).try_for_each(|id| self.count_bases(id, &mut counts, 0).map(drop))
    }

    /// Applies the settings of a QoS, after those of its bases.
    pub fn apply(&self, id: DefinitionId, qos: &mut Qos) {
        self.bases(id).for_each(|base| self.apply(base, qos));
        self.definitions[id].settings.iter().for_each(|setting| setting(qos));
    }

    fn bases(&self, id: DefinitionId) -> impl Iterator<Item = DefinitionId> {
        let definition = &self.definitions[id];
        definition.base.into_iter().chain(definition.listed_bases.iter().copied())
    }

    /// How many definitions [`Self::apply`] visits. `counts` has those that are known.
    fn count_bases(&self, id: DefinitionId, counts: &mut [usize], depth: usize) -> Parsed<usize> {
        let fault = |cause| Err(Fault { offset: self.definitions[id].offset, cause });
        if depth > MAX_INHERITANCE_DEPTH {
            return fault(format!(
                "<base_name> forms a cycle, or chains more than {MAX_INHERITANCE_DEPTH} levels"
            ));
        }
        if counts[id] == 0 {
            let bases = self.bases(id).map(|base| self.count_bases(base, counts, depth + 1));
            counts[id] = 1 + bases.sum::<Parsed<usize>>()?;
        }
        match counts[id] {
            count @ ..=MAX_BASES => Ok(count),
            _ => fault(format!("a QoS may build on {MAX_BASES} bases at most")),
        }
    }

    fn listed_bases_of(&self, id: DefinitionId) -> Parsed<Vec<DefinitionId>> {
        let definition = &self.definitions[id];
        let of_profile = self.profiles[definition.profile].listed_names.iter();
        let names =
            of_profile.filter(|_| definition.base_name.is_none()).chain(&definition.listed_names);
        names.filter_map(|base| self.named_base(id, base).transpose()).collect()
    }

    fn base_of(&self, id: DefinitionId) -> Parsed<Option<DefinitionId>> {
        let definition = &self.definitions[id];
        let kind = definition.kind;
        let Some(base) = &definition.base_name else {
            let inherited = self.profiles[definition.profile].base;
            return Ok(
                inherited.and_then(|profile| self.overridden(profile, kind, &definition.name))
            );
        };
        self.named_base(id, base)
    }

    fn named_base(&self, id: DefinitionId, base: &BaseName) -> Parsed<Option<DefinitionId>> {
        let definition = &self.definitions[id];
        let (kind, scope) = (definition.kind, Some(definition.profile));
        let found = match self.definition_from(scope, kind, &base.name) {
            // A QoS that names itself as its base means the one that it hides, if there is one.
            Some(found) if found == id => self.profiles[definition.profile]
                .base
                .and_then(|profile| self.member(profile, kind, &base.name))
                .or(Some(id)),
            found => found,
        };
        // A profile that has no QoS of this kind passes on the defaults.
        let is_empty_profile = || {
            self.profile_from(scope, &base.name).is_some_and(|profile| {
                self.lineage(profile).all(|id| !self.profiles[id].definitions.contains_key(&kind))
            })
        };
        if found.is_none() && !is_empty_profile() {
            let what = format!("<{}>", element_name(kind));
            return Err(unknown_base(base, &what, &self.advise_definition(kind, &base.name)));
        }
        Ok(found)
    }

    /// What a QoS called `name` builds on, in a profile that derives from `base`.
    fn overridden(&self, base: ProfileId, kind: EntityKind, name: &str) -> Option<DefinitionId> {
        if name.is_empty() {
            return self.default_member(base, kind);
        }
        self.member(base, kind, name).or_else(|| self.member(base, kind, ""))
    }

    /// The profile and its bases, nearest first.
    fn lineage(&self, id: ProfileId) -> impl Iterator<Item = ProfileId> {
        successors(Some(id), |id| self.profiles[*id].base)
    }

    /// The QoS and its bases, nearest first.
    fn definition_lineage(&self, id: DefinitionId) -> impl Iterator<Item = DefinitionId> {
        successors(Some(id), |id| self.definitions[*id].base)
    }

    fn member(&self, profile: ProfileId, kind: EntityKind, name: &str) -> Option<DefinitionId> {
        self.lineage(profile)
            .find_map(|id| self.profiles[id].definitions.get(&kind)?.get(name).copied())
    }

    /// The profile's unnamed QoS of this kind, or else its only one.
    pub fn default_member(&self, profile: ProfileId, kind: EntityKind) -> Option<DefinitionId> {
        self.member(profile, kind, "").or_else(|| {
            let nearest =
                self.lineage(profile).find_map(|id| self.profiles[id].definitions.get(&kind))?;
            nearest.values().next().copied().filter(|_| nearest.len() == 1)
        })
    }

    /// Looks for a profile in the library of `scope`, then from the top of the file.
    pub fn profile_from(&self, scope: Option<ProfileId>, name: &str) -> Option<ProfileId> {
        let find = |name: &str| self.profile_ids.get(name).copied();
        if let Some(absolute) = name.strip_prefix("::") {
            return find(absolute);
        }
        let sibling = scope.and_then(|id| find(&scoped(&self.profiles[id].library, name)));
        // A profile may share its name with its base outside the library.
        sibling.filter(|id| Some(*id) != scope).or_else(|| find(name)).or(sibling)
    }

    /// Takes `name` for a QoS in `scope`, then for a profile, then for `profile::qos`.
    pub fn definition_from(
        &self,
        scope: Option<ProfileId>,
        kind: EntityKind,
        name: &str,
    ) -> Option<DefinitionId> {
        scope
            .and_then(|profile| self.member(profile, kind, name))
            .or_else(|| self.default_member(self.profile_from(scope, name)?, kind))
            .or_else(|| {
                let (profile, qos) = name.rsplit_once("::")?;
                self.member(self.profile_from(scope, profile)?, kind, qos)
            })
    }

    fn name_of(&self, id: DefinitionId) -> String {
        let definition = &self.definitions[id];
        scoped(&self.profiles[definition.profile].name, &definition.name)
    }

    pub fn advise_profile(&self, given: &str) -> String {
        let names = self.profile_ids.keys().map(String::as_str).filter(|name| {
            !name.is_empty() && connext::is_builtin(name) == connext::is_builtin(given)
        });
        advice(given, &names.collect::<Vec<_>>())
    }

    pub fn advise_definition(&self, kind: EntityKind, given: &str) -> String {
        if connext::is_builtin(given) {
            return self.advise_profile(given);
        }
        let is_own = |it: &Definition| it.kind == kind && it.profile < self.own_profiles;
        let ids = (0..self.definitions.len()).filter(|id| is_own(&self.definitions[*id]));
        let names: Vec<_> = ids.map(|id| format!("::{}", self.name_of(id))).collect();
        advice(given, &names.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

fn unknown_base(base: &BaseName, what: &str, advice: &str) -> Fault {
    let cause = format!("base_name {} names no {what}; {advice}", quoted(&base.name));
    Fault { offset: base.offset, cause }
}

fn check_lineage(
    lineage: impl Iterator<Item = usize>,
    offset: usize,
    name_of: impl Fn(usize) -> String,
) -> Parsed<()> {
    // A cycle is endless, so it is too deep as well.
    let chain: Vec<_> = lineage.take(MAX_INHERITANCE_DEPTH + 1).collect();
    if chain.len() <= MAX_INHERITANCE_DEPTH {
        return Ok(());
    }
    let cause = match (1..chain.len()).find(|end| chain[..*end].contains(&chain[*end])) {
        Some(end) => {
            let names: Vec<_> = chain[..=end].iter().map(|id| name_of(*id)).collect();
            format!("base_name forms a cycle: {}", names.join(" -> "))
        }
        None => format!("base_name may chain {MAX_INHERITANCE_DEPTH} levels at most"),
    };
    Err(Fault { offset, cause })
}
