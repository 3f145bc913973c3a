//! `vigil doctor`: what may keep this host from its peers.

use std::io::{self, Write};
use std::process::ExitCode;

use serde_json::{Value, json};

use super::findings::{self, Finding, Severity};
use super::output::{self, BAD, GOOD, HEADING, PLAIN, count, line};
use super::session::Session;
use super::{Common, ENVIRONMENT_HELP, MISMATCH, TimeLimit, conclude};

#[derive(clap::Args)]
#[command(after_help = format!("{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    time_limit: TimeLimit,
}

const EXIT_STATUS: &str = "Exit status: 0 if there is no problem, also with warnings; 1 if there is \
    one; 2 for a bad command line.";

pub fn run(Args { common, time_limit }: &Args) -> ExitCode {
    conclude(|out| {
        let mut found = vec![findings::of_settings(|name| std::env::var_os(name))];
        match Session::join(common.domain) {
            Ok(mut session) => {
                let survey = session.survey(time_limit.wait);
                found.extend(
                    session.report().iter().flat_map(|it| findings::of_network(it, &survey)),
                );
            }
            Err(cause) => found.push(findings::of_failure(&cause)),
        }
        if common.json {
            let findings: Value = found.iter().map(json).collect();
            output::json_line(out, json!({ "domain": common.domain, "findings": findings }))?;
        } else {
            write_text(out, &found)?;
        }
        let has_problem = found.iter().any(|it| it.severity == Severity::Problem);
        Ok(ExitCode::from(if has_problem { MISMATCH } else { 0 }))
    })
}

fn json(Finding { severity, subject, text, fix }: &Finding) -> Value {
    json!({ "severity": severity.name(), "subject": subject, "finding": text, "fix": fix })
}

fn write_text(out: &mut dyn Write, found: &[Finding]) -> io::Result<()> {
    for Finding { severity, subject, text, fix } in found {
        let style = match severity {
            Severity::Ok => GOOD,
            Severity::Note => PLAIN,
            Severity::Warning => HEADING,
            Severity::Problem => BAD,
        };
        line(out, style, format_args!("{:<8} {subject:<10} {text}", severity.name()))?;
        fix.iter().try_for_each(|fix| line(out, PLAIN, format_args!("{:<19} fix: {fix}", "")))?;
    }
    let [problems, warnings] = [Severity::Problem, Severity::Warning]
        .map(|kind| count(found.iter().filter(|it| it.severity == kind).count(), kind.name()));
    writeln!(out)?;
    line(out, HEADING, format_args!("{problems}, {warnings}"))
}
