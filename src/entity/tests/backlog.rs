//! The bounds on what a full reader queues for a remote writer that does not hold back.

use super::scene::*;
use crate::entity::remote::{Discovery, Inbox};
use crate::handle::Guid;
use crate::link::{Action, DomainInbox, EndpointInfo, Message, ReaderInbox};
use crate::types::Payload;

/// Matches a remote writer, and gives a way to send samples of one instance in its name.
fn remote_writer(scene: &Scene, reader: &Shared) -> impl Fn(&Payload) {
    let endpoint = &reader.as_reader().unwrap().endpoint;
    let writer = Guid([7; 16]);
    Discovery::new(&reader.membership.domain).writer_found(EndpointInfo {
        guid: writer,
        participant: Guid([8; 16]),
        ..endpoint.describe(reader).unwrap()
    });
    let inbox = Inbox { channel: endpoint.channel.clone(), seat: endpoint.seat };
    inbox.connected(writer, true);
    let key = endpoint.data_type.key_of(&reading(1, 0)).unwrap();
    let source_timestamp = scene.at(0).unwrap();
    move |payload| {
        let message = Message {
            action: Action::Write,
            key: &key,
            payload: Some(payload),
            source_timestamp,
            set: None,
            number: None,
        };
        inbox.receive(writer, &message);
    }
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
