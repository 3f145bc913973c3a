//! Follows the writers of some topics, with a reader for each QoS and type that they have.
//!
//! Samples are taken as they come, so no writer waits for the command. What the command cannot
//! keep up with is dropped and counted.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::time::SystemTime;

use foldhash::{HashMap, HashSet};

use super::member::{Event, Member};
use super::peer_qos;
use super::type_source::TypeSource;
use crate::cache::{Access, InstanceState, Loan, Selector};
use crate::entity::{Entity, Restriction};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::info::{AnnouncedType, EndpointInfo};
use crate::qos::Qos;
use crate::recording::Kind;
use crate::status::StatusMask;
use crate::sync::Mutex;
use crate::time::Timestamp;
use crate::types::{DataType, Payload};

const MOST_QUEUED_BYTES: usize = 256 << 20;
/// What a sample takes beside its bytes.
const OVERHEAD: usize = 128;

pub struct Change {
    pub kind: Kind,
    pub writer: Arc<EndpointInfo>,
    pub source_timestamp: Timestamp,
    pub payload: Payload,
}

pub struct Batch {
    pub data_type: Arc<DataType>,
    pub received: SystemTime,
    pub changes: Vec<Change>,
    bytes: usize,
    queue: Arc<Queue>,
}

impl Drop for Batch {
    fn drop(&mut self) {
        self.queue.bytes.fetch_sub(self.bytes, Relaxed);
    }
}

#[derive(Default)]
struct Queue {
    bytes: AtomicUsize,
    dropped: AtomicU64,
}

/// What writers have in common that one reader serves. It may match others too, but has no use
/// for their samples.
#[derive(Clone, PartialEq)]
struct Class {
    reader_qos: Qos,
    type_name: String,
    announced: AnnouncedType,
}

impl Class {
    fn of(writer: &EndpointInfo) -> Self {
        Self {
            reader_qos: peer_qos::for_reader(&writer.qos),
            type_name: writer.type_name.clone(),
            announced: writer.data_type.clone(),
        }
    }
}

pub struct Subscriptions<'a> {
    topics: &'a [&'a str],
    types: &'a TypeSource,
    filter: Option<&'a str>,
    readers: HashMap<String, Vec<(Class, Arc<Entity>)>>,
    /// The topics with a writer that cannot be followed.
    pub passed_over: HashSet<String>,
    queue: Arc<Queue>,
}

impl<'a> Subscriptions<'a> {
    /// Without a topic it follows all.
    pub fn new(topics: &'a [&'a str], types: &'a TypeSource, filter: Option<&'a str>) -> Self {
        let (readers, passed_over, queue) = Default::default();
        Self { topics, types, filter, readers, passed_over, queue }
    }

    pub fn follows(&self, topic: &str) -> bool {
        self.readers.contains_key(topic)
    }

    /// Adds the readers that are missing. Yields why it cannot, once for each topic.
    pub fn review(&mut self, member: &mut Member) -> Result<Vec<Error>> {
        let (peers, mut faults) = (member.peers(self.topics)?, Vec::new());
        for writer in peers.writers.iter().filter(|it| it.data_type != AnnouncedType::Pending) {
            let (class, topic) = (Class::of(writer), &writer.topic_name);
            if self.readers.get(topic).is_some_and(|readers| readers.iter().any(|it| it.0 == class))
            {
                continue;
            }
            let added = self.types.type_of(writer, &peers).and_then(|data_type| {
                let taker = Taker {
                    class: class.clone(),
                    data_type: data_type.clone(),
                    first_writer: writer.clone(),
                    writers: Mutex::default(),
                    generations: Mutex::default(),
                    queue: self.queue.clone(),
                    sender: member.sender.clone(),
                };
                member.create_reader(
                    (topic, &data_type),
                    class.reader_qos.clone(),
                    self.filter,
                    move |reader| taker.take(reader),
                )
            });
            match added {
                Ok(reader) => self.readers.entry(topic.clone()).or_default().push((class, reader)),
                Err(fault) => {
                    faults.extend(self.passed_over.insert(topic.clone()).then_some(fault))
                }
            }
        }
        Ok(faults)
    }

    /// The samples that never arrived, and those that found the queue full.
    pub fn lost(&self) -> u64 {
        let lost = |reader: &Entity| {
            reader.read_status(StatusMask::SAMPLE_LOST, |it| it.total.value as u64).unwrap_or(0)
        };
        self.queue.dropped.load(Relaxed)
            + self.readers.values().flatten().map(|it| lost(&it.1)).sum::<u64>()
    }
}

