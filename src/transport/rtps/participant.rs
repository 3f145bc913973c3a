//! Participants and topics on Cyclone.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use super::announcement;
use super::control::Control;
use super::control_queue::ControlQueue;
use super::cyclone::{self, Entity, Policies};
use super::directory::with_entity_id;
use super::domain::DomainShared;
use super::reader::Reader;
use super::writer::Writer;
use crate::clock::Clock;
use crate::error::Result;
use crate::format::control::{Record, Subject, TopicRecord};
use crate::format::properties::{VERSION, VERSION_NAME};
use crate::handle::Guid;
use crate::qos::Qos;
use crate::time::Duration;
use crate::transport::{
    ReaderEvents, TransportEntity, TransportParticipant, TransportTopic, TransportWriter,
    WriterEvents,
};
use crate::types::DataType;

/// How long others get to answer a new domain's call, how long discovery must then have been quiet
/// to count as done, and how long anyone waits for that, or for announcements that make no progress.
const FIRST_ANSWERS: Duration = Duration::from_millis(250);
const QUIET: Duration = Duration::from_millis(20);
const LONGEST_DISCOVERY: Duration = Duration::from_millis(2000);
/// The ages of a domain up to which a new writer waits for anyone to answer, and for the readers
/// of those who have.
const PROMPT_ANSWERS: Duration = Duration::from_millis(50);
const YOUTH: Duration = Duration::from_millis(1000);

/// The entity ids of the built-in endpoints that announce writers and readers (RTPS 2.5 table 9.2).
const PUBLICATIONS_WRITER: u32 = 0x03c2;
const PUBLICATIONS_READER: u32 = 0x03c7;
const SUBSCRIPTIONS_WRITER: u32 = 0x04c2;
const SUBSCRIPTIONS_READER: u32 = 0x04c7;
/// A vendor-specific kind of entity, which Cyclone does not use.
const TOPIC_KIND: u32 = 0x7f;

pub struct Participant(Arc<ParticipantShared>);

pub struct ParticipantShared {
    pub domain: Arc<DomainShared>,
    pub control: Arc<Control>,
    control_queue: Arc<ControlQueue>,
    entity: Entity,
    guid: Guid,
    topics_made: AtomicU32,
}

impl Participant {
    pub fn open(domain: &Arc<DomainShared>, qos: &Qos) -> Result<Self> {
        // Cyclone adds the host's name, and the process's name and id.
        let policies =
            Policies::of_participant(qos).with_property(VERSION_NAME, &VERSION.to_string());
        let entity = Entity::participant(domain.id, &policies)?;
        let DomainShared { directory, clock, .. } = &**domain;
        let control =
            Arc::new(Control::open(entity, directory, clock).inspect_err(|_| entity.delete())?);
        Ok(Self(Arc::new(ParticipantShared {
            domain: domain.clone(),
            control_queue: ControlQueue::new(&control, clock),
            control,
            entity,
            guid: entity.guid(),
            topics_made: AtomicU32::new(0),
        })))
    }
}

impl ParticipantShared {
    /// Whether the participant of `reader` has all that we have said of our writers. If not, it is
    /// asked to confirm.
    pub fn has_announced_to(&self, reader: Guid) -> bool {
        let ours = with_entity_id(self.guid, PUBLICATIONS_WRITER);
        self.entity.has_reached(ours, with_entity_id(reader, PUBLICATIONS_READER))
    }

    /// Gives a domain that has just opened the time to find the readers that were there before it,
    /// and those the time to answer a new writer.
    pub fn await_first_readers(&self, have_answered: impl Fn() -> bool) {
        let age = || self.domain.clock.now() - self.domain.opened;
        let is_early =
            || self.is_behind(SUBSCRIPTIONS_READER, SUBSCRIPTIONS_WRITER) || !have_answered();
        while age() < PROMPT_ANSWERS || (age() < YOUTH && is_early()) {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }

    /// Whether this built-in reader still lacks announcements of some other participant.
    fn is_behind(&self, reader: u32, writer: u32) -> bool {
        let reader = with_entity_id(self.guid, reader);
        let lacks = |other| self.entity.awaits_history(reader, with_entity_id(other, writer)).0;
        self.domain.directory.participants().into_iter().any(lacks)
    }
}

impl TransportEntity for Participant {
    fn guid(&self) -> Guid {
        self.0.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        self.0.entity.set_qos(&Policies::of_participant(qos))
    }

