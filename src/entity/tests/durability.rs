//! What late readers get.

use super::scene::*;

#[test]
fn a_durable_reader_gets_the_history_in_order_and_a_volatile_one_nothing() {
    let scene = Scene::new();
    let writer = scene.writer(&[&transient_local, &keep_last(2)]);
    [(1, 1), (1, 2), (2, 3), (1, 4)].into_iter().for_each(|(id, value)| writer.put(id, value));
    let (durable, volatile) = (scene.reader(&[&transient_local]), scene.reader(&[]));
    assert_eq!(durable.wait_for_historical_data(Duration::ZERO), Ok(()));
    writer.put(2, 5);
    assert_eq!([durable.take_values(), volatile.take_values()], [vec![2, 4, 3, 5], vec![5]]);
    assert!(!durable.flagged(Mask::SAMPLE_LOST));
}

#[test]
fn history_keeps_disposed_instances_and_drops_unregistered_ones() {
    let scene = Scene::new();
    let writer = scene.writer(&[&transient_local]);
    (1..=2).for_each(|id| writer.put(id, id));
    writer.dispose_id(1);
    writer.unregister_id(2);
    assert_eq!(scene.reader(&[&transient_local]).take_states(), [(true, InstanceState::Disposed)]);
}

#[test]
fn expired_history_keeps_no_instance_alive() {
    for lasting_first in [true, false] {
        let scene = Scene::new();
        let lasting = || scene.writer(&[&transient_local]);
        let early = lasting_first.then(lasting);
        let brief = scene.writer(&[&transient_local, &|qos| qos.lifespan = ms(10)]);
        let lasting = early.unwrap_or_else(lasting);
        brief.put(1, 1);
        lasting.put(1, 2);
        scene.advance(ms(10));
        let reader = scene.reader(&[&transient_local]);
        lasting.retune(&|qos| qos.autodispose_unregistered_instances = false);
        lasting.unregister_id(1);
        assert_eq!(reader.take_states(), [(true, InstanceState::NoWriters)]);
    }
}

#[test]
fn transient_local_history_goes_with_its_writer() {
    let scene = Scene::new();
    let writer = scene.writer(&[&transient_local]);
    writer.put(1, 1);
    writer.close().unwrap();
    assert_eq!(scene.reader(&[&transient_local]).take_values(), [0; 0]);
}

#[test]
fn a_small_reliable_reader_gets_a_long_history_piece_by_piece() {
    let scene = Scene::new();
    let writer = scene.writer(&[&transient_local, &keep_all]);
    (1..=5).for_each(|value| writer.put(1, value));
    let reader = scene.reader(&[&transient_local, &limits(2, 1, 2)]);
    assert_eq!([(); 3].map(|()| reader.take_values()), [vec![1, 2], vec![3, 4], vec![5]]);
}

fn transient(depth: i32) -> impl Fn(&mut Qos) {
    move |qos| {
        qos.durability = Durability::Transient;
        qos.durability_service.history.depth = depth;
    }
}

