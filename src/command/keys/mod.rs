//! `vigil keys`: makes an authority and its identities, and tells what is wrong with a folder.

#[cfg(feature = "security")]
mod actions;

use std::path::PathBuf;

#[cfg(feature = "security")]
pub use actions::run;

#[derive(clap::Args)]
#[command(after_help = "A process takes an identity with VIGIL_SECURITY_DIR=DIR/NAME.\n\n\
    Exit status: 0 on success; 1 if `check` finds a fault; 2 for a bad command line; 3 for any other failure.")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make an authority, and a governance that protects every topic
    Init {
        /// The authority's folder, which stays private
        dir: PathBuf,
    },
    /// Make an identity in DIR/NAME, which may do only what is given here
    Add(Add),
    /// Tell what is wrong with an identity's folder, or with all those of an authority
    Check {
        dir: PathBuf,
        /// The DDS domain that it is meant for
        #[arg(short, long, value_name = "ID", default_value_t = 0)]
        domain: u32,
    },
}

#[derive(clap::Args)]
struct Add {
    /// The authority's folder
    dir: PathBuf,
    name: String,
    /// A topic that it may write, or a pattern such as 'sensors/*'; repeat it for several
    #[arg(long, value_name = "PATTERN")]
    publish: Vec<String>,
    /// Likewise, one that it may read
    #[arg(long, value_name = "PATTERN")]
    subscribe: Vec<String>,
    /// A partition that it may use; '' is the default one [default: all]
    #[arg(long, value_name = "PATTERN")]
    partition: Vec<String>,
    /// A DDS domain that it may join [default: 0 to 230]
    #[arg(short, long, value_name = "ID", value_parser = clap::value_parser!(u32).range(..=232))]
    domain: Vec<u32>,
    /// How long it is valid
    #[arg(long, default_value_t = 730, value_parser = clap::value_parser!(u16).range(1..))]
    days: u16,
    /// Replace an identity of that name. The old one stays valid until it expires
    #[arg(long)]
    replace: bool,
}

#[cfg(not(feature = "security"))]
pub fn run(_: &Args) -> std::process::ExitCode {
    let cause = "this vigil was built without DDS Security (VIGIL_WITH_SECURITY=OFF)";
    super::inspect::conclude(|_| Err(crate::error::Error::NotAllowed(cause.into()).into()))
}
