//! All that the monitor knows of a domain. Times are nanoseconds since 1970 by its own clock.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::findings::{self, Finding};
use super::statuses;
use super::timeline::Timeline;
use crate::command::inspect::survey::{Report, Role, Survey};
use crate::format::bulletin::KEEPER;
use crate::format::monitoring::{self, EntityReport, Sample, Status, Totals};
use crate::handle::Guid;
use crate::info::{EndpointInfo, ParticipantInfo};
use crate::protocol::matching;
use crate::qos::{Cause, Subject};
use crate::security::{AccessControl, Refusal};
use crate::status::StatusMask;
use crate::time::Instant;

pub const SECOND: i64 = 1_000_000_000;
/// Of each topic's rates, one point a second.
const POINTS: usize = 300;
const RATE_WINDOW: i64 = 3 * SECOND;
/// Samples are asked for until so long after the page last did.
const WISH: i64 = 5 * SECOND;
const MOST_DEPARTED: usize = 20_000;
const MOST_DEATHS: usize = 200;
/// Of one topic. The others are only counted.
const MOST_MISMATCHES: usize = 50;
/// Of what one report may hold for an entity.
const MOST_ITEMS: usize = 64;

pub enum News {
    Found(Report),
    FellSilent(Guid),
    /// The sender is a participant.
    Report {
        sender: Guid,
        payload: Vec<u8>,
    },
}

/// What people call a participant's process.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Process {
    pub host: String,
    pub name: String,
    /// Its process id, or else its participant's GUID.
    pub number: String,
}

impl Process {
    pub fn of(participant: &ParticipantInfo) -> Self {
        let names = [&participant.qos.entity_name, &participant.process, &participant.vendor];
        Self {
            host: participant.host.clone(),
            name: names.into_iter().find(|it| !it.is_empty()).map_or("a process", |it| it).into(),
            number: participant
                .process_id
                .map_or(participant.guid.to_string(), |it| it.to_string()),
        }
    }

    pub fn key(&self) -> String {
        format!("{}/{}/{}", self.host, self.name, self.number)
    }
}

impl std::fmt::Display for Process {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let is_id = self.number.len() < 32;
        write!(f, "{}", self.name)?;
        if is_id { write!(f, " (pid {})", self.number) } else { Ok(()) }
    }
}

#[derive(Default)]
pub struct Reported {
    pub totals: Totals,
    /// What to add to a time of its process.
    offset: i64,
    /// Recent counts of samples and bytes, with their times.
    counts: VecDeque<(i64, u64, u64)>,
    pub latest: Vec<Sample>,
}

impl Reported {
    pub fn status(&self, kind: StatusMask) -> Status {
        let found = self.totals.statuses.iter().find(|it| statuses::at(it.position) == kind);
        found.copied().unwrap_or_default()
    }

    pub fn age(&self, its_time: i64, now: i64) -> i64 {
        now.saturating_sub(its_time.saturating_add(self.offset))
    }

    /// Samples and bytes a second. A count that has not changed is not reported, so one that is
    /// overdue stands still.
    pub fn rates(&self, now: i64) -> (f64, f64) {
        let Some(&(newest, samples, bytes)) = self.counts.back() else { return (0.0, 0.0) };
        let end = if now - newest > SECOND { now } else { newest };
        let older = self.counts.iter().rfind(|it| it.0 <= end - RATE_WINDOW);
        let Some(&(start, first_samples, first_bytes)) = older.or(self.counts.front()) else {
            return (0.0, 0.0);
        };
        let seconds = (end - start).max(SECOND / 2) as f64 / SECOND as f64;
        let rate = |last: u64, first| last.saturating_sub(first) as f64 / seconds;
        (rate(samples, first_samples), rate(bytes, first_bytes))
    }
}

pub struct Mismatch {
    pub writer: Guid,
    pub reader: Guid,
    pub causes: Vec<Cause>,
}

#[derive(Clone, Copy, Default)]
pub struct Rates {
    pub written: f32,
    pub received: f32,
    pub bytes: f32,
}

#[derive(Default)]
pub struct Topic {
    pub mismatches: Vec<Mismatch>,
    pub mismatch_count: usize,
    pub rates: VecDeque<Rates>,
}

pub struct Death {
    pub time: i64,
    pub process: Process,
    pub written_topics: BTreeSet<String>,
}

#[derive(Default)]
pub struct System {
    pub domain: u32,
    pub access: Option<Arc<AccessControl>>,
    pub started: i64,
    pub now: i64,
    pub last_discovery: i64,
    pub survey: Survey,
    pub reported: HashMap<Guid, Reported>,
    pub topics: BTreeMap<String, Topic>,
    pub deaths: VecDeque<Death>,
    pub timeline: Timeline,
    pub findings: Vec<Finding>,
    /// The topics whose samples are asked for, and until when.
    pub wanted: BTreeMap<String, i64>,
    /// The processes of endpoints that are gone, which reports may still name.
    departed: IndexMap<Guid, Process, foldhash::fast::RandomState>,
    hidden: BTreeSet<Guid>,
    changed_topics: BTreeSet<String>,
}

