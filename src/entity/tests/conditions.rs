//! Trigger values of the four conditions, and the WaitSet over them.

use std::os::fd::RawFd;

use super::scene::*;
use crate::entity::ReadCondition;
use crate::filter::Filter;

fn attach(waitset: &WaitSet, condition: &Arc<Condition>, name: u32) {
    waitset.attach(condition, &(Arc::new(name) as Context)).unwrap();
}

/// The names of the conditions that a wait returns.
fn wait(waitset: &WaitSet, timeout: Duration) -> Vec<u32> {
    let mut names = Vec::new();
    let woken =
        waitset.wait(timeout, |context| names.extend(context.downcast_ref::<u32>())).unwrap();
    assert_eq!(woken, !names.is_empty());
    names.sort_unstable();
    names
}

/// What each of three threads gets, when `action` runs while they all wait.
fn wake(waitset: &WaitSet, action: impl FnOnce()) -> [Vec<u32>; 3] {
    std::thread::scope(|scope| {
        let waiters = [(); 3].map(|()| scope.spawn(|| wait(waitset, ms(60_000))));
        eventually(|| waitset.waiters() == 3);
        action();
        waiters.map(|waiter| waiter.join().unwrap())
    })
}

fn filter(reader: &Shared, expression: &str) -> Filter {
    Filter::compile(reader.data_type().unwrap(), expression, &[]).unwrap()
}

fn query(reader: &Shared, states: States, expression: &str) -> ReadCondition {
    reader.create_read_condition(states, Some(filter(reader, expression))).unwrap()
}

fn through(reader: &Shared, access: Access, condition: &ReadCondition) -> Vec<Loan> {
    reader.try_fetch(access, Selector::ALL, Restriction::Condition(condition)).unwrap()
}

#[test]
fn a_wait_returns_all_true_conditions_until_they_are_reset() {
    let (waitset, guards) = (WaitSet::new(), [(); 3].map(|()| Condition::new()));
    (0..).zip(&guards).for_each(|(name, guard)| attach(&waitset, guard, name));
    attach(&waitset, &guards[0], 9);
    assert_eq!(wait(&waitset, Duration::ZERO), [0; 0]);
    guards[2].set_trigger_value(true);
    guards[0].set_trigger_value(true);
    assert_eq!(
        [wait(&waitset, Duration::INFINITE), wait(&waitset, Duration::ZERO)],
        [[0, 2], [0, 2]]
    );
    guards[2].set_trigger_value(false);
    assert_eq!(wait(&waitset, Duration(u64::MAX - 1)), [0]);
    assert_eq!([waitset.detach(&guards[0]), waitset.detach(&guards[0])], [Ok(true), Ok(false)]);
    assert_eq!((wait(&waitset, TICK), waitset.contexts().unwrap().len()), (vec![], 2));
}

#[test]
fn a_wait_never_expires_early() {
    let start = std::time::Instant::now();
    assert_eq!(wait(&WaitSet::new(), ms(20)), [0; 0]);
    assert!(start.elapsed() >= ms(20).into());
}

#[test]
fn all_waiters_wake_even_if_the_condition_is_reset_at_once() {
    let (waitset, guard) = (WaitSet::new(), Condition::new());
    attach(&waitset, &guard, 1);
    let pulse = || [true, false].into_iter().for_each(|value| guard.set_trigger_value(value));
    assert_eq!(wake(&waitset, pulse), [[1], [1], [1]]);
    assert_eq!(wait(&waitset, TICK), [0; 0]);
}

#[test]
fn a_condition_may_be_in_several_waitsets_and_outlive_them() {
    let (first, second, guard) = (WaitSet::new(), WaitSet::new(), Condition::new());
    attach(&first, &guard, 1);
    attach(&second, &guard, 2);
    guard.set_trigger_value(true);
    assert_eq!([wait(&first, TICK), wait(&second, TICK)], [[1], [2]]);
    drop((first, second));
    assert_eq!(Arc::strong_count(&guard), 1);
}

