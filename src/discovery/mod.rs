//! Who exists, here and elsewhere, and the built-in topics that show it.

pub mod builtin;
mod directory;
mod monitors;
mod remote;

pub use directory::Record;
pub use remote::Discovery;
