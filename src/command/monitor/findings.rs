//! What is wrong now, each with its cause and fix.

use std::collections::BTreeMap;

use serde::Serialize;

use super::system::{Process, Reported, SECOND, System};
use crate::command::inspect::output::count;
use crate::command::inspect::survey::Role;
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::listener::SLOW_CALL;
use crate::qos::{LivelinessKind, PolicyId, Subject};
use crate::status::StatusMask;
use crate::time::Duration;

/// How long lost and rejected samples and a slow callback count as wrong.
const RECENT: i64 = 30 * SECOND;
/// How long after its period a missed deadline does.
const RECENT_DEADLINE: i64 = 5 * SECOND;
/// How long a death does, where others go on.
const RECENT_DEATH: i64 = 300 * SECOND;

/// Worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Error,
    Warning,
    Recovery,
    Routine,
}

/// In the order in which those of one severity are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    ProcessDied,
    WriterLost,
    Refused,
    Mismatch,
    DeadlineMissed,
    SampleLost,
    SampleRejected,
    SlowListener,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub severity: Severity,
    pub kind: Kind,
    pub topic: Option<String>,
    pub title: String,
    pub cause: String,
    pub fix: String,
    pub processes: Vec<Process>,
    pub endpoints: Vec<Guid>,
}

pub fn length(nanoseconds: i64) -> String {
    let seconds = nanoseconds as f64 / 1e9;
    match nanoseconds {
        ..1_000_000 => format!("{:.0} µs", seconds * 1e6),
        1_000_000..10_000_000 => format!("{:.1} ms", seconds * 1e3),
        10_000_000..1_000_000_000 => format!("{:.0} ms", seconds * 1e3),
        1_000_000_000..120_000_000_000 => format!("{seconds:.0} s"),
        _ => format!("{:.0} min", seconds / 60.0),
    }
}

fn sentence(text: &str) -> String {
    let mut letters = text.chars();
    format!("{}{}.", letters.next().unwrap_or(' ').to_ascii_uppercase(), letters.as_str())
}

fn ago(age: i64) -> String {
    if age < 2 * SECOND { "just now".into() } else { format!("{} ago", length(age)) }
}

pub fn of(system: &System) -> Vec<Finding> {
    let mut found = Vec::new();
    for death in system.deaths.iter().filter(|it| system.now - it.time < RECENT_DEATH) {
        let topics: Vec<_> = death.written_topics.iter().take(3).map(String::as_str).collect();
        let wrote = match death.written_topics.len() {
            0 => String::new(),
            1..=3 => format!(" It wrote {}.", topics.join(", ")),
            all => format!(" It wrote {} and {} more.", topics.join(", "), all - 3),
        };
        found.push(Finding {
            severity: Severity::Error,
            kind: Kind::ProcessDied,
            topic: None,
            title: format!("{} died {}", death.process, ago(system.now - death.time)),
            cause: format!(
                "It ended without closing its participant, or its host was cut off.{wrote}"
            ),
            fix: "Look at its log, and start it again.".into(),
            processes: vec![death.process.clone()],
            endpoints: Vec::new(),
        });
    }
    found.extend(system.refusals().iter().map(|it| Finding {
        severity: Severity::Error,
        kind: Kind::Refused,
        topic: None,
        title: format!("Security keeps the monitor and {} apart", it.process),
        cause: sentence(&it.denial.cause()),
        fix: sentence(it.denial.fix()),
        processes: Vec::new(),
        endpoints: Vec::new(),
    }));
    for (name, topic) in &system.topics {
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for pair in &topic.mismatches {
            let causes: Vec<_> = pair.causes.iter().map(ToString::to_string).collect();
            alike.entry(causes).or_default().push(pair);
        }
        found.extend(alike.values().map(|pairs| of_mismatch(system, name, pairs)));
    }
    for (role, info) in system.survey.endpoints.values() {
        if let Some(reported) = system.reported.get(&info.guid) {
            Examination { system, role: *role, info, reported, found: &mut found }.run();
        }
    }
    found.sort_by(|a, b| (a.severity, a.kind, &a.topic).cmp(&(b.severity, b.kind, &b.topic)));
    found
}

