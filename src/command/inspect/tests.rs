use std::time::Duration as Elapsed;

use serde_json::{Value, json};

use super::survey::{Report, Role, Survey};
use super::watch::Events;
use super::{Common, ls, why};
use crate::handle::{Guid, Handle};
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::qos::{EntityKind, Qos};
use crate::time::Duration;

const TEXT: Common = Common { domain: 4, json: false };
const JSON: Common = Common { domain: 4, json: true };

fn guid(number: u8) -> Guid {
    Guid(u128::from(number).to_be_bytes())
}

fn participant(number: u8, process: &str) -> Report {
    Report::Participant(Box::new(ParticipantInfo {
        handle: Handle::NIL,
        guid: guid(number),
        qos: Qos::default_for(EntityKind::Participant),
        host: "plant".into(),
        process: process.into(),
        process_id: Some(number.into()),
        vendor: String::new(),
        route: if number == 1 { crate::info::Route::SharedMemory } else { crate::info::Route::Udp },
    }))
}

/// An endpoint of the participant `number / 16`, with a lease in milliseconds.
fn endpoint(role: Role, number: u8, topic: &str, lease: Option<u64>) -> Report {
    let mut qos = Qos::default_for(role.kind());
    qos.liveliness.lease_duration = lease.map_or(Duration::INFINITE, Duration::from_millis);
    let info = EndpointInfo {
        data_type: Default::default(),
        handle: Handle::NIL,
        guid: guid(number),
        participant: guid(number / 16),
        topic_name: topic.into(),
        type_name: "Reading".into(),
        keyed: true,
        qos: qos.shared(),
    };
    Report::Endpoint(role, info)
}

fn plant() -> Vec<Report> {
    vec![
        participant(1, "sensor"),
        participant(2, "display"),
        endpoint(Role::Writer, 0x11, "Heat", Some(2000)),
        endpoint(Role::Reader, 0x21, "Heat", Some(500)),
        endpoint(Role::Reader, 0x22, "Heat", None),
        endpoint(Role::Reader, 0x23, "rt/Pressure", None),
    ]
}

fn survey(reports: Vec<Report>) -> Survey {
    let mut survey = Survey::default();
    reports.into_iter().for_each(|report| survey.apply(report));
    survey
}

/// Output without colours, and with the zeros that lead each GUID left out.
fn plain(output: &[u8]) -> String {
    let text = anstream::adapter::strip_str(str::from_utf8(output).unwrap()).to_string();
    text.replace(&"0".repeat(30), "")
}

fn list(reports: Vec<Report>, common: &Common) -> String {
    let mut out = Vec::new();
    ls::write(&mut out, &survey(reports), common).unwrap();
    plain(&out)
}

fn explain(reports: Vec<Report>, topic: &str, common: &Common) -> (bool, String) {
    let mut out = Vec::new();
    (why::write(&mut out, &survey(reports), topic, common).unwrap(), plain(&out))
}

fn watch(reports: Vec<Report>, topic: Option<&str>, json: bool) -> String {
    let (mut out, mut survey) = (Vec::new(), Survey::default());
    for report in reports {
        let time = Elapsed::from_millis(1500);
        Events { out: &mut out, survey: &survey, topic, json, time }.write(&report).unwrap();
        survey.apply(report);
    }
    plain(&out)
}

fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn ls_shows_participants_topics_and_unusual_qos() {
    assert_eq!(
        list(plant(), &TEXT),
        "Domain 4 has 2 participants
  01 sensor (pid 1) on plant, over shared memory
  02 display (pid 2) on plant, over UDP

Topic Heat (Reading, keyed)
  writer 11 in sensor (pid 1) on plant
    RELIABLE, VOLATILE, LIVELINESS AUTOMATIC lease_duration=2s
  reader 21 in display (pid 2) on plant
    BEST_EFFORT, VOLATILE, LIVELINESS AUTOMATIC lease_duration=500ms
  reader 22 in display (pid 2) on plant
    BEST_EFFORT, VOLATILE

Topic rt/Pressure (Reading, keyed)
  reader 23 in display (pid 2) on plant
    BEST_EFFORT, VOLATILE
"
    );
}

#[test]
fn ls_as_json() {
    let listing = parse(&list(plant(), &JSON));
    assert_eq!((&listing["version"], &listing["domain"]), (&json!(1), &json!(4)));
    let sensor = json!({"guid": "01", "host": "plant", "process": "sensor", "process_id": 1, "vendor": null, "transport": "shared memory"});
    assert_eq!(listing["participants"][0], sensor);
    let heat = &listing["topics"][0];
    assert_eq!(heat["writers"][0]["participant"], sensor);
    let qos = &heat["readers"][0]["qos"];
    assert_eq!(qos["liveliness"], json!({"kind": "AUTOMATIC", "lease_duration": 0.5}));
    assert_eq!(qos["deadline"], json!({"period": null}));
}

#[test]
fn a_participant_takes_its_topics_and_endpoints_along() {
    let topic = Report::Topic(TopicInfo {
        handle: Handle::NIL,
        guid: guid(0x2f),
        participant: guid(2),
        name: "Idle".into(),
        type_name: "Reading".into(),
        keyed: false,
        qos: Qos::default_for(EntityKind::Topic).shared(),
    });
    let mut reports = [plant(), vec![topic]].concat();
    assert!(list(reports.clone(), &TEXT).contains("Topic Idle (Reading, keyless)"));
    assert_eq!(parse(&explain(reports.clone(), "Idle", &JSON).1)["verdict"], "no_endpoints");
    reports.push(Report::Gone(guid(2)));
    assert_eq!(list(reports, &TEXT), list(vec![plant()[0].clone(), plant()[2].clone()], &TEXT));
}

