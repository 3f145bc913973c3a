//! A writer's link.

use std::sync::Arc;

use super::announcement::{self, Lineage};
use super::audience::Audience;
use super::history::History;
use super::lease;
use super::outlet::{Outlet, State};
use super::participant::{ParticipantShared, TopicShared};
use super::payload::{self, Mark};
use super::pulse::Pulse;
use crate::error::{Error, Result};
use crate::format::control::Asserted;
use crate::handle::Guid;
use crate::link::{EntityLink, Message, WriterInbox, WriterLink};
use crate::network::cyclone::{Endpoint, Policies};
use crate::qos::{Durability, HistoryKind, LivelinessKind, Qos};
use crate::sync::TimeLimit;
use crate::time::{Duration, Timestamp};

/// How long readers get to catch up when Cyclone's writer is replaced or deleted.
const HANDOVER: Duration = Duration::from_millis(1000);
/// RTPS has 32 bits for the seconds since 1970.
const TIMESTAMPS: std::ops::Range<Timestamp> = Timestamp(0)..Timestamp(1_000_000_000 << 32);

pub struct Writer {
    id: Guid,
    topic: Arc<TopicShared>,
    outlet: Arc<Outlet>,
    audience: Arc<Audience>,
    /// Of a MANUAL_BY_TOPIC writer with a finite lease. Other kinds share their participant's.
    own_pulse: Option<Arc<Pulse>>,
    is_coherent: bool,
}

impl Writer {
    pub fn open(topic: &Arc<TopicShared>, qos: &Qos, inbox: Arc<dyn WriterInbox>) -> Result<Self> {
        let ParticipantShared { domain, control, brakes, .. } = &*topic.participant;
        let history = (qos.durability != Durability::Volatile).then(|| History::new(qos));
        let outlet = Outlet::new(qos.clone(), history, &domain.clock);
        let audience = Audience::new(inbox, &domain.directory, &domain.clock);
        let endpoint =
            topic.cyclone.writer(&policies(topic, qos, Lineage::default()), audience.events(0))?;
        let (entity, id) = (endpoint.entity, endpoint.entity.guid());
        outlet.lock().endpoint = Some(endpoint);

        let mut own_pulse = None;
        if qos.liveliness.lease_duration.is_finite() {
            let pulse = match qos.liveliness.kind {
                LivelinessKind::Automatic => &topic.participant.automatic_pulse,
                LivelinessKind::ManualByParticipant => &topic.participant.manual_pulse,
                LivelinessKind::ManualByTopic => {
                    let outlet = outlet.clone();
                    own_pulse.insert(Pulse::new(
                        Asserted::Writer(id),
                        control,
                        &domain.clock,
                        move || {
                            // If the outlet is busy, a sample is about to say the same.
                            let state = outlet.lock_within(TimeLimit::new(Duration::ZERO));
                            state.and_then(|state| state.entity().map(|it| it.assert_liveliness()));
                        },
                    ))
                }
            };
            audience.beat_with(pulse.clone(), lease::length(qos.liveliness));
        }
        if qos.is_reliable() && qos.history.kind == HistoryKind::KeepAll {
            brakes.add(id, audience.clone());
        }
        audience.adopt(entity);
        if qos.is_reliable() {
            // Programs write as soon as they start, and expect that to arrive, in that order.
            topic.participant.await_first_readers(|| audience.is_ready());
        }
        let is_coherent = qos.presentation.coherent_access;
        Ok(Self { id, topic: topic.clone(), outlet, audience, own_pulse, is_coherent })
    }

    /// Makes the next generation with the history of this one, and yields the writer it replaces.
    fn regenerate(&self, state: &mut State, qos: &Qos) -> Result<Option<Endpoint>> {
        let Some(old) = state.entity() else { return Ok(None) };
        // The two generations are not ordered on the wire, so the old one must be done.
        state.flush();
        old.wait_for_acknowledgments(HANDOVER);

        let (lifespan, now) = (state.qos.lifespan, self.topic.participant.domain.clock.timestamp());
        let history =
            state.history.as_mut().map(|it| it.samples(lifespan, now)).unwrap_or_default();
        let replayed = history.len() as u64;
        let generation = state.lineage.generation.wrapping_add(1);
        let lineage =
            Lineage { first: Some(self.id), generation, base: state.written - replayed, replayed };
        let events = self.audience.events(generation);
        let new = self.topic.cyclone.writer(&policies(&self.topic, qos, lineage), events)?;

        let time_limit = TimeLimit::new(HANDOVER);
        for reader in self.audience.peers(generation) {
            while new.entity.awaits_reader(reader) && time_limit.left() > Duration::ZERO {
                std::thread::sleep(std::time::Duration::from_micros(500));
            }
        }
        for sample in history {
            // Only readers that acknowledge nothing can keep the history out for long.
            let time_limit = TimeLimit::new(HANDOVER);
            while let Err(failure) = new.entity.write(sample.clone()) {
                if !matches!(failure, Error::Timeout(_)) || time_limit.left() == Duration::ZERO {
                    new.abandon();
                    return Err(self.explain(failure));
                }
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
        }
        new.entity.flush();
        state.lineage = lineage;
        if self.audience.adopt(new.entity) {
            Ok(state.endpoint.replace(new))
        } else {
            Ok(Some(new))
        }
    }

    fn explain(&self, failure: Error) -> Error {
        match failure {
            Error::Timeout(_) => self.timeout("readers in other processes are slow to acknowledge"),
            other => other,
        }
    }

    fn timeout(&self, cause: impl std::fmt::Display) -> Error {
        Error::Timeout(format!(
            "the DataWriter of topic {:?} could not send within its max_blocking_time: {cause}; \
             allow more time, or use KEEP_LAST history",
            self.topic.name
        ))
    }
}

fn policies(topic: &TopicShared, qos: &Qos, lineage: Lineage) -> Policies {
    announcement::policies(&topic.name, qos, lineage).with_encoding(topic.data_type.uses_xcdr2())
}

impl EntityLink for Writer {
    fn guid(&self) -> Guid {
        self.id
    }

