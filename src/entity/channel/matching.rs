//! Endpoints come, change and go, and each pair is reviewed by the same rules, local or remote.

use std::sync::Arc;

use super::endpoint::Transition;
use super::intake::Origin;
use super::{LocalReader, LocalWriter, Phase, Seat, Side, State};
use crate::entity::coherence::Holder;
use crate::entity::mismatch::{self, Mismatch};
use crate::handle::Guid;
use crate::link::{Action, EndpointInfo};
use crate::qos::Cause;

/// One end of a pair.
#[derive(Clone)]
struct End {
    info: Arc<EndpointInfo>,
    /// Its index, if it is in this process.
    local: Option<usize>,
    /// It is being deleted, or its link has let go of the other end.
    departing: bool,
}

impl Side {
    fn opposite(self) -> Self {
        match self {
            Self::Writer => Self::Reader,
            Self::Reader => Self::Writer,
        }
    }

    /// From when it matches remote peers. A reader may get history while its link opens, but a
    /// writer's handovers have to name its final GUID.
    fn first_remote_phase(self) -> Phase {
        match self {
            Self::Writer => Phase::Enabled,
            Self::Reader => Phase::Linking,
        }
    }
}

impl State {
    pub fn add_writer(&mut self, writer: LocalWriter) -> Seat {
        let handle = writer.endpoint.info.handle;
        Seat { side: Side::Writer, index: self.writers.insert(writer), handle }
    }

    pub fn add_reader(
        &mut self,
        mut reader: LocalReader,
        holder: impl FnOnce(Seat) -> Holder,
    ) -> Seat {
        let handle = reader.endpoint.info.handle;
        let seat = Seat { side: Side::Reader, index: self.readers.vacant_key(), handle };
        reader.holder = Some(holder(seat));
        self.readers.insert(reader);
        seat
    }

    /// Moves a local endpoint to a phase, or gives it a changed QoS.
    pub fn update_local(&mut self, seat: Seat, info: &Arc<EndpointInfo>, phase: Phase) {
        let Some(endpoint) = self.endpoint(seat) else { return };
        let before = std::mem::replace(&mut endpoint.phase, phase);
        endpoint.info = info.clone();
        if info.qos.depends_on_time() {
            self.keep_time();
        }
        match seat.side {
            Side::Writer => {
                self.writers[seat.index].configure(before != Phase::Enabled, self.now);
                self.arm(Side::Writer, seat.index);
            }
            Side::Reader => self.with_reader(seat.index, |reader, turn| reader.configure(turn)),
        }
        match (&mut self.keep, seat.side) {
            (Some(keep), Side::Reader) => keep.stale = true,
            (Some(keep), Side::Writer) if phase == Phase::Enabled && info.qos.is_kept() => {
                keep.claim(info)
            }
            _ => {}
        }
        self.review_local(seat);
    }

    /// Applies the rules again to all pairs with this endpoint.
    pub fn review_local(&mut self, seat: Seat) {
        if let Some(end) = self.end_at(seat, Phase::Enabled) {
            self.review_all(seat.side, &end);
        }
    }

    /// Returns the reader's conditions, for the caller to close without the lock.
    pub fn remove_local(&mut self, seat: Seat) -> Vec<super::Watch> {
        if let Some(end) = self.end_at(seat, Phase::Enabled) {
            if seat.side == Side::Writer {
                self.record_departure(seat.index);
            }
            // It hears nothing of its own departure, and its peers need no more than this.
            let peers = self.local_ends(seat.side.opposite(), Phase::Enabled);
            let end = End { departing: true, ..end };
            peers.iter().for_each(|peer| self.review(seat.side, &end, peer));
        }
        if self.endpoint(seat).is_none() {
            return Vec::new();
        }
        self.disarm(seat.side, seat.index);
        match seat.side {
            Side::Writer => {
                self.writers.remove(seat.index).close(&mut self.table);
                Vec::new()
            }
            Side::Reader => self.readers.remove(seat.index).close(&mut self.table),
        }
    }

    pub fn update_remote(&mut self, side: Side, info: &Arc<EndpointInfo>) {
        if info.qos.depends_on_time() {
            self.keep_time();
        }
        self.remote[side as usize].insert(info.guid, info.clone());
        self.review_all(side, &End { info: info.clone(), local: None, departing: false });
    }

    pub fn remove_remote(&mut self, side: Side, guid: Guid) {
        self.keep.iter_mut().for_each(|keep| _ = keep.kept_elsewhere.remove(&guid));
        if let Some(info) = self.remote[side as usize].remove(&guid) {
            self.review_all(side, &End { info, local: None, departing: true });
        }
    }

    /// The link of the endpoint at `seat` reaches `peer`, or no longer does.
    pub fn connect(&mut self, seat: Seat, peer: Guid, connected: bool) {
        let Some(endpoint) = self.endpoint(seat) else { return };
        if connected {
            endpoint.connected.insert(peer);
        } else {
            endpoint.connected.remove(&peer);
        }
        let known = self.remote[seat.side.opposite() as usize].get(&peer).cloned();
        if let (Some(own), Some(info)) = (self.end_at(seat, seat.side.first_remote_phase()), known)
        {
            self.review(seat.side, &own, &End { info, local: None, departing: !connected });
        }
    }

