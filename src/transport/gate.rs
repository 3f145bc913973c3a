//! In a secured domain, keeps from the engine all that a peer announces beyond its rights.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{Dialect, DomainEvents};
use crate::format::bulletin::TOPIC_PREFIX;
use crate::format::control::{Asserted, Record};
use crate::format::monitoring;
use crate::handle::Guid;
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::security::{AccessControl, Action, Denial, Refusal};
use crate::time::Duration;

struct Gate {
    engine: Arc<dyn DomainEvents>,
    access: Arc<AccessControl>,
    processes: Mutex<HashMap<Guid, String>>,
}

pub fn before(
    engine: Arc<dyn DomainEvents>,
    access: Option<&Arc<AccessControl>>,
) -> Arc<dyn DomainEvents> {
    let Some(access) = access.cloned() else { return engine };
    Arc::new(Gate { engine, access, processes: Mutex::default() })
}

impl Gate {
    fn refuse(&self, participant: Guid, entity: Guid, denial: Denial) {
        let process = self.processes.lock().get(&participant).cloned().unwrap_or_default();
        self.engine.refused(Refusal { participant, entity, process, denial });
    }

    fn admits(&self, action: Action, endpoint: &EndpointInfo) -> bool {
        let EndpointInfo { guid, participant, topic_name, qos, .. } = endpoint;
        let rights = self.access.rights_of(*participant);
        if rights.is_some_and(|it| it.permits(*participant, action, topic_name, &qos.partition)) {
            return true;
        }
        // It may have moved here from a partition that it was allowed in.
        self.engine.gone(*guid);
        if !topic_name.starts_with(TOPIC_PREFIX) && topic_name != monitoring::TOPIC_NAME {
            self.refuse(*participant, *guid, Denial::NoGrant(action, topic_name.clone()));
        }
        false
    }
}

impl DomainEvents for Gate {
    fn participant_found(&self, participant: ParticipantInfo) {
        self.processes.lock().insert(participant.guid, participant.process_text());
        self.engine.participant_found(participant);
    }

    fn topic_found(&self, topic: TopicInfo) {
        if self.access.rights_of(topic.participant).is_some_and(|it| it.may_use(&topic.name)) {
            self.engine.topic_found(topic);
        }
    }

    fn writer_found(&self, writer: EndpointInfo, dialect: Dialect) {
        if self.admits(Action::Publish, &writer) {
            self.engine.writer_found(writer, dialect);
        }
    }

    fn reader_found(&self, reader: EndpointInfo) {
        if self.admits(Action::Subscribe, &reader) {
            self.engine.reader_found(reader);
        }
    }

    fn refused(&self, refusal: Refusal) {
        self.engine.refused(refusal);
    }

    fn fell_silent(&self, participant: Guid) {
        self.engine.fell_silent(participant);
    }

    fn gone(&self, entity: Guid) {
        if let Some(denial) = self.access.forget(entity) {
            self.refuse(entity, entity, denial);
        }
        self.processes.lock().remove(&entity);
        self.engine.gone(entity);
    }

    fn control(&self, sender: Guid, record: Record) {
        self.engine.control(sender, record);
    }

    fn asserted(&self, sender: Guid, subject: Asserted, age: Duration) -> bool {
        self.engine.asserted(sender, subject, age)
    }
}
