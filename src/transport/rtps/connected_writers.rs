//! A reader's writers in other processes, and the way of their samples into the engine.

use std::ops::Range;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::cyclone::{Events, PeerHandle, Received};
use super::directory::Peer;
use super::generations::{self, Merger};
use super::participant::YOUTH;
use super::payload::{Decoded, Decoder};
use super::topic::Topic;
use crate::cache::{Action, Change};
use crate::clock::Alarm;
use crate::handle::{Guid, Handle};
use crate::log::{Level, Throttle};
use crate::qos::{Durability, Qos};
use crate::time::{Duration, Instant, Timestamp};
use crate::transport::{Dialect, ReaderEvents};

/// Cyclone has no event for the end of a history, so it is asked: often at first, then less.
const SHORTEST_POLL: Duration = Duration(500_000);
const LONGEST_POLL: Duration = Duration::from_millis(100);

pub struct ConnectedWriters {
    topic: Arc<Topic>,
    events: Arc<dyn ReaderEvents>,
    wants_history: bool,
    /// Of a volatile reader.
    created: Option<Timestamp>,
    /// Calls [`review_histories`](Self::review_histories).
    poll: (Handle, Weak<dyn Alarm>),
    state: Mutex<State>,
    malformed: Throttle,
}

#[derive(Default)]
struct State {
    /// Older generations of the reader still deliver, but keep no writer connected.
    current: u32,
    connections: HashMap<PeerHandle, Connection>,
    writers: HashMap<Guid, Writer>,
    newest_connection: Instant,
}

/// To one generation of a writer.
struct Connection {
    peer: Arc<Peer>,
    /// Of the reader, oldest first.
    generations: SmallVec<u32, 2>,
}

struct Writer {
    connections: usize,
    merger: Merger,
    decoder: Decoder,
    awaits_history: bool,
    /// A new process sends its first writes late, so also to readers that came after them. Their
    /// timestamps lie in here.
    too_early: Option<Range<Timestamp>>,
}

impl ConnectedWriters {
    pub fn new(
        topic: &Arc<Topic>,
        (qos, created): (&Qos, Timestamp),
        events: Arc<dyn ReaderEvents>,
        poll: Weak<dyn Alarm>,
    ) -> Arc<Self> {
        Arc::new(Self {
            topic: topic.clone(),
            events,
            wants_history: qos.durability != Durability::Volatile && qos.is_reliable(),
            created: (qos.durability == Durability::Volatile).then_some(created),
            poll: (Handle::fresh(), poll),
            state: Mutex::default(),
            malformed: Throttle::new(),
        })
    }

    pub fn events(self: &Arc<Self>, generation: u32) -> Arc<dyn Events> {
        Arc::new(Generation(self.clone(), generation))
    }

    /// Lets go of the writers that this generation, or a later one, is not connected to.
    pub fn advance_to(&self, generation: u32) {
        let state = &mut *self.state.lock();
        state.current = generation;
        let handles: Vec<_> = state.connections.keys().copied().collect();
        handles.into_iter().for_each(|handle| self.review(state, handle));
    }

    /// Tells the engine how far the histories have come. `ask` yields whether some of a writer's
    /// has yet to arrive, and where it ends.
    pub fn review_histories(&self, ask: impl Fn(Guid) -> (bool, Option<u64>)) {
        let state = self.state.lock();
        let awaits = |id| state.writers.get(id).is_some_and(|writer| writer.awaits_history);
        let peers = state.connections.values().map(|it| &it.peer).filter(|peer| awaits(&peer.id));
        let peers: Vec<_> = peers.cloned().collect();
        drop(state);
        let answers: Vec<_> = peers.iter().map(|peer| ask(peer.guid)).collect();

        let mut state = self.state.lock();
        let mut is_whole = HashMap::<Guid, bool>::default();
        for (peer, (awaits, end)) in peers.iter().zip(answers) {
            *is_whole.entry(peer.id).or_insert(true) &= !awaits;
            if let Some(last) = end.or((!awaits).then_some(0)) {
                self.events.history_ends(peer.id, generations::history_end(&peer.lineage, last));
            }
        }
        for (id, _) in is_whole.into_iter().filter(|(_, is_whole)| *is_whole) {
            if state.writers.get_mut(&id).is_some_and(|it| std::mem::take(&mut it.awaits_history)) {
                self.events.history_received(id);
            }
        }
        self.schedule_poll(&state);
    }

    pub fn poll_later(&self) {
        self.schedule_poll(&self.state.lock());
    }

    fn schedule_poll(&self, state: &State) {
        if state.writers.values().any(|writer| writer.awaits_history) {
            let clock = &self.topic.participant.domain.clock;
            let (now, since) = (clock.now(), state.newest_connection);
            let pause = Duration((now - since).0 / 8).clamp(SHORTEST_POLL, LONGEST_POLL);
            clock.set(self.poll.0, now + pause, self.poll.1.clone());
        }
    }

