//! The monitor's account of a system, from made-up news and with time as an argument.

use super::findings::{Kind, Severity};
use super::system::{News, SECOND, System};
use super::{Monitor, Site, api, metrics};
use crate::command::inspect::survey::{Report, Role};
use crate::format::monitoring::{self, EntityReport, Event, Status, Totals};
use crate::handle::{Guid, Handle};
use crate::info::{AnnouncedType, EndpointInfo, ParticipantInfo};
use crate::qos::{EntityKind, Qos};

const START: i64 = 1_000_000 * SECOND;

fn guid(process: u32, entity: u32) -> Guid {
    Guid((u128::from(process) << 32 | u128::from(entity)).to_be_bytes())
}

/// A process with one endpoint, which is entity 1.
fn join(
    system: &mut System,
    (process, name): (u32, &str),
    role: Role,
    topic: &str,
    partition: &str,
) {
    let own = ParticipantInfo::of_this_process(
        guid(process, 0),
        Qos::default_for(EntityKind::Participant),
    );
    let participant = ParticipantInfo { process: name.into(), process_id: Some(process), ..own };
    let endpoint = EndpointInfo {
        handle: Handle::NIL,
        guid: guid(process, 1),
        participant: participant.guid,
        topic_name: topic.into(),
        type_name: "T".into(),
        keyed: false,
        data_type: AnnouncedType::Nothing,
        qos: Qos { partition: vec![partition.into()], ..Qos::default_for(role.kind()) }.shared(),
    };
    for report in [Report::Participant(Box::new(participant)), Report::Endpoint(role, endpoint)] {
        system.apply(system.now, News::Found(report));
    }
}

fn kill(system: &mut System, process: u32) {
    system.apply(system.now, News::FellSilent(guid(process, 0)));
    system.apply(system.now, News::Found(Report::Gone(guid(process, 0))));
}

fn report(
    system: &mut System,
    process: u32,
    its_time: i64,
    totals: Totals,
    events: Vec<(i64, Event)>,
) {
    let entities =
        vec![EntityReport { guid: guid(process, 1), totals, events, latest: Vec::new() }];
    system.apply(
        system.now,
        News::Report {
            sender: guid(process, 0),
            payload: monitoring::Report { time: its_time, entities }.encode(),
        },
    );
}

fn kinds_after(system: &mut System, seconds: i64) -> Vec<Kind> {
    system.tick(system.now + seconds * SECOND);
    system.findings.iter().map(|it| it.kind).collect()
}

#[test]
fn a_failover_reads_as_a_story_and_a_restart_ends_the_finding() {
    let system = &mut System::new(0, START);
    for (process, role) in
        [((1, "primary"), Role::Writer), ((2, "backup"), Role::Writer), ((3, "pump"), Role::Reader)]
    {
        join(system, process, role, "commands", "");
    }
    system.now += 9_000_000;
    kill(system, 1);
    let (from, to) = (guid(1, 1), guid(2, 1));
    let events = vec![
        (START + 1, Event::WriterLost(from)),
        (START + 4_000_001, Event::TookOver { from, to }),
    ];
    report(system, 3, START, Totals::default(), events);
    let texts: Vec<_> =
        system.timeline.entries().iter().take(3).map(|it| it.text.clone()).collect();
    assert_eq!(
        texts,
        [
            "For pump (pid 3), the writer in backup (pid 2) took over 4.0 ms after the one in primary (pid 1) was lost",
            "The reader in pump (pid 3) lost the writer in primary (pid 1)",
            "primary (pid 1) died, or was cut off"
        ]
    );
    assert_eq!(kinds_after(system, 1), [Kind::ProcessDied]);
    join(system, (4, "primary"), Role::Writer, "commands", "");
    assert_eq!(kinds_after(system, 1), []);
}

