//! Endpoints come, change and go, and each pair is reviewed by the same rules, local or remote.

use std::sync::Arc;

use super::endpoint::Transition;
use super::remote_writer::RemoteWriter;
use super::timers::Owner;
use super::{EndpointId, Origin, Side, TopicState};
use crate::cache::Action;
use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::protocol::matching::{self, Mismatch};
use crate::qos::Cause;
use crate::qos::{PolicyId, Subject};
use crate::slabs::InsertSparingly;
use crate::transport::{Dialect, TransportWriter};

/// One end of a pair.
#[derive(Clone)]
struct End {
    info: Arc<EndpointInfo>,
    /// Its index, if it is in this process.
    local: Option<usize>,
    /// It is being deleted, or the transport has let go of the other end.
    departing: bool,
}

impl Side {
    fn opposite(self) -> Self {
        match self {
            Self::Writer => Self::Reader,
            Self::Reader => Self::Writer,
        }
    }
}

impl End {
    fn remote(info: &Arc<EndpointInfo>, departing: bool) -> Self {
        Self { info: info.clone(), local: None, departing }
    }
}

impl TopicState {
    /// Enables a local endpoint, or gives it a changed QoS. A writer brings its transport.
    pub fn update_local(
        &mut self,
        id: EndpointId,
        info: &Arc<EndpointInfo>,
        transport: Option<&Arc<dyn TransportWriter>>,
    ) {
        let Some(endpoint) = self.endpoint(id) else { return };
        let is_new = !std::mem::replace(&mut endpoint.is_enabled, true);
        endpoint.info = info.clone();
        if info.qos.depends_on_time() {
            self.start_timers();
        }
        match id.side {
            Side::Writer if is_new => self.enable_writer(id, transport),
            Side::Writer => self.configure_writer(id.index),
            Side::Reader => self.with_reader(id.index, |reader, context| reader.configure(context)),
        }
        match (&mut self.durable, id.side) {
            (Some(durable), Side::Reader) => durable.is_stale = true,
            (Some(durable), Side::Writer) if info.qos.is_kept() => durable.claim(info),
            _ => {}
        }
        self.review_local(id);
        if id.side == Side::Reader && is_new {
            self.open_connections(id.index);
        }
    }

    /// Applies the rules again to all pairs with this endpoint.
    pub fn review_local(&mut self, id: EndpointId) {
        if let Some(end) = self.end_at(id) {
            self.review_all(id.side, &end);
        }
    }

    /// The endpoint hears nothing of its own departure, and its peers need no more than this.
    pub(super) fn unmatch_local(&mut self, id: EndpointId) {
        if let Some(end) = self.end_at(id) {
            let (peers, end) =
                (self.local_ends(id.side.opposite()), End { departing: true, ..end });
            peers.iter().for_each(|peer| self.review(id.side, &end, peer));
        }
    }

    pub fn update_remote_writer(&mut self, info: &Arc<EndpointInfo>, dialect: Dialect) {
        if info.qos.depends_on_time() {
            self.start_timers();
        }
        let add = || self.remote_writers.insert_sparingly(RemoteWriter::new(info.clone(), dialect));
        let index = *self.remote_writer_indexes.entry(info.guid).or_insert_with(add);
        let before = std::mem::replace(&mut self.remote_writers[index].info, info.clone());
        self.review_all(Side::Writer, &End::remote(info, false));
        if before.data_type != info.data_type {
            let readers = self.remote_writers[index].readers.clone();
            readers.into_iter().for_each(|reader| self.open_connection(reader, index));
        }
    }

    pub fn update_remote_reader(&mut self, info: &Arc<EndpointInfo>) {
        self.remote_readers.insert(info.guid, info.clone());
        self.review_all(Side::Reader, &End::remote(info, false));
    }

