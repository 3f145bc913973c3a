//! Instances and samples: what readers hold, and what writers keep for them.

mod change;
mod history;
mod index;
mod instances;
mod queries;
mod reader_cache;
mod select;
mod shared_filter;
mod states;
mod store;
mod timers;

pub use change::{Action, Change, SetMark};
pub use history::History;
pub use instances::{InstanceTable, Slot};
pub use queries::QueryId;
pub use reader_cache::{Outcome, ReaderCache, WriterId};
pub use select::{Access, Content, Loan, Loans, SampleInfo, Scope, Selector};
pub use shared_filter::SharedFilter;
pub use states::{InstanceState, States};

use crate::types::Payload;
