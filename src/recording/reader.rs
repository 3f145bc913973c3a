//! Reads a recording from its start, which needs no index. The file is not trusted.

use std::borrow::Cow;
use std::io::{self, Read};
use std::sync::Arc;

use foldhash::HashMap;
use mcap::McapError;
use mcap::records::{self, ChunkHeader, Record, SchemaHeader, op};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::{Channel, Kind, MESSAGE_ENCODING, Message, SCHEMA_ENCODING};
use crate::error::{Error, Result};
use crate::format::recording::{Ending, decode_channel};
use crate::idl;
use crate::qos::{EntityKind, HistoryKind, Qos};
use crate::types::{DataType, MAX_SAMPLE_SIZE, descriptor};

/// Also of a chunk, once it is decompressed.
const LONGEST_RECORD: usize = 2 * MAX_SAMPLE_SIZE;
const MOST_SCHEMA_BYTES: usize = 256 << 20;
/// A record's length is believed only as far as there are bytes.
const LONGEST_READ: usize = 8 << 20;

pub enum Item<'a> {
    Channel(u16, Channel),
    /// A channel that cannot be written to DDS, by its topic and with the cause.
    Unusable(&'a str, String),
    Message(Message<'a>),
}

/// Yields false if the file breaks off, as when its recorder was killed.
pub fn read(input: impl Read, visit: &mut dyn FnMut(Item<'_>) -> Result<()>) -> Result<bool> {
    let mut contents = Contents {
        visit,
        schemas: HashMap::default(),
        schema_bytes: 0,
        channels: HashMap::default(),
    };
    each_record(input, false, &mut |opcode, body| match opcode {
        op::CHUNK => {
            let Record::Chunk { header, data } =
                mcap::parse_record(opcode, body).map_err(damaged)?
            else {
                return Ok(());
            };
            let is_whole = each_record(&*unpack(&header, &data)?, true, &mut |opcode, body| {
                contents.add(opcode, body)
            })?;
            is_whole.then_some(()).ok_or_else(|| damaged("a chunk ends within a record"))
        }
        _ => contents.add(opcode, body),
    })
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::InvalidData(format!("the file is damaged: {cause}"))
}

fn each_record(
    mut input: impl Read,
    is_chunk: bool,
    visit: &mut dyn FnMut(u8, &[u8]) -> Result<()>,
) -> Result<bool> {
    let options = LinearReaderOptions::default()
        .with_emit_chunks(true)
        .with_record_length_limit(LONGEST_RECORD)
        .with_skip_start_magic(is_chunk)
        .with_skip_end_magic(is_chunk);
    let (mut reader, mut has_begun) = (LinearReader::new_with_options(options), is_chunk);
    loop {
        match reader.next_event() {
            None => return Ok(true),
            Some(Ok(LinearReadEvent::ReadRequest(size))) => {
                let count = input.read(reader.insert(size.min(LONGEST_READ)));
                reader.notify_read(
                    count
                        .map_err(|cause| Error::Other(format!("cannot read the file: {cause}")))?,
                );
            }
            // Only indexes follow.
            Some(Ok(LinearReadEvent::Record { opcode: op::DATA_END, .. })) => return Ok(true),
            Some(Ok(LinearReadEvent::Record { opcode, data })) => {
                has_begun = true;
                visit(opcode, data)?;
            }
            Some(Err(McapError::UnexpectedEof)) if has_begun => return Ok(false),
            Some(Err(McapError::BadMagic | McapError::UnexpectedEof)) => {
                return Err(Error::InvalidData("it is no MCAP file".into()));
            }
            Some(Err(McapError::RecordTooLarge { .. })) => {
                return Err(damaged("a record is longer than 512 MiB"));
            }
            Some(Err(cause)) => return Err(damaged(cause)),
        }
    }
}

fn unpack<'a>(header: &ChunkHeader, data: &'a [u8]) -> Result<Cow<'a, [u8]>> {
    let size = header.uncompressed_size;
    if size > LONGEST_RECORD as u64 {
        return Err(damaged("a chunk holds more than 512 MiB"));
    }
    let expand = |decoder: &mut dyn Read| -> io::Result<_> {
        let mut records = Vec::new();
        decoder.take(size).read_to_end(&mut records).map(|_| Cow::Owned(records))
    };
    let records = match &*header.compression {
        "" => Cow::Borrowed(data),
        "lz4" => expand(&mut lz4_flex::frame::FrameDecoder::new(data)).map_err(damaged)?,
        "zstd" => expand(&mut ruzstd::decoding::StreamingDecoder::new(data).map_err(damaged)?)
            .map_err(damaged)?,
        other => {
            return Err(Error::InvalidData(format!(
                "its compression is {other:?}, and not zstd or lz4"
            )));
        }
    };
    let sum = header.uncompressed_crc;
    if records.len() as u64 != size || sum != 0 && sum != crc32fast::hash(&records) {
        return Err(damaged("a chunk does not have its size or its checksum"));
    }
    Ok(records)
}

