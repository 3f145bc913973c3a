//! Locks, atomics and threads. The engine takes them from here alone.
//!
//! A thread takes locks in this order, skipping any:
//!
//! 1. the process's table of domains
//! 2. a participant's lifecycle lock
//! 3. a publisher's open sets and suspended changes
//! 4. the domain's directory
//! 5. one topic, or any number with `try_lock`
//! 6. the locks of a transport, whose threads may therefore only try a topic's
//! 7. a participant's set counter, then a subscriber's held changes
//! 8. an entity's statuses
//! 9. a condition, then a WaitSet; or the dispatcher, then an entity's listener
//!
//! Every other lock is a leaf. No lock is held while application code runs, and that includes
//! dropping a [`Context`]. Only the log's hook is called under any.

#[allow(unsafe_code)]
mod futex;
#[cfg(test)]
mod scheduled;
mod spin;
mod workers;

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;
#[cfg(not(test))]
pub use std::sync::atomic;

#[cfg(not(test))]
pub use futex::{Condvar, Mutex, MutexGuard};
use nix::sys::signal::{SigSet, SigmaskHow, Signal};
#[cfg(test)]
pub use scheduled::{Condvar, Mutex, MutexGuard, atomic, explore};
pub use spin::{Spinner, configure_spinning};
pub use workers::Workers;

use crate::error::{Error, Result};
use crate::hook::Hook;
use crate::time::Duration;

/// Something of the application's that the engine keeps and hands back, but never looks into.
pub type Context = Arc<dyn Any + Send + Sync>;

pub static THREAD_HOOK: Hook<dyn Fn(&str) + Send + Sync> = Hook::new();

/// To be called by each new thread, before its work.
pub fn report_thread(name: &str) {
    THREAD_HOOK.call(|hook| hook(name));
}

/// Starts a thread that receives none of the application's signals.
pub fn spawn(name: &'static str, body: impl FnOnce() + Send + 'static) -> Result<()> {
    #[cfg(test)]
    if scheduled::is_exploring() {
        shuttle::thread::spawn(body);
        return Ok(());
    }
    let mut blocked = SigSet::all();
    // Faults must still reach the application's crash handlers.
    for fault in [Signal::SIGSEGV, Signal::SIGBUS, Signal::SIGFPE, Signal::SIGILL, Signal::SIGABRT]
    {
        blocked.remove(fault);
    }
    let previous = blocked.thread_swap_mask(SigmaskHow::SIG_BLOCK);
    let body = move || {
        report_thread(name);
        body();
    };
    // Listeners are application code, which expects the stack of an ordinary thread.
    let started = std::thread::Builder::new().name(name.into()).stack_size(8 << 20).spawn(body);
    if let Ok(previous) = previous {
        let _ = previous.thread_set_mask();
    }
    started
        .map(drop)
        .map_err(|cause| Error::OutOfResources(format!("cannot start thread {name}: {cause}")))
}

/// Whether a search for faults decides when this thread runs, so that it must not really sleep.
#[inline]
pub fn is_scheduled() -> bool {
    #[cfg(test)]
    return scheduled::is_exploring();
    #[cfg(not(test))]
    false
}

/// Uses the mark that tells a dispatcher from other threads.
pub fn with_dispatcher_mark<T>(action: impl FnOnce(&Cell<bool>) -> T) -> T {
    #[cfg(test)]
    if scheduled::is_exploring() {
        shuttle::thread_local!(static MARK: Cell<bool> = Cell::new(false));
        return MARK.with(action);
    }
    thread_local!(static MARK: Cell<bool> = const { Cell::new(false) });
    MARK.with(action)
}

/// When a blocking call gives up, on the real monotonic clock.
#[derive(Clone, Copy, Debug)]
pub struct TimeLimit(Option<std::time::Instant>);

impl TimeLimit {
    pub fn new(timeout: Duration) -> Self {
        let end = || std::time::Instant::now().checked_add(timeout.into());
        Self(if timeout.is_finite() { end() } else { None })
    }

    /// None if it never does.
    pub fn end(self) -> Option<std::time::Instant> {
        self.0
    }

    pub fn is_over(self) -> bool {
        self.left() == Duration::ZERO
    }

    pub fn left(self) -> Duration {
        self.0.map_or(Duration::INFINITE, |end| {
            end.saturating_duration_since(std::time::Instant::now()).into()
        })
    }

    /// Waits for one notification. False, without waiting, once the time is up.
    pub fn wait<T>(self, condvar: &Condvar, guard: &mut MutexGuard<'_, T>) -> bool {
        match self.0 {
            None => condvar.wait(guard),
            #[cfg(test)]
            Some(_) if scheduled::is_exploring() => return scheduled::pause(guard),
            Some(end) if end <= std::time::Instant::now() => return false,
            Some(end) => {
                condvar.wait_until(guard, end);
            }
        }
        true
    }
}
