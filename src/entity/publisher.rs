//! Publisher: coherent sets and suspended publication.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{Entity, Role};
use crate::cache::{Change, SetMark};
use crate::error::{Error, Result};
use crate::handle::{Guid, Handle};
use crate::log::{Level, Throttle};
use crate::protocol::coherent_sets::OpenSet;
use crate::qos::{EntityKind, Qos};
use crate::sync::atomic::{AtomicBool, Ordering::SeqCst};
use crate::sync::{Mutex, MutexGuard, TimeLimit};
use crate::time::Duration;
use crate::topic::ParticipantContext;

static DROPPED: Throttle = Throttle::new();

#[derive(Default)]
pub(super) struct Publisher {
    /// Held during each write while `batching`, so a set never ends with a change in flight. It is
    /// never held while a writer waits for its readers.
    pub batch: Mutex<Batch>,
    batching: AtomicBool,
}

#[derive(Default)]
pub(super) struct Batch {
    /// How often each was begun and not yet ended: both nest.
    coherent_depth: usize,
    suspended_depth: usize,
    /// The sets that have not gone out whole, oldest first. The last may still be open.
    sets: VecDeque<OpenSet>,
    is_in_set: bool,
    deferred: VecDeque<Deferred>,
}

enum Deferred {
    Change(Handle, Change),
    EndOfSet,
}

impl Batch {
    pub fn next_mark(&mut self) -> Option<SetMark> {
        self.sets.back_mut().filter(|_| self.is_in_set).map(OpenSet::next_mark)
    }

    /// Keeps a writer's change if publication is suspended.
    pub fn defers(&mut self, writer: Handle, change: &Change) -> bool {
        if self.suspended_depth > 0 {
            self.deferred.push_back(Deferred::Change(writer, change.clone()));
        }
        self.suspended_depth > 0
    }

    /// Counts a change that has gone out.
    pub fn count(&mut self, writer: Guid, change: &Change, matched: impl FnOnce() -> Vec<Guid>) {
        if let Some(set) = self.set_of(change) {
            set.count(writer, change.number, matched);
        }
    }

    pub fn remove_writer(&mut self, writer: Guid) {
        self.sets.iter_mut().for_each(|set| set.remove_writer(writer));
    }

    /// Changes go out in order, so theirs is the oldest set.
    fn set_of(&mut self, change: &Change) -> Option<&mut OpenSet> {
        self.sets.front_mut().filter(|set| change.set.is_some_and(|mark| mark.serial == set.serial))
    }

    fn discard(&mut self, change: &Change) {
        self.set_of(change).into_iter().for_each(OpenSet::abandon);
    }

    fn end_oldest_set(&mut self, participant: &ParticipantContext) {
        self.sets.pop_front().into_iter().for_each(|set| participant.end_set(set));
    }
}

impl Publisher {
    #[inline]
    pub fn is_batching(&self) -> bool {
        self.batching.load(SeqCst)
    }

    #[inline]
    pub fn lock_if_batching(&self) -> Option<MutexGuard<'_, Batch>> {
        self.is_batching().then(|| self.batch.lock())
    }

    pub fn withdraw(&self, participant: &ParticipantContext) {
        let mut batch = self.batch.lock();
        for mut set in std::mem::take(&mut *batch).sets {
            set.abandon();
            participant.end_set(set);
        }
    }
}

impl Entity {
    pub fn create_publisher(self: &Arc<Self>, qos: Qos) -> Result<Arc<Self>> {
        self.create_child(EntityKind::Publisher, qos, |_, _, _| Ok(Role::Publisher(Arc::default())))
    }

    pub(super) fn as_publisher(&self) -> Result<&Arc<Publisher>> {
        match &self.role {
            Role::Publisher(publisher) => Ok(publisher),
            _ => Err(self.is_no(EntityKind::Publisher)),
        }
    }

