//! What comes over one link: frames are joined into messages, checked, and passed on.

use std::collections::VecDeque;
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::directory::Directory;
use super::link::Link;
use super::memory::{Mapping, PeerMay};
use super::pool::MAX_SEGMENT_SIZE;
use super::reader::ConnectedWriter;
use super::ring::RingReceiver;
use super::sender::MOST_OPEN_OFFERS;
use super::socket::Received;
use super::{Fault, NOT_ALLOWED};
use crate::format::control::Record;
use crate::format::shm::ring::{ALIGNMENT, MAX_FRAME_SIZE, SIZE};
use crate::format::shm::{Amount, Announcement, Chunk, Message};
use crate::security::Handshake;
use crate::types::{MAX_SAMPLE_SIZE, Payload, Region, SampleBuffer, TAIL};

/// After so many frames, other links and the application get their turn.
const BATCH: usize = 256;
/// The socket holds over two hundred bytes that were sent one by one, so most wakes need not read it.
const WAKES_PER_READ: u32 = 16;
const MOST_SEGMENTS: usize = 4096;

#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub has_changes: bool,
    pub has_more: bool,
}

pub struct Receiver {
    ring: RingReceiver,
    /// A message whose body is still coming, with its length and how much is there.
    partial: Option<(Message, SampleBuffer, usize, usize)>,
    directory: Arc<Directory>,
    /// Changes to a reader that is gone, or does not match, are only acknowledged.
    connections: HashMap<u32, Option<Arc<ConnectedWriter>>>,
    /// The answers that wait for a congested reader.
    withheld: HashMap<u32, Amount>,
    segments: HashMap<u64, Arc<PeerSegment>>,
    descriptors: VecDeque<Option<OwnedFd>>,
    /// While there is one, the peer may send nothing else.
    handshake: Option<Box<Handshake>>,
    wakes: u32,
    has_changes: bool,
}

struct PeerSegment {
    memory: Mapping,
    link: Weak<Link>,
}

impl Region for PeerSegment {
    fn bytes(&self, range: Range<usize>) -> &[u8] {
        self.memory.bytes(range)
    }

    fn release(&self, token: usize, length: usize) {
        if let Some(link) = self.link.upgrade().filter(|_| !self.memory.is_inherited()) {
            link.release(token as u32, length);
        }
    }
}

thread_local! {
    static FRAME: std::cell::RefCell<[u8; MAX_FRAME_SIZE]> =
        const { std::cell::RefCell::new([0; MAX_FRAME_SIZE]) };
}

impl Receiver {
    pub fn new(ring: RingReceiver, directory: &Arc<Directory>) -> Self {
        Self {
            ring,
            partial: None,
            directory: directory.clone(),
            connections: HashMap::default(),
            withheld: HashMap::default(),
            segments: HashMap::default(),
            descriptors: VecDeque::new(),
            handshake: None,
            wakes: 0,
            has_changes: false,
        }
    }

    pub fn clear(&mut self) {
        (self.partial, self.connections, self.withheld, self.segments, self.descriptors) =
            Default::default();
    }

    pub fn begin_handshake(&mut self, link: &Arc<Link>, handshake: Handshake) -> Result<(), Fault> {
        self.handshake = Some(handshake.into());
        self.advance_handshake(link, &[])
    }

    fn advance_handshake(&mut self, link: &Arc<Link>, bytes: &[u8]) -> Result<(), Fault> {
        let handshake = self.handshake.as_mut().ok_or("it authenticated without need")?;
        let (answer, rights) = handshake.advance(bytes).map_err(|_| NOT_ALLOWED)?;
        if !answer.is_empty() {
            link.send(Message::Authenticate, Some(&answer.into()));
        }
        if let Some(rights) = rights {
            self.handshake = None;
            link.rights.get_or_init(|| rights);
            self.directory.announcer.add_link(link);
        }
        Ok(())
    }

