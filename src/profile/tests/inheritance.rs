use super::{load, message};
use crate::profile::Profiles;
use crate::profile::names::MAX_INHERITANCE_DEPTH;
use crate::qos::EntityKind::{Participant, Reader, Writer};

/// A writer's QoS that sets its depth, its strength, or both.
fn writer(attributes: &str, depth: Option<i32>, strength: Option<i32>) -> String {
    let depth = depth.map(|n| format!("<history><depth>{n}</depth></history>"));
    let strength =
        strength.map(|n| format!("<ownership_strength><value>{n}</value></ownership_strength>"));
    let policies = depth.unwrap_or_default() + &strength.unwrap_or_default();
    format!("<datawriter_qos {attributes}>{policies}</datawriter_qos>")
}

fn profile(attributes: &str, contents: &[String]) -> String {
    format!("<qos_profile {attributes}>{}</qos_profile>\n", contents.concat())
}

fn library(name: &str, contents: &[String]) -> String {
    format!("<qos_library name='{name}'>{}</qos_library>", contents.concat())
}

fn file(contents: &[String]) -> crate::error::Result<Profiles> {
    load(format!("<dds>{}</dds>", contents.concat()))
}

fn values(profiles: &Profiles, default: &str, id: Option<&str>) -> (i32, i32) {
    let qos = profiles.qos(Writer, default, id).unwrap();
    (qos.history.depth, qos.ownership_strength)
}

#[test]
fn ids_are_relative_to_the_default_profile_unless_they_start_with_colons() {
    let profiles = file(&[
        profile("name='A b'", &[writer("", Some(1), None), writer("name='C'", Some(2), None)]),
        profile("name='C'", &[writer("", Some(3), None), writer("name='D'", Some(4), None)]),
    ])
    .unwrap();
    for (default, id, depth) in [
        ("A b", None, 1),
        ("::A b", Some(""), 1),
        ("A b", Some("C"), 2),
        ("A b", Some("::C"), 3),
        ("A b", Some("::C::D"), 4),
        ("", Some("C"), 3),
        ("", Some("A b::C"), 2),
    ] {
        assert_eq!(values(&profiles, default, id).0, depth, "{default} {id:?}");
    }
}

#[test]
fn libraries_scope_their_profiles() {
    let profiles = file(&[
        library("L", &[profile("name='P'", &[writer("name='W'", Some(1), None)])]),
        library(
            "M",
            &[
                profile("name='P'", &[writer("", Some(2), None)]),
                profile("name='Near' base_name='P'", &[]),
                profile("name='Far' base_name='L::P'", &[]),
            ],
        ),
    ])
    .unwrap();
    assert_eq!(values(&profiles, "L::P", None).0, 1);
    assert_eq!(values(&profiles, "", Some("L::P::W")).0, 1);
    assert_eq!(values(&profiles, "Near", None).0, 2);
    assert_eq!(values(&profiles, "M::Far", Some("W")).0, 1);
    assert_eq!(values(&profiles, "M::Far", Some("P")).0, 2);
    assert!(message(profiles.check_profile("P")).contains("L::P, M::Far, M::Near, M::P"));
}

#[test]
fn a_profile_overrides_its_base_field_by_field_in_any_order() {
    let profiles = file(&[
        profile("name='C' base_name='B'", &[writer("name='X'", None, Some(7))]),
        profile(
            "name='B' base_name='A'",
            &[writer("", None, Some(3)), writer("name='Y'", None, None)],
        ),
        profile("name='A'", &[writer("", Some(1), Some(2)), writer("name='X'", Some(5), Some(6))]),
    ])
    .unwrap();
    assert_eq!(values(&profiles, "A", None), (1, 2));
    assert_eq!(values(&profiles, "B", None), (1, 3));
    assert_eq!(values(&profiles, "C", None), (1, 3));
    assert_eq!(values(&profiles, "C", Some("X")), (5, 7));
    assert_eq!(values(&profiles, "C", Some("Y")), (1, 2));
}

#[test]
fn a_qos_inherits_from_a_sibling_a_profile_or_a_scoped_name() {
    let profiles = file(&[
        profile("name='A'", &[writer("", Some(2), None), writer("name='X'", Some(3), None)]),
        profile("name='Empty'", &[]),
        profile(
            "name='B' base_name='A'",
            &[
                writer("name='FromProfile' base_name='A'", None, Some(1)),
                writer("name='FromName' base_name='::A::X'", None, Some(2)),
                writer("name='FromSibling' base_name='FromName'", Some(4), None),
                writer("name='FromNothing' base_name='Empty'", None, None),
                writer("name='X' base_name='X'", None, Some(5)),
            ],
        ),
    ])
    .unwrap();
    assert_eq!(values(&profiles, "B", Some("FromProfile")), (2, 1));
    assert_eq!(values(&profiles, "B", Some("FromName")), (3, 2));
    assert_eq!(values(&profiles, "B", Some("FromSibling")), (4, 2));
    assert_eq!(values(&profiles, "B", Some("FromNothing")), (1, 0));
    assert_eq!(values(&profiles, "B", Some("X")), (3, 5));
}

#[test]
fn a_qos_outside_a_profile_is_a_profile() {
    let profiles = file(&[writer("name='W'", Some(2), None), writer("", Some(3), None)]).unwrap();
    assert_eq!(values(&profiles, "W", None).0, 2);
    assert_eq!(values(&profiles, "", Some("W")).0, 2);
    assert_eq!(values(&profiles, "", None).0, 3);
    assert_eq!(values(&profiles, "Any", None).0, 3);
}

