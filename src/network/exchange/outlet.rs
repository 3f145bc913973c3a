//! Where a writer's samples leave the process, in batches when they come in a burst.
//!
//! A packet costs several times more than a small sample. So once writes follow each other faster
//! than packets could be sent, they share packets. A lone sample, or a few, leave at once.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Once, Weak};

use super::announcement::Lineage;
use super::history::History;
use crate::clock::{Alarm, Clock};
use crate::error::Result;
use crate::handle::Handle;
use crate::network::cyclone::{self, Endpoint, Entity, Sample};
use crate::qos::Qos;
use crate::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering, fence};
use crate::sync::{Mutex, MutexGuard, TimeLimit};
use crate::time::{Duration, Instant};

/// A burst is so many writes, each begun within so long of the end of the one before.
const BURST_LENGTH: u32 = 8;
const BURST_GAP: Duration = Duration(8_000);
const LONGEST_DELAY: Duration = Duration(250_000);

/// How many outlets hold unsent samples, and in which process.
static BATCHES: AtomicUsize = AtomicUsize::new(0);
static PROCESS: AtomicU32 = AtomicU32::new(0);

pub struct Outlet {
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    alarm_is_set: AtomicBool,
    state: Mutex<State>,
}

pub struct State {
    /// Absent before the writer is made and after it is closed.
    pub endpoint: Option<Endpoint>,
    pub qos: Qos,
    pub lineage: Lineage,
    /// The sequence number of the newest sample, over all generations.
    pub written: u64,
    pub history: Option<History>,
    burst: u32,
    last_write: Instant,
    /// When the oldest unsent sample was written.
    batch_since: Option<Instant>,
}

impl Outlet {
    pub fn new(qos: Qos, history: Option<History>, clock: &Arc<Clock>) -> Arc<Self> {
        static HOOK: Once = Once::new();
        PROCESS.store(std::process::id(), Ordering::Relaxed);
        HOOK.call_once(|| cyclone::at_exit(wait_for_batches));
        Arc::new_cyclic(|this| Self {
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            alarm_is_set: AtomicBool::new(false),
            state: Mutex::new(State {
                endpoint: None,
                qos,
                lineage: Lineage::default(),
                written: 0,
                history,
                burst: 0,
                last_write: Instant::default(),
                batch_since: None,
            }),
        })
    }

    pub fn lock(&self) -> Guard<'_> {
        Guard { outlet: self, state: Some(self.state.lock()) }
    }

    /// A write may block for long with the lock held, so not every caller can wait for it.
    pub fn lock_within(&self, time_limit: TimeLimit) -> Option<Guard<'_>> {
        let state = self.state.try_lock().or_else(|| time_limit.lock(&self.state))?;
        Some(Guard { outlet: self, state: Some(state) })
    }
}

impl State {
    pub fn entity(&self) -> Option<Entity> {
        self.endpoint.as_ref().map(|endpoint| endpoint.entity)
    }

    pub fn write(&mut self, writer: Entity, sample: Sample, clock: &Clock) -> Result<()> {
        let now = clock.now();
        let follows_closely = now - self.last_write < BURST_GAP;
        self.burst = if follows_closely { self.burst.saturating_add(1) } else { 0 };
        writer.write(sample)?;
        self.written += 1;
        if self.burst < BURST_LENGTH {
            writer.flush();
            self.end_batch();
        } else if self.batch_since.is_none() {
            self.batch_since = Some(now);
            BATCHES.fetch_add(1, Ordering::Relaxed);
        } else if self.batch_since.is_some_and(|since| now - since >= LONGEST_DELAY) {
            self.flush();
        }
        self.last_write = clock.now();
        Ok(())
    }

    pub fn flush(&mut self) {
        if let (Some(writer), Some(_)) = (self.entity(), self.batch_since) {
            writer.flush();
        }
        self.end_batch();
    }

    fn end_batch(&mut self) {
        if self.batch_since.take().is_some() {
            BATCHES.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

/// The outlet's lock. Whoever leaves samples unsent sets the alarm on the way out.
pub struct Guard<'a> {
    outlet: &'a Outlet,
    /// Absent only during the drop.
    state: Option<MutexGuard<'a, State>>,
}

impl Deref for Guard<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        self.state.as_ref().expect("the guard has not been dropped")
    }
}

impl DerefMut for Guard<'_> {
    fn deref_mut(&mut self) -> &mut State {
        self.state.as_mut().expect("the guard has not been dropped")
    }
}

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        let Some(since) = self.state.take().and_then(|state| state.batch_since) else { return };
        // An alarm that found the lock taken has cleared the flag by now.
        fence(Ordering::SeqCst);
        let Outlet { clock, alarm, alarm_is_set, .. } = self.outlet;
        if !alarm_is_set.load(Ordering::Relaxed) && !alarm_is_set.swap(true, Ordering::Relaxed) {
            clock.set(alarm.0, since + LONGEST_DELAY, alarm.1.clone());
        }
    }
}

impl Alarm for Outlet {
    fn ring(&self) {
        self.alarm_is_set.store(false, Ordering::Relaxed);
        fence(Ordering::SeqCst);
        if let Some(mut state) = self.state.try_lock() {
            state.flush();
        }
    }
}

/// Lets the alarms send the last batches of a process that exits with its writers open.
extern "C" fn wait_for_batches() {
    let time_limit = TimeLimit::new(Duration::from_millis(100));
    while PROCESS.load(Ordering::Relaxed) == std::process::id()
        && BATCHES.load(Ordering::Relaxed) > 0
        && time_limit.left() > Duration::ZERO
    {
        std::thread::sleep(LONGEST_DELAY.into());
    }
}
