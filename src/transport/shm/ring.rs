//! Frames from one process to another, with no lock between the two.
//!
//! The ring is a chain of blocks. The sender always goes on in the lowest free one, so only as much
//! memory is touched as was ever unread at once. Each side keeps its own place to itself.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicUsize};

use super::Fault;
use super::memory::Mapping;
use crate::format::shm::ring::{
    ALIGNMENT, BLOCK_SIZE, BLOCKS, BLOCKS_DONE, FRAMES_DONE, HEADER_SIZE, JUMP, MAX_FRAME_SIZE,
    PREFIX_SIZE, SIZE, WANTS_FRAMES, WANTS_ROOM,
};

/// A receiver that keeps up needs only so many blocks, which are never given back.
const STEADY_BLOCKS: usize = 2;

/// One of the two rings in a link's memory.
#[derive(Clone)]
pub struct Ring {
    memory: Arc<Mapping>,
    start: usize,
}

impl Ring {
    pub fn both(memory: Mapping) -> [Self; 2] {
        let memory = Arc::new(memory);
        [0, SIZE].map(|start| Self { memory: memory.clone(), start })
    }

    #[inline]
    fn word(&self, offset: usize) -> &AtomicU32 {
        self.memory.word(self.start + offset)
    }

    /// Whether the other side had set this flag.
    #[inline]
    fn take_flag(&self, offset: usize) -> bool {
        self.word(offset).load(SeqCst) != 0 && self.word(offset).swap(0, SeqCst) != 0
    }

    #[cfg(any(test, fuzzing))]
    pub fn overwrite(&self, offset: usize, bytes: &[u8]) {
        self.memory.write(self.start + offset, bytes);
    }
}

fn room_of(block: usize) -> Range<usize> {
    (block * BLOCK_SIZE).max(HEADER_SIZE)..(block + 1) * BLOCK_SIZE
}

fn space_for(length: usize) -> usize {
    (PREFIX_SIZE + length).next_multiple_of(ALIGNMENT)
}

pub struct RingSender {
    ring: Ring,
    /// What is left of the newest block. It always has room for a prefix, which is zero.
    room: Range<usize>,
    /// The blocks that the receiver has yet to leave, oldest first.
    chain: VecDeque<usize>,
    is_chained: [bool; BLOCKS],
    blocks_done: u64,
    frames: u64,
    /// One more than the highest block that was used since the last trim, and that has memory.
    recent_blocks: usize,
    touched_blocks: usize,
}

impl RingSender {
    pub fn new(ring: Ring) -> Self {
        Self {
            ring,
            room: room_of(0),
            chain: VecDeque::from([0]),
            is_chained: std::array::from_fn(|block| block == 0),
            blocks_done: 0,
            frames: 0,
            recent_blocks: 1,
            touched_blocks: 1,
        }
    }

    /// Adds one frame, of at most `MAX_FRAME_SIZE` bytes. If there is no room, the receiver is asked
    /// to say when there is.
    #[inline]
    pub fn try_push(&mut self, head: &[u8], rest: &[u8]) -> bool {
        let length = head.len() + rest.len();
        debug_assert!((1..=MAX_FRAME_SIZE).contains(&length));
        if space_for(length) >= self.room.len() && !self.jump() {
            return false;
        }
        let (Ring { memory, start }, at) = (&self.ring, self.room.start);
        self.room.start += space_for(length);
        self.ring.word(self.room.start).store(0, Relaxed);
        memory.write(start + at + PREFIX_SIZE, head);
        memory.write(start + at + PREFIX_SIZE + head.len(), rest);
        // Only this store shows the frame, so a sender that dies leaves no part of one.
        self.ring.word(at).store(length as u32, SeqCst);
        self.frames += 1;
        true
    }

    /// After a push: whether the receiver has to be woken.
    #[inline]
    pub fn take_wants_frames(&self) -> bool {
        self.ring.take_flag(WANTS_FRAMES)
    }

