//! What discovery says of our entities: standard QoS for all, and a property for other Vigils.

use std::fmt::Write as _;

use super::cyclone::{Announced, Policies};
use super::topic::Topic;
use crate::format::control::{EXTENSION, TOPIC_NAME as CONTROL_TOPIC};
use crate::format::properties::{
    ENDPOINT_NAME, EndpointProperty, Extension, Lineage, TYPE_NAME, encode_type,
};
use crate::qos::{self, Durability, MAX_POLICY_BYTES, Qos};
use crate::time::{Duration, Timestamp};

/// Cyclone would keep a core busy with a shorter one, so it is told this instead.
const SHORTEST_DEADLINE: Duration = Duration::from_millis(1);

pub fn read_property(announced: Announced<'_>) -> Option<EndpointProperty> {
    EndpointProperty::decode(&announced.property(ENDPOINT_NAME)?)
}

/// Undoes what [`policies`] and [`wire_name`] did.
pub fn restore(property: EndpointProperty, topic_name: &mut String, qos: &mut Qos) {
    *topic_name = property.topic;
    qos.partition.truncate(property.partitions);
    qos.deadline = Duration(property.deadline);
    qos.latency_budget = Duration(property.latency_budget);
    qos.liveliness.lease_duration = Duration(property.lease);
    qos.durability_service = property.durability_service.into();
    if let Some(extension) = property.extension {
        qos.autodispose_unregistered_instances = extension.autodispose;
    }
}

/// The topic's name before [`wire_name`], and all the partitions that can connect the endpoint.
pub fn true_names(announced: Announced<'_>, on_wire: String) -> (String, Vec<String>) {
    let name =
        read_property(announced).map(|it| it.topic).filter(|name| wire_name(name) == on_wire);
    (name.unwrap_or(on_wire), announced.partitions())
}

/// Whether to connect two endpoints, as far as their partitions go. `as_cyclone` tells what a peer
/// with Cyclone's own patterns makes of them.
pub fn partitions_meet(
    reader: Announced<'_>,
    writer: Announced<'_>,
    as_cyclone: &dyn Fn() -> bool,
) -> bool {
    // An endpoint's own partitions, and whether its process matches them as we do.
    let read = |endpoint: Announced<'_>| {
        let (mut names, property) = (endpoint.partitions(), read_property(endpoint));
        names.truncate(property.as_ref().map_or(usize::MAX, |it| it.partitions));
        (names, property.is_some_and(|it| it.extension.is_some()))
    };
    let ((requested, reader_agrees), (offered, writer_agrees)) = (read(reader), read(writer));
    let meet = || qos::partitions_meet(&offered, &requested);
    match (writer_agrees, reader_agrees) {
        (true, true) => meet(),
        // A reader that does not connect would acknowledge nothing, and so block our writer.
        (true, false) => meet() && as_cyclone(),
        // Likewise our reader must not block a writer that has connected.
        (false, _) => as_cyclone(),
    }
}

/// An endpoint's QoS for Cyclone, which then connects at least all that the engine would match.
pub fn policies(
    topic: &Topic,
    qos: &Qos,
    lineage: Lineage,
    created: Option<Timestamp>,
) -> Policies {
    let mut adapted = qos.clone();
    adapted.deadline = qos.deadline.max(SHORTEST_DEADLINE);
    adapted.liveliness.lease_duration = qos.liveliness.lease_elsewhere();
    // Cyclone's readers remember it from each sample, and would dispose when the writer is replaced.
    adapted.autodispose_unregistered_instances = false;
    if qos.durability != Durability::Volatile {
        // This is where Cyclone's tools look for the depth of a writer's own history.
        adapted.durability_service.history = qos.history;
        adapted.durability_service.resource_limits = qos.resource_limits;
    }
    // A grant need not cover a wider pattern.
    if topic.participant.domain.access().is_none() {
        adapted.partition.extend(qos.partition.iter().filter_map(|name| without_classes(name)));
    }
    if qos::partition_bytes(&adapted.partition) > MAX_POLICY_BYTES {
        adapted.partition.truncate(qos.partition.len());
    }
    let property = EndpointProperty {
        lineage,
        topic: topic.name.clone(),
        partitions: qos.partition.len(),
        deadline: qos.deadline.0,
        latency_budget: qos.latency_budget.0,
        lease: qos.liveliness.lease_duration.0,
        durability_service: qos.durability_service.into(),
        extension: Some(Extension {
            version: EXTENSION,
            autodispose: qos.autodispose_unregistered_instances,
            created: created.map(|time| time.0),
        }),
    };
    let policies = Policies::new(&adapted).with_property(ENDPOINT_NAME, &property.encode());
    match encode_type(&topic.data_type) {
        Some(descriptor) => policies.with_property(TYPE_NAME, &descriptor),
        None => policies,
    }
}

/// Whether Cyclone refuses this change to a live endpoint, or to its property.
pub fn needs_new_endpoint(old: &Qos, new: &Qos) -> bool {
    let fixed =
        |qos: &Qos| (qos.deadline, qos.latency_budget, qos.autodispose_unregistered_instances);
    old.partition != new.partition || fixed(old) != fixed(new)
}

/// For peers with Cyclone's patterns, which have no `[...]`, a pattern with some gets a wider twin.
fn without_classes(pattern: &str) -> Option<String> {
    let (start, _) = pattern.split_once('[')?;
    let (_, end) = pattern[start.len()..].rsplit_once(']')?;
    Some(format!("{start}*{end}"))
}

/// A topic's name for Cyclone, with `%XX` for whatever it refuses or we reserve.
pub fn wire_name(name: &str) -> String {
    let is_reserved = name.starts_with("DCPS") || name == CONTROL_TOPIC;
    let mut escaped = String::new();
    for (index, byte) in name.bytes().enumerate() {
        if byte.is_ascii_graphic() && !b"*?[]\"'#$".contains(&byte) && !(index == 0 && is_reserved)
        {
            escaped.push(byte.into());
        } else {
            let _ = write!(escaped, "%{byte:02X}");
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_cyclone_refuses_is_escaped() {
        assert_eq!(wire_name("rt/robot_1.arm-50%"), "rt/robot_1.arm-50%");
        assert_eq!(wire_name("a b*é"), "a%20b%2A%C3%A9");
        assert_eq!(wire_name("DCPSx"), "%44CPSx");
        assert_eq!(wire_name(CONTROL_TOPIC), "%76igil/control");
    }

    #[test]
    fn a_pattern_with_classes_gets_a_wider_twin() {
        assert_eq!(without_classes("arm[0-3]/[]a]x?").as_deref(), Some("arm*x?"));
        assert_eq!(without_classes("a]b["), None);
        assert_eq!(without_classes("a*"), None);
    }
}
