//! A topic's lock, and the queue of work from threads that must not wait for it.
//!
//! The application's threads [`enter`](SharedTopic::enter). Those that serve all topics, for the
//! transport and the timers, [`post`](SharedTopic::post): what cannot be done at once is done by
//! whoever holds the lock, as it lets go.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Weak};

use super::{DomainContext, TopicState};
use crate::clock::Alarm;
use crate::log::{Level, Throttle};
use crate::protocol::flow;
use crate::sync::{Condvar, Mutex, MutexGuard, TimeLimit};

/// How often a thread that lets go of the lock takes it again for others, before a worker does.
const ROUNDS_FOR_OTHERS: usize = 4;

type Job = Box<dyn FnOnce(&mut TopicState) + Send>;

pub struct SharedTopic {
    state: Mutex<TopicState>,
    queue: Mutex<Queue>,
    has_jobs: AtomicBool,
    sql_readers: Arc<AtomicUsize>,
    /// Rises for whoever waits for room, acknowledgments or history.
    changes: Mutex<u64>,
    changed: Condvar,
    this: Weak<Self>,
    domain: Arc<DomainContext>,
}

#[derive(Default)]
struct Queue {
    jobs: Vec<Job>,
    bytes: usize,
    has_worker: bool,
}

impl SharedTopic {
    pub fn new(domain: &Arc<DomainContext>) -> Arc<Self> {
        let sql_readers = Arc::default();
        Arc::new_cyclic(|this| Self {
            state: Mutex::new(TopicState::new(this, domain, &sql_readers)),
            queue: Mutex::default(),
            has_jobs: AtomicBool::new(false),
            sql_readers,
            changes: Mutex::new(0),
            changed: Condvar::new(),
            this: this.clone(),
            domain: domain.clone(),
        })
    }

    /// Takes the lock, and first does all that is queued or due: results do not depend on how
    /// promptly other threads ran.
    #[inline]
    pub fn enter(&self) -> TopicGuard<'_> {
        let mut state = self.state.lock();
        self.catch_up(&mut state);
        TopicGuard { state, topic: FlushOnDrop(self) }
    }

    /// Has `job` done after those posted before, without waiting for the topic.
    pub fn post(&self, job: impl FnOnce(&mut TopicState) + Send + 'static) {
        self.post_sized(0, job);
    }

    /// As [`post`](Self::post), for a job that holds so many bytes of samples. Past the queue's
    /// limit it is dropped, which leaves a gap for SAMPLE_LOST.
    #[inline]
    pub(super) fn post_sized(
        &self,
        bytes: usize,
        job: impl FnOnce(&mut TopicState) + Send + 'static,
    ) {
        match self.try_enter() {
            Some(mut state) => {
                job(&mut state);
                self.pass_on(&mut state);
            }
            None => self.enqueue_sized(bytes, Box::new(job)),
        }
        self.flush();
    }

    /// For a caller with a lock that jobs take. It calls [`flush`](Self::flush) afterwards.
    pub(super) fn enqueue(&self, job: impl FnOnce(&mut TopicState) + Send + 'static) {
        self.enqueue_sized(0, Box::new(job));
    }

    fn enqueue_sized(&self, bytes: usize, job: Job) {
        static OVERFLOWS: Throttle = Throttle::new();
        let mut queue = self.queue.lock();
        if bytes > 0 && queue.bytes >= flow::MOST_BYTES {
            drop(queue);
            let message =
                "a topic is 512 MiB behind and lost a sample; its filters or queries are too slow";
            return OVERFLOWS.write(Level::Warning, message);
        }
        queue.bytes += bytes;
        queue.jobs.push(job);
        self.has_jobs.store(true, SeqCst);
    }

    pub(super) fn is_congested(&self) -> bool {
        self.has_jobs.load(Relaxed) && self.queue.lock().bytes >= flow::CONGESTED_BYTES
    }

    /// Sees to it that the queued jobs get done, without waiting for the topic.
    #[inline]
    pub(super) fn flush(&self) {
        if self.has_jobs.load(SeqCst) {
            self.flush_jobs();
        }
    }

    #[inline(never)]
    fn flush_jobs(&self) {
        let mut rounds = 0;
        while self.has_jobs.load(SeqCst) {
            let is_for_worker = self.may_be_slow() || rounds >= ROUNDS_FOR_OTHERS;
            if is_for_worker && !self.domain.clock.is_manual() && self.call_worker() {
                return;
            }
            // If that fails, the holder finds the jobs after it has let go.
            let Some(mut state) = self.state.try_lock() else { return };
            self.catch_up(&mut state);
            self.pass_on(&mut state);
            rounds += 1;
        }
    }

    /// False if no thread can be had.
    fn call_worker(&self) -> bool {
        let mut queue = self.queue.lock();
        if !queue.has_worker && !queue.jobs.is_empty() {
            let topic = self.this.clone();
            let job = move || topic.upgrade().iter().for_each(|topic| drop(topic.enter()));
            queue.has_worker = self.domain.workers.run(job).is_ok();
        }
        queue.has_worker || queue.jobs.is_empty()
    }

    #[inline]
    fn may_be_slow(&self) -> bool {
        self.sql_readers.load(Relaxed) > 0 && !self.domain.clock.is_manual()
    }

    #[inline]
    fn try_enter(&self) -> Option<MutexGuard<'_, TopicState>> {
        if self.may_be_slow() {
            return None;
        }
        let mut state = self.state.try_lock()?;
        self.catch_up(&mut state);
        Some(state)
    }

    #[inline]
    fn catch_up(&self, state: &mut TopicState) {
        if self.has_jobs.load(SeqCst) {
            self.run_jobs(state);
        }
        state.expire_timers();
    }

    /// Before the timers, since the jobs tell of what happened earlier.
    #[inline(never)]
    fn run_jobs(&self, state: &mut TopicState) {
        let mut queue = self.queue.lock();
        let jobs = std::mem::take(&mut *queue).jobs;
        self.has_jobs.store(false, SeqCst);
        drop(queue);
        state.read_clock();
        jobs.into_iter().for_each(|job| job(state));
        self.pass_on(state);
    }

    /// Tells durable readers, the clock and waiting threads what came of a hold of the lock.
    #[inline]
    fn pass_on(&self, state: &mut TopicState) {
        if state.timers.are_in_use || state.waiters > 0 || state.durable.is_some() {
            self.pass_on_slowly(state);
        }
    }

    #[inline(never)]
    fn pass_on_slowly(&self, state: &mut TopicState) {
        if state.durable.as_ref().is_some_and(|durable| durable.is_stale) {
            state.replay_durable(false);
        }
        state.set_alarm();
        if state.waiters > 0 {
            *self.changes.lock() += 1;
            self.changed.notify_all();
        }
    }
}

