//! The QoS with which a command matches the endpoints that it finds.

use std::sync::Arc;

use crate::info::EndpointInfo;
use crate::qos::{
    self, Durability, EntityKind, History, HistoryKind, Ownership, Qos, Representation,
};
use crate::types::DataType;

/// What a durable writer that may run for ever keeps of each instance.
const DURABLE_DEPTH: i32 = 1000;

/// Gets all that the writer has to give, and asks for nothing else.
pub fn for_reader(writer: &Qos) -> Qos {
    let mut qos = Qos::default_for(EntityKind::Reader);
    qos.reliability.kind = writer.reliability.kind;
    qos.history.kind = HistoryKind::KeepAll;
    Qos {
        durability: writer.durability,
        ownership: writer.ownership,
        latency_budget: crate::time::Duration::INFINITE,
        partition: names_for(&writer.partition),
        is_observer: true,
        ..qos
    }
}

/// Offers all that the readers request. Where they exclude each other, it serves the most.
pub fn for_writer(readers: &[Arc<EndpointInfo>], data_type: &DataType) -> Qos {
    let mut qos = Qos::default_for(EntityKind::Writer);
    qos.autodispose_unregistered_instances = false;
    for EndpointInfo { qos: reader, .. } in readers.iter().map(|it| &**it) {
        qos.durability = qos.durability.max(reader.durability);
        qos.deadline = qos.deadline.min(reader.deadline);
        qos.liveliness.kind = qos.liveliness.kind.max(reader.liveliness.kind);
        qos.liveliness.lease_duration =
            qos.liveliness.lease_duration.min(reader.liveliness.lease_duration);
        qos.destination_order = qos.destination_order.max(reader.destination_order);
        qos.presentation.access_scope =
            qos.presentation.access_scope.max(reader.presentation.access_scope);
        qos.presentation.coherent_access |= reader.presentation.coherent_access;
        qos.presentation.ordered_access |= reader.presentation.ordered_access;
        qos.partition.extend(names_for(&reader.partition));
    }
    qos.partition.sort();
    qos.partition.dedup();
    let count = |wants: &dyn Fn(&Qos) -> bool| readers.iter().filter(|it| wants(&it.qos)).count();
    if 2 * count(&|it| it.ownership == Ownership::Exclusive) > readers.len() {
        qos.ownership = Ownership::Exclusive;
    }
    // Of equals, the last is taken.
    let choices = [!data_type.uses_xcdr2(), data_type.uses_xcdr2()].map(Representation::of);
    qos.data_representation.extend(
        choices.into_iter().max_by_key(|id| count(&|it| it.data_representation.contains(id))),
    );
    qos.history = match qos.durability {
        Durability::Volatile => History { kind: HistoryKind::KeepAll, ..qos.history },
        _ => History { kind: HistoryKind::KeepLast, depth: DURABLE_DEPTH },
    };
    qos
}

/// Names that meet a peer's partitions. Its own patterns would not, as two patterns never match.
fn names_for(partition: &[String]) -> Vec<String> {
    let mut names: Vec<_> = partition.iter().map(|name| example_of(name)).collect();
    names.extend(partition.is_empty().then(String::new));
    names
}

fn example_of(pattern: &str) -> String {
    let meets = |pattern: &str, name: &str| qos::partitions_meet(&[pattern.into()], &[name.into()]);
    let (mut name, mut rest) = (String::new(), pattern);
    while let Some(first) = rest.chars().next() {
        // A class may have a ] as its first member.
        let skipped = if rest.starts_with("[!") { 3 } else { 2 };
        let class_end =
            rest.char_indices().skip(skipped).find(|it| it.1 == ']').filter(|_| first == '[');
        let (part, after) = rest.split_at(class_end.map_or(first.len_utf8(), |(at, _)| at + 1));
        let mut candidates = ['x', '0', '_'].into_iter().chain(part.chars());
        let member = || candidates.find(|it| meets(part, &it.to_string()));
        name.push(matches!(first, '*' | '?' | '[').then(member).flatten().unwrap_or(first));
        rest = after;
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_for_any_pattern() {
        for pattern in ["", "arm", "*", "a*b?", "arm[1-3]/é", "[!x0]", "[]a]z", "[!]x]*"] {
            let names = names_for(&[pattern.into()]);
            assert!(qos::partitions_meet(&[pattern.into()], &names), "{pattern}: {names:?}");
        }
        assert!(qos::partitions_meet(&[], &names_for(&[])));
    }
}