    fn with_batch(
        &self,
        action: impl FnOnce(&mut MutexGuard<'_, Batch>) -> Result<()>,
    ) -> Result<()> {
        self.check_enabled()?;
        let publisher = self.as_publisher()?;
        let mut batch = publisher.batch.lock();
        let result = action(&mut batch);
        publisher.batching.store(batch.is_in_set || batch.suspended_depth > 0, SeqCst);
        result
    }

    /// Unless PRESENTATION offers coherent access, no reader asks for it, and this has no effect.
    pub fn begin_coherent_changes(&self) -> Result<()> {
        self.with_batch(|batch| {
            batch.coherent_depth += 1;
            if !batch.is_in_set && self.own_qos().presentation.coherent_access {
                batch.sets.push_back(self.participation.context.begin_set());
                batch.is_in_set = true;
            }
            Ok(())
        })
    }

    pub fn end_coherent_changes(&self) -> Result<()> {
        self.with_batch(|batch| {
            batch.coherent_depth =
                self.unnest(batch.coherent_depth, "has no open coherent set to end")?;
            if batch.coherent_depth == 0 && std::mem::take(&mut batch.is_in_set) {
                match batch.suspended_depth {
                    0 => batch.end_oldest_set(&self.participation.context),
                    _ => batch.deferred.push_back(Deferred::EndOfSet),
                }
            }
            Ok(())
        })
    }

    pub fn suspend_publications(&self) -> Result<()> {
        self.with_batch(|batch| {
            batch.suspended_depth += 1;
            Ok(())
        })
    }

    /// If a writer times out, the publisher stays suspended with the rest, and this can be repeated.
    pub fn resume_publications(&self) -> Result<()> {
        self.resume(Err)
    }

    /// Resumes whatever happens, for a destructor: what cannot be sent is logged and dropped.
    pub fn abandon_suspension(&self) -> Result<()> {
        self.resume(|error| {
            DROPPED.write(Level::Error, format_args!("a suspended change was dropped: {error}"));
            Ok(())
        })
    }

    fn resume(&self, on_failure: impl Fn(Error) -> Result<()>) -> Result<()> {
        self.with_batch(|batch| {
            let (mut limit, mut room) = (None, Ok(()));
            loop {
                let depth = self.unnest(batch.suspended_depth, "is not suspended")?;
                let next = if depth == 0 { batch.deferred.pop_front() } else { None };
                let Some(Deferred::Change(handle, mut change)) = next else {
                    if next.is_none() {
                        batch.suspended_depth = depth;
                        return Ok(());
                    }
                    batch.end_oldest_set(&self.participation.context);
                    continue;
                };
                // The changes of a writer that has closed are discarded, and its set with them.
                let Some(entity) = self.dependents.lock().get(&handle).cloned() else {
                    batch.discard(&change);
                    continue;
                };
                let is_sent = std::mem::replace(&mut room, Ok(())).and_then(|()| {
                    entity.as_writer()?.publish_deferred(&entity, &mut change, batch)
                });
                match is_sent {
                    Ok(true) => {}
                    Ok(false) => {
                        batch.deferred.push_front(Deferred::Change(handle, change));
                        let wait =
                            || entity.as_writer()?.await_room_for_deferred(&entity, &mut limit);
                        room = MutexGuard::unlocked(batch, wait);
                        continue;
                    }
                    Err(Error::AlreadyClosed(_)) => batch.discard(&change),
                    Err(error) => match on_failure(error) {
                        Ok(()) => batch.discard(&change),
                        Err(error) => {
                            batch.deferred.push_front(Deferred::Change(handle, change));
                            return Err(error);
                        }
                    },
                }
                limit = None;
            }
        })
    }

    fn unnest(&self, depth: usize, fault: &str) -> Result<usize> {
        depth.checked_sub(1).ok_or_else(|| Error::PreconditionNotMet(format!("{self} {fault}")))
    }

    /// Of a writer, or of all enabled writers of a publisher.
    pub fn wait_for_acknowledgments(self: &Arc<Self>, timeout: Duration) -> Result<()> {
        self.check_enabled()?;
        let time_limit = TimeLimit::new(timeout);
        for entity in self.subtree().iter().filter(|entity| entity.kind() == EntityKind::Writer) {
            match entity
                .as_writer()
                .and_then(|writer| writer.wait_for_acknowledgments(entity, time_limit))
            {
                Ok(true) => {}
                Ok(false) => {
                    return Err(Error::Timeout(format!(
                        "{entity}: a reliable reader or a keeper had not acknowledged everything after {timeout}"
                    )));
                }
                Err(Error::AlreadyClosed(_) | Error::NotEnabled(_))
                    if !Arc::ptr_eq(entity, self) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
