//! What each simulated process knows of the others, and which of their endpoints are connected.
//!
//! It keeps the promises of [`crate::transport`], and no more.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use super::ProcessId;
use super::links::{Conditions, InFlight, Links, Route, Stream};
use crate::cache::Change;
use crate::clock::Clock;
use crate::discovery::Record as Announcement;
use crate::format::control::{Record, Subject};
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::protocol::matching;
use crate::qos::{Durability, EntityKind};
use crate::time::Instant;
use crate::transport::{Dialect, DomainEvents, ReaderEvents, WriterEvents};

/// Tells one connection of a reader to a writer from the next.
type Epoch = u64;
type Report = Box<dyn FnOnce(&Network) + Send>;

#[derive(Clone)]
pub enum Packet {
    Announce(Announcement),
    Withdraw(Guid),
    /// Without an epoch, the reader has disconnected.
    Subscribe {
        writer: Guid,
        reader: Guid,
        epoch: Option<Epoch>,
    },
    Control {
        sender: Guid,
        number: u64,
        record: Record,
    },
    Change(Epoch, Change),
    HistoryEnd(Epoch, u64),
}

pub struct Writer {
    pub events: Arc<dyn WriterEvents>,
    pub written: u64,
    pub retained: BTreeMap<u64, Change>,
    pub subscribers: BTreeMap<Guid, Epoch>,
    /// Each with its process, and whether it is reliable.
    pub connected: BTreeMap<Guid, (ProcessId, Epoch, bool)>,
}

pub struct Reader {
    pub events: Arc<dyn ReaderEvents>,
    /// Each with the number of the last change.
    pub connected: BTreeMap<Guid, (Epoch, u64)>,
}

#[derive(Default)]
pub struct Process {
    pub events: Option<Arc<dyn DomainEvents>>,
    pub own: BTreeMap<Guid, Announcement>,
    pub writers: BTreeMap<Guid, Writer>,
    pub readers: BTreeMap<Guid, Reader>,
    /// The control records that later processes get too, in order.
    pub kept: Vec<(Guid, Subject, Packet)>,
    known: BTreeMap<Guid, (ProcessId, Announcement)>,
    /// The assertions that counted before their turn.
    overtakers: BTreeSet<u64>,
}

pub struct State {
    pub processes: Vec<Process>,
    pub links: Links<Packet>,
    pub now: Instant,
    /// Each an observer and a subject.
    blocked: BTreeSet<(ProcessId, ProcessId)>,
    forgotten: BTreeSet<(ProcessId, ProcessId)>,
    counter: u64,
    /// Events for the engine, which may call the transport again.
    reports: Vec<Report>,
}

pub struct Network {
    pub clock: Arc<Clock>,
    state: Mutex<State>,
}

impl Network {
    pub fn new(clock: &Arc<Clock>, processes: usize, conditions: Conditions, seed: u64) -> Self {
        let state = State {
            processes: (0..processes).map(|_| Process::default()).collect(),
            links: Links::new(conditions, seed),
            now: clock.now(),
            blocked: BTreeSet::new(),
            forgotten: BTreeSet::new(),
            counter: 0,
            reports: Vec::new(),
        };
        Self { clock: clock.clone(), state: Mutex::new(state) }
    }

    pub fn with<T>(&self, action: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        state.now = self.clock.now();
        let result = action(&mut state);
        let reports = std::mem::take(&mut state.reports);
        drop(state);
        reports.into_iter().for_each(|report| report(self));
        result
    }

    pub fn next_due(&self) -> Instant {
        self.with(|state| state.deliverable().map(|(_, due)| due).min().unwrap_or(Instant::NEVER))
    }

    /// Delivers any packet that is due. False if there is none.
    pub fn deliver_one(&self) -> bool {
        self.with(|state| {
            let due: Vec<_> = state.deliverable().filter(|(_, due)| *due <= state.now).collect();
            if let Some(count) = Some(due.len() as u64).filter(|count| *count > 0) {
                let (route, _) = due[state.links.random.below(count) as usize];
                state.links.pop(route).into_iter().for_each(|packet| state.deliver(route, packet));
            }
            !due.is_empty()
        })
    }

    pub fn block(&self, observer: ProcessId, subject: ProcessId) {
        self.with(|state| state.blocked.insert((observer, subject)));
    }

