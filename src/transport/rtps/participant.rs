//! A participant on Cyclone.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use super::control::Control;
use super::control_queue::ControlQueue;
use super::cyclone::{Entity, Policies};
use super::domain::DomainShared;
use crate::error::Result;
use crate::format::control::Record;
use crate::format::properties::{ROAMS_NAME, VERSION, VERSION_NAME};
use crate::format::shm::{ADDRESS_NAME, Address};
use crate::handle::Guid;
use crate::qos::{EntityKind, Qos};
use crate::time::Duration;
use crate::transport::report::Report;
use crate::transport::with_entity_id;

/// How long others get to answer a new domain's call, how long discovery must then have been quiet
/// to count as done, and how long anyone waits for that, or for announcements that make no progress.
const FIRST_ANSWERS: Duration = Duration::from_millis(250);
const QUIET: Duration = Duration::from_millis(20);
const LONGEST_DISCOVERY: Duration = Duration::from_millis(2000);
/// The ages of a domain up to which a writer's first writes wait for anyone to answer, and for the
/// readers of those who have.
pub const PROMPT_ANSWERS: Duration = Duration::from_millis(50);
pub const YOUTH: Duration = Duration::from_millis(1000);

/// The entity ids of the built-in endpoints that announce writers and readers (RTPS 2.5 table 9.2).
const PUBLICATIONS_WRITER: u32 = 0x03c2;
const PUBLICATIONS_READER: u32 = 0x03c7;
const SUBSCRIPTIONS_WRITER: u32 = 0x04c2;
const SUBSCRIPTIONS_READER: u32 = 0x04c7;
/// Added to each, for its twin that announces protected ones (DDS Security 1.1 table 9).
const SECURE: u32 = 0xff00_0000;
/// A vendor-specific kind of entity, which Cyclone does not use.
const TOPIC_KIND: u32 = 0x7f;

pub struct Participant {
    pub guid: Guid,
    pub(super) domain: Arc<DomainShared>,
    pub(super) entity: Entity,
    /// Records are dropped until it is opened.
    control: OnceLock<(Arc<Control>, Arc<ControlQueue>)>,
    topics_made: AtomicU32,
}

impl Participant {
    pub fn open(domain: &Arc<DomainShared>, qos: &Qos, shm: Option<Address>) -> Result<Arc<Self>> {
        // Cyclone adds the host's name, and the process's name and id.
        let mut policies = Policies::of_participant(qos)
            .with_labels(qos)
            .with_property(VERSION_NAME, &VERSION.to_string());
        if let Some(address) = shm {
            policies = policies.with_property(ADDRESS_NAME, &address.encode());
        }
        if domain.network.roams() {
            policies = policies.with_property(ROAMS_NAME, &VERSION.to_string());
        }
        for (name, value) in domain.access().iter().flat_map(|access| access.properties()) {
            policies = policies.with_secret(&name, &value);
        }
        let entity = Entity::participant(domain.handle_id, &policies)?;
        domain.network.call_peers();
        let (control, topics_made) = Default::default();
        Ok(Arc::new(Self {
            guid: entity.guid(),
            domain: domain.clone(),
            entity,
            control,
            topics_made,
        }))
    }

    pub fn open_control(&self) -> Result<()> {
        let DomainShared { directory, clock, .. } = &*self.domain;
        let control = Arc::new(Control::open(self.entity, directory, clock)?);
        self.control.get_or_init(|| (control.clone(), ControlQueue::new(&control, clock)));
        Ok(())
    }

    pub(super) fn control(&self) -> Option<&Control> {
        self.control.get().map(|(control, _)| &**control)
    }

    pub fn update(&self, qos: &Qos) -> Result<()> {
        self.entity.set_qos(&Policies::of_participant(qos))
    }

    pub fn close(&self) {
        self.control().inspect(|control| control.close());
        self.entity.delete();
    }

