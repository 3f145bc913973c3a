//! What Vigil uses of Cyclone's C API, under the names that bindgen would give it.
//!
//! The build checks every layout, constant and signature here against Cyclone's headers. A field
//! with a leading underscore only takes up room, and `_rest` ends a structure that is declared in
//! part, which Rust must never allocate or copy.
#![allow(non_camel_case_types, non_upper_case_globals)]

use std::ffi::{c_char, c_void};

// ---- Entities, errors and the log

pub type dds_entity_t = i32;
pub type dds_return_t = i32;
pub type dds_domainid_t = u32;
pub type dds_duration_t = i64;
pub type dds_instance_handle_t = u64;
pub type dds_log_write_fn_t = Option<unsafe extern "C" fn(*mut c_void, *const dds_log_data_t)>;

pub const DDS_RETCODE_OUT_OF_RESOURCES: i32 = -5;
pub const DDS_RETCODE_TIMEOUT: i32 = -10;
pub const DDS_RETCODE_NOT_ALLOWED_BY_SECURITY: i32 = -13;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct dds_guid_t {
    pub v: [u8; 16],
}

#[repr(C)]
pub struct dds_log_data_t {
    pub priority: u32,
    pub domid: u32,
    pub file: *const c_char,
    pub line: u32,
    pub function: *const c_char,
    pub message: *const c_char,
    pub size: usize,
    pub hdrsize: usize,
}

#[repr(C)]
pub struct ddsi_plist {
    _rest: [u8; 0],
}

functions! {
    pub fn dds_strretcode(ret: dds_return_t) -> *const c_char;
    pub fn dds_set_log_sink(callback: dds_log_write_fn_t, userdata: *mut c_void);
    pub fn dds_free(ptr: *mut c_void);
    pub fn dds_delete(entity: dds_entity_t) -> dds_return_t;
    pub fn dds_get_guid(entity: dds_entity_t, guid: *mut dds_guid_t) -> dds_return_t;
    pub fn dds_set_qos(entity: dds_entity_t, qos: *const dds_qos_t) -> dds_return_t;
    pub fn dds_create_participant(
        domain: dds_domainid_t, qos: *const dds_qos_t, listener: *const dds_listener_t,
    ) -> dds_entity_t;
    pub fn dds_get_parent(entity: dds_entity_t) -> dds_entity_t;
    pub fn dds_create_topic_sertype(
        participant: dds_entity_t, name: *const c_char, sertype: *mut *mut ddsi_sertype,
        qos: *const dds_qos_t, listener: *const dds_listener_t, sedp_plist: *const ddsi_plist,
    ) -> dds_entity_t;
    pub fn dds_wait_for_acks(
        publisher_or_writer: dds_entity_t, timeout: dds_duration_t,
    ) -> dds_return_t;
    pub fn dds_write_flush(entity: dds_entity_t) -> dds_return_t;
    pub fn dds_forwardcdr(writer: dds_entity_t, serdata: *mut ddsi_serdata) -> dds_return_t;
    pub fn dds_assert_liveliness(entity: dds_entity_t) -> dds_return_t;
}

// ---- Listeners

pub type dds_on_liveliness_changed_fn =
    Option<unsafe extern "C" fn(dds_entity_t, dds_liveliness_changed_status_t, *mut c_void)>;
pub type dds_on_publication_matched_fn =
    Option<unsafe extern "C" fn(dds_entity_t, dds_publication_matched_status_t, *mut c_void)>;
pub type dds_on_subscription_matched_fn =
    Option<unsafe extern "C" fn(dds_entity_t, dds_subscription_matched_status_t, *mut c_void)>;

