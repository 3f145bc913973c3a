//! The lease of a writer in another process, as this process's readers see it.

use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::announcement::SHORTEST_AUTOMATIC_LEASE;
use crate::clock::{Alarm, Clock};
use crate::handle::{Guid, Handle};
use crate::link::ReaderInbox;
use crate::qos::{Liveliness, LivelinessKind};
use crate::sync::Mutex;
use crate::time::{Duration, Instant};

pub struct Lease {
    pub kind: LivelinessKind,
    writer: Guid,
    length: Duration,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The lease runs only while there are some, since only then does the writer send assertions.
    readers: HashMap<Handle, Arc<dyn ReaderInbox>>,
    ends: Instant,
    is_alive: bool,
}

impl Lease {
    pub fn new(
        writer: Guid,
        kind: LivelinessKind,
        length: Duration,
        clock: &Arc<Clock>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            kind,
            writer,
            length,
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            state: Mutex::default(),
        })
    }

    /// Keeps a newly connected reader informed.
    pub fn watch(&self, reader: Handle, inbox: &Arc<dyn ReaderInbox>) {
        let mut state = self.state.lock();
        if state.readers.is_empty() {
            (state.is_alive, state.ends) = (true, self.clock.now() + self.length);
            self.set_alarm(state.ends);
        } else if !state.is_alive {
            inbox.liveliness_changed(self.writer, false);
        }
        state.readers.insert(reader, inbox.clone());
    }

    pub fn unwatch(&self, reader: Handle) {
        let mut state = self.state.lock();
        state.readers.remove(&reader);
        if state.readers.is_empty() {
            self.set_alarm(Instant::NEVER);
        }
    }

    /// The writer asserted itself `age` ago.
    pub fn renew(&self, age: Duration) {
        if !self.length.is_finite() {
            return;
        }
        let mut state = self.state.lock();
        let left = Duration(self.length.0.saturating_sub(age.0));
        state.ends = state.ends.max(self.clock.now() + left);
        if !state.is_alive && !state.readers.is_empty() {
            self.change(&mut state, true);
            self.set_alarm(state.ends);
        }
    }

    pub fn expire(&self) {
        self.change(&mut self.state.lock(), false);
    }

    fn change(&self, state: &mut State, alive: bool) {
        state.is_alive = alive;
        state.readers.values().for_each(|inbox| inbox.liveliness_changed(self.writer, alive));
    }

    fn set_alarm(&self, due: Instant) {
        self.clock.set(self.alarm.0, due, self.alarm.1.clone());
    }
}

impl Alarm for Lease {
    fn ring(&self) {
        let mut state = self.state.lock();
        if state.ends <= self.clock.now() {
            self.change(&mut state, false);
        } else if !state.readers.is_empty() {
            self.set_alarm(state.ends);
        }
    }
}

/// The lease that holds between processes.
pub fn length(liveliness: Liveliness) -> Duration {
    match liveliness.kind {
        LivelinessKind::Automatic => liveliness.lease_duration.max(SHORTEST_AUTOMATIC_LEASE),
        _ => liveliness.lease_duration,
    }
}
