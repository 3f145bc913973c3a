//! Instances, SampleInfo, and the ways to select samples.

use super::scene::*;

fn written(samples: &[(i32, i32)]) -> (Scene, Shared, Shared) {
    let scene = Scene::new();
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[]));
    samples.iter().for_each(|(id, value)| writer.put(*id, *value));
    (scene, reader, writer)
}

#[test]
fn sample_info_has_every_field() {
    let (scene, reader, writer) = written(&[]);
    writer.put_at(1, 1, scene.at(-5));
    let expected = SampleInfo {
        valid: true,
        read: false,
        view_is_new: true,
        instance_state: InstanceState::Alive,
        source_timestamp: scene.at(-5).unwrap(),
        instance_handle: reader.instance(1),
        publication_handle: writer.handle(),
        disposed_generation_count: 0,
        no_writers_generation_count: 0,
        sample_rank: 0,
        generation_rank: 0,
        absolute_generation_rank: 0,
    };
    assert_eq!(reader.read_all()[0].info, expected);
    assert_eq!(
        reader.read_all()[0].info,
        SampleInfo { read: true, view_is_new: false, ..expected }
    );
}

#[test]
fn ranks_count_within_the_result_and_against_the_present() {
    let (_scene, reader, writer) = written(&[(1, 1)]);
    writer.dispose_id(1);
    writer.put(1, 2);
    writer.unregister_id(1);
    writer.put(1, 3);
    let ranks = |loan: &Loan| {
        let it = loan.info;
        [
            it.disposed_generation_count,
            it.no_writers_generation_count,
            it.sample_rank,
            it.generation_rank,
            it.absolute_generation_rank,
        ]
    };
    let two = reader.fetch(Access::Read, Selector { max_samples: 2, ..Selector::ALL });
    assert_eq!(two.iter().map(ranks).collect::<Vec<_>>(), [[0, 0, 1, 1, 2], [1, 0, 0, 0, 1]]);
    assert_eq!(
        reader.take_all().iter().map(ranks).collect::<Vec<_>>(),
        [[0, 0, 2, 2, 2], [1, 0, 1, 1, 1], [1, 1, 0, 0, 0]]
    );
}

#[test]
fn samples_come_by_instance_oldest_first_and_one_by_one_in_order_of_arrival() {
    let (_scene, reader, _) = written(&[(2, 1), (1, 2), (2, 3), (3, 4)]);
    assert_eq!(
        values(&reader.fetch(Access::Read, Selector { max_samples: 3, ..Selector::ALL })),
        [1, 3, 2]
    );
    assert_eq!(reader.fetch(Access::Take, Selector { max_samples: 0, ..Selector::ALL }).len(), 0);
    let one = Selector { max_samples: 1, ..Selector::ALL };
    assert_eq!([(); 4].map(|()| values(&reader.fetch(Access::Take, one))), [[1], [2], [3], [4]]);
}

#[test]
fn one_instance_can_be_selected() {
    let (_scene, reader, _) = written(&[(1, 1), (2, 2), (1, 3)]);
    let only = |handle| Selector { scope: Scope::Instance(handle), ..Selector::ALL };
    assert_fails!(
        reader.try_fetch(Access::Take, only(reader.handle()), Restriction::None),
        InvalidArgument,
        "no instance"
    );
    assert!(reader.flagged(Mask::DATA_AVAILABLE));
    assert_eq!(values(&reader.fetch(Access::Take, only(reader.instance(1)))), [1, 3]);
    assert_eq!(reader.take_values(), [2]);
}

#[test]
fn next_instance_skips_those_without_matches_and_continues_from_one_that_is_gone() {
    let (_scene, reader, writer) = written(&[(1, 1), (2, 2), (3, 3)]);
    reader.fetch(
        Access::Read,
        Selector { scope: Scope::Instance(reader.instance(2)), ..Selector::ALL },
    );
    writer.unregister_id(1);
    let next = |previous| {
        reader.fetch(
            Access::Take,
            Selector { scope: Scope::NextInstance(previous), states: UNREAD, ..Selector::ALL },
        )
    };
    let first = next(Handle::NIL);
    writer.put(4, 4);
    let second = next(first[0].info.instance_handle);
    let third = next(second[0].info.instance_handle);
    assert_eq!([values(&first), values(&second), values(&third)], [[1], [3], [4]]);
    assert!(next(third[0].info.instance_handle).is_empty());
}

