//! Requested against offered, partitions, types, and matching again after a change.

use super::scene::*;

fn presentation(
    access_scope: AccessScope,
    coherent_access: bool,
    ordered_access: bool,
) -> impl Fn(&mut Qos) {
    move |qos| qos.presentation = Presentation { access_scope, coherent_access, ordered_access }
}

/// The policies that both sides blame, after checking that they agree on everything.
fn blamed(offer: Tune<'_>, request: Tune<'_>) -> Vec<PolicyId> {
    let scene = Scene::new();
    let publisher = ready(scene.participant.create_publisher(qos(EntityKind::Publisher, &[offer])));
    let subscriber =
        ready(scene.participant.create_subscriber(qos(EntityKind::Subscriber, &[request])));
    let writer = ready(publisher.create_writer(&scene.topic, qos(EntityKind::Writer, &[offer])));
    let reader = ready(subscriber.create_reader(&scene.topic, qos(EntityKind::Reader, &[request])));
    let offered = writer.get(Mask::OFFERED_INCOMPATIBLE_QOS);
    assert_eq!(offered, reader.get(Mask::REQUESTED_INCOMPATIBLE_QOS));
    let matches = i64::from(offered.policies.is_empty());
    assert_eq!(writer.total(Mask::PUBLICATION_MATCHED), matches);
    assert_eq!(reader.total(Mask::SUBSCRIPTION_MATCHED), matches);
    assert_eq!(offered.last_policy, offered.policies.first().map(|(policy, _)| *policy));
    offered.policies.into_iter().map(|(policy, _)| policy).collect()
}

#[test]
fn each_ordered_policy_matches_a_weaker_request_and_no_stronger_one() {
    use AccessScope::{Group, Instance, Topic};
    use LivelinessKind::{Automatic, ManualByParticipant};
    let durability = |kind| move |qos: &mut Qos| qos.durability = kind;
    let budget = |time| move |qos: &mut Qos| qos.latency_budget = time;
    let reliable = |qos: &mut Qos| qos.reliability.kind = ReliabilityKind::Reliable;
    let weak_and_strong: [(PolicyId, Tune<'_>, Tune<'_>); 14] = [
        (PolicyId::Durability, &|_| {}, &transient_local),
        (PolicyId::Durability, &transient_local, &durability(Durability::Transient)),
        (
            PolicyId::Durability,
            &durability(Durability::Transient),
            &durability(Durability::Persistent),
        ),
        (
            PolicyId::Presentation,
            &presentation(Instance, false, false),
            &presentation(Topic, false, false),
        ),
        (
            PolicyId::Presentation,
            &presentation(Topic, false, false),
            &presentation(Group, false, false),
        ),
        (
            PolicyId::Presentation,
            &presentation(Topic, false, true),
            &presentation(Topic, true, true),
        ),
        (
            PolicyId::Presentation,
            &presentation(Topic, true, false),
            &presentation(Topic, true, true),
        ),
        (PolicyId::Deadline, &deadline(ms(11)), &deadline(ms(10))),
        (PolicyId::LatencyBudget, &budget(ms(11)), &budget(ms(10))),
        (PolicyId::Liveliness, &lease(Automatic, ms(9)), &lease(ManualByParticipant, ms(9))),
        (PolicyId::Liveliness, &lease(ManualByParticipant, ms(9)), &by_topic(ms(9))),
        (PolicyId::Liveliness, &by_topic(ms(11)), &by_topic(ms(10))),
        (PolicyId::Reliability, &best_effort, &reliable),
        (PolicyId::DestinationOrder, &|_| {}, &by_source),
    ];
    for (policy, weak, strong) in weak_and_strong {
        assert_eq!(blamed(weak, strong), [policy]);
        assert_eq!(
            [blamed(strong, weak), blamed(weak, weak), blamed(strong, strong)],
            [[], [], []],
            "{policy}"
        );
    }
}

#[test]
fn ownership_must_be_equal() {
    assert_eq!(blamed(&exclusive, &|_| {}), [PolicyId::Ownership]);
    assert_eq!(blamed(&|_| {}, &exclusive), [PolicyId::Ownership]);
    assert_eq!(blamed(&exclusive, &exclusive), []);
}

#[test]
fn every_policy_keeps_a_running_count() {
    let scene = Scene::new();
    let reader = scene.reader(&[&transient_local]);
    scene.writer(&[&best_effort]).close().unwrap();
    reader.get(Mask::REQUESTED_INCOMPATIBLE_QOS);
    scene.writer(&[]);
    let status = reader.get(Mask::REQUESTED_INCOMPATIBLE_QOS);
    assert_eq!(status.total, count(2, 1));
    assert_eq!(status.policies, [(PolicyId::Durability, 2), (PolicyId::Reliability, 1)]);
}

#[test]
fn disjoint_partitions_neither_match_nor_count_until_they_meet() {
    let scene = Scene::new();
    scene.publisher.retune(&partition("left"));
    let (fit, unfit, writer) = (scene.reader(&[]), scene.reader(&[&exclusive]), scene.writer(&[]));
    writer.put(1, 1);
    assert_eq!([&fit, &unfit, &writer].map(|it| it.status_changes().unwrap()), [Mask::empty(); 3]);
    scene.subscriber.retune(&partition("l*"));
    writer.put(1, 2);
    assert_eq!(fit.take_values(), [2]);
    assert_eq!(unfit.total(Mask::REQUESTED_INCOMPATIBLE_QOS), 1);
    scene.publisher.retune(&partition("right"));
    assert_eq!(writer.get(Mask::PUBLICATION_MATCHED).current.value, 0);
    assert_eq!(fit.take_states(), [(false, InstanceState::NoWriters)]);
}