    #[inline(never)]
    fn jump(&mut self) -> bool {
        let Some(block) = self.lowest_free().or_else(|| {
            self.ring.word(WANTS_ROOM).store(1, SeqCst);
            self.lowest_free()
        }) else {
            return false;
        };
        self.ring.word(room_of(block).start).store(0, Relaxed);
        self.ring.word(self.room.start).store(JUMP | block as u32, Release);
        self.room = room_of(block);
        self.chain.push_back(block);
        self.is_chained[block] = true;
        self.recent_blocks = self.recent_blocks.max(block + 1);
        self.touched_blocks = self.touched_blocks.max(block + 1);
        true
    }

    fn lowest_free(&mut self) -> Option<usize> {
        let done = self.ring.memory.counter(self.ring.start + BLOCKS_DONE).load(SeqCst);
        while self.blocks_done < done && self.chain.len() > 1 {
            self.chain.pop_front().into_iter().for_each(|block| self.is_chained[block] = false);
            self.blocks_done += 1;
        }
        self.is_chained.iter().position(|is_chained| !is_chained)
    }

    #[cfg(any(test, fuzzing))]
    pub fn overwrite_unread(&self, bytes: &[u8]) {
        self.ring.overwrite(self.room.start, bytes);
    }

    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// By the receiver's own account.
    pub fn frames_done(&self) -> u64 {
        self.ring.memory.counter(self.ring.start + FRAMES_DONE).load(Acquire)
    }

    pub fn has_spare_memory(&self) -> bool {
        self.touched_blocks > STEADY_BLOCKS
    }

    /// Gives back the free blocks that were not needed since the last call.
    pub fn trim(&mut self) {
        self.lowest_free();
        let needed = std::mem::take(&mut self.recent_blocks).max(STEADY_BLOCKS);
        let (Ring { memory, start }, mut block) = (&self.ring, needed);
        let spare = self.is_chained.get(needed..self.touched_blocks).unwrap_or_default();
        for run in spare.chunk_by(|one, next| one == next) {
            if !run[0] {
                memory
                    .discard(start + block * BLOCK_SIZE..start + (block + run.len()) * BLOCK_SIZE);
            }
            block += run.len();
        }
        // The block in use does not count: it may stay so for good.
        let unread = self.chain.iter().rev().skip(1).max().map_or(0, |block| block + 1);
        self.touched_blocks = self.touched_blocks.min(needed.max(unread));
    }
}

/// What any thread of the receiving process may do without the receiver's lock.
pub struct RingSignals {
    ring: Ring,
    next: AtomicUsize,
}

impl RingSignals {
    #[inline]
    pub fn has_frames(&self) -> bool {
        self.ring.word(self.next.load(SeqCst)).load(SeqCst) != 0
    }

    /// Whoever sets it looks for frames afterwards.
    #[inline]
    pub fn set_wants_frames(&self, wants: bool) {
        self.ring.word(WANTS_FRAMES).store(wants.into(), if wants { SeqCst } else { Relaxed });
    }
}

pub struct RingReceiver {
    signals: Arc<RingSignals>,
    /// What is left of the present block.
    unread: Range<usize>,
    blocks_done: u64,
    frames_done: u64,
    has_left_block: bool,
}

impl RingReceiver {
    pub fn new(ring: Ring) -> (Self, Arc<RingSignals>) {
        let (unread, has_left_block) = (room_of(0), false);
        let signals = Arc::new(RingSignals { ring, next: unread.start.into() });
        let receiver = Self {
            signals: signals.clone(),
            unread,
            blocks_done: 0,
            frames_done: 0,
            has_left_block,
        };
        (receiver, signals)
    }

    /// Copies the next frame to the start of `into`, so that the sender cannot change it once it has
    /// been checked, and yields its length.
    #[inline]
    pub fn pop(&mut self, into: &mut [u8]) -> Result<Option<usize>, Fault> {
        let mut prefix = self.signals.ring.word(self.unread.start).load(SeqCst);
        if prefix & JUMP != 0 {
            prefix = self.jump((prefix & !JUMP) as usize)?;
        }
        let (Ring { memory, start }, length) = (&self.signals.ring, prefix as usize);
        if length == 0 {
            return Ok(None);
        }
        if length > MAX_FRAME_SIZE.min(into.len()) || space_for(length) >= self.unread.len() {
            return Err("a frame is too long");
        }
        memory.read(start + self.unread.start + PREFIX_SIZE, &mut into[..length]);
        self.unread.start += space_for(length);
        self.frames_done += 1;
        Ok(Some(length))
    }

