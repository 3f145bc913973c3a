//! Tells peers of this process's entities, and takes each control record to those that it concerns.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::link::Link;
use crate::format::control::{Record, Subject};
use crate::format::shm::{Announcement, Entity, Message};
use crate::handle::{Guid, Handle};
use crate::transport::participant_of;
use crate::types::DataType;
use crate::types::Payload;

/// What a new peer is told, in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Participant,
    Sets,
    Topic,
    Endpoint,
}

#[derive(Default)]
pub struct Announcer(Mutex<State>);

#[derive(Default)]
struct State {
    links: BTreeMap<Handle, Arc<Link>>,
    /// Those whose peers have yet to authenticate, and are told nothing.
    strangers: BTreeMap<Handle, Arc<Link>>,
    /// The link of each participant in another process.
    routes: HashMap<Guid, Arc<Link>>,
    standing: BTreeMap<(Kind, Guid), Standing>,
}

/// Endpoints share their type, so its descriptor is joined to the rest only to be sent.
struct Standing(Box<[u8]>, Option<Arc<DataType>>);

impl Standing {
    fn body(&self) -> Payload {
        let descriptor = self.1.as_ref().map_or("", |data_type| data_type.descriptor());
        [&self.0, descriptor.as_bytes()].concat().into()
    }
}

impl State {
    fn broadcast(&self, message: Message, body: Option<&Payload>) {
        self.links.values().for_each(|link| link.send(message, body));
    }
}

impl Announcer {
    pub fn add_link(&self, link: &Arc<Link>) {
        let mut state = self.0.lock();
        state.strangers.remove(&link.id);
        if link.is_closed() {
            return;
        }
        for (&(kind, sender), body) in &state.standing {
            let is_control = kind == Kind::Sets;
            link.send(
                if is_control { Message::Control { sender } } else { Message::Announce },
                Some(&body.body()),
            );
        }
        link.send(Message::AllAnnounced, None);
        state.links.insert(link.id, link.clone());
    }

    pub fn add_stranger(&self, link: &Arc<Link>) {
        self.0.lock().strangers.insert(link.id, link.clone());
    }

    pub fn remove_link(&self, link: &Link) {
        let mut state = self.0.lock();
        state.links.remove(&link.id);
        state.strangers.remove(&link.id);
    }

    pub fn links(&self) -> Vec<Arc<Link>> {
        let state = self.0.lock();
        state.links.values().chain(state.strangers.values()).cloned().collect()
    }

    pub fn route_to(&self, participant: Guid) -> Option<Arc<Link>> {
        self.0.lock().routes.get(&participant).cloned()
    }

    /// False if the participant is ours, or another link's.
    pub fn add_route(&self, participant: Guid, link: &Arc<Link>) -> bool {
        let mut state = self.0.lock();
        !state.standing.contains_key(&(Kind::Participant, participant))
            && state.routes.entry(participant).or_insert_with(|| link.clone()).id == link.id
    }

    pub fn remove_route(&self, participant: Guid) {
        self.0.lock().routes.remove(&participant);
    }

    /// Whether the entity is in a participant that was announced over this link.
    pub fn is_behind(&self, entity: Guid, link: &Link) -> bool {
        self.0.lock().routes.get(&participant_of(entity)).is_some_and(|it| it.id == link.id)
    }

    pub fn announce(&self, announcement: &Announcement, data_type: Option<&Arc<DataType>>) {
        let kind = match announcement.entity {
            Entity::Participant { .. } => Kind::Participant,
            Entity::Topic(_) => Kind::Topic,
            Entity::Writer(_) | Entity::Reader(..) => Kind::Endpoint,
        };
        let (standing, mut state) =
            (Standing(announcement.encode().into(), data_type.cloned()), self.0.lock());
        if !state.links.is_empty() {
            state.broadcast(Message::Announce, Some(&standing.body()));
        }
        state.standing.insert((kind, announcement.guid), standing);
    }

    pub fn withdraw(&self, entity: Guid) {
        let mut state = self.0.lock();
        let kinds = [Kind::Participant, Kind::Sets, Kind::Topic, Kind::Endpoint];
        if kinds.iter().filter_map(|kind| state.standing.remove(&(*kind, entity))).count() > 0 {
            state.broadcast(Message::Withdraw(entity), None);
        }
    }

    /// True if the record concerns only a peer on this host.
    pub fn send_control(&self, sender: Guid, record: &Record) -> bool {
        let (message, mut state) = (Message::Control { sender }, self.0.lock());
        if !state.standing.contains_key(&(Kind::Participant, sender)) {
            return false;
        }
        let body = || Payload::from(record.encode());
        let addressee = match record.subject() {
            Subject::Hold(pair) | Subject::LeaseQuery(pair) => pair.writer,
            Subject::LeaseReply(pair) => pair.reader,
            // A reader asks where a lease stands when it connects, so no assertion is kept for it.
            Subject::Alive(_) => {
                let mut readers = state.links.values().filter(|it| it.has_connections()).peekable();
                let body = readers.peek().map(|_| body());
                readers.for_each(|link| link.send(message, body.as_ref()));
                return false;
            }
            subject => {
                let body = body();
                state.broadcast(message, Some(&body));
                if subject == Subject::Sets {
                    state.standing.insert((Kind::Sets, sender), Standing((*body).into(), None));
                }
                return false;
            }
        };
        let link = state.routes.get(&participant_of(addressee));
        link.inspect(|link| link.send(message, Some(&body()))).is_some()
    }

    pub fn clear(&self) {
        *self.0.lock() = State::default();
    }
}
