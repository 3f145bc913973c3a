use super::*;
use crate::error::Result;
use crate::qos::EntityKind;

const PAYLOAD: &[u8] = &[0, 1, 0, 0, 7, 0, 0, 0];

fn channel() -> Channel {
    let described =
        DataType::from_idl("module m { struct T { @key long id; }; };", "m::T").unwrap();
    let data_type = DataType::shared("Registered", described.descriptor()).unwrap();
    Channel { topic: "t".into(), data_type, qos: Qos::default_for(EntityKind::Writer).shared() }
}

/// A chunk for each message.
fn recording() -> Vec<u8> {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file).unwrap();
    let id = writer.add_channel(&channel()).unwrap();
    for (log_time, kind) in (1..).zip([Kind::Sample, Kind::Disposal, Kind::NoWriters]) {
        writer.write(Message { channel: id, kind, log_time, payload: PAYLOAD }, 0).unwrap();
        writer.flush().unwrap();
    }
    writer.finish().unwrap();
    file
}

fn contents(file: &[u8]) -> (Result<bool>, Vec<(u64, Kind)>) {
    let mut messages = Vec::new();
    let outcome = read(file, &mut |item| {
        match item {
            Item::Channel(_, found) => assert_eq!(found, channel()),
            Item::Unusable(_, cause) => panic!("{cause}"),
            Item::Message(message) => {
                assert_eq!(message.payload, PAYLOAD);
                messages.push((message.log_time, message.kind));
            }
        }
        Ok(())
    });
    (outcome, messages)
}

const MESSAGES: [(u64, Kind); 3] = [(1, Kind::Sample), (2, Kind::Disposal), (3, Kind::NoWriters)];

#[test]
fn all_that_is_written_is_read() {
    assert_eq!(contents(&recording()), (Ok(true), MESSAGES.into()));
}

#[test]
fn version_1_can_be_read() {
    let hex = include_str!("../../fuzz/seeds/mcap/version_1.hex").trim_end();
    let file: Vec<_> = (0..hex.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
        .collect();
    assert_eq!(contents(&file), (Ok(true), MESSAGES.into()));
}

#[test]
fn a_file_that_is_cut_anywhere_yields_its_whole_chunks() {
    let (file, mut counts) = (recording(), Vec::new());
    for length in 64..file.len() {
        let (outcome, messages) = contents(&file[..length]);
        assert!(outcome.is_ok_and(|is_whole| !is_whole || messages.len() == 3), "{length}");
        assert!(MESSAGES.starts_with(&messages));
        counts.push(messages.len());
    }
    counts.dedup();
    assert_eq!(counts, [0, 1, 2, 3]);
}

#[test]
fn a_changed_byte_is_noticed() {
    let mut file = recording();
    let at = file.windows(PAYLOAD.len()).rposition(|bytes| bytes == PAYLOAD).unwrap();
    file[at + 4] ^= 1;
    let (outcome, messages) = contents(&file);
    assert!(outcome.unwrap_err().to_string().contains("checksum"));
    assert_eq!(messages, MESSAGES[..2]);
}
