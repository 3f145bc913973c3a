//! `vigil type`: a topic's type, as IDL.

use std::process::ExitCode;
use std::time::Duration;

use super::member::{Member, Peers};
use super::{Domain, tell, type_source};
use crate::command::inspect::{ENVIRONMENT_HELP, conclude, seconds};
use crate::idl;
use crate::log::printable;

#[derive(clap::Args)]
#[command(after_help = format!("{EXAMPLE}\n\n{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The topic's name
    topic: String,
    #[command(flatten)]
    domain: Domain,
    #[command(flatten)]
    types: type_source::Args,
    /// Look for the topic for this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "5")]
    wait: Duration,
}

const EXAMPLE: &str = "Example:\n  vigil type Gauges > Gauge.idl";
const EXIT_STATUS: &str = "Exit status: 0; 2 for a bad command line; 3 if no type is found.";

pub fn run(Args { topic, domain, types, wait }: &Args) -> ExitCode {
    conclude(|out| {
        let source = types.load()?;
        let any = |peers: &Peers| !peers.writers.is_empty() || !peers.readers.is_empty();
        let peers = Member::join(domain.id)?.await_peers(*wait, &[topic], any)?;
        let types = source.types_of(topic, peers.writers.iter().chain(&peers.readers), &peers)?;
        if types.len() > 1 {
            tell(format_args!(
                "the topic has {} types, of which this is one; `vigil why` tells whether they match",
                types.len()
            ));
        }
        let (schema, root) = types[0].definitions();
        // Quotes keep a final backslash from joining the next line to the comment.
        writeln!(
            out,
            "// {}",
            printable(format_args!("Topic {topic:?} has the type {:?}.", types[0].name()))
        )?;
        out.write_all(idl::print(schema, root).as_bytes())?;
        Ok(ExitCode::SUCCESS)
    })
}
