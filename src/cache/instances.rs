//! The keys in use on one topic. All its writers and readers share them, so an instance has one
//! handle everywhere in the domain, and a write hashes its key once for any number of readers.

use std::cell::OnceCell;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use slab::Slab;

use crate::handle::Handle;
use crate::slabs::InsertSparingly;
use crate::types::Key;

/// An instance's place in the table, for as long as somebody holds it.
pub type Slot = u32;

#[derive(Default)]
pub struct InstanceTable {
    entries: Slab<Entry>,
    by_key: HashTable<Slot>,
    /// Kept only from the first search by handle, which many applications never make.
    by_handle: OnceCell<HashTable<Slot>>,
    hasher: RandomState,
}

struct Entry {
    key: Key,
    handle: Handle,
    holders: u32,
    hint: u32,
}

impl InstanceTable {
    #[inline(always)]
    pub fn find(&self, key: &Key) -> Option<Slot> {
        let same = |slot: &Slot| are_equal(self.key(*slot), key);
        self.by_key.find(hash_key(&self.hasher, key), same).copied()
    }

    pub fn find_handle(&self, handle: Handle) -> Option<Slot> {
        let same = |slot: &Slot| self.handle(*slot) == handle;
        let by_handle = self.by_handle.get_or_init(|| self.index_handles());
        by_handle.find(self.hasher.hash_one(handle), same).copied()
    }

    #[cold]
    fn index_handles(&self) -> HashTable<Slot> {
        let of_handle = |slot: &Slot| self.hasher.hash_one(self.handle(*slot));
        let mut by_handle = HashTable::with_capacity(self.entries.len());
        for slot in self.entries.iter().map(|(slot, _)| slot as Slot) {
            by_handle.insert_unique(of_handle(&slot), slot, of_handle);
        }
        by_handle
    }

    #[inline]
    pub fn key(&self, slot: Slot) -> &Key {
        &self.entries[slot as usize].key
    }

    #[inline]
    pub fn handle(&self, slot: Slot) -> Handle {
        self.entries[slot as usize].handle
    }

    /// A number that the instance's holders may use to skip a lookup, and may each overwrite.
    #[inline]
    pub fn hint(&mut self, slot: Slot) -> &mut u32 {
        &mut self.entries[slot as usize].hint
    }

    /// Holds the instance of `key`, which gets a handle from `name` if it is new.
    #[inline]
    pub fn acquire(&mut self, key: &Key, name: impl FnOnce() -> Handle) -> Slot {
        let slot = self.find(key).unwrap_or_else(|| self.insert(key, name()));
        self.hold(slot);
        slot
    }

    #[inline(never)]
    fn insert(&mut self, key: &Key, handle: Handle) -> Slot {
        let Self { entries, by_key, by_handle, hasher } = self;
        let slot = entries.insert_sparingly(Entry { key: key.clone(), handle, holders: 0, hint: 0 })
            as Slot;
        let of_key = |slot: &Slot| hash_key(hasher, &entries[*slot as usize].key);
        let of_handle = |slot: &Slot| hasher.hash_one(entries[*slot as usize].handle);
        by_key.insert_unique(of_key(&slot), slot, of_key);
        if let Some(by_handle) = by_handle.get_mut() {
            by_handle.insert_unique(of_handle(&slot), slot, of_handle);
        }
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

    #[inline(never)]
    fn remove(&mut self, slot: Slot) {
        let Entry { key, handle, .. } = self.entries.remove(slot as usize);
        let (of_key, of_handle) = (hash_key(&self.hasher, &key), self.hasher.hash_one(handle));
        for (table, hash) in
            [(Some(&mut self.by_key), of_key), (self.by_handle.get_mut(), of_handle)]
        {
            if let Some(Ok(entry)) = table.map(|it| it.find_entry(hash, |found| *found == slot)) {
                entry.remove();
            }
        }
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.entries.len()
    }
}

/// A key of 4 to 8 bytes, as most are, is given by its length and this number.
#[inline]
fn as_number(key: &[u8]) -> Option<u64> {
    let (first, last) = (key.first_chunk()?, key.last_chunk()?);
    let [first, last] = [first, last].map(|half| u64::from(u32::from_ne_bytes(*half)));
    (key.len() <= 8).then_some(first << 32 | last)
}

#[inline]
fn hash_key(state: &RandomState, key: &[u8]) -> u64 {
    let mut hasher = state.build_hasher();
    match as_number(key) {
        Some(number) => hasher.write_u64(number),
        None => hasher.write(key),
    }
    hasher.finish()
}

#[inline]
fn are_equal(one: &[u8], other: &[u8]) -> bool {
    one.len() == other.len()
        && match (as_number(one), as_number(other)) {
            (Some(one), Some(other)) => one == other,
            _ => one.is_empty() || one == other,
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_differ_in_one_byte_or_in_length_are_different_instances() {
        let mut keys = Vec::new();
        for length in 0..20 {
            let zeros = Key::from(vec![0; length]);
            keys.extend((0..length).map(|at| (0..length).map(|it| u8::from(it == at)).collect()));
            keys.push(zeros);
        }
        let mut table = InstanceTable::default();
        let slots: Vec<_> = keys.iter().map(|key| table.acquire(key, Handle::fresh)).collect();
        assert_eq!(table.len(), keys.len());
        assert!(keys.iter().zip(slots).all(|(key, slot)| table.find(key) == Some(slot)));
    }

    #[test]
    fn a_handle_is_found_whether_it_came_before_or_after_the_first_search() {
        let mut table = InstanceTable::default();
        let add = |table: &mut InstanceTable, byte| {
            let slot = table.acquire(&Key::from([byte; 4]), Handle::fresh);
            (slot, table.handle(slot))
        };
        let (early, gone) = (add(&mut table, 1), add(&mut table, 2));
        table.release(gone.0);
        assert_eq!(table.find_handle(gone.1), None);
        let late = add(&mut table, 3);
        for (slot, handle) in [early, late] {
            assert_eq!(table.find_handle(handle), Some(slot));
            table.release(slot);
            assert_eq!(table.find_handle(handle), None);
        }
    }
}
