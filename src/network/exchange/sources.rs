//! A reader's writers in other processes, and the way of their samples into the engine.

use std::sync::{Arc, OnceLock, Weak};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::directory::Peer;
use super::gate::Lane;
use super::participant::TopicShared;
use super::payload::{Decoded, Decoder};
use super::sequence::{Sequence, Verdict};
use crate::clock::Alarm;
use crate::format::control::Pair;
use crate::handle::{Guid, Handle};
use crate::link::{Action, Message, ReaderInbox};
use crate::log::{Level, Throttle};
use crate::network::cyclone::{Events, PeerHandle, Received};
use crate::qos::{AccessScope, Durability, HistoryKind, Qos};
use crate::sync::Mutex;
use crate::time::Duration;

pub struct Sources {
    topic: Arc<TopicShared>,
    inbox: Arc<dyn ReaderInbox>,
    /// As first given, so only the immutable policies can be relied on.
    qos: Qos,
    /// Known once Cyclone has made the first generation, by when samples may have come already.
    id: Arc<OnceLock<Guid>>,
    key: Handle,
    /// Asks Cyclone where the writers' histories end.
    historian: Weak<dyn Alarm>,
    state: Mutex<State>,
    /// The writers that can be asked to wait. Apart from `state`, as the engine calls in under that.
    patient: Mutex<HashMap<Guid, bool>>,
    malformed: Throttle,
}

#[derive(Default)]
struct State {
    /// Older generations of the reader still deliver, but keep no writer connected.
    current: u32,
    connections: HashMap<PeerHandle, Connection>,
    writers: HashMap<Guid, Source>,
}

struct Connection {
    peer: Arc<Peer>,
    /// Of the reader, oldest first.
    generations: SmallVec<[u32; 2]>,
}

struct Source {
    /// One for each generation of the writer.
    connections: usize,
    sequence: Sequence,
    decoder: Decoder,
    is_gated: bool,
}

impl Sources {
    pub fn new(
        topic: &Arc<TopicShared>,
        qos: &Qos,
        inbox: Arc<dyn ReaderInbox>,
        historian: Weak<dyn Alarm>,
    ) -> Arc<Self> {
        Arc::new(Self {
            topic: topic.clone(),
            inbox,
            qos: qos.clone(),
            id: Arc::default(),
            key: Handle::fresh(),
            historian,
            state: Mutex::default(),
            patient: Mutex::default(),
            malformed: Throttle::new(),
        })
    }

    pub fn events(self: &Arc<Self>, generation: u32) -> Arc<dyn Events> {
        Arc::new(Generation(self.clone(), generation))
    }

    pub fn set_id(&self, id: Guid) {
        self.id.get_or_init(|| id);
    }

    /// Lets go of the writers that this generation, or a later one, is not connected to.
    pub fn advance_to(&self, generation: u32) {
        let state = &mut *self.state.lock();
        state.current = generation;
        let handles: Vec<_> = state.connections.keys().copied().collect();
        handles.into_iter().for_each(|handle| self.review(state, handle));
    }

    pub fn hold(&self, writer: Guid, holds: bool) {
        if let Some(known) = self.patient.lock().get_mut(&writer)
            && std::mem::replace(known, holds) != holds
            && let Some(&reader) = self.id.get()
        {
            self.topic.participant.holds.wish(Pair { writer, reader }, holds);
        }
    }

    pub fn wants_history(&self) -> bool {
        self.qos.durability != Durability::Volatile && self.qos.is_reliable()
    }

    /// Each connected writer, and whether it has gaps that only its history's end can explain.
    pub fn writers(&self) -> Vec<(Arc<Peer>, bool)> {
        let state = self.state.lock();
        let is_undecided = |id| state.writers.get(id).is_some_and(|it| it.sequence.is_undecided());
        state.connections.values().map(|it| (it.peer.clone(), is_undecided(&it.peer.id))).collect()
    }

    pub fn end_history(&self, writer: &Peer, last_on_wire: u64) {
        if let Some(source) = self.state.lock().writers.get_mut(&writer.id) {
            self.report_lost(writer.id, source.sequence.end_history(&writer.lineage, last_on_wire));
        }
    }

    fn connect(&self, generation: u32, handle: PeerHandle, peer: Arc<Peer>) {
        let State { current, connections, writers } = &mut *self.state.lock();
        if let Some(connection) = connections.get_mut(&handle) {
            let place = connection.generations.partition_point(|other| *other < generation);
            return connection.generations.insert(place, generation);
        }
        if generation >= *current {
            writers.entry(peer.id).or_insert_with(|| self.welcome(&peer)).connections += 1;
            connections.insert(handle, Connection { peer, generations: [generation][..].into() });
        }
    }

