//! What a transport has learned of the network, for `vigil doctor`.

use std::net::IpAddr;

use super::interfaces::Interface;
use crate::handle::Guid;

/// What each socket asks the kernel for, in bytes.
pub const WANTED_BUFFER: u32 = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// `VIGIL_NETWORK=local`.
    Confined,
    /// On the interfaces that Cyclone chose at the start.
    Fixed,
    Roaming,
}

#[derive(Clone, Debug)]
pub struct Report {
    pub mode: Mode,
    pub interfaces: Vec<InterfaceUse>,
    pub multicasts: bool,
    /// What the kernel granted, in the unit of `net.core.rmem_max`.
    pub receive_buffer: u32,
    /// The first port of the domain, and the one at which this process takes announcements.
    pub ports: (u32, u32),
    pub listed_peers: Vec<ListedPeer>,
    pub participants: Vec<UdpParticipant>,
    /// Hosts whose announcements held no address that leads there.
    pub unroutable: Vec<IpAddr>,
}

#[derive(Clone, Debug)]
pub struct InterfaceUse {
    pub interface: Interface,
    /// Whether `VIGIL_INTERFACE` admits it.
    pub is_chosen: bool,
    /// Whether our own announcement has come back through it.
    pub has_echoed: bool,
}

/// An entry of `VIGIL_PEERS`.
#[derive(Clone, Debug)]
pub struct ListedPeer {
    pub name: String,
    /// Or why it has none.
    pub addresses: Result<Vec<IpAddr>, String>,
    /// Whether one of them is this host's, or a participant's.
    pub has_answered: bool,
}

#[derive(Clone, Debug)]
pub struct UdpParticipant {
    pub guid: Guid,
    /// Where we send to it, with the port.
    pub address: String,
    /// Whether it has acknowledged what we sent there.
    pub has_answered: bool,
}
