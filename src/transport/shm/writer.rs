//! A writer's side of its connections.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Weak};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::connection::Connection;
use super::directory::Remote;
use super::poller::Poller;
use super::pool::{Links, Pool, SMALLEST_CHUNK};
use crate::cache::Change;
use crate::format::shm::{Amount, Message};
use crate::handle::{Guid, Handle};
use crate::qos::{Durability, Qos};
use crate::sync::TimeLimit;
use crate::time::{Timestamp, system};
use crate::transport::WriterEvents;
use crate::transport::retained::{MOST_FIRST_BYTES, Retained};
use crate::types::{DataType, SampleBuffer};

pub struct Writer {
    guid: Guid,
    data_type: Arc<DataType>,
    events: Arc<dyn WriterEvents>,
    retained: Arc<Retained>,
    pool: Arc<Pool>,
    state: Mutex<State>,
    has_readers: AtomicBool,
    changed: Condvar,
    this: Weak<Self>,
}

#[derive(Default)]
struct State {
    connections: Vec<Connection>,
    written: u64,
    /// All changes and when they were made, while processes that were there before this one have
    /// yet to announce their readers.
    first_writes: Option<Vec<(Timestamp, Change)>>,
    first_bytes: usize,
    acknowledgment_waiters: usize,
}

impl State {
    #[inline]
    fn has_room(&self) -> bool {
        self.connections.iter().all(Connection::has_room) && self.first_bytes < MOST_FIRST_BYTES
    }

    fn has_readers(&self) -> bool {
        !self.connections.is_empty() || self.first_writes.is_some()
    }

    fn links(&self) -> Links {
        let mut links: Links = self.connections.iter().map(|it| it.link.clone()).collect();
        links.sort_unstable_by_key(|link| link.id);
        links.dedup_by_key(|link| link.id);
        links
    }
}

