//! DomainParticipant: its liveliness, and what it has discovered or ignores.

use std::sync::Arc;

use foldhash::HashMap;

use super::domain::Domain;
use super::{Entity, Role};
use crate::discovery::Record;
use crate::error::{Error, Result};
use crate::handle::{Guid, Handle};
use crate::info::ParticipantInfo;
use crate::listener::Notifier;
use crate::qos::{EntityKind, Qos};
use crate::sync::Mutex;
use crate::time::Timestamp;
use crate::topic::ParticipantContext;

/// What all entities of one participant share.
pub(super) struct Participation {
    pub domain: Arc<Domain>,
    pub context: Arc<ParticipantContext>,
    pub lifecycle: Mutex<()>,
    /// The topics by name, each with all that were created under it.
    pub topics: Mutex<HashMap<String, Vec<Handle>>>,
}

pub(super) struct Participant {
    /// The QoS that the transport was last given.
    announced_qos: Mutex<Qos>,
}

impl Participant {
    pub fn announce(&self, entity: &Entity) -> Result<()> {
        let Participation { domain, context, .. } = &*entity.participation;
        let qos = entity.own_qos();
        if *self.announced_qos.lock() != qos {
            context.transport.iter().try_for_each(|transport| transport.update(&qos))?;
            *self.announced_qos.lock() = qos.clone();
        }
        let info = ParticipantInfo {
            handle: entity.handle,
            ..ParticipantInfo::of_this_process(context.guid, qos)
        };
        domain.discovery.directory.lock().insert(&Record::Participant(Arc::new(info)));
        Ok(())
    }
}

impl Entity {
    pub(super) fn new_participant(domain: &Arc<Domain>, qos: Qos) -> Result<Arc<Self>> {
        let handle = Handle::fresh();
        let network = domain.transport.lock().clone();
        let transport = network.map(|network| network.open_participant(&qos)).transpose()?;
        let guid = transport.as_ref().map_or_else(|| Guid::local(handle), |it| it.guid());
        let participation = Arc::new(Participation {
            domain: domain.clone(),
            context: Arc::new(ParticipantContext::new(guid, &domain.discovery.context, transport)),
            lifecycle: Mutex::new(()),
            topics: Mutex::default(),
        });
        let role =
            Role::Participant(Box::new(Participant { announced_qos: Mutex::new(qos.clone()) }));
        let notifier = Notifier::new(EntityKind::Participant, None);
        Ok(Self::new(handle, notifier, (&participation, None), qos, role))
    }

    pub fn domain_id(&self) -> Result<u32> {
        self.check_open()?;
        Ok(self.participation.domain.id)
    }

    pub fn current_time(&self) -> Result<Timestamp> {
        self.check_open()?;
        Ok(self.participation.domain.clock.timestamp())
    }

    /// Of a participant or a writer. A writer's assertion is also its participant's.
    pub fn assert_liveliness(&self) -> Result<()> {
        self.check_enabled()?;
        if let Role::Writer(writer) = &self.role {
            writer.assert_liveliness(self)?;
        }
        self.participation.context.assert_liveliness();
        Ok(())
    }

    /// Whether `handle` names an entity anywhere below this one.
    pub fn contains(self: &Arc<Self>, handle: Handle) -> Result<bool> {
        self.check_open()?;
        Ok(self.subtree().iter().skip(1).any(|entity| entity.handle == handle))
    }

    /// Every participant, topic and endpoint in the domain that this participant does not ignore,
    /// its own included, oldest first.
    pub fn discovered(&self) -> Result<Vec<Record>> {
        self.check_enabled()?;
        let directory = self.participation.domain.discovery.directory.lock();
        Ok(directory
            .records()
            .filter(|record| !record.is_ignored_by(&self.participation.context))
            .cloned()
            .collect())
    }

    fn known_entity(&self, kind: EntityKind, handle: Handle) -> Result<Record> {
        self.check_enabled()?;
        let record = self.participation.domain.discovery.directory.lock().get(handle).cloned();
        record.filter(|record| record.kind() == kind).ok_or_else(|| {
            Error::PreconditionNotMet(format!(
                "{self} knows no {kind} with handle {handle}; take one from a status or a built-in topic"
            ))
        })
    }

    /// Makes the participant behave, for good, as if that participant, topic or endpoint were
    /// not there.
    pub fn ignore(self: &Arc<Self>, kind: EntityKind, handle: Handle) -> Result<()> {
        let _lifecycle = self.lock_lifecycle()?;
        let record = self.known_entity(kind, handle)?;
        match &record {
            Record::Topic(topic) => self.participation.context.ignore_topic(&topic.name),
            _ => self.participation.context.ignore_entity(record.guid()),
        }
        for entity in self.subtree() {
            if let Some(endpoint) = entity.endpoint() {
                endpoint.shared.enter().review_local(endpoint.id);
            }
            if entity.kind() == EntityKind::Reader {
                self.participation.domain.discovery.directory.lock().repeat_to(entity.handle);
            }
        }
        Ok(())
    }
}
