//! The domains that this process takes part in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Entity;
use super::coherence::OpenSets;
use super::directory::Directory;
use super::keeper::{self, Keeper};
use super::remote::Discovery;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::link::Link;
use crate::listener::in_callback;
use crate::process::{self, Origin, PerProcess};
use crate::qos::{EntityKind, Qos};
use crate::sync::{self, Mutex};
use crate::time::Duration;
use crate::{log, network};

#[derive(Default)]
struct Process {
    /// Held while a domain opens or closes, so that its old link is gone before a new one opens.
    domains: Mutex<BTreeMap<u32, Arc<Domain>>>,
    participants: Mutex<BTreeMap<Handle, Arc<Entity>>>,
    default_qos: Mutex<Option<Qos>>,
}

static PROCESS: PerProcess<Process> = PerProcess::new();

pub struct Domain {
    pub(super) id: u32,
    pub(super) clock: Arc<Clock>,
    pub(super) directory: Mutex<Directory>,
    pub(super) sets: Arc<OpenSets>,
    pub(super) link: Mutex<Option<Arc<dyn Link>>>,
    pub(super) keeper: Keeper,
    /// It is a [`TestDomain`], which no id leads to.
    private: bool,
    members: Mutex<usize>,
}

impl Domain {
    fn new(id: u32, clock: Arc<Clock>, keeper: Keeper, private: bool) -> Arc<Self> {
        let directory = Mutex::new(Directory::new(&clock));
        let (sets, link, members) = Default::default();
        Arc::new(Self { id, clock, directory, sets, link, keeper, private, members })
    }

    /// Counts a member in, opening the domain for the first. [`leave`](Self::leave) follows.
    fn join(id: u32, options: &keeper::Options) -> Result<Arc<Self>> {
        let mut domains = PROCESS.get().domains.lock();
        let domain = match domains.get(&id) {
            Some(domain) => domain.clone(),
            None => {
                let keeper = Keeper::new(options)?;
                let domain = Self::new(id, Clock::real()?, keeper, false);
                let link = network::open(id, Discovery::new(&domain));
                *domain.link.lock() = link.inspect_err(|_| drop(domain.shut_down()))?;
                domains.insert(id, domain.clone());
                domain
            }
        };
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
        domains.remove(&self.id);
        self.shut_down()
    }

    fn shut_down(&self) -> Result<()> {
        let stored = self.keeper.stop();
        let link = self.link.lock().take();
        drop(link);
        self.clock.stop();
        stored
    }

    fn admit(self: &Arc<Self>, qos: Qos) -> Result<Arc<Entity>> {
        let participant =
            Entity::new_participant(self, qos).inspect_err(|_| drop(self.leave(None)))?;
        PROCESS.get().participants.lock().insert(participant.handle(), participant.clone());
        Ok(participant)
    }
}

fn participants_where(wanted: impl Fn(&Domain) -> bool) -> Vec<Arc<Entity>> {
    let participants = PROCESS.get().participants.lock();
    participants.values().filter(|it| wanted(&it.membership.domain)).cloned().collect()
}

fn prepare(qos: &Qos) -> Result<()> {
    log::configure()?;
    sync::configure_spinning()?;
    qos.check(EntityKind::Participant, "the new DomainParticipant")
}

/// A participant in the domain `domain_id`. Like every entity it waits for [`Entity::activate`].
pub fn create_participant(domain_id: u32, qos: Qos) -> Result<Arc<Entity>> {
    prepare(&qos)?;
    network::check_settings()?;
    Domain::join(domain_id, &keeper::Options::from_environment())?.admit(qos)
}

/// The open participants of a domain, oldest first.
pub fn find_participants(domain_id: u32) -> Vec<Arc<Entity>> {
    participants_where(|domain| !domain.private && domain.id == domain_id)
}

pub fn default_participant_qos() -> Qos {
    PROCESS
        .get()
        .default_qos
        .lock()
        .clone()
        .unwrap_or_else(|| Qos::default_for(EntityKind::Participant))
}

pub fn set_default_participant_qos(qos: Qos) -> Result<()> {
    qos.check(EntityKind::Participant, "the default DomainParticipantQos")?;
    *PROCESS.get().default_qos.lock() = Some(qos);
    Ok(())
}

/// To be called at `exit`: listeners are about to be destroyed, so none is called any more.
/// Durable data is stored first.
pub fn prepare_for_exit() {
    process::note_exit();
    for participant in participants_where(|_| true) {
        participant.await_callbacks();
        participant.membership.domain.keeper.flush();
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
        network::check_settings()?;
        let directory = directory.or(keeper::Options::from_environment().directory);
        let options = keeper::Options { directory, keeps_all: true };
        let domain = Domain::join(domain_id, &options)?;
        let started = match *domain.link.lock() {
            Some(_) => Ok(()),
            None => Err(Error::PreconditionNotMet(
                "a keeper needs the network; set VIGIL_NETWORK to local or lan, in a build that has it".into(),
            )),
        };
        started
            .and_then(|()| domain.keep_everything())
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
        let domain = Domain::new(0, Clock::manual(), Keeper::in_memory(), true);
        Self { domain, advancing: Mutex::new(()), origin: Origin::here() }
    }

    pub fn create_participant(&self, qos: Qos) -> Result<Arc<Entity>> {
        self.origin.check("the TestDomain")?;
        prepare(&qos)?;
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
    fn settle(&self) {
        let flush_all = || -> u64 {
            let participants = participants_where(|domain| std::ptr::eq(domain, &*self.domain));
            participants.iter().map(|it| it.notifier.dispatcher().flush()).sum()
        };
        let mut posted = flush_all();
        while std::mem::replace(&mut posted, flush_all()) != posted {}
    }
}
