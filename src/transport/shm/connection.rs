//! One writer's changes on their way to one reader: how many may be under way, and which wait.

use std::collections::VecDeque;
use std::sync::Arc;

use super::link::Link;
use crate::cache::{Change, History};
use crate::format::shm::{self, Amount, Message};
use crate::handle::Guid;
use crate::qos::{HistoryKind, Qos};
use crate::types::{DataType, Payload};

/// So many bytes may be unacknowledged, and so many changes however large they are.
const WINDOW_BYTES: u64 = 2 << 20;
const SMALLEST_WINDOW: u64 = 4;
/// A reader with RESOURCE_LIMITS has to queue what is under way when it asks its writer to wait.
const WINDOW_OF_BOUNDED_READER: u64 = 256;
/// What a change counts for beside its payload.
const OVERHEAD: u64 = 64;
/// Up to here nothing that waits is dropped, whatever the writer's HISTORY.
const SPARED_BYTES: usize = 16 << 20;
/// For the `vigil` command, which no writer waits for and which should still lose nothing.
const SPARED_FOR_OBSERVER: usize = 128 << 20;
const MOST_WAITING_BYTES: usize = 512 << 20;

pub struct Connection {
    pub link: Arc<Link>,
    pub id: u32,
    pub reader: Guid,
    pub is_reliable: bool,
    /// The reader makes the writer wait. Otherwise it loses changes.
    holds_back: bool,
    /// How many waiting samples of an instance outlast an overflow.
    depth: usize,
    window: u64,
    /// Present until its end has been sent. It goes before all that waits.
    history: Option<VecDeque<Change>>,
    waiting: VecDeque<Change>,
    waiting_bytes: usize,
    spared: usize,
    overflows_at: usize,
    sent: Amount,
    requested: Amount,
    acknowledged: Amount,
    /// The link's mark after the newest change.
    mark: u64,
}

impl Connection {
    pub fn new(link: &Arc<Link>, id: u32, writer: &Qos, (reader, qos): (Guid, &Qos)) -> Self {
        let is_reliable = qos.is_reliable() && !qos.is_observer;
        let spared = if qos.is_observer { SPARED_FOR_OBSERVER } else { SPARED_BYTES };
        let holds_back = is_reliable && writer.history.kind == HistoryKind::KeepAll;
        let is_bounded = holds_back && qos.resource_limits.is_bounded();
        Self {
            link: link.clone(),
            id,
            reader,
            is_reliable,
            holds_back,
            depth: if is_reliable { writer.history.capacity() } else { 0 },
            window: if is_bounded { WINDOW_OF_BOUNDED_READER } else { u64::MAX },
            history: None,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            spared,
            overflows_at: spared,
            sent: Amount::default(),
            requested: Amount::default(),
            acknowledged: Amount::default(),
            mark: 0,
        }
    }

    pub fn start_with(&mut self, history: Option<VecDeque<Change>>, waiting: VecDeque<Change>) {
        self.waiting_bytes = waiting.iter().map(Change::footprint).sum();
        (self.history, self.waiting) = (history, waiting);
    }

    pub fn take_waiting(&mut self) -> VecDeque<Change> {
        self.waiting_bytes = 0;
        std::mem::take(&mut self.waiting)
    }

    /// Whether what was sent since `then` fills this share of the window.
    #[inline]
    fn fills(&self, then: Amount, share: u64) -> bool {
        let (changes, bytes) = (self.sent.changes - then.changes, self.sent.bytes - then.bytes);
        changes >= self.window / share
            || bytes >= WINDOW_BYTES / share && changes >= (SMALLEST_WINDOW / share).max(2)
    }

    #[inline]
    fn can_send(&self) -> bool {
        !self.fills(self.acknowledged, 1) && !self.link.is_backed_up()
    }

    #[inline]
    pub fn has_sent_all(&self) -> bool {
        self.history.is_none() && self.waiting.is_empty()
    }

    /// What a writer that can wait has written outlives its process, except behind a history.
    #[inline]
    pub fn has_room(&self) -> bool {
        !self.holds_back
            || self.waiting.is_empty() && self.can_send()
            || self.history.is_some() && self.waiting_bytes < WINDOW_BYTES as usize
    }

