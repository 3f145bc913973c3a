//! Everything that one domain has on one topic name, under one lock.
//!
//! A write reaches all local readers within a single hold of that lock, and topics never wait
//! for each other.

mod endpoint;
mod intake;
mod keep;
mod local_reader;
mod local_writer;
mod matching;
mod replay;
mod topics;

use std::collections::BTreeSet;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Weak};

pub use endpoint::{Endpoint, Phase};
use foldhash::HashMap;
pub use intake::{Origin, SourceId};
pub use keep::{Keep, News};
pub use local_reader::{LocalReader, Watch};
pub use local_writer::LocalWriter;
use slab::Slab;

use crate::cache::{InstanceTable, Slot};
use crate::clock::{Alarm, Clock};
use crate::handle::{Guid, Handle};
use crate::link::EndpointInfo;
use crate::sync::{Condvar, Mutex, MutexGuard, TimeLimit};
use crate::time::Instant;

pub struct Channel {
    id: Handle,
    this: Weak<Self>,
    state: Mutex<State>,
    /// Wakes whoever waits for room, acknowledgments or history.
    room: Condvar,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Writer = 0,
    Reader = 1,
}

/// Where a local endpoint is. The handle tells it from a later one in the same place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seat {
    pub side: Side,
    pub index: usize,
    pub handle: Handle,
}

pub struct State {
    pub table: InstanceTable,
    pub clock: Arc<Clock>,
    /// The time of this hold of the lock, if any QoS on the topic depends on time.
    pub now: Instant,
    /// Present if the topic has TRANSIENT or PERSISTENT data.
    pub keep: Option<Box<Keep>>,
    timed: bool,
    writers: Slab<LocalWriter>,
    readers: Slab<LocalReader>,
    /// Other processes' writers and readers, by [`Side`].
    remote: [HashMap<Guid, Arc<EndpointInfo>>; 2],
    topics: topics::Topics,
    /// At most one for each endpoint, and never later than what it has to do next.
    alarms: BTreeSet<(Instant, Side, usize)>,
    /// What the clock was last told.
    armed: Instant,
    waiters: usize,
}

impl Channel {
    pub fn new(clock: &Arc<Clock>) -> Arc<Self> {
        let state = State {
            table: InstanceTable::default(),
            clock: clock.clone(),
            now: clock.now(),
            keep: None,
            timed: false,
            writers: Slab::new(),
            readers: Slab::new(),
            remote: Default::default(),
            topics: topics::Topics::default(),
            alarms: BTreeSet::new(),
            armed: Instant::NEVER,
            waiters: 0,
        };
        Arc::new_cyclic(|this| Self {
            id: Handle::fresh(),
            this: this.clone(),
            state: Mutex::new(state),
            room: Condvar::new(),
        })
    }

    /// Takes the lock, and first does all that is due: results do not depend on how promptly
    /// the timer thread ran.
    #[inline]
    pub fn enter(&self) -> Locked<'_> {
        let mut state = self.state.lock();
        state.catch_up();
        Locked { channel: self, state }
    }
}

impl Alarm for Channel {
    fn ring(&self) {
        self.enter().armed = Instant::NEVER;
    }
}

pub struct Locked<'a> {
    channel: &'a Channel,
    state: MutexGuard<'a, State>,
}

impl Locked<'_> {
    /// Releases the lock until something happens on the topic. False once the time is up.
    pub fn wait(&mut self, time_limit: TimeLimit) -> bool {
        self.set_clock();
        self.state.waiters += 1;
        let in_time = time_limit.wait(&self.channel.room, &mut self.state);
        self.state.waiters -= 1;
        self.state.catch_up();
        in_time
    }

    /// Runs `action` without the lock.
    pub fn unlocked<T>(&mut self, action: impl FnOnce() -> T) -> T {
        self.leave();
        let result = MutexGuard::unlocked(&mut self.state, action);
        self.state.catch_up();
        result
    }

    #[inline]
    fn leave(&mut self) {
        if self.state.timed || self.state.waiters > 0 || self.state.keep.is_some() {
            self.pass_on();
        }
    }

    /// Tells durable readers, the clock and waiting threads what came of this hold of the lock.
    #[inline(never)]
    fn pass_on(&mut self) {
        if self.state.keep.as_ref().is_some_and(|keep| keep.stale) {
            self.state.replay_kept(false);
        }
        self.set_clock();
        if self.state.waiters > 0 {
            self.channel.room.notify_all();
        }
    }

    #[inline]
    fn set_clock(&mut self) {
        if self.state.timed
            && let Some(&(due, ..)) = self.state.alarms.first()
            && due < self.state.armed
        {
            self.state.armed = due;
            self.state.clock.set(self.channel.id, due, self.channel.this.clone());
        }
    }
}

