//! C++ objects in the engine's keeping.

use std::pin::Pin;
use std::sync::Arc;

use cxx::UniquePtr;

use super::ffi;
use crate::entity::Entity;
use crate::sync::Context;

// SAFETY: every class in cpp/ that implements one of these two is immutable, and may be called
// and destroyed on any thread.
unsafe impl Send for ffi::Context {}
// SAFETY: as above.
unsafe impl Sync for ffi::Context {}
// SAFETY: as above.
unsafe impl Send for ffi::Listener {}
// SAFETY: as above.
unsafe impl Sync for ffi::Listener {}

pub fn wrap(context: UniquePtr<ffi::Context>) -> Context {
    Arc::new(context)
}

#[inline]
pub fn unwrap(context: &Context) -> Option<&ffi::Context> {
    context.downcast_ref::<UniquePtr<ffi::Context>>()?.as_ref()
}

#[inline]
pub fn visit(context: &Context, visitor: Pin<&mut ffi::ContextVisitor>) {
    if let Some(context) = unwrap(context) {
        visitor.visit(context);
    }
}

/// Skips the entities that are still being created, or have closed meanwhile.
pub fn visit_entities(entities: &[Arc<Entity>], mut visitor: Pin<&mut ffi::ContextVisitor>) {
    for context in entities.iter().filter_map(|entity| entity.context()) {
        visit(&context, visitor.as_mut());
    }
}
