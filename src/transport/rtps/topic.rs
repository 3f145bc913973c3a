//! A topic on Cyclone.

use std::sync::Arc;

use super::announcement;
use super::cyclone::{self, Policies};
use super::participant::Participant;
use crate::error::Result;
use crate::format::control::{Record, Subject, TopicRecord};
use crate::handle::Guid;
use crate::log::{self, Level};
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
        let create = |objects| {
            let (name, policies) = (announcement::wire_name(name), Policies::of_topic(qos));
            cyclone::Topic::new(
                participant.entity,
                &name,
                data_type.name(),
                data_type.is_keyed(),
                objects,
                &policies,
            )
        };
        let describe =
            || create(Some(data_type.type_objects()?)).map_err(|cause| cause.to_string());
        let described = participant.domain.exchanges_types.then(describe).and_then(|described| {
            let name = data_type.name();
            let tell = |cause: &String| {
                log::write(
                    Level::Info,
                    format_args!("other vendors are told only the name of type {name:?}: {cause}"),
                )
            };
            described.inspect_err(tell).ok()
        });
        let cyclone = described.map_or_else(|| create(None), Ok)?;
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
