//! A writer on Cyclone, over all of its generations.

use std::sync::Arc;

use parking_lot::Mutex;

use super::announcement;
use super::connected_readers::ConnectedReaders;
use super::cyclone::{Endpoint, Entity, Policies};
use super::output::{Output, State};
use super::payload;
use super::polling::poll_until;
use super::topic::Topic;
use crate::cache::Change;
use crate::error::{Error, Result};
use crate::format::properties::Lineage;
use crate::handle::Guid;
use crate::qos::Qos;
use crate::sync::TimeLimit;
use crate::time::{Duration, Timestamp};
use crate::transport::{Dialect, Obsolete, WriterEvents};

/// How long readers get to catch up when Cyclone's writer is replaced or deleted.
const HANDOVER: Duration = Duration::from_millis(1000);
/// How long they get to confirm that a closing writer disposes its instances.
const LAST_ANNOUNCEMENT: Duration = Duration::from_millis(250);
/// RTPS has 32 bits for the seconds since 1970.
const TIMESTAMPS: std::ops::Range<Timestamp> = Timestamp(0)..Timestamp(1_000_000_000 << 32);

pub struct Writer {
    id: Guid,
    xcdr2: bool,
    young_since: Option<Timestamp>,
    topic: Arc<Topic>,
    output: Arc<Output>,
    readers: Arc<ConnectedReaders>,
    /// What was forgotten while the output was busy.
    obsolete: Mutex<Vec<Obsolete>>,
    /// Present from the second generation on. Other vendors' readers take that for another writer,
    /// whose end disposes only the instances that it wrote itself.
    last_disposals: Mutex<Option<Vec<Change>>>,
}

impl Writer {
    /// It has no reader before [`announce`](Self::announce).
    pub fn open(
        topic: &Arc<Topic>,
        (id, qos): (Guid, &Qos),
        events: Arc<dyn WriterEvents>,
        young_since: Option<Timestamp>,
    ) -> Result<Self> {
        let domain = &topic.participant.domain;
        let output = Output::new(qos.clone(), &domain.clock);
        let readers = ConnectedReaders::new(events, &domain.directory, &domain.clock);
        let (topic, obsolete, last_disposals) = (topic.clone(), Mutex::default(), Mutex::default());
        let xcdr2 = qos.offers_xcdr2().unwrap_or(topic.data_type.uses_xcdr2());
        let this =
            Self { id, xcdr2, young_since, topic, output, readers, obsolete, last_disposals };
        let policies = this.policies(qos, Lineage::default());
        let endpoint = this.topic.cyclone.writer(Some(id), &policies, this.readers.events(0))?;
        let entity = this.output.lock().endpoint.insert(endpoint).entity;
        this.readers.adopt(entity);
        Ok(this)
    }

    /// What it has been given so far is history to all readers. False if it was announced already.
    pub fn announce(&self) -> bool {
        let mut state = self.output.lock();
        let is_news = !std::mem::replace(&mut state.is_announced, true);
        state.entity().filter(|_| is_news).inspect(|writer| writer.announce_writer());
        is_news
    }

    /// Whether its topic has a reader that may have been there at this time.
    pub fn has_reader_since(&self, time: Timestamp) -> bool {
        let domain = &self.topic.participant.domain;
        domain.directory.has_older_reader(&self.topic.name, time..=domain.clock.timestamp())
    }

    /// Whether every connected reader takes what is sent now.
    pub fn are_readers_ready(&self) -> bool {
        self.readers.are_ready()
    }

    /// The next change gets the number after this one.
    pub fn skip_to(&self, number: u64) {
        self.output.lock().skip_to(number);
    }

    fn policies(&self, qos: &Qos, lineage: Lineage) -> Policies {
        announcement::policies(&self.topic, qos, lineage, self.young_since)
    }

