//! Samples as Cyclone carries them: opaque bytes, which it neither reads nor converts.

use std::ffi::{c_char, c_void};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU32, Ordering};
use std::{iter, slice};

use super::Topic;
use super::sys::{self, ddsi_rdata, ddsi_serdata, ddsi_serdata_kind, ddsi_sertype};
use crate::cache::Action;
use crate::error::{Error, Result};
use crate::time::{Duration, Timestamp};
use crate::types::Payload;

const DISPOSE: u32 = 1;
const UNREGISTER: u32 = 2;

/// What Cyclone's `ddsi_serdata` pointers point to. An outgoing sample's bytes follow it, unless
/// they are shared with the engine.
#[repr(C)]
struct Data {
    header: ddsi_serdata,
    /// Its key hash. Cyclone needs none for received samples, so they all have zeros.
    instance: [u8; 16],
    /// How many of those bytes are the key itself, unless they are an MD5.
    plain_key: Option<u8>,
    size: usize,
    shared: Option<Box<Payload>>,
    /// A received sample stays in Cyclone's buffers, which outlast its delivery.
    fragments: *const ddsi_rdata,
    /// The key hash that a received sample came with.
    key_hash: Option<[u8; 16]>,
}

impl Data {
    /// A sample with one reference and `room` bytes after it, or null.
    fn allocate(type_: *const ddsi_sertype, kind: ddsi_serdata_kind, room: usize) -> *mut Self {
        let mut header =
            ddsi_serdata { ops: &SAMPLE_OPERATIONS, kind, type_, ..Default::default() };
        header.refc.v = 1;
        let (instance, fragments) = ([0; 16], ptr::null());
        let empty = Self {
            header,
            instance,
            plain_key: None,
            size: 0,
            shared: None,
            fragments,
            key_hash: None,
        };
        // SAFETY: `malloc` aligns for any type, and the block is large enough.
        unsafe {
            let data = libc::malloc(size_of::<Self>() + room).cast::<Self>();
            if !data.is_null() {
                data.write(empty);
            }
            data
        }
    }

    /// # Safety
    /// `sample` is an outgoing one of ours, with at least `at` bytes.
    unsafe fn bytes(sample: *const ddsi_serdata, at: usize) -> *const u8 {
        let data = sample.cast::<Self>();
        // SAFETY: the caller's promise.
        unsafe { (*data).shared.as_ref().map_or(data.add(1).cast(), |it| it.as_ptr()).add(at) }
    }
}

/// A counted reference to an outgoing sample.
pub struct Sample(NonNull<Data>);

// SAFETY: the count is atomic, and all that we read never changes.
unsafe impl Send for Sample {}

impl Sample {
    /// Joins `parts`, and pads them to the multiple of four bytes that Cyclone sends.
    pub fn new(
        topic: &Topic,
        action: Action,
        key_hash: [u8; 16],
        timestamp: Timestamp,
        parts: &[&[u8]],
    ) -> Result<Self> {
        let kind = match action {
            Action::Write => sys::ddsi_serdata_kind_SDK_DATA,
            _ => sys::ddsi_serdata_kind_SDK_KEY,
        };
        let length = parts.iter().map(|part| part.len()).sum::<usize>();
        let size = length.next_multiple_of(4);
        let mut data =
            NonNull::new(Data::allocate(topic.sertype(), kind, size)).ok_or_else(|| {
                Error::OutOfResources(format!(
                    "there is no memory to send a sample of {size} bytes"
                ))
            })?;
        // SAFETY: the sample is new, and `size` bytes follow it.
        unsafe {
            let mut end = data.as_ptr().add(1).cast::<u8>();
            for part in parts.iter().chain([&&[0; 3][..size - length]]) {
                end.copy_from_nonoverlapping(part.as_ptr(), part.len());
                end = end.add(part.len());
            }
            let data = data.as_mut();
            (data.size, data.instance) = (size, key_hash);
            data.header.hash = mix(key_hash);
            data.header.timestamp.v = timestamp.0;
            data.header.statusinfo = u32::from(action.disposes()) * DISPOSE
                + u32::from(action.unregisters()) * UNREGISTER;
        }
        Ok(Self(data))
    }

