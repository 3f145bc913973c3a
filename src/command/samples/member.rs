//! A command as a member of a domain: its participants, and the one queue that it waits on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use foldhash::HashSet;

use super::subscriptions::Batch;
use crate::cache::{Access, Selector};
use crate::command::inspect::{cannot_join, check_network};
use crate::command::interruption;
use crate::discovery::Record;
use crate::discovery::builtin::builtin_reader_qos;
use crate::entity::{self, Entity, Restriction};
use crate::error::{Error, Result};
use crate::format::bulletin::{KEEPER, TOPIC_PREFIX};
use crate::handle::Guid;
use crate::info::{AnnouncedType, EndpointInfo};
use crate::listener::Listener;
use crate::qos::{EntityKind, Qos};
use crate::status::{Status, StatusMask};
use crate::sync::Context;
use crate::types::DataType;

/// Discovery has no end, so it counts as settled once it has been quiet for so long.
const QUIET_PERIOD: Duration = Duration::from_millis(300);
/// A domain that is never quiet.
const LONGEST_SETTLING: Duration = Duration::from_millis(2500);
/// How long readers get to take what was written last.
const LAST_ACKNOWLEDGMENTS: Duration = Duration::from_secs(10);
/// How often a call that waits for readers looks for an interruption.
const SLICE: Duration = Duration::from_millis(100);

pub enum Event {
    /// An endpoint has come, changed or gone.
    News,
    Samples(Batch),
    /// A line of standard input, or `None` at its end.
    Line(Option<Result<Vec<u8>>>),
    Interrupted,
}

pub struct Member {
    pub started: Instant,
    pub sender: Sender<Event>,
    events: Receiver<Event>,
    flags: Arc<Flags>,
    last_news: Instant,
    domain: u32,
    /// A participant has one type for a topic, so each further type needs another.
    participants: Vec<Arc<Entity>>,
}

#[derive(Default)]
struct Flags {
    is_interrupted: AtomicBool,
    /// [`Event::News`] is in the queue.
    has_news: AtomicBool,
}

/// Other processes' endpoints.
#[derive(Default)]
pub struct Peers {
    pub writers: Vec<Arc<EndpointInfo>>,
    pub readers: Vec<Arc<EndpointInfo>>,
}

struct OnData<F>(F);

impl<F: Fn() + Send + Sync> Listener for OnData<F> {
    fn on_status(&self, _: &Context, _: StatusMask, _: &Status) {
        self.0();
    }
}

fn activated(created: Result<Arc<Entity>>) -> Result<Arc<Entity>> {
    let entity = created?;
    entity.set_context(&(Arc::new(()) as Context))?;
    entity.activate().inspect_err(|_| drop(entity.close()))?;
    Ok(entity)
}

impl Member {
    pub fn join(domain: u32) -> Result<Self> {
        check_network().map_err(cannot_join)?;
        let ((sender, events), started) = (mpsc::channel(), Instant::now());
        let (flags, participants) = Default::default();
        let mut this =
            Self { started, sender, events, flags, last_news: started, domain, participants };
        interruption::on_signal(this.interrupter())?;
        let participant = this.add_participant().map_err(cannot_join)?;
        for name in ["DCPSPublication", "DCPSSubscription"] {
            let (flags, sender) = (this.flags.clone(), this.sender.clone());
            let topic = activated(participant.create_builtin_topic(name))?;
            Self::add_reader(&participant, &topic, builtin_reader_qos(), move |reader| {
                let _ =
                    reader.select(Access::Take, Selector::ALL, Restriction::None, &mut Vec::new());
                if !flags.has_news.swap(true, SeqCst) {
                    let _ = sender.send(Event::News);
                }
            })?;
        }
        Ok(this)
    }

