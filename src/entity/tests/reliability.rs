//! Full readers, and the limits of writers.

use super::scene::*;

fn rejected(reader: &Shared) -> i64 {
    reader.total(Mask::SAMPLE_REJECTED)
}

#[test]
fn each_limit_rejects_with_its_reason_and_a_best_effort_reader_never_gets_the_sample() {
    let cases = [
        (limits(9, 1, 9), 2, RejectedReason::InstancesLimit),
        (limits(1, 9, 1), 2, RejectedReason::SamplesLimit),
        (limits(9, 9, 1), 1, RejectedReason::SamplesPerInstanceLimit),
    ];
    for (limit, id, reason) in cases {
        let scene = Scene::new();
        let (reader, writer) = (scene.reader(&[&limit, &best_effort]), scene.writer(&[&keep_all]));
        writer.put(1, 10);
        writer.put(id, 20);
        let status = reader.get(Mask::SAMPLE_REJECTED);
        assert_eq!(
            (status.total, status.last_reason, status.last_handle),
            (count(1, 1), reason, writer.instance(id))
        );
        assert_eq!([reader.take_values(), reader.take_values()], [vec![10], vec![]]);
    }
}

#[test]
fn keep_last_replaces_instead_of_rejecting() {
    let scene = Scene::new();
    let (reader, writer) =
        (scene.reader(&[&keep_last(2), &limits(2, 1, 2)]), scene.writer(&[&keep_all]));
    writer.put(1, 1);
    reader.read_all();
    (2..=4).for_each(|value| writer.put(1, value));
    assert_eq!((reader.take_values(), rejected(&reader)), (vec![3, 4], 0));
}

#[test]
fn a_timed_out_write_reaches_no_reader_and_others_go_on() {
    let scene = Scene::new();
    let (roomy, full) = (scene.reader(&[]), scene.reader(&[&limits(9, 9, 1)]));
    let writer = scene.writer(&[&keep_all, &blocking(ms(20)), &transient_local]);
    writer.put(1, 1);
    let start = std::time::Instant::now();
    assert_fails!(writer.try_put(1, 2), Timeout, "max_blocking_time of 20ms", "\"readings\"");
    assert!(start.elapsed() >= ms(20).into());
    scene.writer(&[&keep_all]).put(2, 3);
    assert_eq!((rejected(&full), full.total(Mask::SAMPLE_LOST)), (1, 0));
    assert_eq!([roomy.take_values(), full.take_values()], [[1, 3], [1, 3]]);
    assert_eq!(
        [full.take_values(), scene.reader(&[&transient_local]).take_values()],
        [vec![], vec![1]]
    );
}

#[test]
fn a_blocked_write_ends_when_there_is_room_or_either_side_closes() {
    type Ending = fn(&Shared, &Shared);
    let endings: [(Ending, bool); 3] = [
        (|reader, _| drop(reader.take_all()), true),
        (|reader, _| reader.close().unwrap(), true),
        (|_, writer| writer.close().unwrap(), false),
    ];
    for (end, succeeds) in endings {
        let scene = Scene::new();
        let (roomy, full) = (scene.reader(&[]), scene.reader(&[&limits(1, 1, 1)]));
        let writer = scene.writer(&[&keep_all, &blocking(Duration::INFINITE)]);
        writer.put(1, 1);
        std::thread::scope(|scope| {
            let blocked = scope.spawn(|| writer.try_put(1, 2));
            eventually(|| rejected(&full) == 1);
            end(&full, &writer);
            assert_eq!(blocked.join().unwrap().is_ok(), succeeds);
        });
        assert_eq!(roomy.take_values().contains(&2), succeeds);
    }
}