impl System {
    pub fn new(domain: u32, now: i64) -> Self {
        Self { domain, started: now, now, last_discovery: now, ..Self::default() }
    }

    pub fn process_of_participant(&self, participant: Guid) -> Option<Process> {
        self.survey.participants.get(&participant).map(Process::of)
    }

    /// Of a topic or an endpoint, even if that is gone.
    pub fn process_of(&self, entity: Guid) -> Process {
        let present = self.owner_and_topic(entity).and_then(|it| self.process_of_participant(it.0));
        present.or_else(|| self.departed.get(&entity).cloned()).unwrap_or_else(|| Process {
            host: String::new(),
            name: "a process that has left".into(),
            number: entity.to_string(),
        })
    }

    pub fn owner_and_topic(&self, entity: Guid) -> Option<(Guid, &str)> {
        let endpoint =
            self.survey.endpoints.get(&entity).map(|(_, it)| (it.participant, &*it.topic_name));
        endpoint.or_else(|| self.survey.topics.get(&entity).map(|it| (it.participant, &*it.name)))
    }

    pub fn ask_for_samples(&mut self, topic: &str) {
        let has_room =
            self.wanted.len() < monitoring::MOST_WANTED || self.wanted.contains_key(topic);
        if has_room && self.topics.contains_key(topic) {
            self.wanted.insert(topic.into(), self.now + WISH);
        }
    }

    pub fn apply(&mut self, time: i64, news: News) {
        match news {
            News::Found(report) if self.is_hidden(&report) => {}
            News::Found(report) => self.discover(time, report),
            News::FellSilent(participant) => self.note_death(time, participant),
            News::Report { sender, payload } => {
                let monitoring::Report { time: its_time, entities } =
                    monitoring::Report::decode(&payload).unwrap_or_default();
                for entity in entities {
                    if self.may_speak_for(sender, entity.guid) {
                        self.take_report(time, its_time, entity);
                    }
                }
            }
        }
    }

    /// In a secured domain, only the identity that has an entity does.
    fn may_speak_for(&self, sender: Guid, entity: Guid) -> bool {
        self.access.as_ref().is_none_or(|access| {
            let owner = self.owner_and_topic(entity).and_then(|it| access.rights_of(it.0));
            owner
                .zip(access.rights_of(sender))
                .is_some_and(|(owner, sender)| owner.is_held_as(&sender))
        })
    }

    /// Those that security keeps from the monitor.
    pub fn refusals(&self) -> Vec<Refusal> {
        self.survey.refusals.current(Instant(self.now.unsigned_abs()))
    }

    /// Keepers, reporters and monitors are no part of an application.
    fn is_hidden(&mut self, report: &Report) -> bool {
        match report {
            Report::Participant(it) if it.qos.user_data.starts_with(KEEPER) => {
                self.hidden.insert(it.guid);
                true
            }
            Report::Participant(_) | Report::Refused(_) => false,
            Report::Topic(it) => !self.survey.participants.contains_key(&it.participant),
            Report::Endpoint(_, it) => !self.survey.participants.contains_key(&it.participant),
            Report::Gone(entity) => self.hidden.remove(entity),
        }
    }

    fn discover(&mut self, time: i64, report: Report) {
        self.last_discovery = time;
        match &report {
            Report::Participant(it) if !self.survey.participants.contains_key(&it.guid) => {
                let process = Process::of(it);
                let is_same = |it: &Death| {
                    (&it.process.host, &it.process.name) == (&process.host, &process.name)
                };
                if let Some(at) = self.deaths.iter().position(is_same) {
                    self.deaths.remove(at);
                }
                self.timeline.joined(time, &process);
            }
            Report::Participant(_) | Report::Refused(_) => {}
            Report::Topic(it) => _ = self.changed_topics.insert(it.name.clone()),
            Report::Endpoint(_, it) => _ = self.changed_topics.insert(it.topic_name.clone()),
            Report::Gone(entity) => self.forget(time, *entity),
        }
        self.survey.apply(report);
    }

    fn forget(&mut self, time: i64, entity: Guid) {
        self.survey.refusals.note_gone(entity, Instant(time.unsigned_abs()));
        let is_participant = self.survey.participants.contains_key(&entity);
        if !is_participant && self.owner_and_topic(entity).is_none() {
            return;
        }
        let mut leaving = self.survey.endpoints_leaving_with(entity);
        match self.process_of_participant(entity) {
            Some(process) => {
                leaving.extend(
                    self.survey
                        .topics
                        .values()
                        .filter(|it| it.participant == entity)
                        .map(|it| it.guid),
                );
                if self.deaths.iter().all(|it| it.process != process) {
                    self.timeline.left(time, &process);
                }
            }
            None if leaving.is_empty() => leaving.push(entity),
            None => {}
        }
        for guid in leaving {
            let topic = self.owner_and_topic(guid).map(|it| it.1.to_owned());
            self.changed_topics.extend(topic);
            self.departed.insert(guid, self.process_of(guid));
            self.reported.remove(&guid);
        }
        if self.departed.len() > MOST_DEPARTED {
            self.departed.drain(..self.departed.len() - MOST_DEPARTED / 2);
        }
    }

