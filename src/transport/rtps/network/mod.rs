//! Keeps a domain on whichever interfaces the host has. `cyclone/extension/network.h` is the other
//! half.

mod addresses;
mod peers;
mod watcher;

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::{Mutex, RwLock};

use super::cyclone::{self, Entity, Routes};
use super::directory::Directory;
use crate::clock::{Alarm, Clock};
use crate::error::Result;
use crate::handle::{Guid, Handle};
use crate::log::{self, Level, Throttle};
use crate::time::Duration;
use crate::transport::interfaces::{self, Interface};
use crate::transport::report::{
    InterfaceUse, ListedPeer, Mode, Report, UdpParticipant, WANTED_BUFFER,
};
use crate::transport::settings::{Reach, Settings};
use addresses::Addresses;
use peers::Peers;
use watcher::Watcher;

/// The pauses between the announcements after a change, in milliseconds. A link that has just come
/// up often drops its first packets.
const PAUSES: [u64; 7] = [50, 200, 250, 500, 1000, 1000, 1000];
const MOST_UNROUTABLE: usize = 64;

pub struct Network {
    settings: Settings,
    directory: Arc<Directory>,
    clock: Arc<Clock>,
    alarm: (Handle, Weak<Self>),
    addresses: RwLock<Addresses>,
    started: OnceLock<Started>,
    /// Taken by whoever follows a change, and never by Cyclone's threads.
    change: Mutex<Change>,
    observed: Mutex<Observed>,
}

struct Started {
    domain: Entity,
    status: cyclone::Status,
    peers: Arc<Peers>,
}

#[derive(Default)]
struct Change {
    /// The interfaces on which we have joined the group of discovery.
    memberships: BTreeSet<u32>,
    announcements: usize,
}

#[derive(Default)]
struct Observed {
    echoes: BTreeSet<u32>,
    unroutable: BTreeSet<IpAddr>,
}

/// Ends the network's threads when it is dropped.
pub struct Running {
    peers: Arc<Peers>,
    _watcher: Option<Watcher>,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.peers.close();
    }
}

impl Network {
    pub fn new(
        settings: &Settings,
        host: &[Interface],
        directory: &Arc<Directory>,
        clock: &Arc<Clock>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            settings: settings.clone(),
            directory: directory.clone(),
            clock: clock.clone(),
            alarm: (Handle::fresh(), this.clone()),
            addresses: RwLock::new(Addresses::new(host, &settings.interfaces)),
            started: OnceLock::new(),
            change: Mutex::default(),
            observed: Mutex::default(),
        })
    }

    pub fn start(&self, domain: &cyclone::Domain) -> Result<Running> {
        let (domain, status) = (domain.entity(), domain.status());
        let names = if self.settings.reach == Reach::Lan { &self.settings.peers[..] } else { &[] };
        let peers = Peers::start(names, domain, &self.clock)?;
        let mut running = Running { peers: peers.clone(), _watcher: None };
        self.started.get_or_init(|| Started { domain, status, peers });
        if status.roams {
            self.join_groups(domain, &mut self.change.lock());
            let this = self.alarm.1.clone();
            running._watcher =
                Some(Watcher::start(move || _ = this.upgrade().inspect(|it| it.follow_change()))?);
        }
        Ok(running)
    }

    pub fn roams(&self) -> bool {
        self.started.get().is_some_and(|it| it.status.roams)
    }

    pub fn call_peers(&self) {
        self.started.get().inspect(|it| it.peers.call_all());
    }

    fn follow_change(&self) {
        static FAILURES: Throttle = Throttle::new();
        let Some(Started { domain, peers, .. }) = self.started.get() else { return };
        let addresses = match interfaces::list() {
            Ok(host) => Addresses::new(&host, &self.settings.interfaces),
            Err(cause) => {
                let message = format_args!("cannot list the network interfaces: {cause}");
                return FAILURES.write(Level::Warning, message);
            }
        };
        let mut change = self.change.lock();
        let before = std::mem::replace(&mut *self.addresses.write(), addresses.clone());
        if before.outward_links().eq(addresses.outward_links()) {
            return;
        }
        let links = addresses.outward_links().map(|it| format!(", {} ({})", it.name, it.address));
        log::write(Level::Info, format_args!("now using loopback{}", links.collect::<String>()));
        self.join_groups(*domain, &mut change);
        domain.announce_participants(true);
        self.leave_those_who_cannot_follow(*domain);
        peers.call_all();
        change.announcements = 0;
        self.set_alarm(&change);
    }

    fn join_groups(&self, domain: Entity, change: &mut Change) {
        let addresses = self.addresses.read().clone();
        // Cyclone has joined on loopback.
        let wanted = || addresses.multicast_links().filter(|link| !link.address.is_loopback());
        change.memberships.retain(|interface| {
            let stays = wanted().any(|link| link.interface == *interface);
            if !stays {
                _ = domain.set_membership(*interface, false);
            }
            stays
        });
        for link in wanted().filter(|link| change.memberships.insert(link.interface)) {
            if let Err(cause) = domain.set_membership(link.interface, true) {
                let message = format_args!(
                    "cannot receive multicast on {}: {cause}; name fewer interfaces in \
                     VIGIL_INTERFACE, or raise net.ipv4.igmp_max_memberships",
                    link.name
                );
                log::write(Level::Warning, message);
            }
        }
    }

    fn leave_those_who_cannot_follow(&self, domain: Entity) {
        self.directory
            .fixed_participants()
            .into_iter()
            .for_each(|it| domain.leave_if_misplaced(it));
    }

    fn set_alarm(&self, change: &Change) {
        if let Some(pause) = PAUSES.get(change.announcements) {
            let due = self.clock.now() + Duration::from_millis(*pause);
            self.clock.set(self.alarm.0, due, self.alarm.1.clone());
        }
    }

    pub fn report(&self, has_answered: impl Fn(Guid) -> bool) -> Option<Report> {
        let Started { domain, status, peers } = self.started.get()?;
        let participant = |guid| {
            Some(UdpParticipant {
                guid,
                address: domain.address_of(guid)?,
                has_answered: has_answered(guid),
            })
        };
        let participants: Vec<_> =
            self.directory.participants().into_iter().filter_map(participant).collect();
        let is_there = |ip: &IpAddr| {
            let is_at =
                |it: &UdpParticipant| it.address.parse().is_ok_and(|at: SocketAddr| at.ip() == *ip);
            participants.iter().any(is_at)
                || matches!(ip, IpAddr::V4(ip) if self.addresses.read().is_own(*ip))
        };
        let listed_peers = peers.list().into_iter().map(|(name, found)| {
            let addresses = found.map(|all| all.iter().map(SocketAddr::ip).collect::<Vec<_>>());
            ListedPeer { name, has_answered: addresses.iter().flatten().any(is_there), addresses }
        });
        let listed_peers = listed_peers.collect();
        let (host, observed) = (interfaces::list().ok()?, self.observed.lock());
        let interfaces = host.into_iter().map(|interface| InterfaceUse {
            is_chosen: addresses::is_chosen(&self.settings.interfaces, &interface, None),
            has_echoed: observed.echoes.contains(&interface.index),
            interface,
        });
        Some(Report {
            mode: match (self.settings.reach, status.roams) {
                (Reach::Local, _) => Mode::Confined,
                (_, true) => Mode::Roaming,
                (_, false) => Mode::Fixed,
            },
            interfaces: interfaces.collect(),
            multicasts: status.multicasts,
            receive_buffer: status.receive_buffer / 2,
            ports: (status.first_port, status.own_port),
            listed_peers,
            participants,
            unroutable: observed.unroutable.iter().copied().collect(),
        })
    }
}