struct Contents<'a> {
    visit: &'a mut dyn FnMut(Item<'_>) -> Result<()>,
    /// Each with its name and its descriptor, or why it has none.
    schemas: HashMap<u16, Result<(String, String), String>>,
    schema_bytes: usize,
    /// Whether each is usable.
    channels: HashMap<u16, bool>,
}

impl Contents<'_> {
    fn add(&mut self, opcode: u8, body: &[u8]) -> Result<()> {
        if let Some(Ending { channel, log_time, is_disposal, sample }) =
            Ending::decode(body).filter(|_| opcode == Ending::OPCODE)
        {
            let kind = if is_disposal { Kind::Disposal } else { Kind::NoWriters };
            return self.add_message(Message { channel, kind, log_time, payload: sample });
        }
        if ![op::SCHEMA, op::CHANNEL, op::MESSAGE].contains(&opcode) {
            return Ok(());
        }
        match mcap::parse_record(opcode, body).map_err(damaged)? {
            Record::Schema { header, data } if !self.schemas.contains_key(&header.id) => {
                let schema = describe(&header, &data).map(|descriptor| (header.name, descriptor));
                self.schema_bytes +=
                    schema.as_ref().map_or_else(String::len, |it| it.0.len() + it.1.len());
                self.schemas.insert(header.id, schema);
                (self.schema_bytes <= MOST_SCHEMA_BYTES)
                    .then_some(())
                    .ok_or_else(|| damaged("its schemas take more than 256 MiB"))
            }
            Record::Channel(record) if !self.channels.contains_key(&record.id) => {
                let channel = self.channel(&record);
                self.channels.insert(record.id, channel.is_ok());
                (self.visit)(channel.map_or_else(
                    |cause| Item::Unusable(&record.topic, cause),
                    |it| Item::Channel(record.id, it),
                ))
            }
            Record::Message { header, data } => self.add_message(Message {
                channel: header.channel_id,
                kind: Kind::Sample,
                log_time: header.log_time,
                payload: &data,
            }),
            _ => Ok(()),
        }
    }

    fn add_message(&mut self, message: Message<'_>) -> Result<()> {
        match self.channels.get(&message.channel) {
            Some(true) => (self.visit)(Item::Message(message)),
            Some(false) => Ok(()),
            None => Err(damaged("a message comes before its channel")),
        }
    }

    fn channel(&self, record: &records::Channel) -> Result<Channel, String> {
        if record.message_encoding != MESSAGE_ENCODING {
            return Err(format!(
                "its messages are in {:?}, and not {MESSAGE_ENCODING}",
                record.message_encoding
            ));
        }
        let (name, descriptor) =
            self.schemas.get(&record.schema_id).ok_or("it has no schema")?.as_ref()?;
        let (type_name, qos) = decode_channel(&record.metadata)?.unwrap_or_else(|| {
            let mut qos = Qos::default_for(EntityKind::Writer);
            qos.history.kind = HistoryKind::KeepAll;
            (name.clone(), qos)
        });
        let data_type = DataType::of_peer(&type_name, descriptor.as_bytes())
            .map_err(|cause| cause.to_string())?;
        Ok(Channel { topic: record.topic.clone(), data_type, qos: Arc::new(qos) })
    }
}

fn describe(
    SchemaHeader { name, encoding, .. }: &SchemaHeader,
    text: &[u8],
) -> Result<String, String> {
    if encoding != SCHEMA_ENCODING {
        return Err(format!("its schema is in {encoding:?}, and not {SCHEMA_ENCODING}"));
    }
    let schema =
        idl::schema_of_untrusted(str::from_utf8(text).map_err(|_| "its IDL is not UTF-8")?)?;
    let root =
        idl::find_type(&schema, name).ok_or_else(|| format!("its IDL defines no {name:?}"))?;
    Ok(descriptor::write(&schema, root))
}
