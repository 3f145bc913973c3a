use super::*;
use crate::cache::States;

const DATA: StatusMask = StatusMask::DATA_AVAILABLE;

#[test]
fn no_listener_runs_after_any_close_has_returned() {
    search(|| {
        let (_domain, node) = Node::alone();
        let freed = listen_until_freed(&node.reader, StatusMask::all());
        let close = |entity: &Arc<Entity>| {
            done_or_closed(entity.close());
            freed.store(true, SeqCst);
        };
        at_once(&[
            &|| _ = done_or_closed(write(&node.writer)),
            &|| close(&node.reader),
            &|| close(&node.subscriber),
            &|| close(&node.participant),
        ]);
    });
}

#[test]
fn callbacks_close_each_others_participant() {
    search(|| {
        let domain = TestDomain::new();
        let [left, right] = [(); 2].map(|()| Node::new(&domain, lossless(EntityKind::Reader)));
        let finished = Condition::new();
        for (own, other) in [(&left, &right), (&right, &left)] {
            let (victim, finished) = (other.participant.clone(), finished.clone());
            listen(&own.reader, DATA, move |_| {
                done_or_closed(victim.close());
                finished.set_trigger_value(true);
            });
        }
        done_or_closed(write(&left.writer));
        wait(&watching(&[&finished]));
    });
}

#[test]
fn a_callback_closes_its_participant_while_the_application_does() {
    search(|| {
        let (_domain, node) = Node::alone();
        let (participant, closes) = (node.participant.clone(), Arc::new(AtomicU32::new(0)));
        let count = closes.clone();
        let close = move || _ = count.fetch_add(done_or_closed(participant.close()).into(), SeqCst);
        let in_callback = close.clone();
        listen(&node.reader, DATA, move |_| in_callback());
        at_once(&[&|| _ = done_or_closed(write(&node.writer)), &close]);
        assert_eq!(closes.load(SeqCst), 1);
    });
}

#[test]
fn nothing_created_during_a_close_stays_open_or_matched() {
    search(|| {
        let domain = TestDomain::new();
        let [node, peer] = [(); 2].map(|()| Node::new(&domain, lossless(EntityKind::Reader)));
        let create = || node.subscriber.create_reader(&node.topic, lossless(EntityKind::Reader));
        let listen_late = || {
            let listener = Arc::new(Calling(|_: &Status| {}));
            done_or_closed(node.reader.set_listener(Some(listener), StatusMask::all()));
        };
        let close = || node.participant.close().unwrap();
        at_once(&[&|| _ = done_or_closed(started(create())), &listen_late, &close]);
        assert_eq!(peer.writer.status(StatusMask::PUBLICATION_MATCHED).unwrap().current.value, 1);
    });
}

#[test]
fn closing_detaches_conditions_that_are_being_made_and_attached() {
    search(|| {
        let ((_domain, node), waitset) = (Node::alone(), watching(&[]));
        let kept = sync::Mutex::new(None);
        let status = || node.reader.status_condition().and_then(|it| attach(&waitset, it));
        let read = || {
            let condition = node.reader.create_read_condition(States::ANY, None)?;
            attach(&waitset, kept.lock().insert(condition).condition())
        };
        at_once(&[
            &|| _ = done_or_closed(status()),
            &|| _ = done_or_closed(read()),
            &|| write(&node.writer).unwrap(),
            &|| node.subscriber.close().unwrap(),
        ]);
        assert_eq!(waitset.contexts().unwrap().len(), 0);
    });
}

/// A node whose reader is full.
fn congested() -> Node {
    let mut qos = lossless(EntityKind::Reader);
    qos.resource_limits.max_samples = 1;
    qos.resource_limits.max_samples_per_instance = 1;
    let node = Node::new(&TestDomain::new(), qos);
    write(&node.writer).unwrap();
    node
}

#[test]
fn closing_either_end_frees_a_blocked_write() {
    fn scenario(end: fn(&Node) -> &Arc<Entity>) {
        let node = congested();
        let write = || _ = done_or_closed(write(&node.writer));
        at_once(&[&write, &write, &|| end(&node).close().unwrap()]);
    }
    search(|| scenario(|node| &node.reader));
    search(|| scenario(|node| &node.writer));
}

#[test]
fn closing_frees_a_callback_that_is_blocked_in_a_write() {
    search(|| {
        let node = congested();
        let writer = node.writer.clone();
        listen(&node.reader, DATA, move |_| _ = done_or_closed(write(&writer)));
        node.participant.close().unwrap();
    });
}
