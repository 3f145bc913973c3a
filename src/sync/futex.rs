//! A mutex and a condition variable that keep no state outside themselves.
//!
//! parking_lot queues all waiters in one table for the process. A forked child inherits that table
//! with threads in it that no longer exist, and then crashes on locks that it made itself. The
//! standard library's mutex lets one busy thread starve the others.

use std::ptr;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use lock_api::GuardNoSend;

pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;

const FREE: u32 = 0;
const HELD: u32 = 1;
/// Held, and threads may be asleep on it.
const WANTED: u32 = 2;
/// Held, and a thread has waited so long that the holder must not take it again first.
const OVERDUE: u32 = 3;
/// Released, but only for a thread that has slept on it.
const OFFERED: u32 = 4;

const FAIR_AFTER: Duration = Duration::from_micros(500);
const SPINS: u32 = 100;

/// Returns at once unless `word` is `expected`, and may return early.
fn sleep(word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
    let timeout = timeout.map(|left| libc::timespec {
        tv_sec: left.as_secs().try_into().unwrap_or(libc::time_t::MAX),
        tv_nsec: left.subsec_nanos() as _,
    });
    let timeout = timeout.as_ref().map_or(ptr::null(), ptr::from_ref);
    let operation = libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG;
    // SAFETY: the kernel only reads the word and the timeout, which outlive the call.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), operation, expected, timeout) };
}

/// Whether any thread was asleep.
fn wake(word: &AtomicU32, threads: i32) -> bool {
    let operation = libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG;
    // SAFETY: the kernel uses nothing but the word's address.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), operation, threads) > 0 }
}

/// Sequentially consistent, so that whoever fails to take it can leave work for the holder to find
/// after unlocking.
pub struct RawMutex(AtomicU32);

impl RawMutex {
    #[inline]
    fn change(&self, from: u32, to: u32) -> bool {
        self.0.compare_exchange(from, to, SeqCst, SeqCst).is_ok()
    }

    #[cold]
    fn contend(&self) {
        for _ in 0..SPINS {
            match self.0.load(Relaxed) {
                FREE if self.change(FREE, HELD) => return,
                FREE | HELD => std::hint::spin_loop(),
                _ => break,
            }
        }
        let (start, mut has_slept) = (Instant::now(), false);
        loop {
            let state = self.0.load(Relaxed);
            if state == FREE || state == OFFERED && has_slept {
                if self.change(state, WANTED) {
                    return;
                }
                continue;
            }
            let marked = state.max(if start.elapsed() > FAIR_AFTER { OVERDUE } else { WANTED });
            if marked != state && !self.change(state, marked) {
                continue;
            }
            sleep(&self.0, marked, None);
            has_slept = true;
        }
    }

    #[cold]
    fn pass_on(&self) {
        // Only the holder moves the state on from OVERDUE.
        if self.0.compare_exchange(WANTED, FREE, SeqCst, Relaxed).is_ok() {
            wake(&self.0, 1);
            return;
        }
        self.0.store(OFFERED, SeqCst);
        // If nobody is there to accept, a newcomer may just have fallen asleep on the offer.
        if !wake(&self.0, 1) && self.0.compare_exchange(OFFERED, FREE, SeqCst, Relaxed).is_ok() {
            wake(&self.0, 1);
        }
    }
}

// SAFETY: a thread gets the lock only by an exchange from FREE or OFFERED. Only a holder that lets
// go stores OFFERED, and FREE comes only from a holder or from OFFERED.
unsafe impl lock_api::RawMutex for RawMutex {
    const INIT: Self = Self(AtomicU32::new(FREE));
    type Guard = GuardNoSend;

    #[inline]
    fn lock(&self) -> GuardNoSend {
        if !self.change(FREE, HELD) {
            self.contend();
        }
        GuardNoSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardNoSend> {
        self.change(FREE, HELD).then(GuardNoSend::new)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardNoSend) {
        if self.0.compare_exchange(HELD, FREE, SeqCst, Relaxed).is_err() {
            self.pass_on();
        }
    }

    fn is_locked(&self) -> bool {
        self.0.load(Relaxed) != FREE
    }
}

/// A wait may end without a notification, so callers check their condition in a loop.
#[derive(Default)]
pub struct Condvar {
    notifications: AtomicU32,
    /// Whether a thread began to wait since all were last woken. It spares most system calls.
    awaited: AtomicU32,
}

impl Condvar {
    pub const fn new() -> Self {
        Self { notifications: AtomicU32::new(0), awaited: AtomicU32::new(0) }
    }

    pub fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        self.wait_for(guard, None);
    }

    pub fn wait_until<T>(&self, guard: &mut MutexGuard<'_, T>, end: Instant) {
        self.wait_for(guard, Some(end.saturating_duration_since(Instant::now())));
    }

    fn wait_for<T>(&self, guard: &mut MutexGuard<'_, T>, timeout: Option<Duration>) {
        // In this order, whoever clears the flag counts a notification that was not seen here.
        let seen = self.notifications.load(SeqCst);
        self.awaited.store(1, SeqCst);
        MutexGuard::unlocked(guard, || sleep(&self.notifications, seen, timeout));
    }

    /// For where only one thread ever waits.
    #[inline]
    pub fn notify_one(&self) {
        self.notify_all();
    }

    #[inline]
    pub fn notify_all(&self) {
        if self.awaited.load(SeqCst) != 0 && self.awaited.swap(0, SeqCst) != 0 {
            self.notifications.fetch_add(1, SeqCst);
            wake(&self.notifications, i32::MAX);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holders_exclude_each_other_and_strand_nobody() {
        let count = Mutex::new(0);
        let work = |thread: u64| {
            for round in 0..2000 {
                let mut guard = count.lock();
                let before = *guard;
                if round % 100 == thread {
                    std::thread::sleep(2 * FAIR_AFTER);
                }
                *guard = before + 1;
            }
        };
        std::thread::scope(|scope| (0..6).for_each(|id| _ = scope.spawn(move || work(id))));
        assert_eq!(*count.lock(), 6 * 2000);
    }

    #[test]
    fn threads_take_turns_without_missing_a_notification() {
        let (turn, changed) = (&Mutex::new(0), &Condvar::new());
        let play = |thread| {
            for round in 0..100 {
                let mut turn = turn.lock();
                while *turn != 3 * round + thread {
                    changed.wait(&mut turn);
                }
                *turn += 1;
                drop(turn);
                changed.notify_all();
            }
        };
        std::thread::scope(|scope| (0..3).for_each(|id| _ = scope.spawn(move || play(id))));
        assert_eq!(*turn.lock(), 300);
    }
}
