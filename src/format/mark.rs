//! The mark on a sample that belongs to a coherent set. Other vendors ignore it.

use crate::cache::SetMark;

/// In the first byte of the encapsulation options: the sample ends with a mark.
pub const FLAG: u8 = 0x80;
pub const SIZE: usize = 16;

pub fn encode(mark: SetMark) -> [u8; SIZE] {
    (u128::from(mark.place) << 64 | u128::from(mark.serial)).to_le_bytes()
}

/// The sample without its mark, and the mark.
pub fn split(sample: &[u8]) -> (&[u8], Option<SetMark>) {
    match sample.split_last_chunk::<SIZE>() {
        Some((payload @ [_, _, flags, ..], mark)) if flags & FLAG != 0 => {
            let both = u128::from_le_bytes(*mark);
            (payload, Some(SetMark { serial: both as u64, place: (both >> 64) as u64 }))
        }
        _ => (sample, None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_keeps_its_bytes() {
        let mark = SetMark { serial: 0x0102, place: 3 };
        let mut sample = [0, 1, 0x80, 0, 2, 1, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0];
        assert_eq!(encode(mark), sample[4..]);
        assert_eq!(split(&sample), (&sample[..4], Some(mark)));
        sample[2] = 0;
        assert_eq!(split(&sample), (&sample[..], None));
    }
}
