//! What a writer did, on its way to readers.

use super::Payload;
use crate::clock::Clock;
use crate::time::{Duration, Instant, Timestamp};
use crate::types::Key;

/// What a writer did to an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Write,
    Dispose,
    Unregister,
    DisposeAndUnregister,
}

impl Action {
    pub fn with(disposes: bool, unregisters: bool) -> Self {
        match (disposes, unregisters) {
            (false, false) => Self::Write,
            (true, false) => Self::Dispose,
            (false, true) => Self::Unregister,
            (true, true) => Self::DisposeAndUnregister,
        }
    }

    pub fn disposes(self) -> bool {
        matches!(self, Self::Dispose | Self::DisposeAndUnregister)
    }

    pub fn unregisters(self) -> bool {
        matches!(self, Self::Unregister | Self::DisposeAndUnregister)
    }
}

/// Says that a change belongs to a coherent set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SetMark {
    /// The set, among those of the writer's participant.
    pub serial: u64,
    /// The change, among all of the set's.
    pub place: u64,
}

#[derive(Clone, Debug)]
pub struct Change {
    pub action: Action,
    pub key: Key,
    /// Present exactly for [`Action::Write`].
    pub payload: Option<Payload>,
    pub source_timestamp: Timestamp,
    /// The end of its LIFESPAN.
    pub expires: Instant,
    pub set: Option<SetMark>,
    /// Its place among the changes that its writer gave the transport, from 1. Otherwise 0.
    pub number: u64,
}

impl Change {
    /// A change of an instance's state, without data.
    #[inline]
    pub fn of_state(action: Action, key: Key, source_timestamp: Timestamp) -> Self {
        let (payload, expires, set) = (None, Instant::NEVER, None);
        Self { action, key, payload, source_timestamp, expires, set, number: 0 }
    }

    /// Sets when a sample expires. Its lifespan runs from its source timestamp.
    #[inline]
    pub fn limit_life(&mut self, lifespan: Duration, now: Instant, clock: &Clock) {
        if lifespan.is_finite() && self.is_sample() {
            self.expires = now + self.source_timestamp.remaining(lifespan, clock.timestamp());
        }
    }

    /// About how much memory it takes in a queue.
    pub fn footprint(&self) -> usize {
        size_of::<Self>() + self.bytes().len()
    }

    pub fn bytes(&self) -> &[u8] {
        self.payload.as_deref().unwrap_or_default()
    }

    pub fn is_sample(&self) -> bool {
        self.payload.is_some()
    }
}
