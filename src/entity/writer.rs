//! DataWriter: write, dispose, register and unregister.

use std::cell::OnceCell;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::channel::{Channel, LocalWriter, Locked, Seat};
use super::endpoint::Endpoint;
use super::publisher::{Batch, Publisher};
use super::topic::Flavour;
use super::{Entity, Role};
use crate::cache::{Change, Slot};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::link::{Action, WriterLink};
use crate::liveliness::Revive;
use crate::qos::{EntityKind, LivelinessKind, Qos};
use crate::sync::atomic::Ordering::SeqCst;
use crate::sync::{Mutex, TimeLimit};
use crate::time::{Duration, Timestamp};
use crate::types::{Key, MAX_SAMPLE_SIZE, Payload};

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
    link: OnceLock<Box<dyn WriterLink>>,
    /// Gives other processes the same order of changes as this one.
    sending: Mutex<()>,
    /// The immutable policies that are needed outside the channel, from when it is enabled.
    fixed: OnceLock<Fixed>,
    _reviver: Arc<Reviver>,
}

#[derive(Clone, Copy)]
struct Fixed {
    liveliness: LivelinessKind,
    max_blocking_time: Duration,
}

struct Reviver(OnceLock<(Arc<Channel>, Seat)>);

impl Revive for Reviver {
    fn revive(&self) {
        let Some((channel, seat)) = self.0.get() else { return };
        let mut channel = channel.enter();
        if channel.writer(*seat).is_some() {
            channel.revive_writer(seat.index);
        }
    }
}

/// One operation of the application's, on its way out.
struct Request {
    change: Change,
    timestamp: Option<Timestamp>,
    /// The handle that the application claims for the instance, or nil.
    handle: Handle,
}

/// One operation's `max_blocking_time`. Most never block, and so never read the clock for it.
struct Allowance {
    limit: Duration,
    started: OnceCell<TimeLimit>,
}

impl Allowance {
    fn start(&self) -> TimeLimit {
        *self.started.get_or_init(|| TimeLimit::new(self.limit))
    }

    fn left(&self) -> Duration {
        self.started.get().map_or(self.limit, |time_limit| time_limit.left())
    }
}

impl Writer {
    pub fn announce(&self, entity: &Entity) -> Result<()> {
        let qos = entity.own_qos();
        let fixed = Fixed {
            liveliness: qos.liveliness.kind,
            max_blocking_time: qos.reliability.max_blocking_time,
        };
        // Counted before the lease starts, so that no assertion in between goes unnoticed.
        let counted = usize::from(
            self.fixed.get().is_none() && fixed.liveliness == LivelinessKind::ManualByParticipant,
        );
        let manual_writers = &entity.membership.manual_writers;
        manual_writers.fetch_add(counted, SeqCst);
        let announced = self
            .endpoint
            .announce(entity, &self.link, |topic, qos, inbox| topic.open_writer(qos, inbox));
        announced.inspect_err(|_| _ = manual_writers.fetch_sub(counted, SeqCst))?;
        self.fixed.get_or_init(|| fixed);
        Ok(())
    }

    pub fn withdraw(&self, entity: &Entity) {
        self.endpoint.channel.enter().remove_local(self.endpoint.seat);
        self.link.get().inspect(|link| link.close());
        if self.has_liveliness(LivelinessKind::ManualByParticipant) {
            entity.membership.manual_writers.fetch_sub(1, SeqCst);
        }
    }

    #[inline]
    fn has_liveliness(&self, kind: LivelinessKind) -> bool {
        self.fixed.get().is_some_and(|fixed| fixed.liveliness == kind)
    }

    pub fn assert_liveliness(&self, entity: &Entity) -> Result<()> {
        let (mut channel, seat) = entity.enter_channel()?;
        channel.assert_writer(seat.index);
        drop(channel);
        self.assert_on_link();
        Ok(())
    }

    #[inline]
    fn assert_on_link(&self) {
        if self.has_liveliness(LivelinessKind::ManualByTopic) {
            self.link.get().inspect(|link| link.assert_liveliness());
        }
    }

    fn max_blocking_time(&self) -> Duration {
        self.fixed.get().map_or(Duration::ZERO, |fixed| fixed.max_blocking_time)
    }

    #[cold]
    fn timed_out(&self, entity: &Entity) -> Error {
        Error::Timeout(format!(
            "{entity} was held back for its max_blocking_time of {}, and the sample reached no reader; \
             a reliable reader is full, so take from it or raise its RESOURCE_LIMITS",
            self.max_blocking_time()
        ))
    }