    pub fn forget(&self, observer: ProcessId, subject: ProcessId) {
        self.with(|state| {
            state.forgotten.insert((observer, subject));
            state.links.streams.retain(|route, _| (route.to, route.from) != (observer, subject));
            let process = &mut state.processes[observer];
            let lost = process.known.extract_if(.., |_, (of, _)| *of == subject);
            let lost: BTreeMap<_, _> = lost.map(|(guid, (_, it))| (guid, it.kind())).collect();
            for writer in process.writers.values_mut() {
                writer.subscribers.retain(|reader, _| !lost.contains_key(reader));
            }
            for (guid, _) in lost.into_iter().filter(|(_, kind)| *kind == EntityKind::Participant) {
                state.tell_domain(observer, move |events| {
                    events.fell_silent(guid);
                    events.gone(guid);
                });
            }
            state.review(observer);
        });
    }

    pub fn heal(&self) {
        self.with(|state| {
            state.blocked.clear();
            for (to, from) in std::mem::take(&mut state.forgotten) {
                let process = &state.processes[from];
                let subscriptions = process.readers.iter().flat_map(|(reader, it)| {
                    let subscribe = |(writer, (epoch, _)): (&Guid, &(Epoch, u64))| {
                        Packet::Subscribe { writer: *writer, reader: *reader, epoch: Some(*epoch) }
                    };
                    it.connected.iter().map(subscribe)
                });
                let announcements = process.own.values().cloned().map(Packet::Announce);
                let discovery =
                    announcements.chain(subscriptions).map(|it| (Stream::Discovery, it));
                let control = process.kept.iter().map(|(.., it)| (Stream::Control, it.clone()));
                for (stream, packet) in discovery.chain(control).collect::<Vec<_>>() {
                    state.send(Route { from, to, stream }, packet, true);
                }
            }
        });
    }

    pub fn shut_down(&self) {
        let empty =
            |state: &mut State| state.processes.iter_mut().map(std::mem::take).collect::<Vec<_>>();
        drop(self.with(empty));
    }
}

impl State {
    pub fn next_number(&mut self) -> u64 {
        self.counter += 1;
        self.counter
    }

    pub fn send(&mut self, route: Route, packet: Packet, is_reliable: bool) {
        if self.forgotten.contains(&(route.to, route.from)) {
            return;
        }
        let is_assertion = matches!(packet, Packet::Control { record: Record::Alive(..), .. });
        let first_try = is_assertion.then(|| packet.clone());
        if let (true, Some(packet)) =
            (self.links.send(route, packet, is_reliable, self.now), first_try)
        {
            self.links.send_unharmed(
                Route { stream: Stream::Assertions, ..route },
                packet,
                self.now,
            );
        }
    }

    pub fn broadcast(&mut self, from: ProcessId, stream: Stream, packet: &Packet) {
        for to in (0..self.processes.len()).filter(|to| *to != from) {
            self.send(Route { from, to, stream }, packet.clone(), true);
        }
    }

    /// The streams whose first packet waits for nothing but its time.
    fn deliverable(&self) -> impl Iterator<Item = (Route, Instant)> {
        let is_free = |(route, first): &(Route, &InFlight<Packet>)| {
            !self.blocked.contains(&(route.to, route.from)) && !self.is_held_back(*route, first)
        };
        self.links.firsts().filter(is_free).map(|(route, first)| (route, first.due))
    }

    fn is_held_back(&self, route: Route, first: &InFlight<Packet>) -> bool {
        let receiver = &self.processes[route.to];
        let is_behind = |stream: &dyn Fn(Stream) -> bool| {
            self.links.firsts().any(|(other, it)| {
                (other.from, other.to) == (route.from, route.to)
                    && it.serial < first.serial
                    && stream(other.stream)
            })
        };
        let is_data_of =
            |guid| move |stream| matches!(stream, Stream::Data { writer, .. } if writer == guid);
        match (&first.packet, route.stream) {
            (Packet::Withdraw(guid), _) => {
                is_behind(&is_data_of(*guid)) || is_behind(&|it| it == Stream::Control)
            }
            (Packet::Announce(Announcement::Writer(info)), _) => is_behind(&is_data_of(info.guid)),
            // Nothing is heard of a participant before it is known.
            (Packet::Control { sender, .. }, _) => {
                !receiver.known.contains_key(sender) && is_behind(&|it| it == Stream::Discovery)
            }
            (_, Stream::Data { writer, reader }) => {
                // A writer's process knows of a connected reader before anything else from its process.
                let discovery =
                    self.links.streams.get(&Route { stream: Stream::Discovery, ..route });
                let subscribes = |it: &InFlight<Packet>| {
                    it.serial < first.serial && matches!(it.packet, Packet::Subscribe { .. })
                };
                discovery.is_some_and(|stream| stream.iter().any(subscribes))
                    || receiver
                        .readers
                        .get(&reader)
                        .is_some_and(|it| it.events.is_congested(writer))
            }
            _ => false,
        }
    }

