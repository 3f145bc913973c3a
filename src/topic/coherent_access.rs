//! A subscriber's coherent sets, and their way into the caches of its readers.

use std::sync::{Arc, Weak};

use foldhash::HashMap;

use super::{EndpointId, MatchId, SharedTopic};
use crate::cache::Change;
use crate::format::control::{Part, Progress};
use crate::handle::{Guid, Handle};
use crate::protocol::coherent_sets::{HeldChanges, Release};
use crate::qos::{AccessScope, Presentation};
use crate::sync::Mutex;
use crate::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

/// A matched writer of a reader.
#[derive(Clone)]
pub(super) struct Target {
    pub topic: Weak<SharedTopic>,
    pub reader: EndpointId,
    pub writer: MatchId,
}

/// A change on its way from the subscriber to its reader.
pub(super) struct Released {
    pub writer: MatchId,
    pub change: Change,
    pub is_lost: bool,
    /// Its place among the samples of all of the subscriber's readers.
    pub arrival: u64,
}

/// Topics with newly queued jobs, to be seen to once the caller holds no lock that those take.
#[derive(Default)]
#[must_use]
pub(super) struct Touched(Vec<Arc<SharedTopic>>);

impl Touched {
    pub fn extend(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    pub fn flush(self) {
        self.0.iter().for_each(|topic| topic.flush());
    }

    /// Returns when the jobs are done.
    pub fn enter(self) {
        self.0.iter().for_each(|topic| drop(topic.enter()));
    }
}

#[derive(Default)]
pub struct CoherentAccess {
    state: Mutex<State>,
    accessed: AtomicBool,
    /// Whether the subscriber asks for order across its readers, and the count that gives it.
    ordered: AtomicBool,
    pub arrivals: Arc<AtomicU64>,
}

#[derive(Default)]
struct State {
    accessors: usize,
    /// Present once a subscriber that asks for coherent access is enabled.
    held: Option<HeldChanges<Target>>,
}

impl CoherentAccess {
    /// Keeps what the readers show of coherent sets still, until [`end`](Self::end).
    pub fn begin(&self) {
        let mut state = self.state.lock();
        state.accessors += 1;
        self.accessed.store(true, SeqCst);
    }

    /// False if no access had begun.
    pub fn end(&self) -> bool {
        let mut state = self.state.lock();
        let Some(left) = state.accessors.checked_sub(1) else { return false };
        state.accessors = left;
        self.accessed.store(left > 0, SeqCst);
        let topics = self.hand_out(&mut state);
        drop(state);
        topics.enter();
        true
    }

    pub fn is_ordered(&self) -> bool {
        self.ordered.load(SeqCst)
    }

    /// Whether each read or take returns one sample, so that the application can follow the
    /// order across readers (DDS 1.4 section 2.2.2.5.3.8).
    #[inline]
    pub fn is_stepping(&self) -> bool {
        self.accessed.load(SeqCst) && self.is_ordered()
    }

    /// Gives an event to the held changes, and passes on what that releases.
    pub(super) fn update<T>(&self, event: impl FnOnce(&mut HeldChanges<Target>) -> T) -> Option<T> {
        let (result, topics) = self.update_quietly(event);
        topics.flush();
        result
    }

    fn update_quietly<T>(
        &self,
        event: impl FnOnce(&mut HeldChanges<Target>) -> T,
    ) -> (Option<T>, Touched) {
        let mut state = self.state.lock();
        (state.held.as_mut().map(event), self.hand_out(&mut state))
    }

    /// Queues each reader's share under the subscriber's lock. Whoever begins an access after that
    /// and enters a topic finds it there, so no access sees a part of a set.
    fn hand_out(&self, state: &mut State) -> Touched {
        let held = state.held.as_mut().filter(|_| state.accessors == 0);
        let released = held.map(HeldChanges::take_released).unwrap_or_default();
        if released.is_empty() {
            return Touched::default();
        }
        let first = self.arrivals.fetch_add(released.len() as u64, SeqCst) + 1;
        let (mut shares, mut places) = (Vec::new(), HashMap::<Handle, usize>::default());
        for (arrival, Release { target, change, is_lost }) in (first..).zip(released) {
            let place = *places.entry(target.reader.handle).or_insert_with(|| {
                shares.push((target.topic, target.reader, Vec::new()));
                shares.len() - 1
            });
            shares[place].2.push(Released { writer: target.writer, change, is_lost, arrival });
        }
        let enqueue = |(topic, id, share): (Weak<SharedTopic>, EndpointId, Vec<Released>)| {
            let topic = topic.upgrade()?;
            topic.enqueue(move |state| {
                state.with_open_reader(id, |reader, context| reader.release(context, share));
            });
            Some(topic)
        };
        Touched(shares.into_iter().filter_map(enqueue).collect())
    }
}

/// Puts off a subscriber's sets that a writer has a part in, for as long as it lives.
pub(super) struct Connecting(Arc<CoherentAccess>, Guid);

impl Connecting {
    pub fn new(access: &Arc<CoherentAccess>, writer: Guid) -> Self {
        access.update(|held| held.begin_connecting(writer));
        Self(access.clone(), writer)
    }
}

impl Drop for Connecting {
    fn drop(&mut self) {
        self.0.update(|held| held.end_connecting(self.1));
    }
}

/// A domain's subscribers that ask for coherent access. Each hears of the end of every set.
#[derive(Default)]
pub struct CoherentSubscribers(Mutex<Subscribers>);

#[derive(Default)]
struct Subscribers {
    enabled: Vec<Arc<CoherentAccess>>,
    /// For those that come later.
    progress: HashMap<Guid, Progress>,
}

impl CoherentSubscribers {
    /// For a subscriber that is enabled, or has new QoS.
    pub fn add(&self, access: &Arc<CoherentAccess>, presentation: Presentation) {
        access.ordered.store(presentation.orders_group(), SeqCst);
        if !presentation.coherent_access {
            return;
        }
        let (mut all, mut state) = (self.0.lock(), access.state.lock());
        if state.held.is_none() {
            let held = HeldChanges::new(presentation.access_scope == AccessScope::Group);
            let held = state.held.insert(held);
            all.progress.iter().for_each(|(sender, progress)| held.progress(*sender, progress));
            all.enabled.push(access.clone());
        }
    }

    pub fn remove(&self, access: &Arc<CoherentAccess>) {
        self.0.lock().enabled.retain(|other| !Arc::ptr_eq(other, access));
    }

    pub(super) fn end(&self, sender: Guid, serial: u64, parts: &[Part]) -> Touched {
        self.0.lock().tell(|held| held.end(sender, serial, parts))
    }

    pub(super) fn progress(&self, sender: Guid, progress: &Progress) -> Touched {
        let mut all = self.0.lock();
        all.progress.insert(sender, progress.clone());
        all.tell(|held| held.progress(sender, progress))
    }

    pub(super) fn forget(&self, sender: Guid) {
        let mut all = self.0.lock();
        all.progress.remove(&sender);
        let topics = all.tell(|held| held.forget(sender));
        drop(all);
        topics.flush();
    }
}

impl Subscribers {
    fn tell(&self, event: impl Fn(&mut HeldChanges<Target>)) -> Touched {
        Touched(self.enabled.iter().flat_map(|it| it.update_quietly(&event).1.0).collect())
    }
}
