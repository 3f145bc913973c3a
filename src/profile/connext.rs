//! What RTI Connext adds to QoS files: elements that are skipped, and profiles that are built in.

use crate::qos::Property;
use crate::qos::{Durability, EntityKind, HistoryKind, LivelinessKind, Qos, ReliabilityKind};
use crate::time::Duration;

/// Its own policies, which tune its implementation. A participant's `partition` is not among them:
/// to skip that would join systems that are meant to be apart.
pub fn policies_of(kind: EntityKind) -> &'static [&'static str] {
    match kind {
        EntityKind::Participant => &[
            "database",
            "default_unicast",
            "discovery",
            "discovery_config",
            "event",
            "exclusive_area",
            "multicast_mapping",
            "receiver_pool",
            "resource_limits",
            "service",
            "transport_builtin",
            "type_support",
            "user_object",
            "wire_protocol",
        ],
        EntityKind::Topic => &[],
        EntityKind::Publisher => &["asynchronous_publisher", "exclusive_area", "protocol"],
        EntityKind::Subscriber => &["exclusive_area", "protocol"],
        EntityKind::Writer => &[
            "availability",
            "batch",
            "data_tags",
            "encapsulation",
            "multi_channel",
            "protocol",
            "publish_mode",
            "service",
            "topic_query_dispatch",
            "transfer_mode",
            "transport_selection",
            "type_support",
            "unicast",
            "writer_resource_limits",
        ],
        EntityKind::Reader => &[
            "availability",
            "data_tags",
            "encapsulation",
            "lifespan",
            "multicast",
            "protocol",
            "reader_resource_limits",
            "service",
            "transport_priority",
            "transport_selection",
            "type_support",
            "unicast",
        ],
    }
}

/// Its own fields in a policy that Vigil has.
pub fn fields_of(policy: &str) -> &'static [&'static str] {
    match policy {
        "destination_order" => &["scope", "source_timestamp_tolerance"],
        "durability" => &["direct_communication", "storage_settings", "writer_depth"],
        "history" => &["refilter"],
        "lifespan" => &["use_source_timestamp"],
        "liveliness" => &["assertions_per_lease_duration"],
        "participant_name" | "publisher_name" | "subscriber_name" | "publication_name"
        | "subscription_name" => &["role_name"],
        "presentation" => &["drop_incomplete_coherent_set"],
        "reader_data_lifecycle" => {
            &["autopurge_disposed_instances_delay", "autopurge_nowriter_instances_delay"]
        }
        "reliability" => &[
            "acknowledgment_kind",
            "instance_state_consistency_kind",
            "out_of_order_delivery_kind",
        ],
        "representation" => &["compression_settings"],
        "resource_limits" => &["instance_hash_buckets"],
        "type_consistency" => &["ignore_enum_literal_names"],
        "writer_data_lifecycle" => {
            &["autopurge_disposed_instances_delay", "autopurge_unregistered_instances_delay"]
        }
        _ => &[],
    }
}

pub const FACTORY_ELEMENTS: [&str; 2] =
    ["participant_factory_qos", "domain_participant_factory_qos"];
/// Beside the libraries. Most configure one of its services, which share the applications' files.
pub const OTHER_ELEMENTS: [&str; 11] = [
    "configuration_variables",
    "qos_profile_files",
    "participant_library",
    "adapter_library",
    "plugin_library",
    "cloud_discovery_service",
    "persistence_service",
    "recording_service",
    "replay_service",
    "routing_service",
    "web_integration_service",
];

/// The property that turns on its security.
pub const LOAD_PLUGIN: &str = "com.rti.serv.load_plugin";

pub fn is_own_property(name: &str) -> bool {
    ["dds.", "rti.", "com.rti."].iter().any(|prefix| name.starts_with(prefix))
}

/// Whether a property selects or configures an encrypting transport.
pub fn asks_for_tls(name: &str, value: &str) -> bool {
    let mentions_tls = |text: &str| text.to_ascii_lowercase().contains("tls");
    name.starts_with("dds.transport.") && (mentions_tls(name) || mentions_tls(value))
}

pub fn is_builtin(name: &str) -> bool {
    name.trim_start_matches("::").starts_with("BuiltinQos")
}

pub fn is_security_profile(name: &str) -> bool {
    is_builtin(name) && name.contains("Security")
}

