//! The libraries, profiles and entity QoS that a file declares, before inheritance is resolved.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::connext;
use super::element::{Element, Parsed, Skipped, quoted};
use super::policies::{self, Setting};
use super::source::Fault;
use super::values::parse_boolean;
use crate::qos::{EntityKind, Qos, is_security_property};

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
const MAX_LISTED_BASES: usize = 64;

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
    pub skipped: Skipped,
    /// The first base that turns on Connext's security.
    security_base: Option<BaseName>,
    /// The built-in profiles come after so many.
    pub own_profiles: usize,
    /// The offsets of bases and definitions count through all files. This one's start here.
    pub file_start: usize,
}

#[derive(Default)]
pub struct Profile {
    pub name: String,
    pub library: String,
    pub base_name: Option<BaseName>,
    pub base: Option<ProfileId>,
    /// From `<base_name>`. They apply in this order, after the base.
    pub listed_names: Vec<BaseName>,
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
    pub listed_names: Vec<BaseName>,
    /// Its profile's, and then its own.
    pub listed_bases: Vec<DefinitionId>,
    pub settings: Vec<Setting>,
}

impl Definition {
    fn empty(kind: EntityKind, profile: ProfileId, offset: usize) -> Self {
        let (name, base_name, base, listed_names, listed_bases, settings) = Default::default();
        Self { kind, name, profile, offset, base_name, base, listed_names, listed_bases, settings }
    }
}

#[derive(Clone)]
pub struct BaseName {
    pub name: String,
    pub offset: usize,
}

pub fn element_name(kind: EntityKind) -> &'static str {
    ENTITY_ELEMENTS.iter().find(|(_, known)| *known == kind).map_or("", |(name, _)| name)
}

pub fn all_kinds() -> impl Iterator<Item = EntityKind> {
    (0..).map_while(|number: u32| number.try_into().ok())
}

pub fn scoped(scope: &str, name: &str) -> String {
    if scope.is_empty() || name.is_empty() {
        [scope, name].concat()
    } else {
        [scope, name].join("::")
    }
}

impl Outline {
    pub fn read(&mut self, root: Element) -> Parsed<()> {
        match root.name() {
            // The second is the root in DDS4CCM 1.0.
            "dds" | "dds_ccm" => {
                let known = [&["qos_library", "qos_profile"][..], &OTHER_BUILDING_BLOCKS].concat();
                for child in
                    root.children_beside(&with_entity_elements(&known), &connext::OTHER_ELEMENTS)?
                {
                    self.read_member(child, "")?;
                }
            }
            "qos_library" | "qos_profile" => self.read_member(root, "")?,
            other => {
                return Err(root.fault(format!("the root is {}; expected <dds>", quoted(other))));
            }
        }
        Ok(())
    }

    /// A file's own profile of the same name wins.
    pub fn add_builtin_profiles(&mut self) {
        self.own_profiles = self.profiles.len();
        for (name, implied) in connext::builtin_profiles() {
            if self.profile_ids.contains_key(&name) {
                continue;
            }
            let profile = self.profile_named("", &name);
            for kind in all_kinds() {
                let id = self.add_empty_definition(profile, kind, 0);
                let setting = move |qos: &mut _| implied.iter().for_each(|it| it.apply(kind, qos));
                self.definitions[id].settings.push(Box::new(setting));
            }
        }
    }

    pub fn add_empty_definition(
        &mut self,
        profile: ProfileId,
        kind: EntityKind,
        offset: usize,
    ) -> DefinitionId {
        let id = self.definitions.len();
        self.definitions.push(Definition::empty(kind, profile, offset));
        self.profiles[profile].definitions.entry(kind).or_default().insert(String::new(), id);
        id
    }

    fn base_name(&mut self, element: Element) -> Parsed<Option<BaseName>> {
        name_in(element, "base_name")?.map(|name| self.base(element, name)).transpose()
    }

