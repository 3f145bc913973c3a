//! The files that other vendors' programs find through their environment.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Profiles;
use super::element::{Element, quoted};
use super::source::{Source, refusal};
use crate::error::Result;
use crate::log::{Level, Throttle};
use crate::process::PerProcess;
use crate::qos::{EntityKind, Qos};
use crate::sync::Mutex;

const USER_FILE: &str = "USER_QOS_PROFILES.xml";

/// Set only by programs written for RTI Connext, so that its ways change no other.
static FOLLOWS_CONNEXT: AtomicBool = AtomicBool::new(false);
static LOADED: PerProcess<Mutex<Option<Arc<Profiles>>>> = PerProcess::new();

pub fn follow_connext() {
    FOLLOWS_CONNEXT.store(true, Relaxed);
}

pub fn follows_connext() -> bool {
    FOLLOWS_CONNEXT.load(Relaxed)
}

/// Those of `NDDS_QOS_PROFILES`, and then those in the working directory. They are read once.
pub fn default_profiles() -> Result<Arc<Profiles>> {
    follow_connext();
    let mut loaded = LOADED.get().lock();
    if let Some(profiles) = &*loaded {
        return Ok(profiles.clone());
    }
    let profiles = Profiles::read(&default_sources()?)?.with_connext_ways();
    Ok(loaded.insert(profiles.into()).clone())
}

fn default_sources() -> Result<Vec<Source>> {
    let listed = std::env::var_os("NDDS_QOS_PROFILES").unwrap_or_default();
    let mut sources = open_listed(&listed.to_string_lossy())?;
    if Path::new(USER_FILE).exists() && !sources.iter().any(|it| is_same_file(&it.path, USER_FILE))
    {
        sources.push(Source::open(USER_FILE)?);
    }
    Ok(sources)
}

/// In Connext, every provider also has the default one's profiles.
pub(super) fn load_beside_defaults(own: Source) -> Result<Profiles> {
    let mut sources = default_sources()?;
    sources.retain(|other| !is_same_file(&other.path, &own.path));
    sources.push(own);
    Ok(Profiles::read(&sources)?.with_connext_ways())
}

fn is_same_file(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|path| Path::new(path).canonicalize().ok());
    one.is_some() && one == other
}

/// The QoS of an entity that is given none, and whose factory has no default of its own.
pub fn initial_qos(kind: EntityKind) -> Result<Qos> {
    match follows_connext() {
        true => default_profiles()?.qos(kind, "", None),
        false => Ok(Qos::default_for(kind)),
    }
}

/// URIs between semicolons. Of a group `[a|b]`, the first that can be read counts.
pub(super) fn open_listed(mut list: &str) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    loop {
        list = list.trim_start_matches([';', ' ']);
        if list.is_empty() {
            return Ok(sources);
        }
        // Inline XML may have semicolons of its own.
        let inline_end =
            list.starts_with("str://").then(|| list.find(">\"").map_or(list.len(), |at| at + 2));
        let uri;
        (uri, list) = list.split_at(inline_end.or(list.find(';')).unwrap_or(list.len()));
        let group = uri.trim().strip_prefix('[').and_then(|it| it.strip_suffix(']'));
        let choices = group.map_or(vec![uri], |group| group.split('|').collect());
        let mut failures = Vec::new();
        let opened = choices.iter().find_map(|uri| {
            Source::open(uri.trim()).map_err(|it| failures.push(it.to_string())).ok()
        });
        sources.push(
            opened.ok_or_else(|| {
                refusal(format_args!("NDDS_QOS_PROFILES: {}", failures.join("; ")))
            })?,
        );
    }
}

/// The domain of the file at `OSPL_URI`. Release 0.1 did not read it, so a fault only warns.
pub fn opensplice_domain() -> Option<u32> {
    static FAULTS: Throttle = Throttle::new();
    let uri = std::env::var("OSPL_URI").ok().filter(|uri| !uri.trim().is_empty())?;
    let warn = |cause| {
        FAULTS
            .write(Level::Warning, format_args!("OSPL_URI names no domain, so 0 is used: {cause}"))
    };
    Source::open(uri.trim().trim_matches('"'))
        .and_then(|source| domain_in(&source))
        .map_err(warn)
        .ok()?
}

pub(super) fn domain_in(source: &Source) -> Result<Option<u32>> {
    let document = source.parse()?;
    let child = |parent: Element<'_>, name| {
        parent.0.children().find(|it| it.has_tag_name(name)).map(|it| it.id())
    };
    let node = |id| document.get_node(id).map(Element);
    let domain = child(Element(document.root_element()), "Domain").and_then(node);
    let Some(id) = domain.and_then(|domain| child(domain, "Id")).and_then(node) else {
        return Ok(None);
    };
    let text = id.text().map_err(|fault| source.error(&fault))?;
    let variable = text.strip_prefix("${").and_then(|it| it.strip_suffix('}'));
    let value = variable.and_then(|name| std::env::var(name).ok()).unwrap_or(text);
    let fault =
        || source.error(&id.fault(format!("<Id> is {}; expected a number", quoted(&value))));
    value.parse().map(Some).map_err(|_| fault())
}

/// The folder of the identity that every participant has.
pub fn security_folder() -> Option<std::ffi::OsString> {
    std::env::var_os("VIGIL_SECURITY_DIR").filter(|value| !value.is_empty())
}
