//! Postcard behind a prefix, and inside a CDR sample that has one `sequence<octet>`.

use serde::Serialize;

/// Little-endian XCDR1, then the length of the one sequence.
const ENCAPSULATION: [u8; 4] = [0, 1, 0, 0];
const HEADER_LENGTH: usize = 8;

pub fn append(mut prefix: Vec<u8>, value: &(impl Serialize + ?Sized)) -> Vec<u8> {
    // Writing plain data into a vector cannot fail.
    let _ = postcard::to_extend(value, &mut prefix);
    prefix
}

/// The sequence has the version, the value, and zeros up to a multiple of four bytes.
pub fn wrap(version: u8, value: &impl Serialize) -> Vec<u8> {
    let mut payload = append([&ENCAPSULATION[..], &[0; 4], &[version]].concat(), value);
    payload.resize(payload.len().next_multiple_of(4), 0);
    let length = (payload.len() - HEADER_LENGTH) as u32;
    payload[ENCAPSULATION.len()..HEADER_LENGTH].copy_from_slice(&length.to_le_bytes());
    payload
}

/// The version, and what follows it.
pub fn unwrap(payload: &[u8]) -> Option<(&u8, &[u8])> {
    payload.get(HEADER_LENGTH..)?.split_first()
}
