//! What two processes on one host exchange through a socket and shared memory.
//! `docs/shared-memory.md` describes it.

use std::ffi::CStr;

use serde::{Deserialize, Serialize};

use super::qos::Labels;
use super::qos::Policies;
use super::qos::TypePolicies;
use crate::handle::Guid;
use crate::qos::Qos;

/// Processes with different versions do not meet here, and use UDP.
pub const VERSION: u8 = 1;
/// A participant's property, whose value is an [`Address`] in JSON.
pub const ADDRESS_NAME: &CStr = c"vigil.shm";

/// A link's memory is two rings, and the process that accepted the connection writes the first.
/// Numbers in a ring have the host's byte order.
pub mod ring {
    pub const BLOCK_SIZE: usize = 16 << 10;
    pub const BLOCKS: usize = 512;
    pub const SIZE: usize = BLOCKS * BLOCK_SIZE;

    // The header lies at the start of block 0, with a cache line for each purpose.
    /// 32 bits that the receiver sets, to be sent a byte over the socket after the next frame.
    pub const WANTS_FRAMES: usize = 0;
    /// 32 bits that the sender sets, to be sent a byte once the receiver has left a block.
    pub const WANTS_ROOM: usize = 64;
    /// 64 bits each: how many blocks the receiver has left, and how many frames it has handled.
    pub const BLOCKS_DONE: usize = 128;
    pub const FRAMES_DONE: usize = 136;
    pub const HEADER_SIZE: usize = 192;

    /// A frame starts with 32 bits, which are written last: 0 until then, its length, or this bit
    /// and the number of the block in which the ring goes on.
    pub const JUMP: u32 = 1 << 31;
    pub const PREFIX_SIZE: usize = 4;
    pub const ALIGNMENT: usize = 8;
    pub const MAX_FRAME_SIZE: usize = 4000;
}

/// Tells one opening of a domain from every other.
pub type Token = u128;

/// The name of an abstract Unix socket. `scope` stands for all that keeps domains apart.
pub fn socket_name(user: u32, scope: &str, slot: u32) -> String {
    format!("vigil/{VERSION}/{user}/{scope}/{slot}")
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Address {
    /// Equal for processes that can reach each other's sockets by name.
    pub host: String,
    pub slot: u32,
    pub token: Token,
}

impl Address {
    pub fn encode(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    pub fn decode(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }
}

/// The first bytes on the socket, in each direction. The answer comes with the link's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hello {
    pub slot: u32,
    pub token: Token,
}

impl Hello {
    pub const SIZE: usize = 24;
    const START: [u8; 4] = [b'V', b'G', b'L', VERSION];

    pub fn encode(self) -> Vec<u8> {
        [&Self::START[..], &self.slot.to_le_bytes(), &self.token.to_le_bytes()].concat()
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (slot, token) = bytes.strip_prefix(&Self::START)?.split_first_chunk()?;
        let token = Token::from_le_bytes(token.try_into().ok()?);
        Some(Self { slot: u32::from_le_bytes(*slot), token })
    }
}

/// The first frame of a message has this and the length of its body in postcard, and then as much
/// of the body as fits. The next frames have the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Message {
    /// The body is the sample, or the key of a change of state.
    Change(Change),
    /// The sample lies in a segment until the receiver releases it.
    ChangeInSegment(Change, Chunk),
    Release {
        chunk: u32,
    },
    /// The answer repeats `sent`, once the reader is not congested.
    AckRequest {
        connection: u32,
        sent: Amount,
    },
    Ack {
        connection: u32,
        sent: Amount,
    },
    /// The body is a record of the [control topic](super::control).
    Control {
        sender: Guid,
    },
    /// The body is an [`Announcement`].
    Announce,
    Withdraw(Guid),
    /// All entities that were there when the link opened have been announced.
    AllAnnounced,
    /// It replaces any earlier connection of the pair. A history ends with the number given.
    Connect {
        connection: u32,
        writer: Guid,
        reader: Guid,
        history: Option<u64>,
    },
    HistorySent {
        connection: u32,
    },
    Disconnect {
        connection: u32,
    },
    /// The reader matches the writer again, which need not have seen them part.
    Reconnect {
        writer: Guid,
        reader: Guid,
    },
    /// The segment is the next descriptor on the socket. It is used only after the answer.
    OfferSegment {
        segment: u64,
        size: u32,
    },
    AnswerOffer {
        segment: u64,
        is_mapped: bool,
    },
    RetireSegment {
        segment: u64,
    },
    /// In a secured domain these come before all others. The bodies are TLS, which carries an
    /// [`Introduction`] each way.
    Authenticate,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Introduction<'a> {
    /// The sender's host, process and slot.
    pub place: &'a str,
    /// Its signed permissions document.
    pub permissions: &'a str,
}

