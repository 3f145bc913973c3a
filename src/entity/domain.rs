//! The domains that this process takes part in.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Entity;
use super::coherence::OpenSets;
use super::directory::Directory;
use super::remote::Discovery;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::link::Link;
use crate::listener::in_callback;
use crate::process::{self, Origin, PerProcess};
use crate::qos::{EntityKind, Qos};
use crate::sync::{self, Mutex};
use crate::time::{Clock, Duration};
use crate::{log, network};

/// How long `exit` waits for a running callback.
const EXIT_GRACE: Duration = Duration::from_millis(1000);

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
    /// It is a [`TestDomain`], which no id leads to.
    private: bool,
    members: Mutex<usize>,
}

impl Domain {
    fn new(id: u32, clock: Arc<Clock>, private: bool) -> Arc<Self> {
        let directory = Mutex::new(Directory::new(&clock));
        let (sets, link, members) = Default::default();
        Arc::new(Self { id, clock, directory, sets, link, private, members })
    }

    /// Counts a member in, opening the domain for the first. [`leave`](Self::leave) follows.
    fn join(id: u32) -> Result<Arc<Self>> {
        let mut domains = PROCESS.get().domains.lock();
        let domain = match domains.get(&id) {
            Some(domain) => domain.clone(),
            None => {
                let domain = Self::new(id, Clock::real()?, false);
                let link = network::open(id, Discovery::new(&domain));
                *domain.link.lock() = link.inspect_err(|_| domain.clock.stop())?;
                domains.insert(id, domain.clone());
                domain
            }
        };
        *domain.members.lock() += 1;
        Ok(domain)
    }

    pub(super) fn leave(&self, participant: Option<Handle>) {
        participant.and_then(|handle| PROCESS.get().participants.lock().remove(&handle));
        if self.private {
            return;
        }
        let mut domains = PROCESS.get().domains.lock();
        let mut members = self.members.lock();
        *members -= 1;
        if *members == 0 {
            domains.remove(&self.id);
            let link = self.link.lock().take();
            drop(link);
            self.clock.stop();
        }
    }

    fn admit(self: &Arc<Self>, qos: Qos) -> Result<Arc<Entity>> {
        let participant = Entity::new_participant(self, qos).inspect_err(|_| self.leave(None))?;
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
    Domain::join(domain_id)?.admit(qos)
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
pub fn prepare_for_exit() {
    process::note_exit();
    for participant in participants_where(|_| true) {
        participant.notifier.dispatcher().await_callback(&participant.notifier, EXIT_GRACE);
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
        let domain = Domain::new(0, Clock::manual(), true);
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
