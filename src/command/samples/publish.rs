//! `vigil pub`: writes samples that are given as JSON.

use std::io::{self, BufRead, Read};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender, SyncSender};
use std::time::Duration;

use serde_json::Value;

use super::echo::state_after;
use super::member::{Event, Member, Peers};
use super::{Domain, peer_qos, positive, tell, type_source};
use crate::command::inspect::output::JSON_VERSION;
use crate::command::inspect::{ENVIRONMENT_HELP, conclude, seconds};
use crate::entity::{Entity, Instance};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::recording::Kind;
use crate::types::DataType;
use crate::types::dynamic::{DynamicData, parse_json};

#[derive(clap::Args)]
#[command(after_help = format!("{EXAMPLE}\n\n{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The topic's name
    topic: String,
    /// A sample; members that are left out get their defaults. With - or without it, each line of
    /// standard input is a sample, or a line of `vigil echo --json`
    json: Option<String>,
    #[command(flatten)]
    domain: Domain,
    /// Write so many samples a second, and repeat a single one [default: once, or as lines come]
    #[arg(long, value_name = "HZ", value_parser = positive)]
    rate: Option<f64>,
    /// Stop after this many samples
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Stop after writing for this long
    #[arg(long = "for", value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
    /// Wait this long for a reader, and then write anyway
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "5")]
    wait: Duration,
    #[command(flatten)]
    types: type_source::Args,
    /// Use this type of the IDL, whatever the topic's endpoints have
    #[arg(long = "type", value_name = "NAME", requires = "idl")]
    type_name: Option<String>,
}

const EXAMPLE: &str = "Examples:\n  vigil pub Gauges '{\"id\": 7, \"value\": 2.5}' --rate 10\n  \
    vigil echo Gauges --json | vigil pub Gauges --domain 1";
const EXIT_STATUS: &str = "Exit status: 0, also at Ctrl-C; 2 for a bad command line; 3 if the \
    type is unknown, a sample does not fit it, or the domain cannot be joined.";

const LONGEST_LINE: u64 = 64 << 20;

pub fn run(args: &Args) -> ExitCode {
    conclude(|_| Ok(publish(args).map(|()| ExitCode::SUCCESS)?))
}

fn publish(args: &Args) -> Result<()> {
    let given = args
        .json
        .as_deref()
        .filter(|text| *text != "-")
        .map(|text| parse_json(text.as_bytes()))
        .transpose()?;
    let source = args.types.load()?;
    let chosen = args.type_name.as_deref().map(|name| source.named(name)).transpose()?;
    let mut member = Member::join(args.domain.id)?;
    let peers = member.await_peers(args.wait, &[&args.topic], |peers| !peers.readers.is_empty())?;
    if member.is_interrupted() {
        return Ok(());
    }
    let data_type = chosen.map_or_else(|| discovered_type(&source, &args.topic, &peers), Ok)?;
    let given = given.map(|value| interpret(&data_type, &value)).transpose()?;
    let writer = member.create_writer(
        &args.topic,
        &data_type,
        peer_qos::for_writer(&peers.readers, &data_type),
    )?;
    if !member.await_matches(&writer)? {
        tell(format_args!("no reader of topic {} has matched", args.topic));
    }
    for cause in writer.explain()?.iter().flat_map(|it| &it.causes) {
        tell(format_args!("a reader does not match: {cause}"));
    }

    let start = member.started.elapsed();
    let end = args.duration.map_or(Duration::MAX, |it| start.saturating_add(it));
    let is_single = given.is_some() && args.rate.is_none();
    let lines = given.is_none().then(|| read_lines(member.sender.clone()));
    let mut line_number = 0;
    for number in 0..args.count.unwrap_or(if is_single { 1 } else { u64::MAX }) {
        let read;
        let line = lines.as_ref().and_then(|it| next_line(&mut member, it, &mut line_number, end));
        let (kind, data) = match (&given, line) {
            (Some(change), _) => change,
            (_, Some(line)) => {
                let change = line.and_then(|line| interpret(&data_type, &parse_json(&line)?));
                let place = |cause| Error::InvalidArgument(format!("line {line_number}: {cause}"));
                // What came before it is still to arrive.
                read = change
                    .map_err(place)
                    .inspect_err(|_| drop(member.await_acknowledgments(&writer)))?;
                &read
            }
            _ => break,
        };
        let due =
            args.rate.map_or(start, |rate| start + Duration::from_secs_f64(number as f64 / rate));
        if !member.sleep_until(due.min(end)) || number > 0 && member.started.elapsed() >= end {
            break;
        }
        member.patiently(|| match kind {
            Kind::Sample => writer.write_dynamic(data, Handle::NIL, None),
            _ => end_instance(&writer, *kind, &data_type.encode(data, data_type.uses_xcdr2())?),
        })?;
    }
    member.await_acknowledgments(&writer)
}

