use super::*;
use crate::cache::States;

#[test]
fn all_waiters_of_all_waitsets_wake() {
    search(|| {
        let guard = Condition::new();
        let (first, second) = (watching(&[&guard]), watching(&[&guard]));
        let trigger = || guard.set_trigger_value(true);
        at_once(&[&|| wait(&first), &|| wait(&first), &|| wait(&second), &trigger]);
    });
}

#[test]
fn attaching_races_with_triggering() {
    search(|| {
        let (guard, waitset) = (Condition::new(), watching(&[]));
        let join = || attach(&waitset, &guard).unwrap();
        at_once(&[&|| wait(&waitset), &join, &|| guard.set_trigger_value(true)]);
    });
}

#[test]
fn a_waitset_ends_up_agreeing_with_its_condition() {
    search(|| {
        let condition = Condition::new();
        let (waitset, other) = (watching(&[&condition]), watching(&[&condition]));
        let flicker = || [2, 1].into_iter().for_each(|mask| condition.set_mask(mask));
        let rejoin = || {
            assert_eq!(waitset.detach(&condition), Ok(true));
            assert_eq!(other.detach(&condition), Ok(true));
            attach(&waitset, &condition).unwrap();
        };
        let (set, clear) =
            (|| condition.set_trigger_value(true), || condition.set_trigger_value(false));
        at_once(&[&set, &clear, &flicker, &rejoin]);
        assert_eq!(waitset.wait(Duration::ZERO, |_| {}), Ok(condition.trigger_value()));
    });
}

#[test]
fn enabling_a_status_races_with_its_change() {
    search(|| {
        let (_domain, node) = Node::alone();
        let condition = node.reader.status_condition().unwrap();
        condition.set_mask(0);
        let waitset = watching(&[condition]);
        let enable = || condition.set_mask(StatusMask::DATA_AVAILABLE.bits());
        at_once(&[&|| wait(&waitset), &enable, &|| write(&node.writer).unwrap()]);
    });
}

fn takes_all_that_is_written(node: &Node, condition: &Arc<Condition>) {
    let waitset = watching(&[condition]);
    let consume = || {
        let mut taken = 0;
        while taken < 3 {
            wait(&waitset);
            taken += take(&node.reader).unwrap();
        }
    };
    at_once(&[&consume, &|| (0..3).for_each(|_| write(&node.writer).unwrap())]);
}

#[test]
fn no_sample_is_overslept_on_data_available() {
    search(|| {
        let (_domain, node) = Node::alone();
        let condition = node.reader.status_condition().unwrap();
        condition.set_mask(StatusMask::DATA_AVAILABLE.bits());
        takes_all_that_is_written(&node, condition);
    });
}

#[test]
fn no_sample_is_overslept_on_data_on_readers() {
    search(|| {
        let (_domain, node) = Node::alone();
        takes_all_that_is_written(&node, node.subscriber.status_condition().unwrap());
    });
}

#[test]
fn a_full_reader_and_its_blocked_writer_wake_each_other() {
    search(|| {
        let mut qos = lossless(EntityKind::Reader);
        qos.resource_limits.max_samples = 1;
        qos.resource_limits.max_samples_per_instance = 1;
        let node = Node::new(&TestDomain::new(), qos);
        let any = node.reader.create_read_condition(States::ANY, None).unwrap();
        takes_all_that_is_written(&node, any.condition());
    });
}
