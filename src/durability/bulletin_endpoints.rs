//! The endpoints on which the keepers of one topic exchange bulletins.

use std::collections::VecDeque;
use std::sync::Arc;

use super::queue::{Event, TopicQueue};
use crate::cache::{Action, Change};
use crate::error::Result;
use crate::format::bulletin::{Bulletin, Standing, TOPIC_PREFIX, bulletin_type};
use crate::handle::Guid;
use crate::protocol::durable_record::DurableRecord;
use crate::qos::{EntityKind, HistoryKind, Qos};
use crate::time::Timestamp;
use crate::transport::{
    ReaderEvents, TransportEntity, TransportParticipant, TransportTopic, TransportWriter,
    WriterEvents,
};
use crate::types::{Key, Payload};

/// A bulletin takes no further record once it has this many bytes. Each one that arrives shows
/// progress, so they must be small enough for a slow link.
const BULLETIN_BYTES: usize = 60_000;

pub struct BulletinEndpoints {
    topic: Box<dyn TransportTopic>,
    reader: Arc<dyn TransportEntity>,
    writer: Arc<dyn TransportWriter>,
    /// What is left of the update that is being sent, and the standing that concludes it.
    records: VecDeque<DurableRecord>,
    standing: Option<Standing>,
    /// The bulletin that the transport had no room for.
    refused: Option<Payload>,
}

impl BulletinEndpoints {
    pub fn open(participant: &dyn TransportParticipant, queue: TopicQueue) -> Result<Self> {
        let mut qos = Qos::default_for(EntityKind::Writer);
        qos.history.kind = HistoryKind::KeepAll;
        let name = format!("{TOPIC_PREFIX}{}", queue.topic);
        let topic = participant.open_topic(&name, &bulletin_type()?, &qos)?;
        let events = Arc::new(queue);
        let reader = topic.open_reader(&qos, events.clone()).inspect_err(|_| topic.close())?;
        let writer = topic.open_writer(&qos, events).inspect_err(|_| {
            reader.close();
            topic.close();
        })?;
        Ok(Self { topic, reader, writer, records: VecDeque::new(), standing: None, refused: None })
    }

    /// The last update must be out. The standing comes last, and the records count only with it.
    pub fn begin_update(&mut self, records: Vec<DurableRecord>, standing: Standing) {
        (self.records, self.standing) = (records.into(), Some(standing));
    }

    /// Sends as much of the update as there is room for. True once all of it is out.
    pub fn send(&mut self, now: Timestamp) -> Result<bool> {
        while let Some(bulletin) = self.refused.take().or_else(|| self.next_bulletin()) {
            let mut change = Change::of_state(Action::Write, Key::new(), now);
            change.payload = Some(bulletin);
            if self.writer.try_send(&change)?.is_none() {
                self.refused = change.payload;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn next_bulletin(&mut self) -> Option<Payload> {
        self.standing.as_ref()?;
        let (mut records, mut bytes) = (Vec::new(), 0);
        while let Some(record) = self.records.front().map(DurableRecord::encode)
            && (bytes == 0 || bytes + record.len() <= BULLETIN_BYTES)
        {
            bytes += record.len();
            records.push(record);
            self.records.pop_front();
        }
        let standing = self.standing.take_if(|_| self.records.is_empty());
        let bulletin = Bulletin { records: records.iter().map(Vec::as_slice).collect(), standing };
        Some(Payload::adopt(bulletin.encode()))
    }
}

impl Drop for BulletinEndpoints {
    fn drop(&mut self) {
        self.writer.close();
        self.reader.close();
        self.topic.close();
    }
}

impl WriterEvents for TopicQueue {
    fn connected(&self, reader: Guid, connected: bool) {
        if connected {
            self.post(Event::Connected(reader));
        }
    }
}

/// A keeper's presence follows from discovery.
impl ReaderEvents for TopicQueue {
    fn received(&self, writer: Guid, change: Change) {
        if let Some(payload) = change.payload {
            self.post(Event::Bulletin { writer, payload });
        }
    }

    fn is_congested(&self, _: Guid) -> bool {
        self.queue.is_congested()
    }
}
