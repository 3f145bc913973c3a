//! A domain's clock, real or manual, and the alarms that it rings.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use foldhash::HashMap;

use crate::error::Result;
use crate::handle::Handle;
use crate::process::Origin;
use crate::sync::atomic::{AtomicU64, Ordering};
use crate::sync::{self, Condvar, Mutex, MutexGuard, TimeLimit};
use crate::time::{Duration, Instant, Timestamp, system};

/// The least pause between rounds of alarms that keep coming faster than this. Whatever falls
/// due meanwhile is still counted, so a tiny period costs promptness and not a core.
const REST: Duration = Duration::from_millis(1);
const RAPID_ROUNDS_BEFORE_REST: u32 = 256;

pub trait Alarm: Send + Sync {
    /// Handles all that is due, and sets the alarm again if there is more to come.
    fn ring(&self);
}

pub struct Clock {
    source: Source,
    schedule: Mutex<Schedule>,
    earlier: Condvar,
    origin: Origin,
}

enum Source {
    Real { start: i64 },
    Manual { now: AtomicU64, start: Timestamp },
}

#[derive(Default)]
struct Schedule {
    alarms: BTreeMap<(Instant, Handle), Weak<dyn Alarm>>,
    due: HashMap<Handle, Instant>,
    stopped: bool,
}

impl Clock {
    /// A monotonic clock, whose thread rings the alarms until [`stop`](Self::stop).
    pub fn real() -> Result<Arc<Self>> {
        let clock = Self::new(Source::Real { start: system::monotonic() });
        let driven = clock.clone();
        sync::spawn("vigil-timer", move || driven.drive())?;
        Ok(clock)
    }

    /// A clock that only [`advance`](Self::advance) moves.
    pub fn manual() -> Arc<Self> {
        Self::new(Source::Manual { now: AtomicU64::new(0), start: wall_clock() })
    }

    fn new(source: Source) -> Arc<Self> {
        Arc::new(Self {
            source,
            schedule: Mutex::default(),
            earlier: Condvar::new(),
            origin: Origin::here(),
        })
    }

    pub fn is_manual(&self) -> bool {
        matches!(self.source, Source::Manual { .. })
    }

    #[inline]
    pub fn now(&self) -> Instant {
        match &self.source {
            Source::Real { start } => Instant(system::monotonic().abs_diff(*start)),
            Source::Manual { now, .. } => Instant(now.load(Ordering::SeqCst)),
        }
    }

    #[inline]
    pub fn timestamp(&self) -> Timestamp {
        match &self.source {
            Source::Real { .. } => wall_clock(),
            Source::Manual { start, .. } => {
                Timestamp(start.0.saturating_add_unsigned(self.now().0))
            }
        }
    }

    /// Sets the alarm called `id`, in place of its earlier setting.
    pub fn set(&self, id: Handle, due: Instant, alarm: Weak<dyn Alarm>) {
        let mut schedule = self.schedule.lock();
        if due < schedule.next_due() {
            self.earlier.notify_one();
        }
        schedule.remove(id);
        // One that never rings would stay for good, and keep its owner's memory.
        if due != Instant::NEVER {
            schedule.due.insert(id, due);
            schedule.alarms.insert((due, id), alarm);
        }
    }

    pub fn cancel(&self, id: Handle) {
        if !self.origin.is_inherited() {
            self.schedule.lock().remove(id);
        }
    }

    pub fn stop(&self) {
        self.schedule.lock().stopped = true;
        self.earlier.notify_one();
    }

    /// Moves a manual clock, stopping at each alarm to ring it and then to call `settle`.
    pub fn advance(&self, duration: Duration, settle: impl Fn()) {
        let Source::Manual { now, .. } = &self.source else { return };
        let target = self.now() + duration;
        let mut pace = Pace::default();
        loop {
            settle();
            let mut schedule = self.schedule.lock();
            let due = schedule.next_due();
            let rests = pace.needs_rest(self.now(), due, REST);
            let stop = target.min(if rests { self.now() + REST } else { due });
            now.fetch_max(stop.0, Ordering::SeqCst);
            if due > target {
                return;
            }
            ring_due(&mut schedule, stop);
        }
    }

    fn drive(&self) {
        // By default the kernel may wake a sleeper 50 µs late.
        let _ = nix::sys::prctl::set_timerslack(1);
        let mut schedule = self.schedule.lock();
        let mut pace = Pace::default();
        let mut resting_until = Instant(0);
        while !schedule.stopped {
            let now = self.now();
            let next = schedule.next_due().max(resting_until);
            if next > now {
                let timeout = if next == Instant::NEVER { Duration::INFINITE } else { next - now };
                TimeLimit::new(timeout).wait(&self.earlier, &mut schedule);
                continue;
            }
            ring_due(&mut schedule, now);
            let done = self.now();
            let rest = REST.max(Duration((done - now).0.saturating_mul(4)));
            if pace.needs_rest(done, schedule.next_due(), rest) {
                resting_until = done + rest;
            }
        }
    }
}

impl Schedule {
    fn remove(&mut self, id: Handle) {
        if let Some(due) = self.due.remove(&id) {
            self.alarms.remove(&(due, id));
        }
    }

    fn next_due(&self) -> Instant {
        self.alarms.first_key_value().map_or(Instant::NEVER, |((due, _), _)| *due)
    }
}

fn ring_due(schedule: &mut MutexGuard<'_, Schedule>, now: Instant) {
    while schedule.next_due() <= now
        && let Some(((_, id), alarm)) = schedule.alarms.pop_first()
    {
        schedule.due.remove(&id);
        MutexGuard::unlocked(schedule, || alarm.upgrade().map(|alarm| alarm.ring()));
    }
}

/// Notices alarms that keep coming in quick succession.
#[derive(Default)]
struct Pace {
    rapid_rounds: u32,
}

impl Pace {
    fn needs_rest(&mut self, now: Instant, due: Instant, rest: Duration) -> bool {
        self.rapid_rounds = if due < now + rest { self.rapid_rounds.saturating_add(1) } else { 0 };
        self.rapid_rounds > RAPID_ROUNDS_BEFORE_REST
    }
}

#[inline]
fn wall_clock() -> Timestamp {
    Timestamp(system::wall().max(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Silent;

    impl Alarm for Silent {
        fn ring(&self) {}
    }

    #[test]
    fn an_alarm_that_is_set_to_never_is_forgotten() {
        let (clock, id, alarm) = (Clock::manual(), Handle::fresh(), Arc::new(Silent));
        for (due, kept) in [(Instant(1), 1), (Instant::NEVER, 0)] {
            clock.set(id, due, Arc::<Silent>::downgrade(&alarm));
            assert_eq!(Arc::weak_count(&alarm), kept);
        }
    }
}
