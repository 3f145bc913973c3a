//! The JSON that the page reads. Only that of a finding is a promised format.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::findings::{Finding, Severity};
use super::statuses::counters_of;
use super::system::{Process, Reported, System};
use crate::command::inspect::policies;
use crate::command::inspect::survey::Role;
use crate::format::monitoring::Sample;
use crate::handle::Guid;
use crate::idl;
use crate::info::EndpointInfo;
use crate::status::StatusMask;

const MOST_FINDINGS: usize = 500;
const MOST_ELEMENTS: usize = 32;
const MOST_SAMPLES: usize = 20;

fn milliseconds(time: i64) -> f64 {
    time as f64 / 1e6
}

fn process(process: &Process) -> Value {
    json!({ "key": process.key(), "host": process.host, "name": process.name, "label": process.to_string() })
}

pub fn finding(it: &Finding) -> Value {
    json!({
        "severity": it.severity,
        "kind": it.kind,
        "topic": it.topic,
        "title": it.title,
        "cause": it.cause,
        "fix": it.fix,
        "processes": it.processes.iter().map(process).collect::<Value>(),
        "endpoints": it.endpoints.iter().map(ToString::to_string).collect::<Value>(),
    })
}

/// Each process, with its vendor and whether it has reported.
pub fn processes(system: &System) -> BTreeMap<Process, (&str, bool)> {
    let participants = system.survey.participants.values();
    let mut all: BTreeMap<_, _> =
        participants.map(|it| (Process::of(it), (&*it.vendor, false))).collect();
    let owners: std::collections::BTreeSet<_> = system
        .reported
        .keys()
        .filter_map(|guid| system.owner_and_topic(*guid))
        .map(|it| it.0)
        .collect();
    for process in owners.into_iter().filter_map(|it| system.process_of_participant(it)) {
        all.entry(process).and_modify(|it| it.1 = true);
    }
    all
}

pub fn overview(system: &System) -> Value {
    // Findings come worst first, so in reverse the worst stays.
    let worst_last = || system.findings.iter().rev();
    let of_endpoint: HashMap<Guid, Severity> =
        worst_last().flat_map(|it| it.endpoints.iter().map(|guid| (*guid, it.severity))).collect();
    let of_process: BTreeMap<_, _> = worst_last()
        .flat_map(|it| it.processes.iter().map(|process| (process, it.severity)))
        .collect();
    let mut all = processes(system);
    let dead =
        of_process.keys().filter(|it| system.deaths.iter().any(|death| death.process == ***it));
    let dead: Vec<_> = dead.filter(|it| !all.contains_key(**it)).map(|it| (*it).clone()).collect();
    all.extend(dead.iter().map(|it| (it.clone(), ("", false))));
    let places: BTreeMap<_, _> = all.keys().zip(0_usize..).collect();
    let place_of: HashMap<_, _> =
        system.survey.participants.values().map(|it| (it.guid, places[&Process::of(it)])).collect();
    let topics = system.topics.iter().map(|(name, topic)| {
        let [writers, readers] = Role::BOTH.map(|role| -> Vec<Value> {
            let link = |it: &EndpointInfo| {
                json!([place_of.get(&it.participant), of_endpoint.get(&it.guid)])
            };
            system.survey.on_topic(name, role).map(link).collect()
        });
        let mourned = system
            .deaths
            .iter()
            .filter(|it| it.written_topics.contains(name) && dead.contains(&it.process));
        let any = Role::BOTH.into_iter().flat_map(|role| system.survey.on_topic(name, role)).next();
        let rates = topic.rates.back().copied().unwrap_or_default();
        json!({
            "name": name,
            "type": any.map(|it| &it.type_name),
            "writers": writers,
            "dead": mourned.map(|it| places[&it.process]).collect::<Value>(),
            "readers": readers,
            "rate": rates.written,
            "bytes": rates.bytes,
        })
    });
    let processes = all.iter().map(|(it, (vendor, reports))| {
        let mut json = process(it);
        json["vendor"] = json!(vendor);
        json["reports"] = json!(reports);
        json["dead"] = json!(dead.contains(it));
        json["severity"] = json!(of_process.get(it));
        json
    });
    json!({
        "domain": system.domain,
        "age": milliseconds(system.now - system.started),
        "finding_count": system.findings.len(),
        "findings": system.findings.iter().take(MOST_FINDINGS).map(finding).collect::<Value>(),
        "processes": processes.collect::<Value>(),
        "topics": topics.collect::<Value>(),
    })
}

