//! DATA_AVAILABLE and DATA_ON_READERS, which rise together (DDS 1.4 section 2.2.4.2.2).

use std::sync::Arc;

use super::dispatcher::Job;
use super::{Notifier, in_callback};
use crate::log::{self, Level};
use crate::status::StatusMask;
use crate::sync::atomic::{AtomicBool, Ordering::SeqCst};

const AVAILABLE: StatusMask = StatusMask::DATA_AVAILABLE;
const ON_READERS: StatusMask = StatusMask::DATA_ON_READERS;

/// What a reader or a subscriber knows of its read status, beside the flag.
#[derive(Default)]
pub(super) struct ReadStatus {
    /// A job is in the dispatcher's queue. It stands for all arrivals until it starts.
    queued: AtomicBool,
    /// That job still has something to tell.
    wanted: AtomicBool,
    /// A subscriber's callback is taking the place of a reader's own.
    hiding: AtomicBool,
    warned: AtomicBool,
}

impl Notifier {
    /// This reader has new data, or an instance changed state.
    #[inline(always)]
    pub fn data_arrived(self: &Arc<Self>) {
        // A closing reader lets go of its writers, which is no news for its subscriber.
        let Some(subscriber) = self.parent.as_ref().filter(|_| !self.is_silenced()) else { return };
        if self.route(AVAILABLE | ON_READERS).is_some() && self.post_arrival(subscriber) {
            return;
        }
        self.condition.raise(AVAILABLE.bits());
        subscriber.condition.raise(ON_READERS.bits());
        // A listener that was installed just now may have looked before the flags rose.
        if self.route(AVAILABLE | ON_READERS).is_some() {
            subscriber.replay_read_status();
            self.replay_read_status();
        }
    }

    /// False if no listener wants it after all.
    #[inline(never)]
    fn post_arrival(self: &Arc<Self>, subscriber: &Arc<Self>) -> bool {
        if subscriber.route(ON_READERS).is_some() {
            self.condition.raise(AVAILABLE.bits());
            if self.listens(AVAILABLE) {
                subscriber.read_status.hiding.store(true, SeqCst);
            }
            subscriber.post_read_status(ON_READERS);
            // A listener that was removed just now may have looked before the flag rose.
            self.replay_read_status();
            return true;
        }
        self.route(AVAILABLE).inspect(|_| self.post_read_status(AVAILABLE)).is_some()
    }

    /// The application read or took from this reader.
    #[inline]
    pub fn data_accessed(&self, unread_left: bool) {
        self.lower_read_flags();
        // A callback that has fetched what arrived meanwhile need not be called for nothing.
        if !unread_left && self.read_status.wanted.load(SeqCst) && in_callback() {
            self.read_status.wanted.store(false, SeqCst);
        }
    }

    /// `notify_datareaders`, for this reader.
    pub fn forward_data(self: &Arc<Self>) {
        if self.route(AVAILABLE).is_some() && self.condition.lower(AVAILABLE.bits()) {
            self.post_read_status(AVAILABLE);
        }
    }

    /// This subscriber's application knows how to reach its readers' listeners.
    pub fn note_forwarding(&self) {
        self.read_status.warned.store(true, SeqCst);
    }

    #[inline]
    fn lower_read_flags(&self) {
        self.condition.lower(AVAILABLE.bits());
        if let Some(subscriber) = &self.parent {
            subscriber.condition.lower(ON_READERS.bits());
        }
    }

    pub(super) fn replay_read_status(self: &Arc<Self>) {
        if self.route(ON_READERS).is_some() && self.condition.lower(ON_READERS.bits()) {
            self.post_read_status(ON_READERS);
        }
        if self.parent.as_ref().is_some_and(|subscriber| subscriber.route(ON_READERS).is_none()) {
            self.forward_data();
        }
    }

    fn post_read_status(self: &Arc<Self>, kind: StatusMask) {
        self.read_status.wanted.store(true, SeqCst);
        if !self.read_status.queued.swap(true, SeqCst) {
            self.dispatcher.post(Job { source: self.clone(), kind, status: None });
        }
    }

    /// A queued read status leaves the queue. True if its listener is to be called.
    pub(super) fn read_status_dequeued(self: &Arc<Self>, kind: StatusMask, heard: bool) -> bool {
        self.read_status.queued.store(false, SeqCst);
        if !self.read_status.wanted.swap(false, SeqCst) {
            return false;
        }
        match (kind == AVAILABLE, heard) {
            (true, true) => self.lower_read_flags(),
            (true, false) => self.data_arrived(),
            (false, true) => drop(self.condition.lower(kind.bits())),
            (false, false) => {
                self.condition.raise(kind.bits());
                self.replay_read_status();
            }
        }
        heard
    }

    /// Called after `on_data_on_readers`, which had its chance to call `notify_datareaders`.
    pub(super) fn warn_if_hiding(&self) {
        if self.read_status.hiding.load(SeqCst) && !self.read_status.warned.swap(true, SeqCst) {
            log::write(
                Level::Warning,
                "a DataReader's on_data_available is not called, because the listener of its \
                 Subscriber or DomainParticipant has DATA_ON_READERS in its mask; remove \
                 StatusMask::data_on_readers() from that mask, or call notify_datareaders() in \
                 on_data_on_readers",
            );
        }
    }
}
