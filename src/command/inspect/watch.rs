//! `vigil watch`: joins, departures and mismatches as they happen.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::styling::Style;
use serde_json::{Value, json};

use super::output::{self, BAD, GOOD, PLAIN, Pair, line};
use super::session::Session;
use super::survey::{Report, Role, Survey};
use super::{Common, ENVIRONMENT_HELP, conclude, policies, seconds};
use crate::handle::Guid;
use crate::info::{AnnouncedType, EndpointInfo, ParticipantInfo};

#[derive(clap::Args)]
#[command(after_help = format!("{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// Show only this topic's writers and readers
    topic: Option<String>,
    #[command(flatten)]
    common: Common,
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long = "for", value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
}

const EXIT_STATUS: &str = "Exit status: 0, also at Ctrl-C; 2 for a bad command line; 3 if the \
    domain cannot be joined.";

pub fn run(Args { topic, common, duration }: &Args) -> ExitCode {
    conclude(|out| {
        let mut session = Session::join_until_interrupted(common.domain)?;
        let mut survey = Survey::default();
        while let Some(report) = session.next_report(duration.unwrap_or(Duration::MAX)) {
            // It is reported again with its type, and until then would seem not to match.
            if matches!(&report, Report::Endpoint(_, it) if it.data_type == AnnouncedType::Pending)
            {
                continue;
            }
            let time = session.started.elapsed();
            Events { out, survey: &survey, topic: topic.as_deref(), json: common.json, time }
                .write(&report)?;
            out.flush()?;
            survey.apply(report);
        }
        Ok(ExitCode::SUCCESS)
    })
}

/// Writes what one report changes.
pub(super) struct Events<'a> {
    pub out: &'a mut dyn Write,
    /// As it was before the report.
    pub survey: &'a Survey,
    pub topic: Option<&'a str>,
    pub json: bool,
    pub time: Duration,
}

impl Events<'_> {
    pub fn write(&mut self, report: &Report) -> io::Result<()> {
        match report {
            Report::Participant(new) if !self.survey.participants.contains_key(&new.guid) => {
                self.participant("joined", new)
            }
            Report::Participant(_) | Report::Topic(_) => Ok(()),
            Report::Endpoint(role, endpoint) => self.endpoint_found(*role, endpoint),
            Report::Refused(new) if self.survey.refused().iter().any(|it| it.repeats(new)) => {
                Ok(())
            }
            Report::Refused(new) if self.json => {
                self.json_event("refused", output::refusal_json(new))
            }
            Report::Refused(new) => self.text_event(BAD, "refused", &new.to_string()),
            Report::Gone(entity) => self.gone(*entity),
        }
    }

    fn endpoint_found(&mut self, role: Role, new: &EndpointInfo) -> io::Result<()> {
        if !self.is_watched(new) {
            return Ok(());
        }
        let survey = self.survey;
        let old = survey.endpoints.get(&new.guid).map(|(_, old)| old);
        match old {
            None => self.endpoint("joined", role, new)?,
            Some(old) if old.qos != new.qos => self.endpoint("changed", role, new)?,
            Some(_) => return Ok(()),
        }
        for peer in survey.on_topic(&new.topic_name, role.opposite()) {
            let pair_with = |own| match role {
                Role::Writer => Pair::new(own, peer),
                Role::Reader => Pair::new(peer, own),
            };
            let pair = pair_with(new);
            if pair.causes != old.map(|old| pair_with(old).causes).unwrap_or_default() {
                self.pair(&new.topic_name, &pair)?;
            }
        }
        Ok(())
    }

    fn gone(&mut self, entity: Guid) -> io::Result<()> {
        let survey = self.survey;
        let leaving = survey.endpoints_leaving_with(entity);
        for (role, endpoint) in leaving.iter().filter_map(|guid| survey.endpoints.get(guid)) {
            if self.is_watched(endpoint) {
                self.endpoint("left", *role, endpoint)?;
            }
        }
        survey.participants.get(&entity).map_or(Ok(()), |gone| self.participant("left", gone))
    }

    fn is_watched(&self, endpoint: &EndpointInfo) -> bool {
        self.topic.is_none_or(|topic| topic == endpoint.topic_name)
    }

    fn participant(&mut self, event: &str, participant: &ParticipantInfo) -> io::Result<()> {
        if self.topic.is_some() {
            Ok(())
        } else if self.json {
            self.json_event(event, json!({ "participant": output::participant_json(participant) }))
        } else {
            let owner = output::participant_text(participant);
            self.text_event(PLAIN, event, &format!("participant {} in {owner}", participant.guid))
        }
    }

    fn endpoint(&mut self, event: &str, role: Role, endpoint: &EndpointInfo) -> io::Result<()> {
        if self.json {
            let details = output::endpoint_json(self.survey, role, endpoint);
            return self.json_event(event, json!({ role.name(): details }));
        }
        let title = output::endpoint_text(self.survey, role, endpoint);
        self.text_event(PLAIN, event, &format!("{}: {title}", endpoint.topic_name))?;
        if event == "changed" {
            line(self.out, PLAIN, format_args!("  {}", policies::text(role, &endpoint.qos)))?;
        }
        Ok(())
    }

    fn pair(&mut self, topic: &str, pair: &Pair) -> io::Result<()> {
        let (style, event) = if pair.matches() { (GOOD, "resolved") } else { (BAD, "mismatch") };
        if self.json {
            return self.json_event(event, json!({ "topic": topic, "pair": pair.json() }));
        }
        self.text_event(style, event, topic)?;
        pair.write_details(self.out, self.survey)
    }

    fn text_event(&mut self, style: Style, event: &str, text: &str) -> io::Result<()> {
        line(self.out, style, format_args!("{:.3}s {event:8} {text}", self.time.as_secs_f64()))
    }

    fn json_event(&mut self, event: &str, mut details: Value) -> io::Result<()> {
        details["event"] = event.into();
        details["time"] = self.time.as_secs_f64().into();
        output::json_line(self.out, details)
    }
}
