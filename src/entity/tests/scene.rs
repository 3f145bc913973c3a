//! A participant with a topic, a publisher and a subscriber, and shorthand for using them.

pub use std::sync::Arc;

pub use crate::cache::{Access, InstanceState, Loan, SampleInfo, Scope, Selector, States};
pub use crate::condition::{Condition, WaitSet};
pub use crate::entity::{Entity, Instance, Restriction, TestDomain};
pub use crate::error::{Error, Result};
pub use crate::handle::Handle;
use crate::listener::Listener;
pub use crate::qos::*;
pub use crate::status::{Count, RejectedReason, Status, StatusMask as Mask};
pub use crate::sync::{Context, Mutex};
pub use crate::time::{Duration, Timestamp};
use crate::types::DataType;

pub type Shared = Arc<Entity>;

pub const UNREAD: States = States::from_masks(2, 3, 7);
pub const READ: States = States::from_masks(1, 3, 7);
pub const TICK: Duration = Duration(1);

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub fn count(value: i64, change: i64) -> Count {
    Count { value, change }
}

pub fn data_type(name: &str, body: &str) -> Arc<DataType> {
    Arc::new(DataType::from_idl(&format!("@final struct {name} {{ {body} }};"), name).unwrap())
}

pub fn reading_type() -> Arc<DataType> {
    data_type("Reading", "@key long id; long value;")
}

pub fn reading(id: i32, value: i32) -> Vec<u8> {
    [[0, 1, 0, 0], id.to_le_bytes(), value.to_le_bytes()].concat()
}

pub fn values(loans: &[Loan]) -> Vec<i32> {
    let valid = loans.iter().filter(|loan| loan.info.valid);
    valid.map(|loan| i32::from_le_bytes(loan.payload[8..12].try_into().unwrap())).collect()
}

/// A change to a QoS.
pub type Tune<'a> = &'a dyn Fn(&mut Qos);

