//! The connection to one other process: a socket, and a ring in each direction.

use std::os::fd::BorrowedFd;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::attention::Attention;
use super::directory::Directory;
use super::poller::{Poller, Source, Trim};
use super::receiver::{Progress, Receiver};
use super::ring::{Ring, RingReceiver, RingSignals};
use super::sender::Sender;
use super::socket::Socket;
use super::writer::Writer;
use super::{Fault, NOT_ALLOWED};
use crate::format::shm::{Amount, Change, Hello, Message};
use crate::handle::Handle;
use crate::log::{Level, Throttle};
use crate::security::{Handshake, Rights};
use crate::types::Payload;

/// Releases wake the peer only once they add up to this. It looks for the rest when it trims.
const URGENT_RELEASES: usize = 512 << 10;

pub struct Link {
    pub id: Handle,
    pub peer: Hello,
    pub socket: Socket,
    pub signals: Arc<RingSignals>,
    pub attention: Attention,
    /// When it last woke the poller's thread with changes.
    pub last_wake: Mutex<Option<std::time::Instant>>,
    pub poller: Arc<Poller>,
    /// In a secured domain, once the peer has authenticated.
    pub rights: OnceLock<Arc<Rights>>,
    directory: Arc<Directory>,
    receiver: Mutex<Receiver>,
    outgoing: Mutex<Outgoing>,
    connections: AtomicUsize,
    is_backed_up: AtomicBool,
    is_closed: AtomicBool,
    this: Weak<Self>,
}

struct Outgoing {
    sender: Sender,
    /// The writer of each connection.
    writers: HashMap<u32, Weak<Writer>>,
    last_connection: u32,
    quiet_releases: usize,
    awaits_trim: bool,
}

impl Link {
    /// It receives nothing before the poller has it.
    pub fn new(
        (socket, peer): (Socket, Hello),
        [outgoing, incoming]: [Ring; 2],
        directory: &Arc<Directory>,
    ) -> Arc<Self> {
        let (ring, signals) = RingReceiver::new(incoming);
        Arc::new_cyclic(|this| Self {
            id: Handle::fresh(),
            peer,
            socket,
            signals,
            attention: Attention::default(),
            last_wake: Mutex::default(),
            poller: directory.poller.clone(),
            rights: OnceLock::new(),
            directory: directory.clone(),
            receiver: Mutex::new(Receiver::new(ring, directory)),
            outgoing: Mutex::new(Outgoing {
                sender: Sender::new(outgoing),
                writers: HashMap::default(),
                last_connection: 0,
                quiet_releases: 0,
                awaits_trim: false,
            }),
            connections: AtomicUsize::new(0),
            is_backed_up: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
            this: this.clone(),
        })
    }

    /// For a new link. False if the handshake cannot start.
    pub fn authenticate(self: &Arc<Self>, handshake: Handshake) -> bool {
        self.receiver.lock().begin_handshake(self, handshake).is_ok()
    }

    pub fn dismiss(self: &Arc<Self>) {
        self.end(&mut self.receiver.lock(), Some(NOT_ALLOWED));
    }

    /// `action` yields whether to wake the peer. Yields how many frames the ring has had.
    #[inline]
    fn with_outgoing(&self, action: impl FnOnce(&mut Outgoing) -> bool) -> u64 {
        let outgoing = &mut *self.outgoing.lock();
        if self.is_closed() {
            return 0;
        }
        let is_urgent = action(outgoing);
        let sender = &outgoing.sender;
        if (is_urgent || sender.is_backed_up()) && sender.ring.take_wants_frames() {
            self.socket.wake_peer();
        }
        if sender.is_backed_up() || self.is_backed_up() || sender.ring.has_spare_memory() {
            return self.review_backlog(outgoing);
        }
        sender.ring.frames()
    }

    #[inline(never)]
    fn review_backlog(&self, outgoing: &mut Outgoing) -> u64 {
        let Outgoing { sender, awaits_trim, .. } = outgoing;
        self.is_backed_up.store(sender.is_backed_up(), SeqCst);
        if !std::mem::replace(awaits_trim, true) {
            self.this.upgrade().into_iter().for_each(|this| self.poller.trim_later(this));
        }
        if !sender.is_backed_up() {
            return sender.ring.frames();
        }
        if sender.is_stalled() {
            warn("it has read nothing for ten seconds, and 32 MiB wait for it");
            self.socket.shut_down();
        }
        u64::MAX
    }

    pub fn send(&self, message: Message, body: Option<&Payload>) {
        self.with_outgoing(|it| (it.sender.send(message, body), true).1);
    }

    /// Yields a mark for [`has_handled`](Self::has_handled).
    #[inline]
    pub fn send_change(&self, change: Change, body: &Payload) -> u64 {
        self.with_outgoing(|it| (it.sender.send_change(change, body), true).1)
    }

    pub fn has_handled(&self, mark: u64) -> bool {
        self.outgoing.lock().sender.ring.frames_done() >= mark
    }

    /// Whether messages wait for room in the ring. All writers are resumed once none do.
    #[inline]
    pub fn is_backed_up(&self) -> bool {
        self.is_backed_up.load(SeqCst)
    }

    #[inline]
    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    pub fn add_connection(&self, writer: Weak<Writer>) -> u32 {
        let Outgoing { writers, last_connection, .. } = &mut *self.outgoing.lock();
        while {
            *last_connection = last_connection.wrapping_add(1);
            writers.contains_key(last_connection)
        } {}
        writers.insert(*last_connection, writer);
        self.connections.store(writers.len(), SeqCst);
        *last_connection
    }

