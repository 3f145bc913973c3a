//! DEADLINE, on both sides.

use super::scene::*;

struct Pair {
    scene: Scene,
    writer: Shared,
    reader: Shared,
}

impl Pair {
    fn new(period: Duration) -> Self {
        Self::within(Scene::new(), period)
    }

    fn within(scene: Scene, period: Duration) -> Self {
        Self {
            writer: scene.writer(&[&deadline(period)]),
            reader: scene.reader(&[&deadline(period)]),
            scene,
        }
    }

    /// The offered and the requested misses, after some time.
    fn misses_after(&self, duration: Duration) -> [i64; 2] {
        self.scene.advance(duration);
        [
            self.writer.total(Mask::OFFERED_DEADLINE_MISSED),
            self.reader.total(Mask::REQUESTED_DEADLINE_MISSED),
        ]
    }
}

#[test]
fn an_instance_is_watched_from_its_first_write_and_misses_once_per_period() {
    let pair = Pair::new(ms(10));
    assert_eq!(pair.misses_after(ms(100)), [0, 0]);
    pair.writer.put(1, 1);
    assert_eq!(pair.misses_after(Duration(9_999_999)), [0, 0]);
    assert_eq!(pair.misses_after(TICK), [1, 1]);
    assert_eq!(pair.misses_after(ms(35)), [4, 4]);
    pair.writer.put(1, 2);
    assert_eq!(pair.misses_after(ms(9)), [4, 4]);
}

#[test]
fn each_instance_has_its_own_deadline_and_its_own_callback() {
    let pair = Pair::new(ms(10));
    let spies = [
        pair.writer.spy(Mask::OFFERED_DEADLINE_MISSED),
        pair.reader.spy(Mask::REQUESTED_DEADLINE_MISSED),
    ];
    (1..=3).for_each(|id| pair.writer.put(id, 0));
    pair.scene.advance(ms(5));
    pair.writer.put(2, 0);
    pair.scene.advance(ms(5));
    for spy in spies {
        let missed: Vec<_> = spy.statuses().iter().map(|status| status.last_handle).collect();
        assert_eq!(missed, [pair.reader.instance(1), pair.writer.instance(3)]);
    }
}

#[test]
fn registration_starts_the_writers_watch() {
    let pair = Pair::new(ms(10));
    pair.writer.register_instance(&reading(1, 0)).unwrap();
    pair.scene.advance(ms(5));
    pair.writer.register_instance(&reading(1, 0)).unwrap();
    assert_eq!(pair.misses_after(ms(5)), [1, 0]);
}

#[test]
fn dispose_and_unregister_end_the_watch_and_taking_does_not() {
    let pair = Pair::new(ms(10));
    (1..=3).for_each(|id| pair.writer.put(id, 0));
    pair.writer.dispose_id(1);
    pair.writer.unregister_id(2);
    pair.reader.take_all();
    assert_eq!(pair.misses_after(ms(10)), [1, 1]);
}

#[test]
fn a_keyless_topic_has_one_instance() {
    let keyed = Scene::new();
    let pair =
        Pair::within(keyed.neighbour_with(data_type("Reading", "long id; long value;")), ms(10));
    (1..=3).for_each(|id| pair.writer.put(id, id));
    assert_eq!(pair.misses_after(ms(10)), [1, 1]);
}

#[test]
fn a_new_period_runs_from_the_change() {
    let pair = Pair::new(Duration::INFINITE);
    pair.writer.put(1, 1);
    pair.scene.advance(ms(100));
    pair.writer.retune(&deadline(ms(10)));
    pair.reader.retune(&deadline(ms(20)));
    assert_eq!(pair.misses_after(ms(20)), [2, 1]);
}

#[test]
fn tiny_periods_are_counted_exactly_and_past_32_bits() {
    for period in [Duration::ZERO, TICK] {
        let pair = Pair::new(period);
        pair.writer.put(1, 1);
        assert_eq!(pair.misses_after(Duration(5_000_000_123)), [5_000_000_123; 2]);
    }
}
