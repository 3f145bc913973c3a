//! Hears from the kernel when interfaces or addresses change.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;

use rustix::event::{EventfdFlags, PollFd, PollFlags, eventfd, poll};
use rustix::io::Errno;
use rustix::net::netlink::SocketAddrNetlink;
use rustix::net::{AddressFamily, RecvFlags, SocketFlags, SocketType, bind, recv, socket_with};

use crate::error::{Error, Result};

/// Its thread ends when it is dropped.
pub struct Watcher {
    stop: Arc<OwnedFd>,
}

impl Watcher {
    /// Also calls `changed` once at the start, for what happened before.
    pub fn start(changed: impl Fn() + Send + 'static) -> Result<Self> {
        let (news, stop) = open().map_err(|cause| {
            let message = format!("cannot watch the network interfaces: {cause}");
            match Errno::from_io_error(&cause) {
                Some(Errno::MFILE | Errno::NFILE) => Error::OutOfResources(format!(
                    "{message}; close some files, or raise the limit with ulimit -n"
                )),
                _ => Error::Other(format!("{message}; VIGIL_NETWORK=local does without")),
            }
        })?;
        let stop = Arc::new(stop);
        let stopped = stop.clone();
        crate::sync::spawn("vigil-network", move || {
            changed();
            while wait(&news, &stopped) {
                changed();
            }
        })?;
        Ok(Self { stop })
    }
}

fn open() -> io::Result<(OwnedFd, OwnedFd)> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let news = socket_with(AddressFamily::NETLINK, SocketType::RAW, flags, None)?;
    let groups = libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR;
    bind(&news, &SocketAddrNetlink::new(0, groups as u32))?;
    Ok((news, eventfd(0, EventfdFlags::CLOEXEC)?))
}

/// False once it is to stop. The messages are not read, as some may have been dropped anyway.
fn wait(news: &OwnedFd, stop: &OwnedFd) -> bool {
    let mut sources =
        [news.as_fd(), stop.as_fd()].map(|it| PollFd::from_borrowed_fd(it, PollFlags::IN));
    while poll(&mut sources, None) == Err(Errno::INTR) {}
    while matches!(recv(news, &mut [0; 1], RecvFlags::empty()), Ok(_) | Err(Errno::NOBUFS)) {}
    sources[1].revents().is_empty() && !sources[0].revents().contains(PollFlags::NVAL)
}

impl Drop for Watcher {
    fn drop(&mut self) {
        _ = rustix::io::write(&*self.stop, &1u64.to_ne_bytes());
    }
}
