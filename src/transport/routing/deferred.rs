//! The entities that Cyclone gets only once there is a peer to reach through it.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::error::Result;
use crate::handle::Handle;
use crate::log::{Level, Throttle};

pub trait OpensOnUdp: Send + Sync {
    /// With its present QoS and history. Its parent is open already.
    fn open_on_udp(&self) -> Result<()>;
}

/// Oldest first, and so parents before their children. Absent once they have been opened.
pub struct Deferred(Mutex<Option<BTreeMap<Handle, Arc<dyn OpensOnUdp>>>>);

impl Deferred {
    pub fn new() -> Self {
        Self(Mutex::new(Some(BTreeMap::new())))
    }

    pub fn add(&self, id: Handle, entity: Arc<dyn OpensOnUdp>) -> Result<()> {
        if let Some(waiting) = &mut *self.0.lock() {
            waiting.insert(id, entity);
            return Ok(());
        }
        entity.open_on_udp()
    }

    /// Runs `change` either before all entities are opened, or after.
    pub fn apart<T>(&self, change: impl FnOnce() -> T) -> T {
        let _waiting = self.0.lock();
        change()
    }

    /// Whether it was still waiting.
    pub fn cancel(&self, id: Handle) -> bool {
        let entity = self.0.lock().as_mut().and_then(|waiting| waiting.remove(&id));
        entity.is_some()
    }

    /// For Cyclone's first peer.
    pub fn open_all(&self) {
        static FAILURES: Throttle = Throttle::new();
        let mut waiting = self.0.lock();
        for entity in waiting.take().unwrap_or_default().into_values() {
            if let Err(cause) = entity.open_on_udp() {
                FAILURES.write(Level::Error, format_args!("an entity cannot use UDP: {cause}"));
            }
        }
    }
}