    /// A write of `payload` as it is, whose length is a multiple of four.
    pub fn sharing(
        topic: &Topic,
        key_hash: [u8; 16],
        timestamp: Timestamp,
        payload: Payload,
    ) -> Result<Self> {
        let mut sample = Self::new(topic, Action::Write, key_hash, timestamp, &[])?;
        // SAFETY: Cyclone has not seen the sample yet.
        let data = unsafe { sample.0.as_mut() };
        (data.size, data.shared) = (payload.len(), Some(Box::new(payload)));
        Ok(sample)
    }

    /// Notes that the key hash of a new sample starts with this key, if it does.
    pub fn of_key(mut self, key: &[u8]) -> Self {
        // SAFETY: Cyclone has not seen the sample yet.
        let data = unsafe { self.0.as_mut() };
        data.plain_key = data.instance.starts_with(key).then_some(key.len() as u8);
        self
    }

    /// Makes a new sample also unregister its instance, so that the writer keeps it only until it
    /// has been acknowledged.
    pub fn unregistering(self) -> Self {
        // SAFETY: Cyclone has not seen the sample yet.
        unsafe { (*self.0.as_ptr()).header.statusinfo |= UNREGISTER };
        self
    }

    /// A change of state has no lifespan.
    pub fn has_expired(&self, lifespan: Duration, now: Timestamp) -> bool {
        // SAFETY: we hold a reference, and the fields never change.
        let (timestamp, status) = unsafe {
            let header = &raw const (*self.0.as_ptr()).header;
            (Timestamp((*header).timestamp.v), (*header).statusinfo)
        };
        status == 0 && timestamp.remaining(lifespan, now) == Duration::ZERO
    }

    pub(super) fn into_raw(self) -> *mut ddsi_serdata {
        std::mem::ManuallyDrop::new(self).0.as_ptr().cast()
    }
}

impl Clone for Sample {
    fn clone(&self) -> Self {
        // SAFETY: we hold a reference.
        unsafe { add_reference(self.0.as_ptr().cast()) };
        Self(self.0)
    }
}

impl Drop for Sample {
    fn drop(&mut self) {
        // SAFETY: the reference is ours to give up.
        unsafe { sys::ddsi_serdata_unref(self.0.as_ptr().cast()) };
    }
}

/// Cyclone's tables use the upper bits of a hash, where a small key has only zeros.
fn mix(key_hash: [u8; 16]) -> u32 {
    use std::hash::BuildHasher;
    foldhash::quality::FixedState::default().hash_one(key_hash) as u32
}

#[derive(Clone, Copy)]
pub enum Body<'a> {
    Sample(&'a [u8]),
    Key(&'a [u8]),
    /// There is nothing but the key hash.
    Absent,
}

/// A sample from another process, as it came.
pub struct Received<'a> {
    pub body: Body<'a>,
    pub key_hash: Option<[u8; 16]>,
    /// Cyclone tells it only for a sample with a body.
    pub sequence: Option<u64>,
    pub timestamp: Timestamp,
    pub disposes: bool,
    pub unregisters: bool,
    /// The body, if it came in fragments.
    pub joined: Option<&'a Payload>,
}

impl Received<'_> {
    /// Makes `part` of the body outlast the delivery.
    pub fn keep(&self, part: &[u8]) -> Payload {
        let whole = self.joined.filter(|whole| whole.len() == part.len());
        whole.cloned().unwrap_or_else(|| part.into())
    }
}

