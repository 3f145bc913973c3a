//! How the processes of a domain on one host find each other, and agree to share memory or not to.
//!
//! Each listens on the lowest free one of the domain's numbered sockets, and then calls the others.
//! The names are abstract: they belong to the network namespace, and go with their process.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use indexmap::IndexSet;
use parking_lot::Mutex;
use rustix::event::{self, PollFd, PollFlags, Timespec};
use rustix::io::Errno;

use super::directory::Directory;
use super::link::Link;
use super::memory::{Mapping, PeerMay};
use super::poller::{Running, Source};
use super::ring::Ring;
use super::socket::{Received, Socket};
use crate::format::shm::{self, Address, Hello, Token, VERSION};
use crate::handle::Handle;
use crate::log::{Level, Throttle};
use crate::security::{AccessControl, Handshake};
use crate::sync::TimeLimit;
use crate::time::Duration;
use crate::transport::DomainEvents;

const SLOTS: u32 = 4096;
/// The search for others ends after so many free slots above our own. RTPS discovery finds any beyond.
const LONGEST_GAP: u32 = 32;
const MOST_REFUSED: usize = 4096;
/// A user may have only so many descriptors under way, and a crowd that starts can reach that.
const LONGEST_ANSWER: Duration = Duration::from_millis(1000);

pub struct Rendezvous {
    pub directory: Arc<Directory>,
    id: Handle,
    own: Hello,
    host: String,
    name_of: Box<dyn Fn(u32) -> String + Send + Sync>,
    /// Repeats the participants' RTPS announcements, for a peer that has to use UDP after all.
    announce_over_udp: Box<dyn Fn() + Send + Sync>,
    /// Absent once it has closed.
    state: Mutex<Option<State>>,
    this: Weak<Self>,
}

struct State {
    listener: Socket,
    /// Closed for a moment to turn a caller away, when the process has no other descriptor.
    spare: Option<Socket>,
    calls: Vec<Call>,
    callers: Vec<Caller>,
    links: HashMap<Token, Weak<Link>>,
    /// The processes that get UDP.
    refused: IndexSet<Token, foldhash::fast::RandomState>,
    /// What is to be done once the lock is free.
    failed_slots: Vec<u32>,
    must_announce: bool,
    _poller: Arc<Running>,
}

/// A connection of ours that has no answer yet.
struct Call {
    socket: Socket,
    slot: u32,
    /// Known if RTPS discovery has told of it.
    token: Option<Token>,
}

struct Caller {
    socket: Socket,
    hello: Option<(Hello, TimeLimit)>,
}

/// What must be equal for two processes to reach each other's sockets.
fn host_identity(first_name: &str) -> String {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let network = std::fs::read_link("/proc/self/ns/net").unwrap_or_default();
    let name = nix::unistd::gethostname().ok().filter(|_| boot.is_empty()).unwrap_or_default();
    let all = format!("{boot} {network:?} {name:?} {first_name}");
    let digest: [u8; 16] = <md5::Md5 as md5::Digest>::digest(all).into();
    format!("{VERSION}-{:032x}", u128::from_be_bytes(digest))
}

fn has_hung_up(socket: &Socket) -> bool {
    let mut polled = [PollFd::new(socket, PollFlags::empty())];
    event::poll(&mut polled, Some(&Timespec::default())).is_ok_and(|count| count > 0)
}

fn warn(cause: impl std::fmt::Display) {
    static FAILURES: Throttle = Throttle::new();
    let message =
        format_args!("using UDP with a process on this host, as sharing memory failed: {cause}");
    FAILURES.write(Level::Warning, message);
}

fn check_peer(socket: &Socket) -> io::Result<()> {
    if !socket.is_affordable() {
        return Err(io::Error::other("few descriptors are left; raise the limit with ulimit -n"));
    }
    socket.is_with_own_user().then_some(()).ok_or_else(|| ErrorKind::PermissionDenied.into())
}

