//! Tells monitors of a domain's topics, writers and readers, twice a second while any listens.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::HashMap;

use super::Entity;
use super::domain::Domain;
use super::report_writers::{Described, ReportWriters};
use crate::error::{Error, Result};
use crate::format::monitoring::{self, Calls, EntityReport, Event, Sample, Status, Totals};
use crate::handle::Handle;
use crate::listener::Happening;
use crate::log::{self, Level};
use crate::qos::EntityKind;
use crate::status::StatusMask;
use crate::time::{Duration, Timestamp};
use crate::transport::TransportTopic;
use crate::types::Payload;

const PERIOD: Duration = Duration::from_millis(500);
/// An entity that has not changed is reported again after so many rounds.
const ROUNDS_TO_REPEAT: u64 = 8;
/// With more, the entities take turns.
const MOST_IN_A_ROUND: usize = 2000;

#[derive(Default)]
struct Reporter {
    round: u64,
    has_newcomer: bool,
    /// For each entity, a digest of its last totals, and the round in which to repeat them.
    told: HashMap<Handle, (u64, u64)>,
    /// Where the last round had to stop.
    next: usize,
}

pub(super) fn run(domain: &Arc<Domain>) {
    let monitors = &domain.discovery.monitors;
    if let Err(cause) = report_while_wanted(domain) {
        log::write(Level::Warning, format_args!("cannot report to a monitor: {cause}"));
        while monitors.next_round(PERIOD).is_some() {}
    }
    for participant in domain.participants() {
        participant.notifier.dispatcher().set_watched(false);
        for entity in participant.subtree() {
            entity.notifier.take_activity(false);
            entity.endpoint().inspect(|it| it.shared.enter().end_observation(it.id));
        }
    }
    monitors.reporter_ended();
}

/// From a participant of its own, so that the application's may come and go.
fn report_while_wanted(domain: &Arc<Domain>) -> Result<()> {
    watch(domain);
    let transport = domain.transport.lock().clone();
    let transport = transport.ok_or_else(|| Error::AlreadyClosed("the domain is closed".into()))?;
    let participant = transport.open_participant(&monitoring::participant_qos())?;
    let qos = monitoring::endpoint_qos(EntityKind::Writer, None);
    let outcome = monitoring::report_type()
        .and_then(|data_type| participant.open_topic(monitoring::TOPIC_NAME, &data_type, &qos))
        .and_then(|topic| {
            let outcome = report_on(domain, &*topic);
            topic.close();
            outcome
        });
    participant.close();
    outcome
}

fn report_on(domain: &Arc<Domain>, topic: &dyn TransportTopic) -> Result<()> {
    let mut writers = ReportWriters::open(topic, domain.discovery.access().is_some())?;
    let (mut reporter, mut pause) = (Reporter::default(), Duration(0));
    while let Some(round) =
        domain.discovery.monitors.next_round(std::mem::replace(&mut pause, PERIOD))
    {
        writers.address(&round.rights)?;
        reporter.has_newcomer = writers.take_newcomer();
        let entities = watch(domain);
        // Events are told once, so they wait until someone hears.
        if reporter.has_newcomer || reporter.round > 0 {
            writers.send(&reporter.collect(&entities, &round.wanted));
        }
    }
    Ok(())
}

/// Yields all of the domain's entities.
fn watch(domain: &Arc<Domain>) -> Vec<Arc<Entity>> {
    let participants = domain.participants();
    for dispatcher in participants.iter().map(|it| it.notifier.dispatcher()) {
        dispatcher.set_watched(true);
        dispatcher.note_stuck_call();
        dispatcher.time_running_call();
    }
    participants.iter().flat_map(Entity::subtree).collect()
}

