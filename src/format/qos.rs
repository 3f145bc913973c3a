//! QoS as version 1 of the stored records and of the control topic has it.

use serde::{Deserialize, Serialize};

use crate::qos::{self, EntityKind, Qos};
use crate::time::Duration;

/// Kinds are the standard's numbers, and durations are nanoseconds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Policies {
    user_data: Vec<u8>,
    topic_data: Vec<u8>,
    group_data: Vec<u8>,
    durability: u32,
    durability_service: DurabilityService,
    access_scope: u32,
    coherent_access: bool,
    ordered_access: bool,
    deadline: u64,
    latency_budget: u64,
    ownership: u32,
    ownership_strength: i32,
    liveliness: u32,
    lease_duration: u64,
    minimum_separation: u64,
    partition: Vec<String>,
    reliability: u32,
    max_blocking_time: u64,
    transport_priority: i32,
    lifespan: u64,
    destination_order: u32,
    history: History,
    resource_limits: ResourceLimits,
    autoenable_created_entities: bool,
    autodispose_unregistered_instances: bool,
    autopurge_nowriter_samples_delay: u64,
    autopurge_disposed_samples_delay: u64,
}

/// The policies that version 1 of the stored records lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TypePolicies {
    data_representation: Vec<u32>,
    type_coercion: u32,
    ignore_sequence_bounds: bool,
    ignore_string_bounds: bool,
    ignore_member_names: bool,
    prevent_type_widening: bool,
    force_type_validation: bool,
}

/// An entity's name, and its propagated properties.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Labels {
    name: String,
    properties: Vec<(String, String)>,
}

impl From<&Qos> for Labels {
    fn from(qos: &Qos) -> Self {
        let properties = qos.propagated().map(|(name, value)| (name.into(), value.into()));
        Self { name: qos.entity_name.clone(), properties: properties.collect() }
    }
}

impl Labels {
    pub fn add_to(self, mut qos: Qos) -> Qos {
        qos.accept_labels(self.name, self.properties.into_iter());
        qos
    }
}