    fn note_death(&mut self, time: i64, participant: Guid) {
        let Some(process) = self.process_of_participant(participant) else { return };
        let writers = self.survey.endpoints.values().filter(|(role, _)| *role == Role::Writer);
        let topics =
            writers.filter(|it| it.1.participant == participant).map(|it| it.1.topic_name.clone());
        match self.deaths.iter_mut().find(|it| it.process == process) {
            Some(death) => death.written_topics.extend(topics),
            None => {
                self.timeline.died(time, &process);
                self.deaths.push_front(Death { time, process, written_topics: topics.collect() });
                self.deaths.truncate(MOST_DEATHS);
            }
        }
    }

    fn take_report(&mut self, time: i64, its_time: i64, report: EntityReport) {
        let EntityReport { guid, mut totals, events, mut latest } = report;
        let Some((_, topic)) = self.owner_and_topic(guid) else { return };
        let (topic, offset) = (topic.to_owned(), time.saturating_sub(its_time));
        // Clocks that agree are believed, as the report's journey would blur the order of events.
        let offset = if offset.unsigned_abs() < SECOND as u64 { 0 } else { offset };
        for (its_time, event) in events.into_iter().take(MOST_ITEMS) {
            let mut timeline = std::mem::take(&mut self.timeline);
            timeline.happened(self, its_time.saturating_add(offset), (guid, &topic), event);
            self.timeline = timeline;
        }
        totals.statuses.truncate(MOST_ITEMS);
        totals.statuses.shrink_to_fit();
        latest.truncate(if self.wanted.contains_key(&topic) { MOST_ITEMS } else { 0 });
        let reported = self.reported.entry(guid).or_default();
        let counts = &mut reported.counts;
        // A silent stretch is one in which nothing was counted.
        if let Some(&(_, samples, bytes)) = counts.back().filter(|last| time - last.0 > SECOND) {
            counts.push_back((time - SECOND / 2, samples, bytes));
        }
        counts.push_back((time, totals.samples, totals.bytes));
        counts.drain(..counts.len().saturating_sub(12));
        (reported.totals, reported.offset, reported.latest) = (totals, offset, latest);
    }

    /// Once a second.
    pub fn tick(&mut self, now: i64) {
        self.now = now;
        self.wanted.retain(|_, until| *until > now);
        if self.wanted.is_empty() {
            self.reported.values_mut().for_each(|it| it.latest = Vec::new());
        }
        for name in std::mem::take(&mut self.changed_topics) {
            self.review_topic(name);
        }
        for (name, topic) in &mut self.topics {
            let sum = |role| {
                let reported =
                    self.survey.on_topic(name, role).filter_map(|it| self.reported.get(&it.guid));
                reported
                    .map(|it| it.rates(now))
                    .fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1))
            };
            let ((written, bytes), (received, _)) = (sum(Role::Writer), sum(Role::Reader));
            topic.rates.drain(..topic.rates.len().saturating_sub(POINTS - 1));
            topic.rates.push_back(Rates {
                written: written as f32,
                received: received as f32,
                bytes: bytes as f32,
            });
        }
        self.findings = findings::of(self);
    }

    fn review_topic(&mut self, name: String) {
        let [writers, readers] =
            Role::BOTH.map(|role| self.survey.on_topic(&name, role).collect::<Vec<_>>());
        if writers.is_empty() && readers.is_empty() {
            self.topics.remove(&name);
            return;
        }
        let (mut mismatches, mut count) = (Vec::new(), 0);
        for reader in readers {
            let broken = broken_pairs(&writers, reader);
            count += broken.len();
            mismatches.extend(broken.into_iter().take(MOST_MISMATCHES - mismatches.len()));
        }
        let topic = self.topics.entry(name).or_default();
        (topic.mismatches, topic.mismatch_count) = (mismatches, count);
    }
}

/// Partitions part endpoints on purpose, so they count only where a reader shares one with no writer.
fn broken_pairs(writers: &[&EndpointInfo], reader: &EndpointInfo) -> Vec<Mismatch> {
    let has = |pair: &Mismatch, subject| pair.causes.iter().any(|it| it.subject == subject);
    let is_apart = |pair: &Mismatch| has(pair, Subject::Policy(crate::qos::PolicyId::Partition));
    let pair = |writer: &&EndpointInfo| Mismatch {
        writer: writer.guid,
        reader: reader.guid,
        causes: matching::causes(writer, reader),
    };
    let mut pairs: Vec<_> = writers.iter().map(pair).collect();
    let is_alone = pairs.iter().all(is_apart);
    pairs.retain(|it| {
        !it.causes.is_empty() && !has(it, Subject::PendingType) && (is_alone || !is_apart(it))
    });
    pairs
}
