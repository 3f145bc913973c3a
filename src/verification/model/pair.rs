//! The engine and the model side by side, taking the same steps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use super::compare::{Heard, Recorder, Verdict, agree};
use super::deployment::Deployment;
use super::reference::{Id, Kind, Model, Query, Status, Subject};
use super::steps::{KEYS, Listening, Pick, Step};
use super::translate::{self, TYPES, default_qos, payload};
use crate::cache::{Access, Scope, Selector};
use crate::condition::{Condition, WaitSet};
use crate::entity::{Entity, Instance, ReadCondition, Restriction};
use crate::error::Error;
use crate::handle::{Guid, Handle};
use crate::listener::Listener;
use crate::qos::Qos;
use crate::status::StatusMask;
use crate::sync::Context;
use crate::time::Timestamp;

/// A condition, as the WaitSet names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Watched {
    Guard,
    Status(Id),
    Read(usize),
}

pub struct Pair {
    pub model: Model,
    /// The steps that were not skipped.
    pub history: Vec<String>,
    pub callbacks_seen: BTreeMap<Status, u64>,
    pub deployment: Deployment,
    guids: BTreeMap<Guid, Id>,
    /// Its publishers and subscribers have coherent access.
    is_coherent: bool,
    /// The wall clock at the model's time zero.
    pub epoch: i64,
    pub entities: Vec<Arc<Entity>>,
    pub subjects: BTreeMap<Handle, Subject>,
    pub heard: Arc<Mutex<Vec<Heard>>>,
    pub waitset: WaitSet,
    pub attached: BTreeSet<Id>,
    pub guard: (Arc<Condition>, bool),
    pub conditions: BTreeMap<usize, (Id, Query, ReadCondition)>,
}

fn choose<T: Copy>(among: &[T], pick: Pick) -> Option<T> {
    among.get(pick.checked_rem(among.len())?).copied()
}

impl Pair {
    pub fn new(deployment: Deployment) -> Self {
        let pair = Self {
            model: Model::default(),
            history: Vec::new(),
            callbacks_seen: BTreeMap::new(),
            deployment,
            guids: BTreeMap::new(),
            is_coherent: false,
            epoch: 0,
            entities: Vec::new(),
            subjects: BTreeMap::new(),
            heard: Arc::default(),
            waitset: WaitSet::new(),
            attached: BTreeSet::new(),
            guard: (Condition::new(), false),
            conditions: BTreeMap::new(),
        };
        pair.attach(&pair.guard.0, Watched::Guard);
        pair
    }

    pub fn run(&mut self, script: &[Step], eager: bool) -> Verdict {
        for step in script {
            let Some((id, verdict)) = self.apply(step) else { continue };
            self.history.push(format!("at {} on #{id}: {step:?}", self.model.now));
            self.model.end_moment();
            self.deployment.advance(0);
            self.learn_handles();
            if self.model.undecided {
                return Ok(());
            }
            verdict?;
            self.compare_callbacks()?;
            self.compare_conditions()?;
            if eager {
                self.compare_all_statuses()?;
            }
        }
        self.compare_all_statuses()
    }

    /// Each process has handles of its own for instances, and for the others' entities.
    fn learn_handles(&mut self) {
        for id in [Kind::Writer, Kind::Reader].into_iter().flat_map(|kind| self.model.all(kind)) {
            let entity = &self.entities[id];
            for peer in entity.matched().unwrap() {
                self.subjects.extend(
                    self.guids.get(&peer.guid).map(|id| (peer.handle, Subject::Entity(*id))),
                );
            }
            for key in KEYS {
                let handle = entity.lookup_instance(&payload(key, 0)).unwrap();
                self.subjects.insert(handle, Subject::Instance(key));
            }
        }
    }

    fn pick(&self, kind: Kind, pick: Pick) -> Option<Id> {
        choose(&self.model.all(kind), pick)
    }

    fn pick_condition(&self, pick: Pick) -> Option<(usize, Id, Query)> {
        let all = self.conditions.iter().map(|(name, (reader, query, _))| (*name, *reader, *query));
        choose(&all.collect::<Vec<_>>(), pick)
    }

    fn topics_of(&self, participant: Id) -> Vec<Id> {
        let topics = self.model.all(Kind::Topic).into_iter();
        topics.filter(|it| self.model.participant_of(*it) == participant).collect()
    }

