//! What Cyclone tells and asks of other processes' entities.

use std::ffi::{c_char, c_void};
use std::sync::Arc;

use super::extension::{self, GuidBytes};
use super::{Announced, PeerHandle, owned, sys};
use crate::handle::Guid;
use crate::time::Timestamp;

/// The kind of a participant that is gone because it stopped answering.
const SILENT_PARTICIPANT: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Participant,
    Writer,
    Reader,
}

#[derive(Clone, Copy)]
pub struct Found<'a> {
    pub kind: Kind,
    pub handle: PeerHandle,
    pub guid: Guid,
    /// By the clock of its own process.
    pub announced_at: Timestamp,
    pub vendor: [u8; 2],
    /// Whether its participant offers to authenticate.
    pub is_secured: bool,
    /// The name that a secured participant gives for its authority, if any.
    pub authority: &'a str,
}

/// Hears of other processes' entities, on Cyclone's threads and before they are matched.
pub trait Discovery: Send + Sync {
    /// Whether to take on a new participant. Unlike the other calls, it may call Cyclone.
    fn admits(&self, participant: Announced<'_>) -> bool;
    /// An entity is new, or has new QoS.
    fn found(&self, entity: Found<'_>, announced: Announced<'_>);
    /// Whether to give keys to a participant that has proved that it has this certificate.
    fn authenticated(&self, participant: Guid, certificate: &str, permissions: &str) -> bool;
    /// Its handshake has failed, or without a `cause` it has another governance.
    fn refused(&self, participant: Found<'_>, announced: Announced<'_>, cause: Option<&str>);
    /// Whether a secured participant may connect to an endpoint. A built-in one has announced nothing.
    fn permits(&self, endpoint: Found<'_>, announced: Option<Announced<'_>>) -> bool;
    /// A participant is about to be reported gone, because it stopped answering.
    fn fell_silent(&self, participant: Guid);
    fn gone(&self, kind: Kind, handle: PeerHandle, guid: Guid);
}

/// Their context is an `Arc<dyn Discovery>` that the domain keeps alive. All else that they are given
/// is valid during the call.
pub(super) static CALLBACKS: extension::Discovery =
    extension::Discovery { admits, report, authenticated, refused, permits };

/// # Safety
/// The arguments are those of one of the [`CALLBACKS`].
unsafe fn with<T>(
    context: *mut c_void,
    entity: &extension::Entity,
    call: impl FnOnce(&dyn Discovery, Found<'_>, Option<Announced<'_>>) -> T,
) -> T {
    // SAFETY: the caller's promise.
    let (discovery, qos, authority) = unsafe {
        (&**context.cast::<Arc<dyn Discovery>>(), entity.qos.as_ref(), owned(entity.authority))
    };
    let &extension::Entity { kind, handle, guid, when, vendor, is_secured, .. } = entity;
    let kind = match kind {
        1 => Kind::Writer,
        2 => Kind::Reader,
        _ => Kind::Participant,
    };
    let (guid, announced_at) = (Guid(guid), Timestamp(when));
    call(
        discovery,
        Found { kind, handle, guid, announced_at, vendor, is_secured, authority: &authority },
        qos.map(Announced),
    )
}

unsafe extern "C" fn admits(context: *mut c_void, qos: *const sys::dds_qos_t) -> bool {
    // SAFETY: see `CALLBACKS`.
    unsafe { (*context.cast::<Arc<dyn Discovery>>()).admits(Announced(&*qos)) }
}

unsafe extern "C" fn report(context: *mut c_void, entity: &extension::Entity) {
    // SAFETY: see `CALLBACKS`.
    unsafe {
        with(context, entity, |discovery, found, announced| {
            if entity.kind == SILENT_PARTICIPANT {
                discovery.fell_silent(found.guid);
            }
            match announced {
                Some(announced) => discovery.found(found, announced),
                None => discovery.gone(found.kind, found.handle, found.guid),
            }
        });
    }
}

unsafe extern "C" fn authenticated(
    context: *mut c_void,
    participant: &GuidBytes,
    certificate: *const c_char,
    permissions: *const c_char,
) -> bool {
    // SAFETY: see `CALLBACKS`.
    unsafe {
        (*context.cast::<Arc<dyn Discovery>>()).authenticated(
            Guid(*participant),
            &owned(certificate),
            &owned(permissions),
        )
    }
}

unsafe extern "C" fn refused(
    context: *mut c_void,
    participant: &extension::Entity,
    cause: *const c_char,
) {
    // SAFETY: see `CALLBACKS`.
    unsafe {
        let cause = (!cause.is_null()).then(|| owned(cause));
        with(context, participant, |discovery, found, announced| {
            announced.inspect(|announced| discovery.refused(found, *announced, cause.as_deref()));
        });
    }
}

unsafe extern "C" fn permits(context: *mut c_void, endpoint: &extension::Entity) -> bool {
    // SAFETY: see `CALLBACKS`.
    unsafe {
        with(context, endpoint, |discovery, found, announced| discovery.permits(found, announced))
    }
}
