//! The commands that read and write any topic's samples, with no generated code.

pub mod echo;
mod member;
mod peer_qos;
pub mod publish;
pub mod record;
pub mod replay;
pub mod show_type;
mod subscriptions;
mod type_source;

use std::fmt::Display;
use std::io::{self, Write};

use crate::log::printable;

/// The exit status of a command that ran, but lost or passed over samples.
const INCOMPLETE: u8 = 1;

#[derive(clap::Args)]
struct Domain {
    /// The DDS domain to join
    #[arg(short = 'd', long = "domain", value_name = "ID", default_value_t = 0)]
    id: u32,
}

/// A line on standard error.
fn tell(text: impl Display) {
    // Nobody has to be reading.
    let _ = writeln!(io::stderr(), "vigil: {}", printable(text));
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|it: &f64| (1e-6..=1e9).contains(it));
    number.ok_or("expected a number from 0.000001 to 1000000000, such as 10 or 0.5")
}