pub fn timeline(system: &System) -> Value {
    let entries = system.timeline.entries().into_iter().map(|it| {
        json!({
            "time": milliseconds(it.time),
            "severity": it.severity,
            "topic": it.topic,
            "host": it.process.host,
            "text": it.text,
        })
    });
    entries.collect()
}

pub fn topic(system: &System, name: &str) -> Value {
    let Some(topic) = system.topics.get(name) else { return Value::Null };
    let endpoints = || {
        Role::BOTH
            .into_iter()
            .flat_map(|role| system.survey.on_topic(name, role).map(move |it| (role, it)))
    };
    let mut types = Vec::new();
    for (_, it) in endpoints() {
        let definition = (&it.type_name, it.data_type.known());
        types.extend((!types.contains(&definition)).then_some(definition));
    }
    let types = types.into_iter().map(|(name, known)| {
        let idl = known.map(|it| it.definitions()).map(|(schema, root)| idl::print(schema, root));
        json!({ "name": name, "idl": idl })
    });
    let endpoints = endpoints().map(|(role, it)| {
        json!({
            "role": role.name(),
            "guid": it.guid.to_string(),
            "process": process(&system.process_of(it.guid)),
            "qos": policies::text(role, &it.qos),
            "report": system.reported.get(&it.guid).map(|it| report(role, it, system.now)),
        })
    });
    json!({
        "now": milliseconds(system.now),
        "types": types.collect::<Value>(),
        "endpoints": endpoints.collect::<Value>(),
        "rates": topic.rates.iter().map(|it| json!([it.written, it.received, it.bytes])).collect::<Value>(),
    })
}

fn report(role: Role, reported: &Reported, now: i64) -> Value {
    let (totals, (rate, bytes)) = (&reported.totals, reported.rates(now));
    let counters = counters_of(role.kind()).filter(|it| !it.kind.intersects(StatusMask::MATCHED));
    let liveliness = reported.status(StatusMask::LIVELINESS_CHANGED);
    let matched: u64 =
        StatusMask::MATCHED.iter().map(|kind| reported.status(kind).current).max().unwrap_or(0);
    json!({
        "matched": matched,
        "not_alive": liveliness.not_alive,
        "counts": counters.map(|it| json!([it.name, reported.status(it.kind).total])).collect::<Value>(),
        "samples": totals.samples,
        "rate": rate,
        "bytes": bytes,
        "cached": totals.cached,
        "backlog": totals.backlog,
        "mean_call": totals.listener.time_in_timed.checked_div(totals.listener.timed),
        "longest_call": totals.listener.longest,
    })
}

/// Also asks the topic's writers for them, for the next seconds.
pub fn samples(system: &mut System, name: &str) -> Value {
    system.ask_for_samples(name);
    let writers = system.survey.on_topic(name, Role::Writer);
    let reported = writers.filter_map(|it| Some((it, system.reported.get(&it.guid)?)));
    let mut all: Vec<_> = reported
        .flat_map(|(writer, it)| it.latest.iter().map(move |sample| (writer, sample)))
        .collect();
    all.sort_by_key(|(_, sample)| std::cmp::Reverse(sample.source_timestamp));
    let samples = all.into_iter().take(MOST_SAMPLES).map(|(writer, sample)| {
        json!({
            "time": milliseconds(sample.source_timestamp),
            "process": system.process_of(writer.guid).to_string(),
            "text": text_of(writer, sample),
        })
    });
    samples.collect()
}

fn text_of(writer: &EndpointInfo, Sample { size, bytes, .. }: &Sample) -> String {
    match writer.data_type.known().filter(|_| !bytes.is_empty()).map(|it| it.decode(bytes)) {
        Some(Ok(data)) => {
            serde_json::to_string(&data.json().abridged(MOST_ELEMENTS)).unwrap_or_default()
        }
        Some(Err(cause)) => format!("{size} bytes that cannot be read: {cause}"),
        None => format!("{size} bytes, which `vigil echo` can show"),
    }
}