impl Rendezvous {
    /// `scope` stands for all that keeps domains apart.
    pub fn open(
        scope: String,
        access: Option<&Arc<AccessControl>>,
        events: Arc<dyn DomainEvents>,
        announce_over_udp: impl Fn() + Send + Sync + 'static,
    ) -> io::Result<Arc<Self>> {
        let user = rustix::process::geteuid().as_raw();
        let name_of = Box::new(move |slot| shm::socket_name(user, &scope, slot));
        let (poller, listener, spare) = (Running::shared()?, Socket::new()?, Socket::new()?);
        let mut attempts = (0..SLOTS).map(|slot| listener.listen(&name_of(slot)).map(|()| slot));
        let is_taken =
            |it: &io::Result<_>| matches!(it, Err(it) if it.kind() == ErrorKind::AddrInUse);
        let slot = attempts.find(|it| !is_taken(it)).ok_or(ErrorKind::AddrInUse)??;
        let random = || Token::from(RandomState::new().hash_one(std::process::id()));
        let this = Arc::new_cyclic(|this| Self {
            directory: Directory::new(events, access, &poller.0),
            id: Handle::fresh(),
            own: Hello { slot, token: random() << 64 | random() },
            host: host_identity(&name_of(0)),
            name_of,
            announce_over_udp: Box::new(announce_over_udp),
            state: Mutex::new(None),
            this: this.clone(),
        });
        this.directory.rendezvous.get_or_init(|| Arc::downgrade(&this));
        let mut locked = this.state.lock();
        this.wait_for(&listener)?;
        let (calls, callers, links, refused, failed_slots, must_announce) = Default::default();
        let state = locked.insert(State {
            listener,
            spare: Some(spare),
            calls,
            callers,
            links,
            refused,
            failed_slots,
            must_announce,
            _poller: poller,
        });
        this.call_all(state);
        drop(locked);
        Ok(this)
    }

    pub fn address(&self) -> Address {
        Address { host: self.host.clone(), slot: self.own.slot, token: self.own.token }
    }

    pub fn close(&self) {
        let state = self.state.lock().take();
        self.directory.poller.remove(self.id);
        self.directory.clear();
        drop(state);
    }

    /// Whether the process that announces this address over RTPS is reached here, or is gone. If
    /// not, it gets UDP for good.
    pub fn reaches(&self, address: &Address) -> bool {
        let Address { host, slot, token } = address;
        let decide = |state: &mut State| {
            if *token == self.own.token || state.is_linked(*token) {
                return true;
            }
            let is_local = *host == self.host && !state.refused.contains(token);
            if is_local {
                self.advance(state);
            }
            let is_reached =
                is_local && !state.refused.contains(token) && self.expect(state, *slot, *token);
            if !is_reached {
                state.refuse(*token);
            }
            is_reached
        };
        self.with_state(decide).unwrap_or(true)
    }

    /// False if the process in that slot cannot be called.
    fn expect(&self, state: &mut State, slot: u32, token: Token) -> bool {
        // The process itself, or the one that has its slot since it died.
        let mut links = state.links.values().filter_map(Weak::upgrade);
        let is_open = |link: &Link| link.peer.token == token || !has_hung_up(&link.socket);
        if slot == self.own.slot || links.any(|it| it.peer.slot == slot && is_open(&it)) {
            return true;
        }
        if let Some(call) = state.calls.iter_mut().find(|call| call.slot == slot) {
            call.token = Some(token);
            return true;
        }
        match Socket::new()
            .and_then(|socket| self.call(state, &mut Some(socket), slot, Some(token)))
        {
            Ok(()) => true,
            Err(cause) if cause.kind() == ErrorKind::ConnectionRefused => true,
            Err(cause) => {
                warn(cause);
                state.must_announce = true;
                false
            }
        }
    }

    pub(super) fn link_ended(&self, link: &Link, is_faulty: bool) {
        self.with_state(|state| {
            let token = link.peer.token;
            state.links.retain(|_, other| !std::ptr::eq(other.as_ptr(), link));
            if is_faulty {
                state.refuse(token);
                state.must_announce = true;
            }
        });
    }

    fn with_state<T>(&self, action: impl FnOnce(&mut State) -> T) -> Option<T> {
        let mut locked = self.state.lock();
        let state = locked.as_mut()?;
        let result = action(state);
        let failed_slots = std::mem::take(&mut state.failed_slots);
        let must_announce = std::mem::take(&mut state.must_announce);
        drop(locked);
        failed_slots.into_iter().for_each(|slot| self.directory.stop_expecting(slot));
        if must_announce {
            (self.announce_over_udp)();
        }
        Some(result)
    }

    fn wait_for(&self, socket: &Socket) -> io::Result<()> {
        self.directory.poller.add(self.id, self.this.clone(), socket)
    }