    fn publish(&self, entity: &Entity, request: &mut Request) -> Result<()> {
        let allowance = Allowance { limit: self.max_blocking_time(), started: OnceCell::new() };
        let time_limit = || allowance.start();
        let mut batch = match self.publisher.is_batching() {
            true => Some(
                time_limit().lock(&self.publisher.batch).ok_or_else(|| self.timed_out(entity))?,
            ),
            false => None,
        };
        let (mut channel, seat) = entity.enter_channel()?;
        let link = self.link_in_use(&mut channel);
        let mut _turn = None;
        if link.is_some() {
            _turn = self
                .sending
                .try_lock()
                .or_else(|| channel.unlocked(|| time_limit().lock(&self.sending)));
            _turn.as_ref().ok_or_else(|| self.timed_out(entity))?;
            entity.check_seated(&mut channel, seat)?;
        }
        let slot = channel.table.acquire(&request.change.key, Handle::fresh);
        let result = self.prepare(entity, &mut channel, slot, request).and_then(|()| {
            request.change.set = batch.as_mut().and_then(|batch| batch.next_place());
            self.await_room(entity, &mut channel, slot, &request.change, time_limit)?;
            self.emit(
                entity,
                &mut channel,
                (slot, &request.change),
                batch.as_deref_mut(),
                link.map(|link| (link, allowance.left())),
            )
        });
        channel.table.release(slot);
        drop(channel);
        if let Ok(false) | Err(Error::Timeout(_)) = result {
            self.assert_on_link();
        }
        if let Ok(_) | Err(Error::Timeout(_)) = result {
            entity.membership.assert_liveliness();
        }
        result.map(drop)
    }

    #[inline]
    fn link_in_use(&self, channel: &mut Locked<'_>) -> Option<&dyn WriterLink> {
        let link = self.link.get()?;
        channel.writer(self.endpoint.seat)?.reaches_beyond_process().then_some(&**link)
    }

    /// Checks the request against the writer's instances and limits, and stamps it.
    #[inline]
    fn prepare(
        &self,
        entity: &Entity,
        channel: &mut Locked<'_>,
        slot: Slot,
        request: &mut Request,
    ) -> Result<()> {
        let Request { change, timestamp, handle } = request;
        let (seat, now) = (self.endpoint.seat, channel.now);
        if *handle != Handle::NIL
            && (*handle != channel.table.handle(slot) || !channel.knows_instance(seat, slot))
        {
            return Err(Error::PreconditionNotMet(format!(
                "{entity}: {handle} is not the handle of this sample's instance; pass the one from register_instance, or nil"
            )));
        }
        if change.action.unregisters() && !channel.knows_instance(seat, slot) {
            return Err(Error::PreconditionNotMet(format!(
                "{entity} cannot unregister an instance that it has not registered"
            )));
        }
        let wall_clock = timestamp.unwrap_or_else(|| channel.clock.timestamp());
        let writer = channel.writer(seat).ok_or_else(|| entity.unusable())?;
        check_limits(entity, writer.exceeded_limit(slot, change, now))?;
        change.source_timestamp = timestamp.unwrap_or_else(|| writer.stamp(wall_clock));
        let qos = &writer.endpoint.info.qos;
        if change.action.unregisters() && qos.autodispose_unregistered_instances {
            change.action = Action::DisposeAndUnregister;
        }
        let lifespan = qos.lifespan;
        change.limit_life(lifespan, now, &channel.clock);
        // Before any blocking: a writer that a reader holds back is still alive.
        channel.assert_writer(seat.index);
        Ok(())
    }

    #[inline]
    fn await_room(
        &self,
        entity: &Entity,
        channel: &mut Locked<'_>,
        slot: Slot,
        change: &Change,
        time_limit: impl Fn() -> TimeLimit,
    ) -> Result<()> {
        let seat = self.endpoint.seat;
        let mut told = SmallVec::new();
        while channel.holds_back(seat.index, slot, change, &mut told) {
            if !channel.wait(time_limit()) {
                return Err(self.timed_out(entity));
            }
            entity.check_seated(channel, seat)?;
            channel.assert_writer(seat.index);
        }
        Ok(())
    }

    /// Sends and delivers a change, unless its publisher is suspended. True if the link took it.
    #[inline]
    fn emit(
        &self,
        entity: &Entity,
        channel: &mut Locked<'_>,
        (slot, change): (Slot, &Change),
        batch: Option<&mut Batch>,
        link: Option<(&dyn WriterLink, Duration)>,
    ) -> Result<bool> {
        let index = self.endpoint.seat.index;
        if batch.is_some_and(|batch| batch.defers(entity.handle, change)) {
            channel.record(index, slot, change.action);
            return Ok(false);
        }
        self.send(entity, channel, change, link)?;
        channel.record(index, slot, change.action);
        channel.distribute(index, slot, change);
        Ok(link.is_some())
    }

