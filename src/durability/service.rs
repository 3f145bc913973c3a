//! A domain's keeper of durable data, as the rest of the engine uses it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::queue::{Event, Message, Queue, TopicQueue};
use super::store::Store;
use super::worker::Worker;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::format::bulletin::{KEEPER, KEEPER_OF_ALL};
use crate::handle::Guid;
use crate::info::ParticipantInfo;
use crate::log::{self, Level};
use crate::process::PerProcess;
use crate::security::AccessControl;
use crate::sync::{self, Mutex, TimeLimit};
use crate::time::Duration;
use crate::topic::{DurableData, Keeper, SharedTopic};
use crate::transport::Transport;

/// How long a process that leaves waits for others to store what it wrote.
const LINGER: Duration = Duration::from_millis(3000);

type SharedStore = Arc<Mutex<Store>>;

/// A directory serves all the domains of a process.
static STORES: PerProcess<Mutex<HashMap<PathBuf, Weak<Mutex<Store>>>>> = PerProcess::new();

#[derive(Clone, Default)]
pub struct Options {
    pub directory: Option<PathBuf>,
    /// Keep every durable topic, and not only those that this process uses.
    pub keeps_all: bool,
    pub access: Option<Arc<AccessControl>>,
}

impl Options {
    pub fn from_environment() -> Self {
        let directory = std::env::var_os("VIGIL_DURABLE_DIR").filter(|value| !value.is_empty());
        Self { directory: directory.map(PathBuf::from), ..Self::default() }
    }
}

pub struct DurabilityService {
    pub(super) domain_id: u32,
    pub(super) clock: Arc<Clock>,
    pub(super) keeps_all: bool,
    pub access: Option<Arc<AccessControl>>,
    /// None in a test domain, where data is only kept in memory.
    queue: Option<Arc<Queue>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    store: Option<SharedStore>,
    transport: Option<Arc<dyn Transport>>,
    /// The worker waits until it is known whether there is a transport.
    is_connected: bool,
    /// Kept data lasts as long as the domain, whatever entities close.
    topics: HashMap<Arc<str>, Arc<SharedTopic>>,
}

fn open_store(directory: &Path) -> Result<SharedStore> {
    let mut stores = STORES.get().lock();
    if let Some(store) = stores.get(directory).and_then(Weak::upgrade) {
        return Ok(store);
    }
    let store = Arc::new(Mutex::new(Store::open(directory)?));
    stores.insert(directory.into(), Arc::downgrade(&store));
    Ok(store)
}

impl DurabilityService {
    pub fn in_memory(clock: &Arc<Clock>) -> Self {
        let state = Mutex::default();
        Self {
            domain_id: 0,
            clock: clock.clone(),
            keeps_all: false,
            access: None,
            queue: None,
            state,
        }
    }

    pub fn new(domain_id: u32, clock: &Arc<Clock>, options: &Options) -> Result<Self> {
        let store = options.directory.as_deref().map(open_store).transpose()?;
        Ok(Self {
            domain_id,
            clock: clock.clone(),
            keeps_all: options.keeps_all,
            access: options.access.clone(),
            queue: Some(Arc::default()),
            state: Mutex::new(State { store, ..State::default() }),
        })
    }

    /// To be called once, when the domain has opened.
    pub fn connect(self: &Arc<Self>, transport: Option<Arc<dyn Transport>>) {
        let mut state = self.state.lock();
        (state.transport, state.is_connected) = (transport, true);
        let has_work = !state.topics.is_empty();
        drop(state);
        if has_work {
            self.start_or_log();
        }
    }

    /// Whether `participant` is another process's keeper, which applications do not see.
    pub fn recognises(&self, participant: &ParticipantInfo) -> bool {
        if participant.qos.user_data == KEEPER_OF_ALL {
            let rights = self.access.as_ref().and_then(|access| access.rights_of(participant.guid));
            if self.access.is_none() || rights.as_ref().is_some_and(|it| it.is_authenticated()) {
                self.post(Message::KeeperOfAll(participant.guid, rights));
            }
        }
        participant.qos.user_data.starts_with(KEEPER)
    }

    pub fn note_gone(&self, entity: Guid) {
        self.post(Message::Gone(entity));
    }