    fn welcome(&self, writer: &Peer) -> Source {
        if writer.is_vigil && writer.qos.history.kind == HistoryKind::KeepAll {
            self.patient.lock().insert(writer.id, false);
        }
        let is_gated = writer.is_vigil && self.qos.presentation.coherent_access;
        if is_gated {
            let lane = Lane::new(
                self.id.clone(),
                self.inbox.clone(),
                self.qos.presentation.access_scope == AccessScope::Group,
                self.wants_history(),
            );
            self.topic.participant.gate.open((self.key, writer.id), lane);
        }
        self.inbox.connected(writer.id, true);
        if let Some(lease) = &writer.lease {
            lease.watch(self.key, &self.inbox);
        }
        let sequence = Sequence::new(self.wants_history());
        Source { connections: 0, sequence, decoder: Decoder::default(), is_gated }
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
        let Some(source) = state.writers.get_mut(&peer.id) else { return };
        source.connections -= 1;
        if source.connections > 0 {
            return;
        }
        if source.is_gated {
            self.topic.participant.gate.close((self.key, peer.id));
        }
        state.writers.remove(&peer.id);
        if let Some(lease) = &peer.lease {
            lease.unwatch(self.key);
        }
        self.hold(peer.id, false);
        self.patient.lock().remove(&peer.id);
        self.inbox.connected(peer.id, false);
    }

    fn receive(&self, generation: u32, handle: PeerHandle, sample: &Received<'_>) {
        let State { connections, writers, .. } = &mut *self.state.lock();
        let Some(Connection { peer, generations }) = connections.get(&handle) else { return };
        let Some(place) = generations.iter().position(|it| *it == generation) else { return };
        let Some(source) = writers.get_mut(&peer.id) else { return };

        let was_undecided = source.sequence.is_undecided();
        let verdict =
            source.sequence.admit(&peer.lineage, sample.sequence, sample.timestamp, place > 0);
        let Verdict::Accept { number, lost } = verdict else { return };
        self.report_lost(peer.id, lost);
        if source.sequence.is_undecided() && !was_undecided {
            self.consult_historian(Duration::ZERO);
        }
        match source.decoder.decode(&self.topic.data_type, sample, peer.is_vigil) {
            Ok(Some(decoded)) => self.deliver(peer, source.is_gated, number, sample, &decoded),
            Ok(None) => {}
            Err(cause) => {
                let (topic, writer) = (&self.topic.name, peer.id);
                let message = format_args!(
                    "dropped a sample of topic {topic:?} from writer {writer}: {cause}"
                );
                self.malformed.write(Level::Warning, message);
                self.report_lost(writer, 1);
            }
        }
    }

    fn deliver(
        &self,
        writer: &Peer,
        is_gated: bool,
        number: u64,
        sample: &Received<'_>,
        decoded: &Decoded<'_>,
    ) {
        if let Some(lease) = &writer.lease {
            lease.renew(Duration::ZERO);
        }
        let data = decoded.payload.map(|bytes| sample.keep(bytes));
        let write = data.as_ref().map(|payload| (Action::Write, Some(payload)));
        for (action, payload) in write.into_iter().chain(decoded.action.map(|it| (it, None))) {
            let (key, source_timestamp) = (&decoded.key, sample.timestamp);
            let message = Message {
                action,
                key,
                payload,
                source_timestamp,
                set: None,
                number: sample.sequence.and(Some(number)),
            };
            if is_gated {
                let gate = &self.topic.participant.gate;
                gate.admit((self.key, writer.id), number, &message, decoded.mark);
            } else {
                self.inbox.receive(writer.id, &message);
            }
        }
    }

    pub fn consult_historian(&self, delay: Duration) {
        let clock = &self.topic.participant.domain.clock;
        clock.set(self.key, clock.now() + delay, self.historian.clone());
    }

    fn report_lost(&self, writer: Guid, samples: u64) {
        if samples > 0 {
            self.inbox.lost(writer, samples);
        }
    }
}

struct Generation(Arc<Sources>, u32);

impl Events for Generation {
    fn matched(&self, handle: PeerHandle, matched: bool) {
        let Self(sources, generation) = self;
        if !matched {
            sources.disconnect(*generation, handle);
        } else if let Some(peer) = sources.topic.participant.domain.directory.peer(handle) {
            sources.connect(*generation, handle, peer);
        }
    }

    fn liveliness_changed(&self, handle: PeerHandle, alive: bool) {
        let state = self.0.state.lock();
        if let Some(Connection { peer, .. }) = state.connections.get(&handle)
            && !peer.is_vigil
        {
            self.0.inbox.liveliness_changed(peer.id, alive);
        }
    }

    fn received(&self, handle: PeerHandle, sample: &Received<'_>) {
        self.0.receive(self.1, handle, sample);
    }
}
