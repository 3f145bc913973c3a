//! One topic's copy of the durable data: what it owes the store and the other keepers, and they it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::bulletin_endpoints::BulletinEndpoints;
use super::{DurabilityService, Event};
use crate::format::bulletin::{Bulletin, Standing};
use crate::handle::Guid;
use crate::log::{self, Level, Throttle};
use crate::protocol::durable_history::Edits;
use crate::protocol::durable_record::DurableRecord;
use crate::protocol::flow;
use crate::security::{Action, Rights, address_of};
use crate::time::{Duration, Instant};
use crate::topic::{SharedTopic, Side, Update};
use crate::transport::TransportParticipant;

/// How long other keepers get to show themselves before their absence is believed.
const DISCOVERY: Duration = Duration::from_millis(400);
const DISCOVERY_POLL: Duration = Duration::from_millis(10);
/// How long a keeper that is known, but sends nothing, keeps data from readers.
const SILENCE: Duration = Duration::from_millis(5000);
/// How soon a failed commit or send is tried again, and a send that found no room.
const RETRY: Duration = Duration::from_millis(500);
const ROOM_POLL: Duration = Duration::from_millis(2);

/// How many keepers that have left are recognised if they return.
const MOST_DEPARTED: usize = 1024;

pub(super) struct Surroundings<'a> {
    pub service: &'a DurabilityService,
    pub participant: Option<&'a dyn TransportParticipant>,
    pub keepers_of_all: &'a HashMap<Guid, Option<Arc<Rights>>>,
}

pub(super) struct Replica {
    name: Arc<str>,
    pub topic: Arc<SharedTopic>,
    pub endpoints: Option<BulletinEndpoints>,
    pub due: Instant,
    /// It has a PERSISTENT writer, and no keeper has a store.
    pub lacks_store: bool,
    pub started: Option<Instant>,
    has_discovered: bool,
    identity: Guid,
    peers: BTreeMap<Guid, Peer>,
    /// The keeper behind each of the others' endpoints.
    owners: HashMap<Guid, Guid>,
    connected: HashSet<Guid>,
    departed: VecDeque<Guid>,
    /// Records that wait until every keeper's are here, so that readers get them in one order.
    arrived: Vec<DurableRecord>,
    arrived_bytes: usize,
    /// A keeper left in the middle of its history.
    was_cut: bool,
    sent: Standing,
    /// Since when the last update has been waiting for room.
    blocked_since: Option<Instant>,
    resend_all: bool,
    stalled_since: Option<Instant>,
}

/// Another process's keeper.
#[derive(Default)]
struct Peer {
    reader: Option<Guid>,
    /// In a secured domain.
    rights: Option<Arc<Rights>>,
    standing: Option<Standing>,
    /// The records of bulletins that have yet to be concluded by a standing.
    partial: Vec<DurableRecord>,
    /// When it was first awaited, or last got further.
    heard: Option<Instant>,
    /// Bulletins were dropped, and it has yet to see that we lack its history.
    was_missed: bool,
    has_writer: bool,
    /// We took it for dead, which it may not have noticed. Once we can hear it again, one standing
    /// leaves it out, so that it sends its history anew.
    has_returned: bool,
}

impl Peer {
    fn is_reached(&self, connected: &HashSet<Guid>) -> bool {
        self.reader.is_some_and(|reader| connected.contains(&reader))
    }

    fn is_left_out(&self, connected: &HashSet<Guid>) -> bool {
        self.has_returned && self.has_writer && self.is_reached(connected)
    }

    fn has_served(&self, keeper: Guid) -> bool {
        self.standing.as_ref().is_some_and(|standing| standing.served.contains(&keeper))
    }
}

impl Replica {
    pub fn new(name: Arc<str>, topic: Arc<SharedTopic>) -> Self {
        Self {
            name,
            topic,
            endpoints: None,
            due: Instant(0),
            lacks_store: false,
            started: None,
            has_discovered: false,
            identity: Guid::default(),
            peers: BTreeMap::new(),
            owners: HashMap::default(),
            connected: HashSet::default(),
            departed: VecDeque::new(),
            arrived: Vec::new(),
            arrived_bytes: 0,
            was_cut: false,
            sent: Standing::default(),
            blocked_since: None,
            resend_all: false,
            stalled_since: None,
        }
    }

