//! Tells the engine of `fork` and `exit`.

use std::sync::Once;

use nix::unistd::{getpid, gettid};

use crate::{entity, process};

extern "C" fn on_fork() {
    process::note_fork();
}

extern "C" fn on_exit() {
    entity::prepare_for_exit();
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
    if gettid() == getpid() {
        // It fails only once the guard has run.
        let _ = MAIN_THREAD_GUARD.try_with(|_| ());
    }
}
