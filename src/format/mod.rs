//! Every byte of Vigil's own that is stored or sent. `docs/compatibility.md` lists the formats.
//!
//! These types share nothing with those in memory but integers and GUIDs, and tests fix their
//! bytes. Never change one: add a version, or an extension that older releases pass over.

pub mod bulletin;
pub mod control;
mod envelope;
pub mod mark;
pub mod monitoring;
pub mod properties;
pub mod qos;
pub mod recording;
pub mod shm;
pub mod store;
