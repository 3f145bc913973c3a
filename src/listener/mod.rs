//! Changed statuses on their way to listeners and StatusConditions (DDS 1.4 section 2.2.4).
//!
//! A change goes to one or the other, and that is settled when it happens. So a StatusCondition
//! never sees what a listener consumes, and a getter never steals it.

mod activity;
mod dispatcher;
mod notifier;
mod read_statuses;

pub use activity::{Activity, Happening, SLOW_CALL};
pub use dispatcher::{Dispatcher, in_callback};
pub use notifier::Notifier;

use crate::status::{Status, StatusMask};
use crate::sync::Context;

pub trait Listener: Send + Sync {
    /// Runs on the participant's dispatcher thread with no lock held. `source` is the context of
    /// the entity whose status `kind` changed. The two read statuses have an empty `status`.
    fn on_status(&self, source: &Context, kind: StatusMask, status: &Status);
}
