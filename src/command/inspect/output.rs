//! Entities and mismatches as text and JSON. Names come from peers, so all text is escaped.

use std::fmt::Display;
use std::io::{self, Write};

use clap::builder::styling::{AnsiColor, Style};
use serde_json::{Value, json};

use super::policies;
use super::survey::{Role, Survey};
use crate::info::{EndpointInfo, ParticipantInfo, Route};
use crate::log::printable;
use crate::protocol::matching;
use crate::qos::Cause;
use crate::security::Refusal;

/// Rises when a JSON field is removed or changes its meaning.
pub const JSON_VERSION: u32 = 1;

pub const PLAIN: Style = Style::new();
pub const HEADING: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

pub fn line(out: &mut dyn Write, style: Style, text: impl Display) -> io::Result<()> {
    writeln!(out, "{style}{}{style:#}", printable(text))
}

/// Writes an object on one line.
pub fn json_line(out: &mut dyn Write, mut object: Value) -> io::Result<()> {
    object["version"] = JSON_VERSION.into();
    ascii_line(out, &object.to_string())
}

pub fn ascii_line(out: &mut dyn Write, json: &str) -> io::Result<()> {
    // JSON may hold C1 controls and changes of direction as they are; ASCII is safe anywhere.
    let mut ascii = Vec::new();
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ ..0x7f) => ascii.push(byte),
            _ => write!(ascii, "\\u{unit:04x}")?,
        }
    }
    ascii.push(b'\n');
    out.write_all(&ascii)
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// As in `sensor (pid 412) on plant-1, Vigil DDS`, less what the peer does not tell.
pub fn participant_text(participant: &ParticipantInfo) -> String {
    let mut text = participant.process_text();
    text.extend(told(&participant.vendor).map(|vendor| format!(", {vendor}")));
    text
}

pub fn participant_json(participant: &ParticipantInfo) -> Value {
    json!({
        "guid": participant.guid.to_string(),
        "host": told(&participant.host),
        "process": told(&participant.process),
        "process_id": participant.process_id,
        "vendor": told(&participant.vendor),
        "transport": transport_name(participant),
    })
}

/// How this command reaches the participant.
pub fn transport_name(participant: &ParticipantInfo) -> &'static str {
    match participant.route {
        Route::InProcess | Route::SharedMemory => "shared memory",
        Route::Udp => "UDP",
    }
}

fn told(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

pub fn endpoint_text(survey: &Survey, role: Role, endpoint: &EndpointInfo) -> String {
    let mut text = format!("{} {}", role.name(), endpoint.guid);
    let owner = survey.participants.get(&endpoint.participant);
    text.extend(owner.map(|owner| format!(" in {}", participant_text(owner))));
    text
}

pub fn endpoint_json(survey: &Survey, role: Role, endpoint: &EndpointInfo) -> Value {
    let owner = survey.participants.get(&endpoint.participant).map(participant_json);
    json!({
        "guid": endpoint.guid.to_string(),
        "participant": owner.unwrap_or_else(|| json!({ "guid": endpoint.participant.to_string() })),
        "topic": endpoint.topic_name,
        "type": endpoint.type_name,
        "keyed": endpoint.keyed,
        "qos": policies::json(role, &endpoint.qos),
    })
}

/// A writer and a reader of one topic, with what keeps them apart.
pub struct Pair<'a> {
    writer: &'a EndpointInfo,
    reader: &'a EndpointInfo,
    pub causes: Vec<Cause>,
}

impl<'a> Pair<'a> {
    pub fn new(writer: &'a EndpointInfo, reader: &'a EndpointInfo) -> Self {
        Self { writer, reader, causes: matching::causes(writer, reader) }
    }

    pub fn matches(&self) -> bool {
        self.causes.is_empty()
    }

    /// The lines below the verdict.
    pub fn write_details(&self, out: &mut dyn Write, survey: &Survey) -> io::Result<()> {
        for (role, endpoint) in [(Role::Writer, self.writer), (Role::Reader, self.reader)] {
            line(out, PLAIN, format_args!("  {}", endpoint_text(survey, role, endpoint)))?;
        }
        for Cause { subject, offered, requested, fix } in &self.causes {
            line(out, HEADING, format_args!("  {subject}"))?;
            line(out, PLAIN, format_args!("    writer: {offered}"))?;
            line(out, PLAIN, format_args!("    reader: {requested}"))?;
            line(out, PLAIN, format_args!("    fix:    {fix}"))?;
        }
        Ok(())
    }

    pub fn json(&self) -> Value {
        let causes = self.causes.iter().map(|cause| {
            json!({
                "subject": cause.subject.to_string(),
                "offered": cause.offered,
                "requested": cause.requested,
                "fix": cause.fix,
            })
        });
        json!({
            "writer": self.writer.guid.to_string(),
            "reader": self.reader.guid.to_string(),
            "matched": self.matches(),
            "causes": causes.collect::<Value>(),
        })
    }
}

/// What to check when a domain seems empty.
pub fn checks_for_an_empty_domain(domain: u32) -> Vec<String> {
    vec![
        format!("The applications run, and in domain {domain}; --domain chooses another."),
        "VIGIL_NETWORK is not off in them, and is the same here as there; local does not reach \
         other hosts or containers."
            .into(),
        "The network carries multicast; if not, list the other hosts in VIGIL_PEERS.".into(),
        "`vigil doctor` finds no problem, here and there.".into(),
        "No firewall drops UDP on the domain's ports, which start at 7400 + 250 * domain.".into(),
        "Discovery had time; --wait 10 gives it more.".into(),
    ]
}

pub fn write_refusals(out: &mut dyn Write, refusals: &[Refusal]) -> io::Result<()> {
    for Refusal { process, denial, .. } in refusals {
        writeln!(out)?;
        line(out, BAD, format_args!("Security keeps out {process}: {}", denial.cause()))?;
        line(out, PLAIN, format_args!("  Fix: {}", denial.fix()))?;
    }
    Ok(())
}

pub fn refusal_json(Refusal { participant, process, denial, .. }: &Refusal) -> Value {
    json!({
        "participant": participant.to_string(),
        "process": process,
        "reason": denial.name(),
        "cause": denial.cause(),
        "fix": denial.fix(),
    })
}

pub fn write_empty_domain(out: &mut dyn Write, domain: u32) -> io::Result<()> {
    line(out, HEADING, format_args!("Nobody was found in domain {domain}. Check that:"))?;
    let checks = checks_for_an_empty_domain(domain);
    checks.iter().try_for_each(|check| line(out, PLAIN, format_args!("  - {check}")))
}
