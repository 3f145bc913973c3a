//! Carries assertions of liveliness to other processes, at a bounded rate.

use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::control::Control;
use crate::clock::{Alarm, Clock};
use crate::format::control::{Asserted, Record, Subject};
use crate::handle::Handle;
use crate::sync::Mutex;
use crate::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use crate::time::{Duration, Instant};

/// So many may be late or lost in a row, less one, before a lease runs out.
const BEATS_PER_LEASE: u64 = 4;
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const STALE: Duration = Duration::from_millis(100);
const NOT_YET: u64 = u64::MAX;

pub struct Pulse {
    subject: Asserted,
    control: Arc<Control>,
    /// Asserts through Cyclone too, for other vendors' readers, until it is closed.
    assert_for_others: Mutex<Option<Box<dyn Fn() + Send>>>,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    asserted_at: AtomicU64,
    /// Whether an assertion has to set the alarm: there are readers, and it is not set already.
    is_idle: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Of the writers that it serves and that have readers.
    leases: HashMap<Handle, Duration>,
    next_beat: Instant,
}

impl Pulse {
    pub fn new(
        subject: Asserted,
        control: &Arc<Control>,
        clock: &Arc<Clock>,
        assert_for_others: impl Fn() + Send + 'static,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            subject,
            control: control.clone(),
            assert_for_others: Mutex::new(Some(Box::new(assert_for_others))),
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            asserted_at: AtomicU64::new(NOT_YET),
            is_idle: AtomicBool::new(false),
            state: Mutex::default(),
        })
    }

    pub fn assert(&self) {
        self.asserted_at.store(self.clock.now().0, Ordering::SeqCst);
        if self.is_idle.load(Ordering::SeqCst) && self.is_idle.swap(false, Ordering::SeqCst) {
            self.set_alarm(self.state.lock().next_beat);
        }
    }

    /// A writer with this lease has a new reader, which may have missed the last assertion.
    pub fn serve(&self, writer: Handle, lease: Duration) {
        let mut state = self.state.lock();
        state.leases.insert(writer, lease);
        state.next_beat = state.next_beat.min(self.clock.now() + pause(lease));
        self.set_alarm(state.next_beat);
    }

    /// The writer's last reader is gone.
    pub fn release(&self, writer: Handle) {
        self.state.lock().leases.remove(&writer);
    }

    /// Ends a pulse that served one writer, which has been released. This must come before that
    /// writer's deletion, which hangs in Cyclone if it overlaps an assertion.
    pub fn close(&self) {
        *self.assert_for_others.lock() = None;
        let state = self.state.lock();
        self.set_alarm(Instant::NEVER);
        let has_beaten = state.next_beat > Instant::default();
        drop(state);
        if has_beaten {
            self.control.withdraw(Subject::Alive(self.subject));
        }
    }

    fn set_alarm(&self, due: Instant) {
        self.clock.set(self.alarm.0, due, self.alarm.1.clone());
    }
}

impl Alarm for Pulse {
    fn ring(&self) {
        let mut state = self.state.lock();
        let Some(lease) = state.leases.values().min().copied() else { return };
        let now = self.clock.now();
        let age = if self.subject == Asserted::Process {
            self.set_alarm(now + pause(lease));
            Duration::ZERO
        } else {
            // In this order, an assertion is either seen here or sets the alarm again.
            self.is_idle.store(true, Ordering::SeqCst);
            match self.asserted_at.swap(NOT_YET, Ordering::SeqCst) {
                NOT_YET => return,
                then => now - Instant(then),
            }
        };
        state.next_beat = now + pause(lease);
        // An assertion from before there were readers may be too old to mean anything.
        let is_current = state.leases.values().any(|lease| age <= *lease.max(&STALE));
        drop(state);
        if is_current {
            self.control.publish(&Record::Alive(self.subject, age));
            self.assert_for_others.lock().iter().for_each(|assert| assert());
        }
    }
}

fn pause(lease: Duration) -> Duration {
    Duration(lease.0 / BEATS_PER_LEASE).max(SHORTEST_PAUSE)
}
