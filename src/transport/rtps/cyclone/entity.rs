//! Cyclone's entities. Each call checks its handle, so one on a deleted entity merely fails.

use std::ffi::c_void;
use std::ptr;
use std::sync::Arc;

use super::policies::nanoseconds;
use super::{Policies, Received, Sample, extension, host, sample, sertype, sys, terminated};
use crate::error::{Error, Result};
use crate::handle::Guid;
use crate::time::Duration;
use crate::types::xtypes::{Hash, TypeObjects};

/// Cyclone's name for another process's entity.
pub type PeerHandle = u64;

#[derive(Clone, Copy, Debug)]
pub struct Entity(pub(super) sys::dds_entity_t);

impl Entity {
    pub fn participant(domain_id: u32, policies: &Policies) -> Result<Self> {
        // SAFETY: Cyclone copies the QoS.
        let create = || unsafe { sys::dds_create_participant(domain_id, policies.0, ptr::null()) };
        match super::domain::with_complaints(create) {
            (..0, complaints) if !complaints.is_empty() => Err(Error::Other(format!(
                "Cyclone DDS could not create a participant: {}",
                complaints.join("; ")
            ))),
            (handle, _) => checked(handle, "create a participant").map(Self),
        }
    }

    /// Whether this endpoint, or any of this participant's, has a match that only lacks keys.
    pub fn awaits_keys(self) -> bool {
        extension::vigil_awaits_keys(self.0)
    }

    pub fn guid(self) -> Guid {
        let mut guid = sys::dds_guid_t::default();
        // SAFETY: there is room for the result.
        unsafe { sys::dds_get_guid(self.0, &mut guid) };
        Guid(guid.v)
    }

    /// For an endpoint of this participant, whose deletion releases it.
    pub fn reserve_entity_id(self, kind: u32) -> Result<u32> {
        Some(extension::vigil_reserve_entity_id(self.0, kind)).filter(|id| *id != 0).ok_or_else(
            || {
                Error::OutOfResources(
                    "the participant has no GUID left for another endpoint".into(),
                )
            },
        )
    }

    pub fn release_entity_id(self, id: u32) {
        extension::vigil_release_entity_id(self.0, id);
    }

    /// Of a domain.
    pub fn announce_participants(self, is_news: bool) {
        extension::vigil_announce_participants(self.0, is_news);
    }

    /// A complete object that this domain has.
    pub fn type_object(self, hash: &Hash) -> Option<Vec<u8>> {
        let mut size = 0;
        let bytes = ptr::NonNull::new(extension::vigil_type_object(self.0, hash, &mut size))?;
        // SAFETY: it has that size, and is ours to free.
        unsafe {
            let object = std::slice::from_raw_parts(bytes.as_ptr(), size).to_vec();
            sys::dds_free(bytes.as_ptr().cast());
            Some(object)
        }
    }

    pub fn request_type(self, hash: &Hash, participant: Guid) {
        extension::vigil_request_type(self.0, hash, &participant.0);
    }

    /// Connects a peer's endpoint as if it had announced no type.
    pub fn do_without_type(self, endpoint: Guid) {
        extension::vigil_do_without_type(self.0, &endpoint.0);
    }

    /// What the writer holds by now is history to all its readers.
    pub fn announce_writer(self) {
        extension::vigil_announce_writer(self.0);
    }

    /// The writer goes on after this sequence number.
    pub fn skip_to(self, sequence: u64) {
        extension::vigil_skip_to(self.0, sequence);
    }

    pub fn set_qos(self, policies: &Policies) -> Result<()> {
        // SAFETY: Cyclone copies the QoS.
        checked(unsafe { sys::dds_set_qos(self.0, policies.0) }, "change QoS").map(drop)
    }

    /// Changes an endpoint's QoS, and that of the publisher or subscriber which it has to itself.
    pub fn set_endpoint_qos(self, policies: &Policies) -> Result<()> {
        // SAFETY: no memory is involved.
        Self(unsafe { sys::dds_get_parent(self.0) }).set_qos(policies)?;
        self.set_qos(policies)
    }

    /// Deletes it with all that it holds, and ends the calls that block in them.
    pub fn delete(self) {
        // SAFETY: Cyclone waits for all that use the entity.
        unsafe { sys::dds_delete(self.0) };
    }

    /// Queues a sample until the packet is full or [flushed](Self::flush). Without room it times out
    /// at once.
    pub fn write(self, sample: Sample) -> Result<()> {
        // SAFETY: Cyclone takes over the reference. It looks at the sample's type only while the
        // writer, and so the topic, exists.
        let result = unsafe { sys::dds_forwardcdr(self.0, sample.into_raw()) };
        checked(result, "send a sample").map(drop)
    }

    pub fn flush(self) {
        // SAFETY: no memory is involved.
        unsafe { sys::dds_write_flush(self.0) };
    }

    pub fn assert_liveliness(self) {
        // SAFETY: no memory is involved.
        unsafe { sys::dds_assert_liveliness(self.0) };
    }

