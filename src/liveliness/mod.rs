//! Leases of local writers (DDS 1.4 section 2.2.3.11).

use std::sync::Weak;

use crate::qos::{Liveliness, LivelinessKind};
use crate::sync::Mutex;
use crate::time::Instant;

/// One writer's lease. An AUTOMATIC one lasts as long as the process, and needs no timer.
pub struct Lease {
    policy: Liveliness,
    asserted: Instant,
    alive: bool,
}

impl Lease {
    /// A writer is alive from when it is enabled.
    pub fn new(policy: Liveliness, now: Instant) -> Self {
        Self { policy, asserted: now, alive: true }
    }

    pub fn is_alive(&self) -> bool {
        self.alive
    }

    /// True if this revives the writer.
    pub fn assert(&mut self, at: Instant) -> bool {
        self.asserted = self.asserted.max(at);
        !std::mem::replace(&mut self.alive, true)
    }

    pub fn next_due(&self) -> Instant {
        if self.alive && self.policy.kind != LivelinessKind::Automatic {
            self.asserted + self.policy.lease_duration
        } else {
            Instant::NEVER
        }
    }

    /// True if the lease runs out now. `writer` is revived by the participant's next assertion,
    /// where that counts.
    pub fn expire(
        &mut self,
        now: Instant,
        participant: &ParticipantLease,
        writer: &Weak<dyn Revive>,
    ) -> bool {
        if self.next_due() > now {
            return false;
        }
        if self.policy.kind == LivelinessKind::ManualByParticipant {
            let mut shared = participant.0.lock();
            self.asserted = self.asserted.max(shared.asserted);
            if self.next_due() > now {
                return false;
            }
            if shared.lost.len() == shared.lost.capacity() {
                shared.lost.retain(|closed| closed.strong_count() > 0);
            }
            shared.lost.push(writer.clone());
        }
        self.alive = false;
        true
    }
}

pub trait Revive: Send + Sync {
    fn revive(&self);
}

/// The assertions that a participant's MANUAL_BY_PARTICIPANT writers share. Each writer looks
/// here only when its own lease is due, so an assertion costs the same for any number of them.
#[derive(Default)]
pub struct ParticipantLease(Mutex<Shared>);

#[derive(Default)]
struct Shared {
    asserted: Instant,
    lost: Vec<Weak<dyn Revive>>,
}

impl ParticipantLease {
    /// The caller holds no topic's lock.
    pub fn assert(&self, now: Instant) {
        let mut shared = self.0.lock();
        shared.asserted = shared.asserted.max(now);
        let lost = std::mem::take(&mut shared.lost);
        drop(shared);
        lost.iter().filter_map(Weak::upgrade).for_each(|writer| writer.revive());
    }
}