    /// Each known peer that the rules keep from the endpoint at `seat`.
    pub fn mismatches(&mut self, seat: Seat) -> Vec<Mismatch> {
        let Some(own) = self.end_at(seat, Phase::Enabled) else { return Vec::new() };
        let explain = |peer: End| {
            let (writer, reader) = pair(seat.side, &own, &peer);
            Mismatch { causes: self.causes(writer, reader), peer: peer.info }
        };
        let peers = self.peers_of(seat.side, &own).into_iter();
        peers.map(explain).filter(|mismatch| !mismatch.causes.is_empty()).collect()
    }

    fn end_at(&mut self, seat: Seat, at_least: Phase) -> Option<End> {
        let endpoint = self.endpoint(seat).filter(|endpoint| endpoint.phase >= at_least)?;
        Some(End { info: endpoint.info.clone(), local: Some(seat.index), departing: false })
    }

    fn local_ends(&self, side: Side, at_least: Phase) -> Vec<End> {
        let endpoints: Vec<_> = match side {
            Side::Writer => self.writers.iter().map(|(index, it)| (index, &it.endpoint)).collect(),
            Side::Reader => self.readers.iter().map(|(index, it)| (index, &it.endpoint)).collect(),
        };
        let enabled = endpoints.into_iter().filter(|(_, endpoint)| endpoint.phase >= at_least);
        enabled
            .map(|(index, it)| End { info: it.info.clone(), local: Some(index), departing: false })
            .collect()
    }

    /// The endpoints that `end` could match, oldest first.
    fn peers_of(&self, side: Side, end: &End) -> Vec<End> {
        let mut peers;
        if end.local.is_some() {
            peers = self.local_ends(side.opposite(), Phase::Enabled);
            let remote = self.remote[side.opposite() as usize].values();
            peers.extend(remote.map(|info| End {
                info: info.clone(),
                local: None,
                departing: false,
            }));
        } else {
            peers = self.local_ends(side.opposite(), side.opposite().first_remote_phase());
        }
        peers.sort_unstable_by_key(|peer| peer.info.handle);
        peers
    }

    fn review_all(&mut self, side: Side, end: &End) {
        self.peers_of(side, end).iter().for_each(|peer| self.review(side, end, peer));
    }

    fn causes(&self, writer: &End, reader: &End) -> Vec<Cause> {
        let by_writer =
            writer.local.map(|at| self.writers[at].endpoint.membership.ignores(&reader.info));
        let by_reader =
            reader.local.map(|at| self.readers[at].endpoint.membership.ignores(&writer.info));
        let mut causes = mismatch::causes(&writer.info, &reader.info);
        causes.extend(mismatch::ignored(by_writer == Some(true), by_reader == Some(true)));
        causes
    }

    fn review(&mut self, side: Side, end: &End, peer: &End) {
        let (writer, reader) = pair(side, end, peer);
        let departing = writer.departing || reader.departing;
        let causes = if departing { Vec::new() } else { self.causes(writer, reader) };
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
        } else if let Some(keep) = self.keep.as_mut().filter(|_| writer.info.qos.is_kept()) {
            match sending {
                Some(Transition::Joined) => keep.hand_over(writer.info.guid, reader.info.guid),
                Some(Transition::Left) => keep.release(writer.info.guid, Some(reader.info.guid)),
                _ => {}
            }
        }
    }

    /// Starts, updates or ends the flow of samples from `writer` to a local reader.
    fn follow(&mut self, transition: Transition, writer: &End, reader: usize) {
        match (transition, writer.local) {
            (Transition::StayedApart, _) => {}
            (Transition::Stayed, _) => self.readers[reader].update_source(&writer.info),
            (Transition::Joined, Some(local)) => self.start_local_flow(local, reader),
            (Transition::Joined, None) => {
                self.readers[reader].add_source(&writer.info, Origin::Remote, true);
                self.start_kept_flow(&writer.info, false, reader);
            }
            (Transition::Left, local) => {
                self.end_kept_flow(writer.info.guid, local.is_some(), reader);
                if let Some(local) = local {
                    self.end_local_flow(local, reader);
                }
                let disposes =
                    writer.departing && writer.info.qos.autodispose_unregistered_instances;
                let farewell =
                    if disposes { Action::DisposeAndUnregister } else { Action::Unregister };
                self.with_reader(reader, |reader, turn| {
                    reader.remove_source(turn, writer.info.guid, farewell)
                });
            }
        }
    }
}

/// The writer and the reader.
fn pair<'a>(side: Side, end: &'a End, peer: &'a End) -> (&'a End, &'a End) {
    match side {
        Side::Writer => (end, peer),
        Side::Reader => (peer, end),
    }
}