struct Taker {
    class: Class,
    data_type: Arc<DataType>,
    /// It stands in for a writer that has left before its samples were taken.
    first_writer: Arc<EndpointInfo>,
    /// Each with whether it is of the class.
    writers: Mutex<HashMap<Handle, (Arc<EndpointInfo>, bool)>>,
    /// Of the last sample of each instance that is alive.
    generations: Mutex<HashMap<Handle, [u32; 2]>>,
    queue: Arc<Queue>,
    sender: Sender<Event>,
}

impl Taker {
    fn take(&self, reader: &Entity) {
        let mut loans = Vec::new();
        if reader.select(Access::Take, Selector::ALL, Restriction::None, &mut loans).is_err() {
            return;
        }
        let changes: Vec<_> = in_order(&loans, &mut self.generations.lock())
            .into_iter()
            .filter_map(|(kind, loan)| {
                let writer = self.writer(reader, loan.info.publication_handle)?;
                Some(Change {
                    kind,
                    writer,
                    source_timestamp: loan.info.source_timestamp,
                    payload: loan.payload.clone(),
                })
            })
            .collect();
        let bytes = changes.iter().map(|it| it.payload.len() + OVERHEAD).sum();
        let (data_type, queue) = (self.data_type.clone(), self.queue.clone());
        let batch = Batch { data_type, received: SystemTime::now(), changes, bytes, queue };
        if self.queue.bytes.fetch_add(bytes, Relaxed) > MOST_QUEUED_BYTES {
            self.queue.dropped.fetch_add(batch.changes.len() as u64, Relaxed);
        } else if !batch.changes.is_empty() {
            let _ = self.sender.send(Event::Samples(batch));
        }
    }

    /// `None` for one that another reader serves.
    fn writer(&self, reader: &Entity, handle: Handle) -> Option<Arc<EndpointInfo>> {
        let mut writers = self.writers.lock();
        if let Ok(now) = reader.matched_peer(handle)
            && writers.get(&handle).is_none_or(|(before, _)| !Arc::ptr_eq(before, &now))
        {
            let is_ours = Class::of(&now) == self.class;
            writers.insert(handle, (now, is_ours));
        }
        writers.get(&handle).map_or_else(
            || Some(self.first_writer.clone()),
            |(writer, is_ours)| is_ours.then(|| writer.clone()),
        )
    }
}

/// A take is grouped by instance, and shows the end of an instance only in the state and the
/// generations of its samples. This restores the changes, and their order as far as the timestamps
/// tell it.
fn in_order<'a>(loans: &'a [Loan], alive: &mut HashMap<Handle, [u32; 2]>) -> Vec<(Kind, &'a Loan)> {
    let mut changes = Vec::with_capacity(loans.len());
    for instance in
        loans.chunk_by(|one, next| one.info.instance_handle == next.info.instance_handle)
    {
        let (last, mut latest) = (&instance[instance.len() - 1], Timestamp(i64::MIN));
        let mut before = alive.remove(&last.info.instance_handle);
        for loan @ Loan { info, .. } in instance {
            latest = latest.max(info.source_timestamp);
            let now = [info.disposed_generation_count, info.no_writers_generation_count];
            let [disposed, orphaned] = before.replace(now).unwrap_or(now);
            let kinds = [
                (now[0] > disposed, Kind::Disposal),
                (now[1] > orphaned, Kind::NoWriters),
                (info.valid, Kind::Sample),
            ];
            changes
                .extend(kinds.into_iter().filter(|it| it.0).map(|(_, kind)| (latest, kind, loan)));
        }
        match last.info.instance_state {
            InstanceState::Alive => alive.extend(before.map(|it| (last.info.instance_handle, it))),
            InstanceState::Disposed => changes.push((latest, Kind::Disposal, last)),
            InstanceState::NoWriters => changes.push((latest, Kind::NoWriters, last)),
        }
    }
    changes.sort_by_key(|it| it.0);
    changes.into_iter().map(|(_, kind, loan)| (kind, loan)).collect()
}
