//! A type as Cyclone has it: a name, and the objects that describe it to other vendors.

use std::ffi::CStr;
use std::ptr;

use super::sample::SAMPLE_OPERATIONS;
use super::sys::{self, ddsi_sertype};
use crate::types::xtypes::TypeObjects;

/// What Cyclone's `ddsi_sertype` pointers point to.
#[repr(C)]
struct Type {
    header: ddsi_sertype,
    objects: Option<TypeObjects>,
}

/// A type for opaque samples, with one reference.
pub(super) fn new_type(
    name: &CStr,
    keyed: bool,
    objects: Option<TypeObjects>,
) -> *mut ddsi_sertype {
    let type_ = Box::into_raw(Box::new(Type { header: ddsi_sertype::default(), objects })).cast();
    // `DDSI_SERTYPE_FLAG_TOPICKIND_NO_KEY`
    let flags = u32::from(!keyed);
    // SAFETY: Cyclone copies the name, and the operations are static.
    unsafe {
        sys::ddsi_sertype_init_flags(type_, name.as_ptr(), &OPERATIONS.0, &SAMPLE_OPERATIONS, flags)
    };
    type_
}

struct Operations(sys::ddsi_sertype_ops);

// SAFETY: its only data pointer is null.
unsafe impl Sync for Operations {}

// What is absent serves `dds_read` and `dds_write`.
static OPERATIONS: Operations = Operations(sys::ddsi_sertype_ops {
    version: Some(sys::ddsi_sertype_v0),
    free: Some(free),
    equal: Some(are_equal),
    hash: Some(hash),
    type_id: Some(identifier),
    type_map: Some(mapping),
    type_info: Some(information),
    // SAFETY: zeros are absent functions and a null pointer.
    ..unsafe { std::mem::zeroed() }
});

/// # Safety
/// The type is from [`new_type`], and outlives the result.
unsafe fn objects_of<'a>(type_: *const ddsi_sertype) -> Option<&'a TypeObjects> {
    // SAFETY: the caller's promise. This field never changes.
    unsafe { (*type_.cast::<Type>()).objects.as_ref() }
}

unsafe extern "C" fn free(type_: *mut ddsi_sertype) {
    // SAFETY: the last reference to a box from `new_type` is gone.
    unsafe {
        sys::ddsi_sertype_fini(type_);
        drop(Box::from_raw(type_.cast::<Type>()));
    }
}

/// Cyclone itself compares the name and keyedness.
unsafe extern "C" fn are_equal(one: *const ddsi_sertype, other: *const ddsi_sertype) -> bool {
    // SAFETY: Cyclone compares only types with the same operations.
    unsafe { objects_of(one) == objects_of(other) }
}

extern "C" fn hash(_: *const ddsi_sertype) -> u32 {
    0
}

unsafe extern "C" fn information(type_: *const ddsi_sertype) -> *mut sys::ddsi_typeinfo_t {
    // SAFETY: Cyclone passes a type of ours, and copies the bytes.
    unsafe {
        let bytes = objects_of(type_).map_or(&[][..], |it| &it.information);
        sys::ddsi_typeinfo_deser(bytes.as_ptr(), bytes.len() as u32)
    }
}

unsafe extern "C" fn mapping(type_: *const ddsi_sertype) -> *mut sys::ddsi_typemap_t {
    // SAFETY: as in `information`.
    unsafe {
        let bytes = objects_of(type_).map_or(&[][..], |it| &it.mapping);
        sys::ddsi_typemap_deser(bytes.as_ptr(), bytes.len() as u32)
    }
}

unsafe extern "C" fn identifier(
    type_: *const ddsi_sertype,
    kind: sys::ddsi_typeid_kind_t,
) -> *mut sys::ddsi_typeid_t {
    // SAFETY: the information is ours to free, and the identifier is a copy.
    unsafe {
        let information = information(type_);
        if information.is_null() {
            return ptr::null_mut();
        }
        let identifier = sys::ddsi_typeinfo_typeid(information, kind);
        sys::ddsi_typeinfo_free(information);
        identifier
    }
}

/// Whether Cyclone can read them, which it takes for granted.
pub(super) fn are_readable(TypeObjects { information, mapping }: &TypeObjects) -> bool {
    // SAFETY: Cyclone copies the bytes, and what it makes of them is ours to free.
    unsafe {
        let information = sys::ddsi_typeinfo_deser(information.as_ptr(), information.len() as u32);
        let mapping = sys::ddsi_typemap_deser(mapping.as_ptr(), mapping.len() as u32);
        if !information.is_null() {
            sys::ddsi_typeinfo_free(information);
        }
        if !mapping.is_null() {
            sys::ddsi_typemap_fini(mapping);
            sys::dds_free(mapping.cast());
        }
        !information.is_null() && !mapping.is_null()
    }
}
