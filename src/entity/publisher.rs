//! Publisher: coherent sets and suspended publication.

use std::collections::VecDeque;
use std::sync::Arc;

use super::participant::Membership;
use super::{Entity, Role};
use crate::cache::Change;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::link::SetId;
use crate::log::{Level, Throttle};
use crate::qos::{EntityKind, Qos};
use crate::sync::atomic::{AtomicBool, Ordering::SeqCst};
use crate::sync::{Mutex, TimeLimit};
use crate::time::Duration;

static DROPPED: Throttle = Throttle::new();

#[derive(Default)]
pub(super) struct Publisher {
    /// Held during each write while `batching`, so a set never ends with a change in flight.
    pub batch: Mutex<Batch>,
    batching: AtomicBool,
    /// The sets that readers may hold parts of, for `close` to reach without waiting for a write.
    unfinished: Mutex<Vec<SetId>>,
}

#[derive(Default)]
pub(super) struct Batch {
    /// How often each was begun and not yet ended: both nest.
    coherent_depth: usize,
    suspended_depth: usize,
    set: Option<Set>,
    deferred: VecDeque<Deferred>,
}

struct Set {
    id: SetId,
    changes: u64,
}

enum Deferred {
    Change(Handle, Change),
    End(Set),
}

impl Batch {
    /// The open set, and the next change's place in it.
    pub fn next_place(&mut self) -> Option<(SetId, u64)> {
        let set = self.set.as_mut()?;
        set.changes += 1;
        Some((set.id, set.changes))
    }

    /// Keeps a writer's change if publication is suspended.
    pub fn defers(&mut self, writer: Handle, change: &Change) -> bool {
        if self.suspended_depth > 0 {
            self.deferred.push_back(Deferred::Change(writer, change.clone()));
        }
        self.suspended_depth > 0
    }
}

impl Publisher {
    #[inline]
    pub fn is_batching(&self) -> bool {
        self.batching.load(SeqCst)
    }

    pub fn withdraw(&self, membership: &Membership) {
        let unfinished = std::mem::take(&mut *self.unfinished.lock());
        unfinished.into_iter().for_each(|set| membership.domain.sets.end(set, false));
    }

    fn complete(&self, membership: &Membership, set: &Set) {
        self.unfinished.lock().retain(|id| *id != set.id);
        membership.domain.sets.end(set.id, true);
        if let Some(link) = membership.link.as_ref().filter(|_| set.changes > 0) {
            link.end_set(set.id);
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

    fn with_batch(&self, action: impl FnOnce(&Publisher, &mut Batch) -> Result<()>) -> Result<()> {
        self.check_enabled()?;
        let publisher = self.as_publisher()?;
        let mut batch = publisher.batch.lock();
        let result = action(publisher, &mut batch);
        publisher.batching.store(batch.set.is_some() || batch.suspended_depth > 0, SeqCst);
        result
    }

    /// Unless PRESENTATION offers coherent access, no reader asks for it, and this has no effect.
    pub fn begin_coherent_changes(&self) -> Result<()> {
        self.with_batch(|publisher, batch| {
            batch.coherent_depth += 1;
            if batch.set.is_none() && self.own_qos().presentation.coherent_access {
                let id = SetId { participant: self.membership.guid, serial: Handle::fresh().0 };
                self.membership.domain.sets.open(id);
                publisher.unfinished.lock().push(id);
                batch.set = Some(Set { id, changes: 0 });
            }
            Ok(())
        })
    }

    pub fn end_coherent_changes(&self) -> Result<()> {
        self.with_batch(|publisher, batch| {
            batch.coherent_depth =
                self.unnest(batch.coherent_depth, "has no open coherent set to end")?;
            match batch.set.take_if(|_| batch.coherent_depth == 0) {
                Some(set) if batch.suspended_depth > 0 => {
                    batch.deferred.push_back(Deferred::End(set))
                }
                Some(set) => publisher.complete(&self.membership, &set),
                None => {}
            }
            Ok(())
        })
    }

    pub fn suspend_publications(&self) -> Result<()> {
        self.with_batch(|_, batch| {
            batch.suspended_depth += 1;
            Ok(())
        })
    }

    /// If a writer times out, the publisher stays suspended with the rest, and this can be repeated.
    pub fn resume_publications(&self) -> Result<()> {
        self.resume(|_, error| Err(error))
    }

    /// Resumes whatever happens, for a destructor: what cannot be sent is logged and dropped.
    pub fn abandon_suspension(&self) -> Result<()> {
        self.resume(|change, error| {
            DROPPED.write(Level::Error, format_args!("a suspended change was dropped: {error}"));
            self.discard(change);
            Ok(())
        })
    }

    fn resume(&self, on_failure: impl Fn(&Change, Error) -> Result<()>) -> Result<()> {
        self.with_batch(|publisher, batch| {
            let depth = self.unnest(batch.suspended_depth, "is not suspended")?;
            while let (0, Some(deferred)) = (depth, batch.deferred.front()) {
                match deferred {
                    Deferred::Change(writer, change) => {
                        self.publish_deferred(*writer, change)
                            .or_else(|it| on_failure(change, it))?;
                    }
                    Deferred::End(set) => publisher.complete(&self.membership, set),
                }
                batch.deferred.pop_front();
            }
            batch.suspended_depth = depth;
            Ok(())
        })
    }

    fn discard(&self, change: &Change) {
        change.set.inspect(|(set, _)| self.membership.domain.sets.spoil(*set));
    }

    /// The changes of a writer that has closed are discarded, and its set with them.
    fn publish_deferred(&self, writer: Handle, change: &Change) -> Result<()> {
        let writer = self.dependents.lock().get(&writer).cloned();
        match writer.map(|entity| entity.as_writer()?.publish_deferred(&entity, change)) {
            None | Some(Err(Error::AlreadyClosed(_))) => {
                self.discard(change);
                Ok(())
            }
            Some(result) => result,
        }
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
