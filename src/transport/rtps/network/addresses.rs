//! The addresses that a roaming domain uses at one moment, and which of them leads where.

use std::collections::BTreeSet;
use std::net::{Ipv4Addr, UdpSocket};

use crate::transport::interfaces::{Address, Interface};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Addresses {
    /// Loopback is first, so that processes on this host hear of it first.
    links: Vec<Link>,
    /// Also those of interfaces that are not in use.
    own: BTreeSet<Ipv4Addr>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub interface: u32,
    pub name: String,
    pub address: Ipv4Addr,
    netmask: Ipv4Addr,
    multicasts: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Nearness {
    Routed,
    OnLink,
    OnThisHost,
    Loopback,
}

/// Whether `VIGIL_INTERFACE`, with these names, admits an address.
pub fn is_chosen(names: &[String], interface: &Interface, address: Option<&Address>) -> bool {
    let is_called = |name: &String| match address {
        Some(address) => interface.name == *name || address.is_called(name),
        None => interface.is_called(name),
    };
    interface.is_loopback || names.is_empty() || names.iter().any(is_called)
}

impl Addresses {
    pub fn new(host: &[Interface], names: &[String]) -> Self {
        let mut links = Vec::new();
        for interface in host.iter().filter(|it| it.is_up && it.has_carrier) {
            for (address, netmask, whole) in interface.ipv4() {
                let is_wanted = if interface.is_loopback {
                    address == Ipv4Addr::LOCALHOST
                } else {
                    is_chosen(names, interface, Some(whole))
                };
                // Linux multicasts on loopback even without the flag.
                let multicasts = interface.has_multicast || interface.is_loopback;
                let (interface, name) = (interface.index, interface.name.clone());
                links.extend(is_wanted.then_some(Link {
                    interface,
                    name,
                    address,
                    netmask,
                    multicasts,
                }));
            }
        }
        links.sort_by_key(|link| !link.address.is_loopback());
        Self { links, own: host.iter().flat_map(Interface::ipv4).map(|(ip, ..)| ip).collect() }
    }

    /// Those that lead to other hosts.
    pub fn outward_links(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| !link.address.is_loopback())
    }

    pub fn multicast_links(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| link.multicasts)
    }

    pub fn uses(&self, interface: u32) -> bool {
        self.links.iter().any(|link| link.interface == interface)
    }

    pub fn is_own(&self, address: Ipv4Addr) -> bool {
        address.is_loopback() || self.own.contains(&address)
    }

    pub fn is_in_use(&self, address: Ipv4Addr) -> bool {
        self.links.iter().any(|link| link.address == address)
    }

    pub fn own_address_towards(&self, peer: Ipv4Addr) -> Option<Ipv4Addr> {
        if self.is_own(peer) {
            return Some(if self.is_in_use(peer) { peer } else { Ipv4Addr::LOCALHOST });
        }
        let mut candidates = self.links_to(peer).map(|link| link.address);
        if let (Some(only), None) = (candidates.next(), candidates.next()) {
            return Some(only);
        }
        let fallback = self.links_to(peer).chain(self.outward_links()).next()?.address;
        Some(source_for(peer).filter(|source| self.is_in_use(*source)).unwrap_or(fallback))
    }

    /// Another host may offer addresses that are ours too, such as that of Docker's bridge.
    pub fn choose(&self, offered: &[Ipv4Addr], source: Ipv4Addr) -> Option<Ipv4Addr> {
        let is_usable = |it: &&Ipv4Addr| {
            let is_unicast = !(it.is_unspecified() || it.is_multicast() || it.is_broadcast());
            is_unicast && (self.is_own(source) || !self.is_own(**it))
        };
        let merit = |it: &&Ipv4Addr| (it.is_loopback(), **it == source, self.nearness(**it));
        offered.iter().rev().filter(is_usable).max_by_key(merit).copied()
    }

    pub fn should_move(&self, from: Ipv4Addr, to: Ipv4Addr, is_stale: bool) -> bool {
        self.nearness(to) > self.nearness(from) || is_stale && !from.is_loopback()
    }

    fn links_to(&self, peer: Ipv4Addr) -> impl Iterator<Item = &Link> {
        self.outward_links().filter(move |it| it.address & it.netmask == peer & it.netmask)
    }

    fn nearness(&self, address: Ipv4Addr) -> Nearness {
        if address.is_loopback() {
            Nearness::Loopback
        } else if self.is_own(address) {
            Nearness::OnThisHost
        } else if self.links_to(address).next().is_some() {
            Nearness::OnLink
        } else {
            Nearness::Routed
        }
    }
}

