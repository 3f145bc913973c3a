//! `vigil why`: whether each writer and reader of a topic match, and if not, what would fix it.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::process::ExitCode;

use serde_json::{Value, json};

use super::output::{self, BAD, GOOD, HEADING, PLAIN, Pair, count, line};
use super::session::Session;
use super::survey::{Role, Survey};
use super::{Common, ENVIRONMENT_HELP, MISMATCH, TimeLimit, conclude};
use crate::security::{Action, Refusal};

#[derive(clap::Args)]
#[command(after_help = format!("{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The topic's name
    topic: String,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    time_limit: TimeLimit,
}

const EXIT_STATUS: &str = "Exit status: 0 if the topic has writers and readers and all match; \
    1 if not; 2 for a bad command line; 3 if the domain cannot be joined.";

pub fn run(Args { topic, common, time_limit }: &Args) -> ExitCode {
    conclude(|out| {
        let survey = Session::join(common.domain)?.survey(time_limit.wait);
        let all_match = write(out, &survey, topic, common)?;
        Ok(if all_match { ExitCode::SUCCESS } else { ExitCode::from(MISMATCH) })
    })
}

#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Matched,
    Mismatched,
    NoWriters,
    NoReaders,
    NoEndpoints,
    UnknownTopic,
    EmptyDomain,
}

/// Explains the topic, and tells whether all is well with it.
pub(super) fn write(
    out: &mut dyn Write,
    survey: &Survey,
    topic: &str,
    common: &Common,
) -> io::Result<bool> {
    let readers = || survey.on_topic(topic, Role::Reader);
    let mut pairs: Vec<_> = survey
        .on_topic(topic, Role::Writer)
        .flat_map(|writer| readers().map(move |reader| Pair::new(writer, reader)))
        .collect();
    // Mismatches go last, where a terminal still shows them.
    pairs.sort_by_key(|pair| !pair.matches());
    let mut refusals = survey.refused();
    refusals.retain(|it| it.concerns(topic, &Action::BOTH));
    let explanation = Explanation { survey, topic, domain: common.domain, pairs, refusals };
    if common.json {
        output::json_line(out, explanation.json())?;
    } else {
        explanation.write_text(out)?;
        output::write_refusals(out, &explanation.refusals)?;
    }
    Ok(explanation.verdict() == Verdict::Matched)
}

struct Explanation<'a> {
    survey: &'a Survey,
    topic: &'a str,
    domain: u32,
    pairs: Vec<Pair<'a>>,
    refusals: Vec<Refusal>,
}

impl Explanation<'_> {
    fn counts(&self) -> [usize; 2] {
        Role::BOTH.map(|role| self.survey.on_topic(self.topic, role).count())
    }

    fn verdict(&self) -> Verdict {
        let is_known = || self.survey.definitions().iter().any(|known| known.name == self.topic);
        match self.counts() {
            [0, 0] if is_known() => Verdict::NoEndpoints,
            [0, 0] if self.survey.participants.is_empty() && self.refusals.is_empty() => {
                Verdict::EmptyDomain
            }
            [0, 0] => Verdict::UnknownTopic,
            [0, _] => Verdict::NoWriters,
            [_, 0] => Verdict::NoReaders,
            _ if self.pairs.iter().all(Pair::matches) => Verdict::Matched,
            _ => Verdict::Mismatched,
        }
    }

    /// Other topics that one side may have meant, nearest first. None once both sides are here.
    fn near_names(&self) -> Vec<&str> {
        const LEAST_SIMILARITY: f64 = 0.6;
        const MOST_NAMES: usize = 5;
        if !self.pairs.is_empty() {
            return Vec::new();
        }
        let wanted = self.topic.to_lowercase();
        let names: BTreeSet<_> = self.survey.definitions().iter().map(|known| known.name).collect();
        let mut near = Vec::new();
        for name in names.into_iter().filter(|name| *name != self.topic) {
            let known = name.to_lowercase();
            let similarity = strsim::normalized_damerau_levenshtein(&known, &wanted);
            // A name may also differ by a prefix, such as the `rt/` of ROS 2.
            if similarity >= LEAST_SIMILARITY || known.contains(&wanted) || wanted.contains(&known)
            {
                near.push((similarity, name));
            }
        }
        near.sort_by(|one, other| other.0.total_cmp(&one.0));
        near.into_iter().take(MOST_NAMES).map(|(_, name)| name).collect()
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { survey, topic, domain, .. } = self;
        let [writers, readers] = self.counts();
        let endpoints = format!("{} and {}", count(writers, "writer"), count(readers, "reader"));
        match self.verdict() {
            Verdict::EmptyDomain => return output::write_empty_domain(out, *domain),
            Verdict::UnknownTopic => {
                let participants = count(survey.participants.len(), "participant");
                let text = format!("Domain {domain} has {participants}, but no topic {topic}");
                line(out, BAD, text)?;
            }
            Verdict::NoEndpoints | Verdict::NoWriters | Verdict::NoReaders => {
                line(out, BAD, format_args!("Topic {topic} has {endpoints}"))?;
                for role in Role::BOTH {
                    for endpoint in survey.on_topic(topic, role) {
                        let text = output::endpoint_text(survey, role, endpoint);
                        line(out, PLAIN, format_args!("  {text}"))?;
                    }
                }
            }
            Verdict::Matched | Verdict::Mismatched => {
                line(out, HEADING, format_args!("Topic {topic} has {endpoints}"))?;
                return self.write_pairs(out);
            }
        }
        let near = self.near_names();
        if !near.is_empty() {
            line(out, HEADING, format_args!("Topics with a similar name: {}", near.join(", ")))?;
        }
        let advice = "Check that both sides run in this domain and spell the topic alike; \
                      `vigil ls` shows who is here.";
        line(out, PLAIN, advice)
    }

    fn write_pairs(&self, out: &mut dyn Write) -> io::Result<()> {
        for pair in &self.pairs {
            let (style, verdict) =
                if pair.matches() { (GOOD, "Matched") } else { (BAD, "Not matched") };
            writeln!(out)?;
            line(out, style, verdict)?;
            pair.write_details(out, self.survey)?;
        }
        Ok(())
    }

    fn json(&self) -> Value {
        let [writers, readers] = Role::BOTH.map(|role| -> Value {
            let endpoints = self.survey.on_topic(self.topic, role);
            endpoints.map(|endpoint| output::endpoint_json(self.survey, role, endpoint)).collect()
        });
        let verdict = self.verdict();
        let checks = match verdict {
            Verdict::EmptyDomain => output::checks_for_an_empty_domain(self.domain),
            _ => Vec::new(),
        };
        json!({
            "domain": self.domain,
            "topic": self.topic,
            "verdict": verdict,
            "writers": writers,
            "readers": readers,
            "pairs": self.pairs.iter().map(Pair::json).collect::<Value>(),
            "near_names": self.near_names(),
            "checks": checks,
            "refused": self.refusals.iter().map(output::refusal_json).collect::<Value>(),
        })
    }
}
