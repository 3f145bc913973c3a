//! `vigil ls`: everything in a domain.

use std::io::{self, Write};
use std::process::ExitCode;

use serde_json::{Value, json};

use super::output::{self, HEADING, PLAIN, count, line};
use super::session::Session;
use super::survey::{Definition, Role, Survey};
use super::{Common, ENVIRONMENT_HELP, TimeLimit, conclude, policies};
use crate::info::EndpointInfo;

#[derive(clap::Args)]
#[command(after_help = format!("{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    time_limit: TimeLimit,
}

const EXIT_STATUS: &str = "Exit status: 0, also for an empty domain; 2 for a bad command line; \
    3 if the domain cannot be joined.";

pub fn run(Args { common, time_limit }: &Args) -> ExitCode {
    conclude(|out| {
        let survey = Session::join(common.domain)?.survey(time_limit.wait);
        write(out, &survey, common)?;
        Ok(ExitCode::SUCCESS)
    })
}

pub(super) fn write(out: &mut dyn Write, survey: &Survey, common: &Common) -> io::Result<()> {
    if common.json {
        output::json_line(out, json(survey, common.domain))
    } else if survey.participants.is_empty() && survey.refused().is_empty() {
        output::write_empty_domain(out, common.domain)
    } else {
        write_text(out, survey, common.domain)?;
        output::write_refusals(out, &survey.refused())
    }
}

fn endpoints<'a>(
    survey: &'a Survey,
    topic: Definition<'a>,
    role: Role,
) -> impl Iterator<Item = &'a EndpointInfo> {
    survey.on_topic(topic.name, role).filter(move |endpoint| Definition::of(endpoint) == topic)
}

fn write_text(out: &mut dyn Write, survey: &Survey, domain: u32) -> io::Result<()> {
    let participants = count(survey.participants.len(), "participant");
    line(out, HEADING, format_args!("Domain {domain} has {participants}"))?;
    for (guid, participant) in &survey.participants {
        let (text, transport) =
            (output::participant_text(participant), output::transport_name(participant));
        line(out, PLAIN, format_args!("  {guid} {text}, over {transport}"))?;
    }
    for topic in survey.definitions() {
        let keys = if topic.keyed { "keyed" } else { "keyless" };
        writeln!(out)?;
        line(out, HEADING, format_args!("Topic {} ({}, {keys})", topic.name, topic.type_name))?;
        for role in Role::BOTH {
            for endpoint in endpoints(survey, topic, role) {
                let title = output::endpoint_text(survey, role, endpoint);
                line(out, PLAIN, format_args!("  {title}"))?;
                line(out, PLAIN, format_args!("    {}", policies::text(role, &endpoint.qos)))?;
            }
        }
    }
    Ok(())
}

fn json(survey: &Survey, domain: u32) -> Value {
    let topics = survey.definitions().into_iter().map(|topic| {
        let [writers, readers] = Role::BOTH.map(|role| -> Value {
            let endpoints = endpoints(survey, topic, role);
            endpoints.map(|endpoint| output::endpoint_json(survey, role, endpoint)).collect()
        });
        json!({
            "name": topic.name,
            "type": topic.type_name,
            "keyed": topic.keyed,
            "writers": writers,
            "readers": readers,
        })
    });
    json!({
        "domain": domain,
        "participants": survey.participants.values().map(output::participant_json).collect::<Value>(),
        "topics": topics.collect::<Value>(),
        "refused": survey.refused().iter().map(output::refusal_json).collect::<Value>(),
    })
}