    fn call_all(&self, state: &mut State) {
        let (mut socket, mut last_taken) = (None, self.own.slot);
        for slot in (0..SLOTS).filter(|slot| *slot != self.own.slot) {
            socket = socket.or_else(|| Socket::new().ok());
            if slot > last_taken + LONGEST_GAP {
                break;
            }
            // Whatever fails here is tried again, and judged, when RTPS discovery tells of the peer.
            if self.call(state, &mut socket, slot, None).is_ok() {
                self.directory.expect(slot);
                last_taken = last_taken.max(slot);
            }
        }
    }

    /// Leaves the socket if nobody is there.
    fn call(
        &self,
        state: &mut State,
        socket: &mut Option<Socket>,
        slot: u32,
        token: Option<Token>,
    ) -> io::Result<()> {
        socket.as_ref().ok_or(Errno::MFILE)?.connect(&(self.name_of)(slot))?;
        let socket = socket.take().ok_or(Errno::MFILE)?;
        check_peer(&socket)?;
        socket.send(&self.own.encode(), None)?;
        self.wait_for(&socket)?;
        state.calls.push(Call { socket, slot, token });
        Ok(())
    }

    /// Takes each handshake as far as it can go now.
    fn advance(&self, state: &mut State) {
        let mut polled: Vec<_> =
            state.calls.iter().map(|it| PollFd::new(&it.socket, PollFlags::IN)).collect();
        let _ = event::poll(&mut polled, Some(&Timespec::default()));
        let mut has_news =
            polled.iter().map(|it| !it.revents().is_empty()).collect::<Vec<_>>().into_iter();
        let answered: Vec<_> =
            state.calls.extract_if(.., |_| has_news.next() == Some(true)).collect();
        let failed: Vec<_> =
            answered.into_iter().filter_map(|it| self.read_answer(state, it)).collect();
        // After the calls, since a peer that turned ours down for its own has made that before.
        self.accept(state);
        for caller in std::mem::take(&mut state.callers) {
            self.answer(state, caller);
        }
        for (slot, token) in failed {
            let mut links = state.links.values().filter_map(Weak::upgrade);
            if !links.any(|link| link.peer.slot == slot) {
                state.failed_slots.push(slot);
                token.into_iter().for_each(|token| state.refuse(token));
                state.must_announce |= token.is_some();
            }
        }
    }

    fn accept(&self, state: &mut State) {
        loop {
            match state.listener.accept() {
                Ok(socket) => match check_peer(&socket).and_then(|()| self.wait_for(&socket)) {
                    Ok(()) => state.callers.push(Caller { socket, hello: None }),
                    Err(cause) => {
                        state.must_announce |= cause.kind() != ErrorKind::PermissionDenied
                    }
                },
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => break,
                Err(_) if state.spare.take().is_some() => {
                    let has_turned_away = state.listener.accept().is_ok();
                    state.spare = Socket::new().ok();
                    state.must_announce |= has_turned_away;
                    if !has_turned_away {
                        break;
                    }
                }
                Err(_) => return self.retry_later(),
            }
        }
        state.spare = state.spare.take().or_else(|| Socket::new().ok());
    }

    fn retry_later(&self) {
        self.this
            .upgrade()
            .into_iter()
            .for_each(|it| self.directory.poller.retry_later(self.id, it));
    }

    fn answer(&self, state: &mut State, Caller { socket, hello }: Caller) {
        let (hello, limit) = match hello.ok_or(()).or_else(|()| {
            read_hello(&socket).map(|(hello, _)| (hello, TimeLimit::new(LONGEST_ANSWER)))
        }) {
            Ok(it) => it,
            Err(ErrorKind::WouldBlock) => {
                return state.callers.push(Caller { socket, hello: None });
            }
            Err(_) => return,
        };
        // Of two processes that call each other, the one in the lower slot prevails.
        let is_to_caller = |call: &Call| call.slot == hello.slot && !has_hung_up(&call.socket);
        if state.is_linked(hello.token)
            || self.own.slot < hello.slot && state.calls.iter().any(is_to_caller)
        {
            return;
        }
        if state.refused.contains(&hello.token) {
            state.must_announce = true;
            return;
        }
        let answer = Mapping::create("vigil-link", 2 * shm::ring::SIZE, PeerMay::Write).and_then(
            |(memory, file)| socket.send(&self.own.encode(), Some(file.as_fd())).map(|()| memory),
        );
        match answer {
            Ok(memory) => {
                state.calls.retain(|call| call.slot != hello.slot);
                self.add_link(state, (socket, hello), Ring::both(memory), true);
            }
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => {}
            Err(cause) if cause.raw_os_error() == Some(libc::ETOOMANYREFS) && !limit.is_over() => {
                state.callers.push(Caller { socket, hello: Some((hello, limit)) });
                self.retry_later();
            }
            Err(cause) => state.give_up(hello.token, cause),
        }
    }

