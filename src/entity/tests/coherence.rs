//! PRESENTATION and suspended publication.

use super::scene::*;

fn presenting(access_scope: AccessScope, ordered_access: bool) -> Scene {
    Scene::with_groups(&[&|qos| {
        qos.presentation = Presentation { access_scope, coherent_access: true, ordered_access }
    }])
}

/// A reader and a writer on each of two topics.
fn two_topics(scene: &Scene) -> ([Shared; 2], [Shared; 2]) {
    let topics = [scene.topic.clone(), scene.topic_named("second")];
    (
        topics.each_ref().map(|it| scene.reader_on(it, &[])),
        topics.each_ref().map(|it| scene.writer_on(it, &[])),
    )
}

#[test]
fn a_set_appears_at_its_outermost_end_and_only_to_readers_that_ask() {
    for scope in [AccessScope::Instance, AccessScope::Topic, AccessScope::Group] {
        let scene = presenting(scope, false);
        let other = scene.neighbour();
        let (coherent, plain, writer) = (scene.reader(&[]), other.reader(&[]), scene.writer(&[]));
        (0..2).for_each(|_| scene.publisher.begin_coherent_changes().unwrap());
        writer.put(1, 1);
        writer.put(2, 2);
        scene.publisher.end_coherent_changes().unwrap();
        assert!(!coherent.flagged(Mask::DATA_AVAILABLE));
        assert_eq!(plain.take_values(), [1, 2]);
        scene.publisher.end_coherent_changes().unwrap();
        assert_eq!(coherent.take_values(), [1, 2]);
        assert_fails!(
            scene.publisher.end_coherent_changes(),
            PreconditionNotMet,
            "no open coherent set"
        );
    }
}

#[test]
fn a_set_and_what_follows_it_wait_for_the_end_of_an_access() {
    let scene = presenting(AccessScope::Group, false);
    let (readers, writers) = two_topics(&scene);
    scene.subscriber.begin_access().unwrap();
    scene.publisher.begin_coherent_changes().unwrap();
    writers.iter().for_each(|writer| writer.put(1, 1));
    scene.publisher.end_coherent_changes().unwrap();
    writers[0].put(1, 2);
    writers[1].close().unwrap();
    assert!(readers.iter().all(|reader| reader.take_all().is_empty()));
    scene.subscriber.end_access().unwrap();
    assert_eq!(readers[0].take_values(), [1, 2]);
    assert_eq!(readers[1].take_states(), [(true, InstanceState::NoWriters)]);
    assert_fails!(scene.subscriber.end_access(), PreconditionNotMet);
}

#[test]
fn an_incomplete_set_is_lost_as_a_whole() {
    let scene = presenting(AccessScope::Group, false);
    let (readers, writers) = two_topics(&scene);
    scene.publisher.begin_coherent_changes().unwrap();
    writers.iter().for_each(|writer| writer.put(1, 1));
    scene.publisher.close().unwrap();
    assert_eq!(readers.map(|it| (it.take_all().len(), it.total(Mask::SAMPLE_LOST))), [(0, 1); 2]);
}

#[test]
fn a_reader_that_joins_within_a_set_gets_all_of_it_or_nothing() {
    for (durability, expected) in
        [(Durability::Volatile, vec![3]), (Durability::TransientLocal, vec![1, 2, 3])]
    {
        let scene = presenting(AccessScope::Topic, false);
        let writer = scene.writer(&[&transient_local, &keep_all]);
        scene.publisher.begin_coherent_changes().unwrap();
        writer.put(1, 1);
        let reader = scene.reader(&[&|qos| qos.durability = durability]);
        writer.put(1, 2);
        assert!(reader.take_all().is_empty());
        scene.publisher.end_coherent_changes().unwrap();
        writer.put(1, 3);
        assert_eq!(reader.take_values(), expected);
        assert_eq!(scene.reader(&[&transient_local]).take_values(), [1, 2, 3]);
    }
}

#[test]
fn ordered_access_keeps_the_order_across_instances() {
    let scene = presenting(AccessScope::Topic, true);
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[]));
    [(1, 1), (2, 2), (1, 3), (3, 4)].into_iter().for_each(|(id, value)| writer.put(id, value));
    assert_eq!(
        values(&reader.fetch(Access::Read, Selector { max_samples: 2, ..Selector::ALL })),
        [1, 2]
    );
    assert_eq!(reader.take_values(), [1, 2, 3, 4]);
}

#[test]
fn ordered_access_keeps_the_order_across_readers() {
    let scene = presenting(AccessScope::Group, true);
    let (_readers, writers) = two_topics(&scene);
    writers[1].put(1, 1);
    scene.publisher.begin_coherent_changes().unwrap();
    [(0, 2), (1, 3), (1, 4), (0, 5)]
        .into_iter()
        .for_each(|(writer, value)| writers[writer].put(value, value));
    scene.publisher.end_coherent_changes().unwrap();
    scene.subscriber.begin_access().unwrap();
    let readers = scene.subscriber.readers_with(States::ANY).unwrap();
    assert_eq!(
        readers.iter().map(|reader| reader.take_values()).collect::<Vec<_>>(),
        [[1], [2], [3], [4], [5]]
    );
}

#[test]
fn suspended_changes_go_out_in_order_at_the_last_resume() {
    let scene = presenting(AccessScope::Topic, false);
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[]));
    (0..2).for_each(|_| scene.publisher.suspend_publications().unwrap());
    writer.put(1, 1);
    scene.publisher.begin_coherent_changes().unwrap();
    writer.put(1, 2);
    scene.publisher.end_coherent_changes().unwrap();
    writer.unregister_id(1);
    scene.publisher.resume_publications().unwrap();
    assert!(reader.take_all().is_empty());
    scene.publisher.resume_publications().unwrap();
    assert_eq!(reader.take_states(), [(true, InstanceState::NoWriters); 2]);
    assert_fails!(scene.publisher.resume_publications(), PreconditionNotMet, "not suspended");
}
