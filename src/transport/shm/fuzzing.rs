//! What must hold whatever a peer puts in its ring.

use std::os::fd::AsFd;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use super::directory::{Directory, describe};
use super::link::Link;
use super::memory::{Mapping, PeerMay};
use super::poller::{Poller, Source};
use super::ring::{Ring, RingSender};
use super::socket::Socket;
use crate::cache::Change;
use crate::format::shm::ring::SIZE;
use crate::format::shm::{self, Announcement, Entity, Hello, Message};
use crate::handle::Guid;
use crate::info::{EndpointInfo, ParticipantInfo, TopicInfo};
use crate::qos::{EntityKind, Qos};
use crate::time::Timestamp;
use crate::transport::{Dialect, DomainEvents, ReaderEvents, WriterEvents, with_entity_id};
use crate::types::{DataType, Key};

const SAMPLE: [u8; 12] = [0, 1, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0];
const SEGMENT_SIZE: usize = 4096;

static TYPE: LazyLock<Arc<DataType>> = LazyLock::new(|| {
    Arc::new(DataType::from_idl("struct T { @key long id; long value; };", "T").unwrap())
});

/// The participant, its writer and its reader.
fn guids(process: u8) -> [Guid; 3] {
    [0x01c1, 0x0102, 0x0207].map(|id| with_entity_id(Guid([process; 16]), id))
}

#[derive(Default)]
struct Engine {
    connections: AtomicIsize,
    changes: AtomicUsize,
}

impl DomainEvents for Engine {
    fn participant_found(&self, participant: ParticipantInfo) {
        assert_ne!(participant.guid, guids(1)[0], "a peer took over our participant");
    }
    fn topic_found(&self, _: TopicInfo) {}
    fn writer_found(&self, _: EndpointInfo, _: Dialect) {}
    fn reader_found(&self, _: EndpointInfo) {}
    fn gone(&self, entity: Guid) {
        assert!(!guids(1).contains(&entity), "a peer withdrew an entity of ours");
    }
}

impl WriterEvents for Engine {
    fn connected(&self, _: Guid, connected: bool) {
        self.connections.fetch_add(if connected { 1 } else { -1 }, Relaxed);
    }
}

impl ReaderEvents for Engine {
    fn connected(&self, _: Guid, _: bool) {
        self.connections.fetch_add(1, Relaxed);
    }
    fn disconnected(&self, _: Guid) {
        self.connections.fetch_sub(1, Relaxed);
    }
    fn received(&self, _: Guid, change: Change) {
        assert!(change.payload.is_none_or(|payload| TYPE.validate(&payload).is_ok()));
        self.changes.fetch_add(1, Relaxed);
    }
    fn is_congested(&self, _: Guid) -> bool {
        false
    }
}

fn frame(message: Message, body: &[u8]) -> Vec<u8> {
    [message.encode(body.len(), &mut [0; _]), body].concat()
}

/// What a peer says to connect its writer and its reader to ours, and to share a segment.
fn introduction(qos: &Qos) -> Vec<Vec<u8>> {
    let ([participant, writer, reader], topic) = (guids(2), || describe("t", &TYPE));
    let (host, process) = Default::default();
    let entities = [
        (participant, Entity::Participant { host, process, process_id: 1 }),
        (writer, Entity::Writer(topic())),
        (reader, Entity::Reader(topic(), 0)),
    ];
    let announce = |(guid, entity)| {
        frame(
            Message::Announce,
            &[&Announcement::new(guid, qos, entity).encode(), TYPE.descriptor().as_bytes()]
                .concat(),
        )
    };
    let rest = [
        Message::Connect { connection: 1, writer, reader: guids(1)[2], history: None },
        Message::OfferSegment { segment: 1, size: SEGMENT_SIZE as u32 },
    ];
    entities.map(announce).into_iter().chain(rest.map(|message| frame(message, &[]))).collect()
}

/// The input is frames, each after a byte with its length. After a length of 0, the rest is written
/// over the ring as it is. Yields whether the link was still open, and how many changes came.
pub fn receive(input: &[u8]) -> (bool, usize) {
    let (engine, poller) = (Arc::new(Engine::default()), Poller::new().unwrap());
    let (directory, qos) =
        (Directory::new(engine.clone(), None, &poller), Qos::default_for(EntityKind::Writer));
    let ([participant, writer, reader], topic) = (guids(1), ("t", &*TYPE));
    directory.announce_participant(participant, &qos);
    directory.add_reader((reader, &qos), topic, engine.clone(), Timestamp(0));
    let writer = directory.add_writer((writer, &qos), topic, engine.clone(), &Arc::default());
    let [ours, theirs] = Socket::pair().unwrap();
    let rings = Ring::both(Mapping::create("fuzz", 2 * SIZE, PeerMay::Write).unwrap().0);
    let link = Link::new((ours, Hello { slot: 1, token: 1 }), rings.clone(), &directory);
    directory.announcer.add_link(&link);

    let (segment, file) = Mapping::create("fuzz", SEGMENT_SIZE, PeerMay::Read).unwrap();
    segment.write(60, &SAMPLE);
    theirs.send(&[0], Some(file.as_fd())).unwrap();
    let mut peer = RingSender::new(rings[1].clone());
    introduction(&qos).iter().for_each(|frame| assert!(peer.try_push(frame, &[])));
    link.receive();
    assert_eq!(engine.connections.load(Relaxed), 2);

    let mut rest = input;
    while let Some((&length, more)) = rest.split_first() {
        if length == 0 {
            // The peer can also write the ring in which it receives.
            rings[0].overwrite(0, more);
            peer.overwrite_unread(more);
            break;
        }
        let frame;
        (frame, rest) = more.split_at(more.len().min(length.into()));
        assert!(frame.is_empty() || peer.try_push(frame, &[]));
    }
    (0..64).for_each(|_| _ = link.receive());
    let payload = Some(SAMPLE[..].into());
    let change = Change {
        payload,
        ..Change::of_state(crate::cache::Action::Write, Key::new(), Timestamp(0))
    };
    (1..4).for_each(|number| _ = writer.try_send(&change, number, false, || ()));
    let outcome = (!link.is_closed(), engine.changes.load(Relaxed));

    link.clone().serve(true);
    assert_eq!(engine.connections.load(Relaxed), 0, "a connection outlived its link");
    directory.clear();
    poller.stop();
    outcome
}