    /// Makes the next generation with the history of this one, and yields the writer it replaces.
    fn regenerate(&self, state: &mut State, qos: &Qos) -> Result<Option<Endpoint>> {
        let Some(old) = state.entity() else { return Ok(None) };
        // The two generations are not ordered on the wire, so the old one must be done.
        state.flush();
        old.wait_for_acknowledgments(HANDOVER);

        self.apply_obsolete(state);
        let (lifespan, now) = (state.qos.lifespan, self.topic.participant.domain.clock.timestamp());
        state.retained.retain(|_, (_, sample)| !sample.has_expired(lifespan, now));
        let replayed = state.retained.len() as u64;
        let generation = state.lineage.generation.wrapping_add(1);
        let lineage =
            Lineage { first: Some(self.id), generation, base: state.written - replayed, replayed };
        let events = self.readers.events(generation);
        let new = self.topic.cyclone.writer(None, &self.policies(qos, lineage), events)?;
        new.entity.announce_writer();
        state.is_announced = true;

        let limit = TimeLimit::new(HANDOVER);
        poll_until(limit, || !new.entity.awaits_keys());
        for reader in self.readers.peers(generation) {
            poll_until(limit, || !new.entity.awaits_reader(reader.guid));
        }
        for (_, sample) in state.retained.values() {
            // Only readers that acknowledge nothing can keep the history out for long.
            let limit = TimeLimit::new(HANDOVER);
            while let Err(failure) = new.entity.write(sample.clone()) {
                if !matches!(failure, Error::Timeout(_)) || !new.entity.wait_for_room(limit.left())
                {
                    new.abandon();
                    return Err(self.explain(failure));
                }
            }
        }
        new.entity.flush();
        (1..).zip(state.retained.values_mut()).for_each(|(on_wire, entry)| entry.0 = on_wire);
        state.lineage = lineage;
        self.last_disposals.lock().get_or_insert_default();
        self.readers.adopt(new.entity);
        Ok(state.endpoint.replace(new))
    }

    fn apply_obsolete(&self, state: &mut State) {
        std::mem::take(&mut *self.obsolete.lock()).iter().for_each(|change| state.forget(*change));
    }

    fn send_last_disposals(&self, writer: Entity, state: &mut State) {
        let Some(disposals) = self.last_disposals.lock().take() else { return };
        let readers = self.readers.peers(state.lineage.generation);
        if readers.iter().all(|reader| reader.dialect != Dialect::OtherVendor) {
            return;
        }
        let Topic { participant, cyclone, data_type, .. } = &*self.topic;
        let limit = TimeLimit::new(HANDOVER);
        for sample in
            disposals.iter().flat_map(|it| payload::encode(cyclone, data_type, it, self.xcdr2))
        {
            while let Err(failure) = state.write(sample.clone(), &participant.domain.clock) {
                if !matches!(failure, Error::Timeout(_)) || !writer.wait_for_room(limit.left()) {
                    return;
                }
            }
        }
    }

    /// Until now the writer has told readers that lack our property that it disposes nothing, since
    /// they could not tell its replacement from its end.
    fn announce_disposal(&self, writer: Entity, state: &State) {
        let mut readers = self.readers.peers(state.lineage.generation);
        readers.retain(|reader| !reader.reads_extension());
        if readers.is_empty() || state.written == 0 || !state.qos.autodispose_unregistered_instances
        {
            return;
        }
        if writer.set_endpoint_qos(&self.policies(&state.qos, state.lineage).disposing()).is_ok() {
            // The announcement of the deletion would replace one that is not yet acknowledged.
            let (participant, limit) = (&self.topic.participant, TimeLimit::new(LAST_ANNOUNCEMENT));
            readers
                .iter()
                .for_each(|reader| poll_until(limit, || participant.has_announced_to(reader.guid)));
        }
    }

    fn explain(&self, failure: Error) -> Error {
        match failure {
            Error::Timeout(_) => Error::Timeout(format!(
                "the DataWriter of topic {:?} could not change its QoS, as readers in other \
                 processes did not acknowledge its history; try again",
                self.topic.name
            )),
            other => other,
        }
    }
}