impl Drop for Locked<'_> {
    #[inline]
    fn drop(&mut self) {
        self.leave();
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        let state = self.state.get_mut();
        if state.armed != Instant::NEVER {
            state.clock.cancel(self.id);
        }
    }
}

impl Deref for Locked<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl DerefMut for Locked<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.state
    }
}

impl State {
    #[inline]
    pub fn writer(&mut self, seat: Seat) -> Option<&mut LocalWriter> {
        self.writers.get_mut(seat.index).filter(|it| it.endpoint.info.handle == seat.handle)
    }

    #[inline]
    pub fn reader(&mut self, seat: Seat) -> Option<&mut LocalReader> {
        self.readers.get_mut(seat.index).filter(|it| it.endpoint.info.handle == seat.handle)
    }

    #[inline]
    pub fn endpoint(&mut self, seat: Seat) -> Option<&mut Endpoint> {
        match seat.side {
            Side::Writer => self.writer(seat).map(|writer| &mut writer.endpoint),
            Side::Reader => self.reader(seat).map(|reader| &mut reader.endpoint),
        }
    }

    pub fn knows_instance(&mut self, seat: Seat, slot: Slot) -> bool {
        match seat.side {
            Side::Writer => self.writer(seat).is_some_and(|writer| writer.is_registered(slot)),
            Side::Reader => self.reader(seat).is_some_and(|reader| reader.cache.contains(slot)),
        }
    }

    /// Starts reading the clock. Topics whose QoS does not depend on time are spared that cost.
    fn keep_time(&mut self) {
        if !std::mem::replace(&mut self.timed, true) {
            self.now = self.clock.now();
        }
    }

    #[inline]
    fn catch_up(&mut self) {
        if self.timed {
            self.ring_alarms();
        }
    }

    #[inline(never)]
    fn ring_alarms(&mut self) {
        self.now = self.clock.now();
        while let Some(&(due, side, index)) = self.alarms.first()
            && due <= self.now
        {
            self.disarm(side, index);
            match side {
                Side::Writer => self.expire_writer(index),
                Side::Reader => self.with_reader(index, LocalReader::expire),
            }
        }
    }

    /// Makes sure that the endpoint's alarm rings by the time that it has something to do.
    #[inline]
    fn arm(&mut self, side: Side, index: usize) {
        if self.timed {
            self.advance_alarm(side, index);
        }
    }

    #[inline(never)]
    fn advance_alarm(&mut self, side: Side, index: usize) {
        let (due, armed) = match side {
            Side::Writer => {
                (self.writers[index].next_due(), &mut self.writers[index].endpoint.armed)
            }
            Side::Reader => {
                (self.readers[index].cache.next_due(), &mut self.readers[index].endpoint.armed)
            }
        };
        if due < *armed {
            self.alarms.remove(&(std::mem::replace(armed, due), side, index));
            self.alarms.insert((due, side, index));
        }
    }

    fn disarm(&mut self, side: Side, index: usize) {
        let armed = std::mem::replace(&mut self.local(side, index).armed, Instant::NEVER);
        self.alarms.remove(&(armed, side, index));
    }

    fn local(&mut self, side: Side, index: usize) -> &mut Endpoint {
        match side {
            Side::Writer => &mut self.writers[index].endpoint,
            Side::Reader => &mut self.readers[index].endpoint,
        }
    }
}
