//! QoS policies, with the rules of consistency, immutability and compatibility.

mod compatibility;
mod consistency;
mod partition;
mod policies;
mod shared;

pub use compatibility::{Cause, Subject, incompatibilities};
#[cfg(feature = "network")]
pub use consistency::{MAX_POLICY_BYTES, partition_bytes};
pub use consistency::{is_reserved_property, is_security_property};
pub use partition::disjoint_partitions;
pub use partition::{compile_wildcards, partitions_meet};
pub use policies::*;
