//! The domains that this process takes part in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::Entity;
use crate::clock::Clock;
use crate::discovery::Discovery;
use crate::durability::{DurabilityService, Options};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::listener::in_callback;
use crate::process::{self, Origin, PerProcess};
use crate::qos::{EntityKind, Qos, is_security_property};
use crate::sync::{self, Mutex};
use crate::time::Duration;
use crate::topic::DomainContext;
use crate::transport::Transport;
use crate::{log, profile, transport};

#[derive(Default)]
struct Process {
    /// Held while a domain opens or closes, so that its old transport is gone before a new one opens.
    /// It is open once for each identity, and those meet as processes do.
    domains: Mutex<Vec<Arc<Domain>>>,
    participants: Mutex<BTreeMap<Handle, Arc<Entity>>>,
    default_qos: Mutex<Option<Qos>>,
}

static PROCESS: PerProcess<Process> = PerProcess::new();

pub struct Domain {
    pub(super) id: u32,
    pub(super) clock: Arc<Clock>,
    pub(super) discovery: Arc<Discovery>,
    pub(super) transport: Mutex<Option<Arc<dyn Transport>>>,
    /// It is a [`TestDomain`], which no id leads to.
    private: bool,
    members: Mutex<usize>,
    /// What its first participant gave in place of `CYCLONEDDS_URI`.
    configuration: OnceLock<String>,
}

impl Domain {
    fn new(id: u32, clock: Arc<Clock>, durability: DurabilityService, private: bool) -> Arc<Self> {
        let discovery = Discovery::new(DomainContext::new(clock.clone()), durability);
        let (transport, members, configuration) = Default::default();
        Arc::new(Self { id, clock, discovery, transport, private, members, configuration })
    }

    fn open(id: u32, configuration: &str, options: &Options) -> Result<Arc<Self>> {
        let clock = Clock::real()?;
        let durability =
            DurabilityService::new(id, &clock, options).inspect_err(|_| clock.stop())?;
        let domain = Self::new(id, clock, durability, false);
        let transport = transport::open(
            id,
            domain.configuration.get_or_init(|| configuration.into()),
            options.access.as_ref(),
            domain.discovery.clone(),
        );
        domain.connect(transport.inspect_err(|_| drop(domain.shut_down()))?);
        if domain.transport.lock().is_some() && transport::allows_monitoring() {
            let this = Arc::downgrade(&domain);
            domain
                .discovery
                .monitors
                .allow(move || _ = this.upgrade().inspect(super::reporter::run));
        }
        Ok(domain)
    }

    pub(super) fn participants(&self) -> Vec<Arc<Entity>> {
        participants_where(|domain| std::ptr::eq(domain, self))
    }

    fn connect(&self, transport: Option<Arc<dyn Transport>>) {
        self.discovery.durability.connect(transport.clone());
        *self.transport.lock() = transport;
    }

    /// Counts a member in, opening the domain for the first. [`leave`](Self::leave) follows.
    fn join(id: u32, configuration: &str, options: &Options) -> Result<Arc<Self>> {
        let mut domains = PROCESS.get().domains.lock();
        let open = || domains.iter().filter(|domain| domain.id == id);
        let domain = match open()
            .find(|domain| domain.discovery.access() == options.access.as_ref())
        {
            Some(domain) => domain.clone(),
            None if open().next().is_some() && !transport::reaches_others()? => {
                return Err(Error::PreconditionNotMet(format!(
                    "domain {id} has a participant with another identity, and identities meet only \
                     through the network; set VIGIL_NETWORK to local or lan"
                )));
            }
            None => {
                let domain = Self::open(id, configuration, options)?;
                domains.push(domain.clone());
                domain
            }
        };
        if !configuration.is_empty()
            && domain.configuration.get().is_some_and(|it| it != configuration)
        {
            let message = format_args!(
                "domain {id} is open already, so this participant's configuration is not used"
            );
            log::write(log::Level::Warning, message);
        }
        *domain.members.lock() += 1;
        Ok(domain)
    }