    fn listed_names(&mut self, element: Element) -> Parsed<Vec<BaseName>> {
        let mut names = Vec::new();
        for list in element.0.children().map(Element).filter(|it| it.name() == "base_name") {
            for item in list.children(&["element"])? {
                if names.len() == MAX_LISTED_BASES {
                    return Err(item
                        .fault(format!("<base_name> may list {MAX_LISTED_BASES} bases at most")));
                }
                names.push(self.base(item, &item.text()?)?);
            }
        }
        Ok(names)
    }

    fn base(&mut self, element: Element, name: &str) -> Parsed<BaseName> {
        let base = BaseName { name: name.into(), offset: self.file_start + element.offset() };
        if connext::is_security_profile(name) {
            self.security_base.get_or_insert_with(|| base.clone());
        } else if name.starts_with("BuiltinQosSnippetLib::Transport.")
            || name.starts_with("BuiltinQosSnippetLib::Feature.")
        {
            self.skipped.add(element, &quoted(name));
        }
        Ok(base)
    }

    /// Security without an identity could only fail later, far from the line that asks for it.
    pub fn check_identity(&self, is_in_environment: bool) -> Parsed<()> {
        let Some(BaseName { name, offset }) = &self.security_base else { return Ok(()) };
        let mut all = Qos::default_for(EntityKind::Participant);
        let participants = self.definitions.iter().filter(|it| it.kind == EntityKind::Participant);
        participants.flat_map(|it| &it.settings).for_each(|setting| setting(&mut all));
        let is_part = |name: &String| is_security_property(name) && name != connext::LOAD_PLUGIN;
        if is_in_environment || all.properties.keys().any(is_part) {
            return Ok(());
        }
        let cause = format!(
            "{} asks for security, but there is no identity; add the dds.sec properties, or set VIGIL_SECURITY_DIR",
            quoted(name)
        );
        Err(Fault { offset: *offset, cause })
    }

    fn read_member(&mut self, element: Element, library: &str) -> Parsed<()> {
        if element.name() == "qos_library" {
            element.check_attributes(&["name"])?;
            let library = required_name(element)?;
            for child in element.children_beside(
                &with_entity_elements(&["qos_profile"]),
                &connext::FACTORY_ELEMENTS,
            )? {
                self.read_member(child, library)?;
            }
        } else if element.name() == "qos_profile" {
            self.read_profile(element, library)?;
        } else if entity_kind(element).is_some() {
            // A QoS outside a profile stands for a profile that holds it alone.
            let profile = self.profile_named(library, name_in(element, "name")?.unwrap_or(""));
            self.read_definition(element, profile, "")?;
        } else if !OTHER_BUILDING_BLOCKS.contains(&element.name()) {
            self.skipped.add(element, element.name());
        }
        Ok(())
    }

    fn read_profile(&mut self, element: Element, library: &str) -> Parsed<()> {
        element.check_attributes(&[
            "name",
            "base_name",
            "is_default_qos",
            "is_default_participant_factory_profile",
        ])?;
        let id = self.profile_named(library, required_name(element)?);
        self.has_profile_elements = true;
        if let Some(base) = self.base_name(element)?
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
        let listed = self.listed_names(element)?;
        if !listed.is_empty() {
            self.profiles[id].listed_names = listed;
        }
        for child in element
            .children_beside(&with_entity_elements(&["base_name"]), &connext::FACTORY_ELEMENTS)?
        {
            if connext::FACTORY_ELEMENTS.contains(&child.name()) {
                self.skipped.add(child, child.name());
            }
            let filter = name_in(child, "topic_filter")?.filter(|filter| *filter != "*");
            self.read_definition(child, id, name_in(child, "name")?.or(filter).unwrap_or(""))?;
        }
        Ok(())
    }

    fn read_definition(&mut self, element: Element, profile: ProfileId, name: &str) -> Parsed<()> {
        let Some(kind) = entity_kind(element) else { return Ok(()) };
        element.check_attributes(&["name", "base_name", "topic_filter"])?;
        let definition = Definition {
            name: name.to_owned(),
            base_name: self.base_name(element)?,
            listed_names: self.listed_names(element)?,
            settings: policies::read(element, kind, &mut self.skipped)?,
            ..Definition::empty(kind, profile, self.file_start + element.offset())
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
