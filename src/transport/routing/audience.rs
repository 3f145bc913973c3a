//! Joins what both transports report of one writer's readers.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::handle::Guid;
use crate::transport::WriterEvents;

pub struct Audience {
    events: Arc<dyn WriterEvents>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    has_shm_readers: bool,
    has_udp_readers: bool,
    /// Present while the writer holds its first writes back from UDP. It reports no match there
    /// meanwhile, so that whatever is written after a match leaves at once.
    unreported: Option<Vec<Guid>>,
}

impl Audience {
    pub fn new(events: Arc<dyn WriterEvents>, is_young: bool) -> Arc<Self> {
        let this = Arc::new(Self { events, state: Mutex::default() });
        this.change(|state| state.unreported = is_young.then(Vec::new));
        this
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let any = |it: &State| it.has_shm_readers || it.has_udp_readers || it.unreported.is_some();
        let state = &mut *self.state.lock();
        let had_any = any(state);
        change(state);
        if any(state) != had_any {
            self.events.has_readers(!had_any);
        }
    }

    pub fn end_youth(&self) {
        self.change(|state| {
            state
                .unreported
                .take()
                .into_iter()
                .flatten()
                .for_each(|it| self.events.connected(it, true));
        });
    }
}

pub struct OverShm(pub Arc<Audience>);

impl WriterEvents for OverShm {
    fn connected(&self, reader: Guid, connected: bool) {
        self.0.events.connected(reader, connected);
    }

    fn has_readers(&self, any: bool) {
        self.0.change(|state| state.has_shm_readers = any);
    }
}

pub struct OverUdp(pub Arc<Audience>);

impl WriterEvents for OverUdp {
    fn connected(&self, reader: Guid, connected: bool) {
        match &mut self.0.state.lock().unreported {
            Some(readers) if connected => readers.push(reader),
            Some(readers) => readers.retain(|other| *other != reader),
            None => self.0.events.connected(reader, connected),
        }
    }

    fn has_readers(&self, any: bool) {
        self.0.change(|state| state.has_udp_readers = any);
    }
}
