//! The durability service: takes TRANSIENT and PERSISTENT data to the store, and shares it with the
//! keepers of other processes. `docs/durability.md` describes the whole.

mod bulletin_endpoints;
mod queue;
mod replica;
mod service;
mod store;
#[cfg(test)]
mod tests;
mod worker;

pub use queue::Event;
pub use service::{DurabilityService, Options};
pub use store::expects_panic;
