//! Finds peers and moves bytes. A transport decides nothing that an application can see.
//!
//! It reports through the `Events` traits, from any thread and with locks of its own held. Their
//! implementations never wait for a topic, run no application code, and call nothing of the
//! transport but [`TransportParticipant::post_control`].

#[cfg(feature = "network")]
mod gate;
#[cfg(feature = "network")]
mod identity;
pub mod interfaces;
pub mod report;
#[cfg(feature = "network")]
mod retained;
#[cfg(feature = "network")]
mod routing;
#[cfg(feature = "network")]
mod rtps;
mod settings;
#[cfg(feature = "network")]
mod shm;

use std::sync::Arc;

#[cfg(feature = "network")]
use identity::{is_about, participant_of, with_entity_id};
use settings::Settings;
#[cfg(fuzzing)]
pub use shm::fuzzing::receive as receive_from_ring;

use crate::cache::Change;
use crate::clock::Clock;
use crate::error::Result;
use crate::format::control::{Asserted, Record};
use crate::handle::Guid;
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::qos::Qos;
use crate::security::{AccessControl, Refusal, Sources};
use crate::sync::TimeLimit;
use crate::time::Duration;
use crate::types::{DataType, SampleBuffer};

/// Refuses a bad value in the environment.
pub fn check_settings() -> Result<()> {
    Settings::from_environment().map(drop)
}

/// Whether the build and the environment let this process meet others.
pub fn reaches_others() -> Result<bool> {
    Ok(Settings::from_environment()?.reach != settings::Reach::Off && cfg!(feature = "network"))
}

pub fn allows_monitoring() -> bool {
    Settings::from_environment().is_ok_and(|settings| settings.allows_monitoring)
}

/// The domain that Cyclone's configuration names. A faulty one names none, and fails to [`open`].
#[cfg_attr(not(feature = "network"), expect(unused_variables))]
pub fn configured_domain(configuration: &str) -> Option<u32> {
    let settings = Settings::from_environment().ok()?.configured_by(configuration);
    #[cfg(feature = "network")]
    return rtps::configured_domain(&settings.cyclone_uri);
    #[cfg(not(feature = "network"))]
    None
}

/// The identity of a participant with this QoS, if anything asks for one.
#[cfg_attr(not(feature = "network"), expect(unused_variables))]
pub fn find_identity(
    domain_id: u32,
    configuration: &str,
    qos: &Qos,
) -> Result<Option<Arc<AccessControl>>> {
    let settings = Settings::from_environment()?.configured_by(configuration);
    let configured = || {
        #[cfg(feature = "network")]
        return rtps::configured_security(domain_id, &settings);
        #[cfg(not(feature = "network"))]
        Ok(Vec::new())
    };
    Sources::find(qos, configured)?
        .map(|sources| AccessControl::load(&sources, domain_id))
        .transpose()
}

/// Connects a domain to other processes, unless the network is off or left out of the build. A
/// `configuration` stands in for `CYCLONEDDS_URI`.
#[cfg_attr(not(feature = "network"), expect(unused_variables))]
pub fn open(
    domain_id: u32,
    configuration: &str,
    access: Option<&Arc<AccessControl>>,
    events: Arc<dyn DomainEvents>,
) -> Result<Option<Arc<dyn Transport>>> {
    let settings = Settings::from_environment()?.configured_by(configuration);
    match settings.reach {
        #[cfg(feature = "network")]
        settings::Reach::Local | settings::Reach::Lan => {
            routing::open(domain_id, &settings, access, gate::before(events, access))
        }
        _ => Ok(None),
    }
}

/// One domain's connection. It opens with the domain's first participant, and is dropped
/// after the last has closed.
pub trait Transport: Send + Sync {
    fn open_participant(&self, qos: &Qos) -> Result<Arc<dyn TransportParticipant>>;

    /// For a process that exits with writers open: sends what they have accepted.
    fn flush(&self) {}
}

pub trait TransportEntity: Send + Sync {
    /// The entity's identity, which stays the same while it is open.
    fn guid(&self) -> Guid;

    /// Announces changed QoS. An endpoint's includes its topic's and group's policies.
    fn update(&self, qos: &Qos) -> Result<()>;

    /// Withdraws the entity, after all that it sent. Other threads may still be in, or make, calls,
    /// which then fail or do nothing. Children are closed before their parents.
    fn close(&self);
}

pub trait TransportParticipant: TransportEntity {
    fn open_topic(
        &self,
        name: &str,
        data_type: &Arc<DataType>,
        qos: &Qos,
    ) -> Result<Box<dyn TransportTopic>>;

    /// For alarms that send. No work on a topic delays them.
    fn clock(&self) -> &Arc<Clock>;

    /// Sends to every Vigil process, reliably and in order, without waiting. A record may replace
    /// an earlier one on its subject, and those that are kept also reach processes that join later.
    fn send_control(&self, record: &Record);

    /// As [`send_control`](Self::send_control), a moment later.
    fn post_control(&self, record: Record);

    /// Whether every process has confirmed all control records.
    fn is_control_acknowledged(&self) -> bool;

    /// Tells other vendors of an assertion for the MANUAL_BY_PARTICIPANT writers.
    fn assert_liveliness(&self);

