//! The endpoints on which the keepers of one topic exchange bulletins.

use std::sync::Arc;

use super::{Bell, Event, TOPIC_PREFIX};
use crate::durability::{Bulletin, Record, Standing, bulletin_type};
use crate::error::Result;
use crate::handle::Guid;
use crate::link::{
    Action, Message, ParticipantLink, ReaderInbox, ReaderLink, TopicLink, WriterInbox, WriterLink,
};
use crate::qos::{EntityKind, HistoryKind, Qos};
use crate::time::{Duration, Timestamp};
use crate::types::{Key, Payload};

/// A bulletin takes no further record once it has this many bytes.
const BULLETIN_BYTES: usize = 256 << 10;
const SEND_PATIENCE: Duration = Duration::from_millis(2000);

pub struct Courier {
    topic: Box<dyn TopicLink>,
    reader: Box<dyn ReaderLink>,
    writer: Box<dyn WriterLink>,
}

impl Courier {
    pub fn open(participant: &dyn ParticipantLink, topic_name: &str, bell: Bell) -> Result<Self> {
        let mut qos = Qos::default_for(EntityKind::Writer);
        qos.history.kind = HistoryKind::KeepAll;
        let topic = participant.open_topic(
            &format!("{TOPIC_PREFIX}{topic_name}"),
            &bulletin_type()?,
            &qos,
        )?;
        let inbox = Arc::new(bell);
        let reader = topic.open_reader(&qos, inbox.clone()).inspect_err(|_| topic.close())?;
        let writer = topic.open_writer(&qos, inbox).inspect_err(|_| {
            reader.close();
            topic.close();
        })?;
        Ok(Self { topic, reader, writer })
    }

    /// The standing comes last, and the records count only with it.
    pub fn send(&self, records: &[Record], standing: &Standing, now: Timestamp) -> Result<()> {
        let send = |records: &[Vec<u8>], standing| {
            let bulletin =
                Bulletin { records: records.iter().map(Vec::as_slice).collect(), standing };
            let (key, payload) = (&Key::new(), Some(&Payload::adopt(bulletin.encode())));
            let message = Message {
                action: Action::Write,
                key,
                payload,
                source_timestamp: now,
                set: None,
                number: None,
            };
            self.writer.send(&message, SEND_PATIENCE)
        };
        let (mut batch, mut bytes) = (Vec::new(), 0);
        for record in records.iter().map(Record::encode) {
            if bytes > 0 && bytes + record.len() > BULLETIN_BYTES {
                send(&std::mem::take(&mut batch), None)?;
                bytes = 0;
            }
            bytes += record.len();
            batch.push(record);
        }
        send(&batch, Some(standing.clone()))
    }
}

impl Drop for Courier {
    fn drop(&mut self) {
        self.writer.close();
        self.reader.close();
        self.topic.close();
    }
}

impl WriterInbox for Bell {
    fn connected(&self, reader: Guid, connected: bool) {
        if connected {
            self.ring(Event::Connected(reader));
        }
    }

    // The keeper sends whenever it has news.
    fn wanted(&self, _: bool) {}
}

/// A keeper's presence follows from discovery, and nothing is lost on a reliable link.
impl ReaderInbox for Bell {
    fn connected(&self, _: Guid, _: bool) {}

    fn liveliness_changed(&self, _: Guid, _: bool) {}

    fn receive(&self, writer: Guid, message: &Message<'_>) {
        if let Some(payload) = message.payload.cloned() {
            self.ring(Event::Bulletin { writer, payload });
        }
    }

    fn lost(&self, _: Guid, _: u64) {}
}