    fn connect(&self, generation: u32, handle: PeerHandle, peer: Arc<Peer>) {
        let state = &mut *self.state.lock();
        if let Some(connection) = state.connections.get_mut(&handle) {
            let place = connection.generations.partition_point(|other| *other < generation);
            return connection.generations.insert(place, generation);
        }
        if generation < state.current {
            return;
        }
        let writer = state.writers.entry(peer.id).or_insert_with(|| {
            self.events.connected(peer.id, self.wants_history);
            let (merger, decoder) = (Merger::new(self.wants_history), Decoder::default());
            let too_early =
                peer.young_since.zip(self.created).map(|(since, created)| since..created);
            let too_early =
                too_early.filter(|it| it.end.0.saturating_sub(it.start.0) < YOUTH.0 as i64);
            Writer {
                connections: 0,
                merger,
                decoder,
                awaits_history: self.wants_history,
                too_early,
            }
        });
        writer.connections += 1;
        if self.wants_history && peer.lineage.replayed > 0 && !writer.awaits_history {
            self.events.history_ends(peer.id, generations::history_end(&peer.lineage, 0));
        }
        state.connections.insert(handle, Connection { peer, generations: [generation][..].into() });
        if self.wants_history {
            state.newest_connection = self.topic.participant.domain.clock.now();
            self.schedule_poll(state);
        }
    }

    fn disconnect(&self, generation: u32, handle: PeerHandle) {
        let state = &mut *self.state.lock();
        if let Some(connection) = state.connections.get_mut(&handle) {
            connection.generations.retain(|other| *other != generation);
            self.review(state, handle);
        }
    }

    /// Drops a connection that the current generation of the reader has no part in.
    fn review(&self, state: &mut State, handle: PeerHandle) {
        let is_current =
            |it: &Connection| it.generations.last().is_some_and(|it| *it >= state.current);
        if state.connections.get(&handle).is_none_or(is_current) {
            return;
        }
        let Some(Connection { peer, .. }) = state.connections.remove(&handle) else { return };
        let Some(writer) = state.writers.get_mut(&peer.id) else { return };
        writer.connections -= 1;
        if writer.connections == 0 {
            state.writers.remove(&peer.id);
            self.events.disconnected(peer.id);
        }
    }

    fn receive(&self, generation: u32, handle: PeerHandle, sample: &Received<'_>) {
        let State { connections, writers, .. } = &mut *self.state.lock();
        let Some(Connection { peer, generations }) = connections.get(&handle) else { return };
        let Some(place) = generations.iter().position(|it| *it == generation) else { return };
        let Some(Writer { merger, decoder, too_early, .. }) = writers.get_mut(&peer.id) else {
            return;
        };
        let Some(number) =
            merger.admit(&peer.lineage, sample.sequence, sample.timestamp, place > 0)
        else {
            return;
        };
        *too_early = too_early.take().filter(|times| times.contains(&sample.timestamp));
        if too_early.is_some() {
            return;
        }
        match decoder.decode(&self.topic.data_type, sample, peer.dialect != Dialect::OtherVendor) {
            Ok(Some(decoded)) => self.deliver(peer.id, number, sample, decoded),
            Ok(None) => self.events.discarded(peer.id, number, false),
            Err(cause) => {
                let (topic, writer) = (&self.topic.name, peer.id);
                let message = format_args!(
                    "dropped a sample of topic {topic:?} from writer {writer}: {cause}"
                );
                self.malformed.write(Level::Warning, message);
                self.events.discarded(writer, number, true);
            }
        }
    }

    fn deliver(&self, writer: Guid, number: u64, sample: &Received<'_>, decoded: Decoded<'_>) {
        let Decoded { key, payload, action, mark } = decoded;
        let mut change = Change::of_state(action, key, sample.timestamp);
        (change.number, change.set) = (number, mark);
        let Some(bytes) = payload else { return self.events.received(writer, change) };
        // Some vendors can write and dispose in one sample.
        let then = (action != Action::Write).then(|| change.clone());
        (change.action, change.payload) = (Action::Write, Some(sample.keep(bytes)));
        self.events.received(writer, change);
        then.into_iter().for_each(|change| self.events.received(writer, change));
    }

    fn peer(&self, handle: PeerHandle) -> Option<Arc<Peer>> {
        self.state.lock().connections.get(&handle).map(|connection| connection.peer.clone())
    }
}

struct Generation(Arc<ConnectedWriters>, u32);

impl Events for Generation {
    fn matched(&self, handle: PeerHandle, matched: bool) {
        let Self(writers, generation) = self;
        if !matched {
            writers.disconnect(*generation, handle);
        } else if let Some(peer) = writers.topic.participant.domain.directory.peer(handle) {
            writers.connect(*generation, handle, peer);
        }
    }

    fn liveliness_changed(&self, handle: PeerHandle, alive: bool) {
        if let Some(peer) = self.0.peer(handle).filter(|peer| peer.dialect == Dialect::OtherVendor)
        {
            self.0.events.liveliness_changed(peer.id, alive);
        }
    }

    fn received(&self, handle: PeerHandle, sample: &Received<'_>) {
        self.0.receive(self.1, handle, sample);
    }

    fn is_congested(&self, handle: PeerHandle) -> bool {
        self.0.peer(handle).is_some_and(|peer| self.0.events.is_congested(peer.id))
    }
}
