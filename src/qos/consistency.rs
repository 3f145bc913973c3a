//! Which QoS an entity may have, and which policies may change once it is enabled.

use std::fmt::Display;

use super::Representation;
use super::{EntityKind, History, HistoryKind, PolicyId, Qos, ResourceLimits, UNLIMITED, bound};
use crate::error::{Error, Result};

/// Discovery carries each of these in one RTPS parameter, whose length has 16 bits.
pub const MAX_POLICY_BYTES: usize = 65_000;

/// Each name also takes a length, a terminator and padding.
pub fn partition_bytes(names: &[String]) -> usize {
    names.iter().map(|name| name.len() + 8).sum()
}

/// The propagated properties share one RTPS parameter with Vigil's own.
const MAX_PROPERTY_BYTES: usize = 12_000;
const MAX_NAME_BYTES: usize = 256;

/// Whether a property asks for security, in the standard's way, in RTI's or in Cyclone's. Such a one
/// is never propagated.
pub fn is_security_property(name: &str) -> bool {
    ["dds.sec.", "com.rti.serv.", "org.eclipse.cyclonedds.sec."]
        .iter()
        .any(|prefix| name.starts_with(prefix))
}

pub fn is_reserved_property(name: &str) -> bool {
    name.starts_with("vigil.") || name.starts_with("__")
}

impl Qos {
    /// Checks the QoS of `owner`, an entity of this kind.
    pub fn check(&self, kind: EntityKind, owner: impl Display) -> Result<()> {
        let invalid = |fault| Error::InvalidArgument(format!("{owner}: {fault}"));
        let inconsistent = |fault| Error::InconsistentPolicy(format!("{owner}: {fault}"));
        self.check_sizes().and_then(|()| self.check_labels(kind)).map_err(invalid)?;
        if self.data_representation.contains(&Representation::Xml) {
            return Err(invalid("DATA_REPRESENTATION has XML; use XCDR1 or XCDR2".into()));
        }
        if self.data_representation.len() > 2 {
            return Err(invalid("DATA_REPRESENTATION has an id twice".into()));
        }
        let service = &self.durability_service;
        for (prefix, history, limits) in [
            ("", self.history, self.resource_limits),
            ("DURABILITY_SERVICE's ", service.history, service.resource_limits),
        ] {
            check_ranges(history, limits).map_err(|fault| invalid(format!("{prefix}{fault}")))?;
            check_limits(history, limits)
                .map_err(|fault| inconsistent(format!("{prefix}{fault}")))?;
        }
        if kind == EntityKind::Reader && self.deadline < self.minimum_separation {
            return Err(inconsistent(format!(
                "the DEADLINE period {} is shorter than TIME_BASED_FILTER's minimum_separation {}; \
                 make the period at least as long",
                self.deadline, self.minimum_separation
            )));
        }
        Ok(())
    }

    /// Checks that the enabled `owner` may change from this QoS to `new`.
    pub fn check_change(&self, new: &Self, owner: impl Display) -> Result<()> {
        let fixed = [
            (PolicyId::Durability, self.durability == new.durability),
            (PolicyId::Presentation, self.presentation == new.presentation),
            (PolicyId::Ownership, self.ownership == new.ownership),
            (PolicyId::Liveliness, self.liveliness == new.liveliness),
            (PolicyId::Reliability, self.reliability == new.reliability),
            (PolicyId::DestinationOrder, self.destination_order == new.destination_order),
            (PolicyId::History, self.history == new.history),
            (PolicyId::ResourceLimits, self.resource_limits == new.resource_limits),
            (PolicyId::DurabilityService, self.durability_service == new.durability_service),
            (PolicyId::DataRepresentation, self.data_representation == new.data_representation),
            (PolicyId::TypeConsistencyEnforcement, self.type_consistency == new.type_consistency),
            (PolicyId::WriterBatching, self.batches == new.batches),
            (PolicyId::Property, self.properties == new.properties),
            (PolicyId::EntityName, self.entity_name == new.entity_name),
            (PolicyId::IgnoreLocal, self.ignore_local == new.ignore_local),
        ];
        match fixed.into_iter().find(|(_, same)| !same) {
            None => Ok(()),
            Some((policy, _)) => Err(Error::ImmutablePolicy(format!(
                "{owner}: {policy} cannot change once the entity is enabled; set it at creation, \
                 or before enable()"
            ))),
        }
    }

