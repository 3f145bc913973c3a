//! A reader over both transports.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::deferred::OpensOnUdp;
use super::participant::Topic;
use crate::error::Result;
use crate::handle::{Guid, Handle};
use crate::qos::{EntityKind, Qos};
use crate::time::Timestamp;
use crate::transport::{ReaderEvents, TransportEntity, rtps};

pub struct Reader {
    guid: Guid,
    id: Handle,
    topic: Arc<Topic>,
    events: Arc<dyn ReaderEvents>,
    created: Timestamp,
    qos: Mutex<Arc<Qos>>,
    udp: OnceLock<rtps::Reader>,
}

impl Reader {
    pub fn open(topic: &Arc<Topic>, qos: &Qos, events: Arc<dyn ReaderEvents>) -> Result<Arc<Self>> {
        let (domain, Topic { participant, name, data_type, .. }) = (topic.domain(), &**topic);
        let guid = participant.rtps.reserve_guid(EntityKind::Reader, data_type.is_keyed())?;
        let this = Arc::new(Self {
            guid,
            id: Handle::fresh(),
            topic: topic.clone(),
            events: events.clone(),
            created: domain.clock().timestamp(),
            qos: Mutex::new(qos.shared()),
            udp: OnceLock::new(),
        });
        domain.deferred.add(this.id, this.clone())?;
        domain
            .shm()
            .inspect(|shm| shm.add_reader((guid, qos), (name, data_type), events, this.created));
        Ok(this)
    }
}

impl OpensOnUdp for Reader {
    fn open_on_udp(&self) -> Result<()> {
        let (topic, events) = (self.topic.udp()?, self.events.clone());
        let reader =
            rtps::Reader::open(topic, (self.guid, &self.qos.lock()), events, self.created)?;
        self.udp.get_or_init(|| reader);
        Ok(())
    }
}

impl TransportEntity for Reader {
    fn guid(&self) -> Guid {
        self.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        let domain = self.topic.domain();
        domain.shm().inspect(|shm| shm.update_endpoint(self.guid, qos));
        domain.deferred.apart(|| *self.qos.lock() = qos.shared());
        self.udp.get().map_or(Ok(()), |udp| udp.update(qos))
    }

    fn close(&self) {
        let domain = self.topic.domain();
        domain.shm().inspect(|shm| shm.remove_endpoint(self.guid));
        if domain.deferred.cancel(self.id) {
            self.topic.participant.rtps.release_guid(self.guid);
        }
        self.udp.get().inspect(|udp| udp.close());
    }
}