    #[inline]
    pub fn send(&mut self, change: &Change, number: u64, data_type: &DataType) {
        if self.has_sent_all() && self.can_send() {
            self.transmit(change, number, data_type);
        } else {
            self.put_off(Change { number, ..change.clone() });
        }
    }

    #[inline]
    fn transmit(&mut self, change: &Change, number: u64, data_type: &DataType) {
        let key;
        let body = match &change.payload {
            Some(payload) => payload,
            None => {
                key = Payload::from(data_type.key_to_wire(&change.key));
                &key
            }
        };
        let head = shm::Change {
            connection: self.id,
            number,
            timestamp: change.source_timestamp.0,
            disposes: change.action.disposes(),
            unregisters: change.action.unregisters(),
            set: change.set.map(|mark| (mark.serial, mark.place)),
        };
        self.mark = self.link.send_change(head, body);
        self.sent.changes += 1;
        self.sent.bytes += OVERHEAD + body.len() as u64;
        if self.fills(self.requested, 4) {
            self.request_acknowledgment();
        }
    }

    #[inline(never)]
    fn put_off(&mut self, change: Change) {
        self.waiting_bytes += change.footprint();
        self.waiting.push_back(change);
        let overflows = |it: &Self, limit| {
            it.waiting_bytes > limit && it.waiting.len() as u64 > SMALLEST_WINDOW
        };
        if self.holds_back || !overflows(self, self.overflows_at) {
            return;
        }
        if self.depth > 0 {
            let mut kept = History::new(self.depth);
            self.waiting.drain(..).for_each(|change| _ = kept.push(change));
            let mut changes = kept.changes();
            changes.sort_unstable_by_key(|change| change.number);
            (self.waiting, self.waiting_bytes) = (changes.into(), kept.bytes());
        }
        while overflows(self, if self.depth > 0 { MOST_WAITING_BYTES / 2 } else { self.spared }) {
            self.waiting_bytes -= self.waiting.pop_front().map_or(0, |it| it.footprint());
        }
        if self.depth > 0 {
            // Doubling keeps the cost of each change constant.
            self.overflows_at = self.spared.max(2 * self.waiting_bytes);
        }
    }

    /// Sends what waits, as far as there is room.
    pub fn resume(&mut self, data_type: &DataType) {
        self.send_while(Self::can_send, data_type);
    }

    /// Hands the link all that waits, which then comes before whatever else is sent.
    pub fn flush(&mut self, data_type: &DataType) {
        self.send_while(|_| true, data_type);
    }

    fn send_while(&mut self, has_room: impl Fn(&Self) -> bool, data_type: &DataType) {
        loop {
            if self.history.take_if(|history| history.is_empty()).is_some() {
                self.link.send(Message::HistorySent { connection: self.id }, None);
            }
            if self.has_sent_all() {
                (self.waiting, self.overflows_at) = (VecDeque::new(), self.spared);
                return;
            }
            if !has_room(self) {
                return;
            }
            let next = self.history.as_mut().and_then(VecDeque::pop_front).or_else(|| {
                self.waiting.pop_front().inspect(|it| self.waiting_bytes -= it.footprint())
            });
            next.inspect(|change| self.transmit(change, change.number, data_type));
        }
    }

    pub fn request_acknowledgment(&mut self) {
        if std::mem::replace(&mut self.requested, self.sent) != self.sent {
            self.link.send(Message::AckRequest { connection: self.id, sent: self.sent }, None);
        }
    }

    pub fn note_acknowledgment(&mut self, of: Amount) {
        let (changes, bytes) = (of.changes.min(self.sent.changes), of.bytes.min(self.sent.bytes));
        self.acknowledged = Amount { changes, bytes };
    }

    pub fn is_acknowledged(&self) -> bool {
        self.has_sent_all() && self.acknowledged == self.sent
    }

    /// Whether the reader's process has handled all, though it has not said so.
    pub fn is_handled(&self) -> bool {
        self.has_sent_all() && self.link.has_handled(self.mark)
    }
}
