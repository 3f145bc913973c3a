//! The shared memory in which one writer's large samples are built, and in which its readers see them.
//!
//! A segment is sealed against all writing but ours, so its pages cannot be given back one by one: it
//! goes as a whole once it is unused.

use std::ops::Range;
use std::os::fd::AsFd;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::link::Link;
use super::memory::{Mapping, PeerMay};
use super::poller::{Poller, Trim};
use crate::handle::Handle;
use crate::types::{HEADER_SIZE, MAX_SAMPLE_SIZE, Region, SampleBuffer, TAIL, size_class};

/// Below this, copying through the ring costs less than lending and releasing.
pub const SMALLEST_CHUNK: usize = 16 << 10;
pub const MAX_SEGMENT_SIZE: usize = 2 * MAX_SAMPLE_SIZE;
/// One sample that a reader keeps holds on to its whole segment.
const USUAL_SEGMENT_SIZE: usize = 32 << 20;
const MOST_CHUNKS: usize = 64;
/// Past this, samples are built in the process's own memory and copied.
const MOST_BYTES: usize = 1 << 30;
const IDLE_TRIMS: u32 = 4;
/// The values of a sample start on a cache line.
const LEAD: usize = 64 - HEADER_SIZE;

pub type Links = SmallVec<Arc<Link>, 8>;

pub struct Pool {
    poller: Arc<Poller>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    segments: Vec<Offered>,
    awaits_trim: bool,
}

struct Offered {
    segment: Arc<Segment>,
    links: Vec<(Handle, Weak<Link>)>,
    /// It gives out no more chunks.
    is_retired: bool,
    idle_trims: u32,
}

struct Segment {
    id: u64,
    memory: Mapping,
    chunk_size: usize,
    /// The last one released is used next, as the caches may still have it.
    free: Mutex<Vec<usize>>,
}

impl Region for Segment {
    fn bytes(&self, range: Range<usize>) -> &[u8] {
        self.memory.bytes(range)
    }

    fn release(&self, chunk: usize, _: usize) {
        if !self.memory.is_inherited() {
            self.free.lock().push(chunk);
        }
    }

    fn id(&self) -> Option<(u64, *mut u8)> {
        Some((self.id, self.memory.address(0, 0)))
    }
}

impl Offered {
    fn new(chunk_size: usize, links: &Links) -> Option<Self> {
        let chunks = (USUAL_SEGMENT_SIZE / chunk_size).clamp(1, MOST_CHUNKS);
        let (id, size) = (Handle::fresh().0, chunks * chunk_size);
        // The descriptor is not kept. A reader that comes later makes the writer start a new segment.
        let (memory, file) = Mapping::create("vigil-samples", size, PeerMay::Read).ok()?;
        let links = links.iter().filter(|link| link.may_offer());
        let links = links.inspect(|link| link.offer(id, size, file.as_fd()));
        let links = links.map(|link| (link.id, Arc::downgrade(link))).collect();
        let free = Mutex::new((0..chunks).rev().collect());
        let segment = Arc::new(Segment { id, memory, chunk_size, free });
        Some(Self { segment, links, is_retired: false, idle_trims: 0 })
    }

    /// Whether it is known to all that should read it, and to none that should not. A peer whose link
    /// has ended may still be looking at its samples.
    fn suits(&self, links: &Links) -> bool {
        let has = |link: &Arc<Link>| self.links.iter().any(|(id, _)| *id == link.id);
        let is_current = |id| links.iter().any(|link| link.id == id && !link.is_closed());
        links.iter().all(|link| has(link) || !link.may_offer())
            && self.links.iter().all(|(id, _)| is_current(*id))
    }

    fn lend(&mut self, size: usize) -> Option<SampleBuffer> {
        let Segment { chunk_size, free, .. } = &*self.segment;
        let fits = !self.is_retired && (size..4 * size).contains(chunk_size);
        let chunk = fits.then(|| free.lock().pop())??;
        self.idle_trims = 0;
        let range = chunk * chunk_size + LEAD..(chunk + 1) * chunk_size - TAIL;
        Some(SampleBuffer::in_region(self.segment.clone(), chunk, range))
    }

    fn is_unused(&self) -> bool {
        Arc::strong_count(&self.segment) == 1
    }

    fn links(&self) -> impl Iterator<Item = Arc<Link>> {
        self.links.iter().filter_map(|(_, link)| link.upgrade())
    }
}

impl Drop for Offered {
    fn drop(&mut self) {
        self.links().for_each(|link| link.retire(self.segment.id));
    }
}

impl State {
    fn drop_retired(&mut self) {
        self.segments.retain(|it| !(it.is_retired && it.is_unused()));
    }
}

impl Pool {
    pub fn new(poller: &Arc<Poller>) -> Arc<Self> {
        Arc::new(Self { poller: poller.clone(), state: Mutex::default() })
    }

    /// Room that the peers of `links` can read, unless there is none to be had.
    pub fn lend(self: &Arc<Self>, size: usize, links: &Links) -> Option<SampleBuffer> {
        let (state, size) = (&mut *self.state.lock(), size + LEAD + TAIL);
        for offered in &mut state.segments {
            offered.is_retired = offered.is_retired || !offered.suits(links);
            if let Some(buffer) = offered.lend(size) {
                // A peer that got the chunk back by ending its link did so before this.
                if offered.suits(links) {
                    return Some(buffer);
                }
            }
        }
        state.drop_retired();
        let bytes: usize = state.segments.iter().map(|it| it.segment.memory.size()).sum();
        if bytes >= MOST_BYTES || !links.iter().any(|link| link.may_offer()) {
            return None;
        }
        state.segments.push(Offered::new(size_class(size).0, links)?);
        if !std::mem::replace(&mut state.awaits_trim, true) {
            self.poller.trim_later(self.clone());
        }
        state.segments.last_mut()?.lend(size)
    }

    /// For a writer that closes.
    pub fn retire(&self) {
        let mut state = self.state.lock();
        state.segments.iter_mut().for_each(|offered| offered.is_retired = true);
        state.drop_retired();
    }
}

impl Trim for Pool {
    fn trim(&self) -> bool {
        let mut state = self.state.lock();
        for offered in &mut state.segments {
            offered.idle_trims = offered.idle_trims.saturating_add(1);
            offered.is_retired |= offered.idle_trims > IDLE_TRIMS && offered.is_unused();
        }
        // Unmapping takes time, which the writer must not wait for.
        let gone: Vec<_> =
            state.segments.extract_if(.., |it| it.is_retired && it.is_unused()).collect();
        // Not every release wakes us.
        let links = state.segments.iter().flat_map(Offered::links);
        links
            .filter(|link| link.signals.has_frames())
            .for_each(|link| self.poller.serve_soon(link));
        state.awaits_trim = !state.segments.is_empty();
        let awaits_trim = state.awaits_trim;
        drop(state);
        drop(gone);
        awaits_trim
    }
}
