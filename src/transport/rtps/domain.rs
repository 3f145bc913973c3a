//! A domain's transport: starts and stops Cyclone.

use std::sync::{Arc, Once};

use foldhash::HashSet;
use md5::{Digest, Md5};

use super::announcement::partitions_meet;
use super::config::{self, Ports};
use super::cyclone;
use super::directory::Directory;
use super::network::{Network, Running};
use crate::clock::{Alarm, Clock};
use crate::error::{Error, Result};
use crate::format::shm::Address;
use crate::handle::Guid;
use crate::log::{self, Level};
use crate::process::PerProcess;
use crate::security::AccessControl;
use crate::sync::atomic::{AtomicUsize, Ordering};
use crate::sync::{Condvar, Mutex};
use crate::time::Instant;
use crate::transport::DomainEvents;
use crate::transport::interfaces::{self, Interface};
use crate::transport::settings::{Reach, Settings};

/// The ids that are in use, and a signal that one is free again. A forked child looks here, so this
/// is the transport's only lock that is not parking_lot's.
static IN_USE: PerProcess<(Mutex<HashSet<u32>>, Condvar)> = PerProcess::new();
/// Their number. A forked child inherits this, as it does Cyclone's state, but not the ids.
static RUNNING: AtomicUsize = AtomicUsize::new(0);

pub struct Domain {
    pub shared: Arc<DomainShared>,
    // These are dropped in this order.
    _network: Running,
    cyclone: cyclone::Domain,
    _timer: Timer,
    _claim: Claim,
}

pub struct DomainShared {
    id: u32,
    /// What Cyclone's API calls it. A process has it open once for each identity.
    pub(super) handle_id: u32,
    pub(super) exchanges_types: bool,
    pub(super) directory: Arc<Directory>,
    pub(super) network: Arc<Network>,
    pub clock: Arc<Clock>,
    pub opened: Instant,
}

impl Domain {
    pub fn open(
        id: u32,
        settings: &Settings,
        access: Option<&Arc<AccessControl>>,
        events: Arc<dyn DomainEvents>,
    ) -> Result<Option<Self>> {
        let host = interfaces::list().map_err(|cause| {
            Error::Other(format!(
                "cannot list the network interfaces: {cause}; VIGIL_NETWORK=off needs none"
            ))
        })?;
        let configured = config::configure(id, settings, &host, Ports::WellKnown)?;
        if !is_usable(settings, &host) {
            return Ok(None);
        }
        let claim = Claim::new(id, access.is_some())?;
        let handle_id = claim.0;
        let timer = Timer(Clock::real()?);
        let clock = timer.0.clone();
        let directory = Directory::new(access, events, clock.clone());
        let network = Network::new(settings, &host, &directory, &clock);
        let start = |configured| {
            cyclone::Domain::start(
                [id, handle_id],
                &configured,
                directory.clone(),
                network.clone(),
                partitions_meet,
            )
        };
        let mut started = start(configured);
        let is_crowded = |started: &Result<_, String>| {
            started.as_ref().is_err_and(|it| it.contains("participant index"))
        };
        if is_crowded(&started) && settings.reach == Reach::Lan {
            // Multicast finds a process on any port.
            started = start(config::configure(id, settings, &host, Ports::Any)?);
        }
        let is_crowded = is_crowded(&started);
        let cyclone = started.map_err(|cause| explain(id, settings, &cause, is_crowded))?;
        directory.types.domain.get_or_init(|| cyclone.entity());
        let running = network.start(&cyclone)?;
        let (opened, exchanges_types) = (clock.now(), settings.exchanges_types);
        let shared = Arc::new(DomainShared {
            id,
            handle_id,
            exchanges_types,
            directory,
            network,
            clock,
            opened,
        });
        Ok(Some(Self { shared, _network: running, cyclone, _timer: timer, _claim: claim }))
    }

    /// Starts discovery. Only the participants that `admits` accepts, by the address at which they
    /// share memory, are taken on. It may call Cyclone.
    pub fn listen(&self, admits: impl Fn(Option<Address>) -> bool + Send + Sync + 'static) {
        self.shared.directory.admission.get_or_init(|| Box::new(admits));
        self.cyclone.start_listening();
    }

