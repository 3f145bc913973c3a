//! Dismisses each peer whose certificate or grant has expired, and all of them once ours has.

use std::sync::{Arc, Weak};

use super::domain::Shared;
use crate::clock::Alarm;
use crate::handle::Handle;
use crate::security::AccessControl;
use crate::time::Duration;

/// The wall clock decides, and can be set at any time.
const PERIOD: Duration = Duration::from_millis(500);

pub struct Expiry {
    domain: Arc<Shared>,
    access: Arc<AccessControl>,
    alarm: (Handle, Weak<Self>),
}

impl Expiry {
    pub fn watch(domain: &Arc<Shared>, access: &Arc<AccessControl>) -> Arc<Self> {
        let (domain, access) = (domain.clone(), access.clone());
        let this =
            Arc::new_cyclic(|this| Self { domain, access, alarm: (Handle::fresh(), this.clone()) });
        this.ring();
        this
    }
}

impl Alarm for Expiry {
    fn ring(&self) {
        for participant in self.access.expired() {
            self.domain.shm().inspect(|shm| shm.dismiss(participant));
            self.domain.rtps.dismiss(participant);
        }
        let clock = self.domain.clock();
        clock.set(self.alarm.0, clock.now() + PERIOD, self.alarm.1.clone());
    }
}