#[test]
fn why_gives_both_values_and_the_fix() {
    let expected = "Topic Heat has 1 writer and 2 readers

Matched
  writer 11 in sensor (pid 1) on plant
  reader 22 in display (pid 2) on plant

Not matched
  writer 11 in sensor (pid 1) on plant
  reader 21 in display (pid 2) on plant
  LIVELINESS
    writer: AUTOMATIC (lease 2s)
    reader: AUTOMATIC (lease 500ms)
    fix:    for lease_duration offer at most 500ms, or request at least 2s
";
    assert_eq!(explain(plant(), "Heat", &TEXT), (false, expected.into()));
    assert!(explain([plant(), vec![Report::Gone(guid(0x21))]].concat(), "Heat", &TEXT).0);
}

#[test]
fn why_and_ls_show_a_clash_of_types() {
    let mut reports = plant();
    if let Report::Endpoint(_, reader) = &mut reports[4] {
        reader.type_name = "Other".into();
    }
    assert!(list(reports.clone(), &TEXT).contains("Topic Heat (Other, keyed)\n  reader 22 "));
    let pair = &parse(&explain(reports, "Heat", &JSON).1)["pairs"][1];
    assert_eq!((&pair["reader"], &pair["matched"]), (&json!("22"), &json!(false)));
    assert_eq!(pair["causes"][0]["subject"], "type name");
}

#[test]
fn why_offers_near_names_while_a_side_is_missing() {
    let reports = [plant(), vec![endpoint(Role::Writer, 0x12, "Pressure", None)]].concat();
    for (topic, verdict, near) in [
        ("heta", "unknown_topic", json!(["Heat"])),
        ("Wind", "unknown_topic", json!([])),
        ("Pressure", "no_readers", json!(["rt/Pressure"])),
        ("rt/Pressure", "no_writers", json!(["Pressure"])),
    ] {
        let (all_match, output) = explain(reports.clone(), topic, &JSON);
        let answer = parse(&output);
        assert!(!all_match);
        assert_eq!((&answer["verdict"], &answer["near_names"]), (&json!(verdict), &near));
    }
    assert!(explain(reports, "heta", &TEXT).1.contains("Topics with a similar name: Heat\n"));
}

#[test]
fn an_empty_domain_comes_with_what_to_check() {
    let (all_match, text) = explain(Vec::new(), "Heat", &TEXT);
    assert!(!all_match && text.starts_with("Nobody was found in domain 4. Check that:"));
    assert!(text.contains("VIGIL_PEERS"));
    assert_eq!(list(Vec::new(), &TEXT), text);
    assert_eq!(parse(&explain(Vec::new(), "Heat", &JSON).1)["verdict"], "empty_domain");
}

fn a_mismatch_that_is_mended() -> Vec<Report> {
    let repeated = plant()[3].clone();
    let mended = endpoint(Role::Writer, 0x11, "Heat", Some(100));
    [plant(), vec![repeated, mended, Report::Gone(guid(1)), Report::Gone(guid(0x11))]].concat()
}

#[test]
fn watch_tells_each_change_once() {
    let text = watch(a_mismatch_that_is_mended(), None, false);
    let events: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("1.500s ")).collect();
    assert_eq!(
        events,
        [
            "joined   participant 01 in sensor (pid 1) on plant",
            "joined   participant 02 in display (pid 2) on plant",
            "joined   Heat: writer 11 in sensor (pid 1) on plant",
            "joined   Heat: reader 21 in display (pid 2) on plant",
            "mismatch Heat",
            "joined   Heat: reader 22 in display (pid 2) on plant",
            "joined   rt/Pressure: reader 23 in display (pid 2) on plant",
            "changed  Heat: writer 11 in sensor (pid 1) on plant",
            "resolved Heat",
            "left     Heat: writer 11 in sensor (pid 1) on plant",
            "left     participant 01 in sensor (pid 1) on plant",
        ]
    );
}

#[test]
fn watch_of_one_topic_as_json() {
    let output = watch(a_mismatch_that_is_mended(), Some("Heat"), true);
    let events: Vec<_> = output.lines().map(parse).collect();
    let names: Vec<_> = events.iter().map(|event| event["event"].as_str().unwrap()).collect();
    assert_eq!(names, ["joined", "joined", "mismatch", "joined", "changed", "resolved", "left"]);
    assert_eq!(events[2]["pair"]["causes"][0]["subject"], "LIVELINESS");
    assert_eq!((&events[6]["writer"]["guid"], &events[6]["time"]), (&json!("11"), &json!(1.5)));
}

#[test]
fn names_from_peers_cannot_command_the_terminal() {
    const NAME: &str = "a\x1b[2J\u{9b}\n😀";
    let reports = vec![participant(1, NAME), endpoint(Role::Writer, 0x11, NAME, None)];
    for text in [list(reports.clone(), &TEXT), watch(reports.clone(), None, false)] {
        assert_eq!(text.matches(r"a\u{1b}[2J\u{9b}\n😀").count(), 3, "{text}");
    }
    let json = list(reports, &JSON);
    assert!(json.is_ascii());
    assert_eq!(parse(&json)["topics"][0]["name"], NAME);
}