pub fn check_timestamp(topic: &str, change: &Change) -> Result<()> {
    TIMESTAMPS.contains(&change.source_timestamp).then_some(()).ok_or_else(|| {
        Error::InvalidArgument(format!(
            "the DataWriter of topic {topic:?} cannot send the timestamp {} s to other \
             processes; use one from 1970 to 2105",
            change.source_timestamp.0 / 1_000_000_000
        ))
    })
}

/// As in [`TransportWriter`](crate::transport::TransportWriter).
impl Writer {
    pub fn update(&self, qos: &Qos) -> Result<()> {
        let mut state = self.output.lock();
        let mut replaced = None;
        if announcement::needs_new_endpoint(&state.qos, qos) {
            replaced = self.regenerate(&mut state, qos)?;
        } else if let Some(writer) = state.entity() {
            writer.set_endpoint_qos(&self.policies(qos, state.lineage))?;
        }
        state.qos = qos.clone();
        self.apply_obsolete(&mut state);
        // Still under the lock, so that closing waits for this deletion too.
        drop(replaced);
        Ok(())
    }

    pub fn close(&self) {
        // The lock also keeps an assertion from overlapping the deletion, which would hang.
        let mut state = self.output.lock();
        let Some(writer) = state.entity() else { return };
        self.send_last_disposals(writer, &mut state);
        state.flush();
        // Only asks: the deletion does the waiting.
        writer.request_acknowledgments();
        if state.qos.presentation.coherent_access {
            // Readers drop the sets whose ends they have not heard when the writer goes.
            self.topic.participant.control().inspect(|control| control.drain(HANDOVER));
        }
        self.announce_disposal(writer, &state);
        self.readers.close();
        state.endpoint = None;
        state.retained.clear();
    }

    /// False if there is no room.
    pub fn try_send(&self, change: &Change, number: u64) -> Result<bool> {
        let Topic { participant, cyclone, data_type, name, .. } = &*self.topic;
        check_timestamp(name, change)?;
        let Some(mut state) = self.output.try_lock() else { return Ok(false) };
        let sample = payload::encode(cyclone, data_type, change, self.xcdr2)?;
        state.skip_to(number - 1);
        match state.write(sample, &participant.domain.clock) {
            Ok(()) => Ok(true),
            Err(Error::Timeout(_)) => Ok(false),
            Err(failure) => Err(failure),
        }
    }

    pub fn wait_for_room(&self, limit: TimeLimit) -> bool {
        // Whoever has the output is not waiting for room, so this does not count.
        let writer = self.output.lock().entity();
        writer.is_none_or(|writer| writer.wait_for_room(limit.left()))
    }

    pub fn forget(&self, changes: &[Obsolete]) {
        match self.output.try_lock() {
            Some(mut state) => {
                self.apply_obsolete(&mut state);
                changes.iter().for_each(|change| state.forget(*change));
            }
            None => self.obsolete.lock().extend(changes),
        }
    }

    pub fn dispose_on_close(&self, disposals: &mut dyn Iterator<Item = Change>) {
        self.last_disposals.lock().iter_mut().for_each(|kept| kept.extend(&mut *disposals));
    }

    pub fn flush(&self) {
        self.output.lock().flush();
    }

    pub fn assert_liveliness(&self) {
        // If the output is busy, a sample is about to say the same.
        if let Some(state) = self.output.try_lock() {
            state.entity().inspect(|writer| writer.assert_liveliness());
        }
    }

    pub fn wait_for_acknowledgments(&self, limit: TimeLimit) -> bool {
        let Some(mut state) = self.output.lock_within(limit) else { return false };
        state.flush();
        let writer = state.entity();
        drop(state);
        writer.is_none_or(|writer| writer.wait_for_acknowledgments(limit.left()))
    }
}