/// Valid inputs, in hexadecimal in `fuzz/seeds/ring`.
#[cfg(test)]
fn examples() -> Vec<Vec<u8>> {
    use crate::format::control::{Asserted, Record};
    let ([participant, writer, reader], connection) = (guids(2), 1);
    let (disposes, unregisters, set) = (false, false, None);
    let change = shm::Change { connection, number: 1, timestamp: 5, disposes, unregisters, set };
    let disposal = shm::Change { disposes: true, set: Some((1, 1)), ..change };
    let chunk = shm::Chunk { id: 0, segment: 1, offset: 60, length: SAMPLE.len() as u32 };
    let (sent, whole) =
        (shm::Amount { changes: 1, bytes: 1 }, frame(Message::Change(change), &SAMPLE));
    let alive = Record::Alive(Asserted::Process, Default::default()).encode();
    let bare = |message| frame(message, &[]);
    let inputs = [
        vec![whole.clone(), bare(Message::AckRequest { connection, sent })],
        vec![whole[..20].to_vec(), whole[20..].to_vec(), bare(Message::HistorySent { connection })],
        vec![frame(Message::Change(disposal), &SAMPLE[..8]), bare(Message::Withdraw(writer))],
        vec![
            bare(Message::ChangeInSegment(change, chunk)),
            bare(Message::RetireSegment { segment: 1 }),
        ],
        vec![whole.clone(), bare(Message::Ack { connection, sent }), bare(Message::AllAnnounced)],
        vec![whole.clone(), frame(Message::Control { sender: participant }, &alive)],
        vec![whole.clone(), bare(Message::Reconnect { writer: guids(1)[1], reader })],
        [vec![whole], introduction(&Qos::default_for(EntityKind::Writer))[..4].to_vec()].concat(),
    ];
    let framed = |frames: Vec<Vec<u8>>| {
        frames
            .iter()
            .flat_map(|it| it.chunks(255))
            .flat_map(|it| [&[it.len() as u8], it].concat())
            .collect()
    };
    inputs.map(framed).into()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_seeds_are_valid() {
        let hex =
            |bytes: &Vec<u8>| bytes.iter().map(|it| format!("{it:02x}")).collect::<String>() + "\n";
        let seeds: String = examples().iter().map(hex).collect();
        assert!(
            seeds == include_str!("../../../fuzz/seeds/ring/frames.hex"),
            "they should be:\n{seeds}"
        );
        examples().iter().for_each(|input| assert_eq!(receive(input), (true, 1), "{input:?}"));
    }

    #[test]
    fn each_kind_of_garbage_ends_the_link() {
        let (disposes, unregisters, set) = (false, false, None);
        let change =
            shm::Change { connection: 1, number: 1, timestamp: 0, disposes, unregisters, set };
        let chunk = shm::Chunk { id: 0, segment: 1, offset: 4090, length: 12 };
        let messages = [
            Message::Change(shm::Change { connection: 2, ..change }),
            Message::ChangeInSegment(change, chunk),
            Message::Release { chunk: 0 },
            Message::Withdraw(guids(1)[1]),
            Message::OfferSegment { segment: 2, size: 1 },
            Message::AnswerOffer { segment: 1, is_mapped: true },
            Message::Announce,
        ];
        let framed = |frame: Vec<u8>| [&[frame.len() as u8], &frame[..]].concat();
        let huge = Message::Announce.encode(usize::MAX, &mut [0; _]).to_vec();
        let prefixes = [4001, u32::MAX].map(|prefix| [&[0][..], &prefix.to_ne_bytes()].concat());
        let frames =
            messages.map(|message| frame(message, &[])).into_iter().chain([huge, vec![99]]);
        for input in frames.map(framed).chain(prefixes) {
            assert_eq!(receive(&input), (false, 0), "{input:?}");
        }
    }

    proptest! {
        #[test]
        fn damaged_frames_harm_only_their_link(
            which in 0..examples().len(), damage: [(prop::sample::Index, u8); 2],
        ) {
            let mut input = examples().swap_remove(which);
            damage.into_iter().for_each(|(place, byte)| *place.get_mut(&mut input) = byte);
            prop_assert!(receive(&input).1 <= 3);
        }
    }
}
