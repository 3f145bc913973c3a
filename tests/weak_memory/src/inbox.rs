//! The hand-over between a waiter that spins, sleeps in the inbox or sleeps on its condition
//! variable, and whoever wakes it.

mod real {
    include!(concat!(env!("OUT_DIR"), "/inbox.rs"));
}

pub mod time {
    #[derive(Clone, Copy, PartialEq, PartialOrd)]
    pub struct Duration(pub u64);

    impl Duration {
        pub fn from_millis(count: u64) -> Self {
            Self(count)
        }
    }
}

pub mod process {
    pub struct PerProcess<T>(std::sync::OnceLock<T>);

    impl<T: Default> PerProcess<T> {
        pub const fn new() -> Self {
            Self(std::sync::OnceLock::new())
        }

        pub fn get(&self) -> &T {
            self.0.get_or_init(T::default)
        }
    }
}

pub mod sync {
    use super::time::Duration;
    pub use crate::locks::futex::{Condvar, MutexGuard};

    pub fn is_scheduled() -> bool {
        false
    }

    /// Looks once.
    #[derive(Default)]
    pub struct Spinner(());

    impl Spinner {
        pub fn is_worth_it(&self, _: Duration) -> bool {
            true
        }

        pub fn spin(&self, _: Duration, is_ready: impl Fn() -> bool) -> bool {
            is_ready()
        }
    }

    /// Never ends.
    #[derive(Clone, Copy)]
    pub struct TimeLimit;

    impl TimeLimit {
        pub fn left(self) -> Duration {
            Duration(u64::MAX)
        }

        pub fn wait<T>(self, condvar: &Condvar, guard: &mut MutexGuard<'_, T>) -> bool {
            condvar.wait(guard);
            true
        }
    }
}

use std::sync::Arc;

use loom::thread;
use real::{Inbox, Wakeup, set_inbox};

use crate::explore;
use crate::locks::shared_mutex;
use crate::model::AtomicBool;
use crate::model::Ordering::{Relaxed, SeqCst};

/// To which nothing comes but interruptions.
#[derive(Default)]
struct Silent {
    is_claimed: AtomicBool,
    is_interrupted: loom::sync::Mutex<bool>,
    changed: loom::sync::Condvar,
}

impl Inbox for Silent {
    fn spin(&self, spin: &mut dyn FnMut(&dyn Fn()) -> bool) {
        spin(&|| {});
    }

    fn stop_looking(&self) {}

    fn try_claim(&self) -> bool {
        !self.is_claimed.swap(true, SeqCst)
    }

    fn sleep(&self, _: time::Duration, awake: &dyn Fn()) {
        let mut is_interrupted = self.is_interrupted.lock().unwrap();
        while !std::mem::take(&mut *is_interrupted) {
            is_interrupted = self.changed.wait(is_interrupted).unwrap();
        }
        drop(is_interrupted);
        awake();
        self.is_claimed.store(false, SeqCst);
    }

    fn interrupt(&self) {
        *self.is_interrupted.lock().unwrap() = true;
        self.changed.notify_all();
    }
}

#[test]
fn every_waiter_is_woken_wherever_it_waits() {
    explore(|| {
        set_inbox(Some(Arc::new(Silent::default())));
        let (is_set, shared) = (shared_mutex(false), Arc::<(Wakeup, AtomicBool)>::default());
        let wait = {
            let (is_set, shared) = (is_set.clone(), shared.clone());
            move || {
                let mut waiter = shared.0.waiter();
                waiter.spin(sync::TimeLimit.left(), || shared.1.load(Relaxed));
                let mut is_set = is_set.lock();
                while !*is_set {
                    waiter.wait(sync::TimeLimit, &mut is_set);
                }
            }
        };
        let waiters = [thread::spawn(wait.clone()), thread::spawn(wait)];
        *is_set.lock() = true;
        shared.1.store(true, Relaxed);
        shared.0.notify_all();
        waiters.into_iter().for_each(|waiter| waiter.join().unwrap());
        set_inbox(None);
    });
}
