//! Decides which thread receives. There is one for the process, over all domains.
//!
//! A peer wakes this process by sending a byte over the link's socket, and only if asked to. That
//! wakes an application's thread that sleeps in the inbox, or else the poller's own: each has an
//! epoll set with all links, and `EPOLLEXCLUSIVE` wakes the first set that has a waiter.

use std::cell::Cell;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::Mutex;
use rustix::event::epoll::{self, CreateFlags, Event, EventData, EventFlags};
use rustix::event::{self, EventfdFlags, PollFd, PollFlags, Timespec};
use smallvec::SmallVec;

use super::link::Link;
use super::receiver::Progress;
use crate::condition::{Inbox, set_inbox};
use crate::handle::Handle;
use crate::process::PerProcess;

/// A spinning thread looks at so many links: those that last brought changes.
const MOST_WATCHED: usize = 4;
/// While the application keeps coming back to a busy link, its peer wakes nobody. The poller's
/// thread checks so often that it still does.
const STANDBY_PERIOD: Duration = Duration::from_micros(250);
const RETRY_PERIOD: Duration = Duration::from_millis(2);
const TRIM_PERIOD: Duration = Duration::from_millis(500);

thread_local!(static IS_OWN_THREAD: Cell<bool> = const { Cell::new(false) });

/// A socket that the poller waits for.
pub trait Source: Send + Sync {
    fn serve(self: Arc<Self>, has_hung_up: bool);
}

/// Something with memory to give back, bit by bit.
pub trait Trim: Send + Sync {
    /// Whether to be called again.
    fn trim(&self) -> bool;
}

/// An epoll set, and a way to wake its waiter.
struct Waiting {
    set: OwnedFd,
    interrupter: OwnedFd,
}

pub struct Poller {
    of_application: Waiting,
    of_own_thread: Waiting,
    is_inbox: AtomicBool,
    is_claimed: AtomicBool,
    state: Mutex<State>,
    /// How many remote writers our readers are connected to.
    connections: Mutex<usize>,
}

#[derive(Default)]
struct State {
    sources: HashMap<Handle, Weak<dyn Source>>,
    watched: SmallVec<Arc<Link>, MOST_WATCHED>,
    soon: HashMap<Handle, Arc<dyn Source>>,
    retries: Postponed<(Handle, Arc<dyn Source>)>,
    standby: Postponed<Arc<Link>>,
    trims: Postponed<Arc<dyn Trim>>,
    is_stopped: bool,
}

struct Postponed<T> {
    items: Vec<T>,
    due: Option<Instant>,
}

impl<T> Default for Postponed<T> {
    fn default() -> Self {
        Self { items: Vec::new(), due: None }
    }
}

impl<T> Postponed<T> {
    /// True for the first.
    fn add(&mut self, item: T, period: Duration) -> bool {
        self.items.push(item);
        self.due.get_or_insert_with(|| Instant::now() + period);
        self.items.len() == 1
    }

    /// Exchanges the lists, so that neither has to be allocated again.
    fn take_due(&mut self, now: Instant, empty: &mut Vec<T>) {
        if self.due.take_if(|due| *due <= now).is_some() {
            std::mem::swap(&mut self.items, empty);
        }
    }
}

impl Waiting {
    fn new() -> io::Result<Self> {
        let set = epoll::create(CreateFlags::CLOEXEC)?;
        let interrupter = event::eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        // Each write is an edge, so it never has to be read.
        let flags = EventFlags::IN | EventFlags::ET;
        epoll::add(&set, &interrupter, EventData::new_u64(Handle::NIL.0), flags)?;
        Ok(Self { set, interrupter })
    }

    fn add(&self, id: Handle, socket: impl AsFd) -> io::Result<()> {
        let flags = EventFlags::IN | EventFlags::ET | EventFlags::EXCLUSIVE;
        Ok(epoll::add(&self.set, socket, EventData::new_u64(id.0), flags)?)
    }

    fn interrupt(&self) {
        let _ = rustix::io::write(&self.interrupter, &1_u64.to_ne_bytes());
    }

    /// The kernel rounds the timeout up to milliseconds.
    fn wait<'a>(
        &self,
        timeout: Option<Duration>,
        room: &'a mut [MaybeUninit<Event>],
    ) -> &'a [Event] {
        let timeout = timeout.and_then(|it| Timespec::try_from(it).ok());
        epoll::wait(&self.set, room, timeout.as_ref()).map_or(&[], |(events, _)| events)
    }
}

/// Keeps the poller's thread running.
pub struct Running(pub Arc<Poller>);

