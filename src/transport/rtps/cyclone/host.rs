//! What the transport needs from the C library.

use std::{mem, ptr};

pub fn at_exit(handler: extern "C" fn()) {
    // SAFETY: the handler is a safe function, and the C library calls it before unloading us.
    unsafe { libc::atexit(handler) };
}

/// Runs `start`, whose new threads then receive no signals. Cyclone alone would leave them SIGXCPU.
pub(super) fn without_signals<T>(start: impl FnOnce() -> T) -> T {
    // SAFETY: both sets are plain data, and are filled in before they are read.
    unsafe {
        let (mut all, mut previous) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut previous);
        let result = start();
        libc::pthread_sigmask(libc::SIG_SETMASK, &previous, ptr::null_mut());
        result
    }
}
