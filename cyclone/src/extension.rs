//! The functions of `extension/*.c`, where each is described.

use std::ffi::{c_char, c_int, c_void};

use crate::{dds_entity_t, dds_listener_t, dds_qos_t, ddsi_serdata};

pub type GuidBytes = [u8; 16];
pub type TypeHash = [u8; 14];
pub type SettingFn = unsafe extern "C" fn(*mut c_void, *const c_char, *const c_char);
pub type CyclonesMatcher = unsafe extern "C" fn(*const dds_qos_t, *const dds_qos_t) -> c_int;
pub type PartitionsFn =
    unsafe extern "C" fn(*const dds_qos_t, *const dds_qos_t, CyclonesMatcher) -> bool;

#[repr(C)]
pub struct Entity {
    pub kind: u32,
    pub handle: u64,
    pub guid: GuidBytes,
    pub when: i64,
    pub qos: *const dds_qos_t,
    pub vendor: [u8; 2],
    pub is_secured: bool,
    pub authority: *const c_char,
}

#[repr(C)]
pub struct Discovery {
    pub admits: unsafe extern "C" fn(*mut c_void, *const dds_qos_t) -> bool,
    pub report: unsafe extern "C" fn(*mut c_void, &Entity),
    pub authenticated:
        unsafe extern "C" fn(*mut c_void, &GuidBytes, *const c_char, *const c_char) -> bool,
    pub refused: unsafe extern "C" fn(*mut c_void, &Entity, *const c_char),
    pub permits: unsafe extern "C" fn(*mut c_void, &Entity) -> bool,
}

#[repr(C)]
pub struct ReaderCallbacks {
    pub received: unsafe extern "C" fn(*mut c_void, u64, *mut ddsi_serdata),
    pub overtook: unsafe extern "C" fn(*mut c_void, u64, u64, *const u8, usize),
    pub is_congested: unsafe extern "C" fn(*mut c_void, u64) -> bool,
}

#[repr(C)]
pub struct Link {
    pub interface: u32,
    pub address: u32,
}

