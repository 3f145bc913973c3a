//! The links of participants and topics.

use std::sync::Arc;

use super::announcement::{self, VERSION, VERSION_PROPERTY};
use super::control::{Control, Receiver};
use super::directory::with_entity_id;
use super::domain::DomainShared;
use super::gate::Gate;
use super::holds::{Brakes, Holds};
use super::pulse::Pulse;
use super::reader::Reader;
use super::sets::Sets;
use super::writer::Writer;
use crate::error::Result;
use crate::format::control::{Asserted, Record, Subject, TopicRecord};
use crate::handle::Guid;
use crate::link::{
    EntityLink, ParticipantLink, ReaderInbox, ReaderLink, SetId, TopicLink, WriterInbox, WriterLink,
};
use crate::network::cyclone::{self, Entity, Policies};
use crate::qos::Qos;
use crate::sync::Mutex;
use crate::sync::atomic::{AtomicU32, Ordering};
use crate::time::{Duration, Instant};
use crate::types::DataType;

/// How long others get to answer a new domain's call, how long discovery must then have been quiet
/// to count as done, and how long anyone waits for that.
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
    pub automatic_pulse: Arc<Pulse>,
    pub manual_pulse: Arc<Pulse>,
    pub holds: Arc<Holds>,
    pub brakes: Arc<Brakes>,
    pub sets: Sets,
    pub gate: Arc<Gate>,
    entity: Entity,
    guid: Guid,
    topics_made: AtomicU32,
}

impl Participant {
    pub fn open(domain: &Arc<DomainShared>, qos: &Qos) -> Result<Self> {
        // Cyclone adds the host's name, and the process's name and id.
        let policies =
            Policies::of_participant(qos).with_property(VERSION_PROPERTY, &VERSION.to_string());
        let entity = Entity::participant(domain.id, &policies)?;
        let DomainShared { directory, clock, .. } = &**domain;
        let brakes = Arc::<Brakes>::default();
        let gate = Arc::new(Gate::new(directory.inbox.clone(), domain.gates_turn.clone()));
        let receiver = Receiver {
            directory: directory.clone(),
            brakes: brakes.clone(),
            gate: gate.clone(),
            senders: Mutex::default(),
        };
        let control = Arc::new(Control::open(entity, receiver).inspect_err(|_| entity.delete())?);
        let assert_manual = move || entity.assert_liveliness();
        Ok(Self(Arc::new(ParticipantShared {
            domain: domain.clone(),
            // Cyclone asserts AUTOMATIC writers by itself.
            automatic_pulse: Pulse::new(Asserted::Process, &control, clock, || {}),
            manual_pulse: Pulse::new(Asserted::Participant, &control, clock, assert_manual),
            holds: Holds::new(&control, clock),
            sets: Sets::new(&control),
            control,
            brakes,
            gate,
            entity,
            guid: entity.guid(),
            topics_made: AtomicU32::new(0),
        })))
    }
}

impl ParticipantShared {
    /// Whether someone who has been waiting since `began` should expect to hear of more writers.
    pub fn is_discovering(&self, began: Instant) -> bool {
        let DomainShared { directory, clock, opened, .. } = &*self.domain;
        let now = clock.now();
        now - began < LONGEST_DISCOVERY
            && (now - *opened < FIRST_ANSWERS
                || self.is_behind(PUBLICATIONS_READER, PUBLICATIONS_WRITER)
                || now - directory.last_news() < QUIET)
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

impl EntityLink for Participant {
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

impl ParticipantLink for Participant {
    fn open_topic(
        &self,
        name: &str,
        data_type: &Arc<DataType>,
        qos: &Qos,
    ) -> Result<Box<dyn TopicLink>> {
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

    fn assert_liveliness(&self) {
        self.0.manual_pulse.assert();
    }

    fn end_set(&self, set: SetId) {
        self.0.sets.end(set);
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
        participant.control.publish(&Record::Topic(self.guid, Box::new(record)));
    }
}

impl EntityLink for Topic {
    fn guid(&self) -> Guid {
        self.guid
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        self.shared.cyclone.entity.set_qos(&Policies::of_topic(qos))?;
        self.announce(qos);
        Ok(())
    }

    fn close(&self) {
        self.shared.participant.control.withdraw(Subject::Topic(self.guid));
        self.shared.cyclone.entity.delete();
    }
}

impl TopicLink for Topic {
    fn open_writer(&self, qos: &Qos, inbox: Arc<dyn WriterInbox>) -> Result<Box<dyn WriterLink>> {
        Ok(Box::new(Writer::open(&self.shared, qos, inbox)?))
    }

    fn open_reader(&self, qos: &Qos, inbox: Arc<dyn ReaderInbox>) -> Result<Box<dyn ReaderLink>> {
        Ok(Box::new(Reader::open(&self.shared, qos, inbox)?))
    }
}
