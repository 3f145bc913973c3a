//! Type descriptors, CDR reading and keys.

/// The canonical bytes of a sample's key fields: equal exactly for one instance.
pub type Key = smallvec::SmallVec<[u8; 16]>;

/// A topic's type.
pub struct DataType;
