//! The application's hooks for the log and for new threads.

use cxx::UniquePtr;

use super::failure::Result;
use super::{ffi, process_hooks};
use crate::{log, process, sync};

// SAFETY: the API asks for a function that may be called and destroyed on any thread.
unsafe impl Send for ffi::Hook {}
// SAFETY: as above.
unsafe impl Sync for ffi::Hook {}

/// What a hook uses may have been destroyed once the process exits, so it is not called then.
fn until_exit(hook: UniquePtr<ffi::Hook>) -> Option<impl Fn(u8, &str) -> bool + Send + Sync> {
    process_hooks::install();
    process_hooks::guard_exit();
    (!hook.is_null())
        .then_some(move |level, text: &str| !process::is_exiting() && hook.call(level, text))
}

pub fn set_log_hook(hook: UniquePtr<ffi::Hook>) -> Result<()> {
    let sink =
        until_exit(hook).map(|call| move |level: log::Level, text: &str| call(level as u8, text));
    Ok(log::HOOK.set(sink.map(|sink| Box::new(sink) as _))?)
}

pub fn set_thread_hook(hook: UniquePtr<ffi::Hook>) -> Result<()> {
    let report = until_exit(hook).map(|call| move |name: &str| _ = call(0, name));
    Ok(sync::THREAD_HOOK.set(report.map(|report| Box::new(report) as _))?)
}
