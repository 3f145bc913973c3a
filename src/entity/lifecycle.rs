//! Creating, enabling and closing entities.

use std::sync::Arc;

use super::{CLOSED, DISABLED, ENABLED, Entity, Role};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::listener::Notifier;
use crate::qos::{EntityKind, Qos};
use crate::sync::MutexGuard;
use crate::sync::atomic::Ordering::SeqCst;
use crate::time::Duration;
use crate::topic::ReaderCondition;

/// How long `close` lets a running callback go on with an open entity. After that it closes the
/// entity first, which ends any call that the callback is blocked in.
const CLOSE_GRACE: Duration = Duration::from_millis(250);

impl Entity {
    /// Keeps other threads from creating, enabling, changing or closing in this participant.
    pub(super) fn lock_lifecycle(&self) -> Result<MutexGuard<'_, ()>> {
        self.check_open()?;
        let guard = self.participation.lifecycle.lock();
        self.check_open()?;
        Ok(guard)
    }

    /// Makes a disabled child. `role` runs under the lifecycle lock.
    pub(super) fn create_child(
        self: &Arc<Self>,
        kind: EntityKind,
        qos: Qos,
        role: impl FnOnce(Handle, &Arc<Notifier>, &Qos) -> Result<Role>,
    ) -> Result<Arc<Self>> {
        let _lifecycle = self.lock_lifecycle()?;
        let factory = self.factory_of(kind)?;
        qos.check(kind, format_args!("the new {kind} of {factory}"))?;
        let (handle, notifier) = (Handle::fresh(), Notifier::new(kind, Some(&self.notifier)));
        let role = role(handle, &notifier, &qos)?;
        let child = Self::new(handle, notifier, (&self.participation, Some(self)), qos, role);
        for owner in child.prerequisites() {
            owner.dependents.lock().insert(handle, child.clone());
        }
        Ok(child)
    }

    /// This entity, if it makes entities of this kind.
    pub(super) fn factory_of(&self, kind: EntityKind) -> Result<&Self> {
        let factory = match kind {
            EntityKind::Writer => EntityKind::Publisher,
            EntityKind::Reader => EntityKind::Subscriber,
            _ => EntityKind::Participant,
        };
        if self.kind() == factory { Ok(self) } else { Err(self.is_no(factory)) }
    }

    /// Its parent, and the topic that it uses.
    fn prerequisites(&self) -> impl Iterator<Item = &Arc<Self>> {
        self.parent.iter().chain(self.topic())
    }

    /// Enables a new entity if ENTITY_FACTORY says so. If that fails, the caller closes it.
    pub fn activate(self: &Arc<Self>) -> Result<()> {
        let _lifecycle = self.lock_lifecycle()?;
        self.enable_if_automatic()
    }

    fn enable_if_automatic(self: &Arc<Self>) -> Result<()> {
        let automatic = self.parent.as_ref().is_none_or(|parent| parent.enables_children());
        if automatic && self.disabled_prerequisite().is_none() { self.enable_now() } else { Ok(()) }
    }

    pub fn enable(self: &Arc<Self>) -> Result<()> {
        let _lifecycle = self.lock_lifecycle()?;
        match self.disabled_prerequisite() {
            None => self.enable_now(),
            Some(first) => Err(Error::PreconditionNotMet(format!(
                "{self} cannot be enabled before {first} is"
            ))),
        }
    }

    fn disabled_prerequisite(&self) -> Option<&Arc<Self>> {
        self.prerequisites().map(Self::unfiltered).find(|entity| !entity.is_enabled())
    }

    fn enable_now(self: &Arc<Self>) -> Result<()> {
        if self.state.swap(ENABLED, SeqCst) == ENABLED {
            return Ok(());
        }
        self.announce().inspect_err(|_| self.state.store(DISABLED, SeqCst))?;
        self.notifier.start();
        // A child without a context is still being created, and its creator activates it.
        let created = self.made().into_iter().filter(|child| child.context().is_some());
        created.into_iter().try_for_each(|child| child.enable_if_automatic())
    }

    /// Makes the enabled entity known with its present QoS, for the first time or again.
    pub(super) fn announce(&self) -> Result<()> {
        match &self.role {
            Role::Participant(participant) => participant.announce(self),
            Role::Topic(topic) => topic.announce(self),
            Role::Publisher(_) => Ok(()),
            Role::Subscriber(access) => {
                self.participation
                    .context
                    .domain
                    .subscribers
                    .add(access, self.own_qos().presentation);
                Ok(())
            }
            Role::Writer(writer) => writer.announce(self),
            Role::Reader(reader) => reader.announce(self),
        }
    }

    /// Closes the entity and all below it. When this returns no callback about them is running,
    /// unless it is called from one.
    pub fn close(self: &Arc<Self>) -> Result<()> {
        self.origin.check(self)?;
        self.silence_unless_in_use()?;
        self.notifier.dispatcher().await_callback(&self.notifier, CLOSE_GRACE);
        let (closed, conditions) = self.withdraw_subtree();
        self.await_callbacks();
        conditions.iter().for_each(|it| it.condition.close());
        closed.iter().for_each(|entity| entity.notifier.finish());
        if closed.is_empty() {
            return Err(self.unusable());
        }
        if self.parent.is_none() {
            self.notifier.dispatcher().stop();
            // A destructor could do nothing about a fault, which is in the log.
            let _ = self.participation.domain.leave(Some(self.handle));
        }
        Ok(())
    }

    fn silence_unless_in_use(&self) -> Result<()> {
        let _lifecycle = self.participation.lifecycle.lock();
        if let (EntityKind::Topic, Some(user)) =
            (self.kind(), self.dependents.lock().values().next())
        {
            return Err(Error::PreconditionNotMet(format!(
                "{self} cannot be closed while {user} uses it; close that first"
            )));
        }
        self.notifier.silence();
        Ok(())
    }

    /// Whether `close` has begun.
    pub(super) fn is_closing(&self) -> bool {
        self.notifier.is_silenced()
    }

    fn withdraw_subtree(self: &Arc<Self>) -> (Vec<Arc<Self>>, Vec<ReaderCondition>) {
        let Ok(_lifecycle) = self.lock_lifecycle() else { return Default::default() };
        let mut closed = self.subtree();
        for entity in &closed {
            entity.notifier.silence();
            entity.state.store(CLOSED, SeqCst);
        }
        // Children go before their parents, and endpoints before their topics.
        closed.reverse();
        closed.sort_by_key(|entity| matches!(entity.role, Role::Topic(_) | Role::Participant(_)));
        let conditions = closed.iter().flat_map(|entity| entity.withdraw()).collect();
        (closed, conditions)
    }

    fn withdraw(&self) -> Vec<ReaderCondition> {
        for owner in self.prerequisites() {
            owner.dependents.lock().remove(&self.handle);
        }
        let mut conditions = Vec::new();
        match &self.role {
            Role::Participant(_) => self.participation.context.close(),
            Role::Topic(topic) => topic.withdraw(self),
            Role::Publisher(publisher) => publisher.withdraw(&self.participation.context),
            Role::Subscriber(access) => {
                self.participation.context.domain.subscribers.remove(access)
            }
            Role::Writer(writer) => writer.withdraw(),
            Role::Reader(reader) => conditions = reader.withdraw(),
        }
        self.participation.domain.discovery.directory.lock().remove(self.handle);
        conditions
    }
}