    fn tell_domain(
        &mut self,
        id: ProcessId,
        report: impl FnOnce(&dyn DomainEvents) + Send + 'static,
    ) {
        if let Some(events) = self.processes[id].events.clone() {
            self.reports.push(Box::new(move |_| report(&*events)));
        }
    }

    fn deliver(&mut self, Route { from, to, stream }: Route, packet: Packet) {
        let process = &mut self.processes[to];
        match (packet, stream) {
            (Packet::Announce(announcement), _) => {
                process.known.insert(announcement.guid(), (from, announcement.clone()));
                self.tell_domain(to, |events| match announcement {
                    Announcement::Participant(info) => {
                        events.participant_found(Arc::unwrap_or_clone(info))
                    }
                    Announcement::Topic(info) => events.topic_found(Arc::unwrap_or_clone(info)),
                    Announcement::Writer(info) => {
                        events.writer_found(Arc::unwrap_or_clone(info), Dialect::Extension1);
                    }
                    Announcement::Reader(info) => events.reader_found(Arc::unwrap_or_clone(info)),
                });
            }
            (Packet::Withdraw(guid), _) => {
                process.known.remove(&guid);
                self.tell_domain(to, move |events| events.gone(guid));
            }
            (Packet::Subscribe { writer, reader, epoch }, _) => {
                if let Some(Writer { subscribers, .. }) = process.writers.get_mut(&writer) {
                    subscribers.remove(&reader);
                    subscribers.extend(epoch.map(|epoch| (reader, epoch)));
                }
            }
            (Packet::Control { sender, number, record }, _) => {
                return self.deliver_control(Route { from, to, stream }, sender, number, record);
            }
            (packet, Stream::Data { writer, reader }) => {
                return self.deliver_data(to, writer, reader, packet);
            }
            _ => {}
        }
        self.review(to);
    }

    fn deliver_control(&mut self, route: Route, sender: Guid, number: u64, record: Record) {
        let is_queued = |it: &InFlight<Packet>| matches!(it.packet, Packet::Control { number: other, .. } if other == number);
        let in_turn = self.links.streams.get(&Route { stream: Stream::Control, ..route });
        let overtakes = route.stream == Stream::Assertions;
        let is_late = overtakes && !in_turn.is_some_and(|stream| stream.iter().any(is_queued));
        let process = &mut self.processes[route.to];
        let Some(events) = process.events.clone().filter(|_| process.known.contains_key(&sender))
        else {
            return;
        };
        if is_late || process.overtakers.remove(&number) {
            return;
        }
        self.reports.push(Box::new(move |network| match record {
            Record::Alive(subject, age) => {
                if events.asserted(sender, subject, age) && overtakes {
                    network.with(|state| state.processes[route.to].overtakers.insert(number));
                }
            }
            record => events.control(sender, record),
        }));
    }

    fn deliver_data(&mut self, to: ProcessId, writer: Guid, reader: Guid, packet: Packet) {
        let Some(reader) = self.processes[to].readers.get_mut(&reader) else { return };
        let Some((current, last)) = reader.connected.get_mut(&writer) else { return };
        let events = reader.events.clone();
        match packet {
            Packet::Change(epoch, change) if epoch == *current && change.number > *last => {
                *last = change.number;
                self.reports.push(Box::new(move |_| events.received(writer, change)));
            }
            Packet::HistoryEnd(epoch, end) if epoch == *current => {
                self.reports.push(Box::new(move |_| {
                    events.history_ends(writer, end);
                    events.history_received(writer);
                }))
            }
            _ => {}
        }
    }

