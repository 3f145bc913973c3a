//! A Unix socket that never blocks. It passes descriptors, wakes the peer, and closes when either
//! process dies.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use rustix::io::Errno;
use rustix::net::{
    self, AddressFamily, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, ReturnFlags,
    SendAncillaryBuffer, SendAncillaryMessage, SendFlags, SocketAddrUnix, SocketFlags, SocketType,
};
use rustix::process::{Resource, geteuid, getrlimit};

use crate::process::CloseOnFork;

const FLAGS: SocketFlags = SocketFlags::CLOEXEC.union(SocketFlags::NONBLOCK);
/// The kernel lowers it to `net.core.somaxconn`.
const BACKLOG: i32 = 4096;

pub struct Socket(CloseOnFork<OwnedFd>);

pub enum Received {
    /// So many bytes, and perhaps a descriptor. That is `None` if this process had no room for it.
    Bytes(usize, Option<Option<OwnedFd>>),
    Nothing,
    End,
}

fn address(name: &str) -> io::Result<SocketAddrUnix> {
    Ok(SocketAddrUnix::new_abstract_name(name.as_bytes())?)
}

impl Socket {
    pub fn new() -> io::Result<Self> {
        let open = || Ok(net::socket_with(AddressFamily::UNIX, SocketType::STREAM, FLAGS, None)?);
        CloseOnFork::open(open).map(Self)
    }

    #[cfg(any(test, fuzzing))]
    pub fn pair() -> io::Result<[Self; 2]> {
        let (one, other) = net::socketpair(AddressFamily::UNIX, SocketType::STREAM, FLAGS, None)?;
        Ok([Self(CloseOnFork::open(|| Ok(one))?), Self(CloseOnFork::open(|| Ok(other))?)])
    }

    pub fn listen(&self, name: &str) -> io::Result<()> {
        net::bind(self, &address(name)?)?;
        Ok(net::listen(self, BACKLOG)?)
    }

    /// After a refusal it can be tried again.
    pub fn connect(&self, name: &str) -> io::Result<()> {
        Ok(net::connect(self, &address(name)?)?)
    }

    pub fn accept(&self) -> io::Result<Self> {
        CloseOnFork::open(|| Ok(net::accept_with(self, FLAGS)?)).map(Self)
    }

    /// Unlike rustix, nix accepts the process id 0 of a peer in another container.
    fn peer(&self) -> Option<nix::sys::socket::UnixCredentials> {
        nix::sys::socket::getsockopt(self, nix::sys::socket::sockopt::PeerCredentials).ok()
    }

    pub fn is_with_own_user(&self) -> bool {
        self.peer().is_some_and(|peer| peer.uid() == geteuid().as_raw())
    }

    pub fn peer_process(&self) -> Option<u32> {
        u32::try_from(self.peer()?.pid()).ok().filter(|id| *id != 0)
    }

    /// Whether keeping it leaves the application a quarter of its descriptors. A new one has the
    /// lowest free number.
    pub fn is_affordable(&self) -> bool {
        let number = self.0.as_raw_fd() as u64;
        getrlimit(Resource::Nofile).current.is_none_or(|limit| number < limit - limit / 4)
    }

    /// For so few bytes that the kernel takes all or none.
    pub fn send(&self, bytes: &[u8], descriptor: Option<BorrowedFd<'_>>) -> io::Result<()> {
        let mut room = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut extras = SendAncillaryBuffer::new(&mut room);
        if descriptor.is_some() {
            extras.push(SendAncillaryMessage::ScmRights(descriptor.as_slice()));
        }
        net::sendmsg(self, &[IoSlice::new(bytes)], &mut extras, SendFlags::NOSIGNAL)?;
        Ok(())
    }

    /// It fails only if the peer is gone, or has yet to read of earlier calls.
    pub fn wake_peer(&self) {
        let _ = net::send(self, &[0], SendFlags::NOSIGNAL);
    }

    /// The kernel ends a read after a byte that has a descriptor.
    pub fn receive(&self, bytes: &mut [u8]) -> Received {
        let mut room = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut extras = RecvAncillaryBuffer::new(&mut room);
        let mut parts = [IoSliceMut::new(bytes)];
        match net::recvmsg(self, &mut parts, &mut extras, RecvFlags::CMSG_CLOEXEC) {
            Ok(message) if message.bytes > 0 => {
                let descriptor = extras.drain().find_map(|extra| match extra {
                    RecvAncillaryMessage::ScmRights(mut descriptors) => descriptors.next(),
                    _ => None,
                });
                let had_one = descriptor.is_some() || message.flags.contains(ReturnFlags::CTRUNC);
                Received::Bytes(message.bytes, had_one.then_some(descriptor))
            }
            Err(Errno::AGAIN | Errno::INTR) => Received::Nothing,
            _ => Received::End,
        }
    }

    /// Both ends then see it close.
    pub fn shut_down(&self) {
        let _ = net::shutdown(self, net::Shutdown::Both);
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
