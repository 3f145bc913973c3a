//! TRANSIENT and PERSISTENT data: what is kept, and its formats on disk and between processes.
//!
//! `docs/durability.md` describes the whole; `entity::keeper` drives it.

mod disk;
mod record;
mod shelf;
#[cfg(test)]
mod tests;

pub use crate::format::bulletin::{Bulletin, Claims, Handover, Standing, bulletin_type};
pub use disk::{Disk, Edits};
pub use record::{Record, RecordId};
pub use shelf::Shelf;
