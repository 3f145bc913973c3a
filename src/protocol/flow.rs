//! Flow control: what a full reliable reader queues, and when its writer has to wait.

use crate::qos::{HistoryKind, Qos, UNLIMITED, bound};
use crate::status::RejectedReason;

/// The most that is queued for one writer in another process, which may not heed a request to wait.
/// History counts by its bytes alone.
const MOST_SAMPLES: usize = 65_536;
pub const MOST_BYTES: usize = 512 << 20;
/// From here on the transport stops acknowledging. What is under way by then still has room.
const CONGESTED_SAMPLES: usize = 4096;
pub const CONGESTED_BYTES: usize = 32 << 20;

/// What a reader has queued of one writer's samples.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backlog {
    pub samples: usize,
    pub bytes: usize,
}

/// What a reader's backlog means for its writer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Room {
    #[default]
    Free,
    /// The writer may go on, but not all that it wrote is acknowledged.
    Queueing,
    Full,
}

/// Whether a reader can ever make this writer wait.
#[inline]
pub fn can_wait(writer: &Qos) -> bool {
    writer.history.kind == HistoryKind::KeepAll
}

/// Whether a sample that its reader has no room for must wait in `write`, when so many are queued in
/// all and of its instance. Changes of state never wait, as they may be what makes room.
///
/// A writer may queue as much as its own limits say. With none, the queue would grow without
/// bound, so it queues nothing.
pub fn must_wait(writer: &Qos, queued: usize, of_instance: usize) -> bool {
    let limits = writer.resource_limits;
    can_wait(writer)
        && (!may_queue(writer)
            || queued >= bound(limits.max_samples)
            || of_instance >= bound(limits.max_samples_per_instance))
}

pub fn may_queue(writer: &Qos) -> bool {
    let limits = writer.resource_limits;
    limits.max_samples != UNLIMITED || limits.max_samples_per_instance != UNLIMITED
}

impl Backlog {
    /// For a writer that cannot ask before each sample, whose next may be of any instance.
    pub fn room(self, writer: &Qos) -> Room {
        match self.samples {
            0 => Room::Free,
            queued if must_wait(writer, queued, queued) => Room::Full,
            _ => Room::Queueing,
        }
    }

    pub fn is_at_limit(self, of_history: bool) -> bool {
        self.bytes >= MOST_BYTES || self.samples >= MOST_SAMPLES && !of_history
    }

    pub fn is_large(self) -> bool {
        self.samples >= CONGESTED_SAMPLES || self.bytes >= CONGESTED_BYTES
    }

    /// Whether to stop the flow at the transport, which also reaches history and other vendors.
    /// That stops every instance, so it is done only where taking samples is sure to end it.
    pub fn is_congested(self, writer: &Qos, reason: RejectedReason, cache_is_full: bool) -> bool {
        self.is_large()
            && reason != RejectedReason::InstancesLimit
            && (cache_is_full || can_wait(writer))
    }
}