#[test]
fn attaching_detaching_masks_and_parameters_take_effect_during_a_wait() {
    let scene = Scene::new();
    let (waitset, reader) = (WaitSet::new(), scene.reader(&[]));
    scene.writer(&[]).put(1, 5);
    let (status, high, guard) = (
        reader.status_condition().unwrap(),
        query(&reader, States::ANY, "value > 9"),
        Condition::new(),
    );
    status.set_mask(0);
    attach(&waitset, status, 1);
    attach(&waitset, high.condition(), 2);
    attach(&waitset, &guard, 3);
    let detach_then_unmask = || {
        waitset.detach(&guard).unwrap();
        guard.set_trigger_value(true);
        status.set_mask(Mask::SUBSCRIPTION_MATCHED.bits());
    };
    assert_eq!(wake(&waitset, detach_then_unmask)[0], [1]);
    reader.get(Mask::SUBSCRIPTION_MATCHED);
    assert_eq!(wake(&waitset, || high.set_query(filter(&reader, "value > 1")).unwrap())[0], [2]);
    let close_then_attach = || {
        reader.close().unwrap();
        attach(&waitset, &guard, 3);
    };
    reader.take_all();
    assert_eq!(wake(&waitset, close_then_attach)[0], [3]);
    assert_eq!(waitset.contexts().unwrap().len(), 1);
    assert_fails!(waitset.attach(high.condition(), &(Arc::new(0) as Context)), AlreadyClosed);
}

#[test]
fn a_status_condition_is_the_or_of_its_enabled_flags() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    let condition = reader.status_condition().unwrap();
    assert!(Arc::ptr_eq(condition, reader.status_condition().unwrap()));
    assert_eq!((condition.mask(), condition.trigger_value()), (Mask::all().bits(), false));
    scene.writer(&[]);
    reader.get(Mask::SUBSCRIPTION_MATCHED);
    assert!(condition.trigger_value());
    condition.set_mask(Mask::SAMPLE_LOST.bits());
    assert!(!condition.trigger_value() && reader.flagged(Mask::LIVELINESS_CHANGED));
    condition.set_mask(Mask::all().bits());
    reader.get(Mask::LIVELINESS_CHANGED);
    assert!(!condition.trigger_value());
}

#[test]
fn a_subscriber_finds_its_readers_with_data() {
    let scene = Scene::new();
    let (_idle, reader) = (scene.reader_on(&scene.topic_named("idle"), &[]), scene.reader(&[]));
    scene.writer(&[]).put(1, 1);
    let found = |states| {
        scene
            .subscriber
            .readers_with(states)
            .unwrap()
            .iter()
            .map(|it| it.handle())
            .collect::<Vec<_>>()
    };
    assert_eq!((found(UNREAD), found(READ)), (vec![reader.handle()], vec![]));
}

#[test]
fn read_conditions_follow_all_three_states() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[]));
    let masks = [(2, 3, 7), (1, 3, 7), (3, 1, 7), (3, 2, 7), (3, 3, 1), (3, 3, 2), (3, 3, 4)];
    let conditions = masks.map(|(sample, view, instance)| {
        reader.create_read_condition(States::from_masks(sample, view, instance), None).unwrap()
    });
    let triggers = || conditions.each_ref().map(|it| u8::from(it.condition().trigger_value()));
    assert_eq!(triggers(), [0; 7]);
    writer.put(1, 1);
    assert_eq!(triggers(), [1, 0, 1, 0, 1, 0, 0]);
    reader.read_all();
    assert_eq!(triggers(), [0, 1, 0, 1, 1, 0, 0]);
    writer.dispose_id(1);
    assert_eq!(triggers(), [1, 1, 0, 1, 0, 1, 0]);
    writer.put(1, 2);
    writer.unregister_id(1);
    assert_eq!(triggers(), [1, 1, 1, 0, 0, 0, 1]);
    assert_eq!(values(&through(&reader, Access::Take, &conditions[0])), [2]);
    reader.take_all();
    assert_eq!(triggers(), [0; 7]);
}