fn write_and_close(scene: &Scene, tunes: &[Tune<'_>], samples: &[(i32, i32)]) {
    let writer = scene.writer(tunes);
    samples.iter().for_each(|(id, value)| writer.put(*id, *value));
    writer.close().unwrap();
}

fn late_values(scene: &Scene) -> Vec<i32> {
    scene.reader(&[&transient(1)]).take_values()
}

#[test]
fn transient_data_outlives_its_writer_and_its_participant() {
    let scene = Scene::new();
    write_and_close(&scene.neighbour(), &[&transient(2)], &[(1, 1), (1, 2), (1, 3)]);
    let reader = scene.reader(&[&transient(1)]);
    assert_eq!(reader.wait_for_historical_data(Duration::ZERO), Ok(()));
    assert_eq!(values(&reader.read_all()), [2, 3]);
    assert_eq!(reader.take_states(), [(true, InstanceState::NoWriters); 2]);
    assert_eq!(reader.status_changes(), Ok(Mask::empty()));
    assert_eq!(
        [scene.reader(&[&transient_local]).take_values(), scene.reader(&[]).take_values()],
        [vec![2, 3], vec![]]
    );
}

#[test]
fn open_and_closed_writers_share_one_history_and_each_sample_comes_once() {
    let scene = Scene::new();
    let (early, open) = (scene.reader(&[&transient(1)]), scene.writer(&[&transient(3)]));
    open.put(1, 1);
    open.put(1, 2);
    scene.advance(ms(1));
    write_and_close(&scene, &[&transient(3)], &[(1, 3)]);
    scene.advance(ms(1));
    open.put(1, 4);
    let late = scene.reader(&[&transient(1)]);
    open.put(1, 5);
    assert_eq!(late.read_all()[0].info.publication_handle, open.handle());
    assert_eq!(late.read_all()[0].info.instance_state, InstanceState::Alive);
    open.close().unwrap();
    assert_eq!([early.take_values(), late.take_values()], [vec![1, 2, 3, 4, 5], vec![2, 3, 4, 5]]);
}

#[test]
fn the_topics_durability_service_applies_unless_the_writer_has_its_own() {
    let scene = Scene::new();
    let topic = ready(scene.participant.create_topic(
        "deep",
        reading_type(),
        qos(EntityKind::Topic, &[&transient(2)]),
    ));
    let writer = scene.writer_on(&topic, &[&transient(1)]);
    (1..=3).for_each(|value| writer.put(1, value));
    assert_eq!(scene.reader_on(&topic, &[&transient(1)]).take_values(), [2, 3]);
}

#[test]
fn the_limits_of_durability_service_refuse_what_exceeds_them() {
    let scene = Scene::new();
    let limited = |qos: &mut Qos| {
        qos.durability_service.history.kind = HistoryKind::KeepAll;
        qos.durability_service.resource_limits =
            ResourceLimits { max_samples: 3, max_instances: 2, max_samples_per_instance: 2 };
    };
    write_and_close(
        &scene,
        &[&transient(1), &limited],
        &[(1, 1), (1, 2), (1, 3), (2, 4), (3, 5), (2, 6)],
    );
    assert_eq!(late_values(&scene), [1, 2, 4]);
}

#[test]
fn a_disposed_instance_goes_one_cleanup_delay_after_it_is_unregistered() {
    let scene = Scene::new();
    write_and_close(&scene, &[&transient(1), &autodispose], &[(1, 1)]);
    let writer = scene
        .writer(&[&transient(1), &|qos| qos.durability_service.service_cleanup_delay = ms(10)]);
    writer.put(2, 2);
    writer.dispose_id(2);
    scene.advance(ms(50));
    writer.close().unwrap();
    scene.advance(ms(9));
    assert_eq!(scene.reader(&[&transient(1)]).take_states(), [(true, InstanceState::Disposed)]);
    scene.advance(ms(1));
    assert!(scene.reader(&[&transient(1)]).take_all().is_empty());
}

#[test]
fn kept_samples_keep_their_lifespan() {
    let scene = Scene::new();
    write_and_close(&scene, &[&transient(1), &|qos| qos.lifespan = ms(10)], &[(1, 1)]);
    scene.advance(ms(9));
    let reader = scene.reader(&[&transient(1)]);
    assert_eq!(values(&reader.read_all()), [1]);
    scene.advance(ms(1));
    assert!(reader.take_values().is_empty() && late_values(&scene).is_empty());
}

#[test]
fn kept_data_reaches_only_readers_that_its_writer_would_have_matched() {
    let scene = Scene::new();
    for (name, value) in [("north", 1), ("south", 2)] {
        scene.publisher.retune(&partition(name));
        write_and_close(&scene, &[&transient(1)], &[(1, value)]);
    }
    let reader = scene.reader(&[&transient(1)]);
    assert!(reader.take_all().is_empty());
    for (name, expected) in [("north", [1]), ("*", [2])] {
        scene.subscriber.retune(&partition(name));
        assert_eq!(reader.take_values(), expected);
    }
    assert!(scene.reader(&[&transient(1), &exclusive]).take_all().is_empty());
}

#[test]
fn a_weaker_writer_does_not_displace_the_owners_kept_value() {
    let scene = Scene::new();
    let writers = [9, 1].map(|it| scene.writer(&[&transient(1), &strength(it)]));
    (1..).zip(&writers).for_each(|(value, writer)| writer.put(1, value));
    assert_eq!(scene.reader(&[&transient(1), &exclusive]).take_values(), [1]);
}
