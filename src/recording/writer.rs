//! Writes a recording in whole chunks, so that a file whose recorder was killed can be read.

use std::io::Write;

use mcap::McapResult;
use mcap::records::MessageHeader;
use mcap::write::{NoSeek, PrivateRecordOptions, WriteOptions};

use super::{Channel, Kind, MESSAGE_ENCODING, Message, SCHEMA_ENCODING};
use crate::format::recording::{Ending, encode_channel};
use crate::idl;

/// Each chunk has an entry in an index that stays in memory until the end.
const CHUNK_SIZE: u64 = 8 << 20;

pub struct Writer<W: Write> {
    file: mcap::Writer<NoSeek<W>>,
    /// The messages so far, by channel.
    counts: Vec<u32>,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W) -> McapResult<Self> {
        let library = concat!("Vigil DDS ", env!("CARGO_PKG_VERSION"));
        let options =
            WriteOptions::new().library(library).disable_seeking(true).chunk_size(Some(CHUNK_SIZE));
        Ok(Self { file: options.create(NoSeek::new(output))?, counts: Vec::new() })
    }

    /// Equal channels get one id.
    pub fn add_channel(&mut self, Channel { topic, data_type, qos }: &Channel) -> McapResult<u16> {
        let (definitions, root) = data_type.definitions();
        let (name, text) = (&definitions[root].definition.name, idl::print(definitions, root));
        let schema = self.file.add_schema(name, SCHEMA_ENCODING, text.as_bytes())?;
        let id = self.file.add_channel(
            schema,
            topic,
            MESSAGE_ENCODING,
            &encode_channel(data_type.name(), qos),
        )?;
        self.counts.resize(self.counts.len().max(usize::from(id) + 1), 0);
        Ok(id)
    }

    pub fn write(&mut self, message: Message<'_>, publish_time: u64) -> McapResult<()> {
        let Message { channel, kind, log_time, payload } = message;
        if kind != Kind::Sample {
            let ending =
                Ending { channel, log_time, is_disposal: kind == Kind::Disposal, sample: payload };
            let in_order = PrivateRecordOptions::IncludeInChunks.into();
            return self.file.write_private_record(Ending::OPCODE, &ending.encode(), in_order);
        }
        let count = &mut self.counts[usize::from(channel)];
        *count = count.wrapping_add(1);
        let header =
            MessageHeader { channel_id: channel, sequence: *count, log_time, publish_time };
        self.file.write_to_known_channel(&header, payload)
    }

    /// What was written so far survives the process.
    pub fn flush(&mut self) -> McapResult<()> {
        self.file.flush()
    }

    pub fn finish(mut self) -> McapResult<()> {
        self.file.finish()?;
        Ok(self.file.into_inner().flush()?)
    }
}
