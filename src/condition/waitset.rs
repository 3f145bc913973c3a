//! A set of conditions that threads wait on.

use std::os::fd::{AsRawFd, RawFd};
use std::sync::Arc;

use nix::sys::eventfd::{EfdFlags, EventFd};
use slab::Slab;

use super::{Condition, Wakeup};
use crate::error::{Error, Result};
use crate::process::Origin;
use crate::slabs::InsertSparingly;
use crate::sync::atomic::{AtomicU64, Ordering::Relaxed};
use crate::sync::{Context, Mutex, MutexGuard, TimeLimit};
use crate::time::Duration;

pub struct WaitSet {
    shared: Arc<SharedWaitSet>,
    origin: Origin,
}

/// The part of a WaitSet that its conditions share.
#[derive(Default)]
pub(super) struct SharedWaitSet {
    members: Mutex<Members>,
    triggered: Wakeup,
    /// How often a condition became true. Written under the lock; read without it to spin.
    rises: AtomicU64,
}

#[derive(Default)]
struct Members {
    all: Slab<Member>,
    /// The members that are true.
    ready: Vec<usize>,
    /// The members that became false again while threads waited. Those threads must wake even
    /// if another was quicker to react.
    fallen: Vec<usize>,
    waiters: usize,
    descriptor: Option<EventFd>,
}

struct Member {
    condition: Arc<Condition>,
    context: Context,
    place_in_ready: Option<usize>,
    in_fallen: bool,
    /// The value of `rises` after it last became true.
    rose: u64,
}

impl WaitSet {
    pub fn new() -> Self {
        Self { shared: Arc::default(), origin: Origin::here() }
    }

    /// Keeps `context` until the condition is detached. Attaching twice changes nothing.
    pub fn attach(&self, condition: &Arc<Condition>, context: &Context) -> Result<()> {
        self.check()?;
        condition.join(&self.shared, context)
    }

    /// Whether it was attached.
    pub fn detach(&self, condition: &Condition) -> Result<bool> {
        self.check()?;
        Ok(condition.leave(&self.shared).is_some())
    }

    /// The contexts of all attached conditions.
    pub fn contexts(&self) -> Result<Vec<Context>> {
        self.check()?;
        Ok(self
            .shared
            .members
            .lock()
            .all
            .iter()
            .map(|(_, member)| member.context.clone())
            .collect())
    }

    /// Waits for a true condition, and visits each one's context. False on expiry.
    ///
    /// `visit` runs under the WaitSet's lock: it may copy, and must not call the engine.
    #[inline]
    pub fn wait(&self, timeout: Duration, mut visit: impl FnMut(&Context)) -> Result<bool> {
        self.check()?;
        let mut members = self.shared.members.lock();
        Ok(members.visit_ready(&mut visit) || self.block(&mut members, timeout, &mut visit))
    }

    fn block(
        &self,
        members: &mut MutexGuard<'_, Members>,
        timeout: Duration,
        visit: &mut impl FnMut(&Context),
    ) -> bool {
        let rises = &self.shared.rises;
        let start = rises.load(Relaxed);
        members.waiters += 1;
        let mut waiter = self.shared.triggered.waiter();
        let time_limit = MutexGuard::unlocked(members, || {
            let time_limit = TimeLimit::new(timeout);
            waiter.spin(timeout, || rises.load(Relaxed) != start);
            time_limit
        });
        let woken = loop {
            if members.visit_ready(visit) || members.visit_fallen(start, visit) {
                break true;
            }
            if !waiter.wait(time_limit, members) {
                break false;
            }
        };
        members.stop_waiting();
        woken
    }

    /// A descriptor that is readable exactly while a condition is true. The WaitSet owns it.
    pub fn file_descriptor(&self) -> Result<RawFd> {
        self.check()?;
        let mut members = self.shared.members.lock();
        if let Some(descriptor) = &members.descriptor {
            return Ok(descriptor.as_raw_fd());
        }
        let flags = EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK;
        let created = EventFd::from_value_and_flags(u32::from(!members.ready.is_empty()), flags)
            .map_err(|cause| {
                Error::OutOfResources(format!("the WaitSet cannot open a descriptor: {cause}"))
            })?;
        Ok(members.descriptor.insert(created).as_raw_fd())
    }

    #[cfg(test)]
    pub fn waiters(&self) -> usize {
        self.shared.members.lock().waiters
    }

    #[inline]
    fn check(&self) -> Result<()> {
        self.origin.check("the WaitSet")
    }
}

impl Drop for WaitSet {
    fn drop(&mut self) {
        if self.origin.is_inherited() {
            return;
        }
        let members = self.shared.members.lock();
        let conditions: Vec<_> = members.all.iter().map(|(_, m)| m.condition.clone()).collect();
        drop(members);
        for condition in conditions {
            condition.leave(&self.shared);
        }
    }
}

impl SharedWaitSet {
    pub(super) fn insert(&self, condition: Arc<Condition>, context: Context) -> usize {
        let member = Member { condition, context, place_in_ready: None, in_fallen: false, rose: 0 };
        self.members.lock().all.insert_sparingly(member)
    }

    pub(super) fn remove(&self, index: usize) -> Context {
        let mut members = self.members.lock();
        members.unready(index);
        let member = members.all.remove(index);
        if member.in_fallen {
            members.fallen.retain(|fallen| *fallen != index);
        }
        member.context
    }

    pub(super) fn mark(&self, index: usize, value: bool) {
        let mut guard = self.members.lock();
        let members = &mut *guard;
        let member = &mut members.all[index];
        if !value {
            return members.unready(index);
        }
        if member.place_in_ready.is_some() {
            return;
        }
        member.place_in_ready = Some(members.ready.len());
        member.rose = self.rises.load(Relaxed) + 1;
        let rose = member.rose;
        members.ready.push(index);
        if let (Some(descriptor), 1) = (&members.descriptor, members.ready.len()) {
            // An eventfd fails only when its count would overflow.
            let _ = descriptor.write(1);
        }
        let waiting = members.waiters > 0;
        self.rises.store(rose, Relaxed);
        drop(guard);
        if waiting {
            self.triggered.notify_all();
        }
    }
}

impl Members {
    fn unready(&mut self, index: usize) {
        let Some(place) = self.all[index].place_in_ready.take() else { return };
        self.ready.swap_remove(place);
        if let Some(&moved) = self.ready.get(place) {
            self.all[moved].place_in_ready = Some(place);
        }
        if self.waiters > 0 && !std::mem::replace(&mut self.all[index].in_fallen, true) {
            self.fallen.push(index);
        }
        if let (Some(descriptor), 0) = (&self.descriptor, self.ready.len()) {
            // It fails only if the application has read the descriptor itself.
            let _ = descriptor.read();
        }
    }

    #[inline]
    fn visit_ready(&self, visit: &mut impl FnMut(&Context)) -> bool {
        self.ready.iter().for_each(|index| visit(&self.all[*index].context));
        !self.ready.is_empty()
    }

    fn visit_fallen(&self, since: u64, visit: &mut impl FnMut(&Context)) -> bool {
        let risen = self.fallen.iter().map(|index| &self.all[*index]).filter(|m| m.rose > since);
        risen.map(|member| visit(&member.context)).count() > 0
    }

    fn stop_waiting(&mut self) {
        self.waiters -= 1;
        if self.waiters == 0 {
            for index in self.fallen.drain(..) {
                self.all[index].in_fallen = false;
            }
        }
    }
}
