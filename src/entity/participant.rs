//! DomainParticipant: its liveliness, and what it has discovered or ignores.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::directory::Record;
use super::domain::Domain;
use super::{Entity, Role};
use crate::error::{Error, Result};
use crate::handle::{Guid, Handle};
use crate::link::{EndpointInfo, ParticipantInfo, ParticipantLink};
use crate::listener::Notifier;
use crate::liveliness::ParticipantLease;
use crate::qos::{EntityKind, Qos};
use crate::sync::Mutex;
use crate::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use crate::time::Timestamp;

/// What all entities of one participant share.
pub struct Membership {
    pub(super) domain: Arc<Domain>,
    pub(super) guid: Guid,
    pub(super) link: Option<Box<dyn ParticipantLink>>,
    pub(super) lifecycle: Mutex<()>,
    pub(super) lease: ParticipantLease,
    /// Without a MANUAL_BY_PARTICIPANT writer, an assertion has nothing to do.
    pub(super) manual_writers: AtomicUsize,
    /// The topics by name, each with all that were created under it.
    pub(super) topics: Mutex<HashMap<String, Vec<Handle>>>,
    ignored: Mutex<Ignored>,
}

#[derive(Default)]
struct Ignored {
    entities: HashSet<Guid>,
    topics: HashSet<String>,
}

impl Membership {
    #[inline]
    pub(super) fn assert_liveliness(&self) {
        if self.manual_writers.load(SeqCst) > 0 {
            self.lease.assert(self.domain.clock.now());
            self.link.iter().for_each(|link| link.assert_liveliness());
        }
    }

    pub(super) fn ignores(&self, peer: &EndpointInfo) -> bool {
        self.ignores_any([peer.guid, peer.participant], Some(&peer.topic_name))
    }

    pub(super) fn ignores_record(&self, record: &Record) -> bool {
        self.ignores_any([record.guid(), record.participant()], record.topic_name())
    }

    fn ignores_any(&self, guids: [Guid; 2], topic: Option<&str>) -> bool {
        let ignored = self.ignored.lock();
        guids.iter().any(|guid| ignored.entities.contains(guid))
            || topic.is_some_and(|name| ignored.topics.contains(name))
    }

    pub(super) fn withdraw(&self) {
        self.link.iter().for_each(|link| link.close());
    }
}

pub(super) struct Participant {
    /// The QoS that the link was last given.
    linked_qos: Mutex<Qos>,
}

impl Participant {
    pub fn announce(&self, entity: &Entity) -> Result<()> {
        let Membership { domain, guid, link, .. } = &*entity.membership;
        let qos = entity.own_qos();
        if *self.linked_qos.lock() != qos {
            link.iter().try_for_each(|link| link.update(&qos))?;
            *self.linked_qos.lock() = qos.clone();
        }
        let program = std::env::current_exe().unwrap_or_default();
        let info = ParticipantInfo {
            handle: entity.handle,
            guid: *guid,
            qos,
            host: nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into(),
            process: program.file_name().unwrap_or_default().to_string_lossy().into(),
            process_id: Some(std::process::id()),
            vendor: crate::link::VENDOR.into(),
        };
        domain.directory.lock().insert(&Record::Participant(Arc::new(info)));
        Ok(())
    }
}

impl Entity {
    pub(super) fn new_participant(domain: &Arc<Domain>, qos: Qos) -> Result<Arc<Self>> {
        let handle = Handle::fresh();
        let network = domain.link.lock().clone();
        let link = network.map(|network| network.open_participant(&qos)).transpose()?;
        let membership = Arc::new(Membership {
            domain: domain.clone(),
            guid: link.as_ref().map_or_else(|| Guid::local(handle), |link| link.guid()),
            link,
            lifecycle: Mutex::new(()),
            lease: ParticipantLease::default(),
            manual_writers: AtomicUsize::new(0),
            topics: Mutex::default(),
            ignored: Mutex::default(),
        });
        let role = Role::Participant(Participant { linked_qos: Mutex::new(qos.clone()) });
        let notifier = Notifier::new(EntityKind::Participant, None);
        Ok(Self::new(handle, notifier, (&membership, None), qos, role))
    }

    pub fn domain_id(&self) -> Result<u32> {
        self.check_open()?;
        Ok(self.membership.domain.id)
    }

    pub fn current_time(&self) -> Result<Timestamp> {
        self.check_open()?;
        Ok(self.membership.domain.clock.timestamp())
    }

    /// Of a participant or a writer. A writer's assertion is also its participant's.
    pub fn assert_liveliness(&self) -> Result<()> {
        self.check_enabled()?;
        if let Role::Writer(writer) = &self.role {
            writer.assert_liveliness(self)?;
        }
        self.membership.assert_liveliness();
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
        let directory = self.membership.domain.directory.lock();
        Ok(directory
            .records()
            .filter(|record| !self.membership.ignores_record(record))
            .cloned()
            .collect())
    }

    fn known_entity(&self, kind: EntityKind, handle: Handle) -> Result<Record> {
        self.check_enabled()?;
        let record = self.membership.domain.directory.lock().get(handle).cloned();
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
        let mut ignored = self.membership.ignored.lock();
        match &record {
            Record::Topic(topic) => ignored.topics.insert(topic.name.clone()),
            _ => ignored.entities.insert(record.guid()),
        };
        drop(ignored);
        for entity in self.subtree() {
            if let Some(endpoint) = entity.endpoint() {
                endpoint.channel.enter().review_local(endpoint.seat);
            }
            if entity.kind() == EntityKind::Reader {
                self.membership.domain.directory.lock().repeat_to(entity.handle);
            }
        }
        Ok(())
    }
}