#[repr(C)]
pub struct dds_listener_t {
    _rest: [u8; 0],
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct dds_liveliness_changed_status_t {
    pub alive_count: u32,
    pub not_alive_count: u32,
    pub alive_count_change: i32,
    pub not_alive_count_change: i32,
    pub last_publication_handle: dds_instance_handle_t,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct dds_publication_matched_status_t {
    pub total_count: u32,
    pub total_count_change: i32,
    pub current_count: u32,
    pub current_count_change: i32,
    pub last_subscription_handle: dds_instance_handle_t,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct dds_subscription_matched_status_t {
    pub total_count: u32,
    pub total_count_change: i32,
    pub current_count: u32,
    pub current_count_change: i32,
    pub last_publication_handle: dds_instance_handle_t,
}

functions! {
    pub fn dds_create_listener(arg: *mut c_void) -> *mut dds_listener_t;
    pub fn dds_delete_listener(listener: *mut dds_listener_t);
    pub fn dds_lset_liveliness_changed(
        listener: *mut dds_listener_t, callback: dds_on_liveliness_changed_fn,
    );
    pub fn dds_lset_publication_matched(
        listener: *mut dds_listener_t, callback: dds_on_publication_matched_fn,
    );
    pub fn dds_lset_subscription_matched(
        listener: *mut dds_listener_t, callback: dds_on_subscription_matched_fn,
    );
}

// ---- QoS

pub type dds_destination_order_kind_t = u32;
pub type dds_durability_kind_t = u32;
pub type dds_history_kind_t = u32;
pub type dds_ignorelocal_kind_t = u32;
pub type dds_liveliness_kind_t = u32;
pub type dds_ownership_kind_t = u32;
pub type dds_presentation_access_scope_kind_t = u32;
pub type dds_reliability_kind_t = u32;
pub type dds_data_representation_id_t = i16;
pub type dds_type_consistency_kind_t = u32;

pub const dds_ignorelocal_kind_DDS_IGNORELOCAL_PROCESS: dds_ignorelocal_kind_t = 2;

#[repr(C)]
pub struct dds_qos_t {
    pub present: u64,
    pub aliased: u64,
    pub topic_name: *mut c_char,
    pub type_name: *mut c_char,
    pub entity_name: *mut c_char,
    _type_information: *mut c_void,
    _presentation: [u32; 2],
    pub partition: ddsi_stringseq,
    _rest: [u8; 0],
}

#[repr(C)]
pub struct ddsi_stringseq {
    pub n: u32,
    pub strs: *mut *mut c_char,
}

functions! {
    pub fn dds_create_qos() -> *mut dds_qos_t;
    pub fn dds_delete_qos(qos: *mut dds_qos_t);
    pub fn dds_qset_userdata(qos: *mut dds_qos_t, value: *const c_void, sz: usize);
    pub fn dds_qset_topicdata(qos: *mut dds_qos_t, value: *const c_void, sz: usize);
    pub fn dds_qset_groupdata(qos: *mut dds_qos_t, value: *const c_void, sz: usize);
    pub fn dds_qset_durability(qos: *mut dds_qos_t, kind: dds_durability_kind_t);
    pub fn dds_qset_history(qos: *mut dds_qos_t, kind: dds_history_kind_t, depth: i32);
    pub fn dds_qset_resource_limits(
        qos: *mut dds_qos_t, max_samples: i32, max_instances: i32, max_samples_per_instance: i32,
    );
    pub fn dds_qset_presentation(
        qos: *mut dds_qos_t, access_scope: dds_presentation_access_scope_kind_t,
        coherent_access: bool, ordered_access: bool,
    );
    pub fn dds_qset_lifespan(qos: *mut dds_qos_t, lifespan: dds_duration_t);
    pub fn dds_qset_deadline(qos: *mut dds_qos_t, deadline: dds_duration_t);
    pub fn dds_qset_latency_budget(qos: *mut dds_qos_t, duration: dds_duration_t);
    pub fn dds_qset_ownership(qos: *mut dds_qos_t, kind: dds_ownership_kind_t);
    pub fn dds_qset_ownership_strength(qos: *mut dds_qos_t, value: i32);
    pub fn dds_qset_liveliness(
        qos: *mut dds_qos_t, kind: dds_liveliness_kind_t, lease_duration: dds_duration_t,
    );
    pub fn dds_qset_time_based_filter(qos: *mut dds_qos_t, minimum_separation: dds_duration_t);
    pub fn dds_qset_partition(qos: *mut dds_qos_t, n: u32, ps: *mut *const c_char);
    pub fn dds_qset_reliability(
        qos: *mut dds_qos_t, kind: dds_reliability_kind_t, max_blocking_time: dds_duration_t,
    );
    pub fn dds_qset_destination_order(qos: *mut dds_qos_t, kind: dds_destination_order_kind_t);
    pub fn dds_qset_writer_data_lifecycle(qos: *mut dds_qos_t, autodispose: bool);
    pub fn dds_qset_writer_batching(qos: *mut dds_qos_t, batch_updates: bool);
    pub fn dds_qset_durability_service(
        qos: *mut dds_qos_t, service_cleanup_delay: dds_duration_t,
        history_kind: dds_history_kind_t, history_depth: i32, max_samples: i32, max_instances: i32,
        max_samples_per_instance: i32,
    );
    pub fn dds_qset_ignorelocal(qos: *mut dds_qos_t, ignore: dds_ignorelocal_kind_t);
    pub fn dds_qset_prop_propagate(
        qos: *mut dds_qos_t, name: *const c_char, value: *const c_char, propagate: bool,
    );
    pub fn dds_qset_data_representation(
        qos: *mut dds_qos_t, n: u32, values: *const dds_data_representation_id_t,
    );
    pub fn dds_qget_data_representation(
        qos: *const dds_qos_t, n: *mut u32, values: *mut *mut dds_data_representation_id_t,
    ) -> bool;
    pub fn dds_qset_type_consistency(
        qos: *mut dds_qos_t, kind: dds_type_consistency_kind_t, ignore_sequence_bounds: bool,
        ignore_string_bounds: bool, ignore_member_names: bool, prevent_type_widening: bool,
        force_type_validation: bool,
    );
    pub fn dds_qget_type_consistency(
        qos: *const dds_qos_t, kind: *mut dds_type_consistency_kind_t,
        ignore_sequence_bounds: *mut bool, ignore_string_bounds: *mut bool,
        ignore_member_names: *mut bool, prevent_type_widening: *mut bool,
        force_type_validation: *mut bool,
    ) -> bool;
    pub fn dds_qget_userdata(
        qos: *const dds_qos_t, value: *mut *mut c_void, sz: *mut usize,
    ) -> bool;
    pub fn dds_qget_topicdata(
        qos: *const dds_qos_t, value: *mut *mut c_void, sz: *mut usize,
    ) -> bool;
    pub fn dds_qget_groupdata(
        qos: *const dds_qos_t, value: *mut *mut c_void, sz: *mut usize,
    ) -> bool;
    pub fn dds_qget_durability(qos: *const dds_qos_t, kind: *mut dds_durability_kind_t) -> bool;
    pub fn dds_qget_history(
        qos: *const dds_qos_t, kind: *mut dds_history_kind_t, depth: *mut i32,
    ) -> bool;
    pub fn dds_qget_resource_limits(
        qos: *const dds_qos_t, max_samples: *mut i32, max_instances: *mut i32,
        max_samples_per_instance: *mut i32,
    ) -> bool;
    pub fn dds_qget_presentation(
        qos: *const dds_qos_t, access_scope: *mut dds_presentation_access_scope_kind_t,
        coherent_access: *mut bool, ordered_access: *mut bool,
    ) -> bool;
    pub fn dds_qget_lifespan(qos: *const dds_qos_t, lifespan: *mut dds_duration_t) -> bool;
    pub fn dds_qget_deadline(qos: *const dds_qos_t, deadline: *mut dds_duration_t) -> bool;
    pub fn dds_qget_latency_budget(qos: *const dds_qos_t, duration: *mut dds_duration_t) -> bool;
    pub fn dds_qget_ownership(qos: *const dds_qos_t, kind: *mut dds_ownership_kind_t) -> bool;
    pub fn dds_qget_ownership_strength(qos: *const dds_qos_t, value: *mut i32) -> bool;
    pub fn dds_qget_liveliness(
        qos: *const dds_qos_t, kind: *mut dds_liveliness_kind_t,
        lease_duration: *mut dds_duration_t,
    ) -> bool;
    pub fn dds_qget_time_based_filter(
        qos: *const dds_qos_t, minimum_separation: *mut dds_duration_t,
    ) -> bool;
    pub fn dds_qget_partition(
        qos: *const dds_qos_t, n: *mut u32, ps: *mut *mut *mut c_char,
    ) -> bool;
    pub fn dds_qget_reliability(
        qos: *const dds_qos_t, kind: *mut dds_reliability_kind_t,
        max_blocking_time: *mut dds_duration_t,
    ) -> bool;
    pub fn dds_qget_destination_order(
        qos: *const dds_qos_t, kind: *mut dds_destination_order_kind_t,
    ) -> bool;
    pub fn dds_qget_writer_data_lifecycle(qos: *const dds_qos_t, autodispose: *mut bool) -> bool;
    pub fn dds_qget_durability_service(
        qos: *const dds_qos_t, service_cleanup_delay: *mut dds_duration_t,
        history_kind: *mut dds_history_kind_t, history_depth: *mut i32, max_samples: *mut i32,
        max_instances: *mut i32, max_samples_per_instance: *mut i32,
    ) -> bool;
    pub fn dds_qset_entity_name(qos: *mut dds_qos_t, name: *const c_char);
    pub fn dds_qget_entity_name(qos: *const dds_qos_t, name: *mut *mut c_char) -> bool;
    pub fn dds_qget_propnames(
        qos: *const dds_qos_t, n: *mut u32, names: *mut *mut *mut c_char,
    ) -> bool;
    pub fn dds_qget_prop(
        qos: *const dds_qos_t, name: *const c_char, value: *mut *mut c_char,
    ) -> bool;
}

// ---- Samples and their types

pub type ddsi_serdata_kind = u32;
/// An operation that Vigil leaves out.
pub type Unused = Option<unsafe extern "C" fn()>;

pub const ddsi_serdata_kind_SDK_KEY: ddsi_serdata_kind = 1;
pub const ddsi_serdata_kind_SDK_DATA: ddsi_serdata_kind = 2;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ddsrt_atomic_uint32_t {
    pub v: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ddsrt_wctime_t {
    pub v: i64,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ddsrt_mtime_t {
    pub v: i64,
}

#[repr(C)]
pub struct ddsrt_iovec_t {
    pub iov_base: *mut c_void,
    pub iov_len: usize,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ddsi_keyhash {
    pub value: [u8; 16],
}

/// The packet follows it.
#[repr(C)]
pub struct ddsi_rmsg {
    pub refcount: ddsrt_atomic_uint32_t,
    _lastchunk: *mut c_void,
    pub trace: bool,
    _chunk_links: [*mut c_void; 2],
    _chunk_size: u64,
}

#[repr(C)]
pub struct ddsi_rdata {
    pub rmsg: *mut ddsi_rmsg,
    pub nextfrag: *mut ddsi_rdata,
    pub min: u32,
    pub maxp1: u32,
    pub submsg_zoff: u16,
    pub payload_zoff: u16,
    pub keyhash_zoff: u16,
    _rest: [u8; 0],
}

#[repr(C)]
pub struct ddsi_serdata {
    pub ops: *const ddsi_serdata_ops,
    pub hash: u32,
    pub refc: ddsrt_atomic_uint32_t,
    pub kind: ddsi_serdata_kind,
    pub type_: *const ddsi_sertype,
    pub timestamp: ddsrt_wctime_t,
    pub statusinfo: u32,
    pub twrite: ddsrt_mtime_t,
    pub loan: *mut dds_loaned_sample,
}

#[repr(C)]
pub struct dds_loaned_sample {
    _rest: [u8; 0],
}

#[repr(C)]
pub struct ddsi_serdata_ops {
    pub eqkey: Option<unsafe extern "C" fn(*const ddsi_serdata, *const ddsi_serdata) -> bool>,
    pub get_size: Option<unsafe extern "C" fn(*const ddsi_serdata) -> u32>,
    pub from_ser: Option<
        unsafe extern "C" fn(
            *const ddsi_sertype,
            ddsi_serdata_kind,
            *const ddsi_rdata,
            usize,
        ) -> *mut ddsi_serdata,
    >,
    pub _from_ser_iov: Unused,
    pub from_keyhash:
        Option<unsafe extern "C" fn(*const ddsi_sertype, *const ddsi_keyhash) -> *mut ddsi_serdata>,
    pub _from_sample: Unused,
    pub to_ser: Option<unsafe extern "C" fn(*const ddsi_serdata, usize, usize, *mut c_void)>,
    pub to_ser_ref: Option<
        unsafe extern "C" fn(
            *const ddsi_serdata,
            usize,
            usize,
            *mut ddsrt_iovec_t,
        ) -> *mut ddsi_serdata,
    >,
    pub to_ser_unref: Option<unsafe extern "C" fn(*mut ddsi_serdata, *const ddsrt_iovec_t)>,
    pub _to_sample: Unused,
    pub to_untyped: Option<unsafe extern "C" fn(*const ddsi_serdata) -> *mut ddsi_serdata>,
    pub _untyped_to_sample: Unused,
    pub free: Option<unsafe extern "C" fn(*mut ddsi_serdata)>,
    pub print: Option<
        unsafe extern "C" fn(*const ddsi_sertype, *const ddsi_serdata, *mut c_char, usize) -> usize,
    >,
    pub get_keyhash: Option<unsafe extern "C" fn(*const ddsi_serdata, *mut ddsi_keyhash, bool)>,
    pub _from_loaned_sample: Unused,
    pub _from_psmx: Unused,
}

#[repr(C)]
pub struct ddsi_sertype {
    pub ops: *const ddsi_sertype_ops,
    pub serdata_ops: *const ddsi_serdata_ops,
    pub serdata_basehash: u32,
    _bit_fields: u32,
    pub allowed_data_representation: u32,
    pub type_name: *mut c_char,
    _gv: *mut c_void,
    pub flags_refc: ddsrt_atomic_uint32_t,
    pub base_sertype: *const ddsi_sertype,
    pub sizeof_type: u32,
    pub data_type_props: u64,
}

#[repr(C)]
pub struct ddsi_sertype_ops {
    pub version: Option<unsafe extern "C" fn(*mut ddsi_sertype_v0)>,
    pub arg: *mut c_void,
    pub free: Option<unsafe extern "C" fn(*mut ddsi_sertype)>,
    pub _zero_samples: Unused,
    pub _realloc_samples: Unused,
    pub _free_samples: Unused,
    pub equal: Option<unsafe extern "C" fn(*const ddsi_sertype, *const ddsi_sertype) -> bool>,
    pub hash: Option<unsafe extern "C" fn(*const ddsi_sertype) -> u32>,
    pub type_id:
        Option<unsafe extern "C" fn(*const ddsi_sertype, ddsi_typeid_kind_t) -> *mut ddsi_typeid_t>,
    pub type_map: Option<unsafe extern "C" fn(*const ddsi_sertype) -> *mut ddsi_typemap_t>,
    pub type_info: Option<unsafe extern "C" fn(*const ddsi_sertype) -> *mut ddsi_typeinfo_t>,
    pub _derive_sertype: Unused,
    pub _get_serialized_size: Unused,
    pub _serialize_into: Unused,
}

pub type ddsi_typeid_kind_t = u32;

#[repr(C)]
pub struct ddsi_typeid_t {
    _rest: [u8; 0],
}

#[repr(C)]
pub struct ddsi_typeinfo_t {
    _rest: [u8; 0],
}

#[repr(C)]
pub struct ddsi_typemap_t {
    _rest: [u8; 0],
}

#[repr(C)]
pub struct ddsi_sertype_v0 {
    _rest: [u8; 0],
}

functions! {
    pub fn ddsi_sertype_v0(dummy: *mut ddsi_sertype_v0);
    pub fn ddsi_sertype_init_flags(
        tp: *mut ddsi_sertype, type_name: *const c_char, sertype_ops: *const ddsi_sertype_ops,
        serdata_ops: *const ddsi_serdata_ops, flags: u32,
    );
    pub fn ddsi_typeinfo_deser(data: *const u8, sz: u32) -> *mut ddsi_typeinfo_t;
    pub fn ddsi_typeinfo_typeid(
        type_info: *const ddsi_typeinfo_t, kind: ddsi_typeid_kind_t,
    ) -> *mut ddsi_typeid_t;
    pub fn ddsi_typeinfo_free(typeinfo: *mut ddsi_typeinfo_t);
    pub fn ddsi_typemap_deser(data: *const u8, sz: u32) -> *mut ddsi_typemap_t;
    pub fn ddsi_typemap_fini(typemap: *mut ddsi_typemap_t);
    pub fn ddsi_sertype_fini(tp: *mut ddsi_sertype);
    pub fn ddsi_sertype_unref(tp: *mut ddsi_sertype);
    pub fn ddsi_serdata_keyhash_from_fragchain(fragchain: *const ddsi_rdata) -> *const ddsi_keyhash;
    pub fn ddsi_serdata_unref(serdata: *mut ddsi_serdata);
}