#[test]
fn a_query_condition_needs_one_sample_that_meets_both_its_states_and_its_query() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[&keep_last(2)]), scene.writer(&[]));
    writer.put(1, 50);
    let high = query(&reader, UNREAD, "value > 10");
    assert!(high.condition().trigger_value());
    writer.put(1, 5);
    assert_eq!(values(&through(&reader, Access::Read, &high)), [50]);
    assert!(!high.condition().trigger_value());
    writer.put(1, 60);
    assert!(high.condition().trigger_value());
    writer.put(1, 6);
    writer.put(1, 7);
    assert!(!high.condition().trigger_value());
}

#[test]
fn a_selective_read_keeps_the_order_of_an_instance() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[]));
    (1..=5).for_each(|value| writer.put(1, value));
    for expression in ["value = 4", "value = 2"] {
        reader
            .try_fetch(
                Access::Read,
                Selector::ALL,
                Restriction::Filter(&filter(&reader, expression)),
            )
            .unwrap();
    }
    assert_eq!(
        values(&reader.fetch(Access::Read, Selector { states: READ, ..Selector::ALL })),
        [2, 4]
    );
    assert_eq!(reader.take_values(), [1, 2, 3, 4, 5]);
}

#[test]
fn order_by_sorts_before_the_count_is_applied() {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[]));
    [(1, 30), (2, 10), (1, 20), (3, 0)].into_iter().for_each(|(id, value)| writer.put(id, value));
    let sorted = query(&reader, States::ANY, "value > 0 ORDER BY value");
    let two = Selector { max_samples: 2, ..Selector::ALL };
    assert_eq!(
        values(&reader.try_fetch(Access::Take, two, Restriction::Condition(&sorted)).unwrap()),
        [10, 20]
    );
}

#[test]
fn a_sample_without_data_meets_only_queries_on_the_key() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    let conditions =
        ["id = 1", "id = 2", "value = 0"].map(|text| query(&reader, States::ANY, text));
    scene.writer(&[]).dispose_id(1);
    assert_eq!(conditions.map(|it| it.condition().trigger_value()), [true, false, false]);
}

#[test]
fn a_condition_serves_its_own_reader_while_it_is_open() {
    let scene = Scene::new();
    let (reader, other) = (scene.reader(&[]), scene.reader(&[]));
    let condition = query(&reader, States::ANY, "id = 1");
    let take = |reader: &Shared| {
        reader.try_fetch(Access::Take, Selector::ALL, Restriction::Condition(&condition))
    };
    assert_fails!(take(&other), PreconditionNotMet, "belongs to DataReader");
    condition.close();
    let _in_its_place = query(&reader, States::ANY, "id = 2");
    assert_fails!(take(&reader), AlreadyClosed);
}

#[test]
fn the_descriptor_is_readable_exactly_while_a_condition_is_true() {
    let readable = |fd: RawFd| {
        let info = std::fs::read_to_string(format!("/proc/self/fdinfo/{fd}")).unwrap();
        info.lines().any(|line| line.starts_with("eventfd-count") && !line.ends_with(" 0"))
    };
    let (waitset, first, second) = (WaitSet::new(), Condition::new(), Condition::new());
    attach(&waitset, &first, 1);
    attach(&waitset, &second, 2);
    first.set_trigger_value(true);
    let fd = waitset.file_descriptor().unwrap();
    second.set_trigger_value(true);
    first.set_trigger_value(false);
    assert!(readable(fd));
    waitset.detach(&second).unwrap();
    assert!(!readable(fd));
    first.set_trigger_value(true);
    assert!(readable(fd) && waitset.file_descriptor() == Ok(fd));
}