    /// False if readers leave too much unacknowledged for all of `timeout`.
    pub fn wait_for_room(self, timeout: Duration) -> bool {
        extension::vigil_wait_for_room(self.0, nanoseconds(timeout))
    }

    /// Ends a sample's time in a durable writer's history, `at_once` or when it is acknowledged.
    pub fn forget(self, sequence: u64, at_once: bool) {
        extension::vigil_forget_sample(self.0, sequence, at_once);
    }

    pub fn request_acknowledgments(self) {
        extension::vigil_request_acknowledgments(self.0);
    }

    pub fn is_acknowledged(self) -> bool {
        // SAFETY: no memory is involved.
        unsafe { sys::dds_wait_for_acks(self.0, 0) == 0 }
    }

    /// Whether `reader` has acknowledged all of a writer in this entity's domain. If not, it is asked.
    pub fn has_reached(self, writer: Guid, reader: Guid) -> bool {
        extension::vigil_has_reached(self.0, &writer.0, &reader.0)
    }

    /// Whether the reliable readers acknowledged all that was flushed, within `timeout`.
    pub fn wait_for_acknowledgments(self, timeout: Duration) -> bool {
        self.request_acknowledgments();
        // SAFETY: no memory is involved.
        unsafe { sys::dds_wait_for_acks(self.0, nanoseconds(timeout)) == 0 }
    }

    /// Whether a matched reader would still discard this writer's samples.
    pub fn awaits_reader(self, reader: Guid) -> bool {
        extension::vigil_awaits_reader(self.0, &reader.0)
    }

    /// Whether a reader in this entity's domain still lacks some of a writer's history, and the
    /// sequence number at which that history ends.
    pub fn awaits_history(self, reader: Guid, writer: Guid) -> (bool, Option<u64>) {
        let mut end = u64::MAX;
        let awaits = extension::vigil_awaits_history(self.0, &reader.0, &writer.0, &mut end);
        (awaits, (end != u64::MAX).then_some(end))
    }
}

pub struct Topic {
    pub entity: Entity,
    participant: Entity,
    sertype: *const sys::ddsi_sertype,
}

// SAFETY: the pointer is only ever handed back to Cyclone.
unsafe impl Send for Topic {}
// SAFETY: as above.
unsafe impl Sync for Topic {}

impl Topic {
    pub fn new(
        participant: Entity,
        name: &str,
        type_name: &str,
        keyed: bool,
        objects: Option<TypeObjects>,
        policies: &Policies,
    ) -> Result<Self> {
        if objects.as_ref().is_some_and(|objects| !sertype::are_readable(objects)) {
            return Err(Error::Other("Cyclone DDS cannot read its objects".into()));
        }
        let mut sertype = sertype::new_type(&terminated(type_name), keyed, objects);
        let name = terminated(name);
        // SAFETY: on success Cyclone takes over the type, and may swap in an equal one.
        let handle = unsafe {
            let (name, qos) = (name.as_ptr(), policies.0);
            let (listener, extras) = (ptr::null(), ptr::null());
            let handle = sys::dds_create_topic_sertype(
                participant.0,
                name,
                &mut sertype,
                qos,
                listener,
                extras,
            );
            if handle < 0 {
                sys::ddsi_sertype_unref(sertype);
            }
            handle
        };
        Ok(Self { entity: Entity(checked(handle, "create a topic")?), participant, sertype })
    }

    pub(super) fn sertype(&self) -> *const sys::ddsi_sertype {
        self.sertype
    }

    /// Without a reserved `guid`, it gets a new one. It has no reader until it is announced.
    pub fn writer(
        &self,
        mut guid: Option<Guid>,
        policies: &Policies,
        events: Arc<dyn Events>,
    ) -> Result<Endpoint> {
        // A latency budget makes Cyclone start a thread.
        Endpoint::new("create a writer", events, |listener, _| {
            // SAFETY: Cyclone copies the QoS and the listener.
            host::without_signals(|| unsafe {
                extension::vigil_create_unannounced_writer(
                    self.participant.0,
                    self.entity.0,
                    guid.as_mut().map(|guid| &mut guid.0),
                    policies.0,
                    listener,
                )
            })
        })
    }

    pub fn reader(
        &self,
        mut guid: Option<Guid>,
        policies: &Policies,
        events: Arc<dyn Events>,
    ) -> Result<Endpoint> {
        let (participant, topic) = (self.participant.0, self.entity.0);
        // SAFETY: as for a writer, and the context outlives the reader.
        Endpoint::new("create a reader", events, |listener, context| unsafe {
            extension::vigil_create_reader(
                participant,
                topic,
                guid.as_mut().map(|guid| &mut guid.0),
                policies.0,
                listener,
                &READER_CALLBACKS,
                context,
            )
        })
    }
}