#[test]
fn a_keep_all_writer_queues_as_much_as_its_own_limits_say() {
    let scene = Scene::new();
    let reader = scene.reader(&[&limits(1, 1, 1)]);
    let writer = scene.writer(&[&keep_all, &limits(2, 1, 2), &blocking(Duration::ZERO)]);
    (1..=3).for_each(|value| writer.put(1, value));
    assert_fails!(writer.try_put(1, 4), Timeout);
    assert_fails!(scene.publisher.wait_for_acknowledgments(TICK), Timeout, "acknowledged");
    assert_eq!([(); 4].map(|()| reader.take_values()), [vec![1], vec![2], vec![3], vec![]]);
    assert_eq!((writer.wait_for_acknowledgments(Duration::ZERO), rejected(&reader)), (Ok(()), 2));
}

#[test]
fn a_keep_last_writer_never_blocks_and_what_it_drops_is_lost() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[&limits(1, 1, 1)]), scene.writer(&[&keep_last(2)]));
    (1..=5).for_each(|value| writer.put(1, value));
    assert_eq!((rejected(&reader), reader.total(Mask::SAMPLE_LOST)), (4, 2));
    assert_eq!(reader.take_values(), [1]);
    assert!(reader.flagged(Mask::DATA_AVAILABLE));
    assert_eq!([reader.take_values(), reader.take_values()], [[4], [5]]);
}

#[test]
fn what_is_queued_outlives_its_writer_and_keeps_its_order() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[&limits(1, 1, 1)]), scene.writer(&[&autodispose]));
    writer.put(1, 1);
    writer.put(1, 2);
    writer.close().unwrap();
    assert_eq!(
        [reader.take_states(), reader.take_states()],
        [[(true, InstanceState::Alive)], [(true, InstanceState::Disposed)]]
    );
    assert_eq!(reader.instance(1), Handle::NIL);
}

#[test]
fn a_rejected_instance_does_not_hold_up_the_change_that_makes_room_for_it() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[&limits(9, 1, 9)]), scene.writer(&[]));
    writer.put(1, 1);
    writer.put(2, 2);
    writer.put(1, 3);
    writer.unregister_id(1);
    assert_eq!([reader.take_values(), reader.take_values()], [vec![1, 3], vec![2]]);
}

#[test]
fn a_full_instance_takes_its_next_sample_however_it_gets_room() {
    let mortal = |qos: &mut Qos| qos.lifespan = ms(10);
    let makers_of_room: [fn(&Scene, &Shared); 2] =
        [|_, reader| drop(reader.take_all()), |scene, _| scene.advance(ms(10))];
    for make_room in makers_of_room {
        let scene = Scene::new();
        let reader = scene.reader(&[&limits(9, 9, 1)]);
        let (first, second, third) =
            (scene.writer(&[&mortal]), scene.writer(&[]), scene.writer(&[]));
        first.put(1, 1);
        second.put(1, 2);
        third.put(1, 3);
        // Room in another instance has both tried in vain.
        first.put(2, 0);
        let other = Selector { scope: Scope::Instance(reader.instance(2)), ..Selector::ALL };
        assert_eq!(values(&reader.fetch(Access::Take, other)), [0]);
        make_room(&scene, &reader);
        let mut rest = [reader.take_values(), reader.take_values(), reader.take_values()];
        rest.sort();
        assert_eq!(rest, [vec![], vec![2], vec![3]]);
    }
}

#[test]
fn a_writer_at_its_own_limits_refuses_and_changes_nothing() {
    let scene = Scene::new();
    let (reader, writer) =
        (scene.reader(&[]), scene.writer(&[&transient_local, &keep_all, &limits(3, 2, 2)]));
    [1, 1, 2].into_iter().for_each(|id| writer.put(id, id));
    assert_fails!(writer.try_put(3, 0), OutOfResources, "max_instances of 2");
    assert_fails!(writer.register_instance(&reading(3, 0)), OutOfResources);
    assert_fails!(writer.try_put(1, 0), OutOfResources, "max_samples_per_instance of 2");
    assert_fails!(writer.try_put(2, 0), OutOfResources, "max_samples of 3");
    writer.unregister_id(1);
    writer.put(3, 3);
    assert_eq!(reader.take_values(), [1, 1, 2, 3]);
}
