//! QoS policies, with the rules of consistency, immutability and compatibility.

mod policies;

pub use policies::*;