/// One standard policy that a built-in profile gives.
#[derive(Clone, Copy)]
pub enum Implied {
    Reliable,
    BestEffort,
    KeepAll,
    KeepLast(i32),
    Durable(Durability),
    ManualByTopic,
    /// In seconds: the writer's, and the reader's.
    Deadline(u64, u64),
    Lease(u64, u64),
    BlockingMillis(u64),
    ReaderHolds(i32),
    /// The participant must have an identity.
    Secured,
}

impl Implied {
    pub fn apply(self, kind: EntityKind, qos: &mut Qos) {
        let is_writer = kind == EntityKind::Writer;
        let seconds =
            |writer, reader| Duration::from_millis(1000 * if is_writer { writer } else { reader });
        match self {
            Self::Secured if kind == EntityKind::Participant => {
                let plugin = Property { value: "com.rti.serv.secure".into(), propagate: false };
                qos.properties.insert(LOAD_PLUGIN.into(), plugin);
            }
            _ if !is_writer && kind != EntityKind::Reader => {}
            Self::Reliable => qos.reliability.kind = ReliabilityKind::Reliable,
            Self::BestEffort => qos.reliability.kind = ReliabilityKind::BestEffort,
            Self::KeepAll => qos.history.kind = HistoryKind::KeepAll,
            Self::KeepLast(depth) => {
                (qos.history.kind, qos.history.depth) = (HistoryKind::KeepLast, depth)
            }
            Self::Durable(durability) => qos.durability = durability,
            Self::ManualByTopic => qos.liveliness.kind = LivelinessKind::ManualByTopic,
            Self::Deadline(writer, reader) => qos.deadline = seconds(writer, reader),
            Self::Lease(writer, reader) => qos.liveliness.lease_duration = seconds(writer, reader),
            Self::BlockingMillis(count) if is_writer => {
                qos.reliability.max_blocking_time = Duration::from_millis(count)
            }
            Self::ReaderHolds(count) if !is_writer => qos.resource_limits.max_samples = count,
            Self::BlockingMillis(_) | Self::ReaderHolds(_) | Self::Secured => {}
        }
    }
}

type Table = &'static [(&'static str, &'static [Implied])];

/// Each built-in profile's scoped name, and the standard policies that Connext 7.7 gives it.
pub fn builtin_profiles() -> impl Iterator<Item = (String, &'static [Implied])> {
    let libraries = [
        ("BuiltinQosLib", PROFILES),
        ("BuiltinQosLibExp", PROFILES),
        ("BuiltinQosSnippetLib", SNIPPETS),
    ];
    libraries.into_iter().flat_map(|(library, table)| {
        table.iter().flat_map(move |(names, implied)| {
            names.split_whitespace().map(move |name| (format!("{library}::{name}"), *implied))
        })
    })
}