fn discovered_type(
    source: &type_source::TypeSource,
    topic: &str,
    peers: &Peers,
) -> Result<Arc<DataType>> {
    if peers.readers.is_empty() && peers.writers.is_empty() {
        return Err(Error::PreconditionNotMet(format!(
            "topic {topic} has no writer and no reader to tell its type; give that with --idl FILE --type NAME"
        )));
    }
    Ok(source.types_of(topic, peers.readers.iter().chain(&peers.writers), peers)?.swap_remove(0))
}

/// Disposes or unregisters the instance of `sample`, which the writer need not have written.
pub(super) fn end_instance(writer: &Entity, kind: Kind, sample: &[u8]) -> Result<()> {
    writer.register_instance(sample)?;
    match kind {
        Kind::Disposal => writer.dispose(Instance::Of(sample), None),
        _ => writer.unregister(Instance::Of(sample), None),
    }
}

fn interpret(data_type: &DataType, value: &Value) -> Result<(Kind, DynamicData)> {
    let echoed = value
        .get("data")
        .zip(value["info"]["instance_state"].as_str())
        .filter(|_| value.get("version").is_some());
    let Some((data, state)) = echoed else {
        return Ok((Kind::Sample, DynamicData::from_json(data_type.dynamic(), value)?));
    };
    let kind = [Kind::Sample, Kind::Disposal, Kind::NoWriters]
        .into_iter()
        .find(|kind| state_after(*kind) == state);
    let kind = kind.filter(|_| value["version"] == JSON_VERSION).ok_or_else(|| {
        Error::InvalidArgument(format!(
            "it is no line of `vigil echo --json` in version {JSON_VERSION}"
        ))
    })?;
    Ok((kind, DynamicData::from_json(data_type.dynamic(), data)?))
}

/// Reads one line for each request, so that input is taken no faster than it is written.
fn read_lines(events: Sender<Event>) -> SyncSender<()> {
    let (requests, requested) = mpsc::sync_channel(1);
    std::thread::spawn(move || {
        for () in requested {
            let mut line = Vec::new();
            let outcome =
                match io::stdin().lock().take(LONGEST_LINE + 1).read_until(b'\n', &mut line) {
                    Ok(0) => None,
                    Ok(size) if size as u64 > LONGEST_LINE => {
                        Some(Err(Error::InvalidArgument("it is longer than 64 MiB".into())))
                    }
                    Ok(_) => Some(Ok(line)),
                    Err(cause) => {
                        Some(Err(Error::Other(format!("cannot read standard input: {cause}"))))
                    }
                };
            let _ = events.send(Event::Line(outcome));
        }
    });
    requests
}

/// The next that is not blank, unless the input or the time is over.
fn next_line(
    member: &mut Member,
    requests: &SyncSender<()>,
    number: &mut u64,
    end: Duration,
) -> Option<Result<Vec<u8>>> {
    requests.send(()).ok()?;
    loop {
        match member.next_event(end)? {
            Event::Line(line) => {
                *number += 1;
                if !matches!(&line, Some(Ok(text)) if text.trim_ascii().is_empty()) {
                    return line;
                }
                requests.send(()).ok()?;
            }
            Event::Interrupted => return None,
            Event::News | Event::Samples(_) => {}
        }
    }
}
