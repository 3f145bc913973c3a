//! What a local writer owes its readers in other processes: its changes, word of its lease, and a
//! pause when one of them is full.

use std::sync::Arc;

use foldhash::HashMap;

use super::assertion_sender::AssertionSender;
use super::{EndpointId, LocalWriter, Side, TopicState};
use crate::format::control::{Asserted, LeaseReply, Pair, Record, Subject};
use crate::handle::Guid;
use crate::protocol::flow::Room;
use crate::protocol::lease::Assertion;
use crate::qos::{Durability, LivelinessKind};
use crate::time::Instant;
use crate::transport::TransportWriter;

#[derive(Default)]
pub(super) struct RemoteReaders {
    pub transport: Option<Arc<dyn TransportWriter>>,
    /// The transport has a reader to send to.
    any: bool,
    pub last_number: u64,
    /// Present if the lease is finite.
    pub assertions: Option<Arc<AssertionSender>>,
    /// Of the readers that have a backlog.
    rooms: HashMap<Guid, Room>,
    /// Each standing lease query, and whether it has been replied to.
    queries: HashMap<Guid, (u64, bool)>,
}

impl LocalWriter {
    /// The transport, if a change could matter to another process, now or later.
    #[inline]
    pub(super) fn transport_in_use(&self) -> Option<&Arc<dyn TransportWriter>> {
        let is_durable = || self.endpoint.info.qos.durability != Durability::Volatile;
        self.remote.transport.as_ref().filter(|_| self.remote.any || is_durable())
    }

    #[inline]
    pub(super) fn has_remote_reader(&self, with: impl Fn(Room) -> bool) -> bool {
        let is_matched = |reader| self.endpoint.matched.contains_key(reader);
        !self.remote.rooms.is_empty()
            && self.remote.rooms.iter().any(|(reader, room)| with(*room) && is_matched(reader))
    }

    pub(super) fn set_has_remote_readers(&mut self, any: bool) {
        if std::mem::replace(&mut self.remote.any, any) != any {
            self.send_assertions(any);
        }
    }

    fn send_assertions(&self, sends: bool) {
        let length = self.endpoint.info.qos.liveliness.lease_elsewhere();
        self.remote.assertions.iter().for_each(|sender| sender.serve(length, sends));
    }

    /// Assertions flow from the connection on, so only then does a reply leave out none.
    fn reply_to(&mut self, reader: Guid, now: Instant) {
        let own = &self.endpoint;
        let Some((query, replied)) = self.remote.queries.get_mut(&reader) else { return };
        if own.is_enabled && own.connected.contains(&reader) && !std::mem::replace(replied, true) {
            let mut lease = self.lease.with_latest_assertion(now);
            if own.info.qos.liveliness.kind == LivelinessKind::Automatic {
                lease.assert(Assertion::at(now), now);
            }
            let reply = LeaseReply {
                query: *query,
                age: lease.age(now),
                last_number: self.remote.last_number,
            };
            own.participant
                .post_control(Record::LeaseReply(Pair { writer: own.info.guid, reader }, reply));
        }
    }

    fn drop_query(&mut self, reader: Guid) {
        if let Some((_, true)) = self.remote.queries.remove(&reader) {
            let pair = Pair { writer: self.endpoint.info.guid, reader };
            self.endpoint.participant.post_control(Record::Withdrawn(Subject::LeaseReply(pair)));
        }
    }

    pub(super) fn leave_remote_readers(&mut self) {
        if self.remote.transport.is_none() {
            return;
        }
        self.endpoint.participant.domain.control.remove_writer(self.endpoint.info.guid);
        self.set_has_remote_readers(false);
        self.remote.assertions.iter().for_each(|sender| sender.close());
        let mut readers: Vec<_> = self.remote.queries.keys().copied().collect();
        readers.sort_unstable();
        readers.into_iter().for_each(|reader| self.drop_query(reader));
    }
}

impl TopicState {
    /// For a writer that is being enabled.
    pub(super) fn attach_transport(
        &mut self,
        id: EndpointId,
        transport: &Arc<dyn TransportWriter>,
    ) {
        let writer = &mut self.writers[id.index];
        let (info, participant) = (&writer.endpoint.info, &writer.endpoint.participant);
        let own_sender = |carrier| {
            AssertionSender::new(Asserted::Writer(info.guid), carrier, Some(transport.clone()))
        };
        writer.remote.assertions = match info.qos.liveliness.kind {
            _ if !info.qos.liveliness.lease_duration.is_finite() => None,
            LivelinessKind::Automatic => participant.automatic_sender.clone(),
            LivelinessKind::ManualByParticipant => participant.manual_sender.clone(),
            LivelinessKind::ManualByTopic => participant.transport.as_ref().map(own_sender),
        };
        writer.remote.transport = Some(transport.clone());
        if writer.remote.any {
            writer.send_assertions(true);
        }
        let requests = self.domain.control.add_writer(info.guid, &self.this, id);
        requests.iter().for_each(|request| self.reader_requested(id, request));
    }

    pub(super) fn connect_reader(&mut self, id: EndpointId, reader: Guid, connected: bool) {
        let now = self.now;
        let Some(writer) = self.writer(id) else { return };
        if connected {
            writer.endpoint.connected.insert(reader);
            writer.reply_to(reader, now);
        } else {
            writer.endpoint.connected.remove(&reader);
        }
        self.review_connection(Side::Writer, id.index, reader, !connected);
    }

    pub(super) fn reader_requested(&mut self, id: EndpointId, request: &Record) {
        let now = self.now;
        let Some(writer) = self.writer(id) else { return };
        match *request {
            Record::Hold(pair) => _ = writer.remote.rooms.insert(pair.reader, Room::Full),
            Record::Queueing(pair) => _ = writer.remote.rooms.insert(pair.reader, Room::Queueing),
            Record::Withdrawn(Subject::Hold(pair)) => _ = writer.remote.rooms.remove(&pair.reader),
            Record::LeaseQuery(pair, query) => {
                writer.remote.queries.insert(pair.reader, (query, false));
                writer.reply_to(pair.reader, now);
            }
            Record::Withdrawn(Subject::LeaseQuery(pair)) => writer.drop_query(pair.reader),
            _ => {}
        }
    }
}
