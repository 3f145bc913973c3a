//! An endpoint's QoS as text and JSON: the policies that discovery carries between all vendors.

use std::fmt::Display;

use serde_json::{Value, json};

use super::survey::Role;
use crate::qos::{PolicyId, Qos};
use crate::time::Duration;

/// A field's name, and its value for people and for programs.
#[derive(PartialEq)]
struct Field(&'static str, String, Value);

fn word(name: &'static str, value: impl Display) -> Field {
    Field(name, value.to_string(), value.to_string().into())
}

fn plain(name: &'static str, value: impl Display + Into<Value>) -> Field {
    Field(name, value.to_string(), value.into())
}

fn time(name: &'static str, value: Duration) -> Field {
    let seconds = value.is_finite().then(|| std::time::Duration::from(value).as_secs_f64());
    Field(name, value.to_string(), seconds.into())
}

fn octets(value: &[u8]) -> Vec<Field> {
    const MOST_SHOWN: usize = 64;
    let shown = value[..value.len().min(MOST_SHOWN)].escape_ascii();
    let more = if value.len() > MOST_SHOWN { "..." } else { "" };
    vec![Field("value", format!("\"{shown}{more}\""), value.into())]
}

fn announced(role: Role, qos: &Qos) -> Vec<(PolicyId, Vec<Field>)> {
    let Qos { liveliness, presentation, partition, .. } = qos;
    let representations: Vec<_> = qos.data_representation.iter().map(ToString::to_string).collect();
    let mut policies = vec![
        (PolicyId::Reliability, vec![word("kind", qos.reliability.kind)]),
        (PolicyId::Durability, vec![word("kind", qos.durability)]),
        (PolicyId::Partition, vec![Field("name", format!("{partition:?}"), json!(partition))]),
        (
            PolicyId::Liveliness,
            vec![word("kind", liveliness.kind), time("lease_duration", liveliness.lease_duration)],
        ),
        (PolicyId::Deadline, vec![time("period", qos.deadline)]),
        (PolicyId::LatencyBudget, vec![time("duration", qos.latency_budget)]),
        (PolicyId::Ownership, vec![word("kind", qos.ownership)]),
        (PolicyId::DestinationOrder, vec![word("kind", qos.destination_order)]),
        (
            PolicyId::Presentation,
            vec![
                word("access_scope", presentation.access_scope),
                plain("coherent_access", presentation.coherent_access),
                plain("ordered_access", presentation.ordered_access),
            ],
        ),
        (
            PolicyId::DataRepresentation,
            vec![Field("value", representations.join(" or "), json!(representations))],
        ),
        (PolicyId::UserData, octets(&qos.user_data)),
        (PolicyId::TopicData, octets(&qos.topic_data)),
        (PolicyId::GroupData, octets(&qos.group_data)),
    ];
    match role {
        Role::Writer => policies.extend([
            (PolicyId::OwnershipStrength, vec![plain("value", qos.ownership_strength)]),
            (PolicyId::Lifespan, vec![time("duration", qos.lifespan)]),
        ]),
        Role::Reader => policies.push((
            PolicyId::TimeBasedFilter,
            vec![time("minimum_separation", qos.minimum_separation)],
        )),
    }
    policies
}

/// Reliability, durability, and whatever else is not the default.
pub fn text(role: Role, qos: &Qos) -> String {
    // A writer's representation follows from its type, and a reader usually takes both.
    let is_usual = role == Role::Writer || qos.data_representation.len() > 1;
    let data_representation = if is_usual { qos.data_representation.clone() } else { Vec::new() };
    let defaults = announced(role, &Qos { data_representation, ..Qos::default_for(role.kind()) });
    let mut parts = Vec::new();
    for ((policy, fields), (_, usual)) in announced(role, qos).iter().zip(&defaults) {
        if let (PolicyId::Reliability | PolicyId::Durability, [Field(_, kind, _)]) =
            (policy, &fields[..])
        {
            parts.push(kind.clone());
        } else if fields != usual {
            let mut part = policy.to_string();
            for (index, Field(name, value, _)) in fields.iter().enumerate() {
                part += &if index == 0 { format!(" {value}") } else { format!(" {name}={value}") };
            }
            parts.push(part);
        }
    }
    parts.join(", ")
}

pub fn json(role: Role, qos: &Qos) -> Value {
    let object = |fields: Vec<Field>| -> Value {
        fields.into_iter().map(|Field(name, _, value)| (name, value)).collect()
    };
    let policies = announced(role, qos).into_iter();
    policies.map(|(policy, fields)| (policy.to_string().to_lowercase(), object(fields))).collect()
}