    pub fn note(&mut self, event: Event, now: Instant) {
        self.due = Instant(0);
        match event {
            Event::Opened(_) | Event::Changed => {}
            // It writes to a third keeper.
            Event::Found { side: Side::Writer, endpoint, rights: Some(_) }
                if endpoint.qos.partition != [address_of(self.identity)] => {}
            Event::Found { side, endpoint, rights } => {
                let (endpoint, keeper) = (endpoint.guid, endpoint.participant);
                self.owners.insert(endpoint, keeper);
                let peer = self.peers.entry(keeper).or_default();
                peer.rights = rights;
                peer.reader = (side == Side::Reader).then_some(endpoint).or(peer.reader);
                peer.has_writer |= side == Side::Writer;
                let departure = self.departed.iter().position(|it| *it == keeper);
                peer.has_returned |= departure.and_then(|at| self.departed.remove(at)).is_some();
            }
            Event::Connected(reader) => {
                self.connected.insert(reader);
                self.resend_all = true;
            }
            Event::Bulletin { writer, payload } => self.read(writer, &payload, now),
            Event::Missed(writer) => {
                if let Some(peer) = self.owners.get(&writer).and_then(|it| self.peers.get_mut(it)) {
                    (peer.standing, peer.was_missed, peer.heard) = (None, true, Some(now));
                }
            }
        }
    }

    fn read(&mut self, writer: Guid, payload: &[u8], now: Instant) {
        static UNREADABLE: Throttle = Throttle::new();
        let Some(peer) = self.owners.get(&writer).and_then(|keeper| self.peers.get_mut(keeper))
        else {
            return;
        };
        let Bulletin { records, standing } = match Bulletin::decode(payload) {
            Ok(bulletin) => bulletin,
            Err(fault) => {
                let message =
                    format_args!("topic {:?}: another keeper's message {fault}", self.name);
                return UNREADABLE.write(Level::Warning, message);
            }
        };
        let rights = peer.rights.as_deref();
        let may_publish = |it: &DurableRecord| {
            rights.is_none_or(|rights| {
                rights.may(Action::Publish, &self.name, &it.origin.qos.partition)
            })
        };
        peer.partial.extend(
            records
                .into_iter()
                .filter_map(|it| DurableRecord::decode(&self.name, it))
                .filter(may_publish),
        );
        self.arrived_bytes += payload.len();
        let Some(mut standing) = standing else {
            // A long history is on its way, however slowly.
            peer.heard = Some(now);
            self.stalled_since = self.stalled_since.and(Some(now));
            return;
        };
        let may = |action| rights.is_none_or(|it| it.may_somewhere(action, &self.name));
        if !may(Action::Publish) {
            standing.claims.clear();
        }
        if !Action::BOTH.into_iter().all(may) {
            // Its store cannot both take our data and give it back.
            (standing.has_disk, standing.fault) = (false, None);
        }
        self.arrived.append(&mut peer.partial);
        // It no longer has what we sent: it took us for dead, or had to drop some.
        let knows_us = |standing: &Standing| standing.answers.contains_key(&self.identity);
        self.resend_all |= peer.standing.as_ref().is_some_and(knows_us) && !knows_us(&standing);
        peer.standing = (!peer.was_missed).then_some(standing);
    }

    /// `entity` may be a keeper, one of its endpoints, or nothing of concern.
    pub fn forget(&mut self, entity: Guid, was_keeper_of_all: bool) {
        let keeper = self.owners.get(&entity).copied().unwrap_or(entity);
        self.connected.remove(&entity);
        // A secured keeper closes its writer when it takes us for dead, and opens another when we return.
        if let Some(peer) = self.peers.get_mut(&keeper).filter(|it| it.rights.is_some())
            && entity != keeper
            && peer.reader != Some(entity)
        {
            peer.has_writer = false;
            self.owners.remove(&entity);
            return;
        }
        let peer = self.peers.remove(&keeper);
        if peer.is_some() || was_keeper_of_all {
            self.due = Instant(0);
            self.owners.retain(|_, of| *of != keeper);
        }
        if let Some(peer) = peer {
            peer.reader.inspect(|reader| _ = self.connected.remove(reader));
            self.was_cut |= !peer.has_served(self.identity) && !peer.partial.is_empty();
            self.arrived.extend(peer.partial);
            self.departed.push_front(keeper);
            self.departed.truncate(MOST_DEPARTED);
        }
    }