    pub fn interrupter(&self) -> impl FnOnce() + Send + 'static {
        let (flags, sender) = (self.flags.clone(), self.sender.clone());
        move || {
            flags.is_interrupted.store(true, SeqCst);
            let _ = sender.send(Event::Interrupted);
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.flags.is_interrupted.load(SeqCst)
    }

    /// The next event, unless none has come by the time that the member is `age` old.
    pub fn next_event(&mut self, age: Duration) -> Option<Event> {
        let event = self.events.recv_timeout(age.saturating_sub(self.started.elapsed())).ok()?;
        if let Event::News = event {
            self.flags.has_news.store(false, SeqCst);
            self.last_news = Instant::now();
        }
        Some(event)
    }

    /// For a command that expects only news. False if it was interrupted.
    pub fn sleep_until(&mut self, age: Duration) -> bool {
        while !self.is_interrupted() && self.started.elapsed() < age {
            self.next_event(age);
        }
        !self.is_interrupted()
    }

    /// Waits until the topics' peers are `enough`, or until `age`, and then for the rest of them.
    pub fn await_peers(
        &mut self,
        age: Duration,
        topics: &[&str],
        enough: impl Fn(&Peers) -> bool,
    ) -> Result<Peers> {
        while !enough(&self.peers(topics)?)
            && !self.is_interrupted()
            && self.next_event(age).is_some()
            && self.started.elapsed() < age
        {}
        let latest = self.started.elapsed() + LONGEST_SETTLING;
        loop {
            let peers = self.peers(topics)?;
            let is_typed = peers
                .writers
                .iter()
                .chain(&peers.readers)
                .all(|it| it.data_type != AnnouncedType::Pending);
            let settled =
                if is_typed { self.last_news - self.started + QUIET_PERIOD } else { latest };
            if self.is_interrupted()
                || self.started.elapsed() >= latest
                || self.next_event(settled.min(latest)).is_none()
            {
                return Ok(peers);
            }
        }
    }

    /// Those on the topics, or without any on all, apart from the durability service's.
    pub fn peers(&self, topics: &[&str]) -> Result<Peers> {
        let records = self.participants[0].discovered()?;
        let internal: HashSet<Guid> = records
            .iter()
            .filter_map(|record| match record {
                Record::Participant(it)
                    if it.qos.user_data.starts_with(KEEPER)
                        || self.participants.iter().any(|own| own.handle() == it.handle) =>
                {
                    Some(it.guid)
                }
                _ => None,
            })
            .collect();
        let counts = |it: &EndpointInfo| {
            let is_wanted = topics.is_empty() || topics.contains(&&*it.topic_name);
            is_wanted
                && !internal.contains(&it.participant)
                && !it.topic_name.starts_with(TOPIC_PREFIX)
        };
        let mut peers = Peers::default();
        for record in records {
            match record {
                Record::Writer(writer) if counts(&writer) => peers.writers.push(writer),
                Record::Reader(reader) if counts(&reader) => peers.readers.push(reader),
                _ => {}
            }
        }
        Ok(peers)
    }

    fn add_participant(&mut self) -> Result<Arc<Entity>> {
        let participant = activated(entity::create_participant(
            self.domain,
            "",
            Qos::default_for(EntityKind::Participant),
        ))?;
        self.participants.push(participant.clone());
        Ok(participant)
    }

    /// The topic, after its participant.
    fn topic(&mut self, name: &str, data_type: &Arc<DataType>) -> Result<[Arc<Entity>; 2]> {
        let mut free = None;
        for participant in &self.participants {
            match participant.find_topics(name)?.pop() {
                Some(topic) if topic.data_type()? == data_type => {
                    return Ok([participant.clone(), topic]);
                }
                Some(_) => {}
                None => free = free.or(Some(participant.clone())),
            }
        }
        let participant = free.map_or_else(|| self.add_participant(), Ok)?;
        let topic = activated(participant.create_topic(
            name,
            data_type.clone(),
            Qos::default_for(EntityKind::Topic),
        ))?;
        Ok([participant, topic])
    }

