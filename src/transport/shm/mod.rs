//! The transport between Vigil processes of one user on one host. `docs/shared-memory.md` describes it.
//!
//! Two processes have one link, which carries discovery, control records and changes in one order.
//! Nothing that a peer writes is trusted: a fault ends its link.
//!
//! Locks are taken in this order: a link's receiver, or the rendezvous; the directory; a reader's
//! connection; any topic of the engine's, which is only tried; the announcer, or a writer's pool,
//! or its connections; a link's sender; the poller. Events are reported only under the first three.

mod announcer;
mod attention;
mod connection;
mod directory;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod link;
#[allow(unsafe_code)]
mod memory;
mod poller;
mod pool;
mod reader;
mod receiver;
mod rendezvous;
mod ring;
mod sender;
mod socket;
mod writer;

pub use directory::Directory;
pub use rendezvous::Rendezvous;
pub use writer::Writer;

/// What a peer did wrong.
type Fault = &'static str;

/// The peer then gets UDP, where the reason is found and told.
const NOT_ALLOWED: Fault = "security does not allow it";
