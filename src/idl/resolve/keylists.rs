//! The pragmas that list keys, and which types have a key in the end.

use super::scope::Symbol;
use super::{HashMap, HashSet, Resolver, Result};
use crate::idl::source::Origin;
use crate::idl::syntax::unescape;
use crate::types::Keys;
use crate::types::model::{Shape, Type};

impl Resolver<'_> {
    /// Notes the current scope for the pragmas up to `position`.
    pub(super) fn pass_keylists(&mut self, position: usize) {
        while let Some(keylist) = self.input.keylists.get(self.keylists.len())
            && keylist.position <= position
        {
            self.keylists.push((keylist, self.scope.clone()));
        }
    }

    /// Applies the pragmas, checks all keys, and gives the indexes of the types that have one.
    pub(super) fn resolve_keys(&mut self) -> Result<HashSet<usize>> {
        let listed = self.listed_keys()?;
        for (&index, (paths, _)) in &listed {
            // OpenDDS's DCPS_DATA_TYPE, or a bare keylist, does not undo `@key`.
            if !paths.is_empty() || self.schema[index].marked_keys.is_empty() {
                self.schema.set_keylist(index, Some(paths.clone()));
            }
        }
        for (index, _) in &self.origins {
            // A compiler that reads only `@key` never notices that the pragma has gone stale.
            if let Some((_, pragma)) = listed.get(index)
                && !self.schema[*index].marked_keys.is_empty()
                && let Err(cause) = Keys::of(&self.schema, *index)
            {
                self.sources.warn(*pragma, format!("{cause}, so @key counts and not this pragma"));
                self.schema.set_keylist(*index, None);
            }
        }
        let mut keyed = HashSet::default();
        for &(index, origin) in &self.origins {
            let origin = listed.get(&index).map_or(origin, |(_, pragma)| *pragma);
            if !Keys::of(&self.schema, index).map_err(|cause| origin.problem(cause))?.is_empty() {
                keyed.insert(index);
            }
        }
        Ok(keyed)
    }

    /// The paths that the pragmas give each type, and where the first of them is.
    fn listed_keys(&self) -> Result<HashMap<usize, (Vec<String>, Origin)>> {
        let mut listed: HashMap<usize, (Vec<String>, Origin)> = HashMap::default();
        for (keylist, scope) in &self.keylists {
            let name = unescape(&keylist.type_name);
            let index = match self.symbols.find(scope, name) {
                Some(Symbol::Type(ty @ Type::Named(reference)))
                    if self.schema[reference.index].is_defined
                        && (matches!(self.schema.shape(ty), Some(Shape::Struct(_)))
                            || keylist.paths.is_empty()) =>
                {
                    reference.index
                }
                _ => {
                    return Err(keylist
                        .origin
                        .problem(self.symbols.explain(scope, name, "a struct")));
                }
            };
            let paths = keylist
                .paths
                .iter()
                .map(|path| path.split('.').map(unescape).collect::<Vec<_>>().join("."));
            let (all, _) = listed.entry(index).or_insert((Vec::new(), keylist.origin));
            let paths: Vec<String> = paths.collect();
            if keylist.is_partial || all.is_empty() {
                all.extend(paths);
            } else if *all != paths {
                return Err(keylist.origin.problem(format!("`{name}` already has other keys")));
            }
        }
        Ok(listed)
    }
}
