//! The futex mutex and condition variable.

pub mod futex {
    include!(concat!(env!("OUT_DIR"), "/futex.rs"));
}

use std::sync::Arc;

use futex::{Condvar, Mutex};
use loom::cell::UnsafeCell;
use loom::thread;

use crate::explore;
use crate::model::Ordering::SeqCst;
use crate::model::{AtomicBool, WAITS_ARE_LONG};

pub fn shared_mutex<T>(value: T) -> Arc<Mutex<T>> {
    let mutex = Arc::new(Mutex::new(value));
    drop(mutex.try_lock());
    mutex
}

fn count_with_three_threads() {
    let count = shared_mutex(UnsafeCell::new(0));
    // SAFETY: loom fails the test if the lock lets two accesses race.
    let add = move || {
        count.lock().with_mut(|count| unsafe { std::mem::replace(&mut *count, *count + 1) })
    };
    let others = [thread::spawn(add.clone()), thread::spawn(add.clone())];
    add();
    others.into_iter().for_each(|other| _ = other.join().unwrap());
    assert_eq!(add(), 3);
}

#[test]
fn holders_exclude_each_other_and_strand_nobody() {
    explore(count_with_three_threads);
}

#[test]
fn so_they_do_when_the_lock_is_handed_to_one_that_is_overdue() {
    WAITS_ARE_LONG.set(true);
    explore(count_with_three_threads);
}

#[test]
fn no_notification_is_missed() {
    explore(|| {
        let (is_set, changed) = (shared_mutex(false), Arc::new(Condvar::default()));
        let wait = {
            let (is_set, changed) = (is_set.clone(), changed.clone());
            move || {
                let mut is_set = is_set.lock();
                while !*is_set {
                    changed.wait(&mut is_set);
                }
            }
        };
        let waiters = [thread::spawn(wait.clone()), thread::spawn(wait)];
        *is_set.lock() = true;
        changed.notify_all();
        waiters.into_iter().for_each(|waiter| waiter.join().unwrap());
    });
}

/// As a topic's jobs are.
#[test]
fn work_left_by_one_who_finds_the_lock_held_is_found_by_the_holder() {
    explore(|| {
        let (mutex, has_work) = (shared_mutex(()), Arc::new(AtomicBool::default()));
        let flush = {
            let (mutex, has_work) = (mutex.clone(), has_work.clone());
            move || {
                if has_work.load(SeqCst)
                    && let Some(_held) = mutex.try_lock()
                {
                    has_work.swap(false, SeqCst);
                }
            }
        };
        let holder = thread::spawn({
            let flush = flush.clone();
            move || {
                drop(mutex.lock());
                flush();
            }
        });
        has_work.store(true, SeqCst);
        flush();
        holder.join().unwrap();
        assert!(!has_work.load(SeqCst));
    });
}
