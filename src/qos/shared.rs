//! One copy of a QoS for all the entities, and all the layers, that have it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use super::Qos;

/// Entities come in runs, with a few QoS that take turns: a topic's, an endpoint's, its peer's.
const REMEMBERED: usize = 8;

thread_local! {
    static RECENT: RefCell<VecDeque<Weak<Qos>>> = const { RefCell::new(VecDeque::new()) };
}

impl Qos {
    /// An equal one that this thread has shared lately, or else a copy.
    pub fn shared(&self) -> Arc<Self> {
        let find = |recent: &RefCell<VecDeque<Weak<Self>>>| {
            let mut recent = recent.borrow_mut();
            let equal = recent.iter().filter_map(Weak::upgrade).find(|other| **other == *self);
            equal.unwrap_or_else(|| {
                let copy = Arc::new(self.clone());
                recent.truncate(REMEMBERED - 1);
                recent.push_front(Arc::downgrade(&copy));
                copy
            })
        };
        RECENT.try_with(find).unwrap_or_else(|_| Arc::new(self.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::qos::EntityKind;

    #[test]
    fn only_equal_ones_are_shared() {
        let [writer, reader] = [EntityKind::Writer, EntityKind::Reader].map(Qos::default_for);
        let (first, other, second) = (writer.shared(), reader.shared(), writer.shared());
        assert!(Arc::ptr_eq(&first, &second));
        assert_eq!((&*second, &*other), (&writer, &reader));
    }
}
