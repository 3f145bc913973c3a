//! The memory of samples that are too large to copy for each reader. It is used again, so that a
//! steady flow neither allocates nor touches new pages.

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use triomphe::UniqueArc;

use super::limits::MAX_SAMPLE_SIZE;
use super::reader::HEADER_SIZE;
use crate::error::{Error, Result};
use crate::process::PerProcess;

/// CDR aligns values from the end of the header, so in place they are aligned only if that is.
pub const BODY_ALIGNMENT: usize = 8;
/// A struct that is read in place may end in padding that its sample lacks.
pub const TAIL: usize = 8;
const SMALLEST: usize = 64;
/// Each size keeps spare blocks of about so many bytes, and at least a few.
const SPARE_BYTES: usize = 256 << 10;
const FEWEST_SPARES: usize = 4;
/// What the sizes whose few blocks are more than that may keep in all.
const MOST_LARGE_BYTES: usize = 16 << 20;

/// Memory that belongs to a transport, of which samples borrow parts.
pub trait Region: Send + Sync {
    fn bytes(&self, range: Range<usize>) -> &[u8];
    /// The sample that was made with this token is gone.
    fn release(&self, token: usize, length: usize);
    /// Only a region that this process writes has one, and with it an address.
    fn id(&self) -> Option<(u64, *mut u8)> {
        None
    }
}

#[derive(Default)]
struct Block {
    own: Box<[u8]>,
    /// Where the bytes are instead, with the token.
    region: Option<(Arc<dyn Region>, usize)>,
    range: Range<usize>,
}

/// Bytes that never change, with a count.
#[derive(Clone)]
#[repr(transparent)]
pub struct SharedBytes(Option<triomphe::Arc<Block>>);

/// Room for one sample, which nothing else refers to yet.
#[repr(transparent)]
pub struct SampleBuffer(Option<UniqueArc<Block>>);

struct Spares {
    by_size: Vec<Mutex<Vec<UniqueArc<Block>>>>,
    large_bytes: AtomicUsize,
}

static SPARES: PerProcess<Spares> = PerProcess::new();

/// The next of four sizes to each doubling, and its number. Blocks without bytes have the number 0.
pub fn size_class(size: usize) -> (usize, usize) {
    let size = size.max(SMALLEST);
    let shift = (size - 1).ilog2() as usize - 2;
    let steps = size.div_ceil(1 << shift);
    (steps << shift, 4 * shift + steps - 19)
}

impl Default for Spares {
    fn default() -> Self {
        let sizes = 0..=size_class(2 * MAX_SAMPLE_SIZE).1;
        Self { by_size: sizes.map(|_| Mutex::default()).collect(), large_bytes: 0.into() }
    }
}

impl Spares {
    fn list(&self, capacity: usize) -> Option<MutexGuard<'_, Vec<UniqueArc<Block>>>> {
        let number = if capacity == 0 { 0 } else { size_class(capacity).1 };
        Some(self.by_size.get(number)?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn take(&self, capacity: usize) -> Option<UniqueArc<Block>> {
        let block = self.list(capacity)?.pop()?;
        if capacity * FEWEST_SPARES > SPARE_BYTES {
            self.large_bytes.fetch_sub(capacity, Relaxed);
        }
        Some(block)
    }

    fn give(&self, mut block: UniqueArc<Block>) {
        if let Some((region, token)) = block.region.take() {
            region.release(token, block.range.len());
        }
        let capacity = block.own.len();
        let Some(mut list) = self.list(capacity) else { return };
        let has_room = if capacity * FEWEST_SPARES > SPARE_BYTES {
            let add = |bytes| Some(bytes + capacity).filter(|sum| *sum <= MOST_LARGE_BYTES);
            list.len() < FEWEST_SPARES && self.large_bytes.try_update(Relaxed, Relaxed, add).is_ok()
        } else {
            list.len() * (capacity + size_of::<Block>()) < SPARE_BYTES
        };
        if has_room {
            list.push(block);
        }
    }
}

impl SampleBuffer {
    /// At least `size` bytes of this process's own, which may hold an earlier sample.
    pub fn new(size: usize) -> Result<Self> {
        let (capacity, _) = size_class(size + BODY_ALIGNMENT + TAIL);
        let mut block = match SPARES.get().take(capacity) {
            Some(block) => block,
            None => {
                let own = bytemuck::try_zeroed_slice_box(capacity).map_err(|()| {
                    Error::OutOfResources(format!(
                        "there is no memory for a sample of {size} bytes"
                    ))
                })?;
                UniqueArc::new(Block { own, ..Block::default() })
            }
        };
        let start = (block.own.as_ptr().addr() + HEADER_SIZE).wrapping_neg() % BODY_ALIGNMENT;
        block.range = start..capacity - TAIL;
        Ok(Self(Some(block)))
    }