    pub fn serve(&mut self, around: &Surroundings<'_>) {
        self.due = Instant::NEVER;
        let Some(started) = self.started else { return };
        let now = around.service.clock.now();
        self.identity = around.participant.map(|it| it.guid()).unwrap_or_default();
        if let Some(endpoints) = &mut self.endpoints {
            let readers = self.peers.iter().filter(|(_, peer)| peer.reader.is_some());
            endpoints.address(
                readers
                    .filter_map(|(keeper, peer)| Some((*keeper, peer.rights.as_ref()?)))
                    .collect(),
            );
        }
        let settled = self.is_settled(around, started, now);
        let can_send = self.send(around.service, now);
        let Some((update, edits, question)) = self.exchange_with_topic(settled, can_send, now)
        else {
            return;
        };
        let fault = self.commit(around.service, edits, now);
        let has_store = around.service.store().is_some();
        if let Some(update) = update {
            let standing = Standing {
                question,
                fault: fault.clone(),
                has_disk: has_store,
                ..self.standing(settled)
            };
            self.begin_update(update, standing, now);
            self.send(around.service, now);
        }
        let standings = || self.peers.values().filter_map(|peer| peer.standing.as_ref());
        let answered = standings().map(|it| it.answers.get(&self.identity).copied().unwrap_or(0));
        let answered = answered.fold(question, u64::min);
        let has_store = has_store || standings().any(|it| it.has_disk);
        if let Some(durable) = &mut self.topic.enter().durable {
            if settled {
                durable.sync.answered = answered;
                durable.sync.fault =
                    fault.clone().or_else(|| standings().find_map(|it| it.fault.clone()));
            }
            durable.sync.own_fault = fault;
            self.lacks_store = settled && durable.sync.wants_disk && !has_store;
        }
    }

    /// Whether every keeper that there is has sent all that it has, or has been silent too long.
    fn is_settled(&mut self, around: &Surroundings<'_>, started: Instant, now: Instant) -> bool {
        let Some(participant) = around.participant.filter(|_| self.endpoints.is_some()) else {
            return true;
        };
        for (keeper, rights) in around.keepers_of_all {
            if rights.as_ref().is_none_or(|it| it.may_use(&self.name)) {
                self.peers.entry(*keeper).or_default();
            }
        }
        let mut until = started + DISCOVERY;
        self.has_discovered =
            self.has_discovered || until <= now && !participant.is_discovering(now - started);
        if !self.has_discovered {
            until = until.max(now + DISCOVERY_POLL);
        }
        for peer in self.peers.values_mut().filter(|peer| !peer.has_served(self.identity)) {
            until = until.max(*peer.heard.get_or_insert(now) + SILENCE);
        }
        if until > now {
            self.due = until;
        }
        until <= now
    }