/// The address that the kernel would send from. Asking sends nothing.
fn source_for(peer: Ipv4Addr) -> Option<Ipv4Addr> {
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)).ok()?;
    socket.connect((peer, 7400)).ok()?;
    match socket.local_addr().ok()? {
        std::net::SocketAddr::V4(own) => Some(*own.ip()),
        std::net::SocketAddr::V6(_) => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn robot(names: &[&str]) -> Addresses {
        let host = [
            Interface { has_carrier: false, ..Interface::example(4, "docker0", [172, 17, 0, 1]) },
            Interface::example(2, "eth0", [10, 1, 0, 1]),
            Interface::example(3, "wlan0", [10, 2, 0, 1]),
            Interface::example(1, "lo", [127, 0, 0, 1]),
        ];
        Addresses::new(&host, &names.iter().map(|it| it.to_string()).collect::<Vec<_>>())
    }

    fn ip(text: &str) -> Ipv4Addr {
        text.parse().unwrap()
    }

    #[test]
    fn loopback_comes_first_and_is_never_narrowed_away() {
        let names =
            |it: Addresses| it.multicast_links().map(|it| it.name.clone()).collect::<Vec<_>>();
        assert_eq!(names(robot(&[])), ["lo", "eth0", "wlan0"]);
        assert_eq!(names(robot(&["10.2.0.1"])), ["lo", "wlan0"]);
    }

    #[test]
    fn each_peer_is_told_the_address_on_its_side() {
        for (peer, own) in
            [("10.2.0.9", "10.2.0.1"), ("10.1.0.9", "10.1.0.1"), ("127.0.0.1", "127.0.0.1")]
        {
            assert_eq!(robot(&[]).own_address_towards(ip(peer)), Some(ip(own)));
        }
        assert_eq!(robot(&["lo"]).own_address_towards(ip("10.2.0.9")), None);
    }

    #[test]
    fn the_best_of_a_peers_addresses_is_chosen() {
        for (offered, source, best) in [
            (&["172.17.0.1", "10.1.0.9", "10.2.0.9"][..], "10.2.0.9", Some("10.2.0.9")),
            (&["192.168.0.9", "10.1.0.9"], "10.7.0.1", Some("10.1.0.9")),
            (&["10.1.0.1", "127.0.0.1"], "10.1.0.1", Some("127.0.0.1")),
            (&["127.0.0.1", "172.17.0.1", "0.0.0.0", "239.1.1.1"], "10.1.0.9", None),
        ] {
            let offered: Vec<_> = offered.iter().map(|it| ip(it)).collect();
            assert_eq!(robot(&[]).choose(&offered, ip(source)), best.map(ip), "{offered:?}");
        }
    }

    #[test]
    fn a_peer_is_followed_only_to_a_nearer_address_or_from_a_stale_one() {
        for (from, to, is_stale, moves) in [
            ("10.1.0.9", "10.2.0.9", false, false),
            ("10.1.0.9", "10.2.0.9", true, true),
            ("10.7.0.9", "10.2.0.9", false, true),
            ("10.1.0.1", "127.0.0.1", false, true),
            ("127.0.0.1", "10.1.0.1", true, false),
        ] {
            assert_eq!(robot(&[]).should_move(ip(from), ip(to), is_stale), moves, "{from} to {to}");
        }
    }
}
