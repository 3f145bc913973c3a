//! What tests use for locks and atomics: the usual ones, which inside [`explore`] also let shuttle
//! choose the thread that goes next. So the code that is searched is the code that ships.
//!
//! Shuttle runs all threads of a scenario as coroutines of one real thread. It tries orders of
//! operations, and not the effects of weak memory.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::{Deref, DerefMut};
use std::time::Instant;

use shuttle::rand::Rng as _;
use shuttle::scheduler::Scheduler;
use shuttle::sync::mpsc::{Receiver, Sender, channel};

use super::futex;

/// The address of a lock or a condition variable.
type Address = usize;

#[derive(Default)]
struct Execution {
    held: HashSet<Address>,
    sleepers: HashMap<Address, VecDeque<Sender<()>>>,
}

thread_local! {
    static EXECUTION: RefCell<Option<Execution>> = const { RefCell::new(None) };
}

/// Runs `scenario` in each order that `scheduler` chooses. It panics if all threads block, which
/// includes an engine thread that is left behind.
pub fn explore(scheduler: impl Scheduler + 'static, scenario: fn()) {
    let mut config = shuttle::Config::new();
    config.stack_size = 1 << 20;
    config.silence_warnings = true;
    config.failure_persistence = shuttle::FailurePersistence::None;
    shuttle::Runner::new(scheduler, config).run(move || {
        EXECUTION.set(Some(Execution::default()));
        scenario();
    });
    EXECUTION.set(None);
}

/// A scenario that has failed unwinds without the scheduler.
pub(super) fn is_exploring() -> bool {
    !std::thread::panicking() && EXECUTION.try_with(|it| it.borrow().is_some()).unwrap_or(false)
}

fn with_execution<T>(action: impl FnOnce(&mut Execution) -> T) -> T {
    EXECUTION.with_borrow_mut(|execution| action(execution.as_mut().unwrap()))
}

fn let_others_run() {
    if is_exploring() {
        shuttle::thread::sleep(std::time::Duration::ZERO);
    }
}

fn enlist(address: Address) -> Receiver<()> {
    let (sender, receiver) = channel();
    with_execution(|it| it.sleepers.entry(address).or_default().push_back(sender));
    receiver
}

fn wake(address: Address, at_most: usize) {
    let woken: Vec<_> = with_execution(|it| {
        let sleepers = it.sleepers.entry(address).or_default();
        sleepers.drain(..at_most.min(sleepers.len())).collect()
    });
    for sleeper in woken {
        let _ = sleeper.send(());
    }
}

/// Stands in for a wait with a timeout, which may end at any point. False if the time is up.
pub(super) fn pause<T>(guard: &mut MutexGuard<'_, T>) -> bool {
    MutexGuard::unlocked(guard, shuttle::thread::yield_now);
    shuttle::rand::thread_rng().gen_bool(0.9)
}

/// The right to take a real lock, which then cannot block on another coroutine.
struct Claim(Option<Address>);

impl Claim {
    fn try_new(address: Address) -> Option<Self> {
        if !is_exploring() {
            return Some(Self(None));
        }
        with_execution(|it| it.held.insert(address)).then(|| Self(Some(address)))
    }

    fn new(address: Address) -> Self {
        let_others_run();
        loop {
            match Self::try_new(address) {
                Some(claim) => return claim,
                None => {
                    // Making the channel lets no other thread run, so no release is missed.
                    let _ = enlist(address).recv();
                }
            }
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some(address) = self.0.filter(|_| is_exploring()) {
            with_execution(|it| it.held.remove(&address));
            wake(address, usize::MAX);
        }
    }
}

#[derive(Debug, Default)]
pub struct Mutex<T>(futex::Mutex<T>);

/// The real lock is released first.
pub struct MutexGuard<'a, T>(futex::MutexGuard<'a, T>, Claim);

impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Self(futex::Mutex::new(value))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        let claim = Claim::new(std::ptr::from_ref(self).addr());
        MutexGuard(self.0.lock(), claim)
    }

    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        let_others_run();
        let claim = Claim::try_new(std::ptr::from_ref(self).addr())?;
        Some(MutexGuard(self.0.try_lock()?, claim))
    }
}

impl<T> MutexGuard<'_, T> {
    pub fn unlocked<U>(guard: &mut Self, action: impl FnOnce() -> U) -> U {
        let Self(real, claim) = guard;
        futex::MutexGuard::unlocked(real, || {
            let address = std::mem::replace(claim, Claim(None)).0;
            let result = action();
            *claim = address.map_or(Claim(None), Claim::new);
            result
        })
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

#[derive(Default)]
pub struct Condvar(futex::Condvar);

impl Condvar {
    pub const fn new() -> Self {
        Self(futex::Condvar::new())
    }

    pub fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        if !is_exploring() {
            return self.0.wait(&mut guard.0);
        }
        let_others_run();
        let woken = enlist(std::ptr::from_ref(self).addr());
        let _ = MutexGuard::unlocked(guard, || woken.recv());
    }

    pub fn wait_until<T>(&self, guard: &mut MutexGuard<'_, T>, end: Instant) {
        self.0.wait_until(&mut guard.0, end);
    }

    pub fn notify_one(&self) {
        self.0.notify_one();
        self.notify(1);
    }

    pub fn notify_all(&self) {
        self.0.notify_all();
        self.notify(usize::MAX);
    }

    fn notify(&self, at_most: usize) {
        if is_exploring() {
            let_others_run();
            wake(std::ptr::from_ref(self).addr(), at_most);
        }
    }
}

pub mod atomic {
    pub use std::sync::atomic::*;

    /// Each operation goes through `deref`, where another thread may come first.
    macro_rules! scheduled {
        ($($name:ident($value:ty)),+) => {$(
            #[derive(Debug, Default)]
            pub struct $name(std::sync::atomic::$name);

            impl $name {
                pub const fn new(value: $value) -> Self {
                    Self(std::sync::atomic::$name::new(value))
                }
            }

            impl std::ops::Deref for $name {
                type Target = std::sync::atomic::$name;

                fn deref(&self) -> &Self::Target {
                    super::let_others_run();
                    &self.0
                }
            }
        )+};
    }

    scheduled!(AtomicBool(bool), AtomicU8(u8), AtomicU32(u32), AtomicU64(u64), AtomicUsize(usize));
}
