//! Control records that arise under locks which rule out calling Cyclone. An alarm sends them.

use std::sync::{Arc, Weak};

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use super::control::Control;
use crate::clock::{Alarm, Clock};
use crate::format::control::{Record, Subject};
use crate::handle::Handle;
use crate::time::{Duration, Instant};

/// Bounds the traffic of readers that keep filling up and emptying.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);

pub struct ControlQueue {
    control: Arc<Control>,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The newest on each subject.
    records: HashMap<Subject, Record>,
    /// The holds that others know of. One that ends before it is sent need not be withdrawn.
    holds: HashSet<Subject>,
    next_round: Instant,
}

impl ControlQueue {
    pub fn new(control: &Arc<Control>, clock: &Arc<Clock>) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            control: control.clone(),
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            state: Mutex::default(),
        })
    }

    pub fn post(&self, record: Record) {
        let mut state = self.state.lock();
        if state.records.is_empty() {
            self.clock.set(self.alarm.0, state.next_round, self.alarm.1.clone());
        }
        state.records.insert(record.subject(), record);
    }
}

impl Alarm for ControlQueue {
    fn ring(&self) {
        let mut state = self.state.lock();
        state.next_round = self.clock.now() + SHORTEST_PAUSE;
        let mut records = std::mem::take(&mut state.records);
        records.retain(|subject, record| match (subject, record) {
            (Subject::Hold(_), Record::Withdrawn(_)) => state.holds.remove(subject),
            (Subject::Hold(_), _) => state.holds.insert(*subject) | true,
            _ => true,
        });
        drop(state);
        self.control.publish(records.values());
    }
}
