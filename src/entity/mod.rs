//! The six entities: their handles, lifecycle and QoS.
//!
//! [`Entity`] has what all six share; each kind's operations are in that kind's file. An entity
//! starts disabled: its creator gives it a context and a listener, then calls
//! [`Entity::activate`]. It stays open until [`Entity::close`], its own or an ancestor's.

mod domain;
mod endpoint;
mod lifecycle;
mod participant;
mod publisher;
mod read_condition;
mod reader;
mod report_writers;
mod reporter;
mod settings;
mod subscriber;
#[cfg(test)]
pub mod tests;
mod topic;
mod writer;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub use domain::{
    Keeping, TestDomain, create_participant, default_participant_qos, find_participants,
    prepare_for_exit, resolve_domain_id, set_default_participant_qos,
};
pub use read_condition::ReadCondition;
pub use reader::Restriction;
pub use writer::Instance;

use self::participant::Participation;
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::listener::{Listener, Notifier};
use crate::process::Origin;
use crate::qos::{EntityKind, Qos};
use crate::status::{Status, StatusMask};
use crate::sync::atomic::{AtomicU8, Ordering::SeqCst};
use crate::sync::{Context, Mutex};
use crate::time::Duration;

const DISABLED: u8 = 0;
const ENABLED: u8 = 1;
const CLOSED: u8 = 2;

pub struct Entity {
    handle: Handle,
    origin: Origin,
    state: AtomicU8,
    notifier: Arc<Notifier>,
    participation: Arc<Participation>,
    parent: Option<Arc<Entity>>,
    /// A factory's children, or the endpoints and filtered topics that use a topic.
    dependents: Mutex<BTreeMap<Handle, Arc<Entity>>>,
    settings: Mutex<settings::Settings>,
    role: Role,
}

enum Role {
    Participant(Box<participant::Participant>),
    Topic(topic::Topic),
    Publisher(Arc<publisher::Publisher>),
    Subscriber(Arc<crate::topic::CoherentAccess>),
    Writer(writer::Writer),
    Reader(reader::Reader),
}

impl Role {
    fn kind(&self) -> EntityKind {
        match self {
            Self::Participant(_) => EntityKind::Participant,
            Self::Topic(_) => EntityKind::Topic,
            Self::Publisher(_) => EntityKind::Publisher,
            Self::Subscriber(_) => EntityKind::Subscriber,
            Self::Writer(_) => EntityKind::Writer,
            Self::Reader(_) => EntityKind::Reader,
        }
    }
}

impl Entity {
    fn new(
        handle: Handle,
        notifier: Arc<Notifier>,
        place: (&Arc<Participation>, Option<&Arc<Self>>),
        qos: Qos,
        role: Role,
    ) -> Arc<Self> {
        Arc::new(Self {
            handle,
            origin: Origin::here(),
            state: AtomicU8::new(DISABLED),
            notifier,
            participation: place.0.clone(),
            parent: place.1.cloned(),
            dependents: Mutex::default(),
            settings: Mutex::new(settings::Settings::new(qos)),
            role,
        })
    }

    pub fn handle(&self) -> Handle {
        self.handle
    }

    pub fn kind(&self) -> EntityKind {
        self.role.kind()
    }

    pub fn is_open(&self) -> bool {
        self.state.load(SeqCst) != CLOSED && !self.origin.is_inherited()
    }

    pub fn is_enabled(&self) -> bool {
        self.state.load(SeqCst) == ENABLED && !self.origin.is_inherited()
    }

    #[inline]
    pub fn check_open(&self) -> Result<()> {
        if self.is_open() { Ok(()) } else { Err(self.unusable()) }
    }

    #[inline]
    fn check_enabled(&self) -> Result<()> {
        if self.is_enabled() { Ok(()) } else { Err(self.unusable()) }
    }

    #[cold]
    fn unusable(&self) -> Error {
        match self.origin.check(self) {
            Err(inherited) => inherited,
            Ok(()) if self.state.load(SeqCst) == CLOSED => {
                Error::AlreadyClosed(format!("{self} is closed"))
            }
            Ok(()) => Error::NotEnabled(format!("{self} is not enabled; call enable() first")),
        }
    }

    #[cold]
    fn is_no(&self, kind: EntityKind) -> Error {
        Error::IllegalOperation(format!("{self} is not a {kind}"))
    }

    /// The open entities that this one made, oldest first.
    pub fn children(&self) -> Result<Vec<Arc<Self>>> {
        self.check_open()?;
        Ok(self.made())
    }

    fn made(&self) -> Vec<Arc<Self>> {
        if self.kind() == EntityKind::Topic { Vec::new() } else { self.dependents() }
    }

    fn dependents(&self) -> Vec<Arc<Self>> {
        self.dependents.lock().values().cloned().collect()
    }

    /// This entity and all below it, parents first.
    fn subtree(self: &Arc<Self>) -> Vec<Arc<Self>> {
        std::iter::once(self.clone()).chain(self.made().iter().flat_map(Self::subtree)).collect()
    }

    /// What the application attached, until the entity closes.
    pub fn context(&self) -> Option<Context> {
        self.is_open().then(|| self.notifier.context()).flatten()
    }

    /// Callbacks about an entity without a context are skipped.
    pub fn set_context(&self, context: &Context) -> Result<()> {
        self.check_open()?;
        if self.notifier.set_context(context) {
            return Ok(());
        }
        Err(Error::AlreadyClosed(format!("{self} is closed")))
    }

    /// When this returns the old listener is not running, unless it is called from a callback.
    pub fn set_listener(
        self: &Arc<Self>,
        listener: Option<Arc<dyn Listener>>,
        mask: StatusMask,
    ) -> Result<()> {
        self.check_open()?;
        self.notifier.set_listener(listener, mask)?;
        // With the old listener gone, one further up may now be the most specific.
        self.subtree().iter().for_each(|entity| entity.notifier.replay_flagged());
        Ok(())
    }

    /// Waits for a running callback about this entity or one below it, unless called from one.
    pub fn await_callbacks(&self) {
        if !self.origin.is_inherited() {
            self.notifier.dispatcher().await_callback(&self.notifier, Duration::INFINITE);
        }
    }

    /// The one StatusCondition. Its mask is the enabled statuses.
    pub fn status_condition(&self) -> Result<&Arc<Condition>> {
        self.check_open()?;
        Ok(self.notifier.condition())
    }

    #[inline]
    pub fn status_changes(&self) -> Result<StatusMask> {
        self.check_open()?;
        Ok(self.notifier.changes())
    }

    /// Reads and resets the plain status `kind`.
    #[inline]
    pub fn read_status<T>(&self, kind: StatusMask, read: impl FnOnce(&Status) -> T) -> Result<T> {
        self.check_open()?;
        let status = self.notifier.take(kind, read);
        status
            .ok_or_else(|| Error::IllegalOperation(format!("{self} has no plain status {kind:?}")))
    }

    #[cfg(test)]
    pub fn status(&self, kind: StatusMask) -> Result<Status> {
        self.read_status(kind, Status::clone)
    }
}

impl fmt::Display for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.role, self.topic_name()) {
            (Role::Topic(_), Some(name)) => write!(f, "Topic {name:?}"),
            (_, Some(name)) => write!(f, "{} {} on topic {name:?}", self.kind(), self.handle),
            (_, None) => write!(f, "{} {}", self.kind(), self.handle),
        }
    }
}
