//! This host's network interfaces.

use std::net::{IpAddr, Ipv4Addr};

use nix::ifaddrs::getifaddrs;
use nix::net::if_::InterfaceFlags;
use nix::sys::socket::SockaddrStorage;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface {
    pub name: String,
    pub index: u32,
    pub is_loopback: bool,
    pub is_up: bool,
    pub has_carrier: bool,
    pub has_multicast: bool,
    pub addresses: Vec<Address>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub ip: IpAddr,
    pub netmask: IpAddr,
    /// The interface's name, or an alias such as `eth0:1`.
    pub label: String,
}

impl Interface {
    pub fn ipv4(&self) -> impl Iterator<Item = (Ipv4Addr, Ipv4Addr, &Address)> {
        self.addresses.iter().filter_map(|address| match (address.ip, address.netmask) {
            (IpAddr::V4(ip), IpAddr::V4(netmask)) => Some((ip, netmask, address)),
            _ => None,
        })
    }

    /// Whether `name` is its name, or names one of its addresses.
    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.addresses.iter().any(|address| address.is_called(name))
    }

    pub fn is_usable_loopback(&self) -> bool {
        self.is_loopback && self.is_up && self.ipv4().any(|(ip, ..)| ip == Ipv4Addr::LOCALHOST)
    }

    /// Whether it may reach another host, now or once it has a carrier.
    pub fn leads_out(&self) -> bool {
        let is_link_local =
            |it: &Address| matches!(it.ip, IpAddr::V6(ip) if ip.is_unicast_link_local());
        self.is_up && !self.is_loopback && !self.addresses.iter().all(is_link_local)
    }

    /// One that works, on a network of 256 addresses.
    #[cfg(test)]
    pub fn example(index: u32, name: &str, ip: [u8; 4]) -> Self {
        let address =
            Address { ip: ip.into(), netmask: [255, 255, 255, 0].into(), label: name.into() };
        Self {
            name: name.into(),
            index,
            is_loopback: name == "lo",
            is_up: true,
            has_carrier: true,
            has_multicast: name != "lo",
            addresses: vec![address],
        }
    }
}

impl Address {
    pub fn is_called(&self, name: &str) -> bool {
        self.label == name || name.parse() == Ok(self.ip)
    }
}

/// Also those that are down, or have no address.
pub fn list() -> std::io::Result<Vec<Interface>> {
    let mut found: Vec<Interface> = Vec::new();
    // The C library lists all links before any address.
    for entry in getifaddrs()? {
        let name = entry.interface_name.split(':').next().unwrap_or_default();
        let ip = |socket: Option<SockaddrStorage>| -> Option<IpAddr> {
            let socket = socket?;
            let ipv4 = socket.as_sockaddr_in().map(|it| it.ip().into());
            ipv4.or(socket.as_sockaddr_in6().map(|it| it.ip().into()))
        };
        if let (Some(ip), Some(netmask)) = (ip(entry.address), ip(entry.netmask)) {
            let address = Address { ip, netmask, label: entry.interface_name.clone() };
            found
                .iter_mut()
                .filter(|it| it.name == name)
                .for_each(|it| it.addresses.push(address.clone()));
        } else if found.iter().all(|it| it.name != name) {
            // A tunnel has no hardware address, which would hold the index.
            let index = match entry.address.as_ref().and_then(|it| it.as_link_addr()) {
                Some(link) => link.ifindex() as u32,
                None => nix::net::if_::if_nametoindex(name).unwrap_or_default(),
            };
            let has = |flags| entry.flags.intersects(flags);
            found.push(Interface {
                name: name.into(),
                index,
                is_loopback: has(InterfaceFlags::IFF_LOOPBACK),
                is_up: has(InterfaceFlags::IFF_UP),
                // The first follows the second by up to a second.
                has_carrier: has(InterfaceFlags::IFF_RUNNING | InterfaceFlags::IFF_LOWER_UP),
                has_multicast: has(InterfaceFlags::IFF_MULTICAST),
                addresses: Vec::new(),
            });
        }
    }
    Ok(found)
}