#[test]
fn a_changed_deadline_unmatches_and_matches_again() {
    let scene = Scene::new();
    let (reader, writer) =
        (scene.reader(&[&deadline(ms(10))]), scene.writer(&[&deadline(ms(10)), &autodispose]));
    writer.put(1, 1);
    writer.retune(&deadline(ms(20)));
    assert_eq!(reader.take_states(), [(true, InstanceState::NoWriters)]);
    writer.retune(&|qos| qos.user_data = vec![1]);
    assert_eq!(reader.total(Mask::REQUESTED_INCOMPATIBLE_QOS), 1);
    assert_eq!(reader.get(Mask::SUBSCRIPTION_MATCHED).current.value, 0);
    reader.retune(&deadline(ms(20)));
    let status = reader.get(Mask::SUBSCRIPTION_MATCHED);
    assert_eq!((status.total, status.current), (count(2, 1), count(1, 1)));
}

#[test]
fn a_handle_resolves_while_the_peer_is_matched() {
    let scene = Scene::with_groups(&[&|qos| qos.group_data = vec![2]]);
    let (reader, writer) = (scene.reader(&[]), scene.writer(&[&|qos| qos.user_data = vec![1]]));
    scene.topic.retune(&|qos| qos.topic_data = vec![3]);
    let handle = reader.get(Mask::SUBSCRIPTION_MATCHED).last_handle;
    let qos = reader.matched_peer(handle).unwrap().qos.clone();
    assert_eq!(
        (handle, [&qos.user_data, &qos.group_data, &qos.topic_data].map(Vec::clone)),
        (writer.handle(), [1, 2, 3].map(|it| vec![it]))
    );
    assert_eq!(
        writer.matched().unwrap()[0].handle,
        writer.get(Mask::PUBLICATION_MATCHED).last_handle
    );
    writer.close().unwrap();
    assert_fails!(reader.matched_peer(handle), InvalidArgument, "not matched");
}

#[test]
fn each_other_participants_other_type_makes_the_topic_inconsistent_once() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    let _agreeing = scene.neighbour();
    let renamed = scene.neighbour_with(data_type("Other", "@key long id; long value;"));
    let keyless = scene.neighbour_with(data_type("Reading", "long id; long value;"));
    ready(keyless.participant.create_topic(
        "readings",
        keyless.topic.data_type().unwrap().clone(),
        qos(EntityKind::Topic, &[]),
    ));
    let writers = [renamed.writer(&[&best_effort]), keyless.writer(&[]), keyless.writer(&[])];
    assert_eq!(scene.topic.get(Mask::INCONSISTENT_TOPIC).total, count(2, 2));
    assert_eq!(renamed.topic.total(Mask::INCONSISTENT_TOPIC), 3);
    assert!(writers.iter().chain([&reader]).all(|endpoint| !endpoint.flagged(Mask::all())));
}

#[test]
fn a_definition_that_is_not_assignable_is_refused() {
    let scene = Scene::new();
    let longer =
        scene.neighbour_with(data_type("Reading", "@key long id; long value; double more;"));
    let reader = longer.reader(&[]);
    scene.writer(&[]).put(1, 1);
    assert_eq!((reader.take_all().len(), reader.total(Mask::SUBSCRIPTION_MATCHED)), (0, 0));
    assert_eq!(longer.topic.total(Mask::INCONSISTENT_TOPIC), 1);
}

#[test]
fn samples_that_an_assignable_definition_cannot_read_are_lost() {
    let scene = Scene::new();
    let bounded =
        |bound| scene.neighbour_with(data_type("Text", &format!("string<{bound}> text;")));
    let (short, long) = (bounded(1), bounded(3));
    let (reader, writer) = (short.reader(&[]), long.writer(&[]));
    writer.write(b"\0\x01\0\0\x04\0\0\0abc\0", Handle::NIL, None).unwrap();
    assert_eq!((reader.take_all().len(), reader.total(Mask::SAMPLE_LOST)), (0, 1));
}

#[test]
fn domains_are_apart() {
    let (one, other) = (Scene::new(), Scene::new());
    let reader = one.reader(&[]);
    other.writer(&[]).put(1, 1);
    assert!(!reader.flagged(Mask::all()));
}

#[test]
fn explain_gives_every_cause_with_both_values_and_the_fix() {
    let scene = Scene::new();
    let reader = scene.reader(&[&by_topic(ms(100))]);
    scene.writer(&[&by_topic(ms(100))]);
    let stranger = scene.neighbour_with(data_type("Other", "long id;"));
    stranger.publisher.retune(&partition("far"));
    let writer = stranger.writer(&[&by_topic(ms(250))]);
    let mismatches = reader.explain().unwrap();
    assert_eq!(mismatches.iter().map(|it| it.peer.handle).collect::<Vec<_>>(), [writer.handle()]);
    let subjects: Vec<_> = mismatches[0].causes.iter().map(|it| it.subject.to_string()).collect();
    assert_eq!(subjects, ["type name", "keyedness", "PARTITION", "LIVELINESS"]);
    assert_eq!(
        mismatches[0].causes[3].to_string(),
        "LIVELINESS: the writer has MANUAL_BY_TOPIC (lease 250ms) and the reader has MANUAL_BY_TOPIC \
         (lease 100ms); for lease_duration offer at most 100ms, or request at least 250ms"
    );
    assert_eq!(writer.explain().unwrap()[0].causes, mismatches[0].causes);
}
