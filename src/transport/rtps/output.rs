//! Where a writer's samples leave the process, in batches when they come in a burst.
//!
//! A packet costs several times more than a small sample. So once writes follow each other faster
//! than packets could be sent, they share packets. A lone sample, or a few, leave at once,
//! unless the writer has WRITER_BATCHING.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering, fence};
use std::sync::{Arc, Once, Weak};

use parking_lot::{Mutex, MutexGuard};

use super::cyclone::{self, Endpoint, Entity, Sample};
use crate::clock::{Alarm, Clock};
use crate::error::Result;
use crate::format::properties::Lineage;
use crate::handle::Handle;
use crate::qos::{Durability, Qos};
use crate::sync::TimeLimit;
use crate::time::{Duration, Instant};
use crate::transport::Obsolete;

/// A burst is so many writes, each begun within so long of the end of the one before.
const BURST_LENGTH: u32 = 8;
const BURST_GAP: Duration = Duration(8_000);
const LONGEST_DELAY: Duration = Duration(250_000);
/// With WRITER_BATCHING. A program that forgets to flush is then late, and loses nothing.
const LONGEST_BATCH: Duration = Duration::from_millis(10);

/// How many outputs hold unsent samples, and in which process.
static BATCHES: AtomicUsize = AtomicUsize::new(0);
static PROCESS: AtomicU32 = AtomicU32::new(0);

pub struct Output {
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    alarm_is_set: AtomicBool,
    state: Mutex<State>,
}

pub struct State {
    /// Absent before the writer is made and after it is closed.
    pub endpoint: Option<Endpoint>,
    pub is_announced: bool,
    pub qos: Qos,
    pub lineage: Lineage,
    /// The sequence number of the newest sample, over all generations.
    pub written: u64,
    /// What late readers get, for the next generation to write again: by number, with the sequence
    /// number on the wire. It shares the samples with Cyclone.
    pub retained: BTreeMap<u64, (u64, Sample)>,
    burst: u32,
    last_write: Instant,
    /// When the oldest unsent sample was written.
    batch_since: Option<Instant>,
}

impl Output {
    pub fn new(qos: Qos, clock: &Arc<Clock>) -> Arc<Self> {
        static HOOK: Once = Once::new();
        PROCESS.store(std::process::id(), Ordering::Relaxed);
        HOOK.call_once(|| cyclone::at_exit(wait_for_batches));
        Arc::new_cyclic(|this| Self {
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            alarm_is_set: AtomicBool::new(false),
            state: Mutex::new(State {
                endpoint: None,
                is_announced: false,
                qos,
                lineage: Lineage::default(),
                written: 0,
                retained: BTreeMap::new(),
                burst: 0,
                last_write: Instant::default(),
                batch_since: None,
            }),
        })
    }

    pub fn lock(&self) -> Guard<'_> {
        Guard { output: self, state: Some(self.state.lock()) }
    }

    pub fn try_lock(&self) -> Option<Guard<'_>> {
        Some(Guard { output: self, state: Some(self.state.try_lock()?) })
    }

    /// A change of QoS may hold the lock for seconds, so not every caller can wait for it.
    pub fn lock_within(&self, limit: TimeLimit) -> Option<Guard<'_>> {
        let state = limit
            .end()
            .map_or_else(|| Some(self.state.lock()), |end| self.state.try_lock_until(end));
        Some(Guard { output: self, state: Some(state?) })
    }
}

impl State {
    pub fn entity(&self) -> Option<Entity> {
        self.endpoint.as_ref().map(|endpoint| endpoint.entity)
    }

    pub fn forget(&mut self, change: Obsolete) {
        if let (Some((on_wire, _)), Some(writer)) =
            (self.retained.remove(&change.number), self.entity())
        {
            writer.forget(on_wire, change.is_replaced);
        }
    }

    /// The next sample gets the number after this one.
    pub fn skip_to(&mut self, number: u64) {
        if let Some(writer) = self.entity().filter(|_| number > self.written) {
            writer.skip_to(number - self.lineage.base);
            self.written = number;
        }
    }

    pub fn write(&mut self, sample: Sample, clock: &Clock) -> Result<()> {
        let Some(writer) = self.entity() else { return Ok(()) };
        let retained = (self.qos.durability != Durability::Volatile).then(|| sample.clone());
        let now = clock.now();
        let follows_closely = now - self.last_write < BURST_GAP;
        self.burst = if follows_closely { self.burst.saturating_add(1) } else { 0 };
        writer.write(sample)?;
        self.written += 1;
        if let Some(sample) = retained {
            self.retained.insert(self.written, (self.written - self.lineage.base, sample));
        }
        if self.burst < BURST_LENGTH && !self.qos.batches {
            writer.flush();
            self.end_batch();
        } else if self.batch_since.is_none() {
            self.batch_since = Some(now);
            BATCHES.fetch_add(1, Ordering::Relaxed);
        } else if self.batch_since.is_some_and(|since| now >= self.due(since)) {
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

    fn due(&self, batch_since: Instant) -> Instant {
        batch_since + if self.qos.batches { LONGEST_BATCH } else { LONGEST_DELAY }
    }

    fn end_batch(&mut self) {
        if self.batch_since.take().is_some() {
            BATCHES.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

/// The output's lock. Whoever leaves samples unsent sets the alarm on the way out.
pub struct Guard<'a> {
    output: &'a Output,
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
        let due = self.state.take().and_then(|state| Some(state.due(state.batch_since?)));
        let Some(due) = due else { return };
        // An alarm that found the lock taken has cleared the flag by now.
        fence(Ordering::SeqCst);
        let Output { clock, alarm, alarm_is_set, .. } = self.output;
        if !alarm_is_set.load(Ordering::Relaxed) && !alarm_is_set.swap(true, Ordering::Relaxed) {
            clock.set(alarm.0, due, alarm.1.clone());
        }
    }
}

impl Alarm for Output {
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
        && !time_limit.is_over()
    {
        std::thread::sleep(LONGEST_DELAY.into());
    }
}