    /// Yields the slot and token of a call that has failed.
    fn read_answer(&self, state: &mut State, call: Call) -> Option<(u32, Option<Token>)> {
        let Ok((hello, file)) = read_hello(&call.socket) else {
            return Some((call.slot, call.token));
        };
        let open = |file| Mapping::open(&file, 2 * shm::ring::SIZE, PeerMay::Write);
        match file.ok_or(Errno::MFILE.into()).and_then(open) {
            _ if hello.slot != call.slot || state.is_linked(hello.token) => {}
            _ if state.refused.contains(&hello.token) => state.must_announce = true,
            Ok(memory) => {
                let [theirs, ours] = Ring::both(memory);
                self.add_link(state, (call.socket, hello), [ours, theirs], false);
                return None;
            }
            Err(cause) => state.give_up(hello.token, cause),
        }
        Some((call.slot, None))
    }

    /// Nothing if the two cannot tell that they are at the ends of this socket, as in different containers.
    fn begin_handshake(
        &self,
        access: &Arc<AccessControl>,
        (socket, peer): &(Socket, Hello),
        is_server: bool,
    ) -> Option<Handshake> {
        let processes = std::fs::read_link("/proc/self/ns/pid").ok()?;
        let place =
            |process: u32, slot: u32| format!("{} {processes:?} {process} {slot}", self.host);
        let places =
            [place(std::process::id(), self.own.slot), place(socket.peer_process()?, peer.slot)];
        Handshake::new(access, is_server, places).ok()
    }

    fn add_link(
        &self,
        state: &mut State,
        peer: (Socket, Hello),
        rings: [Ring; 2],
        has_accepted: bool,
    ) {
        let access = self.directory.access.as_ref();
        let handshake = access.map(|access| self.begin_handshake(access, &peer, has_accepted));
        let link = Link::new(peer, rings, &self.directory);
        match handshake {
            None => self.directory.announcer.add_link(&link),
            Some(handshake) => {
                self.directory.announcer.add_stranger(&link);
                if !handshake.is_some_and(|handshake| link.authenticate(handshake)) {
                    return self.drop_link(state, &link);
                }
            }
        }
        match self.directory.poller.add_link(&link) {
            Ok(()) => drop(state.links.insert(link.peer.token, Arc::downgrade(&link))),
            Err(cause) => {
                warn(cause);
                self.drop_link(state, &link);
            }
        }
    }

    /// For one that has not been used. Its peer gets UDP.
    fn drop_link(&self, state: &mut State, link: &Link) {
        link.close();
        self.directory.announcer.remove_link(link);
        state.failed_slots.push(link.peer.slot);
        state.refuse(link.peer.token);
        state.must_announce = true;
    }
}

fn read_hello(socket: &Socket) -> Result<(Hello, Option<OwnedFd>), ErrorKind> {
    let mut bytes = [0; Hello::SIZE];
    match socket.receive(&mut bytes) {
        Received::Bytes(length, file) => {
            Ok((Hello::decode(&bytes[..length]).ok_or(ErrorKind::InvalidData)?, file.flatten()))
        }
        Received::Nothing => Err(ErrorKind::WouldBlock),
        Received::End => Err(ErrorKind::UnexpectedEof),
    }
}

impl State {
    fn is_linked(&self, token: Token) -> bool {
        self.links.contains_key(&token)
    }

    fn refuse(&mut self, token: Token) {
        if self.refused.insert(token) && self.refused.len() > MOST_REFUSED {
            self.refused.drain(..MOST_REFUSED / 2);
        }
    }

    fn give_up(&mut self, token: Token, cause: io::Error) {
        warn(cause);
        self.refuse(token);
        self.must_announce = true;
    }
}

impl Source for Rendezvous {
    fn serve(self: Arc<Self>, _: bool) {
        self.with_state(|state| self.advance(state));
    }
}
