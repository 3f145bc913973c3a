//! A writer over both transports: a change goes to all of its readers, or to none.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::audience::{Audience, OverShm, OverUdp};
use super::deferred::OpensOnUdp;
use super::domain::POLL;
use super::participant::Topic;
use crate::cache::Change;
use crate::error::Result;
use crate::handle::{Guid, Handle};
use crate::log::{Level, Throttle};
use crate::qos::{Durability, EntityKind, Qos};
use crate::sync::TimeLimit;
use crate::time::Timestamp;
use crate::transport::retained::{MOST_FIRST_BYTES, Retained};
use crate::transport::{Obsolete, TransportEntity, TransportWriter, WriterEvents, rtps, shm};
use crate::types::SampleBuffer;

/// The thread that releases first writes also sends assertions, so it takes so many at a time.
const RELEASED_AT_ONCE: usize = 1024;

pub struct Writer {
    guid: Guid,
    id: Handle,
    topic: Arc<Topic>,
    audience: Arc<Audience>,
    is_durable: bool,
    retained: Arc<Retained>,
    shm: Option<Arc<shm::Writer>>,
    udp: OnceLock<rtps::Writer>,
    /// When it was made, if it then had to hold its first writes back.
    young_since: Option<Timestamp>,
    is_young: AtomicBool,
    state: Mutex<State>,
}

struct State {
    qos: Arc<Qos>,
    written: u64,
    /// Programs write as soon as they start, and expect that to arrive. UDP tells nobody when all
    /// readers have been found, so a reliable writer in a new process gives them some time.
    first_writes: Option<FirstWrites>,
}

#[derive(Default)]
struct FirstWrites {
    changes: VecDeque<Change>,
    bytes: usize,
    /// Of a durable writer, the wall clock at the last of them.
    newest: Option<Timestamp>,
    is_released: bool,
    /// No reader over UDP is as old as they are, so only those that are still history go out.
    are_history: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Release {
    Later,
    AwaitsRoom,
    Done,
}

impl Writer {
    pub fn open(topic: &Arc<Topic>, qos: &Qos, events: Arc<dyn WriterEvents>) -> Result<Arc<Self>> {
        let (domain, Topic { participant, name, data_type, .. }) = (topic.domain(), &**topic);
        let guid = participant.rtps.reserve_guid(EntityKind::Writer, data_type.is_keyed())?;
        let is_young = qos.is_reliable() && participant.rtps.may_find_first_readers();
        let (audience, retained) = (Audience::new(events, is_young), Arc::default());
        let over_shm = Arc::new(OverShm(audience.clone()));
        let first_writes = is_young.then(FirstWrites::default);
        let this = Arc::new(Self {
            guid,
            id: Handle::fresh(),
            topic: topic.clone(),
            audience,
            is_durable: qos.durability != Durability::Volatile,
            shm: domain
                .shm()
                .map(|it| it.add_writer((guid, qos), (name, data_type), over_shm, &retained)),
            retained,
            udp: OnceLock::new(),
            young_since: is_young.then(|| domain.clock().timestamp()),
            is_young: is_young.into(),
            state: Mutex::new(State { qos: qos.shared(), written: 0, first_writes }),
        });
        domain.deferred.add(this.id, this.clone()).inspect_err(|_| this.close())?;
        if is_young && this.release_first_writes() != Release::Done {
            domain.add_young_writer(&this);
        }
        Ok(this)
    }

    pub fn is_young(&self) -> bool {
        self.is_young.load(SeqCst)
    }