    pub fn in_region(region: Arc<dyn Region>, token: usize, range: Range<usize>) -> Self {
        let mut block = SPARES.get().take(0).unwrap_or_else(|| UniqueArc::new(Block::default()));
        (block.region, block.range) = (Some((region, token)), range);
        Self(Some(block))
    }

    /// Where C++ may write.
    pub fn room(&mut self) -> *mut [u8] {
        let Some(Block { region: Some((region, _)), range, .. }) = self.0.as_deref() else {
            return self.own_room();
        };
        let start = region.id().map_or(std::ptr::null_mut(), |(_, start)| start);
        std::ptr::slice_from_raw_parts_mut(start.wrapping_add(range.start), range.len())
    }

    /// Of a buffer that is in no region.
    pub fn own_room(&mut self) -> &mut [u8] {
        let room = self.0.as_deref_mut().and_then(|it| it.own.get_mut(it.range.clone()));
        room.unwrap_or_default()
    }

    /// Its first `length` bytes are the sample.
    pub fn finish(mut self, length: usize) -> SharedBytes {
        SharedBytes(self.0.take().map(|mut block| {
            block.range.end = block.range.end.min(block.range.start + length);
            block.shareable()
        }))
    }
}

impl Drop for SampleBuffer {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|block| SPARES.get().give(block));
    }
}

impl SharedBytes {
    /// Undoes [`SampleBuffer::finish`], unless there is a copy.
    pub fn into_buffer(mut self, capacity: usize) -> Option<SampleBuffer> {
        let mut block = triomphe::Arc::into_unique(self.0.take()?)?;
        block.range.end = block.range.start + capacity;
        Some(SampleBuffer(Some(block)))
    }

    /// The id of the region that this process wrote them in, and their place there.
    pub fn place(&self) -> Option<(u64, usize)> {
        let block = self.0.as_ref()?;
        Some((block.region.as_ref()?.0.id()?.0, block.range.start))
    }
}

impl Deref for SharedBytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self.0.as_deref() {
            Some(Block { region: Some((region, _)), range, .. }) => region.bytes(range.clone()),
            Some(Block { own, range, .. }) => &own[range.clone()],
            None => &[],
        }
    }
}

impl Drop for SharedBytes {
    #[inline(never)]
    fn drop(&mut self) {
        if let Some(block) = self.0.take().and_then(triomphe::Arc::into_unique) {
            SPARES.get().give(block);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_waste_a_fifth_at_most_and_have_a_number_each() {
        let mut previous = size_class(0);
        assert_eq!(previous, (SMALLEST, 1));
        for size in SMALLEST..100_000 {
            let (capacity, number) = size_class(size);
            assert!(size <= capacity && 4 * capacity <= 5 * size, "{size}");
            assert_eq!(number, previous.1 + usize::from(capacity != previous.0));
            previous = (capacity, number);
        }
    }

    #[test]
    fn a_region_gets_its_part_back_after_the_last_copy() {
        struct Lender(Mutex<Vec<(usize, usize)>>);
        impl Region for Lender {
            fn bytes(&self, range: Range<usize>) -> &[u8] {
                &b"abcdef"[range]
            }
            fn release(&self, token: usize, length: usize) {
                self.0.lock().unwrap().push((token, length));
            }
        }
        let lender = Arc::new(Lender(Mutex::default()));
        let bytes = SampleBuffer::in_region(lender.clone(), 7, 1..6).finish(3);
        let copy = bytes.clone();
        drop(bytes);
        assert_eq!((&*copy, lender.0.lock().unwrap().len()), (&b"bcd"[..], 0));
        drop(copy);
        assert_eq!(*lender.0.lock().unwrap(), [(7, 3)]);
    }
}
