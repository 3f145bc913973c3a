//! What DataWriter and DataReader share: announcing themselves, and knowing their peers.

use std::sync::{Arc, OnceLock};

use super::topic::{Plain, TopicKind};
use super::{Entity, Role};
use crate::discovery::Record;
use crate::error::{Error, Result};
use crate::handle::{Guid, Handle};
use crate::info::AnnouncedType;
use crate::info::EndpointInfo;
use crate::listener::Notifier;
use crate::protocol::matching::Mismatch;
use crate::qos::Representation;
use crate::qos::{EntityKind, Qos};
use crate::security::{Action, Refusal};
use crate::topic::{self, EndpointId, SharedTopic, Side, TopicGuard};
use crate::transport::{TransportEntity, TransportTopic, TransportWriter};
use crate::types::DataType;

pub(super) struct Endpoint {
    pub topic: Arc<Entity>,
    pub data_type: Arc<DataType>,
    pub shared: Arc<SharedTopic>,
    pub id: EndpointId,
}

impl Endpoint {
    /// Opens or updates the transport's endpoint, and matches with the present QoS.
    pub fn announce<T: TransportEntity + ?Sized>(
        &self,
        entity: &Entity,
        transport: &OnceLock<Arc<T>>,
        open: impl FnOnce(&dyn TransportTopic, &Qos) -> Result<Arc<T>>,
        as_writer: impl FnOnce(&Arc<T>) -> Option<&Arc<dyn TransportWriter>>,
    ) -> Result<()> {
        let (mut info, discovery) =
            (self.describe(entity)?, &entity.participation.domain.discovery);
        if let Some(access) = discovery.access()
            && let TopicKind::Plain(_) = self.topic.unfiltered().as_topic()?.kind
        {
            let action =
                if self.id.side == Side::Writer { Action::Publish } else { Action::Subscribe };
            access.check_endpoint(action, &info.topic_name, &info.qos.partition)?;
        }
        if info.qos.is_kept() {
            discovery.durability.use_topic(&info.topic_name, &self.shared, true)?;
        }
        let opened_before = transport.get();
        if opened_before.is_none()
            && let TopicKind::Plain(Plain { transport: of_topic, .. }) =
                &self.topic.unfiltered().as_topic()?.kind
            && let Some(of_topic) = of_topic.get()
        {
            let opened = open(&**of_topic, &info.qos)?;
            transport.get_or_init(|| opened);
        }
        info.guid = transport.get().map_or(info.guid, |transport| transport.guid());
        let info = Arc::new(info);
        // Into the directory first, so that a handle in a status always resolves.
        discovery.directory.lock().insert(&match self.id.side {
            Side::Writer => Record::Writer(info.clone()),
            Side::Reader => Record::Reader(info.clone()),
        });
        self.shared.enter().update_local(self.id, &info, transport.get().and_then(as_writer));
        // Last, because the history of writers that now match may arrive during the call.
        opened_before.map_or(Ok(()), |transport| transport.update(&info.qos))
    }

    pub fn describe(&self, entity: &Entity) -> Result<EndpointInfo> {
        let group = entity.parent.as_ref().ok_or_else(|| entity.is_no(EntityKind::Reader))?;
        group.describe_child(entity.handle, &self.topic, entity.own_qos())
    }
}

impl Entity {
    fn describe_child(&self, handle: Handle, topic: &Arc<Self>, own: Qos) -> Result<EndpointInfo> {
        let (group, topic) = (self.own_qos(), topic.unfiltered());
        let (described, of_topic) = (topic.as_topic()?, topic.own_qos());
        let leaves_service =
            own.durability_service == Qos::default_for(EntityKind::Writer).durability_service;
        let data_representation = match self.kind() {
            _ if !own.data_representation.is_empty() => own.data_representation.clone(),
            EntityKind::Publisher => vec![Representation::of(described.data_type.uses_xcdr2())],
            _ => vec![Representation::Xcdr1, Representation::Xcdr2],
        };
        Ok(EndpointInfo {
            data_type: AnnouncedType::Known(described.data_type.clone()),
            handle,
            guid: Guid::local(handle),
            participant: self.participation.context.guid,
            topic_name: described.name.clone(),
            type_name: described.data_type.name().into(),
            keyed: described.data_type.is_keyed(),
            qos: Qos {
                durability_service: if leaves_service { &of_topic } else { &own }
                    .durability_service,
                topic_data: of_topic.topic_data,
                group_data: group.group_data,
                partition: group.partition,
                presentation: group.presentation,
                data_representation,
                ..own
            }
            .shared(),
        })
    }

