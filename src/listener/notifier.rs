//! One entity's statuses, changed flags and listener.

use std::sync::Arc;

use super::dispatcher::Job;
use super::{Activity, Dispatcher, Happening, Listener};
use crate::condition::Condition;
use crate::error::Result;
use crate::qos::EntityKind;
use crate::status::{Status, StatusMask};
use crate::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use crate::sync::{Context, Mutex};
use crate::time::{Timestamp, system};

/// How many callbacks for one status of one entity may wait. Further changes add up into one.
const MAX_QUEUED: u32 = 128;

pub struct Notifier {
    pub(super) parent: Option<Arc<Notifier>>,
    pub(super) dispatcher: Arc<Dispatcher>,
    /// The StatusCondition, whose flags are the changed flags.
    pub(super) condition: Arc<Condition>,
    plain: StatusMask,
    /// One entry for each bit of `plain`, from its first use.
    entries: Mutex<Box<[Option<Box<Entry>>]>>,
    /// By the position of a bit, the index of its entry, or one past all entries.
    places: [u8; 16],
    /// The listener's mask, or nothing if it is nil.
    listening: AtomicU32,
    /// All masks that any entity of the participant has had, which spares most a search.
    ever_listening: Arc<AtomicU32>,
    application: Mutex<Application>,
    activity: Mutex<Option<Box<Activity>>>,
    /// Callbacks wait until the entity is completely enabled.
    pub(super) started: AtomicBool,
    pub(super) silenced: AtomicBool,
    pub(super) read_status: super::read_statuses::ReadStatus,
}

#[derive(Clone, Default)]
struct Entry {
    status: Status,
    changed: Timestamp,
    queued: u32,
    /// There are changes that the listener has yet to get, but its queue is full.
    overdue: bool,
}

#[derive(Default)]
struct Application {
    listener: Option<Arc<dyn Listener>>,
    context: Option<Context>,
}

impl Notifier {
    /// A participant's notifier has no parent, and brings the dispatcher.
    pub fn new(kind: EntityKind, parent: Option<&Arc<Self>>) -> Arc<Self> {
        let plain = StatusMask::plain(kind);
        let condition = Condition::new();
        condition.set_mask(StatusMask::all().bits());
        let mut places = [u8::MAX; 16];
        (0..).zip(plain).for_each(|(at, kind)| places[kind.bits().trailing_zeros() as usize] = at);
        Arc::new(Self {
            places,
            parent: parent.cloned(),
            dispatcher: parent.map_or_else(Arc::default, |parent| parent.dispatcher.clone()),
            condition,
            plain,
            entries: Mutex::new(vec![None; plain.iter().count()].into()),
            listening: AtomicU32::new(0),
            ever_listening: parent.map_or_else(Arc::default, |it| it.ever_listening.clone()),
            application: Mutex::default(),
            activity: Mutex::default(),
            started: AtomicBool::new(false),
            silenced: AtomicBool::new(false),
            read_status: Default::default(),
        })
    }

    pub fn condition(&self) -> &Arc<Condition> {
        &self.condition
    }

    pub fn dispatcher(&self) -> &Arc<Dispatcher> {
        &self.dispatcher
    }

    pub fn changes(&self) -> StatusMask {
        StatusMask::from_bits_retain(self.condition.flags())
    }

    /// Changes a plain status, and tells the listener or else raises the flag.
    pub fn change(self: &Arc<Self>, kind: StatusMask, change: impl FnOnce(&mut Status)) {
        self.with_entry(kind, |entry| {
            let before = entry.status.total.value;
            change(&mut entry.status);
            entry.changed = Timestamp(system::wall());
            let count = entry.status.total.value.abs_diff(before);
            if count > 0 && !kind.intersects(StatusMask::MATCHED) {
                self.note(Happening::Counted(kind, count));
            }
            self.announce(kind, entry);
        });
    }

    #[inline]
    pub fn note(&self, happening: Happening) {
        if self.dispatcher.is_watched() {
            self.with_activity(|activity| activity.note(happening));
        }
    }

    pub(super) fn with_activity(&self, change: impl FnOnce(&mut Activity)) {
        change(self.activity.lock().get_or_insert_default());
    }

    /// Each event is given once. Unless it `goes_on`, all is forgotten.
    pub fn take_activity(&self, goes_on: bool) -> Activity {
        let mut kept = self.activity.lock();
        let events = kept.as_mut().map(|it| std::mem::take(&mut it.events)).unwrap_or_default();
        let activity = Activity { events, ..kept.as_deref().cloned().unwrap_or_default() };
        kept.take_if(|_| !goes_on);
        activity
    }

    /// Shows each plain status that has ever changed, with when it last did. Nothing is reset.
    pub fn peek(&self, mut visit: impl FnMut(StatusMask, &Status, Timestamp)) {
        for (kind, entry) in self.plain.iter().zip(self.entries.lock().iter()) {
            let entry = entry.as_ref().filter(|it| it.changed != Timestamp::default());
            entry.inspect(|it| visit(kind, &it.status, it.changed));
        }
    }