    fn update(&self, qos: &Qos) -> Result<()> {
        let mut state = self.outlet.lock();
        let mut replaced = None;
        if announcement::needs_new_endpoint(&state.qos, qos) {
            replaced = self.regenerate(&mut state, qos)?;
        } else if let Some(writer) = state.entity() {
            writer.set_endpoint_qos(&policies(&self.topic, qos, state.lineage))?;
        }
        state.qos = qos.clone();
        // Still under the lock, so that closing waits for this deletion too.
        drop(replaced);
        Ok(())
    }

    fn close(&self) {
        let participant = &self.topic.participant;
        let Some(writer) = self.audience.close() else { return };
        self.own_pulse.iter().for_each(|pulse| pulse.close());
        participant.brakes.remove(self.id);
        participant.sets.forget(self.id);
        if self.is_coherent {
            // Readers drop the sets whose ends they have not heard when the writer goes.
            participant.control.drain(HANDOVER);
        }
        if let Some(mut state) = self.outlet.lock_within(TimeLimit::new(Duration::ZERO)) {
            state.flush();
            // Only asks: the deletion does the waiting.
            writer.wait_for_acknowledgments(Duration::ZERO);
        }
        // This also ends a write that Cyclone is blocking.
        writer.delete();
        let mut state = self.outlet.lock();
        state.flush();
        (state.endpoint, state.history) = (None, None);
    }
}

impl WriterLink for Writer {
    fn send(&self, message: &Message<'_>, time_limit: Duration) -> Result<()> {
        let TopicShared { participant, cyclone, data_type, name } = &*self.topic;
        if !TIMESTAMPS.contains(&message.source_timestamp) {
            return Err(Error::InvalidArgument(format!(
                "the DataWriter of topic {name:?} cannot send the timestamp {} s to other \
                 processes; use one from 1970 to 2105",
                message.source_timestamp.0 / 1_000_000_000
            )));
        }
        if self.audience.is_held() {
            let room = self.audience.wait_for_room(TimeLimit::new(time_limit));
            room.map_err(|reader| self.timeout(format_args!("reader {reader} is full")))?;
        }
        let sets = &participant.sets;
        let set = message.set.filter(|_| self.is_coherent);
        let mark = set.map(|(set, index)| Mark { serial: sets.serial(set), index });
        let is_new = set.is_some_and(|(set, _)| sets.is_new(set, self.id));
        let readers = if is_new { self.audience.ready_readers() } else { Vec::new() };
        let key_hash = data_type.key_hash(message.key);
        let sample = payload::encode(cyclone, data_type, message, key_hash, mark)?;

        let state = &mut *self.outlet.lock();
        let Some(writer) = state.entity() else { return Ok(()) };
        let kept = state.history.is_some().then(|| sample.clone());
        let clock = &participant.domain.clock;
        match state.write(writer, sample, clock) {
            Ok(()) => {}
            Err(_) if self.audience.is_closed() => return Ok(()),
            Err(failure) => return Err(self.explain(failure)),
        }
        if let (Some(history), Some(sample)) = (&mut state.history, kept) {
            history.add(key_hash, message.action, state.written, sample);
            history.tidy(state.qos.lifespan, || clock.timestamp());
        }
        if let Some((set, _)) = set {
            sets.count(set, self.id, state.written, readers);
        }
        Ok(())
    }

    fn assert_liveliness(&self) {
        if let Some(pulse) = &self.own_pulse {
            pulse.assert();
        }
    }

    fn wait_for_acknowledgments(&self, timeout: Duration) -> Result<bool> {
        let time_limit = TimeLimit::new(timeout);
        let Some(mut state) = self.outlet.lock_within(time_limit) else { return Ok(false) };
        state.flush();
        let writer = state.entity();
        drop(state);
        let acknowledged =
            writer.is_none_or(|writer| writer.wait_for_acknowledgments(time_limit.left()));
        // Cyclone also acknowledges what waits for room in a full reader.
        Ok(acknowledged && self.audience.wait_for_room(time_limit).is_ok())
    }
}