    /// Fails if the last member leaves PERSISTENT data unwritten, which the keeper has logged.
    pub(super) fn leave(&self, participant: Option<Handle>) -> Result<()> {
        participant.and_then(|handle| PROCESS.get().participants.lock().remove(&handle));
        if self.private {
            return Ok(());
        }
        let mut domains = PROCESS.get().domains.lock();
        let mut members = self.members.lock();
        *members -= 1;
        if *members > 0 {
            return Ok(());
        }
        domains.retain(|other| !std::ptr::eq(&**other, self));
        self.shut_down()
    }

    fn shut_down(&self) -> Result<()> {
        self.discovery.monitors.close();
        let stored = self.discovery.durability.stop();
        let transport = self.transport.lock().take();
        drop(transport);
        self.discovery.context.workers.stop();
        self.clock.stop();
        stored
    }

    fn admit(self: &Arc<Self>, qos: Qos) -> Result<Arc<Entity>> {
        let participant =
            Entity::new_participant(self, qos).inspect_err(|_| drop(self.leave(None)))?;
        participant.notifier.dispatcher().set_watched(self.discovery.monitors.are_listening());
        PROCESS.get().participants.lock().insert(participant.handle(), participant.clone());
        Ok(participant)
    }
}

fn participants_where(wanted: impl Fn(&Domain) -> bool) -> Vec<Arc<Entity>> {
    let participants = PROCESS.get().participants.lock();
    participants.values().filter(|it| wanted(&it.participation.domain)).cloned().collect()
}

fn prepare(qos: &Qos) -> Result<()> {
    log::configure()?;
    sync::configure_spinning()?;
    qos.check(EntityKind::Participant, "the new DomainParticipant")
}

/// Other vendors each have an id that stands for the domain of their configuration.
pub fn resolve_domain_id(id: u32, configuration: &str) -> u32 {
    const OF_CYCLONE: u32 = u32::MAX;
    const OF_OPENSPLICE: u32 = i32::MAX as u32;
    match id {
        OF_CYCLONE => transport::configured_domain(configuration).unwrap_or(0),
        OF_OPENSPLICE => profile::opensplice_domain().unwrap_or(0),
        id => id,
    }
}

/// A participant in the domain `domain_id`. Like every entity it waits for [`Entity::activate`].
pub fn create_participant(domain_id: u32, configuration: &str, qos: Qos) -> Result<Arc<Entity>> {
    prepare(&qos)?;
    transport::check_settings()?;
    let domain_id = resolve_domain_id(domain_id, configuration);
    let access = transport::find_identity(domain_id, configuration, &qos)?;
    Domain::join(domain_id, configuration, &Options { access, ..Options::from_environment() })?
        .admit(qos)
}

/// The open participants of a domain, oldest first.
pub fn find_participants(domain_id: u32) -> Vec<Arc<Entity>> {
    let domain_id = resolve_domain_id(domain_id, "");
    participants_where(|domain| !domain.private && domain.id == domain_id)
}

pub fn default_participant_qos() -> Result<Qos> {
    let given = PROCESS.get().default_qos.lock().clone();
    given.map_or_else(|| profile::initial_qos(EntityKind::Participant), Ok)
}

pub fn set_default_participant_qos(qos: Qos) -> Result<()> {
    qos.check(EntityKind::Participant, "the default DomainParticipantQos")?;
    *PROCESS.get().default_qos.lock() = Some(qos);
    Ok(())
}

/// To be called at `exit`: listeners are about to be destroyed, so none is called any more.
/// Durable data is stored, and what was written is sent.
pub fn prepare_for_exit() {
    process::note_exit();
    for participant in participants_where(|_| true) {
        participant.await_callbacks();
        let domain = &participant.participation.domain;
        domain.discovery.durability.flush();
        let transport = domain.transport.lock().clone();
        transport.inspect(|transport| transport.flush());
    }
}

/// A presence in a domain for no other purpose than to keep all its durable data.
pub struct Keeping {
    domain: Arc<Domain>,
    directory: Option<PathBuf>,
}