    /// The entity concerned, and whether what the step returned agrees. `None` if it is skipped.
    fn apply(&mut self, step: &Step) -> Option<(Id, Verdict)> {
        match *step {
            Step::Select { reader, take, masks, key } => {
                let id = self.pick(Kind::Reader, reader)?;
                Some((id, self.select(id, take, Query { masks, above: None }, key, None)))
            }
            Step::SelectWithCondition { condition, take } => {
                let (name, id, query) = self.pick_condition(condition)?;
                Some((id, self.select(id, take, query, None, Some(name))))
            }
            Step::Write { writer, key, age } => {
                let id = self.pick(Kind::Writer, writer)?;
                Some((id, self.write(id, key, age)))
            }
            Step::GetStatus(kind, at, status) => {
                let id = self.pick(kind, at)?;
                Some((id, self.compare_status(id, choose(Status::plain(kind), status)?)))
            }
            _ => {
                let done = self.create_or_close(step).or_else(|| self.publish(step));
                let done = done.or_else(|| self.change_network(step));
                let done = done.or_else(|| self.configure(step)).or_else(|| self.watch(step));
                done.map(|id| (id, Ok(())))
            }
        }
    }

    fn create_or_close(&mut self, step: &Step) -> Option<Id> {
        let listener = |listening: Listening| listening.map(|mask| (self.history.len(), mask));
        let (id, entity) = match *step {
            Step::CreateParticipant(at, listening) => {
                let (listener, process) = (listener(listening), at % self.deployment.processes());
                let id = self.model.create(Kind::Participant, None, |it| {
                    (it.process, it.listener) = (process, listener);
                });
                (
                    id,
                    self.deployment
                        .domain(process)
                        .create_participant(default_qos(Kind::Participant)),
                )
            }
            Step::CreateTopic { participant, name, data_type, listening } => {
                let (parent, listener) =
                    (self.pick(Kind::Participant, participant)?, listener(listening));
                if self.topics_of(parent).iter().any(|it| self.model.entities[*it].topic.0 == name)
                {
                    return None;
                }
                let id = self.model.create(Kind::Topic, Some(parent), |it| {
                    (it.topic, it.listener) = ((name, data_type), listener);
                });
                let (name, data_type) = (format!("T{name}"), TYPES[usize::from(data_type)].clone());
                (id, self.entities[parent].create_topic(&name, data_type, default_qos(Kind::Topic)))
            }
            Step::CreateGroup { kind, participant, partitions, coherent, listening } => {
                let (parent, listener) =
                    (self.pick(Kind::Participant, participant)?, listener(listening));
                let id = self.model.create(kind, Some(parent), |it| {
                    (it.partitions, it.listener) = (partitions, listener);
                });
                let qos = translate::group_qos(kind, partitions, coherent);
                self.is_coherent = coherent.is_some();
                match kind {
                    Kind::Publisher => (id, self.entities[parent].create_publisher(qos)),
                    _ => (id, self.entities[parent].create_subscriber(qos)),
                }
            }
            Step::CreateEndpoint { kind, group, topic, qos, listening } => {
                let writes = kind == Kind::Writer;
                let parent =
                    self.pick(if writes { Kind::Publisher } else { Kind::Subscriber }, group)?;
                let topic = choose(&self.topics_of(self.model.participant_of(parent)), topic)?;
                let (named, listener) = (self.model.entities[topic].topic, listener(listening));
                let id = self.model.create(kind, Some(parent), |it| {
                    (it.topic, it.qos, it.listener) = (named, qos, listener);
                });
                let create = if writes { Entity::create_writer } else { Entity::create_reader };
                let qos = translate::endpoint_qos(kind, qos, self.deployment.tick());
                (id, create(&self.entities[parent], &self.entities[topic], qos))
            }
            Step::Close(kind, at) => return self.close(self.pick(kind, at)?),
            _ => return None,
        };
        let entity = entity.unwrap();
        entity.set_context(&(Arc::new(id) as Context)).unwrap();
        self.subjects.insert(entity.handle(), Subject::Entity(id));
        self.entities.push(entity);
        self.install_listener(id);
        self.entities[id].activate().unwrap();
        if matches!(step, Step::CreateEndpoint { .. }) {
            self.guids.extend(self.deployment.newest_guid().map(|guid| (guid, id)));
        }
        if id == 0 {
            self.epoch = self.entities[id].current_time().unwrap().0;
        }
        Some(id)
    }

