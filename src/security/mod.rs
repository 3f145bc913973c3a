//! DDS Security: who this process is, who its peers are, and what each may do. OpenSSL and Cyclone's
//! plugins do all the cryptography. `docs/security.md` describes the whole.

mod access_control;
#[cfg(feature = "security")]
pub mod authority;
#[cfg(feature = "security")]
mod credentials;
mod document;
mod governance;
#[cfg(feature = "security")]
mod handshake;
mod permissions;
mod refusal;
mod rights;
mod sources;
mod subject;
#[cfg(all(test, feature = "security"))]
mod tests;
#[cfg(not(feature = "security"))]
mod without_openssl;

pub use access_control::AccessControl;
#[cfg(feature = "security")]
use credentials::Credentials;
#[cfg(feature = "security")]
pub use handshake::Handshake;
pub use permissions::Action;
pub use refusal::{Denial, Refusal, Refusals};
pub use rights::{Rights, address_of};
pub use sources::Sources;
#[cfg(not(feature = "security"))]
use without_openssl::Credentials;
#[cfg(all(feature = "network", not(feature = "security")))]
pub use without_openssl::Handshake;

use crate::time::system;

/// Seconds since 1970, in which certificates and grants count.
type Seconds = i64;

fn now() -> Seconds {
    system::wall() / 1_000_000_000
}

fn show_time(time: Seconds) -> String {
    chrono::DateTime::from_timestamp(time, 0).unwrap_or_default().to_string()
}