impl Keeping {
    /// Without a `directory`, it takes an application's.
    pub fn start(domain_id: u32, directory: Option<PathBuf>) -> Result<Self> {
        log::configure()?;
        transport::check_settings()?;
        let directory = directory.or(Options::from_environment().directory);
        let access =
            transport::find_identity(domain_id, "", &Qos::default_for(EntityKind::Participant))?;
        let options = Options { directory, keeps_all: true, access };
        let domain = Domain::join(domain_id, "", &options)?;
        let started = match *domain.transport.lock() {
            Some(_) => Ok(()),
            None => Err(Error::PreconditionNotMet(
                "a keeper needs the network; set VIGIL_NETWORK to local or lan, in a build that has it".into(),
            )),
        };
        let topic_named = |name: &str| domain.discovery.directory.lock().topic(name);
        started
            .and_then(|()| domain.discovery.durability.keep_everything(topic_named))
            .inspect_err(|_| drop(domain.leave(None)))?;
        Ok(Self { domain, directory: options.directory })
    }

    pub fn directory(&self) -> Option<&Path> {
        self.directory.as_deref()
    }

    pub fn stop(self) -> Result<()> {
        self.domain.leave(None)
    }
}

/// A private domain with no network and a manual clock.
pub struct TestDomain {
    domain: Arc<Domain>,
    advancing: Mutex<()>,
    origin: Origin,
}

impl TestDomain {
    pub fn new() -> Self {
        let clock = Clock::manual();
        Self::with(clock.clone(), DurabilityService::in_memory(&clock))
    }

    fn with(clock: Arc<Clock>, durability: DurabilityService) -> Self {
        let domain = Domain::new(0, clock, durability, true);
        Self { domain, advancing: Mutex::new(()), origin: Origin::here() }
    }

    /// One process of a simulated system. The caller drives its durability service.
    #[cfg(test)]
    pub fn simulated(
        clock: &Arc<Clock>,
        transport: impl FnOnce(Arc<Discovery>) -> Arc<dyn Transport>,
    ) -> (Self, impl FnMut() -> crate::time::Instant + 'static) {
        let durability = DurabilityService::new(0, clock, &Options::default()).unwrap();
        let this = Self::with(clock.clone(), durability);
        let stepper = this.domain.discovery.durability.stepper();
        this.domain.connect(Some(transport(this.domain.discovery.clone())));
        (this, stepper)
    }

    pub fn create_participant(&self, qos: Qos) -> Result<Arc<Entity>> {
        self.origin.check("the TestDomain")?;
        prepare(&qos)?;
        if let Some(name) = qos.properties.keys().find(|name| is_security_property(name)) {
            return Err(Error::NotAllowed(format!(
                "a TestDomain has no DDS Security; leave out the PROPERTY {name:?}"
            )));
        }
        self.domain.admit(qos)
    }

    /// Fires leases, deadlines and lifespans in time order, and returns when the resulting
    /// callbacks have run.
    pub fn advance(&self, duration: Duration) -> Result<()> {
        self.origin.check("the TestDomain")?;
        if self.domain.clock.now().0.checked_add(duration.0).is_none_or(|end| end > i64::MAX as u64)
        {
            return Err(Error::InvalidArgument(format!(
                "the TestDomain cannot advance by {duration}; its clock ends after 292 years"
            )));
        }
        if in_callback() {
            return Err(Error::PreconditionNotMet(
                "the TestDomain cannot advance inside a callback, which it would wait for".into(),
            ));
        }
        let _alone = self.advancing.lock();
        self.domain.clock.advance(duration, || self.settle());
        Ok(())
    }

    /// Waits until no callback is queued or running. One may cause another in any participant.
    pub fn settle(&self) {
        let flush_all = || -> u64 {
            let participants = self.domain.participants();
            participants.iter().map(|it| it.notifier.dispatcher().flush()).sum()
        };
        let mut posted = flush_all();
        while std::mem::replace(&mut posted, flush_all()) != posted {}
    }
}
