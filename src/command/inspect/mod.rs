//! `vigil ls`, `why`, `watch` and `doctor`, which look into a running domain.

pub mod doctor;
mod findings;
pub mod ls;
pub mod output;
pub mod policies;
mod session;
pub mod survey;
#[cfg(test)]
mod tests;
pub mod watch;
pub mod why;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use crate::log::printable;

pub use self::session::{cannot_join, check_network, no_network};

/// The options that the commands share.
#[derive(clap::Args)]
pub struct Common {
    /// The DDS domain to join
    #[arg(short, long, value_name = "ID", default_value_t = 0)]
    domain: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// How long `ls`, `why` and `doctor` look before they answer.
#[derive(clap::Args)]
struct TimeLimit {
    /// Listen for this long [default: until discovery settles, 2.5 at most]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    wait: Option<Duration>,
}

pub const ENVIRONMENT_HELP: &str = "VIGIL_NETWORK, VIGIL_PEERS, VIGIL_INTERFACE, VIGIL_SECURITY_DIR \
    and CYCLONEDDS_URI apply as they do to an application: give them the values that yours has.";

/// The answer is no: the exit status of `why` when something does not match.
const MISMATCH: u8 = 1;
/// There is no answer. Clap takes 2 for a bad command line.
const FAILURE: u8 = 3;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Engine(#[from] crate::error::Error),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

/// Runs `command` on standard output, which drops colours unless it is a terminal.
pub fn conclude(command: impl FnOnce(&mut dyn Write) -> Result<ExitCode, Failure>) -> ExitCode {
    let mut out = io::BufWriter::new(anstream::stdout());
    match command(&mut out).and_then(|status| Ok(out.flush().map(|()| status)?)) {
        Ok(status) => status,
        // The reader, `head` for one, has seen enough.
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
            ExitCode::SUCCESS
        }
        Err(failure) => {
            let _ = writeln!(io::stderr(), "vigil: {}", printable(failure));
            ExitCode::from(FAILURE)
        }
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let count = text.parse().ok().and_then(|count| Duration::try_from_secs_f64(count).ok());
    count.ok_or("expected a number of seconds, such as 5 or 0.5")
}
