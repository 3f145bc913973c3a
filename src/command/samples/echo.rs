//! `vigil echo`: a topic's samples, as they come.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use serde_json::json;

use super::member::{Event, Member};
use super::subscriptions::{Change, Subscriptions};
use super::{Domain, INCOMPLETE, tell, type_source};
use crate::command::inspect::output::{JSON_VERSION, PLAIN, ascii_line, count, line};
use crate::command::inspect::{ENVIRONMENT_HELP, conclude, seconds};
use crate::command::interruption;
use crate::recording::Kind;
use crate::types::DataType;
use crate::types::dynamic::DynamicData;

#[derive(clap::Args)]
#[command(after_help = format!("{EXAMPLE}\n\n{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The topic's name
    topic: String,
    #[command(flatten)]
    domain: Domain,
    /// Print whole samples, each as an object with `version`, `data` and `info`
    #[arg(long)]
    json: bool,
    /// Stop after this many samples with data
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long = "for", value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
    /// Print only the samples for which this holds
    #[arg(long, value_name = "SQL")]
    filter: Option<String>,
    #[command(flatten)]
    types: type_source::Args,
}

const EXAMPLE: &str =
    "Example:\n  vigil echo Gauges --filter \"value > 2 AND unit = 'bar'\" --count 10";
const EXIT_STATUS: &str = "Exit status: 0, also at Ctrl-C; 1 if samples were lost; 2 for a bad \
    command line; 3 if the type is unknown, the filter is wrong or the domain cannot be joined.";

/// Of a list, without `--json`.
const MOST_ELEMENTS: usize = 32;
/// After so long without a writer, the user is told.
const PATIENCE: Duration = Duration::from_secs(3);

pub fn run(args: &Args) -> ExitCode {
    conclude(|out| {
        let (types, topics) = (args.types.load()?, [&*args.topic]);
        let mut member = Member::join(args.domain.id)?;
        interruption::on_closed_output(member.interrupter());
        let mut subscriptions = Subscriptions::new(&topics, &types, args.filter.as_deref());
        let (end, mut wanted) =
            (args.duration.unwrap_or(Duration::MAX), args.count.unwrap_or(u64::MAX));
        let (mut hint_due, mut unreadable) = (PATIENCE, 0);
        while wanted > 0 && !member.is_interrupted() && member.started.elapsed() < end {
            match member.next_event(end.min(hint_due)) {
                Some(Event::News) => {
                    for fault in subscriptions.review(&mut member)? {
                        if !subscriptions.follows(&args.topic) {
                            return Err(fault.into());
                        }
                        tell(fault);
                    }
                }
                Some(Event::Samples(batch)) => {
                    for change in &batch.changes {
                        if wanted == 0 {
                            break;
                        }
                        match batch.data_type.decode(&change.payload) {
                            Ok(data) => print(out, change, (&batch.data_type, &data), args.json)?,
                            Err(cause) => {
                                unreadable += 1;
                                tell(cause);
                            }
                        }
                        wanted -= u64::from(change.kind == Kind::Sample);
                    }
                    out.flush()?;
                }
                Some(_) => {}
                None => {
                    hint_due = Duration::MAX;
                    if !subscriptions.follows(&args.topic) {
                        tell(format_args!(
                            "topic {} has no writer yet; `vigil ls` shows who is here",
                            args.topic
                        ));
                    }
                }
            }
        }
        let lost = subscriptions.lost() + unreadable;
        if lost == 0 {
            return Ok(ExitCode::SUCCESS);
        }
        tell(format_args!("lost {}", count(lost as usize, "sample")));
        Ok(ExitCode::from(INCOMPLETE))
    })
}

/// The state that a change leaves its instance in, as `--json` names it.
pub(super) fn state_after(kind: Kind) -> &'static str {
    match kind {
        Kind::Sample => "alive",
        Kind::Disposal => "disposed",
        Kind::NoWriters => "no_writers",
    }
}

fn print(
    out: &mut dyn Write,
    change: &Change,
    (data_type, data): (&DataType, &DynamicData),
    as_json: bool,
) -> io::Result<()> {
    let (valid, state) = (change.kind == Kind::Sample, state_after(change.kind));
    let shown = if valid { data.json() } else { data.json_of_key(data_type) };
    if !as_json {
        let text = serde_json::to_string(&shown.abridged(MOST_ELEMENTS))?;
        return line(out, PLAIN, if valid { text } else { format!("{state} {text}") });
    }
    let info = json!({
        "valid": valid,
        "instance_state": state,
        "source_timestamp": change.source_timestamp.0,
        "writer": change.writer.guid.to_string(),
    });
    // A `Value` would sort the members, and take many times the memory.
    ascii_line(
        out,
        &format!(
            r#"{{"version":{JSON_VERSION},"data":{},"info":{info}}}"#,
            serde_json::to_string(&shown)?
        ),
    )
}
