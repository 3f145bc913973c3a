//! A writer's lease, local or remote, together with the assertions that reach it from outside its
//! topic.

use std::sync::{Arc, Weak};

use super::{EndpointId, SharedTopic};
use crate::handle::Guid;
use crate::protocol::lease::{Assertion, Lease, SharedAssertion};
use crate::sync::Mutex;
use crate::time::Instant;

#[derive(Clone, Copy)]
pub(super) enum Writer {
    Local(EndpointId),
    Remote(Guid),
}

struct Address(Weak<SharedTopic>, Writer);

#[derive(Default)]
pub(super) struct SharedLease(Mutex<SharedAssertion<Weak<Address>>>);

impl SharedLease {
    /// The caller holds no topic's lock.
    pub fn assert(&self, assertion: Assertion) {
        let lost = self.0.lock().assert(assertion);
        for address in lost.iter().filter_map(Weak::upgrade) {
            match (address.0.upgrade(), address.1) {
                // The application expects the results when its assertion returns.
                (Some(topic), Writer::Local(id)) => topic.enter().renew_writer(id),
                (Some(topic), Writer::Remote(guid)) => {
                    topic.post(move |state| state.renew_remote_writer(guid));
                }
                (None, _) => {}
            }
        }
    }
}

pub(super) struct WriterLease {
    pub lease: Lease,
    shared: Option<(Arc<SharedLease>, Arc<Address>)>,
}

impl WriterLease {
    pub fn new(lease: Lease) -> Self {
        Self { lease, shared: None }
    }

    pub fn sharing(
        self,
        shared: Arc<SharedLease>,
        topic: &Weak<SharedTopic>,
        writer: Writer,
    ) -> Self {
        Self { shared: Some((shared, Arc::new(Address(topic.clone(), writer)))), ..self }
    }

    /// Takes in the newest shared assertion. True if that revives the writer.
    pub fn renew(&mut self, now: Instant) -> bool {
        self.with_shared(now, |_| false).0
    }

    /// The lease as it would be after [`renew`](Self::renew), which is put off until it is due.
    pub fn with_latest_assertion(&self, now: Instant) -> Lease {
        let mut lease = self.lease;
        self.shared.iter().for_each(|(shared, _)| _ = lease.assert(shared.0.lock().latest(), now));
        lease
    }

    /// True if the lease runs out now.
    pub fn expire(&mut self, now: Instant) -> bool {
        self.lease.next_due() <= now && self.with_shared(now, |lease| lease.expire(now)).1
    }

    /// One hold of the lock, so that no assertion falls between the loss and the note of it.
    fn with_shared(&mut self, now: Instant, then: impl FnOnce(&mut Lease) -> bool) -> (bool, bool) {
        let Some((shared, address)) = &self.shared else { return (false, then(&mut self.lease)) };
        let mut shared = shared.0.lock();
        let results = (self.lease.assert(shared.latest(), now), then(&mut self.lease));
        if !self.lease.is_alive() {
            shared.note_lost(Arc::downgrade(address), |other| other.strong_count() > 0);
        }
        results
    }
}
