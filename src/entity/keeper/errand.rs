//! The keeper's work on one topic: what it owes the disk and each other keeper, and they owe it.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Event;
use super::courier::Courier;
use crate::durability::{Bulletin, Edits, Record, Standing};
use crate::entity::channel::{Channel, News, Side};
use crate::entity::domain::Domain;
use crate::handle::Guid;
use crate::log::{self, Level, Throttle};
use crate::time::{Duration, Instant};

/// How long other keepers get to show themselves before their absence is believed.
const DISCOVERY: Duration = Duration::from_millis(400);
/// How long a keeper that is known, but sends nothing, holds up readers.
const SILENCE: Duration = Duration::from_millis(5000);
/// How soon a failed commit or send is tried again.
const RETRY: Duration = Duration::from_millis(500);

pub(super) struct Surroundings<'a> {
    pub domain: &'a Domain,
    /// This keeper's participant.
    pub identity: Guid,
    pub keepers_of_all: &'a HashSet<Guid>,
}

pub(super) struct Errand {
    topic: Arc<str>,
    pub channel: Arc<Channel>,
    pub courier: Option<Courier>,
    pub due: Instant,
    /// It has a PERSISTENT writer, and no keeper has a disk.
    pub lacks_disk: bool,
    started: Option<Instant>,
    peers: HashMap<Guid, Peer>,
    /// The keeper behind each of the others' endpoints.
    endpoints: HashMap<Guid, Guid>,
    connected: HashSet<Guid>,
    /// Records that wait until every keeper's are here, so that readers get them in one order.
    arrived: Vec<Record>,
    sent: Standing,
    resend_all: bool,
    handover_awaited_since: Option<Instant>,
}

/// Another process's keeper.
#[derive(Default)]
struct Peer {
    reader: Option<Guid>,
    standing: Option<Standing>,
    /// The records of bulletins that have yet to be concluded by a standing.
    partial: Vec<Record>,
    awaited_since: Option<Instant>,
}

impl Errand {
    pub fn new(topic: Arc<str>, channel: Arc<Channel>) -> Self {
        Self {
            topic,
            channel,
            courier: None,
            due: Instant(0),
            lacks_disk: false,
            started: None,
            peers: HashMap::default(),
            endpoints: HashMap::default(),
            connected: HashSet::default(),
            arrived: Vec::new(),
            sent: Standing::default(),
            resend_all: false,
            handover_awaited_since: None,
        }
    }

    pub fn is_started(&self) -> bool {
        self.started.is_some()
    }

    pub fn start(&mut self, now: Instant) {
        self.started = Some(now);
    }

    pub fn note(&mut self, event: Event) {
        self.due = Instant(0);
        match event {
            Event::Opened(_) | Event::News => {}
            Event::Found { side, endpoint, keeper } => {
                self.endpoints.insert(endpoint, keeper);
                let peer = self.peers.entry(keeper).or_default();
                peer.reader = (side == Side::Reader).then_some(endpoint).or(peer.reader);
            }
            Event::Connected(reader) => {
                self.connected.insert(reader);
                self.resend_all = true;
            }
            Event::Bulletin { writer, payload } => self.read(writer, &payload),
        }
    }

    fn read(&mut self, writer: Guid, payload: &[u8]) {
        static UNREADABLE: Throttle = Throttle::new();
        let Some(peer) = self.endpoints.get(&writer).and_then(|keeper| self.peers.get_mut(keeper))
        else {
            return;
        };
        match Bulletin::decode(payload) {
            Ok(Bulletin { records, standing }) => {
                peer.partial
                    .extend(records.into_iter().filter_map(|it| Record::decode(&self.topic, it)));
                if standing.is_some() {
                    self.arrived.append(&mut peer.partial);
                    peer.standing = standing;
                }
            }
            Err(fault) => {
                let message =
                    format_args!("topic {:?}: another keeper's message {fault}", self.topic);
                UNREADABLE.write(Level::Warning, message);
            }
        }
    }

    /// `entity` may be a keeper, one of its endpoints, or nothing of concern.
    pub fn forget(&mut self, entity: Guid, was_keeper_of_all: bool) {
        let keeper = self.endpoints.get(&entity).copied().unwrap_or(entity);
        self.connected.remove(&entity);
        let peer = self.peers.remove(&keeper);
        if peer.is_some() || was_keeper_of_all {
            self.due = Instant(0);
            self.endpoints.retain(|_, of| *of != keeper);
            peer.iter()
                .filter_map(|peer| peer.reader)
                .for_each(|it| _ = self.connected.remove(&it));
            self.arrived.extend(peer.into_iter().flat_map(|peer| peer.partial));
        }
    }

