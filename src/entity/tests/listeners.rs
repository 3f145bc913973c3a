//! Who is called, what the call resets, and what a callback may do.

use super::scene::*;

const MATCHED: Mask = Mask::SUBSCRIPTION_MATCHED;
const AVAILABLE: Mask = Mask::DATA_AVAILABLE;
const ON_READERS: Mask = Mask::DATA_ON_READERS;

#[test]
fn the_status_is_reset_before_the_call() {
    let scene = Scene::new();
    let inside = Arc::new(Mutex::new(None));
    let seen = inside.clone();
    let spy = scene.reader(&[]).react(MATCHED, move |it| {
        *seen.lock() = Some((it.flagged(MATCHED), it.get(MATCHED).total))
    });
    scene.writer(&[]);
    scene.settle();
    assert_eq!(spy.statuses()[0].total, count(1, 1));
    assert_eq!(*inside.lock(), Some((false, count(1, 0))));
}

#[test]
fn a_nil_listener_resets_nothing_and_hides_no_other() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    reader.set_listener(None, Mask::all()).unwrap();
    let spy = scene.subscriber.spy(Mask::LIVELINESS_CHANGED);
    scene.writer(&[]);
    scene.settle();
    assert_eq!(reader.get(MATCHED).total, count(1, 1));
    assert_eq!(spy.kinds(), [Mask::LIVELINESS_CHANGED]);
}

#[test]
fn the_most_specific_listener_with_the_bit_is_called() {
    let scene = Scene::new();
    let top = scene.participant.spy(Mask::all() - ON_READERS);
    let subscriber = scene.subscriber.spy(MATCHED | AVAILABLE);
    let publisher = scene.publisher.spy(Mask::PUBLICATION_MATCHED);
    let own = scene.reader(&[]).spy(MATCHED);
    scene.writer(&[&by_topic(ms(5))]).put(1, 1);
    scene.settle();
    let _stranger = scene.neighbour_with(data_type("Other", "long id;"));
    scene.advance(ms(5));
    assert_eq!(own.kinds(), [MATCHED]);
    assert_eq!(publisher.kinds(), [Mask::PUBLICATION_MATCHED]);
    assert_eq!(subscriber.kinds(), [AVAILABLE, AVAILABLE]);
    let changed = Mask::LIVELINESS_CHANGED;
    assert_eq!(top.kinds(), [changed, Mask::INCONSISTENT_TOPIC, Mask::LIVELINESS_LOST, changed]);
}

#[test]
fn bits_that_do_not_apply_are_ignored() {
    let scene = Scene::new();
    let on_topic = scene.topic.spy(Mask::all());
    let own = scene.reader(&[]).spy(ON_READERS | AVAILABLE | Mask::PUBLICATION_MATCHED);
    let writer = scene.writer(&[]);
    writer.put(1, 1);
    scene.settle();
    assert_eq!((own.kinds(), on_topic.kinds()), (vec![AVAILABLE], vec![]));
    assert!(writer.flagged(Mask::PUBLICATION_MATCHED));
}

#[test]
fn what_a_listener_consumes_never_shows_in_a_condition_or_a_getter() {
    let scene = Scene::new();
    let (barrier, reader) = (Barrier::stall(&scene), scene.reader(&[]));
    let spy = reader.spy(Mask::all());
    scene.writer(&[]).put(1, 1);
    assert!(
        !reader.status_condition().unwrap().trigger_value()
            && !scene.subscriber.flagged(ON_READERS)
    );
    assert_eq!(reader.get(MATCHED).total, count(1, 0));
    barrier.open();
    scene.settle();
    assert_eq!(spy.kinds(), [MATCHED, Mask::LIVELINESS_CHANGED, AVAILABLE]);
    assert_eq!(spy.statuses()[0].total, count(1, 1));
}

#[test]
fn a_slow_listener_sees_each_change_up_to_a_bound_and_then_their_sum() {
    let scene = Scene::new();
    let barrier = Barrier::stall(&scene);
    let spy = scene.reader(&[]).spy(MATCHED);
    (0..100).for_each(|_| scene.writer(&[]).close().unwrap());
    barrier.open();
    scene.settle();
    let statuses = spy.statuses();
    assert_eq!([statuses[0].current, statuses[1].current], [count(1, 1), count(0, -1)]);
    assert_eq!((statuses.len(), statuses[128].total), (129, count(100, 36)));
}

#[test]
fn what_a_removed_listener_never_got_is_flagged_after_all() {
    let scene = Scene::new();
    let (barrier, reader) = (Barrier::stall(&scene), scene.reader(&[]));
    let spy = reader.spy(Mask::all());
    scene.writer(&[]).put(1, 1);
    reader.set_listener(None, Mask::empty()).unwrap();
    barrier.open();
    scene.settle();
    assert_eq!(reader.status_changes(), Ok(MATCHED | Mask::LIVELINESS_CHANGED | AVAILABLE));
    assert_eq!((reader.get(MATCHED).total, spy.kinds()), (count(1, 1), vec![]));
}

#[test]
fn on_data_available_lowers_both_read_flags() {
    let scene = Scene::new();
    let (plain, heard) = (scene.reader(&[]), scene.reader(&[]));
    let spy = heard.spy(AVAILABLE);
    scene.writer(&[]).put(1, 1);
    scene.settle();
    assert_eq!(spy.kinds(), [AVAILABLE]);
    assert!(
        !heard.flagged(AVAILABLE)
            && !scene.subscriber.flagged(ON_READERS)
            && plain.flagged(AVAILABLE)
    );
}

