//! A writer in another process, and what this process knows of its lease.

use std::sync::Arc;

use super::TopicState;
use super::liveliness::{Writer, WriterLease};
use super::timers::Owner;
use crate::format::control::{Asserted, LeaseReply, Pair};
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::protocol::lease::{Assertion, Lease};
use crate::qos::LivelinessKind;
use crate::time::{Duration, Instant};
use crate::transport::Dialect;

/// A writer that has not replied for a lease, and for so long, is matched as not alive.
const SHORTEST_WAIT_FOR_REPLY: Duration = Duration::from_millis(1000);

pub(super) struct RemoteWriter {
    pub info: Arc<EndpointInfo>,
    pub dialect: Dialect,
    /// The local readers that it is connected to, matched or not.
    pub readers: Vec<usize>,
    /// Its process stopped answering.
    pub fell_silent: bool,
    pub timer: Instant,
    /// Only while there are readers, since only then does the writer send assertions.
    lease: Option<WriterLease>,
    /// Present while nothing is known of the lease, until when that is waited for.
    reply_due: Option<Instant>,
    /// The lease takes account of the changes up to this number, so they do not renew it again.
    counted: u64,
}

impl RemoteWriter {
    pub fn new(info: Arc<EndpointInfo>, dialect: Dialect) -> Self {
        Self {
            info,
            dialect,
            readers: Vec::new(),
            fell_silent: false,
            timer: Instant::NEVER,
            lease: None,
            reply_due: None,
            counted: 0,
        }
    }

    pub fn is_alive(&self) -> bool {
        self.lease.as_ref().is_some_and(|it| it.lease.is_alive())
    }

    pub fn awaits_reply(&self) -> bool {
        self.reply_due.is_some()
    }

    pub fn next_due(&self) -> Instant {
        let end = || self.lease.as_ref().map_or(Instant::NEVER, |it| it.lease.next_due());
        self.reply_due.unwrap_or_else(end)
    }

    pub fn remove_reader(&mut self, reader: usize) {
        self.readers.retain(|other| *other != reader);
        if self.readers.is_empty() {
            (self.lease, self.reply_due) = (None, None);
        }
    }
}

impl TopicState {
    /// Starts watching the lease, with the writer's first reader here.
    pub(super) fn add_reader_of(&mut self, index: usize, reader: usize) {
        self.remote_writers[index].readers.push(reader);
        let RemoteWriter { info, dialect, lease: None, .. } = &self.remote_writers[index] else {
            return;
        };
        let (info, replies) = (info.clone(), *dialect >= Dialect::Extension1);
        // Only the transport sees other vendors' assertions, so it times their leases.
        let length = match dialect {
            Dialect::OtherVendor => Duration::INFINITE,
            _ => info.qos.liveliness.lease_elsewhere(),
        };
        if length.is_finite() {
            self.start_timers();
        }
        let asks = replies && length.is_finite();
        // A writer that cannot be asked is taken to be alive.
        let start = if asks { Assertion::NONE } else { Assertion::at(self.now) };
        let mut lease = WriterLease::new(Lease::new(length, start, self.now));
        if length.is_finite() {
            let subject = match info.qos.liveliness.kind {
                LivelinessKind::Automatic => Asserted::Process,
                LivelinessKind::ManualByParticipant => Asserted::Participant,
                LivelinessKind::ManualByTopic => Asserted::Writer(info.guid),
            };
            let shared = self.domain.control.watch(info.participant, subject, replies);
            lease = lease.sharing(shared, &self.this, Writer::Remote(info.guid));
        }
        let writer = &mut self.remote_writers[index];
        writer.reply_due = asks.then(|| self.now + length.max(SHORTEST_WAIT_FOR_REPLY));
        writer.lease = Some(lease);
        self.update_timer(Owner::RemoteWriter(index));
    }

    pub(super) fn lease_replied(&mut self, pair: Pair, reply: LeaseReply) {
        let Some(&index) = self.remote_writer_indexes.get(&pair.writer) else { return };
        let writer = &mut self.remote_writers[index];
        writer.counted = writer.counted.max(reply.last_number);
        self.end_queries(index);
        self.learn_lease(index, Assertion::aged(reply.age, self.now));
    }

    /// Ends the wait for a reply, if there is one, and lets the readers match.
    pub(super) fn learn_lease(&mut self, index: usize, assertion: Assertion) {
        self.remote_writers[index].reply_due = None;
        self.change_lease(index, |it, now| it.lease.assert(assertion, now) | it.renew(now));
        for reader in self.remote_writers[index].readers.clone() {
            self.open_connection(reader, index);
        }
    }

    /// A change is an assertion, unless it is history.
    #[inline]
    pub(super) fn count_change(&mut self, index: usize, number: u64) {
        let writer = &mut self.remote_writers[index];
        if number > writer.counted || number == 0 {
            writer.counted = writer.counted.max(number);
            self.change_lease(index, |it, now| it.lease.assert(Assertion::at(now), now));
        }
    }

    pub(super) fn renew_remote_writer(&mut self, writer: Guid) {
        if let Some(&index) = self.remote_writer_indexes.get(&writer) {
            self.change_lease(index, WriterLease::renew);
        }
    }

    pub(super) fn expire_remote_writer(&mut self, index: usize) {
        match self.remote_writers[index].reply_due {
            Some(due) if due <= self.now => self.learn_lease(index, Assertion::NONE),
            Some(_) => {}
            None => self.change_lease(index, WriterLease::expire),
        }
        self.update_timer(Owner::RemoteWriter(index));
    }

    pub(super) fn set_remote_liveliness(&mut self, writer: Guid, alive: bool) {
        let Some(&index) = self.remote_writer_indexes.get(&writer) else { return };
        self.change_lease(index, |it, now| match alive {
            true => it.lease.assert(Assertion::at(now), now),
            false => it.lease.end(),
        });
    }

    /// The writer was not deleted, so it is lost before it goes, and disposes nothing.
    pub fn note_silence(&mut self, writer: Guid) {
        if let Some(&index) = self.remote_writer_indexes.get(&writer) {
            self.remote_writers[index].fell_silent = true;
            self.set_remote_liveliness(writer, false);
        }
    }

    /// `change` tells whether the writer was lost or revived.
    #[inline]
    fn change_lease(
        &mut self,
        index: usize,
        change: impl FnOnce(&mut WriterLease, Instant) -> bool,
    ) {
        if self.remote_writers[index].lease.as_mut().is_some_and(|it| change(it, self.now)) {
            self.spread_remote_liveliness(index);
        }
    }

    #[inline(never)]
    fn spread_remote_liveliness(&mut self, index: usize) {
        let writer = &self.remote_writers[index];
        let (guid, alive) = (writer.info.guid, writer.is_alive());
        for reader in writer.readers.clone() {
            if let Some(id) = self.readers[reader].match_of(guid) {
                self.with_reader(reader, |reader, context| reader.set_alive(context, id, alive));
            }
        }
        self.update_timer(Owner::RemoteWriter(index));
    }
}