impl Alarm for SharedTopic {
    fn ring(&self) {
        // Whoever moves a manual clock expects the results.
        if self.domain.clock.is_manual() {
            self.enter().timers.alarm_rang();
        } else {
            self.post(|state| state.timers.alarm_rang());
        }
    }
}

pub struct TopicGuard<'a> {
    // They are dropped in this order.
    state: MutexGuard<'a, TopicState>,
    topic: FlushOnDrop<'a>,
}

struct FlushOnDrop<'a>(&'a SharedTopic);

impl Drop for FlushOnDrop<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.flush();
    }
}

impl TopicGuard<'_> {
    /// Releases the lock until something happens on the topic. False once the time is up.
    pub fn wait(&mut self, limit: TimeLimit) -> bool {
        let topic = self.topic.0;
        self.state.set_alarm();
        self.state.waiters += 1;
        let seen = *topic.changes.lock();
        let in_time = MutexGuard::unlocked(&mut self.state, || {
            topic.flush();
            let mut changes = topic.changes.lock();
            if *changes == seen {
                limit.wait(&topic.changed, &mut changes)
            } else {
                !limit.is_over()
            }
        });
        self.state.waiters -= 1;
        topic.catch_up(&mut self.state);
        in_time
    }

    /// Runs `action` without the lock.
    pub fn unlocked<T>(&mut self, action: impl FnOnce() -> T) -> T {
        let topic = self.topic.0;
        topic.pass_on(&mut self.state);
        let result = MutexGuard::unlocked(&mut self.state, || {
            topic.flush();
            action()
        });
        topic.catch_up(&mut self.state);
        result
    }
}

impl Drop for TopicGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.topic.0.pass_on(&mut self.state);
    }
}

impl Deref for TopicGuard<'_> {
    type Target = TopicState;

    fn deref(&self) -> &TopicState {
        &self.state
    }
}

impl DerefMut for TopicGuard<'_> {
    fn deref_mut(&mut self) -> &mut TopicState {
        &mut self.state
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::Clock;

    #[test]
    fn a_busy_topic_holds_samples_back_and_then_drops_them_but_nothing_else() {
        let topic = SharedTopic::new(&DomainContext::new(Clock::manual()));
        let done = Arc::new(Mutex::new(Vec::new()));
        let post = |name: usize, mebibytes: usize| {
            let done = done.clone();
            topic.post_sized(mebibytes << 20, move |_| done.lock().push(name));
            topic.is_congested()
        };
        let busy = topic.enter();
        let congested = [post(0, 31), post(1, 1), post(2, 480), post(3, 1), post(4, 0)];
        assert_eq!(congested, [false, true, true, true, true]);
        assert!(done.lock().is_empty());
        drop(busy);
        assert_eq!(*done.lock(), [0, 1, 2, 4]);
        assert!(!topic.is_congested());
    }
}