impl Running {
    pub fn shared() -> io::Result<Arc<Self>> {
        static CURRENT: PerProcess<std::sync::Mutex<Weak<Running>>> = PerProcess::new();
        let mut current = CURRENT.get().lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if let Some(running) = current.upgrade() {
            return Ok(running);
        }
        let running = Arc::new(Self(Poller::new()?));
        let poller = running.0.clone();
        crate::sync::spawn("vigil-shm", move || poller.run()).map_err(io::Error::other)?;
        *current = Arc::downgrade(&running);
        Ok(running)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl Poller {
    pub fn new() -> io::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            of_application: Waiting::new()?,
            of_own_thread: Waiting::new()?,
            is_inbox: AtomicBool::new(false),
            is_claimed: AtomicBool::new(false),
            state: Mutex::default(),
            connections: Mutex::new(0),
        }))
    }

    pub fn stop(&self) {
        let stopped = State { is_stopped: true, ..State::default() };
        let state = std::mem::replace(&mut *self.state.lock(), stopped);
        drop(state);
        self.of_own_thread.interrupt();
    }

    /// For a source that only the poller's thread serves. It may have several sockets.
    pub fn add(&self, id: Handle, source: Weak<dyn Source>, socket: impl AsFd) -> io::Result<()> {
        self.state.lock().sources.insert(id, source);
        self.of_own_thread.add(id, socket)
    }

    pub fn remove(&self, id: Handle) {
        self.state.lock().sources.remove(&id);
    }

    pub fn add_link(&self, link: &Arc<Link>) -> io::Result<()> {
        let _ = epoll::delete(&self.of_own_thread.set, &link.socket);
        self.state.lock().sources.insert(link.id, Arc::<Link>::downgrade(link));
        self.of_application.add(link.id, &link.socket)?;
        self.of_own_thread.add(link.id, &link.socket)?;
        self.serve_soon(link.clone());
        Ok(())
    }

    pub fn remove_link(&self, link: &Link) {
        let mut state = self.state.lock();
        state.sources.remove(&link.id);
        state.watched.retain(|other| other.id != link.id);
    }

    /// Waiting threads look into the inbox only while that can be of use.
    pub fn count_connection(self: &Arc<Self>, is_added: bool) {
        let mut connections = self.connections.lock();
        *connections = *connections + usize::from(is_added) - usize::from(!is_added);
        if is_added && *connections == 1 {
            set_inbox(Some(self.clone()));
            self.is_inbox.store(true, SeqCst);
        } else if *connections == 0 {
            self.is_inbox.store(false, SeqCst);
            set_inbox(None);
        }
    }

    /// `add` yields whether the poller's thread has to learn of it.
    fn postpone(&self, add: impl FnOnce(&mut State) -> bool) {
        let mut state = self.state.lock();
        let is_news = !state.is_stopped && add(&mut state);
        drop(state);
        if is_news && !IS_OWN_THREAD.get() {
            self.of_own_thread.interrupt();
        }
    }

    pub fn serve_soon(&self, link: Arc<Link>) {
        self.postpone(|state| state.soon.insert(link.id, link).is_none());
    }

    pub fn retry_later(&self, id: Handle, source: Arc<dyn Source>) {
        self.postpone(|State { retries, .. }| {
            retries.items.iter().all(|it| it.0 != id) && retries.add((id, source), RETRY_PERIOD)
        });
    }

    pub fn trim_later(&self, item: Arc<dyn Trim>) {
        self.postpone(|state| state.trims.add(item, TRIM_PERIOD));
    }

    /// After a link was served: sees to it that its next frames are received too.
    pub fn follow_up(&self, link: &Arc<Link>, progress: Progress) {
        if progress.has_changes {
            self.watch(link);
            if IS_OWN_THREAD.get() && self.begin_standby(link) {
                return;
            }
        }
        if progress.has_more {
            self.serve_soon(link.clone());
        } else if !link.attention.is_on_standby() {
            link.await_frames();
        }
    }

    fn watch(&self, link: &Arc<Link>) {
        let watched = &mut self.state.lock().watched;
        match watched.iter().position(|other| other.id == link.id) {
            Some(place) => watched[..=place].rotate_right(1),
            None if link.is_closed() => {}
            None => {
                watched.truncate(MOST_WATCHED - 1);
                watched.insert(0, link.clone());
            }
        }
    }

    /// The application spins on a link, but is away just when frames come: a stream.
    fn begin_standby(&self, link: &Arc<Link>) -> bool {
        let now = Instant::now();
        let is_busy =
            link.last_wake.lock().replace(now).is_some_and(|it| now - it < STANDBY_PERIOD);
        if !link.attention.begin_standby(is_busy) {
            return false;
        }
        self.postpone(|State { standby, .. }| {
            standby.items.iter().all(|it| it.id != link.id)
                && standby.add(link.clone(), STANDBY_PERIOD)
        });
        true
    }

    fn review_standby(&self, link: Arc<Link>) {
        if link.attention.review_standby() {
            self.postpone(|state| state.standby.add(link, STANDBY_PERIOD));
        } else {
            link.await_frames();
        }
    }

    fn serve(&self, events: &[Event]) {
        for &Event { flags, data, .. } in events {
            let source = self.state.lock().sources.get(&Handle(data.u64())).and_then(Weak::upgrade);
            let has_hung_up = flags.intersects(EventFlags::HUP | EventFlags::ERR);
            source.into_iter().for_each(|source| source.serve(has_hung_up));
        }
    }

    fn run(&self) {
        IS_OWN_THREAD.set(true);
        let (mut soon, mut retries, mut standby, mut trims) = (Vec::new(), vec![], vec![], vec![]);
        while self.wait_and_serve() {
            let (mut state, now) = (self.state.lock(), Instant::now());
            soon.extend(state.soon.drain());
            state.retries.take_due(now, &mut retries);
            state.standby.take_due(now, &mut standby);
            state.trims.take_due(now, &mut trims);
            drop(state);
            soon.drain(..).chain(retries.drain(..)).for_each(|(_, source)| source.serve(false));
            standby.drain(..).for_each(|link| self.review_standby(link));
            trims.drain(..).filter(|item| item.trim()).for_each(|item| self.trim_later(item));
        }
    }

    /// False once the poller has stopped.
    fn wait_and_serve(&self) -> bool {
        let state = self.state.lock();
        let soon = (!state.soon.is_empty()).then(Instant::now);
        let due = [soon, state.retries.due, state.standby.due, state.trims.due];
        let is_stopped = state.is_stopped;
        drop(state);
        if is_stopped {
            return false;
        }
        let left = |due: Instant| due.saturating_duration_since(Instant::now());
        let mut timeout = due.into_iter().flatten().min().map(left);
        if let Some(short) = timeout.filter(|it| !it.is_zero() && *it <= STANDBY_PERIOD) {
            let set = PollFd::new(&self.of_own_thread.set, PollFlags::IN);
            let _ = event::poll(&mut [set], Timespec::try_from(short).ok().as_ref());
            timeout = Some(Duration::ZERO);
        }
        self.serve(self.of_own_thread.wait(timeout, &mut [MaybeUninit::uninit(); 32]));
        true
    }

    fn watched(&self) -> SmallVec<Arc<Link>, MOST_WATCHED> {
        self.state.lock().watched.clone()
    }
}

