//! The limits on types and samples. `include/vigil/cdr/limits.hpp` has the same values for C++.

/// The largest serialized sample, header included.
pub const MAX_SAMPLE_SIZE: usize = 256 << 20;

/// How deep the structs, unions and collections of one sample may nest.
pub const MAX_VALUE_DEPTH: u32 = 256;

/// How deep named types may hold each other by value or inherit.
pub const MAX_TYPE_DEPTH: u32 = 64;

/// How many sequences, maps, dimensions and elements one member's type may be written with.
pub const MAX_TYPE_PARTS: usize = 32;

/// The descriptor text of all types of one schema, that of a base counted again for each heir.
pub const MAX_SCHEMA_SIZE: usize = 32 << 20;

/// The fields of one key, at every level.
pub const MAX_KEY_FIELDS: usize = 1000;

/// Member ids have 28 bits on the wire.
pub const MAX_MEMBER_ID: u32 = 0x0fff_ffff;

/// The weight that the collections of a sample of `size` bytes may have in all.
///
/// A few bytes can stand for a large element, such as a union or an empty appendable struct, so
/// the size alone does not bound what a reader allocates.
pub fn weight_budget(size: usize) -> u64 {
    MAX_SAMPLE_SIZE as u64 + 16 * size as u64
}

/// The descriptor of a type that comes from another process or from a file.
pub const MAX_PEER_SCHEMA_SIZE: usize = 4 << 20;

/// The values in one piece of dynamic data. A sequence of numbers counts as one.
pub const MAX_DYNAMIC_VALUES: usize = 8 << 20;
