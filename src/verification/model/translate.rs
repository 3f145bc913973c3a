//! The model's values as the engine's.

use std::sync::{Arc, LazyLock};

use super::reference::{Assertion, Kind, Masks, PATTERN, Policies};
use super::steps::Scope;
use crate::cache::States;
use crate::filter::Filter;
use crate::qos::*;
use crate::time::Duration;
use crate::types::DataType;

/// Two types that differ only in name.
pub static TYPES: LazyLock<[Arc<DataType>; 2]> = LazyLock::new(|| {
    ["A", "B"].map(|name| {
        let idl = format!("struct {name} {{ @key long id; long serial; long residue; }};");
        Arc::new(DataType::from_idl(&idl, name).unwrap())
    })
});

pub fn payload(key: u8, value: u32) -> Vec<u8> {
    [[0, 1, 0, 0], u32::from(key).to_le_bytes(), value.to_le_bytes(), (value % 5).to_le_bytes()]
        .concat()
}

/// The key and the value.
pub fn decode(payload: &[u8]) -> (u8, u32) {
    (payload[4], u32::from_le_bytes(payload[8..12].try_into().unwrap()))
}

pub fn filter(data_type: &Arc<DataType>, above: u8) -> Filter {
    Filter::compile(data_type, "residue > %0", &[above.to_string()]).unwrap()
}

pub fn states(masks: Masks) -> States {
    States::from_masks(masks.sample, masks.view, masks.instance)
}

pub fn duration(ticks: Option<u64>, tick: Duration) -> Duration {
    ticks.map_or(Duration::INFINITE, |ticks| Duration(ticks * tick.0))
}

pub fn partition(bits: u8) -> Vec<String> {
    let names = [(1, "part0"), (2, "parté"), (PATTERN, "part?")].into_iter();
    names.filter(|(bit, _)| bits & bit != 0).map(|(_, name)| name.into()).collect()
}

pub fn group_qos(kind: Kind, partitions: u8, coherent: Option<Scope>) -> Qos {
    let mut qos = Qos { partition: partition(partitions), ..default_qos(kind) };
    qos.presentation.coherent_access = coherent.is_some();
    qos.presentation.access_scope = match coherent {
        None => AccessScope::Instance,
        Some(Scope::Topic) => AccessScope::Topic,
        Some(Scope::Group) => AccessScope::Group,
    };
    qos
}

pub fn default_qos(kind: Kind) -> Qos {
    Qos::default_for(match kind {
        Kind::Participant => EntityKind::Participant,
        Kind::Topic => EntityKind::Topic,
        Kind::Publisher => EntityKind::Publisher,
        Kind::Subscriber => EntityKind::Subscriber,
        Kind::Writer => EntityKind::Writer,
        Kind::Reader => EntityKind::Reader,
    })
}

pub fn endpoint_qos(kind: Kind, policies: Policies, tick: Duration) -> Qos {
    let duration = |ticks| duration(ticks, tick);
    let mut qos = default_qos(kind);
    qos.reliability.kind = u32::from(policies.reliable).try_into().unwrap();
    qos.reliability.max_blocking_time = Duration::ZERO;
    qos.durability = u32::from(policies.durable).try_into().unwrap();
    qos.destination_order = u32::from(policies.by_source).try_into().unwrap();
    qos.ownership = u32::from(policies.exclusive).try_into().unwrap();
    qos.deadline = duration(policies.deadline);
    qos.liveliness.kind = match policies.assertion {
        Assertion::Automatic => LivelinessKind::Automatic,
        Assertion::ByParticipant => LivelinessKind::ManualByParticipant,
        Assertion::ByTopic => LivelinessKind::ManualByTopic,
    };
    qos.liveliness.lease_duration = duration(policies.lease);
    match policies.depth {
        Some(depth) => qos.history.depth = depth as i32,
        None => qos.history.kind = HistoryKind::KeepAll,
    }
    if let Some(limits) = policies.limits {
        qos.resource_limits = ResourceLimits {
            max_samples: limits.samples as i32,
            max_instances: limits.instances as i32,
            max_samples_per_instance: limits.per_instance as i32,
        };
    }
    qos.lifespan = duration(policies.lifespan);
    qos.ownership_strength = policies.strength;
    qos.autodispose_unregistered_instances = policies.autodispose;
    qos
}
