//! `vigil record`: writes what topics carry to an MCAP file.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use foldhash::HashMap;
use mcap::{McapError, McapResult};

use super::member::{Event, Member};
use super::subscriptions::{Batch, Subscriptions};
use super::{Domain, INCOMPLETE, tell, type_source};
use crate::command::inspect::output::{PLAIN, count, line};
use crate::command::inspect::{ENVIRONMENT_HELP, conclude, seconds};
use crate::error::Error;
use crate::handle::Guid;
use crate::qos::Qos;
use crate::recording::{self, Channel, Kind, Message};

#[derive(clap::Args)]
#[command(after_help = format!("{EXAMPLE}\n\n{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The topics to record [default: all]
    #[arg(value_name = "TOPIC")]
    topics: Vec<String>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.mcap")]
    output: PathBuf,
    /// Replace the file if it holds something
    #[arg(long)]
    force: bool,
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long = "for", value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
    #[command(flatten)]
    domain: Domain,
    #[command(flatten)]
    types: type_source::Args,
}

const EXAMPLE: &str = "Example:\n  vigil record -o drive.mcap --for 60 Gauges rt/chatter";
const EXIT_STATUS: &str = "Exit status: 0, also at Ctrl-C; 1 if samples were lost or a topic \
    could not be recorded; 2 for a bad command line; 3 if the file cannot be written or the \
    domain cannot be joined.";

/// A recorder that is killed loses what came within this time.
const FLUSH_PERIOD: Duration = Duration::from_millis(500);
/// Progress takes a line only this often, unless a terminal shows it in one place.
const LOGGED_PROGRESS_PERIOD: Duration = Duration::from_secs(5);

pub fn run(args: &Args) -> ExitCode {
    conclude(|out| {
        let (types, topics): (_, Vec<_>) =
            (args.types.load()?, args.topics.iter().map(String::as_str).collect());
        let path = &args.output;
        if !args.force && path.metadata().is_ok_and(|it| it.len() > 0) {
            return Err(Error::PreconditionNotMet(format!(
                "{path:?} exists; choose another name, or give --force"
            ))
            .into());
        }
        let unwritable = |cause| match cause {
            McapError::Io(cause) => Error::Other(format!("cannot write {path:?}: {cause}")),
            cause => Error::Other(format!("cannot write {path:?}: {cause}")),
        };
        let mut member = Member::join(args.domain.id)?;
        let mut recorder = File::create(path)
            .map_err(McapError::Io)
            .and_then(Recorder::new)
            .map_err(unwritable)?;
        let mut subscriptions = Subscriptions::new(&topics, &types, None);
        let (end, mut progress) = (args.duration.unwrap_or(Duration::MAX), Progress::default());
        let mut flush_due = Duration::ZERO;
        while !member.is_interrupted() && member.started.elapsed() < end {
            match member.next_event(end.min(flush_due)) {
                Some(Event::News) => subscriptions
                    .review(&mut member)?
                    .into_iter()
                    .for_each(|fault| progress.interrupt(fault)),
                Some(Event::Samples(batch)) => recorder.add(&batch).map_err(unwritable)?,
                _ => {}
            }
            let age = member.started.elapsed();
            if age >= flush_due {
                recorder.file.flush().map_err(unwritable)?;
                progress.show(age, &recorder.summary(subscriptions.lost()));
                flush_due = age + FLUSH_PERIOD;
            }
        }
        // What was received before the end belongs in the file.
        let _ = member.sender.send(Event::Line(None));
        while let Some(event) =
            member.next_event(Duration::ZERO).filter(|it| !matches!(it, Event::Line(_)))
        {
            if let Event::Samples(batch) = event {
                recorder.add(&batch).map_err(unwritable)?;
            }
        }
        let lost = subscriptions.lost();
        let summary = recorder.summary(lost);
        recorder.file.finish().map_err(unwritable)?;
        progress.clear();
        line(out, PLAIN, format_args!("Recorded {summary}"))?;
        let is_silent = |topic: &&&str| {
            !subscriptions.follows(topic) && !subscriptions.passed_over.contains(**topic)
        };
        topics
            .iter()
            .filter(is_silent)
            .for_each(|topic| tell(format_args!("topic {topic} had no writer")));
        let is_whole = lost == 0 && subscriptions.passed_over.is_empty();
        Ok(if is_whole { ExitCode::SUCCESS } else { ExitCode::from(INCOMPLETE) })
    })
}

struct Recorder {
    file: recording::Writer<BufWriter<File>>,
    /// Each writer's channel, while it has that QoS.
    channels: HashMap<Guid, (Arc<Qos>, u16)>,
    samples: usize,
    bytes: u64,
}

impl Recorder {
    fn new(file: File) -> McapResult<Self> {
        Ok(Self {
            file: recording::Writer::new(BufWriter::new(file))?,
            channels: HashMap::default(),
            samples: 0,
            bytes: 0,
        })
    }

    fn add(&mut self, batch: &Batch) -> McapResult<()> {
        let log_time =
            batch.received.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64;
        for change in &batch.changes {
            let writer = &change.writer;
            let channel = match self.channels.get(&writer.guid) {
                Some((qos, channel)) if Arc::ptr_eq(qos, &writer.qos) => *channel,
                _ => {
                    let (topic, data_type) = (writer.topic_name.clone(), batch.data_type.clone());
                    let channel = self.file.add_channel(&Channel {
                        topic,
                        data_type,
                        qos: writer.qos.clone(),
                    })?;
                    self.channels.insert(writer.guid, (writer.qos.clone(), channel));
                    channel
                }
            };
            let message =
                Message { channel, kind: change.kind, log_time, payload: &change.payload };
            self.file.write(message, change.source_timestamp.0.max(0) as u64)?;
            if change.kind == Kind::Sample {
                self.samples += 1;
                self.bytes += change.payload.len() as u64;
            }
        }
        Ok(())
    }

    fn summary(&self, lost: u64) -> String {
        let (samples, writers) =
            (count(self.samples, "sample"), count(self.channels.len(), "writer"));
        format!("{samples} of {writers}, {:.1} MB; {lost} lost", self.bytes as f64 / 1e6)
    }
}

#[derive(Default)]
struct Progress {
    last_logged: Duration,
}

impl Progress {
    fn show(&mut self, age: Duration, summary: &str) {
        let text = format!("{} s: {summary}", age.as_secs());
        if io::stderr().is_terminal() {
            let _ = write!(io::stderr(), "\r{text}\x1b[K");
        } else if age >= self.last_logged + LOGGED_PROGRESS_PERIOD {
            self.last_logged = age;
            tell(text);
        }
    }

    fn clear(&self) {
        if io::stderr().is_terminal() {
            let _ = write!(io::stderr(), "\r\x1b[K");
        }
    }

    fn interrupt(&self, fault: Error) {
        self.clear();
        tell(format_args!("not recorded: {fault}"));
    }
}
