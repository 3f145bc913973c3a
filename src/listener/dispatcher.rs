//! The thread that calls one participant's listeners, one at a time and in order.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::Arc;

use super::activity::Stopwatch;
use super::{Listener, Notifier};
use crate::condition::Wakeup;
use crate::error::Result;
use crate::status::{Status, StatusMask};
use crate::sync::atomic::{AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use crate::sync::{self, Condvar, Mutex, MutexGuard, TimeLimit};
use crate::time::Duration;

/// Whether this thread is inside a callback, of any participant. Such a thread never waits for
/// callbacks: two of them could wait for each other.
pub fn in_callback() -> bool {
    sync::with_dispatcher_mark(Cell::get)
}

pub(super) struct Job {
    pub source: Arc<Notifier>,
    pub kind: StatusMask,
    /// None for a read status.
    pub status: Option<Box<Status>>,
}

#[derive(Default)]
pub struct Dispatcher {
    queue: Mutex<Queue>,
    work: Wakeup,
    progress: Condvar,
    /// How many jobs were ever queued. Written under the lock; read without it to spin.
    posted: AtomicU64,
    is_watched: std::sync::atomic::AtomicBool,
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Job>,
    /// Jobs about entities that are still being enabled.
    early: Vec<Job>,
    running: Option<Call>,
    done: u64,
    last_tick: i64,
    started: bool,
    stopped: bool,
}

struct Call {
    source: Arc<Notifier>,
    /// How many steps up from the source the listener is.
    listener_height: Option<usize>,
    stopwatch: Option<Stopwatch>,
}

impl Dispatcher {
    /// Starts the thread, unless it runs already.
    pub(super) fn start(self: &Arc<Self>) -> Result<()> {
        let mut queue = self.queue.lock();
        if !queue.started && !queue.stopped {
            let dispatcher = self.clone();
            sync::spawn("vigil-listener", move || dispatcher.run())?;
            queue.started = true;
        }
        Ok(())
    }

    /// Whether the participant's entities keep their [`Activity`](super::Activity).
    #[inline]
    pub fn is_watched(&self) -> bool {
        self.is_watched.load(Relaxed)
    }

    pub fn set_watched(&self, is_watched: bool) {
        self.is_watched.store(is_watched, Relaxed);
    }

    /// Counts a callback that is slow and still running, as if it ended now.
    pub fn note_stuck_call(&self) {
        let queue = self.queue.lock();
        let running =
            queue.running.as_ref().and_then(|it| Some((it.source.clone(), it.stopwatch?)));
        drop(queue);
        if let Some((source, stopwatch)) = running
            && let Some((took, _)) = stopwatch.elapsed()
        {
            source.with_activity(|activity| activity.note_call(took, false));
        }
    }

    /// Starts timing a callback that began before anyone watched.
    pub fn time_running_call(&self) {
        let Queue { running, last_tick, .. } = &mut *self.queue.lock();
        running
            .iter_mut()
            .for_each(|it| _ = it.stopwatch.get_or_insert_with(|| Stopwatch::start(last_tick)));
    }

    /// Ends the thread once its callback has returned.
    pub fn stop(&self) {
        let mut queue = self.queue.lock();
        queue.stopped = true;
        queue.jobs.clear();
        queue.early.clear();
        self.work.notify_all();
        self.progress.notify_all();
    }

    pub(super) fn post(&self, job: Job) {
        let mut queue = self.queue.lock();
        self.enqueue(&mut queue, job);
        drop(queue);
        self.work.notify_all();
    }

    fn enqueue(&self, queue: &mut Queue, job: Job) {
        if queue.stopped {
        } else if job.source.started.load(SeqCst) {
            queue.jobs.push_back(job);
            self.posted.store(self.posted.load(Relaxed) + 1, Relaxed);
        } else {
            queue.early.push(job);
        }
    }

    /// Queues the jobs that waited for `entity` to start.
    pub(super) fn release(&self, entity: &Notifier) {
        let mut queue = self.queue.lock();
        entity.started.store(true, SeqCst);
        for job in std::mem::take(&mut queue.early) {
            self.enqueue(&mut queue, job);
        }
        if !queue.jobs.is_empty() {
            self.work.notify_all();
        }
    }

    /// Runs `replace` between two choices of a listener, then waits for a call to the old one.
    pub(super) fn replacing_listener<T>(
        &self,
        owner: &Arc<Notifier>,
        replace: impl FnOnce() -> T,
    ) -> T {
        let mut queue = self.queue.lock();
        let old = replace();
        let calls_old = queue.running.as_ref().is_some_and(|call| {
            let listening = call.listener_height.and_then(|up| call.source.lineage().nth(up));
            listening.is_some_and(|entity| Arc::ptr_eq(entity, owner))
        });
        let target = queue.done + u64::from(calls_old);
        self.await_done(&mut queue, target, Duration::INFINITE);
        old
    }

    /// Waits for a running callback about `entity` or one below it.
    pub fn await_callback(&self, entity: &Arc<Notifier>, timeout: Duration) {
        let mut queue = self.queue.lock();
        let concerned = |call: &Call| call.source.lineage().any(|up| Arc::ptr_eq(up, entity));
        let target = queue.done + u64::from(queue.running.as_ref().is_some_and(concerned));
        self.await_done(&mut queue, target, timeout);
    }

    /// Waits for all callbacks that are queued now, and returns how many were ever queued.
    pub fn flush(&self) -> u64 {
        let mut queue = self.queue.lock();
        let posted = self.posted.load(Relaxed);
        self.await_done(&mut queue, posted, Duration::INFINITE);
        posted
    }

    fn await_done(&self, queue: &mut MutexGuard<'_, Queue>, target: u64, timeout: Duration) {
        if queue.done >= target || in_callback() {
            return;
        }
        let time_limit = TimeLimit::new(crate::process::time_for_callbacks(timeout));
        while queue.done < target
            && (queue.running.is_some() || !queue.stopped)
            && time_limit.wait(&self.progress, queue)
        {}
    }

    fn run(&self) {
        sync::with_dispatcher_mark(|flag| flag.set(true));
        let mut queue = self.queue.lock();
        while !queue.stopped {
            if let Some(job) = queue.jobs.pop_front() {
                self.perform(&mut queue, job);
                continue;
            }
            let posted = self.posted.load(Relaxed);
            let more = || self.posted.load(Relaxed) != posted;
            let mut waiter = self.work.waiter();
            MutexGuard::unlocked(&mut queue, || waiter.spin(Duration::INFINITE, more));
            while queue.jobs.is_empty() && !queue.stopped {
                waiter.wait(TimeLimit::new(Duration::INFINITE), &mut queue);
            }
        }
    }

    fn perform(&self, queue: &mut MutexGuard<'_, Queue>, job: Job) {
        let silenced = job.source.lineage().any(|entity| entity.silenced.load(SeqCst));
        if !silenced && !crate::process::is_exiting() {
            let listeners = job.source.lineage().map(|entity| entity.listener_for(job.kind));
            let found = listeners.enumerate().find_map(|(height, found)| Some((height, found?)));
            let (listener_height, listener) = found.unzip();
            let is_timed = self.is_watched() && listener.is_some();
            let stopwatch = is_timed.then(|| Stopwatch::start(&mut queue.last_tick));
            queue.running = Some(Call { source: job.source.clone(), listener_height, stopwatch });
            MutexGuard::unlocked(queue, || job.deliver(listener));
            if let Some(Call { source, stopwatch: Some(stopwatch), .. }) = queue.running.take()
                && let Some((took, is_exact)) = stopwatch.elapsed()
            {
                source.with_activity(|activity| activity.note_call(took, is_exact));
            }
        }
        queue.done += 1;
        self.progress.notify_all();
    }
}

impl Job {
    fn deliver(self, listener: Option<Arc<dyn Listener>>) {
        let Self { source, kind, status } = self;
        let heard = listener.is_some();
        let call = match &status {
            Some(status) => {
                source.dequeued(kind, (!heard).then_some(status));
                heard
            }
            None => source.read_status_dequeued(kind, heard),
        };
        if let (true, Some(listener), Some(context)) = (call, listener, source.context()) {
            listener.on_status(&context, kind, status.as_deref().unwrap_or(&Status::default()));
            if kind == StatusMask::DATA_ON_READERS {
                source.warn_if_hiding();
            }
        }
    }
}
