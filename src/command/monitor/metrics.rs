//! `/metrics`, as OpenMetrics 1.0 or in Prometheus's older text format.

use std::fmt::{Display, Write};

use super::Answer;
use super::findings::Severity;
use super::statuses::COUNTERS;
use super::system::{Reported, System};
use crate::log::printable;
use crate::qos::EntityKind;
use crate::status::StatusMask;

struct Exposition {
    text: String,
    is_open_metrics: bool,
}

impl Exposition {
    /// A counter's `name` lacks its `_total`.
    fn family<'a, T: Display>(
        &mut self,
        (name, is_counter, help): (&str, bool, &str),
        points: impl IntoIterator<Item = (&'a str, T)>,
    ) {
        let (kind, suffix) = if is_counter { ("counter", "_total") } else { ("gauge", "") };
        let family = format!("dds_{name}{}", if self.is_open_metrics { "" } else { suffix });
        _ = writeln!(self.text, "# HELP {family} {help}.\n# TYPE {family} {kind}");
        for (labels, value) in points {
            _ = writeln!(self.text, "dds_{name}{suffix}{labels} {value}");
        }
    }
}

fn labels(pairs: &[(&str, &str)]) -> String {
    let escaped = |value: &str| printable(value).replace('\\', "\\\\").replace('"', "\\\"");
    let pairs: Vec<_> =
        pairs.iter().map(|(name, value)| format!("{name}=\"{}\"", escaped(value))).collect();
    format!("{{{}}}", pairs.join(","))
}

pub fn answer(system: &System, accepted: &str) -> Answer {
    let is_open_metrics = accepted.contains("application/openmetrics-text");
    let mut out = Exposition { text: String::new(), is_open_metrics };
    let entities = entities(system);
    let of = |kinds: &[EntityKind], value: &dyn Fn(&Reported) -> f64| -> Vec<(&str, f64)> {
        let chosen = entities.iter().filter(|(kind, ..)| kinds.contains(kind));
        chosen.map(|(_, labels, reported)| (&**labels, value(reported))).collect()
    };
    let [writer, reader] = [EntityKind::Writer, EntityKind::Reader];
    for counter in &COUNTERS {
        let mut kinds = vec![EntityKind::Topic, writer, reader];
        kinds.retain(|kind| StatusMask::plain(*kind).contains(counter.kind));
        out.family(
            (counter.name, true, counter.help),
            of(&kinds, &|it| it.status(counter.kind).total as f64),
        );
    }
    let current = |kind| move |it: &Reported| it.status(kind).current as f64;
    let (both, alive) = ([writer, reader], StatusMask::LIVELINESS_CHANGED);
    let families = [
        (
            "publication_matched_current",
            false,
            "Readers that the writer matches",
            of(&[writer], &current(StatusMask::PUBLICATION_MATCHED)),
        ),
        (
            "subscription_matched_current",
            false,
            "Writers that the reader matches",
            of(&[reader], &current(StatusMask::SUBSCRIPTION_MATCHED)),
        ),
        (
            "liveliness_changed_alive",
            false,
            "Matched writers that are alive",
            of(&[reader], &current(alive)),
        ),
        (
            "liveliness_changed_not_alive",
            false,
            "Matched writers that are lost",
            of(&[reader], &|it| it.status(alive).not_alive as f64),
        ),
        ("samples", true, "Samples written or received", of(&both, &|it| it.totals.samples as f64)),
        ("sample_bytes", true, "Their size", of(&both, &|it| it.totals.bytes as f64)),
        (
            "cached_samples",
            false,
            "Samples in the history or the cache",
            of(&both, &|it| it.totals.cached as f64),
        ),
        (
            "backlog_samples",
            false,
            "Samples that wait for room in the reader",
            of(&[reader], &|it| it.totals.backlog as f64),
        ),
        (
            "listener_timed_calls",
            true,
            "Callbacks that were timed",
            of(&both, &|it| it.totals.listener.timed as f64),
        ),
        (
            "listener_timed_seconds",
            true,
            "The time in those",
            of(&both, &|it| it.totals.listener.time_in_timed as f64 / 1e9),
        ),
        (
            "listener_longest_seconds",
            false,
            "The longest callback",
            of(&both, &|it| it.totals.listener.longest as f64 / 1e9),
        ),
    ];
    families
        .into_iter()
        .for_each(|(name, is_counter, help, points)| out.family((name, is_counter, help), points));
    let findings = |severity| system.findings.iter().filter(|it| it.severity == severity).count();
    let by_severity = [
        (r#"{severity="error"}"#, findings(Severity::Error)),
        (r#"{severity="warning"}"#, findings(Severity::Warning)),
    ];
    out.family(("findings", false, "What is wrong now"), by_severity);
    out.family(
        ("participants", false, "Participants in the domain"),
        [("", system.survey.participants.len())],
    );
    out.family(("topics", false, "Topics with a writer or a reader"), [("", system.topics.len())]);
    let media_type = match is_open_metrics {
        true => "application/openmetrics-text; version=1.0.0; charset=utf-8",
        false => "text/plain; version=0.0.4; charset=utf-8",
    };
    Answer { media_type, body: out.text + "# EOF\n" }
}

/// Those that have reported, with their labels.
fn entities(system: &System) -> Vec<(EntityKind, String, &Reported)> {
    let endpoints = system.survey.endpoints.iter().map(|(guid, (role, _))| (*guid, role.kind()));
    let topics = system.survey.topics.keys().map(|guid| (*guid, EntityKind::Topic));
    let describe = |(guid, kind)| {
        let (reported, (_, topic)) = (system.reported.get(&guid)?, system.owner_and_topic(guid)?);
        let role = match kind {
            EntityKind::Writer => "writer",
            EntityKind::Reader => "reader",
            _ => "topic",
        };
        let (process, entity) = (system.process_of(guid), guid.to_string());
        let pairs = [
            ("topic", topic),
            ("host", &process.host),
            ("process", &process.name),
            ("pid", &process.number),
            ("role", role),
            ("entity", &entity),
        ];
        Some((kind, labels(&pairs), reported))
    };
    endpoints.chain(topics).filter_map(describe).collect()
}