impl Reporter {
    fn collect(&mut self, entities: &[Arc<Entity>], wanted: &BTreeSet<String>) -> Vec<Described> {
        self.round += 1;
        let round = self.round;
        self.told.retain(|_, (_, due)| *due > round && !self.has_newcomer);
        let (later, first) = entities.split_at(std::mem::take(&mut self.next).min(entities.len()));
        let mut reports = Vec::new();
        for (position, entity) in (later.len()..).zip(first).chain((0..).zip(later)) {
            if reports.len() == MOST_IN_A_ROUND {
                self.next = position;
                break;
            }
            let Some(described) = describe(entity, wanted) else { continue };
            let report = &described.report;
            let digest = foldhash::fast::FixedState::default()
                .hash_one((&report.totals, report.latest.len()));
            let told = self.told.get(&entity.handle).map(|(digest, _)| *digest);
            if told != Some(digest) || !report.events.is_empty() {
                // The first reports to a newcomer may come before it has found their writer.
                let wait = if self.has_newcomer { 1 } else { ROUNDS_TO_REPEAT };
                self.told.insert(entity.handle, (digest, round + wait));
                reports.push(described);
            }
        }
        reports
    }
}

fn describe(entity: &Entity, wanted: &BTreeSet<String>) -> Option<Described> {
    let mut report = EntityReport::default();
    let (topic, qos) = match entity.endpoint().filter(|_| entity.is_enabled()) {
        Some(endpoint) => {
            let mut topic = endpoint.shared.enter();
            let info = topic.endpoint(endpoint.id)?.info.clone();
            let seen = topic.observe(endpoint.id, wanted.contains(&info.topic_name))?;
            drop(topic);
            report.guid = info.guid;
            report.latest = seen.latest.iter().map(sample).collect();
            report.totals = Totals {
                samples: seen.traffic.samples,
                bytes: seen.traffic.bytes,
                cached: seen.cached as u64,
                backlog: seen.backlog as u64,
                lost_writer: seen.lost_writer.map(|(writer, time)| (writer, time.0)),
                ..Totals::default()
            };
            (info.topic_name.clone(), Some(info.qos.clone()))
        }
        None => {
            report.guid = entity.topic_guid()?;
            (entity.topic_name()?.to_owned(), None)
        }
    };
    entity.notifier.peek(|kind, status, changed| {
        report.totals.statuses.push(Status {
            position: position_of(kind),
            total: status.total.value.unsigned_abs(),
            current: status.current.value.unsigned_abs(),
            not_alive: status.not_alive.value.unsigned_abs(),
            reason: status.last_reason as u8,
            changed: changed.0,
        });
    });
    let activity = entity.notifier.take_activity(true);
    report.events = activity.events.iter().map(|(time, it)| (time.0, event(*it))).collect();
    report.totals.listener = Calls {
        timed: activity.calls,
        time_in_timed: activity.time_in_calls.0,
        longest: activity.longest_call.0,
        slow: activity.slow_call.map(|(time, took)| (time.0, took.0)),
    };
    let has_news = entity.endpoint().is_some() || report.totals != Totals::default();
    has_news.then_some(Described { report, topic, qos })
}

fn position_of(kind: StatusMask) -> u8 {
    kind.bits().trailing_zeros() as u8
}

fn sample((time, payload): &(Timestamp, Payload)) -> Sample {
    let bytes =
        if payload.len() <= monitoring::LARGEST_SAMPLE { payload.to_vec() } else { Vec::new() };
    Sample { source_timestamp: time.0, size: payload.len() as u64, bytes }
}

fn event(happening: Happening) -> Event {
    match happening {
        Happening::Counted(kind, count) => Event::Counted { position: position_of(kind), count },
        Happening::Matched(peer) => Event::Matched(peer),
        Happening::Unmatched(peer) => Event::Unmatched(peer),
        Happening::WriterLost(writer) => Event::WriterLost(writer),
        Happening::WriterAlive(writer) => Event::WriterAlive(writer),
        Happening::TookOver { from, to } => Event::TookOver { from, to },
    }
}