    /// Gives the topic what has arrived, and takes what it has for the store and the others.
    fn exchange_with_topic(
        &mut self,
        settled: bool,
        can_send: bool,
        now: Instant,
    ) -> Option<(Option<Update>, Edits, u64)> {
        let mut topic = self.topic.enter();
        if settled || self.arrived_bytes >= flow::CONGESTED_BYTES {
            let standings = self.peers.values().filter_map(|peer| peer.standing.as_ref());
            let claims = standings.flat_map(|standing| standing.claims.clone()).collect();
            topic.merge_durable(std::mem::take(&mut self.arrived), claims);
            self.arrived_bytes = 0;
        }
        let is_complete = settled && self.peers.values().all(|it| it.has_served(self.identity));
        let is_complete = is_complete || self.endpoints.is_none();
        if is_complete && std::mem::take(&mut self.was_cut) && self.peers.is_empty() {
            topic.note_cut_history();
        }
        self.stalled_since =
            topic.is_stalled_by_handover().then(|| self.stalled_since.unwrap_or(now));
        match self.stalled_since.map(|since| since + SILENCE) {
            Some(limit) if limit <= now => {
                let message = format_args!(
                    "topic {:?}: a writer's process has not handed over its history in {SILENCE}, \
                     so readers get its new samples first",
                    self.name
                );
                log::write(Level::Warning, message);
                topic.replay_durable(true);
                self.stalled_since = None;
            }
            Some(limit) => self.due = self.due.min(limit),
            None => {}
        }
        let timestamp = topic.clock.timestamp();
        let durable = topic.durable.as_mut()?;
        durable.settle(settled, is_complete);
        durable.history.sweep(timestamp);
        durable.put_off_update();
        let update = can_send.then(|| durable.take_update(std::mem::take(&mut self.resend_all)));
        Some((update, durable.history.take_edits(), durable.sync.question))
    }

    /// Why the edits could not be stored, if so.
    fn commit(
        &mut self,
        service: &DurabilityService,
        edits: Edits,
        now: Instant,
    ) -> Option<String> {
        let store = service.store().filter(|_| !edits.is_empty())?;
        let fault = store.lock().commit(service.domain_id, &self.name, &edits).err()?.to_string();
        let mut topic = self.topic.enter();
        let durable = topic.durable.as_mut()?;
        if durable.sync.own_fault.is_none() {
            log::write(Level::Error, &fault);
        }
        durable.history.restore_edits(edits);
        self.due = self.due.min(now + RETRY);
        Some(fault)
    }

    fn standing(&self, settled: bool) -> Standing {
        let is_reached = |peer: &Peer| peer.is_reached(&self.connected);
        // Records that wait for other keepers' are not stored, so no new question is answered.
        let answer = |(keeper, peer): (&Guid, &Peer)| {
            if peer.has_returned {
                return (!peer.is_left_out(&self.connected)).then_some((*keeper, 0));
            }
            let question = peer.standing.as_ref()?.question;
            let earlier = self.sent.answers.get(keeper).copied().unwrap_or(0);
            Some((*keeper, if settled { question } else { earlier }))
        };
        Standing {
            served: self.peers.iter().filter(|(_, it)| is_reached(it)).map(|(it, _)| *it).collect(),
            answers: self.peers.iter().filter_map(answer).collect(),
            ..Standing::default()
        }
    }

    fn begin_update(&mut self, update: Update, standing: Standing, now: Instant) {
        let standing = Standing { claims: update.claims, ..standing };
        let worth_telling = update.whole || !update.records.is_empty() || standing != self.sent;
        if let Some(endpoints) =
            self.endpoints.as_mut().filter(|_| worth_telling && !self.connected.is_empty())
        {
            endpoints.begin_update(update.records, standing.clone());
        }
        let mut has_more = update.more;
        for peer in self.peers.values_mut() {
            peer.was_missed = false;
            if peer.is_left_out(&self.connected) {
                (peer.has_returned, has_more) = (false, true);
            }
        }
        if has_more {
            self.due = now;
        }
        self.sent = standing;
    }

    /// Goes on with the last update. True once all of it is out.
    fn send(&mut self, service: &DurabilityService, now: Instant) -> bool {
        let sent =
            self.endpoints.as_mut().map_or(Ok(true), |it| it.send(service.clock.timestamp()));
        self.blocked_since = (sent == Ok(false)).then(|| self.blocked_since.unwrap_or(now));
        if let Some(since) = self.blocked_since {
            // A slow link, or a frozen keeper, is asked less and less often.
            self.due = self.due.min(now + Duration((now - since).0 / 16).clamp(ROOM_POLL, RETRY));
        } else if sent.is_err() {
            self.resend_all = true;
            self.due = self.due.min(now + RETRY);
        }
        sent == Ok(true)
    }
}
