use super::{message, qos_of};
use crate::qos::EntityKind::{Participant, Publisher, Reader, Subscriber, Topic, Writer};
use crate::qos::*;
use crate::time::Duration;

const SECOND: u64 = 1_000_000_000;

#[test]
fn every_policy_of_a_writer() {
    let qos = qos_of(
        Writer,
        "<durability><kind>PERSISTENT_DURABILITY_QOS</kind></durability>
         <durability_service>
           <service_cleanup_delay><sec>1</sec></service_cleanup_delay>
           <history_kind>KEEP_ALL_HISTORY_QOS</history_kind><history_depth>2</history_depth>
           <max_samples>3</max_samples><max_instances>4</max_instances>
           <max_samples_per_instance>5</max_samples_per_instance>
         </durability_service>
         <deadline><period><sec>6</sec><nanosec>7</nanosec></period></deadline>
         <latency_budget><duration><nanosec>8</nanosec></duration></latency_budget>
         <liveliness><kind>MANUAL_BY_TOPIC_LIVELINESS_QOS</kind>
           <lease_duration><sec>9</sec></lease_duration></liveliness>
         <reliability><kind>BEST_EFFORT_RELIABILITY_QOS</kind>
           <max_blocking_time><sec>10</sec></max_blocking_time></reliability>
         <destination_order><kind>BY_SOURCE_TIMESTAMP_DESTINATIONORDER_QOS</kind>
         </destination_order>
         <history><kind>KEEP_ALL_HISTORY_QOS</kind><depth>11</depth></history>
         <resource_limits><max_samples>12</max_samples><max_instances>13</max_instances>
           <max_samples_per_instance>14</max_samples_per_instance>
           <initial_samples>1</initial_samples><initial_instances>1</initial_instances>
         </resource_limits>
         <transport_priority><value>15</value></transport_priority>
         <lifespan><duration><sec>16</sec></duration></lifespan>
         <user_data><value>17,18</value></user_data>
         <ownership><kind>EXCLUSIVE_OWNERSHIP_QOS</kind></ownership>
         <ownership_strength><value>-19</value></ownership_strength>
         <writer_data_lifecycle>
           <autodispose_unregistered_instances>false</autodispose_unregistered_instances>
         </writer_data_lifecycle>",
    );
    let limits = |max_samples, max_instances, max_samples_per_instance| ResourceLimits {
        max_samples,
        max_instances,
        max_samples_per_instance,
    };
    let expected = Qos {
        durability: Durability::Persistent,
        durability_service: DurabilityService {
            service_cleanup_delay: Duration(SECOND),
            history: History { kind: HistoryKind::KeepAll, depth: 2 },
            resource_limits: limits(3, 4, 5),
        },
        deadline: Duration(6 * SECOND + 7),
        latency_budget: Duration(8),
        liveliness: Liveliness {
            kind: LivelinessKind::ManualByTopic,
            lease_duration: Duration(9 * SECOND),
        },
        reliability: Reliability {
            kind: ReliabilityKind::BestEffort,
            max_blocking_time: Duration(10 * SECOND),
        },
        destination_order: DestinationOrder::BySourceTimestamp,
        history: History { kind: HistoryKind::KeepAll, depth: 11 },
        resource_limits: limits(12, 13, 14),
        transport_priority: 15,
        lifespan: Duration(16 * SECOND),
        user_data: vec![17, 18],
        ownership: Ownership::Exclusive,
        ownership_strength: -19,
        autodispose_unregistered_instances: false,
        ..Qos::default_for(Writer)
    };
    assert_eq!(qos, Ok(expected));
}

#[test]
fn the_policies_that_only_a_reader_has() {
    let qos = qos_of(
        Reader,
        "<time_based_filter><minimum_separation><sec>1</sec></minimum_separation>
         </time_based_filter>
         <reader_data_lifecycle>
           <autopurge_nowriter_samples_delay><sec>2</sec></autopurge_nowriter_samples_delay>
           <autopurge_disposed_samples_delay><sec>3</sec></autopurge_disposed_samples_delay>
         </reader_data_lifecycle>",
    );
    let expected = Qos {
        minimum_separation: Duration(SECOND),
        autopurge_nowriter_samples_delay: Duration(2 * SECOND),
        autopurge_disposed_samples_delay: Duration(3 * SECOND),
        ..Qos::default_for(Reader)
    };
    assert_eq!(qos, Ok(expected));
}

