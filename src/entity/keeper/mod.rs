//! The keeper of a domain's TRANSIENT and PERSISTENT data: one thread, started on first use, that
//! takes each topic's records to the disk and to the keepers of other processes.

mod courier;
mod errand;
mod mailbox;
mod worker;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use foldhash::HashMap;
pub use mailbox::{Bell, Event};
use mailbox::{Letter, Mailbox};

use super::channel::{Channel, Keep};
use super::domain::Domain;
use crate::durability::Disk;
use crate::error::{Error, Result};
use crate::handle::Guid;
use crate::link::ParticipantInfo;
use crate::log::{self, Level};
use crate::process::PerProcess;
use crate::sync::{Mutex, TimeLimit};
use crate::time::Duration;

/// The start of the name of the topic on which one topic's keepers talk.
pub const TOPIC_PREFIX: &str = "vigil/durable/";
/// The USER_DATA of a keeper's participant, and of one that keeps every topic.
const MARK: &[u8] = b"vigil/keeper";
const MARK_OF_ALL: &[u8] = b"vigil/keeper/all";
/// How long a process that leaves waits for others to store what it wrote.
const LINGER: Duration = Duration::from_millis(3000);

type SharedDisk = Arc<Mutex<Disk>>;

/// A directory serves all the domains of a process.
static DISKS: PerProcess<Mutex<HashMap<PathBuf, Weak<Mutex<Disk>>>>> = PerProcess::new();

#[derive(Clone, Default)]
pub struct Options {
    pub directory: Option<PathBuf>,
    /// Keep every durable topic, and not only those that this process uses.
    pub keeps_all: bool,
}

impl Options {
    pub fn from_environment() -> Self {
        let directory = std::env::var_os("VIGIL_DURABLE_DIR").filter(|value| !value.is_empty());
        Self { directory: directory.map(PathBuf::from), keeps_all: false }
    }
}

pub struct Keeper {
    /// None in a test domain, where data is only kept in memory.
    mailbox: Option<Arc<Mailbox>>,
    disk: Mutex<Option<SharedDisk>>,
    keeps_all: bool,
    /// Kept data lasts as long as the domain, whatever entities close.
    channels: Mutex<Vec<Arc<Channel>>>,
}

fn open_disk(directory: &Path) -> Result<SharedDisk> {
    let mut disks = DISKS.get().lock();
    if let Some(disk) = disks.get(directory).and_then(Weak::upgrade) {
        return Ok(disk);
    }
    let disk = Arc::new(Mutex::new(Disk::open(directory)?));
    disks.insert(directory.into(), Arc::downgrade(&disk));
    Ok(disk)
}

impl Keeper {
    pub fn in_memory() -> Self {
        Self { mailbox: None, disk: Mutex::new(None), keeps_all: false, channels: Mutex::default() }
    }

    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            mailbox: Some(Arc::default()),
            disk: Mutex::new(options.directory.as_deref().map(open_disk).transpose()?),
            keeps_all: options.keeps_all,
            ..Self::in_memory()
        })
    }

    /// Whether `participant` is another process's keeper, which applications do not see.
    pub fn recognises(&self, participant: &ParticipantInfo) -> bool {
        if participant.qos.user_data == MARK_OF_ALL {
            self.post(Letter::KeeperOfAll(participant.guid));
        }
        participant.qos.user_data.starts_with(MARK)
    }

    pub fn note_gone(&self, entity: Guid) {
        self.post(Letter::Gone(entity));
    }

    fn post(&self, letter: Letter) {
        self.mailbox.iter().for_each(|mailbox| mailbox.post(letter.clone()));
    }

    fn disk(&self) -> Option<SharedDisk> {
        self.disk.lock().clone()
    }

    /// Waits, for a while, until all that this process wrote is stored.
    pub fn flush(&self) {
        let (channels, time_limit) = (self.channels.lock().clone(), TimeLimit::new(LINGER));
        for channel in channels {
            let mut channel = channel.enter();
            if channel.keep.as_ref().is_some_and(|keep| keep.sync.has_written) {
                // The keeper has logged a fault, and a silent peer is its own concern.
                let _ = channel.await_stored(time_limit);
            }
        }
    }

    /// Ends the thread and lets go of the disk. Fails if some data could not be written to it.
    pub fn stop(&self) -> Result<()> {
        self.flush();
        self.mailbox.iter().for_each(|mailbox| mailbox.stop());
        self.disk.lock().take();
        let channels = std::mem::take(&mut *self.channels.lock());
        let fault = channels
            .iter()
            .find_map(|channel| channel.enter().keep.as_mut()?.sync.own_fault.take());
        fault.map_or(Ok(()), |fault| Err(Error::OutOfResources(fault)))
    }
}

impl Domain {
    /// Makes sure that the topic has a shelf, and tells the keeper `event`.
    pub(super) fn keep(self: &Arc<Self>, name: &str, channel: &Arc<Channel>, event: Event) {
        let bell = self.keeper.mailbox.as_ref().map(|mailbox| Bell::new(mailbox, name));
        let mut locked = channel.enter();
        if locked.keep.is_none() {
            locked.keep = Some(Box::new(Keep::new(bell.clone())));
            self.keeper.channels.lock().push(channel.clone());
            bell.iter().for_each(|bell| bell.ring(Event::Opened(channel.clone())));
        }
        drop(locked);
        bell.iter().for_each(|bell| bell.ring(event.clone()));
        if let Err(error) = self.start_keeper() {
            log::write(Level::Error, error);
        }
    }

    fn start_keeper(self: &Arc<Self>) -> Result<()> {
        let domain = self.clone();
        self.keeper
            .mailbox
            .as_ref()
            .map_or(Ok(()), |it| it.start(move |mailbox| worker::run(&domain, mailbox)))
    }

    /// This process uses the topic. It is kept if it is `durable` here, elsewhere or on the disk.
    pub(super) fn use_topic(
        self: &Arc<Self>,
        name: &str,
        channel: &Arc<Channel>,
        durable: bool,
    ) -> Result<()> {
        let state = channel.enter().keep.as_ref().map(|keep| keep.in_use);
        if state == Some(true) {
            return Ok(());
        }
        let on_disk = self.keeper.disk().map(|disk| disk.lock().load(self.id, name)).transpose()?;
        if !durable && state.is_none() && on_disk.as_ref().is_none_or(Vec::is_empty) {
            return Ok(());
        }
        self.keep(name, channel, Event::News);
        channel.enter().start_using_keep(on_disk);
        Ok(())
    }

    /// For `vigil keep`: shows itself at once, with all that is on its disk.
    pub(super) fn keep_everything(self: &Arc<Self>) -> Result<()> {
        let names = self.keeper.disk().map(|disk| disk.lock().topics(self.id)).transpose()?;
        for name in names.unwrap_or_default() {
            let channel = self.directory.lock().channel(&name);
            self.use_topic(&name, &channel, true)?;
        }
        self.keeper.post(Letter::Introduce);
        self.start_keeper()
    }
}
