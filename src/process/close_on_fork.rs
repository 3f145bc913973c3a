//! Descriptors that a forked child does not keep, as it would keep their locks beyond our death.

use std::cell::Cell;
use std::io;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use super::Origin;

type Descriptors = MutexGuard<'static, Vec<RawFd>>;

static OPEN: Mutex<Vec<RawFd>> = Mutex::new(Vec::new());

thread_local! {
    /// Held across `fork`, so that the child finds each descriptor either listed or not yet open.
    static FORKING: Cell<Option<ManuallyDrop<Descriptors>>> = const { Cell::new(None) };
}

fn descriptors() -> Descriptors {
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

extern "C" fn before_fork() {
    FORKING.set(Some(ManuallyDrop::new(descriptors())));
}

extern "C" fn in_parent() {
    FORKING.take().map(ManuallyDrop::into_inner);
}

extern "C" fn in_child() {
    if let Some(mut open) = FORKING.take().map(ManuallyDrop::into_inner) {
        // SAFETY: their owners are inherited, and so neither use nor close them here.
        open.drain(..).for_each(|descriptor| _ = unsafe { libc::close(descriptor) });
    }
}

pub struct CloseOnFork<T: AsRawFd> {
    /// Absent only during the drop.
    owner: Option<T>,
    origin: Origin,
}

impl<T: AsRawFd> CloseOnFork<T> {
    pub fn open(open: impl FnOnce() -> io::Result<T>) -> io::Result<Self> {
        static HOOKS: Once = Once::new();
        // SAFETY: the handlers stay mapped, as the library is never unloaded, and the child's
        // neither allocates nor waits.
        HOOKS.call_once(|| {
            _ = unsafe { libc::pthread_atfork(Some(before_fork), Some(in_parent), Some(in_child)) }
        });
        let mut listed = descriptors();
        let owner = open()?;
        listed.push(owner.as_raw_fd());
        Ok(Self { owner: Some(owner), origin: Origin::here() })
    }
}

impl<T: AsRawFd> Deref for CloseOnFork<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.owner.as_ref().expect("it has not been dropped")
    }
}

impl<T: AsRawFd> Drop for CloseOnFork<T> {
    fn drop(&mut self) {
        let Some(owner) = self.owner.take() else { return };
        if self.origin.is_inherited() {
            return std::mem::forget(owner);
        }
        let mut listed = descriptors();
        listed.retain(|descriptor| *descriptor != owner.as_raw_fd());
        drop(owner);
    }
}
