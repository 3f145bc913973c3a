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
