//! QoS in its two shapes, and where it comes from.

use std::sync::Arc;

use super::failure::Result;
use super::ffi::{self, Capacity, PropertyData, QosData};
use crate::qos::{
    DurabilityService, EntityKind, History, Liveliness, Presentation, Property, Qos, Reliability,
    ResourceLimits, TypeConsistency,
};
use crate::time::Duration;
use crate::{entity, error, profile};

impl ffi::EntityKind {
    pub(super) fn to_engine(self) -> error::Result<EntityKind> {
        u32::from(self.repr).try_into()
    }
}

impl Capacity {
    fn new(history: History, limits: ResourceLimits) -> Self {
        let ResourceLimits { max_samples, max_instances, max_samples_per_instance } = limits;
        let (history_kind, depth) = (history.kind as u32, history.depth);
        Self { history_kind, depth, max_samples, max_instances, max_samples_per_instance }
    }

    fn history(&self) -> error::Result<History> {
        Ok(History { kind: self.history_kind.try_into()?, depth: self.depth })
    }

    fn limits(&self) -> ResourceLimits {
        let Self { max_samples, max_instances, max_samples_per_instance, .. } = *self;
        ResourceLimits { max_samples, max_instances, max_samples_per_instance }
    }
}

impl From<Qos> for QosData {
    fn from(qos: Qos) -> Self {
        let service = qos.durability_service;
        Self {
            user_data: qos.user_data,
            topic_data: qos.topic_data,
            group_data: qos.group_data,
            partition: qos.partition,
            durability: qos.durability as u32,
            capacity: Capacity::new(qos.history, qos.resource_limits),
            service_capacity: Capacity::new(service.history, service.resource_limits),
            service_cleanup_delay: service.service_cleanup_delay.0,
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
            reliability: qos.reliability.kind as u32,
            max_blocking_time: qos.reliability.max_blocking_time.0,
            transport_priority: qos.transport_priority,
            lifespan: qos.lifespan.0,
            destination_order: qos.destination_order as u32,
            autoenable: qos.autoenable_created_entities,
            autodispose: qos.autodispose_unregistered_instances,
            autopurge_nowriter_delay: qos.autopurge_nowriter_samples_delay.0,
            autopurge_disposed_delay: qos.autopurge_disposed_samples_delay.0,
            data_representation: qos.data_representation.iter().map(|id| *id as u32).collect(),
            type_coercion: qos.type_consistency.kind as u32,
            ignore_sequence_bounds: qos.type_consistency.ignore_sequence_bounds,
            ignore_string_bounds: qos.type_consistency.ignore_string_bounds,
            ignore_member_names: qos.type_consistency.ignore_member_names,
            prevent_type_widening: qos.type_consistency.prevent_type_widening,
            force_type_validation: qos.type_consistency.force_type_validation,
            ignore_local: qos.ignore_local as u32,
            batches: qos.batches,
            entity_name: qos.entity_name,
            properties: (qos.properties.into_iter())
                .map(|(name, Property { value, propagate })| PropertyData {
                    name,
                    value,
                    propagate,
                })
                .collect(),
        }
    }
}

impl QosData {
    pub(super) fn to_engine(&self) -> error::Result<Qos> {
        Ok(Qos {
            user_data: self.user_data.clone(),
            topic_data: self.topic_data.clone(),
            group_data: self.group_data.clone(),
            partition: self.partition.clone(),
            durability: self.durability.try_into()?,
            history: self.capacity.history()?,
            resource_limits: self.capacity.limits(),
            durability_service: DurabilityService {
                service_cleanup_delay: Duration(self.service_cleanup_delay),
                history: self.service_capacity.history()?,
                resource_limits: self.service_capacity.limits(),
            },
            presentation: Presentation {
                access_scope: self.access_scope.try_into()?,
                coherent_access: self.coherent_access,
                ordered_access: self.ordered_access,
            },
            deadline: Duration(self.deadline),
            latency_budget: Duration(self.latency_budget),
            ownership: self.ownership.try_into()?,
            ownership_strength: self.ownership_strength,
            liveliness: Liveliness {
                kind: self.liveliness.try_into()?,
                lease_duration: Duration(self.lease_duration),
            },
            minimum_separation: Duration(self.minimum_separation),
            reliability: Reliability {
                kind: self.reliability.try_into()?,
                max_blocking_time: Duration(self.max_blocking_time),
            },
            transport_priority: self.transport_priority,
            lifespan: Duration(self.lifespan),
            destination_order: self.destination_order.try_into()?,
            autoenable_created_entities: self.autoenable,
            autodispose_unregistered_instances: self.autodispose,
            autopurge_nowriter_samples_delay: Duration(self.autopurge_nowriter_delay),
            autopurge_disposed_samples_delay: Duration(self.autopurge_disposed_delay),
            data_representation: self
                .data_representation
                .iter()
                .map(|id| (*id).try_into())
                .collect::<error::Result<_>>()?,
            type_consistency: TypeConsistency {
                kind: self.type_coercion.try_into()?,
                ignore_sequence_bounds: self.ignore_sequence_bounds,
                ignore_string_bounds: self.ignore_string_bounds,
                ignore_member_names: self.ignore_member_names,
                prevent_type_widening: self.prevent_type_widening,
                force_type_validation: self.force_type_validation,
            },
            is_observer: false,
            ignore_local: self.ignore_local.try_into()?,
            batches: self.batches,
            entity_name: self.entity_name.clone(),
            properties: (self.properties.iter())
                .map(|it| {
                    (it.name.clone(), Property { value: it.value.clone(), propagate: it.propagate })
                })
                .collect(),
        })
    }
}

pub fn default_participant_qos() -> Result<QosData> {
    Ok(entity::default_participant_qos()?.into())
}

pub fn set_default_participant_qos(qos: &QosData) -> Result<()> {
    Ok(entity::set_default_participant_qos(qos.to_engine()?)?)
}

pub fn builtin_reader_qos() -> QosData {
    crate::discovery::builtin::builtin_reader_qos().into()
}

pub struct Profiles {
    file: Arc<profile::Profiles>,
    default_profile: String,
}

pub fn load_profiles(uri: &str, default_profile: &str) -> Result<Box<Profiles>> {
    let file = profile::Profiles::load(uri)?;
    file.check_profile(default_profile)?;
    Ok(Box::new(Profiles { file: file.into(), default_profile: default_profile.into() }))
}

pub fn default_profiles() -> Result<Box<Profiles>> {
    Ok(Box::new(Profiles { file: profile::default_profiles()?, default_profile: String::new() }))
}

impl Profiles {
    /// An empty `id` asks for the default profile's own QoS.
    pub fn qos(&self, kind: ffi::EntityKind, id: &str) -> Result<QosData> {
        let id = Some(id).filter(|id| !id.is_empty());
        Ok(self.file.qos(kind.to_engine()?, &self.default_profile, id)?.into())
    }
}
