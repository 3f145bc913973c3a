//! Changed flags and differences, for the plain and the two read statuses.

use super::scene::*;

const AVAILABLE: Mask = Mask::DATA_AVAILABLE;
const ON_READERS: Mask = Mask::DATA_ON_READERS;

#[test]
fn mask_bits_have_the_standards_values() {
    let bits: Vec<_> = Mask::all().iter().map(|kind| kind.bits().trailing_zeros()).collect();
    assert_eq!(bits, [0, 1, 2, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]);
}

#[test]
fn flags_start_false() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer_on(&scene.topic_named("other"), &[]));
    for entity in
        [&scene.participant, &scene.topic, &scene.publisher, &scene.subscriber, &reader, &writer]
    {
        assert_eq!(entity.status_changes(), Ok(Mask::empty()));
    }
}

#[test]
fn a_getter_resets_its_own_flag_and_differences_only() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    scene.writer(&[]);
    assert_eq!(reader.status_changes(), Ok(Mask::SUBSCRIPTION_MATCHED | Mask::LIVELINESS_CHANGED));
    assert_eq!(reader.get(Mask::SUBSCRIPTION_MATCHED).total, count(1, 1));
    assert_eq!(reader.status_changes(), Ok(Mask::LIVELINESS_CHANGED));
    assert_eq!(reader.get(Mask::SUBSCRIPTION_MATCHED).total, count(1, 0));
    assert_eq!(reader.get(Mask::LIVELINESS_CHANGED).current, count(1, 1));
}

#[test]
fn differences_are_signed_and_cancel_out() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    let first = scene.writer(&[]);
    reader.get(Mask::SUBSCRIPTION_MATCHED);
    scene.writer(&[]).close().unwrap();
    let status = reader.get(Mask::SUBSCRIPTION_MATCHED);
    assert_eq!((status.total, status.current), (count(2, 1), count(1, 0)));
    first.close().unwrap();
    let status = reader.get(Mask::SUBSCRIPTION_MATCHED);
    assert_eq!((status.total, status.current), (count(2, 0), count(0, -1)));
    assert_eq!(status.last_handle, first.handle());
}

#[test]
fn an_entity_has_only_its_own_statuses() {
    let scene = Scene::new();
    assert_fails!(scene.writer(&[]).status(Mask::SAMPLE_LOST), IllegalOperation, "SAMPLE_LOST");
    assert_fails!(scene.reader(&[]).status(AVAILABLE), IllegalOperation);
}

#[test]
fn data_raises_both_read_flags_and_any_access_lowers_data_on_readers() {
    for access in [Access::Read, Access::Take] {
        let scene = Scene::new();
        let (first, second) = (scene.reader(&[]), scene.reader(&[]));
        scene.writer(&[]).put(1, 1);
        assert!(
            first.flagged(AVAILABLE)
                && second.flagged(AVAILABLE)
                && scene.subscriber.flagged(ON_READERS)
        );
        first.fetch(access, Selector { states: READ, ..Selector::ALL });
        assert!(!first.flagged(AVAILABLE) && !scene.subscriber.flagged(ON_READERS));
        assert!(second.flagged(AVAILABLE));
    }
}

#[test]
fn the_state_changes_of_reading_raise_no_flag() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    scene.writer(&[]).put(1, 1);
    reader.read_all();
    reader.read_all();
    assert!(!reader.flagged(AVAILABLE) && !scene.subscriber.flagged(ON_READERS));
}

#[test]
fn any_shared_writer_disposes_and_only_once() {
    let scene = Scene::new();
    let (reader, first, second) = (scene.reader(&[]), scene.writer(&[]), scene.writer(&[]));
    first.put(1, 1);
    reader.take_all();
    second.dispose_id(1);
    assert!(reader.flagged(AVAILABLE) && scene.subscriber.flagged(ON_READERS));
    assert_eq!(reader.take_states(), [(false, InstanceState::Disposed)]);
    first.dispose_id(1);
    first.unregister_id(1);
    second.unregister_id(1);
    assert!(!reader.flagged(AVAILABLE));
}

#[test]
fn only_the_last_writers_unregistering_or_loss_is_news() {
    let scene = Scene::new();
    let (reader, steady, frail) =
        (scene.reader(&[]), scene.writer(&[]), scene.writer(&[&by_topic(ms(10))]));
    for id in [1, 2] {
        steady.put(id, 0);
        frail.put(id, 0);
    }
    reader.take_all();
    frail.unregister_id(1);
    scene.advance(ms(10));
    assert!(!reader.flagged(AVAILABLE));
    steady.unregister_id(1);
    assert!(reader.flagged(AVAILABLE));
    assert_eq!(reader.take_states(), [(false, InstanceState::NoWriters)]);
}

#[test]
fn replaced_filtered_and_earlier_samples_are_not_lost() {
    let scene = Scene::new();
    let writer = scene.writer(&[]);
    writer.put(1, 1);
    let filtered = ready(scene.topic.create_filtered_topic("high", "value > 2", &[]));
    let separation = |qos: &mut Qos| qos.minimum_separation = ms(10);
    let readers = [
        scene.reader(&[&keep_last(1)]),
        scene.reader_on(&filtered, &[]),
        scene.reader(&[&separation]),
    ];
    writer.put(1, 2);
    writer.put(1, 3);
    assert_eq!(readers.each_ref().map(|reader| reader.take_values()), [[3], [3], [2]]);
    assert_eq!(readers.map(|reader| reader.total(Mask::SAMPLE_LOST)), [0; 3]);
}

#[test]
fn a_sample_older_than_its_instances_newest_is_lost() {
    let scene = Scene::new();
    let (ordered, plain) = (scene.reader(&[&by_source]), scene.reader(&[]));
    let writer = scene.writer(&[&by_source]);
    writer.put_at(1, 1, scene.at(0));
    assert_eq!(ordered.take_values(), [1]);
    writer.put_at(1, 2, scene.at(-1));
    writer.dispose(Instance::Of(&reading(1, 0)), scene.at(-1)).unwrap();
    assert!(!ordered.flagged(AVAILABLE));
    writer.put_at(2, 3, scene.at(-1));
    writer.put_at(1, 4, scene.at(0));
    assert_eq!(ordered.take_values(), [3, 4]);
    assert_eq!(ordered.get(Mask::SAMPLE_LOST).total, count(1, 1));
    assert_eq!(plain.take_values(), [1, 2, 4, 3]);
}
