//! One parsed type for all the topics and peers that have it.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use foldhash::HashMap;

use super::DataType;
use super::limits::MAX_PEER_SCHEMA_SIZE;
use crate::error::{Error, Result};
use crate::process::PerProcess;

/// By name and descriptor.
type Types = HashMap<(String, String), Weak<DataType>>;

static TYPES: PerProcess<Mutex<Types>> = PerProcess::new();

thread_local! {
    /// What was last unpacked. Each stored sample has its type, and most have that of the one before.
    static LAST: RefCell<(Vec<u8>, Weak<DataType>)> = RefCell::default();
}

impl DataType {
    /// The descriptor in raw DEFLATE (RFC 1951).
    pub fn packed(&self) -> &[u8] {
        self.packed
            .get_or_init(|| miniz_oxide::deflate::compress_to_vec(self.descriptor.as_bytes(), 6))
    }

    pub fn unpack(name: &str, packed: &[u8]) -> Result<Arc<Self>> {
        let last = LAST.try_with(|last| {
            let (bytes, data_type) = &*last.borrow();
            data_type.upgrade().filter(|it| it.name == name && bytes == packed)
        });
        if let Ok(Some(last)) = last {
            return Ok(last);
        }
        let text = miniz_oxide::inflate::decompress_to_vec_with_limit(packed, MAX_PEER_SCHEMA_SIZE);
        let data_type = Self::of_peer(name, &text.map_err(|_| unreadable(name))?)?;
        let _ = LAST.try_with(|last| last.replace((packed.into(), Arc::downgrade(&data_type))));
        Ok(data_type)
    }

    /// As [`shared`](Self::shared), for a descriptor that is not trusted.
    pub fn of_peer(name: &str, descriptor: &[u8]) -> Result<Arc<Self>> {
        let text = str::from_utf8(descriptor).ok().filter(|it| it.len() <= MAX_PEER_SCHEMA_SIZE);
        Self::shared(name, text.ok_or_else(|| unreadable(name))?)
    }

    /// As [`parse`](Self::parse), unless a topic has the type already.
    pub fn shared(name: &str, descriptor: &str) -> Result<Arc<Self>> {
        let types = || TYPES.get().lock().unwrap_or_else(PoisonError::into_inner);
        let key = (name.to_owned(), descriptor.to_owned());
        if let Some(known) = types().get(&key).and_then(Weak::upgrade) {
            return Ok(known);
        }
        let parsed = Arc::new(Self::parse(name, descriptor)?);
        let mut types = types();
        if types.len() == types.capacity() {
            types.retain(|_, other| other.strong_count() > 0);
        }
        types.insert(key, Arc::downgrade(&parsed));
        Ok(parsed)
    }
}

fn unreadable(name: &str) -> Error {
    Error::InvalidData(format!("the descriptor of type {name:?} is damaged, or longer than 4 MiB"))
}