#[repr(C)]
pub struct Routes {
    pub multicast_link: unsafe extern "C" fn(*mut c_void, usize, *mut Link) -> bool,
    pub own_address_towards: unsafe extern "C" fn(*mut c_void, u32) -> u32,
    pub is_own: unsafe extern "C" fn(*mut c_void, u32) -> bool,
    pub hears: unsafe extern "C" fn(*mut c_void, u32, u32, bool) -> bool,
    pub choose: unsafe extern "C" fn(*mut c_void, *const u32, usize, u32) -> u32,
    pub should_move: unsafe extern "C" fn(*mut c_void, u32, u32, bool) -> bool,
    pub overflowed: unsafe extern "C" fn(*mut c_void, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Reach {
    /// Loopback alone, whatever the configuration says.
    Confined,
    /// The interfaces that Cyclone finds at the start.
    Fixed,
    /// Those of the moment, unless the configuration needs fixed ones.
    Roaming,
}

#[repr(C)]
pub struct Setup {
    pub handle_id: u32,
    pub base: *const c_char,
    pub overrides: *const c_char,
    pub reach: Reach,
    pub exchanges_types: bool,
    pub discovery: &'static Discovery,
    pub context: *mut c_void,
    pub routes: &'static Routes,
    pub routes_context: *mut c_void,
    pub partitions_meet: PartitionsFn,
    pub thread_started: unsafe extern "C" fn(*const c_char),
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Status {
    pub roams: bool,
    pub multicasts: bool,
    /// As the kernel counts, which is twice what was asked for.
    pub receive_buffer: u32,
    pub first_port: u32,
    pub own_port: u32,
}

unsafe extern "C" {
    pub fn vigil_create_domain(id: u32, setup: &Setup) -> *mut c_void;
    pub fn vigil_domain_status(domain: *const c_void) -> Status;
    pub fn vigil_call_host(
        domain: dds_entity_t,
        address: *const c_char,
        port: u16,
        is_brief: bool,
    ) -> bool;
    pub fn vigil_describe_address(
        domain: dds_entity_t,
        participant: &GuidBytes,
        text: *mut c_char,
        size: usize,
    ) -> bool;
    pub fn vigil_configured_domain(configuration: *const c_char, id: *mut u32) -> bool;
    pub fn vigil_configured_security(
        configuration: *const c_char,
        id: u32,
        tell: SettingFn,
        context: *mut c_void,
    ) -> bool;
    pub fn vigil_domain_handle(domain: *const c_void) -> dds_entity_t;
    pub fn vigil_describe_scope(domain: *const c_void, text: *mut c_char, size: usize);
    pub fn vigil_start_listening(domain: *mut c_void);
    pub fn vigil_delete_domain(domain: *mut c_void);
    pub fn vigil_create_reader(
        participant: dds_entity_t,
        topic: dds_entity_t,
        guid: Option<&mut GuidBytes>,
        qos: *const dds_qos_t,
        listener: *const dds_listener_t,
        callbacks: &'static ReaderCallbacks,
        context: *mut c_void,
    ) -> dds_entity_t;
    pub fn vigil_create_unannounced_writer(
        participant: dds_entity_t,
        topic: dds_entity_t,
        guid: Option<&mut GuidBytes>,
        qos: *const dds_qos_t,
        listener: *const dds_listener_t,
    ) -> dds_entity_t;
    pub fn vigil_abandon_writer(writer: dds_entity_t);
    pub fn vigil_announced_type(qos: *const dds_qos_t, hash: &mut TypeHash) -> bool;

    // These check their handles, and read nothing but what the references give them.
    pub safe fn vigil_announce_writer(writer: dds_entity_t);
    pub safe fn vigil_awaits_reader(writer: dds_entity_t, reader: &GuidBytes) -> bool;
    pub safe fn vigil_request_acknowledgments(writer: dds_entity_t);
    pub safe fn vigil_has_reached(
        any: dds_entity_t,
        writer: &GuidBytes,
        reader: &GuidBytes,
    ) -> bool;
    pub safe fn vigil_has_answered(
        any: dds_entity_t,
        writer: &GuidBytes,
        reader: &GuidBytes,
    ) -> bool;
    pub safe fn vigil_wait_for_room(writer: dds_entity_t, timeout: i64) -> bool;
    pub safe fn vigil_forget_sample(writer: dds_entity_t, sequence: u64, at_once: bool);
    pub safe fn vigil_skip_to(writer: dds_entity_t, sequence: u64);
    pub safe fn vigil_reserve_entity_id(participant: dds_entity_t, kind: u32) -> u32;
    pub safe fn vigil_release_entity_id(participant: dds_entity_t, id: u32);
    pub safe fn vigil_type_object(
        domain: dds_entity_t,
        hash: &TypeHash,
        size: &mut usize,
    ) -> *mut u8;
    pub safe fn vigil_request_type(domain: dds_entity_t, hash: &TypeHash, participant: &GuidBytes);
    pub safe fn vigil_do_without_type(domain: dds_entity_t, endpoint: &GuidBytes);
    pub safe fn vigil_dismiss(domain: dds_entity_t, participant: &GuidBytes);
    pub safe fn vigil_awaits_keys(entity: dds_entity_t) -> bool;
    pub safe fn vigil_announce_participants(domain: dds_entity_t, is_news: bool);
    pub safe fn vigil_leave_if_misplaced(domain: dds_entity_t, participant: &GuidBytes);
    pub safe fn vigil_set_membership(
        domain: dds_entity_t,
        interface: u32,
        is_member: bool,
    ) -> c_int;
    pub safe fn vigil_awaits_history(
        any: dds_entity_t,
        reader: &GuidBytes,
        writer: &GuidBytes,
        end: &mut u64,
    ) -> bool;
}