    /// The topic's record of a new endpoint of this publisher or subscriber.
    pub(super) fn new_endpoint(
        &self,
        topic: &Arc<Self>,
        child: (Handle, &Arc<Notifier>, &Qos),
    ) -> Result<topic::Endpoint> {
        self.check_usable_topic(topic)?;
        let (handle, notifier, qos) = child;
        let info = self.describe_child(handle, topic, qos.clone())?;
        Ok(topic::Endpoint::new(info, notifier, &self.participation.context, topic.data_type()?))
    }

    #[inline]
    pub(super) fn endpoint(&self) -> Option<&Endpoint> {
        match &self.role {
            Role::Writer(writer) => Some(&writer.endpoint),
            Role::Reader(reader) => Some(&reader.endpoint),
            _ => None,
        }
    }

    /// Enters the topic of an enabled endpoint.
    #[inline(always)]
    pub(super) fn enter_topic(&self) -> Result<(TopicGuard<'_>, EndpointId)> {
        self.check_enabled()?;
        let endpoint = self.endpoint().ok_or_else(|| self.is_no(EntityKind::Reader))?;
        let mut shared = endpoint.shared.enter();
        self.check_present(&mut shared, endpoint.id)?;
        Ok((shared, endpoint.id))
    }

    /// To be repeated whenever the topic's lock was released: the entity may have closed.
    #[inline]
    pub(super) fn check_present(&self, shared: &mut TopicGuard<'_>, id: EndpointId) -> Result<()> {
        match shared.endpoint(id) {
            Some(endpoint) if endpoint.is_enabled => Ok(()),
            _ => Err(self.unusable()),
        }
    }

    /// The matched peers of an endpoint, oldest first.
    pub fn matched(&self) -> Result<Vec<Arc<EndpointInfo>>> {
        let (mut shared, id) = self.enter_topic()?;
        let peers = shared.endpoint(id).into_iter().flat_map(|it| it.matched.values().cloned());
        let mut peers: Vec<_> = peers.collect();
        peers.sort_unstable_by_key(|peer| peer.handle);
        Ok(peers)
    }

    pub fn matched_peer(&self, handle: Handle) -> Result<Arc<EndpointInfo>> {
        self.check_enabled()?;
        let guid =
            self.participation.domain.discovery.directory.lock().get(handle).map(Record::guid);
        let (mut shared, id) = self.enter_topic()?;
        let peer =
            shared.endpoint(id).zip(guid).and_then(|(it, guid)| it.matched.get(&guid).cloned());
        peer.ok_or_else(|| {
            Error::InvalidArgument(format!(
                "{self} is not matched with an endpoint whose handle is {handle}"
            ))
        })
    }

    /// Each known endpoint on the topic that does not match this one, and why.
    pub fn explain(&self) -> Result<Vec<Mismatch>> {
        let (mut shared, id) = self.enter_topic()?;
        Ok(shared.mismatches(id))
    }

    /// The peers that security keeps out, and that this endpoint might otherwise match.
    pub fn refusals(&self) -> Vec<Refusal> {
        let Some(endpoint) = self.endpoint() else { return Vec::new() };
        let action =
            if endpoint.id.side == Side::Writer { Action::Subscribe } else { Action::Publish };
        let (domain, topic) =
            (&self.participation.domain, endpoint.topic.unfiltered().topic_name());
        let mut refusals = domain.discovery.refusals.lock().current(domain.clock.now());
        refusals.retain(|it| it.concerns(topic.unwrap_or_default(), &[action]));
        refusals
    }

    /// The handle of the instance with this sample's key, or nil if the endpoint knows none.
    pub fn lookup_instance(&self, payload: &[u8]) -> Result<Handle> {
        self.check_enabled()?;
        let key = self.data_type()?.key_of(payload)?;
        let (mut shared, id) = self.enter_topic()?;
        let slot = shared.table.find(&key).filter(|slot| shared.knows_instance(id, *slot));
        Ok(slot.map_or(Handle::NIL, |slot| shared.table.handle(slot)))
    }

    /// A sample with the instance's key, and default values elsewhere.
    pub fn key_value(&self, instance: Handle) -> Result<Vec<u8>> {
        let (mut shared, id) = self.enter_topic()?;
        let slot =
            shared.table.find_handle(instance).filter(|slot| shared.knows_instance(id, *slot));
        let key = match slot {
            Some(slot) => Some(shared.table.key(slot)),
            None => shared.reader(id).and_then(|reader| reader.cache.taken_key(instance)),
        };
        let key = key.ok_or_else(|| Error::InvalidArgument(self.unknown_instance(instance)))?;
        Ok(self.data_type()?.sample_of_key(key))
    }

    pub(super) fn unknown_instance(&self, handle: Handle) -> String {
        format!(
            "{self} has no instance with handle {handle}; lookup_instance gives the handles that it has"
        )
    }
}
