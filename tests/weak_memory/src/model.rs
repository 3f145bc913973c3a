//! Atomics, futexes and time, as loom's.

use std::cell::Cell;
use std::sync::OnceLock;
pub use std::sync::atomic::Ordering;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use loom::sync::{Condvar, Mutex};

loom::thread_local!(static HAS_STORED: Cell<bool> = Cell::new(false));

/// Loom takes `SeqCst` for `AcqRel`. What it adds on Arm is that such a load waits for the thread's
/// earlier such stores, so there is a fence in just that case.
fn before_load(order: Ordering) {
    if order == SeqCst && HAS_STORED.with(|it| it.replace(false)) {
        loom::sync::atomic::fence(SeqCst);
    }
}

fn after_store(order: Ordering) {
    if order == SeqCst {
        HAS_STORED.with(|it| it.set(true));
    }
}

macro_rules! atomic {
    ($name:ident, $type:ty $(, $change:ident)*) => {
        /// One made by `new` must be used once before it is shared, as loom has no `const` ones.
        pub struct $name($type, OnceLock<loom::sync::atomic::$name>);

        impl $name {
            pub const fn new(value: $type) -> Self {
                Self(value, OnceLock::new())
            }

            fn inner(&self) -> &loom::sync::atomic::$name {
                self.1.get_or_init(|| self.0.into())
            }

            pub fn load(&self, order: Ordering) -> $type {
                before_load(order);
                self.inner().load(order)
            }

            pub fn store(&self, value: $type, order: Ordering) {
                // Loom lets an exchange overlook a plain store that races with it.
                match order {
                    SeqCst => _ = self.inner().swap(value, Ordering::Release),
                    _ => self.inner().store(value, order),
                }
                after_store(order);
            }

            pub fn compare_exchange(
                &self,
                from: $type,
                to: $type,
                order: Ordering,
                failure: Ordering,
            ) -> Result<$type, $type> {
                before_load(order);
                self.inner().compare_exchange(from, to, order, failure).inspect(|_| after_store(order))
            }

            $(pub fn $change(&self, value: $type, order: Ordering) -> $type {
                before_load(order);
                let before = self.inner().$change(value, order);
                after_store(order);
                before
            })*
        }

        impl From<$type> for $name {
            fn from(value: $type) -> Self {
                Self(value, OnceLock::from(loom::sync::atomic::$name::new(value)))
            }
        }

        impl Default for $name {
            fn default() -> Self {
                <$type>::default().into()
            }
        }
    };
}

atomic!(AtomicBool, bool, swap);
atomic!(AtomicU32, u32, swap, fetch_add, fetch_sub);
atomic!(AtomicU64, u64);
atomic!(AtomicUsize, usize);

#[derive(Default)]
struct Kernel {
    /// The address that each sleeper waits on, and who it is, oldest first.
    sleepers: Mutex<Vec<(usize, loom::thread::ThreadId)>>,
    woken: Condvar,
}

loom::lazy_static!(static ref KERNEL: Kernel = Kernel::default(););

pub fn start() {
    drop(KERNEL.sleepers.lock());
}

/// It never times out, so that a missed wake-up shows.
pub fn sleep(word: &AtomicU32, expected: u32, _timeout: Option<Duration>) {
    let own = (std::ptr::from_ref(word).addr(), loom::thread::current().id());
    let mut sleepers = KERNEL.sleepers.lock().unwrap();
    // The kernel has a full barrier before it reads the word.
    if word.inner().fetch_add(0, Ordering::Relaxed) == expected {
        sleepers.push(own);
        while sleepers.contains(&own) {
            sleepers = KERNEL.woken.wait(sleepers).unwrap();
        }
    }
}

pub fn wake(word: &AtomicU32, threads: i32) -> bool {
    let mut left = threads;
    KERNEL.sleepers.lock().unwrap().retain(|(address, _)| {
        let is_woken = left > 0 && *address == std::ptr::from_ref(word).addr();
        left -= i32::from(is_woken);
        !is_woken
    });
    KERNEL.woken.notify_all();
    left < threads
}

// Loom runs all threads of a scenario on one real thread.
thread_local!(pub static WAITS_ARE_LONG: Cell<bool> = const { Cell::new(false) });

#[derive(Clone, Copy)]
pub struct Instant;

impl Instant {
    pub fn now() -> Self {
        Self
    }

    pub fn elapsed(self) -> Duration {
        Duration::from_secs(WAITS_ARE_LONG.get().into())
    }

    pub fn saturating_duration_since(self, _: Self) -> Duration {
        Duration::MAX
    }
}