    /// Makes sure that the topic is kept, and tells the worker `event`. It never waits for a topic.
    pub fn keep(self: &Arc<Self>, name: &str, topic: &Arc<SharedTopic>, event: Event) {
        let queue = self.queue.clone().map(|queue| TopicQueue { queue, topic: name.into() });
        let keeper = queue.clone();
        topic.post(move |state| {
            let keeper = keeper.map(|it| Box::new(it) as Box<dyn Keeper>);
            state.durable.get_or_insert_with(|| Box::new(DurableData::new(keeper)));
        });
        let mut state = self.state.lock();
        if state.topics.insert(name.into(), topic.clone()).is_none() {
            queue.iter().for_each(|queue| queue.post(Event::Opened(topic.clone())));
        }
        drop(state);
        queue.inspect(|queue| queue.post(event));
        self.start_or_log();
    }

    /// This process uses the topic. It is kept if it is `durable` here, elsewhere or in the store.
    pub fn use_topic(
        self: &Arc<Self>,
        name: &str,
        topic: &Arc<SharedTopic>,
        durable: bool,
    ) -> Result<()> {
        let in_use = topic.enter().durable.as_ref().map(|durable| durable.in_use);
        if in_use == Some(true) {
            return Ok(());
        }
        let stored =
            self.store().map(|store| store.lock().load(self.domain_id, name)).transpose()?;
        if !durable && in_use.is_none() && stored.as_ref().is_none_or(Vec::is_empty) {
            return Ok(());
        }
        self.keep(name, topic, Event::Changed);
        topic.enter().start_using_durable(stored);
        Ok(())
    }

    /// For `vigil keep`: shows itself at once, with all that is in its store.
    pub fn keep_everything(
        self: &Arc<Self>,
        topic_named: impl Fn(&str) -> Arc<SharedTopic>,
    ) -> Result<()> {
        let names = self.store().map(|store| store.lock().topics(self.domain_id)).transpose()?;
        for name in names.unwrap_or_default() {
            self.use_topic(&name, &topic_named(&name), true)?;
        }
        self.post(Message::Introduce);
        self.start()
    }

    /// Waits, for a while, until all that this process wrote is stored.
    pub fn flush(&self) {
        let topics: Vec<_> = self.state.lock().topics.values().cloned().collect();
        let limit = TimeLimit::new(LINGER);
        for topic in topics {
            let mut topic = topic.enter();
            if topic.durable.as_ref().is_some_and(|durable| durable.sync.has_written) {
                // The worker has logged a fault, and a silent peer is its own concern.
                let _ = topic.await_stored(limit);
            }
        }
    }

    /// Ends the thread and lets go of the store. Fails if some data could not be written to it.
    pub fn stop(&self) -> Result<()> {
        self.flush();
        self.queue.iter().for_each(|queue| queue.close());
        let state = std::mem::take(&mut *self.state.lock());
        let mut topics = state.topics.values();
        let fault = topics.find_map(|topic| topic.enter().durable.as_mut()?.sync.own_fault.take());
        fault.map_or(Ok(()), |fault| Err(Error::OutOfResources(fault)))
    }

    pub(super) fn store(&self) -> Option<SharedStore> {
        self.state.lock().store.clone()
    }

    pub(super) fn transport(&self) -> Option<Arc<dyn Transport>> {
        self.state.lock().transport.clone()
    }

    /// A worker for the caller to drive, in place of a thread.
    #[cfg(test)]
    pub fn stepper(self: &Arc<Self>) -> impl FnMut() -> crate::time::Instant + use<> {
        let queue = self.queue.clone().unwrap_or_default();
        let _ = queue.serve_with(|| Ok::<_, ()>(()));
        let mut worker = Worker::new(self.clone(), queue);
        move || worker.step(Duration::ZERO).unwrap_or(crate::time::Instant::NEVER)
    }

    fn post(&self, message: Message) {
        if let Some(queue) = &self.queue {
            queue.post(message);
        }
    }

    fn start_or_log(self: &Arc<Self>) {
        self.start().unwrap_or_else(|error| log::write(Level::Error, error));
    }

    fn start(self: &Arc<Self>) -> Result<()> {
        let Some(queue) = self.queue.as_ref().filter(|_| self.state.lock().is_connected) else {
            return Ok(());
        };
        queue.serve_with(|| {
            let (service, queue) = (self.clone(), queue.clone());
            sync::spawn("vigil-keeper", move || {
                Worker::new(service, queue.clone()).run();
                queue.worker_ended();
            })
        })
    }
}