/// An endpoint's property has it as JSON, so here the names are part of the format too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DurabilityService {
    service_cleanup_delay: u64,
    history: History,
    resource_limits: ResourceLimits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct History {
    kind: HistoryKind,
    depth: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum HistoryKind {
    KeepLast,
    KeepAll,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct ResourceLimits {
    max_samples: i32,
    max_instances: i32,
    max_samples_per_instance: i32,
}

impl From<&Qos> for Policies {
    fn from(qos: &Qos) -> Self {
        Self {
            user_data: qos.user_data.clone(),
            topic_data: qos.topic_data.clone(),
            group_data: qos.group_data.clone(),
            durability: qos.durability as u32,
            durability_service: qos.durability_service.into(),
            access_scope: qos.presentation.access_scope as u32,
            coherent_access: qos.presentation.coherent_access,
            ordered_access: qos.presentation.ordered_access,
            deadline: qos.deadline.0,
            latency_budget: qos.latency_budget.0,
            ownership: qos.ownership as u32,
            ownership_strength: qos.ownership_strength,
            liveliness: qos.liveliness.kind as u32,
            lease_duration: qos.liveliness.lease_duration.0,
            minimum_separation: qos.minimum_separation.0,
            partition: qos.partition.clone(),
            reliability: qos.reliability.kind as u32,
            max_blocking_time: qos.reliability.max_blocking_time.0,
            transport_priority: qos.transport_priority,
            lifespan: qos.lifespan.0,
            destination_order: qos.destination_order as u32,
            history: qos.history.into(),
            resource_limits: qos.resource_limits.into(),
            autoenable_created_entities: qos.autoenable_created_entities,
            autodispose_unregistered_instances: qos.autodispose_unregistered_instances,
            autopurge_nowriter_samples_delay: qos.autopurge_nowriter_samples_delay.0,
            autopurge_disposed_samples_delay: qos.autopurge_disposed_samples_delay.0,
        }
    }
}

impl Policies {
    /// Policies that version 1 lacks keep the defaults for `kind`. None if a kind is unknown.
    pub fn into_qos(self, kind: EntityKind) -> Option<Qos> {
        let mut qos = Qos::default_for(kind);
        qos.user_data = self.user_data;
        qos.topic_data = self.topic_data;
        qos.group_data = self.group_data;
        qos.durability = self.durability.try_into().ok()?;
        qos.durability_service = self.durability_service.into();
        qos.presentation.access_scope = self.access_scope.try_into().ok()?;
        qos.presentation.coherent_access = self.coherent_access;
        qos.presentation.ordered_access = self.ordered_access;
        qos.deadline = Duration(self.deadline);
        qos.latency_budget = Duration(self.latency_budget);
        qos.ownership = self.ownership.try_into().ok()?;
        qos.ownership_strength = self.ownership_strength;
        qos.liveliness.kind = self.liveliness.try_into().ok()?;
        qos.liveliness.lease_duration = Duration(self.lease_duration);
        qos.minimum_separation = Duration(self.minimum_separation);
        qos.partition = self.partition;
        qos.reliability.kind = self.reliability.try_into().ok()?;
        qos.reliability.max_blocking_time = Duration(self.max_blocking_time);
        qos.transport_priority = self.transport_priority;
        qos.lifespan = Duration(self.lifespan);
        qos.destination_order = self.destination_order.try_into().ok()?;
        qos.history = self.history.into();
        qos.resource_limits = self.resource_limits.into();
        qos.autoenable_created_entities = self.autoenable_created_entities;
        qos.autodispose_unregistered_instances = self.autodispose_unregistered_instances;
        qos.autopurge_nowriter_samples_delay = Duration(self.autopurge_nowriter_samples_delay);
        qos.autopurge_disposed_samples_delay = Duration(self.autopurge_disposed_samples_delay);
        Some(qos)
    }
}

impl From<&Qos> for TypePolicies {
    fn from(qos: &Qos) -> Self {
        let consistency = qos.type_consistency;
        Self {
            data_representation: qos.data_representation.iter().map(|id| *id as u32).collect(),
            type_coercion: consistency.kind as u32,
            ignore_sequence_bounds: consistency.ignore_sequence_bounds,
            ignore_string_bounds: consistency.ignore_string_bounds,
            ignore_member_names: consistency.ignore_member_names,
            prevent_type_widening: consistency.prevent_type_widening,
            force_type_validation: consistency.force_type_validation,
        }
    }
}

impl TypePolicies {
    /// None if a kind is unknown.
    pub fn add_to(self, qos: Qos) -> Option<Qos> {
        let ids = self.data_representation.into_iter().map(|id| id.try_into().ok());
        let type_consistency = qos::TypeConsistency {
            kind: self.type_coercion.try_into().ok()?,
            ignore_sequence_bounds: self.ignore_sequence_bounds,
            ignore_string_bounds: self.ignore_string_bounds,
            ignore_member_names: self.ignore_member_names,
            prevent_type_widening: self.prevent_type_widening,
            force_type_validation: self.force_type_validation,
        };
        Some(Qos { data_representation: ids.collect::<Option<_>>()?, type_consistency, ..qos })
    }
}

impl From<qos::DurabilityService> for DurabilityService {
    fn from(service: qos::DurabilityService) -> Self {
        Self {
            service_cleanup_delay: service.service_cleanup_delay.0,
            history: service.history.into(),
            resource_limits: service.resource_limits.into(),
        }
    }
}

impl From<DurabilityService> for qos::DurabilityService {
    fn from(service: DurabilityService) -> Self {
        Self {
            service_cleanup_delay: Duration(service.service_cleanup_delay),
            history: service.history.into(),
            resource_limits: service.resource_limits.into(),
        }
    }
}

impl From<qos::History> for History {
    fn from(history: qos::History) -> Self {
        let kind = match history.kind {
            qos::HistoryKind::KeepLast => HistoryKind::KeepLast,
            qos::HistoryKind::KeepAll => HistoryKind::KeepAll,
        };
        Self { kind, depth: history.depth }
    }
}

impl From<History> for qos::History {
    fn from(history: History) -> Self {
        let kind = match history.kind {
            HistoryKind::KeepLast => qos::HistoryKind::KeepLast,
            HistoryKind::KeepAll => qos::HistoryKind::KeepAll,
        };
        Self { kind, depth: history.depth }
    }
}

impl From<qos::ResourceLimits> for ResourceLimits {
    fn from(limits: qos::ResourceLimits) -> Self {
        let qos::ResourceLimits { max_samples, max_instances, max_samples_per_instance } = limits;
        Self { max_samples, max_instances, max_samples_per_instance }
    }
}

impl From<ResourceLimits> for qos::ResourceLimits {
    fn from(limits: ResourceLimits) -> Self {
        let ResourceLimits { max_samples, max_instances, max_samples_per_instance } = limits;
        Self { max_samples, max_instances, max_samples_per_instance }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::qos::{
        AccessScope, DestinationOrder, Durability, LivelinessKind, Ownership, ReliabilityKind,
    };

    /// A QoS in which neighbouring fields differ, and its bytes in version 1.
    pub fn example() -> (Qos, Vec<u8>) {
        let mut qos = Qos::default_for(EntityKind::Writer);
        (qos.user_data, qos.topic_data, qos.group_data) = (vec![1], vec![2, 3], vec![4]);
        qos.durability = Durability::Persistent;
        qos.durability_service.service_cleanup_delay = Duration(5);
        qos.durability_service.history.depth = 6;
        qos.durability_service.resource_limits.max_instances = 7;
        qos.presentation.access_scope = AccessScope::Group;
        qos.presentation.coherent_access = true;
        (qos.deadline, qos.latency_budget) = (Duration(8), Duration(9));
        (qos.ownership, qos.ownership_strength) = (Ownership::Exclusive, -10);
        qos.liveliness.kind = LivelinessKind::ManualByTopic;
        (qos.liveliness.lease_duration, qos.minimum_separation) = (Duration(300), Duration(11));
        qos.partition = vec!["a".into(), String::new()];
        qos.reliability.kind = ReliabilityKind::BestEffort;
        qos.reliability.max_blocking_time = Duration(12);
        (qos.transport_priority, qos.lifespan) = (13, Duration(14));
        qos.destination_order = DestinationOrder::BySourceTimestamp;
        qos.history.kind = qos::HistoryKind::KeepAll;
        qos.resource_limits.max_samples = 15;
        qos.autodispose_unregistered_instances = false;
        qos.autopurge_nowriter_samples_delay = Duration(16);
        let bytes = [
            &[1, 1, 2, 2, 3, 1, 4][..],
            &[3, 5, 0, 12, 1, 14, 1],
            &[2, 1, 0, 8, 9, 1, 19, 2, 0xac, 2, 11],
            &[2, 1, b'a', 0, 0, 12, 26, 14, 1],
            &[1, 2, 30, 1, 1, 1, 0, 16],
            &[255, 255, 255, 255, 255, 255, 255, 255, 255, 1],
        ];
        (qos, bytes.concat())
    }

    #[test]
    fn version_1_keeps_its_bytes() {
        let (qos, mut bytes) = example();
        let read = |bytes: &[u8]| {
            postcard::from_bytes::<Policies>(bytes).ok()?.into_qos(EntityKind::Topic)
        };
        assert_eq!(postcard::to_vec(&Policies::from(&qos)).unwrap(), bytes);
        assert_eq!(read(&bytes), Some(qos));
        bytes[7] = 4;
        assert_eq!(read(&bytes), None, "there is no fifth durability");
    }
}
