//! A writer's readers in other processes: which are connected, ready, or full.

use std::sync::{Arc, Weak};

use foldhash::{HashMap, HashSet};

use super::directory::{Directory, Peer, participant_of};
use super::pulse::Pulse;
use crate::clock::{Alarm, Clock};
use crate::handle::{Guid, Handle};
use crate::link::WriterInbox;
use crate::network::cyclone::{Entity, Events, PeerHandle};
use crate::sync::atomic::{AtomicBool, Ordering};
use crate::sync::{Condvar, Mutex, TimeLimit};
use crate::time::{Duration, Instant};

/// Cyclone has no event for a reader's first answer, so it is asked: often at first, then less.
const SHORTEST_POLL: Duration = Duration(500_000);
const LONGEST_POLL: Duration = Duration::from_millis(250);
/// Another vendor's reader need not answer before it has data, so after this it counts as ready.
const FOREIGN_HANDSHAKE: Duration = Duration::from_millis(1000);

pub struct Audience {
    inbox: Arc<dyn WriterInbox>,
    directory: Arc<Directory>,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    is_held: AtomicBool,
    state: Mutex<State>,
    released: Condvar,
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
    full: HashSet<Guid>,
    /// With the writer's lease, if that is finite.
    pulse: Option<(Arc<Pulse>, Duration)>,
    is_closed: bool,
}

impl Audience {
    pub fn new(
        inbox: Arc<dyn WriterInbox>,
        directory: &Arc<Directory>,
        clock: &Arc<Clock>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            inbox,
            directory: directory.clone(),
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            is_held: AtomicBool::new(false),
            state: Mutex::default(),
            released: Condvar::new(),
        })
    }

    pub fn events(self: &Arc<Self>, generation: u32) -> Arc<dyn Events> {
        Arc::new(Generation(self.clone(), generation))
    }

    /// Keeps `pulse` beating while there are readers.
    pub fn beat_with(&self, pulse: Arc<Pulse>, lease: Duration) {
        let mut state = self.state.lock();
        if !state.readers.is_empty() {
            pulse.serve(self.alarm.0, lease);
        }
        state.pulse = Some((pulse, lease));
    }

    /// Names the writer that is now in use. False if the audience has been closed.
    pub fn adopt(&self, writer: Entity) -> bool {
        let mut state = self.state.lock();
        state.writer = Some(writer).filter(|_| !state.is_closed);
        if !state.unready.is_empty() {
            self.set_alarm(self.clock.now());
        }
        !state.is_closed
    }

    pub fn is_closed(&self) -> bool {
        self.state.lock().is_closed
    }

    /// Ends all waits, and yields the writer that is in use.
    pub fn close(&self) -> Option<Entity> {
        let mut state = self.state.lock();
        state.is_closed = true;
        state.readers.clear();
        state.unready.clear();
        state.connections.clear();
        self.readers_left(&state);
        state.pulse = None;
        state.writer.take()
    }

    /// Whether every connected reader takes what is sent now.
    pub fn is_ready(&self) -> bool {
        self.state.lock().unready.is_empty()
    }

    pub fn ready_readers(&self) -> Vec<Guid> {
        let state = self.state.lock();
        state.readers.keys().filter(|id| !state.unready.contains_key(id)).copied().collect()
    }

    /// The readers that one generation of the writer is connected to.
    pub fn peers(&self, generation: u32) -> Vec<Guid> {
        let state = self.state.lock();
        let connections = state.connections.iter();
        connections.filter(|((it, _), _)| *it == generation).map(|(_, peer)| peer.guid).collect()
    }

    pub fn hold(&self, reader: Guid, holds: bool) {
        let mut state = self.state.lock();
        if holds {
            state.full.insert(reader);
        } else {
            state.full.remove(&reader);
        }
        self.review_holds(&state);
    }

    pub fn forget_holds_of(&self, participant: Guid) {
        let mut state = self.state.lock();
        state.full.retain(|reader| participant_of(*reader) != participant);
        self.review_holds(&state);
    }

    pub fn is_held(&self) -> bool {
        self.is_held.load(Ordering::Relaxed)
    }

    /// Waits until no reader is full, or else fails with one that is.
    pub fn wait_for_room(&self, time_limit: TimeLimit) -> Result<(), Guid> {
        let mut state = self.state.lock();
        while let Some(reader) = state.holder() {
            if !time_limit.wait(&self.released, &mut state) {
                return Err(reader);
            }
        }
        Ok(())
    }

    fn review_holds(&self, state: &State) {
        self.is_held.store(state.holder().is_some(), Ordering::Relaxed);
        self.released.notify_all();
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
            self.inbox.wanted(true);
        }
        if let Some(unready) = state.unready.get_mut(&peer.id) {
            unready.0 = peer;
        } else if is_new && peer.qos.is_reliable() {
            let now = self.clock.now();
            state.unready.insert(peer.id, (peer, now));
            self.set_alarm(now + SHORTEST_POLL);
        } else if is_new {
            self.inbox.connected(peer.id, true);
        }
        if let Some((pulse, lease)) = &state.pulse {
            pulse.serve(self.alarm.0, *lease);
        }
        self.review_holds(&state);
    }

    fn disconnect(&self, key: (u32, PeerHandle)) {
        let mut state = self.state.lock();
        let Some(peer) = state.connections.remove(&key) else { return };
        let Some(count) = state.readers.get_mut(&peer.id) else { return };
        *count -= 1;
        if *count == 0 {
            state.readers.remove(&peer.id);
            if state.unready.remove(&peer.id).is_none() {
                self.inbox.connected(peer.id, false);
            }
            self.readers_left(&state);
        }
    }

    fn readers_left(&self, state: &State) {
        if state.readers.is_empty() {
            self.inbox.wanted(false);
            state.pulse.iter().for_each(|(pulse, _)| pulse.release(self.alarm.0));
        }
        self.review_holds(state);
    }

    fn set_alarm(&self, due: Instant) {
        self.clock.set(self.alarm.0, due, self.alarm.1.clone());
    }
}

impl State {
    fn holder(&self) -> Option<Guid> {
        self.full.iter().copied().find(|reader| self.readers.contains_key(reader))
    }
}

impl Alarm for Audience {
    /// Reports the readers that have become ready.
    fn ring(&self) {
        let state = self.state.lock();
        let Some(writer) = state.writer else { return };
        let mut ready: Vec<_> = state.unready.values().cloned().collect();
        drop(state);
        let now = self.clock.now();
        ready.retain(|(peer, since)| {
            !writer.awaits_reader(peer.guid)
                || (!peer.is_vigil && now - *since >= FOREIGN_HANDSHAKE)
        });

        let mut state = self.state.lock();
        for (peer, _) in ready {
            if state.unready.remove(&peer.id).is_some() {
                self.inbox.connected(peer.id, true);
            }
        }
        if let Some(newest) = state.unready.values().map(|(_, since)| *since).max() {
            self.set_alarm(now + Duration((now - newest).0 / 2).clamp(SHORTEST_POLL, LONGEST_POLL));
        }
    }
}

struct Generation(Arc<Audience>, u32);

impl Events for Generation {
    fn matched(&self, handle: PeerHandle, matched: bool) {
        let Self(audience, generation) = self;
        if !matched {
            audience.disconnect((*generation, handle));
        } else if let Some(peer) = audience.directory.peer(handle) {
            audience.connect((*generation, handle), peer);
        }
    }
}
