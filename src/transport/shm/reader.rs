//! A reader's side of a connection.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::cache::{Action, Change, SetMark};
use crate::error::Result;
use crate::format::shm;
use crate::handle::Guid;
use crate::log::{Level, Throttle};
use crate::time::Timestamp;
use crate::transport::ReaderEvents;
use crate::types::{DataType, Payload};

pub struct Reader {
    pub topic_name: String,
    pub data_type: Arc<DataType>,
    pub events: Arc<dyn ReaderEvents>,
    pub is_reliable: bool,
    pub malformed: Throttle,
}

/// It lasts while the reader matches the writer, whatever connections the writer opens meanwhile.
pub struct ConnectedWriter {
    reader: Arc<Reader>,
    writer: Guid,
    /// The number of the newest change, until it is disconnected. A new connection may repeat some.
    newest: Mutex<Option<u64>>,
}

impl ConnectedWriter {
    pub fn connect(reader: &Arc<Reader>, writer: Guid, with_history: bool) -> Arc<Self> {
        reader.events.connected(writer, with_history);
        Arc::new(Self { reader: reader.clone(), writer, newest: Mutex::new(Some(0)) })
    }

    pub fn disconnect(&self) {
        *self.newest.lock() = None;
        self.reader.events.disconnected(self.writer);
    }

    #[inline]
    pub fn receive(&self, head: shm::Change, body: Payload) {
        let mut newest = self.newest.lock();
        let Some(newest) = newest.as_mut().filter(|newest| **newest < head.number) else { return };
        *newest = head.number;
        let (Reader { events, topic_name, malformed, .. }, writer) = (&*self.reader, self.writer);
        match self.decode(head, body) {
            Ok(change) => events.received(writer, change),
            Err(cause) => {
                let message = format_args!(
                    "dropped a sample of topic {topic_name:?} from writer {writer}: {cause}"
                );
                malformed.write(Level::Warning, message);
                events.discarded(writer, head.number, true);
            }
        }
    }

    #[inline]
    fn decode(&self, head: shm::Change, body: Payload) -> Result<Change> {
        let (action, data_type) =
            (Action::with(head.disposes, head.unregisters), &self.reader.data_type);
        let (key, payload) = if action == Action::Write {
            data_type.validate(&body)?;
            (data_type.key_of(&body)?, Some(body))
        } else {
            (data_type.key_from_wire(&body)?, None)
        };
        Ok(Change {
            payload,
            number: head.number,
            set: head.set.map(|(serial, place)| SetMark { serial, place }),
            ..Change::of_state(action, key, Timestamp(head.timestamp.max(0)))
        })
    }

    pub fn history_ends(&self, last: u64) {
        self.newest.lock().inspect(|_| self.reader.events.history_ends(self.writer, last));
    }

    pub fn history_received(&self) {
        self.newest.lock().inspect(|_| self.reader.events.history_received(self.writer));
    }

    pub fn is_congested(&self) -> bool {
        self.reader.is_reliable
            && self.newest.lock().is_some()
            && self.reader.events.is_congested(self.writer)
    }
}