    /// Gives UDP some of the first writes, if their time has come.
    pub fn release_first_writes(&self) -> Release {
        let (participant, udp) = (&self.topic.participant.rtps, || self.udp.get());
        if !self.is_young() {
            return Release::Done;
        }
        if !participant
            .has_found_first_readers(|| udp().is_none_or(rtps::Writer::are_readers_ready))
        {
            return Release::Later;
        }
        let mut state = self.state.lock();
        if let (Some(first), Some(udp)) = (&mut state.first_writes, udp()) {
            if self.is_durable && !first.is_released {
                let newest =
                    first.newest.unwrap_or_else(|| self.topic.domain().clock().timestamp());
                first.are_history = !udp.has_reader_since(newest);
                if !first.are_history && udp.announce() {
                    // Its readers have yet to answer.
                    return Release::Later;
                }
            }
            first.is_released = true;
            for _ in 0..RELEASED_AT_ONCE {
                match first.changes.front() {
                    Some(change) if first.are_history && !self.retained.contains(change.number) => {
                        first.changes.pop_front();
                    }
                    Some(change) if self.send_late(udp, change) => drop(first.changes.pop_front()),
                    Some(_) => return Release::AwaitsRoom,
                    None => break,
                }
            }
            if !first.changes.is_empty() {
                return Release::Later;
            }
        }
        let unsent = state.first_writes.take();
        udp().inspect(|udp| udp.skip_to(state.written)).inspect(|udp| _ = udp.announce());
        self.is_young.store(false, SeqCst);
        drop(state);
        self.audience.end_youth();
        drop(unsent);
        Release::Done
    }

    /// For a change that was accepted earlier. False if there is no room.
    fn send_late(&self, udp: &rtps::Writer, change: &Change) -> bool {
        static FAILURES: Throttle = Throttle::new();
        let is_sent = udp.try_send(change, change.number).unwrap_or_else(|cause| {
            FAILURES.write(Level::Warning, cause);
            true
        });
        self.forget_late(udp, change.number);
        is_sent
    }

    /// The engine may have forgotten a change before UDP had it.
    fn forget_late(&self, udp: &rtps::Writer, number: u64) {
        if self.is_durable && !self.retained.contains(number) {
            udp.forget(&[Obsolete { number, is_replaced: false }]);
        }
    }

    /// Only waiting for readers that are slow to acknowledge counts against the limit.
    fn await_release(&self, limit: TimeLimit) -> bool {
        loop {
            match self.release_first_writes() {
                Release::Done => return true,
                Release::AwaitsRoom if limit.is_over() => return false,
                _ => std::thread::sleep(POLL.into()),
            }
        }
    }

    fn has_first_writes(&self) -> bool {
        self.state.lock().first_writes.as_ref().is_some_and(|first| !first.changes.is_empty())
    }

    /// For a writer or a process that is about to end, or to change.
    pub fn send_first_writes(&self) {
        if self.has_first_writes() {
            self.await_release(TimeLimit::new(rtps::YOUTH));
        }
        self.shm.iter().for_each(|shm| shm.await_first_readers());
    }
}

impl FirstWrites {
    fn has_room(&self) -> bool {
        !self.is_released && self.bytes < MOST_FIRST_BYTES
    }
}

impl OpensOnUdp for Writer {
    fn open_on_udp(&self) -> Result<()> {
        let (state, events) = (self.state.lock(), Arc::new(OverUdp(self.audience.clone())));
        let writer = rtps::Writer::open(
            self.topic.udp()?,
            (self.guid, &state.qos),
            events,
            self.young_since,
        )?;
        let udp = self.udp.get_or_init(|| writer);
        let sent = if state.first_writes.is_some() { 0 } else { state.written };
        for change in self.retained.up_to(sent) {
            // It has no reader yet, so only the timer that flushes it can be in the way.
            while !self.send_late(udp, &change) {
                udp.wait_for_room(TimeLimit::new(POLL));
            }
        }
        udp.skip_to(sent);
        // Whether a durable writer's first writes are history is known only when they are released.
        if !self.is_durable || state.first_writes.is_none() {
            udp.announce();
        }
        Ok(())
    }
}

impl TransportEntity for Writer {
    fn guid(&self) -> Guid {
        self.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        let domain = self.topic.domain();
        // What it wrote before must reach the readers that it had then.
        if rtps::needs_new_endpoint(&self.state.lock().qos, qos) {
            self.send_first_writes();
        }
        domain.deferred.apart(|| self.state.lock().qos = qos.shared());
        domain.shm().inspect(|shm| shm.update_endpoint(self.guid, qos));
        self.udp.get().map_or(Ok(()), |udp| udp.update(qos))
    }

