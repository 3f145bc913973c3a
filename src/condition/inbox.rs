//! Lets a thread that waits for the effects of a message receive that message itself, which saves
//! waking a transport's thread in between.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Arc, PoisonError, RwLock};

use crate::process::PerProcess;
use crate::sync::{Condvar, MutexGuard, Spinner, TimeLimit};
use crate::time::Duration;

/// A thread that has received so often for nothing leaves that to one that waits for the messages.
const MOST_IDLE_WAKES: u32 = 3;

/// What other processes have sent. No call runs application code or waits for a topic.
pub trait Inbox: Send + Sync {
    /// Receives between the looks that `spin` takes, for as long as it goes on. It yields whether
    /// it found what it looked for.
    fn spin(&self, spin: &mut dyn FnMut(&dyn Fn()) -> bool);

    /// The thread stops looking, so from now on a message has to wake another.
    fn stop_looking(&self);

    /// Whether this thread is now the one that messages wake. It must then [`sleep`](Self::sleep).
    fn try_claim(&self) -> bool;

    /// Sleeps until a message, an [`interrupt`](Self::interrupt) or shortly before the timeout. It
    /// calls `awake` before it receives.
    fn sleep(&self, timeout: Duration, awake: &dyn Fn());

    fn interrupt(&self);
}

static INBOX: PerProcess<RwLock<Option<Arc<dyn Inbox>>>> = PerProcess::new();
static HAS_INBOX: AtomicBool = AtomicBool::new(false);

/// There should be one only while samples can come through it.
pub fn set_inbox(inbox: Option<Arc<dyn Inbox>>) {
    let mut current = INBOX.get().write().unwrap_or_else(PoisonError::into_inner);
    HAS_INBOX.store(inbox.is_some(), Relaxed);
    if let Some(previous) = std::mem::replace(&mut *current, inbox) {
        previous.interrupt();
    }
}

#[inline]
fn current() -> Option<Arc<dyn Inbox>> {
    let read = || INBOX.get().read().unwrap_or_else(PoisonError::into_inner).clone();
    if HAS_INBOX.load(Relaxed) && !crate::sync::is_scheduled() { read() } else { None }
}

/// A condition variable whose waiters serve the inbox.
#[derive(Default)]
pub struct Wakeup {
    condvar: Condvar,
    spinner: Spinner,
    /// A waiter sleeps in the inbox, and not on the condition variable.
    is_in_inbox: AtomicBool,
}

/// One wait, which may take several sleeps.
pub struct Waiter<'a> {
    wakeup: &'a Wakeup,
    inbox: OnceCell<Option<Arc<dyn Inbox>>>,
    wakes: u32,
}

impl Wakeup {
    #[inline]
    pub fn notify_all(&self) {
        self.condvar.notify_all();
        if self.is_in_inbox.load(SeqCst) && self.is_in_inbox.swap(false, SeqCst) {
            current().inspect(|inbox| inbox.interrupt());
        }
    }

    pub fn waiter(&self) -> Waiter<'_> {
        Waiter { wakeup: self, inbox: OnceCell::new(), wakes: 0 }
    }
}

impl Waiter<'_> {
    /// Returns when `is_ready`, or when sleeping is the better choice.
    pub fn spin(&self, at_most: Duration, is_ready: impl Fn() -> bool) {
        let spinner = &self.wakeup.spinner;
        if !spinner.is_worth_it(at_most) {
            return;
        }
        let Some(inbox) = self.inbox.get_or_init(current) else {
            spinner.spin(at_most, is_ready);
            return;
        };
        inbox.spin(&mut |receive| {
            spinner.spin(at_most, || {
                receive();
                is_ready()
            })
        });
    }

    /// As [`TimeLimit::wait`].
    pub fn wait<T>(&mut self, limit: TimeLimit, guard: &mut MutexGuard<'_, T>) -> bool {
        let Wakeup { condvar, is_in_inbox, .. } = self.wakeup;
        self.wakes += 1;
        if self.wakes <= MOST_IDLE_WAKES + 1
            && let Some(inbox) = self.inbox.get_or_init(current)
        {
            if self.wakes == 1 {
                // That may receive what is waited for, so the caller looks again.
                MutexGuard::unlocked(guard, || inbox.stop_looking());
                return true;
            }
            let left = limit.left();
            if left > Duration::from_millis(2) && inbox.try_claim() {
                is_in_inbox.store(true, SeqCst);
                let awake = || is_in_inbox.store(false, SeqCst);
                MutexGuard::unlocked(guard, || inbox.sleep(left, &awake));
                return true;
            }
        }
        // A long sleep must not keep the inbox's descriptors open.
        self.inbox.take();
        limit.wait(condvar, guard)
    }
}
