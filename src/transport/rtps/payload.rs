//! What is sent for each change to an instance, and what a received sample means.

use foldhash::HashMap;

use super::cyclone::{Body, Received, Sample, Topic};
use crate::cache::{Action, Change, SetMark};
use crate::error::{Error, Result};
use crate::format::mark;
use crate::types::{DataType, Key, MAX_SAMPLE_SIZE};

pub const MAX_WIRE_SIZE: usize = MAX_SAMPLE_SIZE + mark::SIZE;

/// Cyclone shares the bytes of a longer sample with the engine.
const LONGEST_COPY: usize = 512;
/// Fast DDS 2.9 takes a shorter key payload for a key hash, and disposes the wrong instance.
const SHORTEST_KEY_PAYLOAD: usize = 20;

pub fn encode(topic: &Topic, data_type: &DataType, change: &Change, xcdr2: bool) -> Result<Sample> {
    let (key_hash, mark) = (data_type.key_hash(&change.key), change.set.map(mark::encode));
    let mut key_payload;
    let payload: &[u8] = match &change.payload {
        Some(payload)
            if payload.len() > LONGEST_COPY && mark.is_none() && payload.len() % 4 == 0 =>
        {
            return Sample::sharing(topic, key_hash, change.source_timestamp, payload.clone())
                .map(|it| it.of_key(&change.key));
        }
        Some(payload) => payload,
        None => {
            key_payload = data_type.key_to_wire_in(&change.key, xcdr2);
            key_payload.resize(key_payload.len().max(SHORTEST_KEY_PAYLOAD), 0);
            &key_payload
        }
    };
    let Some((&[high, low, _, options], body)) = payload.split_first_chunk() else {
        return Err(Error::InvalidData("a sample is shorter than its header".into()));
    };
    let padding = body.len().next_multiple_of(4) - body.len();
    let header = [high, low, if mark.is_some() { mark::FLAG } else { 0 }, options | padding as u8];
    let mark = mark.as_ref().map_or(&[][..], |mark| mark);
    let parts = [&header, body, &[0; 3][..padding], mark];
    Sample::new(topic, change.action, key_hash, change.source_timestamp, &parts)
        .map(|it| it.of_key(&change.key))
}

/// A received sample that has been checked.
pub struct Decoded<'a> {
    pub key: Key,
    /// The data, if it has any.
    pub payload: Option<&'a [u8]>,
    pub action: Action,
    pub mark: Option<SetMark>,
}

/// Reads one writer's samples.
#[derive(Default)]
pub struct Decoder {
    /// Other vendors may name an instance by its hash alone, even if that is an MD5.
    keys: HashMap<[u8; 16], Key>,
}

impl Decoder {
    /// `None` for a change to an instance that the writer never sent us.
    pub fn decode<'a>(
        &mut self,
        data_type: &DataType,
        sample: &Received<'a>,
        is_vigil: bool,
    ) -> Result<Option<Decoded<'a>>> {
        let action = Action::with(sample.disposes, sample.unregisters);
        let unmarked = |bytes| if is_vigil { mark::split(bytes) } else { (bytes, None) };
        let (key, payload, mark) = match sample.body {
            Body::Sample(bytes) => {
                let (payload, mark) = unmarked(bytes);
                data_type.validate(payload)?;
                let writes = !sample.unregisters;
                (data_type.key_of(payload)?, writes.then_some(payload), mark)
            }
            Body::Key(bytes) => {
                let (payload, mark) = unmarked(bytes);
                let known = sample.key_hash.and_then(|hash| self.keys.get(&hash).cloned());
                (known.map_or_else(|| data_type.key_from_wire(payload), Ok)?, None, mark)
            }
            Body::Absent => {
                let hash = sample.key_hash.unwrap_or_default();
                match self.keys.get(&hash).cloned().or_else(|| data_type.key_of_hash(&hash)) {
                    Some(key) => (key, None, None),
                    None => return Ok(None),
                }
            }
        };
        if payload.is_none() && action == Action::Write {
            return Ok(None);
        }
        if !is_vigil && data_type.is_keyed() {
            self.remember(data_type, sample, &key);
        }
        Ok(Some(Decoded { key, payload, action, mark }))
    }

    fn remember(&mut self, data_type: &DataType, sample: &Received<'_>, key: &Key) {
        // Vendors differ in how they hash, so the writer's own hash is the one to know. Fast DDS
        // sends it only when it disposes.
        let hash = sample.key_hash.unwrap_or_else(|| data_type.key_hash(key));
        if sample.unregisters {
            self.keys.remove(&hash);
        } else if !self.keys.contains_key(&hash)
            && data_type.key_of_hash(&hash).as_ref() != Some(key)
        {
            self.keys.insert(hash, key.clone());
        }
    }
}
