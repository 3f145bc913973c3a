//! Cyclone's questions about where packets go.

use std::ffi::c_void;
use std::net::Ipv4Addr;
use std::sync::Arc;

use super::extension::{self, Link};

/// Asked on Cyclone's threads, under its locks. All but `overflowed` only if the domain roams.
pub trait Routes: Send + Sync {
    /// The index and an address of each interface on which to multicast, in turn.
    fn multicast_link(&self, position: usize) -> Option<(u32, Ipv4Addr)>;
    /// The address to announce to this peer, if it can be reached.
    fn own_address_towards(&self, peer: Ipv4Addr) -> Option<Ipv4Addr>;
    fn is_own(&self, address: Ipv4Addr) -> bool;
    /// Whether to heed an announcement that came through this interface.
    fn hears(&self, interface: u32, source: Ipv4Addr, is_from_our_port: bool) -> bool;
    /// Which of a peer's addresses to send to, given one that its packets come from.
    fn choose(&self, offered: &[Ipv4Addr], source: Ipv4Addr) -> Option<Ipv4Addr>;
    /// Whether to use a peer's other address. `is_stale` if the peer may have lost the first.
    fn should_move(&self, from: Ipv4Addr, to: Ipv4Addr, is_stale: bool) -> bool;
    /// A socket has dropped packets. The kernel counts twice the size that it was asked for.
    fn overflowed(&self, buffer_size: u32);
}

/// Their context points to an `Arc<dyn Routes>`.
pub(super) static CALLBACKS: extension::Routes = extension::Routes {
    multicast_link,
    own_address_towards,
    is_own,
    hears,
    choose,
    should_move,
    overflowed,
};

/// # Safety
/// `context` is that of the callbacks.
unsafe fn routes<'a>(context: *mut c_void) -> &'a dyn Routes {
    // SAFETY: the caller's promise.
    unsafe { &**context.cast::<Arc<dyn Routes>>() }
}

fn from_c(address: u32) -> Ipv4Addr {
    address.to_ne_bytes().into()
}

fn to_c(address: Option<Ipv4Addr>) -> u32 {
    address.map_or(0, |address| u32::from_ne_bytes(address.octets()))
}

unsafe extern "C" fn multicast_link(
    context: *mut c_void,
    position: usize,
    link: *mut Link,
) -> bool {
    // SAFETY: the domain keeps the context alive, and `link` is the caller's variable.
    unsafe {
        let found = routes(context).multicast_link(position);
        found
            .map(|(interface, at)| link.write(Link { interface, address: to_c(Some(at)) }))
            .is_some()
    }
}

unsafe extern "C" fn own_address_towards(context: *mut c_void, peer: u32) -> u32 {
    // SAFETY: the domain keeps the context alive.
    to_c(unsafe { routes(context) }.own_address_towards(from_c(peer)))
}

unsafe extern "C" fn is_own(context: *mut c_void, address: u32) -> bool {
    // SAFETY: as above.
    unsafe { routes(context) }.is_own(from_c(address))
}

unsafe extern "C" fn hears(
    context: *mut c_void,
    interface: u32,
    source: u32,
    is_our_port: bool,
) -> bool {
    // SAFETY: as above.
    unsafe { routes(context) }.hears(interface, from_c(source), is_our_port)
}

unsafe extern "C" fn choose(
    context: *mut c_void,
    offered: *const u32,
    count: usize,
    source: u32,
) -> u32 {
    // SAFETY: as above, and the caller has filled in so many addresses.
    let (routes, offered) =
        unsafe { (routes(context), std::slice::from_raw_parts(offered, count)) };
    let offered: Vec<_> = offered.iter().copied().map(from_c).collect();
    to_c(routes.choose(&offered, from_c(source)))
}

unsafe extern "C" fn should_move(context: *mut c_void, from: u32, to: u32, is_stale: bool) -> bool {
    // SAFETY: as above.
    unsafe { routes(context) }.should_move(from_c(from), from_c(to), is_stale)
}

unsafe extern "C" fn overflowed(context: *mut c_void, buffer_size: u32) {
    // SAFETY: as above.
    unsafe { routes(context) }.overflowed(buffer_size);
}