    fn close(&self) {
        self.0.control.close();
        self.0.entity.delete();
    }
}

impl TransportParticipant for Participant {
    fn open_topic(
        &self,
        name: &str,
        data_type: &Arc<DataType>,
        qos: &Qos,
    ) -> Result<Box<dyn TransportTopic>> {
        let participant = self.0.clone();
        let cyclone = cyclone::Topic::new(
            participant.entity,
            &announcement::wire_name(name),
            data_type.name(),
            data_type.is_keyed(),
            &Policies::of_topic(qos),
        )?;
        let number = participant.topics_made.fetch_add(1, Ordering::Relaxed);
        let guid = with_entity_id(participant.guid, number << 8 | TOPIC_KIND);
        let (name, data_type) = (name.to_owned(), data_type.clone());
        let topic =
            Topic { guid, shared: Arc::new(TopicShared { participant, cyclone, name, data_type }) };
        topic.announce(qos);
        Ok(Box::new(topic))
    }

    fn clock(&self) -> &Arc<Clock> {
        &self.0.domain.clock
    }

    fn send_control(&self, record: &Record) {
        self.0.control.publish([record]);
    }

    fn post_control(&self, record: Record) {
        self.0.control_queue.post(record);
    }

    fn is_control_acknowledged(&self) -> bool {
        self.0.control.is_acknowledged()
    }

    fn assert_liveliness(&self) {
        self.0.entity.assert_liveliness();
    }

    fn is_discovering(&self, waited: Duration) -> bool {
        let DomainShared { directory, clock, opened, .. } = &*self.0.domain;
        let now = clock.now();
        let quiet = now - directory.last_news();
        now - *opened < FIRST_ANSWERS
            || quiet < QUIET && waited < LONGEST_DISCOVERY
            || quiet.min(waited) < LONGEST_DISCOVERY
                && self.0.is_behind(PUBLICATIONS_READER, PUBLICATIONS_WRITER)
    }
}

struct Topic {
    guid: Guid,
    shared: Arc<TopicShared>,
}

pub struct TopicShared {
    pub participant: Arc<ParticipantShared>,
    pub cyclone: cyclone::Topic,
    pub name: String,
    pub data_type: Arc<DataType>,
}

impl Topic {
    /// Cyclone announces a topic only through its endpoints.
    fn announce(&self, qos: &Qos) {
        let TopicShared { participant, name, data_type, .. } = &*self.shared;
        let (type_name, keyed) = (data_type.name().to_owned(), data_type.is_keyed());
        let record = TopicRecord { name: name.clone(), type_name, keyed, qos: qos.into() };
        participant.control.publish([&Record::Topic(self.guid, Box::new(record))]);
    }
}

impl TransportEntity for Topic {
    fn guid(&self) -> Guid {
        self.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        self.shared.cyclone.entity.set_qos(&Policies::of_topic(qos))?;
        self.announce(qos);
        Ok(())
    }

    fn close(&self) {
        self.shared.participant.control.publish([&Record::Withdrawn(Subject::Topic(self.guid))]);
        self.shared.cyclone.entity.delete();
    }
}

impl TransportTopic for Topic {
    fn open_writer(
        &self,
        qos: &Qos,
        events: Arc<dyn WriterEvents>,
    ) -> Result<Arc<dyn TransportWriter>> {
        Ok(Arc::new(Writer::open(&self.shared, qos, events)?))
    }

    fn open_reader(
        &self,
        qos: &Qos,
        events: Arc<dyn ReaderEvents>,
    ) -> Result<Arc<dyn TransportEntity>> {
        Ok(Arc::new(Reader::open(&self.shared, qos, events)?))
    }
}