pub fn qos(kind: EntityKind, tunes: &[Tune<'_>]) -> Qos {
    let mut qos = Qos::default_for(kind);
    tunes.iter().for_each(|tune| tune(&mut qos));
    qos
}

pub fn best_effort(qos: &mut Qos) {
    qos.reliability.kind = ReliabilityKind::BestEffort;
}

pub fn keep_all(qos: &mut Qos) {
    qos.history.kind = HistoryKind::KeepAll;
}

pub fn exclusive(qos: &mut Qos) {
    qos.ownership = Ownership::Exclusive;
}

pub fn by_source(qos: &mut Qos) {
    qos.destination_order = DestinationOrder::BySourceTimestamp;
}

pub fn autodispose(qos: &mut Qos) {
    qos.autodispose_unregistered_instances = true;
}

pub fn transient_local(qos: &mut Qos) {
    qos.durability = Durability::TransientLocal;
}

pub fn keep_last(depth: i32) -> impl Fn(&mut Qos) {
    move |qos| qos.history = History { kind: HistoryKind::KeepLast, depth }
}

pub fn limits(
    max_samples: i32,
    max_instances: i32,
    max_samples_per_instance: i32,
) -> impl Fn(&mut Qos) {
    move |qos| {
        qos.resource_limits =
            ResourceLimits { max_samples, max_instances, max_samples_per_instance }
    }
}

pub fn deadline(period: Duration) -> impl Fn(&mut Qos) {
    move |qos| qos.deadline = period
}

pub fn lease(kind: LivelinessKind, lease_duration: Duration) -> impl Fn(&mut Qos) {
    move |qos| qos.liveliness = Liveliness { kind, lease_duration }
}

pub fn by_topic(lease_duration: Duration) -> impl Fn(&mut Qos) {
    lease(LivelinessKind::ManualByTopic, lease_duration)
}

pub fn strength(value: i32) -> impl Fn(&mut Qos) {
    move |qos| (qos.ownership, qos.ownership_strength) = (Ownership::Exclusive, value)
}

pub fn partition(name: &'static str) -> impl Fn(&mut Qos) {
    move |qos| qos.partition = vec![name.into()]
}

pub fn blocking(time: Duration) -> impl Fn(&mut Qos) {
    move |qos| qos.reliability.max_blocking_time = time
}

/// Gives a new entity itself as its context, as an application would, and activates it.
pub fn ready(created: Result<Shared>) -> Shared {
    let entity = created.unwrap();
    entity.set_context(&(entity.clone() as Context)).unwrap();
    entity.activate().unwrap();
    entity
}

/// Waits for what another thread does. The bound only turns a hang into a failure.
pub fn eventually(condition: impl Fn() -> bool) {
    let give_up = std::time::Instant::now() + std::time::Duration::from_secs(60);
    while !condition() {
        assert!(std::time::Instant::now() < give_up, "the condition never became true");
        std::thread::yield_now();
    }
}

/// Asserts the kind of an error, and words of its message.
macro_rules! assert_fails {
    ($result:expr, $kind:ident $(, $words:expr)*) => {
        match $result.map(drop) {
            Err(Error::$kind(_message)) => { $(assert!(_message.contains($words), "{_message}");)* }
            other => panic!("expected {}, got {other:?}", stringify!($kind)),
        }
    };
}
pub(crate) use assert_fails;

pub struct Scene {
    pub domain: Arc<TestDomain>,
    pub participant: Shared,
    pub topic: Shared,
    pub publisher: Shared,
    pub subscriber: Shared,
}

impl Scene {
    pub fn new() -> Self {
        Self::with_groups(&[])
    }

    pub fn with_groups(tunes: &[Tune<'_>]) -> Self {
        Self::join(Arc::new(TestDomain::new()), reading_type(), tunes)
    }

    /// Another participant in the same domain.
    pub fn neighbour(&self) -> Self {
        self.neighbour_with(reading_type())
    }

    pub fn neighbour_with(&self, data_type: Arc<DataType>) -> Self {
        Self::join(self.domain.clone(), data_type, &[])
    }

    pub fn join(domain: Arc<TestDomain>, data_type: Arc<DataType>, groups: &[Tune<'_>]) -> Self {
        let participant = ready(domain.create_participant(qos(EntityKind::Participant, &[])));
        Self {
            topic: ready(participant.create_topic(
                "readings",
                data_type,
                qos(EntityKind::Topic, &[]),
            )),
            publisher: ready(participant.create_publisher(qos(EntityKind::Publisher, groups))),
            subscriber: ready(participant.create_subscriber(qos(EntityKind::Subscriber, groups))),
            participant,
            domain,
        }
    }

    pub fn topic_named(&self, name: &str) -> Shared {
        ready(self.participant.create_topic(name, reading_type(), qos(EntityKind::Topic, &[])))
    }

    /// Reliable, and without auto-dispose.
    pub fn writer(&self, tunes: &[Tune<'_>]) -> Shared {
        self.writer_on(&self.topic, tunes)
    }

    pub fn writer_on(&self, topic: &Shared, tunes: &[Tune<'_>]) -> Shared {
        let base: Tune<'_> = &|qos| qos.autodispose_unregistered_instances = false;
        ready(
            self.publisher
                .create_writer(topic, qos(EntityKind::Writer, &[&[base], tunes].concat())),
        )
    }

    /// Reliable, and keeping all.
    pub fn reader(&self, tunes: &[Tune<'_>]) -> Shared {
        self.reader_on(&self.topic, tunes)
    }

    pub fn reader_on(&self, topic: &Shared, tunes: &[Tune<'_>]) -> Shared {
        let base: [Tune<'_>; 2] =
            [&keep_all, &|qos| qos.reliability.kind = ReliabilityKind::Reliable];
        ready(
            self.subscriber.create_reader(topic, qos(EntityKind::Reader, &[&base, tunes].concat())),
        )
    }

    pub fn advance(&self, duration: Duration) {
        self.domain.advance(duration).unwrap();
    }

    /// Waits for all callbacks.
    pub fn settle(&self) {
        self.advance(Duration::ZERO);
    }

    /// The wall clock, so many nanoseconds from now.
    pub fn at(&self, offset: i64) -> Option<Timestamp> {
        Some(Timestamp(self.participant.current_time().unwrap().0 + offset))
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        let _ = self.participant.close();
    }
}

impl Entity {
    pub fn try_put(&self, id: i32, value: i32) -> Result<()> {
        self.write(&reading(id, value), Handle::NIL, None)
    }

    pub fn put(&self, id: i32, value: i32) {
        self.try_put(id, value).unwrap();
    }

    pub fn put_at(&self, id: i32, value: i32, timestamp: Option<Timestamp>) {
        self.write(&reading(id, value), Handle::NIL, timestamp).unwrap();
    }

    pub fn dispose_id(&self, id: i32) {
        self.dispose(Instance::Of(&reading(id, 0)), None).unwrap();
    }

    pub fn unregister_id(&self, id: i32) {
        self.unregister(Instance::Of(&reading(id, 0)), None).unwrap();
    }

    pub fn instance(&self, id: i32) -> Handle {
        self.lookup_instance(&reading(id, 0)).unwrap()
    }

    pub fn try_fetch(
        &self,
        access: Access,
        selector: Selector,
        restriction: Restriction<'_>,
    ) -> Result<Vec<Loan>> {
        let mut loans = Vec::new();
        self.select(access, selector, restriction, &mut loans).map(|()| loans)
    }

    pub fn fetch(&self, access: Access, selector: Selector) -> Vec<Loan> {
        self.try_fetch(access, selector, Restriction::None).unwrap()
    }

    pub fn read_all(&self) -> Vec<Loan> {
        self.fetch(Access::Read, Selector::ALL)
    }

    pub fn take_all(&self) -> Vec<Loan> {
        self.fetch(Access::Take, Selector::ALL)
    }

    pub fn take_values(&self) -> Vec<i32> {
        values(&self.take_all())
    }

    /// Takes, and gives each sample's validity and instance state.
    pub fn take_states(&self) -> Vec<(bool, InstanceState)> {
        self.take_all().iter().map(|loan| (loan.info.valid, loan.info.instance_state)).collect()
    }

    pub fn get(&self, kind: Mask) -> Status {
        self.status(kind).unwrap()
    }

    pub fn total(&self, kind: Mask) -> i64 {
        self.get(kind).total.value
    }

    pub fn flagged(&self, kind: Mask) -> bool {
        self.status_changes().unwrap().intersects(kind)
    }

    pub fn try_retune(&self, tune: Tune<'_>) -> Result<()> {
        let mut qos = self.qos()?;
        tune(&mut qos);
        self.set_qos(qos)
    }

    pub fn retune(&self, tune: Tune<'_>) {
        self.try_retune(tune).unwrap();
    }

    /// Installs a listener that records its calls.
    pub fn spy(self: &Arc<Self>, mask: Mask) -> Arc<Spy> {
        self.react(mask, |_| {})
    }

    /// Installs a listener that runs `reaction` on the source, and then records the call.
    pub fn react(
        self: &Arc<Self>,
        mask: Mask,
        reaction: impl Fn(&Shared) + Send + Sync + 'static,
    ) -> Arc<Spy> {
        let spy = Arc::new(Spy { reaction: Box::new(reaction), calls: Mutex::default() });
        self.set_listener(Some(spy.clone()), mask).unwrap();
        spy
    }
}

pub struct Spy {
    reaction: Box<dyn Fn(&Shared) + Send + Sync>,
    pub calls: Mutex<Vec<(Handle, Mask, Status)>>,
}

impl Spy {
    pub fn kinds(&self) -> Vec<Mask> {
        self.calls.lock().iter().map(|(_, kind, _)| *kind).collect()
    }

    pub fn statuses(&self) -> Vec<Status> {
        self.calls.lock().iter().map(|(.., status)| status.clone()).collect()
    }
}

impl Listener for Spy {
    fn on_status(&self, source: &Context, kind: Mask, status: &Status) {
        let source = source.clone().downcast::<Entity>().unwrap();
        (self.reaction)(&source);
        self.calls.lock().push((source.handle(), kind, status.clone()));
    }
}

/// Holds a callback until it is opened.
#[derive(Default)]
pub struct Barrier {
    reached: Mutex<bool>,
    open: Mutex<bool>,
}

impl Barrier {
    /// Keeps the scene's dispatcher busy in a callback about another topic.
    pub fn stall(scene: &Scene) -> Arc<Self> {
        let (barrier, topic) = (Arc::new(Self::default()), scene.topic_named("stall"));
        let inside = barrier.clone();
        scene.writer_on(&topic, &[]).react(Mask::PUBLICATION_MATCHED, move |_| inside.pass());
        scene.reader_on(&topic, &[]);
        barrier.await_reached();
        barrier
    }

    pub fn pass(&self) {
        *self.reached.lock() = true;
        eventually(|| *self.open.lock());
    }

    pub fn await_reached(&self) {
        eventually(|| *self.reached.lock());
    }

    pub fn open(&self) {
        *self.open.lock() = true;
    }
}