    fn check_labels(&self, kind: EntityKind) -> Result<(), String> {
        if self.entity_name.len() > MAX_NAME_BYTES || self.entity_name.contains('\0') {
            return Err(format!(
                "ENTITY_NAME may have {MAX_NAME_BYTES} bytes, and no NUL character"
            ));
        }
        for (name, property) in &self.properties {
            if is_reserved_property(name) {
                return Err(format!(
                    "the PROPERTY {name:?} is reserved; use a name that starts with neither vigil. nor __"
                ));
            }
            if is_security_property(name) && kind != EntityKind::Participant {
                return Err(format!(
                    "the PROPERTY {name:?} is for DDS Security; give it to the participant"
                ));
            }
            if name.contains('\0') || property.value.contains('\0') {
                return Err(format!("the PROPERTY {name:?} contains a NUL character"));
            }
        }
        match self.propagated().map(|(name, value)| name.len() + value.len() + 16).sum::<usize>() {
            ..=MAX_PROPERTY_BYTES => Ok(()),
            size => Err(format!(
                "the propagated PROPERTY values take {size} bytes; the limit is {MAX_PROPERTY_BYTES}"
            )),
        }
    }

    fn check_sizes(&self) -> Result<(), String> {
        if let Some(name) = self.partition.iter().find(|name| name.contains('\0')) {
            return Err(format!("the PARTITION name {name:?} contains a NUL character"));
        }
        let sizes = [
            (PolicyId::UserData, self.user_data.len()),
            (PolicyId::TopicData, self.topic_data.len()),
            (PolicyId::GroupData, self.group_data.len()),
            (PolicyId::Partition, partition_bytes(&self.partition)),
        ];
        match sizes.into_iter().find(|(_, size)| *size > MAX_POLICY_BYTES) {
            None => Ok(()),
            Some((policy, size)) => {
                Err(format!("{policy} takes {size} bytes; the limit is {MAX_POLICY_BYTES}"))
            }
        }
    }
}

fn check_ranges(history: History, limits: ResourceLimits) -> Result<(), String> {
    if history.kind == HistoryKind::KeepLast && history.depth < 1 {
        return Err(format!("HISTORY depth is {}; KEEP_LAST needs at least 1", history.depth));
    }
    let fields = [
        ("max_samples", limits.max_samples),
        ("max_instances", limits.max_instances),
        ("max_samples_per_instance", limits.max_samples_per_instance),
    ];
    match fields.into_iter().find(|(_, limit)| *limit < 1 && *limit != UNLIMITED) {
        None => Ok(()),
        Some((field, limit)) => {
            Err(format!("RESOURCE_LIMITS {field} is {limit}; use at least 1, or LENGTH_UNLIMITED"))
        }
    }
}

fn check_limits(history: History, limits: ResourceLimits) -> Result<(), String> {
    let ResourceLimits { max_samples, max_samples_per_instance: per_instance, .. } = limits;
    if per_instance != UNLIMITED && bound(per_instance) > bound(max_samples) {
        return Err(format!(
            "RESOURCE_LIMITS max_samples_per_instance is {per_instance} but max_samples is \
             {max_samples}; make max_samples at least as large"
        ));
    }
    if history.kind == HistoryKind::KeepLast && history.capacity() > bound(per_instance) {
        return Err(format!(
            "HISTORY depth is {} but RESOURCE_LIMITS max_samples_per_instance is {per_instance}; \
             make the limit at least as large",
            history.depth
        ));
    }
    Ok(())
}
