//! Participants and topics over both transports.

use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;

use super::deferred::OpensOnUdp;
use super::domain::Shared;
use super::reader::Reader;
use super::writer::Writer;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::format::control::Record;
use crate::handle::{Guid, Handle};
use crate::qos::Qos;
use crate::time::Duration;
use crate::transport::report::Report;
use crate::transport::{
    ReaderEvents, TransportEntity, TransportParticipant, TransportTopic, TransportWriter,
    WriterEvents, rtps,
};
use crate::types::DataType;

pub struct Participant {
    pub domain: Arc<Shared>,
    pub rtps: Arc<rtps::Participant>,
    id: Handle,
    /// The only control record from before UDP is in use that matters afterwards.
    sets: Mutex<Option<Record>>,
    this: Weak<Self>,
}

impl Participant {
    pub fn open(domain: &Arc<Shared>, qos: &Qos) -> Result<Arc<Self>> {
        let rtps = rtps::Participant::open(&domain.rtps, qos, domain.address())?;
        let this = Arc::new_cyclic(|this| Self {
            domain: domain.clone(),
            rtps,
            id: Handle::fresh(),
            sets: Mutex::new(None),
            this: this.clone(),
        });
        domain.deferred.add(this.id, this.clone()).inspect_err(|_| this.rtps.close())?;
        domain.shm().inspect(|shm| shm.announce_participant(this.guid(), qos));
        Ok(this)
    }

    /// False if that is all that the record needs.
    fn send_over_shm(&self, record: &Record) -> bool {
        !self.domain.shm().is_some_and(|shm| shm.announcer.send_control(self.guid(), record))
    }
}

impl OpensOnUdp for Participant {
    fn open_on_udp(&self) -> Result<()> {
        self.rtps.open_control()?;
        self.sets.lock().iter().for_each(|record| self.rtps.send_control(record));
        Ok(())
    }
}

impl TransportEntity for Participant {
    fn guid(&self) -> Guid {
        self.rtps.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        self.rtps.update(qos)?;
        self.domain.shm().inspect(|shm| shm.announce_participant(self.guid(), qos));
        Ok(())
    }

    fn close(&self) {
        self.domain.shm().inspect(|shm| shm.announcer.withdraw(self.guid()));
        self.domain.deferred.cancel(self.id);
        self.rtps.close();
    }
}

impl TransportParticipant for Participant {
    fn open_topic(
        &self,
        name: &str,
        data_type: &Arc<DataType>,
        qos: &Qos,
    ) -> Result<Box<dyn TransportTopic>> {
        let topic = Arc::new(Topic {
            participant: self.this.upgrade().ok_or_else(|| closed("participant"))?,
            name: name.into(),
            data_type: data_type.clone(),
            guid: self.rtps.new_topic_guid(),
            id: Handle::fresh(),
            qos: Mutex::new(qos.shared()),
            udp: OnceLock::new(),
        });
        self.domain.deferred.add(topic.id, topic.clone())?;
        topic.announce(qos);
        Ok(Box::new(topic))
    }

    fn clock(&self) -> &Arc<Clock> {
        self.domain.clock()
    }

    fn send_control(&self, record: &Record) {
        if let Record::Sets(_) = record {
            *self.sets.lock() = Some(record.clone());
        }
        if self.send_over_shm(record) {
            self.rtps.send_control(record);
        }
    }

    fn post_control(&self, record: Record) {
        if self.send_over_shm(&record) {
            self.rtps.post_control(record);
        }
    }

    /// Shared memory loses nothing.
    fn is_control_acknowledged(&self) -> bool {
        self.rtps.is_control_acknowledged()
    }

    fn assert_liveliness(&self) {
        self.rtps.assert_liveliness();
    }

    fn is_discovering(&self, waited: Duration) -> bool {
        self.domain.shm().is_some_and(|shm| shm.is_discovering())
            || self.rtps.is_discovering(waited)
    }

    fn report(&self) -> Option<Report> {
        self.rtps.report()
    }
}

fn closed(what: &str) -> Error {
    Error::AlreadyClosed(format!("its {what} is not open on the network"))
}

pub struct Topic {
    pub participant: Arc<Participant>,
    pub name: String,
    pub data_type: Arc<DataType>,
    guid: Guid,
    id: Handle,
    qos: Mutex<Arc<Qos>>,
    udp: OnceLock<Arc<rtps::Topic>>,
}

impl Topic {
    pub fn domain(&self) -> &Shared {
        &self.participant.domain
    }

    pub fn udp(&self) -> Result<&Arc<rtps::Topic>> {
        self.udp.get().ok_or_else(|| closed("topic"))
    }

    fn announce(&self, qos: &Qos) {
        let Self { guid, name, data_type, .. } = self;
        self.domain().shm().inspect(|shm| shm.announce_topic(*guid, name, data_type, qos));
    }
}

impl OpensOnUdp for Topic {
    fn open_on_udp(&self) -> Result<()> {
        let Self { participant, guid, name, data_type, qos, .. } = self;
        let topic = rtps::Topic::open(&participant.rtps, *guid, name, data_type, &qos.lock())?;
        self.udp.get_or_init(|| topic);
        Ok(())
    }
}

impl TransportEntity for Arc<Topic> {
    fn guid(&self) -> Guid {
        self.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        self.domain().deferred.apart(|| *self.qos.lock() = qos.shared());
        self.udp.get().map_or(Ok(()), |udp| udp.update(qos))?;
        self.announce(qos);
        Ok(())
    }

    fn close(&self) {
        self.domain().shm().inspect(|shm| shm.announcer.withdraw(self.guid));
        self.domain().deferred.cancel(self.id);
        self.udp.get().inspect(|udp| udp.close());
    }
}

impl TransportTopic for Arc<Topic> {
    fn open_writer(
        &self,
        qos: &Qos,
        events: Arc<dyn WriterEvents>,
    ) -> Result<Arc<dyn TransportWriter>> {
        Ok(Writer::open(self, qos, events)?)
    }

    fn open_reader(
        &self,
        qos: &Qos,
        events: Arc<dyn ReaderEvents>,
    ) -> Result<Arc<dyn TransportEntity>> {
        Ok(Reader::open(self, qos, events)?)
    }
}