    /// Reads and resets a plain status. None if the entity has no such status.
    #[inline]
    pub fn take<T>(&self, kind: StatusMask, read: impl FnOnce(&Status) -> T) -> Option<T> {
        self.with_entry(kind, |entry| {
            self.condition.lower(kind.bits());
            entry.overdue = false;
            let result = read(&entry.status);
            entry.status.restart();
            result
        })
    }

    #[inline]
    fn with_entry<T>(&self, kind: StatusMask, action: impl FnOnce(&mut Entry) -> T) -> Option<T> {
        let place = *self.places.get(kind.bits().trailing_zeros() as usize)?;
        self.entries.lock().get_mut(usize::from(place)).map(|it| action(it.get_or_insert_default()))
    }

    fn announce(self: &Arc<Self>, kind: StatusMask, entry: &mut Entry) {
        // What closing does to an entity is no news for those who wait on it.
        if self.is_silenced() {
            return;
        }
        if self.route(kind).is_none() {
            entry.overdue = false;
            self.condition.raise(kind.bits());
            return;
        }
        self.condition.lower(kind.bits());
        entry.overdue = entry.queued >= MAX_QUEUED;
        if !entry.overdue {
            entry.queued += 1;
            let status = Some(Box::new(entry.status.take()));
            self.dispatcher.post(Job { source: self.clone(), kind, status });
        }
    }

    /// A queued plain status leaves the queue. If its listener is gone, it is flagged after all.
    pub(super) fn dequeued(self: &Arc<Self>, kind: StatusMask, unheard: Option<&Status>) {
        self.with_entry(kind, |entry| {
            entry.queued -= 1;
            if let Some(status) = unheard {
                entry.status.put_back(status);
            }
            if entry.overdue || unheard.is_some() {
                self.announce(kind, entry);
            }
        });
    }

    /// The most specific entity with a listener for `kind`.
    #[inline]
    pub(super) fn route(self: &Arc<Self>, kind: StatusMask) -> Option<&Arc<Self>> {
        if self.ever_listening.load(SeqCst) & kind.bits() == 0 {
            return None;
        }
        self.lineage().find(|entity| entity.listens(kind))
    }

    pub(super) fn lineage(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Self>> {
        std::iter::successors(Some(self), |entity| entity.parent.as_ref())
    }

    #[inline]
    pub(super) fn listens(&self, kind: StatusMask) -> bool {
        self.listening.load(SeqCst) & kind.bits() != 0
    }

    pub(super) fn listener_for(&self, kind: StatusMask) -> Option<Arc<dyn Listener>> {
        if !self.listens(kind) {
            return None;
        }
        let application = self.application.lock();
        application.listener.clone().filter(|_| self.listens(kind))
    }

    /// Returns when the old listener is no longer running, or at once inside a callback.
    pub fn set_listener(
        self: &Arc<Self>,
        listener: Option<Arc<dyn Listener>>,
        mask: StatusMask,
    ) -> Result<()> {
        if listener.is_some() {
            self.dispatcher.start()?;
        }
        let old = self.dispatcher.replacing_listener(self, || {
            let mut application = self.application.lock();
            // A closing entity would keep the listener for good.
            if self.is_silenced() {
                return listener;
            }
            let bits = listener.as_ref().map_or(0, |_| mask.bits());
            self.ever_listening.fetch_or(bits, SeqCst);
            self.listening.store(bits, SeqCst);
            std::mem::replace(&mut application.listener, listener)
        });
        drop(old);
        Ok(())
    }

    /// Passes the flagged statuses to the listeners that now want them.
    pub fn replay_flagged(self: &Arc<Self>) {
        for kind in self.plain.iter().filter(|kind| self.route(*kind).is_some()) {
            self.with_entry(kind, |entry| {
                if self.changes().contains(kind) {
                    self.announce(kind, entry);
                }
            });
        }
        self.replay_read_status();
    }

    pub fn context(&self) -> Option<Context> {
        self.application.lock().context.clone()
    }

    /// Keeps `context` until [`finish`](Self::finish). False if that has begun.
    pub fn set_context(&self, context: &Context) -> bool {
        let mut application = self.application.lock();
        if self.silenced.load(SeqCst) {
            return false;
        }
        let old = application.context.replace(context.clone());
        drop(application);
        drop(old);
        true
    }

    /// Lets callbacks about this entity run.
    pub fn start(&self) {
        self.dispatcher.release(self);
    }

    /// No further callback about this entity, or one below it, starts.
    pub fn silence(&self) {
        self.silenced.store(true, SeqCst);
    }

    pub fn is_silenced(&self) -> bool {
        self.silenced.load(SeqCst)
    }

    /// Lets go of all that belongs to the application. The caller holds no lock.
    pub fn finish(&self) {
        self.dispatcher.release(self);
        self.condition.close();
        let application = std::mem::take(&mut *self.application.lock());
        drop(application);
    }
}
