//! The link to other processes: the only code that knows Cyclone DDS.
//!
//! `cyclone` wraps Cyclone's C API, and `exchange` builds the [`Link`] on it in safe code.
//! `docs/networking.md` describes the settings and all that goes on the wire.

#[cfg(feature = "network")]
mod cyclone;
#[cfg(feature = "network")]
#[forbid(unsafe_code)]
mod exchange;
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
#[cfg_attr(not(feature = "network"), expect(unused_variables))]
pub fn open(domain_id: u32, inbox: Arc<dyn DomainInbox>) -> Result<Option<Arc<dyn Link>>> {
    let settings = Settings::from_environment()?;
    match settings.reach {
        #[cfg(feature = "network")]
        settings::Reach::Local | settings::Reach::Lan => {
            exchange::open(domain_id, &settings, inbox)
        }
        _ => Ok(None),
    }
}