impl Alarm for Network {
    /// A peer needs a moment between our leaving and our return, so the two take turns.
    fn ring(&self) {
        let Some(Started { domain, .. }) = self.started.get() else { return };
        let mut change = self.change.lock();
        let leaves = change.announcements % 2 == 1;
        if leaves {
            self.leave_those_who_cannot_follow(*domain);
        }
        let has_left = leaves && !self.directory.fixed_participants().is_empty();
        if !has_left {
            domain.announce_participants(false);
        }
        change.announcements += 1;
        self.set_alarm(&change);
    }
}

impl Routes for Network {
    fn multicast_link(&self, position: usize) -> Option<(u32, Ipv4Addr)> {
        self.addresses.read().multicast_links().nth(position).map(|it| (it.interface, it.address))
    }

    fn own_address_towards(&self, peer: Ipv4Addr) -> Option<Ipv4Addr> {
        self.addresses.read().own_address_towards(peer)
    }

    fn is_own(&self, address: Ipv4Addr) -> bool {
        self.addresses.read().is_in_use(address)
    }

    fn hears(&self, interface: u32, source: Ipv4Addr, is_from_our_port: bool) -> bool {
        let addresses = self.addresses.read();
        let is_echo = is_from_our_port && addresses.is_own(source);
        let is_used = addresses.uses(interface);
        drop(addresses);
        if is_echo && is_used {
            self.observed.lock().echoes.insert(interface);
        }
        is_used && !is_echo
    }

    fn choose(&self, offered: &[Ipv4Addr], source: Ipv4Addr) -> Option<Ipv4Addr> {
        let chosen = self.addresses.read().choose(offered, source);
        if chosen.is_none() && !offered.is_empty() {
            let unroutable = &mut self.observed.lock().unroutable;
            unroutable.extend((unroutable.len() < MOST_UNROUTABLE).then_some(IpAddr::V4(source)));
        }
        chosen
    }

    fn should_move(&self, from: Ipv4Addr, to: Ipv4Addr, is_stale: bool) -> bool {
        self.addresses.read().should_move(from, to, is_stale)
    }

    fn overflowed(&self, buffer_size: u32) {
        static OVERFLOWS: Throttle = Throttle::new();
        let granted = buffer_size / 2;
        if granted < WANTED_BUFFER {
            let message = format_args!(
                "packets were dropped, as the socket's buffer has only {granted} bytes; \
                 run sysctl -w net.core.rmem_max={WANTED_BUFFER}"
            );
            OVERFLOWS.write(Level::Warning, message);
        } else {
            let message = format_args!(
                "packets were dropped, as they came faster than they were read; a larger \
                 SocketReceiveBufferSize in CYCLONEDDS_URI, and net.core.rmem_max, would hold more"
            );
            OVERFLOWS.write(Level::Info, message);
        }
    }
}