    pub fn remove_connection(&self, connection: u32) {
        self.with_outgoing(|Outgoing { sender, writers, .. }| {
            writers.remove(&connection);
            self.connections.store(writers.len(), SeqCst);
            sender.send(Message::Disconnect { connection }, None);
            true
        });
    }

    /// Whether one of our writers has a reader in the peer.
    pub fn has_connections(&self) -> bool {
        self.connections.load(SeqCst) > 0
    }

    pub fn acknowledged(&self, connection: u32, sent: Amount) {
        let writer = self.outgoing.lock().writers.get(&connection).and_then(Weak::upgrade);
        writer.inspect(|writer| writer.acknowledged(self.id, connection, sent));
    }

    pub fn may_offer(&self) -> bool {
        !self.is_closed() && self.outgoing.lock().sender.may_offer()
    }

    /// Until the peer has accepted the segment, it gets copies of what lies there.
    pub fn offer(&self, segment: u64, size: usize, file: BorrowedFd<'_>) {
        self.with_outgoing(|Outgoing { sender, .. }| {
            let is_sent = sender.may_offer() && self.socket.send(&[0], Some(file)).is_ok();
            is_sent.then(|| sender.offer(segment, size)).is_some()
        });
    }

    pub fn offer_answered(&self, segment: u64, is_mapped: bool) -> Result<(), Fault> {
        self.outgoing.lock().sender.note_answer(segment, is_mapped)
    }

    pub fn retire(&self, segment: u64) {
        self.with_outgoing(|it| (it.sender.retire(segment), true).1);
    }

    /// Gives a chunk of the peer's back.
    pub fn release(&self, chunk: u32, length: usize) {
        self.with_outgoing(|Outgoing { sender, quiet_releases, .. }| {
            sender.send(Message::Release { chunk }, None);
            *quiet_releases += length;
            let is_urgent = *quiet_releases >= URGENT_RELEASES;
            *quiet_releases *= usize::from(!is_urgent);
            is_urgent
        });
    }

    pub fn released(&self, chunk: u32) -> Result<(), Fault> {
        self.outgoing.lock().sender.take_back(chunk)
    }

    /// Handles a batch of what has come, unless another thread does.
    #[inline]
    pub fn try_receive(self: &Arc<Self>) {
        if self.signals.has_frames()
            && let Some(mut receiver) = self.receiver.try_lock()
        {
            self.receive_with(&mut receiver);
        }
    }

    /// Handles a batch, and leaves any more to the poller.
    pub fn receive(self: &Arc<Self>) -> Progress {
        let progress = self.receive_with(&mut self.receiver.lock());
        if progress.has_more {
            self.poller.serve_soon(self.clone());
        }
        progress
    }

    fn receive_with(self: &Arc<Self>, receiver: &mut Receiver) -> Progress {
        if self.is_closed() {
            return Progress::default();
        }
        receiver.receive(self).unwrap_or_else(|fault| {
            self.end(receiver, Some(fault));
            Progress::default()
        })
    }

    /// Has the peer wake this process for its next frame, and handles those that it has sent.
    #[inline]
    pub fn await_frames(self: &Arc<Self>) {
        self.signals.set_wants_frames(true);
        if self.signals.has_frames() || self.receiver.is_locked() {
            self.receive();
        }
    }

    fn resume_writers(&self) {
        self.with_outgoing(|it| (it.sender.flush(), true).1);
        if !self.is_backed_up() {
            let writers: Vec<_> = self.outgoing.lock().writers.values().cloned().collect();
            writers.iter().filter_map(Weak::upgrade).for_each(|writer| writer.resume());
        }
    }

    fn end(self: &Arc<Self>, receiver: &mut Receiver, fault: Option<Fault>) {
        if self.close() {
            fault.filter(|fault| *fault != NOT_ALLOWED).inspect(|fault| warn(fault));
            receiver.clear();
            self.directory.remove_link(self, fault.is_some());
        }
    }

    /// Tells only the peer. False if it was closed already.
    pub fn close(&self) -> bool {
        let mut outgoing = self.outgoing.lock();
        let was_open = !self.is_closed.swap(true, SeqCst);
        outgoing.sender.clear();
        self.is_backed_up.store(false, SeqCst);
        drop(outgoing);
        if was_open {
            self.poller.remove_link(self);
            self.socket.shut_down();
        }
        was_open
    }

    /// For a domain that closes. Nothing is reported once this has returned.
    pub fn abandon(&self) {
        self.close();
        self.receiver.lock().clear();
    }
}

fn warn(cause: &str) {
    static FAULTS: Throttle = Throttle::new();
    let message = format_args!("stopped sharing memory with a process on this host: {cause}");
    FAULTS.write(Level::Warning, message);
}

impl Source for Link {
    fn serve(self: Arc<Self>, has_hung_up: bool) {
        if self.is_backed_up() {
            self.resume_writers();
        }
        let mut receiver = self.receiver.lock();
        if has_hung_up && !self.is_closed() {
            // Its last samples come before its end.
            let fault = receiver.receive_rest(&self).err();
            return self.end(&mut receiver, fault);
        }
        if let Err(fault) = receiver.note_wake(&self) {
            return self.end(&mut receiver, Some(fault));
        }
        let progress = self.receive_with(&mut receiver);
        drop(receiver);
        self.poller.follow_up(&self, progress);
    }
}

impl Trim for Link {
    fn trim(&self) -> bool {
        let Outgoing { sender, awaits_trim, .. } = &mut *self.outgoing.lock();
        sender.ring.trim();
        *awaits_trim = sender.ring.has_spare_memory() && !self.is_closed();
        *awaits_trim
    }
}