#[test]
fn the_policies_of_types() {
    let qos = qos_of(
        Reader,
        "<representation><value><element>XCDR2_DATA_REPRESENTATION</element>
           <element>DDS_XCDR_DATA_REPRESENTATION</element></value></representation>
         <type_consistency><kind>DISALLOW_TYPE_COERCION</kind>
           <ignore_string_bounds>false</ignore_string_bounds>
           <force_type_validation>true</force_type_validation></type_consistency>",
    );
    let expected = Qos {
        data_representation: vec![Representation::Xcdr2, Representation::Xcdr1],
        type_consistency: TypeConsistency {
            kind: Coercion::Disallow,
            ignore_string_bounds: false,
            force_type_validation: true,
            ..TypeConsistency::default()
        },
        ..Qos::default_for(Reader)
    };
    assert_eq!(qos, Ok(expected));
}

#[test]
fn every_policy_of_publishers_and_subscribers() {
    for kind in [Publisher, Subscriber] {
        let qos = qos_of(
            kind,
            "<presentation><access_scope>GROUP_PRESENTATION_QOS</access_scope>
               <coherent_access>true</coherent_access><ordered_access>true</ordered_access>
             </presentation>
             <partition><name><element>
                 a b </element><element/><element>c&amp;<![CDATA[<d>]]></element></name></partition>
             <group_data><value>AQI=</value></group_data>
             <entity_factory><autoenable_created_entities>no</autoenable_created_entities>
             </entity_factory>",
        );
        let expected = Qos {
            presentation: Presentation {
                access_scope: AccessScope::Group,
                coherent_access: true,
                ordered_access: true,
            },
            partition: vec!["a b".into(), String::new(), "c&<d>".into()],
            group_data: vec![1, 2],
            autoenable_created_entities: false,
            ..Qos::default_for(kind)
        };
        assert_eq!(qos, Ok(expected));
    }
}

#[test]
fn empty_elements_leave_the_defaults() {
    let policies = "<history><kind/><depth> </depth></history><reliability/>
                    <deadline><period><sec/><nanosec/></period></deadline>";
    for kind in [Topic, Writer, Reader] {
        assert_eq!(qos_of(kind, policies), Ok(Qos::default_for(kind)));
    }
}

fn budget(parts: &str) -> crate::error::Result<Duration> {
    let policy = format!("<latency_budget><duration>{parts}</duration></latency_budget>");
    qos_of(Topic, &policy).map(|qos| qos.latency_budget)
}

#[test]
fn durations() {
    for parts in [
        "<sec>DURATION_INFINITE_SEC</sec><nanosec>DURATION_INFINITE_NSEC</nanosec>",
        "<sec>DURATION_INFINITY</sec><nanosec>0</nanosec>",
        "<nanosec>DDS_DURATION_INFINITE_NSEC</nanosec>",
        "<sec>2147483647</sec><nanosec>0x7fffffff</nanosec>",
        "<sec>0x7FFFFFFF</sec><nanosec>4294967295</nanosec>",
        "DURATION_INFINITY",
    ] {
        assert_eq!(budget(parts), Ok(Duration::INFINITE), "{parts}");
    }
    let zero = "<sec>DURATION_ZERO_SEC</sec><nanosec>DURATION_ZERO_NSEC</nanosec>";
    assert_eq!(budget(zero), Ok(Duration::ZERO));
    let longest = "<nanosec>999999999</nanosec><sec> 21474<!-- c -->83646 </sec>";
    assert_eq!(budget(longest), Ok(Duration(2_147_483_647 * SECOND - 1)));
}

