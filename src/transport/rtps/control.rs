//! A participant's endpoints on the control topic.

use std::sync::Arc;

use parking_lot::Mutex;

use super::cyclone::{
    Body, Endpoint, Entity, Events, PeerHandle, Policies, Received, Sample, Topic,
};
use super::directory::Directory;
use crate::cache::Action;
use crate::clock::Clock;
use crate::error::Result;
use crate::format::control::{Record, TOPIC_NAME, TYPE_NAME};
use crate::log::{Level, Throttle};
use crate::qos::{Durability, EntityKind, Qos};
use crate::time::{Duration, Instant, Timestamp};

/// After such a pause, Cyclone asks for an acknowledgment along with a sample.
const LONG_PAUSE: Duration = Duration::from_millis(80);

pub struct Control {
    topic: Topic,
    clock: Arc<Clock>,
    /// Until the participant closes.
    open: Mutex<Option<Open>>,
}

struct Open {
    writer: Endpoint,
    _reader: Endpoint,
    last_write: Instant,
}

impl Control {
    pub fn open(
        participant: Entity,
        directory: &Arc<Directory>,
        clock: &Arc<Clock>,
    ) -> Result<Self> {
        // Reliable and KEEP_LAST 1, with a subject for each key: it is in order and never blocks.
        let durability = Durability::TransientLocal;
        let qos = Qos { durability, ..Qos::default_for(EntityKind::Writer) };
        let topic =
            Topic::new(participant, TOPIC_NAME, TYPE_NAME, true, None, &Policies::of_topic(&qos))?;
        let _reader =
            topic.reader(None, &Policies::new(&qos), Arc::new(Receiver(directory.clone())))?;
        let writer = topic.writer(None, &Policies::new(&qos), Arc::new(Indifferent))?;
        writer.entity.announce_writer();
        let open = Mutex::new(Some(Open { writer, _reader, last_write: Instant::default() }));
        Ok(Self { topic, clock: clock.clone(), open })
    }

    /// Records that go together share packets.
    pub fn publish<'a>(&self, records: impl IntoIterator<Item = &'a Record>) {
        static FAILURES: Throttle = Throttle::new();
        let Some(Open { writer, last_write, .. }) = &mut *self.open.lock() else { return };
        let (now, mut is_repeated) = (self.clock.now(), false);
        for record in records {
            let key_hash = record.subject().key_hash();
            let sent = Sample::new(
                &self.topic,
                Action::Write,
                key_hash,
                Timestamp(0),
                &[&record.encode()],
            )
            .map(|sample| if record.is_kept() { sample } else { sample.unregistering() })
            .and_then(|sample| writer.entity.write(sample));
            if let Err(cause) = sent {
                FAILURES
                    .write(Level::Error, format_args!("a control record was not sent: {cause}"));
            }
            is_repeated |= matches!(record, Record::Alive(..)) && now - *last_write < LONG_PAUSE;
            *last_write = now;
        }
        writer.entity.flush();
        // An assertion is sent again until it is acknowledged.
        if is_repeated {
            writer.entity.request_acknowledgments();
        }
    }

    pub fn is_acknowledged(&self) -> bool {
        self.writer().is_none_or(Entity::is_acknowledged)
    }

    /// Gives what was published so far some time to arrive.
    pub fn drain(&self, timeout: Duration) {
        self.writer().map(|writer| writer.wait_for_acknowledgments(timeout));
    }

    pub fn close(&self) {
        // The participant's departure says all that is left to say.
        let open = self.open.lock().take();
        if let Some(Open { writer, .. }) = open {
            writer.abandon();
        }
    }

    fn writer(&self) -> Option<Entity> {
        self.open.lock().as_ref().map(|open| open.writer.entity)
    }
}

struct Indifferent;

impl Events for Indifferent {}

struct Receiver(Arc<Directory>);

impl Events for Receiver {
    fn received(&self, writer: PeerHandle, sample: &Received<'_>) {
        if let (Body::Sample(payload), Some(sequence)) = (sample.body, sample.sequence) {
            self.0.control_received(writer, sequence, payload);
        }
    }

    fn overtook(&self, writer: PeerHandle, sequence: u64, payload: &[u8]) {
        self.0.control_overtook(writer, sequence, payload);
    }
}