    /// Connects and disconnects the endpoints of one process, by what it knows.
    pub fn review(&mut self, id: ProcessId) {
        let process = &self.processes[id];
        let (readers, writers): (Vec<_>, Vec<_>) =
            (process.readers.keys().copied().collect(), process.writers.keys().copied().collect());
        readers.into_iter().for_each(|reader| self.review_reader(id, reader));
        writers.into_iter().for_each(|writer| self.review_writer(id, writer));
    }

    /// The known endpoints of other processes that this one's could match, with their processes.
    fn peers_of(&self, id: ProcessId, own: Guid) -> BTreeMap<Guid, (ProcessId, Arc<EndpointInfo>)> {
        let process = &self.processes[id];
        let peer = |(of, theirs): &(ProcessId, Announcement)| {
            let (writer, reader, peer) = match (&process.own[&own], theirs) {
                (Announcement::Writer(writer), Announcement::Reader(reader)) => {
                    (writer, reader, reader)
                }
                (Announcement::Reader(reader), Announcement::Writer(writer)) => {
                    (writer, reader, writer)
                }
                _ => return None,
            };
            let fits = writer.topic_name == reader.topic_name
                && matching::causes(writer, reader).is_empty();
            fits.then(|| (peer.guid, (*of, peer.clone())))
        };
        process.known.values().filter_map(peer).collect()
    }

    fn review_reader(&mut self, id: ProcessId, reader: Guid) {
        let peers = self.peers_of(id, reader);
        let with_history =
            self.processes[id].own[&reader].flatten().qos.durability != Durability::Volatile;
        let own = &self.processes[id].readers[&reader];
        let (events, before) = (own.events.clone(), own.connected.clone());
        let left = before.keys().filter(|writer| !peers.contains_key(writer));
        for &writer in left.chain(peers.keys().filter(|writer| !before.contains_key(writer))) {
            let epoch = peers.contains_key(&writer).then(|| self.next_number());
            let process = &mut self.processes[id];
            if let Some(own) = process.readers.get_mut(&reader) {
                own.connected.remove(&writer);
                own.connected.extend(epoch.map(|epoch| (writer, (epoch, 0))));
            }
            if let Some(&(to, _)) = process.known.get(&writer) {
                let route = Route { from: id, to, stream: Stream::Discovery };
                self.send(route, Packet::Subscribe { writer, reader, epoch }, true);
            }
            let events = events.clone();
            self.reports.push(Box::new(move |_| match epoch {
                Some(_) => events.connected(writer, with_history),
                None => events.disconnected(writer),
            }));
        }
    }

    fn review_writer(&mut self, id: ProcessId, writer: Guid) {
        let mut peers = self.peers_of(id, writer);
        let Some(own) = self.processes[id].writers.get_mut(&writer) else { return };
        peers.retain(|reader, _| own.subscribers.contains_key(reader));
        let connection = |(reader, (to, info)): (&Guid, &(ProcessId, Arc<EndpointInfo>))| {
            (*reader, (*to, own.subscribers[reader], info.qos.is_reliable()))
        };
        let after: BTreeMap<_, _> = peers.iter().map(connection).collect();
        let before = std::mem::replace(&mut own.connected, after.clone());
        if before == after {
            return;
        }
        let (events, written) = (own.events.clone(), own.written);
        let history: Vec<_> =
            own.retained.values().filter(|it| it.expires > self.now).cloned().collect();
        for (&reader, &(to, epoch, _)) in
            after.iter().filter(|(reader, it)| before.get(reader) != Some(it))
        {
            if peers[&reader].1.qos.durability != Durability::Volatile {
                let route = Route { from: id, to, stream: Stream::Data { writer, reader } };
                let changes = history.iter().map(|change| Packet::Change(epoch, as_sent(change)));
                changes
                    .chain([Packet::HistoryEnd(epoch, written)])
                    .for_each(|it| self.send(route, it, true));
            }
        }
        self.reports.push(Box::new(move |_| {
            events.has_readers(!after.is_empty());
            before
                .keys()
                .filter(|it| !after.contains_key(it))
                .for_each(|it| events.connected(*it, false));
            after
                .keys()
                .filter(|it| !before.contains_key(it))
                .for_each(|it| events.connected(*it, true));
        }));
    }
}

/// The end of its lifespan is a reading of the sender's own clock.
pub fn as_sent(change: &Change) -> Change {
    Change { expires: Instant::NEVER, ..change.clone() }
}
