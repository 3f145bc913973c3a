//! Who looks after one link: threads that spin on it, the poller on standby, or else the peer, which
//! is then asked to wake this process.
//!
//! Whoever is told to *await frames* sets the ring's flag, and then looks for frames once more.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32};

use super::ring::RingSignals;

#[derive(Default)]
pub struct Attention {
    spinners: AtomicU32,
    /// Whether a thread has spun on it since the poller's thread last asked.
    was_watched: AtomicBool,
    is_on_standby: AtomicBool,
}

impl Attention {
    #[inline]
    pub fn begin_spinning(&self, signals: &RingSignals) {
        self.spinners.fetch_add(1, SeqCst);
        self.was_watched.store(true, Relaxed);
        signals.set_wants_frames(false);
    }

    /// Whether to await frames.
    #[inline]
    pub fn end_spinning(&self, has_found: bool) -> bool {
        if !has_found {
            self.is_on_standby.store(false, SeqCst);
        }
        self.spinners.fetch_sub(1, SeqCst) == 1 && !self.is_on_standby()
    }

    #[inline]
    pub fn is_on_standby(&self) -> bool {
        self.is_on_standby.load(SeqCst)
    }

    /// If true, the poller has to review the standby before long.
    pub fn begin_standby(&self, is_busy: bool) -> bool {
        let begins = self.was_watched.swap(false, Relaxed) && is_busy;
        if begins {
            self.is_on_standby.store(true, SeqCst);
        }
        begins
    }

    /// Whether it goes on. If not, the caller awaits frames.
    pub fn review_standby(&self) -> bool {
        let goes_on = self.is_on_standby() && self.was_watched.swap(false, Relaxed);
        if !goes_on {
            self.is_on_standby.store(false, SeqCst);
        }
        goes_on
    }

    /// Whether to await frames.
    pub fn end_standby(&self) -> bool {
        self.is_on_standby.swap(false, SeqCst)
    }
}
