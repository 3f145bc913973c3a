//! The libraries, profiles and entity QoS that a file declares, before inheritance is resolved.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::element::{Element, Parsed, quoted};
use super::policies::{self, Setting};
use super::source::Fault;
use super::values::parse_boolean;
use crate::qos::EntityKind;

/// Indexes [`Outline::profiles`].
pub type ProfileId = usize;
/// Indexes [`Outline::definitions`].
pub type DefinitionId = usize;

/// The editions of the standard spell the participant's element in three ways.
const ENTITY_ELEMENTS: [(&str, EntityKind); 8] = [
    ("domainparticipant_qos", EntityKind::Participant),
    ("topic_qos", EntityKind::Topic),
    ("publisher_qos", EntityKind::Publisher),
    ("subscriber_qos", EntityKind::Subscriber),
    ("datawriter_qos", EntityKind::Writer),
    ("datareader_qos", EntityKind::Reader),
    ("domain_participant_qos", EntityKind::Participant),
    ("participant_qos", EntityKind::Participant),
];

/// What else DDS-XML lets a file describe. A QosProvider has no use for these.
const OTHER_BUILDING_BLOCKS: [&str; 6] = [
    "types",
    "domain_library",
    "domain_participant_library",
    "application_library",
    "node_library",
    "deployment_library",
];

/// Scoped names repeat their library's, so its length multiplies the memory that a file takes.
const MAX_NAME_LENGTH: usize = 256;

#[derive(Default)]
pub struct Outline {
    pub profiles: Vec<Profile>,
    pub definitions: Vec<Definition>,
    /// By scoped name. An unnamed QoS outside any profile is in the profile "".
    pub profile_ids: BTreeMap<String, ProfileId>,
    /// The profile that has `is_default_qos`.
    pub marked_default: Option<ProfileId>,
    pub has_profile_elements: bool,
    /// The first QoS that was dropped for having the name of an earlier one.
    pub duplicate: Option<Fault>,
}

#[derive(Default)]
pub struct Profile {
    pub name: String,
    pub library: String,
    pub base_name: Option<BaseName>,
    pub base: Option<ProfileId>,
    /// By kind and name; an unnamed QoS has the name "".
    pub definitions: BTreeMap<EntityKind, BTreeMap<String, DefinitionId>>,
}

/// One element such as `<datawriter_qos>`.
pub struct Definition {
    pub kind: EntityKind,
    pub name: String,
    pub profile: ProfileId,
    pub offset: usize,
    pub base_name: Option<BaseName>,
    pub base: Option<DefinitionId>,
    pub settings: Vec<Setting>,
}

#[derive(Clone)]
pub struct BaseName {
    pub name: String,
    pub offset: usize,
}

pub fn element_name(kind: EntityKind) -> &'static str {
    ENTITY_ELEMENTS.iter().find(|(_, known)| *known == kind).map_or("", |(name, _)| name)
}

pub fn scoped(scope: &str, name: &str) -> String {
    if scope.is_empty() || name.is_empty() {
        [scope, name].concat()
    } else {
        [scope, name].join("::")
    }
}

impl Outline {
    pub fn read(root: Element) -> Parsed<Self> {
        let mut outline = Self::default();
        match root.name() {
            // The second is the root in DDS4CCM 1.0.
            "dds" | "dds_ccm" => {
                let known = [&["qos_library", "qos_profile"][..], &OTHER_BUILDING_BLOCKS].concat();
                for child in root.children(&with_entity_elements(&known))? {
                    outline.read_member(child, "")?;
                }
            }
            "qos_library" | "qos_profile" => outline.read_member(root, "")?,
            other => {
                return Err(root.fault(format!("the root is {}; expected <dds>", quoted(other))));
            }
        }
        Ok(outline)
    }

