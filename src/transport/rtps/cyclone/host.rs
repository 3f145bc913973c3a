//! What the transport needs from the operating system.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::{mem, ptr};

/// One address of an interface that is up.
#[derive(Clone, Debug)]
pub struct Interface {
    pub name: String,
    pub address: IpAddr,
    pub is_loopback: bool,
}

pub fn interfaces() -> std::io::Result<Vec<Interface>> {
    let mut found = Vec::new();
    let mut list = ptr::null_mut();
    // SAFETY: the list is read between its creation and its release, and each address as the
    // family that it declares.
    unsafe {
        if libc::getifaddrs(&mut list) != 0 {
            return Err(std::io::Error::last_os_error());
        }
        for entry in std::iter::successors(list.as_ref(), |entry| entry.ifa_next.as_ref()) {
            let has = |flag: i32| entry.ifa_flags & flag as u32 != 0;
            let socket = entry.ifa_addr;
            let address: IpAddr = match socket.as_ref().map(|it| i32::from(it.sa_family)) {
                Some(libc::AF_INET) => {
                    let address = socket.cast::<libc::sockaddr_in>().read_unaligned().sin_addr;
                    Ipv4Addr::from(address.s_addr.to_ne_bytes()).into()
                }
                Some(libc::AF_INET6) => {
                    let address = socket.cast::<libc::sockaddr_in6>().read_unaligned().sin6_addr;
                    Ipv6Addr::from(address.s6_addr).into()
                }
                _ => continue,
            };
            if has(libc::IFF_UP) {
                let name = super::owned(entry.ifa_name);
                found.push(Interface { name, address, is_loopback: has(libc::IFF_LOOPBACK) });
            }
        }
        libc::freeifaddrs(list);
    }
    Ok(found)
}

pub fn at_exit(handler: extern "C" fn()) {
    // SAFETY: the handler is a safe function, and the C library calls it before unloading us.
    unsafe { libc::atexit(handler) };
}

/// Runs `start`, whose new threads then receive no signals. Cyclone alone would leave them SIGXCPU.
pub(super) fn without_signals<T>(start: impl FnOnce() -> T) -> T {
    // SAFETY: both sets are plain data, and are filled in before they are read.
    unsafe {
        let (mut all, mut previous) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut previous);
        let result = start();
        libc::pthread_sigmask(libc::SIG_SETMASK, &previous, ptr::null_mut());
        result
    }
}