#[test]
fn a_change_of_state_shows_in_unread_data_or_else_in_one_sample_with_the_key() {
    let (_scene, reader, writer) = written(&[(7, 1)]);
    writer.unregister_id(7);
    assert_eq!(reader.read_all().len(), 1);
    writer.dispose_id(7);
    let loans = reader.take_all();
    assert_eq!(
        loans.iter().map(|it| (it.info.valid, it.info.read)).collect::<Vec<_>>(),
        [(true, true), (false, false)]
    );
    assert_eq!(reader.lookup_instance(&loans[1].payload), Ok(loans[1].info.instance_handle));
}

#[test]
fn unregistering_and_deleting_dispose_by_default() {
    let (scene, reader, _) = written(&[]);
    let writer = scene.writer(&[&autodispose]);
    (1..=2).for_each(|id| writer.put(id, id));
    writer.unregister_id(1);
    writer.close().unwrap();
    assert_eq!(reader.take_states(), [(true, InstanceState::Disposed); 2]);
}

#[test]
fn handles_and_keys_lead_to_each_other_while_the_instance_is_known() {
    let (_scene, reader, writer) = written(&[]);
    let handle = writer.register_instance(&reading(7, 1)).unwrap();
    assert_eq!(
        (writer.instance(7), writer.instance(8), reader.instance(7)),
        (handle, Handle::NIL, Handle::NIL)
    );
    writer.write(&reading(7, 2), handle, None).unwrap();
    assert_eq!(writer.lookup_instance(&reader.key_value(handle).unwrap()), Ok(handle));
    assert_fails!(writer.write(&reading(8, 2), handle, None), PreconditionNotMet, "not the handle");
    writer.unregister(Instance::Handle(handle), None).unwrap();
    assert_fails!(writer.key_value(handle), InvalidArgument, "no instance");
    assert_fails!(writer.dispose(Instance::Handle(handle), None), PreconditionNotMet);
    assert_fails!(writer.dispose(Instance::Handle(Handle::NIL), None), InvalidArgument);
    assert_fails!(
        writer.unregister(Instance::Of(&reading(7, 0)), None),
        PreconditionNotMet,
        "not registered"
    );
    assert_eq!(reader.take_values(), [2]);
}

#[test]
fn instances_that_are_gone_are_forgotten() {
    let (scene, reader, writer) = written(&[(1, 1), (2, 2)]);
    let second = scene.reader(&[]);
    writer.put(3, 3);
    let known = || reader.endpoint().unwrap().shared.enter().table.len();
    writer.unregister_id(1);
    reader.take_all();
    assert_eq!(known(), 2);
    writer.close().unwrap();
    reader.take_all();
    assert_eq!(known(), 1);
    second.close().unwrap();
    assert_eq!(known(), 0);
}

#[test]
fn a_filtered_topic_passes_what_its_present_parameters_admit() {
    let (scene, _, writer) = written(&[]);
    let filtered = ready(scene.topic.create_filtered_topic("some", "value > %0", &["5".into()]));
    let reader = scene.reader_on(&filtered, &[]);
    writer.put(1, 5);
    writer.dispose_id(1);
    assert!(!reader.flagged(Mask::DATA_AVAILABLE));
    assert_fails!(filtered.set_filter("value > %0", &[]), InvalidArgument);
    writer.put(2, 6);
    filtered.set_filter("value > %0", &["9".into()]).unwrap();
    writer.put(2, 7);
    writer.dispose_id(2);
    assert_eq!(reader.take_states(), [(true, InstanceState::Disposed)]);
}
