//! What has happened, in sentences.

use std::collections::VecDeque;

use super::findings::{Severity, length};
use super::statuses;
use super::system::{Process, SECOND, System};
use crate::command::inspect::output::count;
use crate::command::inspect::survey::Role;
use crate::format::monitoring::Event;
use crate::handle::Guid;
use crate::status::StatusMask;

/// Of routine entries, and of the others, so that a start-up pushes no fault out.
const MOST_ENTRIES: usize = 1000;
/// A status that keeps counting has one entry, until it pauses for so long.
const PAUSE: i64 = 5 * SECOND;

pub struct Entry {
    pub time: i64,
    pub severity: Severity,
    pub topic: Option<String>,
    pub process: Process,
    pub text: String,
    /// Its entity and event, with the time of the last.
    origin: Option<(Guid, Event, i64)>,
}

#[derive(Default)]
pub struct Timeline {
    notable: VecDeque<Entry>,
    routine: VecDeque<Entry>,
}

impl Timeline {
    /// Newest first.
    pub fn entries(&self) -> Vec<&Entry> {
        let mut entries: Vec<_> = self.notable.iter().chain(&self.routine).collect();
        entries.sort_by_key(|it| std::cmp::Reverse(it.time));
        entries
    }

    pub fn joined(&mut self, time: i64, process: &Process) {
        self.about_process(time, Severity::Routine, process, "joined");
    }

    pub fn left(&mut self, time: i64, process: &Process) {
        self.about_process(time, Severity::Routine, process, "left");
    }

    pub fn died(&mut self, time: i64, process: &Process) {
        self.about_process(time, Severity::Error, process, "died, or was cut off");
    }

    /// A reader may notice a death before the monitor does, but the story starts with it.
    fn date_death_before(&mut self, time: i64, process: &Process) {
        let is_death = |it: &&mut Entry| it.origin.is_none() && it.process == *process;
        let death = self.notable.iter_mut().find(is_death);
        if let Some(death) = death.filter(|it| (0..SECOND).contains(&it.time.saturating_sub(time)))
        {
            death.time = time - 1;
        }
    }

    fn about_process(&mut self, time: i64, severity: Severity, process: &Process, what: &str) {
        let (text, process) = (format!("{process} {what}"), process.clone());
        self.add(Entry { time, severity, topic: None, process, text, origin: None });
    }

    fn add(&mut self, entry: Entry) {
        let entries =
            if entry.severity == Severity::Routine { &mut self.routine } else { &mut self.notable };
        entries.push_front(entry);
        entries.truncate(MOST_ENTRIES);
    }

    pub fn happened(
        &mut self,
        system: &System,
        time: i64,
        (entity, topic): (Guid, &str),
        mut event: Event,
    ) {
        let (process, of) = (system.process_of(entity), |peer| system.process_of(peer));
        let role = system.survey.endpoints.get(&entity).map(|(role, _)| *role);
        let who = format!("The {} in {process}", role.map_or("topic", Role::name));
        let (severity, text) = match &mut event {
            Event::Counted { position, count: total } => {
                let earlier = self.notable.iter().position(|it| {
                    matches!(it.origin, Some((guid, Event::Counted { position: same, .. }, last))
                        if (guid, same) == (entity, *position) && time.saturating_sub(last) < PAUSE)
                });
                let earlier = earlier.and_then(|at| self.notable.get_mut(at));
                if let Some(Entry {
                    origin: Some((_, Event::Counted { count, .. }, last)),
                    text,
                    ..
                }) = earlier
                {
                    (*count, *last) = (count.saturating_add(*total), time);
                    *text = format!("{who} {}", counted(statuses::at(*position), *count));
                    return;
                }
                (Severity::Warning, format!("{who} {}", counted(statuses::at(*position), *total)))
            }
            // Each match is told once, by its reader.
            Event::Matched(_) | Event::Unmatched(_) if role != Some(Role::Reader) => return,
            Event::Matched(writer) => {
                (Severity::Routine, format!("{who} matched the writer in {}", of(*writer)))
            }
            Event::Unmatched(writer) => (
                Severity::Routine,
                format!("{who} no longer matches the writer in {}", of(*writer)),
            ),
            Event::WriterLost(writer) => {
                self.date_death_before(time, &of(*writer));
                (Severity::Error, format!("{who} lost the writer in {}", of(*writer)))
            }
            Event::WriterAlive(writer) => {
                (Severity::Recovery, format!("{who} has the writer in {} back", of(*writer)))
            }
            Event::TookOver { from, to } => {
                let is_loss = |it: &&Entry| matches!(it.origin, Some((guid, event, _)) if (guid, event) == (entity, Event::WriterLost(*from)));
                let gap = self.notable.iter().find(is_loss).map(|it| time.saturating_sub(it.time));
                let story = match gap.filter(|gap| (0..60 * SECOND).contains(gap)) {
                    Some(gap) => format!("{} after the one in {} was lost", length(gap), of(*from)),
                    None => format!("from the one in {}", of(*from)),
                };
                (
                    Severity::Recovery,
                    format!("For {process}, the writer in {} took over {story}", of(*to)),
                )
            }
        };
        let origin = Some((entity, event, time));
        self.add(Entry { time, severity, topic: Some(topic.into()), process, text, origin });
    }
}

fn counted(kind: StatusMask, total: u64) -> String {
    let of = |noun| count(total as usize, noun);
    match kind {
        StatusMask::OFFERED_DEADLINE_MISSED | StatusMask::REQUESTED_DEADLINE_MISSED => {
            format!("missed {}", of("deadline"))
        }
        StatusMask::OFFERED_INCOMPATIBLE_QOS => {
            format!("met {} with incompatible QoS", of("reader"))
        }
        StatusMask::REQUESTED_INCOMPATIBLE_QOS => {
            format!("met {} with incompatible QoS", of("writer"))
        }
        StatusMask::INCONSISTENT_TOPIC => format!("met {} with another type", of("peer")),
        StatusMask::SAMPLE_LOST => format!("lost {}", of("sample")),
        StatusMask::SAMPLE_REJECTED => format!("rejected {}", of("sample")),
        StatusMask::LIVELINESS_LOST => format!("let its lease end {}", of("time")),
        _ => format!("had {} of an unknown status", of("change")),
    }
}
