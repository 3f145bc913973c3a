//! What a run may do, and how often.

use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::select;

use super::reference::{Assertion, Kind, Limits, Masks, Policies, Query, Status};

/// Chooses among the open entities that suit a step. A step that finds none is skipped, so any
/// part of a script is a script, which lets proptest shrink it.
pub type Pick = usize;

/// A listener's mask, or no listener.
pub type Listening = Option<u32>;

#[derive(Clone, Debug)]
pub enum Step {
    /// In which process.
    CreateParticipant(Pick, Listening),
    CreateTopic {
        participant: Pick,
        name: u8,
        data_type: u8,
        listening: Listening,
    },
    CreateGroup {
        kind: Kind,
        participant: Pick,
        partitions: u8,
        coherent: Option<Scope>,
        listening: Listening,
    },
    CreateEndpoint {
        kind: Kind,
        group: Pick,
        topic: Pick,
        qos: Policies,
        listening: Listening,
    },
    Close(Kind, Pick),
    Write {
        writer: Pick,
        key: u8,
        age: u64,
    },
    Register(Pick, u8),
    Dispose(Pick, u8),
    Unregister(Pick, Pick),
    Assert(Kind, Pick),
    Advance(u64),
    /// To the model's next timer, or to so many ticks short of it.
    AdvanceToTimer(u64),
    Select {
        reader: Pick,
        take: bool,
        masks: Masks,
        key: Option<u8>,
    },
    SelectWithCondition {
        condition: Pick,
        take: bool,
    },
    GetStatus(Kind, Pick, Pick),
    SetListener(Kind, Pick, Listening),
    SetEnabledStatuses(Kind, Pick, u32),
    SetDeadline(Kind, Pick, Option<u64>),
    SetStrength(Pick, i32),
    SetPartitions(Kind, Pick, u8),
    CreateCondition(Pick, Query),
    SetThreshold(Pick, u8),
    CloseCondition(Pick),
    ToggleAttachment(Kind, Pick),
    SetGuard(bool),
    /// Begins a publisher's coherent set, or ends it.
    ToggleSet(Pick),
    Isolate(Pick),
    Heal,
}

/// Of coherent access.
#[derive(Clone, Copy, Debug)]
pub enum Scope {
    Topic,
    Group,
}

pub const KEYS: std::ops::Range<u8> = 0..3;
const ANY_PICK: std::ops::Range<Pick> = 0..12;

/// One of `values`, where earlier ones are simpler.
fn one_of<T: Clone + std::fmt::Debug + 'static>(values: &[T]) -> impl Strategy<Value = T> + use<T> {
    select(values.to_vec())
}

fn any_kind() -> impl Strategy<Value = Kind> {
    use Kind::*;
    one_of(&[Reader, Reader, Reader, Writer, Writer, Subscriber, Publisher, Topic, Participant])
}

fn endpoint_kind() -> impl Strategy<Value = Kind> {
    one_of(&[Kind::Reader, Kind::Writer])
}

fn group_kind() -> impl Strategy<Value = Kind> {
    one_of(&[Kind::Subscriber, Kind::Publisher])
}

fn status_mask() -> impl Strategy<Value = u32> {
    let one = one_of(&Status::ALL).prop_map(Status::bit);
    prop_oneof![one, 0..1_u32 << 15, Just(!Status::DataOnReaders.bit()), Just(u32::MAX)]
}

fn listening() -> impl Strategy<Value = Listening> {
    weighted(0.3, status_mask())
}

fn partitions() -> impl Strategy<Value = u8> {
    prop_oneof![5 => Just(0), 1 => 0..8_u8]
}

fn masks() -> impl Strategy<Value = Masks> {
    let some = (1..4_u32, 1..4_u32, 1..8_u32);
    prop_oneof![Just((3, 3, 7)), some].prop_map(|(sample, view, instance)| Masks {
        sample,
        view,
        instance,
    })
}

/// Writers mostly offer more than readers ask for, so that most pairs match.
fn deadline(kind: Kind) -> impl Strategy<Value = Option<u64>> {
    let (chance, periods) =
        if kind == Kind::Writer { (0.8, [2000, 3000]) } else { (0.4, [3000, 5000]) };
    weighted(chance, one_of(&periods))
}

/// What the endpoints of one run have in common, but for a few.
#[derive(Clone, Copy, Debug)]
struct Theme {
    exclusive: bool,
    by_source: bool,
    durable: bool,
    /// Reliable readers have limits too.
    full: bool,
    coherent: Option<Scope>,
}

