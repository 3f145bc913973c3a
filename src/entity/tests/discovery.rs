//! The built-in topics, discovery and ignoring.

use super::scene::*;
use crate::discovery::builtin::{builtin_reader_qos, decode_builtin};

fn builtin_reader(scene: &Scene, name: &str) -> Shared {
    ready(
        scene.subscriber.create_reader(
            &ready(scene.participant.create_builtin_topic(name)),
            builtin_reader_qos(),
        ),
    )
}

fn handles(loans: &[Loan]) -> Vec<Handle> {
    loans.iter().map(|loan| loan.info.instance_handle).collect()
}

#[test]
fn each_builtin_topic_has_an_instance_for_each_entity_with_its_handle() {
    let scene = Scene::new();
    let other = scene.neighbour();
    let (reader, writer) = (other.reader(&[]), other.writer(&[]));
    let listed = |name| handles(&builtin_reader(&scene, name).take_all());
    assert_eq!(listed("DCPSParticipant"), [scene.participant.handle(), other.participant.handle()]);
    assert_eq!(listed("DCPSTopic"), [scene.topic.handle(), other.topic.handle()]);
    assert_eq!(
        [listed("DCPSPublication"), listed("DCPSSubscription")],
        [[writer.handle()], [reader.handle()]]
    );
}

#[test]
fn a_builtin_instance_follows_its_entity_until_it_is_disposed() {
    let scene = Scene::new();
    let (publications, writer) = (builtin_reader(&scene, "DCPSPublication"), scene.writer(&[]));
    publications.take_all();
    scene.publisher.retune(&partition("north"));
    let info = decode_builtin(&publications.take_all()[0].payload);
    assert_eq!(
        (&*info.topic_name, &*info.type_name, &*info.qos.partition[0]),
        ("readings", "Reading", "north")
    );
    writer.close().unwrap();
    let gone = &publications.take_all()[0];
    assert_eq!(
        (gone.info.instance_state, decode_builtin(&gone.payload).guid),
        (InstanceState::Disposed, info.guid)
    );
}

#[test]
fn builtin_topics_can_be_filtered_and_not_written() {
    let scene = Scene::new();
    let topics = ready(scene.participant.create_builtin_topic("DCPSTopic"));
    let reader =
        scene.reader_on(&ready(topics.create_filtered_topic("mine", "name LIKE 'my%'", &[])), &[]);
    assert_eq!([scene.topic_named("my topic").handle()], *handles(&reader.take_all()));
    assert_fails!(
        scene.publisher.create_writer(&topics, qos(EntityKind::Writer, &[])),
        PreconditionNotMet,
        "only be read"
    );
}

#[test]
fn what_is_ignored_unmatches_and_disappears_for_that_participant_alone() {
    for kind in [EntityKind::Participant, EntityKind::Topic, EntityKind::Writer] {
        let scene = Scene::new();
        let other = scene.neighbour();
        let (ours, theirs, writer) = (scene.reader(&[]), other.reader(&[]), other.writer(&[]));
        let publications = builtin_reader(&scene, "DCPSPublication");
        let target = [&other.participant, &other.topic, &writer]
            .into_iter()
            .find(|it| it.kind() == kind)
            .unwrap();
        scene.participant.ignore(kind, target.handle()).unwrap();
        writer.put(1, 1);
        assert_eq!([ours.take_values(), theirs.take_values()], [vec![], vec![1]]);
        assert_eq!(
            (ours.matched().unwrap().len(), ours.explain().unwrap()[0].causes[0].subject),
            (0, Subject::Ignored)
        );
        assert_eq!(publications.take_states(), [(true, InstanceState::Disposed)]);
        assert!(
            scene.participant.discovered().unwrap().iter().all(|it| it.handle() != target.handle())
        );
        assert_fails!(
            scene.participant.ignore(kind, ours.handle()),
            PreconditionNotMet,
            "knows no"
        );
    }
}

#[test]
fn a_topic_can_be_waited_for_and_held_without_its_type() {
    let scene = Scene::new();
    let other = scene.neighbour();
    assert_eq!(scene.participant.discover_topic("late", TICK), Ok(None));
    let found = std::thread::scope(|scope| {
        let waiter = scope.spawn(|| scene.participant.discover_topic("late", ms(60_000)));
        other.topic_named("late");
        waiter.join().unwrap().unwrap().unwrap()
    });
    let foreign = ready(scene.participant.create_foreign_topic(&found));
    let reader = scene.subscriber.create_reader(&foreign, qos(EntityKind::Reader, &[]));
    assert_fails!(reader, PreconditionNotMet, "without its type");
    assert_eq!(scene.topic_named("late").topic_name(), foreign.topic_name());
}