    /// `qos` also has the policies of the subscriber. `on_data` runs on another thread.
    pub fn create_reader(
        &mut self,
        (name, data_type): (&str, &Arc<DataType>),
        qos: Qos,
        filter: Option<&str>,
        on_data: impl Fn(&Entity) + Send + Sync + 'static,
    ) -> Result<Arc<Entity>> {
        let [participant, mut topic] = self.topic(name, data_type)?;
        if let Some(expression) = filter {
            let name = format!("filtered {}", participant.children()?.len());
            topic = activated(topic.create_filtered_topic(&name, expression, &[]))?;
        }
        Self::add_reader(&participant, &topic, qos, on_data)
    }

    fn add_reader(
        participant: &Arc<Entity>,
        topic: &Arc<Entity>,
        qos: Qos,
        on_data: impl Fn(&Entity) + Send + Sync + 'static,
    ) -> Result<Arc<Entity>> {
        let subscriber =
            activated(participant.create_subscriber(group_qos(EntityKind::Subscriber, &qos)))?;
        let reader = subscriber.create_reader(topic, qos)?;
        let weak = Arc::downgrade(&reader);
        let listener = OnData(move || weak.upgrade().iter().for_each(|reader| on_data(reader)));
        reader.set_listener(Some(Arc::new(listener)), StatusMask::DATA_AVAILABLE)?;
        activated(Ok(reader))
    }

    /// `qos` also has the policies of the publisher.
    pub fn create_writer(
        &mut self,
        name: &str,
        data_type: &Arc<DataType>,
        qos: Qos,
    ) -> Result<Arc<Entity>> {
        let [participant, topic] = self.topic(name, data_type)?;
        let publisher =
            activated(participant.create_publisher(group_qos(EntityKind::Publisher, &qos)))?;
        activated(publisher.create_writer(&topic, qos))
    }

    /// Waits until a new writer has matched all that it can. Yields whether those are any.
    pub fn await_matches(&mut self, writer: &Entity) -> Result<bool> {
        let latest = self.started.elapsed() + LONGEST_SETTLING;
        let name = writer.topic_name().unwrap_or_default();
        while writer.matched()?.len() + writer.explain()?.len() < self.peers(&[name])?.readers.len()
            && self.started.elapsed() < latest
            && self.sleep_until(self.started.elapsed() + Duration::from_millis(5))
        {}
        Ok(!writer.matched()?.is_empty())
    }

    /// Repeats a write for which readers have no room, until it is done or interrupted.
    pub fn patiently(&self, write: impl Fn() -> Result<()>) -> Result<()> {
        loop {
            match write() {
                Err(Error::Timeout(_)) if self.is_interrupted() => return Ok(()),
                Err(Error::Timeout(_)) => std::thread::sleep(Duration::from_millis(1)),
                outcome => return outcome,
            }
        }
    }

    pub fn await_acknowledgments(&self, writer: &Arc<Entity>) -> Result<()> {
        let began = Instant::now();
        loop {
            match writer.wait_for_acknowledgments(SLICE.into()) {
                Err(Error::Timeout(_)) if self.is_interrupted() => return Ok(()),
                Err(Error::Timeout(_)) if began.elapsed() < LAST_ACKNOWLEDGMENTS => {}
                Err(Error::Timeout(_)) => {
                    return Err(Error::Timeout(format!(
                        "a reader of {writer} did not acknowledge the last samples within 10 s"
                    )));
                }
                outcome => return outcome,
            }
        }
    }
}

fn group_qos(kind: EntityKind, endpoint: &Qos) -> Qos {
    let Qos { partition, presentation, group_data, .. } = endpoint.clone();
    Qos { partition, presentation, group_data, ..Qos::default_for(kind) }
}

impl Drop for Member {
    fn drop(&mut self) {
        self.participants.iter().for_each(|participant| drop(participant.close()));
    }
}
