//! Threads for jobs that may take any time, so that none waits for another.

use std::sync::Arc;

use super::{Condvar, Mutex, TimeLimit, spawn};
use crate::error::Result;
use crate::time::Duration;

/// A thread that has had no job for so long ends.
const IDLE_LIFE: Duration = Duration::from_millis(2000);

type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct Workers {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    jobs: Vec<Job>,
    idle: usize,
    is_stopped: bool,
}

impl Workers {
    /// Starts a thread, unless one is idle.
    pub fn run(self: &Arc<Self>, job: impl FnOnce() + Send + 'static) -> Result<()> {
        let mut state = self.state.lock();
        if state.idle <= state.jobs.len() {
            let workers = self.clone();
            spawn("vigil-delivery", move || workers.work())?;
            state.idle += 1;
        }
        state.jobs.push(Box::new(job));
        drop(state);
        self.changed.notify_all();
        Ok(())
    }

    /// Has each thread end as soon as it is idle.
    pub fn stop(&self) {
        self.state.lock().is_stopped = true;
        self.changed.notify_all();
    }

    fn work(&self) {
        let (mut state, mut limit) = (self.state.lock(), TimeLimit::new(IDLE_LIFE));
        loop {
            if let Some(job) = state.jobs.pop() {
                state.idle -= 1;
                drop(state);
                job();
                (state, limit) = (self.state.lock(), TimeLimit::new(IDLE_LIFE));
                state.idle += 1;
            } else if state.is_stopped || !limit.wait(&self.changed, &mut state) {
                state.idle -= 1;
                return;
            }
        }
    }
}