#[test]
fn bad_durations() {
    for (parts, cause) in [
        ("<sec>1.5</sec>", "<sec> is \"1.5\"; expected whole seconds"),
        ("<sec>-1</sec>", "<sec> is \"-1\""),
        ("<sec>99999999999999999999</sec>", "expected whole seconds"),
        ("<nanosec>1000000000</nanosec>", "from 0 to 999999999"),
        ("<sec>1</sec><nanosec>DURATION_INFINITE_NSEC</nanosec>", "both finite or both infinite"),
        ("5", "<duration> is \"5\"; expected <sec> and <nanosec>"),
        ("<sec>1</sec><sec>2</sec>", "<sec> appears twice in <duration>"),
        ("<sec><value>1</value></sec>", "<sec> takes a value, not elements"),
    ] {
        let message = message(budget(parts));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn spellings_of_kinds_numbers_and_booleans() {
    for text in ["TRANSIENT_LOCAL", "DDS_TRANSIENT_LOCAL_DURABILITY_QOS", " transient_local "] {
        let qos = qos_of(Topic, &format!("<durability><kind>{text}</kind></durability>"));
        assert_eq!(qos.unwrap().durability, Durability::TransientLocal);
    }
    for (text, depth) in [("LENGTH_UNLIMITED", -1), ("-1", -1), ("0x10", 16), ("+010", 10)] {
        let qos = qos_of(Topic, &format!("<history><depth>{text}</depth></history>"));
        assert_eq!(qos.unwrap().history.depth, depth);
    }
    let policy = "<transport_priority><value>0x80000000</value></transport_priority>";
    assert_eq!(qos_of(Topic, policy).unwrap().transport_priority, i32::MIN);
    for text in ["Yes", "1", "TRUE", "BOOLEAN_TRUE"] {
        let policy =
            format!("<presentation><ordered_access>{text}</ordered_access></presentation>");
        assert!(qos_of(Publisher, &policy).unwrap().presentation.ordered_access);
    }
}

#[test]
fn octets_as_numbers_base64_or_elements() {
    let octets = |value| qos_of(Topic, &format!("<topic_data><value>{value}</value></topic_data>"));
    for (value, bytes) in [
        ("", &[][..]),
        ("7", &[7]),
        ("0xfF", &[255]),
        ("100, 0x8e,\n0,", &[100, 0x8e, 0]),
        ("aGVs\n bG8=", b"hello"),
        ("0001", &[0xd3, 0x4d, 0x35]),
        ("<element>1</element><element>0x02</element>", &[1, 2]),
    ] {
        assert_eq!(octets(value).unwrap().topic_data, bytes, "{value}");
    }
    assert!(message(octets("1,256")).ends_with("\"256\" is not an octet; expected 0 to 255"));
    assert!(message(octets("hello")).contains("expected base64, or numbers"));
}

#[test]
fn errors_give_the_place_the_cause_and_what_would_work() {
    assert_eq!(
        message(qos_of(Reader, "  <ownership><kind>MINE</kind></ownership>")),
        "qos.xml:2:14: <kind> is \"MINE\"; expected one of: SHARED_OWNERSHIP_QOS, \
         EXCLUSIVE_OWNERSHIP_QOS"
    );
    assert_eq!(
        message(qos_of(Reader, "<relaibility/>")),
        "qos.xml:2:1: <datareader_qos> has no element \"relaibility\"; did you mean reliability?"
    );
    assert_eq!(
        message(qos_of(Participant, "<partition/>")),
        "qos.xml:2:1: <domainparticipant_qos> has no element \"partition\"; use one of: \
         participant_name, property, entity_factory, \
             user_data, base_name"
    );
    assert_eq!(
        message(qos_of(Reader, "<reliability>RELIABLE</reliability>")),
        "qos.xml:2:1: <reliability> holds the text \"RELIABLE\", but takes only the elements \
         kind, max_blocking_time"
    );
    assert!(message(qos_of(Reader, "<history depth='5'/>")).contains("no attribute \"depth\""));
    let too_deep = "<history><depth>2147483648</depth></history>";
    assert!(message(qos_of(Reader, too_deep)).contains("up to 2147483647"));
}
