//! One topic's writers and readers under one lock: matching, and the delivery of changes.
//!
//! It drives the rules of [`protocol`](crate::protocol). A write reaches all local readers within a
//! single hold of the lock, and topics never wait for each other.

mod assertion_sender;
mod backlog;
mod coherent_access;
mod connection;
mod context;
mod control_receiver;
mod durable_data;
mod endpoint;
mod inconsistent_topics;
mod liveliness;
mod local_reader;
mod local_writer;
mod matched_writer;
mod matching;
mod observation;
mod remote_readers;
mod remote_writer;
mod replay;
mod shared;
mod timers;
mod transport_events;

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Weak};

pub use coherent_access::CoherentAccess;
pub use context::{DomainContext, ParticipantContext};
pub use durable_data::{DurableData, Keeper, Update};
pub use endpoint::Endpoint;
use foldhash::HashMap;
pub use local_reader::{HistoryState, LocalReader, ReaderCondition};
pub use local_writer::LocalWriter;
pub use matched_writer::{MatchId, Origin};
pub use shared::{SharedTopic, TopicGuard};
use slab::Slab;
pub use transport_events::{ReaderPort, WriterPort};

use crate::cache::{InstanceTable, Slot};
use crate::clock::Clock;
use crate::handle::{Guid, Handle};
use crate::info::EndpointInfo;
use crate::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Writer,
    Reader,
}

/// Where a local endpoint is in its topic. The handle tells it from a later one in the same place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EndpointId {
    pub side: Side,
    pub index: usize,
    pub handle: Handle,
}

/// Everything that one domain has on one topic name.
pub struct TopicState {
    pub table: InstanceTable,
    pub clock: Arc<Clock>,
    /// The time of this hold of the lock, if any QoS on the topic depends on time.
    pub now: Instant,
    /// Present if the topic has TRANSIENT or PERSISTENT data.
    pub durable: Option<Box<DurableData>>,
    this: Weak<SharedTopic>,
    domain: Arc<DomainContext>,
    writers: Slab<LocalWriter>,
    readers: Slab<LocalReader>,
    remote_writers: Slab<remote_writer::RemoteWriter>,
    remote_writer_indexes: HashMap<Guid, usize>,
    remote_readers: HashMap<Guid, Arc<EndpointInfo>>,
    topics: inconsistent_topics::Topics,
    timers: timers::Timers,
    /// How many of the readers evaluate SQL.
    sql_readers: Arc<AtomicUsize>,
    waiters: usize,
}

impl TopicState {
    fn new(
        this: &Weak<SharedTopic>,
        domain: &Arc<DomainContext>,
        sql_readers: &Arc<AtomicUsize>,
    ) -> Self {
        Self {
            table: InstanceTable::default(),
            clock: domain.clock.clone(),
            now: domain.clock.now(),
            durable: None,
            this: this.clone(),
            domain: domain.clone(),
            writers: Slab::new(),
            readers: Slab::new(),
            remote_writers: Slab::new(),
            remote_writer_indexes: HashMap::default(),
            remote_readers: HashMap::default(),
            topics: inconsistent_topics::Topics::default(),
            timers: timers::Timers::new(),
            sql_readers: sql_readers.clone(),
            waiters: 0,
        }
    }

    #[inline]
    pub fn writer(&mut self, id: EndpointId) -> Option<&mut LocalWriter> {
        self.writers.get_mut(id.index).filter(|it| it.endpoint.info.handle == id.handle)
    }

    #[inline]
    pub fn reader(&mut self, id: EndpointId) -> Option<&mut LocalReader> {
        self.readers.get_mut(id.index).filter(|it| it.endpoint.info.handle == id.handle)
    }

    #[inline]
    pub fn endpoint(&mut self, id: EndpointId) -> Option<&mut Endpoint> {
        match id.side {
            Side::Writer => self.writer(id).map(|writer| &mut writer.endpoint),
            Side::Reader => self.reader(id).map(|reader| &mut reader.endpoint),
        }
    }

    pub fn knows_instance(&mut self, id: EndpointId, slot: Slot) -> bool {
        match id.side {
            Side::Writer => self.writer(id).is_some_and(|writer| writer.is_registered(slot)),
            Side::Reader => self.reader(id).is_some_and(|reader| reader.cache.contains(slot)),
        }
    }

    fn local(&mut self, side: Side, index: usize) -> &mut Endpoint {
        match side {
            Side::Writer => &mut self.writers[index].endpoint,
            Side::Reader => &mut self.readers[index].endpoint,
        }
    }
}