    pub fn new_topic_guid(&self) -> Guid {
        let number = self.topics_made.fetch_add(1, Ordering::Relaxed);
        with_entity_id(self.guid, number << 8 | TOPIC_KIND)
    }

    /// For an endpoint that Cyclone may get later, and then releases it.
    pub fn reserve_guid(&self, kind: EntityKind, is_keyed: bool) -> Result<Guid> {
        // RTPS 2.5 table 9.1.
        let kind = match (kind, is_keyed) {
            (EntityKind::Writer, true) => 0x02,
            (EntityKind::Writer, false) => 0x03,
            (_, false) => 0x04,
            (_, true) => 0x07,
        };
        Ok(with_entity_id(self.guid, self.entity.reserve_entity_id(kind)?))
    }

    pub fn release_guid(&self, guid: Guid) {
        self.entity.release_entity_id(u128::from_be_bytes(guid.0) as u32);
    }

    pub fn send_control(&self, record: &Record) {
        self.control().inspect(|control| control.publish([record]));
    }

    pub fn post_control(&self, record: Record) {
        if let Some((_, queue)) = self.control.get() {
            queue.post(record);
        }
    }

    pub fn is_control_acknowledged(&self) -> bool {
        self.control().is_none_or(Control::is_acknowledged)
    }

    pub fn assert_liveliness(&self) {
        self.control().inspect(|_| self.entity.assert_liveliness());
    }

    pub fn is_discovering(&self, waited: Duration) -> bool {
        let quiet = self.domain.clock.now() - self.domain.directory.last_news();
        self.age() < FIRST_ANSWERS
            || quiet < QUIET && waited < LONGEST_DISCOVERY
            || quiet.min(waited) < LONGEST_DISCOVERY
                && self.is_behind(PUBLICATIONS_READER, PUBLICATIONS_WRITER)
    }

    pub fn may_find_first_readers(&self) -> bool {
        self.age() < YOUTH
    }

    /// Whether a domain that has just opened has had the time to find the readers that were there
    /// before it, and those the time to answer a new writer.
    pub fn has_found_first_readers(&self, have_answered: impl Fn() -> bool) -> bool {
        let is_early =
            || self.is_behind(SUBSCRIPTIONS_READER, SUBSCRIPTIONS_WRITER) || !have_answered();
        self.age() >= PROMPT_ANSWERS && !(self.may_find_first_readers() && is_early())
    }

    /// Whether the participant of `reader` has all that we have said of our writers. If not, it is
    /// asked to confirm.
    pub(super) fn has_announced_to(&self, reader: Guid) -> bool {
        [0, SECURE].iter().all(|kind| {
            let ours = with_entity_id(self.guid, kind | PUBLICATIONS_WRITER);
            self.entity.has_reached(ours, with_entity_id(reader, kind | PUBLICATIONS_READER))
        })
    }

    pub fn report(&self) -> Option<Report> {
        let ours = with_entity_id(self.guid, PUBLICATIONS_WRITER);
        let theirs = |participant| with_entity_id(participant, PUBLICATIONS_READER);
        self.domain
            .network
            .report(|participant| self.entity.has_answered(ours, theirs(participant)))
    }

    fn age(&self) -> Duration {
        self.domain.clock.now() - self.domain.opened
    }

    /// Whether this built-in reader still lacks announcements of some other participant, or an
    /// endpoint the keys of one that was announced.
    fn is_behind(&self, reader: u32, writer: u32) -> bool {
        let is_secured = self.domain.access().is_some();
        let lacks_some = |other, kind| {
            let (reader, writer) =
                (with_entity_id(self.guid, kind | reader), with_entity_id(other, kind | writer));
            self.entity.awaits_history(reader, writer).0
        };
        let lacks = |other| lacks_some(other, 0) || is_secured && lacks_some(other, SECURE);
        self.domain.directory.participants().into_iter().any(lacks)
            || is_secured && self.entity.awaits_keys()
    }
}