    pub fn remove_remote_writer(&mut self, guid: Guid) {
        let Some(&index) = self.remote_writer_indexes.get(&guid) else { return };
        for reader in self.remote_writers[index].readers.clone() {
            self.disconnect_writer(reader, guid);
        }
        self.review_all(Side::Writer, &End::remote(&self.remote_writers[index].info, true));
        self.stop_timer(Owner::RemoteWriter(index));
        self.remote_writers.remove(index);
        self.remote_writer_indexes.remove(&guid);
    }

    pub fn remove_remote_reader(&mut self, guid: Guid) {
        if let Some(info) = self.remote_readers.remove(&guid) {
            self.review_all(Side::Reader, &End::remote(&info, true));
        }
    }

    /// The transport has connected a local endpoint to `peer`, or has disconnected it.
    pub(super) fn review_connection(
        &mut self,
        side: Side,
        index: usize,
        peer: Guid,
        departing: bool,
    ) {
        let known = match side {
            Side::Writer => self.remote_readers.get(&peer),
            Side::Reader => self.remote_writer(peer).map(|writer| &writer.info),
        };
        let peer = known.map(|info| End::remote(info, departing));
        let handle = self.local(side, index).info.handle;
        let own = self.end_at(EndpointId { side, index, handle });
        let Some((own, mut peer)) = own.zip(peer) else { return };
        let (writer, reader) = pair(side, &own, &peer);
        // A peer that the rules have parted from it is still there, and is not to count again.
        if departing && !self.causes(writer, reader).is_empty() {
            self.local(side, index).connected.remove(&peer.info.guid);
            peer.departing = false;
        }
        self.review(side, &own, &peer);
    }

    fn remote_writer(&self, guid: Guid) -> Option<&RemoteWriter> {
        self.remote_writer_indexes.get(&guid).map(|index| &self.remote_writers[*index])
    }

    /// Each known peer that the rules keep from the endpoint at `id`.
    pub fn mismatches(&mut self, id: EndpointId) -> Vec<Mismatch> {
        let Some(own) = self.end_at(id) else { return Vec::new() };
        let explain = |peer: End| {
            let (writer, reader) = pair(id.side, &own, &peer);
            Mismatch { causes: self.causes(writer, reader), peer: peer.info }
        };
        let peers = self.peers_of(id.side, &own).into_iter();
        peers.map(explain).filter(|mismatch| !mismatch.causes.is_empty()).collect()
    }

    fn end_at(&mut self, id: EndpointId) -> Option<End> {
        let endpoint = self.endpoint(id).filter(|endpoint| endpoint.is_enabled)?;
        Some(End { info: endpoint.info.clone(), local: Some(id.index), departing: false })
    }

    fn local_ends(&self, side: Side) -> Vec<End> {
        let endpoints: Vec<_> = match side {
            Side::Writer => self.writers.iter().map(|(index, it)| (index, &it.endpoint)).collect(),
            Side::Reader => self.readers.iter().map(|(index, it)| (index, &it.endpoint)).collect(),
        };
        let enabled = endpoints.into_iter().filter(|(_, endpoint)| endpoint.is_enabled);
        enabled
            .map(|(index, it)| End { info: it.info.clone(), local: Some(index), departing: false })
            .collect()
    }

    /// The endpoints that `end` could match, oldest first.
    fn peers_of(&self, side: Side, end: &End) -> Vec<End> {
        let mut peers = self.local_ends(side.opposite());
        match (end.local, side) {
            (None, _) => {}
            (Some(_), Side::Writer) => {
                peers.extend(self.remote_readers.values().map(|info| End::remote(info, false)));
            }
            (Some(_), Side::Reader) => {
                peers
                    .extend(self.remote_writers.iter().map(|(_, it)| End::remote(&it.info, false)));
            }
        }
        peers.sort_unstable_by_key(|peer| peer.info.handle);
        peers
    }

    fn review_all(&mut self, side: Side, end: &End) {
        self.peers_of(side, end).iter().for_each(|peer| self.review(side, end, peer));
    }

