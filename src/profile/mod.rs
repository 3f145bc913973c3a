//! QoS profiles from XML files, in the forms of DDS-XML, DDS4CCM and OpenSplice.
//!
//! Loading checks the whole file, so that a fault is found at start-up and not when its profile
//! is first used. `docs/qos-profiles.md` describes the format.

mod element;
mod names;
mod outline;
mod policies;
mod source;
#[cfg(test)]
mod tests;
mod values;

use self::element::{Element, quoted};
use self::outline::{Outline, ProfileId, element_name};
use self::source::{Source, refusal};
use crate::error::Result;
use crate::qos::{EntityKind, Qos};

/// The contents of one QoS file.
pub struct Profiles {
    path: String,
    outline: Outline,
}

impl Profiles {
    /// Reads the file at a path or a `file://` URI.
    pub fn load(uri: &str) -> Result<Self> {
        Self::read(Source::open(uri)?)
    }

    fn read(source: Source) -> Result<Self> {
        let document = source.parse()?;
        let outline = Outline::read(Element(document.root_element()))
            .and_then(|mut outline| outline.resolve_bases().map(|()| outline))
            .map_err(|fault| source.error(&fault))?;
        if let Some(duplicate) = &outline.duplicate {
            source.warn(duplicate);
        }
        Ok(Self { path: source.path.clone(), outline })
    }

    /// Fails unless `name` can serve as the default profile. An empty name always can.
    pub fn check_profile(&self, name: &str) -> Result<()> {
        self.default_profile(name).map(drop)
    }

    /// The QoS that `id` names, or without one, the default profile's own.
    pub fn qos(&self, kind: EntityKind, default_profile: &str, id: Option<&str>) -> Result<Qos> {
        let outline = &self.outline;
        let scope = self.default_profile(default_profile)?;
        let id = id.map(str::trim).filter(|id| !id.is_empty());
        let found = match id {
            Some(id) => outline.definition_from(scope, kind, id),
            None => [scope, outline.profile_from(None, "")]
                .into_iter()
                .find_map(|profile| outline.default_member(profile?, kind)),
        };
        let Some(found) = found else {
            let sought = match (id, scope) {
                (Some(id), _) => format!("called {}", quoted(id)),
                (None, Some(scope)) => {
                    format!("for the profile {}", quoted(&outline.profiles[scope].name))
                }
                (None, None) => "outside a profile, and no profile was named".into(),
            };
            let advice = outline.advise_definition(kind, id.unwrap_or(""));
            let (path, element) = (&self.path, element_name(kind));
            return Err(refusal(format_args!("{path} has no <{element}> {sought}; {advice}")));
        };

        let mut qos = Qos::default_for(kind);
        let lineage: Vec<_> = outline.definition_lineage(found).collect();
        for setting in lineage.iter().rev().flat_map(|id| &outline.definitions[*id].settings) {
            setting(&mut qos);
        }
        Ok(qos)
    }

    fn default_profile(&self, name: &str) -> Result<Option<ProfileId>> {
        let outline = &self.outline;
        let name = name.trim();
        if name.is_empty() {
            return Ok(outline.marked_default.or((outline.profiles.len() == 1).then_some(0)));
        }
        if let Some(id) = outline.profile_from(None, name) {
            return Ok(Some(id));
        }
        let suffix = format!("::{name}");
        let mut in_libraries =
            outline.profile_ids.iter().filter(|(name, _)| name.ends_with(&suffix));
        match (in_libraries.next(), in_libraries.next()) {
            (Some((_, id)), None) => Ok(Some(*id)),
            // OpenSplice puts a QoS that is outside any profile into whichever is asked for.
            _ if !outline.has_profile_elements && !outline.definitions.is_empty() => Ok(None),
            _ => Err(refusal(format_args!(
                "{} has no profile {}; {}",
                self.path,
                quoted(name),
                outline.advise_profile(name)
            ))),
        }
    }
}
