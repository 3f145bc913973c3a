//! The policy elements inside an entity's QoS, and the fields of [`Qos`] that they set.

use super::connext;
use super::element::{Element, Parsed, Skipped, quoted};
use super::values::{boolean, duration, integer, kind, length, octets, strings};
use super::values::{coercion, parse_boolean, representations, text};
use crate::qos::{EntityKind, Property, Qos, is_security_property};

/// Assigns one field. A QoS in a file is the settings of its bases, then its own.
pub type Setting = Box<dyn Fn(&mut Qos) + Send + Sync>;

struct Policy {
    name: &'static str,
    entities: &'static [EntityKind],
    fields: &'static [Field],
}

struct Field {
    name: &'static str,
    read: fn(Element) -> Parsed<Option<Setting>>,
}

/// `field!("name", path.in.qos, reader, further arguments of the reader)`
macro_rules! field {
    ($name:literal, $($member:ident).+, $read:ident $(, $argument:expr)?) => {
        Field {
            name: $name,
            read: |element| {
                Ok(setting($read(element $(, $argument)?)?, |qos| &mut qos.$($member).+))
            },
        }
    };
}

fn setting<T>(value: Option<T>, place: fn(&mut Qos) -> &mut T) -> Option<Setting>
where
    T: Clone + Send + Sync + 'static,
{
    value.map(|value| Box::new(move |qos: &mut Qos| place(qos).clone_from(&value)) as Setting)
}

/// A size to allocate ahead, which changes no behaviour: Vigil allocates as it goes.
const fn allocation_hint(name: &'static str) -> Field {
    Field { name, read: |element| length(element).map(|_| None) }
}

const POLICIES: &[Policy] = {
    use EntityKind::{Participant, Publisher, Reader, Subscriber, Topic, Writer};
    const DATA: &[EntityKind] = &[Topic, Writer, Reader];
    const SENDING: &[EntityKind] = &[Topic, Writer];
    const GROUPS: &[EntityKind] = &[Publisher, Subscriber];
    const NAME: &[Field] = &[field!("name", entity_name, text)];
    &[
        Policy { name: "participant_name", entities: &[Participant], fields: NAME },
        Policy { name: "publisher_name", entities: &[Publisher], fields: NAME },
        Policy { name: "subscriber_name", entities: &[Subscriber], fields: NAME },
        Policy { name: "publication_name", entities: &[Writer], fields: NAME },
        Policy { name: "subscription_name", entities: &[Reader], fields: NAME },
        Policy { name: "property", entities: &[Participant, Writer, Reader], fields: &[] },
        Policy {
            name: "deadline",
            entities: DATA,
            fields: &[field!("period", deadline, duration)],
        },
        Policy {
            name: "destination_order",
            entities: DATA,
            fields: &[field!("kind", destination_order, kind, "DESTINATIONORDER")],
        },
        Policy {
            name: "durability",
            entities: DATA,
            fields: &[field!("kind", durability, kind, "DURABILITY")],
        },
        Policy {
            name: "durability_service",
            entities: SENDING,
            fields: &[
                field!("service_cleanup_delay", durability_service.service_cleanup_delay, duration),
                field!("history_kind", durability_service.history.kind, kind, "HISTORY"),
                field!("history_depth", durability_service.history.depth, length),
                field!("max_samples", durability_service.resource_limits.max_samples, length),
                field!("max_instances", durability_service.resource_limits.max_instances, length),
                field!(
                    "max_samples_per_instance",
                    durability_service.resource_limits.max_samples_per_instance,
                    length
                ),
            ],
        },
        Policy {
            name: "entity_factory",
            entities: &[Participant, Publisher, Subscriber],
            fields: &[field!("autoenable_created_entities", autoenable_created_entities, boolean)],
        },
        Policy {
            name: "group_data",
            entities: GROUPS,
            fields: &[field!("value", group_data, octets)],
        },
        Policy {
            name: "history",
            entities: DATA,
            fields: &[
                field!("kind", history.kind, kind, "HISTORY"),
                field!("depth", history.depth, length),
            ],
        },
        Policy {
            name: "latency_budget",
            entities: DATA,
            fields: &[field!("duration", latency_budget, duration)],
        },
        Policy {
            name: "lifespan",
            entities: SENDING,
            fields: &[field!("duration", lifespan, duration)],
        },
        Policy {
            name: "liveliness",
            entities: DATA,
            fields: &[
                field!("kind", liveliness.kind, kind, "LIVELINESS"),
                field!("lease_duration", liveliness.lease_duration, duration),
            ],
        },
        Policy {
            name: "ownership",
            entities: DATA,
            fields: &[field!("kind", ownership, kind, "OWNERSHIP")],
        },
        Policy {
            name: "ownership_strength",
            entities: &[Writer],
            fields: &[field!("value", ownership_strength, integer)],
        },
        Policy {
            name: "partition",
            entities: GROUPS,
            fields: &[field!("name", partition, strings)],
        },
        Policy {
            name: "presentation",
            entities: GROUPS,
            fields: &[
                field!("access_scope", presentation.access_scope, kind, "PRESENTATION"),
                field!("coherent_access", presentation.coherent_access, boolean),
                field!("ordered_access", presentation.ordered_access, boolean),
            ],
        },
        Policy {
            name: "reader_data_lifecycle",
            entities: &[Reader],
            fields: &[
                field!(
                    "autopurge_nowriter_samples_delay",
                    autopurge_nowriter_samples_delay,
                    duration
                ),
                field!(
                    "autopurge_disposed_samples_delay",
                    autopurge_disposed_samples_delay,
                    duration
                ),
            ],
        },
        Policy {
            name: "reliability",
            entities: DATA,
            fields: &[
                field!("kind", reliability.kind, kind, "RELIABILITY"),
                field!("max_blocking_time", reliability.max_blocking_time, duration),
            ],
        },
        Policy {
            name: "representation",
            entities: DATA,
            fields: &[field!("value", data_representation, representations)],
        },
        Policy {
            name: "resource_limits",
            entities: DATA,
            fields: &[
                field!("max_samples", resource_limits.max_samples, length),
                field!("max_instances", resource_limits.max_instances, length),
                field!(
                    "max_samples_per_instance",
                    resource_limits.max_samples_per_instance,
                    length
                ),
                allocation_hint("initial_samples"),
                allocation_hint("initial_instances"),
            ],
        },
        Policy {
            name: "time_based_filter",
            entities: &[Reader],
            fields: &[field!("minimum_separation", minimum_separation, duration)],
        },
        Policy {
            name: "topic_data",
            entities: &[Topic],
            fields: &[field!("value", topic_data, octets)],
        },
        Policy {
            name: "transport_priority",
            entities: SENDING,
            fields: &[field!("value", transport_priority, integer)],
        },
        Policy {
            name: "type_consistency",
            entities: &[Reader],
            fields: &[
                field!("kind", type_consistency.kind, coercion),
                field!("ignore_sequence_bounds", type_consistency.ignore_sequence_bounds, boolean),
                field!("ignore_string_bounds", type_consistency.ignore_string_bounds, boolean),
                field!("ignore_member_names", type_consistency.ignore_member_names, boolean),
                field!("prevent_type_widening", type_consistency.prevent_type_widening, boolean),
                field!("force_type_validation", type_consistency.force_type_validation, boolean),
            ],
        },
        Policy {
            name: "user_data",
            entities: &[Participant, Writer, Reader],
            fields: &[field!("value", user_data, octets)],
        },
        Policy {
            name: "writer_data_lifecycle",
            entities: &[Writer],
            fields: &[field!(
                "autodispose_unregistered_instances",
                autodispose_unregistered_instances,
                boolean
            )],
        },
    ]
};

