//! `vigil monitor` and `vigil status`: every status of a running system.

mod api;
mod findings;
mod metrics;
mod observer;
pub mod status;
mod statuses;
mod system;
#[cfg(test)]
mod tests;
mod timeline;

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener};
use std::process::ExitCode;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use parking_lot::Mutex;

use super::inspect::{ENVIRONMENT_HELP, conclude};
use super::interruption;
use crate::error::Error;
use observer::Observer;
use system::System;

#[derive(clap::Args)]
#[command(after_help = format!("{ENVIRONMENT_HELP}\n\n{EXIT_STATUS}"))]
pub struct Args {
    /// The DDS domain to join
    #[arg(short, long, value_name = "ID", default_value_t = 0)]
    domain: u32,
    /// Where to serve. Whoever reaches it sees every status and sample. Port 0 takes a free one
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:7380")]
    listen: SocketAddr,
    /// Also answer to this name, beside localhost and this host's name and addresses
    #[arg(long = "host-name", value_name = "NAME")]
    host_names: Vec<String>,
}

const EXIT_STATUS: &str = "It runs until SIGINT or SIGTERM. Exit status: 0; 2 for a bad command \
    line; 3 if the domain cannot be joined, or the address not used.";
const TICK: Duration = Duration::from_secs(1);

/// What the web server asks for all but the page's files.
pub trait Site: Send + Sync {
    /// Whether this `Host` header names the monitor. Another site could have its own name resolve here.
    fn is_called(&self, host: &str) -> bool;
    fn answer(&self, path: &str, query: &str, accepted: &str) -> Option<Answer>;
}

pub struct Answer {
    pub media_type: &'static str,
    pub body: String,
}

pub type Serve = fn(TcpListener, Arc<dyn Site>) -> io::Result<Infallible>;

struct Monitor {
    system: Arc<Mutex<System>>,
    names: Vec<String>,
}

pub fn run(args: &Args, serve: Serve) -> ExitCode {
    conclude(|out| {
        let (ending, end) = mpsc::channel();
        let interrupted = ending.clone();
        interruption::on_signal(move || _ = interrupted.send(None))?;
        let cannot_serve = |cause| {
            Error::Other(format!(
                "cannot serve at {}: {cause}; --listen chooses another address",
                args.listen
            ))
        };
        let listener = TcpListener::bind(args.listen).map_err(cannot_serve)?;
        let address = listener.local_addr().map_err(cannot_serve)?;
        let mut observer = Observer::join(args.domain)?;
        let own = nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
        let names = ["localhost".into(), format!("{own}.local"), own];
        let names = names.into_iter().chain(args.host_names.iter().cloned()).collect();
        let site = Arc::new(Monitor { system: observer.system.clone(), names });
        std::thread::spawn(move || ending.send(serve(listener, site).err()));
        writeln!(out, "Monitoring domain {} at http://{address}", args.domain)?;
        out.flush()?;
        loop {
            observer.follow(TICK)?;
            match end.try_recv() {
                Ok(Some(cause)) => return Err(cannot_serve(cause).into()),
                Ok(None) => return Ok(ExitCode::SUCCESS),
                Err(_) => {}
            }
        }
    })
}

impl Site for Monitor {
    fn is_called(&self, host: &str) -> bool {
        let is_port = |port: &str| port.bytes().all(|byte| byte.is_ascii_digit());
        let name = host.rsplit_once(':').filter(|(_, port)| is_port(port)).map_or(host, |it| it.0);
        match name.trim_start_matches('[').trim_end_matches(']').parse::<IpAddr>() {
            Ok(address) => {
                let host = crate::transport::interfaces::list().unwrap_or_default();
                address.is_loopback()
                    || address.is_unspecified()
                    || host.iter().flat_map(|it| &it.addresses).any(|own| own.ip == address)
                    || self.names.iter().any(|known| known.parse() == Ok(address))
            }
            Err(_) => self.names.iter().any(|known| known.eq_ignore_ascii_case(name)),
        }
    }

    fn answer(&self, path: &str, query: &str, accepted: &str) -> Option<Answer> {
        let topic = query.split('&').find_map(|it| it.strip_prefix("name=")).unwrap_or_default();
        let topic = percent_encoding::percent_decode_str(topic).decode_utf8_lossy();
        let system = &mut *self.system.lock();
        let json = match path {
            "/metrics" => return Some(metrics::answer(system, accepted)),
            "/api/overview" => api::overview(system),
            "/api/timeline" => api::timeline(system),
            "/api/topic" => api::topic(system, &topic),
            "/api/samples" => api::samples(system, &topic),
            _ => return None,
        };
        Some(Answer { media_type: "application/json", body: json.to_string() })
    }
}