    pub fn receive(&mut self, link: &Arc<Link>) -> Result<Progress, Fault> {
        let mut frames = 0;
        FRAME.with_borrow_mut(|frame| {
            while frames < BATCH && self.receive_frame(link, frame)? {
                frames += 1;
            }
            Ok::<_, Fault>(())
        })?;
        if !self.withheld.is_empty() {
            self.answer_ack_requests(link);
        }
        if self.ring.finish() {
            link.socket.wake_peer();
        }
        Ok(Progress {
            has_changes: std::mem::take(&mut self.has_changes),
            has_more: frames == BATCH,
        })
    }

    /// For a peer that has closed its socket. It may still be writing, so this ends after one ringful.
    pub fn receive_rest(&mut self, link: &Arc<Link>) -> Result<(), Fault> {
        for _ in 0..=SIZE / ALIGNMENT / BATCH {
            if !self.receive(link)?.has_more {
                break;
            }
        }
        Ok(())
    }

    pub fn note_wake(&mut self, link: &Link) -> Result<(), Fault> {
        self.wakes += 1;
        if self.wakes >= WAKES_PER_READ { self.read_socket(link) } else { Ok(()) }
    }

    fn read_socket(&mut self, link: &Link) -> Result<(), Fault> {
        self.wakes = 0;
        // It stops after a descriptor, which is read again once its offer has come.
        if let Received::Bytes(_, Some(descriptor)) = link.socket.receive(&mut [0; 1024]) {
            self.descriptors.push_back(descriptor);
        }
        let has_room = self.descriptors.len() <= MOST_OPEN_OFFERS;
        has_room.then_some(()).ok_or("it sent descriptors without offers")
    }

    /// False if there is none.
    #[inline]
    fn receive_frame(&mut self, link: &Arc<Link>, frame: &mut [u8]) -> Result<bool, Fault> {
        if self.partial.is_some() {
            return self.continue_body(link);
        }
        let Some(length) = self.ring.pop(frame)? else { return Ok(false) };
        let (message, length, start) =
            Message::decode(&frame[..length]).ok_or("a message is malformed")?;
        if start.len() == length {
            self.handle(link, message, start.into())?;
        } else {
            self.begin_body(message, length, start)?;
        }
        Ok(true)
    }

    #[inline(never)]
    fn begin_body(&mut self, message: Message, length: usize, start: &[u8]) -> Result<(), Fault> {
        if !(start.len()..=MAX_SAMPLE_SIZE).contains(&length) {
            return Err("a message has a wrong length");
        }
        let mut body =
            SampleBuffer::new(length).map_err(|_| "there is no memory for its sample")?;
        body.own_room()[..start.len()].copy_from_slice(start);
        self.partial = Some((message, body, length, start.len()));
        Ok(())
    }

    #[inline(never)]
    fn continue_body(&mut self, link: &Arc<Link>) -> Result<bool, Fault> {
        let Some((_, body, length, filled)) = &mut self.partial else { return Ok(false) };
        let Some(more) = self.ring.pop(&mut body.own_room()[*filled..*length])? else {
            return Ok(false);
        };
        *filled += more;
        if let Some((message, body, length, _)) = self.partial.take_if(|it| it.2 == it.3) {
            self.handle(link, message, Payload::Shared(body.finish(length)))?;
        }
        Ok(true)
    }

    #[inline]
    fn handle(&mut self, link: &Arc<Link>, message: Message, body: Payload) -> Result<(), Fault> {
        let (change, body) = match message {
            Message::Change(change) => (change, body),
            Message::ChangeInSegment(change, chunk) => (change, self.borrow(chunk)?),
            other => return self.handle_other(link, other, &body),
        };
        self.has_changes = true;
        self.connection(change.connection)?.inspect(|writer| writer.receive(change, body));
        Ok(())
    }

    fn connection(&self, id: u32) -> Result<Option<&Arc<ConnectedWriter>>, Fault> {
        self.connections.get(&id).map(Option::as_ref).ok_or("it used a connection that is not open")
    }