#[test]
fn data_on_readers_goes_first_until_notify_datareaders() {
    for on_participant in [false, true] {
        let scene = Scene::new();
        let group =
            if on_participant { &scene.participant } else { &scene.subscriber }.spy(ON_READERS);
        let (reader, idle) = (scene.reader(&[]), scene.reader_on(&scene.topic_named("idle"), &[]));
        let (own, unused) = (reader.spy(AVAILABLE), idle.spy(AVAILABLE));
        scene.writer(&[]).put(1, 1);
        scene.settle();
        assert_eq!(
            *group.calls.lock(),
            [(scene.subscriber.handle(), ON_READERS, Status::default())]
        );
        assert!(
            own.kinds().is_empty()
                && reader.flagged(AVAILABLE)
                && !scene.subscriber.flagged(ON_READERS)
        );
        scene.subscriber.notify_datareaders().unwrap();
        assert_eq!((own.kinds(), unused.kinds()), (vec![AVAILABLE], vec![]));
        assert!(!reader.flagged(AVAILABLE));
    }
}

#[test]
fn calls_never_nest() {
    let scene = Scene::new();
    let own = scene.reader(&[]).spy(AVAILABLE);
    let (inner, nested) = (own.clone(), Arc::new(Mutex::new(None)));
    let seen = nested.clone();
    scene.subscriber.react(ON_READERS, move |subscriber| {
        subscriber.notify_datareaders().unwrap();
        *seen.lock() = Some(inner.kinds().len());
    });
    scene.writer(&[]).put(1, 1);
    scene.settle();
    assert_eq!((*nested.lock(), own.kinds()), (Some(0), vec![AVAILABLE]));
}

#[test]
fn a_late_listener_is_told_what_is_still_flagged() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[]));
    writer.put(1, 1);
    reader.get(Mask::LIVELINESS_CHANGED);
    let (own, top) = (reader.spy(Mask::all()), scene.participant.spy(Mask::PUBLICATION_MATCHED));
    scene.settle();
    assert_eq!(
        (own.kinds(), top.kinds()),
        (vec![MATCHED, AVAILABLE], vec![Mask::PUBLICATION_MATCHED])
    );
    assert!(!reader.flagged(Mask::all()) && !writer.flagged(Mask::all()));
}

#[test]
fn a_callback_that_takes_everything_is_not_called_for_nothing() {
    let scene = Scene::new();
    let writer = scene.writer(&[]);
    let (again, taken) = (writer.clone(), Arc::new(Mutex::new(Vec::new())));
    let seen = taken.clone();
    scene.reader(&[]).react(AVAILABLE, move |reader| {
        if seen.lock().is_empty() {
            again.put(1, 2);
        }
        seen.lock().push(reader.take_values());
    });
    writer.put(1, 1);
    scene.settle();
    assert_eq!(*taken.lock(), [[1, 2]]);
}

#[test]
fn replacing_a_listener_or_closing_waits_for_the_running_call() {
    let endings: [fn(&Scene, &Shared); 4] = [
        |_, reader| reader.set_listener(None, Mask::empty()).unwrap(),
        |_, reader| reader.close().unwrap(),
        |_, reader| reader.await_callbacks(),
        |scene, _| scene.participant.close().unwrap(),
    ];
    for end in endings {
        let scene = Scene::new();
        let (barrier, reader) = (Arc::new(Barrier::default()), scene.reader(&[]));
        let inside = barrier.clone();
        let spy = reader.react(AVAILABLE, move |_| {
            inside.pass();
            std::thread::sleep(ms(20).into());
        });
        scene.writer(&[]).put(1, 1);
        barrier.await_reached();
        barrier.open();
        end(&scene, &reader);
        assert_eq!(spy.kinds(), [AVAILABLE]);
    }
}

#[test]
fn nothing_is_called_after_close() {
    let scene = Scene::new();
    let (barrier, reader) = (Barrier::stall(&scene), scene.reader(&[]));
    let spy = reader.spy(Mask::all());
    scene.writer(&[]).put(1, 1);
    reader.close().unwrap();
    barrier.open();
    scene.settle();
    assert_eq!((spy.kinds(), Arc::strong_count(&spy)), (vec![], 1));
}

#[test]
fn a_callback_may_create_write_change_its_listener_and_close_everything() {
    let scene = Scene::new();
    let (publisher, topic, participant) =
        (scene.publisher.clone(), scene.topic.clone(), scene.participant.clone());
    let spy = scene.reader(&[]).react(MATCHED, move |reader| {
        ready(publisher.create_writer(&topic, qos(EntityKind::Writer, &[]))).put(1, 7);
        assert_eq!(reader.take_values(), [7]);
        reader.set_listener(None, Mask::empty()).unwrap();
        reader.close().unwrap();
        participant.close().unwrap();
    });
    let created =
        scene.publisher.create_writer(&scene.topic, qos(EntityKind::Writer, &[])).unwrap();
    created.activate().unwrap();
    eventually(|| spy.kinds() == [MATCHED]);
    assert_fails!(scene.publisher.qos(), AlreadyClosed);
}
