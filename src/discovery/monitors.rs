//! The monitors that listen in a domain, and the thread that reports while there are any.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::format::monitoring;
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::log::{self, Level};
use crate::security::Rights;
use crate::sync::{self, Condvar, Mutex, TimeLimit};
use crate::time::Duration;

type Reporter = Arc<dyn Fn() + Send + Sync>;

#[derive(Default)]
pub struct Monitors {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// By its reader.
    readers: BTreeMap<Guid, Monitor>,
    /// Absent where monitoring is off, and before and after the domain is open.
    reporter: Option<Reporter>,
    is_running: bool,
}

struct Monitor {
    participant: Guid,
    /// The topics whose samples it asks for.
    wanted: Vec<String>,
    rights: Option<Arc<Rights>>,
}

pub struct Round {
    /// The topics whose samples are asked for.
    pub wanted: BTreeSet<String>,
    /// In a secured domain, by each monitor's participant.
    pub rights: BTreeMap<Guid, Arc<Rights>>,
}

impl State {
    fn is_active(&self) -> bool {
        self.reporter.is_some() && !self.readers.is_empty()
    }
}

impl Monitors {
    /// `reporter` runs on a thread of its own, until [`next_round`](Self::next_round) yields nothing.
    /// It then calls [`reporter_ended`](Self::reporter_ended).
    pub fn allow(&self, reporter: impl Fn() + Send + Sync + 'static) {
        let mut state = self.state.lock();
        state.reporter = Some(Arc::new(reporter));
        start(&mut state);
    }

    pub fn are_listening(&self) -> bool {
        self.state.lock().is_active()
    }

    pub(super) fn found(&self, reader: &EndpointInfo, rights: Option<Arc<Rights>>) {
        let mut state = self.state.lock();
        let wanted = monitoring::decode_wanted(&reader.qos.user_data);
        state
            .readers
            .insert(reader.guid, Monitor { participant: reader.participant, wanted, rights });
        start(&mut state);
    }

    pub(super) fn gone(&self, entity: Guid) {
        self.state
            .lock()
            .readers
            .retain(|reader, it| entity != *reader && entity != it.participant);
    }

    /// Yields after the pause, unless no monitor is left.
    pub fn next_round(&self, pause: Duration) -> Option<Round> {
        let (mut state, limit) = (self.state.lock(), TimeLimit::new(pause));
        while state.is_active() && limit.wait(&self.changed, &mut state) {}
        let monitors = || state.readers.values();
        let wanted = monitors().flat_map(|it| &it.wanted).take(4 * monitoring::MOST_WANTED);
        let rights = monitors().filter_map(|it| Some((it.participant, it.rights.clone()?)));
        state
            .is_active()
            .then(|| Round { wanted: wanted.cloned().collect(), rights: rights.collect() })
    }

    /// A monitor may have come meanwhile.
    pub fn reporter_ended(&self) {
        let mut state = self.state.lock();
        state.is_running = false;
        start(&mut state);
        self.changed.notify_all();
    }

    /// Returns once the reporter has let go of the transport.
    pub fn close(&self) {
        let mut state = self.state.lock();
        state.reporter = None;
        self.changed.notify_all();
        while state.is_running {
            self.changed.wait(&mut state);
        }
    }
}

fn start(state: &mut State) {
    if let Some(reporter) =
        state.reporter.clone().filter(|_| state.is_active() && !state.is_running)
    {
        let started = sync::spawn("vigil-report", move || reporter());
        state.is_running = started.inspect_err(|cause| log::write(Level::Warning, cause)).is_ok();
    }
}
