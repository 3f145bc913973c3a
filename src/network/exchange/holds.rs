//! Back-pressure: a full reader asks a writer in another process to wait.

use std::sync::{Arc, Weak};

use foldhash::{HashMap, HashSet};

use super::audience::Audience;
use super::control::Control;
use super::directory::participant_of;
use crate::clock::{Alarm, Clock};
use crate::format::control::{Pair, Record, Subject};
use crate::handle::{Guid, Handle};
use crate::sync::Mutex;
use crate::time::{Duration, Instant};

/// Bounds the traffic of readers that keep filling up and emptying.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);

/// The readers' side, for one participant. Wishes arise under locks that rule out calling Cyclone,
/// so an alarm publishes them.
pub struct Holds {
    control: Arc<Control>,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    state: Mutex<Wishes>,
}

#[derive(Default)]
struct Wishes {
    published: HashSet<Pair>,
    changes: HashMap<Pair, bool>,
    next_round: Instant,
}

impl Holds {
    pub fn new(control: &Arc<Control>, clock: &Arc<Clock>) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            control: control.clone(),
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            state: Mutex::default(),
        })
    }

    pub fn wish(&self, pair: Pair, holds: bool) {
        let mut state = self.state.lock();
        if state.published.contains(&pair) == holds {
            state.changes.remove(&pair);
        } else if state.changes.insert(pair, holds).is_none() {
            self.clock.set(self.alarm.0, state.next_round, self.alarm.1.clone());
        }
    }
}

impl Alarm for Holds {
    fn ring(&self) {
        let mut state = self.state.lock();
        state.next_round = self.clock.now() + SHORTEST_PAUSE;
        let changes = std::mem::take(&mut state.changes);
        let records = changes.into_iter().map(|(pair, holds)| {
            if holds {
                state.published.insert(pair);
                Record::Hold(pair)
            } else {
                state.published.remove(&pair);
                Record::Withdrawn(Subject::Hold(pair))
            }
        });
        let records: Vec<_> = records.collect();
        drop(state);
        records.iter().for_each(|record| self.control.publish(record));
    }
}

/// The writers' side, for one participant: those that can be held back.
#[derive(Default)]
pub struct Brakes(Mutex<HashMap<Guid, Arc<Audience>>>);

impl Brakes {
    pub fn add(&self, writer: Guid, audience: Arc<Audience>) {
        self.0.lock().insert(writer, audience);
    }

    pub fn remove(&self, writer: Guid) {
        self.0.lock().remove(&writer);
    }

    pub fn hold(&self, sender: Guid, pair: Pair, holds: bool) {
        if participant_of(pair.reader) == sender
            && let Some(audience) = self.0.lock().get(&pair.writer)
        {
            audience.hold(pair.reader, holds);
        }
    }

    /// Ends the holds of a participant that can no longer withdraw them.
    pub fn forget(&self, participant: Guid) {
        self.0.lock().values().for_each(|audience| audience.forget_holds_of(participant));
    }
}
