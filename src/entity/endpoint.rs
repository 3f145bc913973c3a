//! What DataWriter and DataReader share: announcing themselves, and knowing their peers.

use std::sync::{Arc, OnceLock};

use super::channel::{self, Channel, Locked, Phase, Seat, Side};
use super::directory::Record;
use super::mismatch::Mismatch;
use super::remote::Inbox;
use super::topic::{Flavour, Plain};
use super::{Entity, Role};
use crate::error::{Error, Result};
use crate::handle::{Guid, Handle};
use crate::link::{EndpointInfo, EntityLink, TopicLink};
use crate::listener::Notifier;
use crate::qos::{EntityKind, Qos};
use crate::types::DataType;

pub(super) struct Endpoint {
    pub topic: Arc<Entity>,
    pub data_type: Arc<DataType>,
    pub channel: Arc<Channel>,
    pub seat: Seat,
}

impl Endpoint {
    /// Opens or updates the link, and matches with the present QoS.
    pub fn announce<Link: EntityLink + ?Sized>(
        &self,
        entity: &Entity,
        link: &OnceLock<Box<Link>>,
        open: impl FnOnce(&dyn TopicLink, &Qos, Arc<Inbox>) -> Result<Box<Link>>,
    ) -> Result<()> {
        let mut info = self.describe(entity)?;
        if info.qos.is_kept() {
            entity.membership.domain.use_topic(&info.topic_name, &self.channel, true)?;
        }
        let linked_before = link.get();
        if linked_before.is_none()
            && let Flavour::Plain(Plain { link: topic_link, .. }) =
                &self.topic.unfiltered().as_topic()?.flavour
            && let Some(topic_link) = topic_link.get()
        {
            let set_phase = |phase| {
                self.channel.enter().update_local(self.seat, &Arc::new(info.clone()), phase)
            };
            set_phase(Phase::Linking);
            let inbox = Arc::new(Inbox { channel: self.channel.clone(), seat: self.seat });
            let opened = open(&**topic_link, &info.qos, inbox)
                .inspect_err(|_| set_phase(Phase::Disabled))?;
            link.get_or_init(|| opened);
        }
        info.guid = link.get().map_or(info.guid, |link| link.guid());
        let info = Arc::new(info);
        // Into the directory first, so that a handle in a status always resolves.
        entity.membership.domain.directory.lock().insert(&match self.seat.side {
            Side::Writer => Record::Writer(info.clone()),
            Side::Reader => Record::Reader(info.clone()),
        });
        self.channel.enter().update_local(self.seat, &info, Phase::Enabled);
        // Last, because the history of writers that now match may arrive during the call.
        linked_before.map_or(Ok(()), |link| link.update(&info.qos))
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
        Ok(EndpointInfo {
            handle,
            guid: Guid::local(handle),
            participant: self.membership.guid,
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
                ..own
            },
        })
    }

    /// The channel's record of a new endpoint of this publisher or subscriber.
    pub(super) fn new_endpoint(
        &self,
        topic: &Arc<Self>,
        child: (Handle, &Arc<Notifier>, &Qos),
    ) -> Result<channel::Endpoint> {
        self.check_usable_topic(topic)?;
        let (handle, notifier, qos) = child;
        let info = self.describe_child(handle, topic, qos.clone())?;
        Ok(channel::Endpoint::new(info, notifier, &self.membership, topic.data_type()?))
    }

    #[inline]
    pub(super) fn endpoint(&self) -> Option<&Endpoint> {
        match &self.role {
            Role::Writer(writer) => Some(&writer.endpoint),
            Role::Reader(reader) => Some(&reader.endpoint),
            _ => None,
        }
    }

    /// Enters the channel of an enabled endpoint.
    #[inline(always)]
    pub(super) fn enter_channel(&self) -> Result<(Locked<'_>, Seat)> {
        self.check_enabled()?;
        let endpoint = self.endpoint().ok_or_else(|| self.is_no(EntityKind::Reader))?;
        let mut channel = endpoint.channel.enter();
        self.check_seated(&mut channel, endpoint.seat)?;
        Ok((channel, endpoint.seat))
    }

    /// To be repeated whenever the channel's lock was released: the entity may have closed.
    #[inline]
    pub(super) fn check_seated(&self, channel: &mut Locked<'_>, seat: Seat) -> Result<()> {
        match channel.endpoint(seat) {
            Some(endpoint) if endpoint.phase == Phase::Enabled => Ok(()),
            // A reader is usable as soon as a listener can be told of its samples.
            Some(endpoint) if endpoint.phase == Phase::Linking && seat.side == Side::Reader => {
                Ok(())
            }
            _ => Err(self.unusable()),
        }
    }

    /// The matched peers of an endpoint, oldest first.
    pub fn matched(&self) -> Result<Vec<Arc<EndpointInfo>>> {
        let (mut channel, seat) = self.enter_channel()?;
        let peers = channel.endpoint(seat).into_iter().flat_map(|it| it.matched.values().cloned());
        let mut peers: Vec<_> = peers.collect();
        peers.sort_unstable_by_key(|peer| peer.handle);
        Ok(peers)
    }

    pub fn matched_peer(&self, handle: Handle) -> Result<Arc<EndpointInfo>> {
        self.check_enabled()?;
        let guid = self.membership.domain.directory.lock().get(handle).map(Record::guid);
        let (mut channel, seat) = self.enter_channel()?;
        let peer =
            channel.endpoint(seat).zip(guid).and_then(|(it, guid)| it.matched.get(&guid).cloned());
        peer.ok_or_else(|| {
            Error::InvalidArgument(format!(
                "{self} is not matched with an endpoint whose handle is {handle}"
            ))
        })
    }

    /// Each known endpoint on the topic that does not match this one, and why.
    pub fn explain(&self) -> Result<Vec<Mismatch>> {
        let (mut channel, seat) = self.enter_channel()?;
        Ok(channel.mismatches(seat))
    }

    /// The handle of the instance with this sample's key, or nil if the endpoint knows none.
    pub fn lookup_instance(&self, payload: &[u8]) -> Result<Handle> {
        self.check_enabled()?;
        let key = self.data_type()?.key_of(payload)?;
        let (mut channel, seat) = self.enter_channel()?;
        let slot = channel.table.find(&key).filter(|slot| channel.knows_instance(seat, *slot));
        Ok(slot.map_or(Handle::NIL, |slot| channel.table.handle(slot)))
    }

    /// A sample with the instance's key, and default values elsewhere.
    pub fn key_value(&self, instance: Handle) -> Result<Vec<u8>> {
        let (mut channel, seat) = self.enter_channel()?;
        let slot =
            channel.table.find_handle(instance).filter(|slot| channel.knows_instance(seat, *slot));
        let slot = slot.ok_or_else(|| Error::InvalidArgument(self.unknown_instance(instance)))?;
        Ok(self.data_type()?.sample_of_key(channel.table.key(slot)))
    }

    pub(super) fn unknown_instance(&self, handle: Handle) -> String {
        format!(
            "{self} has no instance with handle {handle}; lookup_instance gives the handles that it has"
        )
    }
}
