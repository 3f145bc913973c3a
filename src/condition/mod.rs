//! Conditions and WaitSets (DDS 1.4 section 2.2.4.4).
//!
//! A condition tells its WaitSets when its trigger value changes, so a wait costs the same
//! however many conditions are attached.

mod inbox;
mod trigger;
mod waitset;

pub use inbox::Wakeup;
#[cfg(feature = "network")]
pub use inbox::{Inbox, set_inbox};
pub use trigger::Condition;
pub use waitset::WaitSet;