    /// Equal for the domains that would find each other on one host, and trust each other's verdicts.
    pub fn scope(&self) -> String {
        let digest: [u8; 16] =
            Md5::digest(self.cyclone.scope() + self.shared.access().map_or("", |it| it.scope()))
                .into();
        format!("{}-{:016x}", self.shared.id, u128::from_be_bytes(digest) as u64)
    }

    /// Ringing it repeats the announcements of all participants, unless the domain has closed.
    pub fn announcer(&self) -> Arc<dyn Alarm> {
        Arc::new(Announcer(self.cyclone.entity()))
    }
}

impl DomainShared {
    pub(super) fn access(&self) -> Option<&Arc<AccessControl>> {
        self.directory.authentication.access.as_ref()
    }

    pub fn dismiss(&self, participant: Guid) {
        self.directory.types.domain.get().inspect(|domain| domain.dismiss(participant));
    }
}

struct Announcer(cyclone::Entity);

impl Alarm for Announcer {
    fn ring(&self) {
        self.0.announce_participants(false);
    }
}

/// Whether there is an interface to use. Warns, once, if it reaches less far than was asked.
fn is_usable(settings: &Settings, host: &[Interface]) -> bool {
    static WARNING: Once = Once::new();
    let warn = |message| WARNING.call_once(|| log::write(Level::Warning, message));
    let wants_lan = settings.reach == Reach::Lan;
    if wants_lan && (!settings.interfaces.is_empty() || host.iter().any(Interface::leads_out)) {
        return true;
    }
    let has_loopback = host.iter().any(Interface::is_usable_loopback);
    if !has_loopback {
        warn("not even loopback is up, so no other process can be reached");
    } else if wants_lan {
        warn(
            "no network interface is up, so only loopback is used until one is; VIGIL_NETWORK=local asks for that",
        );
    }
    has_loopback
}

pub(super) fn explain(id: u32, settings: &Settings, cause: &str, is_crowded: bool) -> Error {
    let failure = format!("domain {id} cannot use the network: {cause}");
    let is_lan = settings.reach == Reach::Lan;
    let suspects = [
        ("CYCLONEDDS_URI (XML, or the path of an XML file)", !settings.cyclone_uri.is_empty()),
        ("VIGIL_INTERFACE", is_lan && !settings.interfaces.is_empty()),
    ];
    let suspects: Vec<_> =
        suspects.iter().filter(|(_, is_set)| *is_set).map(|(name, _)| *name).collect();
    if is_crowded {
        Error::OutOfResources(format!("{failure}; this host has too many processes in the domain"))
    } else if cause.contains("no file descriptor is available") {
        Error::OutOfResources(format!("{failure}; close some, or raise the limit with ulimit -n"))
    } else if suspects.is_empty() {
        Error::Other(format!("{failure}; VIGIL_NETWORK=off keeps to this process"))
    } else {
        Error::InvalidArgument(format!("{failure}; correct or unset {}", suspects.join(" or ")))
    }
}

struct Timer(Arc<Clock>);

impl Drop for Timer {
    fn drop(&mut self) {
        self.0.stop();
    }
}

/// Cyclone has one domain for each id, so a new transport waits until the one before it is gone.
struct Claim(u32);

impl Claim {
    fn new(id: u32, is_secured: bool) -> Result<Self> {
        const FIRST_FOR_IDENTITIES: u32 = 1 << 16;
        let (ids, freed) = IN_USE.get();
        let mut ids = ids.lock();
        if RUNNING.load(Ordering::SeqCst) > ids.len() {
            return Err(Error::PreconditionNotMet(format!(
                "domain {id} cannot use the network in a process that was forked while its parent \
                 did; call exec, fork before creating participants, or set VIGIL_NETWORK=off"
            )));
        }
        let id = (FIRST_FOR_IDENTITIES..)
            .find(|free| !ids.contains(free))
            .filter(|_| is_secured)
            .unwrap_or(id);
        while !ids.insert(id) {
            freed.wait(&mut ids);
        }
        RUNNING.fetch_add(1, Ordering::SeqCst);
        Ok(Self(id))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let (ids, freed) = IN_USE.get();
        let mut ids = ids.lock();
        ids.remove(&self.0);
        RUNNING.fetch_sub(1, Ordering::SeqCst);
        freed.notify_all();
    }
}
