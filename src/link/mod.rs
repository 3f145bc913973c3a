//! The seam between the engine and whatever reaches other processes.
//!
//! The engine calls a [`Link`] with none of its topic locks held, so a link may call the
//! inboxes while it holds locks of its own. An inbox never blocks for long, never runs user
//! code and never calls the link, except for [`ReaderLink::backlog_changed`].

use std::sync::Arc;

pub use crate::cache::Action;
pub use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};

use crate::error::Result;
use crate::handle::Guid;
use crate::qos::Qos;
use crate::time::{Duration, Timestamp};
use crate::types::{DataType, Key, Payload};

/// Names a coherent set in every process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SetId {
    pub participant: Guid,
    pub serial: u64,
}

/// One change to an instance, on its way between processes.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub action: Action,
    pub key: &'a Key,
    /// CDR with its encapsulation header, exactly for [`Action::Write`].
    pub payload: Option<&'a Payload>,
    pub source_timestamp: Timestamp,
    /// The coherent set that it belongs to, and its place among all of that set's changes.
    pub set: Option<(SetId, u64)>,
    /// Its place among all of the writer's changes, from 1, where a receiving link knows that.
    pub number: Option<u64>,
}

/// The vendor of Vigil's own participants.
pub const VENDOR: &str = "Vigil DDS";

/// One domain's connection. It opens with the domain's first participant, and is dropped
/// after the last has closed.
pub trait Link: Send + Sync {
    fn open_participant(&self, qos: &Qos) -> Result<Box<dyn ParticipantLink>>;
}

/// What every entity's link offers.
pub trait EntityLink: Send + Sync {
    /// The entity's identity, which stays the same while it is open.
    fn guid(&self) -> Guid;

    /// Announces changed QoS. An endpoint's includes its topic's and group's policies.
    fn update(&self, qos: &Qos) -> Result<()>;

    /// Withdraws the entity. Other threads may still be in, or make, calls, which then fail or
    /// do nothing. Children are closed before their parents.
    fn close(&self);
}

pub trait ParticipantLink: EntityLink {
    fn open_topic(
        &self,
        name: &str,
        data_type: &Arc<DataType>,
        qos: &Qos,
    ) -> Result<Box<dyn TopicLink>>;

    /// Asserts the participant's MANUAL_BY_PARTICIPANT writers. Called on every assertion
    /// while it has any, writes included, so it must be cheap.
    fn assert_liveliness(&self);

    /// The coherent set `set` is complete.
    fn end_set(&self, set: SetId);
}

pub trait TopicLink: EntityLink {
    fn open_writer(&self, qos: &Qos, inbox: Arc<dyn WriterInbox>) -> Result<Box<dyn WriterLink>>;

    fn open_reader(&self, qos: &Qos, inbox: Arc<dyn ReaderInbox>) -> Result<Box<dyn ReaderLink>>;
}

pub trait WriterLink: EntityLink {
    /// Sends to all connected readers, or to none if it fails. It may block for `time_limit`.
    /// Calls never overlap. A volatile writer calls it only while [`WriterInbox::wanted`].
    fn send(&self, message: &Message<'_>, time_limit: Duration) -> Result<()>;

    /// An assertion that no [`send`](Self::send) carries, from a MANUAL_BY_TOPIC writer. Called
    /// on each such assertion, so it must be cheap.
    fn assert_liveliness(&self);

    /// Whether all reliable readers acknowledged everything within `timeout`.
    fn wait_for_acknowledgments(&self, timeout: Duration) -> Result<bool>;
}

pub trait ReaderLink: EntityLink {
    /// The reader is full, and so many of `writer`'s samples wait for room. Called with the
    /// topic's lock held, perhaps from inside [`ReaderInbox::receive`]: only take note.
    fn backlog_changed(&self, writer: Guid, samples: usize, bytes: usize);

    /// Whether the history of all writers known so far arrived within `timeout`.
    fn wait_for_historical_data(&self, timeout: Duration) -> Result<bool>;
}

/// Where a link reports other processes' entities, matching or not. Reporting one again
/// updates it. The engine replaces the `handle` of each with one of its own.
pub trait DomainInbox: Send + Sync {
    fn participant_found(&self, participant: ParticipantInfo);
    fn topic_found(&self, topic: TopicInfo);
    /// Also stands for its topic, if that was never reported.
    fn writer_found(&self, writer: EndpointInfo);
    /// Also stands for its topic, if that was never reported.
    fn reader_found(&self, reader: EndpointInfo);
    /// Any kind of entity is gone. A participant takes all that it holds along.
    fn gone(&self, entity: Guid);
    /// All of a coherent set that is meant for this process has been received.
    fn set_completed(&self, set: SetId);
    /// The set will never be whole.
    fn set_abandoned(&self, set: SetId);
}

/// Where a link reports to one local writer.
pub trait WriterInbox: Send + Sync {
    /// From now on, or no longer, what is sent reaches `reader`. The two are matched while they
    /// are connected and the engine's rules accept them; reports may come in any order.
    fn connected(&self, reader: Guid, connected: bool);
    /// Whether anything that is sent may reach a reader. That begins a moment before the first is
    /// connected, and a reply to a request from that reader's process may fall into the moment.
    fn wanted(&self, wanted: bool);
}

/// Where a link reports to one local reader.
pub trait ReaderInbox: Send + Sync {
    /// As [`WriterInbox::connected`]. A writer starts alive.
    fn connected(&self, writer: Guid, connected: bool);
    /// Idempotent.
    fn liveliness_changed(&self, writer: Guid, alive: bool);
    /// Always accepts, and revives the writer. The payload must have passed validation.
    fn receive(&self, writer: Guid, message: &Message<'_>);
    /// So many of the writer's samples will never arrive.
    fn lost(&self, writer: Guid, samples: u64);
}
