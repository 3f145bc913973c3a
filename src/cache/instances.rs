//! The keys in use on one topic. All its writers and readers share them, so an instance has one
//! handle everywhere in the domain, and a write hashes its key once for any number of readers.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use slab::Slab;

use crate::handle::Handle;
use crate::types::Key;

/// An instance's place in the table, for as long as somebody holds it.
pub type Slot = u32;

#[derive(Default)]
pub struct InstanceTable {
    entries: Slab<Entry>,
    by_key: HashTable<Slot>,
    by_handle: HashTable<Slot>,
    hasher: RandomState,
}

struct Entry {
    key: Key,
    handle: Handle,
    holders: u32,
}

impl InstanceTable {
    #[inline]
    pub fn find(&self, key: &Key) -> Option<Slot> {
        let same = |slot: &Slot| self.key(*slot) == key;
        self.by_key.find(self.hasher.hash_one(key.as_slice()), same).copied()
    }

    pub fn find_handle(&self, handle: Handle) -> Option<Slot> {
        let same = |slot: &Slot| self.handle(*slot) == handle;
        self.by_handle.find(self.hasher.hash_one(handle), same).copied()
    }

    #[inline]
    pub fn key(&self, slot: Slot) -> &Key {
        &self.entries[slot as usize].key
    }

    #[inline]
    pub fn handle(&self, slot: Slot) -> Handle {
        self.entries[slot as usize].handle
    }

    /// Holds the instance of `key`, which gets a handle from `name` if it is new.
    #[inline]
    pub fn acquire(&mut self, key: &Key, name: impl FnOnce() -> Handle) -> Slot {
        let slot = self.find(key).unwrap_or_else(|| self.insert(key, name()));
        self.hold(slot);
        slot
    }

    fn insert(&mut self, key: &Key, handle: Handle) -> Slot {
        let Self { entries, by_key, by_handle, hasher } = self;
        let slot = entries.insert(Entry { key: key.clone(), handle, holders: 0 }) as Slot;
        let of_key = |slot: &Slot| hasher.hash_one(entries[*slot as usize].key.as_slice());
        let of_handle = |slot: &Slot| hasher.hash_one(entries[*slot as usize].handle);
        by_key.insert_unique(of_key(&slot), slot, of_key);
        by_handle.insert_unique(of_handle(&slot), slot, of_handle);
        slot
    }

    #[inline]
    pub fn hold(&mut self, slot: Slot) {
        self.entries[slot as usize].holders += 1;
    }

    #[inline]
    pub fn release(&mut self, slot: Slot) {
        let holders = &mut self.entries[slot as usize].holders;
        *holders -= 1;
        if *holders == 0 {
            self.remove(slot);
        }
    }

    fn remove(&mut self, slot: Slot) {
        let Entry { key, handle, .. } = self.entries.remove(slot as usize);
        let (of_key, of_handle) =
            (self.hasher.hash_one(key.as_slice()), self.hasher.hash_one(handle));
        for (table, hash) in [(&mut self.by_key, of_key), (&mut self.by_handle, of_handle)] {
            if let Ok(entry) = table.find_entry(hash, |found| *found == slot) {
                entry.remove();
            }
        }
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.entries.len()
    }
}