#[test]
fn without_a_name_the_default_profile_is_the_only_or_the_marked_one() {
    let first = profile("name='A'", &[writer("", Some(2), None)]);
    let second = |mark| profile(&format!("name='B' {mark}"), &[writer("", Some(3), None)]);
    assert_eq!(values(&file(std::slice::from_ref(&first)).unwrap(), "", None).0, 2);
    let marked = file(&[first.clone(), second("is_default_qos='true'")]).unwrap();
    assert_eq!(values(&marked, "", None).0, 3);
    assert_eq!(
        message(file(&[first, second("")]).unwrap().qos(Writer, "", None)),
        "qos.xml has no <datawriter_qos> outside a profile, and no profile was named; use one \
         of: ::A, ::B"
    );
}

#[test]
fn a_topic_filter_serves_as_a_name_and_the_first_of_two_namesakes_wins() {
    let writers = [
        writer("topic_filter='Alarm*'", Some(2), None),
        writer("topic_filter='*'", Some(3), None),
        writer("", Some(4), None),
    ];
    let profiles = file(&[profile("name='P'", &writers)]).unwrap();
    assert_eq!(values(&profiles, "P", Some("Alarm*")).0, 2);
    assert_eq!(values(&profiles, "P", None).0, 3);
}

#[test]
fn the_participant_has_three_spellings() {
    for tag in ["domainparticipant_qos", "domain_participant_qos", "participant_qos"] {
        let qos = format!("<{tag}><user_data><value>1</value></user_data></{tag}>");
        let profiles = file(&[profile("name='P'", &[qos])]).unwrap();
        assert_eq!(profiles.qos(Participant, "P", None).unwrap().user_data, [1]);
    }
}

#[test]
fn unknown_names_are_refused_with_the_known_ones() {
    let profiles = file(&[profile("name='Sensors'", &[writer("name='W'", None, None)])]).unwrap();
    assert_eq!(
        message(profiles.check_profile("Sensor")),
        "qos.xml has no profile \"Sensor\"; did you mean Sensors?"
    );
    assert_eq!(
        message(profiles.qos(Writer, "Sensors", Some("V"))),
        "qos.xml has no <datawriter_qos> called \"V\"; use one of: ::Sensors::W"
    );
    assert_eq!(
        message(profiles.qos(Reader, "Sensors", None)),
        "qos.xml has no <datareader_qos> for the profile \"Sensors\"; there is none"
    );
    assert_eq!(
        message(file(&[profile("name='A'", &[]), profile("name='B' base_name='Z'", &[])])),
        "qos.xml:2:1: base_name \"Z\" names no profile; use one of: A, B"
    );
    let orphan = file(&[profile("name='A'", &[writer("base_name='Z'", None, None)])]);
    assert!(message(orphan).contains("base_name \"Z\" names no <datawriter_qos>"));
    assert!(message(file(&[profile("", &[])])).ends_with("<qos_profile> needs a name attribute"));
    let slip = file(&[profile("name='A' basename='B'", &[])]);
    assert!(message(slip).ends_with("did you mean base_name?"));
}

#[test]
fn cycles_are_refused() {
    let derived = |name, base| profile(&format!("name='{name}' base_name='{base}'"), &[]);
    assert_eq!(
        message(file(&[derived("A", "B"), derived("B", "C"), derived("C", "B")])),
        "qos.xml:1:6: base_name forms a cycle: A -> B -> C -> B"
    );
    assert!(message(file(&[library("L", &[derived("A", "A")])])).ends_with("L::A -> L::A"));
    let through_a_profile = file(&[
        profile("name='A'", &[writer("base_name='B'", None, None)]),
        profile("name='B' base_name='A'", &[writer("", None, None)]),
    ]);
    assert!(message(through_a_profile).ends_with("cycle: A -> B -> A"));
}

#[test]
fn inheritance_has_a_limit() {
    let chain = |length| {
        let mut profiles = vec![profile("name='P1'", &[writer("", Some(9), None)])];
        let derived = |n| profile(&format!("name='P{n}' base_name='P{}'", n - 1), &[]);
        profiles.extend((2..=length).map(derived));
        file(&profiles)
    };
    let deepest = format!("P{MAX_INHERITANCE_DEPTH}");
    assert_eq!(values(&chain(MAX_INHERITANCE_DEPTH).unwrap(), &deepest, None).0, 9);
    assert!(message(chain(MAX_INHERITANCE_DEPTH + 1)).ends_with("64 levels at most"));
}

#[test]
fn the_manuals_example_does_what_it_says() {
    let page = include_str!("../../../docs/qos-profiles.md");
    let (xml, _) = page.split_once("```xml").unwrap().1.split_once("```").unwrap();
    let profiles = load(xml).unwrap();
    assert!(profiles.qos(Reader, "Plant::Watched", None).unwrap().is_reliable());
    for id in ["Fast", "Watched::Fast", "::Plant::Watched::Fast"] {
        let qos = profiles.qos(Writer, "Plant::Watched", Some(id)).unwrap();
        assert_eq!((qos.history.depth, qos.liveliness.lease_duration.0), (10, 250_000_000));
    }
}
