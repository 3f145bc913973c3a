//! LIFESPAN, TIME_BASED_FILTER, READER_DATA_LIFECYCLE and the clocks.

use super::scene::*;
use crate::clock::{Alarm, Clock};
use crate::time::Instant;

fn lifespan(qos: &mut Qos) {
    qos.lifespan = ms(10);
}

fn separation(qos: &mut Qos) {
    qos.minimum_separation = ms(10);
}

#[test]
fn a_sample_leaves_caches_and_conditions_one_lifespan_after_its_timestamp() {
    let scene = Scene::new();
    let (reader, writer) =
        (scene.reader(&[]), scene.writer(&[&lifespan, &transient_local, &keep_all]));
    let present = reader.create_read_condition(States::ANY, None).unwrap();
    writer.put_at(1, 1, scene.at(-10_000_000));
    writer.put_at(1, 2, scene.at(-4_000_000));
    writer.put(1, 3);
    assert_eq!(values(&reader.read_all()), [2, 3]);
    scene.advance(ms(6));
    assert_eq!(
        [values(&reader.read_all()), scene.reader(&[&transient_local]).take_values()],
        [[3], [3]]
    );
    scene.advance(ms(4));
    assert!(!present.condition().trigger_value() && !reader.flagged(Mask::SAMPLE_LOST));
}

#[test]
fn an_expiring_sample_does_not_hide_the_end_of_its_instance() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[&lifespan]));
    writer.put(1, 1);
    writer.dispose_id(1);
    scene.advance(ms(10));
    assert_eq!(reader.take_states(), [(false, InstanceState::Disposed)]);
}

#[test]
fn the_time_filter_separates_each_instance_and_owes_a_reliable_reader_the_last_sample() {
    let scene = Scene::new();
    let (reliable, casual) =
        (scene.reader(&[&separation]), scene.reader(&[&separation, &best_effort]));
    let writer = scene.writer(&[]);
    [(1, 1), (1, 2), (2, 9), (1, 3)].into_iter().for_each(|(id, value)| writer.put(id, value));
    scene.advance(ms(9));
    assert_eq!([reliable.take_values(), casual.take_values()], [[1, 9], [1, 9]]);
    scene.advance(ms(1));
    writer.put(1, 4);
    assert_eq!([reliable.take_values(), casual.take_values()], [[3], [4]]);
    writer.dispose_id(1);
    assert_eq!(reliable.take_states(), [(true, InstanceState::Disposed)]);
}

#[test]
fn the_time_filter_causes_no_deadline_miss() {
    let scene = Scene::new();
    let reader = scene.reader(&[&separation, &deadline(ms(10)), &best_effort]);
    let writer = scene.writer(&[&deadline(ms(10))]);
    for value in 0..9 {
        writer.put(1, value);
        scene.advance(ms(9));
    }
    assert_eq!(
        (reader.take_values(), reader.total(Mask::REQUESTED_DEADLINE_MISSED)),
        (vec![0, 2, 4, 6, 8], 0)
    );
}

#[test]
fn instances_that_are_not_alive_are_purged_after_their_delay() {
    let scene = Scene::new();
    let delays = |qos: &mut Qos| {
        qos.autopurge_disposed_samples_delay = ms(10);
        qos.autopurge_nowriter_samples_delay = ms(20);
    };
    let (reader, writer) = (scene.reader(&[&delays]), scene.writer(&[]));
    (1..=3).for_each(|id| writer.put(id, id));
    writer.dispose_id(1);
    writer.unregister_id(2);
    writer.dispose_id(3);
    writer.put(3, 4);
    scene.advance(ms(10));
    assert_eq!(values(&reader.read_all()), [2, 3, 4]);
    scene.advance(ms(10));
    assert_eq!((values(&reader.read_all()), reader.instance(2)), (vec![3, 4], Handle::NIL));
}

#[test]
fn the_manual_clock_fires_in_time_order_across_topics_and_callbacks_see_that_time() {
    let scene = Scene::new();
    let (start, times) =
        (scene.participant.current_time().unwrap(), Arc::new(Mutex::new(Vec::new())));
    let seen = times.clone();
    scene.participant.react(Mask::LIVELINESS_LOST, move |it| {
        seen.lock().push(it.current_time().unwrap().0 - start.0)
    });
    for (name, lease) in [("a", 30), ("b", 10), ("c", 20)] {
        scene.writer_on(&scene.topic_named(name), &[&by_topic(Duration(lease))]);
    }
    scene.advance(ms(1));
    assert_eq!(*times.lock(), [10, 20, 30]);
    assert_fails!(scene.domain.advance(Duration::INFINITE), InvalidArgument, "292 years");
}

#[test]
fn the_real_clock_rings_the_earliest_alarm_and_never_early() {
    struct Bell(Arc<Clock>, Mutex<Option<Instant>>);
    impl Alarm for Bell {
        fn ring(&self) {
            *self.1.lock() = Some(self.0.now());
        }
    }
    let clock = Clock::real().unwrap();
    let [late, soon] = [(); 2].map(|()| Arc::new(Bell(clock.clone(), Mutex::new(None))));
    let due = clock.now() + ms(20);
    clock.set(Handle::fresh(), due + ms(3_600_000), Arc::<Bell>::downgrade(&late));
    clock.set(Handle::fresh(), due, Arc::<Bell>::downgrade(&soon));
    eventually(|| soon.1.lock().is_some());
    assert!(*soon.1.lock() >= Some(due) && late.1.lock().is_none());
    clock.stop();
}
