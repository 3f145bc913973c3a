//! Where a transport reports to a local endpoint. Each event becomes a job for its topic.

use std::sync::Arc;

use super::backlog::Congestion;
use super::coherent_access::Connecting;
use super::connection::Event;
use super::{CoherentAccess, EndpointId, SharedTopic};
use crate::cache::Change;
use crate::handle::Guid;
use crate::transport::{ReaderEvents, WriterEvents};

pub struct WriterPort {
    pub topic: Arc<SharedTopic>,
    pub id: EndpointId,
}

impl WriterEvents for WriterPort {
    fn connected(&self, reader: Guid, connected: bool) {
        let id = self.id;
        self.topic.post(move |state| state.connect_reader(id, reader, connected));
    }

    fn has_readers(&self, any: bool) {
        let id = self.id;
        self.topic.post(move |state| {
            state.writer(id).into_iter().for_each(|writer| writer.set_has_remote_readers(any));
        });
    }
}

pub struct ReaderPort {
    topic: Arc<SharedTopic>,
    id: EndpointId,
    congestion: Arc<Congestion>,
    /// Present if the reader asks for coherent access.
    access: Option<Arc<CoherentAccess>>,
}

impl ReaderPort {
    pub fn new(
        topic: &Arc<SharedTopic>,
        id: EndpointId,
        access: Option<Arc<CoherentAccess>>,
    ) -> Self {
        let congestion = topic.enter().reader(id).map(|reader| reader.congestion.clone());
        Self { topic: topic.clone(), id, congestion: congestion.unwrap_or_default(), access }
    }

    #[inline]
    fn post(&self, writer: Guid, bytes: usize, event: Event) {
        let id = self.id;
        self.topic.post_sized(bytes, move |state| state.handle_event(id, writer, event));
    }
}

impl ReaderEvents for ReaderPort {
    fn connected(&self, writer: Guid, with_history: bool) {
        let (id, connecting) =
            (self.id, self.access.as_ref().map(|it| Connecting::new(it, writer)));
        self.topic.post(move |state| state.connect_writer(id, writer, with_history, connecting));
    }

    fn disconnected(&self, writer: Guid) {
        let id = self.id;
        self.topic.post(move |state| {
            if state.reader(id).is_some() {
                state.disconnect_writer(id.index, writer);
            }
        });
    }

    fn received(&self, writer: Guid, change: Change) {
        self.post(writer, change.footprint(), Event::Received(change));
    }

    fn discarded(&self, writer: Guid, number: u64, is_malformed: bool) {
        self.post(writer, size_of::<Event>(), Event::Discarded { number, is_malformed });
    }

    fn history_ends(&self, writer: Guid, last: u64) {
        self.post(writer, 0, Event::HistoryEnds(last));
    }

    fn history_received(&self, writer: Guid) {
        self.post(writer, 0, Event::HistoryReceived);
    }

    fn liveliness_changed(&self, writer: Guid, alive: bool) {
        self.topic.post(move |state| state.set_remote_liveliness(writer, alive));
    }

    fn is_congested(&self, writer: Guid) -> bool {
        self.topic.is_congested() || self.congestion.contains(writer)
    }
}
