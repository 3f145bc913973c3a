//! The trigger value that all four kinds of condition share.

use std::sync::Arc;

use smallvec::SmallVec;

use super::waitset::SharedWaitSet;
use crate::error::{Error, Result};
use crate::process::Origin;
use crate::sync::atomic::Ordering::{Release, SeqCst};
use crate::sync::atomic::{AtomicBool, AtomicU32};
use crate::sync::{Context, Mutex};

/// True while any flag in its mask is raised. A StatusCondition's flags are its entity's changed
/// statuses; the other kinds have one flag.
pub struct Condition {
    flags: AtomicU32,
    mask: AtomicU32,
    /// Lets a condition that is in no WaitSet change without taking a lock.
    attached: AtomicBool,
    closed: AtomicBool,
    origin: Origin,
    waitsets: Mutex<SmallVec<Attachment, 1>>,
}

/// A place in one WaitSet.
struct Attachment {
    waitset: Arc<SharedWaitSet>,
    index: usize,
}

impl Condition {
    /// A false condition that is sensitive to every flag. By itself it is a GuardCondition.
    pub fn new() -> Arc<Self> {
        Arc::new(Self {
            flags: AtomicU32::new(0),
            mask: AtomicU32::new(u32::MAX),
            attached: AtomicBool::new(false),
            closed: AtomicBool::new(false),
            origin: Origin::here(),
            waitsets: Mutex::default(),
        })
    }

    /// Fails once the condition's entity is closed. The application's calls start with this.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.origin.check("the condition")?;
        if self.closed.load(SeqCst) {
            return Err(Error::AlreadyClosed("the condition, or its entity, is closed".into()));
        }
        Ok(())
    }

    pub fn trigger_value(&self) -> bool {
        self.flags() & self.mask() != 0
    }

    /// For the kinds that have one flag.
    #[inline]
    pub fn set_trigger_value(&self, value: bool) {
        let flags = u32::from(value);
        if self.flags() == flags {
            return;
        }
        if self.attached.load(SeqCst) {
            // The lock orders this store, which spares an exchange.
            let waitsets = self.waitsets.lock();
            self.flags.store(flags, Release);
            waitsets.iter().for_each(|attachment| attachment.waitset.mark(attachment.index, value));
        } else {
            self.note(self.flags.swap(flags, SeqCst) != flags, 1);
        }
    }

    pub fn flags(&self) -> u32 {
        self.flags.load(SeqCst)
    }

    pub fn mask(&self) -> u32 {
        self.mask.load(SeqCst)
    }

    pub fn set_mask(&self, mask: u32) {
        self.mask.store(mask, SeqCst);
        self.tell_waitsets();
    }

    /// Raises one flag, and says whether that changed it.
    #[inline]
    pub fn raise(&self, flag: u32) -> bool {
        let changed = self.flags() & flag == 0 && self.flags.fetch_or(flag, SeqCst) & flag == 0;
        self.note(changed, flag)
    }

    /// Lowers one flag, and says whether that changed it.
    #[inline]
    pub fn lower(&self, flag: u32) -> bool {
        let changed = self.flags() & flag != 0 && self.flags.fetch_and(!flag, SeqCst) & flag != 0;
        self.note(changed, flag)
    }

    #[inline]
    fn note(&self, changed: bool, flag: u32) -> bool {
        if changed && self.attached.load(SeqCst) && self.mask() & flag != 0 {
            self.tell_waitsets();
        }
        changed
    }

    fn tell_waitsets(&self) {
        let waitsets = self.waitsets.lock();
        // Read under the lock, so that the last to get here tells the latest value.
        let value = self.trigger_value();
        for attachment in waitsets.iter() {
            attachment.waitset.mark(attachment.index, value);
        }
    }

    /// Detaches the condition everywhere, for good. The caller holds no lock.
    pub fn close(&self) {
        if self.origin.is_inherited() {
            return;
        }
        let mut waitsets = self.waitsets.lock();
        self.closed.store(true, SeqCst);
        let contexts: Vec<_> = waitsets
            .drain(..)
            .map(|attachment| attachment.waitset.remove(attachment.index))
            .collect();
        drop(waitsets);
        drop(contexts);
    }

    pub(super) fn join(
        self: &Arc<Self>,
        waitset: &Arc<SharedWaitSet>,
        context: &Context,
    ) -> Result<()> {
        self.check()?;
        let mut waitsets = self.waitsets.lock();
        self.check()?;
        if !waitsets.iter().any(|attachment| Arc::ptr_eq(&attachment.waitset, waitset)) {
            let index = waitset.insert(self.clone(), context.clone());
            waitsets.push(Attachment { waitset: waitset.clone(), index });
            self.attached.store(true, SeqCst);
            waitset.mark(index, self.trigger_value());
        }
        Ok(())
    }

    /// Returns the attachment's context, to be dropped with no lock held.
    pub(super) fn leave(&self, waitset: &Arc<SharedWaitSet>) -> Option<Context> {
        if self.origin.is_inherited() {
            return None;
        }
        let mut waitsets = self.waitsets.lock();
        let at =
            waitsets.iter().position(|attachment| Arc::ptr_eq(&attachment.waitset, waitset))?;
        let attachment = waitsets.swap_remove(at);
        self.attached.store(!waitsets.is_empty(), SeqCst);
        Some(waitset.remove(attachment.index))
    }
}
