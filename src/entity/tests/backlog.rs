//! The bounds on what a full reader queues for a remote writer that does not hold back.

use super::scene::*;
use crate::cache::{Action, Change};
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::topic::ReaderPort;
use crate::transport::{Dialect, DomainEvents, ReaderEvents};
use crate::types::Payload;

const WRITER: Guid = Guid([7; 16]);

/// Matches a remote writer, and gives a way to send samples of one instance in its name.
fn remote_writer(scene: &Scene, reader: &Shared) -> impl Fn(&Payload) {
    connect(scene, reader, false).1
}

fn connect(
    scene: &Scene,
    reader: &Shared,
    with_history: bool,
) -> (Arc<ReaderPort>, impl Fn(&Payload)) {
    let endpoint = &reader.as_reader().unwrap().endpoint;
    let info = EndpointInfo {
        guid: WRITER,
        participant: Guid([8; 16]),
        ..endpoint.describe(reader).unwrap()
    };
    reader.participation.domain.discovery.writer_found(info, Dialect::OtherVendor);
    let port = Arc::new(ReaderPort::new(&endpoint.shared, endpoint.id, None));
    port.connected(WRITER, with_history);
    let key = endpoint.data_type.key_of(&reading(1, 0)).unwrap();
    let change = Change::of_state(Action::Write, key, scene.at(0).unwrap());
    (port.clone(), move |payload: &Payload| {
        port.received(WRITER, Change { payload: Some(payload.clone()), ..change.clone() });
    })
}

#[test]
fn a_long_history_congests_a_full_reader_and_none_of_it_is_lost() {
    let scene = Scene::new();
    let reader = scene.reader(&[&limits(1, 1, 1), &transient_local]);
    let (port, send) = connect(&scene, &reader, true);
    let congested_after = |count| {
        (0..count).for_each(|value| send(&reading(1, value).into()));
        port.is_congested(WRITER)
    };
    assert_eq!([4096, 1].map(congested_after), [false, true]);
    reader.take_all();
    assert_eq!([0, 70_000].map(congested_after), [false, true]);
    assert_eq!(reader.total(Mask::SAMPLE_LOST), 0);
}

#[test]
fn a_history_that_stops_halfway_fails_one_wait() {
    let scene = Scene::new();
    let reader = scene.reader(&[&transient_local]);
    let (port, _) = connect(&scene, &reader, true);
    port.history_ends(WRITER, 2);
    assert_fails!(reader.wait_for_historical_data(Duration::ZERO), Timeout, "still arriving");
    port.disconnected(WRITER);
    assert_fails!(reader.wait_for_historical_data(Duration::ZERO), Timeout, "will not arrive");
    assert_eq!(reader.wait_for_historical_data(Duration::ZERO), Ok(()));
}

#[test]
fn a_receiving_thread_never_waits_for_a_topic() {
    let scene = Scene::new();
    let reader = scene.reader(&[]);
    let (port, send) = connect(&scene, &reader, false);
    let busy = reader.as_reader().unwrap().endpoint.shared.enter();
    let mebibyte = [reading(1, 5), vec![0; 1 << 20]].concat().into();
    (0..32).for_each(|_| send(&mebibyte));
    assert!(port.is_congested(WRITER) && !reader.flagged(Mask::DATA_AVAILABLE));
    drop(busy);
    assert!(!port.is_congested(WRITER) && reader.flagged(Mask::DATA_AVAILABLE));
    assert_eq!(reader.take_values(), [5; 32]);
}

#[test]
fn a_full_reader_queues_65536_remote_samples_and_counts_the_rest_as_lost() {
    let scene = Scene::new();
    let reader = scene.reader(&[&limits(1, 1, 1)]);
    let writer = remote_writer(&scene, &reader);
    let send = |value| writer(&reading(1, value).into());
    // The first is in the cache.
    (0..=65_536).for_each(send);
    assert_eq!(reader.total(Mask::SAMPLE_LOST), 0);
    (0..3).for_each(send);
    assert_eq!(reader.total(Mask::SAMPLE_LOST), 3);
    assert_eq!([reader.take_values(), reader.take_values()], [[0], [1]]);
    send(0);
    assert_eq!(reader.total(Mask::SAMPLE_LOST), 3);
}

#[test]
fn a_full_reader_queues_512_mib_of_remote_samples_and_counts_the_rest_as_lost() {
    let scene = Scene::new();
    let reader = scene.reader(&[&limits(1, 1, 1)]);
    let send = remote_writer(&scene, &reader);
    let mut bytes = reading(1, 0);
    bytes.resize(1 << 20, 0);
    // All samples share these bytes, so the test needs little memory.
    let mebibyte = bytes.into();
    (0..=512).for_each(|_| send(&mebibyte));
    assert_eq!(reader.total(Mask::SAMPLE_LOST), 0);
    send(&mebibyte);
    assert_eq!(reader.total(Mask::SAMPLE_LOST), 1);
    reader.take_all();
    send(&mebibyte);
    assert_eq!(reader.total(Mask::SAMPLE_LOST), 1);
}
