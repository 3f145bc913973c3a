//! What topics need of their domain, and endpoints of their participant.

use std::sync::Arc;

use foldhash::HashSet;

use super::assertion_sender::AssertionSender;
use super::coherent_access::CoherentSubscribers;
use super::control_receiver::ControlReceiver;
use super::liveliness::SharedLease;
use crate::clock::Clock;
use crate::format::control::{Asserted, Record};
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::protocol::coherent_sets::{OpenSet, SetCounter};
use crate::protocol::lease::Assertion;
use crate::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use crate::sync::{Mutex, Workers};
use crate::transport::TransportParticipant;

pub struct DomainContext {
    pub clock: Arc<Clock>,
    pub workers: Arc<Workers>,
    pub subscribers: CoherentSubscribers,
    pub control: ControlReceiver,
    /// Those of this process.
    participants: Mutex<HashSet<Guid>>,
}

impl DomainContext {
    pub fn new(clock: Arc<Clock>) -> Arc<Self> {
        let (workers, subscribers, control, participants) = Default::default();
        Arc::new(Self { clock, workers, subscribers, control, participants })
    }

    pub(super) fn has_participant(&self, guid: Guid) -> bool {
        self.participants.lock().contains(&guid)
    }

    /// Applies a control record of a participant in another process.
    pub fn receive_control(&self, sender: Guid, record: Record) {
        match record {
            Record::SetEnd(serial, parts) => self.subscribers.end(sender, serial, &parts).flush(),
            Record::Sets(progress) => self.subscribers.progress(sender, &progress).flush(),
            record => self.control.receive(sender, record),
        }
    }

    /// Drops what a participant in another process can no longer withdraw.
    pub fn forget(&self, participant: Guid) {
        self.subscribers.forget(participant);
        self.control.forget(participant);
    }
}

pub struct ParticipantContext {
    pub guid: Guid,
    pub domain: Arc<DomainContext>,
    pub transport: Option<Arc<dyn TransportParticipant>>,
    /// Without a MANUAL_BY_PARTICIPANT writer, an assertion has nothing to do.
    pub(super) manual_writers: AtomicUsize,
    pub(super) manual_lease: Arc<SharedLease>,
    pub(super) manual_sender: Option<Arc<AssertionSender>>,
    pub(super) automatic_sender: Option<Arc<AssertionSender>>,
    sets: Mutex<SetCounter>,
    ignored: Mutex<Ignored>,
}

#[derive(Default)]
struct Ignored {
    entities: HashSet<Guid>,
    topics: HashSet<String>,
}

impl ParticipantContext {
    pub fn new(
        guid: Guid,
        domain: &Arc<DomainContext>,
        transport: Option<Arc<dyn TransportParticipant>>,
    ) -> Self {
        let sender = |subject| Some(AssertionSender::new(subject, transport.as_ref()?, None));
        domain.participants.lock().insert(guid);
        Self {
            guid,
            domain: domain.clone(),
            manual_writers: AtomicUsize::new(0),
            manual_lease: Arc::default(),
            manual_sender: sender(Asserted::Participant),
            automatic_sender: sender(Asserted::Process),
            transport,
            sets: Mutex::default(),
            ignored: Mutex::default(),
        }
    }

    pub fn close(&self) {
        self.transport.iter().for_each(|transport| transport.close());
        self.domain.subscribers.forget(self.guid);
        self.domain.participants.lock().remove(&self.guid);
    }

    /// The caller holds no topic's lock.
    #[inline]
    pub fn assert_liveliness(&self) {
        if self.manual_writers.load(SeqCst) > 0 {
            self.manual_lease.assert(Assertion::at(self.domain.clock.now()));
            self.manual_sender.iter().for_each(|sender| sender.assert());
        }
    }

    pub fn begin_set(&self) -> OpenSet {
        self.sets.lock().begin()
    }

    /// Tells all subscribers, here and elsewhere. The caller holds no topic's lock.
    pub fn end_set(&self, set: OpenSet) {
        let (mut sets, serial) = (self.sets.lock(), set.serial);
        let parts = sets.end(set);
        if parts.is_empty() {
            return;
        }
        let mut topics = self.domain.subscribers.end(self.guid, serial, &parts);
        topics.extend(self.domain.subscribers.progress(self.guid, sets.progress()));
        if let Some(transport) = &self.transport {
            transport.send_control(&Record::SetEnd(serial, parts));
            transport.send_control(&Record::Sets(sets.progress().clone()));
        }
        drop(sets);
        topics.enter();
    }

    pub(super) fn post_control(&self, record: Record) {
        if let Some(transport) = &self.transport {
            transport.post_control(record);
        }
    }

    pub fn ignore_entity(&self, guid: Guid) {
        self.ignored.lock().entities.insert(guid);
    }

    pub fn ignore_topic(&self, name: &str) {
        self.ignored.lock().topics.insert(name.into());
    }

    pub(super) fn ignores(&self, peer: &EndpointInfo) -> bool {
        self.ignores_any([peer.guid, peer.participant], Some(&peer.topic_name))
    }

    pub fn ignores_any(&self, guids: [Guid; 2], topic: Option<&str>) -> bool {
        let ignored = self.ignored.lock();
        guids.iter().any(|guid| ignored.entities.contains(guid))
            || topic.is_some_and(|name| ignored.topics.contains(name))
    }
}