/// The pairs have the same causes.
fn of_mismatch(system: &System, topic: &str, pairs: &[&super::system::Mismatch]) -> Finding {
    let (first, of) = (pairs[0], |guid| system.process_of(guid));
    let others = match pairs.len() - 1 {
        0 => String::new(),
        more => format!(", and likewise {}", count(more, "other pair")),
    };
    let sentences = |text: fn(&crate::qos::Cause) -> String| {
        first.causes.iter().map(text).collect::<Vec<_>>().join(" ")
    };
    let is_apart = first.causes.iter().any(|it| it.subject == Subject::Policy(PolicyId::Partition));
    let endpoints: Vec<_> = pairs.iter().flat_map(|it| [it.writer, it.reader]).collect();
    let mut processes: Vec<_> = endpoints.iter().copied().map(of).collect();
    processes.sort();
    processes.dedup();
    Finding {
        severity: if is_apart { Severity::Warning } else { Severity::Error },
        kind: Kind::Mismatch,
        topic: Some(topic.into()),
        title: format!(
            "The reader in {} does not match the writer in {}{others}",
            of(first.reader),
            of(first.writer)
        ),
        cause: sentences(|it| {
            format!(
                "{}: the writer has {} and the reader has {}.",
                it.subject, it.offered, it.requested
            )
        }),
        fix: sentences(|it| sentence(&it.fix)),
        processes,
        endpoints,
    }
}

/// Of one endpoint's statuses.
struct Examination<'a> {
    system: &'a System,
    role: Role,
    info: &'a EndpointInfo,
    reported: &'a Reported,
    found: &'a mut Vec<Finding>,
}