#[test]
fn a_loss_is_wrong_only_while_it_is_recent_whatever_the_process_s_clock_says() {
    let system = &mut System::new(0, START);
    join(system, (1, "camera"), Role::Reader, "images", "");
    let its_time = 500 * SECOND;
    let lost =
        Status { position: 7, total: 3, changed: its_time - 20 * SECOND, ..Status::default() };
    report(system, 1, its_time, Totals { statuses: vec![lost], ..Totals::default() }, Vec::new());
    assert_eq!(kinds_after(system, 9), [Kind::SampleLost]);
    assert_eq!(kinds_after(system, 2), []);
    assert!(
        metrics::answer(system, "")
            .body
            .lines()
            .any(|it| it.starts_with("dds_sample_lost_total{") && it.ends_with("} 3"))
    );
}

#[test]
fn partitions_are_a_finding_only_for_a_reader_that_shares_none() {
    let system = &mut System::new(0, START);
    join(system, (1, "left"), Role::Writer, "arm", "left");
    join(system, (2, "display"), Role::Reader, "arm", "right");
    assert_eq!(kinds_after(system, 1), [Kind::Mismatch]);
    assert_eq!(system.findings[0].severity, Severity::Warning);
    join(system, (3, "right"), Role::Writer, "arm", "right");
    assert_eq!(kinds_after(system, 1), []);
}

#[test]
fn a_rate_follows_the_counts_and_falls_when_they_stand_still() {
    let system = &mut System::new(0, START);
    join(system, (1, "sensor"), Role::Writer, "readings", "");
    for round in 0..20 {
        system.now += SECOND / 2;
        report(
            system,
            1,
            system.now,
            Totals { samples: 50 * round, bytes: 400 * round, ..Totals::default() },
            Vec::new(),
        );
    }
    let rates = |seconds| system.reported[&guid(1, 1)].rates(system.now + seconds * SECOND);
    assert_eq!([rates(0), rates(4)], [(100.0, 800.0), (0.0, 0.0)]);
}

#[test]
fn nothing_grows_with_the_processes_that_have_come_and_gone() {
    let system = &mut System::new(0, START);
    for process in 1..3000 {
        join(
            system,
            (process, &format!("job{process}")),
            Role::Reader,
            &format!("topic{process}"),
            "",
        );
        let extreme = vec![
            (i64::MIN, Event::WriterLost(guid(0, 0))),
            (i64::MAX, Event::Counted { position: 255, count: u64::MAX }),
        ];
        report(system, process, i64::MIN, Totals::default(), extreme);
        kill(system, process);
    }
    report(system, 1, START, Totals::default(), Vec::new());
    system.tick(START + SECOND);
    assert!(system.topics.is_empty() && system.reported.is_empty());
    assert_eq!((system.deaths.len(), system.timeline.entries().len()), (200, 2000));
    assert_eq!(api::overview(system)["processes"].as_array().map(Vec::len), Some(200));
}

#[test]
fn names_from_peers_stay_text_in_the_metrics() {
    let system = &mut System::new(0, START);
    join(system, (1, "a\"} 1\nforged 2"), Role::Writer, "b\\", "");
    report(system, 1, START, Totals::default(), Vec::new());
    let body = metrics::answer(system, "application/openmetrics-text").body;
    assert!(
        body.contains(r#"topic="b\\","#) && body.contains(r#"process="a\"} 1\\nforged 2","#),
        "{body}"
    );
    assert!(
        body.lines().all(|it| it.starts_with("# ") || it.starts_with("dds_"))
            && body.ends_with("# EOF\n")
    );
    assert!(body.contains("# TYPE dds_liveliness_lost counter\ndds_liveliness_lost_total{"));
}

#[test]
fn only_the_monitor_s_own_names_are_answered() {
    let monitor =
        Monitor { system: Default::default(), names: vec!["localhost".into(), "robot".into()] };
    for host in ["localhost:7380", "ROBOT", "127.0.0.1:1", "[::1]:7380"] {
        assert!(monitor.is_called(host), "{host}");
    }
    for host in ["", "evil.example:7380", "localhost.evil.example", "203.0.113.7", "robot:x"] {
        assert!(!monitor.is_called(host), "{host}");
    }
}
