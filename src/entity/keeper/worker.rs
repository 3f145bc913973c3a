//! The keeper's thread.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::courier::Courier;
use super::errand::{Errand, Surroundings};
use super::mailbox::{Bell, Event, Letter, Mailbox};
use super::{MARK, MARK_OF_ALL};
use crate::entity::domain::Domain;
use crate::error::Result;
use crate::handle::Guid;
use crate::link::ParticipantLink;
use crate::log::{self, Level};
use crate::qos::{EntityKind, Qos};
use crate::time::{Duration, Instant};

struct Worker<'a> {
    domain: &'a Arc<Domain>,
    mailbox: &'a Arc<Mailbox>,
    errands: HashMap<Arc<str>, Errand>,
    participant: Option<Box<dyn ParticipantLink>>,
    keepers_of_all: HashSet<Guid>,
    warned: bool,
}

pub(super) fn run(domain: &Arc<Domain>, mailbox: &Arc<Mailbox>) {
    let (errands, keepers_of_all) = Default::default();
    let mut worker =
        Worker { domain, mailbox, errands, participant: None, keepers_of_all, warned: false };
    let mut timeout = Duration::INFINITE;
    loop {
        let (letters, last) = mailbox.collect(timeout);
        letters.into_iter().for_each(|letter| worker.read(letter));
        let due = worker.serve(last);
        if last {
            break;
        }
        timeout = if due == Instant::NEVER { Duration::INFINITE } else { due - domain.clock.now() };
    }
    worker.errands.clear();
    worker.participant.inspect(|participant| participant.close());
}

impl Worker<'_> {
    fn read(&mut self, letter: Letter) {
        match letter {
            Letter::About(topic, Event::Opened(channel)) => {
                self.errands.insert(topic.clone(), Errand::new(topic, channel));
            }
            Letter::About(topic, event) => {
                self.errands
                    .get_mut(&topic)
                    .into_iter()
                    .for_each(|errand| errand.note(event.clone()));
            }
            Letter::KeeperOfAll(keeper) => {
                self.keepers_of_all.insert(keeper);
                self.errands.values_mut().for_each(|errand| errand.note(Event::News));
            }
            Letter::Gone(entity) => {
                let was_keeper = self.keepers_of_all.remove(&entity);
                self.errands.values_mut().for_each(|errand| errand.forget(entity, was_keeper));
            }
            Letter::Introduce => {
                self.open_participant().unwrap_or_else(|error| log::write(Level::Error, error))
            }
        }
    }

    /// Serves each topic that needs it, and returns when one next will.
    fn serve(&mut self, last: bool) -> Instant {
        let now = self.domain.clock.now();
        let due = self.errands.iter().filter(|(_, errand)| last || errand.due <= now);
        for topic in due.map(|(topic, _)| topic.clone()).collect::<Vec<_>>() {
            if !last && let Err(error) = self.start(&topic) {
                log::write(
                    Level::Error,
                    format_args!("topic {topic:?} is not shared with other keepers: {error}"),
                );
            }
            let surroundings = Surroundings {
                domain: self.domain,
                identity: self.participant.as_ref().map(|it| it.guid()).unwrap_or_default(),
                keepers_of_all: &self.keepers_of_all,
            };
            let Some(errand) = self.errands.get_mut(&topic) else { continue };
            errand.serve(&surroundings);
            if errand.lacks_disk && !std::mem::replace(&mut self.warned, true) {
                let message = format_args!(
                    "topic {topic:?} is PERSISTENT, but its data is only kept in memory; run \
                     `vigil keep --dir DIR`, or set VIGIL_DURABLE_DIR"
                );
                log::write(Level::Warning, message);
            }
        }
        self.errands.values().map(|errand| errand.due).min().unwrap_or(Instant::NEVER)
    }

    /// Starts sharing the topic, if this process has come to use it.
    fn start(&mut self, topic: &Arc<str>) -> Result<()> {
        let Some(errand) = self.errands.get_mut(topic).filter(|it| !it.is_started()) else {
            return Ok(());
        };
        let channel = errand.channel.clone();
        if !self.domain.keeper.keeps_all && !channel.enter().is_used_here() {
            return Ok(());
        }
        errand.start(self.domain.clock.now());
        self.domain.use_topic(topic, &channel, true)?;
        self.open_participant()?;
        if let (Some(participant), Some(errand)) = (&self.participant, self.errands.get_mut(topic))
        {
            errand.courier =
                Some(Courier::open(&**participant, topic, Bell::new(self.mailbox, topic))?);
            log::write(Level::Info, format_args!("keeping topic {topic:?}"));
        }
        Ok(())
    }

    fn open_participant(&mut self) -> Result<()> {
        let link = self.domain.link.lock().clone();
        if let (None, Some(link)) = (&self.participant, link) {
            let user_data = if self.domain.keeper.keeps_all { MARK_OF_ALL } else { MARK }.into();
            let qos = Qos { user_data, ..Qos::default_for(EntityKind::Participant) };
            self.participant = Some(link.open_participant(&qos)?);
        }
        Ok(())
    }
}
