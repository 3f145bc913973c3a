//! Calls the hosts in `VIGIL_PEERS`, for as long as the domain is open.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Weak};

use parking_lot::{Condvar, Mutex};

use crate::clock::{Alarm, Clock};
use crate::error::Result;
use crate::handle::Handle;
use crate::log::{self, Level};
use crate::time::{Duration, Instant};
use crate::transport::rtps::cyclone::Entity;

const CALL_PERIOD: Duration = Duration::from_millis(1500);
/// The calls in between go only to the ports that a new process is likely to take.
const FULL_CALL_PERIOD: Duration = Duration::from_millis(30_000);
const LOOKUP_PERIOD: std::time::Duration = std::time::Duration::from_secs(3);

/// With port 0 where the entry names none. Or why there are none.
type Found = std::result::Result<Vec<SocketAddr>, String>;

pub struct Peers {
    domain: Entity,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    state: Mutex<State>,
    closed: Condvar,
}

struct State {
    hosts: Vec<Host>,
    is_closed: bool,
}

struct Host {
    name: String,
    found: Found,
    next_full_call: Instant,
    was_reported: bool,
}

impl Peers {
    pub fn start(names: &[String], domain: Entity, clock: &Arc<Clock>) -> Result<Arc<Self>> {
        let host = |name: &String| Host {
            name: name.clone(),
            found: numeric(name).map(|it| vec![it]).ok_or_else(|| "no answer yet".into()),
            next_full_call: Instant::default(),
            was_reported: false,
        };
        let peers = Arc::new_cyclic(|this| Self {
            domain,
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            state: Mutex::new(State { hosts: names.iter().map(host).collect(), is_closed: false }),
            closed: Condvar::new(),
        });
        // A look-up can take many seconds, which must delay no other.
        for (position, name) in names.iter().enumerate().filter(|(_, it)| numeric(it).is_none()) {
            let (this, name) = (peers.clone(), name.clone());
            crate::sync::spawn("vigil-lookup", move || this.keep_looking_up(position, &name))
                .inspect_err(|_| peers.close())?;
        }
        Ok(peers)
    }

    /// For a new participant, or a new way out.
    pub fn call_all(&self) {
        self.state.lock().hosts.iter_mut().for_each(|it| it.next_full_call = Instant::default());
        self.ring();
    }

    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.closed.notify_all();
    }

    pub fn list(&self) -> Vec<(String, Found)> {
        self.state.lock().hosts.iter().map(|it| (it.name.clone(), it.found.clone())).collect()
    }

    fn keep_looking_up(&self, position: usize, name: &str) {
        loop {
            let found = look_up(name);
            let mut state = self.state.lock();
            let host = &mut state.hosts[position];
            // The name server may be gone while the host is still there.
            if found != host.found && (found.is_ok() || host.found.is_err()) {
                (host.found, host.next_full_call) = (found, Instant::default());
                self.clock.set(self.alarm.0, self.clock.now(), self.alarm.1.clone());
            }
            if let Err(cause) = host.found.clone()
                && !std::mem::replace(&mut host.was_reported, true)
            {
                let message = format_args!(
                    "VIGIL_PEERS holds {name:?}, which does not resolve ({cause}); trying again"
                );
                log::write(Level::Warning, message);
            }
            self.closed.wait_while_for(&mut state, |state| !state.is_closed, LOOKUP_PERIOD);
            if state.is_closed {
                return;
            }
        }
    }
}

impl Alarm for Peers {
    fn ring(&self) {
        let (mut state, now) = (self.state.lock(), self.clock.now());
        for host in &mut state.hosts {
            let Ok(addresses) = &host.found else { continue };
            let is_brief = now < host.next_full_call;
            if !is_brief {
                host.next_full_call = now + FULL_CALL_PERIOD;
            }
            let called = addresses.iter().filter(|it| self.domain.call(**it, is_brief)).count();
            if called == 0 && !std::mem::replace(&mut host.was_reported, true) {
                let message = format_args!(
                    "VIGIL_PEERS holds {:?}, which has no address of the IP version in use",
                    host.name
                );
                log::write(Level::Warning, message);
            }
        }
        if !state.hosts.is_empty() {
            self.clock.set(self.alarm.0, now + CALL_PERIOD, self.alarm.1.clone());
        }
    }
}

fn numeric(entry: &str) -> Option<SocketAddr> {
    entry.parse().ok().or(entry.parse::<IpAddr>().ok().map(|ip| (ip, 0).into()))
}

fn look_up(entry: &str) -> Found {
    let found =
        if entry.contains(':') { entry.to_socket_addrs() } else { (entry, 0).to_socket_addrs() };
    let mut addresses: Vec<_> = found.map_err(|cause| cause.to_string())?.collect();
    addresses.sort();
    addresses.dedup();
    Ok(addresses)
}