    fn close(&self) {
        let domain = self.topic.domain();
        self.shm.iter().for_each(|shm| shm.await_first_readers());
        domain.shm().inspect(|shm| shm.remove_endpoint(self.guid));
        self.send_first_writes();
        self.state.lock().first_writes = None;
        self.is_young.store(false, SeqCst);
        if domain.deferred.cancel(self.id) {
            self.topic.participant.rtps.release_guid(self.guid);
        }
        self.udp.get().inspect(|udp| udp.close());
    }
}

impl TransportWriter for Writer {
    fn try_send(&self, change: &Change) -> Result<Option<u64>> {
        let Some(mut state) = self.state.try_lock() else { return Ok(None) };
        let number = state.written + 1;
        if self.is_durable {
            rtps::check_timestamp(&self.topic.name, change)?;
        }
        if state.first_writes.as_ref().is_some_and(|first| !first.has_room()) {
            return Ok(None);
        }
        // A reader that connects to a durable writer must learn where its history ends.
        let shm = self.shm.as_ref().filter(|shm| self.is_durable || shm.has_readers());
        let udp = self.udp.get().filter(|_| state.first_writes.is_none());
        if let Some(udp) = udp
            && !(shm.is_none_or(|shm| shm.has_room()) && udp.try_send(change, number)?)
        {
            return Ok(None);
        }
        let retain = || {
            if self.is_durable {
                self.retained.insert(change, number);
            }
        };
        match shm {
            None => retain(),
            Some(shm) if shm.try_send(change, number, udp.is_some(), retain) => {}
            Some(_) => return Ok(None),
        }
        if let Some(first) = &mut state.first_writes {
            first.bytes += change.footprint();
            first.newest = self.is_durable.then(|| self.topic.domain().clock().timestamp());
            first.changes.push_back(Change { number, ..change.clone() });
        }
        state.written = number;
        Ok(Some(number))
    }

    fn wait_for_room(&self, limit: TimeLimit) -> bool {
        // Whoever has the lock is not waiting for room, so this does not count.
        let has_room = self.state.lock().first_writes.as_ref().map(FirstWrites::has_room);
        (has_room != Some(false) || self.await_release(limit))
            && self.shm.as_ref().is_none_or(|shm| shm.wait_for_room(limit))
            && self.udp.get().is_none_or(|udp| udp.wait_for_room(limit))
    }

    fn forget(&self, changes: &[Obsolete]) {
        changes.iter().for_each(|change| self.retained.remove(change.number));
        self.udp.get().inspect(|udp| udp.forget(changes));
    }

    fn lend(&self, size: usize) -> Option<SampleBuffer> {
        self.shm.as_ref()?.lend(size)
    }

    fn dispose_on_close(&self, disposals: &mut dyn Iterator<Item = Change>) {
        self.udp.get().into_iter().for_each(|udp| udp.dispose_on_close(disposals));
    }

    fn flush(&self) {
        self.udp.get().inspect(|udp| udp.flush());
    }

    fn assert_liveliness(&self) {
        self.udp.get().inspect(|udp| udp.assert_liveliness());
    }

    fn wait_for_acknowledgments(&self, limit: TimeLimit) -> bool {
        // Finding the first readers is not their slowness, so the time starts anew.
        let timeout = limit.left();
        self.send_first_writes();
        let limit = TimeLimit::new(timeout);
        !self.has_first_writes()
            && self.shm.as_ref().is_none_or(|shm| shm.wait_for_acknowledgments(limit))
            && self.udp.get().is_none_or(|udp| udp.wait_for_acknowledgments(limit))
    }
}