/// Lends a received sample to `visit`, with no copy unless it came in fragments.
///
/// # Safety
/// Cyclone is delivering `raw`, which one of this file's functions made.
pub(super) unsafe fn lend(raw: *const ddsi_serdata, visit: impl FnOnce(&Received<'_>)) {
    // SAFETY: the caller's promise.
    let data = unsafe { &*raw.cast::<Data>() };
    // SAFETY: Cyclone keeps the fragments until the delivery is over.
    let first = unsafe { data.fragments.as_ref() };
    let mut joined = None;
    // SAFETY: as above.
    let whole = first.and_then(|first| unsafe { bytes_of(first) }.get(..data.size));
    if whole.is_none() {
        // SAFETY: as above.
        joined = first.map(|first| Payload::adopt(unsafe { join(first, data.size) }));
    }
    let bytes = whole.or(joined.as_deref());
    visit(&Received {
        body: match bytes {
            Some(bytes) if data.header.kind == sys::ddsi_serdata_kind_SDK_DATA => {
                Body::Sample(bytes)
            }
            Some(bytes) => Body::Key(bytes),
            None => Body::Absent,
        },
        key_hash: data.key_hash,
        // SAFETY: as above.
        sequence: first.map(|first| unsafe { sequence_of(first) }),
        timestamp: Timestamp(data.header.timestamp.v),
        disposes: data.header.statusinfo & DISPOSE != 0,
        unregisters: data.header.statusinfo & UNREGISTER != 0,
        joined: joined.as_ref(),
    });
}

/// # Safety
/// As for [`bytes_of`], for each fragment of the chain.
unsafe fn join(first: &ddsi_rdata, size: usize) -> Vec<u8> {
    let mut joined = Vec::with_capacity(size);
    // SAFETY: the caller's promise.
    for fragment in iter::successors(Some(first), |it| unsafe { it.nextfrag.as_ref() }) {
        // Fragments may overlap, but leave no holes.
        let known = joined.len().saturating_sub(fragment.min as usize);
        // SAFETY: as above.
        let new = unsafe { bytes_of(fragment) }.get(known..).unwrap_or_default();
        joined.extend_from_slice(&new[..new.len().min(size - joined.len())]);
    }
    joined
}

/// # Safety
/// The fragment's packet, which follows its `rmsg`, is still in Cyclone's buffers.
unsafe fn bytes_of(fragment: &ddsi_rdata) -> &[u8] {
    let length = fragment.maxp1.saturating_sub(fragment.min) as usize;
    // SAFETY: Cyclone has checked that the payload lies inside the packet.
    unsafe {
        let packet = fragment.rmsg.add(1).cast::<u8>();
        slice::from_raw_parts(packet.add(fragment.payload_zoff.into()), length)
    }
}

/// # Safety
/// As for [`bytes_of`].
unsafe fn sequence_of(fragment: &ddsi_rdata) -> u64 {
    /// Of `writerSN` in DATA and DATA_FRAG (RTPS 2.5 section 9.4.5).
    const OFFSET: usize = 16;
    // SAFETY: Cyclone has checked the submessage's size, and put it into the host's byte order.
    let [high, low] = unsafe {
        let packet = fragment.rmsg.add(1).cast::<u8>();
        packet.add(usize::from(fragment.submsg_zoff) + OFFSET).cast::<[u32; 2]>().read_unaligned()
    };
    u64::from(high) << 32 | u64::from(low)
}

// What is absent serves `dds_read`, `dds_write` and shared memory.
pub(super) static SAMPLE_OPERATIONS: sys::ddsi_serdata_ops = sys::ddsi_serdata_ops {
    eqkey: Some(is_same_instance),
    get_size: Some(size),
    from_ser: Some(from_fragments),
    from_keyhash: Some(from_key_hash),
    to_ser: Some(copy_out),
    to_ser_ref: Some(borrow),
    to_ser_unref: Some(give_back),
    to_untyped: Some(instance_of),
    free: Some(free),
    print: Some(print),
    get_keyhash: Some(key_hash),
    // SAFETY: zeros are absent functions.
    ..unsafe { std::mem::zeroed() }
};

unsafe extern "C" fn from_fragments(
    type_: *const ddsi_sertype,
    kind: ddsi_serdata_kind,
    fragments: *const ddsi_rdata,
    size: usize,
) -> *mut ddsi_serdata {
    let data = Data::allocate(type_, kind, 0);
    // SAFETY: the sample is new, and Cyclone passes a whole chain.
    unsafe {
        if let Some(data) = data.as_mut() {
            (data.fragments, data.size) = (fragments, size);
            let hash = sys::ddsi_serdata_keyhash_from_fragchain(fragments);
            data.key_hash = hash.as_ref().map(|hash| hash.value);
        }
    }
    data.cast()
}

unsafe extern "C" fn from_key_hash(
    type_: *const ddsi_sertype,
    hash: *const sys::ddsi_keyhash,
) -> *mut ddsi_serdata {
    let data = Data::allocate(type_, sys::ddsi_serdata_kind_SDK_KEY, 0);
    // SAFETY: the sample is new, and Cyclone passes a hash.
    unsafe {
        if let Some(data) = data.as_mut() {
            data.key_hash = Some((*hash).value);
        }
    }
    data.cast()
}

unsafe extern "C" fn instance_of(sample: *const ddsi_serdata) -> *mut ddsi_serdata {
    let data = Data::allocate(ptr::null(), sys::ddsi_serdata_kind_SDK_KEY, 0);
    if data.is_null() {
        // Cyclone has no way to hear of this failure.
        std::alloc::handle_alloc_error(std::alloc::Layout::new::<Data>());
    }
    // SAFETY: both are samples of ours.
    unsafe {
        (*data).header.hash = (*sample).hash;
        (*data).instance = (*sample.cast::<Data>()).instance;
    }
    data.cast()
}

unsafe extern "C" fn is_same_instance(a: *const ddsi_serdata, b: *const ddsi_serdata) -> bool {
    // SAFETY: Cyclone compares only samples with the same operations.
    unsafe { (*a.cast::<Data>()).instance == (*b.cast::<Data>()).instance }
}

/// A key hash is not encrypted with its sample, so a protected key is always `hashed`.
unsafe extern "C" fn key_hash(
    sample: *const ddsi_serdata,
    hash: *mut sys::ddsi_keyhash,
    hashed: bool,
) {
    use md5::{Digest, Md5};
    // SAFETY: Cyclone passes a sample of ours, and room for a hash.
    unsafe {
        let (instance, plain_key) =
            ((*sample.cast::<Data>()).instance, (*sample.cast::<Data>()).plain_key);
        let key = plain_key.filter(|_| hashed).map(|length| &instance[..length.into()]);
        (*hash).value = key.map_or(instance, |key| Md5::digest(key).into());
    }
}

unsafe extern "C" fn size(sample: *const ddsi_serdata) -> u32 {
    // SAFETY: Cyclone passes a sample of ours.
    unsafe { (*sample.cast::<Data>()).size as u32 }
}

unsafe extern "C" fn copy_out(
    sample: *const ddsi_serdata,
    at: usize,
    size: usize,
    to: *mut c_void,
) {
    // SAFETY: Cyclone asks only for parts of outgoing samples.
    unsafe { to.copy_from_nonoverlapping(Data::bytes(sample, at).cast(), size) };
}

unsafe extern "C" fn borrow(
    sample: *const ddsi_serdata,
    at: usize,
    size: usize,
    part: *mut sys::ddsrt_iovec_t,
) -> *mut ddsi_serdata {
    let sample = sample.cast_mut();
    // SAFETY: as in `copy_out`. The new reference keeps the bytes until `give_back`.
    unsafe {
        (*part).iov_base = Data::bytes(sample, at).cast_mut().cast();
        (*part).iov_len = size;
        add_reference(sample);
    }
    sample
}

unsafe extern "C" fn give_back(sample: *mut ddsi_serdata, _: *const sys::ddsrt_iovec_t) {
    // SAFETY: this is the reference that `borrow` added.
    unsafe { sys::ddsi_serdata_unref(sample) };
}

/// # Safety
/// The caller holds a reference already.
unsafe fn add_reference(sample: *mut ddsi_serdata) {
    // SAFETY: Cyclone too changes the count only atomically.
    unsafe { AtomicU32::from_ptr(&raw mut (*sample).refc.v) }.fetch_add(1, Ordering::Relaxed);
}

unsafe extern "C" fn free(sample: *mut ddsi_serdata) {
    // SAFETY: the last reference to a block from `Data::allocate` is gone.
    unsafe {
        sample.cast::<Data>().drop_in_place();
        libc::free(sample.cast());
    }
}

unsafe extern "C" fn print(
    _: *const ddsi_sertype,
    _: *const ddsi_serdata,
    text: *mut c_char,
    _: usize,
) -> usize {
    // SAFETY: Cyclone passes room for a terminator at least.
    unsafe { *text = 0 };
    0
}
