//! The ring between two processes, and who receives from it.

mod attention {
    include!(concat!(env!("OUT_DIR"), "/attention.rs"));
}

mod ring {
    include!(concat!(env!("OUT_DIR"), "/ring.rs"));
}

type Fault = &'static str;

/// Two blocks, which hold one frame and two.
mod layout {
    pub const BLOCK_SIZE: usize = 64;
    pub const BLOCKS: usize = 2;
    pub const SIZE: usize = BLOCKS * BLOCK_SIZE;
    pub const WANTS_FRAMES: usize = 0;
    pub const WANTS_ROOM: usize = 4;
    pub const BLOCKS_DONE: usize = 8;
    pub const FRAMES_DONE: usize = 16;
    pub const HEADER_SIZE: usize = 24;
    pub const JUMP: u32 = 1 << 31;
    pub const PREFIX_SIZE: usize = 4;
    pub const ALIGNMENT: usize = 8;
    pub const MAX_FRAME_SIZE: usize = 20;
}

mod memory {
    use loom::cell::UnsafeCell;

    use crate::model::Ordering::Relaxed;
    use crate::model::{AtomicU32, AtomicU64};

    /// A word may hold a prefix at one time and a frame's bytes at another. Its cell notices copies
    /// that race.
    #[derive(Default)]
    pub struct Mapping {
        words: [(AtomicU32, UnsafeCell<()>); super::layout::SIZE / 4],
        counters: [AtomicU64; 3],
    }

    // SAFETY: loom checks the cells.
    unsafe impl Sync for Mapping {}

    impl Mapping {
        pub fn word(&self, offset: usize) -> &AtomicU32 {
            &self.words[offset / 4].0
        }

        pub fn counter(&self, offset: usize) -> &AtomicU64 {
            &self.counters[offset / 8]
        }

        pub fn write(&self, offset: usize, bytes: &[u8]) {
            for ((word, cell), bytes) in self.words[offset / 4..].iter().zip(bytes.as_chunks().0) {
                cell.with_mut(|_| ());
                word.store(u32::from_ne_bytes(*bytes), Relaxed);
            }
        }

        pub fn read(&self, offset: usize, into: &mut [u8]) {
            for ((word, cell), into) in self.words[offset / 4..].iter().zip(into.as_chunks_mut().0)
            {
                cell.with(|_| ());
                *into = word.load(Relaxed).to_ne_bytes();
            }
        }

        pub fn discard(&self, _: std::ops::Range<usize>) {}
    }
}

use std::sync::Arc;

use attention::Attention;
use loom::sync::Mutex;
use loom::thread;
use ring::{Ring, RingReceiver, RingSender, RingSignals};

use crate::explore;

const FRAME_SIZE: usize = layout::MAX_FRAME_SIZE;

fn ring() -> (RingSender, RingReceiver, Arc<RingSignals>) {
    let [ring, _] = Ring::both(memory::Mapping::default());
    let (receiver, signals) = RingReceiver::new(ring.clone());
    (RingSender::new(ring), receiver, signals)
}

fn pop(receiver: &mut RingReceiver) -> Option<[u8; FRAME_SIZE]> {
    let mut frame = [0; FRAME_SIZE];
    let length = receiver.pop(&mut frame).unwrap()?;
    assert_eq!(length, FRAME_SIZE);
    Some(frame)
}

#[test]
fn frames_arrive_whole_through_blocks_that_are_used_again_and_neither_side_oversleeps() {
    const FRAMES: u8 = 4;
    explore(|| {
        let (mut sender, mut receiver, signals) = ring();
        let bells = Arc::<[loom::sync::Notify; 2]>::default();
        let sending = thread::spawn({
            let bells = bells.clone();
            move || {
                for number in 1..=FRAMES {
                    while !sender.try_push(&[number; FRAME_SIZE], &[]) {
                        bells[0].wait();
                    }
                    if sender.take_wants_frames() {
                        bells[1].notify();
                    }
                }
            }
        });
        let mut next = 1;
        loop {
            while let Some(frame) = pop(&mut receiver) {
                assert_eq!(frame, [next; FRAME_SIZE]);
                next += 1;
            }
            if receiver.finish() {
                bells[0].notify();
            }
            if next > FRAMES {
                break;
            }
            signals.set_wants_frames(true);
            if !signals.has_frames() {
                bells[1].wait();
            }
        }
        sending.join().unwrap();
    });
}

/// What `Link` does with its ring.
struct Link {
    signals: Arc<RingSignals>,
    attention: Attention,
    /// With the number of frames that it has popped.
    receiver: Mutex<(RingReceiver, usize)>,
}

impl Link {
    fn look(&self) -> bool {
        let has_frames = self.signals.has_frames();
        if has_frames {
            let (receiver, received) = &mut *self.receiver.lock().unwrap();
            *received += std::iter::from_fn(|| pop(receiver)).count();
            receiver.finish();
        }
        has_frames
    }

    fn await_frames(&self) {
        self.signals.set_wants_frames(true);
        self.look();
    }

    fn spin(&self) {
        self.attention.begin_spinning(&self.signals);
        if self.attention.end_spinning(self.look()) {
            self.await_frames();
        }
    }
}

/// One thread spins and one sends, while this one does `meanwhile`.
fn no_frame_is_left_unnoticed(meanwhile: fn(&Link)) {
    explore(move || {
        let (mut sender, receiver, signals) = ring();
        let (attention, receiver) = (Attention::default(), Mutex::new((receiver, 0)));
        let link = Arc::new(Link { signals, attention, receiver });
        link.await_frames();
        let sending = thread::spawn(move || {
            assert!(sender.try_push(&[1; FRAME_SIZE], &[]));
            sender.take_wants_frames()
        });
        let spinning = thread::spawn({
            let link = link.clone();
            move || link.spin()
        });
        meanwhile(&link);
        spinning.join().unwrap();
        let wakes = sending.join().unwrap();
        assert!(wakes || link.receiver.lock().unwrap().1 == 1);
    });
}

#[test]
fn the_last_thread_to_stop_spinning_hands_over_to_the_peer() {
    no_frame_is_left_unnoticed(Link::spin);
}

#[test]
fn so_does_the_poller_when_its_standby_ends() {
    no_frame_is_left_unnoticed(|link| {
        if link.attention.begin_standby(true) {
            while link.attention.review_standby() {}
            link.await_frames();
        }
    });
}
