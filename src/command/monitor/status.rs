//! `vigil status`: the monitor's findings, once.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use serde_json::{Value, json};

use super::api;
use super::findings::Severity;
use super::observer::Observer;
use super::system::{SECOND, System};
use crate::command::inspect::output::{self, BAD, GOOD, HEADING, PLAIN, count, line};
use crate::command::inspect::{ENVIRONMENT_HELP, conclude, seconds};

#[derive(clap::Args)]
#[command(after_help = format!("{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The DDS domain to join
    #[arg(short, long, value_name = "ID", default_value_t = 0)]
    domain: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Listen for this long [default: until discovery settles, 2 to 5]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    wait: Option<Duration>,
}

const EXIT_STATUS: &str = "Exit status: 0 if nothing is wrong, also in an empty domain; 1 if something \
    is; 2 for a bad command line; 3 if the domain cannot be joined.";
const SLICE: Duration = Duration::from_millis(250);

pub fn run(args: &Args) -> ExitCode {
    conclude(|out| {
        let mut observer = Observer::join(args.domain)?;
        loop {
            observer.follow(SLICE)?;
            let system = observer.system.lock();
            let (age, quiet) = (system.now - system.started, system.now - system.last_discovery);
            // A process reports half a second after it has found us, and again a round later.
            let has_settled = age >= 2 * SECOND && quiet > 3 * SECOND / 2 || age >= 5 * SECOND;
            if args.wait.map_or(has_settled, |wait| age as u128 >= wait.as_nanos()) {
                write(out, &system, args.json)?;
                return Ok(ExitCode::from(u8::from(!system.findings.is_empty())));
            }
        }
    })
}

fn write(out: &mut dyn Write, system: &System, as_json: bool) -> io::Result<()> {
    let processes = api::processes(system);
    let reporting = processes.values().filter(|(_, reports)| *reports).count();
    if as_json {
        let object = json!({
            "domain": system.domain,
            "healthy": system.findings.is_empty(),
            "processes": processes.len(),
            "reporting": reporting,
            "topics": system.topics.len(),
            "findings": system.findings.iter().map(api::finding).collect::<Value>(),
        });
        return output::json_line(out, object);
    }
    for finding in &system.findings {
        let (style, word) =
            if finding.severity == Severity::Error { (BAD, "error") } else { (HEADING, "warning") };
        let topic = finding.topic.as_ref().map(|it| format!("{it}: ")).unwrap_or_default();
        line(out, style, format_args!("{word:<8}{topic}{}", finding.title))?;
        line(out, PLAIN, format_args!("  cause: {}", finding.cause))?;
        line(out, PLAIN, format_args!("  fix:   {}", finding.fix))?;
    }
    let (style, verdict) = match system.findings.len() {
        0 if processes.is_empty() => return output::write_empty_domain(out, system.domain),
        0 => (GOOD, "Nothing is wrong".into()),
        all => (HEADING, count(all, "finding")),
    };
    let (all, topics) = (processes.len(), count(system.topics.len(), "topic"));
    line(
        out,
        style,
        format_args!(
            "{verdict} in domain {}: {topics}; {reporting} of {all} processes report",
            system.domain
        ),
    )
}