    pub fn serve(&mut self, around: &Surroundings<'_>) {
        self.due = Instant::NEVER;
        let Some(started) = self.started else { return };
        let now = around.domain.clock.now();
        let settled = self.is_settled(around, started, now);
        let Some((news, edits, question)) = self.exchange_with_channel(settled, now) else {
            return;
        };
        let fault = self.commit(around.domain, edits, now);
        self.send(
            around.domain,
            news,
            Standing { question, fault: fault.clone(), ..self.standing(around, settled) },
            now,
        );
        let standings = || self.peers.values().filter_map(|peer| peer.standing.as_ref());
        let answered = standings().map(|it| it.answers.get(&around.identity).copied().unwrap_or(0));
        let answered = answered.fold(question, u64::min);
        let has_disk = self.sent.has_disk || standings().any(|it| it.has_disk);
        if let Some(keep) = &mut self.channel.enter().keep {
            if settled {
                keep.sync.answered = answered;
                keep.sync.fault =
                    fault.clone().or_else(|| standings().find_map(|it| it.fault.clone()));
            }
            keep.sync.own_fault = fault;
            self.lacks_disk = settled && keep.sync.wants_disk && !has_disk;
        }
    }

    /// Whether every keeper that there is has sent all that it has, or has been given up on.
    fn is_settled(&mut self, around: &Surroundings<'_>, started: Instant, now: Instant) -> bool {
        if self.courier.is_none() {
            return true;
        }
        for keeper in around.keepers_of_all {
            self.peers.entry(*keeper).or_default();
        }
        let mut until = started + DISCOVERY;
        for peer in self.peers.values_mut() {
            if !peer.standing.as_ref().is_some_and(|it| it.served.contains(&around.identity)) {
                until = until.max(*peer.awaited_since.get_or_insert(now) + SILENCE);
            }
        }
        if until > now {
            self.due = until;
        }
        until <= now
    }

    /// Gives the channel what has arrived, and takes what it has for the others and the disk.
    fn exchange_with_channel(&mut self, settled: bool, now: Instant) -> Option<(News, Edits, u64)> {
        let mut channel = self.channel.enter();
        if settled {
            let standings = self.peers.values().filter_map(|peer| peer.standing.as_ref());
            let claims = standings.flat_map(|standing| standing.claims.clone()).collect();
            channel.merge_kept(std::mem::take(&mut self.arrived), claims);
        }
        let waiting = channel.awaits_handover();
        self.handover_awaited_since = waiting.then(|| self.handover_awaited_since.unwrap_or(now));
        match self.handover_awaited_since.map(|since| since + SILENCE) {
            Some(limit) if limit <= now => {
                let message = format_args!(
                    "topic {:?}: a writer's process has not handed over its history in {SILENCE}, \
                     so readers go on without it",
                    self.topic
                );
                log::write(Level::Warning, message);
                channel.replay_kept(true);
                self.handover_awaited_since = None;
            }
            Some(limit) => self.due = self.due.min(limit),
            None => {}
        }
        let timestamp = channel.clock.timestamp();
        let keep = channel.keep.as_mut()?;
        keep.settle(settled);
        keep.shelf.sweep(timestamp);
        let news = keep.take_news(std::mem::take(&mut self.resend_all));
        Some((news, keep.shelf.take_edits(), keep.sync.question))
    }

    /// Why the edits could not be stored, if so.
    fn commit(&mut self, domain: &Domain, edits: Edits, now: Instant) -> Option<String> {
        let disk = domain.keeper.disk().filter(|_| !edits.is_empty())?;
        let fault = disk.lock().commit(domain.id, &self.topic, &edits).err()?.to_string();
        if self.sent.fault.is_none() {
            log::write(Level::Error, &fault);
        }
        self.channel.enter().keep.as_mut()?.shelf.restore_edits(edits);
        self.due = self.due.min(now + RETRY);
        Some(fault)
    }

    fn standing(&self, around: &Surroundings<'_>, settled: bool) -> Standing {
        let is_reached =
            |peer: &Peer| peer.reader.is_some_and(|reader| self.connected.contains(&reader));
        let question =
            |(keeper, peer): (&Guid, &Peer)| Some((*keeper, peer.standing.as_ref()?.question));
        let mut served: Vec<_> =
            self.peers.iter().filter(|(_, it)| is_reached(it)).map(|(it, _)| *it).collect();
        served.sort_unstable();
        Standing {
            served,
            answers: if settled {
                self.peers.iter().filter_map(question).collect()
            } else {
                self.sent.answers.clone()
            },
            has_disk: around.domain.keeper.disk().is_some(),
            ..Standing::default()
        }
    }

    fn send(&mut self, domain: &Domain, news: News, standing: Standing, now: Instant) {
        let standing = Standing { claims: news.claims, ..standing };
        let worth_telling = news.whole || !news.records.is_empty() || standing != self.sent;
        if let Some(courier) =
            self.courier.as_ref().filter(|_| worth_telling && !self.connected.is_empty())
            && courier.send(&news.records, &standing, domain.clock.timestamp()).is_err()
        {
            self.resend_all = true;
            self.due = self.due.min(now + RETRY);
        }
        if news.more {
            self.due = now;
        }
        self.sent = standing;
    }
}
