//! DataWriter: write, dispose, register and unregister.

use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::endpoint::Endpoint;
use super::publisher::{Batch, Publisher};
use super::topic::TopicKind;
use super::{Entity, Role};
use crate::cache::{Action, Change, Slot};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::qos::{EntityKind, Qos};
use crate::sync::{MutexGuard, TimeLimit};
use crate::time::{Duration, Timestamp};
use crate::topic::{TopicGuard, WriterPort};
use crate::transport::{TransportTopic, TransportWriter};
use crate::types::dynamic::DynamicData;
use crate::types::is_xcdr2;
use crate::types::{Key, MAX_SAMPLE_SIZE, Payload, SampleBuffer, SharedBytes};

/// What a serializer may ask for beyond the sample.
const MARGIN: usize = 1024;

/// How the application names an instance.
#[derive(Clone, Copy, Debug)]
pub enum Instance<'a> {
    /// By the key fields of a serialized sample.
    Of(&'a [u8]),
    Handle(Handle),
}

pub(super) struct Writer {
    pub endpoint: Endpoint,
    publisher: Arc<Publisher>,
    transport: OnceLock<Arc<dyn TransportWriter>>,
    /// Of the last sample that was written from reserved memory.
    last_size: AtomicUsize,
    /// Whether it uses XCDR2, where its QoS says.
    xcdr2: OnceLock<bool>,
}

/// One operation of the application's, on its way out.
struct Request {
    change: Change,
    timestamp: Option<Timestamp>,
    /// The handle that the application claims for the instance, or nil.
    handle: Handle,
}

/// What keeps a change from going out. Only these count against `max_blocking_time`: no lock is
/// held while one is waited for.
#[derive(Clone, Copy)]
enum Obstacle {
    FullReader,
    Transport,
}

impl Writer {
    pub fn announce(&self, entity: &Entity) -> Result<()> {
        let Endpoint { shared, id, .. } = &self.endpoint;
        let open = |topic: &dyn TransportTopic, qos: &Qos| {
            topic.open_writer(qos, Arc::new(WriterPort { topic: shared.clone(), id: *id }))
        };
        self.endpoint.announce(entity, &self.transport, open, |writer| Some(writer))?;
        entity.own_qos().offers_xcdr2().inspect(|xcdr2| _ = self.xcdr2.set(*xcdr2));
        Ok(())
    }

    pub fn withdraw(&self) {
        let mut batch = self.publisher.batch.lock();
        let mut shared = self.endpoint.shared.enter();
        let guid = shared.endpoint(self.endpoint.id).map(|endpoint| endpoint.info.guid);
        shared.remove_writer(self.endpoint.id);
        drop(shared);
        guid.inspect(|guid| batch.remove_writer(*guid));
        drop(batch);
        self.transport.get().inspect(|transport| transport.close());
    }

    pub fn assert_liveliness(&self, entity: &Entity) -> Result<()> {
        let (mut shared, id) = entity.enter_topic()?;
        shared.assert_writer(id.index);
        Ok(())
    }

    fn publish(&self, entity: &Entity, request: &mut Request) -> Result<()> {
        let mut batch = self.publisher.lock_if_batching();
        let (mut shared, _) = entity.enter_topic()?;
        let slot = shared.table.acquire(&request.change.key, Handle::fresh);
        let (mut told, mut limit) = (SmallVec::new(), None);
        let result = loop {
            let obstacle = self.prepare(entity, &mut shared, slot, request).and_then(|()| {
                self.emit(&mut shared, slot, &mut request.change, batch.as_deref_mut(), &mut told)
            });
            let Ok(Some(obstacle)) = obstacle else { break obstacle.map(drop) };
            batch = None;
            match self.await_room(entity, &mut shared, obstacle, &mut limit) {
                Ok(again) => batch = again,
                Err(error) => break Err(error),
            }
        };
        shared.table.release(slot);
        drop((shared, batch));
        if let Ok(()) | Err(Error::Timeout(_)) = result {
            entity.participation.context.assert_liveliness();
        }
        result
    }

