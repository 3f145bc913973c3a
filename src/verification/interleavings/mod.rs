//! The engine's own WaitSet, dispatcher and close paths, in orders that shuttle chooses.
//!
//! Waits here have no timeout, so a missed wake-up is a deadlock, which shuttle reports.

mod closing;
mod listeners;
mod waiting;

use std::sync::{Arc, LazyLock};

use shuttle::scheduler::{PctScheduler, RandomScheduler};

use super::setting;
use crate::cache::{Access, Selector};
use crate::condition::{Condition, WaitSet};
use crate::entity::{Entity, Restriction, TestDomain};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::listener::Listener;
use crate::qos::{EntityKind, HistoryKind, Qos, ReliabilityKind};
use crate::status::{Status, StatusMask};
use crate::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use crate::sync::{self, Context};
use crate::time::Duration;
use crate::types::DataType;

fn search(scenario: fn()) {
    search_orders(80, scenario);
}

fn search_orders(usual: u64, scenario: fn()) {
    let (orders, seed) = (setting("VIGIL_ORDERS", usual) as usize, setting("VIGIL_ORDERS_SEED", 1));
    // The parser takes a coroutine's stack for one that is used up.
    LazyLock::force(&NUMBER);
    // Random switches find faults in short windows; priorities find those that need one thread to
    // run far ahead.
    sync::explore(RandomScheduler::new_from_seed(seed, orders.div_ceil(2)), scenario);
    sync::explore(PctScheduler::new_from_seed(seed, 4, orders / 2), scenario);
}

static NUMBER: LazyLock<Arc<DataType>> =
    LazyLock::new(|| Arc::new(DataType::from_idl("struct T { long n; };", "T").unwrap()));

/// Reliable and KEEP_ALL, and patient without end.
fn lossless(kind: EntityKind) -> Qos {
    let mut qos = Qos::default_for(kind);
    qos.reliability.kind = ReliabilityKind::Reliable;
    qos.reliability.max_blocking_time = Duration::INFINITE;
    qos.history.kind = HistoryKind::KeepAll;
    qos
}

fn started(created: Result<Arc<Entity>>) -> Result<Arc<Entity>> {
    let entity = created?;
    entity.set_context(&(Arc::new(()) as Context))?;
    entity.activate()?;
    Ok(entity)
}

/// A participant with a writer and a reader of one topic. It closes when it is dropped.
struct Node {
    participant: Arc<Entity>,
    topic: Arc<Entity>,
    publisher: Arc<Entity>,
    subscriber: Arc<Entity>,
    writer: Arc<Entity>,
    reader: Arc<Entity>,
}

impl Node {
    fn new(domain: &TestDomain, reader_qos: Qos) -> Self {
        let qos = Qos::default_for;
        let participant = started(domain.create_participant(qos(EntityKind::Participant))).unwrap();
        let [topic, publisher, subscriber] = [
            participant.create_topic("T", NUMBER.clone(), qos(EntityKind::Topic)),
            participant.create_publisher(qos(EntityKind::Publisher)),
            participant.create_subscriber(qos(EntityKind::Subscriber)),
        ]
        .map(|created| started(created).unwrap());
        let writer =
            started(publisher.create_writer(&topic, lossless(EntityKind::Writer))).unwrap();
        let reader = started(subscriber.create_reader(&topic, reader_qos)).unwrap();
        Self { participant, topic, publisher, subscriber, writer, reader }
    }

    fn alone() -> (TestDomain, Self) {
        let domain = TestDomain::new();
        let node = Self::new(&domain, lossless(EntityKind::Reader));
        (domain, node)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            done_or_closed(self.participant.close());
        }
    }
}

/// Whether the operation came before a close.
fn done_or_closed<T>(result: Result<T>) -> bool {
    assert!(matches!(result, Ok(_) | Err(Error::AlreadyClosed(_))), "{:?}", result.err());
    result.is_ok()
}

fn write(writer: &Entity) -> Result<()> {
    writer.write(&[0, 1, 0, 0, 7, 0, 0, 0], Handle::NIL, None)
}

/// How many samples with data there were.
fn take(reader: &Entity) -> Result<u32> {
    let mut loans = Vec::new();
    reader.select(Access::Take, Selector::ALL, Restriction::None, &mut loans)?;
    Ok(loans.iter().filter(|loan| loan.info.valid).count() as u32)
}

fn watching(conditions: &[&Arc<Condition>]) -> Arc<WaitSet> {
    let waitset = Arc::new(WaitSet::new());
    conditions.iter().for_each(|condition| attach(&waitset, condition).unwrap());
    waitset
}

fn attach(waitset: &WaitSet, condition: &Arc<Condition>) -> Result<()> {
    waitset.attach(condition, &(Arc::new(()) as Context))
}

fn wait(waitset: &WaitSet) {
    assert_eq!(waitset.wait(Duration::INFINITE, |_| {}), Ok(true));
}

struct Calling<F>(F);

impl<F: Fn(&Status) + Send + Sync> Listener for Calling<F> {
    fn on_status(&self, _: &Context, _: StatusMask, status: &Status) {
        self.0(status);
    }
}

fn listen(entity: &Arc<Entity>, mask: StatusMask, call: impl Fn(&Status) + Send + Sync + 'static) {
    entity.set_listener(Some(Arc::new(Calling(call))), mask).unwrap();
}

/// Installs a listener that fails if it is running, or is called, after the result is set.
fn listen_until_freed(entity: &Arc<Entity>, mask: StatusMask) -> Arc<AtomicBool> {
    let freed = Arc::new(AtomicBool::new(false));
    let seen = freed.clone();
    listen(entity, mask, move |_| {
        shuttle::thread::yield_now();
        assert!(!seen.load(SeqCst), "a listener ran after it could have been destroyed");
    });
    freed
}

/// Runs the actions on a thread each, and waits for them all.
fn at_once(actions: &[&(dyn Fn() + Sync)]) {
    shuttle::thread::scope(|scope| actions.iter().for_each(|action| drop(scope.spawn(action))));
}
