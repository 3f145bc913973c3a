//! A topic on Cyclone.

use std::sync::Arc;

use super::announcement;
use super::cyclone::{self, Policies};
use super::participant::Participant;
use crate::error::Result;
use crate::format::control::{Record, Subject, TopicRecord};
use crate::handle::Guid;
use crate::qos::Qos;
use crate::types::DataType;

pub struct Topic {
    pub(super) participant: Arc<Participant>,
    pub(super) cyclone: cyclone::Topic,
    pub(super) name: String,
    pub(super) data_type: Arc<DataType>,
    guid: Guid,
}

impl Topic {
    pub fn open(
        participant: &Arc<Participant>,
        guid: Guid,
        name: &str,
        data_type: &Arc<DataType>,
        qos: &Qos,
    ) -> Result<Arc<Self>> {
        let cyclone = cyclone::Topic::new(
            participant.entity,
            &announcement::wire_name(name),
            data_type.name(),
            data_type.is_keyed(),
            &Policies::of_topic(qos),
        )?;
        let (participant, name, data_type) = (participant.clone(), name.into(), data_type.clone());
        let topic = Self { participant, cyclone, name, data_type, guid };
        topic.announce(qos);
        Ok(Arc::new(topic))
    }

    pub fn update(&self, qos: &Qos) -> Result<()> {
        self.cyclone.entity.set_qos(&Policies::of_topic(qos))?;
        self.announce(qos);
        Ok(())
    }

    pub fn close(&self) {
        self.participant.send_control(&Record::Withdrawn(Subject::Topic(self.guid)));
        self.cyclone.entity.delete();
    }

    /// Cyclone announces a topic only through its endpoints.
    fn announce(&self, qos: &Qos) {
        let (type_name, keyed) = (self.data_type.name().to_owned(), self.data_type.is_keyed());
        let record = TopicRecord { name: self.name.clone(), type_name, keyed, qos: qos.into() };
        self.participant.send_control(&Record::Topic(self.guid, Box::new(record)));
    }
}