    fn close(&mut self, id: Id) -> Option<Id> {
        let (model, closing) = (&self.model, &self.model.entities[id]);
        let mut endpoints = [Kind::Writer, Kind::Reader].into_iter().flat_map(|it| model.all(it));
        let uses = |endpoint: Id| {
            model.entities[endpoint].topic == closing.topic
                && Some(model.participant_of(endpoint)) == closing.parent
        };
        if closing.kind == Some(Kind::Topic) && endpoints.any(uses) {
            return None;
        }
        self.model.close(id);
        self.entities[id].close().unwrap();
        Some(id)
    }

    fn install_listener(&self, id: Id) {
        let listener = self.model.entities[id].listener;
        let recorder = listener
            .map(|(name, _)| Arc::new(Recorder(name, self.heard.clone())) as Arc<dyn Listener>);
        let mask = StatusMask::from_bits_truncate(listener.map_or(u32::MAX, |(_, mask)| mask));
        self.entities[id].set_listener(recorder, mask).unwrap();
    }

    fn write(&mut self, id: Id, key: u8, age: u64) -> Verdict {
        let value = self.history.len() as u32;
        let ticks = self.model.now as i64 - age as i64;
        let stamp =
            (age > 0).then(|| Timestamp(self.epoch + ticks * self.deployment.tick().0 as i64));
        let is_written = match self.entities[id].write(&payload(key, value), Handle::NIL, stamp) {
            Err(Error::Timeout(_)) => false,
            result => result.map(|()| true).unwrap(),
        };
        agree("whether the write succeeds", is_written, self.model.write(id, key, value, age))
    }

    fn publish(&mut self, step: &Step) -> Option<Id> {
        match *step {
            Step::Register(at, key) => {
                let id = self.pick(Kind::Writer, at)?;
                self.model.register(id, key);
                self.entities[id].register_instance(&payload(key, 0)).unwrap();
                Some(id)
            }
            Step::Dispose(at, key) => {
                let id = self.pick(Kind::Writer, at)?;
                self.model.dispose(id, key);
                self.entities[id].dispose(Instance::Of(&payload(key, 0)), None).unwrap();
                Some(id)
            }
            Step::Unregister(at, key) => {
                let id = self.pick(Kind::Writer, at)?;
                let keys: Vec<_> = self.model.entities[id].registered.keys().copied().collect();
                let key = choose(&keys, key)?;
                self.model.unregister(id, key);
                self.entities[id].unregister(Instance::Of(&payload(key, 0)), None).unwrap();
                Some(id)
            }
            Step::ToggleSet(at) => {
                let id = self.pick(Kind::Publisher, at).filter(|_| self.is_coherent)?;
                if self.model.entities[id].set.is_some() {
                    self.model.end_set(id);
                    self.entities[id].end_coherent_changes().unwrap();
                } else {
                    self.model.begin_set(id);
                    self.entities[id].begin_coherent_changes().unwrap();
                }
                Some(id)
            }
            Step::Assert(kind, at) => {
                let id = self.pick(kind, at)?;
                self.model.assert_liveliness(id);
                self.entities[id].assert_liveliness().unwrap();
                Some(id)
            }
            Step::Advance(ticks) => Some(self.advance(ticks)),
            Step::AdvanceToTimer(short) => {
                Some(self.advance(self.model.next_timer()? - self.model.now - short))
            }
            _ => None,
        }
    }

    fn advance(&mut self, ticks: u64) -> Id {
        self.model.advance(ticks);
        self.deployment.advance(ticks);
        0
    }

    fn change_network(&mut self, step: &Step) -> Option<Id> {
        let system = self.deployment.system()?;
        match *step {
            Step::Isolate(at) => {
                let process = at % system.processes.len();
                self.model.isolate(process);
                system.isolate(process);
            }
            Step::Heal => {
                self.model.heal();
                system.heal();
            }
            _ => return None,
        }
        Some(0)
    }

