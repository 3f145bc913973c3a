//! Identities of entities and instances.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

/// Names an entity or an instance within this process. Handles rise and are never reused.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Handle(pub u64);

impl Handle {
    pub const NIL: Self = Self(0);

    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl fmt::Display for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Names an entity in every process. Between equally strong writers the lower one owns.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Guid(pub [u8; 16]);

impl Guid {
    /// An identity for an entity that the network gave none. Older entities sort first.
    pub fn local(handle: Handle) -> Self {
        static SEED: AtomicU64 = AtomicU64::new(0);
        let fresh = RandomState::new().hash_one(0_u8) | 1;
        let seed = SEED
            .compare_exchange(0, fresh, Ordering::Relaxed, Ordering::Relaxed)
            .map_or_else(|earlier| earlier, |_| fresh);
        let process = seed ^ u64::from(std::process::id());
        Self((u128::from(process) << 64 | u128::from(handle.0)).to_be_bytes())
    }
}

impl fmt::Display for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}