    fn read_member(&mut self, element: Element, library: &str) -> Parsed<()> {
        if element.name() == "qos_library" {
            element.check_attributes(&["name"])?;
            let library = required_name(element)?;
            for child in element.children(&with_entity_elements(&["qos_profile"]))? {
                self.read_member(child, library)?;
            }
        } else if element.name() == "qos_profile" {
            self.read_profile(element, library)?;
        } else if entity_kind(element).is_some() {
            // A QoS outside a profile stands for a profile that holds it alone.
            let profile = self.profile_named(library, name_in(element, "name")?.unwrap_or(""));
            self.read_definition(element, profile, "")?;
        }
        Ok(())
    }

    fn read_profile(&mut self, element: Element, library: &str) -> Parsed<()> {
        element.check_attributes(&["name", "base_name", "is_default_qos"])?;
        let id = self.profile_named(library, required_name(element)?);
        self.has_profile_elements = true;
        if let Some(base) = base_name(element)?
            && let Some(earlier) = self.profiles[id].base_name.replace(base.clone())
            && earlier.name != base.name
        {
            let (name, earlier) = (&self.profiles[id].name, earlier.name);
            return Err(element.fault(format!("the profile {name} already has the base {earlier}")));
        }
        if let Some(mark) = element.attribute("is_default_qos") {
            let is_default = parse_boolean(&mark.to_ascii_uppercase()).ok_or_else(|| {
                element.fault(format!("is_default_qos is {}; expected true or false", quoted(mark)))
            })?;
            self.marked_default = is_default.then_some(id).or(self.marked_default);
        }
        for child in element.children(&with_entity_elements(&[]))? {
            let filter = name_in(child, "topic_filter")?.filter(|filter| *filter != "*");
            self.read_definition(child, id, name_in(child, "name")?.or(filter).unwrap_or(""))?;
        }
        Ok(())
    }

    fn read_definition(&mut self, element: Element, profile: ProfileId, name: &str) -> Parsed<()> {
        let Some(kind) = entity_kind(element) else { return Ok(()) };
        element.check_attributes(&["name", "base_name", "topic_filter"])?;
        let definition = Definition {
            kind,
            name: name.to_owned(),
            profile,
            offset: element.offset(),
            base_name: base_name(element)?,
            base: None,
            settings: policies::read(element, kind)?,
        };
        let owner = &mut self.profiles[profile];
        if let Entry::Vacant(place) = owner.definitions.entry(kind).or_default().entry(name.into())
        {
            place.insert(self.definitions.len());
            self.definitions.push(definition);
        } else if self.duplicate.is_none() {
            // OpenSplice accepts such files, so this is no error.
            self.duplicate = Some(element.fault(format!(
                "this <{}> is ignored, as an earlier one has the name {}",
                element.name(),
                quoted(&scoped(&owner.name, name))
            )));
        }
        Ok(())
    }

    fn profile_named(&mut self, library: &str, name: &str) -> ProfileId {
        let name = scoped(library, name);
        *self.profile_ids.entry(name.clone()).or_insert_with(|| {
            self.profiles.push(Profile { name, library: library.into(), ..Profile::default() });
            self.profiles.len() - 1
        })
    }
}

fn with_entity_elements<'a>(others: &[&'a str]) -> Vec<&'a str> {
    others.iter().copied().chain(ENTITY_ELEMENTS.map(|(name, _)| name)).collect()
}

fn entity_kind(element: Element) -> Option<EntityKind> {
    ENTITY_ELEMENTS.iter().find(|(name, _)| *name == element.name()).map(|(_, kind)| *kind)
}

fn name_in<'a>(element: Element<'a>, attribute: &str) -> Parsed<Option<&'a str>> {
    match element.attribute(attribute) {
        Some(name) if name.len() > MAX_NAME_LENGTH => {
            Err(element.fault(format!("{attribute} may have {MAX_NAME_LENGTH} bytes at most")))
        }
        name => Ok(name),
    }
}

fn required_name(element: Element<'_>) -> Parsed<&str> {
    name_in(element, "name")?
        .ok_or_else(|| element.fault(format!("<{}> needs a name attribute", element.name())))
}

fn base_name(element: Element) -> Parsed<Option<BaseName>> {
    let name = name_in(element, "base_name")?;
    Ok(name.map(|name| BaseName { name: name.into(), offset: element.offset() }))
}