    fn configure(&mut self, step: &Step) -> Option<Id> {
        match *step {
            Step::SetListener(kind, at, listening) => {
                let id = self.pick(kind, at)?;
                self.model.set_listener(id, listening.map(|mask| (self.history.len(), mask)));
                self.install_listener(id);
                Some(id)
            }
            Step::SetDeadline(kind, at, period) => {
                let id = self.pick(kind, at)?;
                self.model.set_deadline(id, period);
                let period = translate::duration(period, self.deployment.tick());
                Some(self.edit_qos(id, |qos| qos.deadline = period))
            }
            Step::SetStrength(at, strength) => {
                let id = self.pick(Kind::Writer, at)?;
                self.model.entities[id].qos.strength = strength;
                Some(self.edit_qos(id, |qos| qos.ownership_strength = strength))
            }
            Step::SetPartitions(kind, at, partitions) => {
                let id = self.pick(kind, at)?;
                self.model.set_partitions(id, partitions);
                Some(self.edit_qos(id, |qos| qos.partition = translate::partition(partitions)))
            }
            _ => None,
        }
    }

    fn edit_qos(&self, id: Id, edit: impl FnOnce(&mut Qos)) -> Id {
        let mut qos = self.entities[id].qos().unwrap();
        edit(&mut qos);
        self.entities[id].set_qos(qos).unwrap();
        id
    }

    fn attach(&self, condition: &Arc<Condition>, name: Watched) {
        self.waitset.attach(condition, &(Arc::new(name) as Context)).unwrap();
    }

    fn watch(&mut self, step: &Step) -> Option<Id> {
        match *step {
            Step::SetEnabledStatuses(kind, at, mask) => {
                let id = self.pick(kind, at)?;
                self.model.entities[id].enabled_statuses = mask;
                self.entities[id].status_condition().unwrap().set_mask(mask);
                Some(id)
            }
            Step::ToggleAttachment(kind, at) => {
                let id = self.pick(kind, at)?;
                let condition = self.entities[id].status_condition().unwrap();
                if self.attached.insert(id) {
                    self.attach(condition, Watched::Status(id));
                } else {
                    self.attached.remove(&id);
                    assert!(self.waitset.detach(condition).unwrap());
                }
                Some(id)
            }
            Step::CreateCondition(at, query) => {
                let (id, name) = (self.pick(Kind::Reader, at)?, self.history.len());
                let (reader, states) = (&self.entities[id], translate::states(query.masks));
                let filter =
                    query.above.map(|it| translate::filter(reader.data_type().unwrap(), it));
                let condition = reader.create_read_condition(states, filter).unwrap();
                self.attach(condition.condition(), Watched::Read(name));
                self.conditions.insert(name, (id, query, condition));
                Some(id)
            }
            Step::SetThreshold(at, above) => {
                let (id, query, condition) =
                    self.conditions.get_mut(&self.pick_condition(at)?.0)?;
                *query.above.as_mut()? = above;
                let data_type = self.entities[*id].data_type().unwrap();
                condition.set_query(translate::filter(data_type, above)).unwrap();
                Some(*id)
            }
            Step::CloseCondition(at) => {
                Some(self.conditions.remove(&self.pick_condition(at)?.0)?.0)
            }
            Step::SetGuard(value) => {
                self.guard.0.set_trigger_value(value);
                self.guard.1 = value;
                Some(0)
            }
            _ => None,
        }
    }

    fn select(
        &mut self,
        id: Id,
        take: bool,
        query: Query,
        key: Option<u8>,
        condition: Option<usize>,
    ) -> Verdict {
        let mut selector = Selector::ALL;
        if let Some(key) = key {
            let handle = self.entities[id].lookup_instance(&payload(key, 0)).unwrap();
            let known = self.model.knows_instance(id, key);
            agree("whether the instance is known", handle != Handle::NIL, known)?;
            if !known {
                return Ok(());
            }
            selector.scope = Scope::Instance(handle);
        }
        let restriction = match condition {
            Some(name) => Restriction::Condition(&self.conditions[&name].2),
            None => {
                selector.states = translate::states(query.masks);
                Restriction::None
            }
        };
        let (access, mut loans) = (if take { Access::Take } else { Access::Read }, Vec::new());
        self.entities[id].select(access, selector, restriction, &mut loans).unwrap();
        let expected = self.model.select(id, take, query, key);
        self.compare_samples(&loans, expected)
    }
}

impl Drop for Pair {
    fn drop(&mut self) {
        for participant in self.model.all(Kind::Participant) {
            let _ = self.entities.get(participant).map(Entity::close);
        }
    }
}