impl<'a> Introduction<'a> {
    pub fn encode(&self) -> Vec<u8> {
        postcard::to_vec(self).unwrap_or_default()
    }

    /// Nothing until all of it is there.
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    pub connection: u32,
    pub number: u64,
    #[serde(with = "postcard::fixint::le")]
    pub timestamp: i64,
    pub disposes: bool,
    pub unregisters: bool,
    /// The serial number of its coherent set, and its place there.
    pub set: Option<(u64, u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chunk {
    pub id: u32,
    pub segment: u64,
    pub offset: u32,
    pub length: u32,
}

/// What a connection has carried so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Amount {
    pub changes: u64,
    pub bytes: u64,
}

/// A new entity, or the new QoS of one. For an endpoint, the rest of the body is its type's descriptor.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Announcement {
    pub guid: Guid,
    pub qos: Policies,
    pub type_policies: TypePolicies,
    pub labels: Labels,
    /// Of a reader that no writer is to wait for.
    pub is_observer: bool,
    pub entity: Entity,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Entity {
    Participant {
        host: String,
        process: String,
        process_id: u32,
    },
    Topic(Topic),
    Writer(Topic),
    /// With the wall clock at its creation, in nanoseconds.
    Reader(Topic, i64),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Topic {
    pub name: String,
    pub type_name: String,
    pub keyed: bool,
}

impl Message {
    pub const MAX_SIZE: usize = 96;

    #[inline]
    pub fn encode<'a>(&self, body_length: usize, room: &'a mut [u8; Self::MAX_SIZE]) -> &'a [u8] {
        postcard::to_slice(&(self, body_length as u32), room).map_or(&[], |used| used)
    }

    /// Also yields the length of the body, and its start.
    #[inline]
    pub fn decode(frame: &[u8]) -> Option<(Self, usize, &[u8])> {
        let ((message, length), rest) = postcard::take_from_bytes::<(Self, u32)>(frame).ok()?;
        Some((message, length as usize, rest))
    }
}

