//! Tells the engine of `fork` and `exit`.

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};

use nix::unistd::{getpid, gettid};

use crate::{entity, process};

/// How many times setting a listener registers an exit handler. None can be taken back, so a
/// program that sets listeners all its life would otherwise grow without end.
const MAX_EXIT_HANDLERS: u64 = 256;

extern "C" fn on_fork() {
    process::note_fork();
}

extern "C" fn on_exit() {
    entity::prepare_for_exit();
}

/// Of the many that are registered, only the first to run waits for callbacks.
extern "C" fn before_listeners_end() {
    if !process::is_exiting() {
        on_exit();
    }
}

/// `exit` destroys the calling thread's thread-locals before any static. So this silences the
/// listeners in time even if they were constructed after `atexit` was called.
struct MainThreadGuard;

impl Drop for MainThreadGuard {
    fn drop(&mut self) {
        on_exit();
    }
}

thread_local!(static MAIN_THREAD_GUARD: MainThreadGuard = const { MainThreadGuard });

/// To be called before any engine object is made that has no parent.
pub fn install() {
    static INSTALLED: Once = Once::new();
    // SAFETY: both handlers are functions without arguments that stay mapped, as the library is
    // never unloaded, and `on_fork` is async-signal-safe.
    INSTALLED.call_once(|| unsafe {
        libc::pthread_atfork(None, None, Some(on_fork));
        libc::atexit(on_exit);
    });
}

/// To be called when a listener is set.
pub fn guard_exit() {
    static LISTENERS: AtomicU64 = AtomicU64::new(0);
    // For an `exit` on any other thread than the main one. Handlers and the destructors of statics
    // run in reverse order, so only a handler that is younger than the listener comes before its end.
    if LISTENERS.fetch_add(1, Ordering::Relaxed) < MAX_EXIT_HANDLERS {
        // SAFETY: as in `install`.
        unsafe { libc::atexit(before_listeners_end) };
    }
    if gettid() == getpid() {
        // It fails only once the guard has run.
        let _ = MAIN_THREAD_GUARD.try_with(|_| ());
    }
}
