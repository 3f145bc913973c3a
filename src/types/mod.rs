//! Type descriptors, CDR reading and keys.
//!
//! Samples stay serialized in the engine. A [`DataType`] knows enough of their layout to check
//! them, to find their keys and to read single fields, without calling C++.

#[cfg(test)]
mod agreement;
mod assignability;
mod buffer;
pub mod descriptor;
pub mod dynamic;
mod field;
mod keys;
mod leading_keys;
pub mod limits;
pub mod model;
mod payload;
mod quadruple;
mod reader;
mod registry;
mod schema;
#[cfg(test)]
mod tests;
mod transcode;
mod walk;
mod writer;
#[cfg(feature = "network")]
pub mod xtypes;

use std::sync::{Arc, OnceLock};

use md5::{Digest, Md5};

pub use self::assignability::{Difference, Tolerance};
pub use self::buffer::{Region, SampleBuffer, SharedBytes};
#[cfg(feature = "network")]
pub use self::buffer::{TAIL, size_class};
pub use self::field::{Field, PathPart, Value};
use self::keys::HASH_SIZE;
pub use self::keys::Keys;
use self::leading_keys::LeadingKeys;
pub use self::limits::MAX_SAMPLE_SIZE;
use self::model::{Extensibility, Reference, Type};
pub use self::payload::Payload;
#[cfg(feature = "network")]
pub use self::reader::HEADER_SIZE;
pub use self::reader::is_xcdr2;
use self::reader::{Encoding, Fault, Reader};
pub use self::schema::Schema;
use self::transcode::Transcoder;
use self::walk::{Form, Walk};
use self::writer::Writer;
use crate::error::{Error, Result};

/// The canonical bytes of a sample's key fields: equal exactly for one instance.
///
/// They are what the RTPS key hash is made from: the fields in big-endian CDR, by member id.
pub type Key = smallvec::SmallVec<u8, 16>;

/// A topic's type.
pub struct DataType {
    name: String,
    descriptor: String,
    /// The descriptor, compressed.
    packed: OnceLock<Vec<u8>>,
    schema: Arc<Schema>,
    root: Type,
    root_index: usize,
    extensibility: Extensibility,
    uses_xcdr2: bool,
    keys: Keys,
    leading_keys: Option<LeadingKeys>,
    hash_is_key: bool,
}

impl DataType {
    /// Whether other vendors are told more than its name.
    pub fn has_type_objects(&self) -> bool {
        cfg_select! {
            feature = "network" => self.type_objects().is_ok(),
            _ => false,
        }
    }

    /// The type that generated code describes, registered under `name`.
    pub fn parse(name: &str, descriptor: &str) -> Result<Self> {
        descriptor::read(descriptor)
            .and_then(|(schema, root)| Self::new(name, schema, root))
            .map_err(|cause| {
                Error::InvalidArgument(format!("the descriptor of type {name:?} is bad: {cause}"))
            })
    }

