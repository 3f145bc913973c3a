//! The policies of DDS 1.4 section 2.2.3 and their defaults.
//!
//! Kinds are declared from the weakest offer to the strongest, so `>=` is the matching rule.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::time::Duration;

/// The standard's LENGTH_UNLIMITED.
pub const UNLIMITED: i32 = -1;

/// Declares an enum that prints, and is looked up by, the standard's names and numbers.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $number:literal $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum $name {
            $($variant = $number,)+
        }

        impl TryFrom<u32> for $name {
            type Error = crate::error::Error;

            fn try_from(number: u32) -> Result<Self, Self::Error> {
                match number {
                    $($number => Ok(Self::$variant),)+
                    _ => Err(crate::error::Error::InvalidArgument(format!(
                        "{number} is not a {}; use one of {}",
                        stringify!($name),
                        [$($text),+].join(", ")
                    ))),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $text,)+
                })
            }
        }
    };
}

named! {
    /// The six kinds of entity.
    EntityKind {
        Participant = 0 "DomainParticipant",
        Topic = 1 "Topic",
        Publisher = 2 "Publisher",
        Subscriber = 3 "Subscriber",
        Writer = 4 "DataWriter",
        Reader = 5 "DataReader",
    }
}

named! {
    PolicyId {
        UserData = 1 "USER_DATA",
        Durability = 2 "DURABILITY",
        Presentation = 3 "PRESENTATION",
        Deadline = 4 "DEADLINE",
        LatencyBudget = 5 "LATENCY_BUDGET",
        Ownership = 6 "OWNERSHIP",
        OwnershipStrength = 7 "OWNERSHIP_STRENGTH",
        Liveliness = 8 "LIVELINESS",
        TimeBasedFilter = 9 "TIME_BASED_FILTER",
        Partition = 10 "PARTITION",
        Reliability = 11 "RELIABILITY",
        DestinationOrder = 12 "DESTINATION_ORDER",
        History = 13 "HISTORY",
        ResourceLimits = 14 "RESOURCE_LIMITS",
        EntityFactory = 15 "ENTITY_FACTORY",
        WriterDataLifecycle = 16 "WRITER_DATA_LIFECYCLE",
        ReaderDataLifecycle = 17 "READER_DATA_LIFECYCLE",
        TopicData = 18 "TOPIC_DATA",
        GroupData = 19 "GROUP_DATA",
        TransportPriority = 20 "TRANSPORT_PRIORITY",
        Lifespan = 21 "LIFESPAN",
        DurabilityService = 22 "DURABILITY_SERVICE",
        DataRepresentation = 23 "DATA_REPRESENTATION",
        TypeConsistencyEnforcement = 24 "TYPE_CONSISTENCY_ENFORCEMENT",
        // These have cyclonedds-cxx's numbers.
        WriterBatching = 25 "WRITER_BATCHING",
        Property = 29 "PROPERTY",
        EntityName = 31 "ENTITY_NAME",
        IgnoreLocal = 35 "IGNORE_LOCAL",
    }
}

named! {
    /// Which endpoints of its own process an endpoint does not match.
    IgnoreLocal {
        None = 0 "NONE",
        Participant = 1 "PARTICIPANT",
        Process = 2 "PROCESS",
    }
}

/// DDS Security 1.1 section 7.2.1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Property {
    pub value: String,
    /// Whether other processes learn of it.
    pub propagate: bool,
}

named! {
    Representation {
        Xcdr1 = 0 "XCDR1",
        Xml = 1 "XML",
        Xcdr2 = 2 "XCDR2",
    }
}

named! {
    Coercion {
        Disallow = 0 "DISALLOW_TYPE_COERCION",
        Allow = 1 "ALLOW_TYPE_COERCION",
    }
}

/// XTypes 1.3 section 7.6.3.4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TypeConsistency {
    pub kind: Coercion,
    pub ignore_sequence_bounds: bool,
    pub ignore_string_bounds: bool,
    pub ignore_member_names: bool,
    pub prevent_type_widening: bool,
    pub force_type_validation: bool,
}

impl Default for TypeConsistency {
    fn default() -> Self {
        Self {
            kind: Coercion::Allow,
            ignore_sequence_bounds: true,
            ignore_string_bounds: true,
            ignore_member_names: false,
            prevent_type_widening: false,
            force_type_validation: false,
        }
    }
}