    /// Checks the request against the writer's instances and limits, and stamps it.
    #[inline]
    fn prepare(
        &self,
        entity: &Entity,
        shared: &mut TopicGuard<'_>,
        slot: Slot,
        request: &mut Request,
    ) -> Result<()> {
        let Request { change, timestamp, handle } = request;
        let (id, now) = (self.endpoint.id, shared.now);
        if *handle != Handle::NIL
            && (*handle != shared.table.handle(slot) || !shared.knows_instance(id, slot))
        {
            return Err(Error::PreconditionNotMet(format!(
                "{entity}: {handle} is not the handle of this sample's instance; pass the one from register_instance, or nil"
            )));
        }
        if change.action.unregisters() && !shared.knows_instance(id, slot) {
            return Err(Error::PreconditionNotMet(format!(
                "{entity} cannot unregister an instance that it has not registered"
            )));
        }
        let wall_clock = timestamp.unwrap_or_else(|| shared.clock.timestamp());
        let writer = shared.writer(id).ok_or_else(|| entity.unusable())?;
        check_limits(entity, writer.exceeded_limit(slot, change, now))?;
        change.source_timestamp = timestamp.unwrap_or_else(|| writer.stamp(wall_clock));
        let qos = &writer.endpoint.info.qos;
        if change.action.unregisters() && qos.autodispose_unregistered_instances {
            change.action = Action::DisposeAndUnregister;
        }
        let lifespan = qos.lifespan;
        change.limit_life(lifespan, now, &shared.clock);
        // Before any blocking: a writer that a reader holds back is still alive.
        shared.assert_writer(id.index);
        Ok(())
    }

    /// Sends and delivers a change, unless its publisher is suspended or it has to wait.
    #[inline]
    fn emit(
        &self,
        shared: &mut TopicGuard<'_>,
        slot: Slot,
        change: &mut Change,
        mut batch: Option<&mut Batch>,
        told: &mut SmallVec<usize, 2>,
    ) -> Result<Option<Obstacle>> {
        let id = self.endpoint.id;
        change.set = batch.as_mut().and_then(|batch| batch.next_mark());
        if shared.holds_back(id.index, slot, change, told) {
            return Ok(Some(Obstacle::FullReader));
        }
        let is_taken = match batch {
            None => shared.publish(id.index, slot, change)?,
            Some(batch) => {
                batch.defers(id.handle, change) || self.send(shared, slot, change, batch)?
            }
        };
        if !is_taken {
            return Ok(Some(Obstacle::Transport));
        }
        shared.record(id.index, slot, change.action);
        Ok(None)
    }

    /// Publishes a change, and counts it in its set. False if the transport has no room.
    #[inline(never)]
    fn send(
        &self,
        shared: &mut TopicGuard<'_>,
        slot: Slot,
        change: &mut Change,
        batch: &mut Batch,
    ) -> Result<bool> {
        let is_sent = shared.publish(self.endpoint.id.index, slot, change)?;
        if let Some(own) = shared.endpoint(self.endpoint.id).filter(|_| is_sent) {
            batch.count(own.info.guid, change, || own.matched.keys().copied().collect());
        }
        Ok(is_sent)
    }

    /// Waits until it is worth trying again, and yields the publisher's lock if that is needed.
    #[cold]
    fn await_room(
        &self,
        entity: &Entity,
        shared: &mut TopicGuard<'_>,
        obstacle: Obstacle,
        limit: &mut Option<TimeLimit>,
    ) -> Result<Option<MutexGuard<'_, Batch>>> {
        // Most operations never block, and so never read the clock for it.
        let limit = *limit.get_or_insert_with(|| TimeLimit::new(max_blocking_time(entity)));
        let in_time = match obstacle {
            Obstacle::FullReader => shared.wait(limit),
            Obstacle::Transport => shared.unlocked(|| self.await_transport(limit)),
        };
        let batch = match in_time && self.publisher.is_batching() {
            true => shared.unlocked(|| self.publisher.lock_if_batching()),
            false => None,
        };
        entity.check_present(shared, self.endpoint.id)?;
        if in_time { Ok(batch) } else { Err(timed_out(entity, obstacle)) }
    }

    /// Generated code has one serializer for each type.
    #[cold]
    fn converted(&self, payload: &[u8], xcdr2: bool) -> Result<Payload> {
        self.endpoint.data_type.convert(payload, xcdr2).map(Payload::from)
    }

    fn await_transport(&self, limit: TimeLimit) -> bool {
        self.transport.get().is_none_or(|transport| transport.wait_for_room(limit))
    }

    /// Publishes a change that was made while the publisher was suspended. False if the transport
    /// has no room.
    pub fn publish_deferred(
        &self,
        entity: &Entity,
        change: &mut Change,
        batch: &mut Batch,
    ) -> Result<bool> {
        let (mut shared, id) = entity.enter_topic()?;
        shared.assert_writer(id.index);
        let slot = shared.table.acquire(&change.key, Handle::fresh);
        let is_sent = self.send(&mut shared, slot, change, batch);
        shared.table.release(slot);
        is_sent
    }

    pub fn await_room_for_deferred(
        &self,
        entity: &Entity,
        limit: &mut Option<TimeLimit>,
    ) -> Result<()> {
        let limit = *limit.get_or_insert_with(|| TimeLimit::new(max_blocking_time(entity)));
        if self.await_transport(limit) {
            Ok(())
        } else {
            Err(timed_out(entity, Obstacle::Transport))
        }
    }

    pub fn wait_for_acknowledgments(&self, entity: &Entity, limit: TimeLimit) -> Result<bool> {
        // First, since a reader tells of its backlog only once the changes have reached it.
        if self.transport.get().is_some_and(|transport| !transport.wait_for_acknowledgments(limit))
        {
            return entity.check_enabled().map(|()| false);
        }
        let (mut shared, id) = entity.enter_topic()?;
        while !shared.is_stored(id.index) {
            if !shared.wait(limit) {
                return Ok(false);
            }
            entity.check_present(&mut shared, id)?;
        }
        let is_kept = shared.writer(id).is_some_and(|it| it.endpoint.info.qos.is_kept());
        Ok(!is_kept || shared.await_stored(limit)?)
    }
}

