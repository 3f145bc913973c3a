//! A writer's readers in other processes: which are connected, and which of those are ready.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::cyclone::{Entity, Events, PeerHandle};
use super::directory::{Directory, Peer};
use crate::clock::{Alarm, Clock};
use crate::handle::{Guid, Handle};
use crate::time::{Duration, Instant};
use crate::transport::{Dialect, WriterEvents};

/// Cyclone has no event for a reader's first answer, so it is asked: often at first, then less.
const SHORTEST_POLL: Duration = Duration(500_000);
const LONGEST_POLL: Duration = Duration::from_millis(250);
/// Another vendor's reader need not answer before it has data, so after this it counts as ready.
const FOREIGN_HANDSHAKE: Duration = Duration::from_millis(1000);

pub struct ConnectedReaders {
    events: Arc<dyn WriterEvents>,
    directory: Arc<Directory>,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The newest of Cyclone's writers, once it is made.
    writer: Option<Entity>,
    /// By the generation of our writer, and the handle of the reader.
    connections: HashMap<(u32, PeerHandle), Arc<Peer>>,
    /// How many connections each has.
    readers: HashMap<Guid, usize>,
    /// Readers that would still discard samples, and since when. The engine hears of one only
    /// after that, so that all it writes after the match arrives, whatever its history's depth.
    unready: HashMap<Guid, (Arc<Peer>, Instant)>,
    is_closed: bool,
}

impl ConnectedReaders {
    pub fn new(
        events: Arc<dyn WriterEvents>,
        directory: &Arc<Directory>,
        clock: &Arc<Clock>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            events,
            directory: directory.clone(),
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            state: Mutex::default(),
        })
    }

    pub fn events(self: &Arc<Self>, generation: u32) -> Arc<dyn Events> {
        Arc::new(Generation(self.clone(), generation))
    }

    /// Names the writer that is now in use.
    pub fn adopt(&self, writer: Entity) {
        let mut state = self.state.lock();
        state.writer = Some(writer);
        if !state.unready.is_empty() {
            self.set_alarm(self.clock.now());
        }
    }

    pub fn close(&self) {
        *self.state.lock() = State { is_closed: true, ..State::default() };
    }

    /// Whether every connected reader takes what is sent now.
    pub fn are_ready(&self) -> bool {
        self.state.lock().unready.is_empty()
    }

    /// The readers that one generation of the writer is connected to.
    pub fn peers(&self, generation: u32) -> Vec<Arc<Peer>> {
        let state = self.state.lock();
        let connections = state.connections.iter();
        connections.filter(|((it, _), _)| *it == generation).map(|(_, peer)| peer.clone()).collect()
    }

    fn connect(&self, key: (u32, PeerHandle), peer: Arc<Peer>) {
        let mut state = self.state.lock();
        if state.is_closed || state.connections.insert(key, peer.clone()).is_some() {
            return;
        }
        let count = state.readers.entry(peer.id).or_default();
        *count += 1;
        let is_new = *count == 1;
        if is_new && state.readers.len() == 1 {
            self.events.has_readers(true);
        }
        if let Some(unready) = state.unready.get_mut(&peer.id) {
            unready.0 = peer;
        } else if is_new && peer.is_reliable {
            let now = self.clock.now();
            state.unready.insert(peer.id, (peer, now));
            self.set_alarm(now + SHORTEST_POLL);
        } else if is_new {
            self.events.connected(peer.id, true);
        }
    }

    fn disconnect(&self, key: (u32, PeerHandle)) {
        let mut state = self.state.lock();
        let Some(peer) = state.connections.remove(&key) else { return };
        let Some(count) = state.readers.get_mut(&peer.id) else { return };
        *count -= 1;
        if *count == 0 {
            state.readers.remove(&peer.id);
            if state.unready.remove(&peer.id).is_none() {
                self.events.connected(peer.id, false);
            }
            if state.readers.is_empty() {
                self.events.has_readers(false);
            }
        }
    }

    fn set_alarm(&self, due: Instant) {
        self.clock.set(self.alarm.0, due, self.alarm.1.clone());
    }
}

impl Alarm for ConnectedReaders {
    /// Reports the readers that have become ready.
    fn ring(&self) {
        let state = self.state.lock();
        let Some(writer) = state.writer else { return };
        let mut ready: Vec<_> = state.unready.values().cloned().collect();
        drop(state);
        let now = self.clock.now();
        ready.retain(|(peer, since)| {
            !writer.awaits_reader(peer.guid)
                || (peer.dialect == Dialect::OtherVendor && now - *since >= FOREIGN_HANDSHAKE)
        });

        let mut state = self.state.lock();
        for (peer, _) in ready {
            if state.unready.remove(&peer.id).is_some() {
                self.events.connected(peer.id, true);
            }
        }
        if let Some(newest) = state.unready.values().map(|(_, since)| *since).max() {
            self.set_alarm(now + Duration((now - newest).0 / 2).clamp(SHORTEST_POLL, LONGEST_POLL));
        }
    }
}

struct Generation(Arc<ConnectedReaders>, u32);

impl Events for Generation {
    fn matched(&self, handle: PeerHandle, matched: bool) {
        let Self(readers, generation) = self;
        if !matched {
            readers.disconnect((*generation, handle));
        } else if let Some(peer) = readers.directory.peer(handle) {
            readers.connect((*generation, handle), peer);
        }
    }
}
