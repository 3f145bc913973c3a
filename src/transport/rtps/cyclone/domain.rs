//! Cyclone's sockets and threads for one domain, its configuration, and its log.

use std::cell::Cell;
use std::ffi::{c_char, c_void};
use std::io;
use std::net::SocketAddr;
use std::ptr::{self, NonNull};
use std::sync::{Arc, OnceLock};

use super::extension::{self, vigil_create_domain, vigil_delete_domain};
use super::{
    Announced, Discovery, Entity, Reach, Routes, Status, discovery, host, routes, sys, terminated,
};
use crate::handle::Guid;
use crate::log::{Level, Throttle};

/// A domain's configuration, in the syntax of `CYCLONEDDS_URI`.
#[derive(Debug)]
pub struct Config {
    pub base: Vec<u8>,
    /// Its interfaces, if it names any, replace those of `base`. In a confined domain, so does all
    /// else that decides where packets go.
    pub overrides: String,
    pub reach: Reach,
    /// Whether to heed the types that other vendors announce.
    pub exchanges_types: bool,
}

/// Whether the partitions of a reader and of a writer meet, given Cyclone's own answer.
pub type PartitionRule = fn(Announced<'_>, Announced<'_>, &dyn Fn() -> bool) -> bool;

/// Cyclone asks without naming the domain.
static PARTITION_RULE: OnceLock<PartitionRule> = OnceLock::new();

pub struct Domain {
    raw: NonNull<c_void>,
    _contexts: Box<(Arc<dyn Discovery>, Arc<dyn Routes>)>,
}

// SAFETY: any thread may use the domain.
unsafe impl Send for Domain {}
// SAFETY: as above.
unsafe impl Sync for Domain {}

impl Domain {
    /// The second id is what Cyclone's API calls it. Fails with what Cyclone had to say.
    pub fn start(
        [id, handle_id]: [u32; 2],
        config: &Config,
        discovery: Arc<dyn Discovery>,
        routes: Arc<dyn Routes>,
        rule: PartitionRule,
    ) -> Result<Self, String> {
        PARTITION_RULE.get_or_init(|| rule);
        let contexts = Box::new((discovery, routes));
        let (base, overrides) = (terminated(&config.base), terminated(&config.overrides));
        let setup = extension::Setup {
            handle_id,
            base: base.as_ptr(),
            overrides: overrides.as_ptr(),
            reach: config.reach,
            exchanges_types: config.exchanges_types,
            discovery: &discovery::CALLBACKS,
            context: ptr::from_ref(&contexts.0).cast_mut().cast(),
            routes: &routes::CALLBACKS,
            routes_context: ptr::from_ref(&contexts.1).cast_mut().cast(),
            partitions_meet,
            thread_started,
        };
        // SAFETY: the strings outlive the call, and the contexts outlive the domain.
        let (raw, complaints) = with_complaints(|| unsafe { vigil_create_domain(id, &setup) });
        let raw = NonNull::new(raw).ok_or_else(|| complaints.join("; "))?;
        complaints.iter().for_each(|complaint| warn(complaint));
        Ok(Self { raw, _contexts: contexts })
    }

    /// Until this, it hears nothing.
    pub fn start_listening(&self) {
        // SAFETY: the domain is ours.
        unsafe { extension::vigil_start_listening(self.raw.as_ptr()) };
    }

    pub fn entity(&self) -> Entity {
        // SAFETY: the domain is ours.
        Entity(unsafe { extension::vigil_domain_handle(self.raw.as_ptr()) })
    }

    pub fn status(&self) -> Status {
        // SAFETY: the domain is ours.
        unsafe { extension::vigil_domain_status(self.raw.as_ptr()) }
    }

    /// The settings in which two domains must agree to find each other.
    pub fn scope(&self) -> String {
        let mut text = [0; 1024];
        // SAFETY: it writes no more than that, and ends it with a NUL.
        unsafe {
            extension::vigil_describe_scope(self.raw.as_ptr(), text.as_mut_ptr(), text.len());
            super::owned(text.as_ptr())
        }
    }
}

/// For the entity of a domain. Once that has closed, they do nothing.
impl Entity {
    pub fn set_membership(self, interface: u32, is_member: bool) -> io::Result<()> {
        match extension::vigil_set_membership(self.0, interface, is_member) {
            0 => Ok(()),
            failure => Err(io::Error::from_raw_os_error(failure)),
        }
    }

    pub fn dismiss(self, participant: Guid) {
        extension::vigil_dismiss(self.0, &participant.0);
    }

    pub fn leave_if_misplaced(self, participant: Guid) {
        extension::vigil_leave_if_misplaced(self.0, &participant.0);
    }

