//! A function of the application's that the engine calls, from any thread.

use std::cell::Cell;
use std::sync::{PoisonError, RwLock};

use crate::error::{Error, Result};

thread_local!(static IS_IN_HOOK: Cell<bool> = const { Cell::new(false) });

pub struct Hook<F: ?Sized>(RwLock<Option<Box<F>>>);

impl<F: ?Sized> Hook<F> {
    pub const fn new() -> Self {
        Self(RwLock::new(None))
    }

    /// Waits for the calls of the former function, so that what it uses may then be destroyed.
    pub fn set(&self, function: Option<Box<F>>) -> Result<()> {
        if IS_IN_HOOK.get() {
            return Err(Error::IllegalOperation("a hook cannot be set from inside one".into()));
        }
        let mut slot = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let former = std::mem::replace(&mut *slot, function);
        drop((slot, former));
        Ok(())
    }

    /// Nothing if there is no function, or if a hook's own doing has led here.
    pub fn call<T>(&self, invoke: impl FnOnce(&F) -> T) -> Option<T> {
        if IS_IN_HOOK.replace(true) {
            return None;
        }
        let result = self.0.read().unwrap_or_else(PoisonError::into_inner).as_deref().map(invoke);
        IS_IN_HOOK.set(false);
        result
    }
}