named! {
    Durability {
        Volatile = 0 "VOLATILE",
        TransientLocal = 1 "TRANSIENT_LOCAL",
        Transient = 2 "TRANSIENT",
        Persistent = 3 "PERSISTENT",
    }
}

named! {
    AccessScope {
        Instance = 0 "INSTANCE",
        Topic = 1 "TOPIC",
        Group = 2 "GROUP",
    }
}

named! {
    Ownership {
        Shared = 0 "SHARED",
        Exclusive = 1 "EXCLUSIVE",
    }
}

named! {
    LivelinessKind {
        Automatic = 0 "AUTOMATIC",
        ManualByParticipant = 1 "MANUAL_BY_PARTICIPANT",
        ManualByTopic = 2 "MANUAL_BY_TOPIC",
    }
}

named! {
    ReliabilityKind {
        BestEffort = 0 "BEST_EFFORT",
        Reliable = 1 "RELIABLE",
    }
}

named! {
    DestinationOrder {
        ByReceptionTimestamp = 0 "BY_RECEPTION_TIMESTAMP",
        BySourceTimestamp = 1 "BY_SOURCE_TIMESTAMP",
    }
}

named! {
    HistoryKind {
        KeepLast = 0 "KEEP_LAST",
        KeepAll = 1 "KEEP_ALL",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Presentation {
    pub access_scope: AccessScope,
    pub coherent_access: bool,
    pub ordered_access: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Liveliness {
    pub kind: LivelinessKind,
    pub lease_duration: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reliability {
    pub kind: ReliabilityKind,
    pub max_blocking_time: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct History {
    pub kind: HistoryKind,
    pub depth: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResourceLimits {
    pub max_samples: i32,
    pub max_instances: i32,
    pub max_samples_per_instance: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DurabilityService {
    pub service_cleanup_delay: Duration,
    pub history: History,
    pub resource_limits: ResourceLimits,
}

/// Every policy. An entity heeds those that the standard gives its kind, and the rest stay at
/// their defaults.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Qos {
    pub durability: Durability,
    pub durability_service: DurabilityService,
    pub presentation: Presentation,
    pub deadline: Duration,
    pub latency_budget: Duration,
    pub ownership: Ownership,
    pub ownership_strength: i32,
    pub liveliness: Liveliness,
    pub minimum_separation: Duration,
    pub partition: Vec<String>,
    pub reliability: Reliability,
    pub transport_priority: i32,
    pub lifespan: Duration,
    pub destination_order: DestinationOrder,
    pub history: History,
    pub resource_limits: ResourceLimits,
    pub autoenable_created_entities: bool,
    pub autodispose_unregistered_instances: bool,
    pub autopurge_nowriter_samples_delay: Duration,
    pub autopurge_disposed_samples_delay: Duration,
    /// A writer uses the first. An entity that has none announces what suits its type.
    pub data_representation: Vec<Representation>,
    pub type_consistency: TypeConsistency,
    /// Of the readers of the `vigil` command: on this host, no writer ever waits for one.
    pub is_observer: bool,
    pub ignore_local: IgnoreLocal,
    /// A writer's samples wait for others to share their packet.
    pub batches: bool,
    // Last, since they are the slowest to compare, even when empty.
    pub entity_name: String,
    pub properties: BTreeMap<String, Property>,
    pub user_data: Vec<u8>,
    pub topic_data: Vec<u8>,
    pub group_data: Vec<u8>,
}

impl Qos {
    /// The standard's defaults. Only a writer is reliable by default.
    pub fn default_for(kind: EntityKind) -> Self {
        let history = History { kind: HistoryKind::KeepLast, depth: 1 };
        let resource_limits = ResourceLimits {
            max_samples: UNLIMITED,
            max_instances: UNLIMITED,
            max_samples_per_instance: UNLIMITED,
        };
        Self {
            user_data: Vec::new(),
            topic_data: Vec::new(),
            group_data: Vec::new(),
            durability: Durability::Volatile,
            durability_service: DurabilityService {
                service_cleanup_delay: Duration::ZERO,
                history,
                resource_limits,
            },
            presentation: Presentation {
                access_scope: AccessScope::Instance,
                coherent_access: false,
                ordered_access: false,
            },
            deadline: Duration::INFINITE,
            latency_budget: Duration::ZERO,
            ownership: Ownership::Shared,
            ownership_strength: 0,
            liveliness: Liveliness {
                kind: LivelinessKind::Automatic,
                lease_duration: Duration::INFINITE,
            },
            minimum_separation: Duration::ZERO,
            partition: Vec::new(),
            reliability: Reliability {
                kind: match kind {
                    EntityKind::Writer => ReliabilityKind::Reliable,
                    _ => ReliabilityKind::BestEffort,
                },
                max_blocking_time: Duration::from_millis(100),
            },
            transport_priority: 0,
            lifespan: Duration::INFINITE,
            destination_order: DestinationOrder::ByReceptionTimestamp,
            history,
            resource_limits,
            autoenable_created_entities: true,
            autodispose_unregistered_instances: true,
            autopurge_nowriter_samples_delay: Duration::INFINITE,
            autopurge_disposed_samples_delay: Duration::INFINITE,
            data_representation: Vec::new(),
            type_consistency: TypeConsistency::default(),
            is_observer: false,
            ignore_local: IgnoreLocal::None,
            batches: false,
            entity_name: String::new(),
            properties: BTreeMap::new(),
        }
    }

    /// Whether an endpoint with this QoS has anything to do at a certain time.
    pub fn depends_on_time(&self) -> bool {
        let purges = [self.autopurge_nowriter_samples_delay, self.autopurge_disposed_samples_delay];
        self.minimum_separation > Duration::ZERO
            || self.liveliness.kind != LivelinessKind::Automatic
                && self.liveliness.lease_duration.is_finite()
            || [self.deadline, self.lifespan].into_iter().chain(purges).any(Duration::is_finite)
    }

    /// The names and values of the properties that other processes learn of.
    pub fn propagated(&self) -> impl Iterator<Item = (&str, &str)> {
        self.properties
            .iter()
            .filter(|(name, it)| it.propagate && !super::is_security_property(name))
            .map(|(name, it)| (&**name, &*it.value))
    }

    /// Takes what another process says of itself, as far as our own entities could say the same.
    pub fn accept_labels(
        &mut self,
        name: String,
        properties: impl Iterator<Item = (String, String)>,
    ) {
        let properties = properties.filter(|(name, _)| {
            !super::is_reserved_property(name) && !super::is_security_property(name)
        });
        self.properties =
            properties.map(|(name, value)| (name, Property { value, propagate: true })).collect();
        self.entity_name = name;
    }

    /// Whether data outlives its writer.
    pub fn is_kept(&self) -> bool {
        self.durability >= Durability::Transient
    }

    /// Whether a writer uses XCDR2, if this says.
    pub fn offers_xcdr2(&self) -> Option<bool> {
        self.data_representation.first().map(|first| *first == Representation::Xcdr2)
    }

    pub fn is_reliable(&self) -> bool {
        self.reliability.kind == ReliabilityKind::Reliable
    }
}

impl Liveliness {
    /// How long an assertion keeps a writer alive in its own process, which needs no proof that it
    /// runs.
    pub fn lease_at_home(self) -> Duration {
        match self.kind {
            LivelinessKind::Automatic => Duration::INFINITE,
            _ => self.lease_duration,
        }
    }

    /// A shorter AUTOMATIC lease would keep a core busy with assertions.
    pub fn lease_elsewhere(self) -> Duration {
        match self.kind {
            LivelinessKind::Automatic => self.lease_duration.max(Duration::from_millis(10)),
            _ => self.lease_duration,
        }
    }
}

impl Presentation {
    /// Whether samples keep their order across a subscriber's readers.
    pub fn orders_group(self) -> bool {
        self.ordered_access && self.access_scope == AccessScope::Group
    }
}

impl ResourceLimits {
    pub fn is_bounded(self) -> bool {
        [self.max_samples, self.max_instances, self.max_samples_per_instance] != [UNLIMITED; 3]
    }
}

impl History {
    /// How many samples of an instance are kept before the oldest gives way.
    pub fn capacity(self) -> usize {
        match self.kind {
            HistoryKind::KeepLast => bound(self.depth),
            HistoryKind::KeepAll => usize::MAX,
        }
    }
}

/// A limit as a count, where [`UNLIMITED`] is never reached.
pub fn bound(limit: i32) -> usize {
    usize::try_from(limit).unwrap_or(usize::MAX)
}

impl Representation {
    pub fn of(xcdr2: bool) -> Self {
        if xcdr2 { Self::Xcdr2 } else { Self::Xcdr1 }
    }
}
