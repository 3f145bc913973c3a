//! Creating, enabling, changing and closing entities.

use super::scene::*;

fn manual(qos: &mut Qos) {
    qos.autoenable_created_entities = false;
}

#[test]
fn a_disabled_entity_is_unknown_and_may_change_any_policy() {
    let scene = Scene::new();
    scene.publisher.retune(&manual);
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[&best_effort]));
    assert_fails!(writer.try_put(1, 1), NotEnabled, "call enable()");
    assert_fails!(writer.assert_liveliness(), NotEnabled);
    assert_eq!(writer.total(Mask::PUBLICATION_MATCHED), 0);
    writer.retune(&|qos| *qos = Qos::default_for(EntityKind::Writer));
    writer.retune(&by_topic(ms(10)));
    scene.advance(ms(20));
    assert!(!reader.flagged(Mask::all()));
    writer.enable().unwrap();
    writer.enable().unwrap();
    scene.advance(ms(9));
    assert_eq!(
        (reader.total(Mask::SUBSCRIPTION_MATCHED), writer.total(Mask::LIVELINESS_LOST)),
        (1, 0)
    );
}

#[test]
fn enabling_goes_from_the_top_down_as_far_as_entity_factory_says() {
    let scene = Scene::new();
    scene.participant.retune(&manual);
    let subscriber = ready(scene.participant.create_subscriber(qos(EntityKind::Subscriber, &[])));
    let topic = scene.topic_named("later");
    let [first, second] = [&scene.topic, &topic]
        .map(|it| ready(subscriber.create_reader(it, qos(EntityKind::Reader, &[]))));
    assert_fails!(first.enable(), PreconditionNotMet, "before Subscriber");
    subscriber.enable().unwrap();
    assert!(first.is_enabled());
    assert_fails!(second.enable(), PreconditionNotMet, "before Topic \"later\"");
}

#[test]
fn inconsistent_or_meaningless_qos_is_refused_by_name() {
    let scene = Scene::new();
    let create = |tunes: &[Tune<'_>]| {
        scene.subscriber.create_reader(&scene.topic, qos(EntityKind::Reader, tunes))
    };
    assert_fails!(
        create(&[&keep_last(3), &limits(9, 9, 2)]),
        InconsistentPolicy,
        "depth is 3",
        "is 2"
    );
    assert_fails!(create(&[&limits(1, 9, 2)]), InconsistentPolicy, "max_samples is 1");
    assert_fails!(
        create(&[&deadline(ms(1)), &|qos| qos.minimum_separation = ms(2)]),
        InconsistentPolicy,
        "1ms",
        "2ms"
    );
    assert_fails!(create(&[&keep_last(0)]), InvalidArgument, "depth is 0");
    assert_fails!(create(&[&limits(9, -2, 9)]), InvalidArgument, "max_instances is -2");
    assert_fails!(
        create(&[&|qos| qos.durability_service.history.depth = 0]),
        InvalidArgument,
        "DURABILITY_SERVICE"
    );
    assert_fails!(create(&[&|qos| qos.user_data = vec![0; 70_000]]), InvalidArgument, "USER_DATA");
    assert_fails!(scene.publisher.try_retune(&partition("a\0")), InvalidArgument, "NUL");
    assert!(scene.subscriber.children().unwrap().is_empty());
}