    /// Port 0 stands for the domain's. False if the address is of another family than the domain's.
    pub fn call(self, host: SocketAddr, is_brief: bool) -> bool {
        let address = terminated(host.ip().to_string());
        // SAFETY: the text outlives the call.
        unsafe { extension::vigil_call_host(self.0, address.as_ptr(), host.port(), is_brief) }
    }

    pub fn has_answered(self, writer: Guid, reader: Guid) -> bool {
        extension::vigil_has_answered(self.0, &writer.0, &reader.0)
    }

    /// As in `10.0.0.2:7410`.
    pub fn address_of(self, participant: Guid) -> Option<String> {
        let mut text = [0; 128];
        // SAFETY: it writes no more than that, and ends it with a NUL.
        let locator = unsafe {
            extension::vigil_describe_address(self.0, &participant.0, text.as_mut_ptr(), text.len())
                .then(|| super::owned(text.as_ptr()))
        }?;
        Some(locator.rsplit('/').next()?.to_owned())
    }
}

/// The first domain that a configuration has settings for.
pub fn configured_domain(configuration: &[u8]) -> Option<u32> {
    let text = Some(terminated(configuration)).filter(|text| !text.is_empty())?;
    let mut id = 0;
    // SAFETY: both outlive the call.
    let (is_valid, _) =
        with_complaints(|| unsafe { extension::vigil_configured_domain(text.as_ptr(), &mut id) });
    is_valid.then_some(id)
}

/// What a configuration's `Security` element says, as properties. Fails with what Cyclone had to say.
pub fn configured_security(configuration: &[u8], id: u32) -> Result<Vec<(String, String)>, String> {
    unsafe extern "C" fn add(all: *mut c_void, name: *const c_char, value: *const c_char) {
        // SAFETY: this is the list below, and the texts are valid during this call.
        unsafe { (*all.cast::<Vec<_>>()).push((super::owned(name), super::owned(value))) };
    }
    let (text, mut all) = (terminated(configuration), Vec::<(String, String)>::new());
    if text.is_empty() {
        return Ok(all);
    }
    // SAFETY: both outlive the call.
    let (is_valid, complaints) = with_complaints(|| unsafe {
        extension::vigil_configured_security(text.as_ptr(), id, add, (&raw mut all).cast())
    });
    if is_valid { Ok(all) } else { Err(complaints.join("; ")) }
}

/// Also yields what Cyclone logs on this thread meanwhile.
pub(super) fn with_complaints<T>(call: impl FnOnce() -> T) -> (T, Vec<String>) {
    COMPLAINTS.set(Some(Box::leak(Box::default())));
    // SAFETY: `log` takes no context.
    unsafe { sys::dds_set_log_sink(Some(log), ptr::null_mut()) };
    let result = host::without_signals(call);
    // SAFETY: this is the box that was leaked above.
    let complaints = COMPLAINTS.take().map(|list| *unsafe { Box::from_raw(list) });
    (result, complaints.unwrap_or_default())
}

impl Drop for Domain {
    fn drop(&mut self) {
        // SAFETY: the domain is ours, and its threads have ended when this returns.
        unsafe { vigil_delete_domain(self.raw.as_ptr()) };
    }
}

unsafe extern "C" fn thread_started(name: *const c_char) {
    // SAFETY: the name is valid during this call.
    crate::sync::report_thread(&unsafe { super::owned(name) });
}

unsafe extern "C" fn partitions_meet(
    reader: *const sys::dds_qos_t,
    writer: *const sys::dds_qos_t,
    as_cyclone: extension::CyclonesMatcher,
) -> bool {
    // SAFETY: both are valid during this call.
    let (as_cyclone, reader, writer) =
        unsafe { (|| as_cyclone(reader, writer) != 0, &*reader, &*writer) };
    PARTITION_RULE.get().is_some_and(|rule| rule(Announced(reader), Announced(writer), &as_cyclone))
}

thread_local! {
    /// What Cyclone logs while this thread starts a domain. A raw pointer needs no destructor, so
    /// it can still be read while the thread or the process ends.
    static COMPLAINTS: Cell<Option<*mut Vec<String>>> = const { Cell::new(None) };
}

unsafe extern "C" fn log(_: *mut c_void, entry: *const sys::dds_log_data_t) {
    // SAFETY: Cyclone passes a whole entry, and the list belongs to a caller on this thread.
    unsafe {
        let message = super::owned((*entry).message);
        match COMPLAINTS.get() {
            Some(list) => (*list).push(message.trim().to_owned()),
            None => warn(message.trim()),
        }
    }
}

/// Peers can provoke these without end, hence the throttle.
fn warn(message: &str) {
    static THROTTLE: Throttle = Throttle::new();
    THROTTLE.write(Level::Warning, format_args!("Cyclone DDS: {message}"));
}
