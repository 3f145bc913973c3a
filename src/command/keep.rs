//! `vigil keep`: keeps a domain's TRANSIENT and PERSISTENT data while no application does.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use nix::sys::signal::{SigSet, Signal};

use crate::entity::Keeping;
use crate::error::{Error, Result};
use crate::log::printable;

#[derive(clap::Args)]
#[command(after_help = "It runs until SIGINT or SIGTERM. VIGIL_LOG=info names each topic that it \
    keeps.\n\nExit status: 0 after a signal; 1 if the directory or the domain cannot be used, or \
    some data could not be written; 2 for a bad command line.")]
pub struct Args {
    /// Where to store PERSISTENT data [default: VIGIL_DURABLE_DIR, or else memory only]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The DDS domain to keep; repeat it for several
    #[arg(short, long, value_name = "ID", default_values_t = [0])]
    domain: Vec<u32>,
}

pub fn run(args: &Args) -> ExitCode {
    match keep(args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "vigil: {}", printable(error));
            ExitCode::FAILURE
        }
    }
}

fn keep(args: &Args) -> Result<()> {
    let failed = |cause| Error::Other(format!("cannot wait for signals: {cause}"));
    let ending = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    // A limit on file size is to be reported like a full disk, and not to kill the process.
    (ending | Signal::SIGXFSZ).thread_block().map_err(failed)?;
    let mut domains = Vec::new();
    for id in &args.domain {
        let keeping = Keeping::start(*id, args.dir.clone())?;
        let place = keeping.directory().map_or("memory only".into(), |dir| format!("{dir:?}"));
        // Nobody has to be reading.
        let _ = writeln!(io::stdout(), "Keeping the durable data of domain {id} in {place}");
        domains.push(keeping);
    }
    ending.wait().map_err(failed)?;
    domains.into_iter().map(Keeping::stop).fold(Ok(()), Result::and)
}