impl Theme {
    /// Samples that wait may be judged when they arrive or when they are stored.
    fn has_waiting_samples(self) -> bool {
        self.full || self.coherent.is_some()
    }
}

fn theme() -> impl Strategy<Value = Theme> {
    const PLAIN: Theme =
        Theme { exclusive: false, by_source: false, durable: false, full: false, coherent: None };
    let often = || prop::bool::weighted(0.35);
    prop_oneof![
        5 => (often(), often(), often()).prop_map(|(exclusive, by_source, durable)| Theme { exclusive, by_source, durable, ..PLAIN }),
        3 => often().prop_map(|durable| Theme { durable, full: true, ..PLAIN }),
        1 => one_of(&[Scope::Topic, Scope::Group]).prop_map(|scope| Theme { coherent: Some(scope), ..PLAIN }),
    ]
}

fn policies(kind: Kind, theme: Theme) -> impl Strategy<Value = Policies> {
    let writes = kind == Kind::Writer;
    let offer = move || prop::bool::weighted(if writes { 0.9 } else { 0.3 });
    let reliable = if theme.full { prop::bool::weighted(0.9) } else { offer() };
    let assertion = if writes {
        [Assertion::Automatic, Assertion::ByParticipant, Assertion::ByTopic, Assertion::ByTopic]
    } else {
        [Assertion::Automatic, Assertion::Automatic, Assertion::Automatic, Assertion::ByParticipant]
    };
    let lease = weighted(if writes { 0.8 } else { 0.15 }, one_of(&[4007_u64, 2503]));
    let limits = weighted(if theme.full { 0.8 } else { 0.3 }, (3..5_usize, 1..4_usize));
    let matching = (reliable, offer(), offer(), prop::bool::weighted(0.04), deadline(kind));
    let keeping = (weighted(0.7, 1..4_usize), limits, weighted(0.2, Just(3511_u64)));
    (matching, one_of(&assertion), lease, keeping, 0..3, any::<bool>()).prop_map(
        move |(matching, assertion, lease, keeping, strength, autodispose)| {
            let (reliable, durable, by_source, odd, deadline) = matching;
            let (depth, limits, lifespan) = keeping;
            let limits =
                limits.filter(|_| !writes && (theme.full || !reliable && theme.coherent.is_none()));
            // A writer elsewhere offers its history to reliable readers only.
            let durable = if writes { durable || reliable } else { reliable };
            Policies {
                reliable,
                durable: theme.durable && durable,
                by_source: theme.by_source && (by_source || reliable),
                exclusive: theme.exclusive != (odd && !theme.has_waiting_samples()),
                deadline,
                assertion,
                lease,
                depth,
                limits: limits.map(|(samples, instances)| Limits {
                    samples,
                    instances,
                    per_instance: depth.unwrap_or(2),
                }),
                lifespan: lifespan.filter(|_| writes && !theme.has_waiting_samples()),
                strength: if writes { strength } else { 0 },
                autodispose: autodispose || !writes,
            }
        },
    )
}

fn create_topic(participant: impl Strategy<Value = Pick>) -> impl Strategy<Value = Step> {
    let rarely = || prop::bool::weighted(0.08).prop_map(u8::from);
    (participant, rarely(), rarely(), listening()).prop_map(
        |(participant, name, data_type, listening)| Step::CreateTopic {
            participant,
            name,
            data_type,
            listening,
        },
    )
}

fn create_group(
    theme: Theme,
    kind: impl Strategy<Value = Kind>,
    participant: impl Strategy<Value = Pick>,
) -> impl Strategy<Value = Step> {
    (kind, participant, partitions(), listening()).prop_map(
        move |(kind, participant, partitions, listening)| Step::CreateGroup {
            kind,
            participant,
            partitions,
            coherent: theme.coherent,
            listening,
        },
    )
}

fn create_endpoint(theme: Theme) -> impl Strategy<Value = Step> {
    let of = |kind| {
        (ANY_PICK, ANY_PICK, policies(kind, theme), listening()).prop_map(
            move |(group, topic, qos, listening)| Step::CreateEndpoint {
                kind,
                group,
                topic,
                qos,
                listening,
            },
        )
    };
    prop_oneof![of(Kind::Reader), of(Kind::Writer)]
}

