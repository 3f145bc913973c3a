//! What a writer did, on its way to readers.

use super::Payload;
use crate::link::{Action, Message, SetId};
use crate::time::{Clock, Duration, Instant, Timestamp};
use crate::types::Key;

#[derive(Clone, Debug)]
pub struct Change {
    pub action: Action,
    pub key: Key,
    /// Present exactly for [`Action::Write`].
    pub payload: Option<Payload>,
    pub source_timestamp: Timestamp,
    /// The end of its LIFESPAN.
    pub expires: Instant,
    pub set: Option<(SetId, u64)>,
}

impl Change {
    /// A change of an instance's state, without data.
    #[inline]
    pub fn of_state(action: Action, key: Key, source_timestamp: Timestamp) -> Self {
        Self { action, key, payload: None, source_timestamp, expires: Instant::NEVER, set: None }
    }

    pub fn from_message(message: &Message<'_>) -> Self {
        Self {
            payload: message.payload.cloned(),
            set: message.set,
            ..Self::of_state(message.action, message.key.clone(), message.source_timestamp)
        }
    }

    /// Sets when a sample expires. Its lifespan runs from its source timestamp.
    #[inline]
    pub fn limit_life(&mut self, lifespan: Duration, now: Instant, clock: &Clock) {
        if lifespan.is_finite() && self.is_sample() {
            self.expires = now + self.source_timestamp.remaining(lifespan, clock.timestamp());
        }
    }

    pub fn message(&self) -> Message<'_> {
        Message {
            action: self.action,
            key: &self.key,
            payload: self.payload.as_ref(),
            source_timestamp: self.source_timestamp,
            set: self.set,
            number: None,
        }
    }

    pub fn bytes(&self) -> &[u8] {
        self.payload.as_deref().unwrap_or_default()
    }

    pub fn is_sample(&self) -> bool {
        self.payload.is_some()
    }
}
