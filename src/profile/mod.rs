//! QoS profiles from XML files, in the forms of DDS-XML, DDS4CCM, OpenSplice and RTI Connext.
//!
//! Loading checks the whole file, so that a fault is found at start-up and not when its profile
//! is first used. `docs/qos-profiles.md` describes the format.

mod connext;
mod element;
mod environment;
mod names;
mod outline;
mod policies;
mod source;
#[cfg(test)]
mod tests;
mod values;

use self::element::{Element, quoted};
pub use self::environment::{
    default_profiles, follow_connext, follows_connext, initial_qos, opensplice_domain,
    security_folder,
};
use self::outline::{Outline, ProfileId, element_name};
use self::source::{Fault, Source, refusal};
use crate::error::Result;
use crate::qos::{EntityKind, Qos};

/// The contents of some QoS files.
pub struct Profiles {
    path: String,
    outline: Outline,
    /// Then a QoS that a profile lacks is the standard's default, and only a marked profile is the
    /// default one.
    is_as_in_connext: bool,
}

impl Profiles {
    /// Reads the file at a path or a `file://` URI, or inline XML.
    pub fn load(uri: &str) -> Result<Self> {
        let source = Source::open(uri)?;
        if follows_connext() {
            environment::load_beside_defaults(source)
        } else {
            Self::read(&[source])
        }
    }

    fn with_connext_ways(self) -> Self {
        Self { is_as_in_connext: true, ..self }
    }

    fn read(sources: &[Source]) -> Result<Self> {
        let (mut outline, mut starts) = (Outline::default(), Vec::new());
        for source in sources {
            starts.push(outline.file_start);
            outline.skipped = Default::default();
            let document = source.parse()?;
            outline.read(Element(document.root_element())).map_err(|fault| source.error(&fault))?;
            outline.file_start += source.length() + 1;
            outline.duplicate.take().inspect(|duplicate| source.warn(duplicate));
            outline.skipped.warning().inspect(|warning| source.warn(warning));
        }
        outline.add_builtin_profiles();
        let checked = outline
            .resolve_bases()
            .and_then(|()| outline.check_identity(security_folder().is_some()));
        checked.map_err(|Fault { offset, cause }| {
            let file = starts.partition_point(|start| *start <= offset) - 1;
            sources[file].error(&Fault { offset: offset - starts[file], cause })
        })?;
        let paths: Vec<_> = sources.iter().map(|source| &*source.path).collect();
        let path = if paths.is_empty() {
            "the default QosProvider, which found no file,".into()
        } else {
            paths.join(" with ")
        };
        Ok(Self { path, outline, is_as_in_connext: false })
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
            if self.is_as_in_connext
                && id.is_none_or(|id| outline.profile_from(scope, id).is_some())
            {
                return Ok(Qos::default_for(kind));
            }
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
        outline.apply(found, &mut qos);
        Ok(qos)
    }

    fn default_profile(&self, name: &str) -> Result<Option<ProfileId>> {
        let outline = &self.outline;
        let name = name.trim();
        if name.is_empty() {
            let is_only = outline.own_profiles == 1 && !self.is_as_in_connext;
            return Ok(outline.marked_default.or(is_only.then_some(0)));
        }
        if let Some(id) = outline.profile_from(None, name) {
            return Ok(Some(id));
        }
        let suffix = format!("::{name}");
        let mut in_libraries = outline
            .profile_ids
            .iter()
            .filter(|(name, id)| name.ends_with(&suffix) && **id < outline.own_profiles);
        match (in_libraries.next(), in_libraries.next()) {
            (Some((_, id)), None) => Ok(Some(*id)),
            // OpenSplice puts a QoS that is outside any profile into whichever is asked for.
            _ if !outline.has_profile_elements && outline.own_profiles > 0 => Ok(None),
            _ => Err(refusal(format_args!(
                "{} has no profile {}; {}",
                self.path,
                quoted(name),
                outline.advise_profile(name)
            ))),
        }
    }
}
