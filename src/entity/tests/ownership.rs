//! EXCLUSIVE ownership, and how it passes on.

use super::scene::*;

/// Each writer writes its index to one instance; gives those that the reader accepted.
fn round(reader: &Shared, writers: &[&Shared]) -> Vec<i32> {
    (0..).zip(writers).for_each(|(value, writer)| writer.put(1, value));
    reader.take_values()
}

#[test]
fn the_strongest_writer_of_each_instance_owns_it() {
    let scene = Scene::new();
    let (reader, weak, strong) =
        (scene.reader(&[&exclusive]), scene.writer(&[&strength(1)]), scene.writer(&[&strength(2)]));
    assert_eq!(round(&reader, &[&weak, &strong, &weak, &strong]), [0, 1, 3]);
    weak.put(2, 7);
    assert_eq!(reader.take_values(), [7]);
    assert!(!reader.flagged(Mask::SAMPLE_LOST | Mask::SAMPLE_REJECTED));
}

#[test]
fn equal_strengths_give_every_reader_the_same_owner() {
    let scene = Scene::new();
    let (early, first, second) =
        (scene.reader(&[&exclusive]), scene.writer(&[&exclusive]), scene.writer(&[&exclusive]));
    round(&early, &[&first]);
    let late = scene.reader(&[&exclusive]);
    assert_eq!(round(&late, &[&second, &first, &second]), [0, 1]);
    assert_eq!(early.take_values(), [1]);
}

#[test]
fn ownership_passes_to_the_next_strongest_however_the_owner_goes() {
    let departures: [fn(&Scene, &Shared); 4] = [
        |scene, _| scene.advance(ms(10)),
        |_, owner| owner.unregister_id(1),
        |_, owner| owner.close().unwrap(),
        |_, owner| owner.retune(&strength(0)),
    ];
    for depart in departures {
        let scene = Scene::new();
        let (reader, owner) =
            (scene.reader(&[&exclusive]), scene.writer(&[&strength(9), &by_topic(ms(10))]));
        let (weak, middle) = (scene.writer(&[&strength(1)]), scene.writer(&[&strength(5)]));
        assert_eq!(round(&reader, &[&owner, &weak, &middle]), [0]);
        depart(&scene, &owner);
        assert!(!reader.flagged(Mask::DATA_AVAILABLE));
        assert_eq!(round(&reader, &[&weak, &middle]), [1]);
    }
}

#[test]
fn an_owner_that_misses_the_deadline_yields_until_it_writes_again() {
    let scene = Scene::new();
    let period = deadline(ms(10));
    let reader = scene.reader(&[&exclusive, &period]);
    let (owner, backup) =
        (scene.writer(&[&strength(9), &period]), scene.writer(&[&strength(1), &period]));
    round(&reader, &[&owner]);
    scene.advance(ms(9));
    assert_eq!(round(&reader, &[&backup]), [0; 0]);
    scene.advance(ms(1));
    assert_eq!(reader.total(Mask::REQUESTED_DEADLINE_MISSED), 1);
    assert_eq!(round(&reader, &[&backup, &owner, &backup]), [0, 1]);
}

#[test]
fn only_the_owner_disposes_and_it_stays_the_owner() {
    let scene = Scene::new();
    let (reader, owner) = (scene.reader(&[&exclusive]), scene.writer(&[&strength(9)]));
    let weak = scene.writer(&[&strength(1), &autodispose]);
    round(&reader, &[&weak, &owner]);
    weak.dispose_id(1);
    weak.unregister_id(1);
    assert!(!reader.flagged(Mask::DATA_AVAILABLE));
    owner.dispose_id(1);
    weak.put(1, 1);
    assert_eq!(reader.take_states(), [(false, InstanceState::Disposed)]);
}
