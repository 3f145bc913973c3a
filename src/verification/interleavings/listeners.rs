use super::*;

const DATA: StatusMask = StatusMask::DATA_AVAILABLE;
const MATCHED: StatusMask = StatusMask::SUBSCRIPTION_MATCHED;

fn write_twice(node: &Node) {
    (0..2).for_each(|_| write(&node.writer).unwrap());
}

/// Has a listener on `entity` take from the reader, and add to `taken`.
fn take_in_listener(node: &Node, entity: &Arc<Entity>, mask: StatusMask, taken: &Arc<AtomicU32>) {
    let (reader, taken) = (node.reader.clone(), taken.clone());
    listen(entity, mask, move |_| _ = taken.fetch_add(take(&reader).unwrap(), SeqCst));
}

#[test]
fn a_listener_installed_at_any_time_gets_every_sample() {
    fn scenario(entity: fn(&Node) -> &Arc<Entity>, mask: StatusMask) {
        let ((domain, node), taken) = (Node::alone(), Arc::default());
        at_once(&[&|| write_twice(&node), &|| {
            take_in_listener(&node, entity(&node), mask, &taken)
        }]);
        domain.advance(Duration::ZERO).unwrap();
        assert_eq!(taken.load(SeqCst), 2);
    }
    search(|| scenario(|node| &node.reader, DATA));
    search(|| scenario(|node| &node.participant, DATA));
    search(|| scenario(|node| &node.subscriber, StatusMask::DATA_ON_READERS));
}

#[test]
fn data_reaches_the_listener_that_is_left_when_another_is_removed() {
    fn scenario(mask: StatusMask) {
        let ((domain, node), taken) = (Node::alone(), Arc::default());
        take_in_listener(&node, &node.participant, DATA, &taken);
        take_in_listener(&node, &node.subscriber, mask, &taken);
        at_once(&[&|| write_twice(&node), &|| node.subscriber.set_listener(None, mask).unwrap()]);
        domain.advance(Duration::ZERO).unwrap();
        assert_eq!(taken.load(SeqCst), 2);
    }
    search(|| scenario(DATA));
    search(|| scenario(StatusMask::DATA_ON_READERS));
}

/// The removal must be over before the writer raises the flag, which few orders bring about.
#[test]
fn a_removal_that_overtakes_an_arrival_loses_no_callback() {
    const ON_READERS: StatusMask = StatusMask::DATA_ON_READERS;
    fn scenario() {
        let ((domain, node), taken) = (Node::alone(), Arc::default());
        take_in_listener(&node, &node.reader, DATA, &taken);
        take_in_listener(&node, &node.subscriber, ON_READERS, &taken);
        let remove = || node.subscriber.set_listener(None, ON_READERS).unwrap();
        at_once(&[&|| write(&node.writer).unwrap(), &remove]);
        domain.advance(Duration::ZERO).unwrap();
        assert_eq!(taken.load(SeqCst), 1);
    }
    search_orders(2000, scenario);
}

#[test]
fn data_is_taken_or_flagged_when_the_listener_is_removed() {
    search(|| {
        let ((domain, node), taken) = (Node::alone(), Arc::default());
        take_in_listener(&node, &node.reader, DATA, &taken);
        at_once(&[&|| write_twice(&node), &|| node.reader.set_listener(None, DATA).unwrap()]);
        domain.advance(Duration::ZERO).unwrap();
        assert!(taken.load(SeqCst) == 2 || node.reader.status_changes().unwrap().contains(DATA));
    });
}

#[test]
fn a_replaced_listener_is_not_running() {
    search(|| {
        let (_domain, node) = Node::alone();
        let freed = listen_until_freed(&node.subscriber, DATA);
        let replace = || {
            listen(&node.subscriber, DATA, |_| {});
            freed.store(true, SeqCst);
        };
        // Whichever of the two removes the old listener, both must wait for it.
        at_once(&[&|| write_twice(&node), &replace, &replace]);
    });
}

#[test]
fn each_change_is_reported_once_to_a_listener_or_a_getter() {
    search(|| {
        let ((domain, node), reported) = (Node::alone(), Arc::new(AtomicU32::new(0)));
        let sum = reported.clone();
        let add = move |status: &Status| _ = sum.fetch_add(status.total.change as u32, SeqCst);
        let matches = || {
            let qos = lossless(EntityKind::Writer);
            started(node.publisher.create_writer(&node.topic, qos)).unwrap();
        };
        let come_and_go = || {
            listen(&node.reader, MATCHED, add.clone());
            node.reader.set_listener(None, MATCHED).unwrap();
        };
        at_once(&[&matches, &come_and_go, &|| add(&node.reader.status(MATCHED).unwrap())]);
        domain.advance(Duration::ZERO).unwrap();
        let flagged = node.reader.status_changes().unwrap().contains(MATCHED);
        let rest = node.reader.status(MATCHED).unwrap();
        assert_eq!(flagged, rest.total.change > 0);
        add(&rest);
        assert_eq!(reported.load(SeqCst), 2);
    });
}
