//! QoS policies, with the rules of consistency, immutability and compatibility.

mod compatibility;
mod consistency;
mod partition;
mod policies;

pub use compatibility::{Cause, Subject, incompatibilities};
pub use partition::disjoint_partitions;
pub use policies::*;