/// Reads the policies inside an element such as `<datawriter_qos>`.
pub fn read(qos: Element, entity: EntityKind, skipped: &mut Skipped) -> Parsed<Vec<Setting>> {
    let policies = || POLICIES.iter().filter(|policy| policy.entities.contains(&entity));
    let names: Vec<_> = policies().map(|policy| policy.name).chain(["base_name"]).collect();
    let mut settings = Vec::new();
    for element in skipped.fields(qos, &names, connext::policies_of(entity))? {
        if element.name() == "property" {
            read_properties(element, skipped, &mut settings)?;
            continue;
        }
        for policy in policies().filter(|policy| policy.name == element.name()) {
            policy.read(element, skipped, &mut settings)?;
        }
    }
    Ok(settings)
}

impl Policy {
    fn read(
        &self,
        policy: Element,
        skipped: &mut Skipped,
        settings: &mut Vec<Setting>,
    ) -> Parsed<()> {
        let names: Vec<_> = self.fields.iter().map(|field| field.name).collect();
        for element in skipped.fields(policy, &names, connext::fields_of(self.name))? {
            for field in self.fields.iter().filter(|field| field.name == element.name()) {
                settings.extend((field.read)(element)?);
            }
        }
        Ok(())
    }
}

/// Properties add to those of the base, unless they say `inherit="false"`.
fn read_properties(
    policy: Element,
    skipped: &mut Skipped,
    settings: &mut Vec<Setting>,
) -> Parsed<()> {
    if policy
        .attribute("inherit")
        .is_some_and(|it| parse_boolean(&it.to_ascii_uppercase()) == Some(false))
    {
        settings.push(Box::new(|qos| qos.properties.clear()));
    }
    for list in policy.fields(&["value"])? {
        for entry in list.children(&["element"])? {
            let (mut name, mut property) =
                (String::new(), Property { value: String::new(), propagate: false });
            for field in entry.fields(&["name", "value", "propagate"])? {
                match field.name() {
                    "name" => name = field.text()?,
                    "value" => property.value = field.text()?,
                    _ => property.propagate = boolean(field)?.unwrap_or_default(),
                }
            }
            if connext::asks_for_tls(&name, &property.value) {
                return Err(entry
                    .fault(format!("{} asks for security that Vigil cannot give", quoted(&name))));
            }
            if connext::is_own_property(&name) && !is_security_property(&name) {
                skipped.add(entry, &quoted(&name));
            } else {
                settings.push(Box::new(move |qos| {
                    _ = qos.properties.insert(name.clone(), property.clone())
                }));
            }
        }
    }
    Ok(())
}