    fn causes(&self, writer: &End, reader: &End) -> Vec<Cause> {
        let by_writer =
            writer.local.map(|at| self.writers[at].endpoint.participant.ignores(&reader.info));
        let by_reader =
            reader.local.map(|at| self.readers[at].endpoint.participant.ignores(&writer.info));
        let mut causes = matching::causes(&writer.info, &reader.info);
        causes.extend(matching::ignored(by_writer == Some(true), by_reader == Some(true)));
        if writer.local.and(reader.local).is_some() {
            causes.extend(matching::ignored_locally(&writer.info, &reader.info));
        }
        causes
    }

    fn review(&mut self, side: Side, end: &End, peer: &End) {
        let (writer, reader) = pair(side, end, peer);
        let departing = writer.departing || reader.departing;
        let causes = if departing { Vec::new() } else { self.causes(writer, reader) };
        if is_refusal_of_type(&causes) {
            self.topics.count_refusal(writer.info.participant, reader.info.participant);
        }
        let mut judge = |side, own: &End, other: &End| {
            let endpoint = self.local(side, own.local?);
            if other.departing {
                endpoint.connected.remove(&other.info.guid);
            }
            let reachable = other.local.is_some() || endpoint.connected.contains(&other.info.guid);
            Some(endpoint.review(side, &other.info, &causes, reachable && !departing))
        };
        let (sending, receiving) =
            (judge(Side::Writer, writer, reader), judge(Side::Reader, reader, writer));
        if let (Some(transition), Some(index)) = (receiving, reader.local) {
            self.follow(transition, writer, index);
        } else if let Some(durable) = self.durable.as_mut().filter(|_| writer.info.qos.is_kept()) {
            match sending {
                Some(Transition::Joined) => durable.hand_over(writer.info.guid, reader.info.guid),
                Some(Transition::Left) => durable.release(writer.info.guid, Some(reader.info.guid)),
                _ => {}
            }
        }
    }

    /// Starts, updates or ends the flow of samples from `writer` to a local reader.
    fn follow(&mut self, transition: Transition, writer: &End, reader: usize) {
        match (transition, writer.local) {
            (Transition::StayedApart, _) => {}
            (Transition::Stayed, _) => self.readers[reader].update_match(&writer.info),
            (Transition::Joined, Some(local)) => self.start_local_flow(local, reader),
            (Transition::Joined, None) => {
                let Some(remote) = self.remote_writer(writer.info.guid) else { return };
                let (dialect, alive) = (remote.dialect, remote.is_alive());
                self.readers[reader].add_match(&writer.info, Origin::Remote(dialect), alive);
                // Other vendors' processes keep nothing.
                if dialect != Dialect::OtherVendor {
                    self.start_durable_flow(&writer.info, false, reader);
                }
            }
            (Transition::Left, local) => {
                self.end_durable_flow(writer.info.guid, local.is_some(), reader);
                if let Some(local) = local {
                    self.end_local_flow(local, reader);
                }
                let disposes =
                    writer.departing && writer.info.qos.autodispose_unregistered_instances;
                let action =
                    if disposes { Action::DisposeAndUnregister } else { Action::Unregister };
                self.with_reader(reader, |reader, context| {
                    reader.remove_match(context, writer.info.guid, action)
                });
            }
        }
    }
}

/// Endpoints that are strangers anyway may have any types.
fn is_refusal_of_type(causes: &[Cause]) -> bool {
    let has = |subject| causes.iter().any(|cause| cause.subject == subject);
    has(Subject::Type) && !has(Subject::Ignored) && !has(Subject::Policy(PolicyId::Partition))
}

/// The writer and the reader.
fn pair<'a>(side: Side, end: &'a End, peer: &'a End) -> (&'a End, &'a End) {
    match side {
        Side::Writer => (end, peer),
        Side::Reader => (peer, end),
    }
}
