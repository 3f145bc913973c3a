//! `vigil replay`: writes a recording again.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use super::member::{Member, Peers};
use super::publish::end_instance;
use super::{Domain, INCOMPLETE, positive, tell};
use crate::command::inspect::output::{PLAIN, count, line};
use crate::command::inspect::{ENVIRONMENT_HELP, conclude, seconds};
use crate::entity::Entity;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::qos::{Qos, Representation};
use crate::recording::{self, Channel, Item, Kind, Message};
use crate::types::is_xcdr2;

#[derive(clap::Args)]
#[command(after_help = format!("{EXAMPLE}\n\n{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The recording
    #[arg(value_name = "FILE.mcap")]
    file: PathBuf,
    /// Go so many times as fast
    #[arg(long, value_name = "X", value_parser = positive, default_value_t = 1.0)]
    rate: f64,
    /// Wait only this long for a reader [default: until one matches]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    wait: Option<Duration>,
    #[command(flatten)]
    domain: Domain,
}

const EXAMPLE: &str = "Example:\n  vigil replay drive.mcap --rate 2";
const EXIT_STATUS: &str = "Exit status: 0, also at Ctrl-C; 1 if some of the file was passed over; \
    2 for a bad command line; 3 if the file cannot be read or the domain cannot be joined.";

/// After so long without a reader, the user is told.
const PATIENCE: Duration = Duration::from_secs(1);

pub fn run(args: &Args) -> ExitCode {
    conclude(|out| {
        let about_file =
            |cause: &dyn std::fmt::Display| Error::InvalidData(format!("{:?}: {cause}", args.file));
        let mut file = BufReader::new(File::open(&args.file).map_err(|cause| about_file(&cause))?);
        let contents = Contents::of(&mut file).map_err(|cause| about_file(&cause))?;
        file.rewind().map_err(|cause| about_file(&cause))?;

        let mut player = Player::new(Member::join(args.domain.id)?, &contents, args.rate);
        player.await_readers(args.wait.unwrap_or(Duration::MAX))?;
        player.play(file, contents.messages)?;
        line(out, PLAIN, format_args!("Replayed {}", count(player.samples, "sample")))?;
        if player.refused > 0 {
            tell(format_args!("passed over {}", count(player.refused, "message")));
        }
        let is_whole = player.refused == 0 && !contents.is_partial;
        Ok(if is_whole { ExitCode::SUCCESS } else { ExitCode::from(INCOMPLETE) })
    })
}

/// What must be known before the first message is written.
#[derive(Default)]
struct Contents {
    /// Each with the representation of its first sample.
    channels: BTreeMap<u16, (Channel, Option<Representation>)>,
    messages: usize,
    is_partial: bool,
}

impl Contents {
    fn of(file: &mut BufReader<File>) -> Result<Self> {
        let mut this = Self::default();
        let outcome = recording::read(file, &mut |item| {
            match item {
                Item::Channel(id, channel) => _ = this.channels.insert(id, (channel, None)),
                Item::Unusable(topic, cause) => {
                    tell(format_args!("passing over topic {topic}: {cause}"));
                    this.is_partial = true;
                }
                Item::Message(Message { channel, kind, payload, .. }) => {
                    this.messages += 1;
                    if let Some((_, representation)) =
                        this.channels.get_mut(&channel).filter(|_| kind == Kind::Sample)
                    {
                        representation.get_or_insert(Representation::of(is_xcdr2(payload)));
                    }
                }
            }
            Ok(())
        });
        match outcome {
            Ok(true) => {}
            Ok(false) => tell(
                "the recording breaks off, as when its recorder is killed; replaying what it has",
            ),
            Err(cause) if this.messages == 0 => return Err(cause),
            Err(cause) => {
                tell(format_args!("{cause}; replaying what comes before"));
                this.is_partial = true;
            }
        }
        Ok(this)
    }
}

struct Player {
    member: Member,
    writers: BTreeMap<u16, Arc<Entity>>,
    rate: f64,
    /// The first message's time, and the member's age when it was written.
    start: Option<(u64, Duration)>,
    samples: usize,
    refused: usize,
}

impl Player {
    fn new(mut member: Member, contents: &Contents, rate: f64) -> Self {
        let mut writers = BTreeMap::new();
        for (id, (Channel { topic, data_type, qos }, representation)) in &contents.channels {
            // The file has the disposals that were seen.
            let qos = Qos {
                autodispose_unregistered_instances: false,
                data_representation: representation.iter().copied().collect(),
                ..Qos::clone(qos)
            };
            match member.create_writer(topic, data_type, qos) {
                Ok(writer) => _ = writers.insert(*id, writer),
                Err(cause) => tell(format_args!("passing over topic {topic}: {cause}")),
            }
        }
        Self { member, writers, rate, start: None, samples: 0, refused: 0 }
    }

    fn await_readers(&mut self, longest: Duration) -> Result<()> {
        let topics: Vec<_> = self.writers.values().filter_map(|it| it.topic_name()).collect();
        let mut age = longest.min(PATIENCE);
        while !topics.is_empty() && !self.member.is_interrupted() {
            self.member.await_peers(age, &topics, |peers: &Peers| !peers.readers.is_empty())?;
            let matches = self.writers.values().map(|writer| self.member.await_matches(writer));
            if matches.collect::<Result<Vec<_>>>()?.contains(&true)
                || self.member.started.elapsed() >= longest
            {
                break;
            }
            if std::mem::replace(&mut age, longest) != longest {
                tell(
                    "waiting for a reader that matches; `vigil why TOPIC` explains those that do not",
                );
            }
            self.member.next_event(longest.min(self.member.started.elapsed() + PATIENCE));
        }
        Ok(())
    }

    fn play(&mut self, file: BufReader<File>, mut left: usize) -> Result<()> {
        let outcome = recording::read(file, &mut |item| {
            if let Item::Message(message) = item {
                left = left.saturating_sub(1);
                self.write(message);
            }
            if self.member.is_interrupted() {
                Err(Error::Other("interrupted".into()))
            } else {
                Ok(())
            }
        });
        // Damage after the last message has been reported already.
        if left > 0 && !self.member.is_interrupted() {
            outcome?;
        }
        self.writers.values().try_for_each(|writer| self.member.await_acknowledgments(writer))
    }

    fn write(&mut self, Message { channel, kind, log_time, payload }: Message<'_>) {
        let Some(writer) = self.writers.get(&channel) else { return self.refused += 1 };
        let (first, began) = *self.start.get_or_insert((log_time, self.member.started.elapsed()));
        let offset =
            Duration::try_from_secs_f64(log_time.saturating_sub(first) as f64 / 1e9 / self.rate);
        if !self.member.sleep_until(began.saturating_add(offset.unwrap_or(Duration::MAX))) {
            return;
        }
        let written = writer.data_type().and_then(|it| it.validate(payload)).and_then(|()| {
            self.member.patiently(|| match kind {
                Kind::Sample => writer.write(payload, Handle::NIL, None),
                _ => end_instance(writer, kind, payload),
            })
        });
        match written {
            Ok(()) => self.samples += usize::from(kind == Kind::Sample),
            Err(cause) if self.refused == 0 => {
                tell(cause);
                self.refused = 1;
            }
            Err(_) => self.refused += 1,
        }
    }
}
