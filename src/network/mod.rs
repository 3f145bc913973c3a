//! The link to other processes: the only code that knows Cyclone DDS.

mod settings;

use std::sync::Arc;

use crate::error::Result;
use crate::link::{DomainInbox, Link};
use settings::Settings;

/// Refuses a bad value in the environment.
pub fn check_settings() -> Result<()> {
    Settings::from_environment().map(drop)
}

/// Connects a domain to other processes, unless the network is off or left out of the build.
pub fn open(_domain_id: u32, _inbox: Arc<dyn DomainInbox>) -> Result<Option<Arc<dyn Link>>> {
    check_settings().map(|()| None)
}
