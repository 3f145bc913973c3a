//! Slabs that mostly hold one item.

use slab::Slab;

pub trait InsertSparingly<T> {
    /// A plain insert makes room for four at once, which adds up over thousands of topics.
    fn insert_sparingly(&mut self, item: T) -> usize;
}

impl<T> InsertSparingly<T> for Slab<T> {
    #[inline]
    fn insert_sparingly(&mut self, item: T) -> usize {
        if self.capacity() == 0 {
            self.reserve_exact(1);
        }
        self.insert(item)
    }
}