fn max_blocking_time(writer: &Entity) -> Duration {
    writer.settings.lock().qos.reliability.max_blocking_time
}

#[cold]
fn timed_out(writer: &Entity, obstacle: Obstacle) -> Error {
    let cause = match obstacle {
        Obstacle::FullReader => {
            "a reliable reader is full, so take from it or raise its RESOURCE_LIMITS"
        }
        Obstacle::Transport => {
            "readers in other processes are slow to acknowledge, so allow more time or use KEEP_LAST history"
        }
    };
    Error::Timeout(format!(
        "{writer} was held back for its max_blocking_time of {}, and the sample reached no reader; {cause}",
        max_blocking_time(writer)
    ))
}

#[inline]
fn check_limits(entity: &Entity, exceeded: Option<(&str, i32)>) -> Result<()> {
    exceeded.map_or(Ok(()), |(field, limit)| {
        Err(Error::OutOfResources(format!(
            "{entity} has reached its RESOURCE_LIMITS {field} of {limit}; unregister an instance or raise the limit"
        )))
    })
}

impl Entity {
    pub fn create_writer(self: &Arc<Self>, topic: &Arc<Self>, qos: Qos) -> Result<Arc<Self>> {
        self.create_child(EntityKind::Writer, qos, |handle, notifier, qos| {
            let endpoint = self.new_endpoint(topic, (handle, notifier, qos))?;
            let described = topic.as_topic()?;
            let TopicKind::Plain(plain) = &described.kind else {
                return Err(Error::PreconditionNotMet(format!(
                    "{topic} is built in or filtered, so it can only be read"
                )));
            };
            let (publisher, shared) = (self.as_publisher()?.clone(), plain.shared.clone());
            let id = shared.enter().add_writer(endpoint);
            Ok(Role::Writer(Writer {
                endpoint: Endpoint {
                    topic: topic.clone(),
                    data_type: described.data_type.clone(),
                    shared,
                    id,
                },
                publisher,
                transport: OnceLock::new(),
                last_size: AtomicUsize::new(0),
                xcdr2: OnceLock::new(),
            }))
        })
    }

    #[inline]
    pub(super) fn as_writer(&self) -> Result<&Writer> {
        self.check_enabled()?;
        match &self.role {
            Role::Writer(writer) => Ok(writer),
            _ => Err(self.is_no(EntityKind::Writer)),
        }
    }

    /// `handle` is nil, or the handle of the sample's instance.
    #[inline]
    pub fn write(
        &self,
        payload: &[u8],
        handle: Handle,
        timestamp: Option<Timestamp>,
    ) -> Result<()> {
        self.write_owned(payload, handle, timestamp)
    }

    pub fn write_dynamic(
        &self,
        sample: &DynamicData,
        handle: Handle,
        timestamp: Option<Timestamp>,
    ) -> Result<()> {
        let Writer { endpoint: Endpoint { data_type, .. }, xcdr2, .. } = self.as_writer()?;
        let payload =
            data_type.encode(sample, xcdr2.get().copied().unwrap_or(data_type.uses_xcdr2()))?;
        self.write_owned(Payload::from(payload), handle, timestamp)
    }

