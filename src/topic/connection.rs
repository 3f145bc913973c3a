//! A local reader's connection to a writer in another process, over any transport.
//!
//! It opens once the reader is enabled and the writer's lease and type are known, so that the match
//! is reported with the right liveliness. What comes earlier waits.

use super::coherent_access::Connecting;
use super::{EndpointId, LocalReader, Side, TopicState};
use crate::cache::Change;
use crate::format::control::Pair;
use crate::handle::Guid;
use crate::info::AnnouncedType;
use crate::protocol::flow::Backlog;
use crate::protocol::lease::Assertion;
use crate::protocol::order::Sequence;

/// As in [`ReaderEvents`](crate::transport::ReaderEvents).
pub(super) enum Event {
    Received(Change),
    Discarded { number: u64, is_malformed: bool },
    HistoryEnds(u64),
    HistoryReceived,
}

pub(super) struct Connection {
    writer: usize,
    sequence: Sequence,
    pub with_history: bool,
    pub awaits_history: bool,
    has_query: bool,
    early: Option<Box<Early>>,
}

struct Early {
    events: Vec<Event>,
    backlog: Backlog,
    _connecting: Option<Connecting>,
}

impl TopicState {
    pub(super) fn connect_writer(
        &mut self,
        id: EndpointId,
        writer: Guid,
        with_history: bool,
        connecting: Option<Connecting>,
    ) {
        let Some(&index) = self.remote_writer_indexes.get(&writer) else { return };
        let Some(reader) = self.reader(id).filter(|it| !it.connections.contains_key(&writer))
        else {
            return;
        };
        let early =
            Early { events: Vec::new(), backlog: Backlog::default(), _connecting: connecting };
        let connection = Connection {
            writer: index,
            sequence: Sequence::new(with_history),
            with_history,
            awaits_history: with_history,
            has_query: false,
            early: Some(Box::new(early)),
        };
        reader.connections.insert(writer, Box::new(connection));
        self.add_reader_of(index, id.index);
        self.open_connection(id.index, index);
    }

    /// For a reader that has just been enabled.
    pub(super) fn open_connections(&mut self, reader: usize) {
        let mut writers: Vec<_> =
            self.readers[reader].connections.values().map(|it| it.writer).collect();
        writers.sort_unstable_by_key(|index| self.remote_writers[*index].info.handle);
        writers.into_iter().for_each(|writer| self.open_connection(reader, writer));
    }

    /// Opens the connection if it can be, or else asks for what it lacks.
    pub(super) fn open_connection(&mut self, index: usize, writer: usize) {
        let (reader, remote) = (&mut self.readers[index], &self.remote_writers[writer]);
        let (guid, own) = (remote.info.guid, &mut reader.endpoint);
        let Some(connection) = reader.connections.get_mut(&guid).filter(|_| own.is_enabled) else {
            return;
        };
        if remote.awaits_reply() {
            if !std::mem::replace(&mut connection.has_query, true) {
                let pair = Pair { writer: guid, reader: own.info.guid };
                own.participant.post_control(self.domain.control.begin_query(pair, &self.this));
            }
        } else if let Some(mut early) =
            connection.early.take_if(|_| remote.info.data_type != AnnouncedType::Pending)
        {
            own.connected.insert(guid);
            reader.congestion.set(guid, false);
            self.review_connection(Side::Reader, index, guid, false);
            early.events.drain(..).for_each(|event| self.apply(index, guid, event));
        }
    }

    pub(super) fn end_queries(&mut self, writer: usize) {
        let remote = &self.remote_writers[writer];
        remote.readers.iter().for_each(|index| self.readers[*index].end_query(remote.info.guid));
    }

    pub(super) fn disconnect_writer(&mut self, index: usize, guid: Guid) {
        let Some(connection) = self.readers[index].connections.get(&guid) else { return };
        let writer = connection.writer;
        let remote = &self.remote_writers[writer];
        let fell_silent = remote.fell_silent;
        // A writer that has come and gone still counts, with all that it sent.
        if remote.awaits_reply() {
            let assertion = if fell_silent { Assertion::NONE } else { Assertion::at(self.now) };
            self.learn_lease(writer, assertion);
        }
        self.review_connection(Side::Reader, index, guid, true);
        if let Some(connection) = self.drop_connection(index, guid) {
            self.readers[index].history_was_cut |=
                connection.awaits_history && (fell_silent || connection.sequence.lacks_history());
        }
    }

    /// For a reader that hears nothing of it.
    pub(super) fn drop_connection(&mut self, index: usize, guid: Guid) -> Option<Connection> {
        let reader = &mut self.readers[index];
        reader.end_query(guid);
        reader.congestion.set(guid, false);
        let connection = reader.connections.remove(&guid)?;
        self.remote_writers[connection.writer].remove_reader(index);
        Some(*connection)
    }

    #[inline]
    pub(super) fn handle_event(&mut self, id: EndpointId, writer: Guid, event: Event) {
        if self.reader(id).is_some() {
            self.apply(id.index, writer, event);
        }
    }

    #[inline]
    fn apply(&mut self, index: usize, guid: Guid, event: Event) {
        let Some(connection) = self.readers[index].connections.get_mut(&guid) else { return };
        if connection.early.is_some() {
            return self.put_off(index, guid, event);
        }
        let (writer, sequence) = (connection.writer, &mut connection.sequence);
        let (lost, change) = match event {
            Event::Received(change) => (sequence.advance(change.number), Some(change)),
            Event::Discarded { number, is_malformed } => {
                (sequence.advance(number) + u64::from(is_malformed), None)
            }
            Event::HistoryEnds(last) => (sequence.end_history(last), None),
            Event::HistoryReceived => {
                connection.awaits_history = false;
                (0, None)
            }
        };
        let is_in_history = connection.awaits_history;
        change.iter().for_each(|change| self.count_change(writer, change.number));
        let Some(id) = self.readers[index].match_of(guid) else { return };
        let lifespan = self.remote_writers[writer].info.qos.lifespan;
        self.with_reader(index, |reader, context| {
            reader.count_lost(lost);
            reader.set_in_history(id, is_in_history);
            if let Some(mut change) = change {
                change.limit_life(lifespan, context.now, context.clock);
                reader.receive_remote(context, guid, id, change);
            }
            if !is_in_history {
                reader.unregister_if_absent(context, id);
            }
        });
    }

    #[inline(never)]
    fn put_off(&mut self, index: usize, guid: Guid, event: Event) {
        let reader = &mut self.readers[index];
        let Some(Connection { writer, early: Some(early), with_history, .. }) =
            reader.connections.get_mut(&guid).map(Box::as_mut)
        else {
            return;
        };
        if let Event::Received(change) = &event {
            early.backlog.samples += 1;
            early.backlog.bytes += change.footprint();
        }
        early.events.push(event);
        reader.congestion.set(guid, early.backlog.is_large());
        // A writer that sends this much is alive, though it does not say so.
        if early.backlog.is_at_limit(*with_history) {
            let writer = *writer;
            self.learn_lease(writer, Assertion::at(self.now));
        }
    }
}

impl LocalReader {
    fn end_query(&mut self, writer: Guid) {
        if self.connections.get_mut(&writer).is_some_and(|it| std::mem::take(&mut it.has_query)) {
            let participant = &self.endpoint.participant;
            let pair = Pair { writer, reader: self.endpoint.info.guid };
            participant.post_control(participant.domain.control.end_query(pair));
        }
    }
}