const PROFILES: Table = {
    use Implied::*;
    const WAITS: Implied = BlockingMillis(5000);
    &[
        (
            "Baseline Baseline.Root Baseline.5.0.0 Baseline.5.1.0 Baseline.5.2.0 Baseline.5.3.0
             Baseline.6.0.0 Baseline.6.1.0 Baseline.7.0.0 Baseline.7.1.0 Baseline.7.2.0
             Baseline.7.3.0 Baseline.7.4.0 Baseline.7.5.0 Baseline.7.6.0 Baseline.7.7.0
             Generic.Common Generic.Monitoring.Common Generic.OtherDDSVendorCompatibility
             Generic.510TransportCompatibility Generic.ConnextMicroCompatibility
             Generic.ConnextMicroCompatibility.2.4.9",
            &[],
        ),
        ("Generic.ConnextMicroCompatibility.2.4.3", &[ManualByTopic]),
        (
            "Generic.StrictReliable Generic.StrictReliable.HighThroughput
             Generic.StrictReliable.LowLatency Generic.Participant.LargeData
             Generic.Participant.LargeData.Monitoring Generic.AutoTuning",
            &[Reliable, WAITS, KeepAll, ReaderHolds(256)],
        ),
        (
            "Generic.StrictReliable.LargeData Generic.StrictReliable.LargeData.FastFlow
             Generic.StrictReliable.LargeData.MediumFlow Generic.StrictReliable.LargeData.SlowFlow",
            &[Reliable, WAITS, KeepAll, ReaderHolds(20)],
        ),
        (
            "Generic.KeepLastReliable Generic.KeepLastReliable.LargeData
             Generic.KeepLastReliable.LargeData.FastFlow
             Generic.KeepLastReliable.LargeData.MediumFlow
             Generic.KeepLastReliable.LargeData.SlowFlow",
            &[Reliable, WAITS, KeepLast(1)],
        ),
        (
            "Generic.KeepLastReliable.TransientLocal Pattern.Status Pattern.AlarmStatus
             Pattern.LastValueCache",
            &[Reliable, WAITS, KeepLast(1), Durable(Durability::TransientLocal)],
        ),
        (
            "Generic.KeepLastReliable.Transient",
            &[Reliable, WAITS, KeepLast(1), Durable(Durability::Transient)],
        ),
        (
            "Generic.KeepLastReliable.Persistent",
            &[Reliable, WAITS, KeepLast(1), Durable(Durability::Persistent)],
        ),
        ("Generic.Security", &[Secured]),
        ("Generic.BestEffort", &[BestEffort, KeepLast(100)]),
        ("Generic.MinimalMemoryFootprint", &[Reliable, KeepAll]),
        ("Generic.Monitoring2 Generic.Monitoring2.WAN", &[Reliable, KeepAll, ReaderHolds(256)]),
        ("Pattern.RPC", &[Reliable, BlockingMillis(10_000), KeepAll]),
        ("Pattern.PeriodicData Pattern.Streaming", &[BestEffort, KeepLast(100), Deadline(4, 10)]),
        ("Pattern.ReliableStreaming", &[Reliable, WAITS, KeepLast(100)]),
        (
            "Pattern.Event Pattern.AlarmEvent",
            &[Reliable, WAITS, KeepAll, Lease(4, 10), ReaderHolds(256)],
        ),
    ]
};

const SNIPPETS: Table = {
    use Implied::*;
    &[
        (
            "Optimization.ReliabilityProtocol.KeepLast Optimization.Discovery.Common
             Optimization.Discovery.Participant.Compact Optimization.Discovery.Endpoint.Fast
             Optimization.Transport.LargeBuffers QosPolicy.PublishMode.Asynchronous
             QosPolicy.Batching.Enable QosPolicy.SerializedTypes.Disable
             QosPolicy.Compression.Disable Feature.FlowController.838Mbps
             Feature.FlowController.209Mbps Feature.FlowController.52Mbps Feature.AutoTuning.Enable
             Feature.Monitoring.Enable Feature.Monitoring2.Enable Feature.TopicQuery.Enable
             Feature.TypeSupport.V1.Enable Feature.TypeSupport.V1.Disable
             Feature.TypeSupport.V2.Enable Feature.TypeSupport.V2.Disable Transport.TCP.LAN.Client
             Transport.TCP.WAN.Symmetric.Client Transport.TCP.WAN.Asymmetric.Server
             Transport.TCP.WAN.Asymmetric.Client Transport.UDP.Micro2CompatibleMessageSizeMax
             Transport.UDP.AvoidIPFragmentation Transport.UDP.WAN
             Compatibility.OtherDDSVendor.Enable Compatibility.510Transport.Enable",
            &[],
        ),
        ("Feature.Security.Enable", &[Secured]),
        ("Compatibility.ConnextMicro.Version243", &[ManualByTopic]),
        (
            "Optimization.ReliabilityProtocol.Common Optimization.ReliabilityProtocol.KeepAll
             Optimization.ReliabilityProtocol.HighRate Optimization.ReliabilityProtocol.LowLatency
             Optimization.ReliabilityProtocol.LargeData",
            &[ReaderHolds(256)],
        ),
        ("Optimization.DataCache.LargeData.DynamicMemAlloc", &[ReaderHolds(20)]),
        ("QosPolicy.Reliability.Reliable", &[Reliable, BlockingMillis(5000)]),
        ("QosPolicy.Reliability.BestEffort", &[BestEffort]),
        ("QosPolicy.History.KeepLast_1", &[KeepLast(1)]),
        ("QosPolicy.History.KeepAll", &[KeepAll]),
        ("QosPolicy.Durability.TransientLocal", &[Durable(Durability::TransientLocal)]),
        ("QosPolicy.Durability.Transient", &[Durable(Durability::Transient)]),
        ("QosPolicy.Durability.Persistent", &[Durable(Durability::Persistent)]),
    ]
};