    /// Whether someone who has `waited` so long should expect to hear of more writers.
    fn is_discovering(&self, waited: Duration) -> bool;

    /// What it has learned of the network, if it uses one.
    fn report(&self) -> Option<report::Report> {
        None
    }
}

pub trait TransportTopic: TransportEntity {
    fn open_writer(
        &self,
        qos: &Qos,
        events: Arc<dyn WriterEvents>,
    ) -> Result<Arc<dyn TransportWriter>>;

    fn open_reader(
        &self,
        qos: &Qos,
        events: Arc<dyn ReaderEvents>,
    ) -> Result<Arc<dyn TransportEntity>>;
}

pub trait TransportWriter: TransportEntity {
    /// Sends to all connected readers, and yields the change's number: 1, 2, 3 and so on. It never
    /// waits: without room it sends to none, and yields nothing. Calls do not overlap.
    fn try_send(&self, change: &Change) -> Result<Option<u64>>;

    /// Whether to try again. Only readers that are slow to acknowledge make it false.
    fn wait_for_room(&self, limit: TimeLimit) -> bool;

    /// Late readers get each change of a durable writer until it is forgotten. It never waits.
    fn forget(&self, changes: &[Obsolete]);

    /// Room for a sample of at least this size, if sending it from there saves a copy.
    fn lend(&self, _size: usize) -> Option<SampleBuffer> {
        None
    }

    /// What the coming `close` implies, for readers that cannot work it out. It never waits.
    fn dispose_on_close(&self, _disposals: &mut dyn Iterator<Item = Change>) {}

    /// Sends what waits for more changes to share its packet.
    fn flush(&self) {}

    /// Tells other vendors of an assertion of a MANUAL_BY_TOPIC writer.
    fn assert_liveliness(&self);

    /// Whether all reliable readers acknowledged everything in time.
    fn wait_for_acknowledgments(&self, limit: TimeLimit) -> bool;
}

/// A change that has left its writer's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Obsolete {
    pub number: u64,
    /// A later one replaced it, so even readers that have yet to acknowledge it need not get it.
    pub is_replaced: bool,
}

/// How much of Vigil's protocol a peer speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dialect {
    /// Plain RTPS.
    OtherVendor,
    /// The control records of release 0.1.
    Version1,
    /// Also their first extension.
    Extension1,
}

/// Other processes' entities, matching or not, and their control records. Reporting an entity
/// again updates it. The engine replaces the `handle` of each with one of its own.
pub trait DomainEvents: Send + Sync {
    fn participant_found(&self, participant: ParticipantInfo);
    fn topic_found(&self, topic: TopicInfo);
    /// Also stands for its topic, if that was never reported.
    fn writer_found(&self, writer: EndpointInfo, dialect: Dialect);
    /// Also stands for its topic, if that was never reported.
    fn reader_found(&self, reader: EndpointInfo);
    /// Security keeps a participant or an endpoint out, until it is found or gone.
    fn refused(&self, _refusal: Refusal) {}
    /// The participant is about to be reported gone, and did not say that it leaves.
    fn fell_silent(&self, _participant: Guid) {}
    /// Any kind of entity is gone. A participant takes all that it holds along.
    fn gone(&self, entity: Guid);
    /// A record about neither topics nor assertions. What it says is the sender's to say.
    fn control(&self, _sender: Guid, _record: Record) {}
    /// An assertion that was made `age` ago. It may overtake earlier records; if this is false,
    /// it then comes again in its turn.
    fn asserted(&self, _sender: Guid, _subject: Asserted, _age: Duration) -> bool {
        true
    }
}

/// What happens to one local writer, from the start of its opening.
pub trait WriterEvents: Send + Sync {
    /// From now on, or no longer, what is sent reaches `reader`. The two are matched while they
    /// are connected and the engine's rules accept them.
    fn connected(&self, reader: Guid, connected: bool);
    /// Whether anything that is sent may reach a reader. That begins a moment before the first is
    /// connected, and a reply to a request from that reader's process may fall into the moment.
    fn has_readers(&self, _any: bool) {}
}

/// What happens to one local reader, from the start of its opening.
pub trait ReaderEvents: Send + Sync {
    /// As [`WriterEvents::connected`], after the writer was found.
    fn connected(&self, _writer: Guid, _with_history: bool) {}
    fn disconnected(&self, _writer: Guid) {}
    /// Each change comes at most once, and in order. Its payload has passed validation.
    fn received(&self, writer: Guid, change: Change);
    /// The change with this number came, and was malformed or else of no use.
    fn discarded(&self, _writer: Guid, _number: u64, _is_malformed: bool) {}
    /// Numbers up to `last` are history, which has holes where changes were replaced.
    fn history_ends(&self, _writer: Guid, _last: u64) {}
    /// All history has come. This follows each connection `with_history` that lasts.
    fn history_received(&self, _writer: Guid) {}
    /// Only for other vendors' writers, whose assertions the engine does not see.
    fn liveliness_changed(&self, _writer: Guid, _alive: bool) {}
    /// While this is true the transport neither acknowledges the writer's changes nor asks for more.
    fn is_congested(&self, writer: Guid) -> bool;
}
