//! The three kinds of liveliness, and what a lost lease changes.

use LivelinessKind::{Automatic, ManualByParticipant};

use super::scene::*;

const LEASE: Duration = Duration(1000);
const ALMOST: Duration = Duration(999);

fn alive_and_not(reader: &Shared) -> (Count, Count) {
    let status = reader.get(Mask::LIVELINESS_CHANGED);
    (status.current, status.not_alive)
}

fn losses(writer: &Shared) -> i64 {
    writer.total(Mask::LIVELINESS_LOST)
}

const ASSERTIONS: [fn(&Shared); 4] = [
    |writer| writer.assert_liveliness().unwrap(),
    |writer| writer.put(1, 1),
    |writer| writer.dispose_id(1),
    |writer| {
        writer.register_instance(&reading(1, 0)).unwrap();
        writer.unregister_id(1);
    },
];

#[test]
fn the_default_is_automatic_and_infinite() {
    let liveliness = Qos::default_for(EntityKind::Writer).liveliness;
    assert_eq!((liveliness.kind, liveliness.lease_duration), (Automatic, Duration::INFINITE));
}

#[test]
fn an_automatic_writer_needs_no_help() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[&lease(Automatic, TICK)]));
    scene.advance(ms(3_600_000));
    assert_eq!((losses(&writer), alive_and_not(&reader)), (0, (count(1, 1), count(0, 0))));
}

#[test]
fn a_writer_is_lost_once_exactly_one_lease_after_it_was_enabled() {
    let scene = Scene::new();
    scene.advance(ms(1));
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[&by_topic(LEASE)]));
    scene.advance(ALMOST);
    assert_eq!((losses(&writer), alive_and_not(&reader)), (0, (count(1, 1), count(0, 0))));
    scene.advance(TICK);
    assert!(writer.flagged(Mask::LIVELINESS_LOST));
    assert_eq!(alive_and_not(&reader), (count(0, -1), count(1, 1)));
    scene.advance(ms(10));
    assert_eq!(
        (losses(&writer), reader.get(Mask::LIVELINESS_CHANGED).last_handle),
        (1, writer.handle())
    );
}

#[test]
fn every_assertion_renews_and_revives_the_writer_and_its_participants() {
    for assert in ASSERTIONS {
        let scene = Scene::new();
        let (reader, writer) = (scene.reader(&[]), scene.writer(&[&by_topic(LEASE)]));
        let quiet =
            scene.writer_on(&scene.topic_named("other"), &[&lease(ManualByParticipant, LEASE)]);
        for round in 0..2 {
            scene.advance(ALMOST);
            assert(&writer);
            scene.advance(ALMOST);
            assert_eq!([losses(&writer), losses(&quiet)], [round; 2]);
            scene.advance(TICK);
            assert_eq!(
                [losses(&writer), losses(&quiet), alive_and_not(&reader).1.value],
                [round + 1, round + 1, 1]
            );
            assert(&writer);
            assert_eq!(alive_and_not(&reader), (count(1, 1), count(0, -1)));
        }
    }
}

#[test]
fn a_participants_assertion_reaches_only_its_own_writers_of_that_kind() {
    let scene = Scene::new();
    let other = scene.neighbour();
    let shared = lease(ManualByParticipant, LEASE);
    let writers =
        [scene.writer(&[&shared]), scene.writer(&[&by_topic(LEASE)]), other.writer(&[&shared])];
    let reader = scene.reader(&[]);
    scene.advance(ALMOST);
    scene.participant.assert_liveliness().unwrap();
    scene.advance(ALMOST);
    assert_eq!(writers.each_ref().map(losses), [0, 1, 1]);
    scene.advance(TICK);
    scene.participant.assert_liveliness().unwrap();
    assert_eq!(alive_and_not(&reader), (count(1, 1), count(2, 2)));
}

#[test]
fn deleting_a_writer_lowers_only_the_count_that_it_was_in() {
    let scene = Scene::new();
    let (reader, live, lost) =
        (scene.reader(&[]), scene.writer(&[]), scene.writer(&[&by_topic(LEASE)]));
    scene.advance(LEASE);
    alive_and_not(&reader);
    live.close().unwrap();
    assert_eq!(alive_and_not(&reader), (count(0, -1), count(1, 0)));
    lost.close().unwrap();
    assert_eq!(alive_and_not(&reader), (count(0, 0), count(0, -1)));
}

#[test]
fn loss_orphans_instances_without_disposing_them_and_only_data_brings_them_back() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[&by_topic(LEASE), &autodispose]));
    writer.put(1, 1);
    reader.read_all();
    scene.advance(LEASE);
    assert!(reader.flagged(Mask::DATA_AVAILABLE));
    writer.assert_liveliness().unwrap();
    assert_eq!(reader.read_all()[1].info.instance_state, InstanceState::NoWriters);
    writer.put(1, 2);
    let info = reader.take_all()[1].info;
    assert_eq!(
        (info.instance_state, info.no_writers_generation_count, info.view_is_new),
        (InstanceState::Alive, 1, true)
    );
}

#[test]
fn a_late_reader_finds_a_lost_writer_not_alive() {
    let scene = Scene::new();
    scene.writer(&[&by_topic(LEASE), &transient_local]).put(1, 1);
    scene.advance(LEASE);
    let reader = scene.reader(&[&transient_local]);
    assert_eq!(alive_and_not(&reader), (count(0, 0), count(1, 1)));
    assert_eq!(reader.take_states(), [(true, InstanceState::NoWriters)]);
}

#[test]
fn zero_and_huge_leases_are_legal() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    let (zero, huge) = (
        scene.writer(&[&by_topic(Duration::ZERO)]),
        scene.writer(&[&by_topic(Duration(u64::MAX - 1))]),
    );
    scene.advance(ms(1));
    zero.put(1, 1);
    huge.put(2, 2);
    scene.advance(Duration(1 << 62));
    assert_eq!((losses(&zero), losses(&huge), reader.take_values()), (2, 0, vec![1, 2]));
}