    fn new(name: &str, schema: Schema, index: usize) -> Result<Self, String> {
        let entry = &schema[index];
        let root = Type::Named(Reference { name: entry.definition.name.clone(), index });
        if schema.holder(&root).is_some() {
            return Err("it is not a struct or a union".to_owned());
        }
        let keys = Keys::of(&schema, index)?;
        let uses_xcdr2 = schema.xcdr2_users()[index];
        let key_encoding = Encoding { xcdr2: uses_xcdr2, big_endian: true };
        Ok(Self {
            name: name.to_owned(),
            descriptor: descriptor::write(&schema, index),
            extensibility: entry.definition.extensibility(),
            uses_xcdr2,
            leading_keys: LeadingKeys::plan(entry, &keys, key_encoding),
            hash_is_key: keys.fit_in_hash(&schema, &root, key_encoding),
            keys,
            root_index: index,
            root,
            packed: OnceLock::new(),
            schema: Arc::new(schema),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// A text that [`Self::parse`] makes an equal type from.
    pub fn descriptor(&self) -> &str {
        &self.descriptor
    }

    /// Its definitions, and the index of its own.
    pub fn definitions(&self) -> (&Schema, usize) {
        (&self.schema, self.root_index)
    }

    pub fn is_keyed(&self) -> bool {
        !self.keys.is_empty()
    }

    /// Whether our writers use XCDR2 unless their QoS says otherwise. Readers take either version.
    pub fn uses_xcdr2(&self) -> bool {
        self.uses_xcdr2
    }

    /// Fails for exactly those payloads that C++ would not deserialize.
    pub fn validate(&self, payload: &[u8]) -> Result<()> {
        let mut walk = Walk::new(&self.schema, Form::Sample, payload.len());
        self.open(payload)
            .and_then(|mut reader| walk.skip(&self.root, Keys::none(), &mut reader))
            .map_err(|fault| self.malformed(fault))
    }

    /// The key of a sample, which is read only as far as its last key field.
    #[inline(always)]
    pub fn key_of(&self, payload: &[u8]) -> Result<Key> {
        if !self.is_keyed() {
            return Ok(Key::new());
        }
        let reader = self.open(payload).map_err(|fault| self.malformed(fault))?;
        match self.leading_keys.as_ref().and_then(|leading| leading.read(reader)) {
            Some(key) => Ok(key),
            None => self
                .read_key(reader, Form::Sample, payload.len())
                .map_err(|fault| self.malformed(fault)),
        }
    }

    /// A whole sample with this key, and default values in its other fields.
    pub fn sample_of_key(&self, key: &Key) -> Vec<u8> {
        self.write_key(key, Form::Sample, self.uses_xcdr2)
    }

    /// The payload of a dispose or an unregister.
    pub fn key_to_wire(&self, key: &Key) -> Vec<u8> {
        self.key_to_wire_in(key, self.uses_xcdr2)
    }

    pub fn key_to_wire_in(&self, key: &Key, xcdr2: bool) -> Vec<u8> {
        self.write_key(key, Form::KeyOnly, xcdr2)
    }

    pub fn key_from_wire(&self, payload: &[u8]) -> Result<Key> {
        if !self.is_keyed() {
            return Ok(Key::new());
        }
        let read = |form| self.read_key(self.open(payload)?, form, payload.len());
        // Cyclone DDS up to 0.10 sends the bare fields, whatever the type's extensibility.
        read(Form::KeyOnly).or_else(|fault| read(Form::KeyHash).map_err(|_| self.malformed(fault)))
    }

    /// The RTPS key hash: the key itself if every key of the type fits, and otherwise its MD5.
    pub fn key_hash(&self, key: &Key) -> [u8; HASH_SIZE] {
        let mut hash = [0; HASH_SIZE];
        match hash.get_mut(..key.len()) {
            Some(start) if self.hash_is_key => start.copy_from_slice(key),
            _ => hash = Md5::digest(key).into(),
        }
        hash
    }

    /// The key in a hash, unless that is an MD5 or holds no valid key.
    pub fn key_of_hash(&self, hash: &[u8; HASH_SIZE]) -> Option<Key> {
        if !self.is_keyed() {
            return Some(Key::new());
        }
        let reader = self.hash_is_key.then(|| Reader::new(hash, self.key_encoding()))?;
        self.read_key(reader, Form::KeyHash, HASH_SIZE).ok()
    }

    #[inline]
    fn open<'a>(&self, payload: &'a [u8]) -> Result<Reader<'a>, Fault> {
        Reader::open(payload, self.extensibility)
    }

    fn key_encoding(&self) -> Encoding {
        Encoding { xcdr2: self.uses_xcdr2, big_endian: true }
    }

    #[inline(never)]
    fn read_key(&self, mut reader: Reader, form: Form, size: usize) -> Result<Key, Fault> {
        let mut transcoder = Transcoder::new(Writer::new(self.key_encoding()), Form::KeyHash);
        transcoder.allows_missing = form == Form::Sample;
        let mut walk = Walk::new(&self.schema, form, size);
        transcoder.copy(&mut walk, &self.root, &self.keys, Some(&mut reader), None)?;
        Ok(transcoder.output.bytes)
    }

    fn write_key(&self, key: &Key, form: Form, xcdr2: bool) -> Vec<u8> {
        let mut transcoder = Transcoder::new(Writer::new(Encoding::native(xcdr2)), form);
        let mut walk = Walk::new(&self.schema, Form::KeyHash, key.len());
        let mut reader = Reader::new(key, self.key_encoding());
        // Only another type's key fails here. Its payload is then empty, which readers refuse.
        if transcoder.copy(&mut walk, &self.root, &self.keys, Some(&mut reader), None).is_err() {
            transcoder.output.bytes.clear();
        }
        transcoder.output.into_payload(self.extensibility)
    }

    #[cold]
    fn malformed(&self, fault: Fault) -> Error {
        Error::InvalidData(format!("a sample of type {:?} is malformed: {fault}", self.name))
    }
}

impl PartialEq for DataType {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.descriptor == other.descriptor
    }
}

impl Eq for DataType {}

impl std::fmt::Debug for DataType {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("DataType").field(&self.name).finish()
    }
}
