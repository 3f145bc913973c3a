//! What `fork` and `exit` mean to the engine.

#[allow(unsafe_code)]
mod close_on_fork;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

pub use close_on_fork::CloseOnFork;

use crate::error::{Error, Result};
use crate::sync::TimeLimit;
use crate::time::Duration;

/// How long `exit` waits for running callbacks, in all.
const EXIT_GRACE: Duration = Duration::from_millis(1000);

static FORKS: AtomicU32 = AtomicU32::new(0);
static EXITING: OnceLock<TimeLimit> = OnceLock::new();

/// To be called in the child of every `fork`. It is async-signal-safe.
pub fn note_fork() {
    FORKS.fetch_add(1, Ordering::Relaxed);
}

pub fn note_exit() {
    EXITING.get_or_init(|| TimeLimit::new(EXIT_GRACE));
}

pub fn is_exiting() -> bool {
    EXITING.get().is_some()
}

/// How much of `timeout` may be spent waiting for a callback. The destructors of static handles
/// wait too, and one callback that never returns must not keep the process from ending.
pub fn time_for_callbacks(timeout: Duration) -> Duration {
    EXITING.get().map_or(timeout, |grace| timeout.min(grace.left()))
}

/// The process that made an object. In a forked child its locks may be held by threads that no
/// longer exist, so nothing there may touch them.
#[derive(Clone, Copy, Debug)]
pub struct Origin(u32);

impl Origin {
    pub fn here() -> Self {
        Self(FORKS.load(Ordering::Relaxed))
    }

    pub fn is_inherited(self) -> bool {
        self.0 != FORKS.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn check(self, what: impl std::fmt::Display) -> Result<()> {
        if self.is_inherited() {
            return Err(Error::AlreadyClosed(format!(
                "{what} was inherited through fork; create it anew in this process"
            )));
        }
        Ok(())
    }
}

/// A static that each forked child gets afresh, and that is never destroyed.
pub struct PerProcess<T> {
    value: OnceLock<T>,
    child: OnceLock<Box<Self>>,
}

impl<T: Default> PerProcess<T> {
    pub const fn new() -> Self {
        Self { value: OnceLock::new(), child: OnceLock::new() }
    }

    pub fn get(&self) -> &T {
        let mut generation = self;
        for _ in 0..FORKS.load(Ordering::Relaxed) {
            generation = generation.child.get_or_init(|| Box::new(Self::new()));
        }
        generation.value.get_or_init(T::default)
    }
}
