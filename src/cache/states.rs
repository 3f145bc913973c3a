//! Sample, view and instance states (DDS 1.4 section 2.2.2.5.1), with the standard's bit values.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstanceState {
    Alive = 1,
    Disposed = 2,
    NoWriters = 4,
}

/// Where an instance keeps the samples that were read, and the others.
pub(super) const READ: usize = 0;
pub(super) const UNREAD: usize = 1;

/// The number of combinations of the three states.
pub(super) const CLASSES: usize = 12;

/// The class of an instance's read samples. That of its unread ones is the next.
#[inline]
pub(super) fn first_class(view_is_new: bool, state: InstanceState) -> u8 {
    (state as u8).trailing_zeros() as u8 * 4 + if view_is_new { 0 } else { 2 }
}

/// A set of combinations of the three states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct States(pub(super) u16);

impl States {
    pub const ANY: Self = Self((1 << CLASSES) - 1);

    /// From the standard's masks: READ 1, NOT_READ 2; NEW 1, NOT_NEW 2; ALIVE 1, DISPOSED 2,
    /// NO_WRITERS 4.
    #[inline]
    pub const fn from_masks(sample: u32, view: u32, instance: u32) -> Self {
        let by_sample = (sample & 3) * 0x555;
        let by_view = (view & 1) * 0x333 + (view >> 1 & 1) * 0xccc;
        let by_instance =
            (instance & 1) * 0xf + (instance >> 1 & 1) * 0xf0 + (instance >> 2 & 1) * 0xf00;
        Self((by_sample & by_view & by_instance) as u16)
    }

    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(super) fn has(self, class: usize) -> bool {
        self.0 >> class & 1 != 0
    }

    #[inline]
    pub(super) fn classes(self) -> impl Iterator<Item = usize> {
        let rest = |bits: &u16| Some(bits & (bits - 1)).filter(|rest| *rest != 0);
        std::iter::successors(Some(self.0).filter(|bits| *bits != 0), rest)
            .map(|bits| bits.trailing_zeros() as usize)
    }
}