impl Announcement {
    pub fn new(guid: Guid, qos: &Qos, entity: Entity) -> Self {
        Self {
            guid,
            qos: qos.into(),
            type_policies: qos.into(),
            labels: qos.into(),
            is_observer: qos.is_observer,
            entity,
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_vec(self).unwrap_or_default()
    }

    /// Also yields the rest of the body.
    pub fn decode(body: &[u8]) -> Option<(Self, &[u8])> {
        postcard::take_from_bytes(body).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WRITER: Guid = Guid([7; 16]);
    const READER: Guid = Guid([8; 16]);

    #[test]
    fn version_1_keeps_the_bytes_of_messages() {
        use Message::*;
        let (connection, segment, writer, reader) = (3, 300, WRITER, READER);
        let (disposes, unregisters, set) = (true, false, Some((5, 6)));
        let change =
            super::Change { connection, number: 4, timestamp: 258, disposes, unregisters, set };
        let of_change = [3, 4, 2, 1, 0, 0, 0, 0, 0, 0, 1, 0, 1, 5, 6];
        let chunk = Chunk { id: 1, segment, offset: 60, length: 9 };
        let sent = Amount { changes: 1, bytes: 2 };
        let history = Some(9);
        let examples: [(Message, &[&[u8]]); 17] = [
            (Change(change), &[&[0], &of_change]),
            (ChangeInSegment(change, chunk), &[&[1], &of_change, &[1, 0xac, 2, 60, 9]]),
            (Release { chunk: 1 }, &[&[2, 1]]),
            (AckRequest { connection, sent }, &[&[3, 3, 1, 2]]),
            (Ack { connection, sent }, &[&[4, 3, 1, 2]]),
            (Control { sender: writer }, &[&[5], &writer.0]),
            (Announce, &[&[6]]),
            (Withdraw(writer), &[&[7], &writer.0]),
            (AllAnnounced, &[&[8]]),
            (
                Connect { connection, writer, reader, history },
                &[&[9, 3], &writer.0, &reader.0, &[1, 9]],
            ),
            (HistorySent { connection }, &[&[10, 3]]),
            (Disconnect { connection }, &[&[11, 3]]),
            (Reconnect { writer, reader }, &[&[12], &writer.0, &reader.0]),
            (OfferSegment { segment, size: 1 }, &[&[13, 0xac, 2, 1]]),
            (AnswerOffer { segment, is_mapped: true }, &[&[14, 0xac, 2, 1]]),
            (RetireSegment { segment }, &[&[15, 0xac, 2]]),
            (Authenticate, &[&[16]]),
        ];
        for (message, parts) in examples {
            let bytes = [&parts.concat()[..], &[2]].concat();
            assert_eq!(message.encode(2, &mut [0; _]), bytes, "{message:?}");
            assert_eq!(
                Message::decode(&[&bytes[..], b"a"].concat()),
                Some((message, 2, &b"a"[..]))
            );
        }
    }

    #[test]
    fn the_longest_message_fits() {
        let (most, many) = (u64::MAX, u32::MAX);
        let (disposes, unregisters, set) = (true, true, Some((most, most)));
        let change =
            Change { connection: many, number: most, timestamp: -1, disposes, unregisters, set };
        let chunk = Chunk { id: many, segment: most, offset: many, length: many };
        let message = Message::ChangeInSegment(change, chunk);
        assert_eq!(message.encode(many as usize, &mut [0; _]).len(), 77);
    }

    #[test]
    fn version_1_keeps_the_bytes_of_announcements() {
        let (mut qos, policies) = crate::format::qos::tests::example();
        qos.data_representation = vec![crate::qos::Representation::Xcdr2];
        qos.accept_labels("n".into(), [("k".into(), "v".into())].into_iter());
        let topic = || Topic { name: "a".into(), type_name: "T".into(), keyed: true };
        let (host, process) = ("h".into(), "p".into());
        let examples: [(Entity, &[u8]); 4] = [
            (Entity::Participant { host, process, process_id: 9 }, &[0, 1, b'h', 1, b'p', 9]),
            (Entity::Topic(topic()), &[1, 1, b'a', 1, b'T', 1]),
            (Entity::Writer(topic()), &[2, 1, b'a', 1, b'T', 1]),
            (Entity::Reader(topic(), 5), &[3, 1, b'a', 1, b'T', 1, 10]),
        ];
        for (entity, end) in examples {
            let announcement = Announcement::new(WRITER, &qos, entity);
            assert_eq!(
                announcement.encode(),
                [
                    &WRITER.0,
                    &policies[..],
                    &[1, 2, 1, 1, 1, 0, 0, 0],
                    &[1, b'n', 1, 1, b'k', 1, b'v', 0],
                    end
                ]
                .concat()
            );
            let body = [&announcement.encode()[..], b"type"].concat();
            assert_eq!(Announcement::decode(&body), Some((announcement, &b"type"[..])));
        }
    }

    #[test]
    fn version_1_keeps_how_processes_meet() {
        assert_eq!(socket_name(1000, "7-ab", 2), "vigil/1/1000/7-ab/2");
        let hello = Hello { slot: 2, token: 3 };
        assert_eq!(hello.encode(), [&b"VGL\x01\x02\0\0\0\x03"[..], &[0; 15]].concat());
        assert_eq!(Hello::decode(&hello.encode()), Some(hello));
        assert_eq!(Introduction { place: "a", permissions: "bc" }.encode(), b"\x01a\x02bc");
        let address = Address { host: "h".into(), slot: 2, token: 1 << 64 };
        assert_eq!(address.encode(), r#"{"host":"h","slot":2,"token":18446744073709551616}"#);
        assert_eq!(Address::decode(&address.encode()), Some(address));
    }
}
