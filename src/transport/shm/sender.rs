//! Messages on their way into a link's ring, and the chunks that the peer holds.

use std::collections::VecDeque;

use foldhash::HashMap;
use slab::Slab;

use super::Fault;
use super::ring::{Ring, RingSender};
use crate::format::shm::ring::MAX_FRAME_SIZE;
use crate::format::shm::{Change, Chunk, Message};
use crate::sync::TimeLimit;
use crate::time::Duration;
use crate::types::Payload;

/// A peer that holds this much of our memory gets copies, which take its own.
const MOST_LENT_BYTES: usize = 256 << 20;
/// Each keeps a segment and a descriptor in the kernel, for as long as a peer is stopped.
pub const MOST_OPEN_OFFERS: usize = 8;
/// A link ends once so much waits behind its full ring, and the peer has read nothing for so long.
const STALLED_BYTES: usize = 32 << 20;
const STALLED_TIME: Duration = Duration::from_millis(10_000);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Offer {
    Open,
    Mapped,
    Refused,
}

struct Queued {
    /// Absent once its first frame is out.
    message: Option<Message>,
    body: Payload,
    sent: usize,
}

pub struct Sender {
    pub ring: RingSender,
    queue: VecDeque<Queued>,
    queued_bytes: usize,
    stalls_at: TimeLimit,
    offers: HashMap<u64, Offer>,
    open_offers: usize,
    lent: Slab<Payload>,
    lent_bytes: usize,
}

impl Queued {
    fn footprint(&self) -> usize {
        size_of::<Self>() + self.body.len()
    }
}

/// Pushes what fits, and yields whether that was all.
#[inline]
fn push(
    ring: &mut RingSender,
    message: &mut Option<Message>,
    body: &[u8],
    sent: &mut usize,
) -> bool {
    let mut room = [0; _];
    while message.is_some() || *sent < body.len() {
        let head = message.as_ref().map_or(&[][..], |it| it.encode(body.len(), &mut room));
        let end = body.len().min(*sent + MAX_FRAME_SIZE - head.len());
        if !ring.try_push(head, &body[*sent..end]) {
            return false;
        }
        (*message, *sent) = (None, end);
    }
    true
}

impl Sender {
    pub fn new(ring: Ring) -> Self {
        Self {
            ring: RingSender::new(ring),
            queue: VecDeque::new(),
            queued_bytes: 0,
            stalls_at: TimeLimit::new(STALLED_TIME),
            offers: HashMap::default(),
            open_offers: 0,
            lent: Slab::new(),
            lent_bytes: 0,
        }
    }

    /// What the ring has no room for waits.
    #[inline]
    pub fn send(&mut self, message: Message, body: Option<&Payload>) {
        let (mut message, mut sent) = (Some(message), 0);
        let bytes = body.map_or(&[][..], |body| body);
        if self.is_backed_up() || !push(&mut self.ring, &mut message, bytes, &mut sent) {
            let body = body.cloned().unwrap_or_else(|| bytes.into());
            self.enqueue(Queued { message, body, sent });
        }
    }

    #[inline]
    pub fn send_change(&mut self, change: Change, body: &Payload) {
        if let Payload::Shared(bytes) = body
            && let Some((segment, offset)) = bytes.place()
            && self.offers.get(&segment) == Some(&Offer::Mapped)
            && self.lent_bytes < MOST_LENT_BYTES
        {
            self.lent_bytes += bytes.len();
            let id = self.lent.insert(body.clone()) as u32;
            let chunk = Chunk { id, segment, offset: offset as u32, length: bytes.len() as u32 };
            self.send(Message::ChangeInSegment(change, chunk), None);
        } else {
            self.send(Message::Change(change), Some(body));
        }
    }

    #[cold]
    fn enqueue(&mut self, queued: Queued) {
        if self.queue.is_empty() {
            self.stalls_at = TimeLimit::new(STALLED_TIME);
        }
        self.queued_bytes += queued.footprint();
        self.queue.push_back(queued);
    }

    /// Moves what waits into the ring, as far as it has room.
    pub fn flush(&mut self) {
        let frames = self.ring.frames();
        while let Some(Queued { message, body, sent }) = self.queue.front_mut()
            && push(&mut self.ring, message, body, sent)
        {
            self.queued_bytes -= self.queue.pop_front().map_or(0, |it| it.footprint());
        }
        if self.queue.is_empty() {
            self.queue = VecDeque::new();
        } else if self.ring.frames() != frames {
            self.stalls_at = TimeLimit::new(STALLED_TIME);
        }
    }

    #[inline]
    pub fn is_backed_up(&self) -> bool {
        !self.queue.is_empty()
    }

    /// One sample of any size may wait for good.
    pub fn is_stalled(&self) -> bool {
        let first = self.queue.front().map_or(0, Queued::footprint);
        self.queued_bytes - first >= STALLED_BYTES && self.stalls_at.is_over()
    }

    pub fn may_offer(&self) -> bool {
        self.open_offers < MOST_OPEN_OFFERS
    }

    /// The descriptor is on its way.
    pub fn offer(&mut self, segment: u64, size: usize) {
        self.offers.insert(segment, Offer::Open);
        self.open_offers += 1;
        self.send(Message::OfferSegment { segment, size: size as u32 }, None);
    }

    pub fn note_answer(&mut self, segment: u64, is_mapped: bool) -> Result<(), Fault> {
        self.open_offers = self.open_offers.checked_sub(1).ok_or("it answered no offer")?;
        if let Some(offer) = self.offers.get_mut(&segment) {
            *offer = if is_mapped { Offer::Mapped } else { Offer::Refused };
        }
        Ok(())
    }

    pub fn retire(&mut self, segment: u64) {
        if self.offers.remove(&segment).is_some() {
            self.send(Message::RetireSegment { segment }, None);
        }
    }

    pub fn take_back(&mut self, chunk: u32) -> Result<(), Fault> {
        let sample = self.lent.try_remove(chunk as usize);
        self.lent_bytes -= sample.ok_or("it released a chunk that it does not hold")?.len();
        Ok(())
    }

    /// For a link that has ended.
    pub fn clear(&mut self) {
        (self.queue, self.lent, self.queued_bytes, self.lent_bytes) = Default::default();
    }
}