#[test]
fn immutable_policies_cannot_change_and_the_attempt_changes_nothing() {
    let scene = Scene::new();
    let writer = scene.writer(&[]);
    let before = writer.qos();
    let changes: [(&str, Tune<'_>); 9] = [
        ("DURABILITY ", &transient_local),
        ("PRESENTATION", &|qos| qos.presentation.ordered_access = true),
        ("OWNERSHIP", &exclusive),
        ("LIVELINESS", &by_topic(ms(1))),
        ("RELIABILITY", &best_effort),
        ("DESTINATION_ORDER", &by_source),
        ("HISTORY", &keep_all),
        ("RESOURCE_LIMITS", &limits(1, 1, 1)),
        ("DURABILITY_SERVICE", &|qos| qos.durability_service.history.depth = 2),
    ];
    for (name, change) in changes {
        assert_fails!(
            writer.try_retune(&|qos| (change(qos), qos.lifespan = ms(1)).1),
            ImmutablePolicy,
            name
        );
    }
    assert_eq!(writer.qos(), before);
}

#[test]
fn each_factory_keeps_checked_defaults() {
    let scene = Scene::new();
    let deep = qos(EntityKind::Writer, &[&keep_last(5)]);
    scene.publisher.set_default_qos(EntityKind::Writer, deep.clone()).unwrap();
    assert_fails!(
        scene
            .publisher
            .set_default_qos(EntityKind::Writer, qos(EntityKind::Writer, &[&keep_last(0)])),
        InvalidArgument
    );
    assert_eq!(scene.publisher.default_qos(EntityKind::Writer), Ok(deep));
    assert_eq!(
        scene.neighbour().publisher.default_qos(EntityKind::Writer),
        Ok(Qos::default_for(EntityKind::Writer))
    );
}

#[test]
fn closing_takes_everything_below_along_and_frees_it() {
    let scene = Scene::new();
    let other = scene.neighbour();
    let (reader, writer) = (other.reader(&[]), scene.writer(&[]));
    let filtered = ready(scene.topic.create_filtered_topic("some", "id = 1", &[]));
    let below = Arc::downgrade(&scene.reader_on(&filtered, &[]));
    assert_eq!(
        (scene.participant.contains(writer.handle()), scene.participant.contains(reader.handle())),
        (Ok(true), Ok(false))
    );
    scene.participant.close().unwrap();
    assert_fails!(writer.try_put(1, 1), AlreadyClosed, "DataWriter", "\"readings\"");
    assert_fails!(writer.close(), AlreadyClosed);
    assert_fails!(
        scene.publisher.create_writer(&scene.topic, qos(EntityKind::Writer, &[])),
        AlreadyClosed
    );
    assert!(below.upgrade().is_none() && writer.context().is_none());
    assert_eq!(reader.get(Mask::SUBSCRIPTION_MATCHED).current.value, 0);
}

#[test]
fn a_topic_in_use_stays_open() {
    let scene = Scene::new();
    let (spy, reader) = (scene.topic.spy(Mask::all()), scene.reader(&[]));
    assert_fails!(scene.topic.close(), PreconditionNotMet, "while DataReader");
    let _stranger = scene.neighbour_with(data_type("Other", "long id;"));
    scene.settle();
    assert_eq!(spy.kinds(), [Mask::INCONSISTENT_TOPIC]);
    reader.close().unwrap();
    scene.topic.close().unwrap();
    assert!(scene.participant.find_topics("readings").unwrap().is_empty());
}

#[test]
fn topics_need_a_usable_name_one_type_and_the_same_participant() {
    let scene = Scene::new();
    let create = |name: &str, data_type| {
        scene.participant.create_topic(name, data_type, qos(EntityKind::Topic, &[]))
    };
    for name in ["", "a\nb", &"x".repeat(257), "DCPSTopic"] {
        assert_fails!(create(name, reading_type()), InvalidArgument, "topic name");
    }
    assert_fails!(
        create("readings", data_type("Other", "long id;")),
        PreconditionNotMet,
        "of type Reading"
    );
    assert_fails!(scene.topic.create_filtered_topic("readings", "id = 1", &[]), PreconditionNotMet);
    let again = ready(create("readings", reading_type()));
    assert_eq!(scene.participant.find_topics("readings").unwrap()[1].handle(), again.handle());
    let other = scene.neighbour();
    assert_fails!(
        other.publisher.create_writer(&again, qos(EntityKind::Writer, &[])),
        PreconditionNotMet,
        "different participants"
    );
}
