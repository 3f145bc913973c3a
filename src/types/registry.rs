//! One parsed type for all the topics that have it.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use foldhash::HashMap;

use super::DataType;
use crate::error::Result;
use crate::process::PerProcess;

/// By name and descriptor.
type Types = HashMap<(String, String), Weak<DataType>>;

static TYPES: PerProcess<Mutex<Types>> = PerProcess::new();

impl DataType {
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
