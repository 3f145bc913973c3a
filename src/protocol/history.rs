//! What a durable writer keeps for late readers, in this process or in any other.

use crate::cache::{Change, History};
use crate::qos::{HistoryKind, Qos, bound};
use crate::time::Instant;
use crate::transport::Obsolete;

pub struct WriterHistory(History);

impl WriterHistory {
    pub fn new(qos: &Qos) -> Self {
        Self(History::new(qos.history.capacity()).noting_drops())
    }

    /// The RESOURCE_LIMITS field that a sample would exceed for good, and its value.
    pub fn exceeded_limit(
        &mut self,
        qos: &Qos,
        sample: &Change,
        now: Instant,
    ) -> Option<(&'static str, i32)> {
        self.expire(qos, now);
        let (limits, held) = (qos.resource_limits, self.0.samples_of(&sample.key));
        if qos.history.kind == HistoryKind::KeepLast && held > 0 {
            None
        } else if held >= bound(limits.max_samples_per_instance) {
            Some(("max_samples_per_instance", limits.max_samples_per_instance))
        } else {
            (self.0.samples() >= bound(limits.max_samples))
                .then_some(("max_samples", limits.max_samples))
        }
    }

    /// Yields what late readers are no longer to get, which may be the change itself.
    pub fn add(
        &mut self,
        qos: &Qos,
        change: &Change,
        now: Instant,
    ) -> impl Iterator<Item = Obsolete> {
        self.expire(qos, now);
        let unregisters = change.action.unregisters();
        if unregisters {
            self.0.remove_instance(&change.key);
        } else {
            if change.is_sample() && self.0.samples() >= bound(qos.resource_limits.max_samples) {
                self.0.drop_oldest_sample(&change.key);
            }
            self.0.push(change.clone());
        }
        let is_replaced = !unregisters && qos.history.kind == HistoryKind::KeepLast;
        let numbers = self.0.take_dropped().chain(unregisters.then_some(change.number));
        numbers.map(move |number| Obsolete { number, is_replaced })
    }

    pub fn samples(&self) -> usize {
        self.0.samples()
    }

    /// In the order written. An expired sample would still register its writer for the instance.
    pub fn changes(&self, now: Instant) -> Vec<Change> {
        let mut changes = self.0.changes();
        changes.retain(|change| change.expires > now);
        changes
    }

    fn expire(&mut self, qos: &Qos, now: Instant) {
        if qos.lifespan.is_finite() {
            self.0.expire(now);
        }
    }
}