    fn borrow(&self, Chunk { id, segment, offset, length }: Chunk) -> Result<Payload, Fault> {
        let range = offset as usize..(offset as usize).saturating_add(length as usize);
        let segment = self
            .segments
            .get(&segment)
            .filter(|it| range.end.saturating_add(TAIL) <= it.memory.size());
        let segment = segment.ok_or("a sample lies outside its segments")?.clone();
        Ok(Payload::Shared(
            SampleBuffer::in_region(segment, id as usize, range).finish(length as usize),
        ))
    }

    #[inline(never)]
    fn handle_other(
        &mut self,
        link: &Arc<Link>,
        message: Message,
        body: &[u8],
    ) -> Result<(), Fault> {
        let directory = &self.directory;
        match message {
            Message::Authenticate => self.advance_handshake(link, body)?,
            _ if self.handshake.is_some() => return Err("it did not authenticate"),
            Message::Change(_) | Message::ChangeInSegment(..) => {}
            Message::Release { chunk } => link.released(chunk)?,
            Message::AckRequest { connection, sent } => {
                self.connection(connection)?;
                self.withheld.insert(connection, sent);
            }
            Message::Ack { connection, sent } => link.acknowledged(connection, sent),
            Message::Control { sender } => {
                let record = Record::decode(body).ok_or("a control record is malformed")?;
                directory.control_received(link, sender, record)?;
            }
            Message::Announce => {
                let announcement = Announcement::decode(body);
                directory.announced(link, announcement.ok_or("an announcement is malformed")?)?;
            }
            Message::Withdraw(entity) => directory.withdrawn(link, entity)?,
            Message::AllAnnounced => directory.stop_expecting(link.peer.slot),
            Message::Connect { connection, writer, reader, history } => {
                let connected = directory.connected_writer(link, writer, reader)?;
                connected.iter().zip(history).for_each(|(it, last)| it.history_ends(last));
                self.connections.insert(connection, connected);
            }
            Message::HistorySent { connection } => {
                self.connection(connection)?.inspect(|writer| writer.history_received());
            }
            Message::Disconnect { connection } => {
                self.connections.remove(&connection);
                self.withheld.remove(&connection);
            }
            Message::Reconnect { writer, reader } => directory.reconnect(link, writer, reader)?,
            Message::OfferSegment { segment, size } => {
                let is_mapped = self.map(link, segment, size as usize)?;
                link.send(Message::AnswerOffer { segment, is_mapped }, None);
            }
            Message::AnswerOffer { segment, is_mapped } => {
                link.offer_answered(segment, is_mapped)?
            }
            Message::RetireSegment { segment } => drop(self.segments.remove(&segment)),
        }
        Ok(())
    }

    fn map(&mut self, link: &Arc<Link>, segment: u64, size: usize) -> Result<bool, Fault> {
        if self.descriptors.is_empty() {
            self.read_socket(link)?;
        }
        let file =
            self.descriptors.pop_front().ok_or("it offered a segment without its descriptor")?;
        let file = file.filter(|_| size <= MAX_SEGMENT_SIZE && self.segments.len() < MOST_SEGMENTS);
        let Some(Ok(memory)) = file.map(|file| Mapping::open(&file, size, PeerMay::Read)) else {
            return Ok(false);
        };
        self.segments.insert(segment, Arc::new(PeerSegment { memory, link: Arc::downgrade(link) }));
        Ok(true)
    }

    fn answer_ack_requests(&mut self, link: &Arc<Link>) {
        self.withheld.retain(|&connection, &mut sent| {
            let writer = self.connections.get(&connection).and_then(Option::as_ref);
            let is_congested = writer.is_some_and(|writer| writer.is_congested());
            if !is_congested {
                link.send(Message::Ack { connection, sent }, None);
            }
            is_congested
        });
        // No event tells when congestion ends.
        if !self.withheld.is_empty() {
            link.poller.retry_later(link.id, link.clone());
        }
    }
}