    /// The link goes first, because it may still refuse, and then no reader must get the change.
    #[inline(always)]
    fn send(
        &self,
        entity: &Entity,
        channel: &mut Locked<'_>,
        change: &Change,
        link: Option<(&dyn WriterLink, Duration)>,
    ) -> Result<()> {
        let Some((link, time_limit)) = link else { return Ok(()) };
        let sent = channel.unlocked(|| link.send(&change.message(), time_limit));
        entity.check_seated(channel, self.endpoint.seat)?;
        sent?;
        channel.assert_writer(self.endpoint.seat.index);
        Ok(())
    }

    /// Publishes a change that was made while the publisher was suspended.
    pub fn publish_deferred(&self, entity: &Entity, change: &Change) -> Result<()> {
        let time_limit = TimeLimit::new(self.max_blocking_time());
        let _turn = time_limit.lock(&self.sending).ok_or_else(|| self.timed_out(entity))?;
        let (mut channel, seat) = entity.enter_channel()?;
        let link = self.link_in_use(&mut channel).map(|link| (link, time_limit.left()));
        self.send(entity, &mut channel, change, link)?;
        channel.assert_writer(seat.index);
        let slot = channel.table.acquire(&change.key, Handle::fresh);
        channel.distribute(seat.index, slot, change);
        channel.table.release(slot);
        Ok(())
    }

    pub fn wait_for_acknowledgments(&self, entity: &Entity, time_limit: TimeLimit) -> Result<bool> {
        let (mut channel, seat) = entity.enter_channel()?;
        while !channel.is_acknowledged(seat.index) {
            if !channel.wait(time_limit) {
                return Ok(false);
            }
            entity.check_seated(&mut channel, seat)?;
        }
        let is_kept = channel.writer(seat).is_some_and(|it| it.endpoint.info.qos.is_kept());
        if is_kept && !channel.await_stored(time_limit)? {
            return Ok(false);
        }
        drop(channel);
        self.link.get().map_or(Ok(true), |link| link.wait_for_acknowledgments(time_limit.left()))
    }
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
            let Flavour::Plain(plain) = &described.flavour else {
                return Err(Error::PreconditionNotMet(format!(
                    "{topic} is built in or filtered, so it can only be read"
                )));
            };
            let (publisher, channel) = (self.as_publisher()?.clone(), plain.channel.clone());
            let reviver = Arc::new(Reviver(OnceLock::new()));
            let seat = channel
                .enter()
                .add_writer(LocalWriter::new(endpoint, Arc::<Reviver>::downgrade(&reviver)));
            reviver.0.get_or_init(|| (channel.clone(), seat));
            Ok(Role::Writer(Writer {
                endpoint: Endpoint {
                    topic: topic.clone(),
                    data_type: described.data_type.clone(),
                    channel,
                    seat,
                },
                publisher,
                link: OnceLock::new(),
                sending: Mutex::new(()),
                fixed: OnceLock::new(),
                _reviver: reviver,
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

    /// As [`write`](Self::write), for bytes that need no copying.
    #[inline]
    pub fn write_owned(
        &self,
        payload: impl Deref<Target = [u8]> + Into<Payload>,
        handle: Handle,
        timestamp: Option<Timestamp>,
    ) -> Result<()> {
        let writer = self.as_writer()?;
        if payload.len() > MAX_SAMPLE_SIZE {
            return Err(Error::InvalidArgument(format!(
                "{self}: the sample takes {} bytes; the limit is {MAX_SAMPLE_SIZE}",
                payload.len()
            )));
        }
        let key = writer.endpoint.data_type.key_of(&payload)?;
        let change = Change::of_state(Action::Write, key, Timestamp(0));
        let mut request = Request { change, timestamp, handle };
        request.change.payload = Some(payload.into());
        writer.publish(self, &mut request)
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
        let (mut channel, seat) = self.enter_channel()?;
        match channel.table.find_handle(handle).filter(|slot| channel.knows_instance(seat, *slot)) {
            Some(slot) => Ok(channel.table.key(slot).clone()),
            None if handle == Handle::NIL => {
                Err(Error::InvalidArgument(self.unknown_instance(handle)))
            }
            None => Err(Error::PreconditionNotMet(self.unknown_instance(handle))),
        }
    }

    /// Starts the instance's deadline. Readers learn of the instance from its first change.
    pub fn register_instance(&self, payload: &[u8]) -> Result<Handle> {
        let key = self.as_writer()?.endpoint.data_type.key_of(payload)?;
        let (mut channel, seat) = self.enter_channel()?;
        let slot = channel.table.acquire(&key, Handle::fresh);
        let exceeded = channel.writer(seat).and_then(|writer| writer.exceeded_instances(slot));
        if exceeded.is_none() && !channel.knows_instance(seat, slot) {
            channel.record(seat.index, slot, Action::Write);
        }
        let handle = channel.table.handle(slot);
        channel.table.release(slot);
        check_limits(self, exceeded).map(|()| handle)
    }
}
