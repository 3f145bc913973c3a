//! The durability service's thread, which starts on first use.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::DurabilityService;
use super::bulletin_endpoints::BulletinEndpoints;
use super::queue::{Event, Message, Queue, TopicQueue};
use super::replica::{Replica, Surroundings};
use crate::error::Result;
use crate::format::bulletin::{KEEPER, KEEPER_OF_ALL};
use crate::handle::Guid;
use crate::log::{self, Level};
use crate::qos::{EntityKind, Qos};
use crate::security::Rights;
use crate::time::{Duration, Instant};
use crate::transport::TransportParticipant;

pub(super) struct Worker {
    service: Arc<DurabilityService>,
    queue: Arc<Queue>,
    replicas: BTreeMap<Arc<str>, Replica>,
    participant: Option<Arc<dyn TransportParticipant>>,
    keepers_of_all: HashMap<Guid, Option<Arc<Rights>>>,
    warned: bool,
}

impl Worker {
    pub fn new(service: Arc<DurabilityService>, queue: Arc<Queue>) -> Self {
        let (replicas, keepers_of_all) = Default::default();
        Self { service, queue, replicas, participant: None, keepers_of_all, warned: false }
    }

    pub fn run(mut self) {
        let mut timeout = Duration::INFINITE;
        while let Some(due) = self.step(timeout) {
            let now = self.service.clock.now();
            timeout = if due == Instant::NEVER { Duration::INFINITE } else { due - now };
        }
        self.replicas.clear();
        self.participant.inspect(|participant| participant.close());
    }

    /// Waits for messages and serves the topics. Yields when one next needs it, until the end.
    pub fn step(&mut self, timeout: Duration) -> Option<Instant> {
        let (messages, last) = self.queue.take(timeout);
        messages.into_iter().for_each(|message| self.read(message));
        let next = self.serve(last);
        (!last).then_some(next)
    }

    fn read(&mut self, message: Message) {
        match message {
            Message::About(name, Event::Opened(topic)) => {
                self.replicas.insert(name.clone(), Replica::new(name, topic));
            }
            Message::About(name, event) => {
                if let Some(replica) = self.replicas.get_mut(&name) {
                    replica.note(event, self.service.clock.now());
                }
            }
            Message::KeeperOfAll(keeper, rights) => {
                self.keepers_of_all.insert(keeper, rights);
                self.replicas.values_mut().for_each(|replica| replica.due = Instant(0));
            }
            Message::Gone(entity) => {
                let was_keeper = self.keepers_of_all.remove(&entity).is_some();
                self.replicas.values_mut().for_each(|replica| replica.forget(entity, was_keeper));
            }
            Message::Introduce => {
                self.open_participant().unwrap_or_else(|error| log::write(Level::Error, error))
            }
        }
    }

    fn serve(&mut self, last: bool) -> Instant {
        let now = self.service.clock.now();
        let due = self.replicas.iter().filter(|(_, replica)| last || replica.due <= now);
        for name in due.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
            if !last && let Err(error) = self.start(&name) {
                let message =
                    format_args!("topic {name:?} is not shared with other keepers: {error}");
                log::write(Level::Error, message);
            }
            let surroundings = Surroundings {
                service: &self.service,
                participant: self.participant.as_deref(),
                keepers_of_all: &self.keepers_of_all,
            };
            let Some(replica) = self.replicas.get_mut(&name) else { continue };
            replica.serve(&surroundings);
            if replica.lacks_store && !std::mem::replace(&mut self.warned, true) {
                let message = format_args!(
                    "topic {name:?} is PERSISTENT, but its data is only kept in memory; run \
                     `vigil keep --dir DIR`, or set VIGIL_DURABLE_DIR"
                );
                log::write(Level::Warning, message);
            }
        }
        self.replicas.values().map(|replica| replica.due).min().unwrap_or(Instant::NEVER)
    }

    /// Starts sharing the topic, if this process has come to use it.
    fn start(&mut self, name: &Arc<str>) -> Result<()> {
        let Some(replica) = self.replicas.get_mut(name).filter(|it| it.started.is_none()) else {
            return Ok(());
        };
        let topic = replica.topic.clone();
        let own = self.service.access.as_ref().map(|access| access.own().clone());
        if !self.service.keeps_all && !topic.enter().is_used_here()
            || own.as_ref().is_some_and(|it| !it.may_use(name))
        {
            return Ok(());
        }
        replica.started = Some(self.service.clock.now());
        self.service.use_topic(name, &topic, true)?;
        self.open_participant()?;
        if let (Some(participant), Some(replica)) = (&self.participant, self.replicas.get_mut(name))
        {
            let queue = TopicQueue { queue: self.queue.clone(), topic: name.clone() };
            replica.endpoints = Some(BulletinEndpoints::open(&**participant, queue, own)?);
            log::write(Level::Info, format_args!("keeping topic {name:?}"));
        }
        Ok(())
    }

    fn open_participant(&mut self) -> Result<()> {
        if let (None, Some(transport)) = (&self.participant, self.service.transport()) {
            let user_data = if self.service.keeps_all { KEEPER_OF_ALL } else { KEEPER }.into();
            let qos = Qos { user_data, ..Qos::default_for(EntityKind::Participant) };
            self.participant = Some(transport.open_participant(&qos)?);
        }
        Ok(())
    }
}