impl Examination<'_> {
    fn run(&mut self) {
        self.liveliness();
        self.deadline();
        self.samples();
        self.listener();
    }

    fn add(&mut self, (severity, kind): (Severity, Kind), what: String, cause: String, fix: &str) {
        let process = self.system.process_of(self.info.guid);
        self.found.push(Finding {
            severity,
            kind,
            topic: Some(self.info.topic_name.clone()),
            title: format!("The {} in {process} {what}", self.role.name()),
            cause,
            fix: fix.into(),
            processes: vec![process],
            endpoints: vec![self.info.guid],
        });
    }

    /// The total, and the age of its last rise, if that is within `limit`.
    fn recent(&self, kind: StatusMask, limit: i64) -> Option<(usize, String)> {
        let status = self.reported.status(kind);
        let age = self.reported.age(status.changed, self.system.now);
        (status.total > 0 && age < limit).then(|| (status.total as usize, ago(age)))
    }

    fn liveliness(&mut self) {
        let status = self.reported.status(StatusMask::LIVELINESS_CHANGED);
        let severity = if status.current == 0 { Severity::Error } else { Severity::Warning };
        let left = match status.current {
            0 => "No writer is alive.".into(),
            1 => "1 other is alive.".into(),
            alive => format!("{alive} others are alive."),
        };
        if status.not_alive > 0 {
            let what = format!("has lost {}", count(status.not_alive as usize, "writer"));
            let cause = format!(
                "Its lease ended with no sample or assertion, but it is still there. {left}"
            );
            let fix = "See whether the writer's process is stopped, stuck or cut off, or lengthen its lease.";
            self.add((severity, Kind::WriterLost), what, cause, fix);
        } else if let Some((writer, time)) = self.reported.totals.lost_writer {
            let (age, process) =
                (self.reported.age(time, self.system.now), self.system.process_of(writer));
            let is_told = self.system.deaths.iter().any(|it| it.process == process);
            if status.current == 0 || age < RECENT_DEATH && !is_told {
                let cause = format!("It was in {process}, and none has matched since. {left}");
                self.add(
                    (severity, Kind::WriterLost),
                    format!("lost a writer {}", ago(age)),
                    cause,
                    "Start that process again.",
                );
            }
        }
        if let Some((total, ago)) = self.recent(StatusMask::LIVELINESS_LOST, RECENT) {
            let lease = self.info.qos.liveliness;
            let fix = match lease.kind {
                LivelinessKind::Automatic => {
                    "Give the process more processor time, or lengthen the lease."
                }
                _ => "Write or call assert_liveliness more often, or lengthen the lease.",
            };
            let cause = format!(
                "It did not assert itself within {}; {} so far.",
                lease.lease_duration,
                count(total, "time")
            );
            self.add(
                (Severity::Warning, Kind::WriterLost),
                format!("lost its liveliness {ago}"),
                cause,
                fix,
            );
        }
    }

    fn deadline(&mut self) {
        let period = self.info.qos.deadline;
        let limit = RECENT_DEADLINE.saturating_add_unsigned(period.0);
        let (kind, cause, fix) = match self.role {
            Role::Writer => (
                StatusMask::OFFERED_DEADLINE_MISSED,
                "was not written",
                "Write each instance in time, unregister those that are done, or lengthen DEADLINE.",
            ),
            Role::Reader => (
                StatusMask::REQUESTED_DEADLINE_MISSED,
                "got no sample",
                "If the writer misses its own deadline, mend that. If not, look for loss on the network, or lengthen DEADLINE.",
            ),
        };
        if let Some((total, ago)) =
            self.recent(kind, limit).filter(|_| period != Duration::INFINITE)
        {
            let cause = format!(
                "An instance {cause} within {period}; {} so far, the last {ago}.",
                count(total, "time")
            );
            self.add(
                (Severity::Warning, Kind::DeadlineMissed),
                "is missing deadlines".into(),
                cause,
                fix,
            );
        }
    }

    fn samples(&mut self) {
        if let Some((total, ago)) = self.recent(StatusMask::SAMPLE_LOST, RECENT) {
            let (why, fix) = match self.info.qos.is_reliable() {
                true => (
                    "They were malformed or too old, or the writer's history dropped them first.",
                    "Deepen the writer's HISTORY or use KEEP_ALL, and look at the reader's log.",
                ),
                false => (
                    "It is BEST_EFFORT, so nothing is sent again.",
                    "Ask for RELIABLE, or run `vigil doctor` on its host.",
                ),
            };
            let cause = format!("{total} so far, the last {ago}. {why}");
            self.add((Severity::Warning, Kind::SampleLost), "is losing samples".into(), cause, fix);
        }
        if let Some((total, ago)) = self.recent(StatusMask::SAMPLE_REJECTED, RECENT) {
            let limit = match self.reported.status(StatusMask::SAMPLE_REJECTED).reason {
                1 => "max_instances",
                2 => "max_samples",
                _ => "max_samples_per_instance",
            };
            let cause = format!("It has reached its {limit}; {total} so far, the last {ago}.");
            let fix = "Take samples sooner, or raise its RESOURCE_LIMITS.";
            self.add(
                (Severity::Warning, Kind::SampleRejected),
                "is rejecting samples".into(),
                cause,
                fix,
            );
        }
    }

    fn listener(&mut self) {
        let Some((time, took)) = self.reported.totals.listener.slow else { return };
        let age = self.reported.age(time, self.system.now);
        if age < RECENT {
            let cause = format!(
                "A callback took {} {}. Any that passes {SLOW_CALL} counts, as the participant's others wait for it.",
                length(i64::try_from(took).unwrap_or(i64::MAX)),
                ago(age)
            );
            let fix = "Move the work to a thread of your own, or to a WaitSet.";
            self.add(
                (Severity::Warning, Kind::SlowListener),
                "has a slow listener".into(),
                cause,
                fix,
            );
        }
    }
}