/// What happens to an endpoint, from the start of its creation to the end of its deletion.
///
/// Calls come on any thread, under Cyclone's locks: they must not block or call Cyclone.
pub trait Events: Send + Sync {
    fn matched(&self, _peer: PeerHandle, _matched: bool) {}
    fn liveliness_changed(&self, _writer: PeerHandle, _alive: bool) {}
    fn received(&self, _writer: PeerHandle, _sample: &Received<'_>) {}
    /// A small sample has come that is only received once a lost one has been repaired.
    fn overtook(&self, _writer: PeerHandle, _sequence: u64, _payload: &[u8]) {}
    /// Whether to withhold acknowledgments from this writer.
    fn is_congested(&self, _writer: PeerHandle) -> bool {
        false
    }
}

/// A reader or a writer, which is deleted when dropped. That must come before its participant's
/// deletion has begun, or after it has ended.
pub struct Endpoint {
    pub entity: Entity,
    _events: Box<Arc<dyn Events>>,
}

impl Endpoint {
    fn new(
        what: &str,
        events: Arc<dyn Events>,
        create: impl FnOnce(*const sys::dds_listener_t, *mut c_void) -> sys::dds_entity_t,
    ) -> Result<Self> {
        let events = Box::new(events);
        let context = ptr::from_ref::<Arc<_>>(&*events).cast_mut().cast();
        // SAFETY: the listener is ours until it is deleted, and the box outlives the endpoint.
        let handle = unsafe {
            let listener = sys::dds_create_listener(context);
            sys::dds_lset_publication_matched(listener, Some(reader_matched));
            sys::dds_lset_subscription_matched(listener, Some(writer_matched));
            sys::dds_lset_liveliness_changed(listener, Some(liveliness_changed));
            let handle = create(listener, context);
            sys::dds_delete_listener(listener);
            handle
        };
        Ok(Self { entity: Entity(checked(handle, what)?), _events: events })
    }

    /// Deletes a writer without giving its readers time to acknowledge. No other thread may be
    /// writing through a copy of its entity.
    pub fn abandon(self) {
        // SAFETY: nothing but the deletion follows.
        unsafe { extension::vigil_abandon_writer(self.entity.0) };
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.entity.delete();
    }
}

/// # Safety
/// `context` is the box of an endpoint that has not been deleted.
unsafe fn events<'a>(context: *mut c_void) -> &'a dyn Events {
    // SAFETY: the caller's promise.
    unsafe { &**context.cast::<Arc<dyn Events>>() }
}

unsafe extern "C" fn reader_matched(
    _: sys::dds_entity_t,
    status: sys::dds_publication_matched_status_t,
    context: *mut c_void,
) {
    // SAFETY: deletion waits for callbacks.
    let events = unsafe { events(context) };
    events.matched(status.last_subscription_handle, status.current_count_change > 0);
}

unsafe extern "C" fn writer_matched(
    _: sys::dds_entity_t,
    status: sys::dds_subscription_matched_status_t,
    context: *mut c_void,
) {
    // SAFETY: deletion waits for callbacks.
    let events = unsafe { events(context) };
    events.matched(status.last_publication_handle, status.current_count_change > 0);
}

unsafe extern "C" fn liveliness_changed(
    _: sys::dds_entity_t,
    status: sys::dds_liveliness_changed_status_t,
    context: *mut c_void,
) {
    // When neither count rises, the writer is being unmatched.
    if status.alive_count_change > 0 || status.not_alive_count_change > 0 {
        // SAFETY: deletion waits for callbacks.
        let events = unsafe { events(context) };
        events.liveliness_changed(status.last_publication_handle, status.alive_count_change > 0);
    }
}

static READER_CALLBACKS: extension::ReaderCallbacks =
    extension::ReaderCallbacks { received, overtook, is_congested };

unsafe extern "C" fn overtook(
    context: *mut c_void,
    writer: u64,
    sequence: u64,
    bytes: *const u8,
    size: usize,
) {
    // SAFETY: deletion waits for receiving threads, and Cyclone has checked the payload's bounds.
    unsafe { events(context).overtook(writer, sequence, std::slice::from_raw_parts(bytes, size)) };
}

unsafe extern "C" fn is_congested(context: *mut c_void, writer: u64) -> bool {
    // SAFETY: deletion waits for the thread that acknowledges.
    unsafe { events(context) }.is_congested(writer)
}

unsafe extern "C" fn received(context: *mut c_void, writer: u64, raw: *mut sys::ddsi_serdata) {
    // SAFETY: deletion waits for deliveries, and the reader's topic makes only samples of ours.
    unsafe { sample::lend(raw, |sample| events(context).received(writer, sample)) };
}

fn checked(result: i32, what: &str) -> Result<i32> {
    if result >= 0 {
        return Ok(result);
    }
    // SAFETY: Cyclone has a static text for every code.
    let cause = unsafe { super::owned(sys::dds_strretcode(result)) };
    let message = format!("Cyclone DDS could not {what}: {cause}");
    Err(match result {
        sys::DDS_RETCODE_TIMEOUT => Error::Timeout(message),
        sys::DDS_RETCODE_OUT_OF_RESOURCES => Error::OutOfResources(message),
        sys::DDS_RETCODE_NOT_ALLOWED_BY_SECURITY => Error::NotAllowed(message),
        _ => Error::Other(message),
    })
}