    /// Yields the first prefix of the block.
    #[inline(never)]
    fn jump(&mut self, block: usize) -> Result<u32, Fault> {
        if block >= BLOCKS {
            return Err("the ring goes on in a block that it does not have");
        }
        let ring = &self.signals.ring;
        (self.unread, self.has_left_block) = (room_of(block), true);
        self.blocks_done += 1;
        ring.memory.counter(ring.start + BLOCKS_DONE).store(self.blocks_done, SeqCst);
        Ok(ring.word(self.unread.start).load(SeqCst))
    }

    /// Once the popped frames are handled. True if the sender has to be woken.
    #[inline]
    pub fn finish(&mut self) -> bool {
        let RingSignals { ring, next } = &*self.signals;
        next.store(self.unread.start, Release);
        ring.memory.counter(ring.start + FRAMES_DONE).store(self.frames_done, Release);
        std::mem::take(&mut self.has_left_block) && ring.take_flag(WANTS_ROOM)
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::OwnedFd;

    use super::super::memory::PeerMay;
    use super::*;

    fn ring() -> (RingSender, RingReceiver, OwnedFd) {
        let (memory, file) = Mapping::create("test", 2 * SIZE, PeerMay::Write).unwrap();
        let [_, ring] = Ring::both(memory);
        (RingSender::new(ring.clone()), RingReceiver::new(ring).0, file)
    }

    fn kibibytes_in(file: &OwnedFd) -> u64 {
        rustix::fs::fstat(file).unwrap().st_blocks as u64 / 2
    }

    fn frame(number: usize) -> Vec<u8> {
        vec![number as u8; 1 + number * 37 % MAX_FRAME_SIZE]
    }

    #[test]
    fn frames_of_every_length_cross_between_threads_in_order() {
        let (mut sender, mut receiver, _) = ring();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for frame in (0..20_000).map(frame) {
                    while !sender.try_push(&frame[..1], &frame[1..]) {}
                }
            });
            let mut room = [0; MAX_FRAME_SIZE];
            for expected in (0..20_000).map(frame) {
                let length =
                    std::iter::repeat_with(|| receiver.pop(&mut room).unwrap()).flatten().next();
                assert_eq!(room[..length.unwrap()], expected);
            }
        });
    }

    #[test]
    fn memory_follows_what_is_unread() {
        let (mut sender, mut receiver, file) = ring();
        let mut room = [0; MAX_FRAME_SIZE];
        for _ in 0..10_000 {
            assert!(sender.try_push(&[1; 1000], &[]));
            assert_eq!(receiver.pop(&mut room), Ok(Some(1000)));
        }
        assert!(!receiver.finish() && !sender.has_spare_memory());
        let steady = kibibytes_in(&file);

        let pushed = std::iter::repeat_with(|| sender.try_push(&[1; 1000], &[]));
        let pushed = pushed.take_while(|pushed| *pushed).count();
        (0..2).for_each(|_| sender.trim());
        assert_eq!(kibibytes_in(&file), SIZE as u64 >> 10);
        (0..pushed).for_each(|_| assert_eq!(receiver.pop(&mut room), Ok(Some(1000))));
        assert!(receiver.finish(), "the sender asked for room");
        sender.trim();
        assert!(kibibytes_in(&file) <= 2 * steady && !sender.has_spare_memory());
    }

    #[test]
    fn a_receiver_that_lies_cannot_free_the_block_in_use() {
        let (mut sender, ..) = ring();
        sender.ring.overwrite(BLOCKS_DONE, &[255; 8]);
        (0..100).for_each(|_| assert!(sender.try_push(&[1; MAX_FRAME_SIZE], &[])));
        assert!(!sender.chain.is_empty());
    }
}