/// Those of its functions that report events are called under the directory's lock.
impl Writer {
    pub(super) fn new(
        (guid, data_type): (Guid, &Arc<DataType>),
        events: Arc<dyn WriterEvents>,
        retained: &Arc<Retained>,
        poller: &Arc<Poller>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            guid,
            data_type: data_type.clone(),
            events,
            retained: retained.clone(),
            pool: Pool::new(poller),
            state: Mutex::default(),
            has_readers: AtomicBool::new(false),
            changed: Condvar::new(),
            this: this.clone(),
        })
    }

    /// Whether a change could reach a reader. One that connects meanwhile does without it.
    #[inline]
    pub fn has_readers(&self) -> bool {
        self.has_readers.load(Acquire)
    }

    pub fn has_room(&self) -> bool {
        self.state.lock().has_room()
    }

    /// Sends a change if there is room, or if it `is_out` over another transport. No reader connects
    /// between that and `retain`.
    #[inline]
    pub fn try_send(&self, change: &Change, number: u64, is_out: bool, retain: impl Fn()) -> bool {
        let state = &mut *self.state.lock();
        if !is_out && !state.has_room() {
            return false;
        }
        retain();
        state.written = number;
        if let Some(first_writes) = &mut state.first_writes {
            first_writes.push((Timestamp(system::wall()), Change { number, ..change.clone() }));
            state.first_bytes += change.footprint();
        }
        state.connections.iter_mut().for_each(|it| it.send(change, number, &self.data_type));
        true
    }

    pub fn wait_for_room(&self, limit: TimeLimit) -> bool {
        let mut state = self.state.lock();
        // That ends within a second, and is no reader's fault.
        self.changed.wait_while(&mut state, |it| it.first_bytes >= MOST_FIRST_BYTES);
        self.wait_until(&mut state, limit, |state| state.has_room())
    }

    fn wait_until(
        &self,
        state: &mut MutexGuard<'_, State>,
        limit: TimeLimit,
        is_done: impl Fn(&State) -> bool,
    ) -> bool {
        match limit.end() {
            Some(end) => _ = self.changed.wait_while_until(state, |it| !is_done(it), end),
            None => self.changed.wait_while(state, |it| !is_done(it)),
        }
        is_done(state)
    }

    pub fn wait_for_acknowledgments(&self, limit: TimeLimit) -> bool {
        let all = |state: &State, are: fn(&Connection) -> bool| {
            state.connections.iter().filter(|it| it.is_reliable).all(are)
        };
        let mut state = self.state.lock();
        if all(&state, Connection::is_handled) {
            let links = state.links();
            drop(state);
            // What the readers had to say about the changes, such as that they are full, counts too.
            links.iter().for_each(|link| while link.receive().has_more && !limit.is_over() {});
            return true;
        }
        state.acknowledgment_waiters += 1;
        state.connections.iter_mut().for_each(Connection::request_acknowledgment);
        let in_time = self.wait_until(&mut state, limit, |it| all(it, Connection::is_acknowledged));
        state.acknowledgment_waiters -= 1;
        in_time
    }

    /// Returns once the first writes have been given to all the readers that were there.
    pub fn await_first_readers(&self) {
        let has_changes =
            |it: &mut State| it.first_writes.as_ref().is_some_and(|it| !it.is_empty());
        self.changed.wait_while(&mut self.state.lock(), has_changes);
    }

    pub fn lend(&self, size: usize) -> Option<SampleBuffer> {
        let links = (size >= SMALLEST_CHUNK).then(|| self.state.lock().links())?;
        if links.is_empty() { None } else { self.pool.lend(size, &links) }
    }

    pub(super) fn acknowledged(&self, link: Handle, connection: u32, sent: Amount) {
        let mut state = self.state.lock();
        let mut connections = state.connections.iter_mut();
        if let Some(it) = connections.find(|it| (it.link.id, it.id) == (link, connection)) {
            it.note_acknowledgment(sent);
            self.resume_with(&mut state);
        }
    }

    pub(super) fn resume(&self) {
        self.resume_with(&mut self.state.lock());
    }

    fn resume_with(&self, state: &mut State) {
        for connection in &mut state.connections {
            connection.resume(&self.data_type);
            if state.acknowledgment_waiters > 0 {
                connection.request_acknowledgment();
            }
        }
        self.changed.notify_all();
    }

    /// Runs `change`, and reports whether anything that is sent can still reach a reader.
    fn change_readers<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let had_readers = state.has_readers();
        let result = change(&mut state);
        self.changed.notify_all();
        let has_readers = state.has_readers();
        self.has_readers.store(has_readers, Release);
        drop(state);
        if has_readers != had_readers {
            self.events.has_readers(has_readers);
        }
        result
    }

    pub(super) fn keep_first_writes(&self, keeps: bool) {
        self.change_readers(|it| (it.first_writes, it.first_bytes) = (keeps.then(Vec::new), 0));
    }

    /// With `anew`, a connection that is there starts again.
    pub(super) fn connect(&self, qos: &Qos, reader: &Remote, anew: bool) {
        let is_new = self.change_readers(|state| {
            let place = state.connections.iter().position(|it| it.reader == reader.guid);
            if place.is_none() || anew {
                let earlier = place.map(|place| state.connections.swap_remove(place));
                let connection = self.open_connection(state, qos, reader, earlier);
                state.connections.reserve_exact(1);
                state.connections.push(connection);
            }
            place.is_none()
        });
        if is_new {
            self.events.connected(reader.guid, true);
        }
    }

    fn open_connection(
        &self,
        state: &State,
        qos: &Qos,
        reader: &Remote,
        earlier: Option<Connection>,
    ) -> Connection {
        let link = &reader.link;
        let waiting: VecDeque<_> = match earlier {
            Some(mut earlier) => {
                link.remove_connection(earlier.id);
                earlier.take_waiting()
            }
            None => {
                let first_writes = state.first_writes.iter().flatten();
                let since = first_writes.skip_while(|(time, _)| *time < reader.created);
                since.map(|(_, change)| change.clone()).collect()
            }
        };
        let last = waiting.front().map_or(state.written, |first| first.number - 1);
        let history = (reader.qos.durability != Durability::Volatile).then_some(last);
        let id = link.add_connection(self.this.clone());
        link.send(
            Message::Connect { connection: id, writer: self.guid, reader: reader.guid, history },
            None,
        );
        let mut connection = Connection::new(link, id, qos, (reader.guid, &reader.qos));
        connection.start_with(history.map(|last| self.retained.up_to(last).into()), waiting);
        connection.resume(&self.data_type);
        connection
    }

    pub(super) fn is_connected_to(&self, reader: Guid) -> bool {
        self.state.lock().connections.iter().any(|it| it.reader == reader)
    }

    /// Does nothing if it is not connected.
    pub(super) fn disconnect(&self, reader: Guid) {
        let connection = self.change_readers(|state| {
            let place = state.connections.iter().position(|it| it.reader == reader)?;
            Some(state.connections.swap_remove(place))
        });
        if let Some(connection) = connection {
            connection.link.remove_connection(connection.id);
            self.events.connected(reader, false);
        }
    }

    /// Gives the links all that waits for the readers chosen, and yields those links.
    pub(super) fn flush(&self, is_chosen: impl Fn(Guid) -> bool) -> Links {
        let mut state = self.state.lock();
        let chosen = state.connections.iter_mut().filter(|it| is_chosen(it.reader));
        chosen.map(|it| (it.flush(&self.data_type), it.link.clone()).1).collect()
    }

    /// Reports nothing.
    pub(super) fn close(&self) {
        let mut state = self.state.lock();
        (state.first_writes, state.first_bytes) = (None, 0);
        state.connections.drain(..).for_each(|it| it.link.remove_connection(it.id));
        self.changed.notify_all();
        drop(state);
        self.pool.retire();
    }
}