fn step(theme: Theme) -> impl Strategy<Value = Step> {
    let age = prop_oneof![4 => Just(0), 1 => 0..3000_u64];
    let query = (masks(), weighted(0.5, 0..4_u8));
    let asserting = one_of(&[Kind::Writer, Kind::Participant]);
    let new_deadline = |kind| {
        (ANY_PICK, deadline(kind)).prop_map(move |(at, period)| Step::SetDeadline(kind, at, period))
    };
    prop_oneof![
        1 => (ANY_PICK, listening()).prop_map(|(at, listening)| Step::CreateParticipant(at, listening)),
        3 => create_topic(ANY_PICK),
        3 => create_group(theme, group_kind(), ANY_PICK),
        12 => create_endpoint(theme),
        3 => (endpoint_kind(), ANY_PICK).prop_map(|(kind, at)| Step::Close(kind, at)),
        2 => (any_kind(), ANY_PICK).prop_map(|(kind, at)| Step::Close(kind, at)),
        40 => (ANY_PICK, KEYS, age).prop_map(|(writer, key, age)| Step::Write { writer, key, age }),
        2 => (ANY_PICK, KEYS).prop_map(|(at, key)| Step::Register(at, key)),
        6 => (ANY_PICK, KEYS).prop_map(|(at, key)| Step::Dispose(at, key)),
        6 => (ANY_PICK, ANY_PICK).prop_map(|(at, key)| Step::Unregister(at, key)),
        5 => (asserting, ANY_PICK).prop_map(|(kind, at)| Step::Assert(kind, at)),
        10 => prop_oneof![4 => 0..1500_u64, 1 => 0..12_000_u64].prop_map(Step::Advance),
        6 => (0..2_u64).prop_map(Step::AdvanceToTimer),
        16 => (ANY_PICK, any::<bool>(), masks(), weighted(0.2, KEYS))
            .prop_map(|(reader, take, masks, key)| Step::Select { reader, take, masks, key }),
        4 => (ANY_PICK, any::<bool>())
            .prop_map(|(condition, take)| Step::SelectWithCondition { condition, take }),
        10 => (any_kind(), ANY_PICK, ANY_PICK)
            .prop_map(|(kind, at, status)| Step::GetStatus(kind, at, status)),
        6 => (any_kind(), ANY_PICK, weighted(0.6, status_mask()))
            .prop_map(|(kind, at, listening)| Step::SetListener(kind, at, listening)),
        3 => (any_kind(), ANY_PICK, status_mask())
            .prop_map(|(kind, at, mask)| Step::SetEnabledStatuses(kind, at, mask)),
        1 => new_deadline(Kind::Reader),
        1 => new_deadline(Kind::Writer),
        2 => (ANY_PICK, 0..3).prop_map(|(at, strength)| Step::SetStrength(at, strength)),
        2 => (group_kind(), ANY_PICK, partitions())
            .prop_map(|(kind, at, partitions)| Step::SetPartitions(kind, at, partitions)),
        4 => (ANY_PICK, query)
            .prop_map(|(at, (masks, above))| Step::CreateCondition(at, Query { masks, above })),
        1 => (ANY_PICK, 0..4_u8).prop_map(|(at, above)| Step::SetThreshold(at, above)),
        1 => ANY_PICK.prop_map(Step::CloseCondition),
        4 => (any_kind(), ANY_PICK).prop_map(|(kind, at)| Step::ToggleAttachment(kind, at)),
        1 => any::<bool>().prop_map(Step::SetGuard),
        12 => ANY_PICK.prop_map(Step::ToggleSet),
        1 => ANY_PICK.prop_map(Step::Isolate),
        4 => Just(Step::Heal),
    ]
}

/// Two participants with a topic, both groups and some endpoints, and then any steps.
pub fn script() -> impl Strategy<Value = Vec<Step>> {
    theme().prop_flat_map(|theme| {
        let participant = |at| {
            (
                listening().prop_map(move |listening| Step::CreateParticipant(at, listening)),
                create_topic(Just(at)),
                create_group(theme, Just(Kind::Publisher), Just(at)),
                create_group(theme, Just(Kind::Subscriber), Just(at)),
            )
                .prop_map(<[Step; 4]>::from)
        };
        (
            participant(0),
            participant(1),
            vec(create_endpoint(theme), 0..8),
            vec(step(theme), 0..200),
        )
            .prop_map(|(first, second, endpoints, rest)| {
                [first.to_vec(), second.to_vec(), endpoints, rest].concat()
            })
    })
}