impl Inbox for Poller {
    fn spin(&self, spin: &mut dyn FnMut(&dyn Fn()) -> bool) {
        let links = self.watched();
        links.iter().for_each(|link| link.attention.begin_spinning(&link.signals));
        let has_found = spin(&|| links.iter().for_each(Link::try_receive));
        links.iter().filter(|it| it.attention.end_spinning(has_found)).for_each(Link::await_frames);
    }

    fn stop_looking(&self) {
        let state = self.state.lock();
        let links: SmallVec<_, MOST_WATCHED> = state.standby.items.iter().cloned().collect();
        drop(state);
        links.iter().filter(|it| it.attention.end_standby()).for_each(Link::await_frames);
    }

    fn try_claim(&self) -> bool {
        self.is_inbox.load(SeqCst) && !self.is_claimed.swap(true, SeqCst)
    }

    fn sleep(&self, timeout: crate::time::Duration, awake: &dyn Fn()) {
        // The kernel may add a thousandth to it. The caller sleeps for the rest.
        let millis = (timeout.0 - timeout.0 / 128) / 1_000_000;
        let timeout =
            timeout.is_finite().then(|| Duration::from_millis(millis.min(i32::MAX as u64)));
        let mut room = [MaybeUninit::uninit(); 64];
        let mut events = self.of_application.wait(timeout, &mut room);
        awake();
        self.serve(events);
        // The poller's thread may not have been told of those that found no room.
        while events.len() == 64 {
            events = self.of_application.wait(Some(Duration::ZERO), &mut room);
            self.serve(events);
        }
        self.is_claimed.store(false, SeqCst);
    }

    fn interrupt(&self) {
        self.of_application.interrupt();
    }
}