    /// Room to build a sample in. A serializer that `expects_last_size` need not grow it step by step.
    pub fn reserve(&self, size: usize, expects_last_size: bool) -> Result<SampleBuffer> {
        let writer = self.as_writer()?;
        let expected = if expects_last_size { writer.last_size.load(Relaxed) + MARGIN } else { 0 };
        let size = size.max(expected);
        self.check_size(size.saturating_sub(MARGIN))?;
        let lent = writer.transport.get().and_then(|transport| transport.lend(size));
        lent.map_or_else(|| SampleBuffer::new(size), Ok)
    }

    /// As [`write`](Self::write), for a sample in reserved memory.
    pub fn write_reserved(
        &self,
        bytes: &SharedBytes,
        validates: bool,
        handle: Handle,
        timestamp: Option<Timestamp>,
    ) -> Result<()> {
        let writer = self.as_writer()?;
        if validates {
            let invalid = |fault| Error::InvalidArgument(format!("{self}: {fault}"));
            writer.endpoint.data_type.validate(bytes).map_err(invalid)?;
        }
        writer.last_size.store(bytes.len(), Relaxed);
        self.write_owned(Payload::Shared(bytes.clone()), handle, timestamp)
    }

    #[inline]
    fn check_size(&self, size: usize) -> Result<()> {
        if size > MAX_SAMPLE_SIZE {
            return Err(Error::InvalidArgument(format!(
                "{self}: the sample takes {size} bytes; the limit is {MAX_SAMPLE_SIZE}"
            )));
        }
        Ok(())
    }

    #[inline]
    fn write_owned(
        &self,
        payload: impl Deref<Target = [u8]> + Into<Payload>,
        handle: Handle,
        timestamp: Option<Timestamp>,
    ) -> Result<()> {
        let writer = self.as_writer()?;
        self.check_size(payload.len())?;
        let key = writer.endpoint.data_type.key_of(&payload)?;
        let change = Change::of_state(Action::Write, key, Timestamp(0));
        let mut request = Request { change, timestamp, handle };
        request.change.payload = Some(match writer.xcdr2.get() {
            Some(&xcdr2) if xcdr2 != is_xcdr2(&payload) => writer.converted(&payload, xcdr2)?,
            _ => payload.into(),
        });
        writer.publish(self, &mut request)
    }

    pub fn flush(&self) -> Result<()> {
        self.check_enabled()?;
        self.as_writer()?.transport.get().inspect(|transport| transport.flush());
        Ok(())
    }

    pub fn dispose(&self, instance: Instance<'_>, timestamp: Option<Timestamp>) -> Result<()> {
        self.change_state(Action::Dispose, instance, timestamp)
    }

    pub fn unregister(&self, instance: Instance<'_>, timestamp: Option<Timestamp>) -> Result<()> {
        self.change_state(Action::Unregister, instance, timestamp)
    }

    fn change_state(
        &self,
        action: Action,
        instance: Instance<'_>,
        timestamp: Option<Timestamp>,
    ) -> Result<()> {
        let writer = self.as_writer()?;
        let key = match instance {
            Instance::Of(payload) => writer.endpoint.data_type.key_of(payload)?,
            Instance::Handle(handle) => self.registered_key(handle)?,
        };
        let change = Change::of_state(action, key, Timestamp(0));
        writer.publish(self, &mut Request { change, timestamp, handle: Handle::NIL })
    }

    fn registered_key(&self, handle: Handle) -> Result<Key> {
        let (mut shared, id) = self.enter_topic()?;
        match shared.table.find_handle(handle).filter(|slot| shared.knows_instance(id, *slot)) {
            Some(slot) => Ok(shared.table.key(slot).clone()),
            None if handle == Handle::NIL => {
                Err(Error::InvalidArgument(self.unknown_instance(handle)))
            }
            None => Err(Error::PreconditionNotMet(self.unknown_instance(handle))),
        }
    }

    /// Starts the instance's deadline. Readers learn of the instance from its first change.
    pub fn register_instance(&self, payload: &[u8]) -> Result<Handle> {
        let key = self.as_writer()?.endpoint.data_type.key_of(payload)?;
        let (mut shared, id) = self.enter_topic()?;
        let slot = shared.table.acquire(&key, Handle::fresh);
        let exceeded = shared.writer(id).and_then(|writer| writer.exceeded_instances(slot));
        if exceeded.is_none() && !shared.knows_instance(id, slot) {
            shared.record(id.index, slot, Action::Write);
        }
        let handle = shared.table.handle(slot);
        shared.table.release(slot);
        check_limits(self, exceeded).map(|()| handle)
    }
}
